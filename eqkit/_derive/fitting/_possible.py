"""A derived likelihood of the rows that could have been observed."""

from collections.abc import Sequence

import numpy as np

from eqkit._derive.algebra._derivation import SEEN
from eqkit._derive.fitting._likelihood import Sample
from eqkit._derive.fitting._reparametrised import StudyLikelihood
from eqkit._derive.integrals._expectations import possible_counts, possible_values
from eqkit.modelling.likelihood._censoring import likely_limits, limits_may_follow
from eqkit.numerics import Array, Mask


def possible_rows(likelihood: StudyLikelihood, theta: Array, *, discrete: bool) -> tuple[StudyLikelihood, Array]:
    """With their chances at `theta`, summed over the observations."""
    own = likelihood.own(theta)
    found = [_of_sample(likelihood, place, sample, own, discrete) for place, sample in enumerate(likelihood.samples)]
    return likelihood.with_samples(tuple(sample for sample, _ in found)), np.hstack([chances for _, chances in found])


def _of_sample(
    likelihood: StudyLikelihood, place: int, sample: Sample, theta: Array, discrete: bool
) -> tuple[Sample, Array]:
    size, observation = len(theta), likelihood.derivation.observation
    limits: Array | None = None
    weights: Array = np.ones(sample.x.shape)
    if sample.event is not None:
        with np.errstate(divide="ignore"):
            *ends, chances = likely_limits(
                observation.link(sample.x).clip(-1e100, 1e100), sample.event, np.dstack(sample.columns)[:, :, 1:]
            )
        limits, weights = np.reshape(ends, (2, size, -1)), chances.reshape(size, -1)
        sample = sample.only(np.tile(np.repeat(np.arange(sample.x.shape[1]), chances.shape[2]), (size, 1)))
    if len(sample.columns) == 1 and (limits is None or (limits == limits[:, :, :1]).all()):
        # All rows have one distribution.
        weights, sample = weights.sum(axis=1), sample.only(np.zeros((size, 1), np.intp))
        limits = None if limits is None else limits[:, :, :1]
    arguments = np.broadcast_arrays(sample.x, *sample.columns[1:], *theta.T[:, :, None])[1:]
    places = np.stack(arguments, axis=-1).reshape(-1, len(arguments))
    if discrete:
        values, chances = possible_counts(likelihood.derivation, place, places)
    else:
        values, events, chances = possible_values(
            likelihood.derivation, place, places, None if limits is None else limits.reshape(2, -1)
        )
    # Where a value is as good as impossible its terms may overflow, so the row's own observation stands in.
    is_possible = chances > 1e-16
    values = np.where(is_possible, values, sample.x.reshape(-1, 1))
    event = None
    if sample.event is not None:
        event = np.where(is_possible, events, sample.event.reshape(-1, 1)).reshape(size, -1)
    covariates = (np.repeat(column, values.shape[1], axis=1) for column in sample.columns[1:])
    is_seen = event is None or (event == SEEN).all()
    possible = Sample((values.reshape(size, -1), *covariates), None if is_seen else event)
    return possible, (weights.reshape(-1, 1) * np.where(chances <= 1e-16, 0.0, chances)).reshape(size, -1)


def may_follow(samples: Sequence[Sample], observed: int) -> Mask | None:
    """The data sets in which some sample's limits may follow its covariates, after the `observed` columns."""
    found = [
        limits_may_follow(sample.x, sample.event, np.dstack(np.broadcast_arrays(*sample.columns[observed:])))
        for sample in samples
        if sample.event is not None and len(sample.columns) > observed
    ]
    return np.any(found, axis=0) if found else None
