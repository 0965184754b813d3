"""Each sample's values in long form, without those that are missing."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cache

import attrs
import numpy as np

from eqkit._columns._source import Reading
from eqkit._columns._tables import without_absent_labels
from eqkit._data.tables._arrangement import Variant
from eqkit._data.tables._clusters import as_clusters
from eqkit._data.tables._request import takes
from eqkit._data.tables._rows import Rows
from eqkit._data.tables._values import Block, frequencies, further, measurements, measurements_or_limits, visits
from eqkit._errors import InputError, label_text, printable
from eqkit.interfaces import Column, Model, Table
from eqkit.numerics import Array, Index, Mask


@attrs.frozen(eq=False)
class Observations:
    """One sample in every data set. `values`, `sets` and `rows` have an entry for each observation.

    Attributes
    ----------
    rows
        Places among the rows in use, by which the `further` columns are read.
    table
        The names and labels of its columns, if the model takes a table here.
    omitted
        The rows that it lost to missing values.
    limits
        Each observation's code of censoring, where some cell was written as a limit.
    lost
        By data set, the rows that it lost, if the model reads ids.
    """

    values: Array
    sets: Index
    rows: Index
    further: Mapping[str, tuple[Column, Table]]
    table: Table | None
    group: str | None
    omitted: int = 0
    limits: Array | None = None
    lost: Mapping[int, list[int]] | None = None

    def own(self, pick: Index) -> Array | Table:
        values = self.values[pick]
        return values[:, :, 0] if self.table is None else attrs.evolve(self.table, values=values, label=self.group)

    def beside(self, name: str, pick: Index) -> Array | Table:
        column, table = self.further[name]
        values = table.values[self.rows[pick]]
        if column.kind == "censoring" and self.limits is not None:
            return np.where(self.limits[pick] == 1, values[:, :, 0], self.limits[pick])
        if column.kind == "label" and self.lost:
            codes = np.nan_to_num(table.values[:, 0], nan=-1).astype(int)
            rows = tuple(tuple(codes[self.lost.get(each, [])].tolist()) for each in self.sets[pick[:, 0]].tolist())
            ids = tuple(tuple(sorted(set(own) - {-1})) for own in rows) if name == "id" else None
            table = attrs.evolve(table, omitted=ids, omitted_rows=rows)
        is_plain = column.kind in ("number", "flag", "censoring") and not column.several
        return values[:, :, 0] if is_plain else attrs.evolve(table, values=values, label=table.label or self.group)

    def covariates(self) -> Iterator[Table]:
        """Its columns that may hold either numbers or labels, with a row for each observation."""
        if self.table is not None and self.table.levels is not None:
            yield attrs.evolve(self.table, values=self.values)
        for column, table in self.further.values():
            if column.kind == "any" or column.place is not None:
                yield attrs.evolve(table, values=table.values[self.rows])

    def censored_count(self) -> int:
        names = (name for name, (column, _) in self.further.items() if column.kind == "censoring")
        return sum(int(np.sum(self.beside(name, np.arange(len(self.rows))[None]) != 1)) for name in names)

    def only(self, entries: Index | Mask) -> "Observations":
        limits = None if self.limits is None else self.limits[entries]
        return attrs.evolve(
            self, values=self.values[entries], sets=self.sets[entries], rows=self.rows[entries], limits=limits
        )


def observations(model: Model, rows: Rows, variants: list[Variant], members: list[Index]) -> list[Observations]:
    layout, request = model.layout, rows.request
    is_split = rows.groups is not None and (len(rows.groups.levels) == 1 or not takes(model, "group"))

    limits: dict[Hashable, Array] = {}

    @cache
    def read(name: Hashable, is_outcome: bool) -> Array:
        if is_outcome and layout.censoring and request.success is None and not layout.binary:
            values, codes = measurements_or_limits(rows, name)
            limits.update({} if codes is None else {name: codes})
            return values
        return measurements(rows, name, layout, is_outcome=is_outcome)

    blocks = _further_blocks(model, rows, len(members), is_single=len(variants[0][0]) == 1 and len(members) == 1)
    times = None if request.frequency is None else frequencies(rows, request.frequency)
    samples, gaps = [], []
    for place, member in enumerate(members):
        is_table = place in layout.tables
        names = [variant[place] for variant in variants]
        # Tables side by side hold the same quantities under other names, and a model matches columns by name.
        titles = tuple(printable(rows.source.title(name)) for name in variants[0][0 if 0 in layout.tables else place])
        if place in layout.labelled_places:
            table = Block.of(rows, names[0], [rows.source.covariate(name, rows.positions) for name in names[0]]).table
            values = np.array([table.values[member].T] * len(variants))
        else:
            table = Table(np.empty(0), titles)
            values = np.array([[read(name, not is_table)[member] for name in own] for own in names])
        checked = [
            (name, column)
            for own, block in zip(names, values, strict=True)
            for name, column in zip(own, block, strict=True)
        ]
        beside = [
            pair
            for _, block in blocks[place].values()
            for pair in zip(block.names, block.table.values[member].T, strict=True)
        ]
        beside += [] if times is None else [(request.frequency, times[member])]
        _refuse_missing(rows, member, checked + beside)
        gaps.append((np.isnan(values).any(axis=1) | np.isnan([column for _, column in beside]).any(axis=0)).ravel())
        samples.append(
            Observations(
                values.transpose(0, 2, 1).reshape(-1, values.shape[1]),
                (rows.sets.codes[member] * len(variants) + np.arange(len(variants))[:, None]).ravel(),
                np.tile(member, len(variants)),
                {name: (column, block.table) for name, (column, block) in blocks[place].items()},
                table if is_table else None,
                label_text(rows.groups.levels[place % len(rows.groups.levels)]) if rows.groups and is_split else None,
            )
        )
    if limits and layout.censoring:
        seen = np.ones(len(rows.positions))
        for place, (sample, member) in enumerate(zip(samples, members, strict=True)):
            codes = np.concatenate([limits.get(variant[place][0], seen)[member] for variant in variants])
            columns = {layout.censoring.name: (layout.censoring, Table(seen[:, None])), **sample.further}
            samples[place] = attrs.evolve(sample, limits=codes, further=columns)
    samples = _without_gaps(rows, samples, gaps, paired=layout.paired)
    if times is not None:
        rows.unused["with a frequency of 0"] += int((times == 0).sum())
        samples = [each.only(np.repeat(np.arange(len(each.rows)), times[each.rows].astype(int))) for each in samples]
    if times is None and not any(each.omitted for each in samples):
        return samples
    kept = np.bincount(np.concatenate([each.rows for each in samples]), minlength=len(rows.positions)) > 0
    return [_without_absent_labels(each, kept) for each in samples]


def _without_absent_labels(sample: Observations, kept: Mask) -> Observations:
    further = {
        name: (column, without_absent_labels(table, kept) if column.kind == "any" else table)
        for name, (column, table) in sample.further.items()
    }
    if sample.table is None or sample.table.levels is None:
        return attrs.evolve(sample, further=further)
    own = without_absent_labels(attrs.evolve(sample.table, values=sample.values), np.ones(len(sample.values), bool))
    return attrs.evolve(sample, further=further, values=own.values, table=own)


def _further_blocks(model: Model, rows: Rows, count: int, *, is_single: bool) -> list[dict[str, tuple[Column, Block]]]:
    """For each sample, the columns that the model declares and the user named."""
    request = rows.request
    has_groups = rows.groups is not None and len(rows.groups.levels) > 1
    blocks: list[dict[str, tuple[Column, Block]]] = [{} for _ in range(count)]
    for column in model.layout.columns:
        names = request.further.get(
            column.name, (request.id,) if column.name == "id" and request.id is not None else ()
        )
        if column.name == "group" and rows.groups and has_groups:
            own = [Block.of(rows, [request.group], [Reading.of(rows.groups)])] * count
        elif not names and not (column.place is not None and is_single and has_groups):
            continue
        elif column.name == "cluster":
            own = [as_clusters(rows, further(rows, column, names))] * count
        elif column.name == "visit" and len(names) == 1:
            own = [visits(rows, column, names[0])] * count
        elif column.several or len(names) == 1:
            own = [further(rows, column, names)] * count
        elif len(names) == count and not has_groups:
            own = [further(rows, column, [name]) for name in names]
        else:
            raise InputError(f"{column.name}= takes one column, or one for each sample that stands side by side.")
        for held, block in zip(blocks, own, strict=True):
            held[column.name] = column, block
    return blocks


def _refuse_missing(rows: Rows, member: Index, columns: list[tuple[Hashable, Array]]) -> None:
    if not rows.request.omit:
        found = [
            (int(gap.argmax()), place) for place, (_, values) in enumerate(columns) if (gap := np.isnan(values)).any()
        ]
        if found:
            index, place = min(found)
            raise rows.missing_error(columns[place][0], int(member[index]), "value")


def _without_gaps(rows: Rows, samples: list[Observations], gaps: list[Mask], *, paired: bool) -> list[Observations]:
    if not any(gap.any() for gap in gaps):
        return samples
    lost = [np.logical_or.reduce(gaps)] * len(gaps) if paired else gaps
    own, all_lost = (
        len(np.unique(np.concatenate([sample.rows[mask] for sample, mask in zip(samples, masks, strict=True)])))
        for masks in (gaps, lost)
    )
    rows.unused["with a missing value"] += own
    rows.unused["whose partner has a missing value"] += all_lost - own
    return [
        attrs.evolve(sample.only(~mask), omitted=len(np.unique(sample.rows[mask])), lost=_by_dataset(sample, mask))
        for sample, mask in zip(samples, lost, strict=True)
    ]


def _by_dataset(sample: Observations, entries: Mask) -> dict[int, list[int]] | None:
    if "id" not in sample.further:
        return None
    found: dict[int, list[int]] = {}
    for dataset, row in zip(sample.sets[entries].tolist(), sample.rows[entries].tolist(), strict=True):
        found.setdefault(dataset, []).append(row)
    return found
