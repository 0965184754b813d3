"""The two questions of a plan: the power at given sizes, and the sizes for a given power."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._analysis import Analysis
from eqkit._planning._answers import Power, Premises, SampleSize, SampleSizes
from eqkit._planning._assumptions import assumed_values, check_doubts, counted_as
from eqkit._planning._cost import drawn_observations, is_costly
from eqkit._planning._dependence import Truth, dependence_in_words
from eqkit._planning._power import Effort, find_power, power_in_stages, size_guess
from eqkit._planning._search import smallest_samples
from eqkit._planning._trials import describe
from eqkit._planning._tried import Stage
from eqkit._results._report import figure
from eqkit.interfaces import HasCautions, optional
from eqkit.numerics import Array


def plan_power(
    analysis: Analysis, n: Any, at: Any, nuisance: Mapping[str, Any], effort: Effort, ignore: bool
) -> Power | Array:
    shape = np.shape(at)
    values = np.ravel(at) if shape else [at]
    truths = [analysis.truth(n, value, nuisance) for value in values]
    doubts = check_doubts([analysis], truths, ignore)
    powers = []
    for truth in truths:
        effort.progress.begin(f"power at a true value of {figure(describe(truth)[1])}")
        premises = _premises(analysis, truth, (*doubts, *_notes(analysis, truth)))
        powers.append(find_power(analysis, truth, effort).given(premises))
    return np.reshape(powers, shape) if shape else powers[0]


def plan_size(
    analysis: Analysis,
    target: float,
    at: Any,
    nuisance: Mapping[str, Any],
    allocation: Any,
    effort: Effort,
    ignore: bool,
) -> SampleSize | SampleSizes:
    # Only n changes during the search, so the first size that is tried settles the other premises.
    premises: Premises | None = None

    def power_with(n: tuple[int, ...], with_pilots: bool) -> Iterator[Stage]:
        nonlocal premises
        truth = analysis.truth(n, at, nuisance)
        if premises is None:
            premises = _premises(analysis, truth, check_doubts([analysis], [truth], ignore))
        if reason := analysis.unreachable(truth):
            raise InputError(f"No sample size reaches a power of {target:g}: {reason}.")
        own = premises._replace(n=describe(truth)[0], notes=(*premises.notes, *_notes(analysis, truth)))
        task = f"trying n = {figure(n)}"
        effort.progress.begin(task)
        for found in power_in_stages(analysis, truth, effort, target, with_pilots=with_pilots):
            yield Stage(found.given(own), found.is_final, found.is_dear)
            effort.progress.begin(task)  # Other sizes may have been tried since.

    def is_cheap(n: tuple[int, ...]) -> bool:
        return not is_costly(drawn_observations((analysis,), analysis.truth(n, at, nuisance)))

    def growth_from(n: tuple[int, ...]) -> float | None:
        return size_guess(analysis, analysis.truth(n, at, nuisance), target)

    layout = analysis.layout_for(at, nuisance)
    return smallest_samples(
        power_with,
        is_cheap,
        growth_from,
        layout,
        target,
        allocation,
        jagged=analysis.is_jagged,
        largest=analysis.largest,
    )


def _notes(analysis: Analysis, truth: Truth) -> tuple[str, ...]:
    """What the models and tests have to say on samples of these sizes, each once."""
    notes: list[str] = []
    for (test, problem), scenario in analysis.setups_for(truth):
        notes += optional(problem.model, HasCautions).plan_notes(scenario.n)
        notes += optional(test, HasCautions).plan_notes(scenario.n)
    return tuple(dict.fromkeys(notes))


def _premises(analysis: Analysis, truth: Truth, notes: tuple[str, ...]) -> Premises:
    n, at = describe(truth)
    given, assumed = assumed_values(truth)
    dependence = None if analysis.single_setup(truth) else dependence_in_words(truth)
    return Premises(n, at, given, assumed, counted_as(truth), analysis.in_words(truth), notes, dependence)
