"""The model `risk-ratio`, with the score of Miettinen and Nurminen (1985)."""

import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Layout, Note, Parameter
from eqkit.numerics import Array
from eqkit_everyday._counts import undefined_ratio_note
from eqkit_everyday._score_model import TWO_SAMPLES_IN_STRATA, ScoreModel
from eqkit_everyday._scores import IndependentSamples, TwoProportions, as_chance, first_chance

_WITHIN_FLOATS = (1e-300, 1e300)


@attrs.frozen(eq=False)
class _Risks(TwoProportions):
    neutral: ClassVar[float] = 1.0

    @property
    def estimate(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return (self.first / self.trials[0]) / (self.second / self.trials[1])

    @property
    def standard_error(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimate * np.sqrt(
                (1 / self.first - 1 / self.trials[0]) + (1 / self.second - 1 / self.trials[1])
            )

    def notes(self) -> Iterator[Note]:
        yield undefined_ratio_note(self.estimate)

    @staticmethod
    def chances_at(value: Array, places: Array) -> tuple[Array, Array]:
        return np.minimum(value, 1) * places, places / np.maximum(value, 1)

    @staticmethod
    def multipliers(value: Array) -> tuple[Array, Array]:
        root = np.sqrt(np.clip(value, *_WITHIN_FLOATS))
        return 1 / root, root

    def change_for_gap(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.sqrt(self.estimate) / (self.second / self.trials[1])

    def gap_and_variance(self, value: Array) -> tuple[Array, Array]:
        """The gap is p1 - value p2 over the root of the value, so exchanging the samples only changes its sign."""
        # With the samples exchanged where the ratio is above 1, nothing overflows.
        swap, value = value > 1, np.clip(value, *_WITHIN_FLOATS)
        ratio = np.minimum(value, 1 / value)
        x1, x2 = np.where(swap, self.second, self.first), np.where(swap, self.first, self.second)
        n1, n2 = np.where(swap, self.trials[1], self.trials[0]), np.where(swap, self.trials[0], self.trials[1])
        p2, q2 = _constrained(ratio, x1, n1 - x1, x2, n2 - x2)
        q1 = (1 - ratio) + ratio * q2
        gap = (x1 / n1 - ratio * (x2 / n2)) / np.sqrt(ratio)
        return np.where(swap, -gap, gap), self.inflation * p2 * (q1 / n1 + ratio * q2 / n2)


def _constrained(ratio: Array, x1: Array, f1: Array, x2: Array, f2: Array) -> tuple[Array, Array]:
    """The second sample's likeliest chance and its complement, from successes x and failures f, at a ratio up to 1.

    Each is the root of its own quadratic, so that neither rare successes nor rare failures are lost to rounding.
    """
    events, rest = x1 + x2, 1 - ratio
    a, b = ratio * (events + f1), events + f2
    root = np.sqrt((rest * events + f2 - ratio * f1) ** 2 + 4 * ratio * f1 * f2)
    c = rest * b - ratio * (f1 + f2)
    with np.errstate(all="ignore"):
        complement = np.where(c > 0, 2 * rest * f2 / (c + root), (root - c) / (2 * ratio * (events + f1 + f2)))
    return 2 * events / (a + b + root), complement


@attrs.frozen(kw_only=True)
class RiskRatio(ScoreModel):
    """The ratio of two chances of success, or relative risk. The samples are independent, and may be in strata.

    Parameters
    ----------
    correction
        For the score test, this multiplies the variance by N / (N - 1), where N counts the trials of both samples.
        Without it the test is that of Farrington and Manning (1990).
    """

    name: ClassVar[str] = "risk-ratio"
    parameter: ClassVar[Parameter] = Parameter("risk ratio", "ratio", (0, math.inf), 1.0, "first / second")
    layout: ClassVar[Layout] = TWO_SAMPLES_IN_STRATA

    correction: bool = True

    @property
    def _independent(self) -> IndependentSamples:
        return IndependentSamples(_Risks, _chances, self.correction)


def _chances(ratio: float, baseline: float) -> tuple[float, float]:
    second = as_chance("baseline", baseline)
    if second == 0:
        raise InputError("At a baseline of 0 there is no risk ratio. Plan with the model 'proportion-difference'.")
    return first_chance("baseline * at", second * ratio), second
