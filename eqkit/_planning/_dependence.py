"""The truth about the several tests of one trial, and how their data depend on each other."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from eqkit._columns._conversion import as_floats, column_names
from eqkit._errors import InputError
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import as_number
from eqkit.numerics import Array

Truth: TypeAlias = "Scenario | Mapping[str, Truth]"
"""One scenario, or for a composite whose parts have their own samples, one for each part."""


class Endpoints(dict[str, Truth]):
    """A truth by part. Parts that hold the very same scenario see the same data.

    Attributes
    ----------
    correlation
        Between the observations that its `scenarios` make on one subject, which is 1 where they measure the same
        thing. None if they are independent.
    in_words
        How the parts depend on each other.
    """

    correlation: Array | None = None
    in_words: str = "The parts were taken to be independent."


def scenarios(truth: Truth) -> list[Scenario]:
    """Each once, in the order of the parts."""
    if isinstance(truth, Scenario):
        return [truth]
    return list(dict.fromkeys(each for part in truth.values() for each in scenarios(part)))


def correlation_of(truth: Truth) -> Array | None:
    return truth.correlation if isinstance(truth, Endpoints) else None


def dependence_in_words(truth: Truth) -> str:
    return truth.in_words if isinstance(truth, Endpoints) else "All parts were given the same data."


def subjects_of(drawn_from: Sequence[Scenario]) -> list[tuple[int, ...]]:
    """For each sample of each scenario, a number that is the same for samples of the same subjects.

    Arms go by their labels. Sequences, pairs and arms without labels go by their order.
    """
    arms = list(dict.fromkeys(arm for each in drawn_from if each.has_parallel_arms for arm in each.arms))
    return [
        tuple(map(arms.index, each.arms)) if _has_labelled_arms(each) else tuple(range(len(each.n)))
        for each in drawn_from
    ]


def _has_labelled_arms(scenario: Scenario) -> bool:
    return scenario.has_parallel_arms and len(scenario.arms) == len(scenario.n)


def checked_correlation(given: Any, endpoints: Mapping[str, object]) -> Array:
    """A matrix with a row for each distinct one of the tests' `endpoints`.

    It is `given` as a number, or as a matrix for the endpoints or for the tests. The first test of an endpoint then
    stands for all.
    """
    names = list(endpoints)
    firsts = [list(endpoints.values()).index(endpoint) for endpoint in dict.fromkeys(endpoints.values())]
    if np.ndim(given) == 0 and not isinstance(given, Mapping):
        matrix = np.where(np.eye(len(names)), 1.0, as_number("correlation", given))
    else:
        matrix = as_floats(given, "correlation")
        if matrix.shape not in [(len(names),) * 2, (len(firsts),) * 2]:
            raise InputError(f"correlation must be one number, or a matrix with a row for each of {', '.join(names)}.")
        if sorted(headings := column_names(given, transposed=False) or ()) == sorted(names):
            order = [headings.index(name) for name in names]
            matrix = matrix[np.ix_(order, order)]
    if not (np.abs(matrix) <= 1 + 1e-12).all():
        raise InputError("A correlation is a fraction between -1 and 1.")
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("The matrix of correlations must be symmetric, with ones on its diagonal.")
    if len(matrix) == len(names):
        matrix = matrix[np.ix_(firsts, firsts)]
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError(
            f"No {len(matrix)} endpoints can have these correlations: their matrix is not positive definite."
        )
    return np.asarray(matrix)


def between_scenarios(named: Mapping[Scenario, str], of_endpoints: Array) -> Array | None:
    """The correlation of what the scenarios observe on a subject, from that of their endpoints; None if there is none.

    Each scenario is `named` after a test that uses it.
    """
    drawn_from = list(named)
    subjects = subjects_of(drawn_from)
    matrix = of_endpoints * _overlap_of_contrasts(drawn_from)
    is_dependent = False
    for one, other in np.argwhere(np.triu(matrix, 1)):
        sizes = [dict(zip(subjects[place], drawn_from[place].n, strict=True)) for place in (one, other)]
        common = sizes[0].keys() & sizes[1].keys()
        is_dependent |= bool(common)
        if any(sizes[0][arm] != sizes[1][arm] for arm in common):
            listed = ", ".join(f"{named[drawn_from[place]]!r} has {drawn_from[place].n}" for place in (one, other))
            raise InputError(
                f"Parts that share data, or are correlated, need the same n in the arms that they share: {listed}. "
                "With more than two arms, give n= or allocation= as a dict by arm."
            )
    return matrix if is_dependent else None


def _overlap_of_contrasts(drawn_from: Sequence[Scenario]) -> Array:
    """Where each subject takes every treatment, A - B and A - C share half their variance. Otherwise this is 1."""
    treatments = [() if each.has_parallel_arms else each.arms for each in drawn_from]
    if not all(len(each) == 2 for each in treatments):
        return np.ones((len(drawn_from),) * 2)
    every = sorted({treatment for each in treatments for treatment in each})
    contrasts = np.array([[(label == first) - (label == second) for label in every] for first, second in treatments])
    return np.asarray(contrasts @ contrasts.T / 2)
