"""The sheets of a workbook: xlsx by openpyxl, xls by xlrd and ods by odfdo.

Each library shows error values, percentages and merges. A quicker one that does not would let them pass for numbers.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from eqkit._data.files import _limits
from eqkit._data.files._content import Content, check_size
from eqkit._data.files._grid import Grid, Merged, OwnColumn, Stored
from eqkit._data.files._settings import ReadSettings
from eqkit._errors import InputError, listing, quoted

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# An xls file is made of blocks of this length.
_SECTOR = 512
# A percent sign that is quoted or escaped is only shown, and does not scale the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_RANGE = re.compile(r"(?<![!A-Z$])\$?([A-Z]{1,3})\$?\d+:\.?\$?\1\$?\d+")
# What programs write that save a formula without calculating it.
_NEVER_CALCULATED = 124519


class Sheet(NamedTuple):
    """The cells that hold something, by their row and column from 0. A merge has its rows and its columns."""

    title: str
    is_visible: bool
    cells: dict[tuple[int, int], str]
    merges: list[tuple[range, range]]


def sheet_grids(content: Content, settings: ReadSettings) -> list[Grid]:
    """The sheet that the user named, or else all that are visible."""
    sheets = _sheets(content)
    if settings.sheet is None:
        return [_grid(each, content.source, settings) for each in sheets if each.is_visible and each.cells]
    for each in sheets:
        if each.title.casefold() == settings.sheet.casefold():
            return [_grid(each, content.source, settings)]
    titles = listing(each.title for each in sheets)
    raise InputError(f"{content.source} has no sheet {quoted(settings.sheet)}. Its sheets are {titles}.")


def _sheets(content: Content) -> list[Sheet]:
    is_old = content.data.startswith(OLD_EXCEL)
    if b"manifest:encryption-data" in content.data or (
        is_old and "EncryptedPackage".encode("utf-16-le") in content.data
    ):
        raise InputError(f"{content.source} is a workbook with a password. Save it without one, or as CSV.")
    try:
        # The libraries warn of features that do not bear on the cells, such as unknown extensions.
        with warnings.catch_warnings(action="ignore"):
            if is_old:
                return list(_xls(content.data))
            with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > _limits.UNPACKED_BYTES:
                    limit = _limits.UNPACKED_BYTES / _limits.MEGABYTE
                    raise InputError(f"{content.source} unpacks to more than the limit of {limit:g} MB.")
                is_ods = "content.xml" in archive.namelist()
            return list(_ods(content) if is_ods else _xlsx(content.data))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own. Those of broken XML are syntax errors.
        if isinstance(error, zipfile.BadZipFile | SyntaxError) or (is_old and len(content.data) % _SECTOR):
            raise InputError(f"{content.source} is damaged or cut short: {error}.") from error
        raise InputError(
            f"{content.source} cannot be read as a workbook ({type(error).__name__}: {error}). If it opens in a "
            "spreadsheet, save it from there as xlsx or CSV."
        ) from error


def _xlsx(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data))
    saved = None
    for sheet in book.worksheets:
        # The public iterators would make a cell for each place in the sheet's rectangle.
        written = {
            (row - 1, column - 1): cell for (row, column), cell in sheet._cells.items() if cell.value is not None
        }
        cells = {place: _as_text(cell.value, cell.has_style and cell.number_format) for place, cell in written.items()}
        if formulas := {place: cell for place, cell in written.items() if cell.data_type == "f"}:
            saved = saved or openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            results = {place: saved[sheet.title].cell(place[0] + 1, place[1] + 1) for place in formulas}
            is_stale = book.calculation.calcId == _NEVER_CALCULATED and not any(each.value for each in results.values())
            for place, cell in formulas.items():
                result = results[place]
                formula = str(getattr(cell.value, "text", cell.value))
                if result.value is not None and not is_stale:
                    cells[place] = _of_formula(_as_text(result.value, cell.number_format), formula, place[1])
                else:
                    cells[place] = "" if result.data_type in ("s", "str") else formula
        merges = [
            (range(each.min_row - 1, each.max_row), range(each.min_col - 1, each.max_col))
            for each in sheet.merged_cells.ranges
        ]
        yield Sheet(sheet.title, sheet.sheet_state == "visible", cells, merges)


def _xls(data: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def as_text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return _as_text(bool(cell.value))
        # Only a formula gives text that is empty, as it does until it is calculated.
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_text(cell.value, style and style.format_str) or "="

    for sheet in book.sheets():
        cells = {
            (row, column): as_text(cell)
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
            if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
        }
        merges = [(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells]
        yield Sheet(sheet.name, sheet.visibility == 0, cells, merges)


def _ods(content: Content) -> Iterator[Sheet]:
    import odfdo

    document = odfdo.Document(io.BytesIO(content.data))
    for table in document.body.tables:
        sheet = Sheet(table.name or "", not table.style or document.get_table_displayed(table.name or ""), {}, [])
        for rows, row in _repeated(table.get_elements("descendant::table:table-row"), "rows"):
            for columns, cell in _repeated(row.children, "columns"):
                said = cell.attributes
                if text := _ods_text(cell, said, columns.start):
                    _check_span(content.source, rows.stop, columns.stop)
                    sheet.cells.update({(each, column): text for each in rows for column in columns})
                height, width = (int(said.get(f"table:number-{kind}-spanned", 1)) for kind in ("rows", "columns"))
                if height * width > 1:
                    top, left = rows.start, columns.start
                    sheet.merges.append((range(top, top + height), range(left, left + width)))
        yield sheet


def _repeated(elements: Iterable[Any], kind: str) -> Iterator[tuple[range, Any]]:
    """An element of an ods file may stand for a run of like rows or cells."""
    start = 0
    for element in elements:
        stop = start + int(element.get_attribute(f"table:number-{kind}-repeated") or 1)
        yield range(start, stop), element
        start = stop


def _ods_text(cell: Any, said: dict[str, str], column: int) -> str:
    kind, formula = said.get("office:value-type"), said.get("table:formula", "").removeprefix("of:")
    if kind is None:
        return formula
    if kind in ("float", "percentage", "currency") and not formula:
        return _as_text(float(said["office:value"]), "%" * (kind == "percentage"))
    shown = "\n".join(each.inner_text for each in cell.get_elements("text:p"))
    # An error has a value of 0 beside its text.
    if kind not in ("float", "percentage", "currency") or shown.startswith(("#", "Err:")):
        return str(said.get("office:date-value", said.get("office:boolean-value", shown)))
    return _of_formula(_as_text(float(said["office:value"]), "%" * (kind == "percentage")), formula, column)


def _as_text(value: object, number_format: object = None) -> str:
    """A number that is shown as 60% becomes that text."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if isinstance(number_format, str) and "%" in _LITERAL.sub("", number_format):
            return Stored(f"{100 * value:.15g}%")
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def _of_formula(result: str, formula: str, column: int) -> str:
    """Marked if it sums up a range of its own column."""
    from openpyxl.utils import get_column_letter

    is_total = get_column_letter(column + 1) in _RANGE.findall(formula) and re.match(r"=(ROUND\()?[A-Z.]+\(", formula)
    return OwnColumn(result) if is_total and isinstance(result, Stored) else result


def _check_span(source: str, height: int, width: int) -> None:
    check_size(source, height, width)
    if height * width > _limits.SHEET_CELLS:
        raise InputError(
            f"{source} spans {height:,} rows and {width:,} columns, above the limit of {_limits.SHEET_CELLS:,} cells. "
            "Delete any stray cell far from the table."
        )


def _grid(sheet: Sheet, source: str, settings: ReadSettings) -> Grid:
    name = f"{source}, sheet {quoted(sheet.title)}"
    height, width = (1 + max((place[axis] for place in sheet.cells), default=0) for axis in (0, 1))
    _check_span(name, height, width)
    columns = np.full((width, height), "", object)
    for (row, column), text in sheet.cells.items():
        columns[column, row] = text
    wide = []
    for rows, spanned in sheet.merges:
        if text := sheet.cells.get((rows.start, spanned.start), ""):
            columns[spanned.start, rows.start + 1 : rows.stop].fill(Merged(text))
            wide += [(rows.start, spanned.start, len(spanned))] * (len(spanned) > 1)
    count = max(_limits.HEAD_ROWS, (settings.header_row or 0) + 10)
    return Grid(name, columns.T[:count].tolist(), columns.copy, sheet.title, wide_cells=tuple(wide))
