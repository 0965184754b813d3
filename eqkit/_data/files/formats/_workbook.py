"""Reads the sheets of an xlsx, xls or ods workbook as rows of text."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

from eqkit._data.files import _limits
from eqkit._data.files._settings import FileError, ReadSettings, locked, too_many_rows
from eqkit._data.files._text import folded
from eqkit._data.files._types import Grid, Merge, Row, StoredNumber, StoredPercent
from eqkit._data.files.formats._ods import survey_ods
from eqkit._data.files.formats._survey import Survey, column_letters
from eqkit._data.files.formats._xls import survey_xls
from eqkit._data.files.formats._xlsx import survey_xlsx, usual_names
from eqkit._errors import listing, quoted

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class _Sheet(NamedTuple):
    rows: list[list[Any]]
    merges: list[Merge]


def sheet_grids(content: bytes, source: str, settings: ReadSettings) -> list[Grid]:
    """The sheet that the user named, or else every visible one."""
    import python_calamine as calamine

    with _as_file_error(source):
        content = _as_usual(content, source) if content.startswith(ZIP) else content
        survey = _surveyor(content, source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
    if settings.sheet is not None:
        titles = [sheet.name for sheet in sheets]
        names = [title for title in titles if title == settings.sheet]
        names = names or [title for title in titles if folded(title) == folded(settings.sheet)]
        if not names:
            raise FileError(f"{source} has no sheet {quoted(settings.sheet)}. Its sheets are {listing(titles)}.")
    if not names:
        raise FileError(f"{source} has no visible sheet of cells. Name a hidden one with --sheet.")

    @cache
    def read(name: str) -> _Sheet:
        with _as_file_error(source):
            found = survey(book.sheet_names.index(name), name)
            _check_size(found, f"{source}, sheet {quoted(name)}")
            # The survey has the merged cells of every format, which calamine lacks for ods.
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
            return _sheet(sheet.to_python(skip_empty_area=False), found)

    def rows(name: str) -> Iterator[Row]:
        return ([_text(value) for value in row] for row in read(name).rows)

    def merges(name: str) -> list[Merge]:
        return read(name).merges

    return [Grid(source=source, sheet=name, rows=partial(rows, name), merges=partial(merges, name)) for name in names]


@contextmanager
def _as_file_error(source: str) -> Iterator[None]:
    try:
        yield
    except (FileError, MemoryError, KeyboardInterrupt, Warning):
        raise
    except BaseException as error:
        # A damaged workbook raises almost anything, even a Rust panic, which is no Exception.
        raise FileError(f"{source} is damaged or is not a workbook ({error}). Save it as xlsx or CSV.") from error


def _surveyor(content: bytes, source: str) -> Callable[[int, str], Survey]:
    """What gives the survey of a sheet, from its index and name."""
    if content.startswith(OLD_EXCEL):
        surveys = survey_xls(content, source)
    else:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "xl/workbook.xml" in archive.namelist():
            return lambda _, name: survey_xlsx(archive, name)
        surveys = survey_ods(archive)
    # calamine loads all sheets of these formats as it opens them.
    if any(each.height > _limits.ROWS for each in surveys):
        raise too_many_rows(source)
    if sum(each.height * each.width for each in surveys) > _limits.SHEET_CELLS:
        raise FileError(
            f"The sheets of {source} span more than the limit of {_limits.SHEET_CELLS:,} cells. Clear any stray cells "
            "far from the tables, or save the sheet in a file of its own."
        )
    return lambda index, _: surveys[index]


def _as_usual(content: bytes, source: str) -> bytes:
    """A checked archive, with its parts under the names that Excel gives them."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > _limits.UNPACKED_BYTES:
        limit = _limits.UNPACKED_BYTES / _limits.MEGABYTE
        raise FileError(f"{source} unpacks to more than the limit of {limit:g} MB. Save the data as CSV.")
    # This holds each part to its declared size and its checksum.
    if damaged := archive.testzip():
        raise zipfile.BadZipFile(f"its part {damaged} is corrupt")
    names = usual_names(archive)
    manifest = "META-INF/manifest.xml"
    if manifest in names and b"encryption-data" in archive.read(manifest):
        raise locked(source)
    if {"xl/workbook.xml", "content.xml"}.isdisjoint(names.values()):
        raise FileError(f"{source} is a zip archive but not an xlsx or ods workbook. Save the data as xlsx or CSV.")
    if all(name == usual for name, usual in names.items()):
        return content
    main = next((name.replace("\\", "/") for name, usual in names.items() if usual == "xl/workbook.xml"), "")
    with zipfile.ZipFile(repacked := io.BytesIO(), "w") as new:
        for name, usual in names.items():
            part = archive.read(name)
            new.writestr(usual, _retargeted(part, main) if usual.endswith(".rels") else part)
    return repacked.getvalue()


def _retargeted(relations: bytes, main: str) -> bytes:
    """Links to parts by their whole path follow the parts. `main` is the path that the workbook's part had."""
    folder = posixpath.join("/", posixpath.dirname(main), "").encode()
    relations = re.sub(rb'Target="/?%b"' % re.escape(main.encode()), b'Target="xl/workbook.xml"', relations)
    return relations.replace(b'Target="' + folder, b'Target="/xl/')


def _check_size(survey: Survey, where: str) -> None:
    height, width = survey.height, survey.width
    if height > _limits.ROWS:
        raise too_many_rows(where)
    if height * width > _limits.SHEET_CELLS:
        raise FileError(
            f"{where} spans {height:,} rows and {width:,} columns, more than the limit of {_limits.SHEET_CELLS:,} "
            "cells. Clear any stray cells far from the table, or choose another sheet with --sheet."
        )


def _sheet(rows: list[list[Any]], survey: Survey) -> _Sheet:
    for row, column, text in survey.corrections:
        rows += ([] for _ in range(row - len(rows)))
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = text

    def value(row: int, place: int) -> object:
        return rows[row - 1][place] if 0 < row <= len(rows) and place < len(rows[row - 1]) else ""

    for row, column in survey.percentages:
        if type(fraction := value(row, column - 1)) in (int, float):
            rows[row - 1][column - 1] = StoredPercent(_text(fraction))
    merges = (
        Merge(
            f"{column_letters(across.start)}{down.start}:{column_letters(across.stop - 1)}{down.stop - 1}",
            down,
            range(across.start - 1, across.stop - 1),
            _text(value(down.start, across.start - 1)),
        )
        for down, across in survey.merges
    )
    return _Sheet(rows, [merge for merge in merges if merge.text])


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if type(value) in (int, float):
        # Every number is stored as a float, even one that heads a column or labels a group.
        return StoredNumber(repr(value).removesuffix(".0"))
    return str(value)
