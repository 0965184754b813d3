"""Runs a costly test only on the simulated data sets whose decision a first-order statistic leaves open.

The normal score of a likelihood test's p-value is nearly a line in the distance, in standard errors, from the estimate
to the nearer end of the margin. A sample of each batch gives that line and its largest error. The test itself then
decides every data set whose claims a generous multiple of that error could turn, and each of those checks the line
again. So a count is that of the real decisions, but for a data set that strays further than all the tested ones did.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special

from eqkit._errors import EqkitError
from eqkit._pieces._setups import Setup
from eqkit._planning._analysis import Analysis, Tests
from eqkit._planning._trials import in_full
from eqkit._results import Verdict, claims
from eqkit.interfaces import HasLikelihood, Reduction, offers
from eqkit.numerics import Array, Index, Mask, take

# The data sets that are always tested, to give the line. A batch under three times that has too little to spare.
_SAMPLE = 40
_LEAST_BATCH = 3 * _SAMPLE
# A line has two coefficients, and this leaves four points to show its error.
_ENOUGH_FOR_A_LINE = 6
# The factor on the largest error that was seen, since an untested data set may stray further.
_SAFETY = 1.5
# The scores that a line is fitted to, below and above that of alpha. Strategies test at fractions of alpha.
_BELOW, _ABOVE = 1.0, 0.6


def screened(analysis: Analysis, tests: Tests) -> Any:
    """The analysis's claims on the data sets. Its p-values are only bounds."""
    if any(_needs_fits(setup) and len(data.estimate) >= _LEAST_BATCH for setup, data in tests):
        # After a fault, testing them all names each data set that is to blame.
        with suppress(EqkitError, _NoLine):
            return _settled(analysis, [_Guess(*each) for each in tests])
    return in_full(analysis, tests)


def _settled(analysis: Analysis, guesses: "Sequence[_Guess]") -> Any:
    while True:
        bold = analysis.verdict(each.verdict(-1) for each in guesses)
        cautious = analysis.verdict(each.verdict(1) for each in guesses)
        is_open = np.any(np.not_equal(_all_claims(bold), _all_claims(cautious)), axis=0)
        if not is_open.any():
            is_tested = np.all([each.is_tested for each in guesses], axis=0)
            return cautious._replace(spared=int(np.sum(~is_tested)))
        for each in guesses:
            each.settle(is_open)


def _needs_fits(setup: Setup) -> bool:
    return offers(setup.problem.model, HasLikelihood)


def _all_claims(verdict: Verdict) -> list[Mask]:
    return [verdict.reject, *(rejects for _, rejects in (claims(verdict, verdict.joint) if verdict.joint else ()))]


class _NoLine(Exception):
    """The test does not decide by a p-value."""


class _Guess:
    """One test's p-values for a batch: its own where it has been run, and elsewhere a `score` within `error`."""

    def __init__(self, setup: Setup, data: Reduction) -> None:
        self.setup, self.data = setup, data
        size, parameter = len(data.estimate), setup.problem.model.parameter
        self.pvalue, self.is_tested = np.full(size, np.nan), np.zeros(size, bool)
        self.score, self.error = np.zeros(size), np.full(size, np.inf)
        if not _needs_fits(setup):
            self._test(np.arange(size))
            return
        with np.errstate(all="ignore"):
            spread = data.standard_error * parameter.link_slope(data.estimate)
            ends = parameter.link(np.array(setup.problem.margin))[:, None]
            low, high = (parameter.link(data.estimate) - ends) / spread
        self.distance = np.minimum(low, -high)
        self.side = np.where(low < -high, -1, 1) * np.isfinite(self.distance)
        # A test is likeliest to fail, or to leave its line, on the most extreme data sets.
        extremes = [find(each) for each in (spread, low, high) for find in (np.argmin, np.argmax)]
        self.settle(np.isin(np.arange(size), [*range(_SAMPLE), *extremes]))

    def verdict(self, side: int) -> Verdict:
        pvalue = np.where(self.is_tested, self.pvalue, special.ndtr(self.score + side * self.error))
        return Verdict(pvalue < self.setup.problem.alpha, pvalue)

    def settle(self, is_open: Mask) -> None:
        """Run the test on open data sets. Where there is no line yet, a larger sample may give one."""
        rows = np.flatnonzero(is_open & ~self.is_tested)
        if not len(rows):
            return
        most = 2 * max(_SAMPLE, int(self.is_tested.sum()))
        if self.is_tested.any():
            rows = rows[np.argsort(np.abs(np.abs(self.distance[rows]) + special.ndtri(self.setup.problem.alpha)))]
        self._test(np.delete(rows, np.flatnonzero(self.error[rows] == np.inf)[most:]))
        for side in (self.side == 1, self.side == -1):
            self.score[side], self.error[side] = self._line(self.distance[side], self.pvalue[side])

    def _test(self, rows: Index) -> None:
        test, problem = self.setup
        outcome = test.evaluate(problem, take(self.data, rows))
        pvalue = outcome.pvalue
        if pvalue is None or np.isnan(pvalue).any() or (outcome.reject != (pvalue < problem.alpha)).any():
            raise _NoLine
        self.pvalue[rows], self.is_tested[rows] = pvalue, True

    def _line(self, distance: Array, pvalue: Array) -> tuple[Array | float, Array | float]:
        score, level = special.ndtri(pvalue), special.ndtri(self.setup.problem.alpha)
        is_near = (level - _BELOW < score) & (score < level + _ABOVE)
        if len(np.unique(distance[is_near])) < _ENOUGH_FOR_A_LINE:
            return 0.0, np.inf
        slope, intercept = np.polyfit(distance[is_near], score[is_near], 1)
        line = intercept + slope * distance
        # Outside the fitted range it only matters that a score stays outside, on the same side.
        misses = np.subtract(*np.clip([score, line], level - _BELOW, level + _ABOVE))
        error = _SAFETY * np.nanmax(np.abs(misses)) * (1 + _ENOUGH_FOR_A_LINE / is_near.sum())
        return line, error if error < _ABOVE else np.inf
