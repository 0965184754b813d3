"""The noncentral t distribution, with small tails that keep their relative accuracy.

scipy's is quick and good in the body, but gets one tail by subtraction and has returned NaN far out. There a
quadrature takes over.
"""

import attrs
import numpy as np
from scipy import special

from eqkit._errors import InputError
from eqkit.numerics._arrays import Array, as_batch, take
from eqkit.numerics._quadrature import UnimodalDistribution
from eqkit.numerics._roots import find_root
from eqkit.numerics._special import NORMAL_DF, exp_remainder
from eqkit.numerics._tails import Tails

_LEAST_TRUSTED = 1e-5
_MOST_TRUSTED_NONCENTRALITY = 300.0
# Quantiles beyond about 1e150, whose squares would overflow, count as infinite.
_REACH = 345.0


def noncentral_t_tails(t: Array | float, df: Array | float, noncentrality: Array | float) -> Tails:
    """Both tails at `t` of the t distribution with this `df` and `noncentrality`, each with its relative accuracy.

    An infinite df gives the normal.

    Examples
    --------
    >>> noncentral_t_tails(2.0, 9, 1.5).lower.round(4).tolist()
    [0.6559]
    """
    t, dfs, noncentrality = as_batch(t, df, noncentrality)
    _check(float(np.min(df)), noncentrality)
    if np.min(df) >= NORMAL_DF:
        return Tails.from_score(t - noncentrality)
    if np.isnan(t).any():
        raise InputError("The noncentral t distribution has no tails at NaN.")
    tails = _tails(np.where(np.isinf(t), noncentrality, t), np.minimum(dfs, NORMAL_DF), noncentrality)
    return Tails(*np.where(np.isinf(t), Tails.from_score(t), tails))


def noncentral_t_quantile(probability: Array | float, df: float, noncentrality: Array | float) -> Array:
    """The value that a t variable with this `df` and `noncentrality` stays below with this `probability`.

    Examples
    --------
    The one-sided tolerance factor of 10 specimens, for 90% of the population with 95% confidence:

    >>> (noncentral_t_quantile(0.95, 9, special.ndtri(0.9) * 10**0.5) / 10**0.5).round(3).tolist()
    [2.355]
    """
    probability, noncentrality = as_batch(probability, noncentrality)
    _check(df, noncentrality)
    if not ((probability > 0) & (probability < 1)).all():
        raise InputError("A quantile needs a probability strictly between 0 and 1.")
    score, delta = special.ndtri(probability).ravel(), noncentrality.ravel()
    if df >= NORMAL_DF or not delta.size:
        return np.asarray(delta + score).reshape(probability.shape)
    # On the scale asinh(t / unit) even the heavy tails of a small df have a nearly linear normal score.
    unit = (2 * df) ** 0.5

    def excess(state: tuple[Array, Array], position: Array) -> Array:
        return np.asarray(_tails(unit * np.sinh(position), np.full_like(position, df), state[0]).score - state[1])

    start = np.arcsinh(delta / unit) + score / unit
    position = find_root(excess, (delta, score), start, 1 / unit, limits=(-_REACH, _REACH))
    return np.asarray(unit * np.sinh(position)).reshape(probability.shape)


def _check(df: float, noncentrality: Array) -> None:
    if not df > 0:
        raise InputError(f"The noncentral t distribution needs df > 0, not {df:g}.")
    if np.count_nonzero(np.isfinite(noncentrality)) < noncentrality.size:
        raise InputError("The noncentral t distribution needs a finite noncentrality.")


