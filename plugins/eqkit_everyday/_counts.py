"""What the models of counts share: reading them, and spreading a count's probability over its cell."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np
from scipy import special

from eqkit import Counts, InputError
from eqkit.interfaces import Note, require
from eqkit.numerics import Array, Tails


def successes(sample: Array | Counts) -> tuple[Array, int]:
    """The number of ones in each data set, and the number of trials."""
    if isinstance(sample, Counts):
        if not isinstance(sample.total, int) or sample.events > sample.total:
            raise InputError(
                f"{sample} cannot be successes and trials: the total must be a whole number, and no smaller."
            )
        return np.array([float(sample.events)]), sample.total
    require(
        (sample == 0) | (sample == 1), "The observations must be 0 or 1. For totals, pass eqkit.Counts(events, total)."
    )
    return sample.sum(axis=1), sample.shape[1]


def events(sample: Array | Counts) -> tuple[Array, float]:
    """The number of events in each data set, and the exposure: one unit for each observation."""
    if isinstance(sample, Counts):
        return np.array([float(sample.events)]), sample.total
    require((sample >= 0) & (sample == np.round(sample)), "The observations must be counts: whole and not negative.")
    return sample.sum(axis=1), sample.shape[1]


def bernoulli_samples(rng: np.random.Generator, n: tuple[int, ...], size: int, *chances: float) -> tuple[Array, ...]:
    return tuple((rng.random((size, count)) < chance).astype(float) for count, chance in zip(n, chances, strict=True))


def likely_counts(mean: float, most: float, cdf: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The counts that hold all but a negligible part of a binomial or Poisson variable, with their chances."""
    reach = 8 * np.sqrt(mean * (1 - mean / most)) + 20
    counts = np.arange(max(np.floor(mean - reach), 0), min(np.ceil(mean + reach), most) + 1)
    chances = np.diff(cdf(counts), prepend=0.0)
    return counts[chances > 1e-14], chances[chances > 1e-14]


def likely_successes(trials: int, chance: float) -> tuple[Array, Array]:
    return likely_counts(trials * chance, trials, lambda k: binomial_tails(k, trials, chance, 1 - chance)[0])


def binomial_tails(k: Array, trials: Any, chance: Any, complement: Any) -> tuple[Array, Array]:
    """P(X <= k) and P(X > k), each computed directly."""
    inside = (k >= 0) & (k < trials)
    a, b = np.where(inside, k + 1, 1.0), np.where(inside, trials - k, 1.0)
    # Only the smaller of the two chances is known to full relative accuracy.
    rare = chance < complement
    a, b, x = np.where(rare, a, b), np.where(rare, b, a), np.minimum(chance, complement)
    first, second = special.betainc(a, b, x), special.betaincc(a, b, x)
    lower, upper = np.where(rare, second, first), np.where(rare, first, second)
    return np.where(inside, lower, k >= 0), np.where(inside, upper, k < 0)


def spread_over_cells(position: Array, split: Callable[[Array], tuple[Array, Array]]) -> Tails:
    """The tails of a count plus uniform noise, where ``split(k)`` gives P(X <= k) and P(X > k)."""
    position = np.clip(position, -2.0, 2.0**53)
    count = np.floor(position + 0.5)
    share = position + 0.5 - count
    lower, upper = split(count - 1)
    if share.any():
        lower, upper = (
            (1 - share) * before + share * after for before, after in zip((lower, upper), split(count), strict=True)
        )
    return Tails.from_probabilities(lower, upper)


@attrs.frozen(eq=False)
class TwoCounts:
    """The events of two samples, and their totals. The statistic is the first count."""

    n: tuple[Any, Any]
    first: Array
    second: Array
    estimate: Array
    standard_error: Array

    @property
    def statistic(self) -> Array:
        return self.first

    def notes(self) -> Iterator[Note]:
        yield Note(
            "The counts say nothing about the ratio, so the estimate is undefined (NaN).", np.isnan(self.estimate)
        )
