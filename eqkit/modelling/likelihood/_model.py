"""The capabilities that follow from a full likelihood."""

from typing import Any

import attrs
import numpy as np

from eqkit._errors import ConvergenceError
from eqkit.interfaces._distributions import ExponentialFamily, Profile
from eqkit.interfaces._likelihood import CanonicalLikelihood, InformedLikelihood, Point
from eqkit.interfaces._parameter import Interval
from eqkit.modelling.likelihood._boundary import pinned
from eqkit.modelling.likelihood._fit import Fit
from eqkit.numerics import Array, Mask, find_root, log_determinant, take

# In standard errors.
_WIDEST_CELL = 200.0


class LikelihoodModel:
    """A base for models whose reduction is a `Fit`. Its ``unavailable`` withdraws what does not apply.

    Attributes
    ----------
    knows_information, is_full_family
        Both are True, which brings the approximations for a full exponential family.
    """

    __slots__ = ()

    knows_information = True
    is_full_family = True

    def lattice_step(self, data: Fit[Any]) -> Array | None:
        """For discrete data, the least change in the natural statistic of the parameter of interest."""
        return None

    def fit(self, data: Fit[Any]) -> Fit[Any]:
        """The reduction itself, since it is a `Fit` already."""
        return data

    def profile(self, data: Fit[Any]) -> Profile:
        """The profile likelihood, from the fit's constrained maxima."""
        return _FitProfile(data)

    def exponential_family(self, data: Fit[Any]) -> ExponentialFamily:
        """The exponential family of the parameter of interest, from a likelihood with natural parameters."""
        data.uncensored("The theory of exponential families")
        step = self.lattice_step(data)
        return _FitFamily(data) if step is None else _DiscreteFitFamily(data, step)


def log_tangent_ratio(
    natural: tuple[Array, Array], information: Array, null_natural: tuple[Array, Array], null_information: Array
) -> Array:
    """log |u| of Barndorff-Nielsen (1986), for natural parameters at the estimate and at the constrained one.

    With phi for these, u = |phi(estimate) - phi(null), phi_lambda(null)| / |phi_theta(estimate)| times
    sqrt(|j(estimate)| / |j_lambda,lambda(null)|).

    Parameters
    ----------
    natural, information
        The natural parameters with their Jacobian, and the observed information, at the estimate.
    null_natural, null_information
        The same at the constrained estimate.
    """
    (phi, jacobian), (null_phi, null_jacobian) = natural, null_natural
    gap = phi - null_phi
    columns = np.broadcast_to(null_jacobian, (*gap.shape, gap.shape[1])).copy()
    columns[:, :, 0] = gap
    volume = log_determinant(information) - log_determinant(null_information[:, 1:, 1:])
    return log_determinant(columns) - log_determinant(jacobian) + volume / 2


@attrs.frozen(eq=False)
class _FitProfile:
    fit: Fit[InformedLikelihood]

    def root(self, value: Array) -> Array:
        return self.fit.root(self.fit.toward(self.fit.likelihood.parameters[0].link(value)))

    def standard_error(self, value: Array) -> Array:
        parameter, likelihood = self.fit.likelihood.parameters[0], self.fit.likelihood
        theta = self.fit.constrained(parameter.link(value)).theta
        _, spread = Fit.profile_direction(likelihood.expected_information(theta))
        return spread * np.exp(parameter.log_stretch(theta[:, 0]))


@attrs.frozen(eq=False)
class _FitFamily:
    """A position is the linked estimate that other data with the same nuisance statistics would give.

    Their maximum is this fit's constrained maximum at that position, and their log-likelihood differs from
    this one's by the multiple of the natural parameter that cancels the slope there.
    """

    fit: Fit[CanonicalLikelihood]

    @property
    def observed(self) -> Array:
        return self.fit.position

    def statistic(self, position: Array) -> Array:
        return self.fit.likelihood.parameters[0].unlink(position)

    def tilted(self, value: Array) -> "_FitMember":
        likelihood = self.fit.likelihood
        null = self.fit.constrained(likelihood.parameters[0].link(value))
        information = likelihood.expected_information(null.theta)
        information = np.where(pinned(null)[:, :, None].any(axis=1, keepdims=True), null.information, information)
        if not _is_resolved(information).all():
            raise ConvergenceError(
                'An end of the margin is so extreme that the density cancels there. Use test="tost".'
            )
        _, spread = Fit.profile_direction(information)
        return _FitMember(self.fit, isinstance(self, _DiscreteFitFamily), null, null.theta[:, 0], spread)


