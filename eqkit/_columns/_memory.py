"""A mapping of columns, or a pandas, polars or Arrow table, as a source of samples."""

import datetime
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eqkit._columns._conversion import as_floats, is_missing
from eqkit._columns._frames import category_order, column_array, is_categorical
from eqkit._columns._labels import Labels, labels_of
from eqkit._columns._marks import Marks
from eqkit._columns._source import Case, Source
from eqkit._errors import InputError, label_text, listing, nearest, quoted
from eqkit.numerics import Array, Index

GLIMPSED_ROWS, _GLIMPSED_RUNS = 2048, 16
_LIMITS_ADVICE = (
    " For limits such as <0.05, choose a model that takes censoring, and read the file with eqkit.read_table or "
    "give the sample as eqkit.Censored."
)


class Coded(NamedTuple):
    """A column of codes with value labels, as SPSS, Stata and SAS keep them.

    Attributes
    ----------
    are_labels
        Most codes have a label. Otherwise it is a measurement.
    stand_ins
        The codes, such as -99 for "Refused", that are no measurements.
    """

    values: NDArray[Any]
    names: Mapping[Hashable, str]
    are_labels: bool
    stand_ins: frozenset[Hashable]


class MemorySource(Source):
    """Columns are converted only when they are used, so the others may hold anything."""

    def __init__(
        self, columns: Iterable[tuple[Hashable, Any]], marks: Marks | None = None, case: Case | None = None
    ) -> None:
        super().__init__(case)
        self._columns: dict[Hashable, list[Any]] = {}
        for name, column in columns:
            self._columns.setdefault(name, []).append(column)
        self._arrays: dict[Hashable, NDArray[Any]] = {}
        self._marks = marks

    def title(self, name: Hashable) -> str:
        self._array(name)
        return str(self.own_name(name))

    def holds_dates(self, name: Hashable) -> bool:
        values = self._array(name)
        return values.dtype.kind in "mM" or any(
            isinstance(cell, datetime.date | datetime.time) for cell in values[:100]
        )

    def holds_numbers(self, name: Hashable, rows: Index) -> bool:
        values = self._array(name)
        if values.dtype.kind != "O":
            return values.dtype.kind != "U"
        return not all(isinstance(cell, str) or is_missing(cell) for cell in values[rows])

    def numbers(self, name: Hashable, rows: Index) -> Array:
        values = self._array(name)[rows]
        column = self._column(name)
        if isinstance(column, Coded) and (found := np.isin(values, np.array([*column.stand_ins]))).any():
            code = values[found.argmax()]
            problem = (
                f"{label_text(code)} stands for {quoted(column.names[code])}. If that is a missing value, name it with "
                "missing=. If it is a measurement, remove its value label."
            )
            raise self.error(name, int(rows[found.argmax()]), problem)
        try:
            return as_floats(values, f"Column {quoted(str(name))}")
        except InputError:
            texts = [(row, cell) for row, cell in zip(rows, values.tolist(), strict=True) if isinstance(cell, str)]
            # The word that made a column text is the one to point at.
            for row, cell in [each for each in texts if not _spells_number(each[1])][:1] or texts[:1]:
                problem = f"{quoted(cell)} is text, not a number."
                if any(text.lstrip().startswith(("<", ">")) for _, text in texts):
                    problem += _LIMITS_ADVICE
                elif not _spells_number(cell):
                    problem += " If it marks a missing value, name it with missing=."
                raise self.error(name, row, problem) from None
            raise

    def written(self, name: Hashable, rows: Index, chosen: Sequence[Hashable]) -> Labels:
        values = self._array(name)[rows]
        if values.dtype.kind == "M":
            is_day = (values == values.astype("M8[D]")) | np.isnat(values)
            values = values.astype("M8[D]" if is_day.all() else "M8[us]")
        if values.dtype.kind == "f":
            # Through text, so that a single-precision 0.1 stays 0.1. Each NaN would count as a label of its own.
            distinct, places = np.unique(values, return_inverse=True)
            labels = Labels(places, [float(str(level)) for level in distinct]).as_they_appear()
        else:
            try:
                labels = labels_of(values.tolist())
            except TypeError:
                raise InputError(
                    f"Column {quoted(str(name))} holds lists or the like, which cannot be labels."
                ) from None
        if isinstance(column := self._column(name), Coded) and column.are_labels:
            labels = labels.renamed([column.names.get(level, level) for level in labels.levels])
        return labels.without({code for code, level in enumerate(labels.levels) if _is_blank(level)})

    def is_category(self, name: Hashable) -> bool:
        return column.are_labels if isinstance(column := self._column(name), Coded) else is_categorical(column)

    def order(self, name: Hashable) -> Sequence[Hashable] | None:
        column = self._column(name)
        if isinstance(column, Coded):
            codes = sorted(column.names.keys() - column.stand_ins)  # type: ignore[type-var]
            return [column.names[code] for code in codes] if column.are_labels else None
        return category_order(column)

    def as_label(self, name: Hashable, typed: Hashable) -> Hashable:
        if isinstance(column := self._column(name), Coded) and column.are_labels and typed not in column.names.values():
            return {label_text(code): text for code, text in column.names.items()}.get(label_text(typed), typed)
        if self._array(name).dtype.kind == "M" or isinstance(typed, np.datetime64 | datetime.date):
            return _as_moment(typed, self.written(name, np.arange(self.size), ()).levels)
        return _decoded(typed)

    def others(self, used: Sequence[Hashable]) -> list[Hashable]:
        own = set(map(self.own_name, used))
        return [name for name in self._columns if name not in own]

    def glimpsed_rows(self) -> Index:
        if self.size <= GLIMPSED_ROWS:
            return np.arange(self.size)
        run = GLIMPSED_ROWS // 2 // _GLIMPSED_RUNS
        return np.add.outer(np.linspace(0, self.size - run, _GLIMPSED_RUNS).astype(np.intp), np.arange(run)).ravel()

    def glimpse(self, name: Hashable, rows: Index) -> Array | Labels | None:
        try:
            if (cells := self._array(name, rows)).dtype.kind in "fiub":
                return cells.astype(float)
            labels = labels_of(cells.tolist())
        except (IndexError, TypeError, ValueError):
            return None
        return labels.without({code for code, level in enumerate(labels.levels) if _is_blank(level)})

    def place(self, row: int) -> str:
        return f"position {row}"

    def error(self, name: Hashable, row: int, problem: str) -> InputError:
        return InputError(f"Column {quoted(str(name))}, at {self.place(row)}: {problem}")

    def _column(self, name: Hashable) -> Any:
        return self._columns[self.own_name(name)][0]

    def _array(self, name: Hashable, rows: Index | None = None) -> NDArray[Any]:
        """A column's cells. With `rows`, only those are converted, and nothing is kept."""
        name = self.own_name(name)
        if name in self._arrays:
            return self._arrays[name] if rows is None else self._arrays[name][rows]
        if name not in self._columns:
            names = [str(each) for each in self._columns]
            raise InputError(
                f"The table has no column {quoted(str(name))}.{nearest(str(name), names)} "
                f"It has {listing(names) or 'none'}."
            )
        if len(self._columns[name]) > 1:
            raise InputError(f"{len(self._columns[name])} columns are called {quoted(str(name))}. Rename them.")
        column = self._column(name)
        is_costly = not isinstance(getattr(column, "dtype", None), np.dtype) and hasattr(column, "take")
        if rows is not None and is_costly and 2 * len(rows) < self.size == len(column):
            return self._unmarked(_cells(column.take(rows)))
        values = _cells(column)
        if isinstance(column, Coded) and self._marks:
            marked = [code for code, label in column.names.items() if label in self._marks]
            values = np.where(np.isin(values, np.array(marked)), np.nan, values)
        if values.ndim != 1:
            raise InputError(f"Column {quoted(str(name))} must hold one value for each row.")
        if self._arrays and len(values) != self.size:
            raise InputError(
                f"A table's columns must be equally long, but {quoted(str(name))} has {len(values)} rows and "
                f"{quoted(str(next(iter(self._arrays))))} has {self.size}."
            )
        if rows is not None:
            return self._unmarked(values[rows])
        self._arrays[name], self.size = self._unmarked(values), len(values)
        return self._arrays[name]

    def _unmarked(self, values: NDArray[Any]) -> NDArray[Any]:
        """With None for the user's marks. Numbers that were text only because of those become numbers."""
        if not self._marks or values.dtype.kind not in "fiuUO":
            return values
        # Through text, so that a single-precision -99.9 stays -99.9.
        cells = values.astype(str).astype(float).tolist() if values.dtype == np.float32 else values.tolist()
        is_marked = np.array([cell in self._marks for cell in cells], bool)
        if not is_marked.any():
            return values
        if values.dtype.kind == "f":
            return np.where(is_marked, np.nan, values)
        unmarked = values.astype(object)
        unmarked[is_marked] = None
        texts = [(row, cell) for row, cell in enumerate(unmarked.tolist()) if isinstance(cell, str)]
        if all(_spells_number(text) and not _is_code(text) for _, text in texts):
            for row, text in texts:
                unmarked[row] = float(text)
        return unmarked


