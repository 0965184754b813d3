"""The mean of a power over independent unknowns, each of which is given by its chances from 0 to 1."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from eqkit.numerics import Array

# Normal scores past this have a chance of 0.00002 together.
_REACH = 4.25
# Halving a step changes the mean by less than this once the finer grid's own error is far smaller, since the error of
# the trapezoid rule falls exponentially for a smooth function under a normal density.
_SETTLED = 0.004
# Neighbours whose powers differ by more than this have a rise between them that the grid does not show. It matters
# unless the rise, weighted by its chance, is negligible.
_STEEP, _NEGLIGIBLE = 0.45, 0.002
# If all powers on a grid are below this, the margin may lie between two of its points.
_NOTHING_SEEN, _SEARCHING_STEP = 0.02, 1 / 16
# By the number of unknowns. Even a power that jumps from 0 to 1 is then averaged to within 0.001, or 0.007.
_FINEST_STEP = {1: 1 / 256, 2: 1 / 32}
# With more unknowns a grid would be too large. So many of Sobol's points give a smooth mean to about 0.001.
_SOBOL_POINTS = 512

BY_SOBOL = f"an average over {_SOBOL_POINTS} evenly spread sets of true values, good to about 0.002"


def has_grid(unknowns: int) -> bool:
    return unknowns in _FINEST_STEP


def spread_evenly(unknowns: int, count: int = _SOBOL_POINTS, seed: int = 0) -> Array:
    """Rows of chances from Sobol's (1967) sequence. Any first few of them are evenly spread too."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(unknowns, seed=seed)
    return np.asarray(sequence.random_base2(math.ceil(math.log2(count)))[:count].clip(1e-9, 1 - 1e-9))


def mean_over(powers_at: Callable[[Array], Array], unknowns: int) -> Array:
    """`powers_at` gives a row for each row of chances: the power, and any further figures to average with it.

    It is asked again for points that it has seen, so it should remember them.
    """
    if not has_grid(unknowns):
        return np.asarray(powers_at(spread_evenly(unknowns)).mean(axis=0))
    steps = np.ones(unknowns)
    while True:
        weights, powers = _on_grid(powers_at, steps)
        is_coarse = [_is_coarse(weights, powers[..., 0], axis, step) for axis, step in enumerate(steps)]
        to_halve = np.array(is_coarse) & (steps > _FINEST_STEP[unknowns])
        if not to_halve.any():
            return np.tensordot(weights, powers, axes=unknowns)
        steps[to_halve] /= 2


def _on_grid(powers_at: Callable[[Array], Array], steps: Array) -> tuple[Array, Array]:
    """The trapezoid rule over the unknowns' normal scores: its weights, and the powers there."""
    axes = [step * np.arange(-(_REACH // step), _REACH // step + 1) for step in steps]
    scores = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    squares = (scores**2).sum(axis=-1)
    is_near = squares <= _REACH**2
    weights = np.where(is_near, np.exp(-squares / 2), 0.0)
    found = powers_at(special.ndtr(scores[is_near]))
    powers = np.zeros((*weights.shape, found.shape[1]))
    powers[is_near] = found
    return weights / weights.sum(), powers


def _is_coarse(weights: Array, powers: Array, axis: int, step: float) -> bool:
    weights, powers = np.moveaxis(weights, axis, 0), np.moveaxis(powers, axis, 0)
    if powers.max() < _NOTHING_SEEN and powers.ndim == 1:
        return step > _SEARCHING_STEP
    every_other = np.average(powers[::2], weights=weights[::2])
    rises = np.abs(np.diff(powers, axis=0))
    unseen = (rises * np.minimum(weights[1:], weights[:-1]))[rises > _STEEP].sum()
    return bool(abs(every_other - (weights * powers).sum()) > _SETTLED or unseen > _NEGLIGIBLE)
