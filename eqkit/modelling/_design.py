"""The covariates that a plan or a simulation assumes."""

import math
from collections.abc import Mapping
from typing import Self

import attrs
import numpy as np

from eqkit._columns._conversion import as_floats, column_names
from eqkit._columns._tables import labelled_table
from eqkit._errors import InputError
from eqkit.interfaces import Table
from eqkit.numerics import Array, Index

_GOLDEN = (math.sqrt(5) - 1) / 2
_WANTED = (
    "covariates must be a design: a table of finite numbers or labels with a row for each run. In a plan it holds the "
    "values themselves, and not names of columns. In simulate a list is a grid of settings, so give the design as "
    "an array or a dict of columns."
)


@attrs.frozen
class BaselineCovariates:
    """Stands in a plan for covariates that the analysis names, but for which no design is given.

    They are drawn from the normal distribution for each subject, so the arms differ in them by chance, as randomised
    ones do. They have no effect, since a plan's spread is the one that is left after adjusting for them.
    """

    count: int

    def __str__(self) -> str:
        return f"{self.count} drawn at random"


@attrs.frozen(eq=False)
class PlannedDesign:
    """Rows of covariates that are repeated to make up any sample size.

    Attributes
    ----------
    table
        The rows as one data set.
    """

    table: Table

    @classmethod
    def read(cls, given: object, *, labels: bool = True) -> Self:
        """Read the design that a user has `given`, by the rules for data. Without `labels`, it must hold numbers."""
        if np.isscalar(given):
            raise InputError(f"{_WANTED} It cannot be the single value {given!r}.")
        if labels and (found := labelled_table(given)):
            table = found[0]
            # A list of distinct words is far likelier to name columns than to give each run a label of its own.
            if isinstance(given, list | tuple) and len(set(given)) == len(given):
                raise InputError(_WANTED)
        elif isinstance(given, Mapping):
            table = Table(as_floats(list(given.values()), "covariates").T, tuple(map(str, given)))
        else:
            table = Table(as_floats(given, "covariates"), column_names(given, transposed=False))
        values = table.values
        if values.ndim not in (1, 2) or not values.size or not np.isfinite(values).all():
            raise InputError(_WANTED)
        return cls(attrs.evolve(table, values=values.reshape(1, len(values), -1)))

    @property
    def rows(self) -> int:
        """The number of rows in one repeat."""
        return int(self.table.values.shape[1])

    def repeated(self, n: int) -> Table:
        """One data set of `n` rows."""
        return attrs.evolve(self.table, values=self.table.values[:, self.positions(self.rows, n)])

    @staticmethod
    def positions(rows: int, n: int) -> Index:
        """Which of so many `rows` make up `n`: whole repeats, and then rows spread by the golden ratio.

        No sorting or alternation of a design can make those all fall on one kind of row.
        """
        spread = np.argsort(np.arange(rows) * _GOLDEN % 1)
        return np.concatenate([np.tile(np.arange(rows), n // rows), np.sort(spread[: n % rows])])

    @staticmethod
    def per_row(name: str, values: Array, rows: int | None, n: int) -> Array:
        """Repeat the `values` of the setting called `name` up to `n`. There is one, or one for each of the `rows`."""
        if values.ndim != 1 or not values.size or np.isnan(values).any() or (rows and len(values) not in (1, rows)):
            raise InputError(f"{name} must be one number, or one for each row of the design.")
        return np.asarray(values[PlannedDesign.positions(len(values), n)])
