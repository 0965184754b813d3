"""An expression as the interest: its range, and which parameter's place it can take."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import sympy

from eqkit._derive.algebra._branches import Bounds
from eqkit._derive.algebra._gamma_tails import with_gamma_tails
from eqkit._derive.algebra._symbolic import (
    Compiled,
    as_columns,
    compile_numpy,
    in_linked_terms,
    link,
    slopes,
    split_logs,
    stand_in,
    symmetric_index,
    unlink,
)
from eqkit._errors import InputError
from eqkit.interfaces import Parameter
from eqkit.numerics import Array, distinct_rows, find_root

# It stands for a mean with numerical functions, which do not pickle.
MEAN = sympy.Dummy("mean", dummy_index=0)

_PROBES = 120
_REACH = 40.0


@attrs.frozen
class Quantity:
    """An expression in the parameters, which takes the place of one of them.

    Attributes
    ----------
    direction
        1 or -1 as it rises or falls with the `replaced` parameter; 0 where that depends on the others.
    is_onto
        It can take any value in its `bounds`, whatever the other parameters are.
    """

    expression: Any
    bounds: Bounds
    replaced: Any
    direction: int = 0
    is_onto: bool = False


class Substitution:
    """Passes between the linked parameters, and the same with the linked quantity in the first one's place.

    Attributes
    ----------
    symbols
        Stand-ins for the quantity and the other parameters.
    inverse
        The replaced parameter in terms of those, if sympy can solve for it.
    """

    def __init__(self, quantity: Quantity, domains: Mapping[Any, Bounds]) -> None:
        self.quantity = quantity
        order = [quantity.replaced, *(symbol for symbol in domains if symbol != quantity.replaced)]
        self._domains = [domains[symbol] for symbol in order]
        self.centre = _centre(quantity.expression, {symbol: domains[symbol] for symbol in order})
        self._old = [stand_in(bounds) for bounds in self._domains]
        self._linked = [sympy.Dummy(real=True) for _ in order]
        expression = quantity.expression.xreplace(dict(zip(order, self._old, strict=True)))
        expression = split_logs(with_gamma_tails(expression, self._old))
        self._forward = self._in_linked_terms(link(expression, quantity.bounds), self._old, self._domains)
        self.symbols = [stand_in(quantity.bounds), *self._old[1:]]
        self.inverse = _solved(expression, self.symbols[0], self._old[0])

    def forward(self, base: Array) -> Array:
        """Theta with the quantity in its first column."""
        return np.column_stack([as_columns(self._first, base)[:, 0], base[:, 1:]])

    def backward(self, theta: Array, anchor: Array) -> Array:
        """The inverse of `forward`, or NaN where there is none. A search starts from `anchor`."""
        if self._closed_form is not None:
            first = as_columns(self._closed_form, theta)[:, 0]
        else:
            # The rows of a design have few distinct parameters.
            distinct, places = distinct_rows(np.column_stack([np.broadcast_to(anchor, len(theta)), theta]))
            first = self._searched(distinct[:, 1:], distinct[:, 0])[places]
        return np.column_stack([np.where(np.isfinite(first), first, np.nan), theta[:, 1:]])

    def derivatives(self, base: Array, order: int) -> list[Array]:
        """The linked quantity's gradient, then its Hessian, and so on."""
        size = base.shape[1]
        found = [as_columns(self._first, base)[:, 1:]]
        if order > 1:
            found.append(as_columns(self._second, base)[:, symmetric_index(size, 2)])
        if order > 2:
            found.append(as_columns(self._third, base)[:, symmetric_index(size, 3)])
        return found

    @property
    def is_polynomial(self) -> bool:
        """Whether the inverse is smooth where the other parameters change sign, as that of a ratio is."""
        signed = [each for each, (low, high) in zip(self.symbols, self._new_domains, strict=True) if low < 0 < high]
        return self.inverse is not None and bool(self.inverse.is_polynomial(*signed))

    @property
    def _new_domains(self) -> list[Bounds]:
        return [self.quantity.bounds, *self._domains[1:]]

    @cached_property
    def _first(self) -> Compiled:
        return compile_numpy(self._linked, [self._forward, *slopes(self._forward, self._linked, 1)])

    @cached_property
    def _second(self) -> Compiled:
        return compile_numpy(self._linked, slopes(self._forward, self._linked, 2))

    @cached_property
    def _third(self) -> Compiled:
        return compile_numpy(self._linked, slopes(self._forward, self._linked, 3))

    @cached_property
    def _closed_form(self) -> Compiled | None:
        """None unless it undoes `forward`, which the wrong root of a power would not."""
        if self.inverse is None:
            return None
        linked = self._in_linked_terms(link(self.inverse, self._domains[0]), self.symbols, self._new_domains)
        function, base = compile_numpy(self._linked, [linked]), _probes(len(self._linked), 0.5) + self.centre
        theta = self.forward(base)
        known = np.isfinite(theta[:, 0])
        agrees = np.isclose(as_columns(function, theta)[known, 0], base[known, 0], rtol=1e-6, atol=1e-6)
        return function if not linked.has(sympy.I) and agrees.sum() > 0.9 * known.sum() else None

    def _in_linked_terms(self, expression: Any, symbols: list[Any], domains: list[Bounds]) -> Any:
        unlinked = [unlink(*pair) for pair in zip(self._linked, domains, strict=True)]
        return in_linked_terms(expression, dict(zip(symbols, unlinked, strict=True)))

    def _searched(self, theta: Array, anchor: Array) -> Array:
        def excess(state: tuple[Array, Array], first: Array) -> Array:
            theta, anchor = state
            gap = as_columns(self._first, np.column_stack([first, theta[:, 1:]]))[:, 0] - theta[:, 0]
            # The formula fails only far out, where the way back is towards the anchor.
            return np.where(np.isnan(gap), np.copysign(np.inf, first - anchor), self.quantity.direction * gap)

        reach = 1e300 if self._domains[0] == (-math.inf, math.inf) else 700.0
        with np.errstate(all="ignore"):
            step = 1 / np.abs(as_columns(self._first, np.column_stack([anchor, theta[:, 1:]]))[:, 1])
            step = np.where((step > 0) & (step < reach), step, 1.0)
            first = find_root(excess, (theta, anchor), anchor, step, limits=(-reach, reach))
            # One of Newton's steps leaves only rounding, and shows a jump that passed for a root.
            value, slope = as_columns(self._first, np.column_stack([first, theta[:, 1:]])).T[:2]
            gap = value - theta[:, 0]
            return np.where(
                np.abs(gap) < 1e-6 * (np.abs(theta[:, 0]) + np.abs(slope * step)), first - gap / slope, np.nan
            )


