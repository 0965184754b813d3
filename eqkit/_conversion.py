"""Turns lists, arrays and data frame columns into float arrays, with NaN for what is missing."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from eqkit._errors import InputError
from eqkit.numerics import Array


def as_floats(sample: Any, label: str) -> Array:
    """A sample as an array of floats. Text is refused even where it spells a number."""
    if isinstance(sample, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(sample), np.nan, as_floats(sample.filled(0), label))
    if isinstance(sample, Mapping | set | frozenset):
        raise InputError(f"{label} must be a sequence of numbers, not a {type(sample).__name__}.")
    try:
        values = np.asarray(list(sample) if isinstance(sample, Iterator) else sample)
    except ValueError as error:
        raise InputError(f"{label} has rows of unequal lengths, so it is not an array of numbers.") from error
    if values.ndim == 0:
        raise InputError(f"{label} must be a sequence of numbers, not the single value {sample!r}.")
    if values.dtype.kind in "fiub":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind in "mM":
        raise InputError(f"{label} is non-numeric: it holds dates or durations. Convert them to numbers.")
    cells = np.asarray(sample, dtype=object) if isinstance(sample, list | tuple) else values
    return np.array([_as_float(cell, label) for cell in cells.ravel().tolist()]).reshape(cells.shape)


def _as_float(cell: object, label: str) -> float:
    if cell is None or type(cell).__name__ == "NAType":
        return np.nan
    if not isinstance(cell, Real | Decimal | np.bool_):
        raise InputError(f"{label} is non-numeric: it holds {cell!r}, which is not a real number.")
    try:
        return float(cell)
    except OverflowError:
        return np.inf


def column_names(sample: Any, *, transposed: bool) -> tuple[str, ...] | None:
    """The labels of a data frame's variables, or the name of a series. Mere positions are no labels."""
    if not hasattr(sample, "columns"):
        name = getattr(sample, "name", None)
        return (name,) if isinstance(name, str) and name else None
    names = list(getattr(sample, "index", ()) if transposed else sample.columns)
    return None if names == list(range(len(names))) else tuple(str(name) for name in names)
