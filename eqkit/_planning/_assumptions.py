"""What a plan or a simulation assumes, in words, and the model's doubts about it."""

from collections.abc import Collection, Sequence
from typing import Any

from eqkit._data._doubts import waived
from eqkit._data.rules._margins import margin_doubts
from eqkit._planning._analysis import Analysis
from eqkit._planning._dependence import Truth, scenarios
from eqkit._planning._scenario import Scenario
from eqkit._results._plain import plain
from eqkit._results._record import WAIVED
from eqkit.interfaces import HasCautions, ModelTraits, check_flag, offers
from eqkit.interfaces._capabilities import nuisance_defaults
from eqkit.modelling._design import BaselineCovariates

_MOST_SHOWN = 4


def check_doubts(analyses: Collection[Analysis], truths: Sequence[Truth], ignore: bool) -> tuple[str, ...]:
    """Refuse a doubtful margin or true value. Those that are waived are returned as notes."""
    setups = [setup for analysis in analyses for truth in truths[:1] for setup, _ in analysis.setups_for(truth)]
    doubts = dict.fromkeys(doubt for setup in setups for doubt in margin_doubts(setup.problem))
    asked = set()
    for scenario in (each for truth in truths for each in scenarios(truth)):
        model = scenario.model
        if not offers(model, HasCautions, "truth_doubts"):
            continue
        if (key := (id(model), scenario.at, repr(scenario.nuisance))) in asked:
            continue
        asked.add(key)
        scenario.check_values()  # Impossible values are errors, not doubts.
        doubts |= dict.fromkeys(model.truth_doubts(scenario.at, scenario.nuisance))
    check_flag("ignore", ignore)
    ignore = ignore or all(analysis.waives_doubts for analysis in analyses)
    return tuple(f"{WAIVED} {doubt}" for doubt in waived(doubts, ignore))


def assumed_values(truth: Truth) -> tuple[dict[str, Any], dict[str, Any]]:
    """The given nuisance values, and the same with the others' defaults; by part where parts have their own."""
    if not isinstance(truth, Scenario):
        parts = {name: assumed_values(part) for name, part in truth.items()}
        given, assumed = ({name: both[side] for name, both in parts.items() if both[side]} for side in (0, 1))
        return given, assumed
    values = {**nuisance_defaults(truth.model), **truth.nuisance}
    if len(truth.n) == 2 and "covariates" not in truth.nuisance:
        # Arms take the place of a regression's default covariate.
        values.pop("covariates", None)
    shown = {name: brief for name, value in values.items() if value is not None and (brief := _brief(value)) != []}
    return {name: shown[name] for name in truth.nuisance if name in shown}, shown


def counted_as(truth: Truth) -> str:
    """What n counts, as a phrase to follow it. Empty for a plain single sample, or for parts that differ."""
    phrases = {_counted_as(scenario) for scenario in scenarios(truth)}
    return phrases.pop() if len(phrases) == 1 else ""


def _counted_as(scenario: Scenario) -> str:
    layout = scenario.model.layout
    for column in layout.columns:
        if column.kind == "label" and column.name in scenario.shape.columns:
            return f"{column.name}s a group" if len(scenario.n) > 1 else f"{column.name}s"
    if layout.paired and len(scenario.n) == 2:
        return "a group"
    if phrase := ModelTraits.of(scenario.model).counted_as:
        return str(phrase)
    if layout.paired:
        return "pairs" if max(layout.samples) == 2 and not layout.tables else "rows"
    return "a group" if len(scenario.n) > 1 else ""


def _brief(value: object) -> object:
    """Tables and other objects stand as "given"."""
    shown = str(value) if isinstance(value, BaselineCovariates) else plain(value)
    items = shown if isinstance(shown, list) else [shown]
    return (
        shown if len(items) <= _MOST_SHOWN and all(isinstance(item, int | float | str) for item in items) else "given"
    )
