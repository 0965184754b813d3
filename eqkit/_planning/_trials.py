"""One chunk of a study: draw data sets, judge them with each procedure, and count."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import attrs
import numpy as np

from eqkit._data._censored import Censored
from eqkit._data._prepared import same_sizes
from eqkit._errors import ConvergenceError, EqkitError, InputError
from eqkit._planning._analysis import Analysis, Tests
from eqkit._planning._dependence import Truth, correlation_of, scenarios
from eqkit._planning._joint_draws import are_t_tests, correlated_samples, correlated_summaries
from eqkit._planning._scenario import Scenario, Seed, as_given
from eqkit._results import Path, Verdict, claims
from eqkit.interfaces import HasReductionSampler, Model, Reduction, offers
from eqkit.numerics import Index, Mask, take

T = TypeVar("T")
Judging: TypeAlias = Callable[[Analysis, Tests], Any]


def in_full(analysis: Analysis, tests: Tests) -> Any:
    """The outcome of running every test on every data set."""
    return analysis.verdict(test.evaluate(problem, data) for (test, problem), data in tests)


class QuickRule(NamedTuple):
    """A stand-in for a test's decision. `sort` says of a reduction where the test rejects, and where that is unsure."""

    model: Model
    sort: Callable[[Reduction], tuple[Mask, Mask]]


class Tally(NamedTuple):
    """Counts of data sets. Those that were `spared` lay so far from the test's boundary that it was not run."""

    rejections: int = 0
    covered: int = 0
    failures: int = 0
    first_failure: str = ""
    parts: Mapping[Path, int] = {}
    spared: int = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(
            self.rejections + other.rejections,
            self.covered + other.covered,
            self.failures + other.failures,
            self.first_failure or other.first_failure,
            {path: self.parts.get(path, 0) + other.parts.get(path, 0) for path in {**self.parts, **other.parts}},
            self.spared + other.spared,
        )


@attrs.frozen(eq=False)
class Reduced:
    """Data sets that were drawn in their model's reduced form."""

    data: Reduction


@attrs.frozen(eq=False)
class Trial:
    """All that a worker needs for the chunks of one scenario. `rules` are quick stand-ins for decisions."""

    procedures: tuple[Analysis, ...]
    rules: tuple[QuickRule | None, ...]
    truth: Truth
    coverage: bool
    judging: Judging

    def run(self, seed: np.random.SeedSequence, size: int) -> list[Tally]:
        rng = np.random.default_rng(seed)
        drawn = draw(self.truth, rng, size, reduced=shares_reduction(self.procedures, self.truth))
        return [
            self._count(procedure, rule, drawn, size)
            for procedure, rule in zip(self.procedures, self.rules, strict=True)
        ]

    def _count(self, procedure: Analysis, rule: QuickRule | None, drawn: Any, size: int) -> Tally:
        rows, tally = np.arange(size), Tally()
        if rule is not None:
            try:
                rejects, unsure = rule.sort(
                    drawn.data if isinstance(drawn, Reduced) else first_scenario(self.truth).reduced(drawn, rule.model)
                )
            except EqkitError:
                pass  # Judging them one group at a time, below, finds and counts those at fault.
            else:
                rows, tally = np.flatnonzero(unsure), Tally(int((rejects & ~unsure).sum()))
        for some, found in apart_from_failures(partial(self._judge, procedure), drawn, rows, size):
            failed = isinstance(found, EqkitError)
            tally = tally.plus(Tally(failures=len(some), first_failure=str(found)) if failed else found)  # type: ignore[arg-type]
        return tally

    def _judge(self, procedure: Analysis, drawn: Any) -> Tally:
        outcome = self.judging(procedure, procedure.tests_on(drawn, self.truth))
        covered: Mask = outcome.covers(first_scenario(self.truth).at) if self.coverage else np.zeros(1, bool)
        parts = claims(outcome, outcome.joint) if isinstance(outcome, Verdict) and outcome.joint else ()
        counts = {path: int(np.sum(rejects)) for path, rejects in parts}
        spared = outcome.spared if isinstance(outcome, Verdict) else 0
        return Tally(int(np.sum(outcome.reject)), int(covered.sum()), parts=counts, spared=spared)


