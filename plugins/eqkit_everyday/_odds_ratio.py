"""The model `odds-ratio`. Given the total of successes, the first count is noncentral hypergeometric."""

import math
from typing import ClassVar, Self

import attrs
import numpy as np

from eqkit import Counts
from eqkit.interfaces import Layout, Parameter, as_number
from eqkit.numerics import Array, Index, Tails
from eqkit_everyday._counts import TwoCounts, bernoulli_samples, likely_successes, spread_over_cells, successes


@attrs.frozen(eq=False)
class _HypergeometricFamily:
    is_lattice: ClassVar[bool] = True

    n: tuple[int, int]
    total: Array
    observed: Array

    def statistic(self, position: Array) -> Array:
        return position

    def distribution(self, value: Array) -> "_Hypergeometric":
        return _Hypergeometric.of(self.n, *np.broadcast_arrays(self.total, value))


@attrs.frozen(eq=False)
class _Hypergeometric:
    """Tables of both tails around the mode, one for each distinct total and odds ratio, which `rows` point to."""

    rows: Index
    first_counts: Array
    lower: Array
    upper: Array
    means: Array
    variances: Array

    @classmethod
    def of(cls, n: tuple[int, int], total: Array, odds_ratio: Array) -> Self:
        distinct, rows = np.unique(total + 1j * odds_ratio, return_inverse=True)
        m, psi = distinct.real[:, None], distinct.imag[:, None]
        (n1, n2), least, most = n, np.maximum(m - n[1], 0), np.minimum(m, n[0])
        mode = _mode(n1, n2, m, np.clip(psi, 1e-100, 1e100)).clip(least, most)
        # Further from the mode than this, probabilities underflow.
        sd = sum(1 / (cell + 1) for cell in (mode, n1 - mode, m - mode, n2 - m + mode)) ** -0.5
        reach = int(min(40 * np.max(sd) + 200, (most - least).max() + 1))
        counts = mode + np.arange(-reach, reach + 1.0)
        k = counts[:, 1:]
        with np.errstate(all="ignore"):
            steps = np.log(psi) + np.log((n1 - k + 1) * (m - k + 1) / (k * (n2 - m + k)))
        # Summed outward from the mode, the ratios of neighbours give each weight without cancellation.
        down = np.where(k > least, -steps, -np.inf)[:, reach - 1 :: -1].cumsum(axis=1)[:, ::-1]
        up = np.where(k <= most, steps, -np.inf)[:, reach:].cumsum(axis=1)
        log_weights = np.hstack([down, np.zeros_like(m), up])
        chances = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        means = (chances * counts).sum(axis=1)
        lower = np.pad(chances.cumsum(axis=1), ((0, 0), (1, 0)))
        upper = np.pad(chances[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return cls(rows, counts[:, 0], lower, upper, means, (chances * (counts - means[:, None]) ** 2).sum(axis=1))

    @property
    def centre(self) -> Array:
        return self.means[self.rows]

    @property
    def spread(self) -> Array:
        return np.sqrt(self.variances[self.rows] + 1 / 12)

    def tails(self, position: Array) -> Tails:
        def split(k: Array) -> tuple[Array, Array]:
            places = (k + 1 - self.first_counts[self.rows]).clip(0, self.lower.shape[1] - 1).astype(np.intp)
            return self.lower[self.rows, places].clip(max=1.0), self.upper[self.rows, places].clip(max=1.0)

        return spread_over_cells(position, split)

    def take(self, index: Index) -> Self:
        return attrs.evolve(self, rows=self.rows[index]) if len(self.rows) > 1 else self


def _mode(n1: int, n2: int, m: Array, psi: Array) -> Array:
    """Where the table's own odds ratio is psi: the root of a quadratic, in the form that does not cancel."""
    b = psi * (n1 + m) + n2 - m
    root = np.sqrt(np.maximum(b * b - 4 * (psi - 1) * psi * n1 * m, 0.0))
    with np.errstate(all="ignore"):
        mode: Array = np.where(b > 0, 2 * psi * n1 * m / (b + root), (b - root) / (2 * (psi - 1)))
    return mode.round()


@attrs.frozen
class OddsRatio:
    """The odds ratio of two samples of zeros and ones. The estimate is the cross-product ratio."""

    name: ClassVar[str] = "odds-ratio"
    parameter: ClassVar[Parameter] = Parameter("odds ratio", "ratio", (0, math.inf), 1.0, "first / second")
    layout: ClassVar[Layout] = Layout(samples=(2,), summaries=(Counts,), minimum=1)
    # Exact power costs time in proportion to n.
    largest_planned: ClassVar[int] = 50_000

    def reduce(self, x: Array | Counts, y: Array | Counts) -> TwoCounts:
        (first, n1), (second, n2) = successes(x), successes(y)
        return _odds((n1, n2), *np.broadcast_arrays(first, second))

    def exact_family(self, data: TwoCounts) -> _HypergeometricFamily:
        return _HypergeometricFamily(data.n, data.first + data.second, data.first)

    def strata(self, n: tuple[int, ...], nodes: int, at: float, *, baseline: float) -> tuple[TwoCounts, Array]:
        (first, chances1), (second, chances2) = map(likely_successes, n, _chances(at, baseline))
        chances = np.convolve(chances1, chances2)
        likely = np.flatnonzero(chances > 1e-14)
        totals = first[0] + second[0] + likely
        return _odds((n[0], n[1]), np.minimum(totals, n[0]), np.maximum(totals - n[0], 0)), chances[likely]

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, baseline: float
    ) -> tuple[Array, ...]:
        """`baseline` is the chance of success in the second sample."""
        return bernoulli_samples(rng, n, size, *_chances(at, baseline))


def _chances(odds_ratio: float, baseline: float) -> tuple[float, float]:
    second = as_number("baseline", baseline, above=0, below=1)
    return odds_ratio * second / (1 - second + odds_ratio * second), second


def _odds(n: tuple[int, int], first: Array, second: Array) -> TwoCounts:
    cells = np.array([first, n[0] - first, second, n[1] - second])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = cells[0] * cells[3] / (cells[1] * cells[2])
        return TwoCounts(n, first, second, ratio, ratio * np.sqrt((1 / cells).sum(axis=0)))
