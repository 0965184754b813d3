"""The search for the smallest samples that reach a power."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, cast

import numpy as np
from scipy import special

from eqkit._errors import InputError
from eqkit._planning._answers import Power, SampleSize, SampleSizes, planned
from eqkit._planning._tried import Stage, Tried
from eqkit._results import samples_in_words
from eqkit.interfaces import Layout, as_number

_LARGEST_SIMULATED = 20_000
# Past this size the teeth of a jagged power are tiny and countless, so only so many more sizes are tried.
_LARGEST_EXPLORED = 20_000
_MOST_TEETH = 150
# Large enough that rounding unequal samples, and the degrees of freedom that a fit uses up, hardly matter.
_GUESSED_FROM = 100
_STRIDES = (1, 2, 4)


def smallest_samples(
    power_with: Callable[[tuple[int, ...], bool], Iterator[Stage]],
    is_cheap: Callable[[tuple[int, ...]], bool],
    growth_from: Callable[[tuple[int, ...]], float | None],
    layout: Layout,
    target: float,
    allocation: Any,
    *,
    jagged: bool,
    largest: int,
) -> SampleSize | SampleSizes:
    """`jagged` says that power does not rise steadily with n, as with counts.

    `is_cheap` tells whether a simulation costs no more at these sizes than at small ones. `growth_from` guesses the
    factor by which these sizes must grow, if it can.
    """
    shares = _shares(layout, allocation)

    def sizes(smallest: int) -> tuple[int, ...]:
        return tuple(math.ceil(smallest * share - 1e-9) for share in shares)

    tried = Tried(lambda size, is_new: power_with(sizes(size), is_new), target)
    power, latest = tried.power, tried.latest

    def check_reach(size: int) -> None:
        found = latest[size]
        if isinstance(found, InputError):
            if size > 1000:
                raise found
        elif size >= (limit := largest if not found.replications or is_cheap(sizes(size)) else _LARGEST_SIMULATED):
            raise InputError(
                f"A power of {target:g} is out of reach: the search stops past {limit:,} a sample. {found!s} "
                "Widen the margin, or assume a true value further inside it."
            )

    def is_smooth(size: int) -> bool:
        found = latest.get(size)
        return isinstance(found, Power) and not found.replications and not (jagged and found.method == "exact")

    def bisect() -> int:
        for step in itertools.count(1):
            short, enough = cast(tuple[int, int], tried.bracket(layout.minimum))
            if enough - short == 1:
                break
            middle = (short + enough) // 2
            # Every fourth step halves the range, however poor the interpolation.
            if step % 4 and is_smooth(short) and is_smooth(enough):
                guess = _interpolated({size: power(size) for size in latest if is_smooth(size)}, target)
                middle = middle if guess is None else min(max(guess, short + 1), enough - 1)
            tried.advance(middle)
            if tried.replications(middle):
                return _closed_in(tried, middle, layout.minimum, check_reach)
        return enough

    size = _first_guess(lambda size: growth_from(sizes(size)), layout.minimum, largest)
    if size is None:
        size = layout.minimum
    elif isinstance(found := tried.advance(size), Power) and not found.replications:
        size = _bracketed(power, size, layout.minimum, target)
    while isinstance(found := tried.advance(size), InputError) or (not found.replications and found < target):
        check_reach(size)
        is_far = isinstance(found, Power) and found < target / 4
        size *= 8 if is_far and (size >= 64 or is_smooth(size)) and size <= largest / 8 else 2
    enough = _closed_in(tried, size, layout.minimum, check_reach) if found.replications else bisect()
    is_cut_short = False
    # Teeth that are smaller than the error of the power cannot be explored.
    if jagged and cast(Power, latest[enough]).method == "exact":
        budget = len(latest) + (_MOST_TEETH if enough > _LARGEST_EXPLORED else math.inf)
        _explore_teeth(power, enough, layout.minimum, target, lambda: len(latest) < budget)
        is_cut_short = len(latest) >= budget
        enough = bisect()
    achieved = cast(Power, latest[enough])
    notes = {
        "With counts, power is jagged in n: somewhat larger samples can fall short again.": jagged,
        "Not every peak of the power was visited, so a slightly smaller size may be enough too.": is_cut_short,
        "The size is only as accurate as the approximate power.": achieved.approximation is not None,
        "The size is only as certain as the simulated power.": achieved.replications > 0,
    }
    return planned(sizes(enough), layout, achieved, target, notes, as_tuple=len(set(shares)) > 1)


def _closed_in(tried: Tried, size: int, minimum: int, check_reach: Callable[[int], None]) -> int:
    """The search where power is simulated. Each stage of draws goes to the size that the curve so far points at.

    The answer's own simulation is finished and reaches the target. It does so by a hair, or the size below falls short.
    """
    target = tried.target
    while True:
        short, enough = tried.bracket(minimum)
        if enough is None and short in tried.latest:
            check_reach(short)
        # Sizes that are closer than this differ in power by less than its error.
        step = max(int(short * tried.least_error), 1)
        if enough is not None and (enough - short <= step or tried.so_far(enough) - target <= tried.room(enough)):
            return enough
        if tried.so_far(size) < 0:
            aim = 2 * size if enough is None else (short + enough) // 2
        else:
            room, miss = tried.room(size), tried.so_far(size) - target
            aim = round(tried.size_for(target + min(room, (1 - target) / 2) / 2, size))
            # Draws that were made at one size are not given up for a move that they cannot yet justify.
            is_promising = abs(miss - room / 2) < room / 2 + tried.error(size)
            aim = size if is_promising and not tried.is_final(size) else aim
        size = max(aim if enough is None else min(aim, enough - step), short + step)
        tried.advance(size)


def _first_guess(growth_from: Callable[[int], float | None], minimum: int, largest: int) -> int | None:
    try:
        growth = growth_from(_GUESSED_FROM)
    except InputError:
        return None  # The search from the smallest samples tells a fault from a size that the model refuses.
    size = (growth or 0.0) * _GUESSED_FROM
    return max(math.ceil(size), minimum) if 0 < size < largest / 2 else None


def _bracketed(power: Callable[[int], float], guess: int, minimum: int, target: float) -> int:
    """Try sizes on the other side of the target from a good guess, and return the largest that was tried."""
    is_enough = power(guess) >= target
    for stride in _STRIDES:
        size = max(guess - stride, minimum) if is_enough else guess + stride
        if (power(size) >= target) != is_enough:
            break
    return max(guess, size)


def _interpolated(powers: Mapping[int, float], target: float) -> int | None:
    """From the two sizes that came nearest. The normal score of the power is nearly linear in the root of n."""
    aim = _score(target)
    misses = [(_score(power) - aim, math.sqrt(size)) for size, power in powers.items()]
    (miss, root), (other_miss, other_root) = sorted(misses, key=lambda each: abs(each[0]))[:2]
    slope = (miss - other_miss) / (root - other_root)
    return math.ceil(max(root - miss / slope, 0.0) ** 2) if slope > 0 else None


def _score(power: float) -> float:
    return float(special.ndtri(min(max(power, 1e-4), 1 - 1e-12)))


def _explore_teeth(
    power: Callable[[int], float], size: int, minimum: int, target: float, may_go_on: Callable[[], bool]
) -> None:
    """Visit each peak of the power below a size that is enough, until they have clearly fallen short.

    With rare events a tooth is hundreds of sizes long, so each steady run is crossed in growing strides.
    """
    enough, failed_peaks, tallest_tooth = size, 0, 0.0
    while size > minimum and power(size) > target - 0.3 and may_go_on():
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
    if layout.or_more and (not np.ndim(allocation) or layout.listed(len(allocation)) not in groups):
        raise InputError(
            f"The model takes {samples_in_words(groups, True)}, so give the relative size of each: "
            "allocation=(1, 1, 1) plans for three equal samples."
        )
    if allocation is None:
        return (1.0,) * max(groups)
    given = tuple(allocation) if np.ndim(allocation) else (allocation, 1)
    if layout.listed(len(given)) not in groups:
        raise InputError(f"allocation must have {' or '.join(map(str, groups))} relative size(s), not {allocation!r}.")
    shares = [as_number("Each share of the allocation", share, above=0) for share in given]
    return tuple(share / min(shares) for share in shares)
