"""The model `rank-shift`."""

import math
from collections.abc import Callable
from typing import ClassVar, Literal, Self, TypeAlias

import attrs
import numpy as np

from eqkit.interfaces import CheckedOptions, Layout, Outcome, Parameter, Pivot, check_choice, require
from eqkit.modelling import STATE_EQUAL_VAR, Cautious, per_sample
from eqkit.numerics import Array
from eqkit_ranks._placements import excess_variance
from eqkit_ranks._ranking import Sorted
from eqkit_ranks._shift_data import ShiftData

Shape: TypeAlias = Literal["normal", "logistic", "laplace", "uniform"]

# Each has mean 0 and standard deviation 1.
_NOISE: dict[str, Callable[["np.random.Generator", tuple[int, int]], Array]] = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "logistic": lambda rng, shape: rng.logistic(0, math.sqrt(3) / math.pi, shape),
    "laplace": lambda rng, shape: rng.laplace(0, math.sqrt(0.5), shape),
    "uniform": lambda rng, shape: rng.uniform(-math.sqrt(3), math.sqrt(3), shape),
}


@attrs.frozen(kw_only=True)
class RankShift(CheckedOptions):
    """The shift between two samples, by Wilcoxon's rank tests.

    It is the median of the differences between them. For one sample, which must be symmetric, it is the centre.

    The estimate is that of Hodges and Lehmann. The statistic is Mann and Whitney's U for two samples, and otherwise
    the sum of the positive ranks, both for a shift of 0. Small samples get the exact distribution, with or without
    ties. Large ones get its normal approximation, and the result says so.

    Parameters
    ----------
    equal_var
        True states that two independent samples have one shape and spread. Otherwise a claim also needs the variance of
        Brunner and Munzel (2000).
    paired
        The two samples hold the same subjects in the same order, and their differences are tested.
    """

    name: ClassVar[str] = "rank-shift"
    parameter: ClassVar[Parameter] = Parameter("shift", "difference", neutral=0.0, units="in data units")

    equal_var: bool | None = None
    paired: bool = False

    @property
    def layout(self) -> Layout:
        return Layout(samples=(2,), paired=True) if self.paired else Layout(samples=(1, 2), minimum_beside=1)

    @property
    def default_approximation(self) -> str | None:
        return None if self.equal_var or self.paired else "robust"

    def for_samples(self, count: int) -> Self:
        """One sample has one spread."""
        return attrs.evolve(self, equal_var=True) if count == 1 else self

    def assumed(self, outcome: Outcome) -> str:
        if not isinstance(outcome.data.n, tuple):
            return "a symmetric distribution"
        return "spreads that may differ" if outcome.problem.uses("robust") else "one shape and spread"

    def reduce(self, *samples: Array) -> ShiftData:
        for sample in samples:
            require(np.abs(sample) < 1e300, "Values of 1e300 and beyond are too large to subtract. Rescale the data.")
        return ShiftData((Sorted.of(*samples),) if self.paired else tuple(map(Sorted.of, samples)))

    def exact_pivot(self, data: ShiftData) -> ShiftData:
        return data

    def robust_pivot(self, data: ShiftData) -> Pivot:
        if len(data.samples) == 1:
            return data
        require(min(data.sizes) > 1, f"A sample of one value shows no spread. {STATE_EQUAL_VAR}")
        return Cautious(data, excess_variance(*(sample.values for sample in data.samples)))

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float | tuple[float, float],
        distribution: Shape = "normal",
    ) -> tuple[Array, ...]:
        """Draws samples of one shape, the first shifted by `at`.

        Parameters
        ----------
        sd
            The standard deviation: one number, or one for each sample. For pairs it is that of the differences.
        distribution
            The shape of the data. "logistic" and "laplace" have longer tails than "normal", and "uniform" has none.
        """
        sds = per_sample("sd", sd, n)
        check_choice("distribution", distribution, _NOISE)
        first, *others = (sd * _NOISE[distribution](rng, (size, count)) for sd, count in zip(sds, n, strict=True))
        return first + at, *([np.zeros_like(first)] if self.paired else others)
