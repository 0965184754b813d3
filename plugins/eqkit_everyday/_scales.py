"""The models `exponential-mean` and `variance-ratio`, whose statistics scale with the parameter."""

import math
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import Layout, Parameter, VarianceRatioFamily, as_number, moments, require
from eqkit.numerics import Array, Tails


@attrs.frozen(eq=False)
class _Total:
    n: int
    statistic: Array

    @property
    def estimate(self) -> Array:
        return self.statistic / self.n

    @property
    def standard_error(self) -> Array:
        return self.estimate / math.sqrt(self.n)


@attrs.frozen(eq=False)
class _TotalFamily:
    """A position is the log of the sample mean."""

    n: int
    observed: Array

    def statistic(self, position: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.n * np.exp(position)

    def distribution(self, value: Array) -> "_LogGamma":
        return _LogGamma(self.n, np.log(value))


@attrs.frozen(eq=False)
class _LogGamma:
    n: int
    centre: Array

    @property
    def spread(self) -> Array:
        return np.full_like(self.centre, self.n**-0.5)

    def tails(self, position: Array) -> Tails:
        total = self.n * np.exp(np.minimum(position - self.centre, 600))
        return Tails.from_probabilities(special.gammainc(self.n, total), special.gammaincc(self.n, total))


@attrs.frozen
class ExponentialMean:
    """The mean of one exponential sample. The statistic is the sum."""

    name: ClassVar[str] = "exponential-mean"
    parameter: ClassVar[Parameter] = Parameter("mean", "other", (0, math.inf), units="in data units")
    layout: ClassVar[Layout] = Layout(minimum=1)

    def reduce(self, x: Array) -> _Total:
        require(x >= 0, "The exponential model needs positive data, but the sample has a negative value.")
        with np.errstate(over="ignore"):
            total = x.sum(axis=1)
        require(total > 0, "The exponential model needs positive data, but the sample is all zeros.")
        require(total < np.inf, "The sum of the sample overflows. Change its units.")
        return _Total(x.shape[1], total)

    def exact_family(self, data: _Total) -> _TotalFamily:
        return _TotalFamily(data.n, np.log(data.estimate))

    def data_at(self, n: tuple[int, ...], position: Array) -> _Total:
        return _Total(n[0], n[0] * np.exp(position))

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array]:
        return (rng.exponential(at, (size, n[0])),)


@attrs.frozen(eq=False)
class _Ratio:
    n: tuple[int, ...]
    log_ratio: Array

    @property
    def estimate(self) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.log_ratio)

    statistic = estimate

    @property
    def standard_error(self) -> Array:
        return self.estimate * math.sqrt(sum(2 / (size - 1) for size in self.n))


@attrs.frozen
class VarianceRatio:
    """The ratio of the variances of two normal samples. The statistic is F."""

    name: ClassVar[str] = "variance-ratio"
    parameter: ClassVar[Parameter] = Parameter(
        "ratio of variances", "ratio", (0, math.inf), 1.0, "first / second; not of standard deviations"
    )
    layout: ClassVar[Layout] = Layout(samples=(2,), summaries=(Summary,))

    def reduce(self, x: Array | Summary, y: Array | Summary) -> _Ratio:
        first, second = moments(x), moments(y)
        require((first.sd > 0) & (second.sd > 0), "A sample is constant, so the variances have no ratio.")
        return _Ratio((first.n, second.n), 2 * (np.log(first.sd) - np.log(second.sd)))

    def exact_family(self, data: _Ratio) -> VarianceRatioFamily:
        return VarianceRatioFamily(data.n[0] - 1, data.n[1] - 1, data.log_ratio)

    def data_at(self, n: tuple[int, ...], position: Array) -> _Ratio:
        return _Ratio(n, position)

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float = 1.0
    ) -> tuple[Array, Array]:
        """`sd` is that of the second sample."""
        sd = as_number("sd", sd, above=0)
        return rng.normal(0.0, sd * math.sqrt(at), (size, n[0])), rng.normal(0.0, sd, (size, n[1]))
