"""The outcomes of pairs."""

from typing import TYPE_CHECKING

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Interval
from eqkit.numerics import Array
from eqkit_everyday.unconditional._space import binomial_chances, binomial_upper_tail, clopper_pearson, likely_counts

if TYPE_CHECKING:
    from eqkit_everyday._paired_proportions import Disagreements


@attrs.frozen(eq=False)
class PairedSpace:
    """A column for each number of pairs that differ, and a row for how many of those favour the first sample."""

    data: "Disagreements"
    value: Array

    @staticmethod
    def of(data: "Disagreements", value: Array) -> "PairedSpace":
        first, second, value = np.broadcast_arrays(data.first, data.second, value)
        return PairedSpace(attrs.evolve(data, first=first, second=second), value)

    @property
    def design(self) -> Array:
        return np.column_stack([self._pairs, self.value])

    @property
    def observed(self) -> tuple[Array, Array]:
        return self.data.first, self.data.first + self.data.second

    def plausible(self, risk: float) -> Interval[Array]:
        """Where the chance that a pair differs lies in its interval."""
        least = np.abs(self.value)
        ends = np.array(clopper_pearson(self.observed[1], self._pairs, risk))
        return Interval(*(ends - least) / np.maximum(1 - least, 1e-300))

    def likely_columns(self, places: Interval[Array]) -> Interval[Array]:
        return likely_counts(self._pairs, *self._shares(np.column_stack(places))[0].T)

    def likely_rows(self, columns: Array, places: Interval[Array]) -> Interval[Array]:
        return Interval(0 * columns, columns)

    def scores(self, rows: Array, columns: Array) -> Array:
        # Columns past the last only pad a batch, and have no chance.
        second = np.minimum(columns - rows, self.data.n - np.minimum(rows, self.data.n))
        return attrs.evolve(self.data, first=np.minimum(rows, self.data.n), second=second).score(self.value)

    def chance_from(self, starts: Array, columns: Array, places: Array) -> Array:
        """One more differing pair raises the start by 0 or 1, so each column's tail follows from the one before."""
        differing, favouring = self._shares(places)
        favouring = favouring[:, :, None]
        stays = starts[:, 1:] == starts[:, :-1]
        # The tail gains the row below the start if that stays, and else loses a part of the start's own row.
        edge = _binomial_chance((starts[:, :-1] - stays)[:, None], columns[:, None, :-1], favouring)
        changes = edge * np.where(stays[:, None], favouring, favouring - 1)
        first = binomial_upper_tail(starts[:, None, :1], columns[:, None, :1], favouring)
        tails = np.concatenate([first, changes], axis=2).cumsum(axis=2).clip(0, 1)
        of_columns = binomial_chances(self._pairs, differing, 1 - differing, columns)
        return np.asarray(np.einsum("bpc,bpc->bp", tails, of_columns))

    def chances(self, rows: Array, columns: Array, places: Array) -> Array:
        """They are trinomial, so each outcome's log chance is linear in its three counts."""
        differing, favouring = (each[0] for each in self._shares(places))
        counts = np.array([rows, columns - rows, self.data.n - columns])
        chances = np.column_stack([differing * favouring, differing * (1 - favouring), 1 - differing])
        logs = (
            np.log(chances.clip(min=1e-300)) @ counts + _log_choose(self.data.n, columns) + _log_choose(columns, rows)
        )
        return np.asarray(np.exp(np.maximum(logs, -300.0)))

    @property
    def _pairs(self) -> Array:
        return np.full(len(self.value), float(self.data.n))

    def _shares(self, places: Array) -> tuple[Array, Array]:
        """The chance that a pair differs, and that such a pair favours the first sample."""
        value = self.value[:, None]
        differing = (np.abs(value) + (1 - np.abs(value)) * places).clip(0, 1)
        return differing, (0.5 + 0.5 * value / np.maximum(differing, 1e-300)).clip(0, 1)


def _log_choose(trials: Array | float, count: Array) -> Array:
    return np.asarray(-np.log1p(trials) - special.betaln(count + 1, trials - count + 1))


def _binomial_chance(count: Array, trials: Array, chance: Array) -> Array:
    is_possible = (count >= 0) & (count <= trials)
    count = np.clip(count, 0, trials)
    logs = count * np.log(chance.clip(min=1e-300)) + (trials - count) * np.log((1 - chance).clip(min=1e-300))
    return np.asarray(np.exp(np.maximum(logs + _log_choose(trials, count), -300.0)) * is_possible)
