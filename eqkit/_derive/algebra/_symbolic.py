"""Rewrites expressions into forms that do not overflow, and compiles them to NumPy."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any, TypeAlias

import numpy as np
import sympy

from eqkit._derive.algebra._functions import (
    NUMPY_FORMS,
    expit,
    held_exp,
    held_power,
    hurwitz,
    log1mexp,
    log_besseli,
    log_erfc,
    softplus,
)
from eqkit._errors import InputError
from eqkit.numerics import Array, Index

Compiled: TypeAlias = Callable[..., list[Any]]

_DIGITS = 20


def compile_numpy(arguments: Sequence[Any], expressions: Sequence[Any], *, plain: bool = False) -> Compiled:
    """A function of arrays that returns the list of values. Constant ones come back as scalars.

    If `plain`, nothing is regrouped.
    """
    expressions = [_in_floats(sympy.S(each)) for each in expressions]
    if not plain:
        expressions = [each.replace(lambda part: part.is_Mul, _regroup) for each in expressions]
    try:
        function: Compiled = sympy.lambdify(
            list(arguments),
            list(expressions),
            [NUMPY_FORMS, "scipy", "numpy"],
            cse=not plain,
            dummify=plain,
            docstring_limit=0,
        )
        with np.errstate(all="ignore"):
            function(*(np.full(2, 0.5) for _ in arguments))
    except (AttributeError, KeyError, NameError, TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"The expression or a derivative of it cannot be computed with NumPy: {error}") from error
    return function


def _in_floats(expression: Any) -> Any:
    """NumPy has no functions of integers past 2**64, and the log of one may be a float where it is none itself."""

    def is_long(part: Any) -> bool:
        return bool(part.is_Rational) and max(abs(part.p), part.q) >= 2**53

    constants = (part for part in expression.atoms(sympy.Function, sympy.Pow) if part.is_number)
    expression = expression.xreplace({c: c.evalf(_DIGITS) for c in constants if any(map(is_long, c.atoms()))})
    return expression.xreplace({part: part.evalf(_DIGITS) for part in expression.atoms() if is_long(part)})


def _gamma(z: Any) -> Any:
    """sympy would multiply out the factorial of any number, however long."""
    return sympy.gamma(z.evalf(2 * _DIGITS) if z.is_Rational and z > 20 else z)


def _regroup(term: Any) -> Any:
    """x**4 * exp(-4 u) overflows for data of size 1e100, but (x * exp(-u))**4 does not."""
    exponential = next((factor for factor in term.args if isinstance(factor, sympy.exp)), None)
    powers = [factor for factor in term.args if factor.is_Pow and factor.exp.is_Integer and factor.exp > 1]
    if exponential is None or not powers:
        return term
    power = max(powers, key=lambda factor: factor.exp)
    rest = [factor for factor in term.args if factor not in (exponential, power)]
    return sympy.Mul(*rest, held_power(power.base * sympy.exp(exponential.args[0] / power.exp), power.exp))


def split_logs(expression: Any) -> Any:
    """Turn logs of products, powers and gamma functions into sums, which neither overflow nor hide terms."""
    expression = expression.replace(
        lambda part: part.is_Pow and part.exp.is_Float and float(2 * part.exp).is_integer(),
        lambda part: part.base ** sympy.Rational(part.exp),
    )
    for function, replacement in (
        (sympy.factorial, lambda z: _gamma(z + 1)),
        (sympy.beta, lambda a, b=None: _gamma(a) * _gamma(b or a) / _gamma(a + (b or a))),
        (sympy.binomial, lambda n, k: _gamma(n + 1) / (_gamma(k + 1) * _gamma(n - k + 1))),
        (sympy.RisingFactorial, lambda z, k: _gamma(z + k) / _gamma(z)),
        (sympy.zeta, lambda s, q=1: hurwitz(0, s, q)),
    ):
        expression = expression.replace(function, replacement)
    return expression.replace(sympy.log, _split_log)


def join_fractions(expression: Any) -> Any:
    """Put log(1 - 1 / (1 + z)) over one denominator, where it does not cancel and its odds show."""

    def joined(argument: Any) -> Any:
        factors = (factor for term in sympy.Add.make_args(argument) for factor in sympy.Mul.make_args(term))
        has_fraction = any(factor.is_Pow and factor.exp == -1 and factor.base.is_Add for factor in factors)
        return _split_log(sympy.together(argument)) if has_fraction else sympy.log(argument)

    return expression.replace(sympy.log, joined)


def _split_log(argument: Any) -> Any:
    terms, of_unknown_sign = [], []
    for factor in sympy.Mul.make_args(argument):
        base, power = factor.as_base_exp()
        if base is sympy.E:
            terms.append(power)
        elif isinstance(base, sympy.gamma):
            terms.append(power * sympy.loggamma(*base.args))
        elif (tail := _log_normal_tail(base)) is not None:
            terms.append(power * tail)
        elif isinstance(base, sympy.besseli) and base.args[0].is_number and base.args[1].is_positive:
            terms.append(power * log_besseli(*base.args))
        elif base.is_positive or not power.is_Integer:
            terms.append(power * (_split_log(base) if base.is_Mul else sympy.log(base)))
        else:
            of_unknown_sign.append(factor)
    return sympy.Add(*terms, sympy.log(sympy.Mul(*of_unknown_sign)))


def _log_normal_tail(expression: Any) -> Any:
    """The log of any way to write a multiple of erfc, such as 1 + erf(z), which cancels. None for anything else."""
    if not expression.has(sympy.erf, sympy.erfc):
        return None
    constant, rest = expression.replace(sympy.erfc, lambda z: 1 - sympy.erf(z)).as_coeff_Add()
    weight, function = rest.as_coeff_Mul()
    if isinstance(function, sympy.erf) and constant > 0 and (abs(weight) - constant).is_zero:
        return sympy.log(constant) + log_erfc(-sympy.sign(weight) * function.args[0])
    return None


def stand_in(bounds: tuple[float, float]) -> Any:
    """A symbol that carries a domain as its assumptions, and keeps the user's name out of generated code."""
    low, high = bounds
    return (
        sympy.Dummy(positive=True) if low >= 0 else sympy.Dummy(negative=True) if high <= 0 else sympy.Dummy(real=True)
    )


