"""The fit that `linear` and the regressions of lifetimes share."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar, TypeAlias

import attrs
import numpy as np

from eqkit import ConvergenceError
from eqkit.interfaces import Note, Table, require
from eqkit.modelling.regression import (
    Account,
    Design,
    RegressionFit,
    RobustData,
    RowLikelihood,
    RowRegression,
    fitted,
    informative,
)
from eqkit.numerics import Array, Mask, take
from eqkit_regression._location_scale import Errors, LocationScale

Scaled: TypeAlias = RowLikelihood[LocationScale]

_SEPARATION = (
    "The data show separation: there are no events in a set of rows marked out by {}, where every value is censored, "
    "so the coefficients have no finite estimate. Merge those rows' level with another, or leave them out."
)
_FEW_EVENTS = (
    "There are fewer than three events for each parameter, so any approximation is rough. "
    'Compare with approximation="bootstrap".'
)


def pooled(design: Design, errors: Errors, response: Array, event: Array | None = None) -> Scaled:
    """The likelihood with one scale for all rows. Taking the first response off the others keeps their digits."""
    origin = response[:, 0].copy()
    is_censored = event is not None and (event != 1).any()
    rows = LocationScale(errors, response - origin[:, None], np.array(event) if is_censored else None)
    return RowLikelihood.of(design, rows, origin=origin)


def least_squares(likelihood: Scaled, rounding: Array) -> Array:
    """Theta for normal errors, with limits taken as values. `rounding` is that of each data set's response."""
    design, response = likelihood.design, likelihood.rows.response
    slopes = design.least_squares(response)
    residuals = response - design.predictor(slopes)
    largest = np.abs(residuals).max(axis=1)
    noise = rounding + design.rounding(slopes) + 8 * np.spacing(np.abs(response).max(axis=1))
    require(
        largest > 4 * noise,
        "The response is constant, or the covariates fit it exactly, so there is no spread to test with.",
    )
    spread = largest * np.sqrt(((residuals / largest[:, None]) ** 2).mean(axis=1))
    return np.column_stack([slopes, np.log(spread)])


@attrs.frozen(kw_only=True)
class ScaledRegression(RowRegression):
    """A response that is the predictor plus scaled `errors`. A plan takes their scale by the name `spread`."""

    errors: ClassVar[Errors]
    spread: ClassVar[str] = "sd"
    is_continuous: ClassVar[bool] = True

    @property
    def shares_spread(self) -> bool:
        raise NotImplementedError

    @property
    def shared_names(self) -> Sequence[str]:
        return ("scale",) if self.shares_spread else ()

    def _as_spread(self, scale: Array) -> Array:
        return scale

    def _maximised(
        self,
        response: Array,
        covariates: Table,
        group: Table | None,
        codes: Array | None,
        cluster: Sequence[Table] | None,
        doubts: Sequence[Note] = (),
    ) -> RegressionFit | RobustData:
        if codes is not None:
            require(
                (codes == 1).any(axis=1), "There are no events: every value is censored, so nothing can be estimated."
            )
        sides = np.zeros(response.shape) if codes is None else (codes == 0) * 1.0 - (codes < 0)
        terms, kept = informative(self.interest, covariates, group, sides, np.zeros(1, bool), _SEPARATION)
        design = Design.of(terms, ratio=self.ratio, spare_rows=1)
        common = pooled(design, self.errors, response[:, kept], None if codes is None else codes[:, kept])
        takes_logs = self.layout.takes_logs
        start = _eased(common, least_squares(common, np.spacing(takes_logs + np.abs(response).max(axis=1))))
        likelihood = self.likelihood(terms, design, common.rows, origin=common.origin)
        try:
            fit = fitted(likelihood, likelihood.repeated_for_groups(start), sides[:, kept], _SEPARATION)
        except ConvergenceError as error:
            self._refuse_exact_fit(likelihood, np.isin(np.arange(len(start)), error.datasets))
            raise
        scales = fit.peak.theta[:, len(design.parameters) :]
        self._refuse_exact_fit(likelihood, scales.min(axis=1) < start[:, -1] - 15)
        names = (each.name.replace("scale", self.spread, 1) for each in likelihood.parameters[-scales.shape[1] :])
        nuisance = dict(zip(names, self._as_spread(np.exp(scales)).T, strict=True))
        jacobian = -(response[:, kept] * common.rows.seen).sum(axis=1) * takes_logs
        account = Account(
            terms, likelihood, fit.peak.theta, partial(tuple, doubts), nuisance=nuisance, jacobian=jacobian
        )
        return self.in_clusters(
            attrs.evolve(fit, cautions=(*terms.notes, *_notes(fit)), account=account), covariates, cluster, kept
        )

    def _refuse_exact_fit(self, likelihood: Scaled, suspect: Mask) -> None:
        """If a predictor passes through every event of one scale, the likelihood grows as that scale shrinks."""
        is_exact = np.zeros_like(suspect)
        for row in np.flatnonzero(suspect):
            one = take(likelihood, np.array([row]))
            for members in one.memberships[0][0].T:
                seen = members * one.rows.seen[0] == 1
                columns, response = (
                    (one.design.matrix / one.design.lengths[:, None])[0, seen],
                    one.rows.response[0, seen],
                )
                residuals = response - columns @ np.linalg.lstsq(columns, response, rcond=None)[0]
                is_exact[row] |= np.abs(residuals).max() <= 1e-8 * np.abs(one.rows.response).max()
        sharing = f", or say {self.to_share} if the groups share a spread" * (likelihood.memberships[0].shape[2] > 1)
        require(
            ~is_exact,
            "There are too few events with distinct values: the covariates fit them all exactly, so their spread "
            f"cannot be estimated. Use fewer covariates{sharing}.",
        )


def _eased(likelihood: Scaled, theta: Array) -> Array:
    """Rough values of the scale and the intercept, for the other coefficients as they are."""
    rows, theta = likelihood.rows, theta.copy()
    z, _ = rows.standardised(likelihood.own(theta))
    # Limits lie nearer the middle than the values that they hide.
    spread = z.std(axis=1) / rows.errors.sd * z.shape[1] / likelihood.events
    # No outlier may start so far out that its term swamps the rest.
    theta[:, -1] += np.log(np.maximum(spread, z.max(axis=1) / 8))
    z, precision = rows.standardised(likelihood.own(theta))
    _, g1, g2, *_ = rows.errors.terms(z, rows.event, 2)
    theta[:, 1] += np.clip(g1.sum(axis=1) / g2.sum(axis=1), -2, 2) / precision[:, 0]
    return theta


def _notes(fit: RegressionFit) -> Iterator[Note]:
    events = np.broadcast_to(fit.events, len(fit.spread))
    is_censored = events < np.sum(fit.n)
    yield Note("Some values are censored.", is_censored, partial(str, f"{events[0]:.0f} of the {fit.n} are events."))
    yield Note(_FEW_EVENTS, is_censored & (events < 3 * fit.peak.theta.shape[1]))
