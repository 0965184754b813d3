"""Cautions that several decision rules share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from eqkit import ConvergenceError
from eqkit.interfaces import ApproximationTraits, Family, Interval, Note, Pivot, Problem
from eqkit.numerics import Array, Mask
from eqkit_decisions._region import Region

_POWER_POINTS = 13


def fallback_notes(
    problem: Problem, pivot: Pivot, tested: Iterable[float], interval: Callable[[], Interval]
) -> Iterator[Note]:
    """Whether the Lugannani-Rice form failed at a tested value or at an end of the interval."""
    if ApproximationTraits.of(problem.approximation).form != "lugannani-rice":
        return
    low, high = problem.model.parameter.bounds
    values = [np.array([value]) for value in tested if low < value < high]
    with suppress(ConvergenceError):
        values += [np.where((low < end) & (end < high), end, values[0]) for end in interval()]
    yield Note(
        "The Lugannani-Rice form gave no probability between 0 and 1 for the p-value or the interval, so "
        "Barndorff-Nielsen's form stood in there. Either is only a rough guide for these data.",
        np.any([pivot.tails(value).fell_back for value in values], axis=0),
    )


def chance_note(alpha: float, where: Mask) -> Note:
    return Note(
        'The conclusion "equivalent" is little better than chance: at this margin and sample size the test '
        f"reaches it less than {200 * alpha:g}% of the time, twice alpha, whatever the truth. Take more data.",
        where,
        about_claim=True,
    )


def normal_power_is_slight(half_width: Array, alpha: float) -> Mask:
    """Whether the unbiased test's power stays below 2 alpha, for a normal statistic whose SD is 1.

    It does if the central region that has probability 2 alpha is too likely at an end of the margin to be allowed.
    """
    reach = special.ndtri(0.5 + alpha)
    return np.asarray(special.ndtr(reach - half_width) - special.ndtr(-reach - half_width) > alpha)


def greatest_power(problem: Problem, family: Family, region: Region) -> Array:
    parameter = problem.model.parameter
    low, high = parameter.link(np.array(problem.margin))
    values = parameter.unlink(np.linspace(low, high, _POWER_POINTS + 2)[1:-1])
    if len(family.observed) == 1:
        return np.asarray(region.probability(family, values).max(keepdims=True))
    return np.asarray(np.max([region.probability(family, np.full(len(family.observed), v)) for v in values], axis=0))
