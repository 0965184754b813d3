"""The search for the smallest samples that reach a power."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._answers import Power, planned
from eqkit.interfaces import Layout, as_number

_LARGEST_EXACT = 10**8
_LARGEST_COUNTED = 10**5
_LARGEST_SIMULATED = 20_000


def smallest_samples(
    power_with: Callable[[tuple[int, ...]], Power], layout: Layout, target: float, allocation: Any, *, jagged: bool
) -> Any:
    """`jagged` says that power does not rise steadily with n, as with counts."""
    shares = _shares(layout, allocation)
    tried: dict[int, Power | InputError] = {}

    def sizes(smallest: int) -> tuple[int, ...]:
        return tuple(math.ceil(smallest * share - 1e-9) for share in shares)

    def power(smallest: int) -> float:
        if smallest not in tried:
            try:
                tried[smallest] = power_with(sizes(smallest))
            except InputError as error:
                # Samples may just be too small for the model. A fault that persists is raised below.
                tried[smallest] = error
        found = tried[smallest]
        return -1.0 if isinstance(found, InputError) else found

    short, enough = layout.minimum - 1, layout.minimum
    while power(enough) < target:
        found = tried[enough]
        if isinstance(found, InputError):
            if enough > 1000:
                raise found
        elif enough >= (_LARGEST_SIMULATED if found.replications else _LARGEST_COUNTED if jagged else _LARGEST_EXACT):
            raise InputError(
                f"A power of {target:g} is out of reach: the search stops here. {found.report()} "
                "Widen the margin, or assume a true value further inside it."
            )
        short, enough = enough, 2 * enough
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (middle, enough) if power(middle) < target else (short, middle)
    below = enough - 1
    while jagged and below >= layout.minimum and enough - below <= 10 + 2 * enough**0.5 and power(below) > target - 0.2:
        enough, below = below if power(below) >= target else enough, below - 1
    achieved = tried[enough]
    assert isinstance(achieved, Power)
    notes = {
        "With counts, power is jagged in n: somewhat larger samples can fall short again.": jagged,
        "The size is only as certain as the simulated power.": achieved.replications > 0,
    }
    return planned(sizes(enough), achieved, target, notes, as_tuple=len(set(shares)) > 1)


def _shares(layout: Layout, allocation: Any) -> tuple[float, ...]:
    """Relative sizes, the least of them 1."""
    groups = (1,) if layout.paired else layout.samples
    if allocation is None:
        return (1.0,) * max(groups)
    given = tuple(allocation) if np.ndim(allocation) else (allocation, 1)
    if len(given) not in groups:
        raise InputError(f"allocation must have {' or '.join(map(str, groups))} relative size(s), not {allocation!r}.")
    shares = [as_number("Each share of the allocation", share, above=0) for share in given]
    return tuple(share / min(shares) for share in shares)
