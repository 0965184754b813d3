"""Lays a selection out for the rules that doubt it."""

import attrs
import numpy as np

from eqkit._data._evidence import Evidence
from eqkit._data.tables._observations import Observations
from eqkit._data.tables._request import takes
from eqkit._data.tables._rows import Rows
from eqkit.interfaces import Model
from eqkit.numerics import Index

_MOST_ENTRIES = 20_000


def evidence_of(model: Model, rows: Rows, samples: list[Observations]) -> Evidence:
    request, source, layout = rows.request, rows.source, model.layout
    placed = {column.place for column in layout.columns}
    measured = [sample for place, sample in enumerate(samples) if place not in placed]
    entries = [_looked_at(rows, sample) for sample in (measured[:1] if layout.paired else measured)]
    looked = [
        sample if own is None else sample.only(own)
        for sample, own in zip(samples, entries * len(samples), strict=False)
    ]
    leading = looked[: len(entries)]
    places = np.concatenate([sample.rows for sample in leading])
    if layout.paired:
        values = np.hstack([sample.values for sample in looked[: len(measured)]])
        covariates = [table for sample in looked for table in sample.covariates()]
        # A table of covariates that holds only numbers does not say that it is one.
        covariates += [
            attrs.evolve(each.table, values=each.values)
            for each in looked[len(measured) :]
            if each.table and not each.table.levels
        ]
    else:
        values, covariates = np.concatenate([sample.values[:, :1] for sample in leading]), []
    if rows.groups is not None and takes(model, "group"):
        groups = rows.groups.codes[places]
    else:
        groups = np.repeat(np.arange(len(leading)), [len(sample.rows) for sample in leading])
    sizes = [
        table.values[sample.rows, 0]
        for sample in leading
        for column, table in sample.further.values()
        if column.kind == "number" and column.place is None and not column.several
    ]
    words = {*request.further, *(word for word in ("id", "frequency") if getattr(request, word) is not None)}
    sets = np.concatenate([sample.sets for sample in leading])
    clusters = None
    if "cluster" in samples[0].further:
        labels = np.concatenate([sample.further["cluster"][1].values[sample.rows, 0] for sample in leading])
        clusters = len(set(zip(sets.tolist(), labels.tolist(), strict=True)))
    return Evidence(
        source,
        rows.unused_columns,
        frozenset(words | {name for name in samples[0].further if name != "group"}),
        tuple(map(source.title, (*request.column, *request.versus))),
        rows.positions[places],
        values,
        groups,
        sets,
        covariates,
        np.concatenate(sizes) if len(sizes) == len(leading) else None,
        clusters,
    )


def _looked_at(rows: Rows, sample: Observations) -> Index | None:
    """The entries whose rows can be glimpsed, each once however often it occurred. None stands for all."""
    glimpsed, entries = rows.source.glimpsed_rows(), None
    if len(glimpsed) < rows.source.size:
        is_glimpsed = np.zeros(rows.source.size, bool)
        is_glimpsed[glimpsed] = True
        entries = np.flatnonzero(is_glimpsed[rows.positions][sample.rows])
    elif rows.request.frequency is not None or len(sample.rows) > _MOST_ENTRIES:
        entries = np.arange(len(sample.rows))
    if entries is not None and rows.request.frequency is not None:
        entries = entries[np.diff(sample.rows[entries], prepend=-1) != 0]
    return None if entries is None else entries[:_MOST_ENTRIES]
