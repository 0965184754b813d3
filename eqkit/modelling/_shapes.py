"""Draws of a sample's shape, such as its kurtosis, at a cost that does not grow with its size."""

from collections.abc import Callable

import numpy as np

from eqkit.numerics import Array

_MOST_ROWS = 1000
_MOST_VALUES = 300_000


def shape_draws(draw: Callable[[int, int], Array], n: int, size: int, limit: float) -> Array:
    """So many values of a statistic that is independent of the model's sufficient ones, or nearly so.

    Being independent, a few hundred real draws can be used over and over. Past 1,000 rows they are drawn at that size,
    and brought nearer to their limit as the root of n requires.

    Parameters
    ----------
    draw
        ``draw(count, rows)`` gives the statistic of `count` new samples with that many rows.
    n, size
        The size of a sample, and the number of values wanted.
    limit
        The value that the statistic settles on in large samples.
    """
    rows = min(n, _MOST_ROWS)
    count = max(min(size, _MOST_VALUES // rows), 1)
    return np.resize(limit + (draw(count, rows) - limit) * (rows / n) ** 0.5, size)
