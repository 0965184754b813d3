"""Products with a matrix of the shape (data sets, rows, columns), which all data sets may share."""

import numpy as np

from eqkit.numerics import Array


def times(matrix: Array, coefficients: Array) -> Array:
    """X b, in the shape (data sets, rows)."""
    if len(matrix) == 1:
        return np.asarray(coefficients @ matrix[0].T)
    return np.asarray((matrix @ coefficients[:, :, None])[:, :, 0])


def summed(matrix: Array, weights: Array) -> Array:
    """X' w."""
    if len(matrix) == 1:
        return np.asarray(weights @ matrix[0])
    return np.asarray((weights[:, None, :] @ matrix)[:, 0])


def crossed(left: Array, weights: Array, right: Array) -> Array:
    """X' diag(w) Z."""
    if len(left) == len(right) == 1 and len(weights) > right.shape[2]:
        return np.tensordot(weights, left[0, :, :, None] * right[0, :, None], 1)
    return np.asarray((left.swapaxes(1, 2) * weights[:, None, :]) @ right)
