"""The possible outcomes of two proportions, as a table in which the score rises down each column."""

from typing import Protocol, Self

import numpy as np
from scipy import special

from eqkit.interfaces import Interval
from eqkit.numerics import Array, Mask

# A count lies further than this from its mean with a chance below 1e-10.
_LIKELY_SDS, _LIKELY_COUNTS = 6.5, 12


class Space(Protocol):
    """The outcomes of a batch of data sets, each at one value of the parameter. Every array starts with their axis.

    A *place*, from 0 to 1, says where the nuisance proportion lies in the range that the value leaves it.
    """

    @property
    def design(self) -> Array:
        """A row of figures that is the same for data sets with the same outcomes and value. It starts with N."""

    @property
    def observed(self) -> tuple[Array, Array]:
        """The row and the column of the data."""

    def plausible(self, risk: float) -> Interval[Array]:
        """The places in the confidence set. They may lie beyond 0 and 1, and be reversed if there are none."""

    def likely_columns(self, places: Interval[Array]) -> Interval[Array]:
        """The first and the last column that these places give any chance."""

    def likely_rows(self, columns: Array, places: Interval[Array]) -> Interval[Array]:
        """The same for the rows, for each of the `columns`."""

    def scores(self, rows: Array, columns: Array) -> Array:
        """Those of one outcome for each data set, or of many for one."""

    def chance_from(self, starts: Array, columns: Array, places: Array) -> Array:
        """For each of the `places`, that of the outcomes in these `columns` from the rows `starts` on."""

    def chances(self, rows: Array, columns: Array, places: Array) -> Array:
        """For one data set: that of each of some outcomes, with a row for each place."""


class Tabled(Protocol):
    """A reduction that the exact test can take."""

    @property
    def estimate(self) -> Array: ...

    @property
    def is_ample(self) -> Mask:
        """Where the counts are so large that the score is normal."""

    @property
    def is_planned(self) -> bool:
        """Whether only the decision is wanted."""

    def score(self, value: Array) -> Array: ...

    def space(self, value: Array) -> Space: ...

    def exchanged(self) -> Self: ...


def clopper_pearson(successes: Array, trials: Array, risk: float) -> Interval[Array]:
    low = special.betaincinv(np.maximum(successes, 1), trials - successes + 1, risk / 2)
    high = special.betainccinv(successes + 1, np.maximum(trials - successes, 1), risk / 2)
    return Interval(np.where(successes > 0, low, 0.0), np.where(successes < trials, high, 1.0))


def likely_counts(trials: Array, *chances: Array) -> Interval[Array]:
    """The range that holds a binomial count, at any chance between these."""
    means = trials * np.array(chances)
    reach = _LIKELY_SDS * np.sqrt(np.maximum(means * (1 - means / trials), 0.0)) + _LIKELY_COUNTS
    return Interval(
        np.floor(means - reach).min(axis=0).clip(min=0), np.minimum(np.ceil(means + reach).max(axis=0), trials)
    )


def binomial_chances(trials: Array, chance: Array, complement: Array, counts: Array) -> Array:
    """Those of consecutive `counts` that hold all the chance, in the shape (data sets, places, counts).

    Each follows from the one before, which stays accurate for any number of trials.
    """
    with np.errstate(divide="ignore"):
        steps = np.log((trials[:, None] - counts + 1).clip(min=0) / counts.clip(min=1))
    steps[:, 0] = 0
    log_odds = np.log(chance.clip(min=1e-300)) - np.log(complement.clip(min=1e-300))
    logs = log_odds[:, :, None] * np.arange(counts.shape[1])
    logs += steps.cumsum(axis=1)[:, None]
    logs -= logs.max(axis=2, keepdims=True)
    # Raising the least of them keeps the exponentials clear of underflow, where they are slow.
    chances = np.exp(np.maximum(logs, -300.0, out=logs), out=logs)
    chances /= chances.sum(axis=2, keepdims=True)
    return np.asarray(chances)


def binomial_upper_tail(start: Array, trials: Array, chance: Array) -> Array:
    """P(X >= start)."""
    inside = special.betainc(start.clip(min=1), (trials - start + 1).clip(min=1), chance.clip(0, 1))
    return np.where(start <= 0, 1.0, np.where(start > trials, 0.0, inside))
