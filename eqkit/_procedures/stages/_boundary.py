"""The looks of a study, and the critical values that hold its level across them.

Stage j gives a standard normal score z_j. With planned fractions t_1 < ... < t_K = 1, look k has the combined score
Z_k = sum of sqrt(t_j - t_(j-1)) z_j / sqrt(t_k) (Lehmacher and Wassmer 1999). With several schedules of fractions it
has the largest of theirs (Maurer, Jones and Chen 2018).
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple, Self, TypeAlias, get_args

import attrs
import numpy as np
from scipy import special

from eqkit._errors import InputError
from eqkit.interfaces import as_number, check_choice
from eqkit.numerics import Array, find_root, gauss_legendre, log1mexp

Kind: TypeAlias = Literal["obrien-fleming", "pocock"]

# With several schedules the quadrature has a dimension for each look, and its cost grows with both limits.
_MOST_LOOKS = 5
_MOST_SCHEDULES = 5
_LEAST_STAGE = 0.01
# A normal score passes this with a chance of 2e-8.
_REACH = 5.5
# The nodes in each dimension, by the number of dimensions. In several, the errors at the kinks largely cancel.
_NODES = {1: 1024, 2: 192, 3: 48, 4: 22}
_TABLED = 33
# Repeated p-values are tabled from here to 0.99. One outside that range is rounded up.
_LEAST_PVALUE = 1e-9


@attrs.frozen
class Boundary:
    """Looks are counted from 1. Arrays of scores have a row for each stage and a column for each study."""

    schedules: tuple[tuple[float, ...], ...]
    kind: Kind

    @classmethod
    def checked(cls, looks: Any, kind: Kind) -> Self:
        check_choice("boundary", kind, get_args(Kind))
        given = _listed(looks)
        is_several = all(np.iterable(each) and not isinstance(each, str) for each in given)
        schedules = tuple(dict.fromkeys(map(_schedule, given if is_several else [given])))
        if len({len(each) for each in schedules}) > 1:
            raise InputError("Every schedule in looks= must have the same number of looks.")
        if len(schedules) > _MOST_SCHEDULES:
            raise InputError(f"looks= takes at most {_MOST_SCHEDULES} schedules, not {len(schedules)}.")
        return cls(schedules, kind)

    @property
    def looks(self) -> int:
        return len(self.schedules[0])

    def critical_values(self, alpha: float) -> tuple[float, ...]:
        return _critical_values(self, alpha)

    def combined(self, scores: Array) -> Array:
        """Z at the look that follows these stages."""
        times = np.array(self.schedules)[:, : len(scores)]
        return np.asarray((_weights(times) @ scores / np.sqrt(times[:, -1:])).max(axis=0))

    def needed(self, scores: Array, alpha: float) -> Array:
        """The score that the last stage must pass, after all the others gave these."""
        times = np.array(self.schedules)
        return _needed(times, _weights(times)[:, :-1] @ scores, self.critical_values(alpha)[-1])

    def repeated_pvalue(self, look: int, combined: Array) -> Array:
        """The alpha whose critical value at this look is the combined score (Jennison and Turnbull 2000)."""
        if self.looks == 1:
            return np.asarray(special.ndtr(-combined))
        depths, critical = _table(self)
        return np.asarray(special.ndtr(-np.interp(combined, critical[look - 1], depths, left=-np.inf)))


def _listed(given: Any) -> list[Any]:
    listed = list(given) if isinstance(given, Iterable) and np.iterable(given) else []
    if not listed or isinstance(given, str | set | dict):
        raise InputError(
            f"looks= takes the planned fraction of the study at each look, such as (0.5, 1), not {given!r}."
        )
    return listed


def _schedule(given: Any) -> tuple[float, ...]:
    fractions = [as_number("Each fraction in looks=", each, above=0) for each in _listed(given)]
    shown = ", ".join(f"{each:g}" for each in fractions)
    if len(fractions) > _MOST_LOOKS:
        raise InputError(f"A study may have at most {_MOST_LOOKS} looks, and looks= has {len(fractions)}.")
    if not math.isclose(fractions[-1], 1):
        raise InputError(f"looks= are fractions of the whole study, so the last must be 1. They are {shown}.")
    if np.diff(fractions, prepend=0).min() < _LEAST_STAGE - 1e-12:
        raise InputError(f"The fractions in looks= must each add at least {_LEAST_STAGE}. They are {shown}.")
    return (*fractions[:-1], 1.0)


def _weights(times: Array) -> Array:
    return np.sqrt(np.diff(times, prepend=0))


def _needed(times: Array, sums: Array, critical: float) -> Array:
    """The least score of the last stage in `times` that lifts any schedule's weighted sum to the critical value."""
    return np.asarray(((critical * np.sqrt(times[:, -1:]) - sums) / _weights(times)[:, -1:]).min(axis=0))


class _Paths(NamedTuple):
    """A quadrature rule for the studies that have not stopped: each schedule's weighted sums, and their chances."""

    sums: Array
    log_chances: Array

    def log_crossing(self, times: Array, critical: float) -> float:
        """The log of the chance to go on and then reject."""
        terms = self.log_chances + special.log_ndtr(-_needed(times, self.sums, critical))
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))


