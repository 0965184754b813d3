"""The design that a plan or a simulation assumes."""

import math
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
from scipy import special

from eqkit._errors import InputError
from eqkit.interfaces import Table, as_number, check_choice
from eqkit.modelling._clusters import planned_clusters
from eqkit.modelling._design import BaselineCovariates, PlannedDesign
from eqkit.modelling._sandwich import Sandwich
from eqkit.modelling.regression._design import Design
from eqkit.modelling.regression._terms import Terms
from eqkit.numerics import Array

# Chance imbalance in k covariates varies so little from this many rows times the root of k on, that the power at its
# mean is within 0.0002 of the mean power.
_ROWS_FOR_MEAN_IMBALANCE = 50
_TUPLES = " In simulate a list is a grid of settings, so give a design and its coefficients as tuples or arrays."


@attrs.frozen(eq=False)
class DrawnTable(Table):
    """Drawn covariates that bring further columns along to `reduce`.

    Attributes
    ----------
    sizes
        Each row's exposure or number of trials.
    clusters
        Each row's cluster.
    """

    sizes: Array | None = None
    clusters: Table | None = None

    @staticmethod
    def of(table: Table, **further: Any) -> "DrawnTable":
        """The `table` with these `further` attributes."""
        if isinstance(table, DrawnTable):
            return attrs.evolve(table, **further)
        return DrawnTable(table.values, table.columns, levels=table.levels, **further)


