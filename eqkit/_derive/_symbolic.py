"""Rewrites expressions into forms that do not overflow, and compiles them to NumPy."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from scipy import special

from eqkit._errors import InputError


class expit(sympy.Function):  # type: ignore[misc]
    """1 / (1 + exp(-z)). sympy names a function after its class, so this one is in lower case."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> Any:
        return self * expit(-self.args[0])


class softplus(sympy.Function):  # type: ignore[misc]
    """log(1 + exp(z))."""

    is_positive = True

    def fdiff(self, argindex: int = 1) -> Any:
        return expit(self.args[0])


class log_besseli(sympy.Function):  # type: ignore[misc]
    """log I(order, z), for a fixed order."""

    def fdiff(self, argindex: int = 2) -> Any:
        order, z = self.args
        return sympy.exp(log_besseli(order + 1, z) - self) + order / z


class held_power(sympy.Function):  # type: ignore[misc]
    """A power that sympy does not distribute over its base."""


def _polygamma(order: int, z: Any) -> Any:
    if order == 0:
        return special.digamma(z)
    # No density has use for a negative argument, and zeta takes time in proportion to its size.
    return -((-1) ** order) * math.factorial(order) * special.zeta(order + 1, np.where(z > 0, z, np.nan))


_FUNCTIONS = {
    "expit": special.expit,
    "softplus": lambda z: np.logaddexp(0.0, z),
    "polygamma": _polygamma,
    # Unlike gammaln it is NaN for a negative argument, which keeps a fit away from the poles.
    "loggamma": special.loggamma,
    "log_besseli": lambda order, z: np.log(special.ive(order, z)) + z,
    "held_power": operator.pow,
}


def compile_numpy(arguments: Sequence[Any], expressions: Sequence[Any]) -> Callable[..., list[Any]]:
    """A function of arrays that returns the list of values. Constant ones come back as scalars."""
    expressions = [sympy.S(each).replace(lambda part: part.is_Mul, _regroup) for each in expressions]
    try:
        function: Callable[..., list[Any]] = sympy.lambdify(
            list(arguments), list(expressions), [_FUNCTIONS, "scipy", "numpy"], cse=True, docstring_limit=0
        )
        with np.errstate(all="ignore"):
            function(*(np.full(2, 0.5) for _ in arguments))
    except (KeyError, NameError, TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"The expression or a derivative of it cannot be computed with NumPy: {error}") from error
    return function


def _regroup(product: Any) -> Any:
    """x**4 * exp(-4 u) overflows for data of size 1e100, but (x * exp(-u))**4 does not."""
    exponential = next((factor for factor in product.args if isinstance(factor, sympy.exp)), None)
    powers = [factor for factor in product.args if factor.is_Pow and factor.exp.is_Integer and factor.exp > 1]
    if exponential is None or not powers:
        return product
    power = max(powers, key=lambda factor: factor.exp)
    rest = [factor for factor in product.args if factor not in (exponential, power)]
    return sympy.Mul(*rest, held_power(power.base * sympy.exp(exponential.args[0] / power.exp), power.exp))


def split_logs(expression: Any) -> Any:
    """Turn logs of products, powers and gamma functions into sums, which neither overflow nor hide terms."""
    expression = expression.replace(
        lambda part: part.is_Pow and part.exp.is_Float and float(2 * part.exp).is_integer(),
        lambda part: part.base ** sympy.Rational(part.exp),
    )
    expression = expression.replace(sympy.factorial, lambda z: sympy.gamma(z + 1))
    expression = expression.replace(sympy.beta, lambda a, b: sympy.gamma(a) * sympy.gamma(b) / sympy.gamma(a + b))
    expression = expression.replace(
        sympy.binomial, lambda n, k: sympy.gamma(n + 1) / (sympy.gamma(k + 1) * sympy.gamma(n - k + 1))
    )
    return expression.replace(sympy.log, _split_log)


def _split_log(argument: Any) -> Any:
    terms, of_unknown_sign = [], []
    for factor in sympy.Mul.make_args(argument):
        base, power = factor.as_base_exp()
        if base is sympy.E:
            terms.append(power)
        elif isinstance(base, sympy.gamma):
            terms.append(power * sympy.loggamma(*base.args))
        elif isinstance(base, sympy.besseli) and base.args[0].is_number and base.args[1].is_positive:
            terms.append(power * log_besseli(*base.args))
        elif base.is_positive or not power.is_Integer:
            terms.append(power * (_split_log(base) if base.is_Mul else sympy.log(base)))
        else:
            of_unknown_sign.append(factor)
    return sympy.Add(*terms, sympy.log(sympy.Mul(*of_unknown_sign)))


def unlink(linked: Any, bounds: tuple[float, float]) -> Any:
    """The symbolic twin of `Parameter.unlink`."""
    low, high = (sympy.Rational(bound) if math.isfinite(bound) else None for bound in bounds)
    if low is not None and high is not None:
        return low + (high - low) * expit(linked)
    if low is not None:
        return low + sympy.exp(linked)
    return linked if high is None else high - sympy.exp(-linked)


def stretch(value: Any, bounds: tuple[float, float]) -> Any:
    """The derivative of `unlink`, in terms of the value."""
    low, high = (sympy.Rational(bound) if math.isfinite(bound) else None for bound in bounds)
    if low is not None and high is not None:
        return (value - low) * (high - value) / (high - low)
    return value - low if low is not None else 1 if high is None else high - value


def in_linked_terms(expression: Any, replacements: Mapping[Any, Any]) -> Any:
    """Substitute linked symbols, and merge exponentials so that large and small factors cancel on paper."""
    expression = sympy.S(expression).xreplace(replacements)
    for logistic in expression.atoms(expit):
        expression = expression.subs(1 - logistic, expit(-logistic.args[0]))
    expression = split_logs(expression)
    expression = expression.replace(
        lambda part: part.is_Pow and not part.exp.is_number, lambda part: sympy.exp(part.exp * _split_log(part.base))
    )
    return merge_exponentials(expression).replace(sympy.log, _safe_log)


def merge_exponentials(expression: Any) -> Any:
    def merge(product: Any) -> Any:
        exponentials = [factor for factor in product.args if isinstance(factor, sympy.exp)]
        rest = [factor for factor in product.args if not isinstance(factor, sympy.exp)]
        return sympy.Mul(*rest, sympy.exp(sympy.Add(*(factor.args[0] for factor in exponentials))))

    return expression.replace(lambda part: part.is_Mul and sum(isinstance(f, sympy.exp) for f in part.args) > 1, merge)


def _safe_log(argument: Any) -> Any:
    if isinstance(argument, expit):
        return -softplus(-argument.args[0])
    if argument.is_Add and len(argument.args) == 2 and argument.has(sympy.exp):
        first, second = argument.args
        if first.is_positive and second.is_positive:
            return _split_log(first) + softplus(_split_log(second) - _split_log(first))
    return sympy.log(argument)
