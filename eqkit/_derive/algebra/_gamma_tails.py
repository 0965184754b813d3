"""The tails of a gamma distribution, differentiated in its shape, which sympy can do only as Meijer G-functions.

The side is 1 for the part above z and -1 for that below. sympy names a function after its class.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from scipy import special

from eqkit._derive.algebra._half_line import HALF_LINE
from eqkit._derive.quadrature._lines import Lines
from eqkit.numerics import Array, distinct_rows, log1mexp


class log_gamma_tail(sympy.Function):  # type: ignore[misc]
    """The log of a tail's probability. The arguments are its side, the shape and z."""

    def fdiff(self, argindex: int = 2) -> Any:
        side, shape, z = self.args
        if argindex == 2:
            return gamma_tail_moment(1, side, shape, z) - sympy.digamma(shape)
        return -side * _hazard(side, shape, z)


class gamma_tail_moment(sympy.Function):  # type: ignore[misc]
    """The mean of a power of the variable's log within a tail. The arguments are the power, then as above."""

    def fdiff(self, argindex: int = 3) -> Any:
        power, *tail = self.args
        if argindex == 3:
            return gamma_tail_moment(power + 1, *tail) - self * gamma_tail_moment(1, *tail)
        return tail[0] * _hazard(*tail) * (self - sympy.log(tail[2]) ** power)


def with_gamma_tails(expression: Any, parameters: list[Any]) -> Any:
    for function, side in ((sympy.uppergamma, 1), (sympy.lowergamma, -1)):
        expression = expression.xreplace(
            {
                part: sympy.gamma(part.args[0]) * sympy.exp(log_gamma_tail(side, *part.args))
                for part in expression.atoms(function)
                if part.args[0].has(*parameters)
            }
        )
    return expression


def log_tail(side: int, shape: Any, z: Any) -> Array:
    return _figure(side, 0, shape, z)


def tail_moment(power: int, side: int, shape: Any, z: Any) -> Array:
    return _figure(side, power, shape, z)


def _figure(side: int, which: int, shape: Any, z: Any) -> Array:
    """`which` is 0 for the log of the tail's probability, and 1 to 3 for its moments."""
    table = np.stack(np.broadcast_arrays(shape, z), axis=-1).astype(float)
    figures: Array = _of_table(side, table.tobytes())[which]
    return figures.reshape(table.shape[:-1]).copy()


# A formula asks for several figures at the same arguments, and most censored values share their limit.
@lru_cache(maxsize=2)
def _of_table(side: int, data: bytes) -> Array:
    rows, places = distinct_rows(np.frombuffer(data).reshape(-1, 2))
    return Lines.of(rows).evaluate(partial(_of_rows, side))[:, places]


@np.errstate(all="ignore")
def _of_rows(side: int, rows: Array) -> Array:
    shape, z = rows.T
    is_upper, log_outer, logs, shares = _outer_tail(shape, z)
    outer = np.array([(shares * power).sum(axis=-1) for power in (logs, logs * logs, logs * logs * logs)])
    mean, variance, third = (special.polygamma(order, np.where(shape > 0, shape, np.nan)) for order in range(3))
    whole = np.array([mean, mean**2 + variance, mean**3 + 3 * mean * variance + third])
    inner = (whole - np.exp(log_outer) * outer) / -np.expm1(log_outer)
    return np.where(is_upper == (side > 0), np.vstack([log_outer, outer]), np.vstack([log1mexp(log_outer), inner]))


def _outer_tail(shape: Any, z: Any) -> tuple[Any, Array, Array, Array]:
    """The tail without the mode: whether it is the upper, its log-probability, and a rule over the variable's log."""
    shape, z = (each[..., None] for each in np.broadcast_arrays(np.asarray(shape, float), np.asarray(z, float)))
    reach = np.where(z > shape, 1.0, -1.0) / (np.abs(shape - z) + np.sqrt(z))
    steps = reach * HALF_LINE.nodes
    masses = np.exp(shape * steps - z * np.expm1(np.minimum(steps, 300))) * HALF_LINE.weights
    total = masses.sum(axis=-1, keepdims=True)
    log_outer = shape * np.log(z) - z - special.gammaln(shape) + np.log(total * np.abs(reach))
    return (z > shape)[..., 0], log_outer[..., 0], np.log(z) + steps, masses / total


def _hazard(side: Any, shape: Any, z: Any) -> Any:
    return sympy.exp((shape - 1) * sympy.log(z) - z - sympy.loggamma(shape) - log_gamma_tail(side, shape, z))
