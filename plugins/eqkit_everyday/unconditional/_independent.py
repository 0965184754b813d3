"""The outcomes of two independent samples."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from eqkit.interfaces import Interval
from eqkit.numerics import Array, Mask
from eqkit_everyday.unconditional._space import binomial_chances, binomial_upper_tail, clopper_pearson, likely_counts

if TYPE_CHECKING:
    from eqkit_everyday._scores import TwoProportions

# With so many times more likely rows than columns, a tail for each column is cheaper than a chance for each row.
_LONG_COLUMNS = 8


@attrs.frozen(eq=False)
class IndependentSpace:
    """The rows count the first sample's successes, and the columns the second's.

    Time grows with the likely columns. So where the second count varies more, the table `is_turned`: the rows then
    count the second sample's failures, and the columns the first's successes.
    """

    data: "TwoProportions"
    value: Array
    first_trials: Array
    second_trials: Array
    is_turned: Mask

    @staticmethod
    def of(data: "TwoProportions", value: Array) -> "IndependentSpace":
        x1, x2, n1, n2, value = np.broadcast_arrays(data.first, data.second, *data.trials, value)
        data = attrs.evolve(data, trials=(n1, n2), first=x1, second=x2, excess=None)
        return IndependentSpace(data, value, 1.0 * n1, 1.0 * n2, x2 * (1 - x2 / n2) > 2 * x1 * (1 - x1 / n1) + 10)

    @property
    def design(self) -> Array:
        return np.column_stack([self.first_trials + self.second_trials, self.first_trials, self.value])

    @property
    def observed(self) -> tuple[Array, Array]:
        first, second = self.data.first, self.data.second
        return self._either(first, self.second_trials - second), self._either(second, first)

    def plausible(self, risk: float) -> Interval[Array]:
        """Where both chances lie in their own intervals. Each is a line in the place."""
        starts, ends = (self.data.chances_at(self.value, np.array(place)) for place in (0.0, 1.0))
        samples = (self.data.first, self.first_trials), (self.data.second, self.second_trials)
        with np.errstate(over="ignore"):
            first, second = (
                (np.array(clopper_pearson(*sample, risk / 2)) - start) / np.maximum(end - start, 1e-300)
                for sample, start, end in zip(samples, starts, ends, strict=True)
            )
        return Interval(np.maximum(first[0], second[0]), np.minimum(first[1], second[1]))

    def likely_columns(self, places: Interval[Array]) -> Interval[Array]:
        return likely_counts(self._column_trials, *self._column_chances(np.column_stack(places))[0].T)

    def likely_rows(self, columns: Array, places: Interval[Array]) -> Interval[Array]:
        first, last = likely_counts(self._row_trials, *self._row_chances(np.column_stack(places))[0].T)
        return Interval(first[:, None] + 0 * columns, last[:, None] + 0 * columns)

    def scores(self, rows: Array, columns: Array) -> Array:
        columns = np.minimum(columns, self._column_trials)
        first = self._either(rows, columns)
        second = self._either(columns, self.second_trials - rows)
        return attrs.evolve(self.data, first=first, second=second).score(self.value)

    def chance_from(self, starts: Array, columns: Array, places: Array) -> Array:
        chance, complement = self._row_chances(places)
        first, last = likely_counts(self._row_trials, chance[:, 0], chance[:, -1])
        height = int((last - first).max()) + 2
        if height > _LONG_COLUMNS * columns.shape[1]:
            tails = binomial_upper_tail(starts[:, None], self._row_trials[:, None, None], chance[:, :, None])
        else:
            of_rows = binomial_chances(self._row_trials, chance, complement, first[:, None] + np.arange(height))
            # Summed from the last row up, so that a small tail keeps its digits.
            from_last = (height - 1 - (starts - first[:, None])).clip(0, height - 1).astype(np.intp)
            tails = np.take_along_axis(of_rows[:, :, ::-1].cumsum(axis=2), from_last[:, None], axis=2)
        of_columns = binomial_chances(self._column_trials, *self._column_chances(places), columns)
        return np.asarray(np.einsum("bpc,bpc->bp", tails, of_columns))

    def chances(self, rows: Array, columns: Array, places: Array) -> Array:
        of_rows = _of_counts(self._row_trials, *self._row_chances(places), rows)
        return of_rows * _of_counts(self._column_trials, *self._column_chances(places), columns)

    @property
    def _row_trials(self) -> Array:
        return self._either(self.first_trials, self.second_trials)

    @property
    def _column_trials(self) -> Array:
        return self._either(self.second_trials, self.first_trials)

    def _row_chances(self, places: Array) -> tuple[Array, Array]:
        """The chance of what a row counts, and its complement."""
        first, second = self.data.chances_at(self.value[:, None], places)
        is_turned = self.is_turned[:, None]
        return np.where(is_turned, 1 - second, first), np.where(is_turned, second, 1 - first)

    def _column_chances(self, places: Array) -> tuple[Array, Array]:
        first, second = self.data.chances_at(self.value[:, None], places)
        chance = np.where(self.is_turned[:, None], first, second)
        return chance, 1 - chance

    def _either(self, usual: Array, turned: Array) -> Array:
        return np.where(self.is_turned, turned, usual)


def _of_counts(trials: Array, chance: Array, complement: Array, counts: Array) -> Array:
    """For one data set, the chances of some counts."""
    likely = likely_counts(trials, chance[:, 0], chance[:, -1])
    first = counts.min(initial=likely.low[0])
    last = counts.max(initial=likely.high[0])
    every = binomial_chances(trials, chance, complement, np.arange(first, last + 1)[None])[0]
    return np.asarray(every[:, (counts - first).astype(np.intp)])