def _tails(t: Array, df: Array, noncentrality: Array) -> Tails:
    is_upper = t > noncentrality
    # The upper tail is the lower tail of the mirror image.
    t, delta = np.where(is_upper, -t, t), np.where(is_upper, -noncentrality, noncentrality)
    tail = np.zeros(t.shape)
    body = (np.abs(delta) < _MOST_TRUSTED_NONCENTRALITY) & (delta - t < 5 * np.hypot(1, t / (2 * df) ** 0.5))
    tail[body] = special.nctdtr(df[body], delta[body], t[body])
    with np.errstate(all="ignore"):
        log_tail = np.log(tail)
        far = ~(tail > _LEAST_TRUSTED)
        if not np.count_nonzero(far):
            return Tails.from_one_tail(log_tail, is_upper)
        steep = np.abs(t) > (2 * df) ** 0.5
        for rows, kind in ((far & ~steep, _OverScale), (far & steep, _OverNumerator)):
            if rows.any():
                log_tail[rows] = _log_integral(kind(t[rows], df[rows], delta[rows]))
    return Tails.from_one_tail(log_tail, is_upper)


@attrs.frozen(eq=False)
class _OverScale:
    """P(T <= t) = E Phi(t S - delta), as a density of log S. For small t this is smooth in S."""

    t: Array
    df: Array
    delta: Array

    def __call__(self, y: Array) -> Array:
        y = np.minimum(y, 300.0)
        log_phi = special.log_ndtr(self.t[:, None] * np.exp(y) - self.delta[:, None])
        shape = self.df[:, None] / 2
        return np.asarray(log_phi - shape * exp_remainder(2 * y) + _log_constant(shape))

    def guess(self) -> tuple[Array, Array]:
        return np.zeros_like(self.t), (2 * self.df) ** -0.5

    def log_rest(self) -> Array:
        return np.full_like(self.t, -np.inf)


@attrs.frozen(eq=False)
class _OverNumerator:
    """The same as a mean over the numerator V, where it has the sign of t, as a density of log |V / delta|."""

    t: Array
    df: Array
    delta: Array

    def __call__(self, y: Array) -> Array:
        y = np.minimum(y, 100.0)
        shift = (np.sign(self.t) * self.delta)[:, None]
        unit = np.maximum(shift, 1.0)
        shape = self.df[:, None] / 2
        half_chi_square = shape * (unit * np.exp(y) / self.t[:, None]) ** 2
        below, above = special.gammainc(shape, half_chi_square), special.gammaincc(shape, half_chi_square)
        log_chance = np.log(np.maximum(np.where(self.t[:, None] > 0, above, below), 1e-320))
        z = unit * np.expm1(y) + (unit - shift)
        return np.asarray(log_chance - z * z / 2 + np.log(unit) + y - np.log(2 * np.pi) / 2)

    def guess(self) -> tuple[Array, Array]:
        return np.zeros_like(self.t), 1 / np.maximum(np.sign(self.t) * self.delta, 1.0)

    def log_rest(self) -> Array:
        """A negative numerator is below any positive t."""
        return np.where(self.t > 0, special.log_ndtr(-self.delta), -np.inf)


def _log_constant(shape: Array) -> Array:
    """log(2 shape^shape exp(-shape) / Gamma(shape)), by Stirling's series where that would cancel."""
    direct = np.log(2) + shape * np.log(shape) - shape - special.gammaln(shape)
    stirling = np.log(2 * shape / np.pi) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)
    return np.where(shape < 100, direct, stirling)


def _log_integral(density: _OverScale | _OverNumerator) -> Array:
    def descent(state: tuple[_OverScale | _OverNumerator, Array], y: Array) -> Array:
        density, step = state
        left, right = density(y[:, None] + step[:, None] * np.array([-0.01, 0.01])).T
        return np.asarray(np.nan_to_num(np.arcsinh(50 * (left - right))))

    start, step = density.guess()
    mode = find_root(descent, (density, step), start, step, limits=(-99, 99), tolerance=1e-3).clip(-99, 99)
    left, log_total, right = density(mode[:, None] + step[:, None] * np.array([-0.1, 0.0, 0.1])).T
    # Below this the tail underflows whatever the integrand's width, so its height will do.
    rows = np.flatnonzero(log_total > -730)
    if len(rows):
        spread = 0.1 * step / np.sqrt(np.maximum(2 * log_total - left - right, 1e-4))
        log_total[rows] = UnimodalDistribution.normalise(*take((density, mode, spread), rows)).log_total
    return np.asarray(np.logaddexp(log_total, density.log_rest()))
