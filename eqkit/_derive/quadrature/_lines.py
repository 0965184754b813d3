"""A costly integral for thousands of rows, from its values at a few.

Under a regression, the rows of a group differ only in their predictor. The integral is smooth in that one argument, so
a Chebyshev series gives it. A row whose series has not converged to near the floats' precision gets its own integral.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from eqkit.numerics import Array, ChebyshevTable, Index, distinct_rows

# A table takes 14 integrals for each panel, so a shorter line gains little.
_LEAST_ROWS = 1000
_PANELS, _TERMS = 12, 14
_TOLERANCE = 1e-11


class _Line(NamedTuple):
    """The rows at the places `members` lie in these `panels`, where the Chebyshev polynomials have the `terms`."""

    members: Index
    start: float
    width: float
    panels: Index
    terms: sparse.csr_array

    @classmethod
    def of(cls, members: Index, points: Array) -> Self:
        width = np.ptp(points) / _PANELS
        places = (points - points.min()) / width
        panels = places.clip(0, _PANELS - 1).astype(np.intp)
        values = chebyshev.chebvander(2 * (places - panels) - 1, _TERMS - 1)
        columns = _TERMS * panels[:, None] + np.arange(_TERMS)
        starts = np.arange(0, values.size + 1, _TERMS)
        terms = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(points), _TERMS * _PANELS))
        return cls(members, points.min(), width, panels, terms)


class Lines(NamedTuple):
    """Distinct `rows` of arguments. Those of each of the `lines` differ only in the `varying` column."""

    rows: Array
    varying: int
    lines: list[_Line]

    @classmethod
    def of(cls, rows: Array) -> Self:
        if len(rows) < _LEAST_ROWS or not np.isfinite(rows).all():
            return cls(rows, 0, [])
        sample = rows[:: len(rows) // 200]
        varying = int(np.argmax([len(np.unique(column)) for column in sample.T]))
        kinds = distinct_rows(np.where(np.arange(rows.shape[1]) == varying, 0.0, rows))[1]
        members = [np.flatnonzero(kinds == kind) for kind in np.flatnonzero(np.bincount(kinds) >= _LEAST_ROWS)]
        return cls(rows, varying, [_Line.of(each, rows[each, varying]) for each in members])

    def evaluate(self, function: Callable[[Array], Array]) -> Array:
        """`function` takes rows of arguments, and gives a row of values for each of its outputs."""
        if not self.lines:
            return function(self.rows)
        tables = [self._table(function, line) for line in self.lines]
        values = np.empty((tables[0].series.shape[1], len(self.rows)))
        is_known = np.zeros(len(self.rows), bool)
        for line, table in zip(self.lines, tables, strict=True):
            values[:, line.members] = (line.terms @ table.series.transpose(2, 0, 1).reshape(-1, len(values))).T
            is_known[line.members] = table.converged[line.panels]
        if not is_known.all():
            values[:, ~is_known] = function(self.rows[~is_known])
        return values

    def _table(self, function: Callable[[Array], Array], line: _Line) -> ChebyshevTable:
        is_varying = np.arange(self.rows.shape[1]) == self.varying

        def on_line(points: Array) -> Array:
            return function(np.where(is_varying, points[:, None], self.rows[line.members[0]]))

        return ChebyshevTable.of(on_line, line.start, line.width, _PANELS, _TOLERANCE, relative=True)
