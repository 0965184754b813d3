"""The search for the smallest samples that reach a power."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, Protocol, cast

from scipy import special

from eqkit._errors import InputError
from eqkit._planning._answers import Power
from eqkit._planning._teeth import steady_from, visit_peaks_below
from eqkit._planning._tried import Stage, Tried

# A simulation of samples past this size would take minutes.
_LARGEST_SIMULATED = 20_000
# A model that still refuses samples of this size does so for another reason than their size.
_LARGEST_REFUSED = 1000
# Past this size the teeth of a jagged power are tiny and countless, so only so many more sizes are tried.
_LARGEST_EXPLORED = 20_000
_MOST_TEETH = 150
# Large enough that rounding unequal samples, and the degrees of freedom that a fit uses up, hardly matter.
_GUESSED_FROM = 100
# A guess from a formula is seldom further off than this.
_STRIDES = (1, 2, 4)


class Sizing(Protocol):
    """A study whose samples all follow from the size of the smallest."""

    def powers(self, size: int, starts_small: bool, /) -> Iterator[Stage]:
        """Ever closer figures for its power, the first from very few draws if it `starts_small`."""

    def is_cheap(self, size: int, /) -> bool:
        """Whether a simulation costs no more at this size than at small ones."""

    def growth_from(self, size: int, /) -> float | None:
        """A guess at the factor by which this size must grow."""


class Smallest(NamedTuple):
    """The answer. Where the power is jagged, it stays at the target from the `steady` size on."""

    size: int
    power: Power
    notes: tuple[str, ...]
    steady: int | None


def smallest_size(sizing: Sizing, target: float, minimum: int, *, jagged: bool, largest: int) -> Smallest:
    """`jagged` says that power does not rise steadily with n, as with counts."""
    tried = Tried(sizing.powers, target)
    check_reach = partial(_check_reach, tried, sizing, largest)

    size = _first_guess(sizing.growth_from, minimum, largest)
    if size is None:
        size = minimum
    elif isinstance(found := tried.advance(size), Power) and not found.replications:
        size = _bracketed(tried.power, size, minimum, target)

    # Grow until the size is enough, or its power has to be simulated.
    while isinstance(found := tried.advance(size), InputError) or (not found.replications and found < target):
        check_reach(size)
        is_far = isinstance(found, Power) and found < target / 4
        may_leap = (size >= 64 or _is_smooth(tried, size, jagged)) and size <= largest / 8
        size *= 8 if is_far and may_leap else 2
    if found.replications:
        enough = _closed_in(tried, size, minimum, check_reach)
    else:
        enough = _bisected(tried, minimum, jagged, check_reach)

    notes, steady = [], None
    if jagged:
        notes.append("With counts, power is jagged in n: somewhat larger samples can fall short again.")
    # Teeth that are smaller than the error of the power cannot be explored.
    if jagged and cast(Power, tried.latest[enough]).method == "exact":
        budget = len(tried.latest) + (_MOST_TEETH if enough > _LARGEST_EXPLORED else math.inf)
        visit_peaks_below(tried.power, enough, minimum, target, lambda: len(tried.latest) < budget)
        if len(tried.latest) >= budget:
            notes.append("Not every peak of the power was visited, so a slightly smaller size may be enough too.")
        enough = _bisected(tried, minimum, jagged, check_reach)
        steady = steady_from(tried.power, enough, target, lambda: len(tried.latest) < budget)
    power = cast(Power, tried.latest[enough])
    if power.approximation is not None:
        notes.append("The size is only as accurate as the approximate power.")
    if power.replications:
        notes.append("The size is only as certain as the simulated power.")
    return Smallest(enough, power, tuple(notes), steady)


def _check_reach(tried: Tried, sizing: Sizing, largest: int, size: int) -> None:
    found = tried.latest[size]
    if isinstance(found, InputError):
        if size > _LARGEST_REFUSED:
            raise found
        return
    limit = largest if not found.replications or sizing.is_cheap(size) else _LARGEST_SIMULATED
    if size >= limit:
        raise InputError(
            f"A power of {tried.target:g} is out of reach: the search stops past {limit:,} a sample. {found!s} "
            "Widen the margin, or assume a true value further inside it."
        )


def _is_smooth(tried: Tried, size: int, jagged: bool) -> bool:
    found = tried.latest.get(size)
    return isinstance(found, Power) and not found.replications and not (jagged and found.method == "exact")


def _bisected(tried: Tried, minimum: int, jagged: bool, check_reach: Callable[[int], None]) -> int:
    """The search between a size that falls short and one that is enough, where the power needs no simulation."""
    for step in itertools.count(1):
        short, enough = cast(tuple[int, int], tried.bracket(minimum))
        if enough - short == 1:
            break
        middle = (short + enough) // 2
        smooth = {size: tried.power(size) for size in tried.latest if _is_smooth(tried, size, jagged)}
        # Every fourth step halves the range, however poor the interpolation.
        if step % 4 and short in smooth and enough in smooth:
            guess = _interpolated(smooth, tried.target)
            middle = middle if guess is None else min(max(guess, short + 1), enough - 1)
        tried.advance(middle)
        if tried.replications(middle):
            return _closed_in(tried, middle, minimum, check_reach)
    return enough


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
