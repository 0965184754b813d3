"""`read_table`, and the columns of a file as a mapping of arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import attrs
import numpy as np
from numpy.typing import NDArray

from eqkit._columns._marks import Marks
from eqkit._data.files._body import FileTable
from eqkit._data.files._content import File, content_of
from eqkit._data.files._settings import ReadSettings, Rows
from eqkit._data.files._sources import TypedSource
from eqkit._data.files._tables import source_of, table_of
from eqkit._data.files._typed import TypedTable
from eqkit._errors import InputError, label_text, listing


class _NoColumnError(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


if TYPE_CHECKING:
    _Table = Mapping[str, NDArray[Any]]
else:

    class _Table(Mapping, dict):
        """pandas takes any mapping but a dict for a list of its keys."""


class FileColumns(_Table):
    """The columns of a file by name: floats with NaN where a value is missing, or text.

    A column's error is raised when that column is used.
    """

    def __init__(
        self, table: FileTable | TypedTable, settings: ReadSettings, names: Sequence[str], text: Sequence[str]
    ) -> None:
        self._table, self._settings, self._stated, self._text = table, settings, names, text
        self._own = self._source(Marks())
        self._names = dict.fromkeys(map(self._own.title, names) if names else map(str, self._own.others(())))
        self._arrays: dict[str, NDArray[Any]] = {}
        # Libraries that look into the dict itself must not find it empty.
        dict.update(self, self._names)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred in reading the file, and what is wrong with any of its columns."""
        faults = []
        for name in self:
            try:
                self[name]
            except InputError as error:
                faults.append(str(error))
        return (*self._own.notes(), *faults)

    def _source(self, marks: Marks) -> TypedSource:
        """What a selection with `data=` reads, given its own marks of a missing value."""
        settings = attrs.evolve(self._settings, missing=self._settings.missing | marks)
        source = source_of(self._table, settings, has_numbered_labels=True)
        source.categories.update(map(source.title, self._text))
        return source

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise _NoColumnError(self._own.why_no_column(str(name)))
        if name not in self._arrays:
            source = self._source(Marks())
            try:
                self._arrays[name] = _as_array(source, name)
            except InputError as error:
                error.explain("To do without it, name the others in columns=.")
                raise
            # `data=` reads the file's own cells, so it would not see a change.
            self._arrays[name].flags.writeable = False
            for note in source.notes():
                self._own.remark(note)
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def copy(self) -> dict[str, NDArray[Any]]:
        """A plain dict of the columns."""
        return {name: self[name] for name in self}

    def __repr__(self) -> str:
        return f"<{listing(self)} from {self._table.name}>"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._table, self._settings, self._stated, self._text)

    def _refuse_change(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("The table of a file cannot be changed. Change dict(table) or pandas.DataFrame(table).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse_change


def _as_array(source: TypedSource, name: str) -> NDArray[Any]:
    source.title(name)
    rows = np.arange(source.size)
    is_text = name in source.categories or source.is_category(name) or source.holds_codes(name, rows)
    is_text = is_text or source.holds_dates(name)
    if not is_text and source.holds_numbers(name, rows):
        return source.numbers(name, rows).copy()
    source.case = source.case or "respect"
    labels = source.labels(name, rows)
    return np.array([*map(label_text, labels.levels), ""], object)[labels.codes]


def read_table(
    path: File,
    *,
    columns: str | Iterable[str] | None = None,
    text: str | Iterable[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    skip_rows: Rows | None = None,
    keep_rows: Rows | None = None,
    row_names: bool | None = None,
    blank_labels: Literal["above", "missing"] | None = None,
    percent: Literal["points", "fraction"] | None = None,
    label_case: Literal["ignore", "respect"] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
) -> FileColumns:
    """Read a table as the command line does: delimited text, a workbook, or a SAS, Stata, SPSS or Parquet file.

    What can be read in two ways is refused, with a message that names the option that settles it.

    Parameters
    ----------
    path
        A path, or a file that is open for reading.
    columns
        The columns to read, by default all. Their names also show where the header is. "@3" is the third column.
    text
        Columns to keep as text although they look like numbers. As covariates they are labels.
    sheet, encoding, delimiter, decimal
        The name of a sheet, a codec such as "cp1251", the sign between cells, and "." or ",".
    header_row
        The row of column names, counted from 1 as a spreadsheet does. 0 says that there is none.
    skip_rows, keep_rows
        Rows that are not data, and rows that are data although they look like totals: a row's number, a range,
        text such as "10-12" or "40-", or a list of these.
    row_names
        Whether each row starts with a name that the header lacks.
    blank_labels
        Whether a blank cell in a column of text stands for the label above it.
    percent
        Whether 12% is 12 ("points") or 0.12 ("fraction").
    label_case
        Whether labels that differ only in letter case are the same.
    missing
        Further marks of a missing value in any column, such as "ND" or -999.

    Returns
    -------
    mapping
        A read-only array for each column, of floats with NaN for missing values or of text. Its `notes` say what
        was inferred. A column with a faulty cell raises an `InputError` when it is used.
    """
    given: dict[str, Any] = locals() | {"missing": Marks.of(missing)}
    settings = ReadSettings(**{name: given[name] for name in attrs.fields_dict(ReadSettings)})
    table = table_of(content_of(path), _names(columns), settings)
    return FileColumns(table, settings, _names(columns), _names(text))


def _names(given: str | Iterable[str] | None) -> list[str]:
    if given is None:
        return []
    return [str(given)] if isinstance(given, str) or not isinstance(given, Iterable) else list(map(str, given))
