"""A table of a smooth, costly function, for a batch that needs it at many points."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from eqkit.numerics._arrays import Array, Mask

_NODES = chebyshev.chebpts1(14)


@attrs.frozen(eq=False)
class ChebyshevTable:
    """Chebyshev series of a smooth function on equal panels. A panel counts only if its series have converged.

    Attributes
    ----------
    start, width
        Where the first panel begins, and the width of each.
    series
        The coefficients, of shape (terms, outputs, panels).
    converged
        For each panel, whether it may be used.
    """

    start: float
    width: float
    series: Array
    converged: Mask

    @classmethod
    def of(
        cls,
        function: Callable[[Array], Array],
        start: float,
        width: float,
        panels: int,
        tolerance: float,
        *,
        relative: bool = False,
    ) -> Self:
        """Tabulate a function from one call of it, at 14 points in each panel.

        Parameters
        ----------
        function
            Takes points, and returns a row of values for each of its outputs.
        start, width, panels
            Where the first panel begins, the width of each, and their number.
        tolerance
            A series has converged if its last two coefficients are smaller than this.
        relative
            Whether the tolerance is multiplied by a series' mean, where that is above 1.
        """
        points = (start + width * (np.arange(panels) + (_NODES[:, None] + 1) / 2)).ravel()
        values = function(points).reshape(-1, len(_NODES), panels)
        with np.errstate(all="ignore"):
            series = np.einsum("tn,knp->tkp", np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)), values)
        size = np.maximum(np.abs(series[0]), 1.0) if relative else 1.0
        converged = np.asarray((np.abs(series[-2:]) < tolerance * size).all(axis=(0, 1)))
        return cls(float(start), float(width), np.where(converged, series, 0.0), converged)

    def look_up(self, points: Array) -> tuple[Array, Mask]:
        """A row of values for each output, and the points at which they are valid."""
        place, panels = (points - self.start) / self.width, len(self.converged)
        panel = place.clip(0, panels - 1).astype(np.intp)
        values = chebyshev.chebval((2 * (place - panel) - 1).clip(-1, 1), self.series.take(panel, axis=2), tensor=False)
        return np.asarray(values), self.converged[panel] & (place > 0) & (place < panels)
