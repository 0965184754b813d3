"""The model `linear`."""

import math
from functools import partial
from typing import Any, ClassVar

import attrs
import numpy as np

from eqkit.interfaces import Fitted, Layout, Note, Table, as_number
from eqkit.modelling import (
    CLUSTER,
    ClusteredData,
    Fit,
    LinkedStudentData,
    StudentData,
    StudentModel,
    cluster_mean_scale,
)
from eqkit.numerics import Array
from eqkit_regression._account import Account
from eqkit_regression._design import Design
from eqkit_regression._doubts import unequal_groups
from eqkit_regression._fitting import require_finite_ratio
from eqkit_regression._location_scale import LocationScale, Normal
from eqkit_regression._model import Beside, Regression, first, regression_layout
from eqkit_regression._plans import UNIFORM, Plan
from eqkit_regression._terms import Terms

_NO_LOGS = Note("With ratio=True the response is taken to be a natural logarithm already. It was not transformed.")


@attrs.frozen(eq=False)
class LeastSquares(LinkedStudentData):
    """A coefficient with its t statistic. `theta` maximises the likelihood."""

    likelihood: LocationScale
    theta: Array
    own_notes: tuple[Note, ...] = ()
    account: Account | None = None

    @classmethod
    def at(cls, likelihood: LocationScale, theta: Array) -> "LeastSquares":
        _, rows, count = likelihood.design.matrix.shape
        error = np.exp(theta[:, -1]) * math.sqrt(rows / (rows - count)) / likelihood.design.lengths[:, 0]
        student = StudentData(rows, theta[:, 0], error, np.array([float(rows - count)]))
        return cls(student, likelihood.design.parameters[0], likelihood, theta)

    def notes(self) -> tuple[Note, ...]:
        return self.own_notes

    def doubts(self) -> tuple[Note, ...]:
        return tuple(self.account.doubts()) if self.account else ()

    def fitted_model(self) -> Fitted | None:
        return self.account.fitted() if self.account else None


def in_clusters(
    likelihood: LocationScale, terms: Terms, theta: Array, labels: Table, notes: tuple[Note, ...]
) -> ClusteredData:
    """The mixed model of what least squares fits with `theta`."""
    design = likelihood.design
    data, coefficients = ClusteredData.of_regression(
        likelihood.response, design.matrix, terms.sides, labels, design.parameters[0], terms.subject.contrast
    )
    fitted = Account(terms, likelihood, np.column_stack([coefficients, theta[:, -1]])).fitted()
    return attrs.evolve(
        data,
        cautions=(*notes, *data.cautions),
        suspicions=(*data.suspicions, *Account(terms, likelihood, theta).doubts(data.clusters)),
        coefficients=tuple(fitted.estimates.items()),
        covariates=fitted.covariates,
    )


@attrs.frozen(kw_only=True)
class Linear(Regression, StudentModel):
    """A coefficient of a linear regression with normal errors. An intercept is added to the table of covariates, and
    the t test is exact.

    With `data=` and `group`, this is the analysis of covariance.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), for a response that is a natural logarithm already.
    """

    name: ClassVar[str] = "linear"
    layout: ClassVar[Layout] = regression_layout(CLUSTER)
    is_continuous: ClassVar[bool] = True
    scale: ClassVar[str] = "units of the response"
    ratio_name: ClassVar[str] = "ratio of geometric means"

    def reduce(
        self, y: Array, covariates: Table, *, group: Beside[Table] = None, cluster: Beside[Table] = None
    ) -> LinkedStudentData:
        terms = Terms.of(self.interest, covariates, first(group))
        design = Design.of(terms, ratio=self.ratio, spare_rows=1)
        likelihood = LocationScale.of(design, Normal(), y)
        theta = likelihood.least_squares(np.spacing(np.abs(y).max(axis=1)))
        require_finite_ratio(design, theta[:, 0])
        notes = (*terms.notes, _NO_LOGS) if self.ratio else terms.notes
        if (labels := first(cluster)) is not None:
            return in_clusters(likelihood, terms, theta, labels, notes)
        data = LeastSquares.at(likelihood, theta)
        sd = data.linked.standard_error * design.lengths[:, 0]
        account = Account(
            terms, likelihood, theta, partial(unequal_groups, terms, likelihood, theta), spread=("sd", sd)
        )
        return attrs.evolve(data, own_notes=notes, account=account)

    def fit(self, data: LeastSquares) -> Fit[LocationScale]:
        return Fit.at(data.likelihood, data.likelihood.point(data.theta), data.likelihood.response.shape[1])

    def possible_rows(self, data: LeastSquares) -> tuple[LocationScale, Array]:
        return data.likelihood.possible_rows(data.theta)

    def resample(self, data: LeastSquares, theta: Array, rng: np.random.Generator, size: int) -> LocationScale:
        return data.likelihood.redrawn(theta, rng, size)

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float,
        covariates: Any = UNIFORM,
        intercept: float = 0.0,
        coefficients: Any = None,
        cluster_size: int | None = None,
        icc: float | None = None,
    ) -> tuple[Array, Table]:
        """The sample size n counts the rows of the whole study.

        Parameters
        ----------
        sd
            The standard deviation of the errors.
        intercept
            The true intercept, which does not affect the power.
        coefficients
            The true coefficients of the design's other columns, in order or in a mapping by name. They do not affect
            the power.
        """
        plan = Plan.of(covariates, self.interest)
        predictor, table = plan.draw(rng, n[0], size, self._coefficient(at), intercept, coefficients)
        return predictor + as_number("sd", sd, above=0) * cluster_mean_scale(cluster_size, icc) * rng.standard_normal(
            predictor.shape
        ), table

    def student_design(
        self, n: tuple[int, ...], *, sd: float, covariates: Any = UNIFORM, **others: object
    ) -> tuple[float, float] | None:
        design = Plan.of(covariates, self.interest).student_design(n[0])
        scale = cluster_mean_scale(others.get("cluster_size"), others.get("icc"))
        return None if design is None else (as_number("sd", sd, above=0) * scale * design[0], design[1])

    def _plausible_change(self, response: Array) -> float:
        return 50 * float(np.ptp(response))

    def _suits_a_slope(self, low: float, high: float) -> bool:
        """A slope near 1, as between two methods of measurement, rightly has limits like (0.9, 1.1)."""
        return not (0 < low < 1 < high and abs(low * high - 1) < min(abs(low + high - 2), 0.02))
