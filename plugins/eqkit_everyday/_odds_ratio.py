"""The model `odds-ratio`. Given the total of successes, the first count is noncentral hypergeometric."""

import math
from typing import ClassVar

import attrs
import numpy as np

from eqkit import Counts, InputError
from eqkit.interfaces import FamilyPivot, Layout, Note, Parameter, as_number
from eqkit.numerics import Array
from eqkit_everyday._counts import (
    NOT_GIVEN,
    SAMPLED_TOTALS,
    TWO_SAMPLES,
    Further,
    Trials,
    TwoCounts,
    bernoulli_samples,
    binomial_counts,
    likely_successes,
    sampled_totals,
    two_samples,
)
from eqkit_everyday._dispersion import Dispersed, excess_of_trials
from eqkit_everyday._hypergeometric import MOST_TABULATED_SD, HypergeometricFamily, conditional_sd

_DEPTH_FOR_POWER = 9.0
_SADDLEPOINT = (
    "With counts this large the exact distribution may be replaced by its saddlepoint approximation, "
    "which agrees with it to about five digits."
)


@attrs.frozen(eq=False)
class _Strata(TwoCounts):
    """Tables for a power, to which the far tails add nothing."""


@attrs.frozen(kw_only=True)
class OddsRatio(Dispersed):
    """The odds ratio of two samples of zeros and ones. The estimate is the cross-product ratio."""

    name: ClassVar[str] = "odds-ratio"
    arm_value: ClassVar[Parameter] = Parameter("chance", bounds=(0, 1))
    draws_summaries: ClassVar[bool] = True
    parameter: ClassVar[Parameter] = Parameter("odds ratio", "ratio", (0, math.inf), 1.0, "first / second")
    layout: ClassVar[Layout] = TWO_SAMPLES

    def reduce(self, x: Array | Counts, y: Array | Counts, *, total: Further = NOT_GIVEN) -> TwoCounts:
        return attrs.evolve(_odds(*two_samples(x, y, total)), excess=excess_of_trials((x, y), total))

    def textbook_pivot(self, data: TwoCounts) -> FamilyPivot:
        return FamilyPivot(self.exact_family(data))

    def exact_family(self, data: TwoCounts) -> HypergeometricFamily:
        family = HypergeometricFamily(data.n, data.first + data.second, data.first)
        return attrs.evolve(family, depth=_DEPTH_FOR_POWER) if isinstance(data, _Strata) else family

    def strata(self, n: tuple[int, ...], nodes: int, at: float, *, baseline: float) -> tuple[TwoCounts, Array]:
        totals, chances = _sampled_totals(n, at, baseline) or _likely_totals(n, at, baseline)
        tables = _odds((n[0], n[1]), np.minimum(totals, n[0]), np.maximum(totals - n[0], 0))
        return _Strata(*attrs.astuple(tables, recurse=False)), chances

    def power_approximation(self, n: tuple[int, ...], at: float, *, baseline: float) -> str | None:
        return SAMPLED_TOTALS if _sampled_totals(n, at, baseline) else None

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> TwoCounts:
        return _odds((n[0], n[1]), *binomial_counts(rng, n, size, *_chances(at, baseline)))

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> tuple[Array, ...]:
        """The first sample's odds are `at` times those of the second.

        Parameters
        ----------
        baseline
            The chance of success in the second sample, between 0 and 1.
        """
        return bernoulli_samples(rng, n, size, *_chances(at, baseline))


def _likely_totals(n: tuple[int, ...], odds_ratio: float, baseline: float) -> tuple[Array, Array]:
    (first, chances1), (second, chances2) = map(likely_successes, n, _chances(odds_ratio, baseline))
    chances = np.convolve(chances1, chances2)
    likely = np.flatnonzero(chances > 1e-14)
    return first[0] + second[0] + likely, chances[likely]


def _sampled_totals(n: tuple[int, ...], odds_ratio: float, baseline: float) -> tuple[Array, Array] | None:
    chances = np.array(_chances(odds_ratio, baseline))
    return sampled_totals(float(chances @ n), float(chances * (1 - chances) @ n))


def _chances(odds_ratio: float, baseline: float) -> tuple[float, float]:
    if as_number("baseline", baseline) in (0, 1):
        raise InputError(
            f"At a baseline of {baseline:g} there is no odds ratio. Plan with the model 'proportion-difference'."
        )
    second = as_number("baseline", baseline, above=0, below=1)
    return odds_ratio * second / (1 - second + odds_ratio * second), second


def _odds(n: tuple[Trials, Trials], first: Array, second: Array) -> TwoCounts:
    cells = np.array([first, n[0] - first, second, n[1] - second])
    # The values that are tested may have somewhat wider distributions than the estimate.
    large = Note(_SADDLEPOINT, conditional_sd(cells.T) > 0.8 * MOST_TABULATED_SD)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = cells[0] * cells[3] / (cells[1] * cells[2])
        return TwoCounts(n, first, second, ratio, ratio * np.sqrt((1 / cells).sum(axis=0)), (large,))
