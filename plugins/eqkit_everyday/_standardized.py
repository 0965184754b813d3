"""The model `normal-standardized`, whose UMPU test is the optimal invariant one of Wellek (2010)."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import attrs
import numpy as np

from eqkit import Summary
from eqkit.interfaces import CheckedOptions, FamilyPivot, Layout, Outcome, Parameter, Pivot
from eqkit.modelling import Cautious, Moments, NormalGroups, StudentData, moments, normal_in_words, per_sample
from eqkit.numerics import Array, Tails, noncentral_t_tails
from eqkit_everyday._difference import compare, normal_layout, normal_samples


class _Welch(NamedTuple):
    """Welch's t is nearly a noncentral t. `root_k` turns the parameter into its noncentrality."""

    t: Array
    df: Array
    root_k: Array

    @staticmethod
    def of(first: Moments, second: Moments) -> "_Welch":
        welch = StudentData.two_samples(first, second, equal_var=False)
        squares = [(each.n - 1) * (each.sd / welch.standard_error) ** 2 for each in (first, second)]
        # The pooled variance is in the noncentrality, and may have fewer degrees of freedom than Welch's.
        pooled_df = (squares[0] + squares[1]) ** 2 / (
            squares[0] ** 2 / (first.n - 1) + squares[1] ** 2 / (second.n - 1)
        )
        root_k = np.sqrt((squares[0] + squares[1]) / (first.n + second.n - 2))
        return _Welch(welch.statistic, np.minimum(welch.df, pooled_df), root_k)

    def tails(self, value: Array) -> Tails:
        return noncentral_t_tails(self.t, self.df, np.clip(value, -1e30, 1e30) * self.root_k)


@attrs.frozen(eq=False)
class _StandardizedData:
    """`t` is the pooled one. `samples` are the two independent ones, if there are two."""

    sizes: tuple[int, ...]
    t: Array
    samples: tuple[Moments, ...] = ()

    @property
    def n(self) -> int | tuple[int, ...]:
        return self.sizes if len(self.sizes) > 1 else self.sizes[0]

    @property
    def df(self) -> int:
        return sum(self.sizes) - len(self.sizes)

    @property
    def root_k(self) -> float:
        """Turns the parameter into the noncentrality."""
        return 1 / math.sqrt(sum(1 / size for size in self.sizes))

    @property
    def statistic(self) -> Array:
        return self.t

    @property
    def estimate(self) -> Array:
        return self.t / self.root_k

    @property
    def standard_error(self) -> Array:
        return np.hypot(1, self.t / math.sqrt(2 * self.df)) / self.root_k


@attrs.frozen(eq=False)
class _NoncentralFamily:
    """A position is asinh(t / sqrt(2 df)), whose spread is nearly constant."""

    df: int
    root_k: float
    observed: Array

    def statistic(self, position: Array) -> Array:
        return math.sqrt(2 * self.df) * np.sinh(np.where(np.isinf(position), position, np.clip(position, -100, 100)))

    def distribution(self, value: Array) -> "_Noncentral":
        return _Noncentral(self.df, np.clip(value, -1e30, 1e30) * self.root_k)


@attrs.frozen(eq=False)
class _Noncentral:
    df: int
    noncentrality: Array

    @property
    def centre(self) -> Array:
        return np.arcsinh(self.noncentrality / math.sqrt(2 * self.df))

    @property
    def spread(self) -> Array:
        return np.full_like(self.noncentrality, (2 * self.df) ** -0.5)

    def tails(self, position: Array) -> Tails:
        t = math.sqrt(2 * self.df) * np.sinh(np.minimum(np.maximum(position, -100.0), 100.0))
        return noncentral_t_tails(t, self.df, self.noncentrality)


@attrs.frozen(kw_only=True)
class NormalStandardized(CheckedOptions):
    """A normal mean or difference of means, in standard deviations. For pairs, the standard deviation is that of their
    differences.

    For two samples it is the pooled one, which weighs each variance by its degrees of freedom.

    Parameters
    ----------
    equal_var
        True states that two independent samples share a variance. Otherwise a claim also needs Welch's t.
    paired
        The two samples hold the same subjects in the same order, and their differences are tested.
    """

    name: ClassVar[str] = "normal-standardized"
    parameter: ClassVar[Parameter] = Parameter(
        "standardized difference", "difference", neutral=0.0, units="in standard deviations, not data units"
    )
    draws_summaries: ClassVar[bool] = True

    equal_var: bool | None = None
    paired: bool = False

    @property
    def layout(self) -> Layout:
        return normal_layout(self.paired)

    @property
    def default_approximation(self) -> str | None:
        return None if self.equal_var or self.paired else "robust"

    def for_samples(self, count: int) -> Self:
        """One sample has one spread."""
        return attrs.evolve(self, equal_var=True) if count == 1 else self

    def assumed(self, outcome: Outcome) -> str:
        return normal_in_words(outcome, "data", equal_var=not outcome.problem.uses("robust"))

    def reduce(self, *samples: Array | Summary) -> _StandardizedData:
        if len(samples) == 2 and not self.paired:
            return _reduced([moments(sample) for sample in samples])
        data = compare(samples, paired=self.paired, equal_var=True)
        return _StandardizedData(tuple(np.ravel(data.n or ()).tolist()), data.statistic)

    def robust_pivot(self, data: _StandardizedData) -> Pivot:
        pooled = FamilyPivot(self.exact_family(data))
        return Cautious(pooled, _Welch.of(*data.samples)) if data.samples else pooled

    def exact_family(self, data: _StandardizedData) -> _NoncentralFamily:
        return _NoncentralFamily(data.df, data.root_k, np.arcsinh(data.t / math.sqrt(2 * data.df)))

    def data_at(self, n: tuple[int, ...], position: Array) -> _StandardizedData:
        return _StandardizedData(n, math.sqrt(2 * (sum(n) - len(n))) * np.sinh(position))

    def from_arms(
        self, means: tuple[float, ...], n: tuple[int, ...], nuisance: Mapping[str, Any]
    ) -> tuple[float, Mapping[str, Any]]:
        groups = NormalGroups(n, per_sample("sd", nuisance.get("sd"), n))
        return (means[0] - means[1]) / groups.pooled_sd, nuisance

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float | tuple[float, float] = 1.0,
    ) -> tuple[Array, ...]:
        """The true value `at` is in standard deviations.

        Parameters
        ----------
        sd
            The true standard deviation: one number, or one for each sample. Only their ratio matters.
        """
        groups = NormalGroups(n, per_sample("sd", sd, n))
        return normal_samples(rng, n, size, at * groups.pooled_sd, groups.sds, self.paired)

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: object = 1.0
    ) -> _StandardizedData:
        groups = NormalGroups(n, per_sample("sd", sd, n))
        return _reduced(groups.sample_moments(rng, size, at * groups.pooled_sd))

    def follows_its_family(self, n: tuple[int, ...], *, sd: object = 1.0) -> bool:
        return len(set(per_sample("sd", sd, n))) == 1


def _reduced(samples: list[Moments]) -> _StandardizedData:
    sizes = tuple(sample.n for sample in samples)
    if len(samples) == 1:
        return _StandardizedData(sizes, StudentData.one_sample(samples[0]).statistic)
    return _StandardizedData(sizes, StudentData.two_samples(*samples).statistic, tuple(samples))
