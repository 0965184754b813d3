"""Plots of results."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from eqkit._errors import InputError, label_text, printable
from eqkit._procedures.stages._result import StagedCompositeResult, StagedResult
from eqkit._results import CompositeResult, Result
from eqkit._results._describe import headline
from eqkit._results._report import figure, percent
from eqkit.interfaces import HasReport, Interval, offers
from eqkit.interfaces._traits import pivot_of
from eqkit.numerics import Array
from eqkit.plots._composites import parts_forest
from eqkit.plots._frame import (
    GUIDE_COLOUR,
    MARGIN_COLOUR,
    MOST_ROWS,
    STYLES,
    as_typed,
    finish,
    height_for,
    is_logarithmic,
    limits_of,
    marks_of,
    new_axes,
    parameter_label,
    plain_ticks,
    samples_named,
    shade,
    spaced,
    span_axis,
    view,
)
from eqkit.plots._stages import looks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    result: Result | CompositeResult | StagedResult | StagedCompositeResult, *, ax: "Axes | None" = None
) -> "Axes":
    """The plot that suits the result's test, or a forest plot for a composite or a batch with labels.

    `result` is the result of one data set, of a batch with labels, or of a study in stages.
    """
    return suited(result)(result, ax=ax)


def observations(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The model's own picture of the data, such as survival curves or a fitted line. `result` is of one data set."""
    _single(result)
    data = result._outcome.data
    if not offers(data, HasReport, "draw"):
        raise InputError(f"Model {result.model!r} has no picture of its data.")
    ax = new_axes(ax)
    names = samples_named(result)
    data.draw(ax, names if len(names) > 1 else ["first", "second"], result._outcome)
    as_typed(ax.yaxis.label)
    return finish(ax, f"{result.model}: {headline(result)}", ax.get_xlabel())


def suited(result: Any) -> "Callable[..., Axes]":
    if isinstance(result, StagedResult | StagedCompositeResult):
        return looks
    if isinstance(result, CompositeResult) or (isinstance(result, Result) and result.labels):
        return forest
    _single(result)
    if offers(result._outcome.data, HasReport, "draw"):
        return observations
    if "ellipse" in result._extras and len(result.columns) > 1:
        return acceptance_ellipse
    if hasattr(result._outcome.data, "pairs"):
        return bland_altman
    if "bound_at" in result._extras:
        return bound
    return posterior if "quantile" in result._extras else interval


