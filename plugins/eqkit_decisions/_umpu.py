"""The uniformly most powerful unbiased equivalence test."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, cast

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import (
    Approximation,
    Family,
    FamilyApproximation,
    HasExactFamily,
    HasExponentialFamily,
    HasFixedFamily,
    Interval,
    Model,
    Note,
    Outcome,
    Problem,
    Reduction,
    lacks,
)
from eqkit.numerics import Array, log_probability_between, take
from eqkit_decisions._margin import LITTLE_POWER, LITTLE_POWER_TEXT, MarginOutcome
from eqkit_decisions._umpu_solver import Ends, find_cutoff, find_region, find_stretch, is_far_outside


@attrs.frozen
class Umpu:
    """Equivalent when the statistic falls in a region that has probability alpha at both ends of the margin."""

    name: ClassVar[str] = "umpu"
    uses_margin: ClassVar[bool] = True
    uses_approximation: ClassVar[bool] = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        if not hasattr(approximation, "family"):
            unsuitable = lacks(model, HasExactFamily) and lacks(model, HasExponentialFamily)
            return (
                unsuitable or "it needs the statistic's whole distribution, and that approximation gives its tails only"
            )
        return cast(FamilyApproximation, approximation).family_refusal(model)

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        family = cast(FamilyApproximation, problem.approximation).family(problem.model, data)
        return _UmpuOutcome(problem, data, problem.pivot(data), family)


@attrs.frozen(eq=False, slots=False)
class _UmpuOutcome(MarginOutcome):
    reported: ClassVar[Mapping[str, str]] = {"critical_region": "critical region"}

    family: Family

    @cached_property
    def pvalue(self) -> Array:
        bound = np.maximum(self.pvalue_low, self.pvalue_high)
        # Far inside or outside the margin the answer is plain, even where the family cannot be evaluated.
        if not self.is_two_sided or ((bound == 0) | is_far_outside(self.end_tails)).all():
            return bound
        ends = Ends.of(self.family, self.problem.model.parameter, self.problem.margin)
        return find_stretch(ends, self.family.observed).probability

    @property
    def critical_region(self) -> Interval:
        return Interval(*(self.family.statistic(end) for end in self._region))

    def power_note(self) -> Note:
        parameter = self.problem.model.parameter
        middle = parameter.unlink(parameter.link(np.array(self.problem.margin)).mean(keepdims=True))
        distribution = self.family.distribution(middle)
        power = np.exp(log_probability_between(*(distribution.tails(end) for end in self._region)))
        return Note(
            LITTLE_POWER_TEXT,
            power < LITTLE_POWER,
            lambda: (
                f"With the {parameter.name} at {middle[0]:.3g} that chance is {power[0]:.1%}, "
                f"against {self.problem.alpha:.1%} at either end."
            ),
        )

    @cached_property
    def _region(self) -> Interval:
        if lacks(self.problem.model, HasFixedFamily):
            return _positions(self.problem, self.family)
        first = take(self.family, np.zeros(1, np.intp))
        return self.problem.remember(("umpu", self.data.n), lambda: _positions(self.problem, first))


def _positions(problem: Problem, family: Family) -> Interval:
    """The critical region on the family's scale of positions."""
    parameter, margin = problem.model.parameter, problem.margin
    has_low, has_high = parameter.limits(margin)
    if has_low and has_high:
        return find_region(Ends.of(family, parameter, margin), problem.alpha)
    size, z = len(family.observed), float(special.ndtri(problem.alpha))
    distribution = family.distribution(np.array([margin.low if has_low else margin.high]))
    cutoff = find_cutoff(distribution, size, -z if has_low else z)
    return Interval(cutoff, np.full(size, np.inf)) if has_low else Interval(np.full(size, -np.inf), cutoff)
