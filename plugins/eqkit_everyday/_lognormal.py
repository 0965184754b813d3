"""The model `lognormal-ratio`, for average bioequivalence."""

import math
import re
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Layout, Note, Parameter, Table, check_choice, check_flag, require
from eqkit.numerics import Array, Tails
from eqkit_everyday._difference import normal_samples, per_sample
from eqkit_everyday._student import StudentData, compare, differences, draw_comparison, student_design, two_samples

Design: TypeAlias = Literal["parallel", "paired", "crossover"]

_TEST_NAMES, _REFERENCE_NAMES = {"test", "t"}, {"reference", "ref", "r"}


@attrs.frozen(eq=False)
class _LogData:
    """It is its own pivot."""

    logs: StudentData
    caution: str = ""

    def notes(self) -> tuple[Note, ...]:
        return (Note(self.caution),) if self.caution else ()

    @property
    def n(self) -> int | tuple[int, ...] | None:
        return self.logs.n

    @property
    def estimate(self) -> Array:
        return np.exp(self.logs.estimate)

    @property
    def standard_error(self) -> Array:
        return self.estimate * self.logs.standard_error

    @property
    def statistic(self) -> Array:
        return self.logs.statistic

    def tails(self, value: Array) -> Tails:
        return self.logs.tails(np.log(value))


@attrs.frozen(kw_only=True)
class LognormalRatio:
    """The ratio of two geometric means, from data on their original scale.

    A 2x2 crossover takes a table for each sequence, with a test and a reference column.
    """

    name: ClassVar[str] = "lognormal-ratio"
    parameter: ClassVar[Parameter] = Parameter(
        "ratio of geometric means", "ratio", (0, math.inf), 1.0, "test / reference; 0.8 is 80%"
    )

    design: Design = "parallel"
    equal_var: bool = True

    def __attrs_post_init__(self) -> None:
        check_choice("design", self.design, get_args(Design))
        check_flag("equal_var", self.equal_var)
        if not self.equal_var and self.design != "parallel":
            raise InputError('equal_var=False applies only to design="parallel".')

    @cached_property
    def layout(self) -> Layout:
        return Layout(samples=(2,), paired=self.design == "paired", tables=(0, 1) if self.design == "crossover" else ())

    def reduce(self, first: Any, second: Any) -> _LogData:
        if self.design != "crossover":
            logs = (_logs(first), _logs(second))
            return _LogData(compare(logs, paired=self.design == "paired", equal_var=self.equal_var))
        references, caution = _reference_columns(first, second)
        one, other = (
            differences(_logs(table.values[:, :, 1 - reference]), _logs(table.values[:, :, reference]))
            for table, reference in zip((first, second), references, strict=True)
        )
        # The period effect enters the two sequences with opposite signs, so their plain mean is free of it.
        contrast = two_samples(one, other._replace(origin=-other.origin, offset=-other.offset), equal_var=True)
        halved = attrs.evolve(contrast, estimate=contrast.estimate / 2, standard_error=contrast.standard_error / 2)
        return _LogData(halved, caution)

    def exact_pivot(self, data: _LogData) -> _LogData:
        return data

    def student_design(self, n: tuple[int, ...], *, cv: float | tuple[float, float]) -> tuple[float, float] | None:
        return student_design(n, self._sds(cv, n), equal_var=self.equal_var)

    def _sds(self, cv: Any, n: tuple[int, ...]) -> tuple[float, ...]:
        """Of what each subject adds to the comparison: a log, a difference of two, or half of that."""
        factor = {"parallel": 1.0, "paired": math.sqrt(2), "crossover": math.sqrt(0.5)}[self.design]
        return tuple(factor * sd for sd in _log_sds(cv, n))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, cv: float | tuple[float, float]
    ) -> _LogData:
        return _LogData(draw_comparison(rng, n, size, math.log(at), self._sds(cv, n), equal_var=self.equal_var))

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, cv: float | tuple[float, float]
    ) -> tuple[Any, ...]:
        """`cv` is the total coefficient of variation for parallel groups, and that within a subject otherwise."""
        sds = _log_sds(cv, n)
        if self.design == "crossover":
            means = [math.log(at), 0.0]
            return tuple(Table(rng.lognormal(means, sd, (size, count, 2))) for count, sd in zip(n, sds, strict=True))
        sizes, sds = (n * 2, sds * 2) if self.design == "paired" else (n, sds)
        return tuple(np.exp(logs) for logs in normal_samples(rng, sizes, size, math.log(at), sds, paired=False))


def _log_sds(cv: Any, n: tuple[int, ...]) -> tuple[float, ...]:
    cvs = per_sample("cv", cv, n)
    if max(cvs) >= 10:
        raise InputError(f"cv is a fraction, not a percentage: write {max(cvs):g}% as {max(cvs) / 100:g}.")
    return tuple(math.sqrt(math.log1p(each * each)) for each in cvs)


def _logs(x: Array) -> Array:
    require(x > 0, "The lognormal model needs positive data, not their logs, but a value is zero or negative.")
    return np.log(x)


def _reference_columns(*tables: Table) -> tuple[list[int], str]:
    """Each table's reference column, and a caution if labels left that to their order."""
    if any(table.values.shape[2] != 2 for table in tables):
        raise InputError(
            "Each sequence of a crossover needs two columns, test and reference, and a row for each subject."
        )
    labelled = [table.columns for table in tables if table.columns]
    if any("period" in name.lower() for names in labelled for name in names):
        raise InputError(f"The columns must be test and reference, not periods, but they are {labelled[0]}.")
    told = [_reference_by_name(names) for names in labelled]
    if len(labelled) == 1 and told == [0]:
        raise InputError(f"One sequence has the columns {labelled[0]} and the other has no labels. Label both.")
    if None not in told:
        places = iter(told)
        return [next(places) or 0 if table.columns else 1 for table in tables], ""
    if len({frozenset(names) for names in labelled}) > 1:
        raise InputError(f"The sequences have different columns: {labelled[0]} and {labelled[1]}.")
    test, reference = labelled[0]
    caution = f"Column {test!r} was taken as the test and {reference!r} as the reference, by their order."
    return [table.columns.index(reference) if table.columns else 1 for table in tables], caution


def _reference_by_name(names: tuple[str, ...]) -> int | None:
    """From a word in either name, as in "AUC_ref"; None if they do not tell."""
    words = [set(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)) for name in names]
    first, second = ({word.lower() for word in own - other} for own, other in (words, words[::-1]))
    votes = {0} if first & _REFERENCE_NAMES or second & _TEST_NAMES else set()
    votes |= {1} if first & _TEST_NAMES or second & _REFERENCE_NAMES else set()
    return votes.pop() if len(votes) == 1 else None
