"""A difference of proportions in pairs, by the score test of Tango (1998). Only pairs that disagree are counted."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from eqkit import Counts, InputError
from eqkit.interfaces import Layout, Note, require
from eqkit.numerics import Array, Index, Mask
from eqkit_everyday._counts import Further, likely_successes
from eqkit_everyday._scores import (
    MOST_OUTCOMES,
    MOST_VARIANCE,
    Grid,
    Scored,
    as_chance,
    is_ample,
    listed,
    shortcut_in_words,
    sparse_note,
    standardized,
)
from eqkit_everyday.unconditional._paired import PairedSpace
from eqkit_everyday.unconditional._space import binomial_chances

PAIRS = Layout(samples=(2,), paired=True, binary=True)


@attrs.frozen(eq=False)
class Disagreements:
    """The pairs with a success only in the first sample, and only in the second.

    The statistic is the score for a difference of 0, which without the correction is McNemar's.
    """

    n: int
    first: Array
    second: Array
    correction: bool
    is_planned: bool = False

    # Each pair is one trial, so there is no dispersion to see.
    excess: ClassVar[None] = None

    @property
    def estimate(self) -> Array:
        return (self.first - self.second) / self.n

    @property
    def standard_error(self) -> Array:
        return np.sqrt(np.maximum((self.first + self.second) / self.n - self.estimate**2, 0.0) / self.n)

    @property
    def statistic(self) -> Array:
        return self.score(np.zeros(1))

    @property
    def is_ample(self) -> Mask:
        differing = self.first + self.second
        return is_ample(differing * (1 - differing / self.n), self.is_planned)

    def space(self, value: Array) -> PairedSpace:
        return PairedSpace.of(self, value)

    def exchanged(self) -> "Disagreements":
        return attrs.evolve(self, first=self.second, second=self.first)

    def scarcity(self) -> Iterator[Note]:
        yield sparse_note("few pairs whose outcomes differ", (self.first + self.second) / 2)

    def score(self, value: Array) -> Array:
        # With the samples exchanged where the difference is negative, no term of the variance cancels another.
        delta = np.abs(value)
        ahead = np.where(value < 0, self.second, self.first) / self.n
        behind = np.where(value < 0, self.first, self.second) / self.n
        # The constrained chance q of falling behind solves 2 q^2 + b q - c = 0.
        b, c = (2 - ahead + behind) * delta - ahead - behind, behind * delta * (1 - delta)
        root = np.sqrt(b * b + 8 * c)
        with np.errstate(divide="ignore", invalid="ignore"):
            q = np.where(b > 0, 2 * c / (b + root), (root - b) / 4)
        return standardized(self.estimate - value, (2 * q + delta * (1 - delta)) / (self.n - self.correction))


@attrs.frozen
class Pairs:
    """Reads and plans pairs."""

    correction: bool

    def reduce(self, x: Array | Counts, y: Array | Counts, total: Further) -> Disagreements:
        first, second = np.asarray(x), np.asarray(y)
        for sample in (first, second):
            require(
                (sample == 0) | (sample == 1),
                "The outcomes of pairs must be 0 or 1. For a 2x2 table, give a row for each of its four cells as "
                "data=, and name the column of their counts with frequency=.",
            )
        ahead, behind = (first > second).sum(axis=1, dtype=float), (first < second).sum(axis=1, dtype=float)
        return Disagreements(first.shape[1], ahead, behind, self.correction)

    def outcome_grid(self, n: tuple[int, ...], at: float, *, discordant: float) -> Grid | None:
        size = n[0]
        ahead, behind, agreeing = _chances(at, discordant)
        if max(size * ahead * (1 - ahead), size * behind * (1 - behind)) > MOST_VARIANCE:
            return None
        first, _ = likely_successes(size, ahead)
        second, of_second = likely_successes(size, behind)
        if len(first) * len(second) > MOST_OUTCOMES:
            return None
        # Given the second count, the first is binomial among the pairs that are left.
        left = size - second
        share = np.full((len(left), 1), ahead / max(ahead + agreeing, 1e-300))
        of_first = binomial_chances(left, share, 1 - share, np.tile(first, (len(left), 1)))[:, 0]

        def data_at(rows: Index, columns: Index) -> Disagreements:
            return self._data(size, np.minimum(first[rows], left[columns]), second[columns])

        return data_at, of_first, of_second

    def outcomes(self, n: tuple[int, ...], at: float, *, discordant: float) -> tuple[Scored, Array] | None:
        return listed(self.outcome_grid(n, at, discordant=discordant))

    def power_approximation(self, n: tuple[int, ...], at: float, *, discordant: float) -> str | None:
        agreeing = _chances(at, discordant)[2]
        return shortcut_in_words(n[0] * agreeing * (1 - agreeing))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, discordant: float
    ) -> Disagreements:
        first, second, _ = rng.multinomial(n[0], _chances(at, discordant), size).T
        return self._data(n[0], first, second)

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, discordant: float
    ) -> tuple[Array, ...]:
        """The sample size n counts the pairs.

        Parameters
        ----------
        discordant
            The chance that the two outcomes of a pair differ.
        """
        # Half of the pairs that agree are successes. The test does not depend on that share.
        first, second, agreeing = _chances(at, discordant)
        draws = rng.random((size, n[0]))
        both = draws >= 1 - agreeing / 2
        only_first = draws < first
        only_second = ~only_first & (draws < first + second)
        return (only_first | both).astype(float), (only_second | both).astype(float)

    def _data(self, n: int, first: Array, second: Array) -> Disagreements:
        return Disagreements(n, first.astype(float), second.astype(float), self.correction, is_planned=True)


def _chances(difference: float, discordant: float) -> tuple[float, float, float]:
    """Of a success only in the first sample, of one only in the second, and of agreement."""
    differing = as_chance("discordant", discordant)
    if differing < abs(difference) - 1e-12:
        raise InputError(
            f"A difference of {difference:g} needs at least that share of pairs whose outcomes differ, "
            f"so discordant cannot be {differing:g}."
        )
    first = min(max((differing + difference) / 2, 0.0), differing)
    return first, differing - first, 1 - differing
