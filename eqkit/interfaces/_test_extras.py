"""What a test and its outcome may offer beyond the basics."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from eqkit.interfaces._distributions import Pivot
from eqkit.interfaces._model import Reduction
from eqkit.interfaces._offers import capability
from eqkit.interfaces._parameter import Interval
from eqkit.interfaces._test import Problem
from eqkit.numerics import Mask


@capability("use without a margin")
class HasOptionalMargin(Protocol):
    @property
    def margin_is_optional(self) -> bool:
        """True for a test that uses a margin but also runs without one."""


@capability("check of its options")
class HasCheck(Protocol):
    def check(self, problem: Problem, /) -> None:
        """Raise an InputError for options that do not suit the model."""


@capability("null value")
class HasNull(Protocol):
    @property
    def null(self) -> float:
        """The value that a test without a margin is about, where that is not the parameter's neutral one."""


@capability("quick decision")
class HasQuickDecision(Protocol):
    def decide(self, problem: Problem, data: Reduction, /) -> Mask:
        """Give the same decisions as the outcome's `reject`, but more quickly, for a simulation."""


@capability("critical region")
class HasCriticalRegion(Protocol):
    @property
    def critical_region(self) -> Callable[..., Interval | tuple[Interval, ...] | None]:
        """``critical_region(problem, n, *, known...)`` gives where the statistic must lie, strictly, to reject.

        That is an `Interval`, or a tuple of them. None, or an InputError, means that it cannot tell without data.
        """


@capability("exact power")
class HasExactPower(Protocol):
    def exact_power(
        self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any], /
    ) -> float | None:
        """The probability of rejecting, or None where only simulation gives it."""


@capability("large-sample power")
class HasLargeSamplePower(Protocol):
    def large_sample_power(self, problem: Problem, at: float, error: float, /) -> float:
        """The power if the linked estimate were normal with this standard error."""


@capability("first guess at a sample size")
class HasSizeGuess(Protocol):
    def size_guess(
        self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any], power: float, /
    ) -> float | None:
        """Roughly the factor by which `n` must grow to reach `power`, or None. The search for a size starts there."""


@capability("account of where it has no power")
class HasUnreachable(Protocol):
    def unreachable(self, problem: Problem, at: float, /) -> str | None:
        """Why no sample size gives power at that true value, or None. By default: it is outside the margin."""


@capability("pivot")
class HasPivot(Protocol):
    """It gives the result a p-value function."""

    @property
    def pivot(self) -> Pivot:
        """The pivot from which an outcome got its p-value."""
