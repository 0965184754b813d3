"""Two one-sided t tests at a raised level (Boulaguiem et al. 2024).

A width is that of the margin in estimated standard errors.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import (
    Approximation,
    HasStudent,
    Interval,
    Model,
    Note,
    Outcome,
    Problem,
    Reduction,
    lacks,
    offers,
    optional,
)
from eqkit.modelling import LinkedStudentData, StudentData
from eqkit.numerics import NORMAL_DF, Array, Index, Mask, find_root, student_upper_quantile, take
from eqkit_decisions._cautions import chance_note, normal_power_is_slight
from eqkit_decisions._margin import MarginOutcome
from eqkit_decisions._student import TURN, ends_in_errors, inclusion_chance, mean_over_error, normal_inside, t_test_of
from eqkit_decisions._tost import Tost

# Below this the quadrature loses its relative accuracy, and TOST's own p-value, an upper bound, is kept.
_LEAST_CORRECTED = 1e-10
# The true standard errors, as widths, among which the test's level is highest.
_WORST_WIDTHS = np.geomspace(0.7, 9, 40)


@attrs.frozen
class AlphaTost:
    """Two one-sided t tests at a raised level, for more power. Their `corrected_alpha` is raised until the chance of a
    false claim is about alpha.

    It has more power than `tost` where the margin is narrow beside the standard error (Boulaguiem et al. 2024). The
    correction takes the estimated standard error for the true one, so the true level can be somewhat above alpha.
    """

    name: ClassVar[str] = "alpha-tost"
    uses_margin: ClassVar[bool] = True
    uses_approximation: ClassVar[bool] = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        if reason := lacks(model, HasStudent):
            return reason
        if not any(offers(model, HasStudent, member) for member in ("degrees_of_freedom", "student_design")):
            return f"model {model.name!r} has no central t statistic"
        is_exact = approximation is not None and approximation.name == "exact"
        return None if is_exact else "it corrects the exact t test, and no approximation to that"

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        return _AlphaTostOutcome(problem, data, problem.pivot(data))

    def exact_power(self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any]) -> float | None:
        if not all(problem.model.parameter.limits(problem.margin)):
            return Tost().exact_power(problem, n, at, nuisance)
        design = t_test_of(problem).student_design(n, **nuisance)
        if design is None:
            return None
        low, high = ends_in_errors(problem.model.parameter, problem.margin, at, design[0])
        return _power(low, high, design[1], problem.alpha)


@attrs.frozen(eq=False, slots=False)
class _AlphaTostOutcome(MarginOutcome):
    reported: ClassVar[Mapping[str, str]] = {
        "corrected_alpha": "corrected alpha",
        "corrected_interval": "interval at the corrected alpha",
    }

    @cached_property
    def pvalue(self) -> Array:
        """The least alpha at which the test rejects: the estimated size of TOST at the level of TOST's p-value."""
        pvalue = self.larger_pvalue()
        rows = np.flatnonzero(self._is_corrected & (pvalue > _LEAST_CORRECTED) & (pvalue < 0.5))
        if len(rows):
            width, df = take((self._width, self._df), rows)
            size = inclusion_chance(0.0, width, student_upper_quantile(pvalue[rows], df), df)
            # In the very middle of the margin two probabilities cancel, and only their rounding is known.
            pvalue[rows] = size.clip(np.finfo(float).eps * pvalue[rows], pvalue[rows])
        return pvalue

    @cached_property
    def corrected_alpha(self) -> Array:
        """The level of each one-sided test. NaN where the standard error is so large that none would do."""
        alpha = np.asarray(special.stdtr(np.minimum(self._df, NORMAL_DF), -self._cutoff)).clip(min=self.problem.alpha)
        return np.where(self._is_corrected, alpha, np.nan if self.is_two_sided else self.problem.alpha)

    @property
    def corrected_interval(self) -> Interval[Array]:
        """At the level 1 - 2 `corrected_alpha`. The test rejects just when it lies inside the margin."""
        parameter = self.problem.model.parameter
        centre, reach = parameter.link(self.data.estimate), self._cutoff * self._error
        return Interval(parameter.unlink(centre - reach), parameter.unlink(centre + reach))

    def finding(self) -> str | None:
        return self.chance_finding() if self._is_by_chance[0] else None

    def notes(self) -> Iterator[Note]:
        yield Note(
            "The standard error is so large beside the margin that no corrected alpha exists (NaN), so the result is "
            "that of plain TOST. Take more data, or check the margin's units.",
            ~self._is_corrected & self.is_two_sided,
        )
        yield chance_note(self.problem.alpha, self._is_by_chance)
        yield from super().notes()
        alpha, df = self.problem.alpha, self._df
        yield Note(
            "The correction takes the estimated standard error for the true one, so the chance of a false claim of "
            "equivalence can be above alpha.",
            (self.corrected_alpha > 1.01 * alpha) & (df < 1000),
            lambda: f"With {df[0]:.3g} degrees of freedom it is at worst about {_worst_level(df[0], alpha):.2%}.",
        )

    def power_note(self) -> Note:
        half, note = self._width / 2, super().power_note()
        power = inclusion_chance(-half, half, self._cutoff, self._df)
        return Note(note.text, (power < 0.5) & ~self.different)

    @cached_property
    def _error(self) -> Array:
        """The standard error of the linked estimate."""
        student = self.pivot if isinstance(self.pivot, LinkedStudentData) else self.data
        return student.standard_error * self.problem.model.parameter.link_slope(self.data.estimate)

    @cached_property
    def _width(self) -> Array:
        parameter = self.problem.model.parameter
        low, high = parameter.link(np.clip(np.array(self.problem.margin), *parameter.bounds))
        with np.errstate(over="ignore"):
            return np.asarray((high - low) / self._error)

    @cached_property
    def _df(self) -> Array:
        model = self.problem.model
        if isinstance(self.pivot, StudentData | LinkedStudentData):
            return self.pivot.df
        if (df := optional(model, HasStudent).degrees_of_freedom(self.data)) is not None:
            return df
        # A model with a pivot of its own need not state them, but one tail identifies them.
        value = model.parameter.unlink(model.parameter.link(self.data.estimate) - 3 * self._error)

        def excess(log_tail: Array, inverse: Array) -> Array:
            return np.asarray(np.log(special.stdtr(1 / inverse, -3.0)) - log_tail)

        log_tail = self.pivot.tails(value).log_upper
        inverse = find_root(excess, log_tail, np.full(len(value), 0.05), 0.1, limits=(1 / NORMAL_DF, 1e3))
        return np.asarray(1 / inverse.clip(1 / NORMAL_DF, 1e3))

    @cached_property
    def _is_corrected(self) -> Mask:
        return (self._width > _least_width(self.problem.alpha)) & self.is_two_sided

    @cached_property
    def _cutoff(self) -> Array:
        return _cutoff(self._width, self._df, self.problem.alpha)

    @property
    def _is_by_chance(self) -> Mask:
        return self.reject & normal_power_is_slight(self._width / 2, self.problem.alpha)


