"""The ways of finding a power, and the order in which they are tried."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from eqkit._data._prepared import CHUNK
from eqkit._pieces._setups import Setup
from eqkit._planning._analysis import Analysis
from eqkit._planning._answers import Found
from eqkit._planning._cost import affordable_draws, check_cost, checking_draws, drawn_observations, is_costly
from eqkit._planning._dependence import Truth, scenarios
from eqkit._planning._large_sample import LARGE_SAMPLE, large_sample_power
from eqkit._planning._regions import scanned_power
from eqkit._planning._runner import Study, chunk_size, run_study
from eqkit._planning._scenario import Scenario, Seed
from eqkit._planning._screen import screened
from eqkit._planning._trials import Tally, first_scenario, seed_from, shares_reduction
from eqkit.interfaces import HasPlanning, HasSampleSpace, Progress, as_count, offers, optional
from eqkit.numerics import take

# This gives a power near 0.8 a standard error of 0.0006, where draws are cheap and the call is close.
_REFINED = 400_000
# A search that must fit every data set starts at 48 a sample, and not at the usual 100. Few fits fail there, and
# each is still quick.
_FIRST_GROWTH = 48 / 100
# A search first looks at a new size with so few draws, and then after these shares of the full number.
_FIRST_LOOKS = (100, 600)
# The large-sample power is expected to be off by this much.
_LARGE_SAMPLE_ERROR = 0.01
STAGES = (0.1, 0.2, 0.4, 0.7, 1.0)


class Effort(NamedTuple):
    """How to simulate, should that be needed. `replications` are the user's, and a curve has several `points`."""

    replications: int | None
    seed: int
    executor: Executor | None
    progress: Progress
    points: int = 1

    @classmethod
    def of(cls, replications: int | None, rng: Seed, executor: Executor | None) -> Self:
        count = None if replications is None else as_count("replications", replications, minimum=1)
        # One whole number, so that the answer can say how to repeat it.
        seed = int(rng) if isinstance(rng, int | np.integer) and rng >= 0 else seed_from(rng)[0] % 2**31
        return cls(count, seed, executor, Progress())

    @property
    def may_approximate(self) -> bool:
        return self.replications is None

    def draws(self, analysis: Analysis, truth: Truth, *, fits: float = 1.0) -> int:
        return self.replications or affordable_draws(analysis, truth, points=self.points, fits=fits)

    @property
    def entropy(self) -> tuple[int, ...]:
        return seed_from(self.seed)


def find_power(analysis: Analysis, truth: Truth, effort: Effort) -> Found:
    found = without_simulating(analysis, truth, effort)
    if found is not None and (found.approximation != LARGE_SAMPLE or _is_confirmed(found, analysis, truth, effort)):
        return found
    return next(_simulated(analysis, truth, effort, [effort.draws(analysis, truth)]))


def _is_confirmed(found: Found, analysis: Analysis, truth: Truth, effort: Effort) -> bool:
    """Whether a short simulation agrees with the large-sample power, at sizes where that has only begun to hold."""
    draws = checking_draws(drawn_observations((analysis,), truth), effort.draws(analysis, truth))
    if not draws:
        return True
    simulated = next(_simulated(analysis, truth, effort, [draws]))
    error = math.sqrt(found.value * (1 - found.value) / draws)
    return abs(simulated.value - found.value) < 3 * error + _LARGE_SAMPLE_ERROR


def power_in_stages(
    analysis: Analysis, truth: Truth, effort: Effort, target: float, *, starts_small: bool
) -> Iterator[Found]:
    """Ever closer figures for the power that `find_power` gives, for a search that may stop asking."""
    if found := without_simulating(analysis, truth, effort):
        yield found
        return
    count = effort.draws(analysis, truth)
    drawn, is_summarised = drawn_observations((analysis,), truth), shares_reduction((analysis,), truth)
    for draws in (each for each in _FIRST_LOOKS if starts_small and 2 * each < count):
        yield next(_simulated(analysis, truth, effort, [draws]))._replace(is_final=False, is_dear=not is_summarised)
    check_cost(drawn, count, has_executor=effort.executor is not None)
    chunk = chunk_size(drawn)
    counts = sorted({min(math.ceil(count * share / chunk) * chunk, count) for share in STAGES})
    if is_summarised:
        # Draws cost little here, so a power that is too near the target to call gets more of them.
        counts = [count, _REFINED] if effort.may_approximate and _decides_quickly(analysis, truth) else [count]
    for found in _simulated(analysis, truth, effort, counts):
        is_close = abs(found.value - target) < 3 * math.sqrt(target * (1 - target) / count)
        is_final = found.replications == counts[-1] or (found.replications == count and not is_close)
        yield found._replace(is_final=is_final, is_dear=not is_summarised)


