"""Turns lists, arrays and data frame columns into float arrays, with NaN for what is missing."""

from collections.abc import Iterator, Mapping, Sized, ValuesView
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from eqkit._columns._frames import column_array, frame_columns, frame_names, is_frame, is_pandas
from eqkit._errors import InputError
from eqkit.numerics import Array

TRUTH = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}


def as_floats(sample: Any, label: str, *, words: Mapping[str, float] = {}) -> Array:
    """A sample as an array of floats. Text is refused even where it spells a number, unless it is among `words`."""
    if isinstance(sample, np.ma.MaskedArray):
        cells = sample.filled(0) if sample.dtype.kind in "fiubmM" else np.array(sample.tolist(), object)
        return np.where(np.ma.getmaskarray(sample), np.nan, as_floats(np.atleast_1d(cells), label, words=words))
    if isinstance(sample, Mapping | set | frozenset):
        raise InputError(f"{label} must be a sequence of numbers, not a {type(sample).__name__}.")
    if is_frame(sample):
        return _of_frame(sample, label, words)
    if isinstance(sample, Iterator | ValuesView):
        sample = list(sample)
    try:
        if isinstance(sample, list | tuple) and not set(map(type, sample)) <= {float, int, np.float64}:
            # NumPy would drop the masks of arrays inside a list.
            return np.array(
                [
                    as_floats(item, label, words=words) if _is_nested(item) else _as_float(item, label, words)
                    for item in sample
                ]
            )
        values = column_array(sample)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{label} has rows of unequal lengths, so it is not an array of numbers.") from error
    if values.ndim == 0:
        raise InputError(f"{label} must be a sequence of numbers, not the single value {sample!r}.")
    if values.dtype.kind in "fiub":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind in "mM":
        raise InputError(f"{label} is non-numeric: it holds dates or durations. Convert them to numbers.")
    return np.array([_as_float(cell, label, words) for cell in values.ravel().tolist()]).reshape(values.shape)


def _is_nested(item: object) -> bool:
    return isinstance(item, Sized) and not isinstance(item, str | bytes) and getattr(item, "ndim", 1) > 0


def _of_frame(frame: Any, label: str, words: Mapping[str, float]) -> Array:
    """Column by column, since converting a whole frame turns its dates into numbers."""
    if is_pandas(frame) and (values := np.asarray(frame)).dtype.kind in "fiub":
        return values.astype(np.float64, copy=False)
    columns = [
        as_floats(column, f"Column {name!r} of {label.lower()}", words=words) for name, column in frame_columns(frame)
    ]
    return np.stack(columns, axis=1) if columns else np.empty((0, 0))


def is_missing(cell: object) -> bool:
    return cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType") or cell != cell


def _as_float(cell: object, label: str, words: Mapping[str, float]) -> float:
    text = cell.decode("latin-1") if isinstance(cell, bytes) else cell
    if isinstance(text, str) and (word := text.strip().casefold()) in words:
        return words[word]
    if isinstance(cell, np.ndarray) and cell.ndim == 0 and not np.ma.is_masked(cell):
        cell = cell[()]
    if cell is None or np.ma.is_masked(cell) or type(cell).__name__ == "NAType":
        return np.nan
    if not isinstance(cell, Real | Decimal | np.bool_) or isinstance(cell, np.timedelta64):
        raise InputError(f"{label} is non-numeric: it holds {cell!r}, which is not a real number.")
    try:
        return float(cell)
    except OverflowError:
        return np.inf


def column_names(sample: Any, *, transposed: bool) -> tuple[str, ...] | None:
    """The labels of a data frame's variables, or the name of a series. Mere positions are no labels."""
    if not is_frame(sample):
        name = getattr(sample, "name", None)
        return (name,) if isinstance(name, str) and name else None
    names = list(getattr(sample, "index", ())) if transposed else frame_names(sample)
    return None if names == list(range(len(names))) else tuple(str(name) for name in names)
