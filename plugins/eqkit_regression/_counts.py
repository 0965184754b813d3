"""The models `logistic` and `poisson-regression`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, Self, TypeAlias, cast

import attrs
import numpy as np
from scipy import special

import eqkit
from eqkit import InputError
from eqkit.interfaces import (
    Column,
    HasApproximatePivot,
    Layout,
    Model,
    Note,
    Outcome,
    Table,
    as_number,
    check_choice,
    require,
)
from eqkit.modelling import CLUSTER, Cautious, ExcessVariance, Fit, LikelihoodModel, StudentData, planned_clusters
from eqkit.modelling.regression import (
    Account,
    Design,
    DrawnTable,
    Plan,
    Regression,
    RegressionFit,
    RobustData,
    cluster_robust,
    first,
    fitted,
    informative,
    regression_layout,
)
from eqkit.numerics import Array
from eqkit_regression._canonical import Binomial, CountLikelihood, Poisson

_COARSE = (
    "One event more or less moves the estimate by over half its standard error. Intervals and one-sided p-values have "
    "no continuity correction, so their level can exceed alpha."
)
_NEARLY_SEPARATED = (
    "The data are close to separation. The likelihood is so lopsided that the higher-order approximations fail, "
    'and even approximation="likelihood-root" is only a rough guide.'
)
_NO_TOTALS = "Rows of single trials cannot show a dispersion. Give counts with total=, or name clusters in cluster=."
_TOO_MANY = (
    "There are too many coefficients for the rows, as when each small matched set has a label of its own. The estimate "
    "is then biased away from no effect, and the interval is unreliable. Merge labels, or leave the covariate out."
)
_SEPARATED_OUTCOMES = (
    "The data show complete or quasi-complete separation: the zeros are separated from the ones by {}, "
    "so the coefficients have no finite estimate."
)
_SEPARATED_COUNTS = (
    "The data show separation: there are no events in a set of rows marked out by {}, so the coefficients "
    "have no finite estimate. Merge those rows' level with another, or leave them out."
)
_MANY_COEFFICIENTS, _LEAST_TRIALS_EACH = 6, 6
# Of the statistic at the estimate. Past this, higher-order intervals miss their exact conditional level by far.
_MOST_SKEWNESS = 3.0
_LARGEST_MEAN = 1e15

_Reduced: TypeAlias = Fit[CountLikelihood] | RobustData


@attrs.frozen(kw_only=True)
class _CountRegression(Regression, LikelihoodModel):
    """What the models of counts share.

    Parameters
    ----------
    dispersion
        By default counts may vary more than the model says, so a claim also needs a sandwich over the rows. "fixed"
        states that they do not. "estimated" gives the t test of quasi-likelihood, with one factor for all rows.
    sandwich
        With clusters, "CR2" gives the error of Bell and McCaffrey (2002). The default jackknife holds the level better.
    """

    is_discrete: ClassVar[bool] = True

    dispersion: Literal["fixed", "estimated"] | None = attrs.field(default=None, metadata={"printed": False})
    sandwich: Literal["CR2"] | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.dispersion is not None:
            check_choice("dispersion", self.dispersion, ("fixed", "estimated"))
        if self.sandwich is not None:
            check_choice("sandwich", self.sandwich, ("CR2",))

    @property
    def unavailable(self) -> Mapping[type, str | None]:
        if self._is_clustered:
            return super().unavailable
        if self.dispersion == "estimated":
            return self._without_likelihood("with an estimated dispersion it has only a t statistic")
        return {HasApproximatePivot: 'that comes with cluster= or dispersion="estimated"'}

    @property
    def default_approximation(self) -> str | None:
        return "robust" if self.dispersion is None and not self._is_clustered else None

    def assumed(self, outcome: Outcome) -> str:
        if self._is_clustered:
            return "independent clusters"
        is_free = self.dispersion == "estimated" or outcome.problem.uses("robust")
        return "counts that may vary more than chance" if is_free else "counts that vary only by chance"

    def robust_pivot(self, data: Fit[CountLikelihood]) -> Cautious:
        likelihood = data.likelihood
        residuals, variances = likelihood.working(data.peak.theta)
        variances = np.maximum(variances, 1e-300)
        # Single trials have no dispersion of their own.
        can_show = np.asarray((likelihood.rows.sizes > 1).any(axis=1) | isinstance(likelihood.rows, Poisson))
        excess = ExcessVariance.of_counts(
            likelihood.design.sandwich(variances), residuals / np.sqrt(variances), can_show
        )
        return Cautious(eqkit.approximation("r-star").pivot(cast(Model, self), data), excess)

    def approximate_pivot(self, data: RobustData) -> RobustData:
        return data

    def lattice_step(self, data: Fit[CountLikelihood]) -> Array:
        return data.likelihood.design.lattice_step()

    def resample(
        self, data: Fit[CountLikelihood], theta: Array, rng: np.random.Generator, size: int
    ) -> CountLikelihood:
        return data.likelihood.redrawn(theta, rng, size)

    def _fit(
        self,
        kind: type[Binomial | Poisson],
        y: Array,
        sizes: Array,
        sides: Array,
        covariates: Table,
        group: Sequence[Table] | None,
        separation: str,
        spare_rows: int,
        cluster: Sequence[Table] | None,
    ) -> _Reduced:
        terms, rows = informative(self.interest, covariates, first(group), sides, sizes == 0, separation)
        design = Design.of(terms, ratio=self.ratio, spare_rows=spare_rows)
        counts = kind(y[:, rows].copy(), (sizes[:, rows] if sizes.shape[1] > 1 else sizes).copy())
        likelihood = CountLikelihood.of(design, counts)
        start = np.zeros((len(y), len(design.parameters)))
        link = special.logit if kind is Binomial else np.log
        start[:, 1] = link(counts.response.mean(axis=1) / counts.sizes.mean(axis=1))
        fit = fitted(likelihood, start, sides[:, rows], separation)
        theta, labels = fit.peak.theta, first(cluster)
        fit = attrs.evolve(fit, account=Account(terms, likelihood, theta))
        if labels is not None or self._is_clustered:
            return cluster_robust(fit, labels and attrs.evolve(labels, values=labels.values[:, rows]), self.sandwich)
        if self.dispersion == "estimated":
            require(kind is Poisson or (counts.sizes > 1).any(), _NO_TOTALS)
            return _with_dispersion(fit)
        skewness = likelihood.third_cumulant(theta, fit.drift * fit.spread[:, None])
        return attrs.evolve(
            fit,
            cautions=(*terms.notes, Note(_COARSE, design.lattice_step() * fit.spread > 0.5)),
            breakdown=Note(_NEARLY_SEPARATED, np.abs(skewness) > _MOST_SKEWNESS),
            account=Account(terms, likelihood, theta, partial(_too_many_coefficients, likelihood)),
        )


@attrs.frozen(kw_only=True)
class Logistic(_CountRegression):
    """A coefficient of a logistic regression, or its odds ratio. The response is zeros and ones, and an intercept is
    added to the table of covariates.

    With `data=`, the response may also be yes or no, or a count of successes beside `total`.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), the odds ratio.
    """

    name: ClassVar[str] = "logistic"
    layout: ClassVar[Layout] = regression_layout(
        Column("total", "the column of each row's number of trials", planned_by="total"), CLUSTER, binary=True
    )
    scale: ClassVar[str] = "log odds"
    ratio_name: ClassVar[str] = "odds ratio"

    _has_totals: bool = attrs.field(default=False, init=False, repr=False)

    @property
    def default_approximation(self) -> str | None:
        return super().default_approximation if self._has_totals else None

    def for_column(self, name: str) -> Self:
        return self._with(_has_totals=True) if name == "total" else super().for_column(name)

    def reduce(
        self,
        y: Array,
        covariates: Table,
        *,
        group: Sequence[Table] | None = None,
        total: Sequence[Array] | None = None,
        cluster: Sequence[Table] | None = None,
    ) -> _Reduced:
        trials = _sizes(total, covariates)
        if trials is None:
            require(
                (y == 0) | (y == 1),
                "The response, which comes first, must hold only 0 and 1. For counts, name their trials with total=.",
            )
        else:
            require((trials >= 0) & (trials % 1 == 0), "Each total must be a whole number of trials.", by_row=True)
            require(
                (y >= 0) & (y <= trials) & (y % 1 == 0),
                "Each response must be a whole number of successes, from 0 up to its total, and not a proportion.",
            )
        sizes = np.ones((1, 1)) if trials is None else trials
        is_mixed = y.any(axis=1) & (y < sizes).any(axis=1)
        require(is_mixed, "The response is constant, so the intercept separates it completely.")
        sides = (y == sizes) - (y == 0) * 1.0
        return self._fit(
            Binomial, y, sizes, sides, covariates, group, _SEPARATED_OUTCOMES, int(trials is None), cluster
        )

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        intercept: float = 0.0,
        covariates: Any = "uniform",
        coefficients: Any = (),
        total: Any = None,
        cluster_size: int | None = None,
        icc: float | None = None,
        overdispersion: float | None = None,
    ) -> tuple[Array, Table]:
        """The sample size n counts the rows of the whole study.

        Parameters
        ----------
        intercept
            The true intercept, as log odds.
        total
            The trials in each row: one number, or one for each row of the design. By default each row is one trial.
        overdispersion
            The factor by which the counts' variance exceeds the binomial one.
        """
        plan = Plan.of(covariates, self.interest, n)
        predictor, table = plan.draw(rng, size, self._coefficient(at), intercept, coefficients)
        members, share, factor = _extra_variation(cluster_size, icc, overdispersion)
        if total is None and members == factor == 1:
            return (rng.random(predictor.shape) < special.expit(predictor)).astype(float), table
        trials = plan.per_row("total", 1 if total is None else total, predictor.shape)
        if (trials % 1).any():
            raise InputError("Each total must be a whole number of trials.")
        trials, chances = trials * members, special.expit(predictor)
        if factor > 1 and factor >= trials.min():
            raise InputError("The overdispersion of a row must be less than its number of trials, given as total=.")
        if share > 0 or factor > 1:
            # The beta-binomial distribution, whose trials have that correlation.
            weight = 1 / (share or (factor - 1) / (trials - 1)) - 1
            chances = rng.beta(weight * chances + 1e-300, weight * (1 - chances) + 1e-300)
        return rng.binomial(trials.astype(np.int64), chances).astype(float), DrawnTable.of(table, sizes=trials)


@attrs.frozen(kw_only=True)
class PoissonRegression(_CountRegression):
    """A coefficient of a Poisson regression, or its rate ratio. The log rate of events is linear in a table of
    covariates, with an intercept added.

    With `data=`, `exposure` names each row's time at risk.

    Parameters
    ----------
    ratio
        The parameter and the margin are exp(coefficient), the rate ratio.
    """

    name: ClassVar[str] = "poisson-regression"
    layout: ClassVar[Layout] = regression_layout(
        Column("exposure", "the column of each row's time at risk", hints=("years", "months", "pyears", "followup")),
        CLUSTER,
    )
    scale: ClassVar[str] = "log rate"
    ratio_name: ClassVar[str] = "rate ratio"

    def reduce(
        self,
        y: Array,
        covariates: Table,
        *,
        group: Sequence[Table] | None = None,
        exposure: Sequence[Array] | None = None,
        cluster: Sequence[Table] | None = None,
    ) -> _Reduced:
        require(
            (y >= 0) & (y % 1 == 0),
            "The response, which comes first, must hold counts: whole numbers from 0. For rates, give the counts and "
            "name their time at risk with exposure=.",
        )
        given = _sizes(exposure, covariates)
        sizes = np.ones((1, 1)) if given is None else given
        require(sizes >= 0, "Each exposure must be positive: give it unlogged.", by_row=True)
        require((sizes > 0) | (y == 0), "Each exposure must be positive where there are events.", by_row=True)
        require(y.any(axis=1), "There are no events: every count is 0, so the rates have no finite estimate.")
        return self._fit(Poisson, y, sizes, -1.0 * (y == 0), covariates, group, _SEPARATED_COUNTS, 0, cluster)

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        intercept: float = 0.0,
        covariates: Any = "uniform",
        coefficients: Any = (),
        exposure: Any = 1.0,
        cluster_size: int | None = None,
        icc: float | None = None,
        overdispersion: float | None = None,
    ) -> tuple[Array, Table]:
        """The sample size n counts the rows of the whole study.

        Parameters
        ----------
        intercept
            The true intercept, which is the log of a rate.
        exposure
            Each row's time at risk: one number, or one for each row of the design.
        overdispersion
            The factor by which the counts' variance exceeds their mean.
        """
        plan = Plan.of(covariates, self.interest, n)
        predictor, table = plan.draw(rng, size, self._coefficient(at), intercept, coefficients)
        members, share, factor = _extra_variation(cluster_size, icc, overdispersion)
        exposures = plan.per_row("exposure", exposure, predictor.shape) * members
        log_means = predictor + np.log(exposures)
        if (log_means > np.log(_LARGEST_MEAN)).any():
            raise InputError("These values give counts too large to draw. The intercept is the log of a rate.")
        means, excess = np.exp(log_means), factor - 1 + members * share / (1 - share)
        # A gamma mean gives a count the variance (1 + excess) times its mean.
        means = rng.gamma(means / excess, excess) if excess else means
        return rng.poisson(means).astype(float), DrawnTable.of(table, sizes=exposures)


def _with_dispersion(fit: RegressionFit) -> RobustData:
    """Pearson's estimate of the dispersion, as in quasi-likelihood (Wedderburn 1974)."""
    assert fit.account is not None
    residuals, variances = fit.likelihood.working(fit.peak.theta)
    df = np.array([residuals.shape[1] - fit.peak.theta.shape[1]], float)
    require(
        np.broadcast_to(df > 0, len(residuals)), "There is a coefficient for each row, so no dispersion can be seen."
    )
    dispersion = (residuals**2 / np.maximum(variances, 1e-300)).sum(axis=1) / df
    require(dispersion > 1e-12, "The model fits every count exactly, so no dispersion can be seen.")
    student = StudentData(fit.n, fit.position, fit.spread * np.sqrt(dispersion), df)
    parameter, notes = fit.likelihood.parameters[0], fit.account.terms.notes
    return RobustData(student, parameter, "quasi-likelihood", fit.account, notes, dispersion=dispersion)


def _extra_variation(cluster_size: object, icc: object, overdispersion: object) -> tuple[int, float, float]:
    """A plan's checked values, in that order."""
    factor = 1.0 if overdispersion is None else as_number("overdispersion", overdispersion)
    members, share = planned_clusters(cluster_size, icc)
    if factor < 1 or share == 1 or (factor > 1 and cluster_size is not None):
        raise InputError("Counts take either an icc below 1 with cluster_size=, or an overdispersion of 1 or more.")
    return members, share, factor


def _sizes(column: Sequence[Array] | None, covariates: Table) -> Array | None:
    return covariates.sizes if isinstance(covariates, DrawnTable) else first(column)


def _too_many_coefficients(likelihood: CountLikelihood) -> Iterator[Note]:
    """With a few trials for each coefficient, an odds ratio lies too far from 1 however many rows there are."""
    count = len(likelihood.parameters)
    if isinstance(likelihood.rows, Binomial) and count >= _MANY_COEFFICIENTS:
        trials = np.broadcast_to(likelihood.rows.sizes, likelihood.rows.response.shape).sum(axis=1)
        yield Note(_TOO_MANY, trials < _LEAST_TRIALS_EACH * count)
