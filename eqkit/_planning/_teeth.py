"""With counts, the power rises with n in a zigzag. These follow its teeth on both sides of a size that is enough.

With rare events a tooth is hundreds of sizes long, so each steady run is crossed in growing strides.
"""

from collections.abc import Callable

# No tooth is this tall, so a power that has fallen this far below the target does not come back.
_TALLEST = 0.3
# Two ends of a margin give two sets of teeth, so one or two that agree prove little.
_IN_A_ROW = 3


def visit_peaks_below(
    power: Callable[[int], float], size: int, minimum: int, target: float, may_go_on: Callable[[], bool]
) -> None:
    """Try each peak of the power below this `size`, until they have clearly fallen short."""
    enough, short_peaks, tallest = size, 0, 0.0
    while size > minimum and power(size) > target - _TALLEST and may_go_on():
        start = size
        climbs = power(start - 1) > power(start)
        size = _end_of_run(power, start, -1, climbs, lambda n: n > minimum and power(n) > target - _TALLEST, minimum)
        if not climbs:
            continue
        tallest = max(tallest, power(size) - power(start))
        if power(size) >= target:
            enough, short_peaks = size, 0
        else:
            short_peaks += 1
        if short_peaks >= _IN_A_ROW and _is_clear(target - power(size), tallest, enough - size, enough):
            return


def steady_from(power: Callable[[int], float], size: int, target: float, may_go_on: Callable[[], bool]) -> int | None:
    """The least size from which the power stays at the target, or None if the search was cut short."""
    steady, good_troughs, tallest = size, 0, 0.0
    while may_go_on():
        start = size
        climbs = power(start + 1) >= power(start)
        # Two samples can give a power that never falls, so a climb ends where it is well clear of the target.
        limit = steady + _reach(steady)
        size = _end_of_run(power, start, 1, climbs, lambda n: n < limit or power(n) < target, 1)  # noqa: B023
        if not climbs:
            tallest = max(tallest, power(start) - power(size))
            good_troughs = good_troughs + 1 if power(size) >= target else 0
        if power(size) < target:
            steady = size + 1
        elif power(start) < target:
            steady = _first_enough(power, start, size, target)
        elif size >= limit or (good_troughs >= _IN_A_ROW and power(size) - target > 2 * tallest):
            return steady
    return None


def _is_clear(gap: float, tallest: float, distance: int, size: int) -> bool:
    return gap > 2 * tallest or distance > _reach(size)


def _reach(size: int) -> float:
    """Teeth shrink as the root of n does, and over so many sizes the trend outgrows them."""
    return float(10 + 2 * size**0.5)


def _end_of_run(
    power: Callable[[int], float], start: int, step: int, climbs: bool, may_pass: Callable[[int], bool], minimum: int
) -> int:
    """Going from `start` in the direction of `step`, the last size up to which the power keeps climbing or falling."""
    size, stride = start + step, 1
    while may_pass(size):
        further = max(size + step * stride, minimum)
        change = power(further) - power(size)
        if change > 0 if climbs else change < 0:
            size = further
            stride = min(2 * stride, max(abs(further - start) // 2, 1))
        elif stride == 1:
            break
        else:
            stride = max(stride // 4, 1)
    return size


def _first_enough(power: Callable[[int], float], short: int, enough: int, target: float) -> int:
    while enough - short > 1:
        middle = (short + enough) // 2
        if power(middle) >= target:
            enough = middle
        else:
            short = middle
    return enough
