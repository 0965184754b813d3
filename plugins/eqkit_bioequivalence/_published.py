"""The coefficient of variation that a published confidence interval implies."""

import math
from collections.abc import Sequence
from functools import wraps

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import as_count, as_number
from eqkit.numerics import student_upper_quantile
from eqkit_bioequivalence._design import REFERENCE, TEST, complete_design
from eqkit_bioequivalence._sequences import check_estimable, parsed
from eqkit_bioequivalence._variation import cv_of


def cv_from_interval(
    low: float,
    high: float,
    *,
    n: Sequence[int] | None = None,
    subjects: int | None = None,
    sequences: Sequence[str] | str = ("TR", "RT"),
    level: float = 0.9,
) -> float:
    """Find the CV, as a fraction, that a published interval for a ratio of geometric means implies.

    It is the CV within subjects, pooled over test and reference; for parallel groups it is the total CV.

    Parameters
    ----------
    low, high : float
        The ends of the interval, both as ratios or both in percent.
    n : sequence of int, optional
        The number of subjects in each sequence.
    subjects : int, optional
        Their total, in place of n. They are taken as spread evenly, which errs towards too large a CV in the usual
        designs.
    sequences : sequence of str
        The study's design; by default TR and RT. T and R alone stand for parallel groups.
    level : float
        The interval's confidence level.

    Examples
    --------
    >>> round(cv_from_interval(0.91, 1.15, subjects=21), 4)
    0.2217
    """
    low, high = as_number("low", low, above=0), as_number("high", high, above=0)
    if low >= high:
        raise InputError(f"The interval ({low:g}, {high:g}) must have its low end below its high end.")
    if low < 2 and high > 50:
        raise InputError(f"Give both ends as ratios or both in percent, not {low:g} and {high:g}.")
    tail = (1 - as_number("level, a confidence level such as 0.9,", level, above=0.5, below=1)) / 2
    sequences = parsed(sequences)
    sizes = _sizes(n, subjects, len(sequences))
    if set(sequences) == {TEST, REFERENCE}:
        factor, df = sum(1 / size for size in sizes), as_count("The number of subjects", sum(sizes), minimum=3) - 2
    else:
        check_estimable(design := complete_design(sequences, tuple(sizes)))
        factor, df = design.effect_variance, design.df
    return float(cv_of(math.log(high / low) / 2 / student_upper_quantile(tail, df) / math.sqrt(factor)))


def _sizes(n: Sequence[int] | None, subjects: int | None, count: int) -> list[int]:
    if n is None and subjects is not None:
        each, spare = divmod(as_count("subjects", subjects, minimum=count), count)
        return [each + (place < spare) for place in range(count)]
    if n is None or subjects is not None or np.shape(n) != (count,):
        raise InputError(
            f"Give either n= with a number for each of the {count} sequences, or their total as subjects=."
        )
    return [as_count("n", size, minimum=1) for size in n]


@attrs.frozen
class _ImpliedCv:
    cv: float

    def __str__(self) -> str:
        return f"The interval implies a CV of {self.cv:.4g} ({self.cv:.2%})."

    def to_dict(self) -> dict[str, float]:
        return {"cv": self.cv}


@wraps(cv_from_interval)
def cv_command(**arguments: object) -> _ImpliedCv:
    return _ImpliedCv(cv_from_interval(**arguments))  # type: ignore[arg-type]
