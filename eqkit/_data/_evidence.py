"""What the rules about a table get to see: its observations in long form, and its unused columns beside them."""

from collections.abc import Hashable, Set
from functools import cached_property

import attrs
import numpy as np

from eqkit._columns._labels import Labels
from eqkit._columns._source import Source
from eqkit._errors import words_in
from eqkit.interfaces import Table
from eqkit.numerics import Array, Index

_MOST_SPARES = 50
_FILLERS = ("id", "no", "nr", "num", "number", "code", "name", "of")


@attrs.frozen(eq=False, slots=False)
class Spare:
    """An unused column, with a cell for each observation."""

    title: str
    _cells: Array | Labels

    @property
    def numbers(self) -> Array | None:
        """None unless every cell is a number."""
        return self._cells if isinstance(self._cells, np.ndarray) and np.isfinite(self._cells).all() else None

    @cached_property
    def labels(self) -> Labels:
        if isinstance(self._cells, Labels):
            return self._cells
        ordered = np.sort(self._cells)
        is_new = np.concatenate([[True], ordered[1:] > ordered[:-1]]) & (ordered == ordered)
        levels = ordered[is_new]
        return Labels(np.where(np.isnan(self._cells), -1, levels.searchsorted(self._cells)), levels.tolist())

    @property
    def recurs(self) -> bool:
        return 2 * len(self.labels.levels) <= len(self.labels.codes)

    def mentions(self, names: Set[str]) -> bool:
        return not names.isdisjoint(words_in(self.title))

    def is_named(self, names: Set[str]) -> bool:
        """Whether its title says nothing else, as "Batch no." does and "patient age" does not."""
        return self.mentions(names) and set(words_in(self.title)) <= {*names, *_FILLERS}


@attrs.frozen(eq=False, slots=False)
class Evidence:
    """Each array has an entry for each observation, or pair, that is looked at. In a long table that is not all.

    Attributes
    ----------
    words
        Those of the words for selecting data that the user gave.
    titles
        Of the columns of measurements.
    rows
        Positions in the table.
    values
        The measurements, with a column for each member of a pair or each column of a table.
    groups, sets
        The number of each observation's sample or group, and of its data set.
    sizes
        Each observation's number of trials or exposure, where the user named them.
    clusters
        The number of the outermost clusters in all data sets, where the user named them.
    """

    source: Source
    unused: list[Hashable]
    words: frozenset[str]
    titles: tuple[str, ...]
    rows: Index
    values: Array
    groups: Index
    sets: Index
    covariates: list[Table]
    sizes: Array | None
    clusters: int | None

    @cached_property
    def spares(self) -> list[Spare]:
        glimpses = ((name, self.source.glimpse(name, self.rows)) for name in self.unused[:_MOST_SPARES])
        return [Spare(str(name), cells) for name, cells in glimpses if cells is not None]

    @cached_property
    def group_count(self) -> int:
        return int(self.groups.max()) + 1

    @cached_property
    def strata(self) -> Index:
        """A number for each group of each data set."""
        return self.sets * self.group_count + self.groups
