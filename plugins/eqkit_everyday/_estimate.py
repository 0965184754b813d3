"""The model `estimate`."""

import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from eqkit import Estimate, InputError
from eqkit.interfaces import CheckedOptions, Interval, Layout, Parameter, as_number
from eqkit.modelling import LinkedStudentData, StudentData, StudentModel, log_scale_doubt
from eqkit.numerics import Array

_VALUE = Parameter("true value", "difference", neutral=0.0, units="in the estimate's units")
_RATIO = Parameter("ratio", "ratio", (0, math.inf), 1.0, "the exponential of the estimate")
_LARGEST_LOG_RATIO = 300.0


@attrs.frozen(eq=False)
class _Published(LinkedStudentData):
    """`stand_in` names the approximation that a fit's figures rest on."""

    stand_in: str | None = None


@attrs.frozen(kw_only=True)
class PublishedEstimate(StudentModel, CheckedOptions):
    """Any estimate with a standard error, given as an `Estimate`.

    Parameters
    ----------
    ratio
        The estimate is the natural logarithm of a ratio, and the parameter and the margin are that ratio.
    """

    name: ClassVar[str] = "estimate"
    draws_summaries: ClassVar[bool] = True
    layout: ClassVar[Layout] = Layout(summaries=(Estimate,), minimum=1)

    ratio: bool = False
    _is_log_ratio: bool = attrs.field(default=False, eq=False, repr=False, init=False)

    @property
    def parameter(self) -> Parameter:
        return _RATIO if self.ratio else _VALUE

    def for_data(self, estimate: object) -> "PublishedEstimate":
        model = attrs.evolve(self)
        is_log_ratio = isinstance(estimate, Estimate) and estimate.origin is not None and estimate.origin.is_log_ratio
        object.__setattr__(model, "_is_log_ratio", is_log_ratio)
        return model

    def margin_doubts(self, margin: Interval[float]) -> Iterator[str]:
        if self._is_log_ratio and not self.ratio and (doubt := log_scale_doubt(margin, "the log of a ratio", "ratio")):
            yield doubt

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, sd: float, df: float | None = None
    ) -> LinkedStudentData:
        """The estimate's true standard error is taken to be sd / sqrt(n).

        Parameters
        ----------
        sd
            The standard error that the estimate would have at n = 1.
        df
            The degrees of freedom of the estimated standard error, the same at every n. By default that error is known.
        """
        error, df = self.student_design(n, sd=sd, df=df)
        errors = error * (np.sqrt(rng.chisquare(df, size) / df) if df < math.inf else np.ones(size))
        estimates = rng.normal(self.parameter.link(np.array(at)), error, size)
        return LinkedStudentData(StudentData(None, estimates, errors, np.array([df])), self.parameter)

    def student_design(self, n: tuple[int, ...], *, sd: float, df: float | None = None) -> tuple[float, float]:
        df = math.inf if df is None else as_number("df", df, above=0, finite=False)
        return as_number("sd", sd, above=0) / math.sqrt(n[0]), df

    def reduce(self, estimate: Estimate | Array) -> LinkedStudentData:
        if not isinstance(estimate, Estimate):
            raise InputError(f"Model {self.name!r} takes eqkit.Estimate(value, se=..., df=...), not observations.")
        if self.ratio and abs(estimate.value) > _LARGEST_LOG_RATIO:
            raise InputError(
                "With ratio=True the estimate must be the logarithm of a ratio, and this one is too large."
            )
        df = math.inf if estimate.df is None else estimate.df
        linked = StudentData(None, np.array([estimate.value]), np.array([estimate.se]), np.array([df]))
        origin = estimate.origin
        return _Published(linked, self.parameter, origin and origin.approximation)
