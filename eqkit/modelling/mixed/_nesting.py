"""Turns rows in nested clusters into a few small blocks, by rotations that leave the likelihood as it is.

Each level has a random intercept and, where the tested column z varies within its clusters, a random slope. The
components are the residual variance, and then for each level those of 11' + zz', 11' - zz' and 1z' + z1'. For two
groups, with z = 1 or -1, these are a variance that both share, their covariance and the difference of their variances.
So where the data cannot tell them all, dropping the last ones assumes the least.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eqkit._errors import InputError
from eqkit.modelling.mixed._components import Blocks
from eqkit.numerics import Array, Index

LEVEL_FORMS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]], float)
LARGEST_BLOCK = 300
# Rows that agree exactly within their clusters get this much variance, so that V stays regular.
_LEAST_RESIDUAL = 1e-13


class Unit(NamedTuple):
    """A cluster's rotated rows (data sets, r, columns), its columns 1 and z (r, 2), and its kernels (k, r, r)."""

    rows: Array
    loads: Array
    kernels: Array

    @property
    def pattern(self) -> bytes:
        return (np.append(self.loads, self.kernels).round(9) + 0.0).tobytes()


def nested_blocks(rows: Array, z: Array, levels: Sequence[Index], has_slopes: Sequence[bool]) -> tuple[Blocks, ...]:
    """`rows` has the shape (data sets, rows, columns). Each level numbers its clusters from 0, the outermost first.

    The first pattern of the first blocks holds what lies within the innermost clusters.
    """
    # A level without slopes gets a z of 0, and so one component.
    masks = [np.array([1.0, each]) for each in has_slopes]
    first, own, loads, patterns, kernels = innermost(rows, z, levels, has_slopes=has_slopes[-1])
    if len(levels) == 1:
        second = Blocks.of(kernels, own, patterns)
        if has_slopes[0]:
            return first, second
        return (Blocks(*(np.concatenate(both, axis=1) for both in zip(first, second, strict=True))),)
    units = [Unit(own[:, place], loads[place], kernels[pattern]) for place, pattern in enumerate(patterns)]
    finished: list[Unit] = []
    for depth in reversed(range(len(levels) - 1)):
        parents = levels[depth][np.unique(levels[depth + 1], return_index=True)[1]]
        families: list[list[Unit]] = [[] for _ in range(parents.max() + 1)]
        for parent, unit in zip(parents.tolist(), units, strict=True):
            families[parent].append(unit)
        units = [_joined(family, finished, depth, masks[depth]) for family in families]
    return first, *as_blocks(finished + units)


class Innermost(NamedTuple):
    """What lies `within` the innermost clusters, and each one's `rows` and `loads`, as in a `Unit`.

    `patterns` gives each cluster's place among the `kernels`.
    """

    within: Blocks
    rows: Array
    loads: Array
    patterns: Index
    kernels: Array


def innermost(rows: Array, z: Array, levels: Sequence[Index], *, has_slopes: bool) -> Innermost:
    within, own, loads = _rotated(rows, z, levels[-1], has_slopes=has_slopes)
    flat = loads.round(9).reshape(len(loads), -1) + 0.0
    _, distinct, patterns = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    r = loads.shape[1]
    kernels = np.zeros((len(distinct), 1 + 3 * len(levels), r, r))
    kernels[:, 0] = np.eye(r)
    kernels[:, -3:] = _level_kernels(loads[distinct] * [1.0, has_slopes])
    residual = np.eye(kernels.shape[1])[None, :1, :, None, None]
    # Where a cluster has no slope of its own, its second row is empty, and stands in for one of the rows within.
    count = len(z) - len(loads) * r
    first = Blocks(residual, np.array([[count]], float), within[:, None, None, None])
    return Innermost(first, own, loads, patterns.ravel(), kernels)


def _rotated(rows: Array, z: Array, codes: Index, *, has_slopes: bool) -> tuple[Array, Array, Array]:
    """The products within clusters; and each cluster's rows along its mean and its slope, with their loads."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    rows, z, codes, starts = rows[:, order], z[order], codes[order], sizes.cumsum() - sizes
    directions = [sizes[codes] ** -0.5]
    if has_slopes:
        centred = z - (np.add.reduceat(z, starts) / sizes)[codes]
        lengths = np.sqrt(np.add.reduceat(centred**2, starts))
        directions.append(centred / np.where(lengths > 1e-9, lengths, np.inf)[codes])
    own = [np.add.reduceat(rows * each[:, None], starts, axis=1) for each in directions]
    for along, each in zip(own, directions, strict=True):
        rows = rows - along[:, codes] * each[:, None]
    within = rows.swapaxes(1, 2) @ rows
    within[:, -1, -1] += _LEAST_RESIDUAL * len(z)
    loads = [np.add.reduceat(np.column_stack([each, each * z]), starts) for each in directions]
    return within, np.stack(own, axis=2), np.stack(loads, axis=1)


def _level_kernels(loads: Array) -> Array:
    return np.asarray(loads[..., None, :, :] @ LEVEL_FORMS @ loads[..., None, :, :].swapaxes(-1, -2))


def _joined(family: list[Unit], finished: list[Unit], depth: int, mask: Array) -> Unit:
    """The cluster that holds these. Those of one pattern enter by their sum, and their contrasts are `finished`."""
    sums = []
    for alike in _by_pattern(family).values():
        total = alike[0].rows
        for count, unit in enumerate(alike[1:], 1):
            finished.append(
                Unit((total - count * unit.rows) / (count * (count + 1)) ** 0.5, 0 * unit.loads, unit.kernels)
            )
            total = total + unit.rows
        sums.append(Unit(total / len(alike) ** 0.5, alike[0].loads * len(alike) ** 0.5, alike[0].kernels))
    loads, start = np.concatenate([each.loads for each in sums]), 0
    if len(loads) > LARGEST_BLOCK:
        raise InputError(
            f"A cluster holds {len(sums)} inner clusters that all differ in their design, which is too many to fit. "
            "Name only the outermost column in cluster=."
        )
    kernels = np.zeros((len(family[0].kernels), len(loads), len(loads)))
    for each in sums:
        kernels[:, start : start + len(each.loads), start : start + len(each.loads)] = each.kernels
        start += len(each.loads)
    kernels[1 + 3 * depth : 4 + 3 * depth] = _level_kernels(loads * mask)
    return Unit(np.concatenate([each.rows for each in sums], axis=1), loads, kernels)


def _by_pattern(units: list[Unit]) -> dict[bytes, list[Unit]]:
    found = defaultdict(list)
    for unit in units:
        found[unit.pattern].append(unit)
    return found


def as_blocks(units: list[Unit]) -> list[Blocks]:
    by_size = defaultdict(list)
    for alike in _by_pattern(units).values():
        by_size[len(alike[0].loads)].append(alike)
    return [
        Blocks.of(
            np.array([alike[0].kernels for alike in groups]),
            np.stack([unit.rows for alike in groups for unit in alike], axis=1),
            np.repeat(np.arange(len(groups)), [len(alike) for alike in groups]),
        )
        for groups in by_size.values()
    ]
