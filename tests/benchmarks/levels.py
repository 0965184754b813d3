"""Measures the level of every model's default, and writes the tables of docs/levels.md.

Run it as `python tests/benchmarks/levels.py [MODEL ...]`. With models named, it only prints their rows. The settings
are those of the conformance checks, at a third of the sample sizes.
"""

import math
import re
import runpy
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial, wraps
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import brentq

import eqkit
from eqkit._data._censored import reduce_drawn
from eqkit.interfaces import HasCautions, ModelTraits, nuisance_names, optional, require
from eqkit.testing import model_checks

ROOT = Path(__file__).parents[2]
REPLICATIONS = 20_000
DEAREST = ("negative-binomial", "weibull-regression")
FACTORS = (0.25, 2.4)
sys.path.insert(0, str(ROOT / "tests"))
from support import cluster_designs, departures, family_departures, further_designs  # noqa: E402

DESIGNS = departures.DESIGNS | family_departures.DESIGNS | further_designs.DESIGNS
DESIGNS |= further_designs.BEYOND_THE_MODEL
DEPENDENT = {
    "slopes of 3 + 3 lots, spreads 3 and 1": (cluster_designs.slopes, (3, 3), (3, 1)),
    "slopes of 3 + 9 lots, spreads 3 and 1": (cluster_designs.slopes, (3, 9), (3, 1)),
    "the same as a product that the user made": (cluster_designs.slopes, (3, 9), (3, 1), 0.1, True),
    "3 analysts by 4 days in each group": (cluster_designs.crossed, (3, 3), (4, 4), (1, 1)),
    "3 by 3 against 8 by 8, spreads 3 and 1": (cluster_designs.crossed, (3, 8), (3, 8), (3, 1)),
    "3 by 4, where only the cells vary": (cluster_designs.crossed, (3, 3), (4, 4), (1, 1), (0, 0, 1)),
    "the last of 4 visits, 6 + 18 subjects, spreads 3 and 1": (cluster_designs.visits, (6, 18), (3, 1)),
    "the same with 10 + 25, where high values drop out": (cluster_designs.visits, (10, 25), (3, 1), 0.1),
    "3 + 12 batches and a covariate, spreads 3 and 1": (cluster_designs.batches, [5, 6, 7], [4] * 12, (3, 1)),
    "3 clusters of 10 against 40 single rows": (cluster_designs.batches, [10] * 3, [1] * 40, (1, 1)),
    "agreement, with 1 to 9 readings of 8 subjects": (cluster_designs.agreement, [2, 3, 8, 1, 5, 2, 2, 9], 0.5),
}

TEXTBOOK = {"equal_var": True, "shared": True, "normal": True, "dispersion": "fixed", "subjects": "fixed"}
# Each has a margin at which the textbook's test has a power of about 80%.
COSTS = [
    ("normal-difference", (4, 14), 1.75, {"at": 0, "sd": 1}),
    ("normal-difference", (10, 10), 1.37, {"at": 0, "sd": 1}),
    ("normal-difference", (30, 30), 0.77, {"at": 0, "sd": 1}),
    ("normal-standardized", (30, 30), 0.77, {"at": 0}),
    ("rank-shift", (30, 30), 0.79, {"at": 0, "sd": 1}),
    ("one-way", (30, 30), 0.13, {"at": 0}),
    ("one-way", (30, 30, 30), 0.105, {"at": 0}),
    ("linear", 60, 0.77, {"at": 0, "sd": 1, "covariates": [1, 0]}),
    ("linear", 60, 1.34, {"at": 0, "sd": 1}),
    ("poisson-ratio", (5, 5), (0.41, 1 / 0.41), {"at": 1, "baseline": 5}),
    ("poisson-ratio", (30, 30), (0.705, 1 / 0.705), {"at": 1, "baseline": 5}),
    ("poisson-regression", 60, 0.34, {"at": 0, "intercept": 1.6, "covariates": [1, 0]}),
    ("variance-ratio", (30, 30), (1 / 3, 3), {"at": 1}),
    ("correlation", 60, 0.37, {"at": 0}),
    ("agreement", 200, 2.37, {"at": 0, "sd": 1}),
    ("proportion-difference", (30, 30), 0.36, {"at": 0, "baseline": 0.6}),
]


