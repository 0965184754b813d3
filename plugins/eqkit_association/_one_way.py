"""The model `one-way`, whose equivalence test is the noncentral F test of Wellek (2010)."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import CheckedOptions, FamilyPivot, Layout, Note, Outcome, Parameter, require
from eqkit.modelling import STATE_EQUAL_VAR, Cautious, NormalGroups, moments, normal_in_words, per_sample
from eqkit.numerics import Array, Tails, noncentral_f_tails, relative_rounding
from eqkit_association._unequal_spreads import UnequalSpreads

# Keeps F within the range of floating point.
_FURTHEST = 600.0
_UNUSUAL = 0.05


@attrs.frozen(eq=False)
class _OneWayData:
    """`observed` is log F. The centred `means` and the `sds` have a column for each sample, where they are known."""

    n: tuple[int, ...]
    observed: Array
    means: Array | None = None
    sds: Array | None = None

    @property
    def df(self) -> tuple[int, int]:
        return _degrees_of_freedom(self.n)

    @property
    def statistic(self) -> Array:
        return np.exp(np.clip(self.observed, -_FURTHEST, _FURTHEST))

    @property
    def estimate(self) -> Array:
        between, within = self.df
        return np.asarray(special.expit(self.observed + math.log(between / within)))

    @property
    def standard_error(self) -> Array:
        spread = _NoncentralF(self.df, self.df[0] * self.statistic).spread
        return self.estimate * (1 - self.estimate) * spread

    def notes(self) -> Iterator[Note]:
        yield Note(
            "The means lie closer together than they usually would even if the true means were equal. That pulls the "
            "interval towards 0, and can shrink it to 0 alone, so do not read its width as the precision of the study.",
            special.fdtr(*self.df, self.statistic) < _UNUSUAL,
        )


def _degrees_of_freedom(n: tuple[int, ...]) -> tuple[int, int]:
    return len(n) - 1, sum(n) - len(n)


@attrs.frozen(eq=False)
class _Family:
    n: tuple[int, ...]
    observed: Array

    def statistic(self, position: Array) -> Array:
        return np.exp(np.where(np.isinf(position), position, np.clip(position, -_FURTHEST, _FURTHEST)))

    def distribution(self, value: Array) -> "_NoncentralF":
        return _NoncentralF(_degrees_of_freedom(self.n), sum(self.n) * value / (1 - value))


@attrs.frozen(eq=False)
class _NoncentralF:
    """The distribution of log F."""

    df: tuple[int, int]
    noncentrality: Array

    @property
    def centre(self) -> Array:
        return np.log1p(self.noncentrality / self.df[0])

    @property
    def spread(self) -> Array:
        between, within = self.df
        mean = between + self.noncentrality
        return np.sqrt(2 * (1 + self.noncentrality / mean) / mean + 2 / within)

    def tails(self, position: Array) -> Tails:
        return noncentral_f_tails(np.exp(np.clip(position, -_FURTHEST, _FURTHEST)), *self.df, self.noncentrality)


@attrs.frozen(kw_only=True)
class OneWay(CheckedOptions):
    """The share of variance between the means of several normal samples. It is called eta squared, and there may be two
    samples or more.

    Give the samples or their summaries. One number as a margin is the largest share that does not matter. The statistic
    is the F of the analysis of variance, and the variance within groups is the pooled one.

    Parameters
    ----------
    equal_var
        True states that the samples share a variance. Otherwise a claim also needs a test that lets them differ.
    """

    name: ClassVar[str] = "one-way"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter(
        "share of variance between groups", "distance", bounds=(0.0, 1.0), units="eta squared"
    )
    layout: ClassVar[Layout] = Layout(samples=(2,), or_more=True, summaries=(Summary,), minimum_beside=1)
    default_test: ClassVar[str] = "tost"

    equal_var: bool | None = None

    @property
    def default_approximation(self) -> str | None:
        return None if self.equal_var else "robust"

    def assumed(self, outcome: Outcome) -> str:
        return normal_in_words(outcome, "data", equal_var=not outcome.problem.uses("robust"))

    def reduce(self, *samples: Array | Summary) -> _OneWayData:
        groups = [moments(sample) for sample in samples]
        n = tuple(group.n for group in groups)
        means = np.column_stack(np.broadcast_arrays(*(group.minus(groups[0]) for group in groups)))
        sds = np.column_stack(np.broadcast_arrays(*(group.sd for group in groups))) * (np.array(n) > 1)
        rounding = np.max(np.broadcast_arrays(*map(_rounding, samples)), axis=0)
        require(
            sds.max(axis=1) > rounding,
            "Every sample is constant, so there is no variation within groups to compare their means with.",
        )
        require(
            np.ptp(means, axis=1) > rounding,
            "The samples all have exactly the same mean, so F is 0, and the p-value would be 0 at any margin and "
            "sample size. That comes of rounding, or of giving one sample twice. Give more digits, or compare the "
            'samples two at a time with the model "normal-difference".',
        )
        return _reduced(n, means, sds)

    def exact_family(self, data: _OneWayData) -> _Family:
        return _Family(data.n, data.observed)

    def robust_pivot(self, data: _OneWayData) -> Cautious:
        assert data.means is not None and data.sds is not None
        require(min(data.n) > 1, f"A sample of one value shows no spread. {STATE_EQUAL_VAR}")
        return Cautious(FamilyPivot(self.exact_family(data)), UnequalSpreads.of(data.n, data.means, data.sds))

    def data_at(self, n: tuple[int, ...], position: Array) -> _OneWayData:
        return _OneWayData(n, position)

    def from_arms(
        self, means: tuple[float, ...], n: tuple[int, ...], nuisance: Mapping[str, Any]
    ) -> tuple[float, Mapping[str, Any]]:
        within = NormalGroups(n, per_sample("sd", nuisance.get("sd"), n)).pooled_sd ** 2
        between = float(np.average(np.subtract(means, np.average(means, weights=n)) ** 2, weights=n))
        return between / (between + within), nuisance

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float | tuple[float, ...] = 1.0
    ) -> tuple[Array, ...]:
        """Draws samples with evenly spaced means. With one spread, any other pattern gives F the same distribution.

        Parameters
        ----------
        sd
            The standard deviation within the samples: one number, or one for each. Only their ratios matter.
        """
        sds = per_sample("sd", sd, n)
        groups = zip(_true_means(n, at, sds), sds, n, strict=True)
        return tuple(rng.normal(mean, spread, (size, count)) for mean, spread, count in groups)

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: object = 1.0
    ) -> _OneWayData:
        sds = per_sample("sd", sd, n)
        sizes = np.array(n, float)
        means = rng.normal(_true_means(n, at, sds), sds / np.sqrt(sizes), (size, len(n)))
        return _reduced(n, means, sds * np.sqrt(rng.chisquare(sizes - 1, (size, len(n))) / (sizes - 1)))

    def follows_its_family(self, n: tuple[int, ...], *, sd: object = 1.0) -> bool:
        return len(set(per_sample("sd", sd, n))) == 1


def _reduced(n: tuple[int, ...], means: Array, sds: Array) -> _OneWayData:
    sizes = np.array(n, float)
    df_between, df_within = _degrees_of_freedom(n)
    means = means - (means @ (sizes / sizes.sum()))[:, None]
    log_f = _log_mean_square(means, sizes / df_between) - _log_mean_square(sds, (sizes - 1) / df_within)
    return _OneWayData(n, log_f, means, sds)


def _true_means(n: tuple[int, ...], at: float, sds: tuple[float, ...]) -> Array:
    steps = np.arange(len(n), dtype=float)
    steps -= np.average(steps, weights=n)
    return np.asarray(
        NormalGroups(n, sds).pooled_sd * steps * math.sqrt(at / (1 - at) / np.average(steps**2, weights=n))
    )


def _rounding(sample: Array | Summary) -> Array:
    """How far the storage of the data may have moved their mean."""
    if isinstance(sample, Summary):
        return np.array([math.ulp(sample.mean)])
    return np.asarray(relative_rounding(sample) * np.abs(sample).max(axis=1))


def _log_mean_square(values: Array, weights: Array) -> Array:
    """Scaled first, since the squares of very large or very small data would overflow or underflow."""
    scale = np.abs(values).max(axis=1)
    return np.asarray(2 * np.log(scale) + np.log((values / scale[:, None]) ** 2 @ weights))
