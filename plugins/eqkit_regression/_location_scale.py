"""Rows whose response is a linear predictor plus a scaled error, and may be censored.

With z = (response - predictor) / scale, a row contributes g(z), less log(scale) if it was seen. The function g is the
error's log density, or the log of one of its tails. The nuisance parameter is log(scale).
"""

import math
from collections.abc import Sequence
from typing import ClassVar, Protocol

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Parameter
from eqkit.numerics import Array, gauss_legendre

_NODES = 22


class Errors(Protocol):
    """A standard distribution of errors."""

    @property
    def sd(self) -> float: ...

    @property
    def log_constant(self) -> float:
        """What g leaves out of the log density."""

    def terms(self, z: Array, event: Array | None, order: int, /) -> list[Array]:
        """g and its derivatives up to that order, at least."""

    @property
    def reach(self) -> tuple[float, float]:
        """The errors between which all but a negligible share lie."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...], /) -> Array: ...

    def quantile(self, chances: Array, /) -> Array: ...


class Normal:
    sd = 1.0
    reach = (-7.0, 7.0)
    log_constant = -math.log(2 * math.pi) / 2

    def terms(self, z: Array, event: Array | None, order: int) -> list[Array]:
        terms = [z * z * -0.5, -z, *(np.full(z.shape, -1.0 * (power == 2)) for power in range(2, order + 1))]
        if event is None:
            return terms
        # One data set's codes may serve several rows of z.
        limited = (slice(None), np.flatnonzero(event != 1)) if len(event) == 1 else event != 1
        sign = 2 * event[limited] + 1
        beyond = sign * z[limited]
        hazard = math.sqrt(2 / math.pi) / special.erfcx(beyond * math.sqrt(0.5))
        terms[0][limited], terms[1][limited] = special.log_ndtr(-beyond), -sign * hazard
        if order > 1:
            # The hazard's slope tends to 1, where its formula cancels.
            slope = np.where(beyond > 1e4, 1.0, hazard * (hazard - beyond))
            terms[2][limited] = -slope
            if order > 2:
                terms[3][limited] = -sign * (slope * (hazard - beyond) + hazard * (slope - 1))
        return terms

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_normal(shape)

    def quantile(self, chances: Array) -> Array:
        return np.asarray(special.ndtri(chances))


class SmallestExtreme:
    """The logarithm of a standard exponential variable."""

    sd = math.pi / math.sqrt(6)
    log_constant = 0.0
    reach = (-22.0, 3.4)

    def terms(self, z: Array, event: Array | None, order: int) -> list[Array]:
        with np.errstate(over="ignore"):
            hazard = np.exp(z)
        seen = 1.0 if event is None else event
        terms = [seen * z - hazard, seen - hazard, *(-hazard for _ in range(order - 1))]
        if event is not None and event.min() < 0:
            left = np.broadcast_to(event < 0, z.shape)
            some = np.minimum(hazard[left], 700.0)
            slope = 1 / special.exprel(some)
            rest = 1 - some - slope
            value = np.where(some < 1, z[left] + np.log(special.exprel(-some)), np.log1p(-np.exp(-np.maximum(some, 1))))
            tails = (value, slope, slope * rest, slope * (rest * (rest - slope) - some))
            for term, tail in zip(terms, tails, strict=False):
                term[left] = tail
        return terms

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return np.log(rng.standard_exponential(shape))

    def quantile(self, chances: Array) -> Array:
        return np.log(-np.log1p(-chances))


@attrs.frozen(eq=False)
class LocationScale:
    """The `Rows` of such responses."""

    observation: ClassVar[Parameter] = Parameter("response")
    nuisance: ClassVar[tuple[Parameter, ...]] = (Parameter("scale", bounds=(0, math.inf)),)

    errors: Errors
    response: Array
    event: Array | None

    @property
    def seen(self) -> Array:
        return np.ones((1, self.response.shape[1])) if self.event is None else 1.0 * (self.event == 1)

    def standardised(self, own: Sequence[Array]) -> tuple[Array, Array]:
        """z, and 1 / scale."""
        precision = np.exp(-own[1])
        return (self.response - own[0]) * precision, precision

    def derivatives(self, own: Sequence[Array], order: int) -> dict[tuple[int, ...], Array]:
        z, precision = self.standardised(own)
        g = self.errors.terms(z, self.event, order)
        seen = 1.0 if self.event is None else self.event == 1
        slopes: dict[tuple[int, ...], Array] = {(): g[0] - seen * own[1]}
        if order > 0:
            slopes[(0,)] = g[1] * -precision
            slopes[(1,)] = -(g[1] * z + seen)
        if order > 1:
            once = g[2] * z + g[1]  # The slope of z g'(z).
            slopes[0, 0] = g[2] * (precision * precision)
            slopes[0, 1] = once * precision
            slopes[1, 1] = once * z
        if order > 2:
            twice = (g[3] * z + 3 * g[2]) * z + g[1]
            slopes[0, 0, 0] = -g[3] * precision**3
            slopes[0, 0, 1] = -(g[3] * z + 2 * g[2]) * precision**2
            slopes[0, 1, 1] = -twice * precision
            slopes[1, 1, 1] = -twice * z
        return slopes

    def left_out(self, own: Sequence[Array]) -> Array:
        return np.asarray(self.seen.sum(axis=1) * self.errors.log_constant)

    def drawn(self, own: Sequence[Array], rng: np.random.Generator, size: int) -> Array:
        return np.asarray(own[0] + np.exp(own[1]) * self.errors.draw(rng, (size, self.response.shape[1])))

    def directions(self, own: Sequence[Array]) -> list[Array]:
        """The response moves as the predictor does, and with log(scale) by its residual."""
        residuals = self.response - own[0]
        return [np.ones_like(residuals), residuals]

    def data_slopes(self, own: Sequence[Array]) -> list[Array]:
        z, precision = self.standardised(own)
        _, g1, g2, *_ = self.errors.terms(z, None, 2)
        return [g1 * precision, -g2 * precision**2, -(g2 * z + g1) * precision]

    def possible(self, own: Sequence[Array], limits: Array) -> tuple[Array, Array, Array]:
        centre, scale = own[0][..., None], np.exp(own[1])[..., None]
        low, high = ((limits[..., None] - centre) / scale).clip(*self.errors.reach)
        # The nodes are even in arcsinh(z), which puts most of them where the density is.
        nodes, weights = gauss_legendre(_NODES)
        width = np.arcsinh(high) - np.arcsinh(low)
        steps = np.arcsinh(low) + width * nodes
        z = np.concatenate([low, np.sinh(steps), high], axis=2)
        event = np.tile([-1.0, *[1.0] * _NODES, 0.0], (1, z.shape[1]))
        chances = np.exp(self.errors.terms(z.reshape(len(z), -1), event, 0)[0]).reshape(z.shape)
        chances[..., 1:-1] *= np.cosh(steps) * width * weights * math.exp(self.errors.log_constant)
        return centre + scale * z, np.broadcast_to(event.reshape(z.shape[1:]), z.shape), chances