def choose_quantity(expression: Any, domains: Mapping[Any, Bounds], stated: Bounds | None) -> Quantity:
    """Best is a parameter that carries it over its whole range in one direction, and for which sympy can solve."""
    bounds = stated or _range(expression, domains)
    # The share within two limits falls with the spread only while the mean lies between them, near the centre.
    for spread in (1.5, 0.1, 0.005):
        if ranked := list(_candidates(expression, bounds, domains, spread)):
            best = max(ranked, key=lambda pair: pair[0])[1]
            return attrs.evolve(best, is_onto=best.is_onto and spread > 1)
    raise InputError(
        f"The interest {expression} must rise or fall steadily with one of its parameters, whatever the others "
        "are. Declare the parameters' signs or bounds so that it does."
    )


def choose_mean(mean: Any, domains: Mapping[Any, Bounds], support: Bounds, candidates: Sequence[Any]) -> Quantity:
    """A numerical mean is too slow to try all over, so a few probes say which candidate moves it most steadily."""
    ranked = []
    for symbol in candidates:
        slopes = Substitution(Quantity(mean, support, symbol), domains).derivatives(_probes(len(domains), 0.4)[:6], 1)
        known = slopes[0][np.isfinite(slopes[0][:, 0]), 0]
        if len(known) and abs(np.sign(known).sum()) == len(known):
            steadiness = np.abs(known).min() / np.abs(known).max()
            ranked.append((steadiness, Quantity(MEAN, support, symbol, int(np.sign(known[0])))))
    if not ranked:
        raise InputError(
            "The mean must be finite, and must rise or fall steadily with one of the parameters. Declare their signs "
            "or bounds so that it does."
        )
    return max(ranked, key=lambda pair: pair[0])[1]


