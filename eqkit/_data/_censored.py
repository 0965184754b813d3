"""Samples in which some values are known only to lie beyond a limit."""

import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from eqkit._columns._conversion import TRUTH, as_floats, column_names
from eqkit._columns._frames import is_frame, is_pandas
from eqkit._errors import InputError
from eqkit.interfaces import Model, Reduction
from eqkit.numerics import Array, Index, Mask

# What the name of a column suggests that a 1 in it means.
SAYS_CENSORED = re.compile(r"(?<!un)(?<!not.)(?<!not)(?<!non.)(?<!non)(censor|cnsr|(?<![a-z])cens(?![a-z])|suspen)")
SAYS_DETECTED = re.compile(r"detect|(?<![a-z])(l?lo[dq]|b[ld][ql])(?![a-z])")
SAYS_EVENT = frozenset(
    {"event", "evt", "observed", "uncensored", "delta", "fail", "failed", "failure", "broken", "ended"}
    | {"died", "dead", "death", "relapse", "relapsed", "recurrence", "progressed", "progression"}
)


@attrs.frozen(eq=False, init=False)
class Censored:
    """A sample in which some values are only limits. It stands in place of a sample, for models that take censoring.

    Each mask has the shape of `values`. Where an entry of a mask is missing, the observation counts as missing.

    Parameters
    ----------
    values
        The observations, with the limit in place of each one that is censored.
    right
        True where the real value lies above the one given, as for a unit that had not failed when the study ended.
    left
        True where the real value lies below the one given, as for a concentration under the detection limit.

    Examples
    --------
    >>> import eqkit
    >>> eqkit.Censored([12, 30, 52, 52], right=[False, False, True, True]).event
    array([1., 1., 0., 0.])
    """

    values: Array
    right: Mask
    left: Mask
    _labelled: object = attrs.field(repr=False)

    def __init__(self, values: object, *, right: object = None, left: object = None) -> None:
        if right is None and left is None:
            raise InputError("Censored needs right= or left=: a mask that is True for each value that is only a limit.")
        numbers = as_floats(values, "The censored sample")
        above, below = _mask("right", right, values, numbers.shape), _mask("left", left, values, numbers.shape)
        for place in np.argwhere(above + below == 2)[:1]:
            raise InputError(
                f"The value at position {', '.join(map(str, place))} is marked in both right= and left=, but it can "
                "be censored on one side only."
            )
        numbers = np.where(np.isnan(above + below), np.nan, numbers)
        self.__attrs_init__(numbers, above == 1, below == 1, values if column_names(values, transposed=False) else None)

    @property
    def event(self) -> Array:
        """1 where the value was seen, 0 where it is right-censored and -1 where it is left-censored."""
        return np.where(self.left, -1.0, np.where(self.right, 0.0, 1.0))

    def take(self, index: Index) -> "Censored":
        """Some entries of the first axis, which for a sampler's draws are data sets."""
        return self[index] if len(self.values) > 1 else self

    def __getitem__(self, key: Any) -> "Censored":
        return Censored(self.values[key], right=self.right[key], left=self.left[key])

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, *_: object, **__: object) -> Array:
        raise InputError("A Censored sample cannot be used as plain numbers, since its limits would pass for values.")


def _mask(side: str, given: Any, values: Any, shape: tuple[int, ...]) -> Array:
    if given is None:
        return np.zeros(shape)
    wanted = f"{side}= must say True or False for each value"
    if np.isscalar(given):
        raise InputError(f"{wanted}, not {given!r}. For a limit, compare: {side}=values {'><'[side == 'left']}= limit.")
    mask = as_floats(given, f"The mask {side}=", words=TRUTH)
    if mask.shape != shape:
        raise InputError(f"{wanted}, but the mask has the shape {mask.shape} and the values have {shape}.")
    for stray in mask[(mask != 0) & (mask != 1) & ~np.isnan(mask)][:1]:
        raise InputError(f"{wanted}, but the mask holds {stray:g}. It takes neither positions nor status codes.")
    if is_pandas(given) and is_pandas(values):
        for own, other in zip(given.axes, values.axes, strict=True):
            if not own.equals(other) and set(own) == set(other):
                raise InputError(f"The mask {side}= has the labels of the values in another order. Align them first.")
    return mask


def labelled(sample: object) -> object:
    """The series or frame that a censored sample was made from, for its names. Any other sample is left as it is."""
    if not isinstance(sample, Censored):
        return sample
    return sample.values if sample._labelled is None else sample._labelled


def in_order_of(sample: Censored, frame: object) -> Censored:
    """With its data sets in the order of a frame that holds the same columns."""
    if frame is sample._labelled or not is_frame(frame):
        return sample
    for transposed in (False, True):
        own, wanted = (column_names(each, transposed=transposed) or () for each in (sample._labelled, frame))
        if own != wanted:
            order = [own.index(name) for name in wanted]
            return sample[order] if transposed else sample[:, order]
    return sample


def censoring_word(model: Model) -> str:
    """The keyword by which `reduce` learns of censoring. A model that has none is refused."""
    if model.layout.censoring is None:
        raise InputError(f"This sample is censored, but {takes_no_censoring(model)}")
    return model.layout.censoring.name


def takes_no_censoring(model: Model) -> str:
    return (
        f"model {model.name!r} takes no censoring, and to use a limit as if it were a value would bias the result. "
        "Choose a model that does, such as linear, gamma or a regression of lifetimes."
    )


def is_censored(sample: object) -> bool:
    return isinstance(sample, Censored) and bool(sample.right.any() or sample.left.any())


def reduce_drawn(model: Model, drawn: Sequence[Any]) -> Reduction:
    """Reduce what a sampler returned, whose samples may be censored."""
    if not any(isinstance(sample, Censored) for sample in drawn):
        return model.reduce(*drawn)
    events = tuple(sample.event if isinstance(sample, Censored) else None for sample in drawn)
    samples = (sample.values if isinstance(sample, Censored) else sample for sample in drawn)
    return model.reduce(*samples, **{censoring_word(model): events})
