"""Refuses true values that no trial could have, where several tests compare the arms of one endpoint."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from eqkit._errors import InputError, listing
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import offers, optional
from eqkit.interfaces._arms import HasArms

# Users round, so contrasts may miss each other by this share of the largest. Ratios of 1.05, 1.1 and 1.048 pass.
_ROUNDING = 0.01


def check_consistent(tests: Mapping[str, Scenario]) -> None:
    """The `tests` are those of one endpoint. Only those of one parameter can be held against each other."""
    alike: dict[tuple[str, str], dict[str, Scenario]] = {}
    for name, scenario in tests.items():
        if len(scenario.arms) == 2:
            alike.setdefault((scenario.model.name, scenario.model.parameter.name), {})[name] = scenario
    for some in alike.values():
        if len(some) > 1 and not (_contrasts_agree(list(some.values())) and _spreads_agree(list(some.values()))):
            raise InputError(
                f"Parts {listing(some)} share arms and a column, but no arms can have all their true values "
                "at once. Give each arm's own with arms=. Any other that differs between arms, such as sd, "
                "is a dict by arm."
            )


def _contrasts_agree(tests: list[Scenario]) -> bool:
    """Whether some value for each arm gives every contrast and every baseline, as least squares shows."""
    arms = sorted({arm for each in tests for arm in each.arms})
    equations = [equation for each in tests for equation in _equations(each)]
    if not equations:
        return True
    design = np.array([[weights.get(arm, 0.0) for arm in arms] for weights, _ in equations])
    stated = np.array([value for _, value in equations])
    misses = stated - design @ np.linalg.lstsq(design, stated, rcond=None)[0]
    largest = max(abs(value) for weights, value in equations if len(weights) == 2)
    return bool(np.abs(misses).sum() <= _ROUNDING * largest + 1e-9 * np.abs(stated).max())


def _equations(scenario: Scenario) -> Iterator[tuple[dict[str, float], float]]:
    """What a test's true values say about its two arms, on the scale on which it takes their difference."""
    model, (first, second) = scenario.model, scenario.arms
    scale = optional(model, HasArms).arm_value
    if scale is None or offers(model, HasArms, "from_arms"):
        return
    yield {first: 1.0, second: -1.0}, math.log(scenario.at) if model.parameter.kind == "ratio" else scenario.at
    # The level of a continuous response changes no power, so only a stated chance or rate has to agree.
    baseline, intercept = scenario.nuisance.get("baseline"), scenario.nuisance.get("intercept")
    if isinstance(baseline, int | float) and scale.bounds[0] < baseline < scale.bounds[1]:
        yield {second: 1.0}, float(scale.link(np.array(float(baseline))))
    elif isinstance(intercept, int | float):
        yield {second: 1.0}, intercept


def _spreads_agree(tests: list[Scenario]) -> bool:
    """A pair of values goes by position, so it may give an arm one value in one test and the other in the next."""
    of_arm: dict[tuple[str, str], object] = {}
    for each in tests:
        for name, value in each.nuisance.items():
            if name in ("covariates", "coefficients") or np.shape(value) != (2,):
                continue
            for arm, entry in zip(each.arms, value, strict=True):
                if of_arm.setdefault((name, arm), entry) != entry:
                    return False
    return True
