"""A report as one page of HTML, which needs no other file."""

import base64
import io
from collections.abc import Callable
from functools import singledispatch
from os import PathLike
from pathlib import Path
from typing import Any

from eqkit._errors import EqkitError, InputError, quoted
from eqkit._results._provenance import VERSION, version


@singledispatch
def picture(answer: object, ax: Any) -> None:
    """Draw an answer of eqkit's own. `eqkit.plots` registers the way for each kind."""
    raise InputError("This kind of answer has none.")


def save_page(report: Any, path: str | PathLike[str]) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    # A slip of the hand must not write over the data.
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report needs a file name that ends in .html, not {quoted(str(path))}.")
    environment = Environment(
        loader=PackageLoader("eqkit._results", ""), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.globals["zip"] = zip
    image, without_image = _image(report.draw) if report.draw else ("", "")
    to_repeat = {**report.to_repeat, VERSION: version()}
    template = environment.get_template("page.html")
    page = template.render(report=report, image=image, without_image=without_image, to_repeat=to_repeat)
    Path(path).write_text(page, encoding="utf-8", errors="backslashreplace")


def _image(draw: Callable[[Any], object]) -> tuple[str, str]:
    """The plot as a PNG in base 64, or else the reason why there is none."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return "", "Plots need matplotlib, which eqkit's extra 'plots' installs."
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    try:
        draw(figure.add_subplot())
    except EqkitError as error:
        return "", str(error)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=160, metadata={"Software": None})
    return base64.b64encode(content.getvalue()).decode(), ""
