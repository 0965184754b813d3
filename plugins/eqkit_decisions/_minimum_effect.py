"""The test that the parameter lies outside the margin."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import (
    Approximation,
    Family,
    Interval,
    Model,
    Note,
    Outcome,
    Pivot,
    Problem,
    Reduction,
    is_lattice,
    notes_of,
)
from eqkit.modelling import StudentMixture
from eqkit.numerics import Array, Index, Mask, Tails, find_root, student_upper_quantile
from eqkit_decisions._cautions import fallback_notes
from eqkit_decisions._grid import Grid
from eqkit_decisions._margin import MarginOutcome, sum_of_tails
from eqkit_decisions._power import Planned, family_of, has_family
from eqkit_decisions._region import Region, cell_at, is_discrete
from eqkit_decisions._significance import Significance
from eqkit_decisions._student import TURN, ends_in_errors, mean_over_error, student_mixture
from eqkit_decisions._umpu_solver import Ends, find_stretch, is_far_outside


@attrs.frozen
class MinimumEffect(Planned):
    """Shows that an effect lies outside the margin, so that it matters. Its conclusion is then "different".

    The p-value is the tail at the nearer end of the margin plus the chance of an error in the other direction. Where
    the statistic's whole distribution is known, that makes it the unbiased test of Lehmann (1986).
    Otherwise the tail at the far end stands for that chance (McCarthy and Smyth 2009).
    """

    name: ClassVar[str] = "minimum-effect"
    uses_margin: ClassVar[bool] = True
    uses_approximation: ClassVar[bool] = True
    # Its conditional power is smooth in the conditioning statistics, so few nodes integrate it.
    strata_nodes: ClassVar[int] = 48

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        return None

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        return _MinimumEffectOutcome(problem, data, problem.pivot(data))

    def unreachable(self, problem: Problem, at: float) -> str | None:
        low, high = problem.margin
        if not low <= at <= high:
            return None
        return f"at={at:g} is not outside the margin ({low:g}, {high:g}), so the power never exceeds alpha"

    def region(self, problem: Problem, family: Family) -> Region:
        if one_sided := _one_sided(problem):
            return one_sided.region(problem, family)
        low, high = _kept(Ends.of(family, problem.model.parameter, problem.margin), problem.alpha)
        if not is_lattice(family):
            low, high = cell_at(family, low).low, cell_at(family, high).high
        return Region(high, low, either=True)

    def exact_power(self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any]) -> float | None:
        if one_sided := _one_sided(problem):
            return one_sided.exact_power(problem, n, at, nuisance)
        if has_family(problem):
            return super().exact_power(problem, n, at, nuisance)
        if (mixture := student_mixture(problem, n, nuisance)) is not None:
            return None if mixture.noncentrality else _student_power(problem, at, mixture)
        grid = Grid.of(problem, n, at, nuisance)
        return None if grid is None else _grid_power(problem, grid)

    def large_sample_power(self, problem: Problem, at: float, error: float) -> float:
        if one_sided := _one_sided(problem):
            return one_sided.large_sample_power(problem, at, error)
        return _student_power(problem, at, StudentMixture.single(error, np.inf))


@attrs.frozen(eq=False, slots=False)
class _MinimumEffectOutcome(MarginOutcome):
    shows_difference: ClassVar[bool] = True

    @cached_property
    def pvalue(self) -> Array:
        problem = self.problem
        if not (self.is_two_sided and has_family(problem)) or is_far_outside(self.end_tails).all():
            return sum_of_tails(self.end_tails)
        family = family_of(problem, self.data)
        ends = Ends.of(family, problem.model.parameter, problem.margin)
        if not is_discrete(family):
            return _beyond(ends, family.observed)[1]
        # Without randomising, the test rejects only once the whole of the count's cell lies beyond.
        low, high = (edge.clip(-1e300, 1e300) for edge in cell_at(family, family.observed))
        (from_low, at_low), (from_high, at_high) = _beyond(ends, low), _beyond(ends, high)
        return np.where((from_low > low) & (from_high < high), 1.0, np.maximum(at_low, at_high))

    @property
    def different(self) -> Mask:
        return self.reject

    def claim(self) -> str:
        parameter, (low, high) = self.problem.model.parameter, self.problem.margin
        has_low, has_high = parameter.limits(self.problem.margin)
        sides = [f"below {low:.10g}"] * has_low + [f"above {high:.10g}"] * has_high
        return f"the {parameter.name} is {' or '.join(sides)}"

    def notes(self) -> Iterator[Note]:
        yield from notes_of(self.pivot)
        yield from fallback_notes(self.problem, self.pivot, self.problem.margin, lambda: self._own_interval)
        yield Note(
            "The confidence interval lies outside the margin, but that is not enough: the test must also allow for "
            "an error in the other direction.",
            (np.minimum(self.end_tails.lower[0], self.end_tails.upper[1]) < self.problem.alpha) & ~self.reject,
        )
        yield Note(
            'Failing to show a large effect is no evidence of equivalence. For that, use test="tost".', ~self.reject
        )


def _one_sided(problem: Problem) -> Significance | None:
    """The same test, if an end of the margin is open."""
    has_low, has_high = problem.model.parameter.limits(problem.margin)
    if has_low and has_high:
        return None
    low, high = problem.margin
    return Significance(null=low, alternative="less") if has_low else Significance(null=high, alternative="greater")


def _beyond(ends: Ends, position: Array) -> tuple[Array, Array]:
    """Each position's partner, and the probability outside the two, which is the same at both ends of the margin."""
    tails = ends.tails(position)
    partner = find_stretch(ends, position, tails).partner
    other = ends.tails(partner.clip(-1e300, 1e300))
    outside = np.minimum(tails.lower, other.lower) + np.minimum(tails.upper, other.upper)
    # The end nearer to the position puts the least density at the partner, so errors in that matter least.
    pvalue = np.where(partner > position, *outside).clip(max=1.0)
    return partner, np.where(is_far_outside(tails), sum_of_tails(tails), pvalue)


