"""A likelihood with its maximum, and its maxima at fixed values of the parameter of interest."""

from collections.abc import Callable, Iterator
from typing import Any, Generic, Self, TypeVar

import attrs
import numpy as np

from eqkit._errors import ConvergenceError
from eqkit.interfaces._checks import require
from eqkit.interfaces._likelihood import Likelihood, Point
from eqkit.interfaces._report import Fitted, Note
from eqkit.modelling.likelihood._boundary import pinned
from eqkit.modelling.likelihood._newton import maximise, overwrite, redrawn_roots
from eqkit.numerics import Array, Mask, TailForm, Tails, adjusted_root, higher_order_tails, solve, take
from eqkit.numerics._series import SERIES_NODES

AnyLikelihood = TypeVar("AnyLikelihood", bound=Likelihood)
Kept = TypeVar("Kept", bound=Likelihood, covariant=True)
State = TypeVar("State")

# Beyond this likelihood root every tail formula underflows.
_UNDERFLOW_ROOT = 42.0
_MOST_ATTEMPTS = 40
_ROOT_ALONE = "Higher-order adjustments do not hold on a boundary, so the likelihood root stands in for them there."


@attrs.frozen(eq=False)
class Fit(Generic[Kept]):
    """The reduction of a model that works from its full likelihood. Its statistic is the estimate.

    Attributes
    ----------
    peak
        The maximum.
    spread
        The standard error of the linked parameter of interest.
    drift
        How theta moves with its first column along the constrained maxima, at the peak.
    series_step
        The least likelihood root at which rounding lets a tail formula be used as it stands.
    may_fork
        The likelihood can have several maxima at one value of the parameter of interest.
    breakdown
        The data sets on which higher-order formulas fail, and why. They are refused there.
    may_pin
        A maximum may have parameters on their boundary. Their information is then infinite.
    suspicions
        Reasons to doubt that the input is what was meant.
    is_concave
        The likelihood is concave in the nuisance parameters, so no search for a second maximum is needed.
    limits_may_follow
        The data sets whose limits of censoring differ, and may follow a covariate in a way that they cannot show.
    n
        The number of observations, or a number for each sample.
    likelihood
        The likelihood that was maximised.
    cautions
        Notes for the result.
    estimate, statistic
        The maximum likelihood estimate of the parameter of interest.
    standard_error
        The estimate's large-sample standard error.
    """

    n: int | tuple[int, ...]
    likelihood: Kept
    peak: Point
    spread: Array
    drift: Array
    _series_step: Array | None
    cautions: tuple[Note, ...] = ()
    may_fork: bool = False
    breakdown: Note | None = None
    may_pin: bool = False
    suspicions: tuple[Note, ...] = ()
    is_concave: bool = False
    limits_may_follow: Mask | None = None

    @staticmethod
    def find(
        likelihood: AnyLikelihood, start: Array, n: int | tuple[int, ...], cautions: tuple[Note, ...] = ()
    ) -> "Fit[AnyLikelihood]":
        """Climb from a starting theta for each data set. A ConvergenceError lists those with no maximum."""
        peak, converged = maximise(likelihood, start, 0)
        require(converged, "No maximum of the likelihood was found.", ConvergenceError)
        return Fit.at(likelihood, peak, n, cautions)

    @staticmethod
    def at(
        likelihood: AnyLikelihood, peak: Point, n: int | tuple[int, ...], cautions: tuple[Note, ...] = ()
    ) -> "Fit[AnyLikelihood]":
        """From maxima that have been found already."""
        drift, spread = Fit.profile_direction(peak.information)
        # An estimate on a bound has no standard error, so searches step by one unit of the link scale.
        spread = np.where(pinned(peak)[:, 0], 1.0, spread)
        return Fit(n, likelihood, peak, spread, drift, None, cautions)

    @staticmethod
    def profile_direction(information: Array) -> tuple[Array, Array]:
        """The direction orthogonal to the nuisance parameters, and the standard error along it."""
        drift = np.ones(information.shape[:2])
        # A pinned parameter is orthogonal to the others, so any finite information gives it no drift.
        nuisance = np.where(information[:, 1:, 1:] == np.inf, 1.0, information[:, 1:, 1:])
        drift[:, 1:] = -solve(nuisance, information[:, 1:, 0])
        with np.errstate(all="ignore"):
            return drift, (information[:, 0] * drift).sum(axis=1) ** -0.5

    @property
    def series_step(self) -> Array:
        # It costs as much as the fit did, and a first-order answer never asks for it.
        if (step := self._series_step) is None:
            object.__setattr__(self, "_series_step", step := _least_usable_root(self.likelihood, self.peak))
        return step

    def extended(self, kind: Callable[..., State], **further: Any) -> State:
        """This fit as a subclass, which may take further fields."""
        return kind(**{each.name.lstrip("_"): getattr(self, each.name) for each in attrs.fields(Fit)}, **further)

    @property
    def position(self) -> Array:
        """The linked estimate."""
        return self.peak.theta[:, 0]

    @property
    def estimate(self) -> Array:
        parameter = self.likelihood.parameters[0]
        inside = parameter.unlink(self.position)
        if not self.may_pin:
            return inside
        low, high = parameter.bounds
        return np.where(self.is_on_boundary, np.where(inside - low < high - inside, low, high), inside)

    @property
    def is_on_boundary(self) -> Mask:
        """The data sets whose estimate is a bound of the parameter of interest."""
        return pinned(self.peak)[:, 0]

    statistic = estimate

    @property
    def standard_error(self) -> Array:
        error = self.spread * np.exp(self.likelihood.parameters[0].log_stretch(self.position))
        return np.where(self.is_on_boundary, np.nan, error) if self.may_pin else error

    def fitted_model(self) -> Fitted:
        """The estimates of all the parameters. The likelihood's constant terms are not known here."""
        names = (parameter.name for parameter in self.likelihood.parameters)
        return Fitted(dict(zip(names, self.likelihood.values(self.peak.theta).T, strict=True)))

    def notes(self) -> tuple[Note, ...]:
        """The cautions for the result."""
        notes = self.cautions if self.breakdown is None else (*self.cautions, self.breakdown)
        return (*notes, *self._boundary_notes()) if self.may_pin else notes

    def doubts(self) -> tuple[Note, ...]:
        """The reasons to doubt that the input is what was meant."""
        return self.suspicions

    @property
    def events(self) -> Array | int:
        """The number of observations that are not censored."""
        return getattr(self.likelihood, "events", int(np.sum(self.n)))

    def uncensored(self, method: str) -> Self:
        """This fit for a `method` that needs every value to have been seen."""
        require(
            self.events >= np.sum(self.n),
            f'{method} does not hold where values are censored. Use test="tost", and leave the approximation out.',
        )
        return self

    def inside(self, method: str) -> Self:
        """This fit for a method that needs every maximum inside the parameters' domain."""
        require(
            ~pinned(self.peak),
            f"{method} is not available, since a parameter's estimate is on the boundary of its domain. "
            'Use test="tost", or fix that parameter at its limit.',
        )
        return attrs.evolve(self, may_pin=False)

    def _boundary_notes(self) -> Iterator[Note]:
        at_peak, nearby = pinned(self.peak), self._pinned_within(3 * self.spread)
        for column, parameter in enumerate(self.likelihood.parameters):
            subject = f"The estimate of {parameter.name}"
            yield Note(f"{subject} is on the boundary of its domain. {_ROOT_ALONE}", at_peak[:, column])
            yield Note(
                f"{subject} reaches the boundary of its domain at some plausible values of the parameter of "
                f"interest. {_ROOT_ALONE}",
                nearby[:, column] & ~at_peak[:, column],
            )

    def _pinned_within(self, distance: Array) -> Mask:
        ends = (self.try_constrained(self.position + side * distance, 0) for side in (-1, 1))
        return np.asarray(np.any([pinned(point) & converged[:, None] for point, converged in ends], axis=0))

    def constrained(self, linked: Array) -> Point:
        """The maximum with the linked parameter of interest held at a value."""
        point, converged = self.try_constrained(linked)
        if not converged.all():
            parameter = self.likelihood.parameters[0]
            value = parameter.unlink(np.broadcast_to(linked, converged.shape)[~converged][:1])[0]
            raise ConvergenceError(
                f"The likelihood could not be maximised with the {parameter.name} held at {value:.6g}. "
                "That may be too far from the data, or the model may have no maximum there."
            )
        return point

    def try_constrained(self, linked: Array, depth: int = 5, *, enough: float = -1.0) -> tuple[Point, Mask]:
        """Like `constrained`, but says where it converged instead of raising.

        A climb may stop where its next step would add less than `enough` to twice the log-likelihood.
        """
        linked = np.broadcast_to(linked, np.broadcast_shapes(linked.shape, self.position.shape))
        point, converged = _climb(self, self.peak.theta, self.drift, linked, self.spread, enough)
        rows = np.flatnonzero(~converged)
        if len(rows) and depth:
            # Approach from halfway, where the maximum is easier to find.
            some = take(self, rows)
            halfway, _ = attrs.evolve(some, may_fork=False).try_constrained(
                (some.position + linked[rows]) / 2, depth - 1
            )
            drift, _ = Fit.profile_direction(halfway.information)
            again, converged[rows] = _climb(some, halfway.theta, drift, linked[rows], 0 * some.spread)
            overwrite(point, rows, again)
        if self.may_fork and not self.is_concave:
            self._try_other_branches(point, converged)
        return point, converged

    def _try_other_branches(self, point: Point, converged: Mask) -> None:
        """Far from a small sample, one nuisance parameter or another may take the strain. Try each, in place."""
        drop = self.peak.value - point.value
        rows = np.flatnonzero(converged & (drop > 0.3 * np.min(self.n)) & (drop < _UNDERFLOW_ROOT**2))
        if not len(rows):
            return
        likelihood, peak = take((self.likelihood, self.peak), rows)
        for column, parameter in enumerate(likelihood.parameters[1:], 1):
            is_linked = np.isfinite(parameter.bounds).any()
            size = 3 + np.log1p(drop[rows]) if is_linked else 4 * peak.information[:, column, column] ** -0.5
            for side in (-1, 1):
                start = np.broadcast_to(peak.theta, point.theta[rows].shape).copy()
                start[:, 0] = point.theta[rows, 0]
                is_outward = pinned(peak)[:, column] & (side * peak.score[:, column] > 0)
                start[:, column] = np.where(is_outward, 0.0, start[:, column] + side * size)
                other, found = maximise(likelihood, start, 1, iterations=40, may_pin=self.may_pin)
                higher = found & (other.value > point.value[rows] + 1e-6)
                overwrite(point, rows[higher], Point(*(part[higher] for part in other)))

    def toward(self, linked: Array) -> Point:
        """Like `constrained`, but may stop on the way, where the tails have underflowed already."""
        distance = linked - self.position
        linked, spread = np.broadcast_to(linked, distance.shape), np.broadcast_to(self.spread, distance.shape)
        whole = np.abs(distance)
        if (whole <= 6 * spread).all():
            return self.constrained(linked)
        point = Point(*(np.broadcast_to(part, (len(whole), *part.shape[1:])).copy() for part in self.peak))
        rows, reached, failed = np.arange(len(whole)), np.zeros_like(whole), np.full_like(whole, np.inf)
        for attempt in range(_MOST_ATTEMPTS):
            # Go ever further, and back halfway after a failure.
            further = np.maximum(reached * (2 + attempt), 6 * spread)
            reach = np.minimum(np.minimum(further, whole), (reached + failed) / 2)[rows]
            some, arrived = take(self, rows), reach == whole[rows]
            target = np.where(arrived, linked[rows], some.position + np.copysign(reach, distance[rows]))
            trial, converged = some.try_constrained(target, 1)
            good = np.flatnonzero(converged)
            overwrite(point, rows[good], Point(*(part[good] for part in trial)))
            reached[rows[good]], failed[rows[~converged]] = reach[good], reach[~converged]
            underflows = some.peak.value - trial.value > _UNDERFLOW_ROOT**2 / 2
            rows = rows[~(converged & (arrived | underflows))]
            if not len(rows):
                return point
            if (failed[rows] < 1.01 * reached[rows]).any():
                break
        overwrite(point, rows, take(self, rows).constrained(linked[rows]))
        return point

    def root(self, point: Point) -> Array:
        """The signed likelihood root at a constrained maximum."""
        drop = self.peak.value - point.value
        if (drop < -1e-4 - 1e-12 * np.abs(point.value)).any():
            raise ConvergenceError("The likelihood has a higher maximum than the one found. Give starting values.")
        return np.asarray(np.copysign(np.sqrt(2 * np.maximum(drop, 0.0)), self.position - point.theta[:, 0]))

    def redrawn_roots(self, likelihood: Likelihood, theta: Array, size: int) -> Array:
        """The roots at `theta` of `size` data sets like this one that were drawn there. NaN where a climb fails."""
        return redrawn_roots(likelihood, theta, size, may_pin=self.may_pin)

    def tails(
        self,
        roots: Callable[[State, Array], tuple[Array, Array]],
        state: State,
        value: Array,
        form: TailForm,
        centre: Array | None = None,
    ) -> Tails:
        """A higher-order formula, where ``roots(state, linked)`` gives w and log(u / w).

        `centre` is the linked value at which w = 0, if that is not the estimate.
        """
        if self.breakdown is not None and self.breakdown.where is not None:
            require(~self.breakdown.where, self.breakdown.text)
        linked = self.likelihood.parameters[0].link(value)
        centre = self.position if centre is None else centre
        with np.errstate(invalid="ignore" if self.may_pin else None):
            w, adjustment = adjusted_root(roots, state, linked, centre, self.series_step * self.spread)
        if self.may_pin:
            self._drop_adjustment_on_boundary(np.broadcast_to(linked, w.shape), w, adjustment)
        # Where every tail underflows, so may the information, and the adjustment no longer matters.
        return higher_order_tails(w, np.where(np.abs(w) < _UNDERFLOW_ROOT, adjustment, 0.0), form)

    def _drop_adjustment_on_boundary(self, linked: Array, w: Array, adjustment: Array) -> None:
        """In place. Infinite information, at the value or at a node of the series, has left it undefined."""
        rows = np.flatnonzero(~np.isfinite(adjustment) & ~(np.abs(w) >= _UNDERFLOW_ROOT))
        if len(rows):
            some = take(self, rows)
            null = some.toward(linked[rows])
            on_boundary = (pinned(null) | pinned(some.peak)).any(axis=1)
            if not on_boundary.all():
                on_boundary |= some._pinned_within(max(SERIES_NODES) * some.series_step * some.spread).any(axis=1)
            w[rows[on_boundary]], adjustment[rows[on_boundary]] = some.root(null)[on_boundary], 0.0


