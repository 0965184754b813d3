"""Checks of the two constants in the variance function (c + mean)^k."""

from eqkit import InputError
from eqkit.interfaces import as_number


def as_shift(c: object) -> float:
    return as_number("c", c)


def as_power(k: object) -> float:
    power = as_number("k", k)
    if power < 0:
        raise InputError(f"k must be 0 or more, not {power:g}.")
    return power
