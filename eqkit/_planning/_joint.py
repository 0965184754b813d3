"""Several tests under one rule, as the planner sees them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from eqkit._errors import InputError, unknown
from eqkit._pieces._setups import Setup
from eqkit._planning._analysis import Analysis, Tests
from eqkit._planning._by_part import ABSENT, entry_for
from eqkit._planning._dependence import Truth, correlation_of, scenarios
from eqkit._planning._joint_truth import joint_truth
from eqkit._planning._scenario import Scenario
from eqkit._planning._shares import most_groups, shared_out
from eqkit._planning._single import SingleAnalysis
from eqkit._results import Graph, Path, Verdict, claims, combine
from eqkit.interfaces import Layout


@attrs.frozen(eq=False, slots=False)
class JointAnalysis:
    """The `Analysis` of a composite. Its truth is one scenario if all parts see the same data, and else by part.

    A trial succeeds if the composite rejects, or where some parts are `required`, if the rule lets all those claim.
    """

    graph: Graph
    alpha: float
    parts: "Mapping[str, SingleAnalysis | JointAnalysis]"
    required: tuple[Path, ...] = ()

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

    def requiring(self, names: Any) -> Self:
        """The same analysis, for a trial that succeeds only if the parts with these `names` all make their claims."""
        paths = dict.fromkeys(path[:depth] for path in self.tests for depth in range(1, len(path) + 1))
        required = []
        for name in names if isinstance(names, list | tuple | set | frozenset) else [names]:
            matches = [path for path in paths if ".".join(path) == name] or [path for path in paths if path[-1] == name]
            if not matches:
                raise InputError(unknown("part in claims:", name, map(".".join, paths)))
            if len(matches) > 1:
                raise InputError(f"Several parts are named {name!r}. Give one in full, as {'.'.join(matches[0])!r}.")
            required += matches
        if not required:
            raise InputError("claims must name at least one part.")
        return attrs.evolve(self, required=tuple(path for path in paths if path in required))

    def shaped_by(self, n: Any, nuisance: Mapping[str, Any]) -> Self:
        """Each test is shaped when the settings are shared out."""
        return self

    def layout_for(self, at: Any, nuisance: Mapping[str, Any]) -> Layout:
        layouts = [test.layout for test in shared_out(self.tests, None, at, nuisance).values()]
        return Layout(
            tuple(sorted({1, *map(most_groups, layouts)})),
            minimum=max(each.minimum for each in layouts),
            or_more=any(each.or_more for each in layouts),
        )

    def truth(self, n: Any, at: Any, nuisance: Mapping[str, Any]) -> Truth:
        # A model may have a nuisance value of this name, and then it is the model's.
        correlation = None if "correlation" in self.nuisance_names else nuisance.get("correlation")
        others = {name: value for name, value in nuisance.items() if name != "correlation" or correlation is None}
        return joint_truth(shared_out(self.tests, n, at, others), correlation)

    def check_fits(self, truth: Truth) -> None:
        for _, part, own in self._by_part(truth):
            part.check_fits(own)

    def unreachable(self, truth: Truth) -> str | None:
        reasons = {}
        for name, part, own in self._by_part(truth):
            inner = tuple(path[1:] for path in self.required if path[0] == name and path[1:])
            if inner and isinstance(part, JointAnalysis):
                part = attrs.evolve(part, required=inner)
            if _is_about(part, own) and (why := part.unreachable(own)):
                reasons[name] = f"in part {name!r}, {why}"
        needed = self._needed_parts()
        if needed or len(reasons) < len(self.parts):
            return next((reasons[name] for name in needed if name in reasons), None)
        return next(iter(reasons.values()))

    def single_setup(self, truth: Truth) -> None:
        return None

    def setups_for(self, truth: Truth) -> list[tuple[Setup, Scenario]]:
        return [each for _, part, own in self._by_part(truth) for each in part.setups_for(own)]

    def independent_parts(self, truth: Truth) -> list[tuple[str, Analysis, Truth]]:
        is_product = not self.graph.claims_apart and not self.required
        if isinstance(truth, Scenario) or not is_product or correlation_of(truth) is not None:
            return []
        parts = list(self._by_part(truth))
        share_none = sum(len(scenarios(own)) for *_, own in parts) == len(scenarios(truth))
        return parts if share_none else []

    def tests_on(self, drawn: Any, truth: Truth) -> Tests:
        tests: list[Any] = []
        for name, part, own in self._by_part(truth):
            tests += part.tests_on(drawn if isinstance(truth, Scenario) else drawn[name], own)
        return tests

    def verdict(self, outcomes: Iterator[Any], *, is_nested: bool = False) -> Verdict:
        """The rule above a nested one needs its p-value, and not only its decision."""
        verdicts = {}
        for name, part in self.parts.items():
            found = (
                part.verdict(outcomes, is_nested=True) if isinstance(part, JointAnalysis) else part.verdict(outcomes)
            )
            verdicts[name] = found if isinstance(found, Verdict) else Verdict(found.reject, found.pvalue)
        joint = combine(self.graph, self.alpha, verdicts, decisions_only=not is_nested)
        whole = Verdict(joint.reject, joint.pvalue, self.graph, verdicts, joint)
        if not self.required:
            return whole
        claimed = dict(claims(whole, joint))
        return whole._replace(reject=np.all([claimed[path] for path in self.required], axis=0))

    def critical_region(self, n: Any, known: Mapping[str, Any]) -> dict[str, Any]:
        if apart := [each.rule for each in self._graphs() if each.claims_apart]:
            rule = "Holm's rule" if apart[0] == "any_of" else "a graph"
            raise InputError(f"Under {rule}, each part's critical region depends on the other parts' data.")
        regions: dict[str, Any] = {}
        for (*outer, name), test in shared_out(self.tests, n, None, known).items():
            holder = regions
            for each in outer:
                holder = holder.setdefault(each, {})
            holder[name] = test.analysis.critical_region(test.sizes, test.nuisance)
        return regions

    def in_words(self, truth: Truth) -> str:
        parts = "; ".join(f"{name}: {part.in_words(own)}" for name, part, own in self._by_part(truth))
        wanted = " and ".join(map(".".join, self.required))
        return f"{self.graph.rule}({parts})" + (f", which succeeds if it claims {wanted}" if wanted else "")

    def entry_for(self, value: Any, name: str) -> Any:
        """One part's share of a setting, or `ABSENT`."""
        part = self.parts[name]
        return entry_for(value, name, part.names if isinstance(part, JointAnalysis) else ())

    def _needed_parts(self) -> list[str]:
        """Those without whose claims the trial fails. There are none if any one claim will do."""
        if not self.required:
            return [] if self.graph.claims_apart else list(self.parts)
        named = [name for name in self.parts if any(path[0] == name for path in self.required)]
        order = list(self.parts)
        return order[: order.index(named[-1]) + 1] if self.is_sequence else named

    def _graphs(self) -> Iterator[Graph]:
        yield self.graph
        for part in self.parts.values():
            yield from part._graphs() if isinstance(part, JointAnalysis) else ()

    def _by_part(self, truth: Truth) -> Iterator[tuple[str, Analysis, Truth]]:
        for name, part in self.parts.items():
            own = self.entry_for(truth, name)
            if own is ABSENT:
                raise InputError(f"A setting given by part has no entry for part {name!r}.")
            yield name, part, own


def _is_about(part: Analysis, truth: Truth) -> bool:
    """False for a test that takes the data of another model, whose true value is not that of its own parameter."""
    setup = part.single_setup(truth)
    return setup is None or setup.problem.model.parameter == scenarios(truth)[0].model.parameter
