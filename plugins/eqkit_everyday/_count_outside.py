"""The test `count-outside`: the binomial test of how many differences lie outside the margin."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Protocol, cast

import attrs
import numpy as np
from scipy import special

from eqkit import InputError
from eqkit.interfaces import Approximation, Interval, Model, Outcome, Problem, Reduction, capability, lacks
from eqkit.numerics import Array, Index, Mask

# A difference of rounded readings may miss an end of the margin by this share of it, and still be on it.
_ROUNDING = 1e-9


@capability("differences to count")
class HasDifferences(Protocol):
    """Brings the test `count-outside`."""

    @property
    def content(self) -> float:
        """The share of the differences that must lie within the margin."""

    def linked_differences(self, data: Any, /) -> Array:
        """Each data set's differences, on the parameter's link scale."""

    def chance_outside(self, margin: Interval[float], at: float, /, **nuisance: Any) -> float:
        """The chance that one difference lies outside the margin, with a plan's true values."""


@attrs.frozen
class CountOutside:
    """Shows that few differences lie outside the margin, whatever their law. It is the binomial test of their count.

    A difference on an end of the margin counts as outside. The interval is a tolerance interval about the middle of the
    margin: with confidence 1 - alpha, it holds the model's `content` of all differences.
    """

    name: ClassVar[str] = "count-outside"
    uses_margin: ClassVar[bool] = True
    uses_approximation: ClassVar[bool] = False
    is_jagged: ClassVar[bool] = True

    def refusal(self, model: Model, approximation: Approximation | None) -> str | None:
        return lacks(model, HasDifferences)

    def evaluate(self, problem: Problem, data: Reduction) -> Outcome:
        model = cast(HasDifferences, problem.model)
        values = model.linked_differences(data)
        _require_enough(values.shape[1], model.content, problem.alpha)
        return _CountOutcome(problem, data, values, model.content)

    def exact_power(self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any]) -> float:
        model = cast(HasDifferences, problem.model)
        _require_enough(n[0], model.content, problem.alpha)
        allowed = _most_outside(n[0], model.content, problem.alpha)
        return float(_at_most(allowed, n[0], model.chance_outside(problem.margin, at, **nuisance)))


@attrs.frozen(eq=False, slots=False)
class _CountOutcome(Outcome):
    reported: ClassVar[Mapping[str, str]] = {"outside": "outside the margin", "most_outside": "most that may be"}
    interval_name: ClassVar[str] = "tolerance interval"

    values: Array
    content: float

    @cached_property
    def outside(self) -> Index:
        """The number of differences that lie outside the margin, or on one of its ends."""
        low, high = self._linked_margin
        slack = _ROUNDING * max(abs(end) for end in (low, high) if math.isfinite(end))
        return np.asarray(((self.values <= low + slack) | (self.values >= high - slack)).sum(axis=1))

    @property
    def most_outside(self) -> int:
        """The largest number of them with which the test still makes its claim."""
        return _most_outside(self._n, self.content, self.problem.alpha)

    @property
    def statistic(self) -> Array:
        return self.outside.astype(float)

    @cached_property
    def pvalue(self) -> Array:
        return _at_most(self.outside, self._n, 1 - self.content)

    @property
    def different(self) -> Mask:
        """More than the allowed share is shown to lie outside."""
        return _at_most(self._n - self.outside, self._n, self.content) < self.problem.alpha

    @property
    def level(self) -> float:
        return 1 - self.problem.alpha

    def interval(self, level: float) -> Interval[Array]:
        """It leaves out as many differences as the test allows, so it lies in the margin just when the test claims."""
        low, high = self._linked_margin
        left_out = _most_outside(self._n, self.content, 1 - level)
        unbounded = np.full(len(self.values), np.inf)

        def furthest_kept(distances: Array) -> Array:
            return np.sort(distances)[:, -1 - left_out] if left_out >= 0 else unbounded

        if math.isinf(low):
            ends = -unbounded, furthest_kept(self.values)
        elif math.isinf(high):
            ends = -furthest_kept(-self.values), unbounded
        else:
            middle = (low + high) / 2
            reach = furthest_kept(np.abs(self.values - middle))
            ends = middle - reach, middle + reach
        return Interval(*map(self.problem.model.parameter.unlink, ends))

    @property
    def _n(self) -> int:
        return int(self.values.shape[1])

    @property
    def _linked_margin(self) -> Interval[float]:
        parameter = self.problem.model.parameter
        return Interval(*parameter.link(np.clip(self.problem.margin, *parameter.bounds)).tolist())


def _at_most(count: Index | int, n: int, chance: float) -> Array:
    return np.where(count < n, special.betainc(np.maximum(n - count, 1), count + 1, 1 - chance), 1.0)


def _most_outside(n: int, content: float, alpha: float) -> int:
    """It is -1 where even a count of 0 would not do."""
    claims, fails = -1, n
    while fails - claims > 1:
        middle = (claims + fails) // 2
        if _at_most(middle, n, 1 - content) < alpha:
            claims = middle
        else:
            fails = middle
    return claims


def _require_enough(n: int, content: float, alpha: float) -> None:
    needed = math.floor(math.log(alpha) / math.log(content)) + 1
    if n < needed:
        raise InputError(
            f"Without a distribution it takes at least {needed} pairs to show that {100 * content:g}% of the "
            f"differences lie within a margin, and there are {n}. Take more, or if the differences are known to be "
            "normal, say normal=True. So few cannot show whether they are."
        )
