"""Quick stand-ins for a test's decision, worked out once for a scenario. The test itself decides the rest."""

from functools import partial

import numpy as np

from eqkit._errors import EqkitError
from eqkit._pieces._setups import Setup
from eqkit._planning._regions import critical_region
from eqkit._planning._scenario import Scenario
from eqkit._planning._trials import QuickRule
from eqkit.interfaces import HasFixedFamily, HasPlanning, Interval, Problem, Reduction, offers
from eqkit.numerics import Mask

# Finding a critical region costs about as much as testing this many data sets.
_LEAST_FOR_REGION = 1000


def quick_rule(setup: Setup, scenario: Scenario, replications: int) -> QuickRule | None:
    """None where there is none, or too few replications to pay for one."""
    model = setup.problem.model
    if offers(setup.test, HasPlanning, "decide"):
        return QuickRule(model, partial(_as_the_test_decides, setup.test, setup.problem))
    try:
        if replications >= _LEAST_FOR_REGION and offers(model, HasFixedFamily):
            region = setup.problem.remember(("region", scenario.n), lambda: critical_region(setup, scenario.n, {}))
            return QuickRule(model, partial(_by_region, (region,) if isinstance(region, Interval) else region))
    except EqkitError:
        pass  # The test itself still decides every data set, and reports whatever is wrong.
    return None


def _as_the_test_decides(test: HasPlanning, problem: Problem, data: Reduction) -> tuple[Mask, Mask]:
    rejects = test.decide(problem, data)
    return rejects, np.zeros_like(rejects)


def _by_region(pieces: tuple[Interval, ...], data: Reduction) -> tuple[Mask, Mask]:
    statistic = data.statistic
    rejects = np.any([(low < statistic) & (statistic < high) for low, high in pieces], axis=0)
    # A continuous statistic can round to an end of the region. A count at one is simply outside.
    return np.asarray(rejects), np.asarray(np.isin(statistic, pieces) & (statistic != np.round(statistic)))
