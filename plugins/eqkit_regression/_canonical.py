"""The likelihoods of counts, whose predictor is the natural parameter."""

from collections.abc import Sequence
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Parameter
from eqkit.modelling.regression import RowLikelihood
from eqkit.numerics import Array

_Slopes: TypeAlias = dict[tuple[int, ...], Array]


@attrs.frozen(eq=False)
class _Counts:
    """Rows of counts, each with a size: its number of trials or its exposure."""

    event: ClassVar[None] = None
    nuisance: ClassVar[tuple[Parameter, ...]] = ()

    response: Array
    sizes: Array


@attrs.frozen(eq=False)
class Binomial(_Counts):
    """The predictor is the log odds."""

    def derivatives(self, own: Sequence[Array], order: int) -> _Slopes:
        (predictor,) = own
        odds = np.exp(-np.abs(predictor))
        # The count less the likelier extreme, 0 or all. Working from that keeps tiny residuals accurate.
        excess = self.response - self.sizes * ~np.signbit(predictor)
        slopes: _Slopes = {(): excess * predictor - self.sizes * np.log1p(odds)}
        if order > 0:
            likelier = 1 / (1 + odds)
            rarer = self.sizes * odds * likelier
            slopes[(0,)] = excess + np.copysign(rarer, predictor)
            slopes[0, 0] = -rarer * likelier
        if order > 2:
            slopes[0, 0, 0] = -slopes[0, 0] * np.tanh(predictor / 2)
        return slopes

    def left_out(self, own: Sequence[Array]) -> Array:
        ways = -np.log1p(self.sizes) - special.betaln(self.response + 1, self.sizes - self.response + 1)
        return np.asarray(ways.sum(axis=1))

    def drawn(self, own: Sequence[Array], rng: np.random.Generator, size: int) -> Array:
        from scipy import stats

        chances = special.expit(own[0])
        uniforms = 1 - rng.random((size, chances.shape[1]))
        is_binary = (self.sizes == 1).all()
        return np.asarray(
            uniforms > 1 - chances if is_binary else stats.binom.ppf(uniforms, self.sizes, chances), float
        )


@attrs.frozen(eq=False)
class Poisson(_Counts):
    """The predictor is the log of the rate for each unit of exposure."""

    def derivatives(self, own: Sequence[Array], order: int) -> _Slopes:
        # Measured from each row's own best fit, since count * predictor - mean would cancel for large counts.
        counts = self.response
        pivots = np.maximum(counts, 1.0)
        gaps = own[0] - np.log(pivots / self.sizes)
        with np.errstate(over="ignore"):
            bend = -pivots * np.exp(gaps)
            value = np.where(counts > 0, pivots * (gaps - np.expm1(gaps)), bend)
        return {(): value, (0,): counts + bend, (0, 0): bend, (0, 0, 0): bend}

    def left_out(self, own: Sequence[Array]) -> Array:
        counts = self.response
        return np.asarray((special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)).sum(axis=1))

    def drawn(self, own: Sequence[Array], rng: np.random.Generator, size: int) -> Array:
        means = self.sizes * np.exp(own[0])
        return _poisson_quantiles(rng.random((size, means.shape[1])), means[0])


@attrs.frozen(eq=False)
class CountLikelihood(RowLikelihood[Binomial | Poisson]):
    """A full exponential family, in which the derivatives of a row are its count's cumulants."""

    def working(self, theta: Array) -> tuple[Array, Array]:
        """Each count less its mean, and its variance."""
        slopes = self.rows.derivatives(self.own(theta), 2)
        return slopes[(0,)], -slopes[0, 0]

    def third_cumulant(self, theta: Array, direction: Array) -> Array:
        cumulants = -self.rows.derivatives(self.own(theta), 3)[0, 0, 0]
        moves = self.design.predictor(direction)
        return np.asarray((cumulants * moves * moves * moves).sum(axis=1))

    def expected_information(self, theta: Array) -> Array:
        return self.point(theta).information

    def natural(self, theta: Array) -> tuple[Array, Array]:
        return theta, np.tile(np.eye(theta.shape[1]), (len(theta), 1, 1))

    def natural_interest(self, linked: Array) -> tuple[Array, Array]:
        return linked, np.ones_like(linked)


def _poisson_quantiles(uniforms: Array, means: Array) -> Array:
    """From a table of each column's distribution function, or from the normal limit where that would be long."""
    counts = np.empty_like(uniforms)
    for column, mean in enumerate(means):
        if mean < 1e6:
            reach = 9 * np.sqrt(mean) + 20
            support = np.arange(max(np.floor(mean - reach), 0), mean + reach)
            counts[:, column] = support[0] + np.searchsorted(special.pdtr(support, mean), uniforms[:, column])
        else:
            z = special.ndtri(uniforms[:, column])
            counts[:, column] = np.rint(mean + np.sqrt(mean) * z + (z * z - 1) / 6)
    return counts
