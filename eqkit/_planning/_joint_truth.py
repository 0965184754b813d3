"""Turns the plan of a whole trial into the truth behind each of its tests.

Each test takes its share of the settings. Those that measure the same thing on the same arms then get the same data,
and those that share an arm get the same data in that arm. Any others are independent, unless a correlation is given.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._errors import InputError, unknown
from eqkit._planning._arms import TRIAL_SETTINGS, is_by_arm
from eqkit._planning._by_part import ABSENT, check_names
from eqkit._planning._consistency import check_consistent
from eqkit._planning._dependence import Endpoints, Truth, between_scenarios, checked_correlation
from eqkit._planning._scenario import Scenario
from eqkit._planning._selection import columns_side_by_side, labels
from eqkit._planning._single import SingleAnalysis
from eqkit._results import Path
from eqkit._results._plain import plain
from eqkit.interfaces import Layout, offers
from eqkit.interfaces._arms import HasArms
from eqkit.numerics import Array


class PlannedTest(NamedTuple):
    """One test of a trial, and its share of the plan's settings. `has_own_at` says that its entry names it."""

    analysis: SingleAnalysis
    n: Any
    at: Any
    nuisance: dict[str, Any]
    has_own_at: bool

    @property
    def layout(self) -> Layout:
        return self.analysis.layout_for(self.at, self.nuisance)

    @property
    def sizes(self) -> Any:
        """One size, or equal ones, for a whole trial is that of each of as many samples as this test takes."""
        layout = self.layout
        if isinstance(self.n, Mapping) or layout.or_more:
            return self.n
        given = tuple(self.n) if np.ndim(self.n) else (self.n, self.n)
        is_one_sample = len(given) == 1 and 1 in layout.samples
        return given if is_one_sample or len(set(given)) > 1 else given[:1] * most_groups(layout)

    def scenario(self) -> Scenario:
        return self.analysis.truth(self.sizes, self.at, self.nuisance)


def most_groups(layout: Layout) -> int:
    return 1 if layout.paired else max(layout.samples)


def shared_out(
    tests: Mapping[Path, SingleAnalysis], n: Any, at: Any, nuisance: Mapping[str, Any]
) -> dict[Path, PlannedTest]:
    """Any setting may be a dict by part, and within that a dict by arm."""
    n = getattr(n, "n", n)
    parts = {name for path in tests for name in path}
    arms = _arms_of_trial(tests, parts, n, nuisance)
    _check_settings(tests, parts, arms, n, at, nuisance)
    if nuisance.get("arms") is not None and at is not None and not isinstance(at, Mapping):
        raise InputError("Give the truth either as at= or as arms=. To mix them, give each as a dict by part.")

    planned = {}
    for path, test in _in_their_arms(tests, arms, nuisance).items():
        if not isinstance(nuisance.get("cluster_size"), Mapping | None):
            _require_clusters(path, test)
        own = {}
        for name, value in nuisance.items():
            if _is_by_part(value, parts, arms) or name in test.nuisance_names or name in TRIAL_SETTINGS:
                own[name] = _entry(value, path, parts, arms)
        own = {name: value for name, value in own.items() if value is not ABSENT}
        own_at = _entry(at, path, parts, ())
        has_own_at = isinstance(at, Mapping) and own_at is not ABSENT
        if has_own_at:
            own.pop("arms", None)
        own_n = _entry(n, path, parts, arms)
        if own_n is ABSENT:
            raise InputError(f"n is given by part, but has no entry for part {_name(path)!r}.")
        with _naming(path):
            test = test.shaped_by(own_n if isinstance(own_n, Mapping) else None, own)
        planned[path] = PlannedTest(test, own_n, None if own_at is ABSENT else own_at, own, has_own_at)
    return planned


def joint_truth(planned: Mapping[Path, PlannedTest], correlation: Any) -> Truth:
    """One scenario if all the tests see the same data, and else a truth by part."""
    by_test, endpoints = _scenarios(planned, has_correlation=correlation is not None)
    for endpoint in dict.fromkeys(endpoints.values()):
        check_consistent({_name(path): by_test[path] for path in planned if endpoints[path] == endpoint})
    given = checked_correlation(0 if correlation is None else correlation, {_name(k): v for k, v in endpoints.items()})

    # Each scenario goes by the first test that uses it.
    firsts: dict[Scenario, Path] = {}
    for path, scenario in by_test.items():
        firsts.setdefault(scenario, path)
    if len(firsts) == 1 and len(planned) > 1:
        return next(iter(firsts))
    distinct = list(dict.fromkeys(endpoints.values()))
    rows = [distinct.index(endpoints[path]) for path in firsts.values()]

    truth = _nested(by_test)
    names = {scenario: _name(path) for scenario, path in firsts.items()}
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
            with _naming(path):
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


