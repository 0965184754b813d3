"""The model `linear`."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from eqkit.interfaces import Fitted, Layout, Note, Outcome, Table, as_number, check_flag, require
from eqkit.modelling import (
    CLUSTER,
    STATE_EQUAL_VAR,
    ClusteredData,
    Fit,
    LinkedStudentData,
    StudentData,
    StudentMixture,
    StudentModel,
    cluster_mean_scale,
)
from eqkit.numerics import Array
from eqkit_regression._account import Account
from eqkit_regression._design import Design
from eqkit_regression._fitting import require_finite_ratio
from eqkit_regression._location_scale import LocationScale, Normal
from eqkit_regression._model import Beside, Regression, first, regression_layout
from eqkit_regression._plans import UNIFORM, Plan
from eqkit_regression._terms import Terms

_NO_LOGS = Note("With ratio=True the response is taken to be a natural logarithm already. It was not transformed.")
# With fewer, a plan simulates, which is quick at such sizes.
_LEAST_PLANNED_DF = 10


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

    def with_unequal_spreads(self) -> "LeastSquares":
        """With the sandwich's standard error in place of the pooled one."""
        design, sd = self.likelihood.design, np.exp(self.theta[:, -1])
        sandwich = design.sandwich()
        require(
            np.broadcast_to(sandwich.seen > 0.99, len(sd)),
            f"The tested coefficient rests on a single row, whose spread cannot be seen. {STATE_EQUAL_VAR}",
        )
        variance, df = sandwich.estimate(
            (self.likelihood.response - design.predictor(self.theta[:, :-1])) / sd[:, None]
        )
        require(variance > 1e-20, f"The rows that bear on the tested coefficient show no spread. {STATE_EQUAL_VAR}")
        error = sd * np.sqrt(variance) / design.lengths[:, 0]
        student = attrs.evolve(self.linked, standard_error=error, df=np.broadcast_to(df, len(sd)), stand_in="sandwich")
        return attrs.evolve(self, linked=student)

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
    """A coefficient of a linear regression with normal errors. An intercept is added to the table of covariates.

    With `data=` and `group`, this is the analysis of covariance.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), for a response that is a natural logarithm already.
    equal_var
        True states that all rows share a variance, which makes the t test exact. Otherwise a sandwich lets it differ.
    """

    name: ClassVar[str] = "linear"
    layout: ClassVar[Layout] = regression_layout(CLUSTER)
    is_continuous: ClassVar[bool] = True
    scale: ClassVar[str] = "units of the response"
    ratio_name: ClassVar[str] = "ratio of geometric means"

    equal_var: bool | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.equal_var is not None:
            check_flag("equal_var", self.equal_var)

    @property
    def _pools(self) -> bool:
        return bool(self.equal_var) or self._is_clustered

    def assumed(self, outcome: Outcome) -> str:
        pools = self._pools or not outcome.problem.uses("exact")
        return f"normal errors with {'equal spreads' if pools else 'spreads that may differ'}"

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
        data = attrs.evolve(data, own_notes=notes, account=Account(terms, likelihood, theta, spread=("sd", sd)))
        return data if self._pools else data.with_unequal_spreads()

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
        sd: float | tuple[float, ...],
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
            The standard deviation of the errors: one number, or one for each row of the design.
        intercept
            The true intercept, which does not affect the power.
        coefficients
            The true coefficients of the design's other columns, in order or in a mapping by name. They do not affect
            the power.
        """
        plan = Plan.of(covariates, self.interest)
        predictor, table = plan.draw(rng, n[0], size, self._coefficient(at), intercept, coefficients)
        sds = plan.per_row("sd", sd, predictor.shape[1]) * cluster_mean_scale(cluster_size, icc)
        return predictor + sds * rng.standard_normal(predictor.shape), table

    def student_design(
        self, n: tuple[int, ...], *, sd: Any, covariates: Any = UNIFORM, **others: object
    ) -> tuple[float, float] | None:
        design = Plan.of(covariates, self.interest).student_design(n[0]) if self._pools and np.size(sd) == 1 else None
        if design is None:
            return None
        scale = cluster_mean_scale(others.get("cluster_size"), others.get("icc"))
        return as_number("sd", np.ravel(sd)[0], above=0) * scale * design[0], design[1]

    def student_mixture(
        self, n: tuple[int, ...], *, sd: Any, covariates: Any = UNIFORM, **others: object
    ) -> StudentMixture | None:
        """The sandwich varies nearly as a multiple of one chi-square does, if it has enough degrees of freedom."""
        plan = Plan.of(covariates, self.interest)
        design = None if self._pools or np.size(sd) > 1 else plan.student_design(n[0])
        if design is None:
            return None
        sandwich = plan.sandwich(n[0])
        df = sandwich.equal_df
        if not df[0] >= _LEAST_PLANNED_DF or sandwich.seen[0] < 0.99:
            return None
        error = as_number("sd", np.ravel(sd)[0], above=0) * design[0]
        return StudentMixture(error, float(df[0]), np.ones(1), np.sqrt(sandwich.inflation), df)

    def power_approximation(self, n: tuple[int, ...], at: float, **nuisance: Any) -> str | None:
        return None if self._pools else "Satterthwaite's approximation to the sandwich, good to about 0.005"

    def _plausible_change(self, response: Array) -> float:
        return 50 * float(np.ptp(response))

    def _suits_a_slope(self, low: float, high: float) -> bool:
        """A slope near 1, as between two methods of measurement, rightly has limits like (0.9, 1.1)."""
        return not (0 < low < 1 < high and abs(low * high - 1) < min(abs(low + high - 2), 0.02))
