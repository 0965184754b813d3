"""`simulate` and what it returns."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from itertools import product
from typing import Any, Generic, Protocol, TypeAlias, TypeVar, cast, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from eqkit._errors import InputError
from eqkit._planning._analysis import Analysis
from eqkit._planning._assumptions import check_doubts
from eqkit._planning._dependence import Truth
from eqkit._planning._plannable import Plannable
from eqkit._planning._runner import Study, run_study
from eqkit._planning._scenario import OneSize, OneTruth, Seed, Sizes
from eqkit._planning._trials import Tally, describe, first_scenario, seed_from
from eqkit._planning._uncertain import TrueValues
from eqkit._results._plain import plain
from eqkit._results._report import aligned, figure
from eqkit.interfaces import as_count, check_choice
from eqkit.interfaces._progress import Progress
from eqkit.numerics import Array, Index

Share = TypeVar("Share", covariant=True)
Count = TypeVar("Count", covariant=True)


class _Shaped(Protocol):
    """An array or a table."""

    @property
    def shape(self) -> tuple[int, ...]: ...


_Procedures: TypeAlias = Plannable | Sequence[Plannable] | Mapping[Any, Plannable]
# Anything but a list or range, which would be an axis of a grid.
_OneValue: TypeAlias = float | str | tuple[Any, ...] | Mapping[str, Any] | _Shaped | None


@attrs.frozen(eq=False, slots=False, repr=False)
class Simulation(Generic[Share, Count]):
    """Rejection rates and coverage: floats for one procedure and setting, else arrays.

    An array has an axis for the procedures, if several were given, and then one for each list of settings
    in the order n, at, nuisance values. ``simulation[name]`` picks out one procedure.

    Attributes
    ----------
    rate
        The share of all replications in which the procedure rejected.
    coverage
        The share in which its interval held the true value. If it was not asked for, reading it repeats the draws.
    failures
        The data sets that could not be tested. They count as neither rejected nor covered.
    names
        The names of the procedures, in order.
    replications
        The number of data sets that were drawn for each setting.
    standard_error
        The Monte Carlo standard error of `rate`.
    coverage_standard_error
        The Monte Carlo standard error of `coverage`.
    """

    names: tuple[str, ...]
    replications: int
    _shape: tuple[int, ...]
    _has_procedure_axis: bool
    _settings: tuple[Mapping[str, Any], ...]
    _tallies: list[list[Tally]]
    _with_coverage: Callable[[], list[list[Tally]]] | None
    _columns: tuple[int, ...]
    _doubts: tuple[str, ...] = ()

    @property
    def rate(self) -> Share:
        rate: Share = self._shaped(self._tallies, "rejections") / self.replications
        return rate

    @property
    def standard_error(self) -> Share:
        return self._error(self.rate)

    @cached_property
    def coverage(self) -> Share:
        tallies = self._with_coverage() if self._with_coverage else self._tallies
        coverage: Share = self._shaped(tallies, "covered") / self.replications
        return coverage

    @property
    def coverage_standard_error(self) -> Share:
        return self._error(self.coverage)

    @property
    def failures(self) -> Count:
        failures: Count = self._shaped(self._tallies, "failures")
        return failures

    @property
    def notes(self) -> tuple[str, ...]:
        """Doubts about the true values; then, for each procedure that failed on some data sets, how often and why."""
        notes = list(self._doubts)
        for name, column in zip(self.names, self._columns, strict=True):
            total = sum(row[column].failures for row in self._tallies)
            if total:
                reason = next(row[column].first_failure for row in self._tallies if row[column].failures)
                notes.append(f"{name}: {total} data set(s) could not be tested and count as not rejected. {reason}")
        return tuple(notes)

    def __getitem__(self, name: str) -> "Simulation[Any, Any]":
        check_choice("procedure", name, self.names)
        return attrs.evolve(
            self, names=(name,), has_procedure_axis=False, columns=(self._columns[self.names.index(name)],)
        )

    def to_dict(self) -> dict[str, list[Any]]:
        """Columns of plain JSON types, with a row for each procedure and setting."""
        rows = list(product(self.names, self._settings))
        columns: dict[str, Any] = {"procedure": [name for name, _ in rows]}
        columns |= {key: [setting[key] for _, setting in rows] for key in self._settings[0]}
        columns["replications"] = [self.replications] * len(rows)
        figures = ["rate", "standard_error", "failures"]
        figures += [] if self._with_coverage else ["coverage", "coverage_standard_error"]
        columns |= {name: np.ravel(getattr(self, name)) for name in figures}
        return {name: plain(column) for name, column in columns.items()}

    def to_frame(self) -> Any:
        """A pandas DataFrame. For polars, use ``polars.DataFrame(simulation.to_dict())``."""
        import pandas

        columns = self.to_dict()
        return pandas.DataFrame(
            {key: [tuple(v) if isinstance(v, list) else v for v in columns[key]] for key in columns}
        )

    def __str__(self) -> str:
        columns = [[name, *(_cell(value) for value in values)] for name, values in self.to_dict().items()]
        return "\n".join([*aligned(columns), *(f"Note: {note}" for note in self.notes)])

    def __repr__(self) -> str:
        return f"Simulation(rate={self.rate!r}, replications={self.replications})"

    def _shaped(self, tallies: list[list[Tally]], count: str) -> Any:
        counts = np.array([[getattr(row[column], count) for row in tallies] for column in self._columns])
        shape = (len(self.names),) * self._has_procedure_axis + self._shape
        return counts.reshape(shape) if shape else counts.item()

    def _error(self, share: Any) -> Share:
        error: Share = (share * (1 - share) / self.replications) ** 0.5
        return error


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else figure(value)


@overload
def simulate(
    procedures: Plannable,
    *,
    n: OneSize,
    at: OneTruth = ...,
    replications: int = ...,
    rng: Seed = ...,
    executor: Executor | None = ...,
    coverage: bool = ...,
    progress: bool | None = ...,
    ignore: bool = ...,
    **nuisance: _OneValue,
) -> Simulation[float, int]: ...


@overload
def simulate(
    procedures: _Procedures,
    *,
    n: Sizes | Sequence[Any],
    at: OneTruth | ArrayLike | Sequence[OneTruth] = ...,
    replications: int = ...,
    rng: Seed = ...,
    executor: Executor | None = ...,
    coverage: bool = ...,
    progress: bool | None = ...,
    ignore: bool = ...,
    **nuisance: Any,
) -> Simulation[Array, Index]: ...


def simulate(
    procedures: _Procedures,
    *,
    n: Any,
    at: Any = None,
    replications: int = 10_000,
    rng: Seed = None,
    executor: Executor | None = None,
    coverage: bool = False,
    progress: bool | None = None,
    ignore: bool = False,
    **nuisance: Any,
) -> Simulation[Any, Any]:
    """Estimate how often procedures reject, on data drawn from the first one's model.

    Parameters
    ----------
    procedures
        A Procedure or composite, or a list or dict of them. All see the same draws. A study in stages gives its
        `StagedPower`, which has `rate` too.
    n, at, **nuisance
        As for `Procedure.power`. A list of values is an axis of a grid; a tuple holds one value for each
        sample.
    replications
        The number of data sets to draw for each setting.
    rng
        A seed or numpy Generator. A seed gives identical results whatever the executor.
    executor
        Any concurrent.futures.Executor, such as Dask's ``client.get_executor()``.
    coverage
        Also count how often the interval holds the true value.
    progress
        Show a progress bar. By default a terminal gets one, and elsewhere a long run writes a line now and then.
    ignore
        True waives any doubt about a margin or the true values.

    Examples
    --------
    >>> import eqkit
    >>> procedure = eqkit.Procedure("normal-mvr", test="umpu", margin=0.5)
    >>> study = eqkit.simulate(procedure, n=(10, 10), at=0.5, sd=1.0, replications=100_000, rng=1)
    >>> abs(study.rate - 0.05) < 3 * study.standard_error
    True
    """
    if hasattr(procedures, "critical_values"):
        # A study in stages simulates itself, since each stage depends on those before it.
        if coverage or isinstance(at, list | np.ndarray):
            raise InputError("A study in stages is simulated at one true value at a time, and without coverage.")
        effort = {"replications": replications, "rng": rng, "executor": executor, "ignore": ignore}
        return cast(Any, procedures).power(n=n, at=at, **effort, **nuisance)  # type: ignore[no-any-return]
    named = _named(procedures)
    replications = as_count("replications", replications, minimum=1)
    given = {"n": n, "at": at, **nuisance}
    axes = {key: _axis(key, value) for key, value in given.items()}
    settings = [
        dict(zip(given, values, strict=True))
        for values in product(*(axis or [given[key]] for key, axis in axes.items()))
    ]
    truths = [_common_truth(list(named.values()), setting) for setting in settings]
    doubts = check_doubts(named.values(), truths, ignore)
    study = partial(_study, Study(tuple(named.values()), truths, replications, seed_from(rng)))
    return Simulation(
        tuple(named),
        replications,
        tuple(len(axis) for axis in axes.values() if axis),
        not isinstance(procedures, Plannable),
        tuple(_shown(setting, truth) for setting, truth in zip(settings, truths, strict=True)),
        study(executor, coverage, progress),
        None if coverage else partial(study, None, True, progress),
        tuple(range(len(named))),
        doubts,
    )


def _study(study: Study, executor: Executor | None, coverage: bool, progress: bool | None) -> list[list[Tally]]:
    if coverage:
        for each, truth in product(study.procedures, study.truths):
            setup = each.single_setup(truth)
            if setup is None:
                raise InputError("A composite has no interval, so it has no coverage.")
            if setup.problem.model.parameter != first_scenario(truth).model.parameter:
                raise InputError("Coverage needs procedures that are all about the same parameter.")
    has_bar = sys.stderr is not None and sys.stderr.isatty() if progress is None else progress
    lines = Progress(silent=has_bar or progress is not None)
    return run_study(study._replace(coverage=coverage), executor, lines, has_bar=has_bar)


def _named(procedures: Any) -> dict[str, Analysis]:
    listed = list(procedures.values()) if isinstance(procedures, Mapping) else procedures
    listed = list(listed) if isinstance(listed, list | tuple) else [listed]
    if not listed or not all(isinstance(each, Plannable) for each in listed):
        raise InputError(f"simulate takes a Procedure, or a list or dict of them, not {procedures!r}.")
    analyses = [each._analysis() for each in listed]
    names = [str(name) for name in procedures] if isinstance(procedures, Mapping) else [each.label for each in analyses]
    return dict(zip(_distinct(names), analyses, strict=True))


def _distinct(names: list[str]) -> Iterator[str]:
    return (name if names.count(name) == 1 else f"{name} #{place}" for place, name in enumerate(names, 1))


def _axis(key: str, value: Any) -> list[Any]:
    """The values of a grid's axis; none for a single setting."""
    if (
        key == "correlation"
        and isinstance(value, list)
        and all(isinstance(row, list) and len(row) == len(value) for row in value)
    ):
        return []
    if not (isinstance(value, list | range) or (key in ("n", "at") and isinstance(value, np.ndarray) and value.ndim)):
        return []
    values = value.tolist() if isinstance(value, np.ndarray) else list(value)
    if not values or len(set(map(repr, values))) < len(values):
        raise InputError(
            f"The list for {key} is a grid of settings, so it needs distinct values. Use a tuple for samples."
        )
    return values


def _common_truth(procedures: list[Analysis], setting: Mapping[str, Any]) -> Truth:
    nuisance = {key: value for key, value in setting.items() if key not in ("n", "at")}
    if unknowns := TrueValues.of(setting["at"], nuisance).unknowns:
        raise InputError(f"simulate needs a value for {unknowns[0].name}. To average over it, use power().")
    truth = procedures[0].truth(setting["n"], setting["at"], nuisance)
    for procedure in procedures:
        procedure.check_fits(truth)
    return truth


def _shown(setting: Mapping[str, Any], truth: Truth) -> dict[str, Any]:
    """A setting for a table. Whole tables of covariates are left out."""
    brief = {key: plain(value) for key, value in setting.items() if math.prod(getattr(value, "shape", ())) <= 4}
    return brief | dict(zip(("n", "at"), describe(truth), strict=True))
