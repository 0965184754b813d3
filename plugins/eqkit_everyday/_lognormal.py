"""The model `lognormal-ratio`, for average bioequivalence."""

import math
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Layout, Parameter, Table, check_choice, check_flag, require
from eqkit.numerics import Array, Tails
from eqkit_everyday._difference import normal_samples, per_sample
from eqkit_everyday._student import StudentData, compare, differences, student_design, two_samples

Design: TypeAlias = Literal["parallel", "paired", "crossover"]

_TEST_NAMES, _REFERENCE_NAMES = {"test", "t"}, {"reference", "ref", "r"}


@attrs.frozen(eq=False)
class _LogData:
    """It is its own pivot."""

    logs: StudentData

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
        one, other = (differences(*map(_logs, columns)) for columns in _test_and_reference(first, second))
        # The period effect enters the two sequences with opposite signs, so their plain mean is free of it.
        contrast = two_samples(one, other._replace(origin=-other.origin, offset=-other.offset), equal_var=True)
        return _LogData(
            attrs.evolve(contrast, estimate=contrast.estimate / 2, standard_error=contrast.standard_error / 2)
        )

    def exact_pivot(self, data: _LogData) -> _LogData:
        return data

    def student_design(self, n: tuple[int, ...], *, cv: float | tuple[float, float]) -> tuple[float, float] | None:
        factor = {"parallel": 1.0, "paired": math.sqrt(2), "crossover": math.sqrt(0.5)}[self.design]
        return student_design(n, tuple(factor * sd for sd in _log_sds(cv, n)), equal_var=self.equal_var)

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
    return tuple(math.sqrt(math.log1p(each * each)) for each in per_sample("cv", cv, n))


def _logs(x: Array) -> Array:
    require(x > 0, "The lognormal model needs positive data, not their logs, but a value is zero or negative.")
    return np.log(x)


def _test_and_reference(*tables: Table) -> list[tuple[Array, Array]]:
    """Columns go by the names test and reference, else by the first sequence's labels, else by position."""
    if any(table.values.shape[2] != 2 for table in tables):
        raise InputError(
            "Each sequence of a crossover needs two columns, test and reference, and a row for each subject."
        )
    labelled = [table.columns for table in tables if table.columns]
    if len({frozenset(names) for names in labelled}) > 1 and not all(map(_reference_place_by_name, labelled)):
        raise InputError(f"The sequences have different columns: {labelled[0]} and {labelled[1]}.")
    pairs = []
    for table in tables:
        names = table.columns
        if names and any("period" in name.lower() for name in names):
            raise InputError(f"The columns must be test and reference, not periods, but they are {names}.")
        reference = (_reference_place_by_name(names) or names.index(labelled[0][1]) + 1) - 1 if names else 1
        pairs.append((table.values[:, :, 1 - reference], table.values[:, :, reference]))
    return pairs


def _reference_place_by_name(names: tuple[str, ...]) -> int:
    """Counted from 1; 0 if the names do not tell."""
    first, second = (name.strip().lower() for name in names)
    if first in _REFERENCE_NAMES or second in _TEST_NAMES:
        return 1
    return 2 if first in _TEST_NAMES or second in _REFERENCE_NAMES else 0
