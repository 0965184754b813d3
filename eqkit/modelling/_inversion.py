"""The one way from a pivot to an interval."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from eqkit._errors import ConvergenceError, InputError
from eqkit.interfaces import HasOwnInterval, PivotTraits
from eqkit.interfaces._distributions import Pivot
from eqkit.interfaces._model import Reduction
from eqkit.interfaces._offers import offers
from eqkit.interfaces._parameter import Interval, Parameter
from eqkit.modelling.likelihood._fit import Fit
from eqkit.numerics import Array, Mask, find_root, take

_State: TypeAlias = tuple[Pivot, Mask]

_HORIZON = 6.0
_FURTHEST = 1e7


def invert(pivot: Pivot, parameter: Parameter, data: Reduction, tail: float) -> Interval:
    """The values of the parameter at which the pivot's upper and lower tails fall to `tail`.

    Each end is sought from the estimate. One that the tail never reaches is the parameter's bound.

    Parameters
    ----------
    pivot
        The tails as a function of the parameter.
    parameter
        The model's parameter, whose bounds limit the search.
    data
        The reduction, whose estimate and standard error start the search.
    tail
        The probability beyond each end, such as 0.05 for a 90% interval.
    """
    if offers(pivot, HasOwnInterval):
        return pivot.inverted(tail)
    replications = PivotTraits.of(pivot).replications
    if replications is not None and tail * (replications + 1) <= 1:
        raise InputError(
            f"A tail of {tail:.3g} is beyond what {replications:,} replications can show. "
            f"Raise replications to {round(100 / tail) - 1:,} or so."
        )
    # A simulated end is uncertain by some hundredths of a step, and each further digit costs another simulation.
    tolerance = 1e-9 if replications is None else 1e-4
    with np.errstate(all="ignore"):
        centre = parameter.link(data.estimate)
        step = data.standard_error * parameter.link_slope(data.estimate)
    # An estimate on the boundary, as from a count of zero, gives no scale to start from.
    step = np.where(np.isfinite(step) & (step > 0), step, 1.0)
    if parameter.bounds != (-math.inf, math.inf):
        # The tolerance is in steps, and on a log or logit scale a long step is no reason to be coarse.
        step = np.minimum(step, 3.0)
    centre = np.where(np.isfinite(centre), centre, 0.0)
    size = len(centre)
    rows = np.tile(np.arange(size), 2)
    is_high = np.repeat([False, True], size)
    depth = float(special.ndtri(tail))

    def shortfall(state: tuple[Pivot, Mask], linked: Array) -> Array:
        pivot, is_high = state
        tails = pivot.tails(parameter.unlink(linked))
        excess: Array = special.ndtri_exp(np.where(is_high, tails.log_lower, tails.log_upper)) - depth
        return np.where(is_high, -excess, excess)

    start = centre[rows] + np.where(is_high, -depth, depth) * step[rows]
    state = (take(pivot, rows), is_high)
    if isinstance(data, Fit):
        linked = _search_outwards(shortfall, state, parameter, centre[rows], start, step[rows], tolerance)
    else:
        linked = find_root(shortfall, state, start, step[rows], limits=_reach(parameter), tolerance=tolerance)
    ends = parameter.unlink(linked)
    return Interval(ends[:size], ends[size:])


def _search_outwards(
    shortfall: Callable[[_State, Array], Array],
    state: _State,
    parameter: Parameter,
    centre: Array,
    start: Array,
    step: Array,
    tolerance: float,
) -> Array:
    """For a likelihood, which may level off, and which cannot be maximised arbitrarily far from the data.

    An end beyond the horizon is approached in growing strides. It is infinite once the changes in the tail are
    dying away and are far too small to close the gap.
    """
    is_unlinked, (floor, ceiling) = parameter.bounds == (-math.inf, math.inf), _reach(parameter)
    unit, side = step if is_unlinked else np.minimum(step, 1.0), np.where(state[1], 1.0, -1.0)
    whole, solve = (state, centre, unit), partial(find_root, tolerance=tolerance)

    def in_units(some: tuple[_State, Array, Array], distance: Array) -> Array:
        return shortfall(some[0], np.clip(some[1] + some[2] * distance, floor, ceiling))

    ends = solve(in_units, whole, (start - centre) / unit, step / unit, limits=(-_HORIZON, _HORIZON))
    rows = np.flatnonzero(np.isinf(ends))
    if not len(rows):
        return centre + unit * ends
    way, distance = np.sign(ends), _HORIZON
    gap, change = np.full(len(ends), np.nan), np.full(len(ends), np.nan)
    while len(rows):
        here = -way[rows] * in_units(take(whole, rows), way[rows] * distance)
        moved = np.abs(here - gap[rows])
        is_level = (here > 50 * moved) & ((moved < 0.8 * change[rows]) | (moved < 1e-7))
        gap[rows], change[rows] = here, moved
        for sign in (-1, 1):
            if len(near := rows[(way[rows] == sign) & ((here <= 0) | (distance > _FURTHEST) & ~is_level)]):
                inner, outer = sign * distance / 1.5, sign * (distance if distance <= _FURTHEST else 1e300)
                limits = (min(inner, outer), max(inner, outer))
                ends[near] = solve(
                    in_units, take(whole, near), np.full(len(near), inner), np.ones(len(near)), limits=limits
                )
        rows, distance = rows[(here > 0) & ~is_level & (distance <= _FURTHEST)], 1.5 * distance
    # A ratio that is not bounded on one side comes back from infinity on the other (Fieller 1954).
    rows = np.flatnonzero(np.isfinite(ends) & np.roll(np.isinf(ends), len(ends) // 2))
    if is_unlinked and len(rows):
        with suppress(ConvergenceError):
            returns = side[rows] * in_units(take(whole, rows), side[rows] * 1e4 + ends[rows]) < 0
            ends[rows[returns]] = side[rows[returns]] * np.inf
    return centre + unit * ends


def _reach(parameter: Parameter) -> tuple[float, float]:
    """How far the linked parameter can go before it rounds to a bound or overflows."""
    low, high = parameter.bounds
    if low == -math.inf and high == math.inf:
        return -1e300, 1e300
    inside = [
        math.copysign(1e300, bound) if math.isinf(bound) else bound + inward * max(1e-300, 1e-15 * abs(bound))
        for bound, inward in ((low, 1), (high, -1))
    ]
    floor, ceiling = parameter.link(np.array(inside))
    return float(floor), float(ceiling)
