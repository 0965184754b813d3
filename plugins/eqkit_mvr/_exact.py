"""The exact conditional distribution of r, with density proportional to (1 - r^2)^((N - 4) / 2) exp(kappa r).

For r = cos(phi) the density is sin(phi)^(N - 3) exp(kappa cos(phi)), which has no singularity, so Gauss-Legendre
quadrature converges quickly at every N.
"""

from typing import Self

import attrs
import numpy as np

from eqkit.numerics import Array, Tails, gauss_legendre
from eqkit_mvr._likelihood import REACH, fitted_position, within_reach

_NEGLIGIBLE_DROP = 38.0
_NODES = 32


@attrs.frozen(eq=False)
class ExactDistribution:
    total: int
    kappa: Array
    centre: Array
    spread: Array
    log_total: Array

    @classmethod
    def at(cls, total: int, kappa: Array) -> Self:
        limit = np.sinh(2 * REACH)
        kappa = np.minimum(np.maximum(kappa, -limit), limit)
        mode = fitted_position(kappa, total - 2)
        halves = _log_upper_integral(total, np.concatenate([kappa, -kappa]), np.concatenate([mode, -mode]))
        spread = ((total - 2) * (1 + np.tanh(mode) ** 2)) ** -0.5
        return cls(total, kappa, mode, spread, np.logaddexp(*halves.reshape(2, -1)))

    def tails(self, position: Array) -> Tails:
        x, mode = within_reach(position), self.centre
        is_upper = x > mode
        side = np.where(is_upper, 1.0, -1.0)
        cosh, cosh_mode = np.cosh(x), np.cosh(mode)
        log_height = (self.total - 3) * np.log(cosh_mode / cosh) + self.kappa / cosh_mode * (np.sinh(x - mode) / cosh)
        log_tail = log_height + _log_upper_integral(self.total, side * self.kappa, side * x) - self.log_total
        return Tails.from_one_tail(log_tail, is_upper)


def _log_upper_integral(total: int, kappa: Array, x: Array) -> Array:
    """log of the integral over phi from r = tanh x, at or past the mode, to r = 1, for a density of 1 at x."""
    power = total - 3
    r, cosh, sinh = np.tanh(x), np.cosh(x), np.sinh(x)
    to_top, to_bottom = np.exp(-x) / cosh, np.exp(x) / cosh
    # How far r must go for the density to be negligible: the log density is concave and self-concordant in r.
    descent = np.maximum(power * sinh * cosh - kappa, 1e-200)
    length = np.minimum(to_top, _NEGLIGIBLE_DROP / descent)
    if power:
        drop = 2 * _NEGLIGIBLE_DROP / power
        length = np.minimum(length, (drop + (2 * drop) ** 0.5) / (np.sqrt(2 + 2 * r * r) * cosh * cosh))
    chord = length / (np.sqrt(to_top * (to_bottom + length)) + np.sqrt(to_bottom * (to_top - length)))
    half_angle = np.arctan2(
        chord, (np.sqrt(to_top * (to_top - length)) + np.sqrt(to_bottom * (to_bottom + length))) / 2
    )

    nodes, weights = gauss_legendre(_NODES)
    # The tangent of half the angle turned gives its sine and versine without further trigonometry.
    tangent = np.tan(half_angle[:, None] * nodes)
    sine = 2 * tangent / (1 + tangent * tangent)
    exponent = sine * ((kappa / cosh)[:, None] - (kappa * r)[:, None] * tangent)
    if power:
        exponent += power * np.log1p(-sine * (tangent + sinh[:, None]))
    log_integral: Array = np.log(2 * half_angle * (np.exp(exponent) @ weights))
    return log_integral
