"""Finds the data sets on which r* breaks down, and answers those in a more cautious way.

The rule does not depend on units, on the order of rows or on how the nuisance parameters are written. It can miss a
likelihood with a long, nearly level top, as of a Cauchy centre from four values. The stand-in has no known order of
error: in censored Weibull regressions of 5 to 20 rows its one-sided levels were at most 6.3%, where the formula alone
reached 20%.
"""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from eqkit.interfaces import Note, Pivot
from eqkit.modelling import Fit, StudentRoot
from eqkit.numerics import Array, Mask, Tails, log_determinant, take
from eqkit_asymptotics._tangent import TangentPivot

STAND_IN = "cautious-root"

# The values at which r* is examined, in standard errors from the estimate, in the order of a rising root.
_PROBES = np.array([3.0, 2.0, 1.0, 0.25, -0.25, -1.0, -2.0, -3.0])
# The other probes are spared where r* has slopes in this range between these.
_IS_FIRST, _SMOOTH = np.isin(np.abs(_PROBES), (3, 1)), (0.8, 1.05)
# Beyond this root the adjustment can no longer turn a decision.
_FURTHEST_ROOT = 4.0
# A slope between two roots that are closer than this, or an adjustment this near to 0 / 0, says nothing.
_LEAST_ROOT = 0.05
# A sound adjustment allows for what had to be estimated, so r* rises more slowly than the root, or hardly faster.
_STEEPEST = 1.25
# With one event a tail may fall too slowly to follow. It stays level beyond this many standard errors.
_FURTHEST_VALUE = 1e6


def guarded(pivot: TangentPivot, name: str, suspect: Mask) -> Pivot:
    """The pivot of the approximation `name`, with a stand-in wherever it breaks down. Only suspects are examined."""
    broken = suspect.copy()
    if broken.any():
        rows = np.flatnonzero(broken)
        broken[rows] = _breaks_down(pivot if broken.all() else take(pivot, rows))
    return _GuardedPivot(pivot, name, broken, _events(pivot.fit)) if broken.any() else pivot


def _breaks_down(pivot: TangentPivot) -> Mask:
    """Whether u has the wrong sign at some probe, or r* turns back or is too steep between two of them."""
    found = np.full((3, len(_PROBES), len(pivot.fit.position)), np.nan)
    found[:, _IS_FIRST] = w, modified, sign = _probed(pivot, _PROBES[_IS_FIRST])
    slope = _slopes(w, modified)
    is_smooth = (sign * w > 0).all(axis=0) & ((_SMOOTH[0] < slope) & (slope < _SMOOTH[1])).all(axis=0)
    # Where the constrained maximum can jump to another branch, trouble can hide between two smooth probes.
    is_smooth &= pivot.fit.is_concave or not pivot.fit.may_fork
    if len(rows := np.flatnonzero(~is_smooth)):
        found[np.ix_(np.arange(3), ~_IS_FIRST, rows)] = _probed(take(pivot, rows), _PROBES[~_IS_FIRST])
    w, modified, sign = found
    slope = _slopes(w, modified)
    return np.asarray((sign * w < 0).any(axis=0) | ((slope <= 0) | (slope > _STEEPEST)).any(axis=0))


def _slopes(w: Array, modified: Array) -> Array:
    rise = np.diff(w, axis=0)
    return np.asarray(np.diff(modified, axis=0) / np.where(rise > _LEAST_ROOT, rise, np.nan))


def _probed(pivot: TangentPivot, probes: Array) -> Array:
    fit = pivot.fit
    values = fit.position + probes[:, None] * fit.spread
    with np.errstate(all="ignore"):
        # One data set takes all the probes at once. A batch takes them in turn, so as not to be copied.
        found = [_probe(pivot, linked) for linked in (values.T if len(fit.position) == 1 else values)]
    return np.concatenate(found, axis=1).reshape(3, *values.shape)


def _probe(pivot: TangentPivot, linked: Array) -> Array:
    """Rows of w, r* and the sign of u. They are NaN where there is nothing to judge, as on a boundary."""
    fit = pivot.fit
    null, converged = fit.try_constrained(linked, 1, enough=1e-8)
    w = np.copysign(np.sqrt(2 * (fit.peak.value - null.value)), fit.position - linked)
    natural = pivot.source.natural(null.theta)
    modified = w + (pivot.log_u(null, natural) - np.log(np.abs(w))) / w
    counts = converged & np.isfinite(modified) & (np.abs(w) > _LEAST_ROOT) & (np.abs(w) < _FURTHEST_ROOT)
    return np.where(counts, [w, modified, pivot.sign_of_u(natural)], np.nan)


def _events(fit: Fit[Any]) -> Array:
    return np.full(len(fit.position), fit.events, float)


@attrs.frozen(eq=False)
class _GuardedPivot:
    pivot: TangentPivot
    name: str
    broken: Mask
    events: Array

    @property
    def stand_in(self) -> str | None:
        return STAND_IN if self.broken.any() else None

    def tails(self, value: Array) -> Tails:
        fit, parameter = self.pivot.fit, self.pivot.fit.likelihood.parameters[0]
        # Where the answer will be replaced, r* is asked for the value at which it costs least.
        nearby = parameter.unlink(fit.position + 2 * fit.series_step * fit.spread)
        tails = self.pivot.tails(np.where(self.broken, nearby, value))
        broken, linked = np.broadcast_arrays(self.broken, parameter.link(value))
        if len(rows := np.flatnonzero(broken)):
            score = _cautious_score(take(fit, rows), take(self.events, rows), linked[rows])
            tails.log_lower[rows], tails.log_upper[rows] = Tails.from_score(score)
            tails.fell_back[rows] = False
        return tails

    def notes(self) -> Iterator[Note]:
        yield Note(
            f"Approximation {self.name!r} breaks down on these data, which hold too little information for the number "
            f"of parameters. The {STAND_IN!r} stands in for it, and tends to give a wider interval and a larger "
            "p-value than need be. More observations or fewer parameters would help.",
            self.broken,
        )


def _cautious_score(fit: Fit[Any], events: Array, linked: Array) -> Array:
    """The nearer to 0 of two normal scores, and 0 if they differ in sign.

    One is r* with the profile score for u, which gives the posterior tail under a flat prior on the linked parameters
    (DiCiccio and Martin 1993). It follows the skewness of the likelihood, but flatters data with few events. The other
    is the root read as a t statistic, which allows for few events and knows nothing of skewness.
    """
    reach = _FURTHEST_VALUE * fit.spread
    null = fit.toward(np.clip(linked, fit.position - reach, fit.position + reach))
    w = fit.root(null)
    student = StudentRoot.score(w, events, null.theta.shape[1])
    with np.errstate(all="ignore"):
        volume = log_determinant(null.information[:, 1:, 1:]) - log_determinant(fit.peak.information)
        flat = w + (np.log(np.abs(null.score[:, 0] / w)) + volume / 2) / w
    # The first is undefined at the estimate and on a boundary. Near the estimate the second bounds its noise.
    return np.clip(np.where(np.isfinite(flat), flat, w), np.minimum(student, 0), np.maximum(student, 0))
