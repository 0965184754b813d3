"""Finds the row of column names, and with it the sheet or the delimiter."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eqkit._data.files._grid import Grid, Merged, Row, folded, is_comment, tidy
from eqkit._data.files._numbers import are_numbers, is_missing, is_number
from eqkit._data.files._settings import ReadSettings
from eqkit._errors import InputError, listing


class Fit(NamedTuple):
    """How well a grid suits a table, with the weightiest sign first."""

    has_names: bool = False
    is_sheet_of_numbers: bool = False
    is_evenly_split: bool = False
    splits_off_numbers: bool = False
    is_one_column: bool = False


class Header(NamedTuple):
    """Its row counts from 1, and is 0 if the file has none."""

    grid: Grid
    row: int
    fit: Fit
    doubt: str | None = None

    @property
    def cells(self) -> Row:
        return [tidy(cell) for cell in self.grid.head[self.row - 1]] if self.row else []


def find_header(grids: list[Grid], names: Sequence[str], settings: ReadSettings, source: str) -> Header:
    """The row that holds the `names`, or else the row of words that stands over the columns of numbers."""
    wanted = {folded(name) for name in names if not (name[:1] == "@" and name[1:].isdecimal())}
    found = [header for grid in grids if (header := _header_of(grid, wanted, settings))]
    if not found:
        raise InputError(f"{source} is empty.")
    best = max(found, key=lambda header: header.fit)
    rivals = [header.grid.sheet for header in found if header.grid.sheet and header.fit[:2] == best.fit[:2]]
    if len(rivals) > 1:
        raise InputError(f"{source} has tables on the sheets {listing(rivals)}. Choose one with sheet=.")
    if best.doubt:
        raise InputError(f"{best.grid.name}{best.doubt}")
    return best


def _header_of(grid: Grid, wanted: set[str], settings: ReadSettings) -> Header | None:
    rows = {
        number: row
        for number, row in enumerate(grid.head, 1)
        if _width(row) and not is_comment(row[0]) and not any(number in span for span in settings.skip_rows)
    }
    if not rows:
        return None
    holding = [number for number, row in rows.items() if wanted and wanted <= set(map(folded, row))]
    doubt = None
    if settings.header_row is not None:
        number = settings.header_row
        if number > len(grid.head):
            return Header(grid, 0, Fit(), f" has fewer rows than header_row={number}.")
    elif holding and not all(map(is_number, wanted)):
        # A title may repeat one name, and a merge all of them.
        number = max(holding, key=lambda each: (_width(rows[each]), each if each - 1 in holding else -each))
    else:
        number, doubt = _over_the_numbers(rows, holding)
    below = [row for each, row in rows.items() if each > number]
    width = _width(rows.get(number, below[0] if below else []))
    has_numbers = any(is_number(cell) for row in below[:20] for cell in row)
    # The right delimiter gives several names, and about as many cells in most rows.
    alike = sum(len(row) >= min(width, 2) and _width(row) <= width + 1 for row in below)
    is_split = width > 1 or any(line.startswith('"') for line in grid.lines[number : number + 1])
    is_even = 2 * alike >= len(below) and is_split
    if not settings.delimiter and _has_decimal_commas(grid, number):
        doubt = ': its commas may separate columns or mark decimals. Say delimiter="comma", or for one column "tab".'
    fit = Fit(
        has_names=not wanted or number in holding,
        is_sheet_of_numbers=has_numbers and grid.sheet is not None,
        is_evenly_split=is_even,
        splits_off_numbers=is_even and has_numbers,
        is_one_column=not grid.delimiter and not is_even,
    )
    return Header(grid, number, fit, doubt)


def _has_decimal_commas(grid: Grid, header_row: int) -> bool:
    """The one name "Weight, kg" may stand over cells such as 1,5."""
    names, *lines = [line.strip() for line in grid.lines[max(header_row - 1, 0) :]] or [""]
    return grid.delimiter == "," and ", " in names and all(re.fullmatch(r"-?\d+,\d+|", line) for line in lines)


def _width(row: Row) -> int:
    """The number of cells up to the last that holds something."""
    return next((len(row) - place for place, cell in enumerate(reversed(row)) if tidy(cell)), 0)


def _over_the_numbers(rows: dict[int, Row], holding: list[int]) -> tuple[int, str | None]:
    """The header's row, and what stands against it."""
    widths = sorted(map(_width, rows.values()))
    usual = widths[len(widths) // 2]
    full = [row + [""] * usual for row in rows.values()]
    numeric = [place for place in range(usual) if are_numbers((row[place] for row in full), 0.33)]
    first = next((number for number, row in rows.items() if _width(row) >= usual), min(rows))
    if holding[:1] == [first]:
        return first, None
    candidates = [number for number in rows if _could_be_names(number, rows, numeric, usual)]
    # Without numbers, nothing shows that a later row is the header.
    if not candidates or (not numeric and candidates[0] > first):
        return first, (
            f", row {first} could be column names or data. Say header_row={first} if it is names, or header_row=0 if "
            "the file has none."
        )
    number = candidates[0]
    # Of rows of words that follow one another, an empty line may set the earlier ones apart as a title.
    for following in (each for each in rows if each > number and numeric):
        if following not in candidates:
            break
        if following == number + 1 and not _is_upper_level(rows[number]):
            return number, (
                f" may have its column names in row {number} or in row {following}. Say header_row={following} or "
                f"header_row={number}, or if the second is units, skip_rows={following}."
            )
        number = following
    # One line that stands apart is a title, even with a year in it.
    earlier = [row for each, row in rows.items() if each < number]
    above = earlier[-1] if len(earlier) > 1 else rows.get(number - 1, [])
    if numeric and _width(above) >= usual and all(is_number(above[place]) for place in numeric):
        return number, (
            f" may have data above the words in row {number}. If those are the names, say header_row={number}. If "
            f"not, say header_row={first}, and skip_rows={number} if they are not data."
        )
    return number, None


def _could_be_names(number: int, rows: dict[int, Row], numeric: list[int], usual: int) -> bool:
    """They are words, and stand over most columns of numbers."""
    cells = [tidy(cell) for cell in rows[number]]
    filled = [cell for cell in cells if cell]
    if any(map(is_number, filled)) or all(map(is_missing, filled)):
        return False
    # R writes no name over its row names, so its header is one cell short.
    is_short = len(cells) == usual - 1 and (len(filled) > 1 or numeric == [0, 1])
    reaches_the_numbers = not numeric or _width(cells) > numeric[-1]
    if not (is_short or reaches_the_numbers) or 2 * len(filled) < (len(numeric) or usual):
        return False
    # Labels that all recur below are data.
    later = [row for each, row in rows.items() if each > number and row != rows[number]][:20]
    below = {(place, cell) for row in later for place, cell in enumerate(row) if type(cell) is not Merged}
    recur = [(place, cell) in below for place, cell in enumerate(cells) if cell and place not in numeric]
    return not (all(recur) if numeric and recur else any(recur))


def _is_upper_level(row: Row) -> bool:
    """The upper row of a header of two levels leaves gaps, or repeats its names."""
    names = [tidy(cell) for cell in row[1 : _width(row) + 1]]
    return "" in names or len(set(names)) < len(names)
