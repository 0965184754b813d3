"""The model `covariance-ratio`."""

import math
from collections.abc import Iterator
from typing import ClassVar, Literal, NoReturn

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import (
    CheckedOptions,
    FamilyPivot,
    Layout,
    Note,
    Outcome,
    Parameter,
    ReportTable,
    Table,
    as_count,
    check_choice,
    require,
)
from eqkit.modelling import VarianceRatioFamily, heavy_tails
from eqkit.numerics import Array, Tails
from eqkit_multivariate._columns import match
from eqkit_multivariate._samples import Centred, pooled_metric

_OVERFLOW = "The data are too large, or their spreads too unlike, for the ratios to be computed."


@attrs.frozen(eq=False)
class RatioData:
    """`smallest` and `largest` are the extreme eigenvalues of inv(S2) S1, for sample covariances S1 and S2."""

    n: tuple[int, int]
    p: int
    smallest: Array
    largest: Array
    caution: str | None = None
    own_doubts: tuple[Note, ...] = ()

    @classmethod
    def of(cls, n: tuple[int, int], root: Array, caution: str | None = None) -> "RatioData":
        """From a root of S1 in coordinates in which S2 is the identity."""
        require(np.isfinite(root), _OVERFLOW)
        spreads = np.linalg.svd(root, compute_uv=False)
        require((spreads > 1e-150) & (spreads < 1e150), _OVERFLOW)
        return cls(n, spreads.shape[1], spreads[:, -1] ** 2, spreads[:, 0] ** 2, caution)

    @property
    def estimate(self) -> Array:
        """The ratio that is off by the larger factor."""
        return np.where(self.largest >= 1 / self.smallest, self.largest, self.smallest)

    @property
    def standard_error(self) -> Array:
        """As in a direction chosen beforehand."""
        return self.estimate * math.sqrt(sum(2 / (size - 1) for size in self.n))

    @property
    def statistic(self) -> Array:
        return self.estimate

    def notes(self) -> Iterator[Note]:
        if self.caution:
            yield Note(self.caution)

    def doubts(self) -> tuple[Note, ...]:
        return self.own_doubts

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        if self.p > 1:
            title = "The ratio over all weighted sums of the columns, of which the estimate is the one further from 1"
            yield ReportTable(
                "directions", title, ("smallest", "largest"), [(self.smallest[index], self.largest[index])]
            )


@attrs.frozen(eq=False)
class _ExtremePivot:
    """Each tail is that of the F test in the direction least favourable to it: intersection-union."""

    smallest: FamilyPivot
    largest: FamilyPivot

    def tails(self, value: Array) -> Tails:
        return Tails(self.largest.tails(value).log_lower, self.smallest.tails(value).log_upper)


@attrs.frozen(kw_only=True)
class CovarianceRatio(CheckedOptions):
    """The ratio of two normal samples' variances in every direction. The samples are multivariate, and all directions
    are tested at once.

    The test does not hold its level where tails are heavy, so samples whose tails clearly are get refused.

    Parameters
    ----------
    normal
        True states that the data are normal, whatever their tails look like.
    """

    name: ClassVar[str] = "covariance-ratio"
    draws_summaries: ClassVar[bool] = True
    layout: ClassVar[Layout] = Layout(samples=(2,), tables=(0, 1))
    parameter: ClassVar[Parameter] = Parameter(
        "variance ratio in every direction", "ratio", (0.0, math.inf), 1.0, "first sample over second"
    )

    normal: bool | None = None

    def assumed(self, outcome: Outcome) -> str:
        return "normal data"

    def reduce(self, x: Table, y: Table) -> RatioData:
        matching = match({"Sample 1": (x.values.shape[2], x.columns), "Sample 2": (y.values.shape[2], y.columns)})
        p = len(matching.keys)
        n = _checked_sizes((x.values.shape[1], y.values.shape[1]), p)
        metrics, scores = [], []
        with np.errstate(over="ignore", invalid="ignore"):
            for place, (table, order) in enumerate(zip((x, y), matching.orders, strict=True), 1):
                sample = Centred.of(table.values[:, :, order])
                require(np.isfinite(sample.residuals), _OVERFLOW)
                metrics.append(pooled_metric((sample,), matching.keys, f"sample {place}", place - 1))
                scores.append(metrics[-1].whiten(sample.residuals))
            root = metrics[1].whiten(metrics[0].colour(np.eye(p)[None]))
        data = RatioData.of(n, root, matching.caution)
        return data if self.normal else attrs.evolve(data, own_doubts=(heavy_tails(scores),))

    def exact_pivot(self, data: RatioData) -> _ExtremePivot:
        families = (VarianceRatioFamily(data.n[0] - 1, data.n[1] - 1, np.log(r)) for r in (data.smallest, data.largest))
        return _ExtremePivot(*map(FamilyPivot, families))

    def from_arms(self, *_: object) -> NoReturn:
        raise InputError("The means of the arms say nothing about their covariances, so give at= for this model.")

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        p: int,
        others: float | Literal["same"] = "same",
    ) -> tuple[Table, Table]:
        """The true ratio in one direction is `at`. The test depends on the covariances only through such ratios.

        Parameters
        ----------
        p
            The number of columns.
        others
            The true ratio in the remaining directions. With "same" the two covariance matrices are proportional.
        """
        spreads = self._spreads(at, p, others)
        first, second = (rng.standard_normal((size, rows, len(spreads))) for rows in _checked_sizes(n, len(spreads)))
        return Table(first * spreads), Table(second)

    def sample_reduction(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        p: int,
        others: float | Literal["same"] = "same",
    ) -> RatioData:
        spreads = self._spreads(at, p, others)
        sizes = _checked_sizes(n, len(spreads))
        first, second = (_covariance_root(rng, rows - 1, len(spreads), size) for rows in sizes)
        return RatioData.of(sizes, np.asarray(np.linalg.solve(second, spreads[:, None] * first), float))

    def _spreads(self, at: float, p: int, others: float | str) -> Array:
        if isinstance(others, str):
            check_choice("others", others, ("same",))
        rest = self.parameter.check("others", at if isinstance(others, str) else others)
        return np.sqrt([self.parameter.check("at", at), *[rest] * (as_count("p", p, minimum=1) - 1)])


def _checked_sizes(n: tuple[int, ...], p: int) -> tuple[int, int]:
    for place, rows in enumerate(n, 1):
        require(
            rows > p,
            f"There are too few rows to estimate the covariance of {p} column(s): sample {place} has {rows} "
            f"and needs at least {p + 1}. Take more data, or compare fewer properties.",
            sample=place - 1,
        )
    return n[0], n[1]


def _covariance_root(rng: np.random.Generator, df: int, p: int, size: int) -> Array:
    """The Cholesky factor of a sample covariance of standard normal rows, by Bartlett's (1933) decomposition."""
    root, places = np.tril(rng.standard_normal((size, p, p))), np.arange(p)
    root[:, places, places] = np.sqrt(rng.chisquare(df - places, (size, p)))
    return root / math.sqrt(df)
