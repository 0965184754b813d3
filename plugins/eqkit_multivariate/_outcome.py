"""What a result of `lrt` offers."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Integral
from typing import ClassVar

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Interval, Note, Outcome, Problem, as_count, check_choice
from eqkit.numerics import Array, Mask
from eqkit_multivariate._basis import BasisValues, basis_values, worsened
from eqkit_multivariate._box import BoxDistribution, BoxM, box_statistic
from eqkit_multivariate._columns import Keys, Vector, by_key, vector_for
from eqkit_multivariate._data import DistanceData
from eqkit_multivariate._rules import Rule


def cutoff_of(problem: Problem, rule: Rule) -> float:
    """The rule's critical value, found once for all calls of a procedure."""
    return problem.remember(rule, lambda: float(rule.cutoff(np.array([problem.margin.high]), problem.alpha)[0]))


@attrs.frozen(eq=False, slots=False)
class LrtOutcome(Outcome):
    data: DistanceData

    reported: ClassVar[Mapping[str, str]] = {
        "critical_region": "critical region",
        "smallest_margin": "smallest passing margin",
        "producer_risk": "producer's risk",
        "estimated_scale": "estimated scale",
    }
    offered: ClassVar[tuple[str, ...]] = (
        "columns",
        "covariance",
        "difference",
        "contributions",
        "acceptance_radius",
        "worst_means",
        "basis_values",
        "box_m",
        "ellipse",
        "margin_for_risk",
    )

    @cached_property
    def pvalue(self) -> Array:
        return self.data.rule.pvalue(self.data.estimate, self.data.sd, self._margin)

    @property
    def statistic(self) -> Array:
        return self.data.rule.statistic(self.data.estimate, self.data.sd, self._margin)

    @property
    def different(self) -> Mask:
        """The interval lies wholly beyond the margin, which needs an estimate beyond it."""
        distance, sd = self.data.estimate, self.data.sd
        different = distance > self._margin
        pvalue = self.data.rule.pvalue_beyond(distance[different], sd[different], self._margin)
        different[different.copy()] = pvalue < self.problem.alpha
        return different

    @property
    def level(self) -> float:
        return 1 - 2 * self.problem.alpha

    def interval(self, level: float) -> Interval:
        rule, distance, sd = self.data.rule, self.data.estimate, self.data.sd
        if level == self.level:
            return Interval(rule.lower_bound(distance, sd, self.problem.alpha), self.smallest_margin)
        tail = (1 - level) / 2
        return Interval(rule.lower_bound(distance, sd, tail), rule.upper_bound(distance, sd, tail))

    @property
    def critical_region(self) -> Interval:
        """The values of the statistic that pass."""
        return Interval(*(np.full_like(self.data.sd, end) for end in self.data.rule.region(self._cutoff)))

    @cached_property
    def smallest_margin(self) -> Array:
        """The margin from which on every larger one would pass."""
        return self.data.rule.upper_bound(self.data.estimate, self.data.sd, self.problem.alpha)

    @cached_property
    def producer_risk(self) -> Array:
        """The chance that identical populations fail; at the estimated scale, where it depends on the scale."""
        sd, places = np.unique(self.data.sd, return_inverse=True)
        return self.data.rule.passing(np.array([self._margin]), np.array([self._cutoff]), 0.0, sd).upper[places]

    @property
    def estimated_scale(self) -> Array | None:
        """The multiple of `cov` that the samples show; None without `cov`, or with one row in each."""
        with np.errstate(over="ignore"):
            return None if self.data.root_scale is None else self.data.root_scale**2

    @property
    def acceptance_radius(self) -> Array:
        """The estimated distance below which a sample with this spread passes."""
        return self.data.rule.acceptance_radius(self.data.sd, self._margin, self._cutoff)

    @property
    def columns(self) -> Keys:
        """The properties, by label or else by position."""
        return self.data.matching.keys

    @property
    def covariance(self) -> Array:
        """The matrix in which distances are measured, in the order of `columns`."""
        metric = self.data.metric
        root = metric.sd[:, :, None] * metric.axes * metric.spreads[:, None]
        return np.broadcast_to(root @ root.mT, (len(self.data.estimate), *root.shape[1:]))

    @property
    def difference(self) -> dict[str | int, Array]:
        """The first sample's means less the second's."""
        first, second = self.data.samples
        return by_key(self.columns, first.minus(second))

    @property
    def contributions(self) -> dict[str | int, Array]:
        """Each property's part of the squared distance. The parts are never negative and do not depend on units.

        They are the squares of the standardised differences, times the symmetric inverse root of the correlations.
        """
        return by_key(self.columns, self.data.whitened**2)

    @property
    def worst_means(self) -> dict[str | int, Array]:
        """Each property's lowest mean that the margin admits, or its highest where lower is better."""
        return by_key(self.columns, self._worst)

    def basis_values(self, *, sd: Vector | None = None, n: int | None = None) -> dict[str | int, BasisValues]:
        """Each property's basis values at its worst mean.

        They use the first sample's spread, or else the standard deviations `sd` of `n` single specimens.
        """
        if (sd is None) != (n is None):
            raise InputError("Give both sd and the number n of specimens behind it, or neither.")
        if sd is not None:
            return basis_values(self.columns, self._worst, vector_for("sd", sd, self.columns), n, self.data.signs)
        reference = self.data.samples[0]
        if reference.n < 2:
            raise InputError("Basis values need at least 2 rows in the first sample, or else sd and n.")
        return basis_values(self.columns, self._worst, reference.sd, reference.n, self.data.signs)

    def box_m(self) -> BoxM:
        """Box's M and its p-value, for the hypothesis that the two covariances are equal."""
        m = box_statistic(self.data.samples, self.columns)
        return BoxM(m, BoxDistribution.of(self.data.n, len(self.columns)).pvalue(m))

    def ellipse(self, first: str | int, second: str | int, *, region: str = "acceptance", points: int = 200) -> Array:
        """The outline of a region's shadow on two properties, as differences of means: shape (points, 2)."""
        check_choice("region", region, ("acceptance", "margin"))
        places = self._place(first), self._place(second)
        if places[0] == places[1]:
            raise InputError(f"An ellipse needs two different properties, not {self.columns[places[0]]!r} twice.")
        radius = self.acceptance_radius if region == "acceptance" else np.full_like(self.data.sd, self._margin)
        return self._outline(places, radius, as_count("points", points, minimum=4))

    def margin_for_risk(self, risk: float, *, at: float = 0.0) -> Array:
        """The margin at which populations a distance `at` apart fail with probability `risk`.

        It is for these sample sizes and alpha, and for the estimated scale where it depends on the scale.
        """
        sd, places = np.unique(self.data.sd, return_inverse=True)
        return self.data.rule.margin_for_risk(risk, self.problem.alpha, at, sd)[places]

    def finding(self) -> str | None:
        if not self._is_by_chance[0]:
            return None
        return f"This is little better than chance, so it is scant evidence that {self.claim()}."

    def notes(self) -> Iterator[Note]:
        yield Note(
            'The conclusion "equivalent" is little better than chance: at this margin and sample size the test '
            f"reaches it less than {200 * self.problem.alpha:g}% of the time, twice alpha, whatever the truth. "
            "Take more data.",
            self._is_by_chance,
            about_claim=True,
        )
        yield Note(
            "The test has little power at this margin and sample size: even identical populations would pass "
            "less than half of the time.",
            self.producer_risk > 0.5,
        )
        yield Note(
            "The test concludes equivalence although the estimated distance lies outside the margin. "
            "Noise inflates the estimate, and the test allows for that.",
            self.reject & (self.data.estimate >= self._margin),
            about_claim=True,
        )
        yield Note(self._any_margin_passes, self.smallest_margin == 0)
        yield Note(
            "This margin passes although some larger ones would not, because the critical value rises with the "
            "margin. The smallest passing margin reported is the one from which on all pass.",
            self.reject & (self.smallest_margin > self._margin * (1 + 1e-8)),
            about_claim=True,
        )

    @property
    def _any_margin_passes(self) -> str:
        return (
            "The means are closer than those of identical populations usually are, so any margin would pass and "
            "the interval shrinks to 0. That does not show that the distance is 0."
        )

    @cached_property
    def _is_by_chance(self) -> Mask:
        """Where the test rejects though its power never reaches 2 alpha; at the estimated scale, if that matters."""
        found, rule, limit = self.reject.copy(), self.data.rule, 2 * self.problem.alpha
        if not found.any():
            return found

        def is_slight(sd: float) -> bool:
            return bool(rule.greatest_power(self._margin, self._cutoff, np.array([sd]))[0] < limit)

        if not rule.needs_scale:
            return found & self.problem.remember((rule, "is slight"), lambda: is_slight(1.0))
        # Power falls as the spread grows, so a bisection finds the first spread at which it is slight.
        spreads = [*np.unique(self.data.sd[found]).tolist(), np.inf]
        first = bisect_left(spreads, True, hi=len(spreads) - 1, key=is_slight)
        return np.asarray(found & (self.data.sd >= spreads[first]))

    def _outline(self, places: tuple[int, int], radius: Array, points: int) -> Array:
        return radius[:, None, None] * self.data.metric.unit_ellipse(*places, points)

    @property
    def _margin(self) -> float:
        return float(self.problem.margin.high)

    @property
    def _cutoff(self) -> float:
        return cutoff_of(self.problem, self.data.rule)

    @property
    def _worst(self) -> Array:
        return worsened(self.data.samples[0].mean, self._margin * self.data.metric.sd, self.data.signs)

    def _place(self, column: object) -> int:
        if isinstance(column, Integral) and not isinstance(column, bool) and 0 <= int(column) < len(self.columns):
            return int(column)
        if isinstance(column, str) and isinstance(self.columns[0], str):
            check_choice("column", column, map(str, self.columns))
            return self.columns.index(column)
        raise InputError(f"A column must be a label or a position from 0 to {len(self.columns) - 1}, not {column!r}.")
