"""For models with an estimate whose error, in standard errors, has Student's t distribution."""

import math

import attrs
import numpy as np

from eqkit.interfaces._checks import require
from eqkit.interfaces._parameter import Parameter
from eqkit.interfaces._report import ReportTable
from eqkit.interfaces._test import Outcome
from eqkit.modelling._moments import Moments, moments
from eqkit.numerics import Array, Tails, relative_rounding

_CLEAR_OF_ROUNDING = 1e-6

STATE_EQUAL_VAR = "If the groups are known to share a spread, say equal_var=True."
"""The advice for data that cannot show each group's own spread."""


@attrs.frozen(eq=False)
class StudentData:
    """A reduction that is its own exact pivot. The statistic is t for a true value of 0.

    Attributes
    ----------
    n
        The number of observations or pairs, or a number for each sample; None if unknown.
    estimate
        The estimate of the parameter.
    standard_error
        The estimate's standard error.
    df
        The degrees of freedom of that standard error. They are infinite if it is known.
    stand_in
        The name of the approximation, where the statistic is not exactly Student's t.
    """

    n: int | tuple[int, ...] | None
    estimate: Array
    standard_error: Array
    df: Array
    stand_in: str | None = attrs.field(default=None, kw_only=True)

    @staticmethod
    def one_sample(sample: Moments, *, if_constant: str = "The sample is constant") -> "StudentData":
        """A mean. `if_constant` opens the message that refuses a sample without spread."""
        require(sample.sd > 0, f"{if_constant}, so there is no standard error.")
        return StudentData(sample.n, sample.mean, sample.sd / math.sqrt(sample.n), np.array([sample.n - 1.0]))

    @staticmethod
    def two_samples(first: Moments, second: Moments, *, equal_var: bool = True) -> "StudentData":
        """A difference of means, with the pooled variance or with the degrees of freedom of Welch (1947)."""
        n1, n2 = first.n, second.n
        require(np.logical_or(first.sd, second.sd), "Both samples are constant, so there is no standard error.")
        if equal_var:
            share = (1 / n1 + 1 / n2) / (n1 + n2 - 2)
            error = np.hypot(math.sqrt(share * (n1 - 1)) * first.sd, math.sqrt(share * (n2 - 1)) * second.sd)
            return StudentData((n1, n2), first.minus(second), error, np.array([n1 + n2 - 2.0]))
        require(min(n1, n2) > 1, f"A sample of one value shows no spread. {STATE_EQUAL_VAR}")
        error1 = first.sd / math.sqrt(n1)
        error2 = second.sd / math.sqrt(n2)
        error = np.hypot(error1, error2)
        df = 1 / ((error1 / error) ** 4 / (n1 - 1) + (error2 / error) ** 4 / (n2 - 1))
        df = limited_df(df, np.array([[n1 - 1.0, n2 - 1.0]]))
        return StudentData((n1, n2), first.minus(second), error, df, stand_in="welch")

    @property
    def statistic(self) -> Array:
        """The estimate divided by its standard error."""
        return self.estimate / self.standard_error

    def tails(self, value: Array) -> Tails:
        """The tails of Student's t at (estimate - value) / standard error."""
        with np.errstate(over="ignore"):
            return Tails.from_student((self.estimate - value) / self.standard_error, self.df)

    def table(self, index: int, method: str) -> ReportTable:
        """The standard error and df of the data set at `index`, for a report that names the `method` behind them."""
        row = method, self.standard_error[index], np.broadcast_to(self.df, self.estimate.shape)[index]
        return ReportTable("t_test", "The t statistic", ("method", "standard_error", "degrees_of_freedom"), [row])


@attrs.frozen(eq=False)
class LinkedStudentData:
    """A reduction for a parameter, such as a ratio, whose linked estimate has Student's t. It is its own exact pivot.

    Attributes
    ----------
    linked
        The estimate on the link scale, such as the log of a ratio.
    parameter
        The parameter, whose bounds give the link.
    """

    linked: StudentData
    parameter: Parameter

    @property
    def n(self) -> int | tuple[int, ...] | None:
        """The number of observations or pairs, or a number for each sample."""
        return self.linked.n

    @property
    def estimate(self) -> Array:
        """The estimate of the parameter itself."""
        return self.parameter.unlink(self.linked.estimate)

    @property
    def standard_error(self) -> Array:
        """Its standard error, by the delta method."""
        return self.linked.standard_error * np.exp(self.parameter.log_stretch(self.linked.estimate))

    @property
    def df(self) -> Array:
        """The degrees of freedom of the linked estimate's standard error."""
        return self.linked.df

    @property
    def statistic(self) -> Array:
        """The linked estimate divided by its standard error."""
        return self.linked.statistic

    @property
    def stand_in(self) -> str | None:
        """The name of the approximation, where the statistic is not exactly Student's t."""
        return self.linked.stand_in

    def tails(self, value: Array) -> Tails:
        """The tails of Student's t at the link of a value."""
        return self.linked.tails(self.parameter.link(value))


class StudentModel:
    """A base for models whose reduction is a `StudentData` or a `LinkedStudentData`.

    It brings the exact t test, `alpha-tost` and `eeb`. For exact power, add `student_design`.
    """

    __slots__ = ()

    def exact_pivot(self, data: StudentData | LinkedStudentData) -> StudentData | LinkedStudentData:
        """The reduction itself."""
        return data

    def degrees_of_freedom(self, data: StudentData | LinkedStudentData) -> Array:
        """Those of the standard error."""
        return data.df


def limited_df(df: Array, own_df: Array) -> Array:
    """Satterthwaite's `df`, unless one group has fewer than 2 of its own and another has more.

    Two values often look alike by chance, and then pass for a group of little weight: Welch's level is 8% at 2 + 20.
    That group's own degrees of freedom hold the level. `own_df` has a column for each group.
    """
    fewest = np.fmin.reduce(own_df, axis=1)
    is_lopsided = (fewest < 1.5) & (np.fmax.reduce(own_df, axis=1) > 1.5)
    return np.where(is_lopsided, np.minimum(df, fewest), df)


def normal_in_words(outcome: Outcome, values: str, *, equal_var: bool | None) -> str:
    """What the test behind an `outcome` assumed of its normal `values`, such as "logs", given `equal_var`."""
    if not isinstance(outcome.data.n, tuple):
        return f"normal {values}"
    return f"normal {values} with {'equal spreads' if equal_var else 'spreads that may differ'}"


def differences(x: Array, y: Array, *, log: bool = False) -> Moments:
    """The moments of the differences `x` - `y` within pairs or, with `log`, of the differences of their logs.

    Differences that vary by no more than the rounding of the data count as constant.
    """
    first, second = (np.log(x), np.log(y)) if log else (x, y)
    within = moments(first - second)
    size = np.maximum(np.abs(first).max(axis=1), np.abs(second).max(axis=1))
    if (within.sd > _CLEAR_OF_ROUNDING * (size + log)).all():
        return within
    precision = np.maximum(relative_rounding(x), relative_rounding(y))
    rounding = precision + np.finfo(float).eps * size if log else precision * size
    return within._replace(sd=np.where(within.sd > 2 * rounding, within.sd, 0.0))
