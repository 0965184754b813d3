"""The model `one-way`, whose equivalence test is the noncentral F test of Wellek (2010)."""

import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Summary
from eqkit.interfaces import Layout, Note, Parameter, as_number, require
from eqkit.modelling import moments
from eqkit.numerics import Array, Tails, noncentral_f_tails, relative_rounding

# Keeps F within the range of floating point.
_FURTHEST = 600.0
_UNUSUAL = 0.05
# The standard deviations are called unequal from this ratio on, if chance does not explain it.
_UNEQUAL = 2.0


@attrs.frozen(eq=False)
class _OneWayData:
    """`observed` is log F. `sds` has a column for each sample, where they are known."""

    n: tuple[int, ...]
    observed: Array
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
        if self.sds is not None:
            yield _unequal_spread(np.array(self.n), self.sds)


def _degrees_of_freedom(n: tuple[int, ...]) -> tuple[int, int]:
    return len(n) - 1, sum(n) - len(n)


def _unequal_spread(n: Array, sds: Array) -> Note:
    """By Bartlett's (1937) test at 1%, among the samples that have a standard deviation."""
    df, sds = n[n > 1] - 1, sds[:, n > 1]
    count, variances = len(df), (sds / sds.max(axis=1, keepdims=True)) ** 2
    with np.errstate(divide="ignore"):
        statistic = df.sum() * np.log(variances @ df / df.sum()) - np.log(variances) @ df
    statistic /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * max(count - 1, 1))
    return Note(
        "The samples' standard deviations differ by more than a factor of 2, and by more than chance explains. "
        "The model assumes that they are equal, so its p-value and interval may be wrong.",
        (variances.min(axis=1) < _UNEQUAL**-2) & (special.chdtrc(count - 1, statistic) < 0.01),
    )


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


@attrs.frozen
class OneWay:
    """The share of variance between the means of several normal samples. It is called eta squared, and there may be two
    samples or more.

    The samples, or their summaries, have one standard deviation in common. One number as a margin is the largest
    share that does not matter. The statistic is the F of the analysis of variance.
    """

    name: ClassVar[str] = "one-way"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter(
        "share of variance between groups", "distance", bounds=(0.0, 1.0), units="eta squared"
    )
    layout: ClassVar[Layout] = Layout(samples=(2,), or_more=True, summaries=(Summary,), minimum_beside=1)
    default_test: ClassVar[str] = "tost"

    def reduce(self, *samples: Array | Summary) -> _OneWayData:
        groups = [moments(sample) for sample in samples]
        n = tuple(group.n for group in groups)
        sizes, (df_between, df_within) = np.array(n, float), _degrees_of_freedom(n)
        means = np.column_stack(np.broadcast_arrays(*(group.minus(groups[0]) for group in groups)))
        sds = np.column_stack(np.broadcast_arrays(*(group.sd for group in groups))) * (sizes > 1)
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
        means -= (means @ (sizes / sizes.sum()))[:, None]
        log_f = _log_mean_square(means, sizes / df_between) - _log_mean_square(sds, (sizes - 1) / df_within)
        return _OneWayData(n, log_f, sds)

    def exact_family(self, data: _OneWayData) -> _Family:
        return _Family(data.n, data.observed)

    def data_at(self, n: tuple[int, ...], position: Array) -> _OneWayData:
        return _OneWayData(n, position)

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float = 1.0
    ) -> tuple[Array, ...]:
        """Draws samples with evenly spaced means. Any other pattern gives F the same distribution.

        Parameters
        ----------
        sd
            The standard deviation within each sample, on which the power does not depend.
        """
        sd, steps = as_number("sd", sd, above=0), np.arange(len(n), dtype=float)
        steps -= np.average(steps, weights=n)
        means = sd * steps * math.sqrt(at / (1 - at) / np.average(steps**2, weights=n))
        return tuple(rng.normal(mean, sd, (size, count)) for mean, count in zip(means, n, strict=True))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float = 1.0
    ) -> _OneWayData:
        as_number("sd", sd, above=0)
        return _OneWayData(n, np.log(rng.noncentral_f(*_degrees_of_freedom(n), sum(n) * at / (1 - at), size)))


def _rounding(sample: Array | Summary) -> Array:
    """How far the storage of the data may have moved their mean."""
    if isinstance(sample, Summary):
        return np.array([math.ulp(sample.mean)])
    return np.asarray(relative_rounding(sample) * np.abs(sample).max(axis=1))


def _log_mean_square(values: Array, weights: Array) -> Array:
    """Scaled first, since the squares of very large or very small data would overflow or underflow."""
    scale = np.abs(values).max(axis=1)
    return np.asarray(2 * np.log(scale) + np.log((values / scale[:, None]) ** 2 @ weights))
