"""The model `linear`."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Fitted, Layout, Note, Outcome, Parameter, Table, as_number, check_flag, require
from eqkit.modelling import (
    CLUSTER,
    ClusteredData,
    Fit,
    LinkedStudentData,
    Sandwich,
    StudentData,
    StudentMixture,
    cluster_mean_scale,
)
from eqkit.modelling.regression import EVENT, Account, Design, Plan, Terms, first, regression_layout
from eqkit.numerics import Array
from eqkit_regression._absorbed import Absorbed
from eqkit_regression._location_scale import Errors, Normal
from eqkit_regression._products import SLOPE, VISIT, with_slopes, with_visits
from eqkit_regression._scaled import Scaled, ScaledRegression, least_squares, pooled

_NO_LOGS = Note("With ratio=True the response is taken to be a natural logarithm already. It was not transformed.")
# With fewer, a plan simulates, which is quick at such sizes.
_LEAST_PLANNED_DF = 10


@attrs.frozen(eq=False)
class LeastSquares(LinkedStudentData):
    """A coefficient with its t statistic. `theta` maximises the likelihood."""

    likelihood: Scaled
    theta: Array
    own_notes: tuple[Note, ...] = ()
    account: Account | None = None
    # Where many groups were absorbed, this makes the fit that has a coefficient for each.
    in_full: "Callable[[], LeastSquares] | None" = None

    @classmethod
    def at(cls, likelihood: Scaled, theta: Array) -> "LeastSquares":
        _, rows, count = likelihood.design.matrix.shape
        error = np.exp(theta[:, -1]) * math.sqrt(rows / (rows - count)) / likelihood.design.lengths[:, 0]
        student = StudentData(rows, theta[:, 0], error, np.array([float(rows - count)]))
        return cls(student, likelihood.design.parameters[0], likelihood, theta)

    def with_unequal_spreads(self, to_share: str, sandwich: Sandwich) -> "LeastSquares":
        """With the sandwich's standard error in place of the pooled one. `to_share` is the option that keeps that."""
        advice = f"If the groups are known to share a spread, say {to_share}."
        design, sd = self.likelihood.design, np.exp(self.theta[:, -1])
        require(
            np.broadcast_to(sandwich.seen > 0.99, len(sd)),
            f"The tested coefficient rests on a single row, whose spread cannot be seen. {advice}",
        )
        variance, df = sandwich.estimate(
            (self.likelihood.rows.response - design.predictor(self.theta[:, :-1])) / sd[:, None]
        )
        require(variance > 1e-20, f"The rows that bear on the tested coefficient show no spread. {advice}")
        error = sd * np.sqrt(variance) / design.lengths[:, 0]
        student = attrs.evolve(self.linked, standard_error=error, df=np.broadcast_to(df, len(sd)), stand_in="sandwich")
        return attrs.evolve(self, linked=student)

    def notes(self) -> tuple[Note, ...]:
        return self.own_notes

    def doubts(self) -> tuple[Note, ...]:
        return tuple(self.account.doubts()) if self.account else ()

    @property
    def covariates_in_words(self) -> Mapping[str, str]:
        return self.account.terms.entered if self.account else {}

    def fitted_model(self) -> Fitted | None:
        if self.in_full:
            return self.in_full().fitted_model()
        return self.account.fitted() if self.account else None


def in_clusters(
    likelihood: Scaled, terms: Terms, theta: Array, labels: Table, notes: tuple[Note, ...], **model: Any
) -> ClusteredData:
    """The mixed `model` of what least squares fits with `theta`."""
    design = likelihood.design
    data, coefficients = ClusteredData.of_regression(
        likelihood.rows.response,
        design.matrix,
        terms.sides,
        labels,
        design.parameters[0],
        terms.subject.contrast,
        covariates=terms.values,
        **model,
    )
    fitted = Account(terms, likelihood, np.column_stack([coefficients, theta[:, -1]]), nuisance={}).fitted()
    return attrs.evolve(
        data,
        cautions=(*notes, *data.cautions),
        suspicions=(*data.suspicions, *Account(terms, likelihood, theta).doubts(data.clusters)),
        coefficients=tuple(fitted.estimates.items()),
        covariates=fitted.covariates,
    )


