"""What the equivalence tests share: the tails at the margin's ends, the interval and the cautions."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import (
    Family,
    HasFixedFamily,
    Interval,
    Note,
    Outcome,
    Pivot,
    PivotTraits,
    Problem,
    lacks,
    notes_of,
)
from eqkit.modelling import invert
from eqkit.numerics import Array, Mask, Tails, take
from eqkit_decisions._cautions import fallback_notes
from eqkit_decisions._region import Region

T = TypeVar("T")

_LITTLE_POWER = 0.5
_LITTLE_POWER_TEXT = (
    "The test has little power at this margin and sample size: even in the middle of the margin it would "
    "conclude equivalence less than half of the time."
)


@attrs.frozen(eq=False, slots=False)
class MarginOutcome(Outcome):
    """The outcome of a test that a parameter lies within a margin."""

    pivot: Pivot

    @property
    def is_two_sided(self) -> bool:
        return all(self.problem.model.parameter.limits(self.problem.margin))

    @cached_property
    def end_tails(self) -> Tails:
        """The pivot's tails, with a row for each end of the margin. An open end is passed for certain."""
        margin, size = self.problem.margin, len(self.data.statistic)
        limits = self.problem.model.parameter.limits(margin)
        if size == 1 and all(limits):
            both = self.pivot.tails(np.array(margin))
            return Tails(both.log_lower[:, None], both.log_upper[:, None])
        log_lower, log_upper = np.zeros((2, size)), np.zeros((2, size))
        log_upper[0] = log_lower[1] = -np.inf
        for row in np.flatnonzero(limits):
            log_lower[row], log_upper[row] = self.pivot.tails(np.array([margin[row]]))
        return Tails(log_lower, log_upper)

    @property
    def pvalue_low(self) -> Array:
        """The p-value of the null hypothesis that the parameter is at or below the low end."""
        pvalue: Array = np.exp(self.end_tails.log_upper[0])
        return pvalue

    @property
    def pvalue_high(self) -> Array:
        """The p-value of the null hypothesis that the parameter is at or above the high end."""
        pvalue: Array = np.exp(self.end_tails.log_lower[1])
        return pvalue

    @property
    def unprinted(self) -> tuple[str, ...]:
        """The figures for an open end."""
        has_low, has_high = self.problem.model.parameter.limits(self.problem.margin)
        return ("pvalue_low", "probability_below") * (not has_low) + ("pvalue_high", "probability_above") * (
            not has_high
        )

    def larger_pvalue(self) -> Array:
        log_lower, log_upper = self.end_tails
        pvalue: Array = np.exp(np.maximum(log_upper[0], log_lower[1]))
        return pvalue

    @property
    def different(self) -> Mask:
        """By the rule of `minimum-effect`. At a narrow margin, the interval alone is wrong up to twice as often."""
        return sum_of_tails(self.end_tails) < self.problem.alpha

    @property
    def level(self) -> float:
        return 1 - 2 * self.problem.alpha

    def interval(self, level: float) -> Interval:
        return self._own_interval if level == self.level else self._invert((1 - level) / 2)

    def covers(self, value: float) -> Mask:
        return np.asarray(np.exp(np.minimum(*self.pivot.tails(np.array([value])))) >= self.problem.alpha)

    def notes(self) -> Iterator[Note]:
        yield from notes_of(self.pivot)
        margin, name = self.problem.margin, self.problem.model.parameter.name
        has_low, has_high = self.problem.model.parameter.limits(margin)
        outside = (has_low & (self.data.estimate <= margin.low)) | (has_high & (self.data.estimate >= margin.high))
        yield Note(
            f"The test concludes equivalence although the estimate of the {name} lies outside the margin.",
            self.reject & outside,
            about_claim=True,
        )
        yield Note(
            f"The test concludes equivalence although the {self.interval_name} reaches "
            'outside the margin. Where the interval must lie inside it, use test="tost".',
            self.reject & (self.larger_pvalue() >= self.problem.alpha),
            about_claim=True,
        )
        if self.is_two_sided:
            yield self.power_note()

    def chance_finding(self) -> str:
        return f"This is little better than chance, so it is scant evidence that {self.claim()}."

    def of_family(self, family: Family, name: str, compute: Callable[[Family], T]) -> T:
        """Compute something from a family: just once, from one data set, if all of this size share it."""
        if lacks(self.problem.model, HasFixedFamily):
            return compute(family)
        return self.problem.remember((name, self.data.n), lambda: compute(take(family, np.zeros(1, np.intp))))

    def power_note(self) -> Note:
        """Judged from the interval's width, as if the estimate were normal on the linked scale."""
        parameter, margin = self.problem.model.parameter, self.problem.margin
        low, high = (parameter.link(np.asarray(end)) for end in self._own_interval)
        extent = PivotTraits.of(self.pivot).extent
        margin_width = np.diff(parameter.link(np.array(margin))) - extent
        z = -special.ndtri(self.problem.alpha)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            power = 2 * special.ndtr(z * (margin_width / (high - low - extent) - 1)) - 1
        widths = "The interval is {} the margin.".format
        return Note(
            _LITTLE_POWER_TEXT,
            # An interval far from the margin says little about the width of one inside it.
            (power < _LITTLE_POWER) & ~self.different,
            lambda: widths("wider than" if power[0] <= 0 else "not much narrower than"),
        )

    @cached_property
    def _own_interval(self) -> Interval:
        return self._invert(self.problem.alpha)

    def _invert(self, tail: float) -> Interval:
        return invert(self.pivot, self.problem.model.parameter, self.data, tail)


@attrs.frozen(eq=False, slots=False)
class ApproximatedOutcome(MarginOutcome):
    """The outcome of a test that uses an approximation."""

    def notes(self) -> Iterator[Note]:
        yield from super().notes()
        yield from fallback_notes(self.problem, self.pivot, self.problem.margin, lambda: self._own_interval)


def sum_of_tails(tails: Tails) -> Array:
    """The p-value for a parameter outside the margin, from the tails with a row for each end."""
    return np.asarray(np.minimum(tails.lower.sum(axis=0), tails.upper.sum(axis=0)).clip(max=1.0))


def region_power_note(problem: Problem, family: Family, region: Region) -> Note:
    """From the probability of the critical region itself."""
    parameter = problem.model.parameter
    middle = parameter.unlink(parameter.link(np.array(problem.margin)).mean(keepdims=True))
    power = region.probability(family, middle)
    return Note(
        _LITTLE_POWER_TEXT,
        power < _LITTLE_POWER,
        lambda: (
            f"With the {parameter.name} at {middle[0]:.3g} that chance is {power[0]:.1%}, "
            f"against a level of {problem.alpha:.1%}."
        ),
    )
