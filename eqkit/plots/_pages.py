"""The plot that each kind of answer has on its page."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from eqkit._errors import EqkitError, InputError, printable
from eqkit._planning._answers import Power
from eqkit._procedures.stages._planning import StagedPower, mean_size
from eqkit._procedures.stages._result import StagedCompositeResult, StagedResult
from eqkit._procedures.stages._simulation import like
from eqkit._results import CompositeResult, Result
from eqkit._results._page import picture
from eqkit.plots._frame import GUIDE_COLOUR, as_typed, finish, height_for
from eqkit.plots._results import forest, interval, suited
from eqkit.plots._stages import looks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE_FACTORS = (0.4, 0.55, 0.7, 0.85, 1.2, 1.4, 1.7, 2.0)


@picture.register(Result)
@picture.register(CompositeResult)
@picture.register(StagedResult)
def _of_result(result: Any, ax: "Axes") -> None:
    draw = suited(result)
    draw(result, ax=ax)
    if draw in (interval, forest):
        figure: Any = ax.figure
        figure.set_figheight(height_for(max(len(ax.get_yticks()), 1)))


@picture.register(StagedCompositeResult)
def _of_each_part(result: StagedCompositeResult, ax: "Axes") -> None:
    figure: Any = ax.figure
    figure.clear()
    figure.set_figheight(2.8 * len(result.parts))
    for place, (name, part) in enumerate(result.parts.items(), 1):
        own = looks(part, ax=figure.add_subplot(len(result.parts), 1, place))
        as_typed(own.set_title(f"{printable(name)}: {own.get_title()}"))


@picture.register(Power)
def _power_against_size(power: Power, ax: "Axes") -> None:
    if power._asked is None:
        raise InputError("The page of the whole plan has it.")
    study, _, keywords, n = power._asked
    settings = {name: value for name, value in keywords.items() if name not in ("n", "at", "power", "allocation")}
    points = {mean_size(n): float(power)}
    for factor in _SIZE_FACTORS:
        sizes = like(n, lambda size, factor=factor: math.ceil(size * factor))
        try:
            (found,) = study._curve(sizes, [keywords["at"]], len(_SIZE_FACTORS), **settings)
        except EqkitError:
            continue  # The model refuses samples so small, or the design has a size of its own.
        points.setdefault(mean_size(sizes), float(found))
    ax.plot(*np.transpose(sorted(points.items())), marker=".", label="power")
    ax.plot(mean_size(n), power, "o", color="C3", markersize=9, label="this plan")
    if "power" in keywords:
        ax.axhline(keywords["power"], color=GUIDE_COLOUR, linestyle=":", label="target")
    ax.set(ylim=(0, 1.02), ylabel="power")
    finish(ax, "Power against the sample size", "n, or its mean where the groups differ")


@picture.register(StagedPower)
def _endings(power: StagedPower, ax: "Axes") -> None:
    labels = [f"look {number}" for number in range(1, len(power.stopping) + 1)]
    ax.bar(labels, power.claiming, color="C0", label="with the claim")
    ax.bar(labels, np.subtract(power.stopping, power.claiming), bottom=power.claiming, color="0.7", label="without it")
    ax.set(ylim=(0, 1), ylabel="chance")
    finish(ax, "Where the study stops", "")
