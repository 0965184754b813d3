"""Simulates whole studies, stage by stage, with the rules that a real one would follow."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._errors import EqkitError
from eqkit._planning._analysis import Analysis
from eqkit._planning._cost import check_cost, drawn_observations
from eqkit._planning._dependence import Truth, scenarios
from eqkit._planning._runner import chunk_size
from eqkit._planning._trials import apart_from_failures, draw, shares_reduction
from eqkit._procedures.stages._boundary import Boundary
from eqkit._procedures.stages._combination import Stage, weaker_side
from eqkit._procedures.stages._sizing import LAW_SIZE, Rule, last_sizes, law, prospect
from eqkit.interfaces import ModelTraits, Problem
from eqkit.numerics import Array, Index, Mask


class Endings(NamedTuple):
    """For each study: its last `look`, the size of a resized stage or 0, its parts' `claims`, and whether it failed."""

    look: Index
    resized: Index
    claims: Mask
    failed: Mask


@attrs.frozen(eq=False)
class Studies:
    """`sizes` are those of the stages that are fixed in advance. With a `rule`, the last one is not."""

    boundary: Boundary
    problems: Mapping[str, Problem]
    analysis: Analysis
    at: Any
    nuisance: Mapping[str, Any]
    sizes: Sequence[Any]
    rule: Rule | None

    def truth(self, n: Any) -> Truth:
        return self.analysis.truth(n, self.at, self.nuisance)

    def simulated(self, seed: np.random.SeedSequence, count: int) -> Endings:
        rng = np.random.default_rng(seed)
        # The axes are look, test, figure and study. `_figures` says what the figures are.
        seen = np.zeros((self.boundary.looks, len(self.problems), 2 + LAW_SIZE, count))
        claims = np.zeros((count, len(self.problems)), bool)
        last_look, resized = np.zeros((2, count), np.intp)
        failed = np.zeros(count, bool)
        going = np.arange(count)
        for look in range(1, self.boundary.looks + 1):
            last_look[going] = look
            if look > len(self.sizes):
                resized[going] = self._resized(seen[:-1, ..., going], claims[going])
            for n, members in self._by_size(look, going, resized):
                for rows, found in self._tested(n, len(members), rng, look):
                    if isinstance(found, EqkitError):
                        failed[members[rows]] = True
                    else:
                        seen[look - 1][:, : found.shape[1], members[rows]] = found
            going = going[~failed[going]]
            for test, problem in enumerate(self.problems.values()):
                scores = seen[:look, test, :2][..., going].swapaxes(0, 1)
                critical = self.boundary.critical_values(problem.alpha)[look - 1]
                claims[going, test] |= weaker_side(self.boundary, scores) > critical
            going = going[~claims[going].all(axis=1)]
            if not len(going):
                break
        return Endings(last_look, resized, claims, failed)

    def _by_size(self, look: int, going: Index, resized: Index) -> Iterator[tuple[Any, Index]]:
        if look <= len(self.sizes):
            yield self.sizes[look - 1], going
            return
        ordered = going[np.argsort(resized[going], kind="stable")]
        for members in np.split(ordered, np.flatnonzero(np.diff(resized[ordered])) + 1):
            yield like(self.sizes[0], lambda _, size=int(resized[members[0]]): size), members

    def _tested(self, n: Any, count: int, rng: np.random.Generator, look: int) -> Iterator[tuple[Index, Any]]:
        """Draw a stage of size `n` for `count` studies. Each gets its figures, or the reason why it has none."""
        truth = self.truth(n)
        is_reduced = shares_reduction((self.analysis,), truth)
        is_brief = is_reduced and all(ModelTraits.of(each.model).draws_summaries for each in scenarios(truth))
        observations = 1 if is_brief else drawn_observations((self.analysis,), truth)
        check_cost(observations, count, has_executor=False)
        for start in range(0, count, chunk_size(observations)):
            size = min(chunk_size(observations), count - start)
            drawn = draw(truth, rng, size, reduced=is_reduced)
            for rows, found in apart_from_failures(partial(self._figures, truth, look), drawn, np.arange(size), size):
                yield start + rows, found

    def _figures(self, truth: Truth, look: int, drawn: Any) -> Array:
        """For each test: its two scores at the margin, and before a resized stage its `law`."""
        tests = []
        sizes = [scenario.n for _, scenario in self.analysis.setups_for(truth)]
        for name, n, (setup, data) in zip(self.problems, sizes, self.analysis.tests_on(drawn, truth), strict=True):
            stage = Stage(setup.problem, data, setup.problem.pivot(data))
            figures = [stage.inward_scores()]
            if self.rule is not None and look <= len(self.sizes):
                figures.append(law(stage, n, self.rule.truth_for(name)))
            tests.append(np.vstack(figures))
        return np.array(tests)

    def _resized(self, seen: Array, claims: Mask) -> Index:
        assert self.rule is not None
        prospects = []
        for test, (name, problem) in enumerate(self.problems.items()):
            needed = np.array([self.boundary.needed(seen[:, test, end], problem.alpha) for end in (0, 1)])
            prospects.append(prospect(problem, self.rule.truth_for(name), seen[:, test, 2:], needed, ~claims[:, test]))
        return last_sizes(prospects, self.rule)


def like(n: Any, change: Any) -> Any:
    """Sizes in the form of `n`, which may be one for each group or arm, with each passed through `change`."""
    if isinstance(n, Mapping):
        return {name: like(each, change) for name, each in n.items()}
    return tuple(like(each, change) for each in n) if np.ndim(n) else change(n)
