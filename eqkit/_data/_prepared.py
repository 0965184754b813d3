"""Checked data, in the parts that a model can reduce at once."""

from collections.abc import Iterator, Mapping
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from eqkit._data._evidence import Evidence
from eqkit._errors import InputError, label_text, quoted
from eqkit._pieces._setups import DataShape
from eqkit._results import Origin
from eqkit.interfaces import Layout, Model, Reduction, Table
from eqkit.interfaces._summaries import Counts, Summary
from eqkit.modelling._estimate import Estimate
from eqkit.numerics import Array, Index, Mask, take

Figures: TypeAlias = Summary | Counts | Estimate

# Enough to amortise Python's overhead, and few enough that quadrature nodes for all of them fit in memory.
CHUNK = 8192
_LARGEST_LOG = 700.0


class Part(NamedTuple):
    """Some data sets, all of one size: their flat indices in the batch, their samples and any further columns.

    `places` has the place in the user's table or sample of each observation of the first sample, if that is known.
    """

    rows: Index
    samples: tuple[Array | Table | Figures, ...]
    further: Mapping[str, tuple[Array | Table | None, ...]] = MappingProxyType({})
    places: Index | None = None

    def only(self, index: Index) -> "Part":
        """Some of its data sets."""
        further = {name: tuple(_some(each, index) for each in held) for name, held in self.further.items()}
        return Part(self.rows[index], take(self.samples, index), further, take(self.places, index))

    def reduced(self, model: Model) -> Reduction:
        return model.reduce(*self.samples, **self.further)

    def data_shape(self, layout: Layout) -> DataShape:
        """A model that reads the groups itself gets one sample from a table, whatever it takes by position."""
        count = len(self.samples)
        if layout.listed(count) not in layout.samples:
            count = max(layout.samples)
        censored = bool(self.further) and bool(self.censored(layout).any())
        return DataShape(count, censored, tuple(self.further), not any(map(_has_rows, self.samples)))

    def by_censoring(self, layout: Layout) -> list["Part"]:
        """Its data sets with a censored value and those without, if it has both kinds."""
        if len(self.rows) == 1 or not self.further:
            return [self]
        is_censored = self.censored(layout)
        if is_censored.all() or not is_censored.any():
            return [self]
        return [self.only(np.flatnonzero(is_censored)), self.only(np.flatnonzero(~is_censored))]

    def censored(self, layout: Layout) -> Mask:
        """Which of its data sets have a censored value."""
        events = self.further.get(layout.censoring.name, ()) if self.further and layout.censoring else ()
        masks = [
            np.reshape(codes != 1, (len(self.rows), -1)).any(axis=1)
            for codes in events
            if isinstance(codes, np.ndarray)
        ]
        return np.asarray(np.any([np.zeros(len(self.rows), bool), *masks], axis=0))


class Prepared(NamedTuple):
    """A batch of data sets. One data set has the shape ().

    `faults` is None unless data sets that cannot be tested are to be skipped. It then has the reason for each so far.
    `words` are those that the user gave for the data, such as `ignore`.
    """

    shape: tuple[int, ...]
    parts: list[Part]
    origin: Origin
    evidence: Evidence | None = None
    faults: dict[int, str] | None = None
    words: Mapping[str, object] = MappingProxyType({})

    def contents(self) -> Iterator[object]:
        """The numbers and labels that a test sees."""
        for part in self.parts:
            for each in chain(part.samples, *part.further.values()):
                if isinstance(each, np.ndarray):
                    yield each
                elif isinstance(each, Table):
                    yield each.values
                    yield from filter(None, each.levels or ())
                elif each is not None:
                    yield from attrs.astuple(each)

    def on_its_own_scale(self, layout: Layout) -> "Prepared":
        """With logarithms undone, for a model that takes them itself."""
        if not self.words.get("logged"):
            return self
        beside = {column.place for column in layout.columns}
        parts = [
            part._replace(samples=tuple(each if at in beside else _exp(each) for at, each in enumerate(part.samples)))
            for part in self.parts
        ]
        return self._replace(parts=parts)


def _exp(sample: Array | Table | Figures) -> Array | Table:
    if isinstance(sample, Figures):
        raise InputError("logged= applies to observations, and not to a summary.")
    values = sample.values if isinstance(sample, Table) else sample
    if (np.abs(values) > _LARGEST_LOG).any():
        raise InputError("With logged=True the values must be natural logarithms, and these are too large for that.")
    return attrs.evolve(sample, values=np.exp(values)) if isinstance(sample, Table) else np.exp(values)


def _has_rows(sample: object) -> bool:
    return isinstance(sample, Table) or (isinstance(sample, np.ndarray) and sample.shape[1] > 1)


def _some(column: Array | Table | None, index: Index) -> Array | Table | None:
    if isinstance(column, Table) and column.omitted_rows:
        ids, rows = (each and tuple(each[at] for at in index) for each in (column.omitted, column.omitted_rows))
        column = attrs.evolve(column, omitted=ids, omitted_rows=rows)
    return take(column, index)


def locate(row: int, shape: tuple[int, ...], origin: Origin) -> str:
    """A sentence that points to one data set of a batch; nothing for a lone data set."""
    if not shape:
        return ""
    index = ", ".join(str(int(entry)) for entry in np.unravel_index(row, shape))
    if origin.labels is None:
        return f" The first data set at fault has index {index}."
    return f" The first data set at fault has the label {quoted(label_text(origin.labels[row]))} (index {index})."


def same_sizes(sizes: Index, chunk: int = CHUNK) -> Iterator[Index]:
    """Chunks of the data sets whose samples are equally long. `sizes` has a row for each data set."""
    order = np.lexsort(sizes.T[::-1])
    changes = (sizes[order[1:]] != sizes[order[:-1]]).any(axis=1).nonzero()[0] + 1
    for members in np.split(order, changes):
        for start in range(0, len(members), chunk):
            yield members[start : start + chunk]


def too_short(layout: Layout, sizes: Mapping[int, int]) -> tuple[int, int] | None:
    """The place of a sample with too few observations, and how many it needs."""
    least = layout.minimum
    if layout.minimum_beside is not None and max(sizes.values(), default=0) >= least:
        least = layout.minimum_beside
    return next(((place, least) for place, size in sorted(sizes.items()) if size < least), None)


def sample_in_words(place: int, count: int) -> str:
    return "The sample" if count == 1 else f"Sample {place + 1}"
