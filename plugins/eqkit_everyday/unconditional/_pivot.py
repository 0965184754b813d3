"""The exact test's tails and its interval."""

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Interval, Parameter
from eqkit.numerics import Array, Tails, find_root, take
from eqkit_everyday.unconditional._space import Tabled
from eqkit_everyday.unconditional._tails import distinct_tables, upper_tail_bound, upper_tails

# On the link scale, where the parameter is as good as at its bound.
_FURTHEST = 30.0
# In standard errors.
_TOLERANCE = 1e-5


@attrs.frozen(eq=False)
class Unconditional:
    """`risk` is that of the confidence set. Exchanging the samples mirrors the linked parameter about 0."""

    data: Tabled
    parameter: Parameter
    risk: float

    @property
    def stand_in(self) -> str | None:
        return "score" if self.data.is_ample.any() else None

    def tails(self, value: Array) -> Tails:
        mirrored = 1 / np.maximum(value, 1e-300) if self.parameter.kind == "ratio" else -value
        return Tails.from_probabilities(self._upper(self.data.exchanged(), mirrored), self._upper(self.data, value))

    def inverted(self, tail: float) -> Interval[Array]:
        """A tail need not rise steadily with the value. The ends are the outermost values where it is high enough."""
        # In a large batch the same counts recur, and each table is solved once.
        space = self.data.space(self.parameter.unlink(np.zeros(1)))
        distinct, copies = distinct_tables(space)
        data = take(self.data, distinct)
        low = self._low_end(data, tail)[copies]
        high = -self._low_end(data.exchanged(), tail)[copies]
        return Interval(self.parameter.unlink(low), self.parameter.unlink(high))

    def _upper(self, data: Tabled, value: Array) -> Array:
        scores = data.score(value)
        tails = np.asarray((special.ndtr(-scores) + self.risk).clip(max=1.0))
        # A tail as large as that of a score of -1 decides nothing.
        is_wanted = ~data.is_ample & ~(data.is_planned & (scores < -1))
        if len(rows := np.flatnonzero(is_wanted)):
            tails[rows] = upper_tails(take(data.space(value), rows), self.risk)
        return tails

    def _low_end(self, data: Tabled, tail: float) -> Array:
        """On the link scale. From far outside, each stride is taken only if the tail stays too low all along it."""
        if tail <= self.risk:
            return np.full(len(data.estimate), -np.inf)
        critical = float(special.ndtri(tail))
        # By Chebyshev's inequality no larger score has a tail this high. Ample counts start at their answer.
        position = self._where_score_is(data, np.where(data.is_ample, -special.ndtri(tail - self.risk), 1 + tail**-0.5))
        is_unbounded = ~data.is_ample & (self._upper(data, self.parameter.unlink(position)) >= tail)
        stride = (self._where_score_is(data, np.array([0.5 - critical])) - position).clip(min=0.01)
        rows = np.flatnonzero(~is_unbounded & ~data.is_ample)
        while len(rows):
            some, start = take(data, rows), position[rows]
            stop = np.minimum(start + stride[rows], _FURTHEST)
            spaces = [some.space(self.parameter.unlink(each)) for each in (start, stop)]
            bound = upper_tail_bound(spaces[0], spaces[1], self.risk)
            is_clear = bound < tail
            position[rows] = np.where(is_clear, stop, start)
            # The normal score of the tail moves about as the score does, which shows how far there is still to go.
            moved = np.abs(np.subtract(*(space.scores(*space.observed) for space in spaces))) + 1e-300
            left = critical - special.ndtri(bound.clip(1e-300, 1))
            stride[rows] *= np.where(is_clear, np.minimum(0.9 * left / moved, 1.5), 1 / 3)
            rows = rows[(stride[rows] * moved > _TOLERANCE * (stop - start)) & (position[rows] < _FURTHEST)]
        return np.where(is_unbounded, -np.inf, position)

    def _where_score_is(self, data: Tabled, score: Array) -> Array:
        def shortfall(state: tuple[Tabled, Array], linked: Array) -> Array:
            return np.asarray(np.arcsinh(state[1]) - np.arcsinh(state[0].score(self.parameter.unlink(linked))))

        start = np.zeros(len(data.estimate))
        found = find_root(shortfall, (data, score), start, 0.1, limits=(-_FURTHEST, _FURTHEST))
        return found.clip(-_FURTHEST, _FURTHEST)