def _climb(
    fit: Fit[Any], theta: Array, drift: Array, linked: Array, trusted: Array, enough: float = -1.0
) -> tuple[Point, Mask]:
    likelihood = fit.likelihood
    with np.errstate(all="ignore"):
        distance = linked - theta[:, 0]
        start = theta + drift * distance[:, None]
        start[:, 0] = linked
        # A value at just three standard errors counts as near, however it was rounded.
        if not (np.abs(distance) < 3.001 * trusted).all():
            # Far away the straight line may be a worse start than not moving at all.
            unmoved = np.broadcast_to(theta, start.shape).copy()
            unmoved[:, 0] = linked
            heights = [np.nan_to_num(likelihood.log_likelihood(each), nan=-np.inf) for each in (start, unmoved)]
            start = np.where((heights[0] > heights[1])[:, None], start, unmoved)
    point, converged = maximise(likelihood, start.copy(), 1, may_pin=fit.may_pin, enough=enough)
    if fit.may_fork and start.shape[1] > 1 and len(rows := np.flatnonzero(~np.isfinite(point.value))):
        some = take(fit, rows)
        again, converged[rows] = maximise(some.likelihood, _feasible(some, start[rows]), 1, may_pin=fit.may_pin)
        overwrite(point, rows, again)
    return point, converged


