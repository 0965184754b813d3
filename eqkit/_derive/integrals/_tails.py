"""A density's tails by quadrature: the chance of a censored value, and how a quantile moves with the parameters.

Only the tail that falls away from the observation is integrated, since nothing cancels there. The other is the rest.
Each row of arguments holds a linked observation, its covariates and the linked parameters.
"""

from functools import lru_cache, partial
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from eqkit._derive.algebra._derivation import RIGHT, Derivation, probe_data, scattered
from eqkit._derive.algebra._half_line import HALF_LINE, WIDE_HALF_LINE, Rule
from eqkit._derive.integrals._integration import is_complete, panels_of
from eqkit._derive.quadrature._lines import Lines
from eqkit._derive.quadrature._panels import defined
from eqkit.numerics import Array, Mask, distinct_rows, log1mexp

_BLOCK = 1000
_TOLERANCE = 1e-6


class _Tail(NamedTuple):
    """`side` is 1 for the upper tail, and `mass` is its chance over the density at its end.

    `moments` has the means within the tail of the density's derivatives over the density.
    """

    side: Array
    mass: Array
    moments: Array


def linked_directions(derivation: Derivation, sample: int, rows: Array) -> Array:
    """How an observation moves while its quantile stays, -(dF / dtheta) / f. NaN where that cannot be found."""
    side, mass, moments = _falling_tail(derivation, sample, rows, 1)
    return (side * mass)[:, None] * moments


def log_tail(derivation: Derivation, sample: int, kind: int, order: int, x: Array, *others: Array) -> list[Array]:
    """The log of the chance beyond `x`, on the side of this kind of censoring, and its derivatives up to `order`."""
    arguments = np.broadcast_arrays(derivation.observation.link(np.asarray(x)), *others)
    rows, places = distinct_rows(np.stack(arguments, axis=-1).reshape(-1, len(arguments)))
    slopes = Lines.of(rows).evaluate(partial(_log_tails, derivation, sample, kind, order))
    return [slope[places].reshape(arguments[0].shape) for slope in slopes]


def _log_tails(derivation: Derivation, sample: int, kind: int, order: int, rows: Array) -> Array:
    side, mass, moments = _falling_tail(derivation, sample, rows, order)
    with np.errstate(all="ignore"):
        height = derivation.linked_densities[sample](*rows.T)[0] - log_total(derivation, sample)
        falling = np.where(mass == 0, -np.inf, np.minimum(height + np.log(mass), 0.0))
        rest = log1mexp(falling)
        is_wanted = (side > 0) == (kind == RIGHT)
        # The derivatives of the two tails add up to 0.
        moments = moments * np.where(is_wanted, 1.0, -np.exp(falling - rest))[:, None]
        slopes: dict[tuple[int, ...], Array] = {(): np.where(is_wanted, falling, rest)}
        for key, moment in zip(_keys(derivation, order), moments.T, strict=True):
            slopes[key] = moment - _products(slopes, key)
    return np.array([*slopes.values()])


@lru_cache(maxsize=128)
def log_total(derivation: Derivation, sample: int) -> float:
    """The log of the density's integral, which is 0 unless a constant was left out. NaN if it is not one number."""
    specification = derivation.specification
    if specification.observed.is_integer or not (derivation.is_smooth[sample] and is_complete(derivation, sample)):
        return np.nan
    covariates, totals = np.array(probe_data(specification, 1.0)[1:]).reshape(-1, 42), []
    with np.errstate(all="ignore"):
        for place, theta in enumerate(scattered(len(derivation.parameters))):
            if (panels := panels_of(derivation, sample, np.append(covariates[:, place], theta))) is not None:
                totals.append(float(special.logsumexp(panels.rule()[1])))
            if len(totals) == 2:
                break
    if not totals or np.ptp(totals) > _TOLERANCE:
        return np.nan
    return totals[0] if abs(totals[0]) > _TOLERANCE else 0.0


def _keys(derivation: Derivation, order: int) -> list[tuple[int, ...]]:
    """The places of the parameters that each derivative is taken in."""
    places = range(len(derivation.parameters))
    return [key for size in range(1, order + 1) for key in combinations_with_replacement(places, size)]


