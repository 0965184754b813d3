"""Special functions in forms that are accurate and quick."""

import numpy as np
from scipy import special

from eqkit.numerics._arrays import Array

NORMAL_DF = 1e30
"""The degrees of freedom from which Student's t is normal to rounding, so that one set of formulas serves both."""

_LOG_HALF = -float(np.log(2))


def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0 (Maechler 2012). A positive x, left by rounding, counts as 0."""
    near = np.greater(x, _LOG_HALF)
    if not np.count_nonzero(near):
        return np.log1p(-np.exp(x))
    x = np.minimum(x, 0.0)
    with np.errstate(divide="ignore"):
        return np.where(near, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def exp_remainder(x: Array) -> Array:
    """exp(x) - 1 - x, with its relative accuracy kept near 0."""
    remainder: Array = np.expm1(x) - x
    small = np.abs(x) < 0.02
    if np.count_nonzero(small):
        y = x[small]
        series = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040 + y / 40320)))
        remainder[small] = y * y * (1 / 2 + y * (1 / 6 + y * series))
    return remainder


def student_upper_quantile(tail: Array | float, df: Array | float) -> Array:
    """The value that Student's t on `df` degrees of freedom exceeds with probability `tail`.

    Infinite degrees of freedom give the normal.
    """
    return np.asarray(-special.stdtrit(np.minimum(df, NORMAL_DF), tail))


def student_tail(t: Array, df: Array | float) -> Array:
    """P(T > t) for t >= 0.

    For many values on a small whole df, the finite series (Abramowitz and Stegun 1972, 26.7.3 and 26.7.4) is
    several times quicker than scipy. It subtracts from 1, so scipy still gives the small tails.
    """
    df = np.minimum(df, NORMAL_DF)
    if t.size < 500 or df.size > 1 or not 2 <= df.item() <= 200 or df.item() % 1:
        return np.asarray(special.stdtr(df, -t))
    count = int(df.item())
    tangent = np.minimum(t, 1e100) / count**0.5
    cos_squared = 1 / (1 + tangent * tangent)
    series = np.ones_like(t)
    for k in range(count - 2, 1, -2):
        series *= cos_squared
        series *= (k - 1) / k
        series += 1
    if count % 2:
        tail: Array = 0.5 - (np.arctan(tangent) + tangent * cos_squared * series) / np.pi
    else:
        tail = 0.5 - 0.5 * tangent * np.sqrt(cos_squared) * series
    small = tail < 1e-3
    tail[small] = special.stdtr(count, -t[small])
    return tail
