"""The bytes of a file, of an open file or of standard input."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from eqkit._data.files import _limits
from eqkit._errors import InputError, printable

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


class Content(NamedTuple):
    """A file's bytes, its name for messages, its encoding if it came as text, and its path if it has one."""

    data: bytes
    source: str
    encoding: str | None = None
    path: Path | None = None


def content_of(file: File) -> Content:
    """The path "-" stands for standard input."""
    is_path = isinstance(file, str | os.PathLike) and file != "-"
    opened: Any = getattr(sys.stdin, "buffer", None) if file == "-" else file
    if not is_path and not hasattr(opened, "read"):
        raise InputError(f"A table is read from a path or an open file, not from {type(opened).__name__}.")
    name = os.fsdecode(opened) if is_path else getattr(opened, "name", "the open file")
    source = "standard input" if file == "-" else printable(str(name))
    try:
        with open(opened, "rb") if is_path else nullcontext(opened) as stream:
            data = stream.read(_limits.FILE_BYTES + 1)  # A pipe has no size to ask for.
    except (OSError, ValueError) as error:
        advice = " Give its path, or open it with 'rb'." * (not is_path)
        raise InputError(f"Cannot read {source}: {getattr(error, 'strerror', None) or error}.{advice}") from error
    if len(data) > _limits.FILE_BYTES:
        raise InputError(f"{source} is larger than the limit of {_limits.FILE_BYTES / _limits.MEGABYTE:g} MB.")
    if not data:
        raise InputError(f"{source} is empty.")
    if isinstance(data, str):
        return Content(data.encode(), source, "utf-8")
    return Content(data, source, path=Path(name) if is_path else None)


def check_size(source: str, rows: int, columns: int) -> None:
    for count, limit, unit in ((rows, _limits.ROWS, "rows"), (columns, _limits.COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"{source} has more than the limit of {limit:,} {unit}.")
