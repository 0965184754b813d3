"""The search for the smallest samples that reach a power."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._answers import Power, planned
from eqkit.interfaces import Layout, as_number

LARGEST_EXACT = 10**8
_LARGEST_SIMULATED = 20_000


def smallest_samples(
    power_with: Callable[[tuple[int, ...]], Power],
    layout: Layout,
    target: float,
    allocation: Any,
    *,
    jagged: bool,
    largest: int,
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

    def bisect() -> int:
        enough = min(size for size in tried if power(size) >= target)
        short = max((size for size in tried if size < enough), default=layout.minimum - 1)
        while enough - short > 1:
            middle = (short + enough) // 2
            short, enough = (middle, enough) if power(middle) < target else (short, middle)
        return enough

    size = layout.minimum
    while power(size) < target:
        found = tried[size]
        if isinstance(found, InputError):
            if size > 1000:
                raise found
        elif size >= (_LARGEST_SIMULATED if found.replications else largest):
            raise InputError(
                f"A power of {target:g} is out of reach: the search stops here. {found.report()} "
                "Widen the margin, or assume a true value further inside it."
            )
        size *= 2
    enough = bisect()
    if jagged:
        _explore_teeth(power, enough, layout.minimum, target)
        enough = bisect()
    achieved = cast(Power, tried[enough])
    notes = {
        "With counts, power is jagged in n: somewhat larger samples can fall short again.": jagged,
        "The size is only as certain as the simulated power.": achieved.replications > 0,
    }
    return planned(sizes(enough), achieved, target, notes, as_tuple=len(set(shares)) > 1)


def _explore_teeth(power: Callable[[int], float], size: int, minimum: int, target: float) -> None:
    """Visit each peak of the power below a size that is enough, until they have clearly fallen short.

    With rare events a tooth is hundreds of sizes long, so each steady run is crossed in growing strides.
    """
    enough, failed_peaks, tallest_tooth = size, 0, 0.0
    while size > minimum and power(size) > target - 0.3:
        start, direction = size, 1 if power(size - 1) > power(size) else -1
        size = _end_of_run(power, start, direction, minimum, target - 0.3)
        if direction > 0:
            tallest_tooth = max(tallest_tooth, power(size) - power(start))
            enough, failed_peaks = (size, 0) if power(size) >= target else (enough, failed_peaks + 1)
            far_below = target - power(size) > 2 * tallest_tooth
            if failed_peaks >= 3 and (far_below or enough - size > 10 + 2 * enough**0.5):
                return


def _end_of_run(power: Callable[[int], float], start: int, direction: int, minimum: int, floor: float) -> int:
    """Going down from `start`, the last size up to which the power keeps moving in one direction."""
    size, stride = start - 1, 1
    while size > minimum and power(size) > floor:
        further = max(size - stride, minimum)
        if direction * (power(further) - power(size)) > 0:
            size, stride = further, min(2 * stride, max((start - further) // 2, 1))
        elif stride == 1:
            break
        else:
            stride = max(stride // 4, 1)
    return size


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
