"""Adaptive integration of a positive function, for a batch of data sets at once."""

from collections.abc import Callable

import numpy as np

from eqkit import ConvergenceError
from eqkit.numerics import Array, Index, gauss_legendre

_NODES = 16
_MOST_HALVINGS = 50
# Bounds the change on halving a panel. The sum of the halves, which is kept, is far more accurate.
_TOLERANCE = 1e-10
# Nearer to underflow the integrand itself has few digits.
_FLOOR = 1e-305


def integrate(integrand: Callable[[Index, Array], Array], edges: Array) -> Array:
    """Integrate over each row of sorted edges, which must bracket every sharp feature.

    ``integrand(rows, x)`` gets a row of points for each panel, and the data set that the panel belongs to.
    """
    nodes, weights = gauss_legendre(_NODES)

    def panels(rows: Index, start: Array, width: Array) -> Array:
        return np.asarray(width * (integrand(rows, start[:, None] + width[:, None] * nodes) * weights).sum(axis=1))

    size, widths = len(edges), np.diff(edges, axis=1)
    rows, places = np.nonzero(widths > 0)
    start, width = edges[rows, places], widths[rows, places]
    whole, total = panels(rows, start, width), np.zeros(size)
    for _ in range(_MOST_HALVINGS):
        width = width / 2
        rows, start, width = np.tile(rows, 2), np.concatenate([start, start + width]), np.tile(width, 2)
        halves = panels(rows, start, width)
        change = np.abs(halves.reshape(2, -1).sum(axis=0) - whole)
        if np.isnan(change).any():
            break
        estimate = total + np.bincount(rows, halves, size)
        rough = np.tile(change, 2) > _TOLERANCE * estimate[rows] + _FLOOR
        total += np.bincount(rows[~rough], halves[~rough], size)
        if not rough.any():
            return total
        rows, start, width, whole = rows[rough], start[rough], width[rough], halves[rough]
    raise ConvergenceError("The integral for a noncentral probability did not converge.")
