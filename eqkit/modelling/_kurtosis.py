"""Whether tails are too heavy for a test of variances that has no robust form."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from eqkit.interfaces import Note
from eqkit.numerics import Array

# The share of normal data sets that are refused. More would catch more heavy tails, and annoy more users.
_RISK = 0.004
# A kurtosis a tenth above the normal one leaves a level of 5% at about 6%, however clearly a large sample shows it.
_HARMLESS = 1.1


def heavy_tails(samples: Sequence[Array]) -> Note:
    """The doubt that the `samples` are normal, by the kurtosis of Mardia (1970).

    Each has the shape (data sets, rows, columns), with the mean 0 and the identity as its sample covariance.
    """
    size = max(len(sample) for sample in samples)
    columns = samples[0].shape[2]
    excess, mean, variance, third = np.zeros(size), 0.0, 0.0, 0.0
    for sample in samples:
        rows = sample.shape[1]
        own_mean, own_variance, skewness = _normal_moments(rows, columns)
        # Summed over the rows, so that each sample counts by its size.
        squares = (sample**2).sum(axis=2) * rows / (rows - 1)
        excess += (squares**2).sum(axis=1) - rows * own_mean
        mean += rows * own_mean
        variance += rows**2 * own_variance
        third += rows**3 * own_variance**1.5 * skewness
    if variance <= 0:
        chance = np.ones(size)
    else:
        chance = _upper_tail(excess / variance**0.5, third / variance**1.5)
        chance = np.where(1 + excess / mean > _HARMLESS, chance, 1.0)
    return Note(
        "The tails of the data are heavier than normal ones. A test of variances then makes false claims two or three "
        "times as often as alpha. Look for outliers, or take logs. If they are known to be normal, say normal=True.",
        chance < _RISK,
        chance=chance,
    )


def _normal_moments(n: int, p: int) -> tuple[float, float, float]:
    """The kurtosis's exact mean and variance (Mardia 1974), and roughly its skewness."""
    mean = p * (p + 2) * (n - 1) / (n + 1)
    variance = 8 * p * (p + 2) * (n - 3) * (n - p - 1) * (n - p + 1) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    if variance <= 0:
        return mean, 0.0, 0.0
    # Pearson's exact skewness for one column, scaled as the large-sample one is for several.
    single = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9)) * (6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3))) ** 0.5
    return mean, variance, max(single, 0.05) * (p + 8) / (27 * p * (p + 2)) ** 0.5


def _upper_tail(score: Array, skewness: float) -> Array:
    """Of the reciprocal of a gamma variable with that skewness, as in Anscombe and Glynn (1983)."""
    shape = 3 + 4 / skewness * (2 / skewness + (1 + 4 / skewness**2) ** 0.5)
    stretch = np.maximum(1 + score / (shape - 2) ** 0.5, 1e-300)
    return np.asarray(special.gammainc(shape, (shape - 1) / stretch))