@attrs.frozen(eq=False)
class Plan:
    """The rows of a planned study.

    Attributes
    ----------
    design
        Rows of covariates that are repeated up to n. Without any, a study that has no arms draws a uniform covariate.
    interest
        The column whose coefficient is tested.
    n
        The size of the whole study, or of each of two arms. Arms add a last column, which is 1 in the first.
    members, icc
        Each of the n stands for a cluster of so many rows, with this correlation.
    at_random
        The number of further covariates, without effect, that each data set draws.
    """

    design: PlannedDesign | None
    interest: int | str
    n: tuple[int, ...]
    members: int = 1
    icc: float = 0.0
    at_random: int = 0

    @classmethod
    def of(
        cls, covariates: Any, interest: int | str, n: tuple[int, ...], cluster_size: object = None, icc: object = None
    ) -> Self:
        """From a sampler's `covariates`, `n`, `cluster_size` and `icc`, and its model's `interest`."""
        clusters = planned_clusters(cluster_size, icc)
        at_random = covariates.count if isinstance(covariates, BaselineCovariates) else 0
        is_uniform = isinstance(covariates, str) and covariates == "uniform"
        if not (covariates is None or is_uniform or at_random):
            return cls(PlannedDesign.read(covariates), interest, n, *clusters)
        if len(n) == 1:
            return cls(None, interest, n, *clusters)
        # The arm is the only column that can be tested, whatever the table will call it.
        return cls(PlannedDesign(Table(np.empty((1, 1, 0)), ())), -1, n, *clusters, at_random)

    def draw(
        self, rng: np.random.Generator, size: int, tested: float, intercept: object, coefficients: Any
    ) -> tuple[Array, Table]:
        """The predictor and the covariates of `size` data sets, at the `tested` value and the other `coefficients`.

        `intercept` is the true one, and `rng` draws any uniform covariate.
        """
        if self.design is None:
            table = Table(rng.random((size, self.n[0], 1)))
            terms = Terms.of(self.interest, table)
        else:
            table = self._table(self.n if size else self._enough)
            terms = Terms.of(self.interest, table)
            Design.of(terms, ratio=False, spare_rows=0)  # A faulty design is an error, and no failure of a draw.
        slopes = np.insert(_others(terms, coefficients), terms.tested, tested)
        predictor = np.repeat(as_number("intercept", intercept) + terms.values @ slopes, self.members, axis=1)
        values = np.repeat(table.values, self.members, axis=1)
        table = attrs.evolve(table, values=np.broadcast_to(values, (size, *values.shape[1:])))
        if self.at_random:
            table = self._beside_random_covariates(table, rng)
        if self.members > 1:
            labels = np.arange(values.shape[1]) // self.members * 1.0
            clusters = Table(np.broadcast_to(labels[:, None], (size, len(labels), 1)), ("cluster",))
            table = DrawnTable.of(table, clusters=clusters)
        return np.broadcast_to(predictor, table.values.shape[:2]), table

    def quantiles(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Uniform numbers of that `shape` from `rng`. Within a cluster, their normal scores have the correlation."""
        common = np.repeat(rng.standard_normal((shape[0], shape[1] // self.members)), self.members, axis=1)
        scores = math.sqrt(self.icc) * common + math.sqrt(1 - self.icc) * rng.standard_normal(shape)
        return np.asarray(special.ndtr(scores))

    def per_row(self, name: str, given: Any, shape: tuple[int, ...], *, above: float | None = 0) -> Array:
        """The setting of that `name` for data of that `shape`. Each value must be `above` a limit.

        It is `given` once, for each of two arms, or for each row of the design.
        """
        is_finite = name != "follow_up"
        limit = {} if above is None else {"above": above}
        values = np.array([as_number(name, value, finite=is_finite, **limit) for value in np.ravel(given)])
        n = self.n if shape[1] == sum(self.n) * self.members else self._enough
        if len(n) == 2 == len(values):
            settings = np.repeat(values, n)
        else:
            settings = np.concatenate([PlannedDesign.per_row(name, values, self._rows, size) for size in n])
        return np.repeat(settings, self.members)[None]

    def ceilings(self, rng: np.random.Generator, shape: tuple[int, ...], follow_up: Any, dropout: Any) -> Array:
        """When each lifetime in data of that `shape` is censored: at `follow_up`, or at a `dropout` from `rng`."""
        ceilings = self.per_row("follow_up", np.inf if follow_up is None else follow_up, shape)
        if dropout is None:
            return ceilings
        return np.minimum(ceilings, rng.exponential(1 / as_number("dropout", dropout, above=0), shape))

    @property
    def has_groups(self) -> bool:
        """Whether the tested column holds groups."""
        return self.design is not None and Terms.of(self.interest, self._table(self._enough)).groups is not None

    def student_design(self) -> tuple[float, float] | None:
        """The tested coefficient's standard error at an error sd of 1, and the residual degrees of freedom."""
        if self.design is None:
            return None
        rows = sum(self.n)
        if rows < _ROWS_FOR_MEAN_IMBALANCE * math.sqrt(self.at_random):
            return None
        design, repeats = self._abridged()
        scales = design.lengths[0]
        information = design.weighted(repeats[None])[0] / np.outer(scales, scales)
        variance = np.linalg.inv(information)[0, 0]
        df = rows - len(scales) - self.at_random
        if self.at_random:
            # The mean factor by which chance imbalance between the arms raises the variance.
            variance *= 1 + self.at_random / (df - 1)
        return math.sqrt(variance) / float(scales[0]), df

    def sandwich(self) -> Sandwich:
        """That of the tested coefficient."""
        design, repeats = self._abridged()
        return design.sandwich(repeats=repeats)

    def _beside_random_covariates(self, arms: Table, rng: np.random.Generator) -> Table:
        size, rows, _ = arms.values.shape
        drawn = rng.standard_normal((size, rows, self.at_random))
        names = [f"covariate {place + 1}" for place in range(self.at_random)]
        return Table(np.dstack([drawn, arms.values]), (*names, "group"))

    def _table(self, n: tuple[int, ...]) -> Table:
        assert self.design is not None
        arms = [self.design.repeated(size) for size in n]
        if len(arms) == 1:
            return arms[0]
        covariates = np.concatenate([arm.values for arm in arms], axis=1)
        values = np.dstack([covariates, np.repeat([1.0, 0.0], n)[None]])
        names, levels = arms[0].columns, arms[0].levels
        return attrs.evolve(
            arms[0],
            values=values,
            columns=None if names is None else (*names, "group"),
            levels=levels and (*levels, None),
        )

    def _abridged(self) -> tuple[Design, Array]:
        """The rows that are left out are whole repeats of the design, so each row says how many it stands for."""
        design = Design.of(Terms.of(self.interest, self._table(self._enough)), ratio=False, spare_rows=1)
        pairs = zip(self.n, self._enough, strict=True)
        repeats = [1 + (np.arange(some) < self._rows) * ((n - some) / self._rows) for n, some in pairs]
        return design, np.concatenate(repeats)

    @property
    def _rows(self) -> int:
        return 1 if self.design is None else self.design.rows

    @property
    def _enough(self) -> tuple[int, ...]:
        """As few rows as show all that n would: a huge n costs no more than a small one."""
        return tuple(min(n, 3 * self._rows + n % self._rows) for n in self.n)


def _others(terms: Terms, coefficients: Any) -> list[float]:
    """The true coefficients that are not tested. None stands for zeros."""
    names = [name for place, name in enumerate(terms.names) if place != terms.tested]
    if coefficients is None:
        return [0.0] * len(names)
    if isinstance(coefficients, Mapping):
        for name in coefficients:
            check_choice("other coefficient", name, names)
        coefficients = [coefficients[name] for name in names if name in coefficients]
    values = [as_number("Each coefficient", value) for value in np.ravel(coefficients)]
    if len(values) != len(names):
        listed = f": {', '.join(names)}" if names else ""
        raise InputError(f"coefficients must have {len(names)} value(s), one for each other column{listed}.{_TUPLES}")
    return values