def _candidates(
    expression: Any, bounds: Bounds, domains: Mapping[Any, Bounds], spread: float
) -> Iterator[tuple[tuple[float, bool, bool], Quantity]]:
    """Each parameter whose place it could take, after its merits."""
    for symbol in (each for each in domains if expression.has(each)):
        substitution = Substitution(Quantity(expression, bounds, symbol), domains)
        spreads = [1.5, *[spread] * (len(domains) - 1)]
        probes = _probes(len(domains), 1.0) * spreads + substitution.centre
        theta, slope = substitution.forward(probes), substitution.derivatives(probes, 1)[0][:, 0]
        signs = set(np.sign(slope[np.isfinite(slope) & np.isfinite(theta[:, 0]) & (slope != 0)]))
        if not signs or (len(signs) > 1 and not substitution.is_polynomial):
            continue
        substitution.quantity = attrs.evolve(substitution.quantity, direction=int(sum(signs)))
        # Each value of the quantity is tried beside another probe's values of the other parameters.
        theta[:, 0] = np.roll(theta[:, 0], 1)
        theta = theta[np.isfinite(theta[:, 0])]
        reached = np.isfinite(substitution.backward(theta, substitution.centre[:1])[:, 0]).mean()
        merit = (round(reached, 2), len(signs) == 1, substitution.inverse is not None)
        yield merit, attrs.evolve(substitution.quantity, is_onto=bool(reached == 1))


def _centre(expression: Any, domains: Mapping[Any, Bounds]) -> Array:
    """The linked values around which the expression varies: 100 for an m that it holds as m - 100."""
    centre = np.zeros(len(domains))
    for place, (symbol, bounds) in enumerate(domains.items()):
        sums = (each for each in expression.atoms(sympy.Add) if each.free_symbols == {symbol})
        roots = [-each.subs(symbol, 0) / slope for each in sums if (slope := each.diff(symbol)).is_number and slope]
        if roots and bounds[0] < (middle := float(sum(roots)) / len(roots)) < bounds[1]:
            centre[place] = Parameter("centre", bounds=bounds).link(np.array(middle))
    return centre


def _probes(size: int, spread: float) -> Array:
    return np.random.default_rng(0).normal(0, spread, (_PROBES, size))


def _range(expression: Any, domains: Mapping[Any, Bounds]) -> Bounds:
    """An end is finite if the extreme stays put when the parameters go twice as far towards their limits."""
    linked = [sympy.Dummy(real=True) for _ in domains]
    unlinked = {symbol: unlink(each, domains[symbol]) for symbol, each in zip(domains, linked, strict=True)}
    function = compile_numpy(linked, [in_linked_terms(expression, unlinked)])
    is_free = np.array([bounds == (-math.inf, math.inf) for bounds in domains.values()])
    shares = np.random.default_rng(0).choice([-1, -0.05, -0.01, 0, 0.01, 0.05, 1], (4000, len(linked)))
    extremes = []
    for reach in (_REACH, 2 * _REACH):
        values = as_columns(
            function, np.where(is_free, np.sinh(reach * shares), reach * shares) + _centre(expression, domains)
        )[:, 0]
        extremes.append([np.fmin.reduce(values), np.fmax.reduce(values)])
    ends = [
        float(f"{round(far, 12) + 0.0:.15g}")
        if math.isclose(near, far, rel_tol=1e-13, abs_tol=1e-9)
        else side * math.inf
        for near, far, side in zip(*extremes, (-1, 1), strict=True)
    ]
    signed = expression.xreplace({symbol: stand_in(bounds) for symbol, bounds in domains.items()})
    low, high = (
        max(ends[0], 0.0) if signed.is_positive else ends[0],
        min(ends[1], 0.0) if signed.is_negative else ends[1],
    )
    return (low, high) if low < high else (0.0 if signed.is_positive else -math.inf, math.inf)


def _solved(expression: Any, target: Any, symbol: Any) -> Any:
    """Undo one operation after another; None if that fails. sympy's general solver can run for minutes."""
    while expression != symbol:
        added, others = expression.as_independent(symbol, as_Add=True)
        factor, rest = expression.as_independent(symbol, as_Add=False)
        if added != 0:
            expression, target = others, target - added
        elif factor != 1:
            expression, target = rest, target / factor
        elif isinstance(expression, sympy.exp | sympy.log):
            expression, target = expression.args[0], expression.inverse()(target)
        elif expression.is_Pow and not expression.exp.has(symbol):
            expression, target = expression.base, target ** (1 / expression.exp)
        elif expression.is_Pow and not expression.base.has(symbol):
            expression, target = expression.exp, sympy.log(target) / sympy.log(expression.base)
        elif isinstance(joined := sympy.logcombine(expression, force=True), sympy.log):
            expression = joined
        else:
            return _linear_root(expression, target, symbol)
    return target


def _linear_root(expression: Any, target: Any, symbol: Any) -> Any:
    top, bottom = sympy.fraction(sympy.together(expression))
    equation = top - target * bottom
    slope = sympy.expand(equation.diff(symbol))
    return None if slope.has(symbol) or slope == 0 else sympy.together(-equation.subs(symbol, 0) / slope)
