"""Reads a matrix, such as a covariance, with its labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eqkit._data.files import _limits
from eqkit._data.files._content import content_of
from eqkit._data.files._grid import Grid, Row, folded, tidy
from eqkit._data.files._numbers import NumberReader, is_number
from eqkit._data.files._settings import ReadSettings
from eqkit._data.files._tables import grids_of
from eqkit._errors import InputError, listing
from eqkit.numerics import Array


class Matrix(NamedTuple):
    values: Array
    columns: tuple[str, ...] | None


def read_matrix(path: str, settings: ReadSettings, names: Sequence[str] = ()) -> Matrix:
    """Read numbers under an optional header and beside optional row labels.

    Labelled rows are put in the order of the columns. A label takes its spelling from `names` if it is there.
    """
    grid = _grid(path, settings)
    rows = _filled_rows(grid)
    header = None if any(map(is_number, rows[min(rows)])) else rows.pop(min(rows))
    if not rows:
        raise InputError(f"{grid.name} has no numbers.")
    width = len(rows[min(rows)])
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(f"{grid.name}, row {number} has {len(row)} cells, but row {min(rows)} has {width}.")
    start = int(width > 1 and not any(is_number(row[0]) for row in rows.values()))
    titles = None
    if header is not None:
        # R writes no cell above the row labels.
        if len(header) not in (width, width - start):
            raise InputError(f"{grid.name} has {len(header)} names in its header for {width - start} columns.")
        spellings = {folded(name): name for name in names}
        titles = tuple(
            each if each in names else spellings.get(folded(each), each) for each in map(tidy, header[start - width :])
        )
        if len(set(titles)) < len(titles):
            raise InputError(f"{grid.name} has two columns of the same name: {listing(titles)}.")
        rows = _in_order_of(titles, rows, grid) if start else rows

    def fault(index: int, problem: str) -> InputError:
        return InputError(f"{grid.name}, row {list(rows)[index // (width - start)]}: {problem}")

    reader = NumberReader(settings.decimal, None, None if grid.delimiter == ";" else ".", grid.delimiter == ",")
    values, limits, _ = reader.read([cell for row in rows.values() for cell in row[start:]], fault)
    for index in np.flatnonzero(np.isnan(values) | (False if limits is None else limits != 1))[:1]:
        raise fault(index, "a value is missing, and a matrix needs all of its values.")
    return Matrix(values.reshape(len(rows), -1), titles)


def _grid(path: str, settings: ReadSettings) -> Grid:
    """The only sheet, or the first delimiter that leaves nothing but numbers in the last row."""
    grids = [grid for grid in grids_of(content_of(path), settings) if any(any(map(tidy, row)) for row in grid.head)]
    if not grids:
        raise InputError(f"{path} is empty.")
    if len(grids) > 1 and grids[0].sheet is not None:
        raise InputError(f"{path} has several sheets. Save the matrix in a file of its own.")
    return max(grids, key=_is_split)


def _is_split(grid: Grid) -> bool:
    last = next(cells for row in reversed(grid.head) if (cells := [cell for cell in row if tidy(cell)]))
    return all(map(is_number, last[1:] or last))


def _filled_rows(grid: Grid) -> dict[int, Row]:
    rows = {}
    for number, row in enumerate(zip(*grid.columns(), strict=True), 1):
        if end := max((place for place, cell in enumerate(row, 1) if tidy(cell)), default=0):
            rows[number] = list(row[:end])
        if max(end, len(rows)) > _limits.MATRIX_COLUMNS + 1:
            raise InputError(f"{grid.name} is larger than the limit of {_limits.MATRIX_COLUMNS} rows and columns.")
    return rows


def _in_order_of(titles: tuple[str, ...], rows: dict[int, Row], grid: Grid) -> dict[int, Row]:
    spell = tidy if {tidy(row[0]) for row in rows.values()} == set(titles) else folded
    labels = [spell(row[0]) for row in rows.values()]
    if sorted(labels) != sorted(map(spell, titles)):
        raise InputError(f"{grid.name} labels its rows {listing(labels)}, but its columns {listing(titles)}.")
    numbers = dict(zip(labels, rows, strict=True))
    return {numbers[spell(title)]: rows[numbers[spell(title)]] for title in titles}
