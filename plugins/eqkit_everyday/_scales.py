"""The models `exponential-mean`, `normal-variance` and `variance-ratio`, whose statistics scale with the parameter."""

import math
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import Layout, Parameter, as_number, require
from eqkit.modelling import VarianceRatioFamily, moments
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
class _GammaFamily:
    """A position is the log of an estimate with a gamma distribution. The statistic is `multiple` times that."""

    shape: float
    multiple: int
    observed: Array

    def statistic(self, position: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.multiple * np.exp(position)

    def distribution(self, value: Array) -> "_LogGamma":
        return _LogGamma(self.shape, np.log(value))


@attrs.frozen(eq=False)
class _LogGamma:
    shape: float
    centre: Array

    @property
    def spread(self) -> Array:
        return np.full_like(self.centre, self.shape**-0.5)

    def tails(self, position: Array) -> Tails:
        total = self.shape * np.exp(np.minimum(position - self.centre, 600))
        return Tails.from_probabilities(special.gammainc(self.shape, total), special.gammaincc(self.shape, total))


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

    def exact_family(self, data: _Total) -> _GammaFamily:
        return _GammaFamily(data.n, data.n, np.log(data.estimate))

    def data_at(self, n: tuple[int, ...], position: Array) -> _Total:
        return _Total(n[0], n[0] * np.exp(position))

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array]:
        return (rng.exponential(at, (size, n[0])),)


@attrs.frozen(eq=False)
class _Variance:
    n: int
    estimate: Array

    @property
    def statistic(self) -> Array:
        return self.estimate

    @property
    def standard_error(self) -> Array:
        return self.estimate * math.sqrt(2 / (self.n - 1))


@attrs.frozen
class NormalVariance:
    """The variance of one normal sample whose mean is unknown. The statistic is the sample variance."""

    name: ClassVar[str] = "normal-variance"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter(
        "variance", "other", (0, math.inf), units="in squared data units; not the standard deviation"
    )
    layout: ClassVar[Layout] = Layout(summaries=(Summary,))

    def reduce(self, x: Array | Summary) -> _Variance:
        sample = moments(x)
        require(sample.sd > 0, "The sample is constant, which normal data never are. Were they rounded too coarsely?")
        require((sample.sd > 1e-140) & (sample.sd < 1e140), "The variance is too extreme to hold. Change its units.")
        return _Variance(sample.n, sample.sd**2)

    def exact_family(self, data: _Variance) -> _GammaFamily:
        return _GammaFamily((data.n - 1) / 2, 1, np.log(data.estimate))

    def data_at(self, n: tuple[int, ...], position: Array) -> _Variance:
        return _Variance(n[0], np.exp(position))

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array]:
        return (rng.normal(0.0, math.sqrt(at), (size, n[0])),)

    def sample_reduction(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> _Variance:
        return _Variance(n[0], at * rng.chisquare(n[0] - 1, size) / (n[0] - 1))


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
        """The first sample's variance is `at` times that of the second.

        Parameters
        ----------
        sd
            The true standard deviation of the second sample, on which the power does not depend.
        """
        sd = as_number("sd", sd, above=0)
        return rng.normal(0.0, sd * math.sqrt(at), (size, n[0])), rng.normal(0.0, sd, (size, n[1]))
