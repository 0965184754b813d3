"""The parametric bootstrap of the signed likelihood root (DiCiccio, Martin and Stern 2001).

No tail is below 1 / (replications + 1), so a p-value is never 0. The random numbers also depend on the estimate, so
that the data sets of a batch do not share their errors. Draws of counts hold no total fixed, and those whose estimate
is infinite still have a finite root and are kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import ClassVar

import attrs
import numpy as np

from eqkit import ConvergenceError, InputError
from eqkit.interfaces import Interval, Model, ModelTraits, Note, Pivot, Progress, Reduction, as_count, check_flag
from eqkit.modelling import invert
from eqkit.numerics import Array, Index, Tails, take
from eqkit_asymptotics._redrawing import redrawing, why_not_redrawn

_OBSERVATIONS_AT_ONCE = 2**16
# Roots of discrete data that differ by less than the fits' own error are the same outcome.
_TIE = 1e-6
# An end has settled once it moves the observed root by less than this, which is a tenth of its Monte Carlo error.
_SETTLED = 0.002
_MOST_ROUNDS = 5


def _as_seed(rng: int | np.random.Generator | None) -> int:
    """One whole number, fixed now, so that the procedure repeats itself and the result can say how to repeat it."""
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**31))
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0:
        raise InputError(f"rng must be a seed of 0 or more, a numpy Generator or None, not {rng!r}.")
    return int(rng)


def _as_replications(count: int) -> int:
    return as_count("replications", count, minimum=99)


@attrs.frozen
class Bootstrap:
    """A parametric bootstrap of the likelihood root. It compares the root with its simulated distribution at the
    constrained estimate.

    Parameters
    ----------
    replications : int
        The number of data sets simulated at each value that is tested. No tail is below 1 / (replications + 1).
    rng : int, numpy.random.Generator or None
        The seed. A Generator or None gives a new one, which the result records among its options.
    progress : bool
        Whether to say on standard error what is being done, once that has taken some seconds.
    """

    name: ClassVar[str] = "bootstrap"

    replications: int = attrs.field(default=9999, converter=_as_replications, kw_only=True)
    rng: int = attrs.field(default=0, converter=_as_seed, kw_only=True)
    progress: bool = True
    _voice: Progress = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        check_flag("progress", self.progress)
        object.__setattr__(self, "_voice", Progress(silent=not self.progress))

    def refusal(self, model: Model) -> str | None:
        return why_not_redrawn(model)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        return _BootstrapPivot(_Simulation(self, model, data), np.arange(len(data.estimate)))


class _Simulation:
    """Keeps what has been simulated for a batch, since a report asks for the same tails several times."""

    def __init__(self, settings: Bootstrap, model: Model, data: Reduction) -> None:
        self.settings, self.model, self.data = settings, model, data
        self._tails: dict[tuple[int, float], tuple[float, float]] = {}
        # Roots take room, so only those of one data set are kept.
        self._roots: dict[tuple[int, float], Array] = {}
        self._streams = _streams(model, data)
        self.most_failed = np.zeros(len(data.estimate))

    def tails(self, row: int, value: float) -> tuple[float, float]:
        if (row, value) not in self._tails:
            self._tails[row, value] = _tails_among(self.roots(row, value), self.observed(row, value))
        return self._tails[row, value]

    def observed(self, row: int, value: float) -> float:
        return redrawing(self.model, take(self.data, np.array([row])), value).observed

    def tested(self, row: int) -> list[float]:
        """The values at which tails were asked for."""
        return sorted(value for own, value in self._tails if own == row)

    def roots(self, row: int, value: float) -> Array:
        """In order, with NaN for failed fits at the end."""
        if (row, value) not in self._roots:
            self._roots = {key: roots for key, roots in self._roots.items() if key[0] == row}
            self._roots[row, value] = np.sort(self._simulated(row, value))
        return self._roots[row, value]

    def _simulated(self, row: int, value: float) -> Array:
        """Every value gets the same random numbers, so that the tails move smoothly with it."""
        data, settings, voice = take(self.data, np.array([row])), self.settings, self.settings._voice
        voice.resume()
        draw = redrawing(self.model, data, value).draw
        total, at_once = settings.replications, max(_OBSERVATIONS_AT_ONCE // int(np.sum(data.n or 1)), 1)
        roots = np.empty(total)
        for start in range(0, total, at_once):
            rng = np.random.default_rng(np.random.SeedSequence(settings.rng, spawn_key=(self._streams[row], start)))
            stop = min(start + at_once, total)
            roots[start:stop] = draw(rng, stop - start)
            which = f" of data set {row + 1:,} of {len(self.most_failed):,}" * (len(self.most_failed) > 1)
            voice.advance(
                f"bootstrap{which} at {value:.6g}, {stop:,} of {total:,} replications; a test needs one or two such "
                "values and an interval up to eight, and a smaller replications= is quicker"
            )
        failed = float(np.isnan(roots).mean())
        if failed > 0.5:
            error = ConvergenceError(
                f"Most data sets simulated with the {self.model.parameter.name} at {value:.6g} could not be "
                "fitted, so the bootstrap has no answer there."
            )
            error.datasets = (row,)
            raise error
        self.most_failed[row] = max(self.most_failed[row], failed)
        return roots


def _tails_among(roots: Array, observed: float) -> tuple[float, float]:
    """A failure counts in both tails, since it might have fallen in either."""
    fitted = roots[~np.isnan(roots)]
    failed = len(roots) - len(fitted)
    lower, upper = _rank(fitted, observed) + failed, _rank(-fitted[::-1], -observed) + failed
    return lower / (len(roots) + 1), upper / (len(roots) + 1)


def _streams(model: Model, data: Reduction) -> list[int]:
    """A number for each data set that picks its random numbers, and is the same alone and in any batch.

    Were they shared, so would the Monte Carlo error be, and a study of the level could not average it out.
    """
    parameter = model.parameter
    with np.errstate(all="ignore"):
        score = parameter.link(data.estimate) / (data.standard_error * parameter.link_slope(data.estimate))
        return [int(each) for each in np.nan_to_num(np.round(1e3 * score) % 2**32)]


def _rank(roots: Array, observed: float) -> float:
    """The place of the observed root among the sorted simulated ones, from 1 and above any ties.

    Between two of them it is interpolated, which makes the tails continuous in the value.
    """
    below = int(np.searchsorted(roots, observed + _TIE, side="right"))
    is_tied = below > 1 and roots[below - 2] > observed - _TIE
    if is_tied or below in (0, len(roots)):
        return below + 1
    return float(below + max(observed - roots[below - 1], 0.0) / (roots[below] - roots[below - 1]))


@attrs.frozen(eq=False)
class _SimulatedTails:
    """With `held` roots, every value is set against those, and nothing more is simulated."""

    simulation: _Simulation
    rows: Index
    held: Callable[[], Array] | None = None

    @property
    def replications(self) -> int:
        return self.simulation.settings.replications

    def tails(self, value: Array) -> Tails:
        rows, values = np.broadcast_arrays(self.rows, value)
        found = [self._at(*each) for each in zip(rows.tolist(), values.tolist(), strict=True)]
        return Tails(*np.log(found).T)

    def _at(self, row: int, value: float) -> tuple[float, float]:
        if self.held is None:
            return self.simulation.tails(row, value)
        return _tails_among(self.held(), self.simulation.observed(row, value))


@attrs.frozen(eq=False)
class _BootstrapPivot(_SimulatedTails):
    def inverted(self, tail: float) -> Interval[Array]:
        return Interval(*np.transpose([self._ends(row, tail) for row in self.rows.tolist()]))

    def _ends(self, row: int, tail: float) -> list[float]:
        """The roots' distribution changes little with the value, so each simulation nearly gives the end itself."""
        simulation = self.simulation
        data = take(simulation.data, np.array([row]))

        def ends_by(held: Callable[[], Array] | None) -> list[float]:
            pivot = _SimulatedTails(simulation, np.array([row]), held)
            return [float(end[0]) for end in invert(pivot, simulation.model.parameter, data, tail)]

        tested = simulation.tested(row)
        if (
            len(tested) > 1
            and np.abs(simulation.roots(row, tested[0]) - simulation.roots(row, tested[-1])).max() < _TIE
        ):
            # The root is a pivot, as in a location-scale model, and so the test's simulation serves every value.
            return ends_by(partial(simulation.roots, row, tested[0]))

        def settled(side: int) -> float | None:
            value = tested[-side] if tested else float(data.estimate[0])
            for _ in range(_MOST_ROUNDS):
                end = ends_by(partial(simulation.roots, row, value))[side]
                if end in simulation.model.parameter.bounds:
                    return None
                if abs(simulation.observed(row, end) - simulation.observed(row, value)) < _SETTLED:
                    return end
                value = end
            return None

        # Counts make the distribution jump, so their ends need a search with a simulation at every step.
        if not ModelTraits.of(simulation.model).is_discrete:
            with suppress(ConvergenceError):
                if (low := settled(0)) is not None and (high := settled(1)) is not None:
                    return [low, high]
        return ends_by(None)

    def notes(self) -> Iterator[Note]:
        failed = self.simulation.most_failed[self.rows]
        yield Note(
            "Some simulated data sets could not be fitted. They count in both tails, which raises the p-value and "
            "widens the interval.",
            failed > 0.001,
            lambda: f"They were up to {failed[0]:.1%} of the replications.",
        )
