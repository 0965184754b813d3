"""From a table and a request to checked samples.

Every sample is held in long form, an entry for each of its observations in any data set, so that thousands of labels
cost no more Python than one.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from eqkit._columns._source import Source
from eqkit._data._prepared import Figures, Part, Prepared, locate, same_sizes, sample_in_words, too_short
from eqkit._data._samples import check_figures
from eqkit._data.tables._against import select_against
from eqkit._data.tables._arrangement import Variant, in_groups, side_by_side
from eqkit._data.tables._codes import coded_covariates
from eqkit._data.tables._description import described
from eqkit._data.tables._evidence import evidence_of
from eqkit._data.tables._observations import Observations, observations
from eqkit._data.tables._pairs import matched
from eqkit._data.tables._request import Request, takes
from eqkit._data.tables._rows import Rows
from eqkit._errors import InputError, quoted
from eqkit._results import Origin
from eqkit.interfaces import HasVariants, Model, ModelTraits, optional
from eqkit.interfaces._summaries import Summary
from eqkit.numerics import Index


def select(model: Model, source: Source, request: Request, figures: Sequence[Figures] = ()) -> Prepared:
    """Published `figures` follow the table's samples."""
    if request.group is not None or "covariates" in request.further or not ModelTraits.of(model).takes_side_by_side:
        model = optional(model, HasVariants).for_table()
    for each in figures:
        check_figures(model, each)
    _check_names(source, request)
    source.categories.update(request.categories or ())
    source.case = request.label_case or source.case
    if request.against is not None:
        if figures:
            raise InputError("against= compares the groups of a table, so it cannot go with published figures.")
        return select_against(model, source, request, partial(select, model, source))
    rows = Rows(source, request)
    rows.apply_where()
    counts = [count - len(figures) for count in model.layout.samples if count > len(figures)]
    counts = counts or [1]  # Only a model that takes any number of samples has room beside so many figures.
    if request.group is not None:
        rows.choose_groups(model, None if takes(model, "group") else counts)
    rows.split_into_sets()
    variants, members = _arranged(model, rows, counts)
    if request.categories is None:
        source.categories.update(coded_covariates(model, rows))
    samples = observations(model, rows, variants, members)
    origin = described(model, rows, variants, samples, figures)
    shape = () if origin.labels is None else (len(origin.labels),)
    faults: dict[int, str] | None = {} if request.skips and shape else None
    parts = _parts(model, rows, samples, figures, origin, faults)
    return Prepared(shape, parts, origin, evidence_of(model, rows, samples), faults)


def _check_names(source: Source, request: Request) -> None:
    for name in request.where:
        source.title(name)
    for name in request.ignore:
        source.require_column(name)
    seen = set()
    for name in request.names:
        source.title(name)
        if source.own_name(name) in seen:
            raise InputError(f"Column {quoted(source.title(name))} is asked for twice. Name each column once.")
        seen.add(source.own_name(name))


def _arranged(model: Model, rows: Rows, counts: list[int]) -> tuple[list[Variant], list[Index]]:
    """The columns and the rows of each sample."""
    request, layout = rows.request, model.layout
    groups = len(rows.groups.levels) if rows.groups else 1
    placed = [column for column in layout.columns if column.place is not None]
    if placed and groups > 1 and layout.paired and not takes(model, "group"):
        raise InputError(
            f"Model {model.name!r} takes one sample with its {placed[0].name}, so it cannot compare groups. "
            "Test each on its own with by=, or pick one with groups=."
        )
    if (
        placed
        and groups == 1
        and len(request.column) < min(counts)
        and not request.versus
        and placed[0].name not in request.further
    ):
        also = ", or group= with two groups" * takes(model, "group")
        raise InputError(f"Model {model.name!r} needs {placed[0].name}=, {placed[0].purpose}{also}.")
    if groups > 1 and not takes(model, "group"):
        return in_groups(model, request, groups), matched(rows) if layout.paired else rows.members()
    if request.id is not None and not takes(model, "id"):
        raise InputError("id= matches the rows of two groups. Columns side by side are paired by row, without it.")
    if any(column.name in request.further for column in placed) or groups > 1:
        counts = [max(counts) - len(placed)]
    variants = side_by_side(model, request, counts)
    everything = np.arange(len(rows.positions))
    if layout.paired or len(variants) > 1 or request.by:
        return variants, [everything] * len(variants[0])
    return variants, [everything[:length] for length in _lengths(rows, variants[0])]


