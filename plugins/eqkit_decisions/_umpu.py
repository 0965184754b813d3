"""The uniformly most powerful unbiased equivalence test."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import (
    Approximation,
    Family,
    FamilyApproximation,
    HasExactFamily,
    HasExponentialFamily,
    HasFixedFamily,
    Interval,
    Model,
    Note,
    Outcome,
    Problem,
    Reduction,
    is_lattice,
    lacks,
    offers,
    require,
)
from eqkit.modelling import StudentMixture
from eqkit.numerics import Array, Mask, find_root, log_probability_between, take
from eqkit_decisions._cautions import chance_note, greatest_power, normal_power_is_slight
from eqkit_decisions._margin import ApproximatedOutcome, region_power_note
from eqkit_decisions._power import Planned, family_of
from eqkit_decisions._region import EdgeShares, Region, cell_at, is_discrete, one_sided_region
from eqkit_decisions._student import student_power
from eqkit_decisions._umpu_solver import Ends, find_region, find_stretch, is_far_outside
from eqkit_decisions._umpu_table import PvalueTable

_LEAST_TABULATED = 1500
# In counts. The solver cannot resolve a region that is much narrower.
_SLIVER = 0.01
# In standard deviations from the margin. There the tails say little of its width, and no test comes near a claim.
_FAR_OUTSIDE = 4.0


@attrs.frozen
class Umpu(Planned):
    """The uniformly most powerful unbiased test of equivalence. It concludes equivalence when the statistic falls in a
    region that has probability alpha at both ends of the margin.

    At a narrow margin that region is reached by little more than chance. So unless you name this test, `tost` decides
    wherever its power would never reach twice alpha.
    """

    name: ClassVar[str] = "umpu"
    uses_margin: ClassVar[bool] = True
    # Its conditional power is smooth in the conditioning statistics, so few nodes integrate it.
    strata_nodes: ClassVar[int] = 48
    uses_approximation: ClassVar[bool] = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        if not offers(approximation, FamilyApproximation):
            unsuitable = lacks(model, HasExactFamily) and lacks(model, HasExponentialFamily)
            return (
                unsuitable or "it needs the statistic's whole distribution, and that approximation gives its tails only"
            )
        return approximation.family_refusal(model)

    def region(self, problem: Problem, family: Family) -> Region:
        region = _region(problem, family)
        if not (problem.is_default and all(problem.model.parameter.limits(problem.margin))):
            return region
        return _left_to_tost(problem, family, region, greatest_power(problem, family, region) < 2 * problem.alpha)

    def large_sample_power(self, problem: Problem, at: float, error: float) -> float:
        parameter = problem.model.parameter
        of_tost = student_power(parameter, problem.margin, problem.alpha, at, StudentMixture.single(error, np.inf))
        if not all(parameter.limits(problem.margin)):
            return of_tost
        low, high = (parameter.link(np.array(problem.margin)) - parameter.link(np.array(at))) / error
        half = np.array([(high - low) / 2])
        if problem.is_default and normal_power_is_slight(half, problem.alpha).item():
            return of_tost

        def excess(half: Array, reach: Array) -> Array:
            return np.asarray(special.ndtr(reach - half) - special.ndtr(-reach - half) - problem.alpha)

        reach = find_root(excess, half, np.maximum(half + special.ndtri(problem.alpha), 0.0), 1.0).item()
        return float(special.ndtr((low + high) / 2 + reach) - special.ndtr((low + high) / 2 - reach))

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        require(
            problem.is_default | ~_is_on_boundary(data),
            'The estimate is on the boundary of its domain, where "umpu" does not hold. Use test="tost".',
        )
        family = family_of(problem, data)
        return _UmpuOutcome(problem, data, problem.pivot(data), family)


@attrs.frozen(eq=False, slots=False)
class _UmpuOutcome(ApproximatedOutcome):
    reported: ClassVar[Mapping[str, str]] = {
        "critical_region": "critical region",
        "randomization_probabilities": "chances of rejecting at its ends",
    }
    offered: ClassVar[tuple[str, ...]] = ("pvalue_low", "pvalue_high")

    family: Family

    @cached_property
    def pvalue(self) -> Array:
        if self.decided_by:
            return self.larger_pvalue()
        if self._is_left_to_tost.any():
            return np.where(self._is_left_to_tost, self.larger_pvalue(), self._own_pvalue())
        return self._own_pvalue()

    @property
    def decided_by(self) -> str | None:
        return "tost" if self._is_left_to_tost.all() else None

    @property
    def _is_left_to_tost(self) -> Mask:
        is_on_boundary = _is_on_boundary(self.data)
        if not self.problem.is_default or is_on_boundary.all():
            return is_on_boundary
        return is_on_boundary | self._is_slight

    @property
    def unprinted(self) -> tuple[str, ...]:
        return tuple(self.reported) if self.decided_by else ()

    def finding(self) -> str | None:
        return self.chance_finding() if self._is_by_chance[0] else None

    def notes(self) -> Iterator[Note]:
        yield chance_note(self.problem.alpha, self._is_by_chance)
        yield from super().notes()
        if self.problem.is_default and not self.decided_by:
            yield Note('Test "tost" decided, since "umpu" would claim by little more than chance.', self._is_slight)

    @property
    def _is_by_chance(self) -> Mask:
        return np.zeros(1, bool) if self.problem.is_default else self.reject & self._is_slight

    @cached_property
    def _is_slight(self) -> Mask:
        """Where the power never reaches twice alpha, whatever the truth."""
        problem = self.problem
        if not self.is_two_sided:
            return np.zeros(1, bool)
        if offers(problem.model, HasFixedFamily):
            return self.of_family(self.family, "is slight", self._is_slight_by_region)
        # The region is costly, so it is found only where the margin's width in standard deviations leaves doubt.
        scores = self.end_tails.score.clip(-1e6, 1e6)
        half_width = (scores[0] - scores[1]) / 2
        is_near = np.abs(scores).min(axis=0) < _FAR_OUTSIDE
        is_smooth = not is_discrete(self.family)
        is_slight = is_near & normal_power_is_slight(half_width * (0.96 if is_smooth else 0.6), problem.alpha)
        is_plain = is_smooth & normal_power_is_slight(half_width * 1.04, problem.alpha)
        if len(rows := np.flatnonzero(is_slight & ~is_plain)):
            is_slight[rows] = self._is_slight_by_region(take(self.family, rows))
        return np.asarray(is_slight)

    def _is_slight_by_region(self, family: Family) -> Mask:
        return greatest_power(self.problem, family, _region(self.problem, family)) < 2 * self.problem.alpha

    def _own_pvalue(self) -> Array:
        if self._is_tabulated:
            return self._tabulated_pvalue()
        bound = self.larger_pvalue()
        # Far inside or outside the margin the answer is plain, even where the family cannot be evaluated.
        if not self.is_two_sided or ((bound == 0) | is_far_outside(self.end_tails)).all():
            return bound
        observed = self.family.observed
        ends = self._shared_ends() if len(observed) == 1 else self._ends_of(self.family)
        if not is_discrete(self.family):
            return find_stretch(ends, observed, None if ends.is_widened else self.end_tails).probability
        return _pvalue_of_cell(ends, Interval(*(edge.clip(-1e300, 1e300) for edge in cell_at(self.family, observed))))

    @property
    def different(self) -> Mask:
        if not self._is_tabulated:
            return super().different
        margin, alpha = self.problem.margin, self.problem.alpha
        outside = self.of_family(
            self.family, "umpu outside", lambda family: Region.of(family, margin.high, margin.low, alpha)
        )
        # Only data sets whose interval lies outside the margin can be different, so only they need their tails.
        different = (self.family.observed > outside.low) | (self.family.observed < outside.high)
        if len(rows := np.flatnonzero(different)):
            some = ApproximatedOutcome(self.problem, take(self.data, rows), take(self.pivot, rows))
            different[rows] = some.different
        return different

    @property
    def critical_region(self) -> Interval:
        """The values of the statistic strictly between which the test concludes equivalence."""
        return self._region.in_statistic(self.family)

    @property
    def randomization_probabilities(self) -> EdgeShares | None:
        """For counts: the chances of rejecting at the region's two ends that would make the level exact."""
        return self._region.edge_shares() if is_lattice(self.family) else None

    def power_note(self) -> Note:
        return region_power_note(self.problem, self.family, self._region)

    @cached_property
    def _region(self) -> Region:
        region = self.of_family(self.family, "umpu region", lambda family: _region(self.problem, family))
        return _left_to_tost(self.problem, self.family, region, self._is_slight & self.problem.is_default)

    @property
    def _is_tabulated(self) -> bool:
        is_large = len(self.family.observed) >= _LEAST_TABULATED and not is_lattice(self.family)
        return is_large and self.is_two_sided and not lacks(self.problem.model, HasFixedFamily)

    def _ends_of(self, family: Family) -> Ends:
        return Ends.of(family, self.problem.model.parameter, self.problem.margin)

    def _shared_ends(self) -> Ends:
        return self.of_family(self.family, "umpu ends", self._ends_of)

    def _tabulated_pvalue(self) -> Array:
        ends, observed = self._shared_ends(), self.family.observed
        pvalue, valid = self.of_family(self.family, "umpu table", lambda _: PvalueTable.of(ends)).look_up(observed)
        rest = np.flatnonzero(~valid)
        if len(rest):
            pvalue[rest] = find_stretch(ends.take(np.zeros_like(rest)), observed[rest]).probability
        return pvalue


