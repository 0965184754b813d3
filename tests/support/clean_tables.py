"""Tables that fit their models, with ordinary spare columns. No call on them should be refused."""

from contextlib import suppress

import numpy as np

import eqkit

RATIO = {"ratio": True, "margin": (0.5, 2), "test": "tost"}
ADJUSTED = {"covariates": ["before", "visits"]}
CALLS = {
    "two means": ("normal-difference", {"column": "level", "group": "arm", "margin": 1}),
    "one mean": ("normal-difference", {"column": "level", "margin": 1}),
    "pairs": ("normal-difference", {"column": ["level", "before"], "paired": True, "margin": 1}),
    "geometric means": ("lognormal-ratio", {"column": "time", "group": "arm", "margin": (0.8, 1.25)}),
    "proportions": ("proportion-difference", {"column": "cured", "group": "arm", "margin": 0.3}),
    "rates": ("poisson-ratio", {"column": "events", "group": "arm", "margin": (0.5, 2), "test": "tost"}),
    "grades": ("relative-effect", {"column": "grade", "group": "arm", "margin": (0.3, 0.7)}),
    "correlation": ("correlation", {"column": ["level", "before"], "margin": 0.5}),
    "linear": ("linear", {"column": "level", "group": "arm", "margin": 1, **ADJUSTED}),
    "logistic": ("logistic", {"column": "cured", "group": "arm", **ADJUSTED, **RATIO}),
    "poisson": ("poisson-regression", {"column": "events", "group": "arm", **ADJUSTED, **RATIO}),
    "weibull": ("weibull-regression", {"column": "time", "group": "arm", **RATIO}),
}


def clean_table(rng, n=None):
    n = n or int(rng.choice([12, 20, 40, 80, 200]))
    is_new = np.arange(n) < n * rng.choice([0.5, 0.35])
    before, visits = rng.normal(size=n), rng.integers(1, 6, n)
    sexes, sites = [["F", "M"], [0, 1], [1, 2]][rng.integers(3)], [list("ABCD"), [1, 2, 3], range(8)][rng.integers(3)]
    return {
        "id": np.arange(101, 101 + n),
        "sex": rng.choice(sexes, n),
        "age": rng.integers(20, 70, n),
        "site": rng.choice(sites, n),
        "arm": np.where(rng.permutation(is_new) if rng.random() < 0.5 else is_new, "new", "old"),
        "before": before,
        "visits": visits,
        "level": (0.5 * before + 0.1 * visits + rng.normal(size=n)).round(2),
        "time": (20 * rng.weibull(2, n) + 0.1).round(2),
        "cured": rng.binomial(1, 0.4, n),
        "events": rng.poisson(3, n),
        "grade": rng.integers(1, 6, n),
    }


def with_spares(table, settings):
    """The columns that a call uses, and the spare ones, which include the other outcomes."""
    is_new = table["arm"] == "new"
    ages = 1 + (table["age"] > 35) + (table["age"] > 55)
    spares = {"TRTN": 2 - is_new, "AGEGR1N": ages, "ECOG_N": table["visits"] % 3 + 1, "responder": table["level"] > 0.5}
    # A column called "time" or "events" may well be an exposure or a flag, and is rightly asked about.
    names = {"time": "auc", "events": "count"}
    used = [*np.ravel(settings["column"]), *settings.get("covariates", ())]
    return {name if name in used else names.get(name, name): column for name, column in table.items()} | spares


def doubts_on_clean_tables(call, count, seed):
    """The doubts about each of so many calls. Tables that the model cannot fit do not count."""
    model, settings = CALLS[call]
    rng, found = np.random.default_rng(seed), []
    while len(found) < count:
        with suppress(eqkit.InputError):
            found.append(eqkit.run(model, data=with_spares(clean_table(rng), settings), **settings, ignore=True).waived)
    return found
