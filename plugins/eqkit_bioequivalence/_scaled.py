"""The tests whose limits widen or narrow with the variability of the reference."""

import math
from collections.abc import Iterator
from typing import ClassVar, Literal, Protocol, TypeAlias, cast

import attrs

from eqkit.interfaces import Approximation, CheckedOptions, Model, Outcome, Problem, Reduction, capability, offers
from eqkit.numerics import Mask
from eqkit_bioequivalence._conventions import HIGH, LOW, STAND_IN, scaled_size_notes
from eqkit_bioequivalence._crossover import Crossover
from eqkit_bioequivalence._design import REFERENCE, TEST, Design
from eqkit_bioequivalence._limits import Expanding, Scaled
from eqkit_bioequivalence._outcomes import ExpandingOutcome, NarrowIndexOutcome, ReferenceScaledOutcome
from eqkit_bioequivalence._reduction import CrossoverData, why_unscalable

Regulator: TypeAlias = Literal["EMA", "GCC"]

_RULES = {"EMA": Expanding(), "GCC": Expanding(fixed=1 / 0.75)}


@capability("crossover design")
class HasCrossoverDesign(Protocol):
    """Brings the scaled tests, for a model whose reduction is that of `crossover`."""

    def planned_design(self) -> Design | None:
        """The smallest study with the model's sequences, or None where only the data will tell."""


@attrs.frozen(kw_only=True)
class _ScaledTest(CheckedOptions):
    uses_margin: ClassVar[bool] = False
    uses_approximation: ClassVar[bool] = False
    by_contrasts: ClassVar[bool] = True
    repeated: ClassVar[str] = REFERENCE

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        if not offers(model, HasCrossoverDesign):
            return f"model {model.name!r} has no replicated reference to scale by; use model 'crossover'"
        design = model.planned_design()
        return None if design is None else why_unscalable(design, self.repeated, by_contrasts=self.by_contrasts)

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        raise NotImplementedError

    def model_for(self, model: Model) -> Model:
        return model.for_regulator() if isinstance(model, Crossover) else model

    def decide(self, problem: Problem, data: Reduction) -> Mask:
        return self.evaluate(problem, data).reject

    def unreachable(self, problem: Problem, at: float) -> str | None:
        return None if LOW < at < HIGH else f"the estimate must lie within ({LOW}, {HIGH}), and at={at:g} does not"

    def plan_notes(self, n: tuple[int, ...]) -> Iterator[str]:
        if self.by_contrasts:
            yield STAND_IN
            yield from scaled_size_notes(n)

    def _scalable(self, data: Reduction) -> CrossoverData:
        checked = cast(CrossoverData, data).require_repeats(self.repeated, by_contrasts=self.by_contrasts)
        return checked.by_contrasts() if self.by_contrasts else checked


@attrs.frozen(kw_only=True)
class ExpandingLimits(_ScaledTest):
    """Average bioequivalence with limits that widen for variable drugs. They widen once the reference's CV passes 30%.
    It takes no margin.

    The interval must lie within the limits, and the estimate within 0.80 to 1.25.

    Parameters
    ----------
    regulator : {"EMA", "GCC"}
        The European Medicines Agency widens the limits gradually, up to a CV of 50%. Until 2022 the Gulf Cooperation
        Council widened them at once to 0.75 and 1 / 0.75.
    adjust_alpha : bool
        Lower alpha until the test holds its level at any true CV.
    """

    name: ClassVar[str] = "expanding-limits"
    by_contrasts: ClassVar[bool] = False

    adjust_alpha: bool = False
    regulator: Regulator = "EMA"

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        study = self._scalable(data)
        return ExpandingOutcome(
            problem, study, study.sd(REFERENCE), rule=_RULES[self.regulator], is_adjusted=self.adjust_alpha
        )


@attrs.frozen(kw_only=True)
class ReferenceScaled(_ScaledTest):
    """The FDA's reference-scaled bioequivalence for variable drugs. It takes no margin.

    The upper bound of the scaled criterion must not exceed 0, and the estimate must lie within 0.80 to 1.25. Where the
    reference varies too little to be scaled, the interval of the FDA's mixed model must lie within those limits.

    Parameters
    ----------
    adjust_alpha : bool
        Lower alpha until the test holds its level at any true CV.
    """

    name: ClassVar[str] = "reference-scaled"

    adjust_alpha: bool = False

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        contrasts, rule = self._scalable(data), Scaled()
        sd = contrasts.sd(REFERENCE)
        shown = contrasts.by_contrasts(modelled=sd < rule.switch)
        return ReferenceScaledOutcome(problem, shown, sd, rule=rule, is_adjusted=self.adjust_alpha, contrasts=contrasts)


@attrs.frozen(kw_only=True)
class NarrowIndex(_ScaledTest):
    """The FDA's test for drugs with a narrow therapeutic index. It takes no margin.

    Both products must be repeated. The upper bound of the scaled criterion must not exceed 0, the interval of the FDA's
    mixed model must lie within 0.80 to 1.25, and the upper bound of the ratio of standard deviations must not pass 2.5.
    """

    name: ClassVar[str] = "narrow-index"
    repeated: ClassVar[str] = REFERENCE + TEST

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        contrasts, rule = self._scalable(data), Scaled(switch=0.0, slope=math.log(1 / 0.9) / 0.1)
        shown, sd = contrasts.by_contrasts(modelled=True), contrasts.sd(REFERENCE)
        return NarrowIndexOutcome(problem, shown, sd, rule=rule, is_adjusted=False, contrasts=contrasts)
