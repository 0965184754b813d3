"""Tells what kind of table `data` is."""

import sys
from collections.abc import Mapping
from os import PathLike
from typing import cast

import numpy as np

from eqkit._columns._frames import frame_columns, is_frame
from eqkit._columns._memory import MemorySource
from eqkit._columns._source import Source
from eqkit._data._labelling import aligned
from eqkit._data.tables._request import Request
from eqkit._errors import InputError


def opened(data: object, request: Request) -> Source:
    """A table from `read_table` is read from the file's own cells, as the command line would."""
    if isinstance(data, Source):
        return data
    # The reader is loaded only by those who use it.
    files = sys.modules.get("eqkit._data.files")
    if files is not None and isinstance(data, files.FileColumns):
        return cast(Source, data._source(request.missing))
    return _in_memory(data, request)


def _in_memory(data: object, request: Request) -> Source:
    if isinstance(data, Mapping):
        doubts: list[str] = []
        used = [name for name in (*request.names, *request.where) if name in data]
        columns = {**data, **dict(zip(used, aligned([data[name] for name in used], 0, doubts), strict=True))}
        source = MemorySource(columns.items(), request.missing)
        source.doubts += doubts
        return source
    if is_frame(data):
        return MemorySource(frame_columns(data), request.missing)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return MemorySource([(name, data[name]) for name in data.dtype.names], request.missing)
    advice = " Read a file with eqkit.read_table first." if isinstance(data, str | PathLike) else ""
    raise InputError(
        f"data must be a mapping of columns, or a pandas, polars or Arrow table, not a {type(data).__name__}.{advice}"
    )
