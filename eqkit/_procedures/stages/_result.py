"""What a study in stages returns at a look."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy import special

from eqkit._data._prepared import same_sizes
from eqkit._errors import InputError
from eqkit._procedures.stages._boundary import Boundary
from eqkit._procedures.stages._combination import Look, Stage
from eqkit._procedures.stages._report import report
from eqkit._procedures.stages._sizing import LAW_SIZE, Prospect, Rule, last_sizes, law, prospect
from eqkit._procedures.stages._splitting import check_alike
from eqkit._results import Batch, Conclusion, Result, in_words
from eqkit._results._composite import joint_conclusion
from eqkit._results._describe import for_page
from eqkit._results._origin import labelled_table
from eqkit._results._plain import plain
from eqkit._results._provenance import Provenance, fingerprint_of
from eqkit._results._record import claim_of
from eqkit._results._report import Report, Reported
from eqkit.interfaces import HasArms, Interval, as_number, check_choice, notes_of, optional
from eqkit.interfaces._traits import pivot_of
from eqkit.numerics import Index


class _Staged(Reported):
    """What the results of one test and of several share."""

    _boundary: Boundary
    look: Any
    reject: Any
    _how: Callable[[], Provenance] | None

    @property
    def stop(self) -> Any:
        """Whether the study is over, since it has made its claim or had its last look. Otherwise it goes on."""
        return self.reject | (self.look == self._boundary.looks)

    def next_size(self, *, power: float = 0.8, at: Any, least: int = 2, most: int | None = None) -> Any:
        """The least size of each group, or sequence, at which the last stage has a chance to complete the claim.

        It is exact for t tests, at the spread seen so far. Other tests scale their standard error. The level holds
        whatever size is then used. The answer is 0 once the claim is made.

        Parameters
        ----------
        power
            The chance to reach, given the stages so far. Several parts are taken as independent.
        at
            The true value to assume, or a dict of them by part.
        least, most
            Limits on the answer. With `most`, the chance may fall short.
        """
        rule = Rule.checked({"power": power, "at": at, "least": least, "most": most})
        last = self._boundary.looks
        if np.any(~np.asarray(self.reject) & (self.look != last - 1)):
            raise InputError(f"Only the last stage is sized from the data, at look {last - 1} of {last}.")
        if np.all(self.reject):
            return self.reject * 0
        prospects = [test._prospect(rule.truth_for(name)) for name, test in self._tests.items()]
        sizes = np.where(np.ravel(self.reject), 0, last_sizes(prospects, rule))
        return sizes.reshape(np.shape(self.reject)) if np.ndim(self.reject) else sizes.item()

    @property
    def _tests(self) -> "Mapping[str, StagedResult]":
        """By the part's name, which is empty for a lone test."""
        raise NotImplementedError

    def _standing(self) -> dict[str, Any]:
        content = {name: getattr(self, name) for name in ("look", "stop", "conclusion", "reject", "pvalue", "notes")}
        content |= self._provenance().to_dict() if self._how else {}
        return dict(plain(content | {"boundary": self._boundary.kind, "looks": self._boundary.schedules}))

    def __bool__(self) -> bool:
        raise TypeError("A result is neither true nor false. Read its `reject` or its `stop`.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}(look={self.look!r}, reject={self.reject!r}, stop={self.stop!r})"

    def as_report(self) -> Report:
        """The study as a `Report`, with all that its page shows."""
        if self._how is None:
            raise InputError("This is one part of a study in stages. Save the result of the whole.")
        page = for_page(self, report(self), {name: test.stages[0] for name, test in self._tests.items()})
        waived = (doubt for test in self._tests.values() for stage in test.stages for doubt in stage.waived)
        return attrs.evolve(page, waived=list(dict.fromkeys(waived)))

    def _provenance(self) -> Provenance:
        assert self._how is not None
        stages = [stage._provenance().fingerprint for test in self._tests.values() for stage in test.stages]
        return self._how()._replace(fingerprint=fingerprint_of(stages))

    def _report(self) -> Report:
        return report(self)


class _Course(NamedTuple):
    """The data sets at these `rows` of a batch, at their `latest` look and at the one where they stand."""

    rows: Index
    latest: Look
    standing: Look


@attrs.frozen(eq=False, slots=False, repr=False)
class StagedResult(_Staged):
    """The answer of a study in stages. Its figures are those of the `look` at which it stands, and arrays for a batch.

    Attributes
    ----------
    stages
        Each stage's own `Result`, as if it were a study alone. Its verdict is not the study's.
    look
        The first look that made the claim, counted from 1, or else the latest.
    reject
        Whether the study has made its claim. Later data do not undo that.
    """

    stages: tuple[Result, ...]
    look: Any
    reject: Any
    _boundary: Boundary
    _courses: tuple[_Course, ...]
    _how: Callable[[], Provenance] | None = None

    @property
    def conclusion(self) -> Any:
        """As for a `Result`."""

        def conclusions(look: Look) -> Any:
            words = np.array([Conclusion.INCONCLUSIVE, Conclusion.DIFFERENT, claim_of(look.problem)], object)
            return words[np.where(look.reject, 2, look.different)]

        return self._gather(conclusions)

    @property
    def pvalue(self) -> Any:
        """The repeated p-value: the least alpha at which this look would make the claim. It is at least 1e-9."""
        return self._gather(lambda look: look.pvalue)

    @cached_property
    def estimate(self) -> Any:
        """The value at which the combined score is 0. Unlike a pooled estimate, it allows for resized stages."""
        return self._gather(lambda look: look.estimate)

    def confidence_interval(self, level: float | None = None) -> Interval:
        """The repeated interval, by default at the `level` 1 - 2 alpha. It holds whenever the study stops."""
        alpha = self.stages[0].alpha if level is None else (1 - as_number("level", level, above=0, below=1)) / 2
        return Interval(*self._gather(lambda look: look.interval(alpha)))

    @property
    def conditional_errors(self) -> Any:
        """The levels at which the last stage alone must reject at the margin's `low` and `high` ends.

        They are None unless the last stage is the next.
        """
        if len(self.stages) != self._boundary.looks - 1:
            return None
        return _merged(self.stages[0], self._courses, lambda each: Interval(*special.ndtr(-each.latest.needed)))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Cautions to read before relying on the conclusion."""
        notes = []
        if np.any(self.look < len(self.stages)):
            notes.append("Data came in after the claim was made. They do not undo it, but report their look too.")
        for number, stage in enumerate(self.stages, 1):
            # What a stage says on its own power and verdict does not concern the study.
            on_data = in_words(stage._batch.cautions(lambda outcome: notes_of(outcome.data)), stage.labels)
            notes += [f"Stage {number}: {text}" for text in (*stage._general_notes, *on_data)]
        return tuple(notes)

    def by_look(self) -> dict[str, list[Any]]:
        """Columns with a row for each look at one data set, also for any after the claim."""
        if np.ndim(self.reject):
            raise InputError("The looks are listed for one data set. For a batch, use to_table().")
        return {name: [row[name] for row in self._history] for name in self._history[0]}

    def to_table(self) -> dict[str, list[Any]]:
        """Columns with a row for each data set, at the look where it stands."""
        low, high = self.confidence_interval()
        figures = {"look": self.look, "estimate": self.estimate, "low": low, "high": high, "pvalue": self.pvalue}
        figures |= {"reject": self.reject, "conclusion": np.asarray(self.conclusion).astype(str), "stop": self.stop}
        return labelled_table(self.stages[0]._origin, np.shape(self.reject), figures)

    def to_dict(self) -> dict[str, Any]:
        """Everything reported, with each stage's own result, in strict JSON types."""
        figures = {
            "estimate": self.estimate,
            "confidence_interval": self.confidence_interval(),
            "critical_values": self._boundary.critical_values(self.stages[0].alpha),
            "conditional_errors": self.conditional_errors,
            "by_look": None if np.ndim(self.reject) else self.by_look(),
        }
        return self._standing() | dict(plain(figures)) | {"stages": [each.to_dict() for each in self.stages]}

    @cached_property
    def _history(self) -> list[dict[str, Any]]:
        rows = []
        for number, stage in enumerate(self.stages, 1):
            look = self._courses[0].latest.earlier(number)
            low, high = look.interval(stage.alpha)
            figures = {"estimate": look.estimate, "low": low, "high": high, "score": look.statistic}
            figures |= {"pvalue": look.pvalue, "reject": look.reject}  # type: ignore[dict-item]
            own = {"look": number, "n": stage.n, "critical_value": look.critical_value}
            rows.append(own | {name: value.item() for name, value in figures.items()})
        return rows

    @property
    def _tests(self) -> Mapping[str, "StagedResult"]:
        return {"": self}

    def _gather(self, read: Callable[[Look], Any]) -> Any:
        return _merged(self.stages[0], self._courses, lambda course: read(course.standing))

    def _prospect(self, at: Any) -> Prospect:
        size = np.size(self.reject)
        laws = np.empty((len(self.stages), LAW_SIZE, size))
        needed = np.empty((2, size))
        for rows, look, _ in self._courses:
            sizes = map(_group_sizes, look.stages, self.stages)
            laws[..., rows] = [law(stage, own, at) for stage, own in zip(look.stages, sizes, strict=True)]
            needed[:, rows] = look.needed
        return prospect(self._courses[0].latest.problem, at, laws, needed, ~np.ravel(self.reject))


def _group_sizes(stage: Stage, result: Result) -> Sequence[Any]:
    n = optional(stage.problem.model, HasArms).group_sizes(stage.data) or stage.data.n
    if n is None:
        raise InputError("These data do not say how large their stage was, so the next one cannot be sized.")
    if isinstance(n, tuple):
        return n
    # A regression counts the rows of all its groups together.
    groups = len(result.groups or [None]) if stage.problem.model.layout.tables else 1
    return (n / groups,) * groups


def _merged(first: Result, courses: Sequence[_Course], read: Callable[[_Course], Any]) -> Any:
    return Batch(first._batch.shape, tuple(course.rows for course in courses), ()).merged([*map(read, courses)])


def staged_result(boundary: Boundary, results: Sequence[Result]) -> StagedResult:
    """From each stage's own result."""
    if len(results) > boundary.looks:
        raise InputError(
            f"The data have {len(results)} stages, but looks= plans {boundary.looks}. A look cannot be added once the "
            "study has begun, since alpha has been spent on the planned ones."
        )
    check_alike(results)
    courses = tuple(_courses(boundary, results))
    look = _merged(results[0], courses, lambda course: np.full(len(course.rows), course.standing.number))
    reject = _merged(results[0], courses, lambda course: course.standing.reject)
    return StagedResult(tuple(results), look, reject, boundary, courses)


def _courses(boundary: Boundary, results: Sequence[Result]) -> Iterator[_Course]:
    """A batch's data sets are held in several outcomes if their sizes differ, and may claim at different looks."""
    owners, places = np.zeros((2, len(results), results[0]._batch.size), np.intp)
    for stage, result in enumerate(results):
        for owner, rows in enumerate(result._batch.rows):
            owners[stage, rows] = owner
            places[stage, rows] = np.arange(len(rows))
    for rows in same_sizes(owners.T):
        stages = []
        for result, owner, own in zip(results, owners[:, rows[0]], places[:, rows], strict=True):
            outcome = result._batch.outcomes[owner]
            pivot = pivot_of(outcome) or outcome.problem.pivot(outcome.data)
            stages.append(Stage(outcome.problem, outcome.data, pivot).only(own))
        latest = Look.after(boundary, tuple(stages))
        claims = [latest.earlier(number).reject for number in range(1, latest.number)]
        standing = np.argmax([*claims, np.ones(len(rows), bool)], axis=0) + 1
        for number in np.unique(standing).tolist():
            some = np.flatnonzero(standing == number)
            yield _Course(rows[some], latest.only(some), latest.only(some).earlier(number))


@attrs.frozen(eq=False, slots=False, repr=False)
class StagedCompositeResult(_Staged):
    """The answer of an `all_of` in stages. It claims once every part has, and each part keeps a claim that it has made.

    Attributes
    ----------
    parts
        Each part's `StagedResult`, by name. ``result[name]`` gives one too.
    look
        The look at which the last part made its claim, or else the latest.
    reject
        Whether every part has made its claim.
    pvalue
        The largest of the parts' repeated p-values.
    """

    parts: dict[str, StagedResult]
    look: Any
    reject: Any
    pvalue: Any
    _boundary: Boundary
    _how: Callable[[], Provenance] | None = None

    @classmethod
    def of(cls, parts: dict[str, StagedResult], boundary: Boundary) -> "StagedCompositeResult":
        """From the result of each of the `parts`, which have one `boundary`."""
        if len({(np.shape(each.reject), len(each.stages)) for each in parts.values()}) > 1:
            raise InputError("The parts have different numbers of stages or of data sets.")
        joins = {"look": np.max, "reject": np.all, "pvalue": np.max}
        joined = [join([getattr(part, name) for part in parts.values()], axis=0) for name, join in joins.items()]  # type: ignore[operator]
        look, reject, pvalue = (each if each.ndim else each.item() for each in joined)
        return cls(parts, look, reject, pvalue, boundary)

    @property
    def conclusion(self) -> Any:
        """As for any `all_of`."""
        return joint_conclusion(self.reject, self.parts)

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions to read before relying on the conclusion."""
        return tuple(f"{name}: {note}" for name, part in self.parts.items() for note in part.notes)

    def __getitem__(self, name: str) -> StagedResult:
        check_choice("part", name, self.parts)
        return self.parts[name]

    def to_dict(self) -> dict[str, Any]:
        """Everything reported, with each part's result, in strict JSON types."""
        return self._standing() | {"parts": {name: part.to_dict() for name, part in self.parts.items()}}

    @property
    def _tests(self) -> Mapping[str, StagedResult]:
        return self.parts
