"""A family of one sample in a design: two groups, covariates, exposures, censoring and clusters."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias

import attrs
import numpy as np

from eqkit._derive._comparison_plans import ComparisonSampler
from eqkit._derive.algebra._quantity import Quantity
from eqkit._derive.fitting._group_starts import GroupFits, fit_each_group
from eqkit._derive.fitting._likelihood import DerivedLikelihood, Sample
from eqkit._derive.fitting._regularity import counts_as_measurements, support_notes
from eqkit._derive.fitting._rows import DerivedRows, Family
from eqkit._derive.fitting._validation import check_support, check_values
from eqkit._errors import InputError
from eqkit.interfaces import (
    Column,
    HasContinuousLikelihood,
    HasExpectations,
    HasResampler,
    Layout,
    Outcome,
    Parameter,
    Table,
    check_choice,
    require,
)
from eqkit.modelling import CLUSTER
from eqkit.modelling.regression import (
    Account,
    Design,
    DrawnTable,
    RowLikelihood,
    RowRegression,
    as_rows,
    by_position,
    first,
    fitted,
    informative,
    regression_layout,
)
from eqkit.numerics import Array

if TYPE_CHECKING:
    from eqkit._derive._model import DerivedModel

Compare: TypeAlias = Literal["ratio", "difference", "odds-ratio"]

# The range whose link makes each comparison a difference: the log, the identity and the logit.
_RANGES = {"ratio": (0.0, math.inf), "difference": (-math.inf, math.inf), "odds-ratio": (0.0, 1.0)}
_EXPOSURE = Column("exposure", "the column of each row's time at risk", hints=("years", "months", "pyears", "followup"))
_SEPARATION = (
    "The data show separation: the rows marked out by {} all lie at one end of the possible values, or are all "
    "censored, so the coefficients have no finite estimate. Merge those rows' level with another, or leave them out."
)


@attrs.frozen
class Comparison(RowRegression):
    """The linked interest of a `model` is linear in the group and the covariates.

    By position it takes two samples. From a table it reads the groups itself, as any regression does.
    """

    takes_side_by_side: ClassVar[bool] = True

    model: "DerivedModel" = attrs.field(repr=False)
    compare: Compare = attrs.field(kw_only=True)
    shared: bool | Sequence[str] | None = attrs.field(default=None, kw_only=True)
    ratio: bool = attrs.field(init=False, repr=False)
    _family: Family = attrs.field(init=False, eq=False, repr=False)
    _reads_table: bool = attrs.field(default=False, init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        check_choice("compare", self.compare, _RANGES)
        object.__setattr__(self, "ratio", self.compare != "difference")
        object.__setattr__(self, "_family", Family(_with_link(self.model, self.compare)))
        super().__attrs_post_init__()
        _ = self.shared_names

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.model.name

    @property
    def scale(self) -> str:  # type: ignore[override]
        return f"units of the {self.model.parameter.name}"

    @property
    def ratio_name(self) -> str:  # type: ignore[override]
        return f"{self.compare.replace('-', ' ')} of the {self.model.parameter.name}"

    @property
    def parameter(self) -> Parameter:
        if self._tested is not None and self._tested.column is not None:
            return super().parameter
        if self.ratio:
            return Parameter(self.ratio_name, "ratio", (0, math.inf), neutral=1.0)
        return Parameter(self.ratio_name, "difference", neutral=0.0)

    @property
    def layout(self) -> Layout:  # type: ignore[override]
        exposure = [_EXPOSURE] if self.is_discrete and self.compare == "ratio" else []
        layout = regression_layout(*self.model.layout.columns, *exposure, CLUSTER)
        return layout if self._reads_table else by_position(layout)

    @property
    def is_discrete(self) -> bool:
        return self.model.is_discrete

    @property
    def is_continuous(self) -> bool:
        return not self.is_discrete

    @property
    def counted_as(self) -> str:  # type: ignore[override]
        return "a group"

    @property
    def formula(self) -> str:
        return self.model.formula

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        return 2 * self.model.row_cost(nuisance)

    @property
    def arm_value(self) -> Parameter:
        return self._family.derivation.interest

    @property
    def default_approximation(self) -> str | None:
        return None if HasContinuousLikelihood in self.model.unavailable else "fraser-reid"

    @property
    def unavailable(self) -> Mapping[type, str | None]:
        passed_on = (HasContinuousLikelihood, HasExpectations, HasResampler)
        return {**{each: self.model.unavailable.get(each) for each in passed_on}, **super().unavailable}

    @property
    def shared_names(self) -> Sequence[str]:
        return self.names_in(self.shared, [each.name for each in self.model.derivation.parameters[1:]])

    @property
    def sample(self) -> ComparisonSampler:
        takes_exposure = _EXPOSURE in self.layout.columns
        return ComparisonSampler(self._family, self.interest, self.ratio, takes_exposure)

    def for_table(self) -> Self:
        return self._with(_reads_table=True)

    def for_data(self, response: Array, covariates: Any, **columns: Any) -> Self:
        return super().for_data(response, covariates, **columns) if isinstance(covariates, Table) else self

    def assumed(self, outcome: Outcome) -> str:
        own = [each.name for each in self.model.derivation.parameters[1:] if each.name not in self.shared_names]
        phrases = [f"the {self.name} family"]
        phrases += [f"each group's own {' and '.join(own)}"] if own else []
        phrases += [f"one {' and '.join(self.shared_names)} for all rows"] if self.shared_names else []
        return "independent clusters" if self._is_clustered else ", with ".join(phrases)

    def reduce(self, response: Array, second: Array | Table, **columns: Any) -> Any:
        if isinstance(second, Table):
            return self._reduced(response, second, **columns)
        stacked, nothing, further = as_rows(response, second, **columns)
        return attrs.evolve(self._reduced(stacked, nothing, **further), n=(response.shape[1], second.shape[1]))

    def _reduced(
        self,
        y: Array,
        covariates: Table,
        *,
        group: Sequence[Table] | None = None,
        event: Sequence[Array | None] | None = None,
        exposure: Sequence[Array] | None = None,
        cluster: Sequence[Table] | None = None,
    ) -> Any:
        codes = first(event)
        codes = None if codes is None or (codes == 1).all() else np.array(codes)
        pooled = DerivedLikelihood(self._family.derivation, (Sample((y,), codes),))
        check_values(self.name, pooled)
        sizes = covariates.sizes if isinstance(covariates, DrawnTable) else first(exposure)
        if sizes is not None:
            require(sizes > 0, "Each exposure must be positive: give it unlogged.", by_row=True)

        sides = self._sides(y, codes)
        terms, kept = informative(self.interest, covariates, first(group), sides, np.zeros(1, bool), _SEPARATION)
        design = Design.of(terms, ratio=self.ratio, spare_rows=len(pooled.parameters) - 1)
        y, codes = y[:, kept].copy(), None if codes is None else codes[:, kept]
        indicators = np.ones((1, y.shape[1], 1)) if terms.groups is None else terms.groups.indicators
        rough = fit_each_group(self._family, y, codes, indicators)
        check_support(pooled, rough.own[:, 0])
        rows = DerivedRows(self._family, y, codes, rough.own[:, :, 0].mean(axis=1))
        likelihood = self.likelihood(terms, design, rows, offset=None if sizes is None else np.log(sizes[:, kept]))

        fit = fitted(likelihood, self._start(likelihood, rough, indicators), sides[:, kept], _SEPARATION, may_pin=True)
        fit = attrs.evolve(
            fit,
            may_fork=True,
            cautions=(*terms.notes, *support_notes(self._family.derivation)),
            account=Account(terms, likelihood, fit.peak.theta, partial(counts_as_measurements, pooled)),
        )
        return self.in_clusters(fit, covariates, cluster, kept)

    def _sides(self, y: Array, codes: Array | None) -> Array:
        """1 for a row that only says "high", and -1 for "low". Which of them raises the interest does not matter."""
        if codes is not None:
            return np.asarray((codes == 0) * 1.0 - (codes < 0))
        low, high = self.model.specification.count_bounds if self.is_discrete else (np.nan, np.nan)
        return np.asarray((y == high) * 1.0 - (y == low))

    def _start(self, likelihood: RowLikelihood[Any], rough: GroupFits, indicators: Array) -> Array:
        """Each group at its own rough fit, whatever the covariates are."""
        low, high = _RANGES[self.compare]
        require(
            np.isfinite(rough.theta[:, :, 0]).all(axis=1),
            f'compare="{self.compare}" needs each group\'s {self.model.parameter.name} to lie between {low:g} and '
            f'{high:g}. Use compare="difference".',
        )
        predictor = (indicators @ rough.theta[:, :, :1])[:, :, 0]
        if likelihood.offset is not None:
            predictor = predictor - np.log(np.exp(likelihood.offset).mean(axis=1, keepdims=True))
        columns = [likelihood.design.least_squares(predictor)]
        for place, membership in enumerate(likelihood.memberships, 1):
            values = rough.theta[:, :, place]
            columns.append(values if membership.shape[2] > 1 else values.mean(axis=1, keepdims=True))
        return np.hstack(columns)

    def _plausible_change(self, response: Array) -> float:
        return super()._plausible_change(response) if self.ratio else math.inf


def _with_link(model: "DerivedModel", compare: Compare) -> "DerivedModel":
    """The same model, whose interest has the range that gives the comparison's link."""
    specification, interest = model.specification, model.parameter
    if len(specification.log_densities) > 1 or len(specification.variables) > 1:
        raise InputError(
            f"compare= needs a family of one sample and one observed column, without covariates of its own. Model "
            f"{model.name!r} has more. State the family alone, and give covariates= with the data."
        )
    low, high = interest.bounds
    if (compare == "ratio" and high <= 0) or (compare == "odds-ratio" and (low < 0 or high > 1)):
        raise InputError(
            f"The {interest.name} of model {model.name!r} lies between {low:g} and {high:g}, so it has no "
            f'{compare.replace("-", " ")}. Use compare="{"ratio" if low >= 0 else "difference"}".'
        )
    if interest.bounds == _RANGES[compare]:
        return model
    symbol = specification.parameters[0]
    quantity = specification.quantity or Quantity(symbol, interest.bounds, symbol, direction=1)
    relinked = attrs.evolve(specification, quantity=attrs.evolve(quantity, bounds=_RANGES[compare], is_onto=False))
    return attrs.evolve(model, specification=relinked)
