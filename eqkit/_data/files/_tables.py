"""From a file's bytes to its table, whatever its format."""

from collections.abc import Sequence

from eqkit._data.files._body import FileTable, table_under
from eqkit._data.files._content import Content, content_of
from eqkit._data.files._grid import Grid
from eqkit._data.files._header import find_header
from eqkit._data.files._settings import ReadSettings
from eqkit._data.files._sources import FileSource, TypedSource
from eqkit._data.files._summaries import check_summaries
from eqkit._data.files._text import text_grids
from eqkit._data.files._typed import TypedTable, typed_table
from eqkit._data.files._workbooks import OLD_EXCEL, ZIP, sheet_grids
from eqkit._errors import InputError


def table_of(content: Content, names: Sequence[str], settings: ReadSettings) -> FileTable | TypedTable:
    """The `names` of some of its columns show where the header is."""
    if (typed := typed_table(content, settings)) is not None:
        return typed
    header = find_header(grids_of(content, settings), names, settings, content.source)
    table = table_under(header, settings)
    check_summaries(table, settings)
    return table


def grids_of(content: Content, settings: ReadSettings) -> list[Grid]:
    if content.data.startswith((ZIP, OLD_EXCEL)):
        return sheet_grids(content, settings)
    if settings.sheet is not None:
        raise InputError(f"{content.source} is not a workbook, so leave sheet= out.")
    return text_grids(content, settings)


def source_of(table: FileTable | TypedTable, settings: ReadSettings, *, has_numbered_labels: bool) -> TypedSource:
    if isinstance(table, TypedTable):
        return TypedSource(table, settings)
    return FileSource(table, settings, has_numbered_labels=has_numbered_labels)


def open_source(path: str, names: Sequence[str], settings: ReadSettings) -> TypedSource:
    """For the command line, where every label is text."""
    return source_of(table_of(content_of(path), names, settings), settings, has_numbered_labels=False)
