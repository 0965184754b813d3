"""Calls that no model's own settings reach: stated families, dependent rows, composites, stages and plots."""

import numpy as np
import sympy
from scipy import stats

import eqkit
from eqkit import Procedure, plots, run

RNG = np.random.default_rng(0)
x, a, b, c = sympy.symbols("x a b c", positive=True)
y, z, level, slope = sympy.symbols("y z level slope", real=True)
k, dose = sympy.Symbol("k", integer=True, nonnegative=True), sympy.Symbol("dose", nonnegative=True)
RATIO = {"compare": "ratio", "margin": (0.8, 1.25)}


def gamma(**more):
    log_density = (a - 1) * sympy.log(x) - x / b - a * sympy.log(b) - sympy.loggamma(a)
    return eqkit.derive_model("stated-gamma", log_density, observed=x, interest=b, nuisance=[a], **more)


def generalised_gamma():
    log_density = sympy.log(c) + (a * c - 1) * sympy.log(x) - a * c * sympy.log(b) - (x / b) ** c - sympy.loggamma(a)
    return eqkit.derive_model("generalised-gamma", log_density, observed=x, interest=b, nuisance=[a, c])


def generalised_inverse_gaussian():
    statistics = [sympy.log(x), x, 1 / x]
    return eqkit.exponential_family(
        "gig", statistics=statistics, natural=[a - 1, -b, -c], observed=x, interest=a, nuisance=[b, c]
    )


def com_poisson(log_rate, **roles):
    statistics = [k, sympy.loggamma(k + 1)]
    return eqkit.exponential_family("com-poisson", observed=k, statistics=statistics, natural=[log_rate, -a], **roles)


def emax():
    log_density = -sympy.log(c) - (y - level - a * dose / (b + dose)) ** 2 / (2 * c**2)
    return eqkit.derive_model("emax", log_density, observed=y, covariates=[dose], interest=b, nuisance=[a, c, level])


def ring(count):
    parts = {f"p{i}": Procedure("normal-difference", margin=0.5).on(column=f"c{i}") for i in range(count)}
    edges = {f"p{i}": {f"p{(i + step) % count}": 0.5 for step in (1, 2)} for i in range(count)}
    return eqkit.graph(parts, weights=dict.fromkeys(parts, 1 / count), edges=edges)


def trial(rows):
    """Two arms, with subjects who are seen four times."""
    subject, covariate = np.arange(rows) // 4, RNG.normal(size=rows)
    life = RNG.gamma(2, np.exp(0.2 * covariate))
    return {
        "subject": subject,
        "visit": np.arange(rows) % 4,
        "arm": np.where(subject % 2, "test", "control"),
        "site": np.char.add("site ", (subject // 2 % 200).astype(str)),
        "z": covariate,
        "value": RNG.normal(size=rows) + RNG.normal(size=rows)[subject],
        "time": np.minimum(life, 3),
        "event": 1 * (life < 3),
        "k": RNG.poisson(3 * np.exp(0.2 * covariate)),
        "cured": RNG.binomial(1, 0.6, rows),
    }


LARGE, MIDDLING, SMALL = trial(30_000), trial(4000), trial(300)
DOSES = np.repeat([0.0, 1, 2, 4, 8, 16], 4)
EFFECTS = 1 + 10 * DOSES / (3 + DOSES) + RNG.normal(0, 0.7, 24)


def on_large(model, column, **words):
    return run(model, data=LARGE, column=column, ignore=True, **words)


FURTHER = {
    "exact proportions: sample_size at a margin of 0.08": lambda: Procedure(
        "proportion-difference", margin=0.08
    ).sample_size(at=0, baseline=0.6),
    "exact proportions: 1,000 + 1,000": lambda: run(
        "proportion-difference", eqkit.Counts(600, 1000), eqkit.Counts(590, 1000), margin=0.1
    ),
    "logistic: power_curve": lambda: plots.power_curve(Procedure("logistic", margin=0.9), n=170, covariates=(1, 0)),
    "poisson-regression: power at n = 1,000": lambda: Procedure("poisson-regression", margin=0.2).power(
        n=1000, at=0, covariates=(1, 0)
    ),
    "a stated generalised gamma: sample_size": lambda: Procedure(generalised_gamma(), margin=(0.4, 2)).sample_size(
        at=1, a=1, c=2
    ),
    "a stated generalised inverse Gaussian: sample_size": lambda: Procedure(
        generalised_inverse_gaussian(), margin=(0.5, 4)
    ).sample_size(at=2, b=1, c=1),
    "a stated gamma, censored: sample_size": lambda: Procedure(gamma(), margin=(0.7, 1.4)).sample_size(
        at=1, a=2, follow_up=3
    ),
    "a stated gamma with its log_survival: sample_size": lambda: Procedure(
        gamma(log_survival=sympy.log(sympy.uppergamma(a, x / b)) - sympy.loggamma(a)), margin=(0.7, 1.4)
    ).sample_size(at=1, a=2, follow_up=3),
    "gamma, censored, with a covariate: 30,000 rows": lambda: on_large(
        "gamma", "time", event="event", group="arm", covariates=["z"], **RATIO
    ),
    "a stated COM-Poisson with compare= and a covariate: 30,000 rows": lambda: on_large(
        com_poisson(sympy.log(b), interest=b, nuisance=[a]), "k", group="arm", covariates=["z"], **RATIO
    ),
    "a stated COM-Poisson regression: 30,000 rows": lambda: on_large(
        com_poisson(level + slope * z, covariates=[z], interest=slope, nuisance=[a, level]),
        "k",
        covariates=["z"],
        margin=(0.1, 0.3),
    ),
    "a stated Emax curve: posterior on 24 rows": lambda: run(emax(), EFFECTS, DOSES, test="posterior", margin=(1.5, 6)),
    "weibull-regression: bootstrap on 300 rows": lambda: run(
        "weibull-regression",
        data=SMALL,
        column="time",
        covariates=["z"],
        margin=0.4,
        approximation="bootstrap",
        ignore=True,
    ),
    "linear: against= with 200 groups": lambda: run(
        "linear", data=MIDDLING, column="value", group="site", covariates=["z"], against="site 0", margin=1, ignore=True
    ),
    "linear: slope= on 30,000 rows": lambda: on_large(
        "linear", "value", group="arm", cluster="subject", slope="visit", margin=0.1
    ),
    "linear: visit= on 30,000 rows": lambda: on_large(
        "linear", "value", group="arm", cluster="subject", visit="visit", at_visit=3, margin=0.2
    ),
    "proportion-difference: 200 strata on 30,000 rows": lambda: on_large(
        "proportion-difference", "cured", group="arm", strata="site", margin=0.05
    ),
    "normal-difference: sample_size with crossed factors": lambda: Procedure("normal-difference", margin=2).sample_size(
        at=0, sd=1, cluster_size=(4, 2), icc=(0.3, 0.2, 0.1)
    ),
    "gamma: expected power from a distribution": lambda: Procedure("gamma", **RATIO).power(
        n=80, at=stats.lognorm(0.05), baseline=2, shape=4
    ),
    "gamma: power in two stages": lambda: eqkit.in_stages(Procedure("gamma", **RATIO), looks=(0.5, 1)).power(
        n=30, at=1, baseline=2, shape=6
    ),
    "a graph of 20 parts: sample_size": lambda: ring(20).sample_size(at=0, sd=1, claims=["p0", "p1"]),
    "a graph of 50 parts: power": lambda: ring(50).power(n=100, at=0, sd=1),
}