def _lengths(rows: Rows, variant: Variant) -> list[int]:
    """Independent samples side by side may differ in length, and the blanks below the shorter are no gaps."""
    source, positions = rows.source, rows.positions
    lengths = [source.length(names, positions) for names in variant]
    if max(lengths) < len(positions):
        return [len(positions)] * len(variant)
    for names, length in zip(variant, lengths, strict=True):
        if 0 < length < len(positions):
            end = source.place(int(positions[length - 1]))
            source.remark(f"Column {quoted(source.title(names[0]))} is the shorter sample: it ends at {end}.")
    return lengths


def _labels_present(sample: Observations, count: int) -> Iterator[Index]:
    """For each covariate of labels, a number that data sets share if the same labels occur in them.

    Such a column becomes indicators, and a model can only reduce together data sets that have the same ones.
    """
    for table in sample.covariates():
        for place, levels in enumerate(table.levels or ()):
            if levels:
                pairs = np.unique(sample.sets * len(levels) + table.values[:, place].astype(np.intp))
                present = np.split(pairs % len(levels), np.searchsorted(pairs, np.arange(1, count) * len(levels)))
                numbers: dict[bytes, int] = {}
                yield np.array([numbers.setdefault(codes.tobytes(), len(numbers)) for codes in present])


def _parts(
    model: Model,
    rows: Rows,
    samples: list[Observations],
    figures: Sequence[Figures],
    origin: Origin,
    faults: dict[int, str] | None,
) -> list[Part]:
    """Data sets that are too short go into `faults`, if that is given."""
    shape = () if origin.labels is None else (len(origin.labels),)
    sizes = np.column_stack([np.bincount(sample.sets, minlength=math.prod(shape)) for sample in samples])
    starts = np.cumsum(sizes, axis=0) - sizes
    orders = [np.argsort(sample.sets, kind="stable") for sample in samples]
    given = {len(samples) + place: each.n for place, each in enumerate(figures) if isinstance(each, Summary)}
    parts = []
    sums = [
        np.bincount(sample.sets, table.values[sample.rows, 0], len(sizes))
        for sample in samples
        for column, table in sample.further.values()
        if column.is_size
    ]
    kinds = [kind for sample in samples for kind in _labels_present(sample, len(sizes))] if shape else []
    for sets in sorted(same_sizes(np.column_stack([sizes, *sums, *kinds])), key=lambda sets: int(sets[0])):
        lengths = dict(enumerate(sizes[sets[0]].tolist())) | given
        if short := too_short(model.layout, lengths):
            place, least = short
            problem = (
                f"{sample_in_words(place, len(samples) + len(figures))} is too short: it has {lengths[place]} "
                f"observation(s), and model {model.name!r} needs at least {least}."
            )
            which = origin.which_sample(place) if len(samples) + len(figures) > 1 else ""
            if faults is not None:
                faults |= dict.fromkeys(sets.tolist(), f"{problem} {which}".strip())
                continue
            error = InputError(problem + locate(int(sets[0]), shape, origin))
            error.datasets = tuple(sets.tolist()) if shape else ()
            error.sample = place
            error.explain(which)
            raise error
        picks = [order[starts[sets, place][:, None] + np.arange(lengths[place])] for place, order in enumerate(orders)]
        own = [sample.own(pick) for sample, pick in zip(samples, picks, strict=True)]
        further = {
            name: tuple(sample.beside(name, pick) for sample, pick in zip(samples, picks, strict=True))
            for name in samples[0].further
        }
        for column in model.layout.columns:
            if column.place is not None and column.name in further:
                own[column.place : column.place] = further.pop(column.name)
        beside = {name: (*held, *[None] * len(figures)) for name, held in further.items()}
        parts.append(Part(sets, (*own, *figures), beside, rows.positions[samples[0].rows[picks[0]]]))
    return parts