def _is_on_boundary(data: Reduction) -> Mask:
    """There the estimate no longer tells the statistic's value."""
    return np.asarray(getattr(data, "is_on_boundary", [False]))


def _region(problem: Problem, family: Family) -> Region:
    parameter, margin = problem.model.parameter, problem.margin
    if not all(parameter.limits(margin)):
        return one_sided_region(problem, family)
    ends = Ends.of(family, parameter, margin)
    low, high = find_region(ends, problem.alpha)
    if ends.is_lattice:
        return _region_of_counts(ends, family, low, high, problem.alpha)
    return Region(cell_at(family, low).high, cell_at(family, high).low)


def _left_to_tost(problem: Problem, family: Family, region: Region, where: Mask) -> Region:
    if not where.any():
        return region
    low, high, _ = one_sided_region(problem, family)
    return Region(np.where(where, low, region.low), np.where(where, high, region.high))


def _region_of_counts(ends: Ends, family: Family, low: Array, high: Array, alpha: float) -> Region:
    """The solver's region, mended where it lies within one or two cells.

    The ends stay inside their cells, since the chances of a randomised test are read from them.
    """
    count = np.round(low + 1e-6)
    at_low, at_high = _probabilities(ends, cell_at(family, count))
    if np.count_nonzero(is_sliver := high - low < _SLIVER):
        # A sliver lies across the edge where the likelier end of the margin changes, so two linear equations give it.
        edge = count + np.where(at_low > at_high, 0.5, -0.5)
        (low_below, high_below), (low_above, high_above) = (
            _probabilities(ends, cell_at(family, edge + side)) for side in (-0.5, 0.5)
        )
        with np.errstate(all="ignore"):
            shares = alpha * np.array([high_above - low_above, low_below - high_below])
            shares /= low_below * high_above - high_below * low_above
        is_sliver &= ((shares >= 0) & (shares <= 1)).all(axis=0)
        low, high = np.where(is_sliver, edge - shares[0], low), np.where(is_sliver, edge + shares[1], high)
    # One count may be equally likely at both ends, and likelier than alpha. Any share of it then solves the
    # equations, so the solver's answer is arbitrary.
    tied = (at_low >= alpha) & (np.abs(at_low - at_high) <= 1e-9 * at_low)
    half = alpha / np.maximum(at_low, alpha) / 2
    return Region(np.where(tied, count - half, low), np.where(tied, count + half, high))


def _pvalue_of_cell(ends: Ends, cell: Interval) -> Array:
    """Without randomising, the test rejects only once the region holds the whole of the count's cell."""
    is_low = cell.low + cell.high < ends.centre.sum(axis=0)
    outer, inner = np.where(is_low, cell.low, cell.high), np.where(is_low, cell.high, cell.low)
    partner, pvalue = find_stretch(ends, outer)
    # Stretches are nested, so one that holds the cell holds that of its other edge too.
    holds_cell = np.where(is_low, partner > inner, partner < inner) & (np.abs(partner) < 1e300)
    if len(rows := np.flatnonzero(~holds_cell)):
        some = ends.take(rows)
        others = (find_stretch(some, inner[rows]).probability, *_probabilities(some, take(cell, rows)))
        pvalue[rows] = np.max([pvalue[rows], *others], axis=0)
    return pvalue


def _probabilities(ends: Ends, cell: Interval) -> Array:
    return np.exp(log_probability_between(ends.tails(cell.low), ends.tails(cell.high)))
