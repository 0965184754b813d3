"""The marginal posterior of a derived model, by quadrature over its nuisance parameters.

The rules are refined until two agree to 1e-7, or to 1e-4 at worst.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Self

import attrs
import numpy as np
from scipy import special

from eqkit._derive.fitting._reparametrised import StudyLikelihood, base_of
from eqkit._errors import ConvergenceError
from eqkit.interfaces import Note, Progress
from eqkit.modelling import Fit
from eqkit.numerics import Array, ChebyshevTable, Index, Tails, UnimodalDistribution, log_determinant, take

MOST_NUISANCE = 3
_MOST_NODES = 60_000
_LEAST_VALLEY_DEPTH = 14.0
# With more nodes than this, one value of the density takes milliseconds.
_DEAR_RULE = 1000
_FURTHEST_PANEL = 12
_TOLERANCE = 1e-7
_LOOSEST_TOLERANCE = 1e-4
_IMPROPER = "The posterior could not be integrated. It may be improper with this prior and so few observations."


@attrs.frozen(eq=False)
class DerivedPosterior:
    density: "_MarginalDensity"
    distribution: UnimodalDistribution

    @classmethod
    def of(cls, fit: Fit[StudyLikelihood], prior: str) -> Self:
        size = len(fit.position)
        with np.errstate(all="ignore"):
            density = _accurate_density(fit, prior)
            if size == 1 and len(density.nodes) > _DEAR_RULE:
                density = attrs.evolve(density, panels=_Panels(density))
            density = attrs.evolve(density, basin=np.stack([_valley(density, side) for side in (-1, 1)], axis=1))
            return cls(density, UnimodalDistribution.normalise(density, np.zeros(size), np.full(size, 0.25)))

    def tails(self, value: Array) -> Tails:
        fit = self.density.fit
        linked = fit.likelihood.parameters[0].link(value)
        return self.distribution.tails(np.arcsinh((linked - fit.position) / (3 * fit.spread)))

    def notes(self) -> Iterator[Note]:
        yield Note(
            "With this prior the posterior rises again far from the estimate, and may be improper. Only the part "
            "around the estimate is used, which ends where the density has fallen a millionfold or more.",
            np.asarray(np.isfinite(self.density.basin).any(axis=1)),
        )
        likelihood = self.density.fit.likelihood
        if self.density.prior == "flat" and len(likelihood.parameters) > 1 and not _is_natural(likelihood):
            yield Note("The prior is flat in the parameters as written, so writing them otherwise changes the answer.")


@attrs.frozen(eq=False)
class _MarginalDensity:
    """Of asinh(standardised linked parameter / 3), whose tails fall exponentially even where those are heavy."""

    fit: Fit[StudyLikelihood]
    prior: str
    nodes: Array
    log_weights: Array
    basin: Array = attrs.field(factory=lambda: np.array([[-np.inf, np.inf]]))
    panels: "_Panels | None" = None

    def take(self, index: Index) -> Self:
        return attrs.evolve(self, fit=take(self.fit, index), basin=take(self.basin, index))

    def __call__(self, positions: Array) -> Array:
        rows = np.repeat(np.arange(len(positions)), positions.shape[1])
        inside = np.clip(positions, self.basin[:, :1], self.basin[:, 1:])
        flat = np.clip(inside.ravel(), -600, 600)
        values = self.integrated(rows, flat) if self.panels is None else self.panels.look_up(flat)
        # Past a valley the density goes on falling, about as steeply as it came down.
        return np.asarray(values.reshape(positions.shape) - 40 * np.abs(positions - inside))

    def integrated(self, rows: Index, positions: Array) -> Array:
        """Each position belongs to the data set in `rows`."""
        terms = len(self.nodes) * sum(each.x.shape[1] for each in self.fit.likelihood.samples)
        blocks = np.array_split(np.arange(len(rows)), min(len(rows), len(rows) * terms // 2_000_000 + 1))
        return np.concatenate([self._evaluate(take(self.fit, rows[block]), positions[block]) for block in blocks])

    def _evaluate(self, fit: Fit[StudyLikelihood], position: Array) -> Array:
        linked = fit.position + 3 * fit.spread * np.sinh(position)
        try:
            point = fit.toward(linked)
        except ConvergenceError as error:
            raise ConvergenceError(f"{_IMPROPER} {error}") from error
        rows, count = len(linked), len(self.nodes)
        theta = np.repeat(point.theta[:, None], count, axis=1)
        information = point.information[:, 1:, 1:]
        if information.size:
            scale = np.diagonal(information, axis1=1, axis2=2) ** -0.5
            root = np.linalg.cholesky(information * scale[:, :, None] * scale[:, None, :])
            theta[:, :, 1:] += self.nodes @ np.linalg.inv(root) * scale[:, None, :]
        theta = theta.reshape(rows * count, -1)
        repeated = take(fit.likelihood, np.repeat(np.arange(rows), count))
        heights = repeated.log_likelihood(theta).reshape(rows, count) - point.value[:, None]
        # The prior may be costly, or overflow, where the likelihood has long since vanished.
        matters = (heights > -80).ravel()
        terms: Array = np.full(rows * count, -np.inf)
        terms[matters] = heights.ravel()[matters] + _log_prior(fit.likelihood, self.prior, theta[matters])
        terms = np.where(np.isfinite(terms), terms, -np.inf).reshape(rows, count)
        log_density = special.logsumexp(terms + self.log_weights, axis=1) + point.value - fit.peak.value
        log_density -= _log_prior(fit.likelihood, self.prior, fit.peak.theta)
        log_density -= (log_determinant(information) - log_determinant(fit.peak.information[:, 1:, 1:])) / 2
        stopped = point.theta[:, 0] != linked
        if (log_density[stopped] > -60).any():
            raise ConvergenceError(_IMPROPER)
        beyond = np.abs(linked - point.theta[:, 0]) / fit.spread
        return np.asarray(log_density - beyond + np.log(np.cosh(position)))


class _Panels:
    """One data set's density as a Chebyshev series on each unit of its position, made when it is first needed.

    Every tail is an integral of the density, so an interval asks for it at hundreds of positions.
    """

    def __init__(self, density: _MarginalDensity) -> None:
        self._density = density
        self._tables: dict[float, ChebyshevTable | None] = {}
        self._progress = Progress()

    def look_up(self, positions: Array) -> Array:
        values = np.full(len(positions), np.nan)
        starts = np.floor(positions)
        for start in np.unique(starts[np.abs(starts) < _FURTHEST_PANEL]).tolist():
            if (table := self._table(start)) is not None:
                values[starts == start] = table.look_up(positions[starts == start])[0][0]
        if (is_left := np.isnan(values)).any():
            values[is_left] = self._directly(positions[is_left])
        return values

    def _table(self, start: float) -> ChebyshevTable | None:
        """None where the series has not converged, or the panel reaches values that cannot be fitted."""
        if start not in self._tables:
            self._tables[start] = None
            with suppress(ConvergenceError):
                table = ChebyshevTable.of(self._directly, start, 1.0, 1, 10 * _TOLERANCE, relative=True)
                self._tables[start] = table if table.converged[0] else None
        return self._tables[start]

    def _directly(self, positions: Array) -> Array:
        self._progress.resume()
        self._progress.advance("integrating the posterior over the nuisance parameters")
        return self._density.integrated(np.zeros(len(positions), np.intp), positions)


def _valley(density: _MarginalDensity, side: int) -> Array:
    """Where the density stops falling on one side; infinite if it becomes negligible first.

    A flat prior on a Weibull scale, for one, makes the integral diverge at shapes that the data rule out.
    """
    size = len(density.fit.position)
    valley, rows = np.full(size, side * np.inf), np.arange(size)
    position, last = 0.0, density(np.zeros((size, 1)))[:, 0]
    top = last.copy()
    while len(rows):
        step = 0.15 + 0.05 * position
        height = density.take(rows)(np.full((len(rows), 1), side * (position + step)))[:, 0]
        turned = (height > last) & (last < top[rows] - _LEAST_VALLEY_DEPTH)
        valley[rows[turned]] = side * position
        top[rows] = np.maximum(top[rows], height)
        going = ~turned & (height > top[rows] - 60)
        rows, last, position = rows[going], height[going], position + step
        if position > 70:
            raise ConvergenceError(_IMPROPER)
    return valley


def _is_natural(likelihood: StudyLikelihood) -> bool:
    return likelihood.derivation.structure.natural_interest is not None and not base_of(likelihood).is_censored.any()


def _log_prior(likelihood: StudyLikelihood, prior: str, theta: Array) -> Array:
    """As a density of the linked parameters."""
    if prior == "jeffreys":
        return log_determinant(likelihood.expected_information(theta)) / 2
    stretches = [each.log_stretch(column) for each, column in zip(likelihood.parameters, theta.T, strict=True)]
    if not _is_natural(likelihood):
        return np.asarray(sum(stretches))
    # Flat in the natural nuisance parameters, so that it does not matter how the user wrote them.
    slope = likelihood.natural_interest(theta[:, 0])[1]
    return stretches[0] + log_determinant(likelihood.natural(theta)[1]) - np.log(np.abs(slope))


def _accurate_density(fit: Fit[StudyLikelihood], prior: str) -> _MarginalDensity:
    """With the cheapest rule that the next finer one confirms."""
    dimension = fit.drift.shape[1] - 1
    if dimension == 0:
        return _MarginalDensity(fit, prior, np.zeros((1, 0)), np.zeros(1))
    probes = np.tile([-0.9, 0.0, 0.9], (len(fit.position), 1))
    last: tuple[_MarginalDensity, Array] | None = None
    error = np.inf
    for nodes, log_weights in _rules():
        if len(nodes) ** dimension > _MOST_NODES:
            break
        grid = np.stack(np.meshgrid(*[nodes] * dimension, indexing="ij"), axis=-1).reshape(-1, dimension)
        density = _MarginalDensity(fit, prior, grid, reduce(np.add.outer, [log_weights] * dimension).ravel())
        values = density(probes)
        if last is not None and (error := np.abs(values - last[1]).max()) < _TOLERANCE:
            return last[0]
        last = density, values
    if last is None or not error < _LOOSEST_TOLERANCE:
        raise ConvergenceError(_IMPROPER)
    return last[0]


def _rules() -> Iterator[tuple[Array, Array]]:
    """Gauss-Hermite rules for nearly normal integrands, then ever finer and wider trapezoid rules."""
    for count in (6, 11, 18):
        nodes, weights = np.polynomial.hermite_e.hermegauss(count)
        yield nodes, np.log(weights) + nodes**2 / 2
    for step, reach in ((0.2, 2.4), (0.15, 2.8), (0.11, 3.3), (0.08, 3.9), (0.055, 4.6), (0.04, 4.8), (0.025, 6.0)):
        t = step * np.arange(-int(reach / step), int(reach / step) + 1)
        yield 2.5 * np.sinh(t), np.log(2.5 * step * np.cosh(t))
