"""Margins that were meant for another scale."""

import math

from eqkit.interfaces import Interval


def log_scale_doubt(margin: Interval[float], scale: str, ratio_name: str) -> str | None:
    """The doubt, if any, that a `margin` on a coefficient holds limits for its exponential.

    `scale` says what the coefficient is, and `ratio_name` what its exponential is called.
    """
    low, high = margin
    is_pair = 0 < low < 1 < high < math.inf and 0.6 < low * high < 1.6
    if not (is_pair or (0.5 <= low < 1 and high == math.inf) or (low == 0 and 1 < high <= 1.5)):
        return None
    return (
        f"The margin ({low:g}, {high:g}) looks like limits for a ratio, but it applies to the coefficient itself, "
        f"which is {scale} and for which no effect is 0. To set limits on exp(coefficient), the {ratio_name}, give "
        "ratio=True. If you meant the coefficient, say ignore=True."
    )
