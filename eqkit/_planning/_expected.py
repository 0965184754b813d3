"""The expected power: the chance of success, averaged over true values that are uncertain."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError, listing
from eqkit._planning._analysis import Analysis
from eqkit._planning._answers import Found
from eqkit._planning._cost import check_cost, drawn_observations
from eqkit._planning._dependence import Truth, scenarios
from eqkit._planning._power import STAGES, Effort, found_in, without_simulating
from eqkit._planning._quadrature import BY_SOBOL, has_grid, mean_over, spread_evenly
from eqkit._planning._runner import Study, run_study
from eqkit._planning._screen import screened
from eqkit._planning._trials import Tally, shares_reduction
from eqkit._planning._uncertain import TrueValues
from eqkit.numerics import Array

# The data sets that are drawn at each set of true values. More would leave too few sets, and with fewer the work for
# each set would outweigh its draws. Whole data sets need enough for the screen to spare their fits.
_SUMMARIES_AT_ONCE, _WHOLE_AT_ONCE = 80, 160
_LEAST_SETS, _MOST_SETS = 64, 2048
# The chance that a distribution may give to values that the model cannot have, such as a normal one to a negative sd.
_MOST_IMPOSSIBLE = 0.005


class _NeedsSimulation(Exception):
    """Some of the true values have no power without it."""


@attrs.frozen(eq=False)
class UncertainStudy:
    """A study of size `n`. Where the true values are impossible, which they rarely may be, it counts as failed."""

    analysis: Analysis
    n: Any
    values: TrueValues

    def check_possible(self) -> None:
        """A pilot's spread is always possible, even where it is too large for the model to take."""
        if all(each.is_spread for each in self.values.unknowns):
            return
        share = np.mean([truth is None for truth in self._with_typical_spreads()])
        if share > _MOST_IMPOSSIBLE:
            names = listing(each.name for each in self.values.unknowns if not each.is_spread)
            raise InputError(
                f"The distribution of {names} gives a chance of {share:.1%} to true values that the model cannot have. "
                "Give one that keeps within their range, such as a beta, a lognormal or a truncated normal."
            )

    def highest_power(self) -> float:
        """The chance of true values at which a large enough study succeeds."""
        truths = self._with_typical_spreads()
        return float(np.mean([truth is not None and self.analysis.unreachable(truth) is None for truth in truths]))

    def expected_power(self, effort: Effort) -> Found:
        *_, last = self.in_stages(effort, [1.0])
        return last

    def in_stages(self, effort: Effort, stages: Sequence[float] = STAGES) -> Iterator[Found]:
        """Ever closer figures, after these shares of the draws. By quadrature there is only one."""
        typical = self.analysis.truth(self.n, *self.values.typical())
        try:
            yield self._by_quadrature(typical, effort)
        except _NeedsSimulation:
            yield from self._simulated(typical, effort, stages)

    def _by_quadrature(self, typical: Truth, effort: Effort) -> Found:
        central = without_simulating(self.analysis, typical, effort)
        if central is None:
            raise _NeedsSimulation
        shortcuts = {central.approximation: None}
        known: dict[tuple[float, ...], list[float]] = {}

        def powers(values: tuple[float, ...]) -> list[float]:
            """That of the whole, and those of its parts."""
            if values not in known:
                effort.progress.advance(f"{len(known):,} sets of true values tried")
                truth = self._truth(values)
                found = Found(0.0) if truth is None else without_simulating(self.analysis, truth, effort)
                if found is None:
                    raise _NeedsSimulation
                shortcuts[found.approximation] = None
                known[values] = [found.value, *(found.parts.get(path, 0.0) for path in central.parts)]
            return known[values]

        def powers_at(chances: Array) -> Array:
            return np.array([powers(tuple(row)) for row in self.values.quantiles(chances).tolist()])

        count = len(self.values.unknowns)
        whole, *parts = mean_over(powers_at, count).tolist()
        shortcuts[None if has_grid(count) else BY_SOBOL] = None
        approximation = "; ".join(filter(None, shortcuts)) or None
        return Found(whole, approximation=approximation, parts=dict(zip(central.parts, parts, strict=True)))

    def _simulated(self, typical: Truth, effort: Effort, stages: Sequence[float]) -> Iterator[Found]:
        """The sets of true values are spread evenly, and each gets an equal share of the data sets."""
        procedures = (self.analysis,)
        # The screen spares fewer fits in small batches.
        replications = effort.draws(self.analysis, typical, fits=2.5)
        check_cost(drawn_observations(procedures, typical), replications, has_executor=bool(effort.executor))
        is_summarised = shares_reduction(procedures, typical)
        at_once = _SUMMARIES_AT_ONCE if is_summarised else _WHOLE_AT_ONCE
        at_once = max(min(at_once, replications // _LEAST_SETS), math.ceil(replications / _MOST_SETS))
        sets = math.ceil(replications / at_once)
        seed = effort.entropy
        values = self.values.quantiles(spread_evenly(len(self.values.unknowns), sets, seed[0]))

        tally = Tally()
        for start, stop in pairwise(sorted({0, *(math.ceil(share * sets) for share in stages)})):
            truths = [truth for row in values[start:stop] if (truth := self._truth(row)) is not None]
            if truths:
                study = Study(procedures, truths, at_once, seed, judging=screened, first_place=start)
                for (own,) in run_study(study, effort.executor, effort.progress):
                    tally = tally.plus(own)
            yield found_in(tally, stop * at_once)._replace(is_final=stop == sets, is_dear=not is_summarised)

    def _with_typical_spreads(self) -> "list[Truth | None]":
        unknowns = self.values.unknowns
        values = self.values.quantiles(spread_evenly(len(unknowns)))
        values = np.where([each.is_spread for each in unknowns], [each.typical for each in unknowns], values)
        return [self._truth(row) for row in values]

    def _truth(self, values: Any) -> "Truth | None":
        try:
            truth = self.analysis.truth(self.n, *self.values.settled(values))
            for scenario in scenarios(truth):
                scenario.check_values()
        except InputError:
            return None
        return truth
