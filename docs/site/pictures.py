"""Redraws the manual's pictures from the pages' own examples: python docs/site/pictures.py [--check]

An example that draws a picture starts with `axes = `. A page's first such example goes into the first file of
docs/pictures that the page shows, its second into the second, and so on. With --check, nothing is written, and
a picture that no longer shows what its example draws is an error.
"""

import doctest
import hashlib
import io
import re
import sys
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "docs" / "pictures"
MOST_BYTES = 40_000
# Text stays text, which keeps a file small, and the salt keeps its ids the same from one run to the next.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "eqkit"}


def drawings(text: str) -> Iterator[Axes]:
    names: dict = {}
    for example in doctest.DocTestParser().get_examples(text):
        with redirect_stdout(io.StringIO()):
            exec(example.source, names)
        if example.source.startswith("axes = "):
            yield names["axes"]


def fingerprint(axes: Axes) -> str:
    """Of the words and figures in a picture. Its layout varies with matplotlib and the fonts, and is left out."""
    legend = axes.get_legend()
    texts = [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts, *(legend.get_texts() if legend else ())]
    points = [line.get_xydata() for line in axes.lines] + [
        path.vertices for each in axes.collections for path in each.get_paths()
    ]
    # The factor keeps round figures away from the places where rounding could go either way.
    figures = [f"{np.abs(each).sum() * np.pi:.4g}" for each in (*points, axes.figure.get_size_inches())]
    content = [text.get_text() for text in texts], figures, axes.get_xscale(), axes.get_yscale()
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def save(axes: Axes, path: Path) -> None:
    axes.figure.savefig(path, metadata={"Date": None, "Creator": None, "Identifier": fingerprint(axes)})
    if path.stat().st_size >= MOST_BYTES:
        raise SystemExit(f"{path.name} is too large: a picture must be under {MOST_BYTES:,} bytes.")


def check(axes: Axes, path: Path) -> None:
    if not path.exists() or fingerprint(axes) not in path.read_text(encoding="utf-8"):
        raise SystemExit(f"{path.name} is out of date. Run python docs/site/pictures.py.")


def main() -> None:
    pyplot.switch_backend("svg")
    pyplot.rcParams.update(STYLE)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        text = page.read_text(encoding="utf-8")
        if shown := re.findall(r"!\[[^]]*\]\([^)]*pictures/([^)]+)\)", text):
            for name, axes in zip(shown, drawings(text), strict=True):
                (check if "--check" in sys.argv else save)(axes, FOLDER / name)
                pyplot.close(axes.figure)


if __name__ == "__main__":
    # An example that saves a file would otherwise leave it in the checkout.
    with TemporaryDirectory() as scratch, chdir(scratch):
        main()
