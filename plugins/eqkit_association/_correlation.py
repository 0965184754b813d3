"""The model `correlation`."""

import math
from collections.abc import Iterator
from typing import ClassVar, Self

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import (
    CheckedOptions,
    FamilyPivot,
    Layout,
    Note,
    Outcome,
    Parameter,
    Pivot,
    as_count,
    as_number,
    require,
)
from eqkit.modelling import Cautious, ExcessVariance, moments, shape_draws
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
    """Holds z = atanh(r), which keeps its digits where r is near 1.

    Where the pairs are known, `excess` is the jackknife's variance of z over that of normal pairs.
    """

    n: int
    z: Array
    excess: Array | None = None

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


@attrs.frozen(kw_only=True)
class CorrelationModel(CheckedOptions):
    """Pearson's correlation, from the pairs or from r and n.

    Give two samples of equal length, or one `eqkit_association.Correlation`. The statistic is r. One number m as a
    margin means (-m, m).

    Parameters
    ----------
    normal
        True states that the pairs are normal, as r and n alone do. The exact distribution of r then decides. Otherwise
        a claim also needs the jackknife of Fisher's z.
    """

    name: ClassVar[str] = "correlation"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter("correlation", "association", bounds=(-1.0, 1.0), neutral=0.0)
    layout: ClassVar[Layout] = Layout(samples=(1, 2), paired=True, summaries=(Correlation,), minimum=_LEAST_PAIRS)

    normal: bool | None = None

    @property
    def default_approximation(self) -> str | None:
        return None if self.normal else "robust"

    def for_summaries(self) -> Self:
        return attrs.evolve(self, normal=True)

    def assumed(self, outcome: Outcome) -> str:
        return "pairs whose tails may be heavy" if outcome.problem.uses("robust") else "normal pairs"

    def reduce(self, *samples: Array | Correlation) -> _CorrelationData:
        match samples:
            case (Correlation(r=r, n=n),):
                return _CorrelationData(n, np.array([math.atanh(r)]))
            case (np.ndarray() as x, np.ndarray() as y):
                return _of_pairs(x, y)
        raise InputError(
            f"Model {self.name!r} takes two samples or columns, with a value in each for every pair, or else one "
            "published correlation alone: eqkit_association.Correlation(r, n)."
        )

    def exact_family(self, data: _CorrelationData) -> CorrelationFamily:
        return CorrelationFamily(data.n, data.z)

    def robust_pivot(self, data: _CorrelationData) -> Pivot:
        exact = FamilyPivot(self.exact_family(data))
        if data.excess is None:
            return exact
        require(data.n > _LEAST_PAIRS, "Three pairs cannot show their tails. If they are normal, say normal=True.")
        return Cautious(exact, ExcessVariance(data.excess, np.array([data.n - 2.0])))

    def data_at(self, n: tuple[int, ...], position: Array) -> _CorrelationData:
        return _CorrelationData(n[0], position)

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array, ...]:
        x, noise = rng.standard_normal((2, size, n[0]))
        return x, at * x + math.sqrt((1 - at) * (1 + at)) * noise

    def sample_reduction(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> _CorrelationData:
        """sinh(z) is the part of y along x over the length of the rest, and those are independent."""
        along = math.sinh(math.atanh(at)) * np.sqrt(rng.chisquare(n[0] - 1, size)) + rng.standard_normal(size)
        z = np.arcsinh(along / np.sqrt(rng.chisquare(n[0] - 2, size)))

        def draw(count: int, rows: int) -> Array:
            x, y = self.sample(rng, (rows,), count, at)
            return _jackknife_excess(*_sums_and_differences(x, y)[:2])

        return _CorrelationData(n[0], z, shape_draws(draw, n[0], size, 1.0))


def _of_pairs(x: Array, y: Array) -> _CorrelationData:
    """For standardized samples, 1 + r and 1 - r are in the ratio of the variances of their sum and difference."""
    sums, differences, rounding = _sums_and_differences(x, y)
    plus, minus = sums.std(axis=1), differences.std(axis=1)
    # Below 3e-8, r itself rounds to 1.
    rounding = np.maximum(rounding, 3e-8)
    for gap, r in ((minus, 1), (plus, -1)):
        require(gap > rounding, f"The pairs lie on a straight line, so the correlation is {r}, {_ON_A_LINE}.")
    return _CorrelationData(x.shape[1], np.log(plus / minus), _jackknife_excess(sums, differences))


def _sums_and_differences(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Those of the standardized samples, and their rounding."""
    u, u_rounding = _standardized(x, 1)
    v, v_rounding = _standardized(y, 2)
    return u + v, u - v, u_rounding + v_rounding


def _jackknife_excess(sums: Array, differences: Array) -> Array:
    """The jackknife's variance of z over the normal 1 / (n - 3). It is huge where the correlation rests on one pair."""
    n = sums.shape[1]

    def without_each(first: Array, second: Array) -> Array:
        products = first * second
        return np.asarray(products.sum(axis=1, keepdims=True) - products * n / (n - 1))

    plus = without_each(sums, sums)
    minus = without_each(differences, differences)
    across = without_each(sums, differences)
    with np.errstate(all="ignore"):
        z = np.arcsinh((plus - minus) / (2 * np.sqrt(plus * minus - across**2)))
        return np.asarray(np.fmin(z.var(axis=1) * (n - 1) * (n - 3), 1e12))


def _standardized(sample: Array, number: int) -> tuple[Array, Array]:
    """The values in standard deviations from their mean, and the rounding of the data in those units."""
    _, origin, offset, sd = moments(sample)
    rounding = relative_rounding(sample) * np.abs(sample).max(axis=1)
    require(sd > rounding, f"Sample {number} is constant, so it has no correlation with anything.", sample=number - 1)
    return (sample - origin[:, None] - offset[:, None]) / sd[:, None], rounding / sd