def _products(slopes: dict[tuple[int, ...], Any], key: tuple[int, ...]) -> Any:
    """What a derivative of f, over f, has beyond the same derivative of log f. `slopes` are those of log f."""
    firsts = [slopes[(place,)] for place in key] if len(key) > 1 else []
    if len(key) == 3:
        pairs = (slopes[key[:left] + key[left + 1 :]] * firsts[left] for left in range(3))
        return sum(pairs) + firsts[0] * firsts[1] * firsts[2]
    return firsts[0] * firsts[1] if firsts else 0.0


def _falling_tail(derivation: Derivation, sample: int, rows: Array, order: int) -> _Tail:
    tail = _Tail(np.sign(rows[:, 0]), np.zeros(len(rows)), np.zeros((len(rows), len(_keys(derivation, order)))))
    tail.mass[~np.isfinite(rows[:, 1:]).all(axis=1)] = np.nan
    usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
    with np.errstate(all="ignore"):
        for left in np.array_split(usable, len(usable) // _BLOCK + 1):
            for rule in (HALF_LINE, WIDE_HALF_LINE):
                if len(left):
                    found, is_sound = _by_rule(derivation, sample, rows[left], order, rule)
                    tail.side[left], tail.mass[left], tail.moments[left] = found
                    left = left[~is_sound]
            for row in left:
                tail.side[row], tail.mass[row], tail.moments[row] = _by_panels(derivation, sample, rows[row], order)
    return tail


def _terms(derivation: Derivation, sample: int, nodes: Array, rest: Any, order: int) -> tuple[Array, list[Array]]:
    """The log-density at the nodes, and each derivative of the density over the density."""
    log_density, *outputs = derivation.linked_derivatives(order)[sample](nodes, *rest)
    slopes = dict(zip(_keys(derivation, order), outputs, strict=True))
    return defined(log_density), [slope + _products(slopes, key) for key, slope in slopes.items()]


def _by_rule(derivation: Derivation, sample: int, rows: Array, order: int, rule: Rule) -> tuple[_Tail, Mask]:
    """And where every second node gives the same."""
    shape = derivation.linked_shapes[sample]
    assert shape is not None
    z, *rest = rows.T[:, :, None]
    slope, curvature = (each + np.zeros_like(z) for each in shape(z, *rest))
    side = np.where(slope > 0, -1.0, 1.0)
    reach = 1 / (np.abs(slope) + np.sqrt(np.abs(curvature)))
    log_density, ratios = _terms(derivation, sample, z + side * reach * rule.nodes, rest, order)
    height = derivation.linked_densities[sample](z, *rest)[0]
    masses = np.exp(log_density - height) * rule.weights * reach
    terms = np.stack([masses, *(np.where(masses != 0, masses * ratio, 0.0) for ratio in ratios)], axis=1)
    total = terms.sum(axis=2)
    error = np.abs(total - 2 * terms[:, :, ::2].sum(axis=2)) + 1e3 * np.abs(terms[:, :, -1])
    is_sound = (error <= _TOLERANCE * np.abs(terms).sum(axis=2)).all(axis=1) & (total[:, 0] > 0)
    # Where the density itself fails or underflows by far, no other rule would help.
    is_hopeless = ~(np.abs(height + 0 * z)[:, 0] < 1e8)
    return _Tail(side[:, 0], total[:, 0], total[:, 1:] / total[:, :1]), is_sound | is_hopeless


def _by_panels(derivation: Derivation, sample: int, row: Array, order: int) -> tuple[Any, Any, Any]:
    """For a density with several modes, or one whose support ends at a place that moves."""
    z, rest = row[0], row[1:]
    if (panels := panels_of(derivation, sample, rest, z)) is None:
        return 1.0, np.nan, np.nan
    nodes, log_masses = panels.rule()
    masses = np.exp(log_masses - derivation.linked_densities[sample](np.array(z), *rest)[0])
    side = 1 if masses[nodes > z].sum() < masses[nodes < z].sum() else -1
    kept = (side * (nodes - z) > 0) & (masses > 0)
    if not kept.any():
        return 1.0, np.nan, np.nan
    mass = masses[kept].sum()
    ratios = _terms(derivation, sample, nodes[kept], rest, order)[1]
    return side, mass, [np.sum(masses[kept] * ratio) / mass for ratio in ratios]
