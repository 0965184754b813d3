"""Starting values for a fit, on whatever scale the data have.

Parameters are nearly always of the size of some simple function of the mean and spread. Every combination
of such guesses is tried, and the likeliest is the start.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import attrs
import numpy as np

from eqkit._derive._likelihood import DerivedLikelihood
from eqkit.interfaces import Parameter, moments
from eqkit.numerics import Array, Index, take

_MOST_COMBINATIONS = 4000
_MOST_OBSERVATIONS = 60


def starting_values(likelihood: DerivedLikelihood, given: Mapping[int, float], *, rank: int = 0) -> Array:
    """For each data set, the guesses that do best on the first one; or second best, and so on, by `rank`."""
    with np.errstate(all="ignore"):
        guesses = _guesses(likelihood.samples, likelihood.parameters)
        for column, linked in given.items():
            guesses[column] = np.full((1, len(likelihood.samples[0])), linked)
        picks = _combinations(tuple(len(each) for each in guesses))
        trials = np.stack([each[pick, 0] for each, pick in zip(guesses, picks, strict=True)], axis=1)
        first = take(likelihood, np.zeros(1, np.intp))
        thinned = attrs.evolve(first, samples=tuple(_thinned(x) for x in first.samples))
        heights = thinned.log_likelihood(trials)
        order = np.argsort(np.where(np.isfinite(heights), -heights, np.inf), kind="stable")
    best = picks[:, order[min(rank, len(order) - 1)]]
    return np.stack([each[pick] for each, pick in zip(guesses, best, strict=True)], axis=1)


def _guesses(samples: tuple[Array, ...], parameters: tuple[Parameter, ...]) -> list[Array]:
    """For each parameter, a row of linked values for each guess."""
    pooled = np.concatenate([_thinned(x) for x in samples], axis=1)
    summary, logs = moments(pooled), np.log(np.abs(pooled))
    mean, size, spread = summary.mean, np.log(np.abs(pooled).mean(axis=1)), np.log(summary.sd)
    log_mean, log_spread, zero = logs.mean(axis=1), np.log(logs.std(axis=1)), np.zeros(len(pooled))
    guesses = []
    for parameter in parameters:
        low, high = parameter.bounds
        if math.isfinite(low) and math.isfinite(high):
            rows = [zero, zero - 2, zero + 2, parameter.link(mean), -parameter.link(mean)]
        elif math.isfinite(low) or math.isfinite(high):
            rows = [zero, size, -size, spread, -spread, 2 * spread, -2 * spread, 2 * (size - spread)]
            rows += [size - 2 * spread, 2 * spread - size, log_spread, 2 * log_spread, -log_spread, log_mean]
            rows = rows if math.isfinite(low) else [-row for row in rows]
        else:
            rows = [zero, mean, np.median(pooled, axis=1), log_mean, size, -size, 1 / mean, -1 / mean, spread]
            rows += [mean * np.exp(-2 * spread), mean * np.exp(-spread)]
        guesses.append(np.where(np.isfinite(rows), rows, 0.0))
    return guesses


@lru_cache
def _combinations(counts: tuple[int, ...]) -> Index:
    if math.prod(counts) <= _MOST_COMBINATIONS:
        return np.indices(counts).reshape(len(counts), -1)
    picks = np.random.default_rng(0).integers(0, counts, (_MOST_COMBINATIONS, len(counts))).T
    picks[:, 0] = 0
    return picks


def _thinned(x: Array) -> Array:
    """Evenly spaced order statistics, the extremes among them."""
    if x.shape[1] <= _MOST_OBSERVATIONS:
        return x
    return np.sort(x, axis=1)[:, np.linspace(0, x.shape[1] - 1, _MOST_OBSERVATIONS).round().astype(int)]
