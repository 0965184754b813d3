"""Checks samples against a model's layout and splits them into batches that the model can reduce."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from eqkit._columns._conversion import TRUTH, as_floats, column_names
from eqkit._columns._frames import category_order, is_frame
from eqkit._columns._tables import as_grades, common_order, labelled_table, without_absent_labels
from eqkit._data._censored import Censored, censoring_word, in_order_of, labelled
from eqkit._data._labelling import aligned_samples, matched_by_name, sample_names
from eqkit._data._prepared import CHUNK, Figures, Part, Prepared, locate, same_sizes, sample_in_words, too_short
from eqkit._errors import InputError
from eqkit._results import NOWHERE, Origin
from eqkit.interfaces import Layout, Model, Table
from eqkit.interfaces._summaries import Summary
from eqkit.numerics import Array, Index, Mask

NanPolicy: TypeAlias = Literal["raise", "omit"]

_FIRST = np.zeros(1, np.intp)


def split(model: Model, samples: Sequence[Any], axis: int, nan_policy: NanPolicy, chunk: int = CHUNK) -> Prepared:
    layout = model.layout
    if axis == 0 and not layout.tables and (plain := _one_clean_dataset(layout, samples)):
        return Prepared((), [Part(_FIRST, plain)], NOWHERE)
    censored = {place: sample for place, sample in enumerate(samples) if isinstance(sample, Censored)}
    word = censoring_word(model) if censored else ""
    for column in (each for each in layout.columns if each.place in censored):
        raise InputError(f"Only observations can be censored, and not the {column.name}.")
    samples, labels = matched_by_name(layout, [labelled(sample) for sample in samples], axis)
    censored = {place: in_order_of(sample, samples[place]) for place, sample in censored.items()}
    doubts: list[str] = []
    before, samples = samples, aligned_samples(layout, samples, axis, doubts)
    if any(samples[place] is not before[place] for place in censored):
        raise InputError("The censored sample has the index of its partner in another order. Align them first.")
    numbers = [censored[place].values if place in censored else sample for place, sample in enumerate(samples)]
    tables = _with_labels(layout, numbers, axis, doubts)
    arrays, columns = _read(model, numbers, axis)
    events = {
        place: _observations_last(each.event, axis % each.values.ndim, place in layout.tables)
        for place, each in censored.items()
    }
    shape = _broadcast(arrays, layout.tables)
    for place, codes in events.items():
        events[place] = np.broadcast_to(codes, (*shape, *arrays[place].shape[1:])).reshape(arrays[place].shape)
        if place in layout.tables:
            columns[place] = column_names(samples[place], transposed=axis in (1, -1))
    if layout.paired and len({values.shape[1] for values in arrays.values()}) > 1:
        lengths = " and ".join(str(values.shape[1]) for values in arrays.values())
        raise InputError(f"Paired samples must have equal lengths, but these have {lengths} observations.")
    origin = Origin(
        groups=sample_names(layout, samples),
        labels=labels if labels and shape == (len(labels),) else None,
        headings=("column",),
        doubts=tuple(doubts),
    )
    where = partial(locate, shape=shape, origin=origin)
    present = {
        place: mask
        for place, values in arrays.items()
        if (mask := _present(values, sample_in_words(place, len(samples)), where, nan_policy)) is not None
    }
    if present and layout.paired:
        present = dict.fromkeys(arrays, np.asarray(np.logical_and.reduce(list(present.values()))))
    for place in tables.keys() & present.keys():
        tables[place] = without_absent_labels(attrs.evolve(tables[place], values=arrays[place]), present[place])
        arrays[place] = tables[place].values
    parts = []
    sizes = {place: sample.n for place, sample in enumerate(samples) if isinstance(sample, Summary)}
    for rows, selector in _chunks(math.prod(shape), present, chunk):
        prepared = list(samples)
        for place, values in arrays.items():
            values = _kept(values, selector, present.get(place))
            sizes[place] = values.shape[1]
            table = tables.get(place) or (Table(values, columns[place]) if place in layout.tables else None)
            prepared[place] = values if table is None else attrs.evolve(table, values=values)
        if short := too_short(layout, sizes):
            place, least = short
            omitted = " once missing values are omitted" if place in present else ""
            raise InputError(
                f"{sample_in_words(place, len(samples))} is too short: it has {sizes[place]} observation(s)"
                f"{omitted}, and model {model.name!r} needs at least {least}.{where(int(rows[0])) if omitted else ''}"
            )
        own = {place: _kept(codes, selector, present.get(place)) for place, codes in events.items()}
        places = None if 0 not in present else np.nonzero(present[0][selector])[1].reshape(len(rows), -1)
        parts.append(
            Part(rows, tuple(prepared), {word: tuple(map(own.get, range(len(samples))))} if own else {}, places)
        )
    return Prepared(shape, parts, origin)


def _with_labels(layout: Layout, samples: list[Any], axis: int, doubts: list[str]) -> dict[int, Table]:
    """Put numbers in place of grades and labels, and give the tables of covariates that have labels."""
    if layout.ordinal and (order := common_order([category_order(sample) for sample in samples])):
        samples[:] = [as_grades(sample, order) for sample in samples]
    tables = {}
    for place in layout.labelled_places:
        is_in_rows = place < len(samples) and not (axis and is_frame(samples[place]))
        if is_in_rows and (found := labelled_table(samples[place])):
            tables[place] = found[0]
            samples[place] = dict(enumerate(found[0].values.T))
            doubts += found[1]
    return tables


def _kept(values: Array, selector: Index | slice, present: Mask | None) -> Array:
    """Some data sets that keep equally many observations, without the missing ones."""
    values = values[selector]
    if present is None:
        return values
    kept = present[selector]
    return values[kept].reshape(len(values), int(kept[0].sum()), *values.shape[2:])


def _one_clean_dataset(layout: Layout, samples: Sequence[Any]) -> tuple[Array, ...] | None:
    """The commonest case, taken quickly. Anything else, or anything wrong, goes the general way."""
    for sample in samples:
        if type(sample) is not np.ndarray or sample.ndim != 1 or sample.dtype != np.float64:
            return None
        if not 0 < layout.minimum <= np.count_nonzero(np.isfinite(sample)) == len(sample):
            return None
        if layout.paired and len(sample) != len(samples[0]):
            return None
    return tuple([sample[None] for sample in samples])


def _read(
    model: Model, samples: Sequence[Any], axis: int
) -> tuple[dict[int, Array], dict[int, tuple[str, ...] | None]]:
    """Each sample that is not a summary, as (data sets..., observations) or (..., observations, columns)."""
    layout = model.layout
    arrays: dict[int, Array] = {}
    columns: dict[int, tuple[str, ...] | None] = {}
    for place, sample in enumerate(samples):
        label = sample_in_words(place, len(samples))
        if isinstance(sample, Figures):
            check_figures(model, sample)
        elif isinstance(sample, layout.summaries):
            continue
        elif place in layout.tables and isinstance(sample, Mapping):
            columns[place] = tuple(str(name) for name in sample)
            arrays[place] = _stacked(list(sample.values()), label, axis)
        elif place == 1 and 1 in layout.samples and not layout.paired and isinstance(sample, Real):
            raise InputError(
                f"Sample 2 must be a sequence of numbers, not the single value {sample!r}. To compare one sample "
                f"with a target of {float(sample):g}, leave that out and centre the margin on it, as in "
                f"margin=({float(sample):g} - m, {float(sample):g} + m)."
            )
        else:
            is_outcome = layout.binary and place not in layout.tables
            arrays[place] = as_floats(sample, label, words=TRUTH if is_outcome else {})
            columns[place] = column_names(sample, transposed=axis in (1, -1)) if place in layout.tables else None
    deepest = max((values.ndim for values in arrays.values()), default=1)
    for place, values in arrays.items():
        label = sample_in_words(place, len(samples))
        if values.size == 0:
            raise InputError(f"{label} is empty.")
        if isinstance(samples[place], Mapping):
            continue
        # A plain sequence can go with a batch on any axis: all its data sets share it.
        depth = deepest if values.ndim == 1 else values.ndim
        if not -depth <= axis < depth:
            raise InputError(f"{label} has {values.ndim} dimension(s), so it has no axis {axis}.")
        arrays[place] = _observations_last(values, axis % values.ndim, place in layout.tables)
    return arrays, columns


def _stacked(columns: list[Any], label: str, axis: int) -> Array:
    """A dict's columns as one array of shape (data sets..., observations, columns)."""
    values = as_floats(columns, label)
    if values.ndim < 2:
        raise InputError(f"{label} must map each column's name to its observations.")
    # Plain columns go with a batch on any axis. Others have their observations on the given one.
    if values.ndim > 2:
        if not -values.ndim < axis < values.ndim - 1:
            raise InputError(f"The columns of {label.lower()} have no axis {axis}.")
        values = np.moveaxis(values, axis + 1 if axis >= 0 else axis, -1)
    return np.moveaxis(values, 0, -1)


