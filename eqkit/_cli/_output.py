"""Writes plain text that any terminal can take."""

import contextlib
import csv
import io
import json
import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TextIO

from eqkit._cli._parser import Parser, UsageError
from eqkit._errors import printable, quoted
from eqkit._results._plain import plain

_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


class Output(NamedTuple):
    """What a subcommand has to say: its answer for standard output, and remarks for standard error."""

    text: str
    remarks: Sequence[str] = ()


def strict_json(content: Mapping[str, Any]) -> str:
    return json.dumps(plain(content), indent=2, allow_nan=False)


def as_csv(table: Mapping[str, Sequence[object]]) -> str:
    text = io.StringIO()
    rows = [list(table), *zip(*table.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet would run text such as =1+1 as a formula, unless an apostrophe marks it as text."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(value)
    return "'" * is_formula + printable(value)


def save_report(answer: Any, name: str | None) -> None:
    """For --report."""
    if name is None:
        return
    if not hasattr(answer, "save"):
        raise UsageError("This command has no page for --report.")
    try:
        answer.save(name)
    except OSError as error:
        raise UsageError(f"Cannot write {quoted(name)}: {error.strerror or error}.") from error


def show(text: str) -> None:
    """Write to standard output."""
    if sys.stdout is None:
        raise UsageError("Cannot write the output: standard output is closed.")
    try:
        _write(sys.stdout, "\n".join(map(printable, text.rstrip("\n").split("\n"))))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"Cannot write the output: {error.strerror or error}.") from error


def tell(kind: str, message: str) -> None:
    """Write one line to standard error, if anyone is there to read it."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            _write(sys.stderr, f"eqkit: {kind}: {printable(message)}")


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # Python flushes again at exit, and would complain of the same failure in its own words.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def add_report_argument(parser: Parser) -> None:
    parser.add_argument("--report", metavar="FILE", help="also write a page for a reviewer, into an .html file")
