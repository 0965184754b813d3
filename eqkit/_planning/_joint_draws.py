"""Draws for tests whose data depend on each other, since they are about the same subjects.

Arms are independent of each other, so each is drawn in turn, for all the tests that use it. Tests of one endpoint have
a correlation of 1 there, which gives them the same data.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._data._censored import Censored
from eqkit._errors import InputError
from eqkit._planning._dependence import subjects_of
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import HasReductionSampler, HasStudent, ModelTraits, Reduction, Table, offers, optional
from eqkit.modelling import LinkedStudentData, Moments, NormalGroups, StudentData
from eqkit.modelling._design import BaselineCovariates
from eqkit.numerics import Array, Index


class _TTest(NamedTuple):
    """The normal samples behind a t statistic, and whether it pools their variances."""

    groups: NormalGroups
    pools: bool


def are_t_tests(drawn_from: Sequence[Scenario]) -> bool:
    """Whether the mean and the variance of each arm are all that the tests see."""
    tests = [_t_test(each) for each in drawn_from]
    return all(tests) and all(type(_specimen(each)) in (StudentData, LinkedStudentData) for each in drawn_from)


def correlated_summaries(
    drawn_from: Sequence[Scenario], correlation: Array, rng: np.random.Generator, size: int
) -> Iterator[Reduction]:
    """In each arm the means are jointly normal, and the sums of squares are the diagonal of a Wishart matrix."""
    tests = list(filter(None, map(_t_test, drawn_from)))
    moments: dict[tuple[int, int], Moments] = {}
    for samples, root in _arm_by_arm(drawn_from, correlation):
        count = drawn_from[samples[0].test].n[samples[0].place]
        scales, scores = _scales_and_scores(root, count - 1, rng, size)
        for (test, place), scale, score in zip(samples, scales, scores, strict=True):
            scenario, sd = drawn_from[test], tests[test].groups.sds[place]
            mean = scenario.model.parameter.link(np.array([scenario.at])) if place == 0 else np.zeros(1)
            moments[test, place] = Moments(count, mean, sd / math.sqrt(count) * score, sd * scale)

    for test, scenario in enumerate(drawn_from):
        if len(scenario.n) == 1:
            student = StudentData.one_sample(moments[test, 0])
        else:
            student = StudentData.two_samples(moments[test, 0], moments[test, 1], equal_var=tests[test].pools)
        specimen = _specimen(scenario)
        yield student if isinstance(specimen, StudentData) else attrs.evolve(specimen, linked=student)


def correlated_samples(
    drawn_from: Sequence[Scenario], correlation: Array, rng: np.random.Generator, size: int
) -> list[tuple[Any, ...]]:
    """A Gaussian copula: each test's own draws, put in the order of correlated normal scores."""
    drawn = [list(each.draw(rng, size)) for each in drawn_from]
    for samples, root in _arm_by_arm(drawn_from, correlation):
        if len(samples) == 1:
            continue
        arms = [_Arm(drawn_from[test], drawn[test], place) for test, place in samples]
        keys = [arm.keys() for arm in arms]
        if len({key.shape for key in keys}) > 1:
            raise InputError("correlation needs parts whose samples have the same rows, one for each subject.")
        scores = np.tensordot(root, rng.standard_normal((len(root), *keys[0].shape)), axes=1)
        for arm, key, score in zip(arms, keys, scores, strict=True):
            arm.reorder(_matched(key, score, keeps_places=not arm.has_like_subjects))
    return list(map(tuple, drawn))


class _Sample(NamedTuple):
    """The sample at this `place` among those of a `test`."""

    test: int
    place: int


def _arm_by_arm(drawn_from: Sequence[Scenario], correlation: Array) -> Iterator[tuple[list[_Sample], Array]]:
    """The samples that are taken from one set of subjects, and the root of their correlation matrix."""
    by_arm: dict[tuple[int, int], list[_Sample]] = {}
    for test, arms in enumerate(subjects_of(drawn_from)):
        for place, arm in enumerate(arms):
            # Samples that differ in size have been found to be independent.
            by_arm.setdefault((arm, drawn_from[test].n[place]), []).append(_Sample(test, place))
    for samples in by_arm.values():
        tests = [sample.test for sample in samples]
        yield samples, _root(correlation[np.ix_(tests, tests)])


