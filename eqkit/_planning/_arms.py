"""Sizes and true values that are given arm by arm, as a model's sampler takes them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eqkit._errors import InputError, listing
from eqkit._planning._selection import labels
from eqkit.interfaces import Model, as_number, nuisance_names, optional
from eqkit.interfaces._arms import HasArms

TRIAL_SETTINGS = ("arms", "lost")
"""What every plan takes among its nuisance values, though no sampler does."""

# Keeps a product that should be whole, such as 30 / 0.9 * 0.9, from rounding to its neighbour.
_ROUNDING = 1e-9


def is_by_arm(value: object, arms: Sequence[str]) -> bool:
    """A design, or its coefficients, may be a dict too."""
    return isinstance(value, Mapping) and not set(arms).isdisjoint(labels(value))


def of_arms(name: str, by_arm: Mapping[Any, Any], arms: Sequence[str]) -> tuple[Any, ...]:
    """The entries for these arms, in their order. Other arms belong to other parts of the trial."""
    entries = dict(zip(labels(by_arm), by_arm.values(), strict=True))
    if missing := [arm for arm in arms if arm not in entries]:
        raise InputError(f"{name} has no entry for arm {missing[0]!r}. It has {listing(entries) or 'none'}.")
    return tuple(entries[arm] for arm in arms)


def nuisance_of_arms(nuisance: Mapping[str, Any], arms: Sequence[str]) -> dict[str, Any]:
    """Each value that is given by arm becomes a tuple, or one number if the arms agree, which every model takes."""
    own = dict(nuisance)
    for name, value in nuisance.items():
        if is_by_arm(value, arms):
            entries = of_arms(name, value, arms)
            own[name] = entries[0] if len(set(map(repr, entries))) == 1 else entries
    return own


def true_values(
    model: Model, given: Any, arms: Sequence[str], n: tuple[int, ...], nuisance: Mapping[str, Any]
) -> tuple[float, Mapping[str, Any]]:
    """The parameter and the nuisance values that follow from what was `given` as arms=."""
    entries = of_arms("arms", given, arms) if isinstance(given, Mapping) else given
    wanted = len(n) if model.layout.or_more else 2
    if np.ndim(entries) != 1 or len(entries) != wanted:
        raise InputError(
            f"arms must have a true value for each of {wanted} arms, as in {{'T': 0.6, 'R': 0.65}}, not {given!r}. "
            "For a single sample, give at=."
        )
    values = tuple(as_number("Each value in arms", entry) for entry in entries)
    reading = optional(model, HasArms)
    if (own := reading.from_arms(values, n, nuisance)) is not None:
        return own
    scale = reading.arm_value
    if scale is None:
        raise InputError(f"The {model.parameter.name} does not follow from a value for each arm, so give at=.")
    first, second = scale.link(np.array([scale.check("Each entry of arms", value) for value in values])).tolist()
    at = math.exp(first - second) if model.parameter.kind == "ratio" else first - second

    names = nuisance_names(model)
    if repeated := [name for name in ("baseline", "intercept") if name in nuisance]:
        raise InputError(f"arms= already gives the second arm's true value, so leave {repeated[0]}= out.")
    if "baseline" in names:
        return at, {**nuisance, "baseline": values[1]}
    return at, {**nuisance, "intercept": second} if "intercept" in names else nuisance


def share_lost(lost: object) -> float:
    share = as_number("lost", lost)
    if not 0 <= share < 1:
        raise InputError(f"lost is the share of subjects who drop out, such as 0.1, so it cannot be {share:g}.")
    return share


def completers(enrolled: tuple[int, ...], lost: Any, minimum: int) -> tuple[int, ...]:
    """Those of each sample who are expected to finish, rounded down. The share `lost` may differ between them."""
    shares = tuple(lost) if np.ndim(lost) else (lost,) * len(enrolled)
    if len(shares) != len(enrolled):
        raise InputError(f"lost must be one share, or one for each of the {len(enrolled)} sample(s), not {lost!r}.")
    left = [count * (1 - share_lost(share)) for count, share in zip(enrolled, shares, strict=True)]
    counts = tuple(math.floor(each + _ROUNDING) for each in left)
    if min(counts) < minimum:
        raise InputError(f"After the losses a sample has {min(counts)} left, and the model needs at least {minimum}.")
    return counts
