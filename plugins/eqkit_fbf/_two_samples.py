"""Two samples, reduced to their shifted means and their spreads."""

import math
from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from eqkit.interfaces import Note, require
from eqkit.modelling import Moments
from eqkit.numerics import Array, Mask
from eqkit_fbf._shift import require_plausible_shift, shifted_mean


@attrs.frozen(eq=False)
class Group:
    """One sample: its size, c + its mean, and its standard deviation."""

    n: int
    mean: Array
    sd: Array

    @property
    def standard_error(self) -> Array:
        return self.sd / math.sqrt(self.n)

    def log_squares(self, unit: Array) -> Array:
        """log of the sum of squares about the mean, measured in `unit`; -inf for a constant sample."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(math.log(self.n - 1) + 2 * np.log(self.sd / unit))


@attrs.frozen(eq=False)
class TwoSamples:
    """The difference of the means is kept as well, since a large c would round it away."""

    k: float
    first: Group
    second: Group
    difference: Array

    @classmethod
    def of(cls, first: Moments, second: Moments, c: float, k: float) -> Self:
        # A summary beside a batch has one entry for all its data sets.
        difference, mean1, sd1, mean2, sd2 = np.broadcast_arrays(
            first.minus(second), shifted_mean(first, c), first.sd, shifted_mean(second, c), second.sd
        )
        return cls(k, Group(first.n, mean1, sd1), Group(second.n, mean2, sd2), difference)

    @classmethod
    def checked(cls, first: Moments, second: Moments, c: float, k: float) -> Self:
        data = cls.of(first, second, c, k)
        require(
            (data.first.mean > 0) | (data.second.mean > 0),
            f"The model needs c + mean > 0, but with c = {c:g} neither sample has that. Check c and the data's sign.",
        )
        require_plausible_shift(first, c, 0)
        require_plausible_shift(second, c, 1)
        require((first.sd > 0) | (second.sd > 0), "Both samples are constant, so their variance cannot be estimated.")
        if k > 2:
            require((first.sd > 0) & (second.sd > 0), "A sample is constant, and with k above 2 both must vary.")
        sizes = np.abs([data.first.mean, data.second.mean, data.first.sd, data.second.sd])
        require(
            ((sizes == 0) | (sizes > 1e-100 * sizes.max(axis=0))).all(axis=0),
            "The samples' means and standard deviations differ by a factor above 1e100, which is too much to resolve.",
        )
        return data

    @property
    def n(self) -> tuple[int, int]:
        return self.first.n, self.second.n

    @property
    def df(self) -> int:
        return sum(self.n) - 2

    @property
    def estimate(self) -> Array:
        """The ratio of the shifted means, or the end of its range where one of them is not positive."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.first.mean / self.second.mean
        return np.where(self.first.mean <= 0, 0.0, np.where(self.second.mean <= 0, np.inf, ratio))

    @property
    def standard_error(self) -> Array:
        """By the delta method, from each sample's own variance."""
        ratio, first, second = self.estimate, self.first, self.second
        with np.errstate(all="ignore"):
            error: Array = np.hypot(first.standard_error / second.mean, ratio * (second.standard_error / second.mean))
        return error

    @property
    def statistic(self) -> Array:
        """Cox's t at a ratio of 1, which is the pooled two-sample t for every k."""
        n1, n2 = self.n
        pooled_sd = np.hypot(
            math.sqrt((n1 - 1) / self.df) * self.first.sd, math.sqrt((n2 - 1) / self.df) * self.second.sd
        )
        t: Array = self.difference / pooled_sd / math.sqrt(1 / n1 + 1 / n2)
        return t

    @property
    def has_positive_means(self) -> Mask:
        return (self.first.mean > 0) & (self.second.mean > 0)

    def swapped(self) -> "TwoSamples":
        return TwoSamples(self.k, self.second, self.first, -self.difference)

    def notes(self) -> Iterator[Note]:
        yield Note(
            "One sample's c + mean is not positive, though the model says that the true one is, so the estimate "
            "is the end of the ratio's range. The answer rests on that assumption: check c.",
            ~self.has_positive_means,
        )
