"""The exact pivot of Cox (1985) for the ratio rho, made safe for tests that assume it falls as rho rises.

With positive means and k <= 2, Cox's t does fall throughout, but to finite limits, so the confidence set can be
unbounded. With k > 2 it has one turning point on each side of the estimate and then returns to 0, so the set
always has outer pieces that reach to 0 and to infinity. Far enough out, though, those ratios predict a ratio of
variances that an exact F test refutes. The pivot here is the least extreme t among all the ratios farther out
that the F test leaves standing. A test based on it errs with probability at most alpha + VARIANCE_TAIL.
"""

import math
from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Note
from eqkit.numerics import Array, Tails, find_root
from eqkit_fbf._two_samples import TwoSamples

VARIANCE_TAIL = 1e-6

# Stands in for an infinite log ratio.
_FAR = 1e5
# A pivot is not told the level, so it cautions wherever the 99% interval is unbounded.
_CAUTIONED_TAIL = 0.005


@attrs.frozen(eq=False)
class CoxPivot:
    """t is held constant outside the log ratios `turns`, and kept within `limits`."""

    data: TwoSamples
    turns: tuple[Array, Array]
    limits: tuple[Array, Array]

    @classmethod
    def of(cls, data: TwoSamples) -> Self:
        data = _without_negative_means(data)
        # Swapping the samples turns t(rho) into -t(1 / rho).
        (low_turn, highest), (high_turn, lowest) = _low_side(data), _low_side(data.swapped())
        return cls(data, (low_turn, -high_turn), (-lowest, highest))

    def tails(self, value: Array) -> Tails:
        with np.errstate(divide="ignore"):
            log_ratio = np.clip(np.log(value), *self.turns)
        return Tails.from_student(np.clip(cox_t(self.data, log_ratio), *self.limits), self.data.df)

    def notes(self) -> Iterator[Note]:
        least_tail = special.stdtr(self.data.df, -np.minimum(-self.limits[0], self.limits[1]))
        yield Note(
            "The samples are so variable that Cox's confidence set for the ratio is unbounded at high levels: "
            "it reaches to 0 or to infinity.",
            least_tail > _CAUTIONED_TAIL,
            lambda: f"Here that holds for any two-sided level above {100 * (1 - 2 * least_tail[0]):.3g}%.",
        )
        yield Note(
            "The test takes the c + mean that is not positive as 0, which makes it conservative.",
            ~self.data.has_positive_means,
        )
        if self.data.k > 2:
            yield Note(
                "With k above 2, Cox's confidence set has outer pieces towards 0 and infinity. Ratios there are "
                f"set aside only if the samples' variances refute them at p < {VARIANCE_TAIL:g}; the interval "
                "and the p-value allow for all the rest."
            )


def cox_t(data: TwoSamples, log_ratio: Array) -> Array:
    """(m1 - rho m2) / sqrt((rho^k / n1 + rho^2 / n2) (SS1 / rho^k + SS2) / (n - 2))."""
    first, second = data.first, data.second
    unit = np.maximum(first.sd, second.sd)
    # Numerator and denominator are both divided by max(1, rho), so that neither overflows.
    rise, fall = np.maximum(log_ratio, 0.0), np.minimum(log_ratio, 0.0)
    gap = np.where(
        np.abs(log_ratio) < 0.5,
        data.difference + first.mean * np.expm1(-rise) - second.mean * np.expm1(fall),
        first.mean * np.exp(-rise) - second.mean * np.exp(fall),
    )
    log_variance = np.logaddexp(data.k * log_ratio - math.log(first.n), 2 * log_ratio - math.log(second.n))
    log_squares = np.logaddexp(first.log_squares(unit) - data.k * log_ratio, second.log_squares(unit))
    with np.errstate(divide="ignore", over="ignore"):
        log_size = np.log(np.abs(gap / unit)) + rise - (log_variance + log_squares) / 2
        t: Array = np.sign(gap) * np.exp(log_size) * math.sqrt(data.df)
    return t


def _without_negative_means(data: TwoSamples) -> TwoSamples:
    """A negative mean can give t several turning points. Raising it to 0 only moves t towards 0."""
    first, second = (attrs.evolve(group, mean=np.maximum(group.mean, 0.0)) for group in (data.first, data.second))
    difference = np.where(data.has_positive_means, data.difference, first.mean - second.mean)
    return TwoSamples(data.k, first, second, difference)


def _low_side(data: TwoSamples) -> tuple[Array, Array]:
    """The log ratio at which t peaks, and the most that t may count for."""
    turn = farthest = np.full(len(data.difference), -_FAR)
    if data.k > 2:
        start = np.log(np.clip(data.estimate, 1e-100, 1e100)) - 1
        turn = np.maximum(find_root(_descent, data, start, 1.0, limits=(-_FAR, _FAR)), -_FAR)
        farthest = np.minimum(turn, _lowest_ratio_that_variances_allow(data))
    return turn, np.maximum(cox_t(data, farthest), 0.0)


def _descent(data: TwoSamples, log_ratio: Array) -> Array:
    """A positive multiple of -dt / d(log rho) below the estimate, and 1 above it."""
    first, second, k = data.first, data.second, data.k
    with np.errstate(all="ignore"):
        of_estimate = np.where(first.mean > 0, np.exp(np.minimum(log_ratio - np.log(data.estimate), 0.0)), 1.0)
    variance_share = special.expit((k - 2) * log_ratio + math.log(second.n / first.n))
    squares_share = special.expit(first.log_squares(second.sd) - math.log(second.n - 1) - k * log_ratio)
    denominator_slope = 1 + (k - 2) / 2 * variance_share - k / 2 * squares_share
    descent: Array = of_estimate + (1 - of_estimate) * denominator_slope
    return descent


def _lowest_ratio_that_variances_allow(data: TwoSamples) -> Array:
    """As a logarithm. At the true ratio, sd1^2 / (rho^k sd2^2) has the F distribution."""
    smallest_inverse = special.fdtri(data.second.n - 1, data.first.n - 1, VARIANCE_TAIL)
    log_ratio: Array = (2 * np.log(data.first.sd / data.second.sd) + np.log(smallest_inverse)) / data.k
    return log_ratio