def apart_from_failures(
    judge: Callable[[Any], T], drawn: Any, rows: Index, size: int
) -> Iterator[tuple[Index, T | EqkitError]]:
    """What `judge` finds on these `rows` of a batch of that `size`. Those that cannot be tested get the reason."""
    # A data set without a censored value gets the test that it would get alone.
    kinds = _censoring(drawn)
    pending = (
        [rows[alike] for alike in same_sizes(np.column_stack(kinds)[rows].astype(np.intp))]
        if kinds and len(rows)
        else [rows]
    )
    while pending:
        rows = pending.pop(0)
        if not len(rows):
            continue
        try:
            yield rows, judge(drawn if len(rows) == size else _select(drawn, rows))
        except EqkitError as error:
            if error.datasets and max(error.datasets) < len(rows):
                yield rows[list(error.datasets)], error
                pending.insert(0, np.delete(rows, error.datasets))
            elif not isinstance(error, ConvergenceError):
                raise
            elif len(rows) == 1:
                yield rows, error
            else:
                pending[:0] = np.array_split(rows, 2)


def shares_reduction(procedures: tuple[Analysis, ...], truth: Truth) -> bool:
    """Whether every test can work from a reduction that is drawn directly."""
    endpoints = scenarios(truth)
    if not all(offers(each.model, HasReductionSampler) for each in endpoints):
        return False
    if any(setup.problem.model != own.model for each in procedures for setup, own in each.setups_for(truth)):
        return False
    return correlation_of(truth) is None or are_t_tests(endpoints)


def draw(truth: Truth, rng: np.random.Generator, size: int, *, reduced: bool) -> Any:
    """For a truth by part, a dict in its shape."""
    endpoints, correlation = scenarios(truth), correlation_of(truth)
    drawn: list[Any]
    if correlation is None:
        drawn = [each.draw_reduction(rng, size) if reduced else each.draw(rng, size) for each in endpoints]
    else:
        drawn = list((correlated_summaries if reduced else correlated_samples)(endpoints, correlation, rng, size))
    return _by_part(truth, dict(zip(endpoints, map(Reduced, drawn) if reduced else drawn, strict=True)))


def _by_part(truth: Truth, drawn: Mapping[Scenario, Any]) -> Any:
    return (
        drawn[truth] if isinstance(truth, Scenario) else {name: _by_part(part, drawn) for name, part in truth.items()}
    )


def first_scenario(truth: Truth) -> Scenario:
    return scenarios(truth)[0]


def observations(truth: Truth) -> int:
    return sum(sum(scenario.n) for scenario in scenarios(truth))


def describe(truth: Truth) -> tuple[Any, Any]:
    """n and the true value, as a user would write them."""
    if isinstance(truth, Scenario):
        return as_given(truth.enrolled or truth.n, truth.model.layout), truth.at
    parts = {name: describe(part) for name, part in truth.items()}
    return {name: n for name, (n, _) in parts.items()}, {name: at for name, (_, at) in parts.items()}


def seed_from(rng: Seed) -> tuple[int, ...]:
    """The entropy from which every chunk gets its own stream, whichever worker runs it."""
    try:
        return tuple(np.random.default_rng(rng).integers(2**63, size=4).tolist())
    except (TypeError, ValueError) as error:
        raise InputError(f"rng must be a seed of 0 or more, a numpy Generator or None, not {rng!r}.") from error


def _censoring(drawn: Any) -> list[Mask]:
    """For each part that can be censored, which data sets are."""
    if isinstance(drawn, dict):
        return [mask for part in drawn.values() for mask in _censoring(part)]
    samples = [each for each in drawn if isinstance(each, Censored)] if isinstance(drawn, tuple) else []
    masks = [(each.right | each.left).reshape(len(each), -1).any(axis=1) for each in samples]
    return [np.logical_or.reduce(masks)] if masks else []


def _select(drawn: Any, rows: Index) -> Any:
    return {name: _select(part, rows) for name, part in drawn.items()} if isinstance(drawn, dict) else take(drawn, rows)
