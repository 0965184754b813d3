"""What a user can say about a file."""

import codecs
import re
import sys
from collections.abc import Iterable
from itertools import islice
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from eqkit._columns._marks import Marks
from eqkit._data.files import _limits
from eqkit._errors import InputError
from eqkit.interfaces import CheckedOptions, as_count
from eqkit.numerics import Index, Mask

Rows: TypeAlias = int | str | Iterable[int | str | range]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", r"\t": "\t", "space": " ", "pipe": "|"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _decimal_mark(word: object) -> str:
    if word not in tuple(_DECIMAL_MARKS):
        raise InputError(f"decimal= takes point or comma, not {word!r}.")
    return _DECIMAL_MARKS[str(word)]


def _delimiter(word: object) -> str:
    delimiter = _DELIMITERS.get(str(word), str(word))
    if len(delimiter) != 1 or delimiter in '"\r\n.+-' or delimiter.isalnum():
        raise InputError(f"delimiter= takes comma, semicolon, tab, space, pipe or a like sign, not {word!r}.")
    return delimiter


def _encoding(name: object) -> str:
    try:
        "".encode(str(name))
    except LookupError:
        raise InputError(f"encoding= takes a name such as utf-8, cp1252 or gbk, not {name!r}.") from None
    return codecs.lookup(str(name)).name


def _header_row(row: Any) -> int:
    return min(as_count("header_row", row), sys.maxsize)


def _ranges(rows: Any) -> tuple[range, ...]:
    if isinstance(rows, range) and rows.step == 1 and rows.start > 0:
        return (rows,)
    if isinstance(rows, Iterable) and not isinstance(rows, str):
        return tuple(span for each in islice(rows, _limits.ROWS) for span in _ranges(each))
    return () if rows is None else tuple(map(_range_in, str(rows).replace(",", " ").split()))


def _range_in(word: str) -> range:
    found = re.fullmatch(r"([1-9][0-9]{0,18})(-([0-9]{0,18}))?", word)
    if found and (last := int(found[3] or sys.maxsize) if found[2] else int(found[1])) >= int(found[1]):
        return range(int(found[1]), last + 1)
    raise InputError(f"skip_rows= and keep_rows= take rows counted from 1, such as 7, 10-12 or 40-, not {word!r}.")


def among(numbers: Index, ranges: Iterable[range]) -> Mask:
    """Which of these rising row numbers lie in the ranges."""
    found = np.zeros(len(numbers), bool)
    for span in ranges:
        found[slice(*np.searchsorted(numbers, np.array([span.start, span.stop], float)))] = True
    return found


@attrs.frozen(kw_only=True)
class ReadSettings(CheckedOptions):
    """None leaves a setting to be found from the file. A `header_row` of 0 says that there is no header."""

    sheet: str | None = attrs.field(default=None, converter=attrs.converters.optional(str))
    encoding: str | None = attrs.field(default=None, converter=attrs.converters.optional(_encoding))
    delimiter: str | None = attrs.field(default=None, converter=attrs.converters.optional(_delimiter))
    decimal: str | None = attrs.field(default=None, converter=attrs.converters.optional(_decimal_mark))
    header_row: int | None = attrs.field(default=None, converter=attrs.converters.optional(_header_row))
    row_names: bool | None = None
    blank_labels: Literal["above", "missing"] | None = None
    percent: Literal["points", "fraction"] | None = None
    label_case: Literal["ignore", "respect"] | None = None
    missing: Marks = attrs.Factory(Marks)
    skip_rows: tuple[range, ...] = attrs.field(default=(), converter=_ranges)
    keep_rows: tuple[range, ...] = attrs.field(default=(), converter=_ranges)