def _decides_quickly(analysis: Analysis, truth: Truth) -> bool:
    setup = analysis.single_setup(truth)
    return setup is not None and offers(setup.test, HasPlanning, "decide")


def without_simulating(analysis: Analysis, truth: Truth, effort: Effort) -> Found | None:
    """The first way that applies gives the answer."""
    if (found := exact_power(analysis, truth)) is not None:
        shortcuts = dict.fromkeys(filter(None, (each.power_approximation() for each in scenarios(truth))))
        return found._replace(approximation="; ".join(shortcuts) or None)
    setup = analysis.single_setup(truth)
    may_approximate = effort.may_approximate and is_costly(drawn_observations((analysis,), truth))
    if setup and may_approximate and (power := large_sample_power(analysis, setup, first_scenario(truth))) is not None:
        return Found(power, approximation=LARGE_SAMPLE)
    return None


def exact_power(analysis: Analysis, truth: Truth) -> Found | None:
    if (setup := analysis.single_setup(truth)) is None:
        return _of_independent_parts(analysis, truth)
    scenario = first_scenario(truth)
    scenario.check_values()
    if not optional(scenario.model, HasSampleSpace).follows_its_family(scenario.n, **scenario.nuisance):
        return None
    ways = (_by_the_tests_formula, _over_listed_outcomes, scanned_power)
    return next((Found(float(power)) for way in ways if (power := way(setup, scenario)) is not None), None)


def _of_independent_parts(analysis: Analysis, truth: Truth) -> Found | None:
    whole = 1.0
    parts: dict[tuple[str, ...], float] = {}
    for name, part, own in analysis.independent_parts(truth):
        if (found := exact_power(part, own)) is None:
            return None
        # In a sequence a part claims only if all before it have.
        reached = whole if analysis.is_sequence else 1.0
        parts |= {(name, *path): reached * power for path, power in {(): found.value, **found.parts}.items()}
        whole *= found.value
    return Found(whole, parts=parts) if parts else None


def _by_the_tests_formula(setup: Setup, scenario: Scenario) -> float | None:
    return optional(setup.test, HasPlanning).exact_power(setup.problem, scenario.n, scenario.at, scenario.nuisance)


def _over_listed_outcomes(setup: Setup, scenario: Scenario) -> float | None:
    test, problem = setup
    listed = optional(problem.model, HasSampleSpace).outcomes(scenario.n, scenario.at, **scenario.nuisance)
    if listed is None:
        return None
    data, chances = listed
    blocks = np.array_split(np.arange(len(chances)), len(chances) // CHUNK + 1)
    return float(sum(chances[rows] @ test.evaluate(problem, take(data, rows)).reject for rows in blocks))


def _simulated(analysis: Analysis, truth: Truth, effort: Effort, counts: Sequence[int]) -> Iterator[Found]:
    """The power after each of these numbers of data sets."""
    tally = Tally()
    for done, count in pairwise((0, *counts)):
        study = Study((analysis,), [truth], count, effort.entropy, judging=screened, skipped=done)
        tally = tally.plus(run_study(study, effort.executor, effort.progress)[0][0])
        yield found_in(tally, count)


def found_in(tally: Tally, count: int) -> Found:
    parts = {path: claims / count for path, claims in tally.parts.items()}
    return Found(tally.rejections / count, count, tally.failures, parts=parts, spared=tally.spared)


def size_guess(analysis: Analysis, truth: Truth, power: float) -> float | None:
    """The factor by which samples of about 100 must grow, or None to search from the smallest ones."""
    if (setup := analysis.single_setup(truth)) and isinstance(truth, Scenario):
        truth.check_values()
        planning = optional(setup.test, HasPlanning)
        if (growth := planning.size_guess(setup.problem, truth.n, truth.at, truth.nuisance, power)) is not None:
            return growth
    # Tiny data sets are the dearest to simulate, since so many of their fits fail. A low power need not rise with n.
    is_dear = power > 0.2 and not shares_reduction((analysis,), truth) and exact_power(analysis, truth) is None
    return _FIRST_GROWTH if is_dear else None
