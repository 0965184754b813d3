"""Newton's method with safeguards, for a batch of likelihoods at once."""

import math

import numpy as np

from eqkit.interfaces._likelihood import Likelihood, Point
from eqkit.modelling.likelihood._boundary import BoundaryWatch
from eqkit.numerics import Array, Index, Mask, take

_LONGEST_LINKED_STEP = 8.0
_LONGEST_FLAT_STEP = 1.5
_SMALLEST_EIGENVALUE = 1e-13
_LEAST_RISE = 0.3
# On the link scale. At exp(14), a difference of two log-gammas has lost half of its digits.
_FAR = 6.0
_TOO_FAR = 14.0
_NOISE_OF_OVERRUN = 1e-2


def maximise(
    likelihood: Likelihood,
    start: Array,
    fixed: int,
    iterations: int = 200,
    *,
    may_pin: bool = False,
    enough: float = -1.0,
) -> tuple[Point, Mask]:
    """Maximise over all but the first `fixed` columns. Returns the last points, and which are maxima.

    With `may_pin`, a supremum on the boundary of nuisance parameters counts as one. A gain below `enough` ends the
    search at once, unless that may be the way to such a boundary.
    """
    point, converged = _maximise(likelihood, start, fixed, iterations, may_pin, enough)
    if may_pin and (has_overrun := _has_overrun(likelihood, point)).any():
        rows = np.flatnonzero(has_overrun.any(axis=1))
        nearer = np.where(has_overrun, np.copysign(_FAR, point.theta), point.theta)[rows]
        again, found = _maximise(take(likelihood, rows), nearer, fixed, iterations, may_pin, enough)
        found &= again.value > point.value[rows] - _NOISE_OF_OVERRUN
        overwrite(point, rows[found], Point(*(part[found] for part in again)))
        converged[rows[found]] = True
    return point, converged


def _has_overrun(likelihood: Likelihood, point: Point) -> Mask:
    """While others were still moving, a nuisance parameter may run so near to its bound that the formula cancels."""
    is_linked = [False, *(each.bounds != (-math.inf, math.inf) for each in likelihood.parameters[1:])]
    curvature = np.abs(np.diagonal(point.information, axis1=1, axis2=2))
    is_flat = (curvature < _NOISE_OF_OVERRUN) | (curvature == np.inf)
    return np.asarray(is_linked & is_flat & (np.abs(point.theta) > _TOO_FAR))


def _maximise(
    likelihood: Likelihood, start: Array, fixed: int, iterations: int, may_pin: bool, enough: float
) -> tuple[Point, Mask]:
    with np.errstate(all="ignore"):
        point = likelihood.point(start)
        if fixed == start.shape[1]:
            return point, np.isfinite(point.value)
        watch = BoundaryWatch(point, fixed) if may_pin and start.shape[1] > 1 else None
        point, converged = _iterate(likelihood, point, fixed, iterations, watch, enough)
        if watch is not None and len(rows := np.flatnonzero(watch.has_limit & ~converged)):
            overwrite(point, rows, Point(*(part[rows] for part in watch.limit)))
            converged[rows] = True
        return point, converged


def overwrite(point: Point, rows: Index, replacement: Point) -> None:
    for whole, part in zip(point, replacement, strict=True):
        whole[rows] = part


def _iterate(
    likelihood: Likelihood, point: Point, fixed: int, iterations: int, watch: BoundaryWatch | None, enough: float
) -> tuple[Point, Mask]:
    size = len(point.value)
    is_linked = np.array([each.bounds != (-math.inf, math.inf) for each in likelihood.parameters[fixed:]])
    final, converged = Point(*(np.empty_like(part) for part in point)), np.zeros(size, bool)
    active = np.arange(size)
    last_gain: Array = np.full(size, np.inf)
    last_volume, last_theta = last_gain, np.full_like(point.theta, np.nan)
    for iteration in range(iterations):
        score = point.score[:, fixed:]
        step, volume = _direction(score, point.information[:, fixed:, fixed:])
        gain = (step * score).sum(axis=1)
        # Rounding sets a floor on the gain, which a large log-likelihood raises.
        floor = 1e-6 + 1e-16 * np.abs(point.value)
        settled = (last_gain < 1e-12) | (gain < 1e-20) | ((last_gain < floor) & (gain > last_gain / 4))
        # The gain also vanishes on the way to a supremum at infinity, but there the curvature keeps shrinking.
        settled &= np.abs(volume - last_volume) < 1e-3
        settled |= (gain < enough) & (np.isfinite(volume) if watch is None else np.abs(volume - last_volume) < 0.1)
        is_stuck = (point.theta == last_theta).all(axis=1)
        done = settled | is_stuck | ~np.isfinite(gain + point.value) | (iteration == iterations - 1)
        if watch is not None:
            done |= watch.has_arrived(active, point, step, gain, last_volume - volume)
        if done.any():
            for whole, part in zip(final, point, strict=True):
                whole[active[done]] = part[done]
            converged[active[done]] = settled[done]
            if done.all():
                break
            keep = np.flatnonzero(~done)
            likelihood, point, active = take((likelihood, point, active), keep)
            step, gain, volume = step[keep], gain[keep], volume[keep]
        last_gain, last_volume, last_theta = gain, volume, point.theta
        move = np.zeros_like(point.theta)
        longest = np.abs(step * is_linked).max(axis=1, keepdims=True)
        # A long step on a plateau would jump past the stretch where its limit can be told from rounding.
        allowed = (
            _LONGEST_LINKED_STEP if watch is None else np.clip(gain, _LONGEST_FLAT_STEP, _LONGEST_LINKED_STEP)[:, None]
        )
        move[:, fixed:] = step * np.minimum(1.0, allowed / longest)
        point = _advance(likelihood, point, move, gain)
    return final, converged


