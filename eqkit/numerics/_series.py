"""The power series of a function about a point where its formula is 0/0."""

import numpy as np

from eqkit.numerics._arrays import Array

SERIES_NODES: Array = np.array([-4.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 4.0])
"""Where to evaluate the function, in units of a step at which its formula is still accurate."""

_TO_COEFFICIENTS = np.linalg.inv(np.vander(SERIES_NODES, increasing=True))


def series_at(values: Array, offset: Array) -> Array:
    """Sum the series to the seventh power, at an offset in steps, from a row of values for each node."""
    return np.asarray(np.polynomial.polynomial.polyval(offset, _TO_COEFFICIENTS @ values, tensor=False), float)
