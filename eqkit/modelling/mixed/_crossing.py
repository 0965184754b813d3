"""Turns rows under crossed factors into a few small blocks, with the same components as nested ones have.

A cell holds the rows that agree in every factor. Among cells of one pattern, only as many contrasts as there are labels
feel the factors at all. The other contrasts are independent of each other, so the work grows in step with the rows.
"""

from collections.abc import Sequence

import numpy as np

from eqkit._errors import InputError
from eqkit.modelling.mixed._components import Blocks
from eqkit.modelling.mixed._nesting import LARGEST_BLOCK, LEVEL_FORMS, Innermost, Unit, as_blocks, innermost
from eqkit.numerics import Array, Index

_TOO_LARGE = (
    f"The crossed factors link more than {LARGEST_BLOCK} effects with each other, which is too many to fit. Cells of "
    "unequal sizes count several times. Take the mean of each cell, or fewer labels."
)


def crossed_blocks(rows: Array, z: Array, levels: Sequence[Index], has_slopes: Sequence[bool]) -> tuple[Blocks, ...]:
    """The arguments are those of `nested_blocks`. The last level holds the cells, and the others the factors."""
    cells = innermost(rows, z, levels, has_slopes=has_slopes[-1])
    first_rows = np.unique(levels[-1], return_index=True)[1]
    labels = np.column_stack([codes[first_rows] for codes in levels[:-1]])
    units, free = [], []
    for members in _linked(labels):
        unit, contrasts = _rotated(cells, members, labels[members], has_slopes)
        units.append(unit)
        free += contrasts
    if not free:
        return cells.within, *as_blocks(units)
    merged = Blocks(*(np.concatenate(each, axis=1) for each in zip(*free, strict=True)))
    return cells.within, merged, *as_blocks(units)


def _linked(labels: Index) -> list[Index]:
    """The sets of cells that are linked by shared labels, such as those of one laboratory."""
    from scipy import sparse

    nodes = labels + np.arange(labels.shape[1]) * (labels.max() + 1)
    starts = np.repeat(nodes[:, 0], nodes.shape[1])
    links = sparse.coo_array((np.ones(nodes.size), (starts, nodes.ravel())), shape=(nodes.max() + 1,) * 2)
    sets = sparse.csgraph.connected_components(links, directed=False)[1][nodes[:, 0]]
    order = np.argsort(sets, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(sets[order])) + 1)


def _rotated(cells: Innermost, members: Index, labels: Index, has_slopes: Sequence[bool]) -> tuple[Unit, list[Blocks]]:
    """The contrasts of these cells that feel the factors, as one unit, and the others as independent blocks."""
    codes = [np.unique(column, return_inverse=True)[1] for column in labels.T]
    counts = [int(each.max()) + 1 for each in codes]
    if sum(counts) > LARGEST_BLOCK:
        raise InputError(_TOO_LARGE)
    indicators = np.hstack([np.eye(count)[each] for count, each in zip(counts, codes, strict=True)])

    rows, loads, own_kernels, free = [], [], [], []
    patterns = cells.patterns[members]
    for pattern in np.unique(patterns).tolist():
        is_own = patterns == pattern
        alike = members[is_own]
        basis = _orthonormal(indicators[is_own])
        felt = np.einsum("ck,bcrj->bkrj", basis, cells.rows[:, alike], optimize=True)
        rows.append(felt.reshape(len(felt), -1, felt.shape[3]))
        # The load of each label's intercept and slope on each of those rows.
        on_labels = np.einsum("kl,rd->krld", basis.T @ indicators[is_own], cells.loads[alike[0]])
        loads.append(on_labels.reshape(-1, sum(counts), 2))
        own_kernels += [cells.kernels[pattern]] * basis.shape[1]
        if sum(map(len, loads)) > LARGEST_BLOCK:
            raise InputError(_TOO_LARGE)
        if len(alike) > basis.shape[1]:
            left = cells.rows[:, alike] - np.einsum("ck,bkrj->bcrj", basis, felt, optimize=True)
            block = Blocks.of(cells.kernels[[pattern]], left, np.zeros(len(alike), np.intp))
            free.append(block._replace(counts=block.counts - basis.shape[1]))

    all_loads = np.concatenate(loads)
    size, r = len(all_loads), cells.loads.shape[1]
    kernels = np.zeros((cells.kernels.shape[1], size, size))
    for start, own in zip(range(0, size, r), own_kernels, strict=True):
        kernels[:, start : start + r, start : start + r] = own
    for factor, load in enumerate(np.split(all_loads, np.cumsum(counts)[:-1], axis=1)):
        load = load * [1.0, has_slopes[factor]]
        kernels[1 + 3 * factor : 4 + 3 * factor] = [
            (load @ form).reshape(size, -1) @ load.reshape(size, -1).T for form in LEVEL_FORMS
        ]
    return Unit(np.concatenate(rows, axis=1), np.zeros((size, 2)), kernels), free


def _orthonormal(columns: Array) -> Array:
    """A basis of their span. The likelihood is the same for any."""
    left, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(left[:, sizes > 1e-9 * sizes[0]])