@attrs.frozen(kw_only=True)
class NormalRegression(ScaledRegression):
    """With normal errors and nothing censored, least squares gives a t statistic."""

    errors: ClassVar[Errors] = Normal()

    def fit(self, data: Any) -> Fit[Any]:
        if not isinstance(data, LeastSquares):
            return super().fit(data)
        data = data.in_full() if data.in_full else data
        assert data.account is not None
        common, rows = data.likelihood, data.likelihood.rows
        likelihood = self.likelihood(data.account.terms, common.design, rows, origin=common.origin)
        return Fit.find(likelihood, likelihood.repeated_for_groups(data.theta), rows.response.shape[1])

    def exact_pivot(self, data: Fit[Any] | LinkedStudentData) -> LinkedStudentData:
        if isinstance(data, LinkedStudentData):
            return data
        data.uncensored("Approximation 'exact'")
        return LeastSquares.at(data.likelihood, data.peak.theta)

    def degrees_of_freedom(self, data: Fit[Any] | LinkedStudentData) -> Array:
        return self.exact_pivot(data).df

    def _by_least_squares(
        self, y: Array, terms: Terms, labels: Table | None, notes: tuple[Note, ...], *, pools: bool, **over_time: Any
    ) -> LinkedStudentData:
        """`pools` is for independent rows. Clusters have their own rule, and may have a trend or visits."""
        design = Design.of(terms, ratio=self.ratio, spare_rows=1)
        likelihood = pooled(design, self.errors, y)
        takes_logs = self.layout.takes_logs
        theta = least_squares(likelihood, np.spacing(takes_logs + np.abs(y).max(axis=1)))
        design.require_finite_ratio(theta[:, 0])
        if labels is not None:
            return in_clusters(likelihood, terms, theta, labels, notes, equal_var=self.shares_spread, **over_time)
        data = LeastSquares.at(likelihood, theta)
        nuisance = {"sd": data.linked.standard_error * design.lengths[:, 0]}
        account = Account(terms, likelihood, theta, nuisance=nuisance, jacobian=-y.sum(axis=1) * takes_logs)
        data = attrs.evolve(data, own_notes=notes, account=account)
        return data if pools else data.with_unequal_spreads(self.to_share, design.sandwich())