def slopes(expression: Any, symbols: Sequence[Any], order: int) -> list[Any]:
    """The distinct derivatives of one order, as `symmetric_index` places them."""
    found: dict[tuple[Any, ...], Any] = {(): expression}
    for length in range(1, order + 1):
        found = {key: found[key[:-1]].diff(key[-1]) for key in combinations_with_replacement(symbols, length)}
    return [merge_exponentials(slope) for slope in found.values()]


@lru_cache
def symmetric_index(size: int, order: int) -> Index:
    """For each entry of a symmetric array, its place among the distinct derivatives."""
    places = {key: place for place, key in enumerate(combinations_with_replacement(range(size), order))}
    return np.array([places[tuple(sorted(key))] for key in product(range(size), repeat=order)]).reshape((size,) * order)


def as_columns(function: Compiled, theta: Array) -> Array:
    """The outputs for each row of arguments."""
    with np.errstate(all="ignore"):
        outputs = function(*theta.T)
    columns = np.empty((len(theta), len(outputs)))
    for column, output in zip(columns.T, outputs, strict=True):
        column[:] = output
    return columns


def link(value: Any, bounds: tuple[float, float]) -> Any:
    """The symbolic twin of `Parameter.link`."""
    low, high = (sympy.Rational(bound) if math.isfinite(bound) else None for bound in bounds)
    if low is None and high is None:
        return value
    logs = (0 if low is None else sympy.log(value - low)) - (0 if high is None else sympy.log(high - value))
    return join_fractions(split_logs(logs))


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
        # The distance to an upper bound would cancel, whatever the width of the range.
        widths = {abs(each.coeff(logistic)) for each in expression.atoms(sympy.Add)}
        for width in sorted({sympy.S.One} | {each for each in widths if each.is_Rational and each != 0}):
            expression = expression.subs(width - width * logistic, width * expit(-logistic.args[0]))
    expression = split_logs(expression)
    expression = expression.replace(
        lambda part: part.is_Pow and not part.exp.is_number, lambda part: sympy.exp(part.exp * _split_log(part.base))
    )
    return merge_exponentials(expression).replace(sympy.log, _safe_log)


def merge_exponentials(expression: Any) -> Any:
    def merge(term: Any) -> Any:
        exponentials = [factor for factor in term.args if isinstance(factor, sympy.exp)]
        rest = [factor for factor in term.args if not isinstance(factor, sympy.exp)]
        return sympy.Mul(*rest, sympy.exp(sympy.Add(*(factor.args[0] for factor in exponentials))))

    return expression.replace(lambda part: part.is_Mul and sum(isinstance(f, sympy.exp) for f in part.args) > 1, merge)


def hold_exponential_terms(kernel: Any) -> Any:
    """An exponential that is a whole term of a log-density has no units, so it needs no merging to stay in range."""
    terms = (term.as_coeff_Mul() for term in sympy.Add.make_args(kernel))
    return sympy.Add(*(sign * (held_exp(*rest.args) if isinstance(rest, sympy.exp) else rest) for sign, rest in terms))


def _safe_log(argument: Any) -> Any:
    if isinstance(argument, expit):
        return -softplus(-argument.args[0])
    if argument.is_Add and isinstance(complement := 1 - argument, sympy.exp):
        return log1mexp(complement.args[0].replace(sympy.log, _safe_log))
    if argument.is_Add and argument.has(sympy.exp) and all(term.is_positive for term in argument.args):
        total, *others = (_split_log(term).replace(sympy.log, _safe_log) for term in argument.args)
        for other in others:
            total = total + softplus(other - total)
        return total
    return sympy.log(argument)
