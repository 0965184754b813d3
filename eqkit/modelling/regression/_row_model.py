"""A base for regressions whose rows have nuisance parameters, may be censored and may lie in clusters."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import (
    HasApproximatePivot,
    HasCanonicalLikelihood,
    HasExponentialFamily,
    HasInformedLikelihood,
    Profile,
    Table,
    check_choice,
    require,
)
from eqkit.modelling.likelihood._model import LikelihoodModel
from eqkit.modelling.regression._design import Design
from eqkit.modelling.regression._fitting import RegressionFit
from eqkit.modelling.regression._likelihood import RowLikelihood
from eqkit.modelling.regression._model import Regression, first
from eqkit.modelling.regression._plans import DrawnTable
from eqkit.modelling.regression._robust import RobustData, cluster_robust
from eqkit.modelling.regression._terms import Terms
from eqkit.numerics import Array, Mask


@attrs.frozen(kw_only=True)
class RowRegression(Regression, LikelihoodModel):
    """A regression with a `RowLikelihood`, in which each group has its own nuisance values unless they are shared.

    Attributes
    ----------
    to_share
        How a user says that they are shared.
    default_test
        No test is uniformly most powerful here, so it is `tost`.
    """

    to_share: ClassVar[str] = "shared=True"
    default_test: ClassVar[str] = "tost"

    @property
    def shared_names(self) -> Sequence[str]:
        """The nuisance parameters that the groups have in common."""
        return ()

    @staticmethod
    def names_in(shared: object, names: Sequence[str]) -> Sequence[str]:
        """Those of the `names` that the option `shared` stands for: True is all, and False or None is none."""
        if shared is None or isinstance(shared, bool | np.bool_):
            return names if shared else ()
        chosen = [shared] if isinstance(shared, str) or not isinstance(shared, Sequence) else shared
        if not names:
            raise InputError("This family has no nuisance parameter to share, so leave shared= out.")
        for name in chosen:
            check_choice("nuisance parameter in shared=", str(name), names)
        return [str(name) for name in chosen]

    @property
    def unavailable(self) -> Mapping[type, str | None]:
        """A regression on such rows is no full exponential family."""
        return {
            HasExponentialFamily: "its coefficients are not natural parameters",
            HasCanonicalLikelihood: "covariates or censored values leave none",
            HasInformedLikelihood: "that would depend on how the values came to be censored",
            HasApproximatePivot: None if self._is_clustered else "that comes with cluster=",
            **super().unavailable,
        }

    def profile(self, data: Any) -> Profile:
        """The profile likelihood of the `data`."""
        return super().profile(self.fit(data))

    def approximate_pivot(self, data: RobustData) -> RobustData:
        """The t statistic of `data` in clusters."""
        return data

    def resample(self, data: Any, theta: Array, rng: np.random.Generator, size: int) -> RowLikelihood[Any]:
        """So many data sets as `size`, like the `data`, drawn with `rng` at `theta`."""
        likelihood: RowLikelihood[Any] = self.fit(data).likelihood
        return likelihood.redrawn(theta, rng, size)

    def possible_rows(self, data: Any) -> tuple[RowLikelihood[Any], Array]:
        """The rows that the `data` could have had, with their chances."""
        fit = self.fit(data)
        likelihood: RowLikelihood[Any] = fit.likelihood
        return likelihood.possible_rows(fit.peak.theta)

    def likelihood(self, terms: Terms, design: Design, rows: Any, **further: Any) -> RowLikelihood[Any]:
        """That of these `rows`, with the `further` attributes. Groups of the `terms` must show their own spread."""
        own = [parameter.name for parameter in rows.nuisance if parameter.name not in self.shared_names]
        groups = terms.groups if own else None
        if groups is not None and getattr(self, "is_continuous", False):
            is_seen = True if rows.event is None else rows.event == 1
            for name, indicator in zip(groups.names, np.moveaxis(groups.indicators, 2, 0), strict=True):
                members = (indicator == 1) & is_seen
                require(
                    np.where(members, rows.response, -np.inf).max(axis=1)
                    > np.where(members, rows.response, np.inf).min(axis=1),
                    f"The rows with {name} have fewer than two distinct values that were seen, so they cannot show "
                    f"their own {' and '.join(own)}. If the groups are known to share that, say {self.to_share}.",
                )
        return RowLikelihood.of(design, rows, groups, self.shared_names, **further)

    def in_clusters(
        self, fit: RegressionFit, covariates: Table, cluster: Sequence[Table] | None, kept: Mask | slice
    ) -> RegressionFit | RobustData:
        """The `fit` with a robust error, if the user named a `cluster` or the `covariates` were drawn with one.

        Only the `kept` rows were fitted.
        """
        labels = covariates.clusters if isinstance(covariates, DrawnTable) else first(cluster)
        if labels is None:
            return cluster_robust(fit, None) if self._is_clustered else fit
        return cluster_robust(fit, attrs.evolve(labels, values=labels.values[:, kept]))
