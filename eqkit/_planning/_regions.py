"""Critical regions: from the test where it knows its own, else by scanning the statistic."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eqkit._errors import InputError, unknown
from eqkit._pieces._setups import Setup
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import (
    ApproximationTraits,
    Family,
    HasExactFamily,
    HasFixedFamily,
    HasPlanning,
    Interval,
    Parameter,
    Test,
    TestTraits,
    is_lattice,
    nuisance_names,
    offers,
    optional,
)
from eqkit.numerics import Array, find_root, log_probability_between

# In standard errors around each end of the margin: close together there, and out to 33.
_SCAN = np.sinh(np.linspace(-4.2, 4.2, 121))


def critical_region(setup: Setup, n: tuple[int, ...], known: Mapping[str, Any]) -> Interval | tuple[Interval, ...]:
    test, problem = setup
    own = optional(test, HasPlanning).critical_region
    options = []
    for option in list(inspect.signature(own).parameters.values())[2:]:
        options += list(nuisance_names(problem.model)) if option.kind is option.VAR_KEYWORD else [option.name]
    for name in known:
        if name not in options:
            raise InputError(unknown(f"option of the critical region of test {test.name!r}:", name, options))
    region = own(problem, n, **known)
    if region is None and (scan := _scan(setup, n)) is not None:
        family, stretches = scan
        pieces = tuple(Interval(*family.statistic(ends).tolist()) for ends in stretches)
        region = pieces[0] if len(pieces) == 1 else pieces
    if region is None:
        raise InputError(
            f"With model {problem.model.name!r}, test {test.name!r} has no critical region beforehand, since in "
            "general it depends on the data. Run the test: its result has the interval or the region for those data."
        )
    return region


def null_value(test: Test, parameter: Parameter) -> float | None:
    null = TestTraits.of(test).null
    return parameter.neutral if null is None else null


def scanned_power(setup: Setup, scenario: Scenario) -> float | None:
    """The exact probability of the scanned region, or None if there is none."""
    scan = _scan(setup, scenario.n)
    if scan is None:
        return None
    family, stretches = scan
    distribution = family.distribution(np.array([scenario.at]))
    first, last = (distribution.tails(ends.clip(-1e300, 1e300)) for ends in stretches.T)
    return float(np.exp(log_probability_between(first, last))[stretches[:, 0] < stretches[:, 1]].sum())


def _scan(setup: Setup, n: tuple[int, ...]) -> tuple[Family, Array] | None:
    """If the statistic is all that a test sees: its family, and a row of two positions for each rejecting stretch."""
    test, problem = setup
    model = problem.model
    if not (offers(model, HasFixedFamily) and offers(model, HasExactFamily)):
        return None
    if not ApproximationTraits.of(problem._approximation).sees_only_the_statistic:
        return None
    data_at = model.data_at
    family = model.exact_family(data_at(n, np.zeros(1)))
    if is_lattice(family):
        return None
    parameter = model.parameter
    ends = list(problem.margin) if problem.has_margin else [null_value(test, parameter)]
    anchors = np.array([end for end in ends if end is not None and parameter.bounds[0] < end < parameter.bounds[1]])
    if not len(anchors):
        return None

    def excess(position: Array) -> Any:
        risk = test.evaluate(problem, data_at(n, position)).risk
        return None if risk is None else risk - problem.alpha

    def find() -> Array | None:
        distribution = family.distribution(anchors)
        grid = np.unique(distribution.centre[:, None] + distribution.spread[:, None] * _SCAN)
        return None if excess(grid[len(grid) // 2 :][:1]) is None else _negative_stretches(excess, grid)

    stretches = problem.remember(("scan", n), find)
    return None if stretches is None else (family, stretches)


def _negative_stretches(excess: Callable[[Array], Array], grid: Array) -> Array:
    """If there is none, the one empty stretch at the lowest point."""
    values = excess(grid)
    for _ in range(4):
        # A narrow stretch can hide between two points, but only at the lowest.
        lowest = int(np.argmin(values))
        if values[lowest] < 0:
            break
        closer = np.linspace(grid[max(lowest - 1, 0)], grid[min(lowest + 1, len(grid) - 1)], 34)[1:-1]
        order = np.argsort(np.concatenate([grid, closer]))
        grid, values = np.concatenate([grid, closer])[order], np.concatenate([values, excess(closer)])[order]
    inside = values < 0
    if not inside.any():
        return np.full((1, 2), grid[np.argmin(values)])
    before = np.flatnonzero(inside[1:] != inside[:-1])

    def rising(state: tuple[Array, Array, Array], share: Array) -> Array:
        start, width, rise = state
        return excess(start + share * width) / rise

    state = (grid[before], np.diff(grid)[before], np.diff(values)[before])
    shares = find_root(rising, state, -values[before] / state[2], 1.0, limits=(0, 1)) if len(before) else grid[:0]
    crossings = state[0] + shares.clip(0, 1) * state[1]
    return np.concatenate([[-np.inf] * int(inside[0]), crossings, [np.inf] * int(inside[-1])]).reshape(-1, 2)
