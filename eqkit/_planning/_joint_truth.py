"""Finds the truth behind each test of a trial, from its share of the plan's settings.

Those that measure the same thing on the same arms get the same data, and those that share an arm get the same data in
that arm. Any others are independent, unless a correlation is given.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._consistency import check_consistent
from eqkit._planning._dependence import Endpoints, Truth, between_scenarios, checked_correlation
from eqkit._planning._scenario import Scenario
from eqkit._planning._shares import PlannedTest, dotted, naming_part
from eqkit._results import Path
from eqkit._results._plain import plain
from eqkit.interfaces import offers
from eqkit.interfaces._arms import HasArms
from eqkit.numerics import Array


def joint_truth(planned: Mapping[Path, PlannedTest], correlation: Any) -> Truth:
    """One scenario if all the tests see the same data, and else a truth by part."""
    by_test, endpoints = _scenarios(planned, has_correlation=correlation is not None)
    for endpoint in dict.fromkeys(endpoints.values()):
        check_consistent({dotted(path): by_test[path] for path in planned if endpoints[path] == endpoint})
    given = checked_correlation(0 if correlation is None else correlation, {dotted(k): v for k, v in endpoints.items()})

    # Each scenario goes by the first test that uses it.
    firsts: dict[Scenario, Path] = {}
    for path, scenario in by_test.items():
        firsts.setdefault(scenario, path)
    if len(firsts) == 1 and len(planned) > 1:
        return next(iter(firsts))
    distinct = list(dict.fromkeys(endpoints.values()))
    rows = [distinct.index(endpoints[path]) for path in firsts.values()]

    truth = _nested(by_test)
    names = {scenario: dotted(path) for scenario, path in firsts.items()}
    truth.correlation = between_scenarios(names, given[np.ix_(rows, rows)])
    truth.in_words = _in_words(given, has_shared_column=len(distinct) < len(planned))
    return truth


def _scenarios(
    planned: Mapping[Path, PlannedTest], *, has_correlation: bool
) -> tuple[dict[Path, Scenario], dict[Path, object]]:
    """Each test's scenario, and a mark that is the same for those of one endpoint."""
    by_test: dict[Path, Scenario] = {}
    endpoints: dict[Path, object] = {}
    is_one_sample = not has_correlation and _have_one_truth_for_two_parameters(planned)
    # Tests with a plain truth of their own come first, so that a test of spreads can use the data of one of means.
    for path in sorted(planned, key=lambda path: _needs_data_of_another(planned[path])):
        test = planned[path]
        endpoint: object = test.analysis.endpoint or ("all" if is_one_sample else path)
        earlier = [
            (planned[other], scenario)
            for other, scenario in by_test.items()
            if endpoints[other] == endpoint and planned[other].analysis.arms == test.analysis.arms
        ]
        scenario = next((scenario for other, scenario in earlier if _can_use(test, other, scenario)), None)
        if scenario is None:
            with naming_part(path):
                scenario = test.scenario()
            scenario = next((each for _, each in earlier if _values(each) == _values(scenario)), scenario)
        if not test.analysis.arms and any(_differ_in_truth(each, scenario) for _, each in earlier):
            # Nothing says that these tests take the same groups from their column, and their truths say otherwise.
            endpoint = (endpoint, scenario.at)
        by_test[path], endpoints[path] = scenario, endpoint
    return {path: by_test[path] for path in planned}, {path: endpoints[path] for path in planned}


def _have_one_truth_for_two_parameters(planned: Mapping[Path, PlannedTest]) -> bool:
    """One number cannot be both a difference of means and a ratio of variances, so it describes data for them all."""
    first, *others = planned.values()
    kinds = {test.analysis.model.parameter.kind for test in planned.values()}
    is_alike = all(
        test.nuisance.keys() <= first.nuisance.keys() and test.layout.binary == first.layout.binary for test in others
    )
    return len(kinds) > 1 and is_alike and not any(test.has_own_at or test.at is None for test in planned.values())


def _needs_data_of_another(test: PlannedTest) -> bool:
    has_arms = test.nuisance.get("arms") is not None
    return test.at is None and (not has_arms or offers(test.analysis.model, HasArms, "from_arms"))


def _can_use(test: PlannedTest, other: PlannedTest, scenario: Scenario) -> bool:
    """Whether a test has no true value of its own, and can take the data that are drawn for an `other` one."""
    if test.has_own_at or repr(test.sizes) != repr(other.sizes):
        return False
    if test.analysis.words.get("covariates") != other.analysis.words.get("covariates"):
        return False
    if any(repr(value) != repr(other.nuisance.get(name)) for name, value in test.nuisance.items()):
        return False
    with suppress(InputError):
        test.analysis.check_fits(scenario)
        return True
    return False


def _values(scenario: Scenario) -> str:
    return repr((scenario.model, scenario.n, scenario.at, plain(dict(sorted(scenario.nuisance.items())))))


def _differ_in_truth(one: Scenario, other: Scenario) -> bool:
    return one.model.parameter == other.model.parameter and one.at != other.at


def _nested(by_test: Mapping[Path, Scenario]) -> Endpoints:
    truth = Endpoints()
    for name in dict.fromkeys(path[0] for path in by_test):
        inner = {path[1:]: scenario for path, scenario in by_test.items() if path[0] == name}
        truth[name] = inner[()] if () in inner else _nested(inner)
    return truth


def _in_words(correlation: Array, *, has_shared_column: bool) -> str:
    shared = "Parts on one column share the data of the arms that they have in common."
    if len(correlation) == 1 and has_shared_column:
        return shared
    subject = f"{shared} Other parts" if has_shared_column else "The parts"
    between = correlation[~np.eye(len(correlation), dtype=bool)]
    if not between.any():
        return f"{subject} were taken to be independent."
    low, high = between.min(), between.max()
    amount = f"a correlation of {low:g}" if low == high else f"correlations from {low:g} to {high:g}"
    return f"{subject} were taken to have {amount} between their observations of one subject."
