"""Finds an estimate of the parameter of interest that lies on a bound of its domain.

On the link scale that bound is at infinity. The profile likelihood nears its supremum there exponentially, so its slope
is about what it has still to gain.
"""

import numpy as np

from eqkit._derive.fitting._likelihood import DerivedLikelihood
from eqkit.interfaces import Point
from eqkit.modelling.likelihood._newton import maximise, overwrite
from eqkit.numerics import Array, Mask, take

# On the link scale, each stride takes the parameter about 50 times as near to its bound.
_STRIDE = 4.0
_MOST_STRIDES = 12
_LEVEL_SLOPE = 1e-9


def pin_interest(likelihood: DerivedLikelihood, start: Array, peak: Point, found: Mask, varies: Mask) -> Mask:
    """The data sets that now have a maximum. Those on a bound are written into `peak`, with infinite information."""
    if likelihood.derivation.substitution is not None:
        return found
    # A climb can also come to rest on the way to the bound, where the slope underflows.
    has_run_off = ~found | ~(np.abs(peak.information[:, 0, 0]) > _LEVEL_SLOPE)
    found = found.copy()
    for side, bound in zip((-1, 1), likelihood.parameters[0].bounds, strict=True):
        rows = np.flatnonzero(has_run_off & varies)
        if not len(rows) or np.isinf(bound):
            continue
        point, is_level = _walk(take(likelihood, rows), np.column_stack([start[rows, 0], peak.theta[rows, 1:]]), side)
        point.information[:, 0, :] = point.information[:, :, 0] = 0.0
        point.information[:, 0, 0] = np.inf
        # A level stretch below a point that the climb had reached is no supremum.
        is_highest = is_level & ~(peak.value[rows] > point.value + 1e-6)
        overwrite(peak, rows[is_highest], Point(*(part[is_highest] for part in point)))
        found[rows[is_highest]] = True
        has_run_off[rows[is_highest]] = False
    return found


def _walk(likelihood: DerivedLikelihood, start: Array, side: int) -> tuple[Point, Mask]:
    """Follow the profile likelihood to one `side`, for as long as it rises. Also says where it has levelled off.

    Each climb starts from the nuisance values in `start`, which are those that the first search ended at.
    """
    point, is_rising = maximise(likelihood, start.copy(), 1)
    is_level = np.zeros_like(is_rising)
    for stride in range(1, _MOST_STRIDES):
        rows = np.flatnonzero(is_rising & ~is_level)
        if not len(rows):
            break
        theta = start[rows]
        theta[:, 0] += side * stride * _STRIDE
        further, converged = maximise(take(likelihood, rows), theta, 1)
        overwrite(point, rows, further)
        slope = side * further.score[:, 0]
        is_rising[rows] = converged & (slope > 0)
        is_level[rows] = is_rising[rows] & (slope < _LEVEL_SLOPE)
    return point, is_level
