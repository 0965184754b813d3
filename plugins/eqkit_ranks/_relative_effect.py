"""The model `relative-effect`, by the statistic of Brunner and Munzel (2000) with its variance at the tested value."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Interval, Layout, Note, Parameter
from eqkit.modelling import NormalGroups, per_sample
from eqkit.numerics import Array, Mask, Tails
from eqkit_ranks._placements import Placements

# The smaller sample times the estimate's distance from 0 or 1, below which the t approximation is too bold.
_LEAST_OVERLAP = 2.5
_FEW_GRADES = 4
_FURTHEST_ON_GRADES = 0.3 + 1e-9


@attrs.frozen(eq=False)
class _RelativeData:
    """The standard error is 0 only where the samples do not overlap, or all values are equal.

    `ties` is the chance that two values, one from each sample, are equal.
    """

    n: tuple[int, int]
    estimate: Array
    standard_error: Array
    df: Array
    ties: Array

    @property
    def statistic(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.estimate == 0.5, 0.0, (self.estimate - 0.5) / self.standard_error)

    def tails_with(self, error: Array, value: Array) -> Tails:
        is_bounded = self._is_degenerate
        with np.errstate(divide="ignore"):
            student = Tails.from_student((self.estimate - value) / np.where(is_bounded, 1.0, error), self.df)
        if not is_bounded.any():
            return student
        return Tails(
            np.where(is_bounded, self._log_bound(1 - self.estimate, 1 - value), student.log_lower),
            np.where(is_bounded, self._log_bound(self.estimate, value), student.log_upper),
        )

    def notes(self) -> Iterator[Note]:
        is_bounded, is_even = self._is_degenerate, self.estimate == 0.5
        instead = (
            "so there is no standard error. The p-value and the interval come instead from the greatest chance "
            "that any two distributions give such data."
        )
        yield Note(f"The samples do not overlap, {instead}", is_bounded & ~is_even)
        yield Note(f"All the values are equal, {instead}", is_bounded & is_even)

    def error_at(self, value: Array) -> Array:
        """No relative effect p has a variance above p (1 - p) / m, with m the smaller size (Birnbaum and Klose 1957).

        The estimated variance is carried to the value as a share of that bound. Little overlap says little about that
        share, so it is drawn towards 1 with the weight of one observation. Where ties are the rule, reaching the value
        takes a number of rare grades, whose binomial variance is added.
        """
        least, gap = min(self.n), np.abs(self.estimate - value)
        share = (4 * (least * self.standard_error) ** 2 + 1) / (4 * least * self.estimate * (1 - self.estimate) + 1)
        rare = self.ties**2 * gap * np.maximum(0.5 - gap, 0.125)
        return np.asarray(np.sqrt((share * value * (1 - value) + rare) / least))

    @property
    def _is_degenerate(self) -> Mask:
        return np.asarray(self.standard_error == 0)

    def _log_bound(self, score: Array, value: Array) -> Array:
        """Pair off the samples. Each pair scores 0, 1/2 or 1 with mean `value`, and independently of the others.

        So by Markov's inequality, all reach `score` with a chance of at most (value / score) ** pairs.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(value < score, min(self.n) * np.log(value / score), 0.0)


@attrs.frozen(eq=False)
class _UnderNull:
    data: _RelativeData

    def tails(self, value: Array) -> Tails:
        return self.data.tails_with(self.data.error_at(value), value)


@attrs.frozen(eq=False)
class _BrunnerMunzel:
    data: _RelativeData

    def tails(self, value: Array) -> Tails:
        return self.data.tails_with(self.data.standard_error, value)

    def notes(self) -> Iterator[Note]:
        data = self.data
        yield Note(
            "The estimate is near 0 or 1 for samples of this size. Brunner and Munzel's approximation then "
            "understates how much nearer to 1/2 the truth may be.",
            (data.standard_error > 0) & (min(data.n) * np.minimum(data.estimate, 1 - data.estimate) < _LEAST_OVERLAP),
        )


@attrs.frozen
class RelativeEffect:
    """The chance that a value of one sample exceeds one of another. It is that of the first exceeding the second, and a
    tie counts a half.

    The two samples are independent, and may differ in shape and spread. The statistic is Brunner and Munzel's t for
    a relative effect of 1/2, which means that neither sample tends to be larger. The approximation `score` takes its
    variance at the tested value, and `approximate` is their own test.
    """

    name: ClassVar[str] = "relative-effect"
    parameter: ClassVar[Parameter] = Parameter(
        "relative effect", bounds=(0.0, 1.0), neutral=0.5, units="the chance that the first is larger, ties halved"
    )
    default_approximation: ClassVar[str] = "score"
    layout: ClassVar[Layout] = Layout(samples=(2,), ordinal=True)

    _is_coarse: bool = attrs.field(default=False, init=False, eq=False, repr=False)

    def reduce(self, x: Array, y: Array) -> _RelativeData:
        n1, n2 = x.shape[1], y.shape[1]
        x, y = np.sort(x), np.sort(y)
        placements = Placements.of(x, y)
        variance, df = placements.variance()
        ties = _tied_pairs(np.sort(np.hstack([x, y]))) - _tied_pairs(x) - _tied_pairs(y)
        return _RelativeData((n1, n2), placements.first.mean(axis=1) / n2, np.sqrt(variance), df, ties / (n1 * n2))

    def score_pivot(self, data: _RelativeData) -> _UnderNull:
        return _UnderNull(data)

    def approximate_pivot(self, data: _RelativeData) -> _BrunnerMunzel:
        return _BrunnerMunzel(data)

    def for_data(self, *samples: Array) -> "RelativeEffect":
        model = attrs.evolve(self)
        pooled = np.concatenate([each[0] for each in samples])
        object.__setattr__(model, "_is_coarse", len(np.unique(pooled)) <= min(_FEW_GRADES, len(pooled) // 2))
        return model

    def margin_doubts(self, margin: Interval[float]) -> Iterator[str]:
        if self._is_coarse and any(_FURTHEST_ON_GRADES < abs(end - 0.5) < 0.5 for end in margin):
            yield "With so few grades, a limit outside 0.2 to 0.8 takes the test's level from 5% to as much as 8%."

    def from_arms(
        self, means: tuple[float, ...], n: tuple[int, ...], nuisance: Mapping[str, Any]
    ) -> tuple[float, Mapping[str, Any]]:
        sds = per_sample("sd", nuisance.get("sd"), n)
        return float(special.ndtr((means[0] - means[1]) / math.hypot(*sds))), nuisance

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float | tuple[float, float] = 1.0,
    ) -> tuple[Array, ...]:
        """Draws normal samples whose means differ by as much as gives the relative effect `at`.

        Parameters
        ----------
        sd
            The standard deviation of each sample. Only their ratio matters.
        """
        sds = per_sample("sd", sd, n)
        return NormalGroups(n, sds).sample(rng, size, float(special.ndtri(at)) * math.hypot(*sds))


def _tied_pairs(ordered: Array) -> Array:
    """Each value ties with those since the last change."""
    places = np.arange(ordered.shape[1])
    starts = np.maximum.accumulate(np.where(np.diff(ordered, prepend=np.nan) == 0, 0, places), axis=1)
    return np.asarray((places - starts).sum(axis=1), float)
