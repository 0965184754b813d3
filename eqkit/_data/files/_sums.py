"""How closely a row's numbers equal the sums or the means of other rows."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from eqkit._data.files._grid import Cells
from eqkit._data.files._numbers import Spelling
from eqkit.numerics import Array, Index, Mask


class Sums(NamedTuple):
    """A row of `values` for each column of a table. `slack` is half a unit in the last digit that each shows."""

    values: Array
    slack: Array

    @staticmethod
    def of(columns: Sequence[Cells]) -> "Sums":
        values, slack = np.full((2, len(columns), len(columns[0])), np.nan)
        for place, column in enumerate(columns):
            for index, cell in enumerate(column):
                digits = cell if cell.replace(".", "", 1).isdecimal() else Spelling.of(cell).digits
                # The last sign is taken for the decimal mark. A slip here can only hide a summary.
                *whole, last = digits.replace(" ", "").replace(",", ".").split(".")
                with suppress(ValueError):
                    values[place, index] = float(f"{''.join(whole)}.{last}" if whole else last)
                    slack[place, index] = 0.5 * 10.0 ** -min(len(last) if whole else 0, 12)
        return Sums(np.where(np.abs(values) < 1e150, values, np.nan), slack)

    def have_more_digits(self) -> Mask:
        """A mean that a spreadsheet has saved as text is seldom rounded like the data."""
        usual = np.quantile(np.nan_to_num(self.slack, nan=1), 0.25, axis=1, method="higher", keepdims=True)
        return np.array((self.slack < usual / 50).any(axis=0))

    def chance(self, index: int, rows: Index) -> float:
        """That a row of data would equal the sums or the means of these rows as closely as this one does."""
        chances = [self._chance(index, rows, statistic) for statistic in (np.sum, np.mean, _geometric_mean)]
        if chances[1] < 1 and index + 1 < self.values.shape[1]:
            chances[1] *= self._chance(index + 1, rows, lambda known: known.std(ddof=1))
        return min(chances)

    def _chance(self, index: int, rows: Index, statistic: Callable[[Array], Any]) -> float:
        """It is 1 unless more than half of the row's numbers agree."""
        chance, hits, tries = 1.0, 0, 0
        for values, slack in zip(self.values, self.slack, strict=True):
            known = values[rows][~np.isnan(values[rows])]
            if np.isnan(values[index]) or len(known) < 2 or np.ptp(known) == 0:
                continue
            tries += 1
            distance = abs(values[index] - statistic(known))
            if distance <= slack[index] * (1 + 1e-9):
                hits += 1
                # A sum lies far out, where data seldom do. Few values leave much room, as Student's t has.
                sd, df = known.std(ddof=1), len(known) - 1
                z = (values[index] - known.mean()) / sd
                density = 0.4 / sd * (1 + z**2 / (df + 2)) ** -min((df + 1) / 2, 3)
                width = 2 * max(distance, min(np.nanmin(slack[rows]), slack[index]))
                chance *= min(width * density, 0.99)
        return chance if 2 * hits > tries else 1.0


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean())) if values.min() > 0 else np.nan
