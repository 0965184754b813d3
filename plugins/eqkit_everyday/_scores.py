"""What the score tests of two proportions share: their pivot, their caution, and the outcomes that power sums over."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import attrs
import numpy as np

from eqkit import Counts, InputError
from eqkit.interfaces import Note, Reduction, Table, as_number
from eqkit.modelling import ExcessVariance
from eqkit.modelling.regression import planned_strata
from eqkit.numerics import Array, Index, Mask, Tails
from eqkit_everyday._counts import Further, Trials, bernoulli_samples, binomial_counts, likely_successes, two_samples
from eqkit_everyday._dispersion import excess_of_trials
from eqkit_everyday.unconditional._independent import IndependentSpace
from eqkit_everyday.unconditional._space import Tabled

MOST_OUTCOMES = 2_000_000
# A power of two, so that dividing by it is exact.
MOST_PLANNED_STRATA = 2**30
_LEAST_CHANCE = 1e-15
# Of a count. It then has about 4,000 likely values.
MOST_VARIANCE = 62_500
# From this variance of the counts on, the score test's level is within 0.005 points of alpha, and it stands in.
_AMPLE_VARIANCE = 1e6
# The same for plans, which need the power only to about 0.005.
_AMPLE_IN_PLANS = 625.0

Grid: TypeAlias = tuple[Callable[[Index, Index], "Scored"], Array, Array]


class HasScores(Reduction, Protocol):
    """A reduction with a score statistic, which is nearly standard normal at the true value."""

    def score(self, value: Array) -> Array: ...

    def scarcity(self) -> Iterator[Note]: ...


class Scored(HasScores, Tabled, Protocol):
    """One whose possible outcomes can also be listed."""


@attrs.frozen(eq=False)
class ScorePivot:
    data: HasScores

    def tails(self, value: Array) -> Tails:
        return Tails.from_score(self.data.score(value))

    def notes(self) -> Iterator[Note]:
        return self.data.scarcity()


@attrs.frozen(eq=False)
class TwoProportions:
    """The successes of two independent samples. `correction` is the variance's factor N / (N - 1)."""

    neutral: ClassVar[float]

    trials: tuple[Trials, Trials]
    first: Array
    second: Array
    correction: bool
    excess: ExcessVariance | None = None
    is_planned: bool = False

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
        """The score for no effect."""
        return self.score(np.array([self.neutral]))

    def score(self, value: Array) -> Array:
        return standardized(*self.gap_and_variance(value))

    def gap_and_variance(self, value: Array) -> tuple[Array, Array]:
        """How far the proportions are from that value, and the variance of that at the likeliest chances there."""
        raise NotImplementedError

    @staticmethod
    def multipliers(value: Array) -> tuple[Array, Array]:
        """Those of the two proportions in the gap."""
        raise NotImplementedError

    def change_for_gap(self) -> Array:
        """How far the value must move from the estimate, for each unit of the gap."""
        raise NotImplementedError

    @staticmethod
    def chances_at(value: Array, places: Array) -> tuple[Array, Array]:
        """Both samples' chances at that value of the parameter, at these places from 0 to 1 in their range."""
        raise NotImplementedError

    @property
    def is_ample(self) -> Mask:
        first = self.first * (1 - self.first / self.trials[0])
        second = self.second * (1 - self.second / self.trials[1])
        return is_ample(np.minimum(first, second), self.is_planned)

    def space(self, value: Array) -> IndependentSpace:
        return IndependentSpace.of(self, value)

    def exchanged(self) -> Self:
        return attrs.evolve(self, trials=self.trials[::-1], first=self.second, second=self.first)

    @property
    def inflation(self) -> Array | float:
        size = self.trials[0] + self.trials[1]
        return size / (size - 1) if self.correction else 1.0

    def notes(self) -> Iterator[Note]:
        yield from ()

    def scarcity(self) -> Iterator[Note]:
        size, found = self.trials[0] + self.trials[1], self.first + self.second
        yield sparse_note(
            "few successes or few failures", np.minimum(found, size - found) * np.minimum(*self.trials) / size
        )


