"""A margin on the wrong scale, and an order of two groups that changes what the margin claims."""

import math
from collections.abc import Iterator

import numpy as np

from eqkit._data._prepared import Prepared
from eqkit._errors import label_text, quoted
from eqkit.interfaces import HasCautions, Interval, Model, ModelTraits, Parameter, Problem, optional, reference_place

# Limits such as 0.75 and 1.33 are mirror images but for their rounding.
_ROUNDING = 0.02


def assumed_order(model: Model, margin: Interval[float] | None, prepared: Prepared) -> str | None:
    groups = prepared.origin.groups
    if not (prepared.origin.is_order_assumed and groups and margin and ModelTraits.of(model).compares_groups):
        return None
    if model.layout.reference_first or not _is_lopsided(model.parameter, margin):
        return None
    first, second = (quoted(label_text(group)) for group in groups)
    return (
        f"{first} is compared with {second}, and not the other way round, only because its rows come first. The margin "
        "is lopsided, so that order can change the conclusion. State it with groups=."
    )


def reversed_roles(model: Model, margin: Interval[float] | None, prepared: Prepared) -> str | None:
    """The user's order is followed, even where the labels say that test and reference have changed places."""
    groups = prepared.origin.groups
    if groups is None or len(groups) != 2 or reference_place(*groups) != int(model.layout.reference_first):
        return None
    is_first, kind = model.layout.reference_first, model.parameter.kind
    is_symmetric = margin is None or math.isclose(margin.low, -margin.high)
    if not (is_first or kind == "ratio" or (kind == "difference" and not is_symmetric)):
        return None
    first, second = map(label_text, groups)
    return (
        f"{first!r} is the first sample and {second!r} the second, though the {'reference' if is_first else 'test'} "
        "usually comes first. The estimate and the margin follow this order. To change it, swap the samples or name "
        "the groups."
    )


def _is_lopsided(parameter: Parameter, margin: Interval[float]) -> bool:
    """Swapping the groups mirrors the linked parameter about its neutral value."""
    if parameter.neutral is None or parameter.kind in ("distance", "association"):
        return False
    if not all(parameter.limits(margin)):
        return True
    low, high, neutral = parameter.link(np.array([*margin, parameter.neutral])).tolist()
    return bool(abs(low + high - 2 * neutral) > _ROUNDING * (high - low))


def margin_doubts(problem: Problem) -> Iterator[str]:
    if problem.has_margin:
        yield from optional(problem.model, HasCautions).margin_doubts(problem.margin)
        if problem.model.parameter.kind == "ratio" and _looks_like_percentages(*problem.margin):
            yield "The margin looks like percentages, but it is read as ratios: 80% is written 0.8."


def _looks_like_percentages(low: float, high: float) -> bool:
    """A lone limit must be nearer to 100 than a pair, since a large ratio may well be meant."""
    if high == math.inf:
        return 60 <= low < 100
    return 100 < high <= 200 if low <= 0 else 20 <= low < 100 < high
