"""From the stages' one-sided p-values to a decision, a repeated interval and an estimate."""

from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from eqkit._errors import ConvergenceError
from eqkit._procedures.stages._boundary import Boundary
from eqkit.interfaces import Interval, Pivot, PivotTraits, Problem, Reduction, require
from eqkit.modelling import invert
from eqkit.numerics import Array, Index, Mask, Tails, take

# The score of a tail that has underflowed, and that of a margin's open end, which is passed for certain.
_UNDERFLOW = 40.0
_CERTAIN = 1e3
# A p-value within 1e-9 of 1 has lost its digits, or is that of the most extreme count, which would veto every later
# stage. The other tail then gives the score, up to this one. That adds less than 1e-9 to the level.
_LOST = -6.0


def scores_at(pivot: Pivot, value: Array) -> Array:
    """The normal scores of the evidence that the parameter lies above a value, and below it, in two rows."""
    log_lower, log_upper = pivot.tails(value)
    depths = special.ndtri_exp(np.minimum(np.broadcast_arrays(log_upper, log_lower), 0.0))
    scores = np.maximum(-depths, np.minimum(depths[::-1], _LOST))
    return np.asarray(np.nan_to_num(scores, nan=np.nan, posinf=_UNDERFLOW, neginf=-_UNDERFLOW))


class Stage(NamedTuple):
    """One stage of some studies."""

    problem: Problem
    data: Reduction
    pivot: Pivot

    def only(self, rows: Index) -> "Stage":
        return Stage(self.problem, take(self.data, rows), take(self.pivot, rows))

    def margin_scores(self) -> Array:
        """By the margin's end, then as `scores_at` gives them."""
        margin = self.problem.margin
        scores = np.empty((2, 2, len(self.data.estimate)))
        scores[0] = [[_CERTAIN], [-_CERTAIN]]
        scores[1] = [[-_CERTAIN], [_CERTAIN]]
        for end in np.flatnonzero(self.problem.model.parameter.limits(margin)):
            scores[end] = scores_at(self.pivot, np.array([margin[end]]))
        require(~np.isnan(scores).any(axis=(0, 1)), "The p-value could not be computed.", ConvergenceError)
        return scores

    def inward_scores(self) -> Array:
        """The evidence for lying above the margin's low end, and below its high end."""
        return inward(self.margin_scores())


def inward(margin_scores: Array) -> Array:
    return np.array([margin_scores[0, 0], margin_scores[1, 1]])


def weaker_side(boundary: Boundary, scores: Array) -> Array:
    """The combined score that decides, from inward scores with the axes end, stage and study."""
    return np.minimum(boundary.combined(scores[0]), boundary.combined(scores[1]))


@attrs.frozen(eq=False)
class _Combined:
    """A pivot whose tails are those of the combined scores, as if they were standard normal.

    If it `is_balanced`, they are a half where the evidence for both sides is the same, as suits an estimate.
    """

    boundary: Boundary
    pivots: tuple[Pivot, ...]
    is_balanced: bool = False

    @property
    def replications(self) -> int | None:
        return PivotTraits.of(self.pivots[0]).replications

    def scores(self, value: Array) -> Array:
        return np.stack([scores_at(pivot, value) for pivot in self.pivots], axis=1)

    def tails(self, value: Array) -> Tails:
        above, below = map(self.boundary.combined, self.scores(value))
        if self.is_balanced:
            return Tails.from_score((above - below) / 2)
        return Tails(special.log_ndtr(-below), special.log_ndtr(-above))


@attrs.frozen(eq=False)
class Look:
    """Some studies after their `stages`. `scores` are the margin's, with the axes end, side, stage and study."""

    boundary: Boundary
    stages: tuple[Stage, ...]
    scores: Array

    @classmethod
    def after(cls, boundary: Boundary, stages: tuple[Stage, ...]) -> "Look":
        return cls(boundary, stages, np.stack([each.margin_scores() for each in stages], axis=2))

    def earlier(self, number: int) -> "Look":
        return Look(self.boundary, self.stages[:number], self.scores[:, :, :number])

    def only(self, rows: Index) -> "Look":
        return Look(self.boundary, tuple(each.only(rows) for each in self.stages), self.scores[..., rows])

    @property
    def number(self) -> int:
        return len(self.stages)

    @property
    def problem(self) -> Problem:
        return self.stages[0].problem

    @property
    def critical_value(self) -> float:
        return self.boundary.critical_values(self.problem.alpha)[self.number - 1]

    @property
    def statistic(self) -> Array:
        return weaker_side(self.boundary, inward(self.scores))

    @property
    def reject(self) -> Mask:
        return self.statistic > self.critical_value

    @property
    def pvalue(self) -> Array:
        pvalue = self.boundary.repeated_pvalue(self.number, self.statistic)
        # The table's last digits must not contradict the decision.
        alpha = self.problem.alpha
        return np.where(self.reject, np.minimum(pvalue, np.nextafter(alpha, 0)), np.maximum(pvalue, alpha))

    @property
    def different(self) -> Mask:
        """Each stage's p-value for lying beyond the margin adds the tails at both ends, as `minimum-effect` does."""
        pvalues = special.ndtr(-self.scores).sum(axis=0)
        above, below = -special.ndtri(pvalues.clip(1e-300, 1 - 1e-16))
        return np.maximum(self.boundary.combined(above), self.boundary.combined(below)) > self.critical_value

    @property
    def needed(self) -> Array:
        """At the last look but one: the score that the last stage needs at each end of the margin."""
        return np.array([self.boundary.needed(end, self.problem.alpha) for end in inward(self.scores)])

    def interval(self, alpha: float) -> Interval[Array]:
        """The values that neither combined score rejects (Jennison and Turnbull 2000)."""
        tail = float(special.ndtr(-self.boundary.critical_values(alpha)[self.number - 1]))
        pivot = self.stages[0].pivot if self.number == 1 else _Combined(self.boundary, self._pivots)
        return invert(pivot, self.problem.model.parameter, self._steadiest, tail)

    @property
    def estimate(self) -> Array:
        """The value that the combined scores speak for and against alike."""
        if self.number == 1:
            return self.stages[0].data.estimate
        pivot = _Combined(self.boundary, self._pivots, is_balanced=True)
        return np.asarray(invert(pivot, self.problem.model.parameter, self._steadiest, 0.5).low)

    @property
    def _pivots(self) -> tuple[Pivot, ...]:
        return tuple(each.pivot for each in self.stages)

    @property
    def _steadiest(self) -> Reduction:
        """The stage from which a search should start, since a likelihood cannot be maximised far from its data."""
        errors = np.array([each.data.standard_error for each in self.stages])
        return self.stages[int(np.where(errors > 0, errors, np.inf).mean(axis=1).argmin())].data
