"""The models `binomial` and `poisson-ratio`. Given the total, the first of two Poisson counts is binomial."""

import math
from functools import partial
from typing import ClassVar, Self

import attrs
import numpy as np
from scipy import special

from eqkit import Counts
from eqkit.interfaces import FamilyPivot, Layout, Parameter, as_number
from eqkit.modelling import ExcessVariance, limited_df, shape_draws
from eqkit.numerics import Array, Tails
from eqkit_everyday._counts import (
    EXPOSURE,
    NOT_GIVEN,
    SAMPLED_TOTALS,
    TOTAL,
    Further,
    TwoCounts,
    bernoulli_samples,
    binomial_counts,
    binomial_tails,
    check_size,
    events,
    likely_counts,
    sampled_totals,
    spread_over_cells,
    successes,
)
from eqkit_everyday._dispersion import Dispersed, excess_of_events, excess_of_trials

# A simulation draws every row of samples up to this size.
_MOST_ROWS_DRAWN = 40


@attrs.frozen(eq=False)
class _BinomialFamily:
    """The parameter is the chance of success or, given `exposures`, the ratio of two rates."""

    is_lattice: ClassVar[bool] = True

    trials: Array
    observed: Array
    exposures: tuple[Array | float, Array | float] | None = None

    def statistic(self, position: Array) -> Array:
        return position

    def distribution(self, value: Array) -> "_Binomial":
        if self.exposures is None:
            return _Binomial(self.trials, value, 1 - value)
        log_odds = np.log(value) + np.log(self.exposures[0] / self.exposures[1])
        return _Binomial(self.trials, special.expit(log_odds), special.expit(-log_odds))


@attrs.frozen(eq=False)
class _Binomial:
    trials: Array
    chance: Array
    complement: Array

    @property
    def centre(self) -> Array:
        return self.trials * self.chance

    @property
    def spread(self) -> Array:
        return np.sqrt(self.centre * self.complement + 1 / 12)

    def tails(self, position: Array) -> Tails:
        return spread_over_cells(position, lambda k: binomial_tails(k, self.trials, self.chance, self.complement))


@attrs.frozen(eq=False)
class _Successes:
    n: int
    statistic: Array
    excess: ExcessVariance | None = None

    @property
    def estimate(self) -> Array:
        return self.statistic / self.n

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.estimate * (1 - self.estimate) / self.n)


