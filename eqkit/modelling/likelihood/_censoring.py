"""Censors simulated data in the way that the observed data were censored."""

import numpy as np

from eqkit.numerics import Array, Mask

_STRATA = 3
# In standard deviations of the values.
_RAMP = 0.3


def censor_like(drawn: Array, values: Array, event: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The conditional bootstrap of Davison and Hinkley (1997, section 3.5), for censoring on either side.

    An observation that was censored keeps its limit. One that was seen had a limit somewhere beyond it, which is
    drawn from the Kaplan-Meier estimate of the limits. One end of study or one detection limit is kept exactly.

    Parameters
    ----------
    drawn
        Uncensored draws, of shape (data sets, observations).
    values, event
        The one observed sample and its codes (1 seen, 0 right-censored, -1 left-censored), with or without a
        first axis of length 1.
    rng
        The source of the limits that are drawn.

    Returns
    -------
    values, event
        Both in the shape of `drawn`.
    """
    values, event = np.ravel(values), np.ravel(event)
    ceiling = _limits(values, event == 0, rng.random(drawn.shape))
    floor = -_limits(-values, event == -1, rng.random(drawn.shape))
    codes = np.where(drawn > ceiling, 0.0, np.where(drawn < floor, -1.0, 1.0))
    return np.clip(drawn, floor, ceiling), codes


def likely_limits(values: Array, event: Array, covariates: Array) -> tuple[Array, Array, Array]:
    """Floors and ceilings at which each of these `values` could have been censored, and the chance of each pair.

    `event` holds the codes. The three have the shape (data sets, observations, pairs), with a single pair where each
    side has one limit for all. They stand for what `censor_like` draws, but move smoothly with the data. Rows
    with equal `covariates`, which are on a last axis, keep a limit that they plainly share.
    """
    (floors, first), (ceilings, second) = (
        _likely(side * values, event == code, covariates) for side, code in ((-1, -1), (1, 0))
    )
    floors, ceilings, chances = np.broadcast_arrays(
        -floors[..., None], ceilings[:, :, None], first[..., None] * second[:, :, None]
    )
    return floors.reshape(*values.shape, -1), ceilings.reshape(*values.shape, -1), chances.reshape(*values.shape, -1)


def limits_may_follow(values: Array, event: Array, covariates: Array) -> Mask:
    """The data sets whose limits may follow a covariate in a way that `likely_limits` cannot see.

    That takes limits that differ, some of which hold for one row alone, and a covariate of more than two values.
    """
    is_lowest = covariates == covariates.min(axis=1, keepdims=True)
    is_highest = covariates == covariates.max(axis=1, keepdims=True)
    has_trend = ~(is_lowest | is_highest).all(axis=(1, 2))
    may_follow = np.zeros(len(values), bool)
    for side in (0, -1):
        limits = np.sort(np.where(event == side, values, np.nan), axis=1)
        is_tie = np.diff(limits, axis=1, prepend=np.nan, append=np.nan) == 0
        is_lone = ~np.isnan(limits) & ~is_tie[:, :-1] & ~is_tie[:, 1:]
        may_follow |= is_lone.any(axis=1) & (np.fmax.reduce(limits, axis=1) > limits[:, 0])
    return np.asarray(may_follow & has_trend)


def _likely(values: Array, is_limit: Mask, covariates: Array) -> tuple[Array, Array]:
    """The means of some equally likely strata of the ceilings, and then no ceiling at all."""
    lowest = np.where(is_limit, values, np.inf).min(axis=1, keepdims=True)
    if (values <= lowest).all():
        return np.broadcast_to(lowest[..., None], (*values.shape, 1)), np.ones((*values.shape, 1))
    order = values.argsort(axis=1)
    times, counts = np.take_along_axis(values, order, 1)[:, None], np.take_along_axis(is_limit, order, 1)[:, None]
    # A value that was seen outlasts a limit only gradually, so that nothing jumps as it passes one.
    outlasts = ((values[..., None] - times) / (_RAMP * values.std(axis=1))[:, None, None]).clip(0, 1)
    at_risk = counts[..., ::-1].cumsum(axis=2)[..., ::-1] + (outlasts * ~is_limit[..., None]).sum(axis=1, keepdims=True)
    reached = 1 - np.cumprod(1 - counts / np.maximum(at_risk, 1) * (1 - outlasts), axis=2)
    total = reached[..., -1:]
    shares = _STRATA * reached / np.maximum(total, 1e-300)
    means = [(np.diff((shares - k).clip(0, 1), axis=2, prepend=0) * times).sum(axis=2) for k in range(_STRATA)]
    is_alike = (covariates[:, :, None] == covariates[:, None]).all(axis=3)
    highest = np.where(is_alike, values[:, None], -np.inf).max(axis=2)
    their_limits = is_alike & is_limit[:, None]
    is_shared = (their_limits.sum(axis=2) > 1) & (~their_limits | (values[:, None] == highest[..., None])).all(axis=2)
    limits = np.where(
        (is_limit | is_shared)[..., None],
        np.where(is_limit, values, highest)[..., None],
        np.dstack([*means, np.full(values.shape, np.inf)]),
    )
    return limits, np.dstack([*[total / _STRATA] * _STRATA, 1 - total])


def _limits(values: Array, is_limit: Mask, uniforms: Array) -> Array:
    """An upper limit for each observation, which is infinite where the estimate leaves mass beyond the last."""
    times, counts = np.unique(values[is_limit], return_counts=True)
    at_risk = len(values) - np.searchsorted(np.sort(values), times)
    # A value that was seen at a limit came just before it, and so says nothing about that limit.
    seen = np.sort(values[~is_limit])
    at_risk -= np.searchsorted(seen, times, side="right") - np.searchsorted(seen, times)
    survival = np.concatenate([[1.0], np.cumprod(1 - counts / at_risk)])
    level = survival[np.searchsorted(times, values)] * (1 - uniforms)
    drawn = np.append(times, np.inf)[np.searchsorted(-survival[1:], -level, side="right")]
    return np.where(is_limit, values, drawn)
