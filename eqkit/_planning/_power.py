"""Exact power, by whichever way the test and the model allow."""

import numpy as np

from eqkit._data._prepared import CHUNK
from eqkit._pieces._combinations import Setup
from eqkit._planning._regions import scanned_power
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import HasOutcomes, offers
from eqkit.interfaces._test_extras import HasExactPower, HasSizeGuess, HasUnreachable
from eqkit.numerics import take


def exact_power(setup: Setup, scenario: Scenario) -> float | None:
    test, problem = setup
    model = problem.model
    n, at, nuisance = scenario.n, scenario.at, scenario.nuisance
    scenario.check_values()
    if offers(test, HasExactPower) and (power := test.exact_power(problem, n, at, nuisance)) is not None:
        return float(power)
    if offers(model, HasOutcomes) and (listed := model.outcomes(n, at, **nuisance)) is not None:
        data, chances = listed
        blocks = np.array_split(np.arange(len(chances)), len(chances) // CHUNK + 1)
        return float(sum(chances[rows] @ test.evaluate(problem, take(data, rows)).reject for rows in blocks))
    return scanned_power(setup, n, at)


def size_guess(setup: Setup, scenario: Scenario, power: float) -> float | None:
    """The factor by which the test expects that the scenario's samples must grow."""
    test, problem = setup
    if not offers(test, HasSizeGuess):
        return None
    scenario.check_values()
    return test.size_guess(problem, scenario.n, scenario.at, scenario.nuisance, power)


def unreachable(setup: Setup, at: float) -> str | None:
    """Why no sample size gives power at this true value, if that is so."""
    test, problem = setup
    if offers(test, HasUnreachable):
        return test.unreachable(problem, at)
    if not problem.has_margin:
        return None
    (low, high), (has_low, has_high) = problem.margin, problem.model.parameter.limits(problem.margin)
    if (has_low and at <= low) or (has_high and at >= high):
        return f"at={at:g} is not inside the margin ({low:g}, {high:g}), so the power never exceeds alpha"
    return None
