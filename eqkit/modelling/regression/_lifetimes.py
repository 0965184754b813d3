"""What models of lifetimes share: the column of events, and two samples as one column."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Column, Layout, Note, Table
from eqkit.numerics import Array

EVENT = Column("event", "the column that is 1 where the value was seen, and 0 where it is censored", kind="censoring")
"""The column that a model declares to take censored values."""

_TIED_AT_THE_END = (
    "Every time was taken as an event, but several equal the longest, as when a study ends with units still working. "
    "If they are censored, say which with event= or eqkit.Censored."
)


def tied_at_the_end(times: Array) -> Note:
    """The doubt about `times` that came without a word on censoring."""
    ties = (times == times.max(axis=1, keepdims=True)).sum(axis=1)
    return Note(_TIED_AT_THE_END, ties >= max(3, times.shape[1] / 10))


def by_position(layout: Layout) -> Layout:
    """A regression's `layout`, for a model that takes two samples where it is given no table."""
    return Layout((2,), columns=tuple(attrs.evolve(column, place=None) for column in layout.columns))


def as_rows(first: Array, second: Array, **columns: Sequence[Any]) -> tuple[Array, Table, dict[str, Any]]:
    """The `first` and `second` sample as a regression takes them: a response, no covariates, and further `columns`."""
    if strangers := columns.keys() - {"event"}:
        raise InputError(f"{strangers.pop()}= needs the groups in one column, with their labels in group=.")
    response = np.hstack([first, second])
    codes = np.repeat([0.0, 1.0], [first.shape[1], second.shape[1]])
    further: dict[str, Any] = {}
    further["group"] = [Table(np.broadcast_to(codes[:, None], (*response.shape, 1)), ("sample",), levels=(("1", "2"),))]
    if "event" in columns:
        events = zip(columns["event"], (first, second), strict=True)
        further["event"] = [np.hstack([np.ones_like(sample) if own is None else own for own, sample in events])]
    return response, Table(np.empty((*response.shape, 0)), ()), further
