"""Decides which column gets a random slope, and which rows get variance components of their own.

An estimate is a weighted sum of the rows, and its weights are what the other columns leave of the tested one. So it is
the slope on those weights whose variation between clusters matters, however the tested column was coded.
"""

from typing import NamedTuple

import numpy as np

from eqkit.modelling._clusters import Clusters
from eqkit.modelling.mixed._random_effects import Population
from eqkit.numerics import Array, Mask


class Columns(NamedTuple):
    """The `matrix` of one design, its `covariates` as they were given, and a `trend` whose slopes groups compare."""

    matrix: Array
    covariates: Array | None = None
    trend: Array | None = None


def populations(clusters: Clusters, table: Array, columns: Columns, *, equal_var: bool) -> list[Population]:
    """Each group that has clusters of its own gets components of its own, unless `equal_var`."""
    z, groups = _slope_and_groups(clusters, columns)
    changing = clusters.tested if columns.trend is None else z
    has_slopes = [clusters.varying(level, changing) > 0 for level in range(len(clusters.levels))]
    if equal_var or not groups:
        return [Population.of(clusters, table, z, has_slopes, None)]
    return [
        Population.of(clusters.only(rows), table[:, rows], z[rows], has_slopes, name) for name, rows in groups.items()
    ]


def _slope_and_groups(clusters: Clusters, columns: Columns) -> tuple[Array, dict[str, Mask]]:
    tested, weights = clusters.tested, _without_noise(columns.matrix[:, 0])
    if clusters.groups is not None:
        sides = {clusters.groups[0]: tested > 0, clusters.groups[1]: tested < 0, "the other groups": tested == 0}
        groups = {name: rows for name, rows in sides.items() if rows.any()} if clusters.keep_to(tested) else {}
        if columns.trend is None:
            return tested, groups
        return (columns.trend if groups else weights), groups

    if (factor := _factor_of_product(clusters, columns)) is not None:
        # The weights are the product's other factor, times a constant for each group.
        z = weights.copy()
        z[factor] *= tested[factor].std() / weights[factor].std()
        z[~factor] *= -tested[factor].std() / weights[~factor].std()
        return z, {"one group": factor, "the other": ~factor}
    is_high = tested == tested.max()
    if _has_two_values(tested) and clusters.keep_to(tested):
        return tested, {f"{tested.max():g}": is_high, f"{tested.min():g}": ~is_high}
    return (weights if clusters.varying(0) else tested), {}


def _factor_of_product(clusters: Clusters, columns: Columns) -> Mask | None:
    """The rows of one of two groups, if the tested column is the product of their code and another column."""
    tested, codes, matrix = clusters.tested, clusters.levels[0], columns.matrix
    if not clusters.varying(0):
        return None
    # The code may be no column of its own, as where each visit has its product.
    candidates = [np.isin(codes, codes[tested != 0])]
    given = [] if columns.covariates is None else list(columns.covariates.T)
    for code in filter(_has_two_values, given):
        is_high = code == code.max()
        if np.ptp(tested[is_high]) == 0:
            candidates.append(~is_high)
        elif np.ptp(tested[~is_high]) == 0 or any(np.allclose(code * other, tested, atol=0) for other in given):
            candidates.append(is_high)
    for rows in candidates:
        if rows.all() or clusters.varying(0, rows.astype(float)):
            continue
        left = rows - matrix @ (rows @ matrix / (matrix**2).sum(axis=0))
        is_fitted = np.abs(left).max() < 1e-9
        both_weigh = np.ptp(matrix[~rows, 0]) > 1e-9 * np.ptp(matrix[:, 0])
        if is_fitted and both_weigh:
            return rows
    return None


def _has_two_values(column: Array) -> bool:
    return bool(np.ptp(column) > 0 and ((column == column.min()) | (column == column.max())).all())


def _without_noise(column: Array) -> Array:
    """So that rows whose weights differ only by rounding count as alike."""
    size = np.abs(column).max()
    return np.asarray((column / size).round(12) * size)