def _root(correlation: Array) -> Array:
    """The symmetric square root. It is unique, while the eigenvectors of equal eigenvalues depend on the processor."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    # Rounding leaves a zero eigenvalue near 1e-16, whose root would not be negligible.
    roots = np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0.0))
    return np.asarray((vectors * roots) @ vectors.T)


def _t_test(scenario: Scenario) -> _TTest | None:
    student, n = optional(scenario.model, HasStudent), scenario.n
    if design := student.student_design(n, **scenario.nuisance):
        error, df = design
        if len(n) > 2 or df != sum(n) - len(n):
            return None
        sd = error / math.sqrt(sum(1 / count for count in n))
        return _TTest(NormalGroups(n, (sd,) * len(n)), pools=True)
    mixture = student.student_mixture(n, **scenario.nuisance)
    return None if mixture is None or mixture.groups is None else _TTest(mixture.groups, pools=False)


def _specimen(scenario: Scenario) -> Any:
    """One reduction, to show their form."""
    if not offers(scenario.model, HasReductionSampler):
        return None
    return scenario.draw_reduction(np.random.default_rng(0), 1)


def _scales_and_scores(root: Array, df: int, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """With a row for each sample: its estimated spread over the true one, and the error of its mean as a score."""
    # Bartlett's (1933) decomposition, which has fewer columns than rows where the df are few.
    diagonal = np.arange(min(len(root), df))
    triangle = np.zeros((len(root), len(diagonal), size))
    rows, columns = np.tril_indices(len(root), -1, len(diagonal))
    triangle[rows, columns] = rng.standard_normal((len(rows), size))
    triangle[diagonal, diagonal] = np.sqrt(rng.chisquare(df - diagonal[:, None], (len(diagonal), size)))
    factor = np.tensordot(root, triangle, axes=1)
    scales = np.sqrt(np.einsum("ijk,ijk->ik", factor, factor) / df)
    return scales, root @ rng.standard_normal((len(root), size))


class _Arm(NamedTuple):
    """The subjects at one `place` of a scenario's n, within the `samples` that it has drawn."""

    scenario: Scenario
    samples: list[Any]
    place: int

    @property
    def is_stacked(self) -> bool:
        """Whether both arms stand in one column of responses, beside a table that says which is which."""
        first, last = self.samples[0], self.samples[-1]
        return len(self.scenario.n) == 2 and isinstance(last, Table) and not isinstance(first, Table)

    @property
    def has_like_subjects(self) -> bool:
        """Whether all have one distribution. With covariates, strata or periods, each row may have its own."""
        scenario = self.scenario
        if scenario.model.layout.tables and not self.is_stacked:
            return False
        # A value for each arm leaves its subjects alike, but with a further column it may be one for each label.
        shapes = [()] if scenario.shape.columns else [(), (len(scenario.n),)]
        design = scenario.nuisance.get("covariates")
        others = [value for name, value in scenario.nuisance.items() if name != "covariates"]
        has_design = not (design is None or isinstance(design, BaselineCovariates))
        return not has_design and all(not isinstance(value, dict) and np.shape(value) in shapes for value in others)

    def keys(self) -> Array:
        """What is correlated: an observation, the difference of a pair, or the mean of a cluster or a table's row."""
        model = self.scenario.model
        values: Array = self._by_subject(_values(self.samples[self._places[0]]))
        if model.layout.paired and len(self.samples) == 2 and not model.layout.tables:
            second = _values(self.samples[1])
            return values / second if model.layout.takes_logs else values - second
        if values.ndim == 2 or (ModelTraits.of(model).has_independent_cells and not self.is_stacked):
            return values
        return np.asarray(values.mean(axis=2))

    def reorder(self, order: Index) -> None:
        """Move the subjects, in place, to where `order` has their flat places."""

        def moved(values: Any) -> Any:
            result = np.array(values)
            subjects = self._by_subject(values)
            self._by_subject(result)[...] = subjects.reshape(order.size, *subjects.shape[order.ndim :])[order]
            return result

        for place in self._places:
            sample = self.samples[place]
            if isinstance(sample, Censored):
                sample = Censored(moved(sample.values), right=moved(sample.right), left=moved(sample.left))
            elif isinstance(sample, Table):
                sample = attrs.evolve(sample, values=moved(sample.values))
            else:
                sample = moved(sample)
            self.samples[place] = sample

    @property
    def _places(self) -> Sequence[int]:
        """Those of the samples that hold its observations."""
        if self.is_stacked:
            return [0]
        return range(len(self.samples)) if self.scenario.model.layout.paired else [self.place]

    def _by_subject(self, values: Any) -> Any:
        """A view of its own rows, with a further axis where a subject or a cluster has several."""
        n = self.scenario.n
        is_whole = self.is_stacked or len(n) == 1
        members = values.shape[1] // (sum(n) if is_whole else n[self.place])
        start = members * sum(n[: self.place]) if is_whole else 0
        rows = values[:, start : start + members * n[self.place]]
        return rows.reshape(len(rows), n[self.place], members, *rows.shape[2:]) if members > 1 else rows


def _values(sample: Any) -> Array:
    return np.asarray(sample.values if isinstance(sample, Table | Censored) else sample, float)


def _matched(keys: Array, scores: Array, *, keeps_places: bool) -> Index:
    """For each entry, the flat place of the key whose rank is that of its score.

    With `keeps_places`, ranks are taken across the data sets alone, so that no subject moves to another row.
    """
    width = keys[0].size if keeps_places else 1
    ranked = keys.reshape(-1, width).argsort(axis=0, kind="stable")
    order = np.empty(ranked.shape, np.intp)
    np.put_along_axis(order, scores.reshape(-1, width).argsort(axis=0), ranked * width + np.arange(width), axis=0)
    return order.reshape(keys.shape)
