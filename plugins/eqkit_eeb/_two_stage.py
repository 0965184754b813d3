"""The test `eeb`: a test of no difference, then one of equivalence within a bound that its outcome sets."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, cast, get_args

import attrs
import numpy as np
from numpy.typing import ArrayLike

from eqkit.interfaces import (
    Approximation,
    CheckedOptions,
    HasExactPivot,
    HasStudent,
    Interval,
    Model,
    Note,
    Outcome,
    Problem,
    Reduction,
    check_choice,
    offers,
    optional,
)
from eqkit.modelling import LinkedStudentData
from eqkit.numerics import Array, Mask, Tails, student_upper_quantile
from eqkit_eeb._distribution import as_b_values, as_beta, as_betas, as_difference
from eqkit_eeb._folded import Condition, FoldedStudent


@attrs.frozen(kw_only=True)
class EmpiricalBound(CheckedOptions):
    """Equivalence within a bound that comes from the data. It concludes equivalence when the B-value is within the
    empirical equivalence bound (Zhao, Caffo and Ewen, section 2.3). It takes no margin.

    Parameters
    ----------
    beta
        The probability of concluding equivalence when the true difference is exactly 0.
    conditional
        Whether the bound is conditional on the outcome of the first stage, or marginal.
    """

    name: ClassVar[str] = "eeb"
    uses_margin: ClassVar[bool] = False
    uses_approximation: ClassVar[bool] = False

    beta: float = attrs.field(default=0.95, converter=as_beta)
    conditional: bool = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        if not offers(model, HasStudent, "degrees_of_freedom"):
            return f"model {model.name!r} has no estimate that follows Student's t or the normal distribution"
        if model.parameter.bounds != (-np.inf, np.inf):
            return f"the estimate of the {model.parameter.name} does not follow Student's t, only its logarithm does"
        if model.parameter.neutral != 0:
            return f"the bound is symmetric about 0, which is not the neutral value of the {model.parameter.name}"
        return None

    def model_for(self, model: Any) -> Model:
        """The paper's bound is for the pooled t test."""
        is_unstated = attrs.has(type(model)) and getattr(model, "equal_var", False) is None
        pooled: Model = attrs.evolve(model, equal_var=True) if is_unstated else model
        return pooled

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        if offers(problem.model, HasExactPivot) and isinstance(
            pivot := problem.model.exact_pivot(data), LinkedStudentData
        ):
            data = pivot  # A likelihood's own standard error is not that of its t statistic.
        df = cast(Array, optional(problem.model, HasStudent).degrees_of_freedom(data))
        return _TwoStageOutcome(problem, data, df, self.beta, bool(self.conditional))


@attrs.frozen(eq=False, slots=False)
class _TwoStageOutcome(Outcome):
    """What a result of `eeb` offers.

    Attributes
    ----------
    first_stage_pvalue
        The two-sided p-value of the first stage, which tests for a difference from 0.
    condition
        What the bound is conditional on: a "significant" or "not-significant" first stage, or nothing ("marginal").
    b_value
        The larger size of the two ends of the 1 - 2 alpha interval. It is the least margin that `tost` would pass.
    beta
        The probability of concluding equivalence when the true difference is exactly 0, as it was given.
    bound
        The empirical equivalence bound, which the B-value stays within with probability beta if the difference is 0.
    smallest_beta
        The least beta at which the test would conclude equivalence.
    """

    reported: ClassVar[Mapping[str, str]] = {
        "first_stage_pvalue": "first-stage p-value",
        "condition": "condition of the bound",
        "b_value": "B-value",
        "beta": "beta",
        "bound": "empirical equivalence bound",
        "smallest_beta": "smallest beta for equivalence",
    }
    offered: ClassVar[tuple[str, ...]] = ("bound_at", "b_value_cdf", "b_value_pdf")

    df: Array
    beta: float
    conditional: bool

    @cached_property
    def first_stage_pvalue(self) -> Array:
        return 2 * Tails.from_student(np.abs(self.data.estimate) / self.data.standard_error, self.df).upper

    @property
    def condition(self) -> Array:
        observed = np.where(self._significant, "significant", "not-significant")
        return observed if self.conditional else np.full_like(observed, "marginal")

    @property
    def b_value(self) -> Array:
        return np.abs(self.data.estimate) + self._half_width(self.problem.alpha)

    @cached_property
    def bound(self) -> Array:
        return self.bound_at(self.beta)

    @property
    def smallest_beta(self) -> Array:
        """The distribution function of B at the B-value, which reduces to a function of the p-value."""
        pvalue, alpha = self.first_stage_pvalue, self.problem.alpha
        if not self.conditional:
            return 1 - pvalue
        return np.where(self._significant, 1 - pvalue / alpha, (1 - pvalue) / (1 - alpha))

    @property
    def reject(self) -> Mask:
        """The same as b_value <= bound, in a form that rounding cannot fail at the smallest beta."""
        return self.smallest_beta <= self.beta

    @property
    def different(self) -> Mask:
        """The first stage is significant, and the interval lies wholly beyond the bound."""
        return self._significant & (np.abs(self.data.estimate) - self._half_width(self.problem.alpha) > self.bound)

    @property
    def level(self) -> float:
        return 1 - 2 * self.problem.alpha

    def interval(self, level: float) -> Interval:
        half_width = self._half_width((1 - level) / 2)
        return Interval(self.data.estimate - half_width, self.data.estimate + half_width)

    def bound_at(self, beta: ArrayLike, *, condition: Condition | None = None, difference: float = 0.0) -> Array:
        """The bound at any beta, or at an array of them. The condition is by default the one that the test used."""
        return self._distribution(condition, difference).bound(as_betas(beta))

    def b_value_cdf(self, b: ArrayLike, *, condition: Condition | None = None, difference: float = 0.0) -> Array:
        """P(B <= b) at this standard error and a true difference."""
        return self._distribution(condition, difference).cdf(as_b_values(b))

    def b_value_pdf(self, b: ArrayLike, *, condition: Condition | None = None, difference: float = 0.0) -> Array:
        """The density of B at b."""
        return self._distribution(condition, difference).pdf(as_b_values(b))

    def claim(self) -> str:
        return f"the {self.problem.model.parameter.name} lies within the empirical equivalence bound"

    def notes(self) -> Iterator[Note]:
        yield Note(
            'The bound comes from the data, and the conclusion depends only on the first-stage p-value. "Equivalent" '
            "here does not control the risk of a false claim against any fixed margin. For that, compare the "
            'B-value with a margin chosen beforehand, or use test="tost".'
        )
        yield Note(
            "The first stage found a significant difference, which the second stage sets aside.",
            self.reject & self._significant,
            about_claim=True,
        )

    @property
    def _significant(self) -> Mask:
        return self.first_stage_pvalue < self.problem.alpha

    def _half_width(self, tail: float) -> Array:
        return student_upper_quantile(tail, self.df) * self.data.standard_error

    def _distribution(self, condition: Condition | None, difference: float) -> FoldedStudent:
        if condition is not None:
            check_choice("condition", condition, get_args(Condition))
        own: Condition | Mask = self._significant if self.conditional else "marginal"
        error, alpha = self.data.standard_error, self.problem.alpha
        return FoldedStudent.of(error, self.df, alpha, as_difference(difference), condition or own)
