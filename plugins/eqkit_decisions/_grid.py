"""Power on a grid of two counts, by bisection. The pivot rises in the first count."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from eqkit.interfaces import HasSampleSpace, HasScore, Pivot, Problem, Reduction, offers, optional
from eqkit.numerics import Array, Index, Mask

# The chance of an outcome whose decision no longer matters to a power.
_NEGLIGIBLE = 1e-10


class Grid(NamedTuple):
    """The data sets at the places of both counts, and their chances. `first` has one row, or one for each second."""

    problem: Problem
    data_at: Callable[[Index, Index], Reduction]
    first: Array
    second: Array

    @classmethod
    def of(cls, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any]) -> Self | None:
        grid = optional(problem.model, HasSampleSpace).outcome_grid(n, at, **nuisance)
        if grid is None:
            return None
        data_at, first, second = grid
        return cls(problem, data_at, np.atleast_2d(first), second)

    def chance_between(self, starts: Callable[[Pivot], Mask] | None, stops: Callable[[Pivot], Mask] | None) -> float:
        """That `starts` holds and `stops` does not. Each holds from some first count on; None is no condition."""
        below = np.pad(self.first, ((0, 0), (1, 0))).cumsum(axis=1)
        start = below[:, 0] if starts is None else _in_each_row(below, self._onset(starts))
        stop = below[:, -1] if stops is None else _in_each_row(below, self._onset(stops))
        return float((self.second * np.maximum(stop - start, 0.0)).sum())

    @property
    def places(self) -> int:
        """Those of the first count."""
        return int(self.first.shape[1])

    def _onset(self, holds: Callable[[Pivot], Mask]) -> Index:
        """For each second count, the place of the first count from which the condition holds."""
        model = self.problem.model
        if self.problem.uses("score") or not offers(model, HasScore):
            return self._by_bisection(lambda data: holds(self.problem.pivot(data)))
        # A costly test decides nearly as the score test does, so only the outcomes beside that one's edge are tested.
        onset = self._by_bisection(lambda data: holds(model.score_pivot(data)))
        rest = np.flatnonzero(_in_each_row(self.first, onset.clip(max=self.places - 1)) * self.second > _NEGLIGIBLE)
        while len(rest):
            rows = onset[rest] + np.array([[-1], [0]])
            data = self.data_at(rows.clip(0, self.places - 1).ravel(), np.tile(rest, 2))
            before, here = holds(self.problem.pivot(data)).reshape(2, -1)
            is_late = ~here & (rows[1] < self.places)
            is_early = before & (rows[0] >= 0) & ~is_late
            onset[rest] += is_late.astype(np.intp) - is_early
            rest = rest[is_late | is_early]
        return onset

    def _by_bisection(self, holds: Callable[[Reduction], Mask]) -> Index:
        columns = np.arange(len(self.second))
        before = np.full(len(columns), -1)
        start = np.full(len(columns), self.places)
        while len(rest := columns[start - before > 1]):
            middle = (before[rest] + start[rest]) // 2
            found = holds(self.data_at(middle, rest))
            start[rest[found]] = middle[found]
            before[rest[~found]] = middle[~found]
        return start


def _in_each_row(table: Array, places: Index) -> Array:
    return np.take_along_axis(table, places[:, None], axis=1)[:, 0]
