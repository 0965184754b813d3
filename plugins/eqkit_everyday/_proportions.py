"""The model `proportion-difference`, with the score of Miettinen and Nurminen (1985)."""

from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import Layout, Parameter
from eqkit.numerics import Array, find_root, take
from eqkit_everyday._paired_proportions import PAIRS, Pairs
from eqkit_everyday._score_model import TWO_SAMPLES_IN_STRATA, ScoreModel
from eqkit_everyday._scores import IndependentSamples, TwoProportions, as_chance, first_chance

_RARE = 0.01
# At a difference of 1 itself, the chances have no room to be searched.
_NEARLY_ONE = 1 - 2**-53


@attrs.frozen(eq=False)
class _Proportions(TwoProportions):
    neutral: ClassVar[float] = 0.0

    @property
    def estimate(self) -> Array:
        return self.first / self.trials[0] - self.second / self.trials[1]

    @property
    def standard_error(self) -> Array:
        p1, p2 = self.first / self.trials[0], self.second / self.trials[1]
        return np.sqrt(p1 * (1 - p1) / self.trials[0] + p2 * (1 - p2) / self.trials[1])

    @staticmethod
    def chances_at(value: Array, places: Array) -> tuple[Array, Array]:
        used = (1 - np.abs(value)) * places
        return np.maximum(value, 0) + used, np.maximum(-value, 0) + used

    @staticmethod
    def multipliers(value: Array) -> tuple[Array, Array]:
        return np.ones(1), np.ones(1)

    def change_for_gap(self) -> Array:
        return np.ones(1)

    def gap_and_variance(self, value: Array) -> tuple[Array, Array]:
        delta = np.broadcast_arrays(self.first, self.second, value)[2]
        p1, q1, p2, q2 = chances = np.array(self._by_the_cubic(delta))
        # The cubic formula loses rare events to rounding, so their chances are searched for.
        if len(rare := np.flatnonzero(~(chances.min(axis=0) > _RARE))):
            chances[:, rare] = take(self, rare)._by_search(delta[rare].clip(-_NEARLY_ONE, _NEARLY_ONE))
        variance = p1 * q1 / self.trials[0] + p2 * q2 / self.trials[1]
        return self.estimate - delta, self.inflation * variance

    @np.errstate(all="ignore")
    def _by_the_cubic(self, delta: Array) -> tuple[Array, ...]:
        """The likeliest chances whose difference is `delta`, and their complements (Farrington and Manning 1990)."""
        ratio = self.trials[1] / self.trials[0]
        first = self.first / self.trials[0]
        both = first + self.second / self.trials[0]
        # The first chance p solves p^3 + 3 b p^2 + c p + d = 0.
        b = -(1 + ratio + both + delta * (ratio + 2)) / (3 + 3 * ratio)
        c = (delta**2 + delta * (2 * first + ratio + 1) + both) / (1 + ratio)
        d = -first * delta * (1 + delta) / (1 + ratio)
        u = np.sqrt(b * b - c / 3)
        v = b * b * b - b * c / 2 + d / 2
        p1 = 2 * u * np.cos((np.pi + np.arccos(v / (u * u * u))) / 3) - b
        return p1, 1 - p1, p1 - delta, 1 - p1 + delta

    def _by_search(self, delta: Array) -> tuple[Array, ...]:
        pooled = (self.first + self.second + 0.5) / (self.trials[0] + self.trials[1] + 1)
        start = special.logit(pooled) + 0 * delta
        return _constrained(delta, find_root(_imbalance, (self, delta), start, 1.0, limits=(-60, 60), tolerance=1e-10))


def _imbalance(state: tuple[_Proportions, Array], logit: Array) -> Array:
    """The log of the failures' pull on the likelihood over the successes'."""
    data, delta = state
    (n1, n2), first, second = data.trials, data.first, data.second
    p1, q1, p2, q2 = _constrained(delta, logit)
    return np.log(((n1 - first) / q1 + (n2 - second) / q2) / (first / p1 + second / p2))


def _constrained(delta: Array, logit: Array) -> tuple[Array, Array, Array, Array]:
    """Both chances and their complements, at a place in the range that a difference of delta leaves."""
    room, rise, fall = 1 - np.abs(delta), np.maximum(delta, 0), np.maximum(-delta, 0)
    used, left = room * special.expit(logit), room * special.expit(-logit)
    return rise + used, fall + left, fall + used, rise + left


@attrs.frozen(kw_only=True)
class ProportionDifference(ScoreModel):
    """The difference of two chances of success. The samples may be independent, in strata or paired.

    For pairs, a plan takes `discordant` in place of `baseline`. That is the chance that the two outcomes of a pair
    differ.

    Parameters
    ----------
    correction
        For the score test, this multiplies the variance by N / (N - 1), where N counts the trials of both samples, or
        the pairs. Without it the test is that of Farrington and Manning (1990), or for pairs that of Tango (1998).
    paired
        Each subject gave one outcome to each sample.
    """

    name: ClassVar[str] = "proportion-difference"
    parameter: ClassVar[Parameter] = Parameter(
        "difference of proportions", "difference", (-1, 1), 0.0, "first - second; 0.1 is ten points"
    )
    attainable_bounds: ClassVar[tuple[float, ...]] = (-1.0, 1.0)

    correction: bool = True
    paired: bool = False

    @property
    def layout(self) -> Layout:
        return PAIRS if self.paired else TWO_SAMPLES_IN_STRATA

    @property
    def _design(self) -> IndependentSamples | Pairs:
        return Pairs(self.correction) if self.paired else self._independent

    @property
    def _independent(self) -> IndependentSamples:
        return IndependentSamples(_Proportions, _chances, self.correction)


def _chances(difference: float, baseline: float) -> tuple[float, float]:
    second = as_chance("baseline", baseline)
    return first_chance("baseline + at", second + difference), second
