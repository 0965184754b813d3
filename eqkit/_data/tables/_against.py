"""Every other group against one reference, as a batch."""

from collections.abc import Callable, Hashable, Iterable, Mapping

import attrs

from eqkit._columns._source import Source
from eqkit._data._prepared import Part, Prepared
from eqkit._data.tables._request import Request, takes
from eqkit._data.tables._rows import Rows
from eqkit._errors import InputError, label_text, quoted
from eqkit._results import Origin, SampleOrigin
from eqkit.interfaces import Model, Table


def select_against(model: Model, source: Source, request: Request, select: Callable[[Request], Prepared]) -> Prepared:
    """`select` makes one comparison. A model with covariates also keeps the rows of the groups that it leaves out."""
    rows = Rows(source, request)
    rows.apply_where()
    levels = rows.labelled(request.group, "group", (*request.groups, request.against)).levels
    reference = levels[source.find(request.group, request.against, levels, "group")]
    chosen = [levels[source.find(request.group, typed, levels, "group")] for typed in request.groups] or list(levels)
    others = [label for label in dict.fromkeys(chosen) if label != reference]
    if not others:
        raise InputError(f"There is no group but {quoted(label_text(reference))}, so nothing can be set against it.")
    keeps_all, found = bool(model.layout.labelled_places) and takes(model, "group"), []
    for label in others:
        pair = (reference, label) if model.layout.reference_first else (label, reference)
        rest = [other for other in others if other != label] * keeps_all
        try:
            found.append(select(attrs.evolve(request, against=None, groups=(*pair, *rest))))
        except InputError as error:
            error.place(f"For {quoted(label_text(label))} against {quoted(label_text(reference))}")
            raise
    parts: list[Part] = []
    labels: list[tuple[Hashable, ...]] = []
    faults: dict[int, str] | None = {} if request.skips else None
    for label, own in zip(others, found, strict=True):
        parts += [_marked(part, label)._replace(rows=part.rows + len(labels)) for part in own.parts]
        if faults is not None:
            faults |= {len(labels) + row: reason for row, reason in (own.faults or {}).items()}
        labels += [(label, *inner) for inner in zip(*own.origin.by_heading().values(), strict=True)] or [(label,)]
    title, first = source.title(request.group), found[0].origin
    origin = attrs.evolve(
        _joined([own.origin for own in found], [*map(label_text, others)], keeps_all=keeps_all),
        groups=(reference, title) if model.layout.reference_first else (title, reference),
        labels=tuple(labels if first.labels else others),
        headings=(title, *first.headings),
    )
    return Prepared((len(labels),), parts, origin, found[0].evidence, faults)


def _marked(part: Part, label: Hashable) -> Part:
    """A model that reads the groups itself learns which one is tested."""
    tables = (
        attrs.evolve(each, label=label_text(label)) for each in part.further.get("group", ()) if isinstance(each, Table)
    )
    return part._replace(further={**part.further, "group": tuple(tables)}) if "group" in part.further else part


def _joined(origins: list[Origin], others: list[str], *, keeps_all: bool) -> Origin:
    """A row counts as unused if no comparison used it, or else with the comparison that lost it."""
    left_out = {group: count for group, count in origins[0].unused_groups.items() if group not in others}
    unused = {f"of {quoted(group)}": count for group, count in left_out.items() if group}
    for other, origin in zip(others, origins, strict=True):
        for reason, count in origin.unused.items():
            if not reason.startswith("of "):
                is_common = keeps_all or reason.startswith(("where ", "without a group"))
                unused[reason if is_common else f"{reason}, in the comparison of {quoted(other)}"] = count
    samples = (
        SampleOrigin(
            "; ".join(_distinct(each.description for each in alike)), _merged([each.figures for each in alike])
        )
        for alike in zip(*(origin.samples for origin in origins), strict=True)
    )
    return attrs.evolve(
        origins[0],
        samples=tuple(samples),
        unused=unused,
        unused_groups=left_out,
        notes=_distinct(note for origin in origins for note in origin.notes),
        doubts=_distinct(doubt for origin in origins for doubt in origin.doubts),
    )


def _merged(figures: list[Mapping[str, object]]) -> dict[str, object]:
    """A figure that differs between the comparisons becomes a list."""
    columns = {key: [each.get(key) for each in figures] for key in figures[0]}
    return {key: values[0] if values.count(values[0]) == len(values) else values for key, values in columns.items()}


def _distinct(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))
