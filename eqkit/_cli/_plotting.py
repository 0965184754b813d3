"""`--plot FILE`: a picture of the answer."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from eqkit import plots
from eqkit._cli._parser import Parser, UsageError
from eqkit._errors import quoted
from eqkit._procedures._procedure import Procedure
from eqkit._results._result import Result
from eqkit.interfaces import check_choice
from eqkit.plots._frame import height_for
from eqkit.plots._results import suited

_KINDS: dict[str, Callable[..., Any]] = {
    "interval": plots.interval,
    "pvalue-function": plots.pvalue_function,
    "posterior": plots.posterior,
    "ellipse": plots.acceptance_ellipse,
    "bound": plots.bound,
    "bland-altman": plots.bland_altman,
    "forest": plots.forest,
    "observations": plots.observations,
}
_FORMATS = (".png", ".svg", ".pdf")


def add_plot_arguments(parser: Parser, *, kinds: bool) -> None:
    group = parser.add_minor_group("a plot (needs matplotlib)")
    group.add_argument("--plot", metavar="FILE", help=f"draw the answer into a {', '.join(_FORMATS)} file")
    if kinds:
        group.add_argument("--plot-kind", metavar="KIND", help=f"{', '.join(_KINDS)}; by default what suits the test")


def plot_result(arguments: argparse.Namespace, result: Result) -> None:
    if arguments.plot_kind is not None:
        check_choice("plot kind", arguments.plot_kind, _KINDS)
        if arguments.plot is None:
            raise UsageError("--plot-kind needs --plot FILE.")
    if arguments.plot is not None:
        draw = _KINDS.get(arguments.plot_kind) or suited(result)
        rows = 1 if draw is plots.interval else len(getattr(result, "labels", None) or ())
        _save(arguments.plot, lambda ax: draw(result, ax=ax), rows)


def plot_power(arguments: argparse.Namespace, procedure: Procedure, n: Any, keywords: Mapping[str, Any]) -> None:
    if arguments.plot is not None:
        if "at" not in keywords or arguments.looks:
            raise UsageError("A power curve needs --at, and a study in one stage.")
        others = {name: value for name, value in keywords.items() if name != "at"}
        _save(arguments.plot, lambda ax: plots.power_curve(procedure, n=n, around=keywords["at"], ax=ax, **others))


def _save(name: str, draw: Callable[[Any], Any], rows: int = 0) -> None:
    if Path(name).suffix.lower() not in _FORMATS:
        raise UsageError(f"--plot needs a file name that ends in {', '.join(_FORMATS)}, not {quoted(name)}.")
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise UsageError("--plot needs matplotlib. Install it, or install eqkit with its extra 'plots'.") from error
    figure = Figure(figsize=(7, height_for(rows)), layout="constrained")
    draw(figure.add_subplot())
    try:
        figure.savefig(name, dpi=150)
    except OSError as error:
        raise UsageError(f"Cannot write {quoted(name)}: {error.strerror or error}.") from error
