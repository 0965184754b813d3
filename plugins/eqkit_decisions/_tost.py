"""Two one-sided tests, which is the rule of interval inclusion."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import attrs

from eqkit.interfaces import Approximation, Family, Model, Outcome, Problem, Reduction
from eqkit.numerics import Array
from eqkit_decisions._margin import MarginOutcome
from eqkit_decisions._power import Planned, student_power
from eqkit_decisions._region import Region, one_sided_region


@attrs.frozen
class Tost(Planned):
    """Equivalent when the 1 - 2 alpha confidence interval lies inside the margin (Schuirmann 1987)."""

    name: ClassVar[str] = "tost"
    uses_margin: ClassVar[bool] = True
    uses_approximation: ClassVar[bool] = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        return None

    def region(self, problem: Problem, family: Family) -> Region:
        return one_sided_region(problem, family)

    def student_power(self, problem: Problem, at: float, design: tuple[float, float]) -> float:
        return student_power(problem.model.parameter, problem.margin, problem.alpha, at, design)

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        return TostOutcome(problem, data, problem.pivot(data))


@attrs.frozen(eq=False, slots=False)
class TostOutcome(MarginOutcome):
    reported: ClassVar[Mapping[str, str]] = {
        "pvalue_low": "p-value at the low end",
        "pvalue_high": "p-value at the high end",
    }

    @cached_property
    def pvalue(self) -> Array:
        return self.larger_pvalue()
