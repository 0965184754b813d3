"""The models `weibull-regression` and `lognormal-regression`, of accelerated failure time."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

from eqkit import Censored, ConvergenceError, InputError
from eqkit.interfaces import (
    Column,
    HasCanonicalLikelihood,
    HasExponentialFamily,
    HasInformedLikelihood,
    Layout,
    Note,
    Table,
    as_number,
    require,
)
from eqkit.modelling import CLUSTER, Fit, LikelihoodModel, LinkedStudentData, cluster_mean_scale
from eqkit.numerics import Array, Mask, take
from eqkit_regression._account import Account
from eqkit_regression._design import Design
from eqkit_regression._fitting import fitted
from eqkit_regression._informative import informative
from eqkit_regression._linear import LeastSquares, Linear, in_clusters
from eqkit_regression._location_scale import Errors, LocationScale, Normal, SmallestExtreme
from eqkit_regression._model import Beside, Regression, first, regression_layout
from eqkit_regression._plans import UNIFORM, Plan
from eqkit_regression._terms import Terms

_Drawn: TypeAlias = tuple[Array | Censored, Table]

_EVENT = Column("event", "the column that is 1 where the lifetime was seen to end, and 0 where not", kind="censoring")
_SEPARATION = (
    "The data show separation: there are no events in a set of rows marked out by {}, where every time is censored, "
    "so the coefficients have no finite estimate. Merge those rows' level with another, or leave them out."
)
_FEW_EVENTS = (
    "There are fewer than three events for each parameter, so any approximation is rough. "
    'Compare with approximation="bootstrap".'
)
_TIED_AT_THE_END = (
    "Every time was taken as an event, but several equal the longest, as when a study ends with units still working. "
    "If they are censored, say which with event= or eqkit.Censored."
)
_TIME_OF_ZERO = (
    "The lifetimes must be positive, and one is 0. If it ended before the first inspection or lay below a detection "
    "limit, give that limit as left-censored: <0.5 in a file, or eqkit.Censored(values, left=mask). A unit that was "
    "censored at 0 says nothing, so leave its row out."
)
_CENSORED_CLUSTERS = "Clusters can be allowed for only where no value is censored. Test one figure for each cluster."
_LARGEST_LOG_TIME = 700.0


@attrs.frozen(kw_only=True)
class _LifetimeRegression(Regression, LikelihoodModel):
    layout: ClassVar[Layout] = regression_layout(_EVENT, takes_logs=True)
    scale: ClassVar[str] = "log time"
    ratio_name: ClassVar[str] = "time ratio"
    errors: ClassVar[Errors]
    is_continuous: ClassVar[bool] = True

    @property
    def unavailable(self) -> Mapping[type, str | None]:
        return {
            HasExponentialFamily: "its coefficients are not natural parameters",
            HasCanonicalLikelihood: "censored lifetimes form none",
            HasInformedLikelihood: "that would depend on how the lifetimes came to be censored",
            **super().unavailable,
        }

    def reduce(
        self, times: Array, covariates: Table, *, group: Beside[Table] = None, event: Beside[Array] = None
    ) -> Fit[LocationScale]:
        require(times >= 0, "The lifetimes, which come first, must be positive. Give them unlogged.", by_row=True)
        require(times > 0, _TIME_OF_ZERO, by_row=True)
        if (codes := first(event)) is not None:
            require(
                (codes == 1).any(axis=1), "There are no events: every time is censored, so nothing can be estimated."
            )
        sides = np.zeros(times.shape) if codes is None else (codes == 0) * 1.0 - (codes < 0)
        terms, rows = informative(self.interest, covariates, first(group), sides, np.zeros(1, bool), _SEPARATION)
        logs, design = np.log(times[:, rows]), Design.of(terms, ratio=self.ratio, spare_rows=1)
        likelihood = LocationScale.of(design, self.errors, logs, None if codes is None else codes[:, rows])
        start = likelihood.eased(likelihood.least_squares(np.spacing(1 + np.abs(logs).max(axis=1))))
        try:
            fit = fitted(likelihood, start, _SEPARATION)
        except ConvergenceError as error:
            _refuse_exact_fit(likelihood, np.isin(np.arange(len(times)), error.datasets))
            raise
        _refuse_exact_fit(likelihood, fit.peak.theta[:, -1] < start[:, -1] - 15)
        ties = (times == times.max(axis=1, keepdims=True)).sum(axis=1)
        doubts = (Note(_TIED_AT_THE_END, ties >= max(3, times.shape[1] / 10)),) if codes is None else ()
        spread, jacobian = self._spread(np.exp(fit.peak.theta[:, -1])), -(logs * likelihood.seen).sum(axis=1)
        account = Account(terms, likelihood, fit.peak.theta, partial(tuple, doubts), spread=spread, jacobian=jacobian)
        return attrs.evolve(fit, cautions=(*terms.notes, *self._notes(fit)), account=account)

    def resample(self, data: Fit[LocationScale], theta: Array, rng: np.random.Generator, size: int) -> LocationScale:
        return data.likelihood.redrawn(theta, rng, size)

    def possible_rows(self, data: Fit[LocationScale]) -> tuple[LocationScale, Array]:
        return data.likelihood.possible_rows(data.peak.theta)

    def _spread(self, scale: Array) -> tuple[str, Array]:
        """The errors' scale under the name, and in the form, that a plan takes it."""
        raise NotImplementedError

    def _notes(self, fit: Fit[LocationScale]) -> Iterator[Note]:
        events = np.broadcast_to(fit.likelihood.seen.sum(axis=1), len(fit.spread))
        figures = f"{events[0]:.0f} of the {fit.n} times are events."
        yield Note("The spread of log times is taken to be the same in every row.", None, partial(str, figures))
        yield Note(_FEW_EVENTS, (events < fit.likelihood.response.shape[1]) & (events < 3 * fit.peak.theta.shape[1]))

    def _draw(
        self,
        rng: np.random.Generator,
        plan: Plan,
        drawn: tuple[Array, Table],
        scale: float,
        follow_up: Any,
        dropout: Any,
    ) -> _Drawn:
        predictor, table = drawn
        logs = predictor + scale * self.errors.draw(rng, predictor.shape)
        if (np.abs(predictor) > _LARGEST_LOG_TIME).any():
            raise InputError("These values give lifetimes too extreme to draw. The intercept is the log of a time.")
        times = np.exp(np.clip(logs, -_LARGEST_LOG_TIME, _LARGEST_LOG_TIME))
        if follow_up is None and dropout is None:
            return times, table
        limits = np.inf if follow_up is None else plan.per_row("follow_up", follow_up, times.shape[1])
        if dropout is not None:
            limits = np.minimum(limits, rng.exponential(1 / as_number("dropout", dropout, above=0), times.shape))
        return Censored(np.minimum(times, limits), right=times > limits), table


