"""The sum or integral of a kernel exp(k), and the cumulants that are its derivatives.

A rule of nodes is costly to find and serves all arguments near those that it was found for. So arguments are rounded,
ever more finely until the rule of the rounded ones suits. No value then depends on what else is, or was, computed,
beyond the last digits of an interpolation.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from eqkit._derive.quadrature._lines import Lines
from eqkit._derive.quadrature._panels import Panels, defined
from eqkit.numerics import Array, Index, distinct_rows, gauss_legendre

Term: TypeAlias = tuple[int, ...]
"""A derivative of k, as the places of the arguments that it is taken in."""

NEGLIGIBLE = 46.0
_LARGEST_COUNT = 1e15
_BITS = (0, 4, 12, 26, 53)
_AT_AN_END, _AT_ONE_NODE = 1e-15, 0.12


class Rule(NamedTuple):
    """`caps` is the greatest share of the whole that each node may hold, if the rule is to be trusted."""

    nodes: Array
    log_weights: Array
    caps: Array


class _Group(NamedTuple):
    rows: Index
    nodes: Array
    arguments: Array
    log_total: Array
    shares: Array
    terms: dict[Term, tuple[Array, Array]]


class KernelIntegral:
    """``derivative(term)`` takes nodes and arguments. ``find_rule(k)`` gives None if exp(k) has no integral."""

    def __init__(
        self,
        derivative: Callable[[Term], Callable[..., Array]],
        find_rule: Callable[[Callable[[Array], Array]], Rule | None],
    ) -> None:
        self._derivative = derivative
        self._find_rule = find_rule
        self._rule = lru_cache(maxsize=512)(self._rule_at)
        # A formula asks for several cumulants at the same arguments.
        self._lines = lru_cache(maxsize=2)(_lines_of)
        self._groups = lru_cache(maxsize=6)(self._of_table)

    def cumulant(self, terms: tuple[Term, ...], *arguments: Array) -> Array:
        """That of up to four derivatives of k, or of none the log of the integral. NaN if that is infinite."""
        table = np.stack(np.broadcast_arrays(*arguments), axis=-1).astype(float)
        with np.errstate(all="ignore"):
            lines, places = self._lines(table.tobytes(), len(arguments))
            (found,) = lines.evaluate(partial(self._of_rows, terms))
        return np.asarray(found[places].reshape(table.shape[:-1]))

    def _of_rows(self, terms: tuple[Term, ...], rows: Array) -> Array:
        found = np.full((1, len(rows)), np.nan)
        for group in self._groups(rows.tobytes(), rows.shape[1]):
            found[0, group.rows] = self._joint(group, terms)
        return found

    def _rule_at(self, at: tuple[float, ...]) -> Rule | None:
        arguments = np.array(at)  # Python's own floats would raise where numpy's overflow.
        return self._find_rule(lambda z: defined(self._derivative(())(z, *arguments) + 0 * z))

    def _of_table(self, data: bytes, count: int) -> list[_Group]:
        return list(self._grouped(np.frombuffer(data).reshape(-1, count)))

    def _joint(self, group: _Group, terms: tuple[Term, ...]) -> Array:
        if len(terms) < 2:
            return self._centred(group, terms[0])[0] if terms else group.log_total
        deviations = (self._centred(group, term)[1] for term in terms)
        moment: Array = reduce(np.multiply, deviations, group.shares).sum(axis=1)
        if len(terms) < 4:
            return moment
        a, b, c, d = terms
        pairings = (((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c)))
        return moment - sum(self._joint(group, one) * self._joint(group, other) for one, other in pairings)

    def _centred(self, group: _Group, term: Term) -> tuple[Array, Array]:
        if term not in group.terms:
            values = self._derivative(term)(group.nodes, *group.arguments.T[:, :, None])
            values = np.where(np.isfinite(values), values, 0.0)
            mean = (values * group.shares).sum(axis=1)
            group.terms[term] = mean, values - mean[:, None]
        return group.terms[term]

    def _grouped(self, table: Array) -> Iterator[_Group]:
        left = np.flatnonzero(np.isfinite(table).all(axis=1))
        for bits in _BITS:
            alike: dict[tuple[float, ...], list[int]] = {}
            for row, at in zip(left.tolist(), _rounded(table[left], bits).tolist(), strict=True):
                alike.setdefault(tuple(at), []).append(row)
            for at, members in alike.items():
                if (rule := self._rule(at)) is not None:
                    rows = np.array(members)
                    logs = defined(self._derivative(())(rule.nodes, *table[rows].T[:, :, None]) + rule.log_weights)
                    top = logs.max(axis=1)
                    shares = np.exp(logs - top[:, None])
                    shares /= (total := shares.sum(axis=1))[:, None]
                    if len(good := np.flatnonzero((shares <= rule.caps).all(axis=1) | (bits == _BITS[-1]))):
                        yield _Group(
                            rows[good], rule.nodes, table[rows[good]], (top + np.log(total))[good], shares[good], {}
                        )
                        left = np.setdiff1d(left, rows[good], assume_unique=True)
            if not len(left):
                return


def _lines_of(data: bytes, count: int) -> tuple[Lines, Index]:
    distinct, places = distinct_rows(np.frombuffer(data).reshape(-1, count))
    return Lines.of(distinct), places


def _rounded(values: Array, bits: int) -> Array:
    if not bits:
        return np.asarray(np.sinh(np.round(3 * np.arcsinh(8 * values)) / 3) / 8)
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fractions * 2.0**bits), exponents - bits))


def continuous_rule(landmarks: Array, reach: float, log_kernel: Callable[[Array], Array]) -> Rule | None:
    if (panels := Panels.covering(log_kernel, landmarks, reach)) is None:
        return None
    # One further panel at each end leaves room for the neighbours.
    edges, (nodes, weights) = panels.edges, gauss_legendre(20)
    edges = np.concatenate([[2 * edges[0] - edges[2]], edges, [2 * edges[-1] - edges[-3]]]) if len(edges) > 2 else edges
    widths = np.diff(edges)[:, None]
    caps = np.pad(np.full(widths.size * len(nodes) - 2, _AT_ONE_NODE), 1, constant_values=_AT_AN_END)
    points = (edges[:-1, None] + widths * nodes).ravel()
    # A kernel that is cut off only by overflow has no integral.
    is_bounded = (
        log_kernel(edges[[0, -1]]).max() < panels.top - 20
        and panels.top < 1e15
        and np.abs(panels.edges).max() < 0.9 * reach
    )
    return Rule(points, np.log(widths * weights).ravel(), caps) if is_bounded else None


def likely_range(log_mass: Callable[[Array], Array], low: float, high: float, negligible: float) -> tuple[Array, Array]:
    """The counts between which all lie that are not negligible. `log_mass` may add a first axis for several rows."""
    sizes = np.unique(np.round(np.geomspace(1, _LARGEST_COUNT, 300)))
    scan: Array = np.unique(np.clip(np.clip(0, low, high) + np.concatenate([-sizes[::-1], [0], sizes]), low, high))
    scan = scan if high - low > len(scan) else np.arange(low, high + 1, dtype=float)
    while True:
        masses = log_mass(scan) + np.log(np.gradient(scan, axis=-1).clip(min=1))
        is_likely, scan = masses >= masses.max(axis=-1, keepdims=True) - negligible, scan + 0 * np.isnan(masses)
        places = is_likely.argmax(axis=-1) - 1, scan.shape[-1] - is_likely[..., ::-1].argmax(axis=-1)
        first, last = (
            np.take_along_axis(scan, each.clip(0, scan.shape[-1] - 1)[..., None], -1)[..., 0] for each in places
        )
        if not ((last - first > 100) & (is_likely.sum(axis=-1) < 12) & np.isfinite(masses.max(axis=-1))).any():
            return first, last
        scan = np.linspace(first, last, 100, axis=-1).round().astype(float)


def counting_nodes(first: Array, last: Array, exact: int, further: int) -> tuple[Array, Array]:
    """Nodes and weights for a sum from `first` to `last`, along a new last axis.

    A long sum has `exact` terms, and the rest is an integral with so many `further` nodes.
    """
    first, span = np.asarray(first)[..., None], np.asarray(last - first)[..., None]
    steps = np.arange(min(int(span.max()) + 1, exact + further), dtype=float)
    offsets, weights = np.minimum(steps, span), 1.0 * (steps <= span)
    if (is_long := span >= exact + further).any():
        nodes, own = gauss_legendre(further)
        width = np.log((span + 0.5) / (exact - 0.5))
        far = (exact - 0.5) * np.exp(width * nodes)
        offsets[..., exact:] = np.where(is_long, far, offsets[..., exact:])
        weights[..., exact:] = np.where(is_long, far * width * own, weights[..., exact:])
    return first + offsets, np.asarray(weights, float)


def discrete_rule(low: float, high: float, log_kernel: Callable[[Array], Array]) -> Rule | None:
    first, last = likely_range(log_kernel, low, high, 1.5 * NEGLIGIBLE)
    nodes, weights = counting_nodes(first, last, 2048, 512)
    heights = log_kernel(nodes)
    # A tail that falls as a power may outlast the scan, and is then negligible if its sum is.
    masses = heights + np.log(np.abs(nodes) + 1)
    is_open = (np.array([first, last]) != [low, high]) & ~(masses[[0, -1]] < masses.max() - 12)
    if is_open.any() or not np.isfinite(heights.max()):
        return None
    caps = np.where(weights == 1, 1.0, _AT_ONE_NODE)
    caps[[0, -1]] = np.where([first == low, last == high], 1.0, _AT_AN_END)
    return Rule(nodes, np.log(weights), caps)
