"""Builds the manual as a site that needs no network: sphinx-build -W -c docs/site . build/site"""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "eqkit"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/guides/*.md",
    "docs/methods/*.md",
    "docs/reference/*.md",
]
nitpicky = True
# They would turn the two hyphens of a flag into a dash.
smartquotes = False

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False


def methods(names):
    return [f"methods/{name}" for name in names.split()]


GUIDES = ("comparing", "sample-size", "bioequivalence", "materials", "strategy", "lifetimes", "own-model")
# Kept out of the Markdown, where it would be noise to someone who reads the repository.
NAVIGATION = {
    "Guides": ["choosing", *(f"guides/{name}" for name in GUIDES), "peers"],
    "Using eqkit": ["using", "tables", "files", "command-line", "planning", "deriving", "plugins"],
    "Models": methods(
        "everyday-models correlation one-way rank-tests regression clusters survival deming "
        "gamma-shape mean-to-variance-ratio"
    ),
    "Drugs and materials": methods("bioequivalence materials multivariate covariance-ratio"),
    "Tests and approximations": methods(
        "decision-rules stages empirical-equivalence-bound fractional-bayes-factor higher-order matching-priors"
    ),
    "Reference": ["reference/*"],
    "The project": ["levels", "replication", "speed", "bibliography", "../CONTRIBUTING", "../CHANGELOG"],
}


def add_navigation(app, name, source):
    if name == root_doc:
        for caption, pages in NAVIGATION.items():
            entries = "\n".join(f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n:glob:\n{entries}\n```\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def inline_formula(writer, node):
    """Browsers typeset MathML themselves, so no script or font has to be fetched."""
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def block_formula(writer, node):
    writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (inline_formula, None), (block_formula, None))
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
