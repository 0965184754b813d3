"""Two one-sided tests, which is the rule of interval inclusion."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import attrs

from eqkit.interfaces import Approximation, Family, HasExactFamily, Model, Note, Outcome, Problem, Reduction, offers
from eqkit.numerics import Array
from eqkit_decisions._margin import ApproximatedOutcome, region_power_note
from eqkit_decisions._one_sided import OneSidedTests, Side
from eqkit_decisions._power import family_of, has_family
from eqkit_decisions._region import Region, one_sided_region


@attrs.frozen
class Tost(OneSidedTests):
    """Two one-sided tests, the usual test of equivalence. It concludes equivalence when the 1 - 2 alpha confidence
    interval lies inside the margin (Schuirmann 1987).
    """

    name: ClassVar[str] = "tost"
    uses_margin: ClassVar[bool] = True
    uses_approximation: ClassVar[bool] = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        return None

    def sides(self, problem: Problem) -> tuple[Side, ...]:
        return (Side(problem.margin, problem.alpha),)

    def region(self, problem: Problem, family: Family) -> Region:
        return one_sided_region(problem, family)

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        return TostOutcome(problem, data, problem.pivot(data))


@attrs.frozen(eq=False, slots=False)
class TostOutcome(ApproximatedOutcome):
    reported: ClassVar[Mapping[str, str]] = {
        "pvalue_low": "p-value at the low end",
        "pvalue_high": "p-value at the high end",
    }

    @cached_property
    def pvalue(self) -> Array:
        return self.larger_pvalue()

    def power_note(self) -> Note:
        problem = self.problem
        if not (offers(problem.model, HasExactFamily) and has_family(problem)):
            return super().power_note()
        family = family_of(problem, self.data)
        region = self.of_family(family, "tost region", lambda family: one_sided_region(problem, family))
        return region_power_note(problem, family, region)