def check_figures(model: Model, summary: Figures) -> None:
    layout = model.layout
    if not isinstance(summary, layout.summaries):
        accepted = " or ".join(["observations", *(kind.__name__ for kind in layout.summaries)])
        raise InputError(f"Model {model.name!r} takes {accepted}, not {type(summary).__name__}.")


def _observations_last(values: Array, axis: int, is_table: bool) -> Array:
    if values.ndim == 1:
        return values[:, None] if is_table else values
    if not is_table:
        return np.moveaxis(values, axis, -1)
    return np.moveaxis(values, (axis, axis + 1 if axis + 1 < values.ndim else axis - 1), (-2, -1))


def _broadcast(arrays: dict[int, Array], tables: tuple[int, ...]) -> tuple[int, ...]:
    """Give every array the same single axis of data sets, in place, and return the batch's shape."""
    shapes = {place: values.shape[: -2 if place in tables else -1] for place, values in arrays.items()}
    try:
        shape = np.broadcast_shapes(*shapes.values()) if any(shapes.values()) else ()
    except ValueError:
        found = " and ".join(map(str, shapes.values()))
        raise InputError(f"The samples hold batches of data sets whose shapes do not match: {found}.") from None
    for place, values in arrays.items():
        inner = values.shape[len(shapes[place]) :]
        whole = values if shapes[place] == shape else np.broadcast_to(values, shape + inner)
        arrays[place] = whole.reshape(-1, *inner)
    return shape


