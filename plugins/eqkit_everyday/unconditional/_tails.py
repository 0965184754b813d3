"""The highest chance of a score at least as large as the observed one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from eqkit.interfaces import Interval
from eqkit.numerics import Array, Index, Mask, take
from eqkit_everyday.unconditional._space import Space

# Scores this close are tied.
_TIE = 1e-8
_MOST_CELLS = 1_000_000
# Fewer data sets of one design than this are summed one by one.
_LEAST_TOGETHER = 8
_NEWTON_STEPS = 6


class Nodes(NamedTuple):
    """The run of places at which the chance is worked out, from a grid that depends on the number of trials alone.

    The grid is even in the arcsine of the root, a third of a standard error apart. `last` is below `first` where the
    confidence set is empty.
    """

    steps: Array
    first: Array
    last: Array

    @classmethod
    def of(cls, space: Space, risk: float) -> Self:
        steps = np.ceil(40 + 9 * np.sqrt(space.design[:, 0]))
        if risk == 0:
            return cls(steps, 0 * steps, steps)
        low, high = space.plausible(risk)
        is_empty = (low > high) | (high < 0) | (low > 1)
        first, last = np.arcsin(np.sqrt(np.clip([low, high], 0, 1))) * steps / (np.pi / 2)
        return cls(steps, np.where(is_empty, np.inf, np.floor(first)), np.where(is_empty, -np.inf, np.ceil(last)))

    @property
    def width(self) -> Array:
        return self.last - self.first + 1

    @property
    def ends(self) -> Interval[Array]:
        return Interval(*self._places(np.column_stack([self.first, self.last])).T)

    @property
    def places(self) -> Array:
        """A row for each data set. A shorter run repeats its last place."""
        return self._places(np.minimum(self.first[:, None] + np.arange(self.width.max()), self.last[:, None]))

    def _places(self, nodes: Array) -> Array:
        return np.asarray(np.sin(nodes / self.steps[:, None] * (np.pi / 2)) ** 2)


def distinct_tables(space: Space) -> tuple[Index, Index]:
    """One data set of each table, sorted by design, and the place of each data set's table among those."""
    tables = np.column_stack([space.design, *space.observed])
    _, distinct, copies = np.unique(tables, axis=0, return_index=True, return_inverse=True)
    return distinct, copies.ravel()


def upper_tails(space: Space, risk: float) -> Array:
    """The p-value of each data set, against a parameter at or below its value."""
    distinct, copies = distinct_tables(space)
    space = take(space, distinct)
    nodes, scores = Nodes.of(space, risk), space.scores(*space.observed)
    highest = _without_a_sum(scores)
    alone = nodes.width > 0
    for alike in _of_one_design(space, alone):
        if (found := _together(take(space, alike), take(nodes, alike), scores[alike])) is not None:
            highest[alike] = found
            alone[alike] = False
    rows = np.flatnonzero(alone)
    highest[rows] = _one_by_one([take(space, rows)], take(nodes, rows)) if len(rows) else 0
    return np.asarray((highest + risk).clip(max=1.0)[copies])


def upper_tail_bound(start: Space, stop: Space, risk: float) -> Array:
    """One that holds for each value between those of two spaces.

    An outcome counts if it does at either value, and has its chance at the higher one.
    """
    early, late = Nodes.of(start, risk), Nodes.of(stop, risk)
    nodes = Nodes(late.steps, np.minimum(early.first, late.first), np.maximum(early.last, late.last))
    highest = _without_a_sum(stop.scores(*stop.observed))
    rows = np.flatnonzero(late.width > 0)
    highest[rows] = _one_by_one([take(start, rows), take(stop, rows)], take(nodes, rows)) if len(rows) else 0
    return np.asarray(highest + risk)


def _without_a_sum(scores: Array) -> Array:
    """With an empty confidence set, the data lie far to one side of the value."""
    return np.where(scores > 0, 0.0, 1.0)


def _of_one_design(space: Space, among: Mask) -> Iterator[Index]:
    """The data sets are sorted by their design."""
    rows = np.flatnonzero(among)
    changes = np.flatnonzero(np.diff(space.design[rows], axis=0).any(axis=1)) + 1
    return (alike for alike in np.split(rows, changes) if len(alike) >= _LEAST_TOGETHER)


def _one_by_one(spaces: Sequence[Space], nodes: Nodes) -> Array:
    """The chance is taken in the last of the `spaces`, of the outcomes that count in any."""
    first, last = spaces[-1].likely_columns(nodes.ends)
    highest = np.empty(len(first))
    for rows in _blocks(nodes.width, last - first + 1):
        own, some = take(nodes, rows), [take(space, rows) for space in spaces]
        columns = first[rows, None] + np.arange((last - first)[rows].max() + 1)
        limits = some[-1].likely_rows(columns, own.ends)
        starts: list[Array] = []
        for space in some:
            guess = starts[-1] if starts else space.observed[0][:, None]
            starts.append(_starts(space, columns, limits, space.scores(*space.observed), guess))
        chances = some[-1].chance_from(np.min(starts, axis=0), columns, own.places)
        highest[rows] = _highest(chances, 0 * own.first, own.width - 1)
    return highest


