"""Checks that a log_survival belongs to its density."""

from functools import lru_cache

import numpy as np

from eqkit._derive.algebra._derivation import Derivation, probe_data, scattered
from eqkit._derive.algebra._symbolic import Compiled, in_linked_terms, merge_exponentials
from eqkit._derive.fitting._guard import nearby
from eqkit._derive.fitting._likelihood import DerivedLikelihood, each_term
from eqkit._errors import InputError
from eqkit.interfaces import Point
from eqkit.numerics import Array, take

_MOST_CHECKED = 200


def check_survival(derivation: Derivation) -> None:
    """At arbitrary values, before any data are seen."""
    specification = derivation.specification
    columns = tuple(each[None] for each in probe_data(specification, 3.3, 160))
    theta = scattered(len(derivation.parameters))
    for sample in range(len(specification.log_survivals)):
        _compare(derivation, sample, columns, theta, theta * np.linspace(0.8, 0.9, theta.shape[1]))


def check_survival_on_data(likelihood: DerivedLikelihood, peak: Point) -> None:
    """Again at the first data set's estimate, since the arbitrary values may all lie far out in a tail."""
    likelihood, peak = take((likelihood, peak), np.zeros(1, np.intp))
    with np.errstate(all="ignore"):
        other = nearby(peak)
    for place, sample in enumerate(likelihood.samples[: len(likelihood.derivation.specification.log_survivals)]):
        columns = tuple(each[:, :_MOST_CHECKED] for each in sample.columns)
        _compare(likelihood.derivation, place, columns, peak.theta, other)


def _compare(derivation: Derivation, sample: int, columns: tuple[Array, ...], theta: Array, other: Array) -> None:
    """Minus the survival's slope must be the density, up to a factor without a parameter.

    Beside other observed columns, that factor is their density, and must be free of the censored one instead.
    """
    x = derivation.specification.observed
    with np.errstate(all="ignore"):
        log_survival, slope = each_term(_with_slope(derivation)[sample], columns, theta)
        is_possible = np.isfinite(each_term(derivation.whole[sample], columns, theta)[0])
        if ((slope > 1e-9) & is_possible).any():
            _refuse(f"it rises with {x}. Is it the log of P({x} <= value), in place of P({x} > value)?")
        if ((log_survival > 1e-9) & is_possible).any():
            _refuse("it gives a probability above 1. Keep every constant, and take the log.")
        gap = _factor(derivation, sample, columns, theta) - _factor(derivation, sample, columns, other)
        if derivation.specification.observed_count > 1:
            moved = (np.roll(columns[0], 1, axis=1), *columns[1:])
            gap -= _factor(derivation, sample, moved, theta) - _factor(derivation, sample, moved, other)
        if (np.abs(gap) > 1e-5).any():
            _refuse(f"minus the derivative of exp(log_survival) in {x} is not the density.")
        if not len(derivation.isolated_points[sample]) and _starts_below_one(derivation, sample, columns, theta):
            _refuse(f"the survival must be 1 at the lowest possible {x}. Keep every constant, and declare the domain.")


def _factor(derivation: Derivation, sample: int, columns: tuple[Array, ...], theta: Array) -> Array:
    """The log of the density over minus the survival's slope; NaN in the far tails, where rounding decides."""
    log_survival, slope = each_term(_with_slope(derivation)[sample], columns, theta)
    log_density = each_term(derivation.values[sample], columns, theta)[0]
    factor = log_density - log_survival - np.log(-slope)
    is_moderate = (log_survival < -1e-6) & (log_survival > -200) & (np.abs(log_density) < 1e6) & np.isfinite(factor)
    # A cure fraction levels off, and a slope near 0 has lost its digits.
    return np.where(is_moderate & (slope < -1e-200), factor, np.nan)


def _starts_below_one(derivation: Derivation, sample: int, columns: tuple[Array, ...], theta: Array) -> bool:
    """Whether it levels off below 1. A very heavy tail may still be rising, and passes."""
    observation = derivation.observation
    places = (-1e100, -1e150) if observation.bounds == (-np.inf, np.inf) else (-300.0, -600.0)
    near, far = (
        each_term(
            _with_slope(derivation)[sample], (observation.unlink(np.full_like(columns[0], z)), *columns[1:]), theta
        )[0]
        for z in places
    )
    return bool(((far < -1e-6) & (np.abs(near - far) < 1e-9)).any(axis=1).all())


@lru_cache(maxsize=64)
def _with_slope(derivation: Derivation) -> list[Compiled]:
    survival = derivation.survival
    wholes = [[in_linked_terms(formula, survival.unlinked) for formula in each] for each in survival.prepared]
    return survival.compiled(wholes, lambda whole: [whole, merge_exponentials(whole.diff(survival.variables[0]))])


def _refuse(reason: str) -> None:
    raise InputError(f"log_survival does not belong to log_density: {reason}")
