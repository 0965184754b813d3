"""Checks, on the data at hand, that the likelihood being fitted is the expression that the user wrote."""

from typing import Any

import numpy as np
import sympy

from eqkit._derive.algebra._derivation import SEEN
from eqkit._derive.algebra._formulas import Formulas
from eqkit._derive.fitting._likelihood import DerivedLikelihood, each_term
from eqkit._errors import InputError
from eqkit.interfaces import Point
from eqkit.numerics import Array, Mask

_MOST_CONFIRMED = 3
_DIGITS = 60


def check_against_written(likelihood: DerivedLikelihood, peak: Point) -> None:
    """Compare each observation's change in log-density between the estimate and a point nearby.

    The expression as written may overflow or cancel in floating point, so it only points out suspects. The worst
    of them are then evaluated in high precision.
    """
    with np.errstate(all="ignore"):
        thetas = peak.theta, nearby(peak)
        values = [likelihood.values(theta) for theta in thetas]
        for place, sample in enumerate(likelihood.samples):
            for kind, mask in sample.kinds():
                if not likelihood.derivation.has_formula(kind):
                    continue
                formulas = likelihood.derivation.formulas(kind)
                if where := _mismatch(formulas, place, sample.columns, mask, thetas, values):
                    raise InputError(
                        f"At {where} the derived likelihood differs from the "
                        f"{'log-density' if kind == SEEN else 'log_survival'} as written, so it is not used. Declare "
                        "every symbol's domain, or write the density in another way."
                    )


def total_as_written(likelihood: DerivedLikelihood, values: Array) -> Array:
    """The log-likelihood with its constant terms, at these values of the parameters."""
    total = np.zeros(len(values))
    for place, sample in enumerate(likelihood.samples):
        for kind, mask in sample.kinds():
            if not likelihood.derivation.has_formula(kind):
                tails = likelihood.terms("values", place, sample, likelihood.coordinates(values))[0]
                total += np.where(mask, tails, 0.0).sum(axis=1)
                continue
            formulas = likelihood.derivation.formulas(kind)
            specification = formulas.specification
            terms = np.where(mask, each_term(formulas.as_written[place], sample.columns, values)[0], 0.0)
            for row, column in np.argwhere(~np.isfinite(terms)):
                data = dict(zip(specification.variables, (each[row, column] for each in sample.columns), strict=True))
                parameters = dict(zip(specification.parameters, values[row], strict=True))
                terms[row, column] = complex(_exactly(formulas.written[place], data, parameters)).real
            total += terms.sum(axis=1)
    return total


def nearby(peak: Point) -> Array:
    """A theta at which the likelihood is lower, but not by much."""
    nudge = np.minimum(0.5 * np.diagonal(peak.information, axis1=1, axis2=2) ** -0.5, 0.5 + np.abs(peak.theta))
    return np.asarray(peak.theta - nudge)


def _mismatch(
    formulas: Formulas,
    place: int,
    columns: tuple[Array, ...],
    mask: Mask | bool,
    thetas: tuple[Array, Array],
    values: list[Array],
) -> str | None:
    """An observation at which the two differ, in words."""
    if np.ndim(mask):
        # A tail may be dear, so the observations of other kinds repeat one of this kind.
        one = np.argmax(mask, axis=1)[:, None]
        columns = tuple(np.where(mask, each, np.take_along_axis(each, one, axis=1)) for each in columns)
    here, there = (each_term(formulas.values[place], columns, theta)[0] for theta in thetas)
    change, allowed = here - there, 1e-4 * (1 + np.abs(here - there)) + 1e-9 * np.abs(here)
    written = np.subtract(*(each_term(formulas.as_written[place], columns, each)[0] for each in values))
    excess = np.abs(written - change) / allowed
    suspects = np.flatnonzero(~(excess <= 1) & np.isfinite(change) & mask)
    # Those that could not be compared sort last.
    worst = suspects[np.argsort(-excess.ravel()[suspects])[:_MOST_CONFIRMED]]
    specification = formulas.specification
    for row, column in zip(*np.unravel_index(worst, change.shape), strict=True):
        data = dict(zip(specification.variables, (each[row, column] for each in columns), strict=True))
        first, second = (
            _exactly(formulas.written[place], data, dict(zip(specification.parameters, each[row], strict=True)))
            for each in values
        )
        if not abs(complex(first - second) - change[row, column]) <= allowed[row, column]:
            return ", ".join(f"{symbol} = {value:g}" for symbol, value in data.items())
    return None


def _exactly(expression: Any, data: dict[Any, float], parameters: dict[Any, float]) -> Any:
    numbers = {symbol: sympy.Float(value, _DIGITS) for symbol, value in (data | parameters).items()}
    numbers |= {
        symbol: sympy.Integer(int(value)) for symbol, value in data.items() if value.is_integer() and abs(value) < 1000
    }
    return expression.xreplace(numbers).evalf(_DIGITS)
