"""The posterior of psi (Zhao 2015, section 2.3).

Given a chi-square variable tau, v = psi sqrt(k SSW) is normal with mean b tau and variance tau, where
b = sinh(position). So v = A G1 - G2 / A, for A = exp(position) and two independent gamma variables. One
quadrature over log G2 then gives each tail with its relative accuracy.
"""

from functools import lru_cache

import attrs
import numpy as np
from scipy import special

from eqkit.numerics import Array, Tails, exp_remainder


@attrs.frozen(eq=False)
class MvrPosterior:
    shape: float
    position: Array
    unit: Array

    def tails(self, value: Array) -> Tails:
        with np.errstate(over="ignore"):
            v = np.clip(value * self.unit, -1e150, 1e150)
        # By symmetry v can be taken as positive, and then G1 = (v + G2 / A) / A never reaches 0.
        flipped = v < 0
        v, a = np.abs(v), np.exp(np.where(flipped, -self.position, self.position))
        is_upper = v > self.shape * (a - 1 / a)
        offsets, log_total = _grid(self.shape)
        log_g2 = np.log(_saddlepoint(self.shape, a, v) / self.shape)[:, None] + offsets
        g1 = (v[:, None] + self.shape * np.exp(log_g2) / a[:, None]) / a[:, None]
        conditional = np.empty_like(g1)
        conditional[is_upper] = special.gammaincc(self.shape, g1[is_upper])
        conditional[~is_upper] = special.gammainc(self.shape, g1[~is_upper])
        weights = np.exp(-self.shape * exp_remainder(log_g2) - log_total)
        with np.errstate(divide="ignore"):
            log_tail = np.log(np.einsum("ij,ij->i", weights, conditional))
        return Tails.from_one_tail(log_tail, is_upper != flipped)


def _saddlepoint(shape: float, a: Array, v: Array) -> Array:
    """The likeliest G2 given v, which is where the integrand peaks."""
    both = a + 1 / a
    linear = both * v - 2 * shape
    root = np.hypot(linear, 2 * np.sqrt(both * shape * v)) + np.abs(linear)
    return np.asarray(np.where(linear > 0, 2 * shape * a * v / root, root * a / (2 * both)))


@lru_cache(maxsize=64)
def _grid(shape: float) -> tuple[Array, float]:
    """Trapezoid nodes for the log of a gamma variable over its mean, and the log of its total weight."""
    step = 1 / (1.55 * (2 * shape) ** 0.5 + 2.2)
    drop = 42 / shape
    offsets = np.arange(-drop - (2 * drop) ** 0.5, (2 * drop) ** 0.5, step)
    offsets = offsets[exp_remainder(offsets) < drop]
    return offsets, float(special.logsumexp(-shape * exp_remainder(offsets)))
