"""The model `variance-ratio`."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import CheckedOptions, FamilyPivot, Layout, Outcome, Parameter, as_number, require
from eqkit.modelling import VarianceRatioFamily, moments, per_sample, shape_draws
from eqkit.numerics import Array, Tails

_NORMAL_KURTOSIS = 3.0


@attrs.frozen(eq=False)
class _Ratio:
    """`kurtoses` has an entry for each sample, unless only the statistic is known."""

    n: tuple[int, ...]
    log_ratio: Array
    kurtoses: tuple[Array, ...] = ()

    @property
    def estimate(self) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.log_ratio)

    statistic = estimate

    @property
    def standard_error(self) -> Array:
        return self.estimate * math.sqrt(sum(2 / (size - 1) for size in self.n))

    @property
    def family(self) -> VarianceRatioFamily:
        return VarianceRatioFamily(self.n[0] - 1, self.n[1] - 1, self.log_ratio)


@attrs.frozen(eq=False)
class _AnyTails:
    """The normal score of the F test, rescaled to the variance that Bonett's test gives log F (Banga and Fox 2013).

    Their own test takes log F to be normal, which leaves a level of 7% in unequal samples of skewed data.
    """

    data: _Ratio

    def tails(self, value: Array) -> Tails:
        n1, n2 = self.data.n
        # The kurtosis is pooled as if the ratio were the tested one. Each sample then has this share of the squares.
        log_odds = self.data.log_ratio - np.log(value) + math.log((n1 - 1) / (n2 - 1))
        first = special.expit(log_odds) ** 2 * self.data.kurtoses[0] / n1
        second = special.expit(-log_odds) ** 2 * self.data.kurtoses[1] / n2
        kurtosis = (n1 + n2) * (first + second)
        excess = self._log_variance(kurtosis) / self._log_variance(np.array(_NORMAL_KURTOSIS))
        return Tails.from_score(FamilyPivot(self.data.family).tails(value).score / np.sqrt(excess))

    def _log_variance(self, kurtosis: Array) -> Array:
        return np.asarray(sum((kurtosis - (n - 3) / n) / (n - 1) for n in self.data.n))


@attrs.frozen(kw_only=True)
class VarianceRatio(CheckedOptions):
    """The ratio of the variances of two samples. The statistic is F.

    Parameters
    ----------
    normal
        True states that the data are normal, as summaries do. Otherwise the test allows for the tails that they show.
    """

    name: ClassVar[str] = "variance-ratio"
    parameter: ClassVar[Parameter] = Parameter(
        "ratio of variances", "ratio", (0, math.inf), 1.0, "first / second; not of standard deviations"
    )
    layout: ClassVar[Layout] = Layout(samples=(2,), summaries=(Summary,))
    draws_summaries: ClassVar[bool] = True

    normal: bool | None = None

    @property
    def default_approximation(self) -> str | None:
        return None if self.normal else "robust"

    def for_summaries(self) -> Self:
        return attrs.evolve(self, normal=True)

    def assumed(self, outcome: Outcome) -> str:
        return "one shape, whose tails may be heavy" if outcome.problem.uses("robust") else "normal data"

    def reduce(self, x: Array | Summary, y: Array | Summary) -> _Ratio:
        first, second = moments(x), moments(y)
        require((first.sd > 0) & (second.sd > 0), "A sample is constant, so the variances have no ratio.")
        log_ratio = 2 * (np.log(first.sd) - np.log(second.sd))
        return _Ratio((first.n, second.n), log_ratio, (_kurtosis(x), _kurtosis(y)))

    def exact_family(self, data: _Ratio) -> VarianceRatioFamily:
        return data.family

    def robust_pivot(self, data: _Ratio) -> _AnyTails:
        return _AnyTails(data)

    def data_at(self, n: tuple[int, ...], position: Array) -> _Ratio:
        return _Ratio(n, position)

    def from_arms(
        self, means: tuple[float, ...], n: tuple[int, ...], nuisance: Mapping[str, Any]
    ) -> tuple[float, Mapping[str, Any]]:
        """The means play no part."""
        first, second = per_sample("sd", nuisance.get("sd"), n)
        return (first / second) ** 2, {"sd": second}

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float = 1.0
    ) -> tuple[Array, Array]:
        """The first sample's variance is `at` times that of the second.

        Parameters
        ----------
        sd
            The true standard deviation of the second sample, on which the power does not depend.
        """
        sd = as_number("sd", sd, above=0)
        return rng.normal(0.0, sd * math.sqrt(at), (size, n[0])), rng.normal(0.0, sd, (size, n[1]))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float = 1.0
    ) -> _Ratio:
        """The kurtosis of a normal sample is independent of its variance."""
        as_number("sd", sd, above=0)

        def draw(count: int, rows: int) -> Array:
            return _kurtosis(rng.standard_normal((count, rows)))

        log_ratio = np.log(at * rng.f(n[0] - 1, n[1] - 1, size))
        return _Ratio(n, log_ratio, tuple(shape_draws(draw, rows, size, _NORMAL_KURTOSIS) for rows in n))


def _kurtosis(sample: Array | Summary) -> Array:
    """About a trimmed mean, since the plain kurtosis of skewed data is too low in small samples (Bonett 2006)."""
    if isinstance(sample, Summary):
        return np.array([_NORMAL_KURTOSIS])
    n, origin, offset, sd = moments(sample)
    scores = np.sort(sample - origin[:, None] - offset[:, None]) / sd[:, None]
    trimmed = min(int(n / (2 * math.sqrt(max(n - 4, 1)))), (n - 1) // 2)
    squares = (scores - scores[:, trimmed : n - trimmed].mean(axis=1, keepdims=True)) ** 2
    return np.asarray(n * np.einsum("ij,ij->i", squares, squares) / (n - 1) ** 2)
