"""The mean and standard deviation, whatever the data's origin and scale."""

from typing import NamedTuple

import numpy as np

from eqkit.interfaces._summaries import Summary
from eqkit.numerics import Array


class Moments(NamedTuple):
    """Of each data set. The mean is kept in two parts, so that two large means differ without rounding."""

    n: int
    origin: Array
    offset: Array
    sd: Array

    @property
    def mean(self) -> Array:
        return self.origin + self.offset

    def minus(self, other: "Moments") -> Array:
        """This mean less the other."""
        return (self.origin - other.origin) + (self.offset - other.offset)


def moments(sample: Array | Summary) -> Moments:
    """The standard deviation has divisor n - 1, and is exactly 0 for constant data."""
    if isinstance(sample, Summary):
        return Moments(sample.n, np.array([sample.mean]), np.zeros(1), np.array([sample.sd]))
    with np.errstate(all="ignore"):
        offset, sd = _unscaled(sample)
        if not 1e-140 < sd.min() <= sd.max() < 1e140:
            # Squares would overflow or underflow. Scaling by a power of two is exact.
            exponent = np.frexp(np.abs(sample).max(axis=1))[1]
            offset, sd = (np.ldexp(part, exponent) for part in _unscaled(np.ldexp(sample, -exponent[:, None])))
    return Moments(sample.shape[1], sample[:, 0].copy(), offset, sd)


def _unscaled(sample: Array) -> tuple[Array, Array]:
    n = sample.shape[1]
    deviations = sample - sample[:, :1]
    offset = np.add.reduce(deviations, axis=1) / n
    deviations -= offset[:, None]
    return offset, np.sqrt(np.einsum("ij,ij->i", deviations, deviations) / max(n - 1, 1))
