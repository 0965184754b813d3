"""The model `correlation`."""

import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Layout, Note, Parameter, as_count, as_number, require
from eqkit.modelling import moments
from eqkit.numerics import Array, relative_rounding
from eqkit_association._fisher import CorrelationFamily

_LEAST_PAIRS = 3
_ON_A_LINE = "which leaves no scatter to judge its uncertainty by"


def _coefficient(value: object) -> float:
    r = as_number("r", value)
    if abs(r) == 1:
        raise InputError(
            f"r is {r:g}, so the pairs lie on a straight line, {_ON_A_LINE}. If r was rounded, give more digits."
        )
    if abs(r) > 1:
        raise InputError(
            f"r must lie between -1 and 1, not {r:g}. It comes first and n second, and 30% is written 0.3."
        )
    return r


def _pairs(value: object) -> int:
    return as_count("n, the number of pairs,", value, minimum=_LEAST_PAIRS)


@attrs.frozen
class Correlation:
    """A published correlation and its number of pairs, in place of both samples.

    Attributes
    ----------
    r
        Pearson's coefficient, strictly between -1 and 1.
    n
        The number of pairs, not the degrees of freedom.
    """

    r: float = attrs.field(converter=_coefficient)
    n: int = attrs.field(converter=_pairs)


@attrs.frozen(eq=False)
class _CorrelationData:
    """Holds z = atanh(r), which keeps its digits where r is near 1."""

    n: int
    z: Array

    @property
    def estimate(self) -> Array:
        return np.tanh(self.z)

    @property
    def statistic(self) -> Array:
        return self.estimate

    @property
    def standard_error(self) -> Array:
        return np.asarray((1 - self.estimate**2) / math.sqrt(self.n - 2))

    def notes(self) -> Iterator[Note]:
        yield Note(
            "The correlation is exactly 0, which usually comes of rounding or of data on a coarse scale. At the very "
            'middle of a margin the p-value of "umpu" is near 0 however few the pairs, so rely on "tost" here.',
            np.abs(self.z) < 1e-12,
        )


@attrs.frozen
class CorrelationModel:
    """Pearson's correlation of normal pairs, from the pairs or from r and n.

    Give two samples of equal length, or one `eqkit_association.Correlation`. The statistic is r, and its exact
    distribution gives the p-value, the interval and the power. One number m as a margin means (-m, m).
    """

    name: ClassVar[str] = "correlation"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter("correlation", "association", bounds=(-1.0, 1.0), neutral=0.0)
    layout: ClassVar[Layout] = Layout(samples=(1, 2), paired=True, summaries=(Correlation,), minimum=_LEAST_PAIRS)

    def reduce(self, *samples: Array | Correlation) -> _CorrelationData:
        match samples:
            case (Correlation(r=r, n=n),):
                return _CorrelationData(n, np.array([math.atanh(r)]))
            case (np.ndarray() as x, np.ndarray() as y):
                return _CorrelationData(x.shape[1], _fisher_z(x, y))
        raise InputError(
            f"Model {self.name!r} takes two samples or columns, with a value in each for every pair, or else one "
            "published correlation alone: eqkit_association.Correlation(r, n)."
        )

    def exact_family(self, data: _CorrelationData) -> CorrelationFamily:
        return CorrelationFamily(data.n, data.z)

    def data_at(self, n: tuple[int, ...], position: Array) -> _CorrelationData:
        return _CorrelationData(n[0], position)

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array, ...]:
        x, noise = rng.standard_normal((2, size, n[0]))
        return x, at * x + math.sqrt((1 - at) * (1 + at)) * noise

    def sample_reduction(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> _CorrelationData:
        """sinh(z) is the part of y along x over the length of the rest, and those are independent."""
        along = math.sinh(math.atanh(at)) * np.sqrt(rng.chisquare(n[0] - 1, size)) + rng.standard_normal(size)
        return _CorrelationData(n[0], np.arcsinh(along / np.sqrt(rng.chisquare(n[0] - 2, size))))


def _fisher_z(x: Array, y: Array) -> Array:
    """For standardized samples, 1 + r and 1 - r are in the ratio of the variances of their sum and difference."""
    (u, u_rounding), (v, v_rounding) = _standardized(x, 1), _standardized(y, 2)
    plus, minus = (u + v).std(axis=1), (u - v).std(axis=1)
    # Below 3e-8, r itself rounds to 1.
    rounding = np.maximum(u_rounding + v_rounding, 3e-8)
    for gap, r in ((minus, 1), (plus, -1)):
        require(gap > rounding, f"The pairs lie on a straight line, so the correlation is {r}, {_ON_A_LINE}.")
    return np.asarray(np.log(plus / minus))


def _standardized(sample: Array, number: int) -> tuple[Array, Array]:
    """The values in standard deviations from their mean, and the rounding of the data in those units."""
    _, origin, offset, sd = moments(sample)
    rounding = relative_rounding(sample) * np.abs(sample).max(axis=1)
    require(sd > rounding, f"Sample {number} is constant, so it has no correlation with anything.", sample=number - 1)
    return (sample - origin[:, None] - offset[:, None]) / sd[:, None], rounding / sd
