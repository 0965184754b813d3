"""The one way from a pivot to an interval."""

import math

import numpy as np
from scipy import special

from eqkit.interfaces._distributions import Pivot
from eqkit.interfaces._model import Reduction
from eqkit.interfaces._parameter import Interval, Parameter
from eqkit.numerics import Array, Mask, find_root, take


def invert(pivot: Pivot, parameter: Parameter, data: Reduction, tail: float) -> Interval:
    """The values of the parameter at which the pivot's upper and lower tails fall to `tail`.

    Each end is sought from the estimate. One that the tail never reaches is the parameter's bound.
    """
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
    linked = find_root(shortfall, (take(pivot, rows), is_high), start, step[rows], limits=_reach(parameter))
    ends = parameter.unlink(linked)
    return Interval(ends[:size], ends[size:])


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
