"""A strategy as boxes and arrows, down to its endpoints. Lengths are in inches, so that text keeps its room."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eqkit._errors import InputError, printable
from eqkit._procedures._composition import Composite
from eqkit._results import CompositeResult
from eqkit.numerics import Array
from eqkit.plots._frame import GUIDE_COLOUR, STYLES, as_typed, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch

_LETTER, _LINE, _PADDING, _ROOM_FOR_ARROW = 0.09, 0.19, 0.14, 0.75


class _Box(NamedTuple):
    """An endpoint, or a composite with the `inner` boxes of its parts at these `places` from its centre."""

    part: Any
    lines: list[str]
    size: Array
    inner: "list[_Box]" = []  # noqa: RUF012
    places: Array = np.empty((0, 2))


def graph(composite: Composite | CompositeResult, *, ax: "Axes | None" = None) -> "Axes":
    """Each part with the share of alpha that it starts with, and arrows for the shares that it passes on.

    `composite` is a composite, or its result for one data set, which also colours the parts by their conclusions.
    A part that is a composite itself is a frame around its own parts.
    """
    if not isinstance(composite, Composite | CompositeResult) or np.ndim(getattr(composite, "reject", 0)):
        raise InputError("A graph is drawn from a composite, or from its result for one data set.")
    whole = _laid_out(composite, [])
    width, height = np.maximum(whole.size, [4.0, 1.0])
    is_own_figure = ax is None
    ax = new_axes(ax)
    if is_own_figure:
        ax.figure.set_size_inches(width + 0.2, height + 0.5)  # type: ignore[union-attr]
    _draw_parts(ax, whole, np.zeros(2))
    ax.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2), aspect="equal")
    ax.set_axis_off()
    as_typed(ax.set_title(f"{composite._graph.rule}: shares of alpha = {composite.alpha:g}"))
    return ax


def _laid_out(part: Any, lines: list[str]) -> _Box:
    text = np.array([_LETTER * max(map(len, lines), default=0), _LINE * len(lines)])
    if not isinstance(part, Composite | CompositeResult):
        return _Box(part, lines, text + 2 * _PADDING)
    inner = []
    for (name, own), weight in zip(part.parts.items(), part._graph.weights, strict=True):
        words = [printable(name), f"{weight:.3g}", getattr(own, "conclusion", None)]
        if isinstance(own, Composite | CompositeResult):
            words[:2] = [f"{words[0]} ({own._graph.rule}): {words[1]}"]
        inner.append(_laid_out(own, [str(word) for word in words if word]))
    sizes = np.array([box.size for box in inner])
    places = _places(part._graph.rule, part._graph.weights, sizes)
    low, high = (places - sizes / 2).min(axis=0), (places + sizes / 2).max(axis=0)
    size = np.array([max(high[0] - low[0], text[0]), high[1] - low[1] + text[1]]) + 2 * _PADDING
    return _Box(part, lines, size, inner, places - (low + high) / 2 - [0, text[1] / 2])


def _places(rule: str, weights: tuple[float, ...], sizes: Array) -> Array:
    """A sequence runs downwards, and parts that must all pass stand side by side."""
    count = len(sizes)
    if rule == "in_sequence":
        steps = sizes[:, 1] + 0.8 * _ROOM_FOR_ARROW
        return np.column_stack([np.zeros(count), steps / 2 - steps.cumsum()])
    if rule == "all_of" or count < 3:
        steps = sizes[:, 0] + (_PADDING if rule == "all_of" else _ROOM_FOR_ARROW)
        return np.column_stack([steps.cumsum() - steps / 2, np.zeros(count)])
    # On a circle no arrow runs through a part. Those that start with alpha come to the top.
    radius = (sizes.max() + 1.5 * _ROOM_FOR_ARROW) / (2 * np.sin(np.pi / count))
    angles = 2 * np.pi * (np.arange(count) - (np.count_nonzero(weights) - 1) / 2) / count
    places = np.empty((count, 2))
    places[np.argsort(np.equal(weights, 0), kind="stable")] = radius * np.column_stack([np.sin(angles), np.cos(angles)])
    return places


def _draw_parts(ax: "Axes", box: _Box, centre: Array) -> None:
    places = centre + box.places
    frames = [_draw_box(ax, inner, place) for inner, place in zip(box.inner, places, strict=True)]
    edges = box.part._graph.edges
    for start, end in np.argwhere(edges):
        # Arrows that go both ways bend apart.
        bend = 0.15 if edges[end][start] else 0.0
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": f"arc3,rad={bend}",
            "color": GUIDE_COLOUR,
            "mutation_scale": 16,
        }
        ends = {"patchA": frames[start], "patchB": frames[end]}
        ax.annotate("", tuple(places[end]), tuple(places[start]), arrowprops=arrow | ends, zorder=5)
        step = places[end] - places[start]
        # The shares of that step that lie within the two boxes.
        first, last = (1 / np.abs(2 * step / box.inner[place].size).max() for place in (start, end))
        x, y = places[start] + (first + 0.35 * (1 - first - last)) * step + bend / 2 * np.array([step[1], -step[0]])
        backing = {"fc": "white", "ec": "none", "pad": 1}
        ax.text(x, y, f"{edges[start][end]:.3g}", ha="center", va="center", bbox=backing, zorder=6)


def _draw_box(ax: "Axes", box: _Box, centre: Array) -> "Patch":
    from matplotlib.patches import FancyBboxPatch

    conclusion = getattr(box.part, "conclusion", None)
    frame = FancyBboxPatch(
        tuple(centre - box.size / 2),
        box.size[0],
        box.size[1],
        boxstyle="round,pad=0,rounding_size=0.1",
        fill=False,
        edgecolor=STYLES[conclusion][0] if conclusion else "k",
        linewidth=1 if box.inner else 2,
        clip_on=False,
    )
    ax.add_patch(frame)
    top = centre[1] + box.size[1] / 2 - (_PADDING / 2 if box.inner else _PADDING)
    as_typed(ax.text(centre[0], top - _LINE * len(box.lines) / 2, "\n".join(box.lines), ha="center", va="center"))
    if box.inner:
        _draw_parts(ax, box, centre)
    return frame