@attrs.frozen(eq=False)
class _DiscreteFitFamily(_FitFamily):
    step: Array

    def cell(self, position: Array) -> Interval:
        """The positions at which the natural statistic is half a step lower and higher."""
        ends = np.tile(position, (2, 1))
        statistic = _natural_statistic(self.fit, position)
        rows = np.flatnonzero(np.isfinite(statistic))
        if len(rows):
            sides, rows = np.repeat([0, 1], len(rows)), np.tile(rows, 2)
            fit, shift = take(self.fit, rows), take(self.step, rows) * (sides - 0.5)
            # How far the position moves for a unit of the statistic, at the estimate.
            rate = fit.spread**2 * np.abs(fit.likelihood.natural_interest(fit.position)[1])
            state = (fit, statistic[rows] + shift, rate / fit.spread, position[rows])
            ends[sides, rows] = find_root(_statistic_excess, state, position[rows] + shift * rate, fit.spread)
        return Interval(*ends)


def _is_resolved(information: Array) -> Mask:
    """Whether what is left for the parameter of interest, after the nuisance parameters, is more than rounding."""
    return np.asarray(information[:, 0, 0] * Fit.profile_direction(information)[1] ** 2 < 1e12)


def _natural_statistic(fit: Fit[CanonicalLikelihood], position: Array) -> Array:
    """Less its observed value, and signed to rise with the position. Infinite past the edge of its support."""
    with np.errstate(all="ignore"):
        point, converged = fit.try_constrained(position, 0)
        statistic = -point.score[:, 0] / np.abs(fit.likelihood.natural_interest(position)[1])
        return np.where(converged & np.isfinite(statistic), statistic, np.copysign(np.inf, position - fit.position))


def _statistic_excess(state: tuple[Fit[CanonicalLikelihood], Array, Array, Array], position: Array) -> Array:
    fit, target, scale, centre = state
    # Half a step reaches this far only past the edge of the support, where each fit would take long to fail.
    is_beyond = np.abs(position - centre) > _WIDEST_CELL * fit.spread
    excess = (_natural_statistic(fit, np.where(is_beyond, centre, position)) - target) * scale
    return np.where(is_beyond, np.copysign(np.inf, position - centre), excess)


@attrs.frozen(eq=False)
class _FitMember:
    fit: Fit[CanonicalLikelihood]
    is_discrete: bool
    null: Point
    centre: Array
    spread: Array

    @property
    def series_step(self) -> Array:
        return self.fit.series_step

    def roots(self, position: Array) -> tuple[Array, Array]:
        likelihood, null = self.fit.likelihood, self.null
        peak, converged = self.fit.try_constrained(position, 0 if self.is_discrete else 5)
        natural, slope = likelihood.natural_interest(position)
        tilt = peak.score[:, 0] * (natural - likelihood.natural_interest(self.centre)[0]) / slope
        depth = np.sqrt(2 * np.maximum(peak.value - null.value - tilt, 0.0))
        information = likelihood.expected_information(peak.theta)
        log_u = log_tangent_ratio(
            likelihood.natural(peak.theta), information, likelihood.natural(null.theta), null.information
        )
        if self.is_discrete:
            # Near the edge of a discrete support u vanishes. At 0.8 the tail is half of the last atom, and
            # past the edge, where the information vanishes, there is no tail at all.
            log_u = np.fmax(log_u, np.log(np.minimum(depth / 2, 0.8)))
            vanished = ~(log_determinant(information) > log_determinant(null.information) - 25)
            beyond = ~converged | ~np.isfinite(depth) | vanished
        else:
            # A search may stray so far that the density's formula fails. What tail is left there is negligible.
            converged = converged & _is_resolved(information)
            beyond = ~converged & (np.abs(position - self.centre) > 15 * self.spread)
            depth = np.where(converged, depth, np.nan)
        # With a nuisance parameter on its boundary, the root is left as it stands.
        unadjusted = (pinned(peak) | pinned(null)).any(axis=1) & converged & np.isfinite(depth)
        beyond, log_u = beyond & ~unadjusted, np.where(unadjusted, np.log(depth), log_u)
        depth, log_u = np.where(beyond, 1e3, depth), np.where(beyond, np.log(1e3), log_u)
        return np.copysign(depth, position - self.centre), log_u - np.log(depth)