def _direction(score: Array, information: Array) -> tuple[Array, Array]:
    """An uphill Newton step, and log det of the information: NaN unless that is positive definite."""
    diagonal = np.abs(np.diagonal(information, axis1=1, axis2=2))
    scale = np.maximum(diagonal, 1e-300) ** -0.5
    if score.shape[1] == 1:
        return score * scale * scale, np.log(information[:, 0, 0])
    scaled = information * scale[:, :, None] * scale[:, None, :]
    finite = np.isfinite(scaled.sum(axis=(1, 2)))
    eigenvalues, vectors = np.linalg.eigh(np.where(finite[:, None, None], scaled, 0.0))
    along = np.einsum("bij,bi->bj", vectors, score * scale) / np.maximum(np.abs(eigenvalues), _SMALLEST_EIGENVALUE)
    step = np.einsum("bij,bj->bi", vectors, along) * scale
    volume = np.log(eigenvalues * diagonal).sum(axis=1)
    return np.where(finite[:, None], step, np.nan), np.where(eigenvalues[:, 0] > _SMALLEST_EIGENVALUE, volume, np.nan)


def _advance(likelihood: Likelihood, point: Point, move: Array, gain: Array) -> Point:
    """Take the step, shortened where it loses height and lengthened where it gains more than foreseen."""
    trial = likelihood.point(point.theta + move)
    rise = trial.value - point.value
    overshot = ~(rise > -1e-11 * (1 + np.abs(point.value))) & ~((gain < 1e-6) & (rise > -1e-6))
    promising = (gain > 1) & (rise > 0.6 * (move * point.score).sum(axis=1))
    rows = np.flatnonzero(overshot | promising)
    if len(rows):
        some = take(likelihood, rows)
        height = np.where(overshot, point.value, trial.value)[rows]
        better = some.point(_line_search(some, point.theta[rows], move[rows], height, overshot[rows]))
        overwrite(trial, rows, better)
    return trial


def _line_search(likelihood: Likelihood, theta: Array, move: Array, height: Array, shorten: Mask) -> Array:
    best, length = np.where(shorten, 0.0, 1.0), np.ones(len(theta))
    rows = np.arange(len(theta))
    for attempt in range(60):
        # Shortening speeds up, since a step from a nearly flat stretch can be too long by any factor.
        length[rows] *= np.where(shorten[rows], np.where(best[rows] > 0, 0.5, 0.5 ** (1 + attempt // 2)), 2.0)
        value = take(likelihood, rows).log_likelihood(theta[rows] + length[rows, None] * move[rows])
        # Lengthening for a slight rise would run along an asymptote, to where the formula cancels.
        higher = (value > height[rows] + np.where(shorten[rows], 0.0, _LEAST_RISE)) & (value < np.inf)
        best[rows[higher]], height[rows[higher]] = length[rows[higher]], value[higher]
        rows = rows[higher | (best[rows] == 0)]
        if not len(rows):
            break
    return theta + best[:, None] * move


_ITERATIONS = 60
_LEVEL_SLOPE = 1e-2


def redrawn_roots(likelihood: Likelihood, theta: Array, size: int, *, may_pin: bool) -> Array:
    """The signed root of each data set at the theta that they were drawn at, or NaN where a climb fails.

    Separated outcomes or a group without events put the estimate at infinity, but their root is finite, and to
    leave them out would cut off a tail of its distribution.
    """
    null, has_null = _supremum(likelihood, np.repeat(theta, size, axis=0), 1, may_pin)
    peak, has_peak = _supremum(likelihood, null.theta.copy(), 0, may_pin)
    with np.errstate(invalid="ignore"):
        rise = peak.value - null.value
        roots = np.copysign(np.sqrt(2 * np.maximum(rise, 0.0)), peak.theta[:, 0] - theta[0, 0])
        return np.where(has_null & has_peak & (rise > -1e-3), roots, np.nan)


def _supremum(likelihood: Likelihood, start: Array, fixed: int, may_pin: bool) -> tuple[Point, Mask]:
    point, converged = maximise(likelihood, start, fixed, _ITERATIONS, may_pin=may_pin)
    curvature = np.abs(np.diagonal(point.information, axis1=1, axis2=2))
    is_level = (np.abs(point.score) <= _LEVEL_SLOPE * np.sqrt(curvature) + 1e-9)[:, fixed:].all(axis=1)
    return point, converged | (is_level & np.isfinite(point.value))
