"""The size of a last stage: the least at which it has a given chance to complete the claim."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from eqkit._errors import InputError, unknown
from eqkit._procedures.stages._combination import Stage, scores_at
from eqkit.interfaces import PivotTraits, Problem, as_count, as_number
from eqkit.modelling import LinkedStudentData, StudentData
from eqkit.numerics import Array, Index, Mask, gauss_legendre, student_upper_quantile, take

_LARGEST = 10**7
# Student's t on so many degrees of freedom is normal, for any purpose here.
_NORMAL = 1e10
# The normal tail of a larger score underflows.
_LARGEST_SCORE = 37.0
# The exact power has a row of nodes for each study, so it takes this many at a time.
_CHUNK = 20_000


class Rule(NamedTuple):
    """How to size the last stage, whose groups are equal."""

    power: float
    at: Any
    least: int
    most: int | None

    @classmethod
    def checked(cls, given: Any) -> "Rule":
        if not isinstance(given, Mapping) or "at" not in given:
            raise InputError("resize= takes the arguments of next_size, as in resize=dict(power=0.8, at=0, most=100).")
        if strangers := [name for name in given if name not in cls._fields]:
            raise InputError(unknown("argument of next_size:", strangers[0], cls._fields))
        power = as_number("power", given.get("power", 0.8), above=0, below=1)
        least = as_count("least", given.get("least", 2), minimum=2)
        most = None if given.get("most") is None else as_count("most", given["most"], minimum=least)
        return cls(power, given["at"], least, most)

    def truth_for(self, part: str) -> Any:
        if not isinstance(self.at, Mapping):
            return self.at
        if part not in self.at:
            raise InputError(f"at= must be one number, or a dict with one for each part, not {self.at!r}.")
        return self.at[part]


class Prospect(NamedTuple):
    """One test in a last stage of size m, whose linked estimate has the variance `variance` / m.

    Its standard error has ``df_gain * m - df_loss`` degrees of freedom. `room` and `needed` have a column for each end
    of the margin: the distance to it from the assumed truth, and the score that the stage must pass there.
    """

    variance: Array
    df_gain: Array
    df_loss: Array
    room: Array
    needed: Array

    def power(self, m: Index) -> Array:
        """That of two one-sided t tests at their own levels: a normal chance, averaged over the estimated error."""
        df = self._df(m)[:, None]
        room = self.room * np.sqrt(m / self.variance)[:, None]
        t = np.sign(self.needed) * student_upper_quantile(special.ndtr(-np.abs(self.needed)), df)
        # s is the estimated error over the true one. Past `stop` one test must fail, or the two cannot both reject.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ends = np.column_stack([(room + 8) / t, room.sum(axis=1) / t.sum(axis=1)])
        start = np.sqrt(2 * special.gammaincinv(df / 2, 1e-12) / df)
        furthest = np.sqrt(2 * special.gammainccinv(df / 2, 1e-12) / df)
        stop = np.where(ends > 0, ends, np.inf).min(axis=1, keepdims=True).clip(start, furthest)
        nodes, weights = gauss_legendre(48)

        def density(s: Array) -> Array:
            return np.asarray(np.exp((df - 1) * np.log(s) - df * (s - 1) * (s + 1) / 2))

        s = start + (stop - start) * nodes
        both = special.ndtr(room[:, :1] - t[:, :1] * s) - special.ndtr(t[:, 1:] * s - room[:, 1:])
        whole = (furthest - start) * density(start + (furthest - start) * nodes) @ weights
        return np.asarray((((stop - start) * density(s) * both) @ weights / whole).clip(0, 1))

    def rough_power(self, m: Index) -> tuple[Array, Array]:
        """A quick approximation, and a bound on its error. It takes s as normal (Johnson and Welch 1940)."""
        df = self._df(m)
        room = self.room.T * np.sqrt(m / self.variance)
        z = self.needed.T
        square = z * z
        # Fisher's (1925) series for a quantile of t.
        t = z * (1 + (square + 1 + ((5 * square + 16) * square + 3) / (24 * df)) / (4 * df))
        passes = special.ndtr((room - t * (1 - 0.25 / df)) / np.sqrt(1 + t * t / (2 * df)))
        # Each term that was left out is of the order 1 / df^2. The factor is twice what a wide search needed.
        errors = 0.02 * (2 + square) ** 2 / df**2 * (1 + 4 * square / df)
        # Adding the two chances also overlooks that both tests fail, which needs a large s. Chernoff's bound caps that.
        excess = (room.sum(axis=0) / np.maximum(t.sum(axis=0), 1e-9) - 1).clip(0, 40)
        return (passes.sum(axis=0) - 1).clip(min=0), errors.sum(axis=0) + np.exp(-df * excess * excess / 2)

    def _df(self, m: Index) -> Array:
        return np.asarray((self.df_gain * m - self.df_loss).clip(1, _NORMAL))


LAW_SIZE = 5
"""The number of rows that `law` gives."""


def prospect(problem: Problem, at: Any, laws: Array, needed: Array, is_open: Mask) -> Prospect:
    """From the `laws` of the stages so far, whose variances are pooled. Only a study that `is_open` needs anything."""
    variances, gains, losses, weights, extents = laws.swapaxes(0, 1)
    room = _room(problem, at) - extents.mean(axis=0)[:, None] / 2
    return Prospect(
        np.average(variances, axis=0, weights=weights),
        gains[-1],
        losses[-1],
        np.where(is_open[:, None], room, np.inf),
        np.where(is_open[:, None], needed.T.clip(-_LARGEST_SCORE, _LARGEST_SCORE), 0.0),
    )


def _room(problem: Problem, at: Any) -> Array:
    parameter = problem.model.parameter
    low, high = problem.margin
    truth = parameter.check("at", at)
    if not low < truth < high:
        raise InputError(
            f"The last stage is sized for a true value inside the margin ({low:g}, {high:g}), not {truth:g}."
        )
    return np.diff(parameter.link(np.clip([low, truth, high], *parameter.bounds)))


def law(stage: Stage, sizes: Sequence[Any], at: Any) -> Array:
    """What one stage, whose groups had these `sizes`, says of a further one.

    Its rows are the first three fields of a `Prospect`, the stage's weight in a pool, and the extent of a range.
    """
    _room(stage.problem, at)
    student = stage.pivot.linked if isinstance(stage.pivot, LinkedStudentData) else stage.pivot
    # The variance of a comparison goes with the sum of 1 / n over its groups.
    scale = len(sizes) / sum(1 / each for each in sizes)
    subjects = sum(sizes)
    figures: tuple[Any, ...]
    if isinstance(student, StudentData):
        df = np.minimum(student.df, _NORMAL)
        # An exact t test gains a whole number of df with each subject. Welch's gains them in proportion.
        is_exact = (student.stand_in is None) & (df >= subjects / 2)
        loss = np.where(is_exact, np.ceil(df / subjects) * subjects - df, len(sizes))
        figures = (scale * student.standard_error**2, (df + loss) * len(sizes) / subjects, loss, df)
    else:
        figures = (scale * _linked_error(stage, at) ** 2, 0.0, -_NORMAL, subjects)
    *rows, _ = np.broadcast_arrays(*figures, PivotTraits.of(stage.pivot).extent, stage.data.estimate)
    return np.array(rows, float)


def _linked_error(stage: Stage, at: float) -> Array:
    """The standard error on the link scale."""
    problem, data, pivot = stage
    parameter = problem.model.parameter
    with np.errstate(all="ignore"):
        centre = parameter.link(data.estimate)
        error = data.standard_error * parameter.link_slope(data.estimate)
    is_usable = np.isfinite(error) & (error > 0)
    extent = PivotTraits.of(pivot).extent
    # A robust test or a range has a wider error than the reduction's, and a count of 0 has none. The test's own scores
    # show it then, since they change by 1 in a standard error.
    rows = np.flatnonzero(~is_usable | problem.uses("robust") | (extent != 0))
    if len(rows):
        centre = np.where(np.isfinite(centre), centre, parameter.link(np.array(at)))
        step = np.where(is_usable, error, 0.5)
        rises = []
        for side, sign in enumerate((-1, 1)):
            values = (parameter.unlink(centre + sign * (extent / 2 + steps * step))[rows] for steps in (0.5, 2.5))
            near, far = (scores_at(take(pivot, rows), each)[side] for each in values)
            rises.append(np.maximum(far - near, 0.0))
        slopes = np.sum(rises, axis=0) / np.maximum(np.count_nonzero(rises, axis=0), 1) / (2 * step[rows])
        error = np.array(error)
        error[rows] = 1 / np.maximum(slopes, 1e-100)
    return np.asarray(error)


def _joint_power(prospects: Sequence[Prospect], m: Index) -> Array:
    """The parts are taken as independent. If they go together, as AUC and Cmax do, the true chance is mostly higher."""
    chunks = np.array_split(np.arange(len(m)), len(m) // _CHUNK + 1)
    return np.concatenate([np.prod([take(each, rows).power(m[rows]) for each in prospects], axis=0) for rows in chunks])


def last_sizes(prospects: Sequence[Prospect], rule: Rule) -> Index:
    """For each study, the size of each group that the rule asks for."""

    def reaches(rows: Index, m: Index) -> Mask:
        some = [take(each, rows) for each in prospects]
        rough, errors = zip(*(each.rough_power(m) for each in some), strict=True)
        power = np.prod(rough, axis=0)
        # A simulation sizes very many studies, so the quadrature is kept for those in doubt.
        if len(close := np.flatnonzero(np.abs(power - rule.power) <= np.sum(errors, axis=0))):
            power[close] = _joint_power([take(each, close) for each in some], m[close])
        return np.asarray(power >= rule.power)

    # The stage must be large enough to have a degree of freedom.
    fewest = max(np.max((each.df_loss + 1) / np.maximum(each.df_gain, 1e-9)) for each in prospects)
    least = int(np.ceil(max(rule.least, fewest - 1e-9)))
    most = _LARGEST if rule.most is None else max(rule.most, least)
    # The size for a z test at the harder end alone is a little too small.
    with np.errstate(divide="ignore"):
        ratios = [
            (each.needed + special.ndtri(rule.power)).clip(min=1e-9) / each.room.clip(min=0) for each in prospects
        ]
    guess = np.max(
        [each.variance * ratio.max(axis=1) ** 2 for each, ratio in zip(prospects, ratios, strict=True)], axis=0
    )
    sizes = _least_size(reaches, np.ceil(guess + 1).clip(least, most).astype(np.intp), least, most)
    if rule.most is None and sizes.max() == most:
        raise InputError(f"No last stage of up to {most:,} has a power of {rule.power:g}. Limit it with most=.")
    return sizes


def _least_size(reaches: Callable[[Index, Index], Mask], start: Index, least: int, most: int) -> Index:
    """For each entry of `start`, the least size for which ``reaches(entries, sizes)`` holds, or else `most`.

    Strides double from the start until they pass that size, and bisection does the rest.
    """
    too_small = np.full(len(start), least - 1)
    enough = np.full(len(start), most + 1)
    rows = np.arange(len(start))
    size = start
    stride = 1 + start // 30
    while len(rows):
        is_enough = reaches(rows, size)
        enough[rows[is_enough]] = size[is_enough]
        too_small[rows[~is_enough]] = size[~is_enough]
        gap = enough[rows] - too_small[rows]
        size = size + np.where(is_enough, -1, 1) * np.minimum(stride, gap // 2)
        rows, size, stride = rows[gap > 1], size[gap > 1], 2 * stride[gap > 1]
    return np.asarray(np.minimum(enough, most))
