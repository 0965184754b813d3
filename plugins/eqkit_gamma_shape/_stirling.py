"""Binet's function mu(z) = log Gamma(z) - (z - 1/2) log z + z - log(2 pi) / 2, and its derivatives.

The marginal likelihood is a small difference of log-gamma functions. Written with mu, the large parts
cancel on paper instead of in floating point.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from eqkit.numerics import Array, Mask

_LARGE = 12.0
_LOG_SQRT_2PI = float(np.log(2 * np.pi) / 2)
# B(2k) / (2k (2k - 1)): the coefficients of z^(1 - 2k) in Stirling's series.
_MU = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_SLOPE = tuple(-(2 * k + 1) * term for k, term in enumerate(_MU))
_CURVATURE = tuple(-(2 * k + 2) * term for k, term in enumerate(_SLOPE))


def mu(z: Array) -> Array:
    return _piecewise(z, z > _LARGE, _MU, _mu_directly)


def complex_mu(z: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """In the upper half plane. Stirling's series misses the poles on the negative axis, so it keeps off it."""
    return _piecewise(z, (z.real > _LARGE) | (z.imag > _LARGE), _MU, _mu_directly)


def mu_slope(z: Array) -> Array:
    """z mu'(z)."""
    return _piecewise(z, z > _LARGE, _SLOPE, lambda z: z * (special.digamma(z + 1) - np.log(z)) - 0.5)


def mu_curvature(z: Array) -> Array:
    """z^2 mu''(z)."""
    return _piecewise(z, z > _LARGE, _CURVATURE, lambda z: z * (z * special.zeta(2, z + 1) - 1) + 0.5)


def _mu_directly(z: NDArray[Any]) -> Any:
    return special.loggamma(z) - (z - 0.5) * np.log(z) + z - _LOG_SQRT_2PI


def _piecewise(
    z: NDArray[Any], large: Mask, terms: tuple[float, ...], direct: Callable[[NDArray[Any]], NDArray[Any]]
) -> NDArray[Any]:
    count = np.count_nonzero(large)
    if count == 0:
        return direct(z)
    if count == z.size:
        return _series(z, terms)
    values = np.empty_like(z)
    values[large] = _series(z[large], terms)
    values[~large] = direct(z[~large])
    return values


def _series(z: NDArray[Any], terms: tuple[float, ...]) -> NDArray[Any]:
    inverse = 1 / z
    square = inverse * inverse
    total = terms[-1] * square
    for term in terms[-2:0:-1]:
        total += term
        total *= square
    series: NDArray[Any] = (total + terms[0]) * inverse
    return series