def _feasible(fit: Fit[Any], start: Array) -> Array:
    """Where the support moves, a start can exclude an observation. Move one nuisance parameter to let it in."""
    with np.errstate(all="ignore"):
        errors = np.diagonal(fit.peak.information, axis1=1, axis2=2) ** -0.5
        moves = [
            size * way for way in np.eye(start.shape[1])[1:] for size in np.outer([1, -1], 4.0 ** np.arange(5)).flat
        ]
        trials = np.array([start + errors * move for move in moves])
        heights = np.array([fit.likelihood.log_likelihood(trial) for trial in trials])
    return np.asarray(trials[np.where(np.isfinite(heights), heights, -np.inf).argmax(axis=0), np.arange(len(start))])


def _least_usable_root(likelihood: Likelihood, peak: Point) -> Array:
    """Noise in the log-likelihood reaches the tails divided by w^3. Fourth differences measure it."""
    size = len(peak.value)
    rows = np.tile(np.arange(size), 6)
    nudge = 1e-5 * np.diagonal(peak.information, axis1=1, axis2=2) ** -0.5
    theta = peak.theta[rows] + np.repeat(np.arange(1, 7), size)[:, None] * nudge[rows]
    values = np.vstack([peak.value, take(likelihood, rows).log_likelihood(theta).reshape(6, size)])
    noise = np.abs(np.diff(values, 4, axis=0)).max(axis=0) / 8
    return np.asarray(np.clip(np.cbrt(noise / 1e-10), 0.04, 0.4))
