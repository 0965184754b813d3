"""Reads the sheets of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice, zip_longest
from typing import Any

from eqkit._files import _limits
from eqkit._files._settings import FileError, ReadSettings
from eqkit._files._text import folded, listing, quoted
from eqkit._files._types import ColumnFormula, Grid, Row, StoredNumber

# A function of a vertical range, such as =SUM(B2:B9) or =SUBTOTAL(9,B2:B9).
_VERTICAL_RANGE = re.compile(r"[(,]\$?([A-Z]+)\$?\d+:\$?\1\$?\d+[,)]")


def sheet_grids(content: bytes, source: str, settings: ReadSettings) -> list[Grid]:
    """The sheet that the user named, or else every visible one."""
    with _as_file_error(source), zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than a member declares, so this sum can be trusted.
        if sum(member.file_size for member in archive.infolist()) > _limits.UNPACKED_BYTES:
            limit = _limits.UNPACKED_BYTES / _limits.MEGABYTE
            raise FileError(f"{source} unpacks to more than the limit of {limit:g} MB. Save the data as CSV.")

    @cache
    def book(computed: bool) -> Any:
        import openpyxl

        with warnings.catch_warnings():
            # These are about styles and extensions, which play no part in the values.
            warnings.simplefilter("ignore")
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)

    with _as_file_error(source):
        sheets = book(False).worksheets
    names = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    if settings.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        names = [title for title in titles if title == settings.sheet]
        names = names or [title for title in titles if folded(title) == folded(settings.sheet)]
        if not names:
            raise FileError(f"{source} has no sheet {quoted(settings.sheet)}. Its sheets are {listing(titles)}.")
    if not names:
        raise FileError(f"{source} has no visible sheet of cells. Name a hidden one with --sheet.")
    return [Grid(source=source, sheet=name, rows=partial(_rows, book, name, source)) for name in names]


@contextmanager
def _as_file_error(source: str) -> Iterator[None]:
    try:
        yield
    except (FileError, ImportError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook raises almost anything, from the zip, XML or spreadsheet layer.
        raise FileError(f"{source} is damaged or is not an xlsx workbook ({error}). Save it as xlsx or CSV.") from error


def _rows(book: Callable[[bool], Any], name: str, source: str) -> Iterator[Row]:
    def values(computed: bool) -> Iterator[tuple[Any, ...]]:
        sheet = book(computed)[name]
        # Some programs declare a smaller range than they fill, which would cut off the rest.
        sheet.reset_dimensions()
        return iter(sheet.iter_rows(values_only=True))

    with _as_file_error(source):
        # A formula without a saved result would pass for an empty cell, so formulas are read beside results.
        results = None
        for index, row in enumerate(values(False)):
            if results is None and any(map(_formula, row)):
                results = islice(values(True), index, None)
            if results is None:
                yield [_text(value) for value in row]
            else:
                pairs = enumerate(zip_longest(row, next(results)), 1)
                yield [_result(_formula(entered), result, column) for column, (entered, result) in pairs]


def _formula(value: object) -> str | None:
    if isinstance(value, str):
        return value if value.startswith("=") else None
    return (getattr(value, "text", None) or "=") if hasattr(value, "ref") else None


def _result(formula: str | None, result: object, column: int) -> str:
    text = _text(result)
    if formula is None:
        return text
    if result is None:
        return formula
    if isinstance(text, StoredNumber) and (found := _VERTICAL_RANGE.search(formula)):
        from openpyxl.utils import column_index_from_string

        if column_index_from_string(found[1]) == column:
            return ColumnFormula(text)
    return text


def _text(value: object) -> str:
    if type(value) in (int, float):
        return StoredNumber(value)
    return "" if value is None else str(value)
