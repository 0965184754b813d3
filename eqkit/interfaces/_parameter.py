"""The parameter of interest, and the conventions for a margin on it."""

import math
import typing
from collections.abc import Sized
from numbers import Real
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple

import attrs
import numpy as np
from scipy import special

from eqkit._errors import InputError
from eqkit.interfaces._checks import as_number
from eqkit.numerics import Array

if TYPE_CHECKING:
    # Only typing_extensions lets a type variable have a default before Python 3.13.
    from typing_extensions import TypeVar

    End = TypeVar("End", default=Any, covariant=True)
else:
    End = typing.TypeVar("End", covariant=True)

_NOT_IN_ORDER = (str, bytes, dict, set, frozenset)


class Interval(NamedTuple, Generic[End]):
    """Two ends: floats for one data set, arrays for a batch.

    Attributes
    ----------
    low
        The lower end.
    high
        The upper end.
    """

    low: End
    high: End


@attrs.frozen
class Parameter:
    """What a model makes claims about.

    Attributes
    ----------
    name
        Its name, in words that read well after "the", such as "shape" or "ratio of means".
    kind
        Says what one number m means as a margin: (-m, m) for a "difference" or an "association", such as a
        correlation, and the radius for a "distance". For any other kind it is refused.
    bounds
        The open interval of possible values, such as ``(0, math.inf)`` for a positive parameter.
    neutral
        The value that means "no effect", if there is one.
    units
        Its units, in words that read well in brackets, such as "in data units".
    """

    name: str
    kind: Literal["difference", "association", "distance", "ratio", "other"] = "other"
    bounds: tuple[float, float] = (-math.inf, math.inf)
    neutral: float | None = None
    units: str = ""

    def __attrs_post_init__(self) -> None:
        if not (
            isinstance(self.bounds, Sized)
            and len(self.bounds) == 2
            and all(isinstance(end, Real) for end in self.bounds)
        ):
            raise InputError(f"A Parameter's bounds must be two numbers, such as (0, math.inf), not {self.bounds!r}.")
        if self.bounds[0] >= self.bounds[1]:
            raise InputError(f"A Parameter's bounds must be (low, high), but they are {self.bounds}.")

    def __str__(self) -> str:
        return f"{self.name} ({self.units})" if self.units else self.name

    def link(self, value: Array) -> Array:
        """Map values onto the whole real line, increasingly: by the identity, a log or a logit."""
        low, high = self.bounds
        if low == -math.inf and high == math.inf:
            return value
        with np.errstate(divide="ignore"):
            if high == math.inf:
                return np.log(value - low)
            return -np.log(high - value) if low == -math.inf else np.log(value - low) - np.log(high - value)

    def unlink(self, linked: Array) -> Array:
        """The inverse of `link`."""
        low, high = self.bounds
        value = linked
        with np.errstate(over="ignore"):
            if low > -math.inf:
                value = low + ((high - low) * special.expit(linked) if high < math.inf else np.exp(linked))
            elif high < math.inf:
                value = high - np.exp(-linked)
        return value

    def link_slope(self, value: Array) -> Array:
        """The derivative of `link`."""
        low, high = self.bounds
        if low == -math.inf and high == math.inf:
            return np.ones_like(value)
        with np.errstate(divide="ignore"):
            return 1 / (value - low) + 1 / (high - value)

    def log_stretch(self, linked: Array) -> Array:
        """The log of the derivative of `unlink`."""
        low, high = self.bounds
        if low > -math.inf and high < math.inf:
            return np.asarray(math.log(high - low) + special.log_expit(linked) + special.log_expit(-linked))
        return linked if low > -math.inf else -linked if high < math.inf else np.zeros_like(linked)

    def limits(self, margin: Interval) -> tuple[bool, bool]:
        """Whether each end of a margin excludes anything. A test with one such end is one-sided."""
        return margin.low > self.bounds[0], margin.high < self.bounds[1]

    def check(self, name: str, value: object) -> float:
        """An option that must be a possible value of the parameter."""
        low, high = (bound if math.isfinite(bound) else None for bound in self.bounds)
        return as_number(f"{name}, a value of the {self.name},", value, above=low, below=high)

    def margin(self, given: Any) -> Interval:
        """Check a margin as a user gave it, and return its two ends."""
        if isinstance(given, _NOT_IN_ORDER):
            raise InputError(f"The margin must be (low, high) in numbers, not {given!r}.")
        try:
            ends = tuple(given)
        except TypeError:
            ends = self._around_neutral(as_number("The margin", given, finite=False))
        if len(ends) != 2:
            raise InputError(f"The margin must have two ends, (low, high), not {len(ends)}.")
        margin = Interval(*[as_number("Each end of the margin", end, finite=False) for end in ends])
        if fault := self._fault_of(margin):
            raise InputError(f"The margin ({margin.low:.10g}, {margin.high:.10g}) for the {self} {fault}.")
        return margin

    def _fault_of(self, margin: Interval) -> str | None:
        if margin.low >= margin.high:
            return f"is {'reversed' if margin.low > margin.high else 'empty'}: its low end must be below its high end"
        low, high = self.bounds
        outside = -math.inf < margin.low < low or high < margin.high < math.inf
        if outside or margin.high <= low or margin.low >= high:
            return f"is impossible: the {self.name} lies between {low:g} and {high:g}"
        return None if any(self.limits(margin)) else "holds every possible value, so there is nothing to test"

    def _around_neutral(self, size: float) -> tuple[float, float]:
        if self.kind not in ("difference", "association", "distance"):
            raise InputError(f"One number is ambiguous as a margin for the {self}. Give both ends: margin=(low, high).")
        if size <= 0:
            raise InputError(f"A margin given as one number must be positive, not {size:g}.")
        return (0.0 if self.kind == "distance" else -size), size