class Departed:
    """A generator whose normal draws have heavy tails, or whose Poisson counts have three times their variance."""

    def __init__(self, rng, kind, rows, used):
        self.rng, self.kind, self.rows, self.used = rng, kind, rows, used

    def __getattr__(self, name):
        return getattr(self.rng, name)

    def standard_normal(self, size):
        draws = self.rng.standard_normal(size)
        if self.kind != "tails":
            return draws
        self.used.append(True)
        # The values of one row share their scale, as in a multivariate t with 5 degrees of freedom.
        shape = [length if length in self.rows else 1 for length in draws.shape]
        return draws * np.sqrt(3 / self.rng.chisquare(5, shape))

    def normal(self, loc=0.0, scale=1.0, size=None):
        return loc + scale * self.standard_normal(np.broadcast(loc, scale).shape if size is None else size)

    def poisson(self, mean, size=None):
        if self.kind == "dispersion":
            self.used.append(True)
            mean = self.rng.gamma(np.divide(mean, 2), 2, size)
        return self.rng.poisson(mean, size)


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
    if len(found) == 2 and procedure.test.name != "count-outside":
        sides = [(side, end) for end in margin for side in ((end, parameter.bounds[1]), (parameter.bounds[0], end))]
        found += [(eqkit.Procedure(margin=side, **options), end) for side, end in sides]
    return found


def on_the_limit(procedure, end, nuisance):
    """Where the claim is about a range, the truth that puts an end of that range there."""
    if procedure.test.name == "count-outside":
        model, inside = procedure.model, end - 3 * nuisance["sd"] * np.sign(end)
        if model.chance_outside(procedure.margin, inside, **nuisance) > 1 - model.content:
            raise eqkit.InputError("No mean leaves so few outside.")
        return brentq(
            lambda at: model.chance_outside(procedure.margin, at, **nuisance) - 1 + model.content, inside, end
        )
    if (limits := ModelTraits.of(procedure.model).true_limits) is None:
        return end
    return 2 * end - limits(end, **nuisance)[int(end == procedure.margin.high)]


def with_unequal_spreads(test, n, at, nuisance):
    """The first sample, product or row of the design has three times the others' spread, or a third of it."""
    n = (4, *[14] * (len(n) - 1)) if np.size(n) > 1 and not test.model.layout.tables else n
    for name in {"sd", "cv"} & set(nuisance_names(test.model)):
        for factor, count in product((3, 1 / 3), {np.size(n), 2, len(nuisance.get("covariates", "1"))} - {1}):
            spreads = np.ravel(nuisance.get(name, 1.0))[0] * np.array([factor, *[1] * (count - 1)])
            with suppress(eqkit.InputError):
                truth = nuisance | {name: tuple(spreads.tolist())}
                yield test.power(n=n, at=at, replications=REPLICATIONS, ignore=True, **truth)


def with_departed_draws(kind, test, n, at, nuisance):
    """Nothing if the model's sampler makes no such draws, or if they move its parameter. A refusal is no claim."""
    model, used = test.model, []
    sample, reduce = getattr(model, "sample", None), type(model).reduce
    if sample is None or model.name == "agreement":
        return

    @wraps(sample)
    def departed(rng, sizes, size, /, *truth, **values):
        return sample(Departed(rng, kind, (size, *sizes), used), sizes, size, *truth, **values)

    @wraps(reduce)
    def refusing(*samples, **columns):
        data = reduce(*samples, **columns)
        for doubt in optional(data, HasCautions).doubts():
            require(~np.asarray(True if doubt.where is None else doubt.where), doubt.text)
        return data

    large = tuple(np.ravel(n) * 2000)
    drawn = departed(np.random.default_rng(0), large, 1, at, **nuisance)
    if not used or abs((data := reduce_drawn(model, drawn)).estimate - at) > 8 * data.standard_error:
        return
    with mock.patch.multiple(
        type(model), sample=staticmethod(departed), sample_reduction=None, reduce=refusing, create=True
    ):
        yield eqkit.simulate(test, n=n, at=at, replications=REPLICATIONS, rng=0, ignore=True, **nuisance).rate


