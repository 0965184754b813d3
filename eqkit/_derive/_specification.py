"""Checks a user's log-density and symbols, and finds each symbol's domain."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import sympy
from sympy.core.function import AppliedUndef

from eqkit._errors import InputError
from eqkit.interfaces import as_number

Bounds = tuple[float, float]


@attrs.frozen
class Specification:
    """All that a derivation depends on. The parameter of interest comes first."""

    log_densities: tuple[Any, ...]
    observed: Any
    parameters: tuple[Any, ...]
    support: Bounds
    domains: tuple[Bounds, ...]


def specify(log_density: Any, observed: Any, interest: Any, nuisance: Any, bounds: Any) -> Specification:
    densities = tuple(log_density) if isinstance(log_density, list | tuple) else (log_density,)
    parameters = (interest, *(nuisance if isinstance(nuisance, list | tuple) else [nuisance]))
    check_symbol("observed", observed)
    check_symbol("interest", interest)
    for symbol in parameters[1:]:
        check_symbol("Each entry of nuisance", symbol)
    declared = (observed, *parameters)
    if len({symbol.name for symbol in declared}) < len(declared):
        raise InputError("observed, interest and nuisance must be distinct symbols with distinct names.")
    if not densities:
        raise InputError("log_density is an empty list.")
    for density in densities:
        check_expression("log_density", density, declared)
        if not density.has(observed):
            raise InputError(f"The log-density {density} does not hold the observation {observed}.")
        if density.has(sympy.Piecewise, sympy.Max, sympy.Min, sympy.Heaviside, sympy.floor, sympy.Abs, sympy.sign):
            _check_smooth(density, parameters)
    for symbol in parameters:
        if not any(density.has(symbol) for density in densities):
            raise InputError(f"The parameter {symbol} does not appear in the log-density.")
        if symbol.is_integer:
            raise InputError(f"The parameter {symbol} is declared as an integer, but it must be continuous.")
    given = by_symbol("bounds", bounds, declared)
    support, *domains = (_domain(symbol, given.get(symbol)) for symbol in declared)
    stated = [_without_zero_branch(density, observed) for density in densities]
    for _, (low, high) in stated:
        support = max(support[0], low), min(support[1], high)
    return Specification(tuple(density for density, _ in stated), observed, parameters, support, tuple(domains))


def _without_zero_branch(density: Any, x: Any) -> tuple[Any, Bounds]:
    """A density that is zero off an interval, as the formula and that interval."""
    for piecewise in density.atoms(sympy.Piecewise):
        (inside, condition), *rest = piecewise.args
        is_zero_elsewhere = len(rest) == 1 and rest[0].expr == (-sympy.oo if piecewise == density else 0)
        if is_zero_elsewhere and (piecewise == density or density == sympy.log(piecewise)):
            interval = condition.xreplace({x: sympy.Dummy(real=True)}).as_set()
            if isinstance(interval, sympy.Interval):
                return density.xreplace({piecewise: inside}), (float(interval.inf), float(interval.sup))
    return density, (-math.inf, math.inf)


def check_symbol(label: str, symbol: object) -> None:
    if not isinstance(symbol, sympy.Symbol):
        raise InputError(f"{label} must be a sympy Symbol, not {symbol!r}. Strings are never evaluated.")


def check_expression(label: str, expression: Any, declared: tuple[Any, ...]) -> None:
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"{label} must be a sympy expression, not {expression!r}. Strings are never evaluated.")
    if strays := expression.free_symbols - set(declared):
        names = sorted(symbol.name for symbol in strays)
        twins = set(names) & {symbol.name for symbol in declared}
        hint = " A symbol of the same name but with other assumptions is another symbol." if twins else ""
        raise InputError(f"{label} holds undeclared symbols: {', '.join(names)}.{hint}")
    if expression.has(AppliedUndef, sympy.Integral, sympy.Sum, sympy.Derivative, sympy.nan, sympy.zoo):
        raise InputError(f"{label} holds an undefined function or value, or an unevaluated sum or integral.")


def by_symbol(label: str, mapping: Any, symbols: tuple[Any, ...]) -> dict[Any, Any]:
    """A mapping whose keys are symbols or their names, keyed by symbol."""
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise InputError(f"{label} must be a dict with symbols as its keys, not {mapping!r}.")
    by_name = {symbol.name: symbol for symbol in symbols}
    if strays := [str(key) for key in mapping if getattr(key, "name", key) not in by_name]:
        raise InputError(f"{label} names {', '.join(strays)}, which is not among {', '.join(by_name)}.")
    return {by_name[getattr(key, "name", key)]: value for key, value in mapping.items()}


def _check_smooth(density: Any, parameters: tuple[Any, ...]) -> None:
    for part in density.atoms(sympy.Max, sympy.Min, sympy.Heaviside, sympy.floor, sympy.Abs, sympy.sign) | {
        pair.cond for piecewise in density.atoms(sympy.Piecewise) for pair in piecewise.args
    }:
        if part.has(*parameters):
            raise InputError(f"The log-density must be smooth in the parameters, but it holds {part}.")


def _domain(symbol: Any, given: Any) -> Bounds:
    low = 0.0 if symbol.is_nonnegative else -math.inf
    high = 0.0 if symbol.is_nonpositive else math.inf
    if given is None:
        return low, high
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"The bounds of {symbol} must be (low, high), not {given!r}.")
    ends = [_end(symbol, end, default) for end, default in zip(given, (low, high), strict=True)]
    if not low <= ends[0] < ends[1] <= high:
        raise InputError(f"The bounds {tuple(given)} of {symbol} are reversed, or contradict its assumptions.")
    return ends[0], ends[1]


def _end(symbol: Any, end: Any, default: float) -> float:
    if isinstance(end, sympy.Expr):
        if end.free_symbols:
            raise InputError(
                f"The bounds of {symbol} must be numbers, not {end}. Where the support depends on a parameter, "
                "the likelihood is not regular and these methods do not hold."
            )
        end = float(end)
    return default if end is None else as_number(f"Each bound of {symbol}", end, finite=False)
