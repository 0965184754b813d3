"""Plots of results and plans. Each draws on `ax`, or on a new figure, and returns the Axes.

They need matplotlib, which the extra ``plots`` installs.
"""

from eqkit.plots import _pages  # noqa: F401
from eqkit.plots._power import power_curve
from eqkit.plots._results import (
    acceptance_ellipse,
    bland_altman,
    bound,
    forest,
    interval,
    observations,
    plot,
    posterior,
    pvalue_function,
)
from eqkit.plots._stages import looks
from eqkit.plots._strategy import graph

__all__ = [
    "acceptance_ellipse",
    "bland_altman",
    "bound",
    "forest",
    "graph",
    "interval",
    "looks",
    "observations",
    "plot",
    "posterior",
    "power_curve",
    "pvalue_function",
]
