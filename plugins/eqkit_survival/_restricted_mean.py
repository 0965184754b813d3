"""The model `restricted-mean`."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit import Censored, InputError
from eqkit.interfaces import Fitted, Layout, Note, Outcome, Parameter, as_number, require
from eqkit.modelling import StudentData, per_sample
from eqkit.modelling.regression import EVENT, Plan, tied_at_the_end
from eqkit.numerics import Array, Tails, find_root
from eqkit_survival._curves import Curve, events_of

# Greenwood's variance is too small just where a sample missed the rare lifetimes far from its mean. So each one-sided
# test allows for this share of one more subject in each group, at whichever end of time speaks against its claim.
# That is much as Agresti and Caffo (2000) do for proportions. Without it, the level passed 10% at 15 a group.
_UNSEEN = 0.9


@attrs.frozen(eq=False)
class Areas:
    """The two groups' `curves`, and their `areas` up to the end with Greenwood's `variances`. It is its own pivot."""

    n: tuple[int, ...]
    curves: tuple[Curve, ...]
    areas: tuple[Array, ...]
    variances: tuple[Array, ...]
    until: float
    suspicions: tuple[Note, ...]

    stand_in: ClassVar[str] = "greenwood"

    @property
    def estimate(self) -> Array:
        return self.areas[0] - self.areas[1]

    @property
    def standard_error(self) -> Array:
        return (self._student(0, self.until).standard_error + self._student(self.until, 0).standard_error) / 2

    @property
    def statistic(self) -> Array:
        return self.estimate / self.standard_error

    def tails(self, value: Array) -> Tails:
        above = self._student(0, self.until).tails(value)
        below = self._student(self.until, 0).tails(value)
        return Tails(*np.where(self.estimate > value, above, below))

    def _student(self, *unseen: float) -> StudentData:
        """Welch's statistic, if each group had missed a lifetime of this length."""
        first, second = (
            variance + _UNSEEN * (time - area) ** 2 / (n * (n + 1))
            for variance, time, area, n in zip(self.variances, unseen, self.areas, self.n, strict=True)
        )
        # Groups that lie wholly at opposite ends leave one side without any doubt.
        variance = np.maximum(first + second, (1e-12 * self.until) ** 2)
        df = 1 / np.maximum(
            (first / variance) ** 2 / (self.n[0] - 1) + (second / variance) ** 2 / (self.n[1] - 1), 1e-12
        )
        return StudentData(self.n, self.estimate, np.sqrt(variance), df)

    def doubts(self) -> tuple[Note, ...]:
        return self.suspicions

    def fitted_model(self) -> Fitted:
        return Fitted({"difference": self.estimate, "first mean": self.areas[0], "second mean": self.areas[1]})

    def draw(self, axes: Any, names: Sequence[str], outcome: Outcome) -> None:
        for curve, name in zip(self.curves, names, strict=False):
            curve.draw(axes, name)
        axes.axvline(self.until, color="0.4", linestyle=":", label=f"until {self.until:g}")


@attrs.frozen(kw_only=True)
class RestrictedMean:
    """The difference of two groups' mean lifetimes up to a fixed time. It needs no proportional hazards.

    Each mean is the area under the group's Kaplan-Meier curve. With `data=`, `event` is 1 where the end was seen.

    Parameters
    ----------
    until
        The time up to which life is counted. Choose it before you see the data.
    """

    name: ClassVar[str] = "restricted-mean"
    layout: ClassVar[Layout] = Layout(samples=(2,), columns=(EVENT,))
    default_test: ClassVar[str] = "tost"

    until: float

    def __attrs_post_init__(self) -> None:
        as_number("until", self.until, above=0)

    @property
    def parameter(self) -> Parameter:
        name = f"difference of the mean lifetimes until {self.until:g}"
        return Parameter(name, "difference", neutral=0.0, units="first - second, in units of time")

    def assumed(self, outcome: Outcome) -> str:
        return "censoring that says nothing about a lifetime"

    def reduce(self, *samples: Array, event: Sequence[Array | None] = (None, None)) -> Areas:
        curves = tuple(Curve.of(times, events_of(times, codes)) for times, codes in zip(samples, event, strict=True))
        for place, curve in enumerate(curves):
            require(
                (curve.times[:, -1] >= self.until) | curve.ended[:, -1],
                f"until={self.until:g} lies past the follow-up of sample {place + 1}, where its curve is unknown. "
                "Choose an earlier end.",
                sample=place,
            )
        areas, variances = zip(*map(self._area, curves), strict=True)
        n = tuple(times.shape[1] for times in samples)
        doubts = (tied_at_the_end(np.hstack(samples)),) if all(codes is None for codes in event) else ()
        return Areas(n, curves, areas, variances, self.until, doubts)

    def _area(self, curve: Curve) -> tuple[Array, Array]:
        """The area up to the end, and its variance (Greenwood 1926)."""
        starts = np.minimum(curve.times, self.until)
        strips = curve.survival * np.diff(starts, axis=1, append=self.until)
        beyond = strips[:, ::-1].cumsum(axis=1)[:, ::-1]
        area = starts[:, 0] + beyond[:, 0]
        at_risk = curve.at_risk
        variance = (curve.ended * beyond**2 / (at_risk * np.maximum(at_risk - 1, 1))).sum(axis=1)
        return area, variance

    def approximate_pivot(self, data: Areas) -> Areas:
        return data

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        baseline: float,
        shape: float | tuple[float, float] = 1.0,
        follow_up: float | None = None,
        dropout: float | None = None,
    ) -> tuple[Censored, ...]:
        """The lifetimes are Weibull.

        Parameters
        ----------
        baseline
            The second group's true mean lifetime up to the end.
        shape
            The Weibull shape, or one for each group. At 1 the hazard is constant.
        follow_up
            The time at which a lifetime that has not ended is censored. It cannot come before the end.
        dropout
            The rate, for each unit of time, at which subjects are lost and so censored earlier.
        """
        if follow_up is not None and as_number("follow_up", follow_up, finite=False) < self.until:
            raise InputError(f"follow_up must reach until={self.until:g}, or the curves are unknown there.")
        means = (as_number("baseline", baseline) + at, baseline)
        samples = []
        for count, mean, own in zip(n, means, per_sample("shape", shape, n), strict=True):
            times = self._scale(mean, own) * rng.weibull(own, (size, count))
            limits = Plan.of(None, -1, (count,)).ceilings(rng, times.shape, follow_up, dropout)
            samples.append(Censored(np.minimum(times, limits), right=times > limits))
        return tuple(samples)

    def _scale(self, mean: float, shape: float) -> float:
        """That of the Weibull distribution with this restricted mean."""
        if not 0 < mean < self.until:
            raise InputError(f"Each group's true mean must lie between 0 and until={self.until:g}, not {mean:g}.")

        def excess(_: None, log_scale: Array) -> Array:
            share = special.gammainc(1 / shape, np.exp(shape * (math.log(self.until) - log_scale)))
            return np.asarray(log_scale + math.lgamma(1 + 1 / shape) + np.log(share) - math.log(mean))

        return math.exp(find_root(excess, None, np.array([math.log(mean)]), 1.0)[0])
