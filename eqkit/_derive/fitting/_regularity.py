"""Finds where a density breaks what likelihood theory assumes: smoothness, one name for each value, a fixed support."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from eqkit._derive.algebra._derivation import Derivation, probe_data, scattered
from eqkit._derive.algebra._symbolic import compile_numpy
from eqkit._derive.fitting._likelihood import DerivedLikelihood
from eqkit._errors import InputError
from eqkit.interfaces import Note, Point
from eqkit.modelling import Fit
from eqkit.numerics import Array, Index

_AS_HIGH = 0.05
_MOVING_SUPPORT = Note(
    "The density's support moves with its parameters. These methods assume that it does not, and can be far off "
    "unless the density falls smoothly to zero at its end, as an extreme-value or generalised Pareto density does "
    "for a shape above -0.5 (Smith 1985)."
)


def check_period(derivation: Derivation) -> None:
    """A periodic nuisance parameter does no harm, since any of its values will do."""
    interest, period = derivation.parameters[0], _period(derivation)
    if (
        derivation.substitution is None
        and period is not None
        and interest.bounds[1] - interest.bounds[0] > 1.01 * period
    ):
        raise InputError(
            f"The density is periodic in {interest.name}: values {period:.6g} apart cannot be told apart. Give "
            f"bounds={{{interest.name}: (low, high)}} that span at most one period, with the margin near their middle."
        )


def ambiguities(derivation: Derivation, fit: Fit[Any], maxima: list[tuple[Index, Point]]) -> tuple[Note, ...]:
    """Doubts where the estimate may be on the wrong side of a margin only through how its domain was declared."""
    if derivation.substitution is not None:
        return _rival_maxima(derivation, fit, maxima)
    interest, period = derivation.parameters[0], _period(derivation)
    low, high = interest.bounds
    if period is not None:
        around = np.minimum(fit.estimate - low, high - fit.estimate) + period - (high - low)
        text = (
            f"The density is periodic in {interest.name}, and the estimate is so near one bound that values near the "
            "other fit too. Intervals and tests do not wrap around, so centre bounds= on the margin."
        )
        return (Note(text, around < 2 * fit.standard_error),)
    if low < 0 < high and _is_even(derivation):
        text = f"The density is the same at {interest.name} and -{interest.name}. Declare it positive, or give bounds=."
        return (Note(text, fit.estimate < 0),)
    return _rival_maxima(derivation, fit, maxima)


def _rival_maxima(derivation: Derivation, fit: Fit[Any], maxima: list[tuple[Index, Point]]) -> tuple[Note, ...]:
    rivals, substitution, name = np.full(len(fit.position), np.nan), derivation.substitution, derivation.interest.name
    for rows, point in maxima:
        linked = (point.theta if substitution is None else substitution.forward(point.theta))[:, 0]
        is_rival = point.value > fit.peak.value[rows] - _AS_HIGH
        is_rival &= np.abs(linked - fit.position[rows]) > 0.1 * fit.spread[rows]
        rivals[rows[is_rival]] = derivation.interest.unlink(linked[is_rival])
    text = (
        f"The likelihood has another maximum that is as high, at another value of {name}, as when two components can "
        "swap their parameters. Say which is meant, with bounds= or start= in derive_model."
    )
    detail = f"The estimate is {fit.estimate[0]:.5g}, and the other is {rivals[0]:.5g}."
    return (Note(text, ~np.isnan(rivals), partial(str, detail)),)


def counts_as_measurements(likelihood: DerivedLikelihood) -> tuple[Note, ...]:
    """A kernel that is integrated where it should be summed gives another model."""
    specification = likelihood.derivation.specification
    if not specification.normalize or specification.observed.is_integer:
        return ()
    values = np.sort(np.hstack([sample.x for sample in likelihood.samples]), axis=1)
    is_counted = (values % 1 == 0).all(axis=1) & (values[:, 0] >= 0) & (np.median(values, axis=1) < 10)
    text = f"The values are small whole numbers. If they are counts, give {specification.observed} integer=True."
    return (Note(text, is_counted & (3 * (np.diff(values) == 0).sum(axis=1) > values.shape[1])),)


def check_integrable(derivation: Derivation) -> None:
    """A kernel may need parameters of a sign that was not declared, so it is enough that some values will do."""
    specification = derivation.specification
    theta = np.concatenate([scattered(len(derivation.parameters)) * size for size in (1, 4)])
    values = [each.unlink(column) for each, column in zip(derivation.parameters, theta.T, strict=True)]
    covariates = [column[0] for column in probe_data(specification, 1.0)[1:]]
    for constant in derivation.log_constants if specification.normalize else ():
        function = compile_numpy([*specification.covariates, *specification.parameters], [constant], plain=True)
        with np.errstate(all="ignore"):
            found = (function(*covariates, *each)[0] for each in zip(*values, strict=True))
            if not any(np.isreal(each) and np.isfinite(each) for each in found):
                x, (low, high) = specification.observed, specification.support
                raise InputError(
                    f"The kernel cannot be normalised, since its {'sum' if x.is_integer else 'integral'} over {x} from "
                    f"{low:g} to {high:g} is infinite. It must fall off towards both ends. Check the signs of its "
                    f"terms, and the domains of {x} and of the parameters."
                )


@lru_cache(maxsize=64)
def support_notes(derivation: Derivation) -> tuple[Note, ...]:
    """The support moves if something that must be positive changes sign at a place that depends on a parameter."""
    specification = derivation.specification
    x, symbols = specification.observed, specification.parameters
    bases = set()
    for density in specification.log_densities:
        bases |= {part.args[0] for part in density.atoms(sympy.log, sympy.gamma, sympy.loggamma)}
        bases |= {part.base for part in density.atoms(sympy.Pow) if not part.exp.is_integer}
        bases |= {part.args[0] - part.args[1] + 1 for part in density.atoms(sympy.binomial)}
    factors = {factor.as_base_exp()[0] for base in bases for factor in sympy.Mul.make_args(base)}
    # A sum of densities turns negative only with impossible weights, which is no matter of support.
    tied = [
        factor
        for factor in factors
        if factor.has(x) and factor.has(*symbols) and factor.replace(sympy.log, lambda z: z).is_rational_function(x)
    ]
    if not tied or (x.is_integer and np.ptp(specification.support) <= 1):
        return ()
    theta = np.concatenate([scattered(len(symbols)) * size for size in (1, 4)])
    values = [each.unlink(column)[:, None] for each, column in zip(derivation.parameters, theta.T, strict=True)]
    with np.errstate(all="ignore"):
        observations, *others = probe_data(specification, 3.3)
        function = compile_numpy([*specification.variables, *symbols], tied)
        for heights in function(observations, *(each[0] for each in others), *values):
            if ((heights > 0).any(axis=1) & (heights < 0).any(axis=1)).any():
                return (_MOVING_SUPPORT,)
    return ()


@lru_cache(maxsize=64)
def _period(derivation: Derivation) -> float | None:
    """The least period in the parameter of interest, among those that its trigonometric functions suggest."""
    specification = derivation.specification
    waves = set().union(*(density.atoms(TrigonometricFunction) for density in specification.log_densities))
    # A frequency is periodic too, if the observations are whole numbers.
    slopes = (wave.args[0].diff(specification.parameters[0]) for wave in waves)
    rates = {abs(slope.subs(specification.observed, 1)) for slope in slopes}
    periods = {
        math.pi * turns / float(rate) for rate in rates if rate.is_number and rate for turns in (0.5, 1, 2, 4, 6)
    }
    return next((period for period in sorted(periods) if _is_unchanged(derivation, _shift(period))), None)


@lru_cache(maxsize=64)
def _is_even(derivation: Derivation) -> bool:
    interest = derivation.specification.parameters[0]
    return all(each.xreplace({interest: -interest}) == each for each in derivation.specification.log_densities)


def _shift(period: float) -> Callable[[Array], Array]:
    return lambda values: np.concatenate([values[:1] + period, values[1:]])


def _is_unchanged(derivation: Derivation, move: Callable[[Array], Array]) -> bool:
    """Whether the density stays the same when the parameters, along the first axis, are moved."""
    theta = scattered(len(derivation.parameters))
    values = np.array(
        [each.unlink(column)[:, None] for each, column in zip(derivation.parameters, theta.T, strict=True)]
    )
    data = probe_data(derivation.specification, 1.5)
    with np.errstate(all="ignore"):
        here, there = (
            np.array([written(*data, *each)[0] + 0 * data[0] * each[0] for written in derivation.as_written])
            for each in (values, move(values))
        )
    known = np.isfinite(here) & np.isfinite(there)
    return bool(known.any()) and np.allclose(here[known], there[known], rtol=1e-8, atol=1e-8)
