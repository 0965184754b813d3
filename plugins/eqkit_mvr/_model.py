"""The model `normal-mvr`."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import Layout, Parameter, as_number, require
from eqkit.modelling import moments
from eqkit.numerics import Array
from eqkit_mvr._exact import ExactDistribution
from eqkit_mvr._likelihood import Member
from eqkit_mvr._posterior import MvrPosterior


@attrs.frozen(eq=False)
class MvrData:
    """Two samples reduced to the position atanh r and to sqrt(k SST), which turns psi into kappa."""

    n: tuple[int, int]
    observed: Array
    unit: Array

    @classmethod
    def from_moments(cls, n: tuple[int, int], difference: Array, root_ssw: Array) -> "MvrData":
        """From the difference of the means and the root of the sum of squares within the samples."""
        root_k = math.sqrt(n[0] * n[1] / sum(n))
        between = root_k * difference
        require(root_ssw > 1e-60 * np.abs(between), "Both samples are constant, so their variance cannot be estimated.")
        return cls(n, np.arcsinh(between / root_ssw), root_k * np.hypot(root_ssw, between))

    @property
    def statistic(self) -> Array:
        """r, the correlation between the observations and membership of the first sample."""
        return np.tanh(self.observed)

    @property
    def estimate(self) -> Array:
        return np.asarray(sum(self.n) * np.sinh(2 * self.observed) / (2 * self.unit))

    @property
    def standard_error(self) -> Array:
        return _MvrFamily.of(self).standard_error(self.estimate)


@attrs.frozen
class NormalMvr:
    """The difference of two normal means over their common variance. That is the mean-to-variance ratio, psi = (mean1 -
    mean2) / variance.
    """

    name: ClassVar[str] = "normal-mvr"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter(
        "mean-to-variance ratio", "difference", neutral=0.0, units="difference of means / variance, in 1 / data units"
    )
    layout: ClassVar[Layout] = Layout(samples=(2,), summaries=(Summary,))
    priors: ClassVar[tuple[str, ...]] = ("jeffreys", "flat")

    def reduce(self, x: Array | Summary, y: Array | Summary) -> MvrData:
        first, second = moments(x), moments(y)
        root_ssw = np.hypot(math.sqrt(first.n - 1) * first.sd, math.sqrt(second.n - 1) * second.sd)
        return MvrData.from_moments((first.n, second.n), first.minus(second), root_ssw)

    def exact_family(self, data: MvrData) -> "_MvrFamily":
        return _MvrFamily.of(data)

    exponential_family = profile = exact_family

    def posterior(self, data: MvrData, prior: str) -> MvrPosterior:
        """Both priors are on the natural parameters."""
        shape = sum(data.n) / 2 + (2 if prior == "flat" else 0)
        return MvrPosterior(shape, data.observed, data.unit / np.cosh(data.observed))

    def from_arms(
        self, means: tuple[float, ...], n: tuple[int, ...], nuisance: Mapping[str, Any]
    ) -> tuple[float, Mapping[str, Any]]:
        return (means[0] - means[1]) / as_number("sd", nuisance.get("sd"), above=0) ** 2, nuisance

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float
    ) -> tuple[Array, Array]:
        """The means differ by `at` times the variance.

        Parameters
        ----------
        sd
            The true standard deviation of both samples.
        """
        sd = as_number("sd", sd, above=0)
        return rng.normal(at * sd * sd, sd, (size, n[0])), rng.normal(0.0, sd, (size, n[1]))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float
    ) -> MvrData:
        sd = as_number("sd", sd, above=0)
        difference = rng.normal(at * sd * sd, sd * math.sqrt(1 / n[0] + 1 / n[1]), size)
        return MvrData.from_moments((n[0], n[1]), difference, sd * np.sqrt(rng.chisquare(sum(n) - 2, size)))

    def resample_reduction(self, data: MvrData, value: float, rng: np.random.Generator, size: int) -> MvrData:
        """The variance is that at which the expected SST is the observed one, given the ratio."""
        total, k = sum(data.n), data.n[0] * data.n[1] / sum(data.n)
        unit = float(data.unit[0])
        sd = unit * math.sqrt(2 / (k * (total + math.hypot(total, 2 * value * unit))))
        return self.sample_reduction(rng, data.n, size, value, sd=sd)

    def strata(self, n: tuple[int, ...], nodes: int, at: float, *, sd: float) -> tuple[MvrData, Array]:
        """SST / variance is noncentral chi-square. The trapezoid rule runs over its normal scores."""
        from scipy import stats

        sd, k = as_number("sd", sd, above=0), n[0] * n[1] / sum(n)
        z = np.linspace(-6.5, 6.5, nodes)
        total = stats.ncx2(sum(n) - 1, max(k * (at * sd) ** 2, 1e-12))
        unit = sd * np.sqrt(k * np.where(z < 0, total.ppf(special.ndtr(z)), total.isf(special.ndtr(-z))))
        return MvrData((n[0], n[1]), np.zeros(nodes), unit), special.softmax(-z * z / 2)


@attrs.frozen(eq=False)
class _MvrFamily:
    total: int
    observed: Array
    unit: Array

    @classmethod
    def of(cls, data: MvrData) -> "_MvrFamily":
        return cls(sum(data.n), data.observed, data.unit)

    def statistic(self, position: Array) -> Array:
        return np.tanh(position)

    def tilted(self, value: Array) -> Member:
        return Member.at(self.total, self._kappa(value))

    def distribution(self, value: Array) -> ExactDistribution:
        return ExactDistribution.at(self.total, self._kappa(value))

    def root(self, value: Array) -> Array:
        return self.tilted(value).root(self.observed)

    def standard_error(self, value: Array) -> Array:
        member = self.tilted(value)
        return member.cosh_centre**2 / member.spread / self.unit

    def _kappa(self, value: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.minimum(np.maximum(value * self.unit, -1e200), 1e200)