def _surviving(times: Array, critical: Iterable[float], next_critical: float) -> _Paths:
    """The studies that reach the last look in `times`, whose own critical value is roughly `next_critical`."""
    paths = _Paths(np.zeros((len(times), 1)), np.zeros(1))
    weights = _weights(times)
    for look, value in enumerate(critical, 1):
        if len(times) == 1:
            paths = _convolved(paths, weights[0], look, value)
        else:
            highest = _needed(times[:, :look], paths.sums, value).clip(max=max(_REACH, next_critical + 3))
            paths = _branched(paths, weights[:, look - 1], highest, _NODES[times.shape[1] - 1])
    return paths


def _convolved(paths: _Paths, weights: Array, look: int, critical: float) -> _Paths:
    """With one schedule only the sum matters, so all paths meet on one grid (Armitage, McPherson and Rowe 1969)."""
    spread = np.linalg.norm(weights[:look])
    step = weights[look - 1]
    start = (min(critical, 0) - _REACH - 2) * spread
    width = critical * spread - start
    # Two nodes to the SD of this stage's step or the next one's, in few different counts, since rules are remembered.
    nodes, shares = gauss_legendre(16 * math.ceil(1 + width / min(step, weights[look]) / 8))
    sums = start + width * nodes
    scores = (sums[:, None] - paths.sums) / step
    log_density = np.logaddexp.reduce(paths.log_chances + _log_normal(scores), axis=1)
    return _Paths(sums[None], log_density + np.log(width * shares / step))


def _branched(paths: _Paths, weights: Array, highest: Array, count: int) -> _Paths:
    """With several schedules each path branches, into the scores below the `highest` that would not stop it."""
    nodes, shares = gauss_legendre(count)
    widths = np.maximum(highest + _REACH, 1e-9)[:, None]
    scores = widths * nodes - _REACH
    sums = paths.sums[:, :, None] + weights[:, None, None] * scores
    log_chances = paths.log_chances[:, None] + np.log(widths) + np.log(shares) + _log_normal(scores)
    return _Paths(sums.reshape(len(weights), -1), log_chances.ravel())


def _log_normal(z: Array) -> Array:
    return -(z * z + math.log(2 * math.pi)) / 2


def _log_crossings(times: Array, critical: tuple[float, ...]) -> list[float]:
    """For each look, the log of the chance that it is the first to reject a true hypothesis."""
    return [
        _surviving(times[:, :look], critical[: look - 1], value).log_crossing(times[:, :look], value)
        for look, value in enumerate(critical, 1)
    ]


def _solved(log_risk: Callable[[float], float], wanted: float, start: float) -> float:
    """The critical value whose risk has the `wanted` log. As a normal score, the risk is nearly linear in it."""

    def excess(_: None, critical: Array) -> Array:
        return np.array([special.ndtri_exp(wanted) - special.ndtri_exp(min(log_risk(critical[0]), 0.0))])

    return float(find_root(excess, None, np.array([start]), 1.0, tolerance=1e-6)[0])


def _log_risk_at_constant(times: Array, critical: float) -> float:
    return float(np.logaddexp.reduce(_log_crossings(times, (critical,) * times.shape[1])))


@lru_cache(maxsize=256)
def _critical_values(boundary: Boundary, alpha: float) -> tuple[float, ...]:
    times = np.array(boundary.schedules)
    if boundary.kind == "pocock":
        value = _solved(lambda critical: _log_risk_at_constant(times, critical), math.log(alpha), -special.ndtri(alpha))
        return (value,) * boundary.looks
    # Lan and DeMets (1983) spend 2 - 2 Phi(z / sqrt(t)) by time t, where z is the normal quantile at 1 - alpha / 2.
    log_spent = math.log(2) + special.log_ndtr(special.ndtri(alpha / 2) / np.sqrt(times[0]))
    log_shares = log_spent + log1mexp(np.append(-np.inf, log_spent[:-1]) - log_spent)
    found: list[float] = []
    for look, log_share in enumerate(log_shares, 1):
        start = -special.ndtri_exp(log_spent[look - 1])
        paths = _surviving(times[:, :look], found, start)
        found.append(_solved(partial(paths.log_crossing, times[:, :look]), log_share, start))
    return tuple(found)


@lru_cache(maxsize=32)
def _table(boundary: Boundary) -> tuple[Array, Array]:
    """A fine grid of alphas as normal scores, and a row of their critical values for each look."""
    lowest = -special.ndtri(0.99)
    highest = -special.ndtri(_LEAST_PVALUE)
    depths = np.linspace(lowest, highest, 8001)
    # The relation is smooth, so a polynomial through a few values fills in the rest.
    places = (1 + np.polynomial.chebyshev.chebpts2(_TABLED)) / 2
    if boundary.kind == "pocock":
        # Going from critical values to alphas needs no search. Bonferroni's bound makes sure of the range.
        times = np.array(boundary.schedules)
        constants = lowest + (-special.ndtri(_LEAST_PVALUE / times.size) - lowest) * places
        nodes = np.array([-special.ndtri_exp(_log_risk_at_constant(times, each)) for each in constants])
        rows = np.tile(constants, (boundary.looks, 1))
    else:
        nodes = lowest + (highest - lowest) * places
        rows = np.transpose([_critical_values(boundary, float(special.ndtr(-each))) for each in nodes])
    return depths, np.array([np.polynomial.Chebyshev.fit(nodes, row, _TABLED - 1)(depths) for row in rows])
