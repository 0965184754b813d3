"""A margin on the wrong scale, and an order of two groups that changes what the margin claims."""

import math
from collections.abc import Iterator

import numpy as np

from eqkit._errors import label_text, quoted
from eqkit._pieces._setups import Setup
from eqkit._results import Origin
from eqkit.interfaces import HasCautions, Interval, ModelTraits, Parameter, Problem, optional, reference_place

# Limits such as 0.75 and 1.33 are mirror images but for their rounding.
_ROUNDING = 0.02


def order_doubts(setup: Setup, origin: Origin, *, is_stated: bool) -> Iterator[str]:
    """Where swapping two groups would change the claim. `is_stated` says that the user gave their order by keyword."""
    model, margin, groups = setup.problem.model, setup.problem._margin, origin.groups
    if is_stated or not groups or len(groups) != 2 or not ModelTraits.of(model).compares_groups:
        return
    is_directed = getattr(setup.test, "alternative", "two-sided") != "two-sided"
    if not (model.layout.reference_first or is_directed or (margin and _is_lopsided(model.parameter, margin))):
        return
    first, second = (quoted(label_text(group)) for group in groups)
    order = "the reference and then the test" if model.layout.reference_first else "the test and then the reference"
    if origin.is_order_assumed:
        yield (
            f"Only the order of the rows says which of {first} and {second} comes first, and that can change the "
            f"conclusion. Name them in groups=, {order}."
        )
    elif reference_place(*groups) == int(model.layout.reference_first):
        yield f"The samples are {first} and then {second}, but the model takes {order}. Swap them."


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
            low, high = (end / 100 for end in problem.margin)
            yield (
                f"The margin looks like percentages, but it is read as ratios. Write margin=({low:g}, {high:g}), or if "
                "you meant so large a ratio, say ignore=True."
            )


def _looks_like_percentages(low: float, high: float) -> bool:
    """A lone limit must be nearer to 100 than a pair, since a large ratio may well be meant."""
    if high == math.inf:
        return 60 <= low < 100
    return 100 < high <= 200 if low <= 0 else 20 <= low < 100 < high
