"""The cells of a text file or of a sheet, as text."""

import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

Row: TypeAlias = list[str]
Cells: TypeAlias = NDArray[Any]

# Padding that exports leave in a cell and that nobody can see.
INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u2060\ufeff"))


class Stored(str):
    """A number that a workbook holds as such, so that its decimal mark is not in doubt."""


class OwnColumn(Stored):
    """The result of a formula over its own column."""


class Merged(str):
    """The value of a merge, in a row below its first."""


class Grid(NamedTuple):
    """One way to see a file as rows: one of its sheets, or its text split at one delimiter."""

    name: str  # The file and the sheet, for messages.
    head: list[Row]  # The first rows, among which the header is looked for.
    columns: Callable[[], Cells]  # Gives all cells, with a row of the array for each column.
    sheet: str | None = None
    delimiter: str | None = None  # It is None for a sheet, and empty where a line is one cell.
    lines: tuple[str, ...] = ()  # The text of the first rows, which shows what was quoted.
    wide_cells: tuple[tuple[int, int, int], ...] = ()  # The row, column and width of each merge over columns.


def tidy(text: str) -> str:
    """Text without stray spaces, and with accents in one spelling."""
    if text.isascii() and text.isalnum():
        return text
    return " ".join(unicodedata.normalize("NFC", text.translate(INVISIBLE)).split())


def folded(text: str) -> str:
    """What two names share if they differ only in spacing and letter case."""
    return tidy(text).casefold()


def is_comment(first_cell: str) -> bool:
    return first_cell.lstrip().startswith(("# ", "```", "sep="))
