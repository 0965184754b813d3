"""Coefficients of variation, and the standard deviations of the logs that go with them."""

import math
from collections.abc import Iterator

import numpy as np

from eqkit import InputError
from eqkit.numerics import Array

# Even highly variable drugs seldom pass 150%.
_LARGEST_LIKELY_CV, _LARGEST_CV = 2, 10


def log_sd(cv: float) -> float:
    if cv >= _LARGEST_CV:
        raise InputError(f"cv is a fraction, not a percentage: write {cv:g}% as {cv / 100:g}.")
    return math.sqrt(math.log1p(cv * cv))


def cv_of(sd: Array | float) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(np.sqrt(np.expm1(np.square(sd))))


def cv_doubts(cvs: object) -> Iterator[str]:
    for cv in dict.fromkeys(np.asarray(cvs).ravel().tolist()):
        if isinstance(cv, int | float) and _LARGEST_LIKELY_CV < cv < _LARGEST_CV:
            yield f"cv is a fraction, so {cv:g} means {100 * cv:g}%. For {cv:g}%, write {cv / 100:g}."
