"""Says what was taken from a table."""

from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from eqkit._data._prepared import Figures
from eqkit._data.tables._arrangement import Variant
from eqkit._data.tables._observations import Observations
from eqkit._data.tables._request import takes
from eqkit._data.tables._rows import Rows
from eqkit._errors import first_few, label_text, printable
from eqkit._results import Origin, SampleOrigin, rows_in_words
from eqkit.interfaces import Model


def described(
    model: Model, rows: Rows, variants: list[Variant], samples: list[Observations], figures: Sequence[Figures]
) -> Origin:
    titles = [[[rows.source.title(name) for name in names] for names in variant] for variant in variants]
    groups: Sequence[Hashable] | None = None
    if rows.groups and (len(rows.groups.levels) > 1 or len(samples) == 1):
        groups = rows.groups.levels
    elif len(samples) > 1 and len(variants) == 1 and not model.layout.tables:
        groups = [names[0] for names in titles[0]]
    headings = [*map(rows.source.title, rows.request.by), *["column"] * (len(variants) > 1)]
    columns = [(" vs ".join(dict.fromkeys(names[0] for names in variant)),) for variant in titles]
    labels = [(*(by or ()), *column) for by in rows.sets.levels for column in (columns if len(variants) > 1 else [()])]  # type: ignore[misc]
    own = [
        _sample(rows, sample, list(dict.fromkeys(name for variant in titles for name in variant[place])))
        for place, sample in enumerate(samples)
    ]
    return Origin(
        groups=None if groups is None else tuple(groups),
        labels=tuple(label if len(headings) > 1 else label[0] for label in labels) if headings else None,
        headings=tuple(headings),
        samples=(*own, *map(figures_origin, figures)),
        unused={reason: count for reason, count in rows.unused.items() if count},
        unused_groups=rows.unused_groups,
        unused_columns=tuple(map(str, rows.unused_columns)),
        notes=(*rows.source.notes(), *rows.notes),
        doubts=tuple(dict.fromkeys(rows.doubts)),
        is_order_assumed=rows.is_order_assumed,
        subjects=None if headings else _subjects(model, rows, samples),
    )


def _subjects(model: Model, rows: Rows, samples: list[Observations]) -> str | None:
    """A regression counts all its rows together, and a cluster's rows count as one."""
    clusters = samples[0].further.get("cluster")
    if takes(model, "id") or not (clusters or (rows.groups and takes(model, "group"))):
        return None
    members = [sample.rows for sample in samples[: 1 if model.layout.paired else None]]
    if rows.groups and takes(model, "group"):
        codes = rows.groups.codes[members[0]]
        members = [members[0][codes == code] for code in range(min(len(rows.groups.levels), 2))]
    if clusters is None:
        return ", ".join(str(len(own)) for own in members)
    return ", ".join(str(len(np.unique(clusters[1].values[own, 0]))) for own in members) + " clusters"


def _sample(rows: Rows, sample: Observations, titles: list[str]) -> SampleOrigin:
    used = int(np.count_nonzero(np.bincount(sample.rows)))
    text = first_few(titles)
    if rows.request.success is not None:
        text += f" = {label_text(rows.request.success)}"
    if sample.group is not None:
        text += f" where {rows.source.title(rows.request.group)} is {sample.group}"
    beside = {name: list(table.columns) for name, (_, table) in sample.further.items() if table.columns}
    if rows.request.frequency is not None:
        beside["frequency"] = [rows.source.title(rows.request.frequency)]
    if beside:
        text += ", with " + "; ".join(f"{name} from {', '.join(columns)}" for name, columns in beside.items())
    size = rows_in_words(used) + (f", {sample.omitted} more omitted for missing values" if sample.omitted else "")
    if censored := sample.censored_count():
        size += f", {censored} value{'s' * (censored > 1)} censored"
    figures = {"columns": titles, "group": sample.group, "rows": used, "omitted": sample.omitted}
    return SampleOrigin(printable(f"{text} ({size})"), figures | ({"with": beside} if beside else {}))


def figures_origin(figures: Figures) -> SampleOrigin:
    given = {name: value for name, value in attrs.asdict(figures).items() if value is not None}
    description = ", ".join(f"{name} {value:.15g}" for name, value in given.items())
    return SampleOrigin(description, {type(figures).__name__.lower(): given})
