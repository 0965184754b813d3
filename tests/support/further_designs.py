"""Designs for strata, survival and method comparison, in the form of `departures`."""

from functools import partial

import numpy as np
from scipy import integrate, stats


def _table(size, **columns):
    rows = next(iter(columns.values())).shape[-1]
    table = {name: np.broadcast_to(values, (size, rows)).ravel() for name, values in columns.items()}
    return {"data": table | {"set": np.arange(size).repeat(rows)}, "by": "set", "on_error": "skip", "column": "y"}


def strata(model, sizes, baselines, truth, rng, size):
    """`sizes` has each group's trials in each stratum."""
    chances = np.add(baselines, truth) if model == "proportion-difference" else np.multiply(baselines, truth)
    y = rng.random((size, np.sum(sizes))) < np.repeat([*chances, *baselines], np.ravel(sizes))
    site = np.repeat(np.tile(np.arange(len(baselines)), 2), np.ravel(sizes))
    arm = np.repeat(["test", "control"], np.sum(sizes, axis=1))
    return model, truth, [], _table(size, y=1 * y, arm=arm, site=site) | {"group": "arm", "strata": "site"}


def hazards(n, ratio, follow_up, covariates, rng, size):
    x = rng.normal(size=(covariates, sum(n)))
    times = rng.exponential(size=(size, sum(n))) / np.repeat([ratio, 1], n) / np.exp(0.5 * x.sum(axis=0))
    limits = np.minimum(follow_up, rng.exponential(4, times.shape))
    columns = {f"x{place}": own for place, own in enumerate(x)}
    words = _table(
        size, y=np.minimum(times, limits), seen=1 * (times <= limits), arm=np.repeat(["test", "control"], n), **columns
    )
    return "hazard-ratio", ratio, [], words | {"event": "seen", "group": "arm", "covariates": list(columns) or None}


def areas(n, shapes, scales, rng, size):
    """The end is at 1, and a fifth of the subjects are lost for each unit of time."""
    times = np.repeat(scales, n) * rng.weibull(np.repeat(shapes, n), (size, sum(n)))
    limits = rng.exponential(5, times.shape)
    first, second = (
        integrate.quad(stats.weibull_min(*each).sf, 0, 1)[0] for each in zip(shapes, (0, 0), scales, strict=True)
    )
    words = _table(size, y=np.minimum(times, limits), seen=1 * (times <= limits), arm=np.repeat(["test", "control"], n))
    return "restricted-mean", first - second, [], words | {"event": "seen", "group": "arm", "until": 1}


def methods(n, point, is_proportional, rng, size):
    """The true values are skewed, and the errors have heavy tails."""
    true = rng.lognormal(4.5, 0.5, (n, size))
    errors = rng.standard_t(5, (2, n, size)) * (0.04 * true if is_proportional else 5)
    truth = 1.05 if point is None else 2 + 0.05 * point
    return (
        "deming",
        truth,
        [2 + 1.05 * true + 2 * errors[0], true + errors[1]],
        {"error_ratio": 4, "decision_point": point},
    )


DESIGNS = {
    "difference, 15 + 15 in 3 strata": partial(
        strata, "proportion-difference", [[8, 4, 3], [2, 6, 7]], [0.3, 0.5, 0.9], -0.2
    ),
    "difference, 60 + 40 in 20 strata": partial(
        strata, "proportion-difference", [[3] * 20, [2] * 20], [0.7, 0.95] * 10, -0.1
    ),
    "ratio, 15 + 45 in 3 strata": partial(strata, "risk-ratio", [[8, 4, 3], [10, 15, 20]], [0.1, 0.3, 0.5], 1.5),
    "hazards, 15 + 15": partial(hazards, (15, 15), 1.3, 2, 0),
    "hazards, 15 + 45, two in five with an event": partial(hazards, (15, 45), 0.7, 0.6, 0),
    "hazards, 15 + 15, three covariates": partial(hazards, (15, 15), 2, 2, 3),
    "areas, 15 + 15, curves that cross": partial(areas, (15, 15), (0.5, 3), (1, 0.8)),
    "areas, 15 + 45, few events in the smaller group": partial(areas, (15, 45), (1, 1), (6, 2)),
    "areas, 15 + 45, early events in the smaller group": partial(areas, (15, 45), (0.7, 2), (0.15, 0.3)),
    "Deming, 15 pairs, the slope": partial(methods, 15, None, False),
    "Deming, 15 pairs, the bias at a high value": partial(methods, 15, 150, False),
}

# These break the model's assumption of errors of one size, and do not hold the level.
BEYOND_THE_MODEL = {
    "Deming, 15 pairs, the slope, with errors in proportion": partial(methods, 15, None, True),
    "Deming, 15 pairs, the bias at a high value, with errors in proportion": partial(methods, 15, 150, True),
}
