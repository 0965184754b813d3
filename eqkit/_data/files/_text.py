"""Delimited text. chardet names the encoding, and the module csv splits the cells."""

import csv
import io
import re
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice, zip_longest

import numpy as np

from eqkit._data.files import _limits
from eqkit._data.files._content import Content, check_size
from eqkit._data.files._grid import Cells, Grid, Row, is_comment
from eqkit._data.files._settings import ReadSettings
from eqkit._errors import InputError

# In the order in which they win a tie. Commas come last, since they may also mark decimals.
_DELIMITERS = "\t;|,"
# Rows are turned into columns in blocks, which spares the memory of a list for each.
_BLOCK = 256
_OTHER_FORMATS = {
    rb"\x1f\x8b": "compressed with gzip, as R's .rds and .RData files are",
    rb"%PDF-": "a PDF document",
    rb"ARROW1\0": "an Arrow or Feather file",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file, which only SAS can open",
    rb"(?i)\W*(<(\?xml|!doctype|html|head|body|meta|style|div|table)\b|MIME-Version:)": "an HTML page or XML",
}


def text_grids(content: Content, settings: ReadSettings) -> list[Grid]:
    """One for each delimiter that the text may have. The header decides between them."""
    text = _decoded(content, settings)
    count = max(_limits.HEAD_ROWS, min(settings.header_row or 0, _limits.ROWS) + 10)
    lines = tuple(islice(_lines(text), count))
    start = "".join(lines)
    delimiters = [settings.delimiter] if settings.delimiter else [each for each in _DELIMITERS if each in start]
    if not settings.delimiter:
        # R's write.table puts spaces between quoted names. A file of one column has no delimiter at all.
        delimiters += [" "] * bool(re.search(r'^"[^"]*" ', start, re.MULTILINE)) + [""]
    grids = []
    for delimiter in delimiters:
        head = list(_rows(start, delimiter, content.source))
        columns = partial(_columns, text, delimiter, content.source)
        grids.append(Grid(content.source, head, columns, delimiter=delimiter, lines=lines))
    return grids


def _decoded(content: Content, settings: ReadSettings) -> str:
    import chardet

    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, content.data[:2000].replace(b"\0<", b"<")):
            raise InputError(f"{content.source} is {kind}. Save it as CSV or as a plain xlsx workbook.")
    encoding = content.encoding or settings.encoding
    encoding = encoding or chardet.detect(content.data, max_bytes=len(content.data))["encoding"] or "utf-8"
    try:
        return content.data.decode(encoding).removeprefix("\ufeff")
    except UnicodeError:
        raise InputError(
            f"{content.source} is neither text in {encoding} nor a table of a known kind. If it is text, name its "
            "encoding with encoding=."
        ) from None


def _lines(text: str) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    try:
        # The unit separator is in no line, so without a delimiter each is one cell.
        yield from csv.reader(_lines(text), delimiter=delimiter or "\x1f", skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"{source} cannot be split into cells: {error}. Look for a stray quotation mark.") from None


def _columns(text: str, delimiter: str, source: str) -> Cells:
    blocks: list[Cells] = []
    rows, height = _rows(text, delimiter, source), 0
    while block := list(islice(rows, _BLOCK)):
        block[0] = block[0] or [" "]  # Even a block of empty lines has a column.
        height, width = height + len(block), max(map(len, block))
        check_size(source, height, width)
        # In a file of one column, a missing value differs from an empty line only if it is written, as "".
        if not delimiter and [""] in block:
            block = [["NA"] if row == [""] else row for row in block]
        cells = np.empty((width, len(block)), object)
        for place, column in enumerate(zip_longest(*block, fillvalue="")):
            # A label that recurs is kept once, which saves memory and time.
            cells[place] = list(map(sys.intern, column)) if column[-1] in column[-9:-1] else column
        blocks.append(cells)
    columns = np.empty((max(map(len, blocks)), height), object)
    for start, cells in zip(range(0, height, _BLOCK), blocks, strict=True):
        columns[: len(cells), start : start + _BLOCK] = cells
        columns[len(cells) :, start : start + _BLOCK] = ""
    if '"' in text:
        _check_quotation_marks(columns, delimiter, source)
    return columns


def _check_quotation_marks(columns: Cells, delimiter: str, source: str) -> None:
    """A stray one swallows the rows down to the next, which then stand in one cell as lines with all their cells."""
    swallowed = re.compile(rf"[\r\n](?=.*\d)(.*?{re.escape(delimiter)}){{{len(columns) - 1}}}+")
    for column in columns:
        if any(ending in "".join(column) for ending in "\r\n"):
            for row, cell in enumerate(column):
                if swallowed.search(cell[:2000]) and not is_comment(columns[0][row]):
                    raise InputError(f"{source}, row {row + 1}: a quotation mark opens a cell that holds later rows.")
