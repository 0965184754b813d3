"""Plots of composites."""

from typing import TYPE_CHECKING

import numpy as np

from eqkit._errors import InputError, printable
from eqkit._results import CompositeResult, Result
from eqkit._results._composite_report import rows_of
from eqkit.plots._frame import GUIDE_COLOUR, MARGIN_COLOUR, STYLES, as_typed, height_for, marks_of, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REACH = 2.0


def parts_forest(result: CompositeResult, ax: "Axes | None") -> "Axes":
    if np.ndim(result.reject):
        raise InputError("A forest plot of a composite shows one data set. For a batch, plot the parts one by one.")
    rows = [row for row in rows_of(result) if row.is_test]
    ax = new_axes(ax, height_for(2 * len(rows)))
    figures = [_draw_row(ax, place, row.result) for place, row in enumerate(rows)]
    ax.set(xticks=[], yticks=range(len(rows)), xlim=(-_REACH, _REACH), ylim=(len(rows) - 0.4, -0.6))
    right = ax.secondary_yaxis("right")
    right.set_ticks(range(len(rows)), figures, fontsize="small")
    as_typed(*ax.set_yticklabels([printable(row.name) for row in rows]))
    ax.set(title=f"{result.test} at alpha = {result.alpha:g}", xlabel="unadjusted intervals, each on its own scale")
    return ax


def _draw_row(ax: "Axes", place: int, result: Result) -> str:
    """A margin with two ends runs from -1 to 1. Otherwise the marks and the interval fill about that range."""
    parameter, (colour, marker) = result.parameter, STYLES[result.conclusion]
    ends = result.confidence_interval() if result.confidence_level else (result.estimate,) * 2
    marks = marks_of(result)
    with np.errstate(divide="ignore"):
        linked = parameter.link(np.clip([result.estimate, *ends, *marks], *parameter.bounds))
    anchors = linked[3:] if np.isfinite(linked[3:]).sum() == 2 else np.append(linked[np.isfinite(linked)], [])
    middle, half = ((anchors.max() + anchors.min()) / 2, np.ptp(anchors) / 2) if len(anchors) else (0.0, 1.0)
    estimate, low, high, *spots = ((linked - middle) / (half or 1.0)).clip(-_REACH, _REACH)
    if has_range := len(marks) == 2:
        ax.fill_betweenx([place - 0.25, place + 0.25], *spots, color=MARGIN_COLOUR, alpha=0.15, linewidth=0)
    for mark, spot in ((mark, spot) for mark, spot in zip(marks, spots, strict=True) if abs(spot) < _REACH):
        ax.plot([spot, spot], [place - 0.25, place + 0.25], color=MARGIN_COLOUR if has_range else GUIDE_COLOUR)
        ax.text(spot, place + 0.28, f"{mark:.4g}", ha="center", va="top", fontsize="x-small")
    ax.hlines(place, low, high, color=colour, linewidth=2)
    ax.plot(estimate, place, marker, color=colour, clip_on=False)
    interval = f" ({ends[0]:.3g} to {ends[1]:.3g})" * bool(result.confidence_level)
    return f"{result.estimate:.3g}{interval}\n{result.conclusion}"
