"""What all plots share: the axes, the colours and the texts."""

import math
import re
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from eqkit._errors import label_text, printable
from eqkit._results import Result
from eqkit._results._describe import compared
from eqkit.interfaces import Interval, Parameter
from eqkit.numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARGIN_COLOUR, GUIDE_COLOUR = "tab:green", "0.4"
# The colour and the marker of each conclusion.
STYLES = {
    "equivalent": ("C0", "o"),
    "non-inferior": ("C9", "P"),
    "superior": ("C4", "^"),
    "inconclusive": ("0.45", "s"),
    "different": ("C3", "D"),
    "not tested": ("0.75", "x"),
}
MOST_ROWS = 200


def height_for(rows: int) -> float:
    """Of a figure, in inches."""
    return 1.9 + 0.25 * min(rows, MOST_ROWS) if rows else 4.2


def new_axes(ax: "Axes | None", height: float = height_for(0)) -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it, or install eqkit with its extra 'plots'.") from error
    return pyplot.figure(figsize=(7, height), layout="constrained").add_subplot()


def view(parameter: Parameter, points: list[float]) -> tuple[float, float]:
    """A range around the finite points that stays within the parameter's bounds."""
    finite = [point for point in points if math.isfinite(point)]
    if is_logarithmic(parameter):
        logs = [math.log(point) for point in finite if point > 0] or [0.0]
        pad = 0.12 * (max(logs) - min(logs)) or 0.5
        return math.exp(max(min(logs) - pad, -300)), math.exp(min(max(logs) + pad, 300))
    pad = 0.12 * (max(finite) - min(finite)) or 0.5 * abs(finite[0]) or 1.0
    return max(min(finite) - pad, parameter.bounds[0]), min(max(finite) + pad, parameter.bounds[1])


def is_logarithmic(parameter: Parameter) -> bool:
    return parameter.kind == "ratio" and tuple(parameter.bounds) == (0, math.inf)


def spaced(parameter: Parameter, ends: tuple[float, float], count: int) -> Array:
    """Values that are evenly spread along the parameter's axis."""
    return np.geomspace(*ends, count) if is_logarithmic(parameter) else np.linspace(*ends, count)


def span_axis(ax: "Axes", parameter: Parameter, left: float, right: float) -> None:
    if is_logarithmic(parameter) and left > 0:
        ax.set_xscale("log")
        plain_ticks(ax.xaxis, right / left)
    ax.set_xlim(left, right)


def plain_ticks(axis: Any, factor: float) -> None:
    """Round figures such as 0.8, in place of powers of ten, for a log axis that spans this factor."""
    from matplotlib import ticker

    if factor < 8:
        axis.set_major_locator(ticker.MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if factor < 2000 else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def limits_of(result: Result) -> Interval | None:
    """Those that a test without a margin worked out from one data set."""
    has_own = result.margin is None and "limits" in result._extras and not result._batch.shape
    return result.limits if has_own and isinstance(result.limits, Interval) else None


def marks_of(result: Result) -> list[float]:
    """The values that the estimate is judged against."""
    return [*(result.margin or limits_of(result) or ([result.null] if "null" in result._extras else []))]


def samples_named(result: Result) -> list[str]:
    """The labels of the two groups, or else the names of their columns, where the data had any."""
    if result.groups:
        return [printable(label_text(label)) for label in result.groups]
    columns: list[Any] = [each.figures.get("columns", ()) for each in result._origin.samples]
    return [printable(str(each[0])) for each in columns if len(each) == 1]


def parameter_label(result: Result) -> str:
    """The parameter, with the names of the samples in place of "first" and "second"."""
    label, names = str(result.parameter), samples_named(result)
    if len(names) == 2 and (order := re.search("first( [-/] )second", label)):
        return label.replace(order[0], order[1].join(names))
    return f"{label}, {text}" if (text := compared(result)) else label


def shade(ax: "Axes", margin: Interval | None, left: float, right: float, label: str = "margin") -> None:
    if margin is not None:
        ax.axvspan(*np.clip(margin, left, right), color=MARGIN_COLOUR, alpha=0.15, linewidth=0, label=label, zorder=0)


def finish(ax: "Axes", title: str, label: str) -> "Axes":
    as_typed(ax.set_title(title), ax.set_xlabel(textwrap.fill(label, 90)), *ax.legend(fontsize="small").get_texts())
    return ax


def as_typed(*texts: Any) -> None:
    """Names come from users, so a dollar sign or backslash in one must not be typeset."""
    for text in texts:
        text.set_parse_math(False)
        text.set_usetex(False)
