"""Checks of the arguments that the test, its results and the distribution share."""

import numpy as np
from numpy.typing import ArrayLike

from eqkit.interfaces import as_number
from eqkit.numerics import Array


def as_beta(value: object) -> float:
    return as_number("beta", value, above=0, below=1)


def as_difference(value: object) -> float:
    return as_number("difference", value)


def as_betas(values: ArrayLike) -> Array:
    cells = np.asarray(values, dtype=object)
    return np.array([as_beta(cell) for cell in cells.flat]).reshape(cells.shape)


def as_b_values(values: ArrayLike) -> Array:
    cells = np.asarray(values, dtype=object)
    return np.array([as_number("b", cell, finite=False) for cell in cells.flat]).reshape(cells.shape)
