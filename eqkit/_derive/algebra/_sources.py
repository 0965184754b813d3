"""Log-densities from what users have at hand: a `sympy.stats` variable, or a textbook's exponential family."""

import math
from collections.abc import Mapping
from typing import Any

import sympy

from eqkit._derive.algebra._specification import check_symbol, listed
from eqkit._errors import InputError


def is_random_variable(given: object) -> bool:
    return str(type(given).__module__).startswith("sympy.stats") and hasattr(given, "pspace")


def of_random_variables(variables: tuple[Any, ...], observed: Any, bounds: Any) -> tuple[list[Any], Any, Any]:
    """Their log-densities, the observation's symbol, and the `bounds` with its support added."""
    laws = [getattr(each.pspace, "distribution", None) if is_random_variable(each) else None for each in variables]
    if not all(hasattr(law, "pdf") or hasattr(law, "pmf") for law in laws) or variables[
        0
    ].pspace.__class__.__name__.startswith("Joint"):
        raise InputError("Each sample needs a plain sympy.stats variable of one dimension, such as Gamma('X', a, b).")
    supports = {_support(each, law) for each, law in zip(variables, laws, strict=True)}
    if len(supports) > 1:
        raise InputError("The sympy.stats variables of the samples must have the same support.")
    low, high, is_count = supports.pop()
    if observed is None:
        sign = {} if low < 0 else {"nonnegative" if is_count else "positive": True}
        observed = sympy.Symbol(variables[0].symbol.name, **sign, **{"integer" if is_count else "real": True})
    check_symbol("observed", observed)
    if is_count != bool(observed.is_integer):
        raise InputError(f"The variable is {'discrete' if is_count else 'continuous'}, so {observed} must be too.")
    densities = [_formula(law, observed) for law in laws]
    own = (max(low, 0) if observed.is_nonnegative else low, high)
    is_given = isinstance(bounds, Mapping) and observed.name in {getattr(key, "name", key) for key in bounds}
    if is_given:
        raise InputError(f"A sympy.stats variable brings its own support, so leave {observed} out of bounds=.")
    given = {getattr(key, "name", key) for key in bounds or ()}
    chances: list[Any] = [getattr(law, "p", None) for law in laws if is_count]
    implied = {chance: (0, 1) for chance in chances if isinstance(chance, sympy.Symbol) and chance.name not in given}
    return [sympy.log(each) for each in densities], observed, {**implied, **(bounds or {}), observed: own}


def _support(variable: Any, law: Any) -> tuple[float, float, bool]:
    domain, is_count = law.set, not variable.pspace.is_Continuous
    try:
        ends = (min(domain), max(domain)) if isinstance(domain, set) else (domain.inf, domain.sup)
        return float(ends[0]), float(ends[1]), is_count
    except (TypeError, NotImplementedError):
        raise InputError(
            f"The support of {variable} depends on a symbol. Where that is a parameter, the likelihood is not regular "
            "and these methods do not hold. Fix it at a number, or write the log-density out."
        ) from None


def _formula(law: Any, x: Any) -> Any:
    """A finite distribution may give its chances only one value at a time."""
    if not hasattr(law, "pmf"):
        return law.pdf(x)
    if hasattr(law, "n") and hasattr(law, "succ"):
        # sympy's formula for a binomial takes x as the number of successes, whatever values they stand for.
        if {law.succ, law.fail} != {0, 1}:
            raise InputError("A Binomial must count its successes or its failures, so succ and fail must be 0 and 1.")
        if law.succ == 0:
            return _formula(type(law)(law.n, 1 - law.p, 1, 0), x)
    formula = law.pmf(x)
    # The case of a value in the support comes first, and the bounds say the same as its condition.
    is_guarded = isinstance(formula, sympy.Piecewise) and len(formula.args) == 2 and formula.args[0].expr.has(x)
    return formula.args[0].expr if is_guarded else formula


def of_family(observed: Any, statistics: Any, natural: Any, log_base: Any, log_partition: Any) -> list[Any]:
    """A log-density for each sample, of which there are several if `natural` is a list of lists."""
    statistics, natural = listed(statistics), listed(natural)
    samples = natural if natural and all(isinstance(each, list | tuple) for each in natural) else [natural]
    partitions = (sympy.S.Zero,) * len(samples) if log_partition is None else listed(log_partition)
    if len(partitions) != len(samples):
        raise InputError(f"log_partition needs one expression for each of the {len(samples)} sample(s).")
    outcomes = listed(observed)
    for symbol in outcomes:
        check_symbol("observed", symbol)
    densities = []
    for naturals, partition in zip(samples, partitions, strict=True):
        if len(naturals) != len(statistics) or not statistics:
            raise InputError(
                f"There are {len(statistics)} statistics and {len(naturals)} natural parameters. Give one for each."
            )
        for label, entries in (
            ("statistics", statistics),
            ("natural", naturals),
            ("log_base", [log_base]),
            ("log_partition", [partition]),
        ):
            for entry in entries:
                if not isinstance(entry, sympy.Expr | int | float) or (isinstance(entry, float) and math.isnan(entry)):
                    raise InputError(
                        f"{label} must hold sympy expressions, not {entry!r}. Strings are never evaluated."
                    )
                if label != "log_base" and sympy.S(entry).has(*outcomes) != (label == "statistics"):
                    rule = "must hold" if label == "statistics" else "must not hold"
                    raise InputError(f"Each entry of {label} {rule} the observation, and {entry} breaks that rule.")
        densities.append(sympy.Add(log_base, -partition, *(a * b for a, b in zip(naturals, statistics, strict=True))))
    return densities