def _blocks(*extents: Array) -> Iterator[Index]:
    """Data sets of about one size, few enough for their chances to fit in memory."""
    cells = np.prod(extents, axis=0)
    order = np.argsort(-cells, kind="stable")
    while len(order):
        count = min(int(_MOST_CELLS // cells[order[0]]) + 1, np.count_nonzero(4 * cells[order] >= cells[order[0]]))
        yield order[:count]
        order = order[count:]


def _together(space: Space, nodes: Nodes, scores: Array) -> Array | None:
    """For data sets of one design: one running sum down the outcomes whose scores lie among theirs.

    None where they are so scattered that summing each alone is cheaper.
    """
    one = take(space, np.zeros(1, np.intp))
    every = Nodes(nodes.steps[:1], nodes.first.min(keepdims=True), nodes.last.max(keepdims=True))
    first, last = one.likely_columns(every.ends)
    alone = 20 * nodes.width @ np.ptp(space.likely_columns(nodes.ends), axis=0)
    if every.width[0] * (last - first)[0] > alone:
        return None
    columns = np.arange(first[0], last[0] + 1)[None]
    limits = one.likely_rows(columns, every.ends)
    tops = _starts(one, columns, limits, scores.max(keepdims=True) + 2 * _TIE, one.observed[0][:, None])
    bottoms = _starts(one, columns, limits, scores.min(keepdims=True), tops)
    heights = (tops - bottoms)[0].clip(min=0).astype(np.intp)
    if every.width[0] * heights.sum() > alone:
        return None
    band_columns = columns[0].repeat(heights)
    band_rows = (tops[0] - heights.cumsum()).repeat(heights) + np.arange(heights.sum())
    band_scores = one.scores(band_rows, band_columns)
    order = np.argsort(-band_scores)
    reached = np.searchsorted(-band_scores[order], _TIE - scores, side="right")
    chances = np.empty((len(scores), int(every.width[0])))
    step = _MOST_CELLS // max(len(order), 1) + 1
    for some in np.split(np.arange(chances.shape[1]), range(step, chances.shape[1], step)):
        places = every.places[:, some]
        sums = np.zeros((len(some), len(order) + 1))
        np.cumsum(one.chances(band_rows[order], band_columns[order], places), axis=1, out=sums[:, 1:])
        chances[:, some] = sums[:, reached].T
    chances += one.chance_from(tops, columns, every.places)
    return _highest(chances, nodes.first - every.first, nodes.last - every.first)


def _starts(space: Space, columns: Array, limits: Interval[Array], scores: Array, guess: Array) -> Array:
    """In each column, the first row whose score reaches the data set's own; one past the last if none does.

    The score is nearly a line down a column, so two neighbouring rows show where to look next.
    """
    owners = np.arange(len(columns)).repeat(columns.shape[1])
    first, last = (np.ravel(each) for each in limits)
    below, above = first - 1, last + 1
    tried = np.broadcast_to(guess, columns.shape).flatten()
    target, step = scores[owners] - _TIE, 0
    while len(rest := np.flatnonzero(above - below > 1)):
        upper = tried[rest].clip(below[rest] + 1, above[rest])
        rows = np.array([upper - 1, upper]).clip(first[rest], last[rest])
        both = np.tile(rest, 2)
        found = take(space, owners[both]).scores(rows.ravel(), columns.ravel()[both]).reshape(2, -1)
        is_reached = found >= target[rest]
        above[rest] = np.minimum(above[rest], np.where(is_reached, rows, np.inf).min(axis=0))
        below[rest] = np.maximum(below[rest], np.where(is_reached, -np.inf, rows).max(axis=0))
        with np.errstate(all="ignore"):
            aim = np.ceil(rows[1] + (target[rest] - found[1]) / (found[1] - found[0]))
        step += 1
        tried[rest] = np.where(np.isfinite(aim) & (step < _NEWTON_STEPS), aim, (below[rest] + above[rest] + 1) // 2)
    return np.asarray(above.reshape(columns.shape))


def _highest(chances: Array, first: Array, last: Array) -> Array:
    """The peak of each row of `chances` between two of its places, from the parabola through a local maximum."""
    places = np.arange(chances.shape[1])
    chances = np.where((places >= first[:, None]) & (places <= last[:, None]), chances, np.nan)
    before, here, after = chances[:, :-2], chances[:, 1:-1], chances[:, 2:]
    bend = 2 * here - before - after
    is_peak = (here >= before) & (here >= after) & (bend > 0)
    peaks = here + (after - before) * ((after - before) / np.where(is_peak, 8 * bend, np.nan))
    return np.asarray(np.fmax.reduce(np.hstack([chances, peaks]), axis=1))
