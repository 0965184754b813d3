"""What a test found, for one data set or a batch. `Result` gives it types and words."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from eqkit._errors import ConvergenceError, InputError
from eqkit._results._batch import Batch, Caution, in_words
from eqkit._results._fitted import estimates, fitted_figures, log_likelihood
from eqkit._results._monte_carlo import is_simulated, monte_carlo_error
from eqkit._results._origin import NOWHERE, Origin
from eqkit._results._own_tables import as_columns, has_tables
from eqkit._results._plain import plain
from eqkit._results._provenance import Provenance, call
from eqkit.interfaces import HasCautions, Interval, Outcome, Parameter, Problem, as_number, optional

WAIVED = "You waived this doubt."


class Conclusion(StrEnum):
    """What the data show. "inconclusive" is never evidence for any of the others.

    Attributes
    ----------
    EQUIVALENT
        Equal to "equivalent". The test shows equivalence, which for most tests means a parameter inside the margin.
    NON_INFERIOR
        Equal to "non-inferior". The parameter lies inside a margin with one open end.
    SUPERIOR
        Equal to "superior". The same, where that margin leaves out the value that means no effect.
    DIFFERENT
        Equal to "different". The test shows a difference, which for most tests means a parameter outside the margin.
    INCONCLUSIVE
        Equal to "inconclusive". The test shows none of these.
    NOT_TESTED
        Equal to "not tested". A strategy never reached this part.
    """

    EQUIVALENT = "equivalent"
    NON_INFERIOR = "non-inferior"
    SUPERIOR = "superior"
    DIFFERENT = "different"
    INCONCLUSIVE = "inconclusive"
    NOT_TESTED = "not tested"


def conclusions(outcome: Outcome) -> NDArray[np.object_]:
    equivalent = outcome.equivalent
    found = np.empty(len(equivalent), object)
    found[:] = Conclusion.INCONCLUSIVE
    if not equivalent.all():
        found[outcome.different] = Conclusion.DIFFERENT
    found[equivalent] = claim_of(outcome.problem)
    return found


def claim_of(problem: Problem) -> Conclusion:
    """What it means to show that the parameter lies inside the margin."""
    parameter = problem.model.parameter
    if not problem.has_margin or parameter.kind == "distance" or all(parameter.limits(problem.margin)):
        return Conclusion.EQUIVALENT
    low, high = problem.margin
    if parameter.neutral is None or low < parameter.neutral < high:
        return Conclusion.NON_INFERIOR
    return Conclusion.SUPERIOR


@attrs.frozen(eq=False, slots=False, repr=False)
class Record:
    model: str
    test: str
    approximation: str | None
    parameter: Parameter
    margin: Interval[float] | None
    alpha: float
    conclusion: Any
    reject: Any
    pvalue: Any
    statistic: Any
    estimate: Any
    n: Any
    options: Mapping[str, object]
    _batch: Batch
    _remarks: tuple[str, ...] = ()
    _doubts: Sequence[Caution] = ()
    _origin: Origin = NOWHERE
    _adjustment: str | None = None
    # Writing out the call takes as long as a t test, so that waits until it is wanted.
    _how: Callable[[], Provenance] = attrs.field(kw_only=True)

    def _provenance(self) -> Provenance:
        provenance = self._how()
        return provenance._replace(use=provenance.use + call(".adjusted", self._adjustment) * bool(self._adjustment))

    @property
    def groups(self) -> tuple[Hashable, ...] | None:
        """The labels of the samples that were compared, in order, if they had any."""
        return self._origin.groups

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        """A label for each data set of a batch, from `by` or from the names of columns."""
        return self._origin.labels

    @property
    def assumed(self) -> str | None:
        """What the test took for granted about the data, where the model says."""
        return optional(self._outcome.problem.model, HasCautions).assumed(self._outcome)

    @property
    def unused(self) -> dict[str, int]:
        """How many rows of a table went unused, by the reason."""
        return dict(self._origin.unused)

    @property
    def unused_columns(self) -> Any:
        """The names of the table's columns that played no part."""
        return self._unless_own("unused_columns", lambda: self._origin.unused_columns)

    @property
    def skipped(self) -> Any:
        """With ``on_error="skip"``, the labels of the data sets that could not be tested, each with the reason."""
        return self._unless_own("skipped", lambda: dict(self._origin.skipped))

    @property
    def estimates(self) -> Any:
        """Every fitted parameter by name. A model that names no others gives its parameter of interest alone.

        In a batch each is an array, with NaN where a data set lacks the label that a coefficient belongs to.
        """
        return self._unless_own("estimates", lambda: estimates(self._batch))

    @property
    def log_likelihood(self) -> Any:
        """The log-likelihood at its maximum, or None if the model gives none."""
        return self._unless_own("log_likelihood", lambda: log_likelihood(self._batch))

    @property
    def tables(self) -> Any:
        """The tables that the model or the test adds to the report, by name. Each maps its columns to lists.

        Those of a batch start with columns that say which data set a row is about.
        """
        return self._unless_own("tables", lambda: as_columns(self._batch, self._origin))

    def _unless_own(self, name: str, compute: Callable[[], object]) -> Any:
        """An outcome's own attribute of this name keeps its meaning."""
        return self.__getattr__(name) if name in self._extras else compute()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Cautions to read before relying on the conclusion."""
        return self._general_notes + in_words(self._cautions, self.labels)

    @property
    def waived(self) -> tuple[str, ...]:
        """The doubts about the input that `ignore=` waived. The notes repeat them."""
        return self._origin.waived

    @property
    def confidence_level(self) -> float | None:
        """The level of the interval that goes with the decision; None if the test has no interval."""
        return self._outcome.level

    def confidence_interval(self, level: float | None = None) -> Interval:
        """The interval for the parameter: by default at level 1 - 2 alpha for an equivalence test."""
        if self.confidence_level is None:
            raise InputError(f"Test {self.test!r} gives no interval.")
        chosen = self.confidence_level if level is None else as_number("level", level, above=0, below=1)
        interval: Interval = self._batch.gather(lambda outcome: outcome.interval(chosen))
        return interval

    def to_dict(self) -> dict[str, Any]:
        """Everything reported, in strict JSON types. Infinities become "Infinity" and "-Infinity"."""
        tables = {"tables": plain(as_columns(self._batch, self._origin))} if has_tables(self._batch) else {}
        further = tables | {"assumed": self.assumed, "waived": list(self.waived), "notes": list(self.notes)}
        further |= plain(self._origin.to_dict()) | self._provenance().to_dict()
        findings = self._findings()
        # A test's own figure keeps its key.
        return findings | dict(plain(fitted_figures(self._batch))) | further | findings

    def _findings(self) -> dict[str, Any]:
        names = "model test approximation options margin alpha n estimate statistic pvalue reject conclusion"
        content = {name: getattr(self, name) for name in names.split()}
        content.update(parameter=self.parameter.name, units=self.parameter.units)
        if self.confidence_level is not None:
            content.update(confidence_level=self.confidence_level, confidence_interval=self.confidence_interval())
        for name in self._reported:
            try:
                content[name] = getattr(self, name)
            except ConvergenceError:
                content[name] = None  # The report says why.
        content.update({"adjustment": self._adjustment} if self._adjustment else {})
        return {name: plain(value) for name, value in content.items()}

    @property
    def _general_notes(self) -> tuple[str, ...]:
        waived = (f"{WAIVED} {doubt}" for doubt in self._origin.waived)
        return (*self._remarks, *waived, *self._origin.notes)

    @cached_property
    def _cautions(self) -> list[Caution]:
        standing = (
            each._replace(concerned=each.concerned & np.ravel(self.reject)) if each.about_claim else each
            for each in {each.text: each for each in (*self._doubts, *self._batch.notes())}.values()
        )
        return [each for each in standing if each.concerned.any()]

    @property
    def _sample_sizes(self) -> tuple[Any, ...]:
        return () if self.n is None else self.n if isinstance(self.n, tuple) else (self.n,)

    @property
    def _outcome(self) -> Outcome:
        return self._batch.outcomes[0]

    @property
    def _reported(self) -> Mapping[str, str]:
        """The further attributes that are printed and exported, with their labels."""
        simulated = {"monte_carlo_error": "Monte Carlo error of p"} if is_simulated(self._outcome) else {}
        return {**self._outcome.reported, **simulated}

    @property
    def _extras(self) -> tuple[str, ...]:
        return (*self._reported, *self._outcome.offered)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._extras:
            extras = f" It adds: {', '.join(self._extras)}." if self._extras else ""
            raise AttributeError(f"A result of test {self.test!r} has no attribute {name!r}.{extras}")
        if name == "monte_carlo_error" and is_simulated(self._outcome):
            return self._batch.gather(monte_carlo_error)
        if callable(getattr(self._outcome, name)):
            return lambda *args, **kwargs: self._batch.gather(lambda outcome: getattr(outcome, name)(*args, **kwargs))
        return self._batch.gather(lambda outcome: getattr(outcome, name))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._extras]
