"""The mean of an observation, as an expression in the parameters."""

import math
from typing import TYPE_CHECKING, Any

import attrs
import sympy

from eqkit._derive.algebra._normalising import log_constant
from eqkit._derive.algebra._symbolic import split_logs
from eqkit._errors import InputError

if TYPE_CHECKING:
    from eqkit._derive.algebra._specification import Specification


def mean_by_score(specification: "Specification") -> Any:
    """Every score has mean zero, so one that is a + b x gives the mean -a / b. None if there is no such score."""
    (kernel,), x = specification.log_densities, specification.observed
    if kernel.has(sympy.Piecewise):
        return None
    density = split_logs(kernel) - (log_constant(specification, kernel) if specification.normalize else 0)
    for symbol in specification.parameters:
        score = density.diff(symbol)
        slope = sympy.factor(score.diff(x))
        if slope != 0 and not slope.has(x):
            return sympy.factor(-score.subs(x, 0) / slope)
    return None


def mean_of(specification: "Specification") -> Any:
    """It may hold numerical functions."""
    if (found := mean_by_score(specification)) is not None:
        return found
    (kernel,), x = specification.log_densities, specification.observed
    if kernel.has(sympy.Eq) and not x.is_integer:
        raise InputError("The mean of a density with a point mass is not found by eqkit. Give its formula as interest.")
    low, high = specification.support
    if math.isfinite(low) or math.isfinite(high):
        # The mean distance from an end is a ratio of two normalisers.
        end, sign = (sympy.nsimplify(low), 1) if math.isfinite(low) else (sympy.nsimplify(high), -1)
        weighted = log_constant(specification, kernel + sympy.log(sign * (x - end)))
        return end + sign * sympy.gammasimp(sympy.exp(weighted - log_constant(specification, kernel)))
    # It is also the slope of the cumulant generating function at 0.
    tilt = sympy.Dummy(real=True)
    parameters, domains = (*specification.parameters, tilt), (*specification.domains, (low, high))
    tilted = attrs.evolve(specification, parameters=parameters, domains=domains)
    return log_constant(tilted, kernel + tilt * x).diff(tilt).subs(tilt, 0)
