"""Refuses data that a derived model cannot use, and says why where a fit has failed."""

import numpy as np

from eqkit._derive.algebra._derivation import LEFT, RIGHT, SEEN, scattered
from eqkit._derive.fitting._lattice import is_discrete
from eqkit._derive.fitting._likelihood import DerivedLikelihood, Output
from eqkit._errors import ConvergenceError, InputError
from eqkit.interfaces import Point, require
from eqkit.numerics import Array, Mask

_CONSTANT = "The data are constant, so the likelihood has no maximum."
_NO_MAXIMUM = (
    "No maximum of the likelihood was found. It may lie on the edge of the parameters' domain, as when the "
    "support depends on a parameter. If there is one inside, declare every symbol's domain (positive=True or "
    "bounds=), or give derive_model start= values near it."
)
_SEPARATED = (
    "The likelihood has no maximum inside the parameters' domain. The data may show separation, where the covariates "
    "predict some outcomes without fail."
)
_WITH_COVARIATES = (
    " With covariates, they may also separate the outcomes or fit them perfectly, or take too few values to "
    "determine the curve."
)


def check_values(name: str, likelihood: DerivedLikelihood) -> None:
    specification, samples = likelihood.derivation.specification, likelihood.samples
    count, size = sum(sample.x.shape[1] for sample in samples), len(specification.parameters)
    if count * specification.observed_count < size:
        raise InputError(f"The data are too short: {count} observation(s) for {size} parameters.")
    for column, (x, (low, high)) in enumerate(zip(specification.variables, specification.ranges, strict=True)):
        domain = "positive" if x.is_positive and (low, high) == (0, np.inf) else f"between {low:g} and {high:g}"
        for place, sample in enumerate(samples):
            values = sample.columns[column]
            inside = (values >= low) & (values <= high) & ~((values == 0) & bool(x.is_nonzero))
            require(inside, f"Model {name!r} needs every {x} to be {domain}.")
            if x.is_integer:
                require(values == np.round(values), f"Model {name!r} needs every {x} to be a whole number.")
            # The ends belong to the support only where the density is finite there.
            if (on_edge := (values == low) | (values == high)).any():
                finite = _is_ever_finite(likelihood, "values", place)
                require(finite | ~on_edge, f"Model {name!r} needs every {x} to be strictly {domain}.")
    if all(sample.event is not None for sample in samples):
        events = np.concatenate([sample.event for sample in samples], axis=1)
        for side, word in ((RIGHT, "right"), (LEFT, "left")):
            require(
                (events != side).any(axis=1),
                f"There are no events: every value is {word}-censored, so the likelihood has no maximum.",
            )


def check_support(likelihood: DerivedLikelihood, start: Array) -> None:
    for place, sample in enumerate(likelihood.samples):
        possible = likelihood.terms("whole", place, sample, start)[0] > -np.inf
        if not possible.all():
            possible |= _is_ever_finite(likelihood, "whole", place)
        require(possible, "The density is zero or undefined at an observation. Is it outside the model's support?")


def variation(likelihood: DerivedLikelihood) -> Mask:
    """The data sets in which an observed column varies. Others are refused if that alone rules out a maximum."""
    specification, samples = likelihood.derivation.specification, likelihood.samples
    outcomes = (column for sample in samples for column in sample.columns[: specification.observed_count])
    varies = np.asarray(np.any([np.ptp(column, axis=1) > 0 for column in outcomes], axis=0))
    if len(specification.parameters) > len(samples) and len(specification.variables) == 1:
        require(varies, _CONSTANT)
    return varies


def require_maximum(likelihood: DerivedLikelihood, peak: Point, found: Mask, varies: Mask) -> None:
    if likelihood.derivation.specification.covariates and found.any():
        found = found & _is_rounded(likelihood, peak)
    if found.all():
        return
    require(found | varies, _CONSTANT)
    specification, samples = likelihood.derivation.specification, likelihood.samples
    columns = [np.concatenate(each, axis=1) for each in zip(*(sample.columns for sample in samples), strict=True)]
    for place, symbol in enumerate(specification.variables if len(columns) > 1 else ()):
        require(
            found | (np.ptp(columns[place], axis=1) > 0), f"{symbol} is constant, so the likelihood has no maximum."
        )
    if len(columns) > 1:
        centred = np.stack([column - column.mean(axis=1, keepdims=True) for column in columns], axis=2)[~found]
        units = centred / np.abs(centred).max(axis=1, keepdims=True)
        eigenvalues, vectors = np.linalg.eigh(units.swapaxes(1, 2) @ units)
        is_regular = found.copy()
        is_regular[~found] = eigenvalues[:, 0] > 1e-11 * eigenvalues[:, -1]
        weights = np.abs(vectors[np.argmin(is_regular[~found]), :, 0])
        names = ", ".join(x.name for x, weight in zip(specification.variables, weights, strict=True) if weight > 1e-4)
        require(is_regular, f"The columns {names} are collinear, so the likelihood has no single maximum.")
    for place, sample in enumerate(samples):
        if sample.event is not None:
            subject = "The sample" if len(samples) == 1 else f"Sample {place + 1}"
            require(
                found | (sample.event == SEEN).any(axis=1),
                f"{subject} has no events: every value is censored.",
                sample=place if len(samples) > 1 else None,
            )
    if (
        specification.covariates
        and not likelihood.derivation.structure.why_not_full
        and is_discrete(likelihood.derivation)
    ):
        require(found, _SEPARATED)
    require(found, _NO_MAXIMUM + _WITH_COVARIATES * bool(specification.covariates), ConvergenceError)


def _is_rounded(likelihood: DerivedLikelihood, peak: Point) -> Mask:
    """A climb towards infinity can stop where the score underflows. Its standard errors then reach over a cliff."""
    with np.errstate(all="ignore"):
        step = 0.001 * np.diagonal(peak.information, axis1=1, axis2=2) ** -0.5
        step[:, 1:] = 0
        drops = [peak.value - likelihood.log_likelihood(peak.theta + side * step) for side in (-1, 1)]
    return np.asarray(np.max(drops, axis=0) < 0.5)


def _is_ever_finite(likelihood: DerivedLikelihood, output: Output, place: int) -> Mask:
    """At any one theta the log-density may overflow, or the parameters may be outside an undeclared domain."""
    sample, thetas = likelihood.samples[place], scattered(len(likelihood.parameters))
    rows = (np.tile(theta, (len(sample.x), 1)) for theta in (*thetas, 0 * thetas[0]))
    return np.asarray(np.any([np.isfinite(likelihood.terms(output, place, sample, row)[0]) for row in rows], axis=0))
