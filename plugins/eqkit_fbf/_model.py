"""The model `normal-power-variance`: normal observations with variance (c + mean)^k sigma^2."""

import math
from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

from eqkit import InputError, Model, Summary
from eqkit.interfaces import HasPosterior, Layout, Parameter, as_number
from eqkit.modelling import Moments, moments
from eqkit.numerics import Array
from eqkit_fbf._bayes_factor import log_bayes_factor
from eqkit_fbf._cox import CoxPivot
from eqkit_fbf._decision import HasFractionalBayesFactor
from eqkit_fbf._fraction import choose_fraction
from eqkit_fbf._one_sample import PRIOR_EXPONENTS, OneSample, TruncatedStudent
from eqkit_fbf._shift import as_power, as_shift
from eqkit_fbf._two_samples import TwoSamples


@attrs.frozen(kw_only=True)
class _VarianceFunction:
    name: ClassVar[str] = "normal-power-variance"

    c: float = attrs.field(default=0.0, converter=as_shift)
    k: float = attrs.field(default=2.0, converter=as_power)

    @property
    def _lowest_mean(self) -> float:
        # Unlike -c, this is never a negative zero.
        return 0.0 - self.c


@attrs.frozen(kw_only=True)
class PowerVarianceMean(_VarianceFunction):
    """The mean of one sample. Its variance is free, so k plays no part and c only bounds the mean."""

    layout: ClassVar[Layout] = Layout(summaries=(Summary,))
    priors: ClassVar[tuple[str, ...]] = tuple(PRIOR_EXPONENTS)
    unavailable: ClassVar[Mapping[type, str]] = {HasFractionalBayesFactor: "that compares two samples"}

    @property
    def parameter(self) -> Parameter:
        return Parameter("mean", bounds=(self._lowest_mean, math.inf), units="in data units")

    def reduce(self, sample: Array | Summary) -> OneSample:
        return OneSample.checked(moments(sample), self.c)

    def exact_pivot(self, data: OneSample) -> OneSample:
        return data

    def posterior(self, data: OneSample, prior: str) -> TruncatedStudent:
        return TruncatedStudent.of(data, prior)

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float) -> tuple[Array]:
        """The true mean is `at`.

        Parameters
        ----------
        sd
            The true standard deviation of an observation.
        """
        return (rng.normal(self.parameter.check("at", at), as_number("sd", sd, above=0), (size, n[0])),)


@attrs.frozen(kw_only=True)
class PowerVarianceRatio(_VarianceFunction):
    """Two samples with one sigma, compared by rho = (c + mean1) / (c + mean2)."""

    layout: ClassVar[Layout] = Layout(samples=(2,), summaries=(Summary,))
    draws_summaries: ClassVar[bool] = True
    unavailable: ClassVar[Mapping[type, str]] = {HasPosterior: "only the mean of one sample has one, not the ratio"}

    @property
    def parameter(self) -> Parameter:
        units = f"c + mean1 over c + mean2, with c = {self.c:g} and k = {self.k:g}"
        return Parameter("ratio of means", "ratio", bounds=(0.0, math.inf), neutral=1.0, units=units)

    def reduce(self, *samples: Array | Summary) -> TwoSamples:
        self._check_count(len(samples))
        return TwoSamples.checked(moments(samples[0]), moments(samples[1]), self.c, self.k)

    def exact_pivot(self, data: TwoSamples) -> CoxPivot:
        return CoxPivot.of(data)

    def likelihood_fraction(self, data: TwoSamples, requested: float | None) -> float:
        return choose_fraction(data.n, self.k, requested)

    def log_bayes_factor(self, data: TwoSamples, fraction: float) -> Array:
        return log_bayes_factor(data, fraction)

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, mean: float, sd: float
    ) -> tuple[Array, ...]:
        """For two samples, the ratio `at` and the second population fix the first. One sample takes only `sd`.

        Parameters
        ----------
        mean
            The true mean of the second population.
        sd
            The true standard deviation of the second population.
        """
        populations = self._populations(n, at, mean, sd)
        return tuple(rng.normal(centre, spread, (size, count)) for count, centre, spread in populations)

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, mean: float, sd: float
    ) -> TwoSamples:
        """Keeps the draws in which neither c + mean is positive, which `reduce` takes for a user's mistake."""
        first, second = (
            Moments(
                count,
                np.full(size, centre),
                rng.normal(0.0, spread / math.sqrt(count), size),
                spread * np.sqrt(rng.chisquare(count - 1, size) / (count - 1)),
            )
            for count, centre, spread in self._populations(n, at, mean, sd)
        )
        return TwoSamples.of(first, second, self.c, self.k)

    def _populations(self, n: tuple[int, ...], at: float, mean: float, sd: float) -> list[tuple[int, float, float]]:
        self._check_count(len(n))
        ratio = self.parameter.check("at", at)
        mean, sd = as_number("mean", mean, above=self._lowest_mean), as_number("sd", sd, above=0)
        return [(n[0], mean + (ratio - 1) * (self.c + mean), sd * ratio ** (self.k / 2)), (n[1], mean, sd)]

    def _check_count(self, count: int) -> None:
        if count != 2:
            raise InputError(f"The ratio of means needs 2 samples, not {count}. For one, use model.for_samples(1).")


@attrs.frozen(kw_only=True)
class NormalPowerVariance(PowerVarianceRatio):
    """Normal means where the variance is a power of the mean. The variance is (c + mean)^k sigma^2. The parameter is
    the mean of one sample, or the ratio of the means of two.

    Parameters
    ----------
    c
        The known shift, in data units. Every c + mean is positive.
    k
        The known power, 0 or more: 0 for equal variances, 2 for equal coefficients of variation.
    """

    layout: ClassVar[Layout] = Layout(samples=(1, 2), summaries=(Summary,))

    def for_samples(self, count: int) -> Model:
        """The model of the mean for one sample, and of the ratio for two."""
        if count not in self.layout.samples:
            raise InputError(f"Model {self.name!r} takes 1 or 2 samples, but got {count}.")
        return (PowerVarianceMean if count == 1 else PowerVarianceRatio)(c=self.c, k=self.k)
