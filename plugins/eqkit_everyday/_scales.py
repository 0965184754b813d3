"""The models `exponential-mean` and `normal-variance`, whose statistics scale with the parameter."""

import math
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import CheckedOptions, Layout, Note, Outcome, Parameter, require
from eqkit.modelling import heavy_tails, moments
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
    own_doubts: tuple[Note, ...] = ()

    def doubts(self) -> tuple[Note, ...]:
        return self.own_doubts

    @property
    def statistic(self) -> Array:
        return self.estimate

    @property
    def standard_error(self) -> Array:
        return self.estimate * math.sqrt(2 / (self.n - 1))


@attrs.frozen(kw_only=True)
class NormalVariance(CheckedOptions):
    """The variance of one normal sample whose mean is unknown. The statistic is the sample variance.

    No test of one variance holds its level where tails are heavy, so a sample whose tails clearly are is refused.

    Parameters
    ----------
    normal
        True states that the data are normal, whatever their tails look like.
    """

    name: ClassVar[str] = "normal-variance"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter(
        "variance", "other", (0, math.inf), units="in squared data units; not the standard deviation"
    )
    layout: ClassVar[Layout] = Layout(summaries=(Summary,))

    normal: bool | None = None

    def assumed(self, outcome: Outcome) -> str:
        return "normal data"

    def reduce(self, x: Array | Summary) -> _Variance:
        sample = moments(x)
        require(sample.sd > 0, "The sample is constant, which normal data never are. Were they rounded too coarsely?")
        require((sample.sd > 1e-140) & (sample.sd < 1e140), "The variance is too extreme to hold. Change its units.")
        if self.normal or isinstance(x, Summary):
            return _Variance(sample.n, sample.sd**2)
        scores = (x - sample.mean[:, None]) / sample.sd[:, None]
        return _Variance(sample.n, sample.sd**2, (heavy_tails([scores[:, :, None]]),))

    def exact_family(self, data: _Variance) -> _GammaFamily:
        return _GammaFamily((data.n - 1) / 2, 1, np.log(data.estimate))

    def data_at(self, n: tuple[int, ...], position: Array) -> _Variance:
        return _Variance(n[0], np.exp(position))

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array]:
        return (rng.normal(0.0, math.sqrt(at), (size, n[0])),)

    def sample_reduction(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> _Variance:
        return _Variance(n[0], at * rng.chisquare(n[0] - 1, size) / (n[0] - 1))
