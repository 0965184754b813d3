"""Measures the level of every model's default, and writes the table of docs/levels.md.

Run it as `python tests/benchmarks/levels.py [MODEL ...]`. With models named, it only prints their rows. The settings
are those of the conformance checks, at a third of the sample sizes.
"""

import math
import runpy
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

import eqkit
from eqkit.interfaces import ModelTraits
from eqkit.testing import model_checks

ROOT = Path(__file__).parents[2]
REPLICATIONS = 20_000
FACTORS = (0.25, 2.4)
sys.path.insert(0, str(ROOT / "tests"))


def studies():
    """Each model's settings, and then the changes to them that its plugin lists as further forms."""
    for path in sorted(ROOT.glob("tests/plugins/*/conformance*.py")):
        declared = runpy.run_path(str(path))
        for name, settings in declared.get("MODELS", {}).items():
            yield name, "", settings
            for form, changes in declared.get("FORMS", {}).get(name, {}).items():
                yield name, form, {key: value for key, value in (settings | changes).items() if value is not None}


def small(n):
    sizes = [max(math.ceil(size / 3), 4) for size in np.ravel(n)]
    sizes[-1] += 2 * (len(sizes) > 1 and len(set(sizes)) == 1)
    return tuple(sizes) if np.ndim(n) else max(sizes[0], 8)


def nuisance_grid(nuisance, is_discrete):
    """One value moves at a time. Sizes and designs stay. The level of counts is jagged, so it gets a fine grid."""
    yield nuisance
    for (name, value), factor in product(nuisance.items(), np.linspace(0.05, 2.5, 50) if is_discrete else FACTORS):
        if np.isscalar(value) and name not in ("p", "cluster_size"):
            yield nuisance | {name: value * factor}


def nulls(procedure, settings, options):
    """Each end of the margin, tested with the whole margin and alone for a claim in either direction."""
    parameter, margin = procedure.model.parameter, procedure.margin
    if margin is None:
        return [(procedure, settings["at"])]
    found = [(procedure, end) for end, limits in zip(margin, parameter.limits(margin), strict=True) if limits]
    if len(found) == 2:
        sides = [(side, end) for end in margin for side in ((end, parameter.bounds[1]), (parameter.bounds[0], end))]
        found += [(eqkit.Procedure(margin=side, **options), end) for side, end in sides]
    return found


def on_the_limit(procedure, end, nuisance):
    """Where the claim is about a range, the truth that puts an end of that range there."""
    if (limits := ModelTraits.of(procedure.model).true_limits) is None:
        return end
    return 2 * end - limits(end, **nuisance)[int(end == procedure.margin.high)]


def row(study):
    warnings.simplefilter("ignore")
    name, form, settings = study
    case = model_checks(name, **settings)[0].case
    procedure, n, levels = case.procedure, small(case.n), []
    options = {"model": procedure.model, "test": settings.get("test"), "approximation": settings.get("approximation")}
    is_listed = ModelTraits.of(procedure.model).is_discrete and not procedure.model.layout.tables
    for (test, at), nuisance in product(nulls(procedure, settings, options), nuisance_grid(case.nuisance, is_listed)):
        try:
            levels.append(test.power(n=n, at=on_the_limit(test, at, nuisance), replications=REPLICATIONS, **nuisance))
        except eqkit.InputError:
            continue  # The grid has left the nuisance value's range.
    worst, is_exact = max(levels), all(level.method == "exact" for level in levels)
    test = procedure.test.name + (f", {procedure.approximation.name}" if procedure.approximation else "")
    test = "tost, skovgaard" if "follow_up" in case.nuisance else test
    how, sizes = "" if is_exact else ", simulated", " + ".join(map(str, np.ravel(n)))
    text = f"| `{name}`{form and ', ' + form} | {test} | {sizes} | {100 * worst:.1f}{how} |"
    print(text, f"at {worst.at}, {dict(worst.assumed)}", flush=True)
    return text


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(row, [each for each in studies() if each[0] in sys.argv or len(sys.argv) == 1]))
    if len(sys.argv) == 1:
        page = ROOT / "docs" / "levels.md"
        before, _, rest = page.read_text(encoding="utf-8").partition("|---|---|---|---|\n")
        after = rest.partition("\n\n")[2]
        page.write_text(before + "|---|---|---|---|\n" + "\n".join(sorted(rows)) + "\n\n" + after, encoding="utf-8")
