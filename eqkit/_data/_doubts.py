"""A doubt about the input that could change the verdict is refused, unless the user has waived it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Note
from eqkit.numerics import Index

# The share of clean batches that a doubt may refuse by chance, whatever their size.
_RISK = 0.004


class Doubt(NamedTuple):
    """`column` is the unused column that gave cause for it, if one did."""

    text: str
    column: str | None = None


def waived(doubts: Iterable[Doubt | str], ignore: object) -> tuple[str, ...]:
    """The doubts, if `ignore` waives them all. Otherwise the first that it does not is raised."""
    named = {str(name).casefold() for name in (ignore if isinstance(ignore, tuple | list) else [ignore])}
    texts = []
    for text, column in (Doubt(each) if isinstance(each, str) else each for each in doubts):
        if ignore is not True and (column is None or column.casefold() not in named):
            raise InputError(_refusal(text, column))
        texts.append(text)
    return tuple(dict.fromkeys(texts))


def check_notes(doubts: Iterable[Note], ignore: object, count: int, size: int) -> None:
    """Refuse those of `count` data sets that a piece doubts. They belong to a batch of this `size`."""
    for doubt in doubts if ignore is not True else ():
        if len(concerned := _concerned(doubt, count, size)):
            detail = f" {doubt.detail()}" if doubt.detail and count == 1 else ""
            error = InputError(_refusal(doubt.text + detail, None))
            error.datasets = tuple(concerned.tolist())
            raise error


def _concerned(doubt: Note, count: int, size: int) -> Index:
    is_concerned = np.broadcast_to(True if doubt.where is None else doubt.where, count).astype(bool)
    if doubt.chance is not None and size > 1:
        is_concerned &= doubt.chance * size < _RISK
    return np.flatnonzero(is_concerned)


def _refusal(text: str, column: str | None) -> str:
    if column is not None:
        return f"{text} If it plays no part, say ignore={column!r}."
    # A doubt that names its own keyword needs no other.
    return text if "=" in text else f"{text} If you meant this, say ignore=True."