def _least_width(alpha: float) -> float:
    """Up to this, even a test that accepts every estimate inside the margin has a size below alpha."""
    return float(special.ndtri(0.5 + alpha))


def _cutoff(width: Array, df: Array, alpha: float) -> Array:
    """The critical t that gives TOST the size alpha at the true width; TOST's own where there is none."""
    cutoff = np.broadcast_to(student_upper_quantile(alpha, df), width.shape).copy()

    def shortfall(state: tuple[Array, Array], t: Array) -> Array:
        return 1 - inclusion_chance(0.0, state[0], t, state[1]) / alpha

    rows = np.flatnonzero((width > _least_width(alpha)) & (width < np.inf))
    if len(rows):
        start = np.minimum(cutoff[rows], width[rows] / 2.2)
        found = find_root(shortfall, take((width, df), rows), start, 0.3, limits=(0, 1e300), tolerance=1e-8)
        cutoff[rows] = found.clip(0, cutoff[rows])
    return cutoff


def _power(low: float, high: float, df: float, alpha: float) -> float:
    dfs, width = np.array([df]), high - low

    def conditional(rows: Index, s: Array) -> Array:
        return normal_inside(low, high, s * _cutoff(width / s.ravel(), dfs, alpha).reshape(s.shape))

    # Where the correction ceases to exist, and where the probabilities of plain TOST turn.
    turns = np.array([width / 2, *(high + TURN), *(TURN - low)]) / student_upper_quantile(alpha, df)
    return float(mean_over_error(conditional, dfs, np.append(turns, width / _least_width(alpha))[None])[0])


def _worst_level(df: float, alpha: float) -> float:
    """The highest chance of rejecting at an end of the margin, over all true standard errors."""
    dfs, widths = np.array([df]), np.geomspace(_least_width(alpha) * (1 + 1e-9), 1000, 400)
    cutoffs = _cutoff(widths, dfs, alpha)
    true = (_WORST_WIDTHS * max(student_upper_quantile(alpha, df).item(), 1.6) / 1.6)[:, None]

    def conditional(rows: Index, s: Array) -> Array:
        cutoff = np.interp(true[rows] / s, widths, cutoffs, left=student_upper_quantile(alpha, df).item())
        return normal_inside(0.0, true[rows], s * cutoff)

    return max(float(mean_over_error(conditional, dfs, true / widths[0]).max()), alpha)
