"""The two questions of a plan: the power at given sizes, and the sizes for a given power."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit._planning._allocation import Allocation
from eqkit._planning._analysis import Analysis
from eqkit._planning._answers import AnySize, Found, Power, Premises, planned
from eqkit._planning._assumptions import assumed_values, check_doubts, counted_as
from eqkit._planning._cost import drawn_observations, is_costly
from eqkit._planning._dependence import Truth, dependence_in_words, scenarios
from eqkit._planning._expected import UncertainStudy
from eqkit._planning._power import Effort, find_power, power_in_stages, size_guess
from eqkit._planning._search import smallest_size
from eqkit._planning._trials import describe
from eqkit._planning._tried import Stage
from eqkit._planning._uncertain import TrueValues
from eqkit._results._report import figure
from eqkit.interfaces import HasCautions, optional
from eqkit.numerics import Array


def plan_power(
    analysis: Analysis, n: Any, at: Any, nuisance: Mapping[str, Any], effort: Effort, ignore: bool
) -> Power | Array:
    shape = np.shape(at)
    powers = plan_curve(analysis, n, list(np.ravel(at)) if shape else [at], nuisance, effort, ignore)
    return np.reshape(powers, shape) if shape else powers[0]


def plan_curve(
    analysis: Analysis, n: Any, ats: Sequence[Any], nuisance: Mapping[str, Any], effort: Effort, ignore: bool
) -> list[Power]:
    """The power at each of these true values, which share one budget of draws."""
    effort = effort._replace(points=effort.points * len(ats))
    all_values = [TrueValues.of(at, nuisance) for at in ats]
    truths = [analysis.truth(n, *values.typical()) for values in all_values]
    doubts = check_doubts([analysis], truths, ignore)
    powers = []
    for values, truth in zip(all_values, truths, strict=True):
        effort.progress.begin(f"power at a true value of {figure(describe(truth)[1])}")
        if values.unknowns:
            study = UncertainStudy(analysis, n, values)
            study.check_possible()
            found = study.expected_power(effort)
        else:
            found = find_power(analysis, truth, effort)
        powers.append(found.given(premises_of(analysis, truth, values, (*doubts, *_notes(analysis, truth)))))
    return powers


def plan_size(
    analysis: Analysis,
    target: float,
    at: Any,
    nuisance: Mapping[str, Any],
    allocation: Any,
    effort: Effort,
    ignore: bool,
) -> AnySize:
    values = TrueValues.of(at, nuisance)
    analysis = analysis.shaped_by(allocation, nuisance)
    layout = analysis.layout_for(*values.typical())
    sizing = _Sizing(analysis, values, Allocation.of(allocation, layout), target, effort, ignore)
    found = smallest_size(sizing, target, layout.minimum, jagged=analysis.is_jagged, largest=analysis.largest)
    steady = None if found.steady is None else sizing.allocation.as_given(found.steady)
    return planned(sizing.allocation, found.size, found.power, target, found.notes, steady)


@attrs.define
class _Sizing:
    """What the search asks about a study whose smallest sample has some size."""

    analysis: Analysis
    values: TrueValues
    allocation: Allocation
    target: float
    effort: Effort
    ignore: bool
    # Only n changes during the search, so the first size that is tried settles the other premises.
    _premises: Premises | None = None

    def powers(self, size: int, starts_small: bool) -> Iterator[Stage]:
        truth = self._truth(size)
        if self._premises is None:
            doubts = check_doubts([self.analysis], [truth], self.ignore)
            self._check_reachable(size, truth)
            self._premises = premises_of(self.analysis, truth, self.values, doubts)
        notes = (*self._premises.notes, *_notes(self.analysis, truth))
        premises = self._premises._replace(n=describe(truth)[0], notes=notes)
        task = f"trying n = {figure(self.allocation.sizes(size))}"
        self.effort.progress.begin(task)
        for found in self._figures(size, truth, starts_small):
            yield Stage(found.given(premises), found.is_final, found.is_dear)
            self.effort.progress.begin(task)  # Other sizes may have been tried since.

    def is_cheap(self, size: int) -> bool:
        return not is_costly(drawn_observations((self.analysis,), self._truth(size)))

    def growth_from(self, size: int) -> float | None:
        return size_guess(self.analysis, self._truth(size), self.target)

    def _truth(self, size: int) -> Truth:
        return self.analysis.truth(self.allocation.n(size), *self.values.typical())

    def _figures(self, size: int, truth: Truth, starts_small: bool) -> Iterator[Found]:
        if self.values.unknowns:
            return UncertainStudy(self.analysis, self.allocation.n(size), self.values).in_stages(self.effort)
        return power_in_stages(self.analysis, truth, self.effort, self.target, starts_small=starts_small)

    def _check_reachable(self, size: int, truth: Truth) -> None:
        reason = self.analysis.unreachable(truth)
        if not all(unknown.is_spread for unknown in self.values.unknowns):
            study = UncertainStudy(self.analysis, self.allocation.n(size), self.values)
            study.check_possible()
            chance = study.highest_power()
            reason = (
                f"the true values allow a claim with a chance of only {chance:.2f}" if chance <= self.target else None
            )
        if reason:
            raise InputError(f"No sample size reaches a power of {self.target:g}: {reason}.")


def _notes(analysis: Analysis, truth: Truth) -> tuple[str, ...]:
    """What the models and tests have to say on samples of these sizes, each once."""
    notes = [f"After the losses, {figure(each.n)} are left to analyse." for each in scenarios(truth) if each.enrolled]
    for (test, problem), scenario in analysis.setups_for(truth):
        notes += optional(problem.model, HasCautions).plan_notes(scenario.n)
        notes += optional(test, HasCautions).plan_notes(scenario.n)
    return tuple(dict.fromkeys(notes))


def premises_of(analysis: Analysis, truth: Truth, values: TrueValues, notes: tuple[str, ...]) -> Premises:
    n, at = describe(truth)
    given, assumed = assumed_values(truth)
    dependence = None if analysis.single_setup(truth) else dependence_in_words(truth)
    uncertain = {unknown.name: str(unknown) for unknown in values.unknowns}
    return Premises(n, at, given, assumed, counted_as(truth), analysis.in_words(truth), notes, dependence, uncertain)
