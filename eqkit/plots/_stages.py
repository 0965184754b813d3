"""The repeated intervals of a study in stages."""

from typing import TYPE_CHECKING

import numpy as np

from eqkit._errors import InputError, printable
from eqkit._procedures.stages._result import StagedCompositeResult, StagedResult
from eqkit.plots._frame import MARGIN_COLOUR, STYLES, as_typed, height_for, new_axes, parameter_label, span_axis, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def looks(result: StagedResult | StagedCompositeResult, *, ax: "Axes | None" = None) -> "Axes":
    """The repeated interval at each look, against the margin. `result` is that of a study in stages."""
    if not isinstance(result, StagedResult | StagedCompositeResult) or np.ndim(result.reject):
        raise InputError("This plot shows the result of a study in stages, for one data set.")
    rows = [(name, test, row) for name, test in result._tests.items() for row in test._history]
    first = rows[0][1].stages[0]
    if len({test.stages[0].parameter.kind for _, test, _ in rows}) > 1:
        raise InputError("The parts have different kinds of parameter, so plot them one by one.")
    points = [end for _, test, row in rows for end in (row["low"], row["high"], *(test.stages[0].margin or ()))]
    left, right = view(first.parameter, points)
    ax = new_axes(ax, height_for(2 * len(rows)))
    for place, (_, test, row) in enumerate(rows):
        margin = np.clip(test.stages[0].margin or (), left, right)
        ax.fill_betweenx([place - 0.5, place + 0.5], *margin, color=MARGIN_COLOUR, alpha=0.15, linewidth=0)
        colour, marker = STYLES[test.conclusion if row["reject"] else "inconclusive"]
        ax.hlines(place, *np.clip([row["low"], row["high"]], left, right), color=colour, linewidth=2)
        ax.plot(row["estimate"], place, marker, color=colour)
    span_axis(ax, first.parameter, left, right)
    ax.set(yticks=range(len(rows)), ylim=(len(rows) - 0.5, -0.5))
    names = [printable(f"{name} look {row['look']}".strip()) for name, _, row in rows]
    title = f"repeated intervals against the margin: {result.conclusion} at look {result.look}"
    as_typed(*ax.set_yticklabels(names), ax.set_title(title), ax.set_xlabel(parameter_label(first)))
    return ax