@attrs.frozen(kw_only=True)
class Binomial(Dispersed):
    """The chance of success in one sample of zeros and ones. The statistic is the number of successes."""

    name: ClassVar[str] = "binomial"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter("proportion", "other", (0, 1), units="from 0 to 1")
    layout: ClassVar[Layout] = Layout(summaries=(Counts,), minimum=1, binary=True, columns=(TOTAL,))
    attainable_bounds: ClassVar[tuple[float, ...]] = (0.0, 1.0)

    def reduce(self, sample: Array | Counts, *, total: Further = NOT_GIVEN) -> _Successes:
        count, trials = successes(sample, total[0])
        return _Successes(int(trials), count, excess_of_trials([sample], total))

    def textbook_pivot(self, data: _Successes) -> FamilyPivot:
        return FamilyPivot(self.exact_family(data))

    def exact_family(self, data: _Successes) -> _BinomialFamily:
        return _BinomialFamily(np.array([float(data.n)]), data.statistic)

    def data_at(self, n: tuple[int, ...], position: Array) -> _Successes:
        return _Successes(n[0], position)

    def sample(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> tuple[Array, ...]:
        return bernoulli_samples(rng, n, size, at)

    def sample_reduction(self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float) -> _Successes:
        return _Successes(n[0], binomial_counts(rng, n, size, at)[0])


@attrs.frozen(kw_only=True)
class PoissonRatio(Dispersed):
    """The ratio of two Poisson rates. Give counts in units of equal exposure, or Counts(events, exposure)."""

    name: ClassVar[str] = "poisson-ratio"
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter("ratio of rates", "ratio", (0, math.inf), 1.0, "first / second")
    layout: ClassVar[Layout] = Layout(samples=(2,), summaries=(Counts,), minimum=1, columns=(EXPOSURE,))
    counted_as: ClassVar[str] = "units of exposure"

    @property
    def default_approximation(self) -> str | None:
        return None if self.dispersion == "fixed" else "robust"

    def for_column(self, name: str) -> Self:
        """Counts have a dispersion with or without their exposures."""
        return self

    def reduce(self, x: Array | Counts, y: Array | Counts, *, exposure: Further = NOT_GIVEN) -> TwoCounts:
        (first, exposure1), (second, exposure2) = events(x, exposure[0]), events(y, exposure[1])
        data = _rates((exposure1, exposure2), *np.broadcast_arrays(first, second))
        return data if self.dispersion == "fixed" else attrs.evolve(data, excess=excess_of_events((x, y), exposure))

    def textbook_pivot(self, data: TwoCounts) -> FamilyPivot:
        return FamilyPivot(self.exact_family(data))

    def exact_family(self, data: TwoCounts) -> _BinomialFamily:
        return _BinomialFamily(data.first + data.second, data.first, data.n)

    def strata(self, n: tuple[int, ...], nodes: int, at: float, *, baseline: float) -> tuple[TwoCounts, Array]:
        mean = sum(_means(n, at, baseline))
        totals, chances = sampled_totals(mean, mean) or likely_counts(
            mean, math.inf, lambda k: special.gammaincc(k + 1, mean)
        )
        return _rates((n[0], n[1]), totals, np.zeros_like(totals)), chances

    def power_approximation(self, n: tuple[int, ...], at: float, *, baseline: float) -> str | None:
        mean = sum(_means(n, at, baseline))
        return SAMPLED_TOTALS if sampled_totals(mean, mean) else None

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> TwoCounts:
        """The rows' dispersion is all but independent of their totals."""
        data = _rates((n[0], n[1]), *(rng.poisson(mean, size).astype(float) for mean in _means(n, at, baseline)))
        if self.dispersion == "fixed" or min(n) < 2:
            return data
        if sum(n) <= _MOST_ROWS_DRAWN:
            return self.reduce(*self.sample(rng, n, size, at, baseline=baseline))
        dispersions = [
            shape_draws(partial(_dispersions, rng, rate), rows, size, 1.0)
            for rate, rows in zip(_means((1, 1), at, baseline), n, strict=True)
        ]
        shares = [dispersion / rows / (1 / n[0] + 1 / n[1]) for dispersion, rows in zip(dispersions, n, strict=True)]
        factor = shares[0] + shares[1]
        df = factor**2 / (shares[0] ** 2 / (n[0] - 1) + shares[1] ** 2 / (n[1] - 1))
        return attrs.evolve(data, excess=ExcessVariance(factor, limited_df(df, np.array([n]) - 1.0)))

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> tuple[Array, ...]:
        """The sample size n counts units of exposure.

        Parameters
        ----------
        baseline
            The second sample's rate of events for each unit of exposure.
        """
        rates = _means((1, 1), at, baseline)
        return tuple(rng.poisson(rate, (size, count)).astype(float) for rate, count in zip(rates, n, strict=True))


def _dispersions(rng: np.random.Generator, rate: float, count: int, rows: int) -> Array:
    """Pearson's, of so many Poisson samples. One without events shows none."""
    counts = rng.poisson(rate, (count, rows))
    means = counts.mean(axis=1)
    return np.asarray(np.divide(counts.var(axis=1, ddof=1), means, out=np.ones(count), where=means > 0).clip(min=1e-9))


def _means(n: tuple[int, ...], ratio: float, baseline: float) -> tuple[float, float]:
    rate = as_number("baseline", baseline, above=0)
    means = ratio * rate * n[0], rate * n[1]
    check_size(max(means))
    return means


def _rates(exposures: tuple[Array | float, Array | float], first: Array, second: Array) -> TwoCounts:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = first / second * (exposures[1] / exposures[0])
        return TwoCounts(exposures, first, second, ratio, ratio * np.sqrt(1 / first + 1 / second))
