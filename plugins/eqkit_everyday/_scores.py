"""What the score tests of two proportions share: their pivot, their caution, and the outcomes that power sums over."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeAlias

import attrs
import numpy as np

from eqkit import Counts, InputError
from eqkit.interfaces import Note, Parameter, Reduction, as_number
from eqkit.numerics import Array, Index, Mask, Tails
from eqkit_everyday._counts import (
    NOT_GIVEN,
    Further,
    Trials,
    bernoulli_samples,
    binomial_counts,
    likely_successes,
    two_samples,
)
from eqkit_everyday._unconditional import Space, Unconditional, binomial_chances

if TYPE_CHECKING:
    from eqkit_everyday._paired_proportions import Pairs

MOST_OUTCOMES = 2_000_000
LEAST_CHANCE = 1e-15
# Of a count. It then has about 4,000 likely values.
MOST_VARIANCE = 62_500

Grid: TypeAlias = tuple[Callable[[Index, Index], "TwoProportions"], Array, Array]


class Scored(Reduction, Protocol):
    """A reduction with a score statistic, which is nearly standard normal at the true value."""

    def score(self, value: Array) -> Array: ...

    def scarcity(self) -> Iterator[Note]: ...

    def spaces(self) -> list[Space]:
        """The possible outcomes of each data set, or of all."""


@attrs.frozen(eq=False)
class _ScorePivot:
    data: Scored
    parameter: Parameter

    @property
    def exact(self) -> Unconditional | None:
        with suppress(InputError):
            return Unconditional(self.data, self.parameter)
        return None

    def tails(self, value: Array) -> Tails:
        return Tails.from_score(self.data.score(value))

    def notes(self) -> Iterator[Note]:
        return self.data.scarcity()


@attrs.frozen(eq=False)
class TwoProportions:
    """The successes of two independent samples. `correction` is the variance's factor N / (N - 1)."""

    trials: tuple[Trials, Trials]
    first: Array
    second: Array
    correction: bool

    @property
    def n(self) -> tuple[Any, Any]:
        """Each is a whole number, or an array of them where the data sets differ."""
        return self.trials

    @property
    def estimate(self) -> Array:
        raise NotImplementedError

    @property
    def standard_error(self) -> Array:
        raise NotImplementedError

    @property
    def statistic(self) -> Array:
        raise NotImplementedError

    def score(self, value: Array) -> Array:
        raise NotImplementedError

    @staticmethod
    def chances_at(value: float, places: Array) -> tuple[Array, Array]:
        """Both samples' chances at that value of the parameter, at these places from 0 to 1 in their range."""
        raise NotImplementedError

    def spaces(self) -> list[Space]:
        trials = np.column_stack(np.broadcast_arrays(*self.trials)).tolist()
        return [_Independent(type(self), (first, second), self.correction) for first, second in trials]

    @property
    def inflation(self) -> Array | float:
        size = self.trials[0] + self.trials[1]
        return size / (size - 1) if self.correction else 1.0

    def scarcity(self) -> Iterator[Note]:
        size, found = self.trials[0] + self.trials[1], self.first + self.second
        yield sparse_note(
            "few successes or few failures", np.minimum(found, size - found) * np.minimum(*self.trials) / size
        )


@attrs.frozen
class _Independent:
    """A row for each first count, and a column for each second."""

    kind: type[TwoProportions]
    trials: tuple[int, int]
    correction: bool

    @property
    def heights(self) -> Index:
        return np.full(self.trials[1] + 1, self.trials[0] + 1)

    def scores(self, rows: Index, columns: Index, value: Array) -> Array:
        return self.kind(self.trials, rows.astype(float), columns.astype(float), self.correction).score(value)

    def chance_of(self, is_counted: Array, value: float, places: Array) -> Array:
        first, second = self._margins(value, places[:, None])
        return np.asarray((first @ is_counted * second).sum(axis=1))

    def chances(self, value: float, place: float) -> Array:
        return np.outer(*self._margins(value, np.array(place)))

    def _margins(self, value: float, places: Array) -> list[Array]:
        pairs = zip(self.trials, self.kind.chances_at(value, places), strict=True)
        return [binomial_chances(size, chance.clip(0, 1), np.arange(size + 1)) for size, chance in pairs]