def listed(grid: Grid | None) -> tuple[Scored, Array] | None:
    """The likely outcomes on a grid, and their chances."""
    if grid is None:
        return None
    data_at, of_first, of_second = grid
    if of_first.shape[-1] * len(of_second) > MOST_OUTCOMES:
        return None
    chances = of_first * of_second[:, None]
    columns, rows = np.nonzero(chances > _LEAST_CHANCE)
    return data_at(rows, columns), chances[columns, rows]


def is_ample(variance: Array, is_planned: bool) -> Mask:
    return variance > (_AMPLE_IN_PLANS if is_planned else _AMPLE_VARIANCE)


def shortcut_in_words(variance: float) -> str | None:
    """For a plan whose counts have this variance, which some of their likely values may exceed."""
    may_be_ample = variance + 5 * variance**0.5 > _AMPLE_IN_PLANS
    return "the score test's power, which is within about 0.005 of the exact test's here" if may_be_ample else None


def sparse_note(scarce: str, expected: Array, *, is_exact: bool = True) -> Note:
    """`is_exact` says whether the default test is."""
    where: Mask = expected < 5
    default = "That of the default test is never above alpha." if is_exact else "The default test allows for that."
    return Note(f"There are {scarce}, so the score test's level is only approximate. {default}", where)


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
        return self.kind(*two_samples(x, y, total), self.correction, excess_of_trials((x, y), total))

    def outcome_grid(self, n: tuple[int, ...], at: float, *, baseline: float, **_: None) -> Grid | None:
        chances = self.chances(at, baseline)
        if max(size * chance * (1 - chance) for size, chance in zip(n, chances, strict=True)) > MOST_VARIANCE:
            return None
        (first, chances1), (second, chances2) = map(likely_successes, n, chances)
        return lambda rows, columns: self._data(n, first[rows], second[columns]), chances1, chances2

    def outcomes(self, n: tuple[int, ...], at: float, *, baseline: float, **_: None) -> tuple[Scored, Array] | None:
        return listed(self.outcome_grid(n, at, baseline=baseline))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float, **_: None
    ) -> TwoProportions:
        return self._data(n, *binomial_counts(rng, n, size, *self.chances(at, baseline)))

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        baseline: float | tuple[float, ...],
        stratum_shares: tuple[float, ...] | None = None,
    ) -> tuple[Array | Table, ...]:
        """The sample size n counts the trials in each sample.

        Parameters
        ----------
        baseline
            The chance of success in the second sample, between 0 and 1. With strata, each may have its own.
        stratum_shares
            The relative size of each stratum, for a study that will be analysed with `strata=`.
        """
        sizes, chances = self.planned(n, at, baseline, stratum_shares)
        if stratum_shares is None:
            return bernoulli_samples(rng, n, size, *chances[:, 0])
        samples = []
        for own_sizes, own_chances in zip(sizes, chances, strict=True):
            strata = np.repeat(np.arange(len(own_sizes)), own_sizes if size else 0)
            outcomes = rng.random((size, len(strata))) < own_chances[strata]
            # As a fraction the stratum leaves the rows in the order of their outcomes, by which plans correlate them.
            samples.append(Table(np.dstack(np.broadcast_arrays(outcomes, strata / MOST_PLANNED_STRATA))))
        return tuple(samples)

    def planned(self, n: tuple[int, ...], at: float, baseline: Any, stratum_shares: Any) -> tuple[Index, Array]:
        """The trials and the chance of each sample in each stratum."""
        sizes, baselines = planned_strata(n, stratum_shares, baseline)
        return sizes, np.transpose([self.chances(at, each) for each in baselines])

    def _data(self, n: tuple[int, ...], *counts: Array) -> TwoProportions:
        return self.kind((n[0], n[1]), counts[0], counts[1], self.correction, is_planned=True)

    def power_approximation(self, n: tuple[int, ...], at: float, *, baseline: float, **_: None) -> str | None:
        chances = self.chances(at, baseline)
        return shortcut_in_words(min(size * chance * (1 - chance) for size, chance in zip(n, chances, strict=True)))
