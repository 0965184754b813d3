"""Checks a user's log-density and symbols, and finds each symbol's domain."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from eqkit._derive.algebra._branches import Bounds, branches_of, hull, with_explicit_conditions
from eqkit._derive.algebra._mean import mean_by_score, mean_of
from eqkit._derive.algebra._normalising import cumulant
from eqkit._derive.algebra._quantity import Quantity, choose_mean, choose_quantity
from eqkit._errors import InputError
from eqkit.interfaces import as_number, check_flag

_KINKS = (sympy.Max, sympy.Min, sympy.Abs, sympy.floor, sympy.ceiling, sympy.frac, sympy.Mod)


@attrs.frozen
class Specification:
    """All that a derivation depends on. The expressions are as written.

    Attributes
    ----------
    variables, ranges
        The observed symbols, of which there are `observed_count`, and then the covariates; and their domains.
    parameters, domains
        The first is the parameter of interest, or else the one whose place `quantity` takes.
    normalize
        True if the log-densities lack their normalising constants, and False if they lack none with a parameter.
    is_mean_by_sum
        The interest is a mean that was found by summing or integrating the density as it is written.
    """

    log_densities: tuple[Any, ...]
    log_survivals: tuple[Any, ...]
    variables: tuple[Any, ...]
    ranges: tuple[Bounds, ...]
    observed_count: int
    parameters: tuple[Any, ...]
    domains: tuple[Bounds, ...]
    quantity: Quantity | None
    normalize: bool | None = None
    interest_name: str | None = None
    is_mean_by_sum: bool = False

    @property
    def observed(self) -> Any:
        """The first observed symbol, which is the one that may be censored."""
        return self.variables[0]

    @property
    def support(self) -> Bounds:
        return self.ranges[0]

    @property
    def count_bounds(self) -> Bounds:
        """The least and the greatest count."""
        low, high = float(np.ceil(self.support[0])), float(np.floor(self.support[1]))
        return max(low, 1.0) if self.observed.is_positive else low, high

    @property
    def outcomes(self) -> tuple[Any, ...]:
        return self.variables[: self.observed_count]

    @property
    def covariates(self) -> tuple[Any, ...]:
        return self.variables[self.observed_count :]


def specify(
    log_density: Any,
    log_survival: Any,
    *,
    observed: Any,
    covariates: Any,
    interest: Any,
    nuisance: Any,
    parameters: Any,
    bounds: Any,
    normalize: bool | None,
    interest_name: str | None,
) -> Specification:
    for density in listed(log_density):
        if not isinstance(density, sympy.Expr):
            check_expression("log_density", density, ())
    densities, survivals = listed(log_density), () if log_survival is None else listed(log_survival)
    outcomes, covariates = _symbols("observed", observed), _symbols("covariates", covariates)
    is_mean = isinstance(interest, str) and interest == "mean"
    if is_mean:
        symbols = _parameters_of_mean(densities, outcomes, covariates, nuisance, parameters)
        interest, interest_name = symbols[0], interest_name or "mean"
    else:
        symbols = _parameters(interest, nuisance, parameters)
    variables = (*outcomes, *covariates)
    declared = (*variables, *symbols)
    if len({symbol.name for symbol in declared}) < len(declared):
        raise InputError("observed, covariates, interest and nuisance must be distinct symbols with distinct names.")
    if not densities or not outcomes:
        raise InputError(f"{'observed' if densities else 'log_density'} is an empty list.")
    for density in densities:
        check_expression("log_density", density, declared)
        for symbol in outcomes:
            if not density.has(symbol):
                raise InputError(f"The log-density {density} does not hold the observation {symbol}.")
        _check_smooth(density, variables, symbols)
    for symbol in (*covariates, *symbols):
        if not any(density.has(symbol) for density in densities):
            role = "parameter" if symbol in symbols else "covariate"
            raise InputError(f"The {role} {symbol} does not appear in the log-density.")
        if symbol in symbols and symbol.is_integer:
            raise InputError(f"The parameter {symbol} is declared as an integer, but it must be continuous.")
    if normalize is not None:
        check_flag("normalize", normalize)
    if normalize:
        _check_kernels(densities, outcomes)
    if interest_name is not None and not (isinstance(interest_name, str) and interest_name):
        raise InputError(f"interest_name must be a string, not {interest_name!r}.")
    if log_survival is not None:
        _check_survivals(survivals, len(densities), variables, symbols)
    stated = None
    if interest not in symbols and isinstance(bounds, Mapping) and interest in bounds:
        stated = _domain(interest, bounds[interest])
        bounds = {key: ends for key, ends in bounds.items() if key != interest}
    given = by_symbol("bounds", bounds, declared)
    domains = {symbol: _domain(symbol, given.get(symbol)) for symbol in declared}
    ranges = (_support(densities, outcomes[0], domains[outcomes[0]]), *(domains[each] for each in variables[1:]))
    own = {symbol: domains[symbol] for symbol in symbols}
    found = Specification(
        densities,
        survivals,
        variables,
        ranges,
        len(outcomes),
        symbols,
        tuple(own.values()),
        None,
        normalize,
        interest_name,
    )
    quantity = None
    if is_mean:
        interest, stated = mean_of(found), ranges[0]
        found = attrs.evolve(found, is_mean_by_sum=mean_by_score(found) is None)
    if is_mean and interest.has(cumulant):
        candidates = [symbol for symbol in symbols if symbol not in listed(nuisance)] or symbols
        quantity = choose_mean(interest, own, ranges[0], candidates)
    elif interest not in symbols:
        quantity = choose_quantity(interest, own, stated)
    first = interest if quantity is None else quantity.replaced
    symbols = (first, *(symbol for symbol in symbols if symbol != first))
    return attrs.evolve(found, parameters=symbols, domains=tuple(own[symbol] for symbol in symbols), quantity=quantity)


def _parameters_of_mean(
    densities: Any, outcomes: Any, covariates: Any, nuisance: Any, parameters: Any
) -> tuple[Any, ...]:
    """Those that were listed, and then any other symbols of the density."""
    if len(densities) != 1 or len(outcomes) != 1 or covariates:
        raise InputError('interest="mean" is for one sample of one observed column, without covariates of its own.')
    named = (*_symbols("parameters", () if parameters is None else parameters), *_symbols("nuisance", nuisance))
    taken = {symbol.name for symbol in (*named, *outcomes)}
    symbols = (*sorted((each for each in densities[0].free_symbols if each.name not in taken), key=str), *named)
    if not symbols:
        raise InputError("The log-density has no parameter, so there is no mean to test.")
    return symbols


def listed(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


def _symbols(label: str, given: Any) -> tuple[Any, ...]:
    for symbol in (symbols := listed(given)):
        check_symbol(label if label == "observed" and len(symbols) == 1 else f"Each entry of {label}", symbol)
    return symbols


def _parameters(interest: Any, nuisance: Any, parameters: Any) -> tuple[Any, ...]:
    others = _symbols("nuisance", nuisance)
    if parameters is None:
        if isinstance(interest, sympy.Expr) and not interest.is_Symbol:
            raise InputError(
                f"interest must be a sympy Symbol, not {interest}, unless parameters= lists all the parameters in "
                "place of nuisance=."
            )
        check_symbol("interest", interest)
        return (interest, *others)
    if others:
        raise InputError("parameters= lists all the parameters, so leave nuisance= out.")
    symbols = _symbols("parameters", parameters)
    if isinstance(interest, sympy.Expr) and (strays := interest.free_symbols - set(symbols)):
        raise InputError(
            f"interest holds {', '.join(sorted(map(str, strays)))}, which is not among the parameters. It must depend "
            "on those alone, so put a number in place of a covariate."
        )
    check_expression("interest", interest, symbols)
    if not interest.free_symbols:
        raise InputError(f"interest must depend on a parameter, but it is the number {interest}.")
    if has_kinks(interest, *symbols) or with_explicit_conditions(interest).has(sympy.Piecewise):
        raise InputError(f"interest must be smooth in the parameters, but it is {interest}.")
    return symbols


def _check_kernels(kernels: tuple[Any, ...], outcomes: tuple[Any, ...]) -> None:
    x, *others = outcomes
    if others:
        raise InputError("eqkit finds the normalising constant only for one observed column. Write it out for several.")
    factorials = (part for each in kernels for part in each.atoms(sympy.factorial, sympy.binomial, sympy.loggamma))
    if not x.is_integer and any(part.has(x) for part in factorials):
        raise InputError(f"The kernel holds a factorial of {x}, as those of counts do. Declare {x} with integer=True.")


def _check_survivals(
    survivals: tuple[Any, ...], count: int, variables: tuple[Any, ...], symbols: tuple[Any, ...]
) -> None:
    if len(survivals) != count:
        raise InputError(f"log_survival needs one expression for each of the {count} in log_density.")
    if variables[0].is_integer:
        raise InputError(f"log_survival is for a continuous observation, but {variables[0]} is a whole number.")
    for survival in survivals:
        check_expression("log_survival", survival, (*variables, *symbols))
        if not survival.has(variables[0]):
            raise InputError(f"log_survival does not hold the observation {variables[0]}.")
        _check_smooth(survival, variables, symbols)


def _support(densities: tuple[Any, ...], x: Any, domain: Bounds) -> Bounds:
    lows, highs = zip(*(hull(branches_of(each, x, domain), domain) for each in densities), strict=True)
    if min(lows) == max(highs):
        raise InputError(f"The density is zero unless {x} is {lows[0]:g}, so the data can say nothing.")
    return min(lows), max(highs)


def has_kinks(expression: Any, *symbols: Any) -> bool:
    return any(part.has(*symbols) for part in expression.atoms(*_KINKS))


def check_symbol(label: str, symbol: object) -> None:
    if not isinstance(symbol, sympy.Symbol):
        raise InputError(f"{label} must be a sympy Symbol, not {symbol!r}. Strings are never evaluated.")


def check_expression(label: str, expression: Any, declared: tuple[Any, ...]) -> None:
    if str(type(expression).__module__).startswith("scipy.stats"):
        raise InputError(
            f"{label} is a scipy distribution, whose formula eqkit cannot see. Give its twin from sympy.stats, with "
            "symbols as its parameters, such as sympy.stats.Gamma('X', shape, scale), or its log-density."
        )
    if callable(expression) and not isinstance(expression, sympy.Expr):
        raise InputError(
            f"{label} is a Python function, which eqkit cannot differentiate. Write it with sympy's log and exp, "
            "and pass what it returns for sympy symbols, as in f(x, shape, scale)."
        )
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"{label} must be a sympy expression, not {expression!r}. Strings are never evaluated.")
    if strays := expression.free_symbols - set(declared):
        names = sorted(symbol.name for symbol in strays)
        twins = set(names) & {symbol.name for symbol in declared}
        hint = " A symbol of the same name but with other assumptions is another symbol." if twins else ""
        raise InputError(f"{label} holds undeclared symbols: {', '.join(names)}.{hint}")
    # log(0) is a fair way to write a case that cannot occur.
    void = () if expression.has(sympy.Piecewise) else (sympy.nan, sympy.zoo)
    if expression.has(AppliedUndef, sympy.Integral, sympy.Sum, sympy.Derivative, *void):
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


def _check_smooth(density: Any, variables: tuple[Any, ...], parameters: tuple[Any, ...]) -> None:
    """The size of a parameter, as in sqrt(m**2), is let through: no observation moves its one kink."""
    choices = with_explicit_conditions(density).atoms(sympy.Piecewise)
    for part in density.atoms(*_KINKS) | {pair.cond for choice in choices for pair in choice.args}:
        if part.has(*parameters) and (part.has(*variables) or not isinstance(part, sympy.Abs)):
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
