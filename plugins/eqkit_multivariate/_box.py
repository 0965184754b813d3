"""Box's M test that two samples share a covariance matrix, with its exact null distribution.

Box's own F approximation rejects 17% of the time at the 5% level with 7 + 7 rows of 6 properties. The
Laplace transform of M is a product of gamma functions, so it is inverted instead.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple, Self

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from eqkit import ConvergenceError, InputError
from eqkit.numerics import Array, Index, find_root
from eqkit_multivariate._columns import Keys
from eqkit_multivariate._samples import Centred, pooled_metric
from eqkit_multivariate._solve import positive_root

# The trapezoid rule along the contour, in units of the saddle's width.
_STEP = 0.08
_NODES = _STEP * (np.arange(300) + 0.5)
_NEGLIGIBLE_DROP = 32.0
_UNDERFLOW = -760.0
_FLATTEST = 100.0


class BoxM(NamedTuple):
    """M and its p-value: floats for one data set, arrays for a batch."""

    statistic: Any
    pvalue: Any


def box_statistic(samples: tuple[Centred, Centred], keys: Keys) -> Array:
    if min(sample.n for sample in samples) <= len(keys):
        raise InputError(
            f"Box's M needs more rows than columns in each sample, but there are {len(keys)} column(s) "
            f"and {samples[0].n} and {samples[1].n} rows."
        )
    separate = [pooled_metric((sample,), keys, f"sample {place + 1}", place) for place, sample in enumerate(samples)]
    pooled = pooled_metric(samples, keys, "both samples").log_determinant
    terms = [(sample.n - 1) * (pooled - own.log_determinant) for sample, own in zip(samples, separate, strict=True)]
    return np.maximum(terms[0] + terms[1], 0.0)


@attrs.frozen(slots=False)
class BoxDistribution:
    """The law of M for normal samples with one covariance. E exp(-s M) = exp(G(1 + 2 s) - G(1))."""

    p: int
    df1: int
    df2: int

    @classmethod
    def of(cls, n: tuple[int, int], p: int) -> Self:
        return cls(p, n[0] - 1, n[1] - 1)

    def pvalue(self, m: Array) -> Array:
        pvalue = np.empty_like(m)
        is_upper = m > -self._derivative(1, np.zeros(1))
        if is_upper.any():
            pvalue[is_upper] = -self._inverse(m[is_upper], self._saddle(m[is_upper], is_upper=True))
        if not is_upper.all():
            pvalue[~is_upper] = 1 - self._lower_tail(m[~is_upper])
        return np.where(pvalue > 0, np.minimum(pvalue, 1.0), 0.0)

    def critical_value(self, level: float) -> float:
        def excess(rows: Index, m: Array) -> Array:
            return np.asarray(special.ndtri(level) - special.ndtri(self.pvalue(m)))

        mean, variance = -self._derivative(1, np.zeros(1)), self._derivative(2, np.zeros(1))
        return float(positive_root(excess, mean + 2 * np.sqrt(variance), np.sqrt(variance))[0])

    def _lower_tail(self, m: Array) -> Array:
        """Near 0 the gamma functions cancel badly, but there the tail is proportional to a chi-square's."""
        resolved = np.maximum(m, min(1e-9 * self.p * (self.df1 + self.df2), 0.1))
        wanted, found = special.chdtr(self.p * (self.p + 1) / 2, [m, resolved])
        ratio = np.divide(wanted, found, out=np.ones_like(m), where=found > 0)
        return np.asarray(ratio * self._inverse(resolved, self._saddle(resolved, is_upper=False)))

    def _saddle(self, m: Array, *, is_upper: bool) -> Array:
        """The minimum of exp(s m) E exp(-s M) / |s|, on the side of the pole at 0 that gives the wanted tail."""
        edge = ((self.p - 1) / min(self.df1, self.df2) - 1) / 2

        def position(x: Array) -> Array:
            return np.asarray(edge * special.expit(-x) if is_upper else np.exp(x))

        def slope(m: Array, x: Array) -> Array:
            s = position(x)
            return np.asarray(np.arcsinh((m + self._derivative(1, s) - 1 / s) / m))

        return position(find_root(slope, m, np.zeros_like(m), 1.0, limits=(-30, 40), tolerance=1e-4))

    def _inverse(self, m: Array, saddle: Array, flattening: float = 1.0) -> Array:
        """The Bromwich integral along a parabola that starts out on the path of steepest descent."""
        second, third = self._derivative(2, saddle), self._derivative(3, saddle)
        width = 1 / np.sqrt(second + 1 / saddle**2)
        bend = (third / second * width / 6 / flattening)[:, None]
        s = saddle[:, None] + width[:, None] * (1j * _NODES + bend * _NODES**2)
        exponent = s * m[:, None] + self._g(1 + 2 * s) - self._g(np.ones(1))
        # Far out the parabola leaves that path and the integrand can grow again, so stop once it is negligible.
        height = exponent.real[:, :1]
        spent = np.logical_or.accumulate(exponent.real < np.maximum(height - _NEGLIGIBLE_DROP, _UNDERFLOW), axis=1)
        strays = ~spent[:, -1] | (~spent & (exponent.real > height + 1)).any(axis=1)
        integrand = np.exp(np.where(spent | strays[:, None], -np.inf, exponent)) / s * (1j + 2 * bend * _NODES)
        integral: Array = _STEP * width * integrand.imag.sum(axis=1) / np.pi
        if strays.any():
            # With many properties it can run into the poles of the gamma functions. A flatter one clears them.
            if flattening > _FLATTEST:
                raise ConvergenceError("The p-value of Box's M could not be computed.")
            integral[strays] = self._inverse(m[strays], saddle[strays], 2 * flattening)
        return integral

    def _g(self, u: NDArray[np.inexact]) -> NDArray[np.inexact]:
        gammas = sum(sign * special.loggamma(half * u - shift) for sign, half, shift in self._gammas)
        return np.asarray(u * self._linear + gammas)

    def _derivative(self, order: int, s: Array) -> Array:
        """Of log E exp(-s M)."""
        sign, half, shift = np.array(self._gammas).T
        terms = sign * (2 * half) ** order * special.polygamma(order - 1, half * (1 + 2 * s[:, None]) - shift)
        return np.asarray(terms.sum(axis=1) + (2 * self._linear if order == 1 else 0.0))

    @cached_property
    def _gammas(self) -> list[tuple[int, float, float]]:
        groups = (1, self.df1), (1, self.df2), (-1, self.df1 + self.df2)
        return [(sign, df / 2, j / 2) for sign, df in groups for j in range(self.p)]

    @property
    def _linear(self) -> float:
        return self.p / 2 * sum(df * math.log((self.df1 + self.df2) / df) for df in (self.df1, self.df2))
