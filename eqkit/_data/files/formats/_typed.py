"""Files that state their columns' names and types: those of SAS, Stata and SPSS, and Parquet."""

import io
import re
import tempfile
from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._columns._frames import frame_columns
from eqkit._columns._memory import Coded, MemorySource
from eqkit._data.files import _limits
from eqkit._data.files._settings import FileError, ReadSettings, too_many_rows
from eqkit._data.files.formats._source import Content
from eqkit._errors import label_text


class _Format(NamedTuple):
    name: str
    signature: bytes
    reader: str | None
    """The function of pyreadstat, or None for pyarrow."""


_FORMATS = (
    _Format("a Parquet file", rb"PAR1.*PAR1\Z", None),
    _Format("a SAS transport file", rb"HEADER RECORD\*{7}LIB(RARY|V8  ) HEADER", "read_xport"),
    _Format("a SAS data set", rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf", "read_sas7bdat"),
    _Format("a Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta"),
    _Format("an SPSS file", rb"\$FL[23]@\(#\)", "read_sav"),
)
_APPLYING = ("encoding", "label_case", "missing")


class TypedSource(MemorySource):
    """Its labels follow the rules for files, and its rows count from 1, as in the programs that write them."""

    def place(self, row: int) -> str:
        return f"row {row + 1}"


def typed_columns(content: Content, settings: ReadSettings) -> dict[str, Any] | None:
    """The columns, with NaN or None for a missing code. It is None for a file of another kind."""
    kind = next((each for each in _FORMATS if re.match(each.signature, content.data, re.DOTALL)), None)
    if kind is None:
        return None
    for name, value in attrs.asdict(settings, recurse=False).items():
        if name not in _APPLYING and value != getattr(ReadSettings(), name):
            flag = f"--{name.replace('_', '-')}"
            raise FileError(f"{content.source} is {kind.name}, which states its own layout, so leave {flag} out.")
    if find_spec(library := "pyreadstat" if kind.reader else "pyarrow") is None:
        raise FileError(
            f"{content.source} is {kind.name}, and reading one needs {library}. Install eqkit with its extra "
            "'formats', or save the data as CSV."
        )
    try:
        return _statistical(content, kind.reader, settings.encoding) if kind.reader else _parquet(content)
    except (FileError, MemoryError):
        raise
    except Exception as error:
        # Each library has errors of its own for a damaged file.
        raise FileError(f"{content.source} is {kind.name}, but cannot be read: {error}") from error


def _parquet(content: Content) -> dict[str, Any]:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content.data))
    if file.metadata.num_rows > _limits.ROWS:
        raise too_many_rows(content.source)
    columns = frame_columns(file.read())
    if len(dict(columns)) < len(columns):
        raise FileError(f"{content.source} has two columns of one name. Rename them.")
    return dict(columns)


def _statistical(content: Content, reader: str, encoding: str | None) -> dict[str, Any]:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(content.data)
        cells, about = getattr(pyreadstat, reader)(
            path, encoding=encoding, output_format="dict", row_limit=_limits.ROWS + 1
        )
    if any(len(column) > _limits.ROWS for column in cells.values()):
        raise too_many_rows(content.source)
    formats = about.value_labels
    if reader in ("read_sas7bdat", "read_xport") and (catalog := _catalog_beside(content)):
        formats = pyreadstat.read_sas7bcat(catalog, encoding=encoding, output_format="dict")[1].value_labels
    # SAS writes the use of a format with a width and a dot, as in ARMS8., and its name never ends in a digit.
    used = {name: use if use in formats else use.rstrip("0123456789.") for name, use in about.variable_to_label.items()}
    return {name: _column(own, formats.get(used.get(name), {})) for name, own in cells.items()}


def _catalog_beside(content: Content) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    places = (content.path.with_suffix(".sas7bcat"), content.path.with_name("formats.sas7bcat")) if content.path else ()
    return next((place for place in places if place.is_file()), None)


def _column(cells: Sequence[Any], names: dict[Hashable, str]) -> Any:
    """A measurement may have a label for one value, such as "not asked". Only codes have one for most."""
    present = {cell for cell in cells if cell is not None and cell == cell and cell != ""}
    is_numbers = all(isinstance(cell, int | float) for cell in present)
    values = np.array(cells, float if is_numbers and (present or "" not in cells) else object)
    if 2 * len(present & names.keys()) <= len(present):
        return values
    labels = {code: names.get(code, label_text(code)) for code in present}
    # Two codes of one label would be merged without a word.
    return Coded(values, labels) if len(set(labels.values())) == len(labels) else values
