"""Designs whose data break the textbook's assumption, drawn without eqkit's own samplers.

Each takes a generator and a number of data sets. It returns the model, its true value, and the data as the samples and
the keywords of a call.
"""

from functools import partial

import numpy as np
from scipy import special, stats


def two_spreads(model, n, sd, rng, size):
    samples = [rng.normal(0, spread, (count, size)) for count, spread in zip(n, sd, strict=True)]
    if model == "lognormal-ratio":
        return model, 1, [np.exp(0.2 * each) for each in samples], {}
    return model, 0, samples, {}


def standardized(n, sd, rng, size):
    """The difference is in units of the pooled standard deviation."""
    first, second = two_spreads("", n, sd, rng, size)[2]
    return (
        "normal-standardized",
        0.5,
        [first + 0.5 * np.average(np.square(sd), weights=np.subtract(n, 1)) ** 0.5, second],
        {},
    )


def three_spreads(n, sd, rng, size):
    means, shares = np.array([1.0, -0.3, 0.0]), np.divide(n, sum(n))
    between = shares @ (means - shares @ means) ** 2
    samples = [mean + each for mean, each in zip(means, two_spreads("", n, sd, rng, size)[2], strict=True)]
    return "one-way", between / (between + shares @ np.square(sd)), samples, {}


def adjusted_groups(n, sd, rng, size):
    x = np.random.default_rng(0).normal(size=sum(n))
    y = x[:, None] + np.vstack(two_spreads("", n, sd, rng, size)[2])
    return "linear", 0, [y, np.column_stack([x, np.repeat([1, 0], n)])], {}


def fanning_slope(n, rng, size):
    x = stats.expon.ppf((np.arange(n) + 0.5) / n)
    return "linear", 0, [(0.3 + x[:, None]) * rng.normal(size=(n, size)), x], {}


def dispersed_counts(model, n, factor, rng, size):
    counts = rng.negative_binomial(5 / (factor - 1), 1 / factor, (sum(n), size))
    if model == "poisson-ratio":
        return model, 1, [counts[: n[0]], counts[n[0] :]], {}
    return model, 0, [counts, np.repeat([1, 0], n)], {}


def correlated_trials(model, n, correlation, rng, size):
    weight = 1 / correlation - 1
    successes = rng.binomial(20, rng.beta(0.3 * weight, 0.7 * weight, (size, sum(n)))).ravel()
    table = {"k": successes, "of": 20 + 0 * successes, "arm": np.tile(np.repeat(["test", "control"], n), size)}
    words = {"data": table | {"set": np.arange(size).repeat(sum(n))}, "column": "k", "total": "of"}
    truth = 1 if model in ("odds-ratio", "risk-ratio") else 0
    return model, truth, [], words | {"group": "arm", "by": "set"}


def heavy_variances(n, rng, size):
    return "variance-ratio", 1, [rng.standard_t(5, (count, size)) for count in n], {}


def heavy_pairs(n, correlation, rng, size):
    x, error = rng.normal(size=(2, n, size)) / np.sqrt(rng.chisquare(5, (n, size)))
    return "correlation", correlation, [x, correlation * x + (1 - correlation**2) ** 0.5 * error], {}


def partial_replicate(n, cv, rng, size):
    sequences = np.repeat([list(each) for each in ("TRR", "RTR", "RRT")], n, axis=0)
    sds = np.where(sequences == "T", *np.sqrt(special.log1p(np.square(cv))))
    logs = rng.normal(0, 0.5, (size, sum(n), 1)) + sds * rng.normal(size=(size, sum(n), 3))
    sets, subjects, periods = np.indices(logs.shape).reshape(3, -1)
    table = {"auc": np.exp(logs).ravel(), "set": sets, "subject": subjects, "period": periods + 1}
    words = {"column": "auc", "id": "subject", "period": "period", "group": "product", "by": "set"}
    return "crossover", 1, [], words | {"data": table | {"product": sequences[subjects, periods]}}


DESIGNS = {
    "means, 4 + 14, SDs 3 and 1": partial(two_spreads, "normal-difference", (4, 14), (3, 1)),
    "means, 14 + 4, SDs 1 and 3": partial(two_spreads, "normal-difference", (14, 4), (1, 3)),
    "means, 2 + 20, SDs 3 and 1": partial(two_spreads, "normal-difference", (2, 20), (3, 1)),
    "geometric means, 4 + 14, SDs 3 and 1": partial(two_spreads, "lognormal-ratio", (4, 14), (3, 1)),
    "ranks, 10 + 30, SDs 3 and 1": partial(two_spreads, "rank-shift", (10, 30), (3, 1)),
    "ranks, 30 + 10, SDs 1 and 3": partial(two_spreads, "rank-shift", (30, 10), (1, 3)),
    "standardized, 20 + 60, SDs 2 and 1": partial(standardized, (20, 60), (2, 1)),
    "standardized, 20 + 60, SDs 1 and 2": partial(standardized, (20, 60), (1, 2)),
    "one-way, 4 + 14 + 14, SDs 3, 1, 1": partial(three_spreads, (4, 14, 14), (3, 1, 1)),
    "one-way, 14 + 14 + 4, SDs 3, 1, 1": partial(three_spreads, (14, 14, 4), (3, 1, 1)),
    "adjusted means, 4 + 14, SDs 3 and 1": partial(adjusted_groups, (4, 14), (3, 1)),
    "adjusted means, 14 + 4, SDs 1 and 3": partial(adjusted_groups, (14, 4), (1, 3)),
    "linear, a slope on 100 rows whose SD grows": partial(fanning_slope, 100),
    "linear, a slope on 20 rows whose SD grows": partial(fanning_slope, 20),
    "rates, 10 + 10, four times the variance": partial(dispersed_counts, "poisson-ratio", (10, 10), 4),
    "rates, 5 + 20, twice the variance": partial(dispersed_counts, "poisson-ratio", (5, 20), 2),
    "Poisson regression, 10 + 10, four times the variance": partial(
        dispersed_counts, "poisson-regression", (10, 10), 4
    ),
    "odds, 8 + 8 rows, correlation 0.15": partial(correlated_trials, "odds-ratio", (8, 8), 0.15),
    "logistic, 8 + 8 rows, correlation 0.15": partial(correlated_trials, "logistic", (8, 8), 0.15),
    "logistic, 4 + 12 rows, correlation 0.05": partial(correlated_trials, "logistic", (4, 12), 0.05),
    "proportions, 8 + 8 rows, correlation 0.15": partial(correlated_trials, "proportion-difference", (8, 8), 0.15),
    "variances, 50 + 50": partial(heavy_variances, (50, 50)),
    "variances, 15 + 45": partial(heavy_variances, (15, 45)),
    "correlation of 0.5, 50 pairs": partial(heavy_pairs, 50, 0.5),
    "crossover, CVs 40% and 20%": partial(partial_replicate, (6, 6, 6), (0.4, 0.2)),
    "crossover, CVs 20% and 40%": partial(partial_replicate, (4, 6, 8), (0.2, 0.4)),
}
