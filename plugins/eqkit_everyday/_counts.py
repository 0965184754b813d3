"""What the models of counts share: reading them, and spreading a count's probability over its cell."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import special

from eqkit import Counts, InputError
from eqkit.interfaces import Column, Layout, Note, require
from eqkit.modelling import ExcessVariance
from eqkit.numerics import Array, Index, Mask, Tails

SAMPLED_TOTALS = "an average over a spread of the likely totals, not all of them; good to about 0.001"

# Past this standard deviation the total of two counts has over 1,000 likely values, and is all but normal.
_MOST_LISTED_SD = 65.0
_SAMPLED = 200
# Not far past this, floating point cannot tell a count from the edges of its cell.
_LARGEST_COUNT = 10**15


Further: TypeAlias = tuple[Array | None, ...]
Trials: TypeAlias = int | Index
NOT_GIVEN: Further = (None, None)

TOTAL = Column(
    "total",
    "the column of each row's number of trials",
    is_size=True,
    hints=("totals", "trials", "n", "size", "tested"),
)
EXPOSURE = Column(
    "exposure",
    "the column of each row's exposure, such as its time at risk",
    hints=("time", "years", "months", "weeks", "days", "hours", "pyears", "py", "population", "service", "followup"),
)


# These models hold a number of trials for each data set, so those with different totals are reduced together.
TWO_SAMPLES = Layout(
    samples=(2,), summaries=(Counts,), minimum=1, binary=True, columns=(attrs.evolve(TOTAL, is_size=False),)
)


def two_samples(x: Array | Counts, y: Array | Counts, total: Further) -> tuple[tuple[Trials, Trials], Array, Array]:
    """The trials of both samples, and the successes of each."""
    (first, n1), (second, n2) = successes(x, total[0]), successes(y, total[1])
    first, second = np.broadcast_arrays(first, second)
    return (n1, n2), first, second


def successes(sample: Array | Counts, totals: Array | None = None) -> tuple[Array, Trials]:
    """The successes and the trials of each data set. Without `totals`, each row is one trial.

    The trials are one number where all data sets have the same.
    """
    if isinstance(sample, Counts):
        if not isinstance(sample.total, int) or sample.events > sample.total:
            raise InputError(
                f"{sample} cannot be successes and trials: the total must be a whole number, and no smaller."
            )
        check_size(sample.total)
        return np.array([float(sample.events)]), sample.total
    if totals is None:
        require(
            (sample == 0) | (sample == 1),
            "The observations must be 0 or 1. For totals, pass eqkit.Counts(events, total), or name a table's column "
            "of trials with total=.",
        )
        return sample.sum(axis=1), sample.shape[1]
    require(_are_counts(totals), "The totals must be numbers of trials: whole and not negative.")
    require(_are_counts(sample), "With totals, the observations must be numbers of successes, not shares of them.")
    require(sample <= totals, "A row has more successes than its total.")
    require(totals.any(axis=1), "A sample has no trials: its totals are all 0.")
    trials = totals.sum(axis=1)
    check_size(trials.max())
    return sample.sum(axis=1), int(trials[0]) if (trials == trials[0]).all() else trials.astype(np.intp)


def events(sample: Array | Counts, exposures: Array | None = None) -> tuple[Array, Array | float]:
    """The number of events in each data set, and the exposure: one unit for each row without `exposures`."""
    if isinstance(sample, Counts):
        check_size(sample.events)
        return np.array([float(sample.events)]), sample.total
    require(_are_counts(sample), "The observations must be counts: whole and not negative.")
    totals = sample.sum(axis=1)
    check_size(totals.max(initial=0))
    if exposures is None:
        return totals, sample.shape[1]
    require(exposures >= 0, "An exposure is negative. Give the exposures themselves, not their logs.")
    require((exposures > 0) | (sample == 0), "A row has events but an exposure of 0.")
    require(exposures.any(axis=1), "A sample has no exposure at all.")
    return totals, exposures.sum(axis=1)


def _are_counts(values: Array) -> Mask:
    return np.asarray((values >= 0) & (values == np.round(values)))


def check_size(count: float) -> None:
    if count > _LARGEST_COUNT:
        raise InputError(f"A count may be at most {_LARGEST_COUNT:,}, not {count:,.0f}.")


def binomial_counts(rng: np.random.Generator, n: tuple[int, ...], size: int, *chances: float) -> tuple[Array, ...]:
    return tuple(rng.binomial(count, chance, size).astype(float) for count, chance in zip(n, chances, strict=True))


def bernoulli_samples(rng: np.random.Generator, n: tuple[int, ...], size: int, *chances: float) -> tuple[Array, ...]:
    return tuple((rng.random((size, count)) < chance).astype(float) for count, chance in zip(n, chances, strict=True))


def likely_counts(mean: float, most: float, cdf: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The counts that hold all but a negligible part of a binomial or Poisson variable, with their chances."""
    reach = 8 * np.sqrt(mean * (1 - mean / most)) + 20
    counts = np.arange(max(np.floor(mean - reach), 0), min(np.ceil(mean + reach), most) + 1)
    chances = np.diff(cdf(counts), prepend=0.0)
    return counts[chances > 1e-14], chances[chances > 1e-14]


def sampled_totals(mean: float, variance: float) -> tuple[Array, Array] | None:
    """Some totals, with weights, to stand for all the likely ones; None where those are few enough to list."""
    sd = variance**0.5
    if sd <= _MOST_LISTED_SD:
        return None
    # Uneven steps keep the totals from falling in step with the teeth of the conditional power.
    places = np.arange(_SAMPLED)
    scores = 10 * (places + places**2 * (5**0.5 - 1) / 2 % 1) / _SAMPLED - 5
    weights = np.exp(-(scores**2) / 2)
    return np.round(mean + sd * scores), weights / weights.sum()


def likely_successes(trials: int, chance: float) -> tuple[Array, Array]:
    return likely_counts(trials * chance, trials, lambda k: binomial_tails(k, trials, chance, 1 - chance)[0])


def binomial_tails(k: Array, trials: Any, chance: Any, complement: Any) -> tuple[Array, Array]:
    """P(X <= k) and P(X > k), each to full relative accuracy."""
    inside = (k >= 0) & (k < trials)
    a, b = np.where(inside, k + 1, 1.0), np.where(inside, trials - k, 1.0)
    # Only the smaller of the two chances is known to full relative accuracy.
    rare = chance < complement
    a, b, x = np.where(rare, a, b), np.where(rare, b, a), np.minimum(chance, complement)
    first = special.betainc(a, b, x)
    # The complement's own function is far slower, so it is used only where subtraction would lose digits.
    second, small = 1 - first, first > 0.99
    second[small] = special.betaincc(*(each[small] for each in np.broadcast_arrays(a, b, x)))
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
    own_notes: tuple[Note, ...] = ()
    excess: ExcessVariance | None = None

    @property
    def statistic(self) -> Array:
        return self.first

    def notes(self) -> Iterator[Note]:
        yield from self.own_notes
        yield undefined_ratio_note(self.estimate)


def undefined_ratio_note(estimate: Array) -> Note:
    return Note("The counts say nothing about the ratio, so the estimate is undefined (NaN).", np.isnan(estimate))
