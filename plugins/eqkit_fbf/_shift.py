"""The constants of the variance function (c + mean)^k, and the condition that c + mean is positive."""

import math

import numpy as np
from scipy import special

from eqkit import InputError
from eqkit.interfaces import as_number, require
from eqkit.modelling import Moments
from eqkit.numerics import Array

# A noisy sample can have c + mean below 0 by chance. No simulation reaches a p-value this small.
_BEYOND_CHANCE = 1e-12


def shifted_mean(sample: Moments, c: float) -> Array:
    """c + mean, without rounding the mean first where c nearly cancels it."""
    return (sample.origin + c) + sample.offset


def require_plausible_shift(sample: Moments, c: float, place: int | None = None) -> None:
    """Refuse a sample that rules out a positive c + mean. `place` is its place among several."""
    shifted = shifted_mean(sample, c)
    if (shifted > 0).all():
        return
    with np.errstate(all="ignore"):
        pvalue = special.stdtr(sample.n - 1, shifted / sample.sd * math.sqrt(sample.n))
    label = "the sample" if place is None else f"sample {place + 1}"
    require(
        pvalue > _BEYOND_CHANCE,
        f"The model needs c + mean > 0, but with c = {c:g} {label} rules that out. Check c and the data's sign.",
        sample=place,
    )


def as_shift(c: object) -> float:
    return as_number("c", c)


def as_power(k: object) -> float:
    power = as_number("k", k)
    if power < 0:
        raise InputError(f"k must be 0 or more, not {power:g}.")
    return power
