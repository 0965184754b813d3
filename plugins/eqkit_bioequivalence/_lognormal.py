"""The model `lognormal-ratio`, for average bioequivalence."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Layout, Note, Outcome, Parameter, Table, check_choice, check_flag
from eqkit.modelling import (
    CLUSTER,
    ClusteredData,
    CrossedDraws,
    LinkedStudentData,
    NormalGroups,
    StudentData,
    StudentMixture,
    StudentModel,
    cluster_mean_scale,
    differences,
    moments,
    normal_in_words,
    per_sample,
)
from eqkit.numerics import Array
from eqkit_bioequivalence._conventions import FEW_VALUES, rounding_notes, size_notes, takes_few_values
from eqkit_bioequivalence._design import complete_design
from eqkit_bioequivalence._reduction import RATIO, checked_study
from eqkit_bioequivalence._study import require_positive
from eqkit_bioequivalence._variation import cv_doubts, log_sd
from eqkit_bioequivalence._wide import reference_columns

Design: TypeAlias = Literal["parallel", "paired", "crossover"]

_MOST_ENDPOINTS = 64


@attrs.frozen(eq=False)
class _NotedData(LinkedStudentData):
    """With what had to be assumed about the columns, and the values where few data sets hold them."""

    values: tuple[Array, ...]
    caution: str = ""
    is_doubtful: bool = False

    def notes(self) -> Iterator[Note]:
        if self.caution and not self.is_doubtful:
            yield Note(self.caution)
        if self.values:
            yield Note(FEW_VALUES, takes_few_values(self.values))

    def doubts(self) -> tuple[Note, ...]:
        return (Note(self.caution),) if self.is_doubtful else ()


def _kept(*samples: Array) -> tuple[Array, ...]:
    """A study has a few endpoints. A large batch is not worth copying for the sake of a note."""
    return tuple(each.copy() for each in samples if len(each) <= _MOST_ENDPOINTS)


_BY_ORDER = attrs.evolve(RATIO, units="first / second; 0.8 is 80%")


@cache
def _layout(design: Design) -> Layout:
    return Layout(
        samples=(2,),
        paired=design == "paired",
        tables=(0, 1) if design == "crossover" else (),
        minimum_beside=None if design == "paired" else 1,
        takes_logs=True,
        columns=() if design == "crossover" else (CLUSTER,),
    )


@attrs.frozen(kw_only=True)
class LognormalRatio(StudentModel):
    """The ratio of two geometric means, from data on their original scale.

    A 2x2 crossover takes a table for each sequence, with a test and a reference column. For a row for each subject
    and period, or any other crossover, use the model `crossover`.

    Parameters
    ----------
    design : {"parallel", "paired", "crossover"}
        Independent groups, pairs, or the two sequences of a 2x2 crossover.
    equal_var : bool, optional
        True states that parallel groups share a variance, which is then pooled. Otherwise the test is Welch's.
    """

    name: ClassVar[str] = "lognormal-ratio"
    draws_summaries: ClassVar[bool] = True
    default_test: ClassVar[str] = "tost"
    has_independent_cells: ClassVar[bool] = True

    design: Design = "parallel"
    equal_var: bool | None = None

    def __attrs_post_init__(self) -> None:
        check_choice("design", self.design, get_args(Design))
        if self.equal_var is not None:
            check_flag("equal_var", self.equal_var)
        if self.equal_var is False and self.design != "parallel":
            raise InputError('equal_var=False applies only to design="parallel".')

    @property
    def parameter(self) -> Parameter:
        return RATIO if self.design == "crossover" else _BY_ORDER

    @property
    def layout(self) -> Layout:
        return _layout(self.design)

    @property
    def counted_as(self) -> str:
        return {"parallel": "a group", "paired": "pairs", "crossover": "a sequence"}[self.design]

    @property
    def _pools(self) -> bool:
        """The sequences of a crossover are randomised, and each subject has both products, so they share a spread."""
        return bool(self.equal_var) or self.design != "parallel"

    def assumed(self, outcome: Outcome) -> str:
        return normal_in_words(outcome, "logs", equal_var=self._pools)

    def truth_doubts(self, at: float, nuisance: Mapping[str, Any]) -> Iterator[str]:
        return cv_doubts(nuisance.get("cv", ()))

    def reduce(self, first: Any, second: Any, *, cluster: tuple[Table, ...] = ()) -> LinkedStudentData:
        if isinstance(first, CrossedDraws):
            groups = [first] if self.design == "paired" else [first, second]
            return LinkedStudentData(CrossedDraws.student(groups, equal_var=self._pools), RATIO)
        if cluster:
            self.reduce(first, second)  # It refuses what no model can take.
            logs = [np.log(first), np.log(second)]
            logs = [logs[0] - logs[1]] if self.design == "paired" else logs
            return ClusteredData.of_samples(logs, cluster, RATIO, equal_var=self._pools)
        if self.design == "paired":
            within = differences(require_positive(first), require_positive(second), log=True)
            linked = StudentData.one_sample(within, if_constant="The ratios within pairs are constant")
            return _NotedData(linked, RATIO, _kept(first, second))
        if self.design == "parallel":
            spreads = [moments(np.log(sample)) for sample in (require_positive(first), require_positive(second))]
            return _NotedData(StudentData.two_samples(*spreads, equal_var=self._pools), RATIO, _kept(first, second))
        references, caution, is_doubtful = reference_columns(first, second)
        # Which sequence had the test first does not matter: the other choice only turns the period effect round.
        values = [
            require_positive(first.values)[:, :, [1 - references[0], references[0]]],
            require_positive(second.values)[:, :, [references[1], 1 - references[1]]],
        ]
        n = tuple(each.shape[1] for each in values)
        study = checked_study(complete_design(("TR", "RT"), n), values)
        return _NotedData(StudentData(n, *study.least_squares), RATIO, _kept(*values), caution, is_doubtful)

    def outcome_notes(self, outcome: Outcome) -> Iterator[Note]:
        return rounding_notes(outcome)

    def plan_notes(self, n: tuple[int, ...]) -> Iterator[str]:
        return size_notes(n, is_parallel=self.design == "parallel")

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        return CrossedDraws.ROW_COST if CrossedDraws.are_planned(nuisance.get("cluster_size")) else 0.0

    def student_design(self, n: tuple[int, ...], *, cv: Any, **clusters: Any) -> tuple[float, float] | None:
        if CrossedDraws.are_planned(clusters.get("cluster_size")):
            return None
        return self._groups(n, cv=cv, **clusters).student_design(equal_var=self._pools)

    def student_mixture(self, n: tuple[int, ...], **nuisance: Any) -> StudentMixture | None:
        if CrossedDraws.are_planned(nuisance.get("cluster_size")):
            return None
        return self._groups(n, **nuisance).student_mixture(equal_var=self._pools)

    def _groups(self, n: tuple[int, ...], **nuisance: Any) -> NormalGroups:
        """Of what each subject adds to the comparison: a log, a difference of two, or half of that."""
        factor = {"parallel": 1.0, "paired": math.sqrt(2), "crossover": math.sqrt(0.5)}[self.design]
        return NormalGroups(n, tuple(factor * sd for sd in self._log_sds(n, **nuisance)))

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, **nuisance: Any
    ) -> LinkedStudentData:
        if CrossedDraws.are_planned(nuisance.get("cluster_size")):
            return self.reduce(*self.sample(rng, n, size, at, **nuisance))
        return LinkedStudentData(
            self._groups(n, **nuisance).sample_reduction(rng, size, math.log(at), equal_var=self._pools), RATIO
        )

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        cv: float | tuple[float, float],
        cluster_size: int | tuple[int, int] | None = None,
        icc: float | tuple[float, float, float] | None = None,
    ) -> tuple[Any, ...]:
        """The true ratio `at` is a fraction, such as 0.95.

        Parameters
        ----------
        cv
            The coefficient of variation, as a fraction: the total one for parallel groups, and otherwise that within a
            subject. Give one number, or one for each group or sequence.
        cluster_size
            The number of subjects in each cluster. With it, n counts clusters. Crossed factors are planned as for
            `normal-difference`.
        icc
            The share of the variance of the logs, or for pairs of their differences, that lies between clusters.
        """
        if CrossedDraws.are_planned(cluster_size) and self.design != "crossover":
            sds = self._groups(n, cv=cv).sds
            drawn = CrossedDraws.of_groups(rng, n, size, math.log(at), sds, cluster_size=cluster_size, icc=icc)
            return drawn * 2 if self.design == "paired" else drawn
        sds = self._log_sds(n, cv, cluster_size, icc)
        if self.design == "crossover":
            means = np.array([math.log(at), 0.0])
            first, second = (sd * rng.standard_normal((size, count, 2)) for count, sd in zip(n, sds, strict=True))
            return Table(np.exp(means + first)), Table(np.exp(means + second))
        sizes, sds = (n * 2, sds * 2) if self.design == "paired" else (n, sds)
        return tuple(np.exp(logs) for logs in NormalGroups(sizes, sds).sample(rng, size, math.log(at)))

    def _log_sds(
        self, n: tuple[int, ...], cv: Any, cluster_size: object = None, icc: object = None
    ) -> tuple[float, ...]:
        """Equal clusters are tested by their means."""
        scale = cluster_mean_scale(cluster_size, icc)
        if cluster_size is not None and self.design == "crossover":
            raise InputError('cluster_size= does not apply to design="crossover".')
        return tuple(scale * log_sd(each) for each in per_sample("cv", cv, n))
