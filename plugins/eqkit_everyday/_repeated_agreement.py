"""Limits of agreement from several pairs of readings of each subject, by the method of Zou (2013).

The variance of one difference is the sum of two independent mean squares. Each has chi-squared bounds, and the mean has
its t bound. The distances to those bounds are added in squares, which is the method of variance estimates recovery.
"""

from collections.abc import Iterator
from typing import ClassVar, Self

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Fitted, Outcome, Parameter, ReportTable, require
from eqkit.numerics import Array, Tails, find_root
from eqkit_everyday._limits_of_agreement import LimitsOfAgreement

# Normal scores beyond this give tails that floats cannot tell from 0 or 1.
_FURTHEST_SCORE = 25.0


@attrs.frozen(eq=False)
class RepeatedDifferences(LimitsOfAgreement):
    """On the link scale, where the limits lie `z` sds from the `mean`. It is its own pivot.

    `between` is the variance of the subjects' means, and `within` what the readings' own scatter adds to that.
    """

    n: int
    subjects: Array
    mean: Array
    between: Array
    within: Array
    z: float
    parameter: Parameter
    pairs: tuple[Array, Array] | None

    stand_in: ClassVar[str] = "mover"

    @classmethod
    def of(
        cls, values: Array, labels: Array, z: float, parameter: Parameter, pairs: tuple[Array, Array] | None
    ) -> Self:
        size, n = values.shape
        # Each subject of each data set gets a number of its own.
        keys, codes = np.unique(labels * size + np.arange(size)[:, None], return_inverse=True)
        sets, codes = (keys % size).astype(np.intp), codes.reshape(size, n)
        subjects = np.bincount(sets).astype(float)
        require(subjects > 1, "There are too few clusters: all the readings are of one subject.")
        require(subjects < n, "Each subject has one pair of readings, so leave cluster= out.")

        readings = np.bincount(codes.ravel())
        means = np.bincount(codes.ravel(), values.ravel()) / readings
        mean = np.bincount(sets, means) / subjects
        between = np.bincount(sets, (means - mean[sets]) ** 2) / (subjects - 1)
        scatter = ((values - means[codes]) ** 2).sum(axis=1) / (n - subjects)
        # A subject's mean already holds this share of that scatter.
        share = np.bincount(sets, 1 / readings) / subjects
        return cls(n, subjects, mean, between, (1 - share) * scatter, z, parameter, pairs)

    @property
    def sd(self) -> Array:
        return np.sqrt(self.between + self.within)

    @property
    def statistic(self) -> Array:
        return self.mean / self.sd * np.sqrt(self.subjects)

    def reach(self, score: Array, z: float) -> Array:
        """How far above the mean the bound of the limit at `z` sds lies, at the confidence with this normal `score`."""
        side, tail = np.sign(score), special.ndtr(-np.abs(score))
        gaps = []
        for square, df in ((self.between, self.subjects - 1), (self.within, self.n - self.subjects)):
            quantile = np.where(side > 0, 2 * special.gammaincinv(df / 2, tail), special.chdtri(df, tail))
            # Near the median a bound can fall on the wrong side of its estimate.
            gaps.append(np.maximum(side * square * (df / np.maximum(quantile, 1e-150) - 1), 0))
        sd_gap = np.sqrt(self.sd**2 + side * np.hypot(*gaps)) - self.sd
        mean_gap = special.stdtrit(self.subjects - 1, tail) * np.sqrt(self.between / self.subjects)
        return np.asarray(z * self.sd + side * np.hypot(z * sd_gap, mean_gap))

    def tails(self, value: Array) -> Tails:
        """The upper tail tests that the lower limit is at the value, and the lower tail that the upper limit is."""
        gap = self.parameter.link(value) - self.mean
        return Tails(*(special.log_ndtr(-self._score(side * gap)) for side in (1, -1)))

    def _score(self, distance: Array) -> Array:
        def excess(state: tuple["RepeatedDifferences", Array], score: Array) -> Array:
            data, wanted = state
            # The bound grows faster than any power of the score, and this straightens it.
            return np.asarray(np.arcsinh(data.reach(score, data.z) / data.sd) - np.arcsinh(wanted / data.sd))

        limits = (-_FURTHEST_SCORE, _FURTHEST_SCORE)
        return find_root(excess, (self, distance), np.ones_like(distance), 1.0, limits=limits).clip(*limits)

    def fitted_model(self) -> Fitted:
        low, high = self.parameter.unlink(self.mean + np.array([[-self.z], [self.z]]) * self.sd)
        spread = "sd of logs" if self.parameter.kind == "ratio" else "sd"
        return Fitted({"mean": self.estimate, spread: self.sd, "lower limit": low, "upper limit": high})

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        alpha, rows = outcome.problem.alpha, []
        score = np.array([-special.ndtri(alpha)])
        for name, sign, z in (("lower limit", -1, self.z), ("mean", 1, 0.0), ("upper limit", 1, self.z)):
            steps = np.array([z * self.sd, self.reach(-sign * score, z), self.reach(sign * score, z)])[:, index]
            rows.append((name, *self.parameter.unlink(self.mean[index] + sign * steps)))
        title = f"Limits of agreement from {self.subjects[index]:g} subjects, with {100 * (1 - 2 * alpha):g}% intervals"
        yield ReportTable("limits", title, ("quantity", "estimate", "low", "high"), rows)
