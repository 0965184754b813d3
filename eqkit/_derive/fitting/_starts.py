"""Starting values for a fit, on whatever scale the data have.

Parameters are nearly always of the size of some simple function of the mean and spread. Every combination
of such guesses is tried, and the likeliest is the start.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
from sympy import Pow

from eqkit._derive.algebra._derivation import scattered
from eqkit._derive.algebra._specification import Specification
from eqkit._derive.fitting._likelihood import DerivedLikelihood, Sample
from eqkit._derive.fitting._rivals import from_near_zero, mirror_images
from eqkit.interfaces import Parameter, Point
from eqkit.modelling import moments
from eqkit.modelling.likelihood._boundary import pinned
from eqkit.modelling.likelihood._newton import maximise, overwrite
from eqkit.numerics import Array, Index, Mask, take

_MOST_COMBINATIONS, _MOST_INTEGRATED = 4000, 40
_MOST_OBSERVATIONS = 60
_MOST_RETRIED = 100


def starting_values(likelihood: DerivedLikelihood, given: Mapping[int, float], count: int = 1) -> list[Array]:
    """For each data set, the guesses that do best on the first one; and after them up to `count` - 1 unlike ones."""
    size = len(likelihood.samples[0].x)
    if len(given) == len(likelihood.parameters):
        return [np.tile([given[column] for column in range(len(given))], (size, 1))]
    with np.errstate(all="ignore"):
        guesses = _guesses(likelihood)
        for column, linked in given.items():
            guesses[column] = np.full((1, size), linked)
        first = take(likelihood, np.zeros(1, np.intp))
        thinned = first.with_samples(tuple(_thinned(sample) for sample in first.samples))

        def heights_of(picks: Index) -> Array:
            trials = np.stack([each[pick, 0] for each, pick in zip(guesses, picks, strict=True)], axis=1)
            return np.nan_to_num(thinned.log_likelihood(trials), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

        counts = tuple(len(each) for each in guesses)
        most = _MOST_INTEGRATED if likelihood.derivation.is_normalised_by_numbers else _MOST_COMBINATIONS
        picks = _combinations(counts, most)
        heights = heights_of(picks)
        if not np.isfinite(heights).any():
            # A domain was left undeclared, as with a probability that is merely positive.
            trials = np.concatenate([scale * scattered(len(guesses)) for scale in (0.1, 1, 4)])
            trials[:, list(given)] = list(given.values())
            return [np.tile(trials[_highest(thinned.log_likelihood(trials))], (size, 1))]
        chosen = _unlike(picks, heights, count)
        if math.prod(counts) > most and (len(likelihood.derivation.variables) > 1 or most == _MOST_INTEGRATED):
            chosen[0] = _improved(chosen[0], counts, heights_of)
    return [np.stack([each[pick] for each, pick in zip(guesses, best, strict=True)], axis=1) for best in chosen]


def _unlike(picks: Index, heights: Array, count: int) -> list[Index]:
    """The likeliest combinations that differ from one another in most of their guesses."""
    chosen: list[Index] = []
    while len(chosen) < count and np.isfinite(heights).any():
        chosen.append(picks[:, _highest(heights)])
        heights = np.where((picks != chosen[-1][:, None]).mean(axis=0) > 0.5, heights, -np.inf)
    return chosen


def _improved(best: Index, counts: tuple[int, ...], heights_of: Callable[[Index], Array]) -> Index:
    """Where there are too many combinations to try, change one guess at a time."""
    for column in list(range(len(counts))) * 2:
        picks = np.repeat(best[:, None], counts[column], axis=1)
        picks[column] = np.arange(counts[column])
        best = picks[:, _highest(heights_of(picks))]
    return best


def _highest(heights: Array) -> int:
    return int(np.argmax(np.where(np.isfinite(heights), heights, -np.inf)))


def highest_maximum(
    likelihood: DerivedLikelihood, starts: list[Array], given: Mapping[int, float], hopeful: Mask, *, is_unique: bool
) -> tuple[Point, Mask, list[tuple[Index, Point]]]:
    """Each data set's highest maximum, whether any was found, and all maxima. Only the `hopeful` are retried."""
    start, *rivals = starts
    peak, found = maximise(likelihood, start.copy(), 0, may_pin=True)
    theta, height = peak.theta, np.where(found, peak.value, -np.inf)
    maxima = [(np.flatnonzero(found), Point(*(part[found] for part in peak)))]

    def try_from(rows: Index, starts: Array, iterations: int = 200) -> None:
        other, converged = maximise(take(likelihood, rows), starts, 0, iterations, may_pin=True)
        maxima.append((rows[converged], Point(*(part[converged] for part in other))))
        # Where a data set has several starts, the highest is written last.
        higher = np.flatnonzero(converged & (other.value > height[rows] + 1e-6))
        higher = higher[other.value[higher].argsort()]
        overwrite(peak, rows[higher], Point(*(part[higher] for part in other)))
        height[rows[higher]] = other.value[higher]

    if rivals:
        try_from(np.tile(np.arange(len(start)), len(rivals)), np.concatenate(rivals), 60)
    for row in np.arange(len(start))[:, None] if rivals else np.flatnonzero(np.isinf(height))[:_MOST_RETRIED, None]:
        if (
            followed := from_near_zero(take(likelihood, row), lambda near: starting_values(near, given)[0])
        ) is not None:
            try_from(row, followed)
    # Guess again for each data set alone, and then with each parameter in turn taken to have no units.
    for forced in ({}, *({column: 0.0} for column in range(start.shape[1]))):
        rows = np.flatnonzero(np.isinf(height) & hopeful)[:_MOST_RETRIED]
        if len(rows) and (forced or len(start) > 1):
            guesses = [starting_values(take(likelihood, row), {**given, **forced})[0] for row in rows[:, None]]
            try_from(rows, np.concatenate(guesses))
    # A climb can end on a boundary though there is a higher maximum inside.
    if len(rows := np.flatnonzero(pinned(peak).any(axis=1))) and not is_unique:
        try_from(rows, np.where(pinned(peak), 0.0, theta)[rows], 40)
    locations = [column for column, parameter in enumerate(likelihood.parameters) if parameter.kind == "difference"]
    if locations and not is_unique and not given and len(likelihood.derivation.variables) == 1:
        # With heavy tails, a location can have a maximum near any cluster of observations.
        pooled = np.concatenate([sample.x for sample in likelihood.samples], axis=1)
        places = np.quantile(pooled, np.linspace(0, 1, 7), axis=1, method="nearest")
        for column in locations:
            rows = np.flatnonzero(
                (places[0] <= theta[:, column]) & (theta[:, column] <= places[-1]) & np.isfinite(height)
            )
            for place in places if len(rows) else ():
                moved = theta[rows]
                moved[:, column] = place[rows]
                try_from(rows, moved, 40)
    if not is_unique and not given and is_intricate(likelihood) and len(rows := np.flatnonzero(np.isfinite(height))):
        images = list(mirror_images(take(likelihood, rows), theta[rows]))
        if images:
            try_from(np.tile(rows, len(images)), np.concatenate(images), 25)
    return peak, np.isfinite(height), maxima


