"""Reads the columns in cluster=, and settles how they relate to each other and to the groups."""

from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from eqkit._columns._source import Reading
from eqkit._data.tables._rows import Rows
from eqkit._data.tables._values import Block
from eqkit._errors import InputError, quoted
from eqkit.numerics import Array


def as_clusters(rows: Rows, block: Block) -> Block:
    """From the `block` of those columns as they were read."""
    request = rows.request
    columns = {
        name: _with_lone_rows(rows, name, block.table.values[:, place]) for place, name in enumerate(block.names)
    }
    fixed = [name for name in columns if name in request.fixed and not _is_a_line(rows, name)]
    if request.crossed is None:
        _refuse_recurring(rows, columns, fixed)
    order = sorted(columns, key=lambda name: name in fixed) if request.crossed else list(columns)

    # A column with fixed effects has no variance of its own, and only tells the clusters of the next one apart.
    kept: dict[Hashable, Array] = {}
    outer = np.zeros(len(rows.positions))
    for name in order:
        outer = _combined(outer, columns[name])
        if name not in fixed:
            kept[name] = outer if fixed and not request.crossed else columns[name]
        elif name == order[-1] and not (request.crossed and len(kept) > 1):
            kept[name] = outer
    readings = [Reading(codes, tuple(map(str, range(int(np.nanmax(codes, initial=0)) + 1)))) for codes in kept.values()]
    found = Block.of(rows, list(kept), readings)
    is_crossed = bool(request.crossed) and len(kept.keys() - fixed) > 1
    return found._replace(table=attrs.evolve(found.table, is_crossed=is_crossed))


def _is_a_line(rows: Rows, name: Hashable) -> bool:
    """A covariate of numbers leaves its labels room to vary around the line."""
    return name != rows.request.group and rows.source.covariate(name, rows.positions).levels is None


def _with_lone_rows(rows: Rows, name: Hashable, codes: Array) -> Array:
    """Where only one arm is treated in clusters, the other's labels are all blank, and each row stands alone."""
    is_blank = np.isnan(codes)
    if rows.groups is None or is_blank.all():
        return codes
    codes = codes.copy()
    for members in rows.members():
        if len(members) and is_blank[members].all():
            codes[members] = np.nanmax(codes) + 1 + np.arange(len(members))
            title = quoted(rows.source.title(name))
            rows.notes.append(f"Column {title} is blank throughout one group, whose rows were taken to be independent.")
    return codes


def _refuse_recurring(rows: Rows, columns: dict[Hashable, Array], fixed: Sequence[Hashable]) -> None:
    """Day 1 under two analysts may be one day, or each one's first. To guess wrong makes false claims."""
    sets = rows.sets.codes.astype(float)
    outer = sets
    for place, (name, codes) in enumerate(columns.items()):
        before, outer = outer, _combined(outer, codes)
        is_divided = _count(outer) > _count(before)
        if place and name not in fixed and is_divided and _count(outer) > _count(_combined(sets, codes)):
            inner, first = (quoted(rows.source.title(each)) for each in (name, list(columns)[place - 1]))
            raise InputError(
                f"The labels of {inner} recur under several of {first}. If a label means the same thing wherever it "
                f"stands, as a day on which all analysts worked does, say crossed=True. If the labels only restart "
                f"within each of {first}, say crossed=False."
            )


def _combined(first: Array, second: Array) -> Array:
    """A number for each pair of labels, which is missing where either is."""
    pairs = first * (np.nanmax(second, initial=0) + 1) + second
    return np.where(np.isnan(pairs), np.nan, np.unique(pairs, return_inverse=True)[1])


def _count(codes: Array) -> int:
    return len(np.unique(codes[~np.isnan(codes)]))
