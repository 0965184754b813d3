"""The exact distribution of T, by inverting the Laplace transform of Y = -T - n log n.

The contour z = estimate (1 + iv / 2)^2 is a parabola through the saddlepoint, and it keeps every pole of the
gamma function at the same distance from the real v axis. The midpoint rule then converges geometrically.
The one remaining pole, at the true shape, adds an error that is known in closed form and is taken back out,
so the same nodes serve in the middle of the distribution and in its far tails.
"""

from functools import lru_cache

import attrs
import numpy as np
from scipy import special

from eqkit.numerics import Array, Tails
from eqkit_gamma_shape._likelihood import Member, Peak
from eqkit_gamma_shape._stirling import complex_mu


@attrs.frozen(eq=False)
class ExactDistribution:
    member: Member

    @property
    def centre(self) -> Array:
        return self.member.centre

    @property
    def spread(self) -> Array:
        return self.member.spread

    def tails(self, position: Array) -> Tails:
        member, n = self.member, self.member.n
        peak = Peak.at(n, position)
        log_ratio = peak.log_ratio(member.centre)
        is_upper = log_ratio < 0

        step, nodes = _nodes(n)
        scale = peak.information**-0.5
        half_v = scale[:, None] * (nodes / 2)
        root = 1 + 1j * half_v
        excess = half_v * (2j - half_v)
        z = peak.theta[:, None] * (1 + excess)
        log_parabola = np.log1p(half_v * half_v) + 2j * np.arctan(half_v)
        exponent = (n - 1) / 2 * (excess - log_parabola) + n * complex_mu(z) - complex_mu(n * z)
        exponent -= peak.remainder[:, None] + peak.slope[:, None] * excess
        terms = np.exp(exponent) * root / (excess - np.expm1(log_ratio)[:, None])
        total = np.where(is_upper, 1, -1) * step * scale / np.pi * terms.real.sum(axis=1)

        drop = peak.drop(member.centre, member.remainder)
        frequency = 2 * np.pi / (step * scale)
        # Past the point where the integrand grows faster than the pole's error shrinks, there is none.
        matters = 2 * peak.information * np.abs(np.sinh(log_ratio / 2)) < frequency
        log_pole = special.log_expit(-2 * frequency * np.abs(np.expm1(log_ratio / 2)))
        total += np.exp(np.where(matters, log_pole + drop, -np.inf))
        return Tails.from_one_tail(np.log(total) - drop, is_upper)


@lru_cache(maxsize=64)
def _nodes(n: int) -> tuple[float, Array]:
    """In standard deviations. The poles come closer, and the integrand falls more slowly, for small n."""
    a = (n - 1) / 2
    step = 1 / (1.5 + 1.9 / a**0.5)
    reach = 8.5 + 3.5 / (1 + a / 10) ** 0.5
    return step, np.arange(step / 2, reach, step)
