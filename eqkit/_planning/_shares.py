"""Gives each test of a trial its share of the plan's settings, which may be by part and by arm."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._errors import InputError, unknown
from eqkit._planning._arms import TRIAL_SETTINGS, is_by_arm
from eqkit._planning._by_part import ABSENT, check_names
from eqkit._planning._scenario import Scenario
from eqkit._planning._selection import columns_side_by_side, labels
from eqkit._planning._single import SingleAnalysis
from eqkit._results import Path
from eqkit.interfaces import Layout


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
        own = _nuisance_of(test, path, nuisance, parts, arms)
        own_at = _entry(at, path, parts, ())
        has_own_at = isinstance(at, Mapping) and own_at is not ABSENT
        if has_own_at:
            own.pop("arms", None)
        own_n = _entry(n, path, parts, arms)
        if own_n is ABSENT:
            raise InputError(f"n is given by part, but has no entry for part {dotted(path)!r}.")
        with naming_part(path):
            test = test.shaped_by(own_n if isinstance(own_n, Mapping) else None, own)
        planned[path] = PlannedTest(test, own_n, None if own_at is ABSENT else own_at, own, has_own_at)
    return planned


def _nuisance_of(
    test: SingleAnalysis, path: Path, nuisance: Mapping[str, Any], parts: set[str], arms: tuple[str, ...]
) -> dict[str, Any]:
    """A value for the whole trial goes to each test that takes it, and a dict by part to those that it names."""
    own = {}
    for name, value in nuisance.items():
        is_for_it = _is_by_part(value, parts, arms) or name in test.nuisance_names or name in TRIAL_SETTINGS
        entry = _entry(value, path, parts, arms)
        if is_for_it and entry is not ABSENT:
            own[name] = entry
    return own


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
                with naming_part(path):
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
            f"Part {dotted(path)!r} cannot allow for clusters. If only the other parts have them, give cluster_size= "
            "and icc= as dicts by part."
        )


def dotted(path: Path) -> str:
    return ".".join(path)


@contextmanager
def naming_part(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.place(f"Part {dotted(path)!r}")
        raise
