"""Times eqkit beside statsmodels, scipy and lifelines, which must be installed: python tests/benchmarks/peers.py

eqkit's side gives the p-value and the interval from a table. The target is half the peer's time. A second table sets
the printing of a result beside that same work, where the target is twice.
"""

import warnings
from functools import partial

import lifelines
import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from lifelines.utils import restricted_mean_survival_time
from scipy import stats
from speed import least_times, show
from statsmodels.stats.weightstats import ttost_ind

import eqkit


def trial(rows):
    rng = np.random.default_rng(rows)
    treated, z = np.arange(rows) % 2, rng.normal(size=rows)
    life = rng.weibull(1.5, rows) * np.exp(0.3 * z)
    columns = {"arm": pd.Categorical.from_codes(treated, ["control", "test"]), "treated": treated, "z": z}
    columns |= {"site": rng.integers(0, 6, rows), "y": z + rng.normal(size=rows), "cured": rng.binomial(1, 0.6, rows)}
    return pd.DataFrame(columns | {"k": rng.poisson(3, rows), "time": np.minimum(life, 1.5), "event": 1 * (life < 1.5)})


def design(table):
    return sm.add_constant(table[["treated", "z"]])


def split(table):
    return [table.y[table.treated == arm] for arm in (1, 0)]


def restricted_means(table):
    curves = [lifelines.KaplanMeierFitter().fit(arm.time, arm.event) for _, arm in table.groupby("treated")]
    return [restricted_mean_survival_time(curve, 1.2) for curve in curves]


def by_stratum(table):
    counts = sm.stats.StratifiedTable.from_data("treated", "cured", "site", table)
    return counts.riskratio_pooled, counts.oddsratio_pooled_confint()


LIFE = {"column": "time", "event": "event"}
ADJUSTED = {"covariates": ["z"]}
JOBS = [
    ("normal-difference", {"column": "y"}, "`ttost_ind`", lambda t: ttost_ind(*split(t), -1, 1, usevar="unequal")),
    ("relative-effect", {"column": "y"}, "scipy's `brunnermunzel`", lambda t: stats.brunnermunzel(*split(t))),
    (
        "linear",
        {"column": "y", **ADJUSTED},
        "`OLS`, HC2",
        lambda t: sm.OLS(t.y, design(t)).fit("pinv", "HC2").conf_int(),
    ),
    (
        "logistic",
        {"column": "cured", **ADJUSTED},
        "`GLM`, Wald",
        lambda t: sm.GLM(t.cured, design(t), sm.families.Binomial()).fit().conf_int(),
    ),
    (
        "poisson-regression",
        {"column": "k", **ADJUSTED},
        "`GLM`, Wald",
        lambda t: sm.GLM(t.k, design(t), sm.families.Poisson()).fit(scale="X2").conf_int(),
    ),
    (
        "linear",
        {"column": "y", **ADJUSTED},
        "`ols` by formula, HC2",
        lambda t: smf.ols("y ~ arm + z", t).fit("pinv", "HC2").conf_int(),
    ),
    (
        "poisson-regression",
        {"column": "k", **ADJUSTED},
        "`glm` by formula, Wald",
        lambda t: smf.glm("k ~ arm + z", t, family=sm.families.Poisson()).fit(scale="X2").conf_int(),
    ),
    ("risk-ratio", {"column": "cured", "strata": "site"}, "`StratifiedTable`", by_stratum),
    (
        "hazard-ratio",
        LIFE | ADJUSTED,
        "`PHReg`",
        lambda t: sm.PHReg(t.time, t[["treated", "z"]], t.event, ties="efron").fit().conf_int(),
    ),
    (
        "hazard-ratio",
        LIFE | ADJUSTED,
        "lifelines' `CoxPHFitter`",
        lambda t: lifelines.CoxPHFitter().fit(t[["time", "event", "treated", "z"]], "time", "event"),
    ),
    ("restricted-mean", LIFE | {"until": 1.2}, "lifelines' areas", restricted_means),
    (
        "weibull-regression",
        LIFE | ADJUSTED,
        "lifelines' `WeibullAFTFitter`",
        lambda t: lifelines.WeibullAFTFitter().fit(t[["time", "event", "treated", "z"]], "time", "event"),
    ),
]
MARGINS = {"relative-effect": (0.4, 0.6), "risk-ratio": (0.8, 1.25), "hazard-ratio": (0.8, 1.25)}


def tested(model, words, table):
    return eqkit.run(model, data=table, group="arm", margin=MARGINS.get(model, 0.3), **words)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    printing = []
    print("| Work / peer | ms | Peer's ms | Ratio | Target | |\n|---|---|---|---|---|---|")
    for model, words, name, peer in JOBS:
        for rows in (300, 30_000):
            table = trial(rows)
            test = partial(tested, model, words, table)
            works = (
                lambda test=test: test().confidence_interval(),
                partial(peer, table),
                lambda test=test: str(test()),
            )
            ours, theirs, printed = least_times(*works, rounds=15 if rows < 1000 else 3)
            show(f"{model}, {rows:,} rows / {name}", (ours, theirs), 0.5)
            printing.append((f"{model}, {rows:,} rows: printed / tested", (printed, ours)))
    for work, times in dict(printing).items():
        show(work, times, 2)
