"""The rows of data below a header, as named columns of text."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from eqkit._data.files._grid import Cells, Grid, Merged, is_comment, tidy
from eqkit._data.files._header import Header
from eqkit._data.files._numbers import NumberReader, Spelling
from eqkit._data.files._settings import ReadSettings, among
from eqkit._errors import InputError, quoted
from eqkit.numerics import Index, Mask


class FileTable(NamedTuple):
    """The columns of text or of a sheet."""

    name: str  # The file and the sheet, for messages.
    titles: list[str]
    columns: list[Cells]
    rows: Index  # The number of each row, as a spreadsheet shows it.
    reader: NumberReader
    faults: dict[int, str]  # By its place, why a column cannot be read under its name.
    notes: list[str]
    quoted: str  # The text of the first rows, which shows what was quoted.
    is_sheet: bool


def table_under(header: Header, settings: ReadSettings) -> FileTable:
    grid, titles, is_sheet = header.grid, header.cells, header.grid.sheet is not None
    columns = list(grid.columns()[:, header.row :])
    holds_data = _holds_data(columns, is_sheet=is_sheet)
    if settings.blank_labels == "above":
        columns = [_filled_down(column, holds_data) for column in columns]
    rows = np.arange(len(columns[0])) + header.row + 1
    is_kept = holds_data & ~among(rows, settings.skip_rows)
    if not is_kept.any():
        raise InputError(f"{grid.name} has no rows of data below its header in row {header.row}.")
    if not is_kept.all():
        columns, rows = [column[is_kept] for column in columns], rows[is_kept]
    if header.row and not is_sheet and len(columns) > len(titles):
        titles = _with_row_names(header, columns, rows, settings.row_names)
    titles += [""] * (len(columns) - len(titles))
    if _numbers_the_replicates(titles, [column[0] for column in columns]) and not among(rows[:1], settings.keep_rows):
        raise InputError(
            f"{grid.name}, row {rows[0]} looks like a second row of column names. Say skip_rows={rows[0]}, or "
            f"keep_rows={rows[0]} if it is data."
        )
    notes = [f"Read sheet {quoted(grid.sheet)}."] if grid.sheet is not None and settings.sheet is None else []
    if any(any(map(tidy, row)) for row in grid.head[: max(header.row - 1, 0)]):
        notes.append(f"The header is row {header.row}; the rows above it are not read.")
    if len(columns) == 1 and len(rows) < rows[-1] - rows[0] + 1 and not settings.skip_rows:
        notes.append("Empty lines are passed over. Write NA for a missing value.")
    faults = _names_over_several(grid, header.row, titles, columns)
    reader = _reader(grid, header.row, settings)
    return FileTable(grid.name, titles, columns, rows, reader, faults, notes, "".join(grid.lines), is_sheet)


def _holds_data(columns: list[Cells], *, is_sheet: bool) -> Mask:
    """Rows that are empty or only a comment do not, and nor do the lower rows of merges alone."""
    first = columns[0]
    # Most rows of text start with a digit or an ASCII letter, and need no closer look.
    initials = first.astype("U1")
    unsure = np.flatnonzero(is_sheet | (initials < "+") | (initials > "~") | (initials == "`")).tolist()
    comments = [index for index in unsure if is_comment(first[index])]
    for column in columns:
        unsure = [index for index in unsure if type(column[index]) is Merged or not tidy(column[index])]
    holds_data = np.ones(len(first), bool)
    holds_data[unsure] = False
    for index in comments:  # A comment may have a comma in it, but "# 12" beside other cells is an id.
        holds_data[index] = first[index].count(" ") == 1 and any(tidy(column[index]) for column in columns[1:])
    return holds_data


def _filled_down(column: Cells, holds_data: Mask) -> Cells:
    """Only a column whose labels are each written once, above blanks."""
    is_written = np.array([bool(tidy(cell)) for cell in column]) | ~holds_data
    written = column[is_written & holds_data]
    is_measured = any(Spelling.of(cell).marks in (".", ",") for cell in written[:100])
    if is_measured or 2 * len(written) > np.count_nonzero(holds_data):
        return column
    above = np.maximum.accumulate(np.where(is_written & holds_data, np.arange(len(column)), 0))
    return np.where(holds_data, column[above], column)


def _with_row_names(header: Header, columns: list[Cells], rows: Index, stated: bool | None) -> list[str]:
    """R's write.table starts each row with a name that the header lacks. Any other spare cell is a fault."""
    grid, titles, first = header.grid, header.cells, columns[0]
    spare = np.array([[bool(cell.strip()) for cell in column] for column in columns[len(titles) :]])
    is_wider = all(len(row) > len(titles) for row in grid.head[header.row :] if row)
    could_be_names = stated is None and is_wider and not spare[1:].any() and len(set(first)) == len(rows)
    are_counted = first[:50].tolist() == [str(number + 1) for number in range(min(len(rows), 50))]
    are_quoted = all(line.startswith('"') for line in grid.lines[header.row - 1 : header.row + 1])
    # If the last cell is always empty, it may be a stray delimiter instead.
    are_unnamed_ids = "".join(first).isdecimal() and titles[0].lower() != "id"
    are_from_r = are_quoted or (are_counted and grid.delimiter != "," and spare.any())
    if stated or (could_be_names and are_from_r and (spare.any() or are_unnamed_ids)):
        return ["", *titles]
    if spare.any() or (could_be_names and are_counted and are_unnamed_ids):
        row = rows[spare.any(axis=0).argmax()]
        advice = f"If it is not data, say skip_rows={row}."
        if could_be_names:
            advice = "If rows start with a name that the header lacks, say row_names=True, or else row_names=False."
        commas = " A decimal comma needs quotation marks, or another delimiter." * (grid.delimiter == ",")
        raise InputError(f"{grid.name}, row {row} has more cells than the header's {len(titles)}.{commas} {advice}")
    return titles


def _numbers_the_replicates(titles: list[str], cells: list[str]) -> bool:
    """As 1, 2, 1, 2 does under new, new, old, old."""
    counted = [str(titles[:place].count(title)) for place, title in enumerate(titles[:100], 1)]
    return counted.count("2") > 1 and counted == cells[:100]


def _names_over_several(grid: Grid, header_row: int, titles: list[str], columns: list[Cells]) -> dict[int, str]:
    """A name that is merged over several columns of values would stand for the first alone."""
    spans = [(column, width) for row, column, width in grid.wide_cells if row == header_row - 1]
    # Saved as text, a merge leaves empty names after each of its own.
    gaps = [(place, 2) for place in range(len(titles) - 1) if titles[place] and not titles[place + 1]]
    spans += gaps if len(gaps) > 1 and grid.sheet is None else []
    return {
        place: (
            f"{grid.name}: {quoted(titles[place])} is merged over several columns. Give each a name of its own, or "
            f"choose one by its position, such as @{place + 1}."
        )
        for place, width in spans
        if any(any(map(tidy, column[:1000])) for column in columns[place + 1 : place + width])
    }


def _reader(grid: Grid, header_row: int, settings: ReadSettings) -> NumberReader:
    """Decimal points are the rule, except in semicolon files and in cells that a workbook holds as text."""
    cells = (cell for row in grid.head[header_row:] for cell in row if type(cell) is str and not cell.isalnum())
    proven = {marks for cell in islice(cells, 1000) if len(marks := Spelling.of(cell).marks) == 1}
    usual = None if len(proven) > 1 else next(iter(proven), None if grid.delimiter in (";", None) else ".")
    return NumberReader(settings.decimal, settings.percent, usual, grid.delimiter == ",")
