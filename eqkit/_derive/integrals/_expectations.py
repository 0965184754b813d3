"""The values that each observation could have had, with their chances: a quadrature rule for any expectation."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from eqkit._derive.algebra._derivation import RIGHT, SEEN, Derivation
from eqkit._derive.integrals._integration import FURTHEST_STEP, locate, stretch_of, stretched
from eqkit._derive.integrals._tails import log_tail
from eqkit._derive.quadrature._kernel import counting_nodes, likely_range
from eqkit._derive.quadrature._panels import defined
from eqkit._errors import EqkitError
from eqkit.numerics import Array, gauss_legendre

_NODES = 48


def possible_counts(derivation: Derivation, sample: int, places: Array) -> tuple[Array, Array]:
    """Each row of `places` holds covariates and theta, and gets a row of values and one of chances."""
    whole, arguments = derivation.whole[sample], places.T[:, :, None]
    with np.errstate(all="ignore"):
        if derivation.is_listed:
            values, weights = derivation.isolated_points[sample] + 0 * places[:, :1], np.ones(1)
        else:
            ends = likely_range(
                lambda k: defined(whole(k, *arguments)[0] + 0 * (k + places[:, :1])),
                *derivation.specification.count_bounds,
                25.0,
            )
            values, weights = counting_nodes(*ends, 40, 88)
        return values, special.softmax(defined(whole(values, *arguments)[0] + np.log(weights)), axis=1)


def possible_values(derivation: Derivation, sample: int, places: Array, limits: Any) -> tuple[Array, Array, Array]:
    """The same for a continuous observation, with the codes of censoring between.

    `limits` is None, or the linked floor and ceiling of each row, at which the first and the last value are censored.
    """
    observation, arguments = derivation.observation, places.T[:, :, None]
    try:
        mode, spread = (each[:, None] for each in locate(derivation, sample, places))
    except EqkitError:
        mode = spread = np.full((len(places), 1), np.nan)

    def log_masses(steps: Array) -> Array:
        log_density = derivation.linked_densities[sample](mode + spread * stretched(steps), *arguments)[0]
        return defined(log_density + np.log(stretch_of(steps)))

    with np.errstate(all="ignore"):
        steps = np.linspace(-FURTHEST_STEP, FURTHEST_STEP, 41)
        masses = log_masses(steps)
        is_likely = masses >= masses.max(axis=1, keepdims=True) - 22
        low, high = (
            side * (np.where(is_likely, side * steps, -np.inf).max(axis=1, keepdims=True) + 0.3) for side in (-1, 1)
        )
        if limits is not None:
            steps = np.linspace(-FURTHEST_STEP, FURTHEST_STEP, 2001)
            floor, ceiling = observation.unlink(limits[:, :, None])
            ends = (limits[:, :, None] - mode) / spread
            low, high = (np.interp(end, stretched(steps), steps).clip(low, high) for end in ends)
        nodes, weights = gauss_legendre(_NODES)
        steps = low + (high - low) * nodes
        chances = special.softmax(log_masses(steps), axis=1) * weights * (high - low)
        values, events = observation.unlink(mode + spread * stretched(steps)), np.full(steps.shape, float(SEEN))
        if limits is None:
            return values, events, chances / chances.sum(axis=1, keepdims=True)
        survival = partial(log_tail, derivation, sample, RIGHT, 0)
        if derivation.specification.log_survivals:
            survival = partial(derivation.survival.whole[sample])
        above_floor, above = (
            np.where(
                np.isfinite(each[:, None]), np.exp(survival(observation.unlink(each[:, None]), *arguments)[0]), beyond
            )
            for each, beyond in zip(limits, (1.0, 0.0), strict=True)
        )
        # The density may lack its constants, but the survival has them all.
        chances *= (above_floor - above) / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
    codes = np.hstack([np.full_like(floor, -1), events, np.zeros_like(ceiling)])
    return np.hstack([floor, values, ceiling]), codes, np.hstack([1 - above_floor, chances, above])