@attrs.frozen(kw_only=True)
class Linear(NormalRegression):
    """A coefficient of a linear regression with normal errors. An intercept is added to the table of covariates.

    With `data=` and `group`, this is the analysis of covariance. Values may be censored, as at a detection limit.
    `slope` compares the groups' slopes instead, and `visit` with `at_visit` their means at one visit.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), for a response that is a natural logarithm already.
    equal_var
        True states that all rows share a variance, which makes the t test exact. Otherwise a sandwich lets it differ.
    """

    name: ClassVar[str] = "linear"
    layout: ClassVar[Layout] = regression_layout(
        attrs.evolve(EVENT, is_rare=True), attrs.evolve(CLUSTER, planned_by=("cluster_size", "times")), SLOPE, VISIT
    )
    scale: ClassVar[str] = "units of the response"
    ratio_name: ClassVar[str] = "ratio of geometric means"
    to_share: ClassVar[str] = "equal_var=True"

    equal_var: bool | None = None
    # What the groups are compared in, as "in the slope on 'month'", and what that adds to the units.
    _aspect: tuple[str, str] | None = attrs.field(default=None, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.equal_var is not None:
            check_flag("equal_var", self.equal_var)

    @property
    def shares_spread(self) -> bool:
        return bool(self.equal_var)

    @property
    def parameter(self) -> Parameter:
        plain = super().parameter
        if self._aspect is None:
            return plain
        words, units = self._aspect
        name = plain.name.replace("coefficient of", "difference for", 1).replace(" for ", f" {words} for ", 1)
        return attrs.evolve(plain, name=name, units=plain.units and plain.units + units)

    def for_data(self, response: Array, covariates: Table, **columns: Any) -> Self:
        model = super().for_data(response, covariates, **columns)
        if trend := first(columns.get("slope")):
            return model._with(_aspect=(f"in the slope on {trend.columns[0]!r}", " for each unit"))
        if visits := first(columns.get("visit")):
            return model._with(_aspect=(f"at {visits.columns[0]} {visits.label!r}", ""))
        return model

    def _pools(self, *, has_groups: bool) -> bool:
        """The mixed model of a covariate that marks no groups has one set of components."""
        return self.shares_spread or (self._is_clustered and not has_groups)

    def assumed(self, outcome: Outcome) -> str:
        data = outcome.data
        pools = data.linked.stand_in is None if isinstance(data, ClusteredData) else self.shares_spread
        return f"normal errors with {'equal spreads' if pools else 'spreads that may differ'}"

    def reduce(
        self,
        y: Array,
        covariates: Table,
        *,
        group: Sequence[Table] | None = None,
        event: Sequence[Array | None] | None = None,
        cluster: Sequence[Table] | None = None,
        slope: Sequence[Table] | None = None,
        visit: Sequence[Table] | None = None,
    ) -> Any:
        trend, visits = first(slope), first(visit)
        if visits and (trend or not cluster):
            raise InputError("visit= needs the column of subjects in cluster=, and cannot go with slope=.")
        if (codes := first(event)) is not None and (codes != 1).any():
            if trend or visits:
                raise InputError("slope= and visit= cannot take censored values.")
            return self._maximised(y, covariates, first(group), codes, cluster)
        if not (cluster or trend) and (absorbed := Absorbed.of(first(group))):
            # Whatever is wrong with the data, the full fit names it in the user's own terms.
            with suppress(InputError):
                return self._among_many(y, covariates, first(group), absorbed)
        return self._with_all_columns(y, covariates, first(group), first(cluster), trend, visits)

    def _with_all_columns(
        self,
        y: Array,
        covariates: Table,
        group: Table | None,
        labels: Table | None = None,
        trend: Table | None = None,
        visits: Table | None = None,
    ) -> Any:
        terms = Terms.of(self.interest, covariates, group)
        notes = (*terms.notes, _NO_LOGS) if self.ratio else terms.notes
        pools = self._pools(has_groups=self._is_clustered and terms.groups is not None)
        over_time: dict[str, Any] = {}
        if trend:
            terms = with_slopes(terms, trend)
            over_time["trend"] = trend.values[:, :, 0]
        if visits:
            terms = with_visits(terms, visits)
            over_time["visits"] = visits
        return self._by_least_squares(y, terms, labels, notes, pools=pools, **over_time)

    def _among_many(self, y: Array, covariates: Table, group: Table | None, absorbed: Absorbed) -> LeastSquares:
        """The t statistic of the full fit, from rows that have lost their groups' means."""
        terms = Terms.of(self.interest, covariates, absorbed.pair)
        if terms.subject.place != len(terms.covariates) - 1:
            raise InputError("Only a test of the groups can leave the others out.")
        centred = attrs.evolve(terms, values=absorbed.centred(terms.values))
        notes = (*terms.notes, _NO_LOGS) if self.ratio else terms.notes
        data = self._by_least_squares(absorbed.centred(y), centred, None, notes, pools=True)
        assert isinstance(data, LeastSquares)
        df = data.df - absorbed.blocks.max()
        require(df > 0, "No degrees of freedom are left.")
        student = attrs.evolve(data.linked, standard_error=data.linked.standard_error * np.sqrt(data.df / df), df=df)
        data = attrs.evolve(data, linked=student, in_full=partial(self._with_all_columns, y, covariates, group))
        if self.shares_spread:
            return data
        sandwich = absorbed.sandwich(data.likelihood.design, terms.values[:, :, terms.tested])
        return data.with_unequal_spreads(self.to_share, sandwich)

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float | tuple[float, ...],
        covariates: Any = "uniform",
        intercept: float = 0.0,
        coefficients: Any = None,
        cluster_size: int | None = None,
        icc: float | None = None,
        times: tuple[float, ...] | None = None,
        slope_sd: float | None = None,
    ) -> tuple[Array, Table]:
        """The sample size n counts each of two groups, or else the rows of the whole study.

        Parameters
        ----------
        sd
            The standard deviation of the errors: one number, or one for each row of the design.
        intercept
            The true intercept, which does not affect the power.
        coefficients
            The true coefficients of the design's other columns, in order or in a mapping by name. They do not affect
            the power.
        times
            For `slope=`, the values of that column at which each cluster is measured. With it, n counts clusters, and
            `sd` is the scatter around a cluster's own line.
        slope_sd
            The standard deviation of the clusters' true slopes.
        """
        plan = Plan.of(covariates, self.interest, n)
        predictor, table = plan.draw(rng, size, self._coefficient(at), intercept, coefficients)
        sds = _planned_sd(plan.per_row("sd", sd, predictor.shape), cluster_size, icc, times, slope_sd)
        return predictor + sds * rng.standard_normal(predictor.shape), table

    def student_design(
        self, n: tuple[int, ...], *, sd: Any, covariates: Any = "uniform", **others: Any
    ) -> tuple[float, float] | None:
        plan = Plan.of(covariates, self.interest, n)
        design = plan.student_design() if self._pools_in(plan) and np.size(sd) == 1 else None
        return None if design is None else (_one_sd(sd, others) * design[0], design[1])

    def student_mixture(
        self, n: tuple[int, ...], *, sd: Any, covariates: Any = "uniform", **others: Any
    ) -> StudentMixture | None:
        """The sandwich varies nearly as a multiple of one chi-square does, if it has enough degrees of freedom."""
        plan = Plan.of(covariates, self.interest, n)
        design = None if self._pools_in(plan) or np.size(sd) > 1 else plan.student_design()
        if design is None:
            return None
        sandwich = plan.sandwich()
        df = sandwich.equal_df
        if not df[0] >= _LEAST_PLANNED_DF or sandwich.seen[0] < 0.99:
            return None
        return StudentMixture(
            _one_sd(sd, others) * design[0], float(df[0]), np.ones(1), np.sqrt(sandwich.inflation), df
        )

    def power_approximation(self, n: tuple[int, ...], at: float, **nuisance: Any) -> str | None:
        pools = self._pools_in(Plan.of(nuisance.get("covariates"), self.interest, n))
        return None if pools else "Satterthwaite's approximation to the sandwich, good to about 0.005"

    def _pools_in(self, plan: Plan) -> bool:
        return self._pools(has_groups=self._is_clustered and plan.has_groups)

    def _plausible_change(self, response: Array) -> float:
        return 50 * float(np.ptp(response))

    def _suits_a_slope(self, low: float, high: float) -> bool:
        """A slope near 1, as between two methods of measurement, rightly has limits like (0.9, 1.1)."""
        return not (0 < low < 1 < high and abs(low * high - 1) < min(abs(low + high - 2), 0.02))


def _planned_sd(sd: Array, cluster_size: object, icc: object, times: Any, slope_sd: object) -> Array:
    """A balanced design is tested by one figure for each cluster, which is its mean or its slope."""
    if times is None and slope_sd is None:
        return sd * cluster_mean_scale(cluster_size, icc)
    if times is None or slope_sd is None or cluster_size is not None or icc is not None:
        raise InputError(
            "A plan for slopes needs times= and slope_sd=, which take the place of cluster_size= and icc=."
        )
    values = np.array([as_number("Each of the times", value) for value in np.ravel(times)])
    if len(set(values)) < 2 or as_number("slope_sd", slope_sd) < 0:
        raise InputError("A slope needs at least two different times, and slope_sd cannot be negative.")
    squares = np.sum((values - values.mean()) ** 2)
    return np.asarray(np.hypot(as_number("slope_sd", slope_sd), sd / np.sqrt(squares)))


def _one_sd(sd: Any, nuisance: dict[str, Any]) -> float:
    of_rows = np.array(as_number("sd", np.ravel(sd)[0], above=0))
    return float(_planned_sd(of_rows, *map(nuisance.get, ("cluster_size", "icc", "times", "slope_sd"))))