def _present(values: Array, label: str, where: Callable[[int], str], nan_policy: NanPolicy) -> Mask | None:
    """Which observations are not missing, or None if that is all of them."""
    finite = np.isfinite(values)
    if finite.all():
        return None
    infinite = np.isinf(values)
    if infinite.any():
        row, position = np.argwhere(infinite)[0][:2]
        raise InputError(f"{label} has an infinite value at position {position}; all must be finite.{where(row)}")
    if nan_policy == "raise":
        row, position = np.argwhere(~finite)[0][:2]
        raise InputError(
            f"{label} has a missing value (NaN) at position {position}; all must be finite. "
            f'Pass nan_policy="omit" to leave missing values out.{where(row)}'
        )
    return np.asarray(finite.all(axis=2)) if finite.ndim == 3 else finite


def _chunks(size: int, present: dict[int, Mask], chunk: int) -> Iterator[tuple[Index, Index | slice]]:
    """Chunks of data sets that keep equally many observations, each with the quickest way to select it."""
    if not present:
        for start in range(0, size, chunk):
            yield np.arange(start, min(start + chunk, size)), slice(start, start + chunk)
        return
    counts = np.stack([mask.sum(axis=1) for mask in present.values()], axis=1)
    yield from ((members, members) for members in same_sizes(counts, chunk))
