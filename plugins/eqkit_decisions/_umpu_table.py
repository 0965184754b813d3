"""UMPU p-values of a large batch whose data sets all share one family.

The partner of a position, and the mean density of the stretch between them, are smooth functions of it. So
Chebyshev series give both at a fraction of the solver's cost. A panel is used only where its series has
converged to the solver's own accuracy.
"""

from typing import Self

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from eqkit.numerics import Array, Mask
from eqkit_decisions._umpu_solver import Ends, find_stretch

_PANELS = 48
_NODES = chebyshev.chebpts1(14)
_REACH = 7.0
_TOLERANCE = 2e-11


@attrs.frozen(eq=False)
class PvalueTable:
    """`series` has shape (terms, 2, panels): the gap to the partner in panel widths, and log(p / |gap|)."""

    start: float
    width: float
    series: Array
    converged: Mask

    @classmethod
    def of(cls, ends: Ends) -> Self:
        """From the ends of a single data set."""
        start, stop = ends.centre[:, 0] + _REACH * ends.spread[:, 0] * [-1, 1]
        width = (stop - start) / _PANELS
        positions = (start + width * (np.arange(_PANELS) + (_NODES[:, None] + 1) / 2)).ravel()
        partner, probability = find_stretch(ends.take(np.zeros(len(positions), np.intp)), positions)
        with np.errstate(all="ignore"):
            gap = (partner - positions) / width
            values = np.stack([gap, np.log(probability / np.abs(gap))]).reshape(2, len(_NODES), _PANELS)
            series = np.einsum("tn,knp->tkp", np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)), values)
        converged = np.asarray((np.abs(series[-2:]) < _TOLERANCE).all(axis=(0, 1)))
        return cls(float(start), float(width), np.where(converged, series, 0.0), converged)

    def look_up(self, position: Array) -> tuple[Array, Mask]:
        """The p-values, and where they are valid."""
        place = (position - self.start) / self.width
        panel = place.clip(0, _PANELS - 1).astype(np.intp)
        gap, log_density = chebyshev.chebval(
            (2 * (place - panel) - 1).clip(-1, 1), self.series[:, :, panel], tensor=False
        )
        # A tiny gap would lose its relative accuracy.
        valid = self.converged[panel] & (place > 0) & (place < _PANELS) & (np.abs(gap) > 0.02)
        return np.minimum(np.abs(gap) * np.exp(log_density), 1.0), valid
