"""Power against the truth."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._regions import null_value
from eqkit._procedures._composition import Composite
from eqkit._procedures._procedure import Procedure
from eqkit._results._report import figure
from eqkit.numerics import Array
from eqkit.plots._frame import GUIDE_COLOUR, finish, new_axes, shade, spaced, span_axis, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def power_curve(
    procedure: Procedure | Composite,
    *,
    n: Any,
    at: Any = None,
    around: float | None = None,
    ax: "Axes | None" = None,
    **settings: Any,
) -> "Axes":
    """Power against the true value of the parameter.

    Parameters
    ----------
    procedure
        The procedure whose power is drawn. A composite also gets a dashed curve for each part.
    n
        The sample sizes, as `Procedure.power` takes them. A list gives a curve for each entry.
    at
        The true values. By default they span the margin, or the null value. For a composite they may be a dict by
        part, in which one part has a sequence and the others one value each.
    around
        A further value that the default true values must span.
    **settings
        Further arguments of `Procedure.power`, such as `sd`.
    """
    tests = [procedure] if isinstance(procedure, Procedure) else [test for _, test in procedure._tests()]
    varied = None
    if isinstance(at, Mapping) and isinstance(procedure, Composite):
        if len(several := [name for name, values in at.items() if np.ndim(values)]) != 1:
            raise InputError("In at=, give a sequence of true values for one part, and a single one for each other.")
        varied, tests = several[0], [test for path, test in procedure._tests() if several[0] in path] or tests
    elif len({(test.model.parameter.kind, test.model.parameter.bounds) for test in tests}) > 1:
        raise InputError("The parts have different parameters. Give at= by part, with a sequence for one of them.")
    values = np.sort(np.ravel(_spanning(tests, around) if at is None else at if varied is None else at[varied]))
    truths, ax = [value if varied is None else {**at, varied: value} for value in values.tolist()], new_axes(ax)
    all_sizes = n if isinstance(n, list) else [n]
    for sizes in all_sizes:
        powers = procedure._curve(sizes, truths, len(all_sizes), **settings)
        label = f"n = {figure(sizes)}"
        ax.plot(values, powers, label=label)
        for name in powers[0].parts:
            ax.plot(values, [each.parts[name] for each in powers], "--", linewidth=1, label=f"{name}, {label}")
    ax.axhline(procedure.alpha, color=GUIDE_COLOUR, linestyle=":", label=f"alpha = {procedure.alpha:g}")
    shade(ax, tests[0].margin if len({test.margin for test in tests}) == 1 else None, values[0], values[-1])
    span_axis(ax, tests[0].model.parameter, values[0], values[-1])
    ax.set(ylim=(0, 1), ylabel="power")
    model = f"{procedure.model.name}: " if isinstance(procedure, Procedure) else ""
    return finish(
        ax,
        f"{model}power of {procedure._analysis().label}",
        f"true {tests[0].model.parameter}" + f" in {varied}" * bool(varied),
    )


def _spanning(tests: list[Procedure], around: float | None) -> Array:
    parameter, anchors = tests[0].model.parameter, [] if around is None else [around]
    for test in tests:
        ends, null = [end for end in test.margin or () if math.isfinite(end)], null_value(test.test, parameter)
        anchors += ends if len(ends) == 2 or null is None else [*ends, null]
    if len(set(anchors)) < 2:
        raise InputError("Give the true values to plot as at=, since no margin spans a range of them.")
    at = np.union1d(spaced(parameter, view(parameter, anchors), 41), anchors)
    return np.asarray(at[(at > parameter.bounds[0]) & (at < parameter.bounds[1]) | (parameter.kind == "distance")])
