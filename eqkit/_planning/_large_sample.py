"""Power from the normal limit of the estimate, where data sets are too large to simulate many."""

import math

import attrs
import numpy as np

from eqkit._data._censored import is_censored
from eqkit._errors import EqkitError
from eqkit._pieces._setups import Setup
from eqkit._planning._analysis import Analysis
from eqkit._planning._scenario import Scenario
from eqkit._planning._trials import in_full
from eqkit.interfaces import HasPlanning, offers
from eqkit.numerics import take

LARGE_SAMPLE = "the large-sample normal approximation; give replications= to simulate instead"

# So many data sets give the mean standard error to about 1%. Past this size it just shrinks with the root of n.
_DATASETS = 16
_MOST_OBSERVATIONS = 20_000
# Standard errors that vary by more than this share between data sets show that the limit is still far off.
_STEADY = 0.05


def large_sample_power(analysis: Analysis, setup: Setup, scenario: Scenario) -> float | None:
    """None where the test has no such limit, or a few data sets show that the estimate is not near it."""
    test, problem = setup
    if not offers(test, HasPlanning, "large_sample_power"):
        return None
    shrink = min(_MOST_OBSERVATIONS / sum(scenario.n), 1.0)
    n = tuple(round(size * shrink) for size in scenario.n)
    if shrink < 1 and min(n) < 100:
        return None
    try:
        drawn = attrs.evolve(scenario, n=n).draw(np.random.default_rng(0), _DATASETS)
        data = scenario.reduced(drawn, problem.model)
        if any(map(is_censored, drawn)):
            # A method that refuses censored data has no power at any size.
            in_full(analysis, analysis.tests_on(take(drawn, np.zeros(1, np.intp)), scenario)).reject  # noqa: B018
    except EqkitError:
        return None  # The simulation counts such data sets, or reports the fault.
    parameter = problem.model.parameter
    with np.errstate(all="ignore"):
        errors = data.standard_error * parameter.link_slope(data.estimate)
        scores = (parameter.link(data.estimate) - parameter.link(np.array(scenario.at))) / errors
        is_near = np.std(errors) < _STEADY * np.mean(errors) and 0.2 < np.mean(scores**2) < 3
    if not is_near:
        return None
    return test.large_sample_power(problem, scenario.at, float(np.mean(errors)) * math.sqrt(shrink))
