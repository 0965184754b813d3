"""Roots that are positive and may be tiny or huge."""

from collections.abc import Callable

import numpy as np

from eqkit.numerics import Array, Index, find_root


def positive_root(excess: Callable[[Index, Array], Array], guess: Array, step: Array) -> Array:
    """Solve ``excess(rows, x) = 0`` for x > 0, where it rises by about 1 a step. 0 if it is never negative."""
    rows = np.arange(len(guess))
    roots = np.zeros(len(guess))
    rows = rows[excess(rows, roots) < 0]
    if not len(rows):
        return roots

    # Logarithmic near 0 and linear far from it, so that neither a tiny root nor a huge one loses digits.
    def stretch(chosen: Index, u: Array) -> Array:
        return np.asarray(step[chosen] * np.logaddexp(0.0, u))

    start = np.maximum(guess / step, 0.5)[rows]
    found = find_root(lambda chosen, u: excess(chosen, stretch(chosen, u)), rows, start, 1.0, limits=(-700, 1e307))
    roots[rows] = stretch(rows, found)
    return roots
