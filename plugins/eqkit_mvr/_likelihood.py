"""The conditional family of r, given the grand mean and the total sum of squares SST.

With N = n1 + n2 and k = n1 n2 / N, r = sqrt(k) (mean1 - mean2) / sqrt(SST) and its natural parameter is
kappa = psi sqrt(k SST). A position is x = atanh r, which stays exact as r nears 1. The fitted r at kappa is
rho = tanh(centre), where kappa = N rho / (1 - rho^2).
"""

from typing import Self

import attrs
import numpy as np

from eqkit.numerics import Array, exp_remainder

# Positions beyond this are held there, which keeps cosh of the sum of any two finite.
REACH = 170.0


def within_reach(position: Array) -> Array:
    return np.minimum(np.maximum(position, -REACH), REACH)


def fitted_position(kappa: Array, weight: int) -> Array:
    """The x at which kappa = weight r / (1 - r^2)."""
    return np.arcsinh(2 * kappa / weight) / 2


@attrs.frozen(eq=False)
class Member:
    """The family at one value of kappa."""

    total: int
    centre: Array
    spread: Array
    cosh_centre: Array

    @classmethod
    def at(cls, total: int, kappa: Array) -> Self:
        centre = np.minimum(np.maximum(fitted_position(kappa, total), 1 - REACH), REACH - 1)
        return cls(total, centre, (total * (1 + np.tanh(centre) ** 2)) ** -0.5, np.cosh(centre))

    def root(self, position: Array) -> Array:
        shift = position - self.centre
        return self._root(shift, np.log(self.cosh_centre / np.cosh(position)))

    def roots(self, position: Array) -> tuple[Array, Array]:
        """Skovgaard's u is sqrt(N) (r - rho) (1 + r rho) (1 - r^2) / ((1 - rho^2)^2 sqrt(1 + rho^2))."""
        position = within_reach(position)
        shift, cosh = position - self.centre, np.cosh(position)
        log_cosh_ratio = np.log(self.cosh_centre / cosh)
        w = self._root(shift, log_cosh_ratio)
        one_plus_r_rho = np.cosh(position + self.centre) / (cosh * self.cosh_centre)
        return w, np.log(self.total * self.spread * one_plus_r_rho * (np.sinh(shift) / w)) + 3 * log_cosh_ratio

    def _root(self, shift: Array, log_cosh_ratio: Array) -> Array:
        # The two arguments are log((1 - r) / (1 - rho)) and log((1 + r) / (1 + rho)).
        deviance = exp_remainder(log_cosh_ratio - shift) + exp_remainder(log_cosh_ratio + shift)
        return np.copysign(np.sqrt(self.total * deviance), shift)
