"""The test of `one-way` for groups whose spreads differ.

The sum of squares between groups is the squared length of a normal vector. Near a true vector, it varies as a multiple
of a noncentral chi-square does, where the multiple is the vector's variance in its own direction. That direction is not
known. The likeliest one on the margin stands in, moved towards the noisiest one, since it is estimated.
"""

from typing import Self

import attrs
import numpy as np
from scipy import special

from eqkit.modelling import limited_df
from eqkit.numerics import Array, Tails, find_root, noncentral_t_tails

# Without this step towards the noisiest direction, one small noisy group among six gave a level of 7.7%.
_TOWARDS_THE_NOISIEST = 0.3
# From this noncentrality on, the length is normal and scipy's noncentral F is slow.
_LARGE = 1e4


@attrs.frozen(eq=False)
class UnequalSpreads:
    """In units of the pooled standard deviation, with a row for each data set.

    Attributes
    ----------
    variances
        Those of the groups.
    axes, axis_variances
        The uncorrelated contrasts of the groups' weighted means, in columns, and their variances in rising order.
    observed
        The value of each contrast. Their squares add up to the sum of squares between groups.
    """

    n: tuple[int, ...]
    variances: Array
    axes: Array
    axis_variances: Array
    observed: Array

    @classmethod
    def of(cls, n: tuple[int, ...], means: Array, sds: Array) -> Self:
        sizes = np.array(n, float)
        unit = sds.max(axis=1, keepdims=True)
        pooled = unit * np.sqrt((sds / unit) ** 2 @ (sizes - 1) / (sizes - 1).sum())[:, None]
        variances = (sds / pooled) ** 2
        # A basis for the contrasts, which are orthogonal to the grand mean.
        contrasts = np.linalg.qr(np.sqrt(sizes)[:, None], mode="complete")[0][:, 1:]
        axis_variances, turns = np.linalg.eigh(contrasts.T @ (variances[:, :, None] * contrasts))
        axes = contrasts @ turns
        observed = np.einsum("bgk,bg->bk", axes, means / pooled * np.sqrt(sizes))
        return cls(n, variances, axes, axis_variances.clip(min=0), observed)

    def tails(self, value: Array) -> Tails:
        dfs = np.array(self.n) - 1.0
        true_squares = sum(self.n) * value / (1 - value)
        shares = self._likeliest_direction(true_squares) ** 2 * self.variances
        along = shares.sum(axis=1)
        variance = along + _TOWARDS_THE_NOISIEST * (self.axis_variances[:, -1] - along)
        # Satterthwaite's df of that variance, or of the pooled one if it has fewer.
        with np.errstate(invalid="ignore"):
            df = np.fmin(along**2 / (shares**2 @ (1 / dfs)), dfs.sum() ** 2 / (self.variances**2 @ dfs))
        noise = self.axis_variances.sum(axis=1)
        f = (self.observed**2).sum(axis=1) / noise
        return _noncentral_f_tails(f, noise / variance, limited_df(df, dfs[None]), true_squares / variance)

    def _likeliest_direction(self, true_squares: Array) -> Array:
        """That of the nearest vector of this squared length, in the metric of the contrasts' own variances.

        With a Lagrange multiplier, each contrast is stretched by 1 / (1 - m v), where v is its share of the largest
        variance. The search runs over log(1 - m).
        """
        shortfalls = 1 - self.axis_variances / self.axis_variances[:, -1:]
        # A contrast of exactly 0 would never stretch.
        observed = np.where(self.observed == 0, 1e-12, self.observed)
        state = observed, shortfalls, np.log(np.maximum(true_squares, 1e-300))
        size = max(len(observed), len(true_squares))
        start = np.broadcast_to(_log_squares(observed) - state[2], size) / 2
        logs = find_root(_length_shortfall, state, start, 0.5, limits=(-100, 100), tolerance=1e-7).clip(-100, 100)
        stretched = _stretched(observed, shortfalls, logs)
        direction = (self.axes @ stretched[:, :, None])[:, :, 0]
        return np.asarray(direction / np.linalg.norm(stretched, axis=1, keepdims=True))


def _stretched(observed: Array, shortfalls: Array, logs: Array) -> Array:
    return np.asarray(observed / (shortfalls + np.exp(logs)[:, None] * (1 - shortfalls)))


def _log_squares(vectors: Array) -> Array:
    return np.asarray(np.log((vectors**2).sum(axis=1)))


def _length_shortfall(state: tuple[Array, Array, Array], logs: Array) -> Array:
    observed, shortfalls, log_true_squares = state
    return log_true_squares - _log_squares(_stretched(observed, shortfalls, logs))


def _noncentral_f_tails(*arguments: Array) -> Tails:
    """With degrees of freedom for each data set. A tiny tail is rough, but the exact test's then outweighs it."""
    f, df1, df2, noncentrality = np.broadcast_arrays(*arguments)
    lower = np.full(len(f), np.nan)
    usual = noncentrality < _LARGE
    lower[usual] = special.ncfdtr(df1[usual], df2[usual], noncentrality[usual], f[usual])
    if len(rest := np.flatnonzero(np.isnan(lower))):
        mean_length = np.sqrt(np.minimum(noncentrality[rest], 1e60) + (df1[rest] - 1).clip(min=0))
        lower[rest] = noncentral_t_tails(np.sqrt(df1[rest] * f[rest]), df2[rest], mean_length).lower
    return Tails.from_probabilities(lower, 1 - lower)
