"""One root finder for a batch of problems of any size.

scipy's elementwise finder costs milliseconds however small the problem, needs a bracket found beforehand,
and fails quietly. The functions solved here are nearly linear normal scores with a good first guess, where
a guarded secant method needs about five evaluations in all.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from eqkit._errors import ConvergenceError
from eqkit.numerics._arrays import Array, take

State = TypeVar("State")

_MAX_ITERATIONS = 300
_ROUNDING = 4 * float(np.finfo(float).eps)


def find_root(
    function: Callable[[State, Array], Array],
    state: State,
    start: Array,
    step: Array | float,
    *,
    limits: tuple[float, float] = (-1e300, 1e300),
    tolerance: float = 1e-9,
) -> Array:
    """Solve ``function(state, x) = 0`` for each data set, where the function goes from negative to positive.

    Parameters
    ----------
    function
        May return an infinity of the right sign, but not NaN.
    state
        All that differs between data sets. `take` narrows it as they converge.
    start, step
        A first guess for each data set, and roughly the change in x that raises the function by 1.
    limits
        The search stays within these.
    tolerance
        The size of the last correction, in steps. Convergence is superlinear, so the error is far smaller.

    Returns
    -------
    The roots: -inf or inf where the function keeps one sign as far as the limit on that side.
    """
    floor, ceiling = limits
    x: Array = np.minimum(np.maximum(start, floor), ceiling)
    scale: Array = np.maximum(step, _ROUNDING * np.abs(x))
    roots = np.empty_like(x)
    active = np.arange(len(x))
    origin, least = x, tolerance * scale
    above: Array = np.full(x.shape, np.inf)
    below = -above
    last_x = last_f = last_move = earlier_move = above
    with np.errstate(all="ignore"):
        for iteration in range(_MAX_ITERATIONS):
            f = function(state, x)
            negative = f < 0
            below, above = np.where(negative, x, below), np.where(negative, above, x)
            travelled = np.abs(x - origin) + scale
            move = f * ((last_x - x) / (f - last_f) if iteration else -scale)
            guess, size, enough = x + move, np.abs(move), least + _ROUNDING * np.abs(x)
            usable = (guess > below) & (guess < above) & (size < np.minimum(4 * travelled, earlier_move / 2))
            # Most steps are plain ones, with no search at its end or in trouble.
            if np.count_nonzero(usable & (size > enough)) < len(x):
                _refuse_undefined(x, f)
                # A tiny correction proves nothing when its secant spans a long way on a steep function.
                done = ((size <= enough) & (last_move <= 1e4 * enough + 1e-3 * scale)) & (move * f < 0)
                usable |= done
                if np.count_nonzero(usable) < len(x):
                    fallback = _widen_or_bisect(below, above, origin, scale, travelled)
                    guess = np.where(f == 0, x, np.where(usable, guess, fallback))
                    done |= (f == 0) | (above - below <= enough)
                beyond = (below >= ceiling) | (above <= floor)
                done |= beyond
                if finished := np.count_nonzero(done):
                    found = np.where(beyond, np.where(negative, np.inf, -np.inf), guess)
                    roots[active[done]] = found[done]
                    if finished == len(x):
                        return roots
                    keep = np.flatnonzero(~done)
                    state, active, origin, scale, least = take((state, active, origin, scale, least), keep)
                    below, above, x, f, guess, last_move = take((below, above, x, f, guess, last_move), keep)
            last_x, last_f = x, f
            x = np.minimum(np.maximum(guess, floor), ceiling)
            earlier_move, last_move = last_move, np.abs(x - last_x)
    raise ConvergenceError(f"A root search did not converge in {_MAX_ITERATIONS} steps.")


def _refuse_undefined(x: Array, f: Array) -> None:
    if np.count_nonzero(np.isnan(f)):
        raise ConvergenceError(
            f"A root search met an undefined value at {x[np.isnan(f)][0]:.6g}. "
            "The model or approximation cannot be evaluated there."
        )


def _widen_or_bisect(below: Array, above: Array, origin: Array, scale: Array, travelled: Array) -> Array:
    """The safe next point. Both moves are geometric far from the origin, to cross many magnitudes quickly."""
    leap = travelled * np.maximum(1.0, (travelled / scale) ** 0.25)
    left, right = np.arcsinh((below - origin) / scale), np.arcsinh((above - origin) / scale)
    middle = np.where(right - left > 1, origin + scale * np.sinh((left + right) / 2), below / 2 + above / 2)
    middle = np.where((middle > below) & (middle < above), middle, below / 2 + above / 2)
    return np.where(above == np.inf, below + leap, np.where(below == -np.inf, above - leap, middle))
