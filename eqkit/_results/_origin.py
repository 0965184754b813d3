"""Where a result's data came from."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, cast

import attrs
import numpy as np

from eqkit._errors import label_text, listing, printable


class SampleOrigin(NamedTuple):
    """One sample in words, for the report, and in figures, for `to_dict`."""

    description: str
    figures: Mapping[str, object]


@attrs.frozen(kw_only=True)
class Origin:
    """What the data said about themselves. Bare arrays say nothing.

    Attributes
    ----------
    groups
        The labels of what was compared, in order.
    labels, headings
        A label for each data set of a batch, and what the labels are of. With several headings they are tuples.
    unused, unused_groups
        Numbers of rows: by the reason why they went unused, and by group. Rows without a group are under "".
    is_order_assumed
        Nothing but the order of the rows says which of two groups is the first.
    subjects
        For one data set whose rows are not simply one sample's subjects: how many each group has, in words.
    skipped
        The labels of the data sets that could not be tested, each with the reason.
    doubts, waived
        The doubts that reading gave cause for, and those of any kind that the user waived.
    """

    groups: tuple[Hashable, ...] | None = None
    labels: tuple[Hashable, ...] | None = None
    headings: tuple[str, ...] = ("label",)
    samples: tuple[SampleOrigin, ...] = ()
    unused: Mapping[str, int] = attrs.field(factory=dict)
    unused_groups: Mapping[str, int] = attrs.field(factory=dict)
    unused_columns: tuple[str, ...] = ()
    is_order_assumed: bool = False
    subjects: str | None = None
    skipped: Mapping[Hashable, str] = attrs.field(factory=dict)
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    waived: tuple[str, ...] = ()

    def noting(self, *notes: str) -> "Origin":
        return attrs.evolve(self, notes=(*self.notes, *notes))

    def which_sample(self, place: int) -> str:
        """Models number the samples, but the user knows them by column and group."""
        return f"Sample {place + 1} is {self.samples[place].description}." if place < len(self.samples) else ""

    def by_heading(self) -> dict[str, list[Hashable]]:
        """The data sets' labels as columns."""
        if self.labels is None:
            return {}
        if len(self.headings) == 1:
            return {self.headings[0]: list(self.labels)}
        columns = zip(*cast(tuple[tuple[Hashable, ...], ...], self.labels), strict=True)
        return dict(zip(self.headings, map(list, columns), strict=True))

    def unused_in_words(self) -> list[str]:
        return [printable(f"Not used: {rows_in_words(count)} {reason}") for reason, count in self.unused.items()]

    def unused_columns_in_words(self) -> list[str]:
        return [f"Columns not used: {listing(self.unused_columns)}"] if self.unused_columns else []

    def to_dict(self) -> dict[str, object]:
        content: dict[str, object] = {"groups": _as_json(self.groups)} if self.groups else {}
        content |= {"labels": _as_json(self.labels)} if self.labels else {}
        if self.samples:
            samples = [sample.figures for sample in self.samples]
            content |= {"samples": samples, "unused": self.unused, "unused_groups": self.unused_groups}
            content |= {"unused_columns": self.unused_columns}
        if self.skipped:
            content |= {"skipped": {label_text(label): reason for label, reason in self.skipped.items()}}
        return content


NOWHERE = Origin()


def _as_json(label: object) -> object:
    """Labels may be dates, ranges and whatever else a table holds."""
    if isinstance(label, tuple):
        return list(map(_as_json, label))
    return label if isinstance(label, int | float) else str(label)


def rows_in_words(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def labelled_table(origin: Origin, shape: tuple[int, ...], figures: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The data sets' labels, or else their indices, and then each figure that is not None."""
    places = np.indices(shape).reshape(len(shape), -1).tolist() if shape else []
    indices = {"index" if len(shape) == 1 else f"index_{axis}": place for axis, place in enumerate(places)}
    labels = {
        f"{heading}_label" if heading in figures else heading: column
        for heading, column in (origin.by_heading() or indices).items()
    }
    return labels | {
        name: np.broadcast_to(value, shape).ravel().tolist() for name, value in figures.items() if value is not None
    }
