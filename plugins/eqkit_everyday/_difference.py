"""The model `normal-difference`."""

from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar

import attrs
import numpy as np

from eqkit import Summary
from eqkit.interfaces import CheckedOptions, Layout, Outcome, Parameter, Table
from eqkit.modelling import (
    CLUSTER,
    ClusteredData,
    CrossedDraws,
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


@cache
def normal_layout(paired: bool) -> Layout:
    if paired:
        return Layout(samples=(2,), paired=True)
    return Layout(samples=(1, 2), summaries=(Summary,), minimum_beside=1)


def normal_samples(
    rng: np.random.Generator, n: tuple[int, ...], size: int, mean: float, sds: tuple[float, ...], paired: bool
) -> tuple[Array, ...]:
    """Samples with this mean or difference of means. For pairs, the one sd is that of their differences."""
    samples = NormalGroups(n, sds[: len(n)]).sample(rng, size, mean)
    return (samples[0], np.zeros_like(samples[0])) if paired else samples


def compare(samples: tuple[Array | Summary, ...], *, paired: bool, equal_var: bool) -> StudentData:
    """A mean, a mean of differences or a difference of means."""
    if paired:
        within = differences(*map(np.asarray, samples))
        return StudentData.one_sample(within, if_constant="The differences within pairs are constant")
    if len(samples) == 1:
        return StudentData.one_sample(moments(samples[0]))
    return StudentData.two_samples(moments(samples[0]), moments(samples[1]), equal_var=equal_var)


@attrs.frozen(kw_only=True)
class NormalDifference(StudentModel, CheckedOptions):
    """A normal mean, or the difference of two, paired or not.

    Parameters
    ----------
    equal_var
        True states that two independent samples share a variance, which is then pooled. Otherwise the test is Welch's.
    paired
        The two samples hold the same subjects in the same order, and their differences are tested.
    """

    name: ClassVar[str] = "normal-difference"
    draws_summaries: ClassVar[bool] = True
    default_test: ClassVar[str] = "tost"
    parameter: ClassVar[Parameter] = Parameter("mean difference", "difference", neutral=0.0, units="in data units")

    equal_var: bool | None = None
    paired: bool = False

    @property
    def layout(self) -> Layout:
        return _layout(self.paired)

    def reduce(self, *samples: Any, cluster: tuple[Table | None, ...] = ()) -> StudentData | ClusteredData:
        if isinstance(samples[0], CrossedDraws):
            return CrossedDraws.student(samples[:1] if self.paired else samples, equal_var=bool(self.equal_var))
        plain = compare(samples, paired=self.paired, equal_var=bool(self.equal_var))
        if not cluster:
            return plain
        samples = (samples[0] - samples[1],) if self.paired else samples
        return ClusteredData.of_samples(samples, cluster, self.parameter, equal_var=bool(self.equal_var))

    def assumed(self, outcome: Outcome) -> str:
        return normal_in_words(outcome, "data", equal_var=self.equal_var)

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float | tuple[float, float],
        cluster_size: int | tuple[int, int] | None = None,
        icc: float | tuple[float, float, float] | None = None,
    ) -> tuple[Any, ...]:
        """The true mean, or difference of means, is `at`.

        Parameters
        ----------
        sd
            The true standard deviation: one number, or one for each sample. For pairs it is that of the differences.
        cluster_size
            The number of rows in each cluster. With it, n counts clusters, and `sd` is the total one. For two crossed
            factors, n counts the first's labels, and this is the pair of the second's labels and the rows in a cell.
        icc
            The share of the variance that lies between clusters. For crossed factors, there is one for each of them and
            one for their cells.
        """
        if CrossedDraws.are_planned(cluster_size):
            drawn = CrossedDraws.of_groups(
                rng, n, size, at, per_sample("sd", sd, n), cluster_size=cluster_size, icc=icc
            )
            return drawn * 2 if self.paired else drawn
        return normal_samples(rng, n, size, at, _groups(n, sd, cluster_size, icc).sds, self.paired)

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, **nuisance: Any
    ) -> StudentData | ClusteredData:
        if CrossedDraws.are_planned(nuisance.get("cluster_size")):
            return self.reduce(*self.sample(rng, n, size, at, **nuisance))
        return _groups(n, **nuisance).sample_reduction(rng, size, at, equal_var=bool(self.equal_var))

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        return CrossedDraws.ROW_COST if CrossedDraws.are_planned(nuisance.get("cluster_size")) else 0.0

    def student_design(self, n: tuple[int, ...], *, sd: Any, **clusters: Any) -> tuple[float, float] | None:
        if CrossedDraws.are_planned(clusters.get("cluster_size")):
            return None
        return _groups(n, sd, **clusters).student_design(equal_var=bool(self.equal_var))

    def student_mixture(self, n: tuple[int, ...], **nuisance: Any) -> StudentMixture | None:
        if CrossedDraws.are_planned(nuisance.get("cluster_size")):
            return None
        return _groups(n, **nuisance).student_mixture(equal_var=bool(self.equal_var))


@cache
def _layout(paired: bool) -> Layout:
    return attrs.evolve(normal_layout(paired), columns=(CLUSTER,))


def _groups(n: tuple[int, ...], sd: object, cluster_size: object = None, icc: object = None) -> NormalGroups:
    """Equal clusters are tested by their means."""
    scale = cluster_mean_scale(cluster_size, icc)
    return NormalGroups(n, tuple(scale * each for each in per_sample("sd", sd, n)))
