"""Placements, from which Brunner and Munzel (2000) get the variance of U without assuming one shape.

A value's placement is the number of the other sample's values below it, a tie counting a half.
"""

from typing import NamedTuple, Self

import numpy as np

from eqkit.modelling import ExcessVariance, limited_df
from eqkit.numerics import Array


class Placements(NamedTuple):
    """Those of both samples, and the ranks of all the values together."""

    first: Array
    second: Array
    ranks: Array

    @classmethod
    def of(cls, x: Array, y: Array) -> Self:
        """Both samples are sorted."""
        size = max(len(x), len(y))
        pooled = np.hstack([np.broadcast_to(each, (size, each.shape[1])) for each in (x, y)])
        # The stable sort merges two sorted runs in one pass.
        order = np.argsort(pooled, kind="stable")
        ranks = np.empty(pooled.shape)
        np.put_along_axis(ranks, order, _midranks(np.take_along_axis(pooled, order, 1)), 1)
        return cls(ranks[:, : x.shape[1]] - _midranks(x), ranks[:, x.shape[1] :] - _midranks(y), ranks)

    def variance(self) -> tuple[Array, Array]:
        """That of the relative effect, U / (n1 n2), with its degrees of freedom."""
        n1, n2 = self.first.shape[1], self.second.shape[1]
        first = self.first.var(axis=1, ddof=1) / (n1 * n2**2)
        second = self.second.var(axis=1, ddof=1) / (n2 * n1**2)
        share = first / np.where(first + second > 0, first + second, 1.0)
        return first + second, 1 / (share**2 / (n1 - 1) + (1 - share) ** 2 / (n2 - 1))


def excess_variance(x: Array, y: Array) -> ExcessVariance:
    """Their variance over Wilcoxon's, once the sorted samples are shifted to one median."""
    n1, n2 = x.shape[1], y.shape[1]
    placements = Placements.of(*_aligned(x, y))
    variance, df = placements.variance()
    of_one_shape = placements.ranks.var(axis=1, ddof=1) / (n1 * n2 * (n1 + n2))
    factor = np.divide(variance, of_one_shape, out=np.ones(len(variance)), where=of_one_shape > 0)
    return ExcessVariance(factor, limited_df(df, np.array([[n1 - 1.0, n2 - 1.0]])))


def _aligned(x: Array, y: Array) -> list[Array]:
    """Each less its median. They are rounded, so that subtracting breaks no tie."""
    centred = [each - (each[:, [(each.shape[1] - 1) // 2]] + each[:, [each.shape[1] // 2]]) / 2 for each in (x, y)]
    # The unit is a typical distance from the median, which neither an outlier nor many ties can upset.
    unit = np.maximum(*(_middle_of_positive(np.abs(each)) for each in centred))
    with np.errstate(over="ignore"):
        return [np.round(each / np.where(unit > 0, unit, 1.0) * (1e6 / np.pi)) for each in centred]


def _middle_of_positive(values: Array) -> Array:
    """The lower median of each row's positive values, or 0 if it has none."""
    above = np.count_nonzero(values, axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=1), values.shape[1] - 1 - above, axis=1)


def _midranks(ordered: Array) -> Array:
    """Halfway between the first and the last place of each run of equal values."""
    places = np.arange(1.0, ordered.shape[1] + 1)
    is_tie = ordered[:, 1:] == ordered[:, :-1]
    if not is_tie.any():
        return np.broadcast_to(places, ordered.shape)
    edge = np.zeros((len(ordered), 1), bool)
    firsts = np.maximum.accumulate(np.where(np.hstack([edge, is_tie]), 0, places), axis=1)
    lasts = np.minimum.accumulate(np.where(np.hstack([is_tie, edge]), np.inf, places)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((firsts + lasts) / 2)
