"""Draws the two groups of a comparison, for plans and simulations."""

import inspect
import math
from functools import partial
from typing import Any

import attrs
import numpy as np

from eqkit._data._censored import Censored
from eqkit._derive._sampling import check_names
from eqkit._derive.fitting._rows import DerivedRows, Family
from eqkit._errors import InputError
from eqkit.interfaces import Parameter
from eqkit.modelling.regression import DrawnTable, Plan
from eqkit.numerics import Array

_OF_ANY_DESIGN = {"baseline": float, "intercept": float, "covariates": Any, "coefficients": Any}
_OF_CLUSTERS = {"cluster_size": int, "icc": float}
_OF_CENSORING = {"follow_up": Any, "dropout": float, "detection_limit": Any}


@attrs.frozen
class ComparisonSampler:
    """n counts each group. Each nuisance value goes by its symbol's name, and is one number or one for each group.

    Parameters
    ----------
    baseline
        The second group's true value of the family's interest, such as its mean, where all covariates are 0.
    intercept
        The same on the link scale, such as the log of the mean. Without either, it is 0.
    covariates, coefficients
        A design whose rows are repeated in each group, and the true coefficients of its columns.
    exposure
        Each row's time at risk.
    follow_up, dropout, detection_limit
        The value above which rows are censored, the rate at which they are lost before it, and the value below.
    cluster_size, icc
        The rows in each cluster, and the correlation of their normal scores. With these, n counts clusters.
    """

    family: Family
    interest: int | str
    is_ratio: bool
    takes_exposure: bool

    @property
    def __signature__(self) -> inspect.Signature:
        kinds: dict[str, Any] = _OF_ANY_DESIGN | _OF_CLUSTERS
        kinds |= {"exposure": Any} if self.takes_exposure else {}
        kinds |= _OF_CENSORING if self.family.model.layout.censoring else {}
        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None)
        return inspect.Signature([keyword(name, annotation=kind) for name, kind in kinds.items()])

    @property
    def nuisance(self) -> tuple[str, ...]:
        return check_names(self.family.model, self.__signature__.parameters)

    def __call__(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, /, **given: Any
    ) -> tuple[Any, ...]:
        plan = Plan.of(given.get("covariates"), self.interest, n, given.get("cluster_size"), given.get("icc"))
        coefficients = () if given.get("coefficients") is None else given["coefficients"]
        tested = math.log(at) if self.is_ratio else at
        predictor, table = plan.draw(rng, max(size, 1), tested, self._intercept(given), coefficients)
        shape = (size, predictor.shape[1])
        predictor = predictor[:1]
        if given.get("exposure") is not None:
            table = DrawnTable.of(
                table, sizes=np.broadcast_to(plan.per_row("exposure", given["exposure"], shape), shape)
            )
            predictor = predictor + np.log(plan.per_row("exposure", given["exposure"], shape))
        theta = self._density_parameters(plan, predictor, given)
        if not size:
            y = np.empty(shape)
        elif plan.members > 1:
            y = self.family.quantiles(theta, plan.quantiles(rng, shape))
        else:
            y = self.family.drawn(theta, rng, size)
        response = _censored(y, plan, rng, given)
        if isinstance(table, DrawnTable) or given.get("covariates") is not None:
            return response, table
        return response[:, : n[0]], response[:, n[0] :]

    def _intercept(self, given: dict[str, Any]) -> Any:
        if given.get("baseline") is None:
            return 0.0 if given.get("intercept") is None else given["intercept"]
        if given.get("intercept") is not None:
            raise InputError("baseline= and intercept= say the same on two scales, so give only one of them.")
        interest = self.family.derivation.interest
        return float(interest.link(np.array(interest.check("baseline", given["baseline"]))))

    def _density_parameters(self, plan: Plan, predictor: Array, given: dict[str, Any]) -> Array:
        derivation = self.family.derivation
        own = [
            predictor,
            *(_linked(plan, each, given[each.name], predictor.shape) for each in derivation.parameters[1:]),
        ]
        anchor = np.zeros(1) if derivation.substitution is None else derivation.substitution.centre[:1]
        theta = DerivedRows(self.family, predictor, None, anchor).density_parameters(own)
        if not np.isfinite(theta).all():
            raise InputError(
                f"These true values give some rows a {derivation.interest.name} that model {self.family.model.name!r} "
                "cannot have. Give the second group's as baseline=."
            )
        return theta


def _linked(plan: Plan, parameter: Parameter, given: Any, shape: tuple[int, ...]) -> Array:
    values = [parameter.check(parameter.name, value) for value in np.ravel(given)]
    return parameter.link(plan.per_row(parameter.name, values, shape, above=None))


def _censored(y: Array, plan: Plan, rng: np.random.Generator, given: dict[str, Any]) -> Array | Censored:
    if all(given.get(name) is None for name in _OF_CENSORING):
        return y
    ceiling = plan.ceilings(rng, y.shape, given.get("follow_up"), given.get("dropout"))
    floor = np.full(1, -np.inf)
    if given.get("detection_limit") is not None:
        floor = plan.per_row("detection_limit", given["detection_limit"], y.shape, above=None)
    is_above = y > ceiling
    is_below = (y < floor) & ~is_above
    return Censored(np.where(is_above, ceiling, np.maximum(y, floor)), right=is_above, left=is_below)