def is_intricate(likelihood: DerivedLikelihood) -> bool:
    """Whether it has enough parts to make the choice of a start matter."""
    return bool(likelihood.derivation.specification.covariates) or len(likelihood.parameters) > 2


def _guesses(likelihood: DerivedLikelihood) -> list[Array]:
    """For each parameter, a row of linked values for each guess."""
    thinned = [_thinned(sample).columns for sample in likelihood.samples]
    columns = [np.concatenate(each, axis=1) for each in zip(*thinned, strict=True)]
    count = likelihood.derivation.specification.observed_count
    powers = _high_powers(likelihood.derivation.specification)
    guesses = []
    for parameter in likelihood.parameters:
        rows = [row for pooled in columns[:count] for row in _from_observations(parameter, pooled, powers)]
        rows += [row for covariate in columns[count:] for row in _from_covariate(parameter, covariate, columns[0])]
        guesses.append(np.where(np.isfinite(rows), rows, 0.0))
    return guesses


def _high_powers(specification: Specification) -> list[float]:
    """Those of the observation above its square, whose coefficients have units of their own."""
    terms = (term for density in specification.log_densities for term in density.atoms(Pow))
    exponents = {term.exp for term in terms if term.base.has(specification.observed) and term.exp.is_number}
    return sorted(float(abs(exponent)) for exponent in exponents if abs(exponent) > 2)


def _from_observations(parameter: Parameter, pooled: Array, powers: list[float]) -> list[Array]:
    summary, logs = moments(pooled), np.log(np.abs(pooled))
    mean, size, spread = summary.mean, np.log(np.abs(pooled).mean(axis=1)), np.log(summary.sd)
    log_mean, log_spread, zero = logs.mean(axis=1), np.log(logs.std(axis=1)), np.zeros(len(pooled))
    low, high = parameter.bounds
    if math.isfinite(low) and math.isfinite(high):
        return [zero, zero - 2, zero + 2, parameter.link(mean), -parameter.link(mean)]
    if math.isfinite(low) or math.isfinite(high):
        rows = [zero, size, -size, spread, -spread, 2 * spread, -2 * spread, 2 * (size - spread)]
        rows += [size - 2 * spread, 2 * spread - size, log_spread, 2 * log_spread, -log_spread, log_mean]
        rows += [side * power * spread for power in powers for side in (-1, 1)]
        return rows if math.isfinite(low) else [-row for row in rows]
    rows = [zero, zero + 1, mean, np.median(pooled, axis=1), log_mean, size, -size, 1 / mean, -1 / mean, spread]
    return [*rows, mean * np.exp(-2 * spread), mean * np.exp(-spread)]


def _from_covariate(parameter: Parameter, covariate: Array, observed: Array) -> list[Array]:
    """A parameter may be a place on the covariate's axis, a rate along it, or a slope against it."""
    middle, spread = np.median(covariate, axis=1), covariate.std(axis=1)
    slope, least, most = observed.std(axis=1) / spread, observed.min(axis=1), observed.max(axis=1)
    values = [middle, covariate.mean(axis=1), spread, 1 / spread, slope, -1 / spread, -slope, least, most]
    return [parameter.link(value) for value in values]


@lru_cache
def _combinations(counts: tuple[int, ...], most: int) -> Index:
    if math.prod(counts) <= most:
        return np.indices(counts).reshape(len(counts), -1)
    picks = np.random.default_rng(0).integers(0, counts, (most, len(counts))).T
    picks[:, 0] = 0
    return picks


def _thinned(sample: Sample) -> Sample:
    """Evenly spaced order statistics, the extremes among them."""
    if (count := sample.x.shape[1]) <= _MOST_OBSERVATIONS:
        return sample
    return sample.only(
        np.argsort(sample.x, axis=1)[:, np.linspace(0, count - 1, _MOST_OBSERVATIONS).round().astype(int)]
    )
