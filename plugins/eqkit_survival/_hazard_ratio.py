"""The model `hazard-ratio`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, cast

import attrs
import numpy as np

from eqkit import Censored, ConvergenceError
from eqkit.interfaces import (
    Fitted,
    Layout,
    Likelihood,
    Note,
    Outcome,
    Parameter,
    Pivot,
    Profile,
    Table,
    as_number,
    require,
)
from eqkit.modelling import Cautious, Fit, LikelihoodModel, StudentRoot
from eqkit.modelling.regression import (
    EVENT,
    STRATA,
    Design,
    DrawnTable,
    Plan,
    Regression,
    Terms,
    as_rows,
    by_position,
    first,
    planned_strata,
    regression_layout,
    stratum_numbers,
    tied_at_the_end,
)
from eqkit.numerics import Array, Index, Mask, Tails
from eqkit_survival._curves import Curve, events_of
from eqkit_survival._partial_likelihood import PartialLikelihood

_LAYOUT = regression_layout(EVENT, STRATA)
_NO_EVENTS = "A group has no events, so its hazard ratio has no finite estimate. Use 'restricted-mean' or 'risk-ratio'."
_NO_MAXIMUM = (
    "The partial likelihood has no maximum. Either the events of some label are missing or all come before the "
    "others', or a covariate is the same within each stratum. Merge such labels, leave the "
    "covariate out, or use 'restricted-mean'."
)


@attrs.frozen(eq=False)
class _Rows:
    """What the report and the plot need. `sides` is 1 in the tested group and -1 in the reference."""

    design: Design
    covariates: Mapping[str, str]
    times: Array
    ended: Mask
    sides: Array | None


@attrs.frozen(eq=False)
class CoxFit(Fit[Any]):
    rows: _Rows | None = None

    def fitted_model(self) -> Fitted:
        """The coefficients are logs of hazard ratios."""
        assert self.rows is not None
        design, theta = self.rows.design, self.peak.theta
        others = design.values(np.insert(theta, 1, 0.0, axis=1))[:, 2:]
        names = [each.name for each in self.likelihood.parameters]
        return Fitted(dict(zip(names, [theta[:, 0], *others.T], strict=True)), self.peak.value, self.rows.covariates)

    def draw(self, axes: Any, names: Sequence[str], outcome: Outcome) -> None:
        """The curves are those of the groups as they stand, without covariates or strata."""
        assert self.rows is not None
        times, ended, sides = self.rows.times, self.rows.ended, self.rows.sides
        if sides is None:
            Curve.of(times, ended).draw(axes, "all rows")
            return
        for name, members in zip(names, (sides[0] > 0, sides[0] < 0), strict=False):
            Curve.of(times[:, members], ended[:, members]).draw(axes, name)


@attrs.frozen(eq=False)
class _Inflated:
    """Each further coefficient stretches the estimated log hazard ratio, by about one part in the number of events."""

    root: StudentRoot
    stretch: Array

    def tails(self, value: Array) -> Tails:
        return self.root.tails(np.exp((np.log(value) * self.stretch).clip(-700, 700)))


@attrs.frozen(eq=False)
class _DrawnInStrata(DrawnTable):
    strata: Index | None = None


@attrs.frozen(kw_only=True)
class HazardRatio(Regression):
    """The ratio of two groups' hazards, by Cox's regression. It may allow for covariates and strata.

    By position it takes two samples, which may be `Censored`. With `data=`, `event` is 1 where the end was seen.
    """

    name: ClassVar[str] = "hazard-ratio"
    scale: ClassVar[str] = "log hazard"
    ratio_name: ClassVar[str] = "hazard ratio"
    counted_as: ClassVar[str] = "a group"
    default_test: ClassVar[str] = "tost"
    default_approximation: ClassVar[str] = "robust"
    takes_side_by_side: ClassVar[bool] = True

    ratio: bool = attrs.field(default=True, init=False, repr=False)
    _reads_table: bool = attrs.field(default=False, init=False, repr=False)

    @property
    def layout(self) -> Layout:  # type: ignore[override]
        return _LAYOUT if self._reads_table else by_position(_LAYOUT)

    @property
    def parameter(self) -> Parameter:
        if self._tested is None:
            return Parameter("hazard ratio", "ratio", (0, math.inf), 1.0, "first / second")
        return super().parameter

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        return 4.0

    def for_table(self) -> Self:
        return self._with(_reads_table=True)

    def for_data(self, response: Array, covariates: Any, **columns: Any) -> Self:
        return super().for_data(response, covariates, **columns) if isinstance(covariates, Table) else self

    def assumed(self, outcome: Outcome) -> str:
        return "proportional hazards, and censoring that says nothing about a lifetime"

    def reduce(self, times: Array, second: Array | Table, **columns: Any) -> CoxFit:
        if not isinstance(second, Table):
            stacked, nothing, further = as_rows(times, second, **columns)
            return attrs.evolve(self.reduce(stacked, nothing, **further), n=(times.shape[1], second.shape[1]))
        codes, labels = first(columns.get("event")), first(columns.get("strata"))
        ended = events_of(times, codes)
        terms = Terms.of(self.interest, second, first(columns.get("group")))
        design = Design.of(terms, ratio=True, spare_rows=0)
        # The baseline hazard takes the place of the intercept.
        parameters = (design.parameters[0], *design.parameters[2:])
        require(ended.sum(axis=1) > len(parameters), "There are too few events: it takes more than the coefficients.")
        sides = terms.sides if terms.subject.contrast else None
        if (groups := terms.groups) is not None:
            require((ended[:, :, None] * groups.indicators).sum(axis=1) > 0, _NO_EVENTS)

        strata = second.strata if isinstance(second, _DrawnInStrata) else labels and stratum_numbers(labels)
        strata = np.broadcast_to(0 if strata is None else strata, times.shape)
        likelihood = PartialLikelihood.of(parameters, np.delete(design.matrix, 1, axis=2), times, ended, strata)
        try:
            fit = Fit.find(cast(Likelihood, likelihood), np.zeros((len(times), len(parameters))), times.shape[1])
        except ConvergenceError as error:
            require(~np.isin(np.arange(len(times)), error.datasets), _NO_MAXIMUM)
            raise
        doubts: tuple[Note, ...] = (tied_at_the_end(times),) if codes is None else ()
        fit = attrs.evolve(fit, cautions=terms.notes, suspicions=doubts, is_concave=True)
        return fit.extended(CoxFit, rows=_Rows(design, terms.entered, times.copy(), ended, sides))

    def profile(self, data: CoxFit) -> Profile:
        return LikelihoodModel().profile(data)

    def robust_pivot(self, data: CoxFit) -> Pivot:
        root = StudentRoot(data)
        covariates = len(data.likelihood.parameters) - 1
        return Cautious(root, _Inflated(root, 1 + covariates / np.asarray(data.events))) if covariates else root

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        baseline: float | tuple[float, ...] = 1.0,
        shape: float = 1.0,
        follow_up: Any = None,
        dropout: float | None = None,
        covariates: Any = None,
        coefficients: Any = None,
        stratum_shares: tuple[float, ...] | None = None,
    ) -> tuple[Censored, Table]:
        """The sample size n counts each group, and the lifetimes are Weibull.

        Parameters
        ----------
        baseline
            The second group's events for each unit of time, which is log(2) over its median. With another shape than 1,
            it is the inverse of the Weibull scale. With strata, each may have its own.
        shape
            The Weibull shape. At 1 the hazard is constant.
        covariates
            A design whose rows are repeated in each group.
        stratum_shares
            The relative size of each stratum, for a study that will be analysed with `strata=`.
        """
        plan = Plan.of(covariates, self.interest, n)
        predictor, table = plan.draw(rng, size, math.log(at), 0.0, coefficients)
        sizes, rates = planned_strata(n, stratum_shares, baseline)
        rates = [as_number("baseline", rate, above=0) for rate in rates]
        strata = np.zeros(predictor.shape[1], np.intp)
        if size:
            strata = np.concatenate([np.repeat(np.arange(len(own)), own) for own in sizes])
        hazards = rng.standard_exponential(predictor.shape) / np.exp(predictor)
        times = hazards ** (1 / as_number("shape", shape, above=0)) / np.take(rates, strata)
        limits = plan.ceilings(rng, times.shape, follow_up, dropout)
        drawn = _DrawnInStrata(table.values, table.columns, levels=table.levels, strata=strata[None])
        return Censored(np.minimum(times, limits), right=times > limits), drawn
