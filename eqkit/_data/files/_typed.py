"""Files that state their columns' names and types: those of SAS, Stata and SPSS by pyreadstat, and Parquet."""

import datetime
import io
import re
import tempfile
from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._columns._memory import Coded
from eqkit._data.files import _limits
from eqkit._data.files._content import Content, check_size
from eqkit._data.files._settings import ReadSettings
from eqkit._errors import InputError, label_text


class TypedTable(NamedTuple):
    name: str
    titles: list[str]
    columns: list[Any]


# By their first bytes: each format's name, and the function of pyreadstat that reads it.
_FORMATS = {
    rb"PAR1[^\0]*\0": ("a Parquet file", None),
    rb"HEADER RECORD\*{7}LIB(RARY|V8  ) HEADER": ("a SAS transport file", "read_xport"),
    rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf": ("a SAS data set", "read_sas7bdat"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": ("a Stata file", "read_dta"),
    rb"\$FL[23]@\(#\)": ("an SPSS file", "read_sav"),
}
_APPLYING = ("encoding", "label_case", "missing")
_SAYS_MISSING = re.compile(r"refus|declin|n[o']t know|unknown|missing|not (appl|ask|avail|done|meas)|no (answer|resp)")
# A transport file is made of records of this length.
_RECORD = 80


def typed_table(content: Content, settings: ReadSettings) -> TypedTable | None:
    """It is None for a file of another kind."""
    kind, reader = next((each for start, each in _FORMATS.items() if re.match(start, content.data)), (None, None))
    if kind is None:
        return None
    what = f"{content.source} is {kind}"
    for name, value in attrs.asdict(settings, recurse=False).items():
        if name not in _APPLYING and value != getattr(ReadSettings(), name):
            raise InputError(f"{what}, which states its own layout, so leave {name}= out.")
    if find_spec(library := "pyreadstat" if reader else "pyarrow") is None:
        raise InputError(f"{what}, which needs {library}. Install eqkit with its extra 'formats', or save it as CSV.")
    try:
        return _statistical(content, reader, settings.encoding) if reader else _parquet(content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own.
        if isinstance(error, UnicodeError) or "encod" in str(error):
            raise InputError(f'{what} in another encoding. Name that, as in encoding="cp1252".') from error
        raise InputError(f"{what}, but cannot be read: {error}") from error


def _parquet(content: Content) -> TypedTable:
    from pyarrow import parquet, types

    file = parquet.ParquetFile(io.BytesIO(content.data))
    check_size(content.source, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
    chunks = [file.metadata.row_group(0).column(place) for place in range(file.metadata.num_columns)]
    unlisted = {chunk.path_in_schema for chunk in chunks if not chunk.has_dictionary_page}
    # Without its dictionary, an ordered category comes back in the order of its rows. So that order is dropped.
    columns = [
        column.cast(column.type.value_type) if types.is_dictionary(column.type) and name in unlisted else column
        for name, column in zip(table.schema.names, table.columns, strict=True)
    ]
    return TypedTable(content.source, table.schema.names, columns)


def _statistical(content: Content, reader: str, encoding: str | None) -> TypedTable:
    import pyreadstat

    def text(cell: Any) -> Any:
        return cell.encode("latin-1").decode(encoding) if encoding and isinstance(cell, str) else cell

    # pyreadstat would read a second table as rows of the first.
    if reader == "read_xport" and content.data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{content.source} holds several tables. Save the one that you want in a file of its own.")
    # Latin-1 hands on the bytes as they are, so that Python's names for encodings serve.
    options: dict[str, Any] = {"encoding": encoding and "ISO-8859-1", "output_format": "dict"}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(content.data)
        read = getattr(pyreadstat, reader)
        cells, about = read(path, row_limit=_limits.ROWS + 1, **options)
        check_size(content.source, max(map(len, cells.values()), default=0), len(cells))
        # As times of day, 24 and 48 hours would both be 0.
        if times := [name for name, own in cells.items() if any(type(cell) is datetime.time for cell in own)]:
            seconds = read(path, usecols=times, disable_datetime_conversion=True, **options)[0]
            cells |= {name: list(map(_as_time, seconds[name])) for name in times}
    if reader == "read_xport":
        _check_transport(content, len(next(iter(cells.values()), ())), sum(about.variable_storage_width.values()))
    formats = about.value_labels
    if reader in ("read_sas7bdat", "read_xport") and (catalog := _catalog_beside(content)):
        formats = pyreadstat.read_sas7bcat(catalog, **options)[1].value_labels
    columns = []
    for name, own in cells.items():
        # SAS writes the use of a format with a width and a dot, as in ARMS8., and its name never ends in a digit.
        use = about.variable_to_label.get(name, "")
        names = formats.get(use if use in formats else use.rstrip("0123456789."), {})
        if about.readstat_variable_types[name] == "float":
            own = np.array(own, np.float32).astype(str).astype(float).tolist()  # So that 0.2 stays 0.2.
        columns.append(_column(list(map(text, own)), {text(code): text(label) for code, label in names.items()}))
    return TypedTable(content.source, list(map(text, cells)), columns)


def _as_time(seconds: float | None) -> str | None:
    if seconds is None or seconds != seconds:
        return None
    minutes, rest = divmod(abs(seconds), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:02g}"


def _check_transport(content: Content, rows: int, width: int) -> None:
    """pyreadstat reads a file that is cut short as far as it goes."""
    data = content.data
    end = data.index(b"HEADER RECORD*******OBS") + _RECORD + rows * width
    if len(data) % _RECORD or data[end:].strip(b" \0"):
        raise InputError(f"{content.source} is cut short. Copy it again.")


def _catalog_beside(content: Content) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    places = (content.path.with_suffix(".sas7bcat"), content.path.with_name("formats.sas7bcat")) if content.path else ()
    return next((place for place in places if place.is_file()), None)


def _column(cells: Sequence[Any], names: dict[Hashable, str]) -> Any:
    present = {cell for cell in cells if cell is not None and cell == cell and cell != ""}
    is_numbers = all(isinstance(cell, int | float) for cell in present)
    values = np.array(cells, float if is_numbers and (present or "" not in cells) else object)
    named = present & names.keys()
    if not named:
        return values
    labels = {code: names.get(code, label_text(code)) for code in present}
    # Two codes of one label would be merged without a word.
    are_labels = 2 * len(named) > len(present) and len(set(labels.values())) == len(labels)
    # A scale may name its ends. A code for "refused" says so, or lies apart from the measurements.
    stand_ins = {code for code in named if _SAYS_MISSING.search(names[code].casefold())}
    if is_numbers and not are_labels and (others := present - named):
        stand_ins |= {code for code in named if not min(others) - 2 < code < max(others) + 2}
    return Coded(values, labels, are_labels, frozenset(stand_ins))
