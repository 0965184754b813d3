import importlib
import inspect
import re
from pathlib import Path

import pytest

import eqkit

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CORE = ["", ".interfaces", ".commands", ".modelling", ".numerics", ".testing", ".plots", ".replication", ".datasets"]
PLUGINS = sorted(folder.parent.name for folder in ROOT.glob("plugins/*/__init__.py"))


def headings(pattern):
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "reference").glob(pattern))
    return set(re.findall(r"^#+ `([\w-]+)`$", text, flags=re.MULTILINE))


@pytest.mark.parametrize("module", [*(f"eqkit{name}" for name in CORE), *PLUGINS])
def test_the_reference_has_every_public_name(module):
    loaded = importlib.import_module(module)
    names = {name for name in getattr(loaded, "__all__", ()) if not inspect.ismodule(getattr(loaded, name))}
    assert names - headings("*.md") == set(), "Run python docs/site/reference.py"


@pytest.mark.parametrize("kind", ["model", "test", "approximation"])
def test_the_reference_has_every_built_in_piece(kind):
    registry = eqkit.Registry(installed=False)
    for plugin in PLUGINS:
        registry.add_plugin(importlib.import_module(plugin), plugin)
    assert {entry.name for entry in registry.entries(kind)} == headings(f"{kind}s.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
