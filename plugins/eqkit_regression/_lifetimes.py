"""The models `weibull-regression` and `lognormal-regression`, of accelerated failure time."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

from eqkit import Censored, InputError
from eqkit.interfaces import Layout, Outcome, Table, require
from eqkit.modelling import CLUSTER, StudentMixture, cluster_mean_scale
from eqkit.modelling.regression import EVENT, Plan, Terms, first, regression_layout, tied_at_the_end
from eqkit.numerics import Array
from eqkit_regression._linear import Linear, NormalRegression
from eqkit_regression._location_scale import Errors, SmallestExtreme
from eqkit_regression._scaled import ScaledRegression

_Drawn: TypeAlias = tuple[Array | Censored, Table]

_TIME_OF_ZERO = (
    "The lifetimes must be positive, and one is 0. If it ended before the first inspection or lay below a detection "
    "limit, give that limit as left-censored: <0.5 in a file, or eqkit.Censored(values, left=mask). A unit that was "
    "censored at 0 says nothing, so leave its row out."
)
_LARGEST_LOG_TIME = 700.0


@attrs.frozen(kw_only=True)
class _LifetimeRegression(ScaledRegression):
    """What the models of lifetimes share.

    Parameters
    ----------
    shared
        True states that the groups share the spread of their log times. By default each has its own.
    """

    layout: ClassVar[Layout] = regression_layout(EVENT, CLUSTER, takes_logs=True)
    scale: ClassVar[str] = "log time"
    ratio_name: ClassVar[str] = "time ratio"

    shared: bool | Sequence[str] | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self.names_in(self.shared, [self.spread])

    @property
    def shares_spread(self) -> bool:
        return bool(self.shared)

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        return 6.0

    def assumed(self, outcome: Outcome) -> str:
        family = self.name.removesuffix("-regression").replace("weibull", "Weibull")
        return f"{family} values with one {self.spread} for {'all rows' if self.shared else 'each group'}"

    def reduce(
        self,
        times: Array,
        covariates: Table,
        *,
        group: Sequence[Table] | None = None,
        event: Sequence[Array | None] | None = None,
        cluster: Sequence[Table] | None = None,
    ) -> Any:
        require(times >= 0, "The lifetimes, which come first, must be positive. Give them unlogged.", by_row=True)
        require(times > 0, _TIME_OF_ZERO, by_row=True)
        doubts = (tied_at_the_end(times),) if first(event) is None else ()
        return self._maximised(np.log(times), covariates, first(group), first(event), cluster, doubts)

    def _draw(
        self, rng: np.random.Generator, plan: Plan, drawn: tuple[Array, Table], scale: Array, *censoring: Any
    ) -> _Drawn:
        """`censoring` is the follow-up and the rate of dropout."""
        predictor, table = drawn
        if (np.abs(predictor) > _LARGEST_LOG_TIME).any():
            raise InputError("These values give lifetimes too extreme to draw. The intercept is the log of a time.")
        if plan.members > 1:
            errors = self.errors.quantile(plan.quantiles(rng, predictor.shape))
        else:
            errors = self.errors.draw(rng, predictor.shape)
        times = np.exp(np.clip(predictor + scale * errors, -_LARGEST_LOG_TIME, _LARGEST_LOG_TIME))
        if all(each is None for each in censoring):
            return times, table
        limits = plan.ceilings(rng, times.shape, *censoring)
        return Censored(np.minimum(times, limits), right=times > limits), table


@attrs.frozen(kw_only=True)
class WeibullRegression(_LifetimeRegression):
    """A coefficient of a regression of Weibull lifetimes. Their log scale is linear in a table of covariates, with an
    intercept added. Each group has its own shape.

    With `data=`, `event` is 1 where the lifetime was seen to end.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), the ratio of lifetimes. It is no hazard ratio.
    """

    name: ClassVar[str] = "weibull-regression"
    default_approximation: ClassVar[str] = "fraser-reid"
    errors: ClassVar[Errors] = SmallestExtreme()
    spread: ClassVar[str] = "shape"

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        shape: float | tuple[float, ...],
        intercept: float = 0.0,
        covariates: Any = "uniform",
        coefficients: Any = (),
        follow_up: Any = None,
        dropout: float | None = None,
        cluster_size: int | None = None,
        icc: float | None = None,
    ) -> _Drawn:
        """The sample size n counts the rows of the whole study.

        Parameters
        ----------
        shape
            The true Weibull shape: one number, or one for each row of the design. 1 is the exponential distribution.
        """
        plan = Plan.of(covariates, self.interest, n, cluster_size, icc)
        drawn = plan.draw(rng, size, self._coefficient(at), intercept, coefficients)
        return self._draw(rng, plan, drawn, 1 / plan.per_row("shape", shape, drawn[0].shape), follow_up, dropout)

    def _as_spread(self, scale: Array) -> Array:
        return 1 / scale


@attrs.frozen(kw_only=True)
class LognormalRegression(_LifetimeRegression, NormalRegression):
    """A coefficient of a regression of lognormal values. They may be lifetimes or concentrations. Their log median is
    linear in a table of covariates, with an intercept added.

    With `data=`, `event` is 1 where the value was seen. Without censoring it has a t test.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), the ratio of medians.
    """

    name: ClassVar[str] = "lognormal-regression"

    def reduce(self, times: Array, covariates: Table, **columns: Any) -> Any:
        group, codes, labels = (first(columns.get(name)) for name in ("group", "event", "cluster"))
        is_seen = codes is None or (codes == 1).all()
        if is_seen and (times > 0).all():
            terms = Terms.of(self.interest, covariates, group)
            pools = self.shares_spread or terms.groups is None
            if self._is_clustered or labels is not None or not pools:
                return self._by_least_squares(np.log(times), terms, labels, terms.notes, pools=pools)
        return super().reduce(times, covariates, **columns)

    def student_design(self, n: tuple[int, ...], **given: Any) -> tuple[float, float] | None:
        linear = self._as_linear(n, given)
        return None if linear is None else linear.student_design(n, **given)

    def student_mixture(self, n: tuple[int, ...], **given: Any) -> StudentMixture | None:
        linear = self._as_linear(n, given)
        return None if linear is None else linear.student_mixture(n, **given)

    def power_approximation(self, n: tuple[int, ...], at: float, **given: Any) -> str | None:
        linear = self._as_linear(n, given)
        return None if linear is None else linear.power_approximation(n, at, **given)

    def _as_linear(self, n: tuple[int, ...], given: dict[str, Any]) -> Linear | None:
        """The same test on the logs, for a plan in which nothing is censored."""
        if given.get("follow_up") is not None or given.get("dropout") is not None:
            return None
        has_groups = Plan.of(given.get("covariates"), self.interest, n).has_groups
        return Linear(interest=self.interest, equal_var=self.shares_spread or not has_groups)

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float | tuple[float, ...],
        intercept: float = 0.0,
        covariates: Any = "uniform",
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
            The standard deviation of the natural logs: one number, or one for each row of the design.
        """
        # Without censoring a cluster's mean says all, so only that is drawn.
        is_whole = follow_up is None and dropout is None
        plan = Plan.of(covariates, self.interest, n, *(() if is_whole else (cluster_size, icc)))
        drawn = plan.draw(rng, size, self._coefficient(at), intercept, coefficients)
        scale = plan.per_row("sd", sd, drawn[0].shape) * (cluster_mean_scale(cluster_size, icc) if is_whole else 1)
        return self._draw(rng, plan, drawn, scale, follow_up, dropout)
