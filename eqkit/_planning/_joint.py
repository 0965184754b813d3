"""Several tests under one rule, as the planner sees them: how a plan's values and draws reach each part."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError, unknown
from eqkit._pieces._setups import Setup
from eqkit._planning._analysis import Analysis, Tests
from eqkit._planning._by_part import ABSENT, check_names, entry_for
from eqkit._planning._dependence import Endpoints, Truth, checked_correlation, correlation_of, scenarios
from eqkit._planning._scenario import Scenario
from eqkit._planning._single import SingleAnalysis
from eqkit._results import Graph, Path, Verdict, combine
from eqkit._results._plain import plain
from eqkit.interfaces import Layout


@attrs.frozen(eq=False, slots=False)
class JointAnalysis:
    """The `Analysis` of a composite. Its truth is one scenario if all parts see the same data, and else by part."""

    graph: Graph
    alpha: float
    parts: "Mapping[str, SingleAnalysis | JointAnalysis]"

    @cached_property
    def tests(self) -> dict[Path, SingleAnalysis]:
        """Each test at any depth, under the names that lead to it."""
        found: dict[Path, SingleAnalysis] = {}
        for name, part in self.parts.items():
            own = {(): part} if isinstance(part, SingleAnalysis) else part.tests
            found |= {(name, *path): test for path, test in own.items()}
        return found

    @cached_property
    def names(self) -> set[str]:
        """Those of its parts at any depth."""
        return {name for path in self.tests for name in path}

    @property
    def label(self) -> str:
        return f"{self.graph.rule}({', '.join(self.parts)})"

    @property
    def layout(self) -> Layout:
        layouts = [part.layout for part in self.parts.values()]
        listed = sorted({count for each in layouts for count in each.samples})
        common = tuple(count for count in listed if all(each.listed(count) in each.samples for each in layouts))
        return attrs.evolve(
            layouts[0],
            samples=common or layouts[0].samples,
            minimum=max(each.minimum for each in layouts),
            or_more=all(each.or_more for each in layouts),
        )

    @property
    def largest(self) -> int:
        return min(part.largest for part in self.parts.values())

    @property
    def waives_doubts(self) -> bool:
        return all(part.waives_doubts for part in self.parts.values())

    @property
    def is_jagged(self) -> bool:
        return any(part.is_jagged for part in self.parts.values())

    @property
    def is_sequence(self) -> bool:
        return self.graph.rule == "in_sequence"

    @cached_property
    def nuisance_names(self) -> set[str]:
        return {name for part in self.parts.values() for name in part.nuisance_names}

    def layout_for(self, at: Any, nuisance: Mapping[str, Any]) -> Layout:
        if self._shares_data(at, nuisance):
            return self.layout
        layouts = [part.layout_for(self._needed(at, name), nuisance) for name, part in self.parts.items()]
        return Layout(
            tuple(sorted({1, *map(_most_groups, layouts)})),
            minimum=max(each.minimum for each in layouts),
            or_more=any(each.or_more for each in layouts),
        )

    def truth(self, n: Any, at: Any, nuisance: Mapping[str, Any]) -> Truth:
        correlation = self._correlation_in(nuisance)
        shares_data = self._shares_data(at, nuisance)
        if "correlation" not in self.nuisance_names:
            nuisance = {name: value for name, value in nuisance.items() if name != "correlation"}
        if shares_data:
            return self._shared_truth(n, at, nuisance)
        return self._truth_by_part(n, at, nuisance, correlation)

    def check_fits(self, truth: Truth) -> None:
        for _, part, own in self._by_part(truth):
            part.check_fits(own)

    def unreachable(self, truth: Truth) -> str | None:
        needs_all = not self.graph.claims_apart
        if isinstance(truth, Scenario):
            return self._first.unreachable(truth) if needs_all else None
        reasons = [
            f"in part {name!r}, {why}" for name, part, own in self._by_part(truth) if (why := part.unreachable(own))
        ]
        return reasons[0] if reasons and (needs_all or len(reasons) == len(self.parts)) else None

    def single_setup(self, truth: Truth) -> None:
        return None

    def setups_for(self, truth: Truth) -> list[tuple[Setup, Scenario]]:
        return [each for _, part, own in self._by_part(truth) for each in part.setups_for(own)]

    def independent_parts(self, truth: Truth) -> list[tuple[str, Analysis, Truth]]:
        if isinstance(truth, Scenario) or self.graph.claims_apart or correlation_of(truth) is not None:
            return []
        parts = list(self._by_part(truth))
        share_none = sum(len(scenarios(own)) for *_, own in parts) == len(scenarios(truth))
        return parts if share_none else []

    def tests_on(self, drawn: Any, truth: Truth) -> Tests:
        tests: list[Any] = []
        for name, part, own in self._by_part(truth):
            tests += part.tests_on(drawn if isinstance(truth, Scenario) else drawn[name], own)
        return tests

    def verdict(self, outcomes: Iterator[Any]) -> Verdict:
        verdicts = {}
        for name, part in self.parts.items():
            found = part.verdict(outcomes)
            verdicts[name] = found if isinstance(found, Verdict) else Verdict(found.reject, found.pvalue)
        joint = combine(self.graph, self.alpha, verdicts)
        return Verdict(joint.reject, joint.pvalue, self.graph, verdicts, joint)

    def critical_region(self, n: Any, known: Mapping[str, Any]) -> dict[str, Any]:
        if self.graph.claims_apart:
            rule = "Holm's rule" if self.graph.rule == "any_of" else "a graph"
            raise InputError(f"Under {rule}, each part's critical region depends on the other parts' data.")
        self._check_nuisance(known)
        return {
            name: part.critical_region(self._sizes_for(name, n, part.layout), self._nuisance_for(name, known))
            for name, part in self.parts.items()
        }

    def in_words(self, truth: Truth) -> str:
        parts = "; ".join(f"{name}: {part.in_words(own)}" for name, part, own in self._by_part(truth))
        return f"{self.graph.rule}({parts})"

    def entry_for(self, value: Any, name: str) -> Any:
        """One part's share of a setting, or `ABSENT`."""
        part = self.parts[name]
        return entry_for(value, name, part.names if isinstance(part, JointAnalysis) else ())

    @property
    def _first(self) -> Analysis:
        return next(iter(self.parts.values()))

    def _shared_truth(self, n: Any, at: Any, nuisance: Mapping[str, Any]) -> Truth:
        """The first part's model draws the data for all."""
        layout = self.layout
        is_one_number = np.ndim(n) == 0 and not hasattr(n, "n") and not isinstance(n, Mapping)
        if is_one_number and not layout.or_more:
            n = (n,) * _most_groups(layout)
        truth = self._first.truth(n, at, nuisance)
        self.check_fits(truth)
        return truth

    def _truth_by_part(self, n: Any, at: Any, nuisance: Mapping[str, Any], correlation: Any) -> Endpoints:
        for setting in (at, n):
            if isinstance(setting, Mapping):
                check_names(setting, self.names)
        self._check_nuisance(nuisance)
        truth = Endpoints()
        for name, part in self.parts.items():
            own_at = self._needed(at, name)
            own_nuisance = self._nuisance_for(name, nuisance)
            if correlation is not None and isinstance(part, JointAnalysis):
                # This gives each of its tests a scenario. The correlation between them all is set below.
                own_nuisance["correlation"] = 0
            own_n = self._sizes_for(name, n, part.layout_for(own_at, own_nuisance))
            truth[name] = part.truth(own_n, own_at, own_nuisance)
        by_test = self._join_endpoints(truth)
        if correlation is not None:
            truth.correlation = checked_correlation(correlation, by_test)
        return truth

    def _join_endpoints(self, truth: Endpoints) -> dict[str, Scenario]:
        """Give tests on one column with the same true values one scenario, in place, and return that of each test."""
        known: dict[object, Scenario] = {}
        by_test = {}
        for path, test in self.tests.items():
            holder, name = _holder_of(path, truth)
            own = scenarios(holder[name])[0]
            if test.endpoint:
                values = own.model, own.n, own.at, plain(dict(sorted(own.nuisance.items())))
                own = known.setdefault((test.endpoint, repr(values)), own)
            holder[name] = by_test[".".join(path)] = own
        return by_test

    def _by_part(self, truth: Truth) -> Iterator[tuple[str, Analysis, Truth]]:
        return ((name, part, self._needed(truth, name)) for name, part in self.parts.items())

    def _needed(self, value: Any, name: str) -> Any:
        entry = self.entry_for(value, name)
        if entry is ABSENT:
            raise InputError(f"A setting given by part has no entry for part {name!r}.")
        return entry

    def _sizes_for(self, name: str, n: Any, layout: Layout) -> Any:
        """One size, or equal ones, for a whole composite is that of each of as many samples as the part takes."""
        if isinstance(n, Mapping):
            return self._needed(n, name)
        n = getattr(n, "n", n)
        if layout.or_more:
            return n
        given = tuple(n) if np.ndim(n) else (n, n)
        is_one_sample = len(given) == 1 and 1 in layout.samples
        if is_one_sample or len(set(given)) > 1:
            return given
        return given[:1] * _most_groups(layout)

    def _names_parts(self, value: object) -> bool:
        """A design, or its coefficients, may be a dict too."""
        return isinstance(value, Mapping) and not self.names.isdisjoint(value)

    def _nuisance_for(self, name: str, nuisance: Mapping[str, Any]) -> dict[str, Any]:
        own = {}
        for key, value in nuisance.items():
            if self._names_parts(value):
                own[key] = self.entry_for(value, name)
            elif key in self.parts[name].nuisance_names:
                own[key] = value
        return {key: value for key, value in own.items() if value is not ABSENT}

    def _check_nuisance(self, nuisance: Mapping[str, Any]) -> None:
        takes_designs = any(test.model.layout.tables for test in self.tests.values())
        for name, value in nuisance.items():
            if name not in self.nuisance_names:
                raise InputError(unknown("nuisance value", name, self.nuisance_names | {"correlation"}))
            if isinstance(value, Mapping) and (self._names_parts(value) or not takes_designs):
                check_names(value, self.names)

    def _correlation_in(self, nuisance: Mapping[str, Any]) -> Any:
        """That between the endpoints, unless a model has a nuisance value of this name."""
        return None if "correlation" in self.nuisance_names else nuisance.get("correlation")

    def _shares_data(self, at: Any, nuisance: Mapping[str, Any]) -> bool:
        is_by_part = isinstance(at, Mapping) or any(map(self._names_parts, nuisance.values()))
        is_one_endpoint = len({test.endpoint for test in self.tests.values()}) == 1
        return is_one_endpoint and not is_by_part and self._correlation_in(nuisance) is None


def _holder_of(path: Path, truth: Endpoints) -> tuple[Endpoints, str]:
    """The dict that holds a test's scenario, and its key there. A nested composite may have one for all its tests."""
    name, *inner = path
    nested = truth[name]
    return _holder_of(tuple(inner), nested) if inner and isinstance(nested, Endpoints) else (truth, name)


def _most_groups(layout: Layout) -> int:
    return 1 if layout.paired else max(layout.samples)