def interval(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The estimate and its interval against the margin. An arrow marks an end that is unbounded.

    `result` is the result of one data set, from a test that gives an interval.
    """
    ends = _single(result).confidence_interval()
    ax = new_axes(ax, height_for(1))
    left, right = view(result.parameter, [*ends, result.estimate, *marks_of(result)])
    label = _interval_name(result)
    shown = np.clip(ends, left, right)
    ax.plot(shown, [0, 0], linewidth=2.5, color="C0", label=label, solid_capstyle="butt")
    for end, place, arrow in zip(ends, shown, "<>", strict=True):
        ax.plot(place, 0, marker="|" if end == place else arrow, markersize=12, color="C0", clip_on=False)
    if left <= result.estimate <= right:
        ax.plot(result.estimate, 0, "o", markersize=9, color="C0", markeredgecolor="white", label="estimate")
    ax.set(yticks=[], ylim=(-1.4, 1.6))
    if why := _why_it_may_cross(result, ends):
        ax.text(0.5, 0.04, why, transform=ax.transAxes, ha="center", va="bottom", fontsize="small")
    _finish_parameter_axis(ax, result, left, right)
    ax.legend(fontsize="small", loc="upper center", ncols=4, frameon=False)
    return ax


def _why_it_may_cross(result: Result, ends: Interval) -> str:
    """Where a test concludes equivalence although its interval reaches outside the limits."""
    limits = result.margin or limits_of(result)
    if result.conclusion != "equivalent" or limits is None or limits.low <= ends[0] <= ends[1] <= limits.high:
        return ""
    if "critical_region" not in result._extras:
        return f"The interval may cross the limits, since {result.test} decides by another rule."
    return (
        f"The interval may cross the margin, since {result.test} asks only that\n"
        f"the statistic, {figure(result.statistic)}, lie inside the critical region, {figure(result.critical_region)}."
    )


def forest(result: Result | CompositeResult, *, ax: "Axes | None" = None) -> "Axes":
    """Each data set's estimate and interval against the margin, coloured by its conclusion.

    `result` is the result of a batch with labels, from `by=` or from the columns of a frame. That of a composite
    gets a row for each test, on a scale of its own.
    """
    if isinstance(result, CompositeResult):
        return parts_forest(result, ax)
    if not isinstance(result, Result) or not result.labels:
        raise InputError("A forest plot shows a batch with labels, from by= or from the columns of a frame.")
    batch, count = result.as_batch(), len(result.labels)
    if count > MOST_ROWS:
        raise InputError(f"A forest plot shows at most {MOST_ROWS} labels, not {count}. Select some with where=.")
    ends = np.array(batch.confidence_interval())
    left, right = view(result.parameter, [*ends.ravel(), *batch.estimate, *marks_of(result)])
    shown, places, ax = np.clip(ends, left, right), np.arange(count), new_axes(ax, height_for(count))
    for conclusion, (colour, marker) in STYLES.items():
        if (own := batch.conclusion == conclusion).any():
            ax.hlines(places[own], *shown[:, own], color=colour, linewidth=2)
            ax.plot(batch.estimate[own], places[own], marker, color=colour, label=conclusion)
            for end, clipped, arrow in zip(ends, shown, "<>", strict=True):
                is_open = own & (end != clipped)
                ax.plot(clipped[is_open], places[is_open], arrow, color=colour, clip_on=False)
    ax.set(yticks=places, ylim=(count - 0.5, -0.5))
    as_typed(*ax.set_yticklabels([printable(label_text(label))[:40] for label in result.labels]))
    as_typed(ax.set_ylabel(", ".join(result._origin.headings)))
    title = f"{result.model}, {result.test}: {_interval_name(result)}s"
    _finish_parameter_axis(ax, result, left, right, title + ", conclusions adjusted" * bool(result._adjustment))
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def pvalue_function(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The two-sided p-value of each value of the parameter. The interval is where it is above the line.

    `result` is the result of one data set, from a test that has a p-value function.
    """
    values = _span(_single(result))
    lower, upper = _pivot_tails(result, values)
    ax = new_axes(ax)
    ax.plot(values, np.minimum(2 * np.minimum(lower, upper), 1.0), label="p-value function")
    is_one_sided = "alternative" in result._extras and result.alternative != "two-sided"
    cut = (1 - (result.confidence_level or 0)) * (2 if is_one_sided else 1)
    ax.axhline(cut, color=GUIDE_COLOUR, linestyle=":", label=f"p = {cut:.3g}")
    ax.set(ylim=(0, 1.05), ylabel="two-sided p-value")
    return _finish_parameter_axis(ax, result, values[0], values[-1])


def posterior(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The posterior density, with its credible interval filled.

    `result` is a result of the test `posterior`.
    """
    _needs(_single(result), "quantile", "posterior")
    edges = _span(result)
    is_log = is_logarithmic(result.parameter)
    widths = np.diff(np.log(edges) if is_log else edges)
    values, density = (edges[1:] + edges[:-1]) / 2, -np.diff(result.pvalue_function(edges)) / widths
    ax = new_axes(ax)
    ax.plot(values, density, label=f"posterior, {result.prior} prior")
    low, high = result.confidence_interval()
    inside = np.concatenate([[low], values[(values > low) & (values < high)], [high]])
    label = _interval_name(result)
    ax.fill_between(inside, np.interp(inside, values, density), alpha=0.3, label=label)
    ax.set(ylim=(0, 1.1 * density.max()), ylabel="density" + " of the logarithm" * is_log)
    return _finish_parameter_axis(ax, result, edges[0], edges[-1])


def acceptance_ellipse(
    result: Result, first: int | str = 0, second: int | str = 1, *, ax: "Axes | None" = None
) -> "Axes":
    """The difference of two properties' means, against the shadows of the acceptance region and the margin.

    A point outside the acceptance shadow fails. One inside it can still fail through the other properties.
    The regions run off the plot on the good side of a one-sided property.

    Parameters
    ----------
    result
        A result of the test `lrt`.
    first, second
        The two properties, by name or by position from 0.
    """
    _needs(_single(result), "ellipse", "acceptance ellipse")
    accepted, margin = (result.ellipse(first, second, region=region) for region in ("acceptance", "margin"))
    names = [which if isinstance(which, str) else result.columns[which] for which in (first, second)]
    ax = new_axes(ax)
    ax.plot(*margin.T, color=MARGIN_COLOUR, label="margin, for the true means")
    ax.fill(*accepted.T, alpha=0.3, label="acceptance region, for the sample means")
    ax.plot(*(result.difference[name] for name in names), "o", color="C3", label="observed difference")
    for draw_line in (ax.axhline, ax.axvline):
        draw_line(0, color="0.85", linewidth=0.8, zorder=0)
    better, labels = getattr(result, "better", {}), []
    for name, ends, limits in zip(names, margin.T, ("xlim", "ylim"), strict=True):
        side = {"higher": "negative", "lower": "positive"}.get(better.get(name, ""))
        labels.append(f"difference in {name}" + (f" ({side} is better)" if side else ""))
        if side:
            # The outline is cut off there, and that edge is no limit.
            ax.set(**{limits: (0.95 * ends.min(), None) if side == "negative" else (None, 0.95 * ends.max())})
    as_typed(ax.set_ylabel(labels[1]))
    return finish(ax, _title(result), labels[0])


def bound(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The empirical equivalence bound against beta. The test concludes equivalence where it is above the B-value.

    `result` is a result of the test `eeb`.
    """
    _needs(_single(result), "bound_at", "equivalence bound")
    betas = np.union1d(np.linspace(0.005, 0.995, 199), [result.beta])
    ax = new_axes(ax)
    ax.plot(betas, result.bound_at(betas), label=f"bound, {result.condition}")
    ax.axhline(result.b_value, color="C3", linestyle="--", label=f"B-value {result.b_value:.4g}")
    ax.plot(result.beta, result.bound, "o", color="C0", label=f"bound {result.bound:.4g} at beta = {result.beta:g}")
    ax.set_xlim(0, 1)
    as_typed(ax.set_ylabel(parameter_label(result)))
    return finish(ax, _title(result), "beta")


def bland_altman(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Each pair's difference against its mean, with the limits of agreement and their intervals against the margin.

    `result` is a result of the model `agreement` on pairs. For ratios, both axes are logarithmic.
    """
    if not (pairs := getattr(_single(result)._outcome.data, "pairs", None)):
        raise InputError("A Bland-Altman plot needs a result of the model 'agreement' on both readings of each pair.")
    parameter, ax, limits = result.parameter, new_axes(ax), result.tables["limits"]
    first, second = (parameter.link(each[0]) for each in pairs)
    ax.plot(parameter.unlink((first + second) / 2), parameter.unlink(first - second), "o", alpha=0.7, label="pairs")
    for name, estimate, low, high in zip(*limits.values(), strict=True):
        ax.axhline(
            estimate, color=GUIDE_COLOUR, linestyle="-" if name == "mean" else "--", label=f"{name} {estimate:.4g}"
        )
        # An end that too few pairs leave unbounded is drawn as far as the pairs reach.
        span = (
            np.clip([low, high], *ax.get_ylim())
            if np.isinf(parameter.link(np.array([low, high]))).any()
            else (low, high)
        )
        ax.axhspan(*span, color=GUIDE_COLOUR, alpha=0.12, linewidth=0)
    ends = [end for end in result.margin or () if parameter.bounds[0] < end < parameter.bounds[1]]
    for place, end in enumerate(ends):
        ax.axhline(end, color=MARGIN_COLOUR, linewidth=2, label="_" if place else "margin")
    if is_ratio := parameter.kind == "ratio":
        ax.set(xscale="log", yscale="log")
        for axis in (ax.xaxis, ax.yaxis):
            plain_ticks(axis, 1 / np.divide(*axis.get_view_interval()))
    as_typed(ax.set_ylabel((" / " if is_ratio else " - ").join(samples_named(result) or ("first", "second"))))
    return finish(ax, _title(result), "geometric " * is_ratio + "mean of the two readings")


def _interval_name(result: Result) -> str:
    return f"{percent(result.confidence_level or 0)} {result._outcome.interval_name}"


def _single(result: Result) -> Result:
    if not isinstance(result, Result) or np.ndim(result.reject):
        raise InputError("A plot shows the result of one test on one data set. Plot a composite's parts one by one.")
    return result


def _needs(result: Result, attribute: str, picture: str) -> None:
    if attribute not in result._extras:
        raise InputError(f"A result of test {result.test!r} has no {picture} to plot.")


def _pivot_tails(result: Result, values: Array) -> tuple[Array, Array]:
    """Both are needed, since for counts they do not add up to 1."""
    if (pivot := pivot_of(result._outcome)) is None:
        raise InputError(f"A result of test {result.test!r} has no p-value function to plot.")
    tails = pivot.tails(values)
    return tails.lower, tails.upper


def _span(result: Result) -> Array:
    """Values across the margin and the bulk of the evidence, densest where that is."""
    bulk = [end for end in (*result.confidence_interval(0.995), result.estimate) if math.isfinite(end)]
    wide, narrow = view(result.parameter, [*bulk, *marks_of(result)]), view(result.parameter, bulk or marks_of(result))
    dense = spaced(result.parameter, narrow, 241)
    values = np.union1d(spaced(result.parameter, wide, 60), dense)
    values = values[np.append(True, np.diff(values) > 0.24 * np.diff(dense).min())]
    return np.asarray(values[(values > result.parameter.bounds[0]) & (values < result.parameter.bounds[1])])


def _finish_parameter_axis(ax: "Axes", result: Result, left: float, right: float, title: str = "") -> "Axes":
    shade(ax, result.margin, left, right)
    if limits := limits_of(result):
        shade(ax, limits, left, right, f"limits, {limits.low:.4g} to {limits.high:.4g}")
    if "null" in result._extras:
        ax.axvline(result.null, color=GUIDE_COLOUR, linestyle="--", label="null value")
    span_axis(ax, result.parameter, left, right)
    return finish(ax, title or _title(result), parameter_label(result))


def _title(result: Result) -> str:
    return f"{result.model}, {result.test}: {headline(result)}"
