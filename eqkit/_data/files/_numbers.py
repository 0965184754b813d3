"""The numbers that cells spell, with either decimal mark."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from eqkit._columns._labels import MISSING
from eqkit._data.files._grid import INVISIBLE, Stored
from eqkit._errors import InputError, quoted
from eqkit.numerics import Array

# Not Unicode's compatibility mapping, which would turn a superscript 2 after 10 into 102.
_TO_ASCII = {
    **INVISIBLE,
    **{0xFF00 + offset: 0x20 + offset for offset in range(1, 0x5F)},
    **dict.fromkeys(map(ord, "\u2212\u2013\u2014"), "-"),
    **dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000"), " "),
    0x2019: "'",
    0x2264: "<",
    0x2265: ">",
}
_MARKS = {".": "point", ",": "comma"}
_GROUPED = r"[1-9]\d?\d?(?P<gap>[{} '])\d\d\d((?P=gap)\d\d\d)*"
_NUMBER = {
    mark: re.compile(rf"[-+]?((\d+|{_GROUPED.format(other)})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_PARTS = re.compile(r"(?P<limit>[<>]?)=?\s*(?P<before>%?)(?P<digits>.*?)\s*(?P<after>%?)", re.DOTALL)
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = {mark: dict.fromkeys(map(ord, f"-+0123456789eE {mark}")) for mark in _MARKS}


class Spelling(NamedTuple):
    """A cell taken apart: the sign of a limit if it has one, its digits, and whether it is a percentage."""

    limit: str
    digits: str
    is_percent: bool

    @staticmethod
    def of(cell: str) -> "Spelling":
        parts = _PARTS.fullmatch(cell.translate(_TO_ASCII).strip())
        assert parts is not None
        return Spelling(parts["limit"], parts["digits"], bool(parts["before"] or parts["after"]))

    @property
    def marks(self) -> str:
        """The decimal marks with which it is a number: none, one or both."""
        return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(self.digits))

    def value(self, mark: str) -> float | None:
        found = _NUMBER[mark].fullmatch(self.digits)
        return found and float(self.digits.replace(found["gap"] or "_", "").replace(",", "."))


def is_number(cell: str) -> bool:
    return (cell.isascii() and cell.isdecimal()) or bool(Spelling.of(cell).marks)


def is_missing(cell: str) -> bool:
    return cell.translate(_TO_ASCII).strip().lower() in MISSING


def are_numbers(cells: Iterable[str], share: float = 0.5) -> bool:
    """Whether there are any, and they make up that share of the cells that are not missing."""
    are = [is_number(cell) for cell in cells if not is_missing(cell)]
    return any(are) and sum(are) >= share * len(are)


class Numbers(NamedTuple):
    """A column's values, with NaN where one is missing. `limits` is -1 below a limit, 0 above one and otherwise 1."""

    values: Array
    limits: Array | None = None
    is_percent: bool = False


class NumberReader(NamedTuple):
    """Reads the columns of one file, given what the user has said of its `decimal` mark and of `percent`."""

    decimal: str | None
    percent: str | None
    usual_mark: str | None  # That of a cell such as 1.234 where its column does not tell, if the file does.
    is_english: bool  # The cells are split by commas, so that no point separates thousands.

    def read(self, cells: Sequence[str], fault: Callable[[int, str], InputError]) -> Numbers:
        """`fault` makes the error for the cell at an index."""
        text = "".join(cells)
        mark = self.decimal or self._mark_of(cells, text, fault)
        values, others = _plain_values(cells, text, mark)
        limits, is_percent = np.ones(len(cells)), np.zeros(len(cells), bool)
        for index in others:
            if is_missing(cell := cells[index]):
                continue
            spelling = Spelling.of(cell)
            if (value := spelling.value("." if isinstance(cell, Stored) else mark)) is None:
                raise fault(index, _why_no_number(cell, mark))
            values[index], is_percent[index] = value, spelling.is_percent
            limits[index] = {"<": -1, ">": 0}.get(spelling.limit, 1)
        # Zero is the same on both scales.
        if self.percent is None and is_percent.any() and (~is_percent & (np.abs(values) > 0)).any():
            index = int(is_percent.argmax())
            raise fault(index, f"{quoted(cells[index])} is a percentage, unlike others in its column. {ON_PERCENT}")
        if self.percent == "fraction":
            values[is_percent] /= 100
        if np.isinf(values).any():
            index = int(np.isinf(values).argmax())
            raise fault(index, f"{quoted(cells[index])} is too large a number.")
        return Numbers(values, None if (limits == 1).all() else limits, bool(is_percent.any()))

    def _mark_of(self, cells: Sequence[str], text: str, fault: Callable[[int, str], InputError]) -> str:
        if text.isascii() and "," not in text and (self.is_english or "." not in text):
            return "."
        has_one_sign = text.isascii() and not ("," in text and "." in text)
        proven, has_hundreds = None, False
        unclear: dict[str, int] = {}
        for index, cell in enumerate(cells):
            if isinstance(cell, Stored):
                continue
            spelling = Spelling.of(cell)
            if _TWO_READINGS.fullmatch(spelling.digits):
                unclear.setdefault(spelling.digits[-4], index)
            elif len(mark := spelling.marks) == 1:
                # Only a cell such as 1,002.5 shows that the other sign separates thousands.
                if (has_one_sign and mark in spelling.digits) or {*_MARKS} <= {*spelling.digits}:
                    return mark
                proven = proven or mark
            has_hundreds |= len(spelling.digits) == 3 and spelling.digits.isdecimal()
        # With 987 beside 1.234, the point may well separate thousands, whatever other columns do.
        likely = proven or (None if has_hundreds else self.usual_mark)
        doubts = [index for sign, index in unclear.items() if sign != likely]
        if not doubts:
            return likely or "."
        spelling = Spelling.of(cells[doubts[0]])
        readings = " or ".join(f'{spelling.value(sign):g} (decimal="{name}")' for sign, name in _MARKS.items())
        raise fault(doubts[0], f"{quoted(spelling.digits)} could be {readings}. Say which with that option.")


ON_PERCENT = 'Say whether 12% is 12, with percent="points", or 0.12, with percent="fraction".'


def _plain_values(cells: Sequence[str], text: str, mark: str) -> tuple[Array, Sequence[int]]:
    """The values that `float` can read, all at once, and the indices of the other cells."""
    others: list[int] = []
    if text.translate(_PLAIN[mark]) or not all(cells):
        others = [index for index, cell in enumerate(cells) if not cell or cell.translate(_PLAIN[mark])]
        cells = list(cells)
        for index in others:
            cells[index] = "nan"
    with suppress(ValueError):
        return np.fromiter(map(float, cells if mark == "." else (c.replace(",", ".") for c in cells)), float), others
    return np.full(len(cells), np.nan), range(len(cells))


def _why_no_number(cell: str, mark: str) -> str:
    shown = quoted(cell.strip())
    if is_number(cell):
        return f"{shown} does not fit the decimal {_MARKS[mark]} that the column is read with. Check it, or decimal=."
    if cell.startswith("="):
        return f"{shown} is a formula with no saved result, since it was never calculated. Save the file again."
    if cell.strip().startswith(("<", ">")):
        return f"{shown} is not a number, and a limit needs one, as in <0.05."
    return f"{shown} is not a number. Correct the cell, or name it with missing= if it marks a missing value."