def _cells(column: Any) -> NDArray[Any]:
    if isinstance(column, Coded):
        return column.values
    if isinstance(column, np.ma.MaskedArray):
        values = np.array(column.tolist(), object)
    elif isinstance(column, list | tuple):
        # NumPy would turn a mixture into text, and a missing label into "nan".
        kinds = set(map(type, column))
        is_plain = len(kinds) == 1 and issubclass(kinds.pop(), Real | str)
        values = np.array(column) if is_plain else np.fromiter(column, object, len(column))
    else:
        values = column_array(column)
    if values.ndim == 1 and values.dtype.kind in "SO":
        first = next((cell for cell in values if not isinstance(cell, float | None)), None)
        if isinstance(first, bytes):
            return np.array([_decoded(cell) for cell in values.tolist()], object)
    return values


def _decoded(cell: Hashable) -> Hashable:
    """Latin-1 gives any bytes a text of their own, so no two labels are merged."""
    if not isinstance(cell, bytes):
        return cell
    try:
        return cell.decode()
    except UnicodeError:
        return cell.decode("latin-1")


def _is_blank(level: Hashable) -> bool:
    return not level.strip() if isinstance(level, str) else is_missing(level)


def _spells_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _is_code(text: str) -> bool:
    digits = text.strip()
    return digits.isdecimal() and len(digits) > 1 and (digits[0] == "0" or len(digits) > 15)


def _as_moment(typed: Hashable, levels: Sequence[Hashable]) -> Hashable:
    """The label that is the same moment, whether each is a day, a time or text."""

    def moment(value: Hashable) -> datetime.datetime | None:
        try:
            return datetime.datetime.fromisoformat(str(value))
        except ValueError:
            return None

    wanted = moment(typed)
    return next((level for level in levels if wanted is not None and moment(level) == wanted), typed)
