"""The sizes that a search has tried, and the curve that their powers lie on."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from eqkit._errors import InputError
from eqkit._planning._answers import Power

# In standard errors: how far off the target an unfinished simulation must be to have settled its side.
_PLAINLY = 3.0
# The normal score of a power near 0.8 rises by about so much with log(n): 1.4 with one end of a margin, 2.2 with two.
_USUAL_SLOPE, _SLOPE_DOUBT = 1.9, 0.5
# How far the score may bend away from a line, by the square of the distance in log(n).
_BEND = 1.0
# The line is trusted only within this factor of a size that was tried.
_LONGEST_STRIDE = 3.0
# A size within this share of a well simulated one needs no rough look first.
_NEIGHBOURLY = 0.05
# A dear search may end at a power that is this many standard errors above the target, but at most this far.
_NEAR_ERRORS, _NEAR = 4.0, 0.012
_ROUGH_ERRORS = 1.5


class Stage(NamedTuple):
    """A figure for the power at one size. `is_dear` says that whole data sets had to be drawn for it."""

    power: Power
    is_final: bool
    is_dear: bool


class Tried:
    """`latest` holds each size's best figure so far, or its fault: samples may just be too small for the model.

    `stages_at` takes a size, and whether it needs rough figures first since nothing is known of its neighbours.
    """

    def __init__(self, stages_at: Callable[[int, bool], Iterator[Stage]], target: float) -> None:
        self.target = target
        self.latest: dict[int, Power | InputError] = {}
        self._stages_at = stages_at
        self._is_dear = False
        self._unfinished: dict[int, Iterator[Stage]] = {}

    def advance(self, size: int) -> Power | InputError:
        """Run the next stage at this size, if there is one."""
        if size in self.latest and size not in self._unfinished:
            return self.latest[size]
        stages = self._unfinished.pop(size, None) or self._stages_at(size, not self._has_neighbour(size))
        try:
            self.latest[size], is_final, self._is_dear = next(stages)
        except InputError as error:
            self.latest[size], is_final = error, True
        if not is_final:
            self._unfinished[size] = stages
        return self.latest[size]

    def power(self, size: int) -> float:
        """The final power, unless it is plainly short. -1 after a fault."""
        while size not in self.latest or not (self.is_final(size) or self.is_short(size)):
            self.advance(size)
        return self.so_far(size)

    def so_far(self, size: int) -> float:
        found = self.latest[size]
        return -1.0 if isinstance(found, InputError) else found

    def replications(self, size: int) -> int:
        return getattr(self.latest[size], "replications", 0)

    def error(self, size: int) -> float:
        """The standard error of a figure at this size, if its true power were the target."""
        return math.sqrt(self.target * (1 - self.target) / (self.replications(size) or math.inf))

    @property
    def least_error(self) -> float:
        """Among the finished simulations, or 0 if there are none."""
        return min(
            (self.error(size) for size in self.latest if self.is_final(size) and self.replications(size)), default=0
        )

    def room(self, size: int) -> float:
        """How far above the target a power may be for the search to end there, with smaller sizes untried."""
        if not self._is_dear:
            return 0.0
        room = min(_NEAR_ERRORS * self.error(size), _NEAR)
        # With few draws, no other size could be shown to be nearer than this.
        return max(room, _ROUGH_ERRORS * self.least_error)

    def _has_neighbour(self, size: int) -> bool:
        return any(abs(each - size) <= _NEIGHBOURLY * size and self.replications(each) >= 500 for each in self.latest)

    def is_final(self, size: int) -> bool:
        return size not in self._unfinished

    def is_short(self, size: int) -> bool:
        return self.so_far(size) < self.target - (0 if self.is_final(size) else _PLAINLY * self.error(size))

    def bracket(self, minimum: int) -> tuple[int, int | None]:
        """The least size known to be enough, if there is one, after the largest below it that is known to be short."""
        enough = min((size for size in self.latest if self.is_final(size) and not self.is_short(size)), default=None)
        below = (size for size in self.latest if self.is_short(size) and (enough is None or size < enough))
        return max(below, default=minimum - 1), enough

    def size_for(self, power: float, near: int) -> float:
        """From a line through the normal scores of all the powers, in which far and rough ones count for little."""
        sizes = [size for size in self.latest if self.so_far(size) >= 0]
        counts = np.array([self.replications(size) or 1e6 for size in sizes])
        powers = (np.array([self.so_far(size) for size in sizes]) * counts + 0.5) / (counts + 1)
        scores, steps = special.ndtri(powers) - special.ndtri(power), np.log(np.divide(sizes, near))
        variances = powers * (1 - powers) / counts * 2 * np.pi * np.exp(special.ndtri(powers) ** 2)
        weights = (variances + (_BEND * steps**2) ** 2) ** -0.5
        rows = np.vstack([np.column_stack([weights, weights * steps]), [0, 1 / _SLOPE_DOUBT]])
        miss, slope = np.linalg.lstsq(rows, [*weights * scores, _USUAL_SLOPE / _SLOPE_DOUBT], rcond=None)[0]
        return near * math.exp(np.clip(-miss / max(slope, 0.05), *np.log([1 / _LONGEST_STRIDE, _LONGEST_STRIDE])))
