"""Designs for families and lifetimes whose groups differ in shape or lie in clusters, in the form of `departures`."""

from functools import partial

import numpy as np
from scipy import stats

import eqkit


def own_shapes(model, n, shapes, rng, size):
    """Both groups have the same mean."""
    draw = {
        "gamma": lambda shape, count: rng.gamma(shape, 1 / shape, (count, size)),
        "inverse-gaussian": lambda shape, count: rng.wald(1, shape, (count, size)),
        "beta": lambda precision, count: rng.beta(0.3 * precision, 0.7 * precision, (count, size)),
        "negative-binomial": lambda own, count: rng.negative_binomial(own, own / (own + 8), (count, size)),
    }[model]
    words = {"compare": "odds-ratio" if model == "beta" else "ratio"}
    return model, 1, [draw(shape, count) for shape, count in zip(shapes, n, strict=True)], words


def lifetimes(model, n, spreads, rng, size):
    errors = np.log(rng.exponential(size=(sum(n), size))) if "weibull" in model else rng.normal(size=(sum(n), size))
    return model, 0, [np.exp(np.repeat(spreads, n)[:, None] * errors), np.repeat([1, 0], n)], {}


def following_limits(n, rng, size):
    """The higher the covariate, the longer a unit is watched."""
    x = np.linspace(-1, 1, n)
    times = np.exp(0.5 * x + 0.7 * rng.normal(size=(size, n)))
    limits = np.exp(0.3 + 0.9 * x)
    table = {"time": np.minimum(times, limits).ravel(), "seen": (times <= limits).ravel() * 1, "x": np.tile(x, size)}
    words = {"data": table | {"set": np.arange(size).repeat(n)}, "column": "time", "event": "seen"}
    return (
        "lognormal-regression",
        np.exp(0.5),
        [],
        words | {"covariates": ["x"], "ratio": True, "by": "set", "on_error": "skip"},
    )


def clustered(model, clusters, rng, size):
    """Clusters of 2 to 10 rows, whose levels have a CV of 50%."""
    members = 2 + np.arange(sum(clusters)) * 5 % 9
    cluster = np.repeat(np.arange(sum(clusters)), members)
    level = stats.gamma(4, scale=1 / 4).rvs((size, sum(clusters)), rng)[:, cluster]
    y = rng.poisson(5 * level) if model == "poisson-regression" else level * rng.weibull(2, level.shape)
    arm = np.where(cluster < clusters[0], "test", "control")
    table = {"y": y.ravel(), "arm": np.tile(arm, size), "lot": np.tile(cluster, size)}
    words = {"data": table | {"set": np.arange(size).repeat(len(cluster))}, "column": "y", "group": "arm"}
    words |= {"cluster": "lot", "by": "set", "ignore": True}
    return (model, 1, [], words | {"compare": "ratio"}) if model == "gamma" else (model, 0, [], words)


def open_margins(model, truth, words):
    """The two margins that end at the true value, so that any claim is false."""
    options = {
        name: words[name] for name in ("compare", "ratio", "until", "error_ratio", "decision_point") if name in words
    }
    low, high = eqkit.model(model, **options).parameter.bounds
    return (truth, high), (low, truth)


DESIGNS = {
    "gamma, 6 + 18, shapes 1 and 9": partial(own_shapes, "gamma", (6, 18), (1, 9)),
    "inverse Gaussian, 8 + 16, shapes 2 and 18": partial(own_shapes, "inverse-gaussian", (8, 16), (2, 18)),
    "beta, 6 + 18, precisions 5 and 45": partial(own_shapes, "beta", (6, 18), (5, 45)),
    "negative binomial, 12 + 24, sizes 1 and 9": partial(own_shapes, "negative-binomial", (12, 24), (1, 9)),
    "Weibull, 6 + 18, shapes 1 and 3": partial(lifetimes, "weibull-regression", (6, 18), (1, 1 / 3)),
    "lognormal, 6 + 18, SDs 3 and 1": partial(lifetimes, "lognormal-regression", (6, 18), (0.9, 0.3)),
    "lognormal, 12 rows whose limits follow the covariate": partial(following_limits, 12),
    "Poisson, 6 + 6 clusters": partial(clustered, "poisson-regression", (6, 6)),
    "Poisson, 4 + 15 clusters": partial(clustered, "poisson-regression", (4, 15)),
    "Weibull, 6 + 10 clusters": partial(clustered, "weibull-regression", (6, 10)),
    "gamma, 6 + 10 clusters": partial(clustered, "gamma", (6, 10)),
}
