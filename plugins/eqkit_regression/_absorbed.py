"""Least squares with many groups, without a column for each.

Taking a group's mean off its rows fits its coefficient (Frisch and Waugh 1933). The two groups that are compared lose
their common mean, so that their difference stays. The work then grows with the rows alone.
"""

from typing import NamedTuple, Self

import attrs
import numpy as np

from eqkit.interfaces import Table
from eqkit.modelling import Sandwich
from eqkit.modelling.regression import Design
from eqkit.numerics import Array, Index

# With fewer groups, the columns cost little.
_MANY_GROUPS = 12


class Absorbed(NamedTuple):
    """`pair` has the rows of all further groups under the reference's label. `blocks` numbers each row's own mean."""

    pair: Table
    blocks: Index

    @classmethod
    def of(cls, group: Table | None) -> Self | None:
        """None unless one data set has many groups. The first two labels are those that are compared."""
        labels = group.levels[0] if group is not None and group.levels else None
        if group is None or labels is None or len(labels) < _MANY_GROUPS or len(group.values) > 1:
            return None
        codes = group.values[0, :, 0]
        if not np.isin((0, 1), codes).all():
            return None
        pair = attrs.evolve(group, values=np.minimum(group.values, 1), levels=(labels[:2],))
        return cls(pair, np.unique(np.maximum(codes, 1), return_inverse=True)[1])

    def centred(self, values: Array) -> Array:
        """The rows lie along the second axis."""
        columns = values.reshape(len(self.blocks), -1)
        # Taking one row off first keeps the digits of values that lie far from zero.
        columns = columns - columns[0]
        means = np.array([np.bincount(self.blocks, column) for column in columns.T]) / np.bincount(self.blocks)
        return np.asarray(columns - means.T[self.blocks]).reshape(values.shape)

    def sandwich(self, design: Design, tested: Array) -> Sandwich:
        """For the `design` of the centred rows, whose column of ones lies among the means that were taken off."""
        basis = np.delete(design.matrix / design.lengths[:, None], 1, axis=2)
        return Sandwich.of(basis, basis[:, :, 0], np.stack([tested == 1, tested == 0], axis=1), blocks=self.blocks)
