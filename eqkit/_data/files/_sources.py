"""A file's columns as a source of samples. What their labels mean is left to the rules for any table."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

import numpy as np

from eqkit._columns._labels import Labels, fits_among, is_mark, labels_of
from eqkit._columns._memory import MemorySource
from eqkit._data.files._body import FileTable
from eqkit._data.files._grid import Cells, Merged, Stored, folded, tidy
from eqkit._data.files._numbers import ON_PERCENT, Numbers, Spelling, are_numbers, is_missing, is_number
from eqkit._data.files._settings import ReadSettings
from eqkit._data.files._typed import TypedTable
from eqkit._errors import InputError, label_text, listing, nearest, quoted
from eqkit.numerics import Array, Index

# A program that keeps labels as floats writes 1 as 1.0.
_WHOLE_WITH_POINT = re.compile(r"(-?\d+)[.,]0{1,2}")
_CODE = re.compile(r"0\d+|\d{16,}")
# So many cells of a column tell whether it holds numbers.
_TRIED = 200


def column_names(titles: Sequence[str]) -> list[str]:
    """A column with no name, or with the name of another, is called by its position."""
    counts = Counter(titles)
    return [title if title and counts[title] == 1 else f"@{place}" for place, title in enumerate(titles, 1)]


class TypedSource(MemorySource):
    """Its columns may be named in any letter case or by position, and its rows count from 1."""

    def __init__(self, table: TypedTable | FileTable, settings: ReadSettings) -> None:
        self.names = column_names(table.titles)
        super().__init__(zip(self.names, table.columns, strict=True), settings.missing, settings.label_case)
        self._name, self._titles = table.name, table.titles

    def place(self, row: int) -> str:
        return f"row {row + 1}"

    def own_name(self, name: Hashable) -> Hashable:
        text = tidy(label_text(name))
        if text in self._columns:
            return text
        if text[:1] == "@" and text[1:].isdecimal() and 0 < int(text[1:]) <= len(self.names):
            return self.names[int(text[1:]) - 1]
        places = [place for place, title in enumerate(self._titles) if folded(title) == text.casefold()]
        if len(places) > 1:
            choices = " or ".join(f"@{place + 1}" for place in places)
            raise InputError(f"{self._name} has several columns called {quoted(text)}. Choose {choices}.")
        if not places:
            raise InputError(self.why_no_column(text))
        return self.names[places[0]]

    def why_no_column(self, name: str) -> str:
        advice = ""
        if len(self.names) == 1 and " " in self.names[0]:
            advice = ' If spaces separate the cells, say delimiter="space".'
        elif not name.isascii() or not "".join(self.names).isascii():
            advice = " If these are garbled, name the file's encoding with encoding=."
        columns = listing(self.names)
        return f"{self._name} has no column {quoted(name)}.{nearest(name, self.names)} It has {columns}.{advice}"


class FileSource(TypedSource):
    """Text or a sheet. Its cells stay text until they are wanted as numbers, so the labels 1.10 and 1.1 stay two.

    With `has_numbered_labels`, labels that are all numbers are given as such, as they are by a data frame.
    """

    def __init__(self, table: FileTable, settings: ReadSettings, *, has_numbered_labels: bool) -> None:
        super().__init__(table, settings)
        self._table, self._settings, self._has_numbered_labels = table, settings, has_numbered_labels
        self._remarks = list(table.notes)
        self._scales: dict[str, Hashable] = {}
        self.size = len(table.rows)

    def title(self, name: Hashable) -> str:
        own = str(self.own_name(name))
        if not label_text(name).startswith("@") and (fault := self._table.faults.get(self.names.index(own))):
            raise InputError(fault)
        return own

    def holds_numbers(self, name: Hashable, rows: Index) -> bool:
        """Limits alone are bands, such as <25 and >35."""
        cells = self._array(name)[rows]
        values = (cell for cell in cells if is_number(cell) and not Spelling.of(cell).limit)
        return all(map(is_missing, cells)) or (are_numbers(cells[:: len(cells) // _TRIED + 1]) and any(values))

    def holds_codes(self, name: Hashable, rows: Index) -> bool:
        cells = self._array(name)
        text = "\n" + "\n".join(cells)
        if "." in text or "," in text or not re.search(r"\n0\d|\d{16}", text):
            return False
        return any(_CODE.fullmatch(cell.strip()) and not isinstance(cell, Stored) for cell in cells)

    def numbers(self, name: Hashable, rows: Index) -> Array:
        values, limits = self.numbers_or_limits(name, rows)
        if limits is not None:
            row = int(rows[np.argmax(limits != 1)])
            raise self.error(
                name,
                row,
                f"{quoted(self._array(name)[row].strip())} is a limit, not a value. Only a model that takes censoring "
                "can use it, among its measurements. To replace it or to leave it out would bias the result.",
            )
        return values

    def numbers_or_limits(self, name: Hashable, rows: Index) -> tuple[Array, Array | None]:
        def fault(index: int, problem: str) -> InputError:
            row = int(rows[index])
            return self.error(name, row, problem + self.gap_advice(name, row) * ("missing=" in problem))

        cells = self._array(name)[rows].tolist()
        if self._table.is_sheet and Merged in set(map(type, cells)):
            index = next(index for index, cell in enumerate(cells) if type(cell) is Merged)
            raise fault(
                index, f"{quoted(cells[index])} is merged over several rows, so it could count once or for each."
            )
        numbers = self._table.reader.read(cells, fault)
        if self._settings.percent is None:
            self._compare_scales(name, numbers)
        return numbers.values, numbers.limits

    def _compare_scales(self, name: Hashable, numbers: Numbers) -> None:
        """Percentages in one column would be a hundred times the fractions in another."""
        values = numbers.values[~np.isnan(numbers.values)]
        if numbers.is_percent:
            self.remark(f"Column {quoted(self.title(name))} is read as shown, so a margin is in percentage points.")
            self._scales["percent"] = name
        elif len(values) and np.abs(values).max() < 1.5 and (values % 1).any():
            self._scales["fraction"] = name
        if len(self._scales) == 2:
            first, second = (quoted(self.title(self._scales[scale])) for scale in ("percent", "fraction"))
            raise InputError(f"Column {first} has percentages, and {second} may hold fractions. {ON_PERCENT}")

    def written(self, name: Hashable, rows: Index, chosen: Sequence[Hashable]) -> Labels:
        labels = labels_of(self._array(name)[rows].tolist())
        texts = [str(self.as_label(name, cell)) or None for cell in labels.levels]
        return labels.renamed(texts)

    def labels(self, name: Hashable, rows: Index, chosen: Sequence[Hashable] = ()) -> Labels:
        found = super().labels(name, rows, chosen)
        is_blank = found.codes < 0
        is_written_once = len(found.levels) > 1 and found.counts.max() == 1 and not is_blank[0]
        if self._settings.blank_labels is None and is_written_once and is_blank.mean() >= 0.5:
            problem = 'the label is blank. If it is the one above, say blank_labels="above", and otherwise "missing".'
            raise self.error(name, int(rows[is_blank.argmax()]), problem)
        with suppress(ValueError):
            numbers = [float(str(level)) for level in found.levels] if self._has_numbered_labels else []
            if list(map(label_text, numbers)) == found.levels and all(map(math.isfinite, numbers)):
                return Labels(found.codes, list(numbers))
        return found

    def as_label(self, name: Hashable, typed: Hashable) -> Hashable:
        label = str(tidy(label_text(typed)))
        whole = _WHOLE_WITH_POINT.fullmatch(label)
        return whole[1] if whole else label

    def is_gap(self, name: Hashable, labels: Labels, code: int) -> bool | None:
        """R tells a label NA from a missing one, by quoting every label."""
        mark = str(labels.levels[code])
        if mark.lower() == "none":
            return None
        other = next((level for level in labels.levels if not is_mark(level)), None)
        if f'"{other}"' in self._table.quoted and f'"{mark}"' in self._table.quoted:
            return False
        return not fits_among(labels, code)

    def others(self, used: Sequence[Hashable]) -> list[Hashable]:
        return [name for name in super().others(used) if str(name)[0] != "@" or any(self._array(name)[:_TRIED])]

    def glimpse(self, name: Hashable, rows: Index) -> Array | Labels | None:
        cells = self._array(name)[rows].tolist()
        texts = {cell: None if is_missing(cell) else cell.strip() for cell in set(cells)}
        with suppress(ValueError):
            values = {cell: float(text.replace(",", ".")) if text else math.nan for cell, text in texts.items()}
            return np.array([values[cell] for cell in cells])
        return labels_of([texts[cell] for cell in cells])

    def place(self, row: int) -> str:
        return f"row {self._table.rows[row]}"

    def error(self, name: Hashable, row: int, problem: str) -> InputError:
        return InputError(f"{self._name}, {self.place(row)}, column {quoted(str(self.own_name(name)))}: {problem}")

    def gap_advice(self, name: Hashable, row: int) -> str:
        advice = f" If this row is not data, like a row of units, say skip_rows={self._table.rows[row]}."
        cell = self._array(name)[row].strip()
        if cell and is_mark(cell):
            return f" The cell holds {quoted(cell)}; if that is a label, spell it otherwise.{advice}"
        return advice

    def length(self, names: Sequence[Hashable], rows: Index) -> int:
        columns, end = [self._columns[self.own_name(name)][0] for name in names], len(rows)
        while end and not any(column[rows[end - 1]].strip() for column in columns):
            end -= 1
        return end

    def remark(self, message: str) -> None:
        self._remarks += [message] * (message not in self._remarks)

    def notes(self) -> tuple[str, ...]:
        return tuple(self._remarks)

    def _array(self, name: Hashable, rows: Index | None = None) -> Cells:
        """A column's cells, in which the user's marks of a missing value are blank."""
        own = self.own_name(name)
        if own not in self._arrays:
            cells = self._columns[own][0]
            marked: Iterable[str] = filter(self._marks.__contains__, set(cells)) if self._marks else ()
            for mark in marked:
                cells = np.where(cells == mark, "", cells)
            self._arrays[own] = cells
        return self._arrays[own] if rows is None else self._arrays[own][rows]