def _kept(ends: Ends, alpha: float) -> Interval[Array]:
    """The positions between which the test does not reject."""
    z = float(special.ndtri(alpha))

    def excess(ends: Ends, position: Array) -> Array:
        partner, pvalue = _beyond(ends, position)
        return np.where(partner > position, special.ndtri(pvalue) - z, np.inf)

    low = find_root(excess, ends, ends.centre[0] + z * ends.spread[0], ends.spread[0])
    return Interval(low, find_stretch(ends, low).partner)


def _student_power(problem: Problem, at: float, mixture: StudentMixture) -> float:
    low, high = ends_in_errors(problem.model.parameter, problem.margin, at, mixture.error)
    # The power has no kink, so a quarter of a fine mixture's nodes will do.
    stride = 4 if len(mixture.weights) > 100 else 1
    weights, scales, df = (each[::stride] for each in (mixture.weights, mixture.scales, mixture.test_df))
    nearest, furthest = (student_upper_quantile(tail, df)[:, None] for tail in (problem.alpha, problem.alpha / 2))

    def excess(state: tuple[Array, Array], t: Array) -> Array:
        width, df = state
        tails = Tails.from_student(t, df).upper + Tails.from_student(t + width, df).upper
        return np.asarray(np.log(problem.alpha / tails))

    def conditional(rows: Index, s: Array) -> Array:
        error = s * scales[rows, None]
        width, dfs, start = (
            each.ravel() for each in np.broadcast_arrays((high - low) / error, df[rows, None], nearest[rows])
        )
        gap = error * find_root(excess, (width, dfs), start, start / 4 + 0.1, tolerance=1e-7).reshape(s.shape)
        return np.asarray(special.ndtr(low - gap) + special.ndtr(-high - gap))

    with np.errstate(divide="ignore", invalid="ignore"):
        distance = max(low, -high)
        cuts = (distance + TURN) / (np.hstack([furthest, nearest]) * scales[:, None])
    return float(weights @ mean_over_error(conditional, np.array([mixture.df]), cuts) / weights.sum())


def _grid_power(problem: Problem, grid: Grid) -> float:
    def tails(pivot: Pivot) -> list[Tails]:
        return [pivot.tails(np.array([end])) for end in problem.margin]

    below = grid.chance_between(None, lambda pivot: np.sum([each.lower for each in tails(pivot)], 0) >= problem.alpha)
    above = grid.chance_between(lambda pivot: np.sum([each.upper for each in tails(pivot)], 0) < problem.alpha, None)
    return below + above