def row(study):
    warnings.simplefilter("ignore")
    name, form, settings = study
    case = model_checks(name, **settings)[0].case
    procedure, n, levels = case.procedure, small(case.n), []
    n = {"hazard-ratio": (15, 20), "restricted-mean": (15, 20), "weibull-regression": 15}.get(name, n)
    n = 60 if procedure.test.name == "count-outside" else n
    options = {"model": procedure.model, "test": settings.get("test"), "approximation": settings.get("approximation")}
    traits = ModelTraits.of(procedure.model)
    is_listed = traits.is_discrete and not procedure.model.layout.tables and not traits.formula
    tests = nulls(procedure, settings, options)
    replications = REPLICATIONS // 4 if name in DEAREST else REPLICATIONS
    for (test, at), nuisance in product(tests, nuisance_grid(case.nuisance, is_listed)):
        # The grid may leave the nuisance value's range.
        with suppress(eqkit.InputError):
            truth = on_the_limit(test, at, nuisance)
            levels.append(test.power(n=n, at=truth, replications=replications, ignore=True, **nuisance))
    cells = [percent(levels)]
    for departure in (with_unequal_spreads, *(partial(with_departed_draws, kind) for kind in ("tails", "dispersion"))):
        cells.append(percent([level for test, at in tests for level in departure(test, n, at, case.nuisance)]))
    text = f"| `{name}`{form and ', ' + form} | {in_words(n)} | {' | '.join(cells)} |"
    print(text, flush=True)
    return text


def percent(levels):
    return f"{100 * max(levels):.1f}" if levels else ""


def in_words(n):
    return " + ".join(map(str, np.ravel(n)))


def textbook(model, words=()):
    if "strata" in words or model == "hazard-ratio":
        return {"approximation": "wald" if model == "hazard-ratio" else "score"}
    options = next(entry.options for entry in eqkit.Registry().entries("model") if entry.name == model)
    if "cluster" in words:
        return {"sandwich": "CR2"} if "sandwich" in options else {}
    if "compare" in words:
        return {"shared": True}
    stated = {name: value for name, value in TEXTBOOK.items() if name in options}
    return stated | ({"approximation": "score"} if "berger_boos" in options else {})


def share_claiming(model, samples, **settings):
    """Samples that cannot be tested count as no claim."""
    try:
        return eqkit.run(model, *samples, **settings).reject.mean()
    except eqkit.EqkitError as error:
        if not (samples and error.datasets):
            raise
        kept = [np.delete(sample, error.datasets, axis=-1) for sample in samples]
        return share_claiming(model, kept, **settings) * kept[0].shape[-1] / samples[0].shape[-1]


def design_row(name):
    warnings.simplefilter("ignore")
    size = 5000 if "crossover" in name else REPLICATIONS
    model, truth, samples, words = DESIGNS[name](np.random.default_rng(1), size)
    margins = family_departures.open_margins(model, truth, words)
    cells = [
        percent([share_claiming(model, samples, **words, **stated, margin=each) for each in margins])
        if stated is not None
        else ""
        for stated in (textbook(model, words) or None, {})
    ]
    return f"| `{model}` | {name.partition(', ')[2]} | {' | '.join(cells)} |"


def dependent_row(name):
    """Each design is symmetric, so the mean of both sides counts twice as many data sets."""
    warnings.simplefilter("ignore")
    design, *settings = DEPENDENT[name]
    return f"| {name} | {percent([np.mean(design(np.random.default_rng(1), REPLICATIONS // 2, *settings))])} |"


def cost_row(cost):
    model, n, margin, truth = cost
    powers = [eqkit.Procedure(model, margin=margin, **each).power(n=n, **truth) for each in (textbook(model), {})]
    slope = ", a slope" if model == "linear" and "covariates" not in truth else ""
    return f"| `{model}`{slope} | {in_words(n)} | {100 * powers[0]:.0f} | {100 * powers[1]:.0f} |"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        tables = [sorted(pool.map(row, [each for each in studies() if each[0] in sys.argv or len(sys.argv) == 1]))]
        if len(sys.argv) == 1:
            tables += [
                list(pool.map(design_row, DESIGNS)),
                list(pool.map(dependent_row, DEPENDENT)),
                list(pool.map(cost_row, COSTS)),
            ]
            page, bodies = ROOT / "docs" / "levels.md", map("\n".join, tables)
            text = re.sub(r"(?<=---\|\n)(\|.*\n)*", lambda _: next(bodies) + "\n", page.read_text(encoding="utf-8"))
            page.write_text(text, encoding="utf-8")
