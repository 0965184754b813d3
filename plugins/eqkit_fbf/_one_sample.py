"""The mean of one sample, and its posterior under the reference priors (Kim, Kang and Lee 2003, theorem 2.5)."""

import math
from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from eqkit.interfaces import Note, require
from eqkit.modelling import Moments
from eqkit.numerics import Array, Tails, log_probability_between
from eqkit_fbf._shift import require_plausible_shift

# The exponent a of each prior variance^-a, the default first.
PRIOR_EXPONENTS = {"one-at-a-time": 1.0, "jeffreys": 1.5}


@attrs.frozen(eq=False)
class OneSample:
    """It is its own pivot, Student's t. The statistic is t at the lowest possible mean, -c."""

    n: int
    c: float
    estimate: Array
    scale: Array

    @classmethod
    def checked(cls, sample: Moments, c: float) -> Self:
        require(sample.sd > 0, "The sample is constant, so its variance cannot be estimated.")
        require_plausible_shift(sample, c)
        return cls(sample.n, c, sample.mean, sample.sd / math.sqrt(sample.n))

    @property
    def standard_error(self) -> Array:
        return self.scale

    @property
    def statistic(self) -> Array:
        return (self.estimate + self.c) / self.scale

    def tails(self, value: Array) -> Tails:
        with np.errstate(over="ignore"):
            return Tails.from_student((self.estimate - value) / self.scale, self.n - 1)

    def notes(self) -> Iterator[Note]:
        yield Note(
            "The sample's c + mean is not positive, though the model says that the true one is. The answer "
            "rests on that assumption, so check c.",
            self.statistic <= 0,
        )


@attrs.frozen(eq=False)
class TruncatedStudent:
    """Student's t about the sample mean, kept to means above `lowest`."""

    df: float
    lowest: float
    centre: Array
    scale: Array

    @classmethod
    def of(cls, data: OneSample, prior: str) -> Self:
        df = data.n + 2 * PRIOR_EXPONENTS[prior] - 3
        return cls(df, -data.c, data.estimate, data.scale * math.sqrt((data.n - 1) / df))

    def tails(self, value: Array) -> Tails:
        cut, point = self._untruncated(self.lowest), self._untruncated(np.maximum(value, self.lowest))
        log_below = log_probability_between(cut, point) - cut.log_upper
        log_above = point.log_upper - cut.log_upper
        return Tails.from_one_tail(np.minimum(log_below, log_above), log_above < log_below)

    def _untruncated(self, value: Array | float) -> Tails:
        with np.errstate(over="ignore"):
            return Tails.from_student((value - self.centre) / self.scale, self.df)
