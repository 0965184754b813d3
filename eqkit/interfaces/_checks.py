"""Checks of options and data that raise an InputError naming the cause."""

import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Literal, get_args, get_origin

import numpy as np

from eqkit._errors import EqkitError, InputError, unknown
from eqkit.numerics import Mask

# The plain types stand first, since the abstract one is slow to check.
_NUMBERS = (float, int, Real, Decimal)


def as_number(
    name: str, value: object, *, above: float | None = None, below: float | None = None, finite: bool = True
) -> float:
    """Check that an option is a number, and return it as a float.

    Parameters
    ----------
    name
        What the message calls the option.
    value
        What the user gave.
    above, below
        Bounds that it must lie strictly within.
    finite
        Whether an infinite value is refused.
    """
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, _NUMBERS) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if (above is not None and number <= above) or (below is not None and number >= below):
        sides = [f"{word} {bound:g}" for word, bound in (("above", above), ("below", below)) if bound is not None]
        raise InputError(f"{name} must be {' and '.join(sides)}, not {number:g}.")
    if finite and math.isinf(number):
        raise InputError(f"{name} must be finite, not {number:g}.")
    return number


def as_count(name: str, value: object, *, minimum: int = 0) -> int:
    """Check that the `value` of the option called `name` is a whole number of at least `minimum`, and return it."""
    number = as_number(name, value)
    count = round(number)
    # Arithmetic such as 0.7 * 90 misses a whole number by a rounding or two.
    if abs(number - count) > 4 * math.ulp(number) or count < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {number:.16g}.")
    return count


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a `value` of the option called `name` that is not one of its `choices`, suggesting the nearest."""
    choices = tuple(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(unknown(name, value, choices))


def check_flag(name: str, value: object) -> None:
    """Refuse a `value` of the option called `name` unless it is True or False. The text "False" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def require(
    holds: Mask | bool | np.bool_,
    message: str,
    error: type[EqkitError] = InputError,
    *,
    by_row: bool = False,
    sample: int | None = None,
) -> None:
    """Raise unless a condition holds throughout every data set, the first axis of `holds`.

    The error records which data sets fail, and a procedure adds the first of them to the message. One
    True or False speaks for them all.

    Parameters
    ----------
    holds
        An array of truth values, such as ``x > 0``.
    message
        A whole sentence that names the cause.
    error
        The class of error to raise.
    by_row
        The second axis runs over the first sample's observations, so the message can also name the row at fault.
    sample
        The place, from 0, of the sample that the message names by number. A procedure adds its column and group.
    """
    holds = np.asarray(holds)
    if np.count_nonzero(holds) < holds.size:
        failure = error(message)
        failure.sample = sample
        if holds.ndim:
            failure.datasets = tuple(np.flatnonzero(~holds.reshape(len(holds), -1).all(axis=1)).tolist())
            failure.observation = int(holds[failure.datasets[0]].argmin()) if by_row else None
        raise failure


class CheckedOptions:
    """A base for a piece that is an attrs class. It checks each option that is annotated as `bool` or a `Literal`.

    Such an option may also allow None.
    """

    __slots__ = ()

    def __attrs_post_init__(self) -> None:
        for field in getattr(self, "__attrs_attrs__", ()):
            value, kind = getattr(self, field.name), field.type
            if get_args(kind)[1:] == (type(None),):
                if value is None:
                    continue
                kind = get_args(kind)[0]
            if kind is bool:
                check_flag(field.name, value)
            elif get_origin(kind) is Literal:
                check_choice(field.name, value, get_args(kind))
