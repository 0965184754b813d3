"""Adaptive integration over the real line, on the log scale, for a batch of integrands at once.

The Bayes factor's integrands can have a narrow peak, a second one far away and a slow tail, all together, which
is beyond a fixed rule. Their logarithms are the sample size times a slowly varying function, so even a peak that
falls between two nodes shows as a rise in the logarithm. An isolated spike would go unseen.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from eqkit import ConvergenceError
from eqkit.numerics import Array, Index, Mask, gauss_legendre, take

Integrand = TypeVar("Integrand", bound=Callable[[Array], Array])

_NODES = 24
_FIRST_EDGES = np.array([-1, -0.3, -0.12, 0, 0.12, 0.3, 1])
# This bounds the error of interpolating a panel. That of its Gauss rule is roughly the square.
_LOG_TOLERANCE = float(np.log(1e-7))
_NEGLIGIBLE_DROP = 25.0
_RESOLVED_JUMP = 4.0
_MOST_HALVINGS = 50
_MOST_PANELS = 2000
# Keeps the work arrays within the processor's cache.
_BLOCK = 1024


def log_integral(log_integrand: Integrand, width: Array, reach: float) -> Array:
    """log of the integral from -reach to reach, for each data set.

    Parameters
    ----------
    log_integrand
        Takes a row of points for each data set, and can be narrowed by `take`.
    width
        Roughly that of the finest feature, which lies at 0. Points are spaced as width * sinh(w).
    """
    count = len(width)
    edges = np.arcsinh(reach / width)[:, None] * _FIRST_EDGES
    rows = np.repeat(np.arange(count), len(_FIRST_EDGES) - 1)
    start, length = edges[:, :-1].ravel(), np.diff(edges).ravel()
    settled = np.full(count, -np.inf)
    for _ in range(_MOST_HALVINGS):
        blocks = (slice(first, first + _BLOCK) for first in range(0, len(rows), _BLOCK))
        log_mass, log_error, hidden_peak = np.hstack(
            [_panels(log_integrand, width, rows[block], start[block], length[block]) for block in blocks]
        )
        if np.isnan(log_mass).any():
            break
        log_total = _accumulate(settled, rows, log_mass)[rows]
        rough: Mask = (log_error > log_total + _LOG_TOLERANCE) | (hidden_peak > log_total - _NEGLIGIBLE_DROP)
        settled = _accumulate(settled, rows[~rough], log_mass[~rough])
        if not rough.any():
            return settled
        rows, length = np.repeat(rows[rough], 2), np.repeat(length[rough] / 2, 2)
        start = np.repeat(start[rough], 2)
        start[1::2] += length[1::2]
        if np.bincount(rows).max() > _MOST_PANELS:
            break
    raise ConvergenceError("An integral of the fractional Bayes factor did not converge.")


def _panels(log_integrand: Integrand, width: Array, rows: Index, start: Array, length: Array) -> Array:
    """For each panel, as logarithms: its integral, the error, and what a peak between nodes might hold."""
    nodes, weights = gauss_legendre(_NODES)
    w = start[:, None] + length[:, None] * nodes
    heights = take(log_integrand, rows)(width[rows, None] * np.sinh(w)) + np.log(np.cosh(w))
    top = heights.max(axis=1)
    scaled = np.exp(heights - top[:, None])
    log_unit = np.log(width[rows] * length)
    with np.errstate(divide="ignore"):
        log_error = np.log(np.abs(scaled @ _last_coefficients()).sum(axis=1))
    return np.vstack([top + np.log(scaled @ weights), top + log_error, _hidden_peak(heights)]) + log_unit


def _hidden_peak(heights: Array) -> Array:
    """Beside a node that tops its neighbours, the integrand may rise by about as much as it falls to them."""
    padded = np.hstack([heights[:, 1:2], heights, heights[:, -2:-1]])
    left, right = heights - padded[:, :-2], heights - padded[:, 2:]
    jump = np.maximum(left, right)
    unresolved = (left >= 0) & (right >= 0) & (jump > _RESOLVED_JUMP)
    peak: Array = np.where(unresolved, heights + jump, -np.inf).max(axis=1)
    return peak


@cache
def _last_coefficients() -> Array:
    """Turns values at the nodes into the two highest Legendre coefficients of their interpolant."""
    nodes, weights = gauss_legendre(_NODES)
    polynomials = np.polynomial.legendre.legvander(2 * nodes - 1, _NODES - 1)
    return np.asarray((weights[:, None] * polynomials * (2 * np.arange(_NODES) + 1))[:, -2:])


def _accumulate(log_sums: Array, rows: Index, log_terms: Array) -> Array:
    log_sums = log_sums.copy()
    np.logaddexp.at(log_sums, rows, log_terms)
    return log_sums