def _arms_of_trial(
    tests: Mapping[Path, SingleAnalysis], parts: set[str], n: Any, nuisance: Mapping[str, Any]
) -> tuple[str, ...]:
    """The labels that the tests or the plan name, and columns side by side that several comparisons share."""
    arms = [arm for test in tests.values() for arm in test.arms]
    arms += _labels_in(nuisance.get("arms"), parts)
    if not arms and isinstance(n, Mapping) and parts.isdisjoint(n):
        arms += labels(n)
    pairs = dict.fromkeys(columns_side_by_side(test.words) for test in tests.values())
    uses = Counter(column for pair in pairs for column in pair)
    arms += [column for pair in pairs if any(uses[each] > 1 for each in pair) for column in pair]
    return tuple(dict.fromkeys(arms))


def _labels_in(arms: Any, parts: set[str]) -> Iterator[str]:
    if isinstance(arms, Mapping):
        for key, value in arms.items():
            is_part = isinstance(value, Mapping) or (key in parts and np.ndim(value) > 0)
            yield from _labels_in(value, parts) if is_part else labels([key])


def _in_their_arms(
    tests: Mapping[Path, SingleAnalysis], arms: tuple[str, ...], nuisance: Mapping[str, Any]
) -> dict[Path, SingleAnalysis]:
    """A test whose words name no arms has those that the others compare, if they all compare the same."""
    compared = {test.arms for test in tests.values()} - {()}
    has_groups = any(
        test.words.get("group") is not None or (test.has_parallel_arms and most_groups(test.layout) > 1)
        for test in tests.values()
    )
    placed = {}
    for path, test in tests.items():
        columns = columns_side_by_side(test.words)
        if columns and set(columns) <= set(arms) and not test.arms:
            test = attrs.evolve(test, words={**test.words, "groups": columns})
        # A regression with covariates of its own and no group is about a slope.
        is_slope = test.words.get("group") is None and (test.words.get("covariates") or "covariates" in nuisance)
        if not (test.is_regression and is_slope):
            test = attrs.evolve(test, is_in_arms=has_groups)
            if len(compared) == 1 and (test.is_regression or max(test.layout.samples) > 1):
                with _naming(path):
                    test = test.comparing(*compared)
        placed[path] = test
    return placed


def _is_by_part(value: object, parts: set[str], arms: tuple[str, ...]) -> bool:
    """A part may be named after an arm. A dict is then by arm if it has all the arms, and a number for each."""
    if not isinstance(value, Mapping) or parts.isdisjoint(value):
        return False
    return not (arms and set(arms) <= set(labels(value)) and all(map(np.isscalar, value.values())))


def _entry(value: Any, path: Path, parts: set[str], arms: tuple[str, ...]) -> Any:
    """A test's share of a setting, or `ABSENT`. An entry may stand under any of the names that lead to the test."""
    for name in path:
        if _is_by_part(value, parts, arms) and name in value:
            value = value[name]
    return ABSENT if _is_by_part(value, parts, arms) else value


def _check_settings(
    tests: Mapping[Path, SingleAnalysis],
    parts: set[str],
    arms: tuple[str, ...],
    n: Any,
    at: Any,
    nuisance: Mapping[str, Any],
) -> None:
    known = {name for test in tests.values() for name in test.nuisance_names} | {*TRIAL_SETTINGS, "correlation"}
    if strangers := [name for name in nuisance if name not in known]:
        raise InputError(unknown("nuisance value", strangers[0], known))
    if isinstance(at, Mapping):
        check_names(at, parts)
    takes_designs = any("covariates" in test.nuisance_names for test in tests.values())
    for name, value in {"n": n, **nuisance}.items():
        may_be_design = takes_designs and name not in ("n", *TRIAL_SETTINGS)
        if _is_by_part(value, parts, arms):
            check_names(value, parts)
        elif isinstance(value, Mapping) and not (is_by_arm(value, arms) or may_be_design):
            check_names(value, {*parts, *arms})


def _require_clusters(path: Path, test: SingleAnalysis) -> None:
    """To plan one part as if its rows were independent would promise a test that is not valid."""
    if "cluster_size" not in test.nuisance_names:
        raise InputError(
            f"Part {_name(path)!r} cannot allow for clusters. If only the other parts have them, give cluster_size= "
            "and icc= as dicts by part."
        )


def _name(path: Path) -> str:
    return ".".join(path)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.place(f"Part {_name(path)!r}")
        raise
