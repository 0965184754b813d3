"""The plan of a study in which two factors are fully crossed, with equally many rows in each cell."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import as_count, as_number
from eqkit.modelling._student import StudentData
from eqkit.modelling.mixed._components import Blocks
from eqkit.modelling.mixed._random_effects import Level, Population, fit_random_effects
from eqkit.numerics import Array

_WANTED = (
    "A plan with crossed factors needs cluster_size=(labels of the second factor, rows in a cell), and icc= with the "
    "shares of the variance that lie between labels of the first factor, labels of the second, and cells."
)


@attrs.frozen(eq=False)
class CrossedDraws:
    """One group's drawn data sets, as their analysis of variance.

    Attributes
    ----------
    shape
        The labels of both factors, and the rows in a cell.
    mean, squares
        The mean, and the sums of squares: within cells, between them, and for each of the factors.
    ROW_COST
        A model's `row_cost` for such plans, in which each data set needs a mixed model's fit.
    """

    ROW_COST: ClassVar[float] = 12.0

    shape: tuple[int, int, int]
    mean: Array
    squares: Array

    @staticmethod
    def are_planned(cluster_size: object) -> bool:
        """Whether a plan's `cluster_size` stands for crossed factors."""
        return isinstance(cluster_size, tuple | list | np.ndarray)

    @classmethod
    def of_groups(
        cls, rng: np.random.Generator, n: Sequence[int], size: int, at: float, sds: Sequence[float], **clusters: Any
    ) -> tuple[Self, ...]:
        """So many data sets as `size` from `rng`, with `n` labels of the first factor in each group.

        The first group's mean is `at`, `sds` are the total ones, and `clusters` holds cluster_size and icc.
        """
        if np.shape(clusters["cluster_size"]) != (2,) or np.shape(clusters["icc"]) != (3,):
            raise InputError(_WANTED)
        second = as_count("The number of the second factor's labels", clusters["cluster_size"][0], minimum=2)
        rows = as_count("The number of rows in a cell", clusters["cluster_size"][1], minimum=1)
        shares = [as_number("icc", share) for share in clusters["icc"]]
        if min(shares) < 0 or sum(shares) >= 1:
            raise InputError("The shares in icc must not be negative, and must leave some variance within the cells.")
        drawn = []
        for first, mean, sd in zip(n, (at, 0.0), sds, strict=False):
            shape = (first, second, rows)
            counts, loads = _strata(shape)
            expected = sd**2 * loads @ [1 - sum(shares), *shares]
            squares = expected[:-1] * rng.gamma(counts[:-1] / 2, 2, (size, 4))
            drawn.append(cls(shape, rng.normal(mean, np.sqrt(expected[-1] / np.prod(shape)), size), squares))
        return tuple(drawn)

    @staticmethod
    def student(groups: Sequence["CrossedDraws"], *, equal_var: bool) -> StudentData:
        """The t statistic that the analysis of the rows of these `groups` would give, with or without `equal_var`."""
        rows = sum(np.prod(group.shape) for group in groups)
        unit = np.sqrt(sum(group.squares.sum(axis=1) for group in groups) / rows)
        columns = [[0.5, 1.0], [-0.5, 1.0]] if len(groups) == 2 else [[1.0]]
        own = [group._population(np.array(x), unit) for group, x in zip(groups, columns, strict=True)]
        if equal_var:
            own = [own[0]._replace(blocks=tuple(each.blocks[0] for each in own))]
        fit = fit_random_effects(own).estimate
        estimate = groups[0].mean - groups[1].mean if len(groups) == 2 else groups[0].mean
        n = tuple(group.shape[0] for group in groups)
        return StudentData(n, estimate, fit.standard_error * unit, fit.df, stand_in="kenward-roger")

    def _population(self, x: Array, unit: Array) -> Population:
        """The strata are independent, and only the mean's has any covariates `x`."""
        counts, loads = _strata(self.shape)
        # Without slopes, the first two forms of a level are both its intercept's.
        kernels = loads[:, [0, 1, 1, 1, 2, 2, 2, 3, 3, 3]] * [1, 1, 1, 0, 1, 1, 0, 1, 1, 0]
        products = np.zeros((len(self.mean), 5, 1, 1, len(x) + 1, len(x) + 1))
        products[:, :-1, 0, 0, -1, -1] = self.squares / unit[:, None] ** 2
        products[:, -1, 0, 0, :-1, :-1] = np.prod(self.shape) * np.outer(x, x)
        first, second, _ = self.shape
        levels = (Level("first factor", first), Level("second factor", second), Level("cells", first * second))
        return Population((Blocks(kernels[None, :, :, None, None], counts[None], products),), levels)


def _strata(shape: tuple[int, int, int]) -> tuple[Array, Array]:
    """The analysis of variance: each stratum's df, and its mean square in the residual, the factors and the cells."""
    a, b, m = shape
    counts = [a * b * (m - 1), (a - 1) * (b - 1), a - 1, b - 1, 1]
    loads = [[1, 0, 0, 0], [1, 0, 0, m], [1, b * m, 0, m], [1, 0, a * m, m], [1, b * m, a * m, m]]
    return np.array(counts, float), np.array(loads, float)