def sparse_note(scarce: str, expected: Array) -> Note:
    where: Mask = expected < 5
    return Note(
        f"There are {scarce}, so the score test's level is only approximate. "
        'With approximation="exact" it is never above alpha.',
        where,
    )


def standardized(gap: Array, variance: Array) -> Array:
    """Data that fit a value perfectly have the score 0, even where they leave no variance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gap == 0, 0.0, gap / np.sqrt(variance))


def as_chance(name: str, value: float) -> float:
    chance = as_number(name, value)
    if not 0 <= chance <= 1:
        raise InputError(f"{name} is a chance, so it must be from 0 to 1, not {chance:g}.")
    return chance


def first_chance(formula: str, chance: float) -> float:
    # It may round to just past an end.
    if not -1e-12 <= chance <= 1 + 1e-12:
        raise InputError(f"{formula} is the first sample's chance, so it cannot be {chance:g}.")
    return min(max(chance, 0.0), 1.0)


@attrs.frozen
class IndependentSamples:
    """Reads and plans two independent samples. `chances` turns the parameter and the baseline into both chances."""

    kind: type[TwoProportions]
    chances: Callable[[float, float], tuple[float, float]]
    correction: bool

    def reduce(self, x: Array | Counts, y: Array | Counts, total: Further) -> TwoProportions:
        return self.kind(*two_samples(x, y, total), self.correction)

    def outcome_grid(self, n: tuple[int, ...], at: float, *, baseline: float) -> Grid | None:
        chances = self.chances(at, baseline)
        if max(size * chance * (1 - chance) for size, chance in zip(n, chances, strict=True)) > MOST_VARIANCE:
            return None
        (first, chances1), (second, chances2) = map(likely_successes, n, chances)
        return lambda rows, columns: self._data(n, first[rows], second[columns]), chances1, chances2

    def outcomes(self, n: tuple[int, ...], at: float, *, baseline: float) -> tuple[TwoProportions, Array] | None:
        grid = self.outcome_grid(n, at, baseline=baseline)
        if grid is None or len(grid[1]) * len(grid[2]) > MOST_OUTCOMES:
            return None
        chances = np.outer(grid[1], grid[2])
        rows, columns = np.nonzero(chances > LEAST_CHANCE)
        return grid[0](rows, columns), chances[rows, columns]

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> TwoProportions:
        return self._data(n, *binomial_counts(rng, n, size, *self.chances(at, baseline)))

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> tuple[Array, ...]:
        """The sample size n counts the trials in each sample.

        Parameters
        ----------
        baseline
            The chance of success in the second sample, between 0 and 1.
        """
        return bernoulli_samples(rng, n, size, *self.chances(at, baseline))

    def _data(self, n: tuple[int, ...], *counts: Array) -> TwoProportions:
        return self.kind((n[0], n[1]), counts[0], counts[1], self.correction)


class ScoreModel:
    """A model that leaves its data and its planning to its design."""

    __slots__ = ()

    default_approximation: ClassVar[str] = "score"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter]

    @property
    def _design(self) -> "IndependentSamples | Pairs":
        raise NotImplementedError

    def reduce(self, x: Array | Counts, y: Array | Counts, *, total: Further = NOT_GIVEN) -> Scored:
        return self._design.reduce(x, y, total)

    def score_pivot(self, data: Scored) -> _ScorePivot:
        return _ScorePivot(data, self.parameter)

    def exact_pivot(self, data: Scored) -> Unconditional:
        return Unconditional(data, self.parameter)

    @property
    def outcome_grid(self) -> Callable[..., Grid | None]:
        return self._design.outcome_grid

    @property
    def outcomes(self) -> Callable[..., tuple[Scored, Array] | None]:
        return self._design.outcomes

    @property
    def sample_reduction(self) -> Callable[..., Scored]:
        return self._design.sample_reduction

    @property
    def sample(self) -> Callable[..., tuple[Array, ...]]:
        return self._design.sample
