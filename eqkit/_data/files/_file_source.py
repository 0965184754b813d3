"""Text or a workbook as a source of samples. Its errors give the rows as a spreadsheet numbers them."""

import math
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress

import numpy as np

from eqkit._columns._labels import Labels, labels_of
from eqkit._columns._source import Source
from eqkit._data.files._beyond import without_limit_signs
from eqkit._data.files._keywords import as_keywords
from eqkit._data.files._notation import STATED_GAP, is_missing
from eqkit._data.files._text import folded
from eqkit._data.files._types import Column, FileTable
from eqkit._data.files.cells._arrays import holds_codes
from eqkit._data.files.cells._labels import as_label, is_gap, written_labels
from eqkit._data.files.cells._numbers import holds_numbers, numbers
from eqkit._errors import InputError, label_text, quoted
from eqkit.numerics import Array, Index


class FileSource(Source):
    def __init__(self, table: FileTable, categories: Collection[Hashable] = ()) -> None:
        super().__init__(table.settings.label_case, categories)
        self._table = table
        self._numbering = next(iter(table.columns.values())).rows
        self.size = len(self._numbering)

    def title(self, name: Hashable) -> str:
        return self._column(name).name

    def holds_numbers(self, name: Hashable, rows: Index) -> bool:
        return holds_numbers(self._cells(name, rows))

    def holds_codes(self, name: Hashable, rows: Index) -> bool:
        return holds_codes(self._column(name))

    def numbers(self, name: Hashable, rows: Index) -> Array:
        return numbers(self._table, self._cells(name, rows))

    def numbers_or_limits(self, name: Hashable, rows: Index) -> tuple[Array, Array | None]:
        column, codes = without_limit_signs(self._cells(name, rows))
        return numbers(self._table, column), codes

    def written(self, name: Hashable, rows: Index, chosen: Sequence[Hashable]) -> Labels:
        return written_labels(self._table, self._cells(name, rows), [label_text(each) for each in chosen])

    def is_gap(self, name: Hashable, labels: Labels, code: int) -> bool | None:
        return is_gap(self._table, self._column(name), labels, code)

    def as_label(self, name: Hashable, typed: Hashable) -> Hashable:
        return as_label(label_text(typed))

    def others(self, used: Sequence[Hashable]) -> list[Hashable]:
        glimpse, titles = self._table.glimpse, {folded(self.title(name)) for name in used}
        return [
            title
            for place, title in enumerate(glimpse.titles)
            if folded(title) not in titles and (title[0] != "@" or any(row[place] for row in glimpse.rows.values()))
        ]

    def glimpsed_rows(self) -> Index:
        return np.fromiter(self._table.glimpse.rows, np.intp)

    def glimpse(self, name: Hashable, rows: Index) -> Array | Labels | None:
        glimpse = self._table.glimpse
        place = glimpse.titles.index(str(name))
        cells = [glimpse.rows[row][place] for row in rows.tolist()]
        texts = {cell: None if is_missing(cell) else cell.strip() for cell in set(cells)}
        with suppress(ValueError):
            values = {cell: float(text.replace(",", ".")) if text else math.nan for cell, text in texts.items()}
            return np.array([values[cell] for cell in cells])
        return labels_of([texts[cell] for cell in cells])

    def place(self, row: int) -> str:
        return f"row {self._numbering[row]}"

    def error(self, name: Hashable, row: int, problem: str) -> InputError:
        return InputError(str(self._column(name).error(row, problem)))

    def gap_advice(self, name: Hashable, row: int) -> str:
        cell = self._column(name).cells[row].strip()
        mark = f" The cell holds {quoted(cell)}; if that is a value or a label, spell it otherwise."
        return (
            mark * (cell not in ("", STATED_GAP))
            + f" If this row is not data, like a row of units, leave it out with skip_rows={self._numbering[row]}."
        )

    def length(self, names: Sequence[Hashable], rows: Index) -> int:
        columns, end = [self._column(name) for name in names], len(rows)
        while end and not any(column.cells[rows[end - 1]].strip() for column in columns):
            end -= 1
        return end

    def remark(self, message: str) -> None:
        self._table.remark(message)

    def remarks(self) -> list[str]:
        return self._table.remarks

    def notes(self) -> tuple[str, ...]:
        return tuple(self._table.warnings)

    def _column(self, name: Hashable) -> Column:
        return self._table.columns[str(name)]

    def _cells(self, name: Hashable, rows: Index) -> Column:
        return self._column(name) if len(rows) == self.size else self._column(name).take(rows.tolist())


class ReadTableSource(FileSource):
    """For Python, where a column of numbers gives numbers as labels, and there is no standard error for remarks."""

    def labels(self, name: Hashable, rows: Index, chosen: Sequence[Hashable] = ()) -> Labels:
        found = super().labels(name, rows, chosen)
        with suppress(ValueError):
            numeric = [float(str(level)) for level in found.levels]
            if list(map(label_text, numeric)) == found.levels and all(map(math.isfinite, numeric)):
                return Labels(found.codes, list(numeric))
        return found

    def notes(self) -> tuple[str, ...]:
        return tuple(map(as_keywords, self._table.remarks))
