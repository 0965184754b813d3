"""The doubts that need a regression's own fit. They are computed when a result is made, and never in a plan."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from eqkit.interfaces import Note
from eqkit.modelling._clusters import Clusters
from eqkit.modelling.regression._likelihood import RowLikelihood
from eqkit.modelling.regression._terms import Covariate, Terms
from eqkit.numerics import Array

_MOST_CODES = 12
_CLEAR = 0.001
# The least bend, against the variance of one row, that is worth a refusal however many rows show it.
_LEAST_BEND = 0.02


def codes_off_their_line(
    terms: Terms, likelihood: RowLikelihood[Any], theta: Array, clusters: Sequence[Clusters] | None
) -> Iterator[Note]:
    """A score test of an indicator for each value, for covariates that hold a few whole numbers."""
    for place, covariate in enumerate(terms.covariates):
        codes = _codes(covariate) if place != terms.subject.place else ()
        # A covariate of whole clusters lies off its line by their own variation.
        if 2 < len(codes) <= _MOST_CODES and (clusters is None or clusters[0].varying(-1, covariate.values[0])):
            chance = _chance_of_bend(likelihood, theta, 1.0 * (covariate.values[:, :, None] == codes))
            yield Note(
                f"Covariate {covariate.title!r} was fitted as a line, but it holds only a few whole numbers, whose "
                "rows lie far off that line. If the numbers are labels, name the column in categories=. If they "
                "are measurements, say categories=[], or without a table ignore=True.",
                chance < _CLEAR,
                chance=chance,
                settled_by="categories",
            )


def _codes(covariate: Covariate) -> Array:
    """The distinct values of a numeric column, if they are whole numbers that recur."""
    values = covariate.values
    if covariate.levels is not None or (values[0, :100] % 1).any():
        return np.empty(0)
    codes = np.unique(values)
    return codes if 2 * len(codes) <= values.shape[1] and not (codes % 1).any() else codes[:0]


def _chance_of_bend(likelihood: RowLikelihood[Any], theta: Array, indicators: Array) -> Array:
    scores, weights = likelihood.working(theta)
    design, rows = likelihood.design, scores.shape[1]
    columns = design.matrix / design.lengths[:, None]
    weighted = (indicators * weights[:, :, None]).swapaxes(1, 2)
    shared, own = weighted @ columns, weighted.sum(axis=2)
    fitted = np.linalg.solve((columns.swapaxes(1, 2) * weights[:, None]) @ columns, shared.swapaxes(1, 2))
    # The information on the indicators that the fitted columns leave.
    sizes, directions = np.linalg.eigh(own[:, :, None] * np.eye(own.shape[1]) - shared @ fitted)
    is_new = sizes > 1e-9 * own.max(axis=1, keepdims=True)
    along = (scores[:, None] @ indicators @ directions)[:, 0]
    bend, df = (along**2 / np.where(is_new, sizes, np.inf)).sum(axis=1), is_new.sum(axis=1)
    left = rows - columns.shape[2] - df
    with np.errstate(all="ignore"):
        variance = ((scores**2 / np.maximum(weights, 1e-300)).sum(axis=1) - bend) / left
        return np.where(bend > _LEAST_BEND * rows * variance, special.fdtrc(df, left, bend / df / variance), 1.0)


def look_like_two_groups(response: Array, covariate: Array) -> bool:
    """Whether they have one level and spread, on a scale where that is no coincidence. Doses come in order."""
    steps = np.diff(covariate)
    if (steps >= 0).all() or (steps <= 0).all() or len(np.unique(covariate)) < 3:
        return False
    means, sds = np.array([[each.mean(), each.std()] for each in (response, covariate)]).T
    is_far_from_zero = bool((np.abs(means) > 3 * sds).all() or (means > 3).all())
    return is_far_from_zero and bool(np.ptp(means) < 1.5 * sds.max() and sds.max() < 3 * sds.min())
