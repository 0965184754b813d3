"""Expectations over, and draws from, a derived density that has no closed forms.

Both need the whole density. One that lacks a term in the observation is caught by its score, whose mean is
then not zero.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from eqkit._derive._derivation import Derivation
from eqkit._errors import EqkitError, InputError
from eqkit.interfaces import Parameter
from eqkit.numerics import Array, find_root

INCOMPLETE = (
    "the density does not integrate to a constant over the observation's domain; "
    "check that domain, and keep every term that holds the observation"
)
_STEPS = np.arange(-6.0, 6.01, 0.06)
# Nearly even spacing at the mode, and wide enough far out for a tail as heavy as Cauchy's.
_NODES = np.sinh(_STEPS + 0.09 * np.sinh(_STEPS))
_WEIGHTS = np.cosh(_STEPS + 0.09 * np.sinh(_STEPS)) * (1 + 0.09 * np.cosh(_STEPS))
_LONGEST_TABLE = 2**22


def integrated_information(derivation: Derivation, sample: int, theta: Array) -> Array:
    """The variance of one observation's score, for each row of theta."""
    if len(theta) > 2000:
        blocks = np.array_split(theta, len(theta) // 2000 + 1)
        return np.concatenate([integrated_information(derivation, sample, block) for block in blocks])
    mode, spread = _locate(derivation, sample, theta)
    with np.errstate(all="ignore"):
        z = mode[:, None] + spread[:, None] * _NODES
        log_density, *scores = derivation.linked_densities[sample][1](z, *theta.T[:, :, None])
        weights = _normalised(log_density, _WEIGHTS)
        score = np.stack([np.where(weights > 0, each, 0.0) for each in scores], axis=1)
        return np.asarray((score * weights[:, None]) @ score.swapaxes(1, 2))


def is_complete(derivation: Derivation, sample: int, theta: Array) -> bool:
    """Whether the score of a continuous density has mean zero at one row of theta."""
    try:
        mode, spread = _locate(derivation, sample, theta)
    except EqkitError:
        return False
    with np.errstate(all="ignore"):
        log_density, *scores = derivation.linked_densities[sample][1](mode + spread * _NODES, *theta[0])
        return _has_mean_zero(scores, _normalised(log_density[None], _WEIGHTS)[0])


def draw(derivation: Derivation, sample: int, theta: Array, uniforms: Array, *, discrete: bool) -> Array:
    """Observations at these quantiles."""
    quantile = (_counted_quantile if discrete else _continuous_quantile)(derivation, sample, tuple(theta[0]))
    return np.asarray(quantile(uniforms), float)


def _locate(derivation: Derivation, sample: int, theta: Array) -> tuple[Array, Array]:
    """The mode and width of the linked observation. The second pass knows the scale, whatever that is."""
    shape = derivation.linked_densities[sample][0]

    def descent(state: tuple[Array, Array], z: Array) -> Array:
        theta, spread = state
        slope = np.broadcast_to(shape(z, *theta.T)[0], z.shape)
        # An overflow lies far out in a tail, where the way back is towards 0.
        return np.where(np.isnan(slope), np.sign(z), np.arcsinh(-slope * spread))

    mode, spread = np.zeros(len(theta)), np.ones(len(theta))
    with np.errstate(all="ignore"):
        for _ in range(2):
            mode = find_root(descent, (theta, spread), mode, spread)
            spread = np.broadcast_to(np.abs(shape(mode, *theta.T)[1]) ** -0.5, mode.shape)
            if not (np.isfinite(mode) & (spread > 0) & (spread < np.inf)).all():
                raise InputError(f"The model cannot be integrated: {INCOMPLETE}.")
    return mode, spread


def _normalised(log_density: Array, widths: Array | float) -> Array:
    log_density = np.where(np.isnan(log_density), -np.inf, log_density)
    weights = np.exp(log_density - log_density.max(axis=-1, keepdims=True)) * widths
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _has_mean_zero(scores: list[Any], weights: Array) -> bool:
    score = np.stack([np.where(weights > 0, each, 0.0) for each in scores])
    return bool((np.abs(score @ weights) <= 1e-6 * (np.abs(score) @ weights)).all())


@lru_cache(maxsize=32)
def _continuous_quantile(derivation: Derivation, sample: int, place: tuple[float, ...]) -> Any:
    from scipy.stats.sampling import NumericalInversePolynomial

    theta = np.array([place])
    if not is_complete(derivation, sample, theta):
        raise InputError(f"The model needs a sampler: {INCOMPLETE}.")
    (mode,), (spread,) = _locate(derivation, sample, theta)
    function = derivation.linked_densities[sample][1]
    top = function(mode, *theta[0])[0]

    class Standardised:
        def pdf(self, t: float) -> float:
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(np.exp(function(mode + spread * t, *theta[0])[0] - top)))

    inverse = NumericalInversePolynomial(Standardised(), center=0.0)
    support = Parameter("observation", bounds=derivation.specification.support)
    return lambda uniforms: support.unlink(mode + spread * inverse.ppf(uniforms))


@lru_cache(maxsize=32)
def _counted_quantile(derivation: Derivation, sample: int, place: tuple[float, ...]) -> Any:
    specification = derivation.specification
    low, high = specification.support
    first = max(np.ceil(low), 1.0 if specification.observed.is_positive else -_LONGEST_TABLE / 2)
    length = 256 if low > -np.inf else _LONGEST_TABLE
    with np.errstate(all="ignore"):
        while length <= _LONGEST_TABLE:
            counts = np.arange(first, min(first + length, high + 1))
            weights = _normalised(derivation.whole_densities[sample](counts, *place)[0], 1.0)
            if len(counts) < length or weights[-1] < 1e-20:
                scores = derivation.up_to_second[sample](counts, *place)[1 : len(place) + 1]
                if _has_mean_zero(scores, weights):
                    return partial(_look_up, counts, weights.cumsum()[:-1])
                break
            length *= 4
    raise InputError(f"The model needs a sampler: {INCOMPLETE}.")


def _look_up(counts: Array, cumulative: Array, uniforms: Array) -> Array:
    return counts[cumulative.searchsorted(uniforms)]