@attrs.frozen(kw_only=True)
class WeibullRegression(_LifetimeRegression):
    """A coefficient of a regression of Weibull lifetimes. They have one shape, and their log scale is linear in a table
    of covariates, with an intercept added.

    With `data=`, `event` is 1 where the lifetime was seen to end.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), the ratio of lifetimes. It is no hazard ratio.
    """

    name: ClassVar[str] = "weibull-regression"
    default_approximation: ClassVar[str] = "fraser-reid"
    errors: ClassVar[Errors] = SmallestExtreme()

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        shape: float,
        intercept: float = 0.0,
        covariates: Any = UNIFORM,
        coefficients: Any = (),
        follow_up: Any = None,
        dropout: float | None = None,
    ) -> _Drawn:
        """The sample size n counts the rows of the whole study.

        Parameters
        ----------
        shape
            The true Weibull shape. A shape of 1 is the exponential distribution.
        """
        plan = Plan.of(covariates, self.interest)
        drawn = plan.draw(rng, n[0], size, self._coefficient(at), intercept, coefficients)
        return self._draw(rng, plan, drawn, 1 / as_number("shape", shape, above=0), follow_up, dropout)

    def _spread(self, scale: Array) -> tuple[str, Array]:
        return "shape", 1 / scale


@attrs.frozen(kw_only=True)
class LognormalRegression(_LifetimeRegression):
    """A coefficient of a regression of lognormal values. They may be lifetimes or concentrations. Their log median is
    linear in a table of covariates, with an intercept added.

    With `data=`, `event` is 1 where the value was seen. Without censoring its t test is exact.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), the ratio of medians.
    """

    name: ClassVar[str] = "lognormal-regression"
    layout: ClassVar[Layout] = regression_layout(_EVENT, CLUSTER, takes_logs=True)
    errors: ClassVar[Errors] = Normal()

    def reduce(self, times: Array, covariates: Table, *, cluster: Beside[Table] = None, **columns: Any) -> Any:
        fit, labels = super().reduce(times, covariates, **columns), first(cluster)
        if labels is None:
            return fit
        require((codes := first(columns.get("event"))) is None or codes == 1, _CENSORED_CLUSTERS)
        terms = Terms.of(self.interest, covariates, first(columns.get("group")))
        return in_clusters(fit.likelihood, terms, fit.peak.theta, labels, terms.notes)

    def exact_pivot(self, data: Fit[LocationScale] | LinkedStudentData) -> LinkedStudentData:
        if isinstance(data, LinkedStudentData):
            return data
        data.uncensored("Approximation 'exact'")
        return LeastSquares.at(data.likelihood, data.peak.theta)

    def degrees_of_freedom(self, data: Fit[LocationScale] | LinkedStudentData) -> Array:
        return self.exact_pivot(data).df

    def student_design(self, n: tuple[int, ...], *, sd: float, **others: Any) -> tuple[float, float] | None:
        is_seen = others.get("follow_up") is None and others.get("dropout") is None
        return Linear(interest=self.interest, equal_var=True).student_design(n, sd=sd, **others) if is_seen else None

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float,
        intercept: float = 0.0,
        covariates: Any = UNIFORM,
        coefficients: Any = (),
        follow_up: Any = None,
        dropout: float | None = None,
        cluster_size: int | None = None,
        icc: float | None = None,
    ) -> _Drawn:
        """The sample size n counts the rows of the whole study.

        Parameters
        ----------
        sd
            The standard deviation of the natural logs of the values.
        """
        plan = Plan.of(covariates, self.interest)
        drawn = plan.draw(rng, n[0], size, self._coefficient(at), intercept, coefficients)
        if cluster_size is not None and (follow_up is not None or dropout is not None):
            raise InputError(_CENSORED_CLUSTERS)
        scale = as_number("sd", sd, above=0) * cluster_mean_scale(cluster_size, icc)
        return self._draw(rng, plan, drawn, scale, follow_up, dropout)

    def _spread(self, scale: Array) -> tuple[str, Array]:
        return "sd", scale


def _refuse_exact_fit(likelihood: LocationScale, suspect: Mask) -> None:
    """If a predictor passes through every event and respects every limit, the likelihood grows as the scale shrinks."""
    is_exact = np.zeros_like(suspect)
    for row in np.flatnonzero(suspect):
        one = take(likelihood, np.array([row]))
        seen = one.seen[0] == 1
        columns, response = (one.design.matrix / one.design.lengths[:, None])[0, seen], one.response[0, seen]
        residuals = response - columns @ np.linalg.lstsq(columns, response, rcond=None)[0]
        is_exact[row] = np.abs(residuals).max() <= 1e-8 * np.abs(one.response).max()
    require(
        ~is_exact,
        "There are too few events with distinct times: the covariates fit them all exactly, so the spread of the "
        "lifetimes cannot be estimated. Use fewer covariates.",
    )
