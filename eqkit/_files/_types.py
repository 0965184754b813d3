"""A file on its way from rows of cells to named columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeAlias

import attrs

from eqkit._files import _limits
from eqkit._files._settings import FileError, ReadSettings
from eqkit._files._text import quoted

Row: TypeAlias = Sequence[str]


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


class ColumnFormula(StoredNumber):
    """A workbook cell that is computed from a range of its own column, as a total is."""

    __slots__ = ()


@attrs.frozen(slots=False, kw_only=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or text split at one delimiter.

    Attributes
    ----------
    delimiter
        None for a sheet, and "" for text that is not split.
    doubt
        Why this view must not be chosen without the user's word.
    guessed_encoding
        The code page in use, if neither the file nor the user named it.
    """

    source: str
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None
    doubt: str | None = None
    guessed_encoding: str | None = None

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), _limits.HEAD_ROWS))

    def __str__(self) -> str:
        return self.source if self.sheet is None else f"{self.source}, sheet {quoted(self.sheet)}"


@attrs.frozen(eq=False)
class Column:
    """The cells of one column as text, each with its row number."""

    name: str
    cells: list[str]
    rows: list[int]
    grid: Grid

    def take(self, indices: Sequence[int]) -> "Column":
        return attrs.evolve(self, cells=[self.cells[i] for i in indices], rows=[self.rows[i] for i in indices])

    def error(self, index: int, problem: str) -> FileError:
        return FileError(f"{self.grid}, row {self.rows[index]}, column {quoted(self.name)}: {problem}")


@attrs.frozen(eq=False)
class FileTable:
    """The columns that were asked for, and `remarks` on whatever was inferred in reading them."""

    columns: dict[str, Column]
    settings: ReadSettings
    remarks: list[str]
