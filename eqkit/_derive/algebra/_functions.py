"""Functions that sympy lacks or cannot differentiate, with their NumPy forms.

sympy names a function after its class, so these classes are in lower case.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy
from numpy.polynomial import Polynomial
from scipy import special

from eqkit import numerics
from eqkit._derive.algebra._gamma_tails import log_gamma_tail, log_tail, tail_moment

_ZETA_TERMS = 16
_SHORTEST_RUNS = 200


class expit(sympy.Function):  # type: ignore[misc]
    """1 / (1 + exp(-z))."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> Any:
        return self * expit(-self.args[0])


class softplus(sympy.Function):  # type: ignore[misc]
    """log(1 + exp(z))."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> Any:
        return expit(self.args[0])


class log1mexp(sympy.Function):  # type: ignore[misc]
    """log(1 - exp(z))."""

    @classmethod
    def eval(cls, z: Any) -> Any:
        return log_gamma_tail(-z.args[0], *z.args[1:]) if isinstance(z, log_gamma_tail) else None

    def _eval_evalf(self, prec: int) -> Any:
        return sympy.log(1 - sympy.exp(self.args[0]))._eval_evalf(prec)

    def fdiff(self, argindex: int = 1) -> Any:
        return -sympy.exp(self.args[0] - self)


class log_besseli(sympy.Function):  # type: ignore[misc]
    """log I(order, z), for an order without parameters."""

    def fdiff(self, argindex: int = 2) -> Any:
        if argindex == 1:
            return super().fdiff(argindex)
        order, z = self.args
        return sympy.exp(log_besseli(order + 1, z) - self) + order / z


class log_erfc(sympy.Function):  # type: ignore[misc]
    """log erfc(z), which keeps its accuracy in both tails."""

    def fdiff(self, argindex: int = 1) -> Any:
        return -2 * sympy.exp(-(self.args[0] ** 2) - self) / sympy.sqrt(sympy.pi)

    def _eval_evalf(self, prec: int) -> Any:
        return sympy.log(sympy.erfc(self.args[0]))._eval_evalf(prec)


class hurwitz(sympy.Function):  # type: ignore[misc]
    """A derivative of zeta(s, q) in s. The arguments are its order, s and q."""

    def fdiff(self, argindex: int = 2) -> Any:
        order, s, q = self.args
        if argindex == 2:
            return hurwitz(order + 1, s, q)
        return -s * hurwitz(order, s + 1, q) - order * hurwitz(order - 1, s + 1, q)


class magnitude(sympy.Function):  # type: ignore[misc]
    """|z|, differentiated away from 0."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> Any:
        return self / self.args[0]


class held_power(sympy.Function):  # type: ignore[misc]
    """A power that sympy does not distribute over its base."""


class held_exp(sympy.Function):  # type: ignore[misc]
    """An exponential that stays a factor of its own in every derivative, and so is computed once."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> Any:
        return self


def _once_a_run(function: Callable[[Any], Any], z: Any) -> Any:
    """The rows of a group share their nuisance values, and these functions cost a hundred comparisons."""
    if np.size(z) < _SHORTEST_RUNS:
        return function(z)
    flat = np.ravel(z)
    starts = np.flatnonzero(np.append(True, flat[1:] != flat[:-1]))
    return np.repeat(function(flat[starts]), np.diff(starts, append=len(flat))).reshape(np.shape(z))


def _polygamma(order: int, z: Any) -> Any:
    if order == 0:
        return special.digamma(z)
    # No density has use for a negative argument, and zeta takes time in proportion to its size.
    return -((-1) ** order) * math.factorial(order) * special.zeta(order + 1, np.where(z > 0, z, np.nan))


def _hurwitz(order: int, s: Any, q: Any) -> Any:
    """The Euler-Maclaurin sum (Johansson 2015), differentiated term by term. NaN where the series diverges."""
    s, q = np.where(s > 1, s, np.nan), np.where(q > 0, q, np.nan)
    total = sum((-np.log(q + k)) ** order * (q + k) ** -s for k in range(_ZETA_TERMS))
    end, rising = q + _ZETA_TERMS, Polynomial([0, 1])
    # What is left is end**-s times these factors, which are listed with their derivatives.
    factors = [end * (-1) ** k * math.factorial(k) / (s - 1) ** (k + 1) + (k == 0) / 2 for k in range(order + 1)]
    for j, bernoulli in enumerate(special.bernoulli(12)[2::2], 1):
        weight = bernoulli / math.factorial(2 * j) * end ** (1 - 2 * j)
        factors = [factor + weight * rising.deriv(k)(s) for k, factor in enumerate(factors)]
        rising = rising * Polynomial([2 * j - 1, 1]) * Polynomial([2 * j, 1])
    return total + end**-s * sum(math.comb(order, k) * (-np.log(end)) ** (order - k) * f for k, f in enumerate(factors))


NUMPY_FORMS = {
    "expit": special.expit,
    "softplus": lambda z: np.logaddexp(0.0, z),
    "log1mexp": lambda z: np.where(z > 0, np.nan, numerics.log1mexp(np.asarray(z))),
    "log_gamma_tail": log_tail,
    "gamma_tail_moment": tail_moment,
    "polygamma": lambda order, z: _once_a_run(partial(_polygamma, order), z),
    # Unlike gammaln it is NaN for a negative argument, which keeps a fit away from the poles.
    "loggamma": partial(_once_a_run, special.loggamma),
    "log_besseli": lambda order, z: np.log(special.ive(order, z)) + z,
    "log_erfc": lambda z: math.log(2) + special.log_ndtr(-math.sqrt(2) * z),
    "hurwitz": _hurwitz,
    "magnitude": np.abs,
    # Left to itself, sympy would first multiply out the factorial of a numeric argument.
    "binomial": special.binom,
    "held_power": operator.pow,
    "held_exp": np.exp,
}
