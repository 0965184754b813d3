"""Expectations over, and draws from, a derived density that has no closed forms.

Both need the whole density. One that lacks a term in the observation is caught by its score, whose mean is
then not zero. Here `theta` is the covariates' values followed by the linked parameters.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import attrs
import numpy as np
import sympy
from scipy import special

from eqkit._derive.algebra._derivation import Derivation, derive, probe_data, scattered
from eqkit._derive.quadrature._kernel import discrete_rule
from eqkit._derive.quadrature._panels import Panels, defined
from eqkit._errors import EqkitError, InputError
from eqkit.numerics import Array, Mask, find_root

INCOMPLETE = (
    "the density does not integrate to a constant over the observation's domain; "
    "check that domain, and keep every term that holds the observation"
)
FURTHEST_STEP = 6.0
_STEPS = np.linspace(-FURTHEST_STEP, FURTHEST_STEP, 201)
_CELLS = 2400
_LONGEST_TABLE = 2**22
_MOST_ROUNDED = 0.002
_NEGLIGIBLE = 46.0


def stretched(steps: Array) -> Array:
    """Nearly even spacing at the mode, and wide enough far out for a tail as heavy as Cauchy's."""
    return np.sinh(steps + 0.09 * np.sinh(steps))


def stretch_of(steps: Array) -> Array:
    return np.cosh(steps + 0.09 * np.sinh(steps)) * (1 + 0.09 * np.cosh(steps))


class _Law(NamedTuple):
    """The distribution of one observation at one theta."""

    information: Array
    make_quantile: Callable[[], Callable[[Array], Array]]


def integrated_information(derivation: Derivation, sample: int, theta: Array) -> Array:
    """The variance of one observation's score, for each row of theta."""
    if len(theta) > 2000:
        blocks = np.array_split(theta, len(theta) // 2000 + 1)
        return np.concatenate([integrated_information(derivation, sample, block) for block in blocks])
    information, is_sound = _information_around_mode(derivation, sample, theta)
    for row in np.flatnonzero(~is_sound):
        if (law := _continuous_law(derivation, sample, theta[row])) is not None:
            information[row] = law.information
    if np.isnan(information).all():
        raise InputError(f"The model cannot be integrated: {INCOMPLETE}.")
    return information


@lru_cache(maxsize=128)
def is_complete(derivation: Derivation, sample: int) -> bool:
    """Whether a continuous density has a score of mean zero. Any one point may lie outside an undeclared domain."""
    specification = derivation.specification
    if specification.observed_count > 1:
        return False
    covariates = [column[0] for column in probe_data(specification, 1.0)[1:]]
    places = scattered(len(derivation.parameters))
    # A covariate's usual size may make a coefficient of 1 far too large.
    places = np.vstack([places, places / 1000]) if covariates else places
    return any(_continuous_law(derivation, sample, np.append(covariates, row)) for row in places)


@lru_cache(maxsize=128)
def moves_with_parameters(derivation: Derivation, *, discrete: bool) -> bool:
    """Whether the density surely does not integrate to a constant. One that cannot be judged passes."""
    specification = derivation.specification
    x, samples = specification.observed, range(len(specification.log_densities))
    is_circular = any(each.has(x) for density in derivation.written for each in density.atoms(sympy.cos, sympy.sin))
    if specification.observed_count > 1 or (is_circular and np.ptp(specification.support) == np.inf):
        return False
    passes = _sums_to_a_constant if discrete else is_complete
    if all(passes(derivation, sample) for sample in samples):
        return False
    # Only the formula may show that the observation is positive, as log(x) does.
    data, theta = probe_data(specification, 1.0), scattered(len(derivation.parameters))[0]
    with np.errstate(all="ignore"):
        is_positive = np.isnan(derivation.as_written[0](*data, *theta)[0] + 0 * data[0])[data[0] < 0]
    if not (len(is_positive) and is_positive.all()):
        return True
    ranges = ((0.0, specification.support[1]), *specification.ranges[1:])
    return moves_with_parameters(derive(attrs.evolve(specification, ranges=ranges)), discrete=discrete)


def _sums_to_a_constant(derivation: Derivation, sample: int) -> bool:
    """A covariate may be a number of trials, and nobody need declare that a yes or no is at most 1."""
    specification, thetas = derivation.specification, scattered(len(derivation.parameters))
    covariates = [each[0] for each in probe_data(specification, 1.0)[1:]]
    low, high = specification.count_bounds

    def log_masses_at(place: Array, counts: Array) -> Array:
        return defined(derivation.whole[sample](counts, *place)[0] + 0 * counts)

    for values, theta in product(np.array([covariates, np.ceil(covariates) + 1]), np.vstack([thetas, 3 * thetas])):
        place = np.append(values, theta)
        with np.errstate(all="ignore"):
            for first, last in ((low, high), (max(low, 0), high), (0, 1)):
                rule = discrete_rule(first, last, partial(log_masses_at, place))
                if rule is not None:
                    log_masses, *scores = _at_points(derivation, sample, rule.nodes, place)
                    if _score_moments(scores, _normalised(log_masses + rule.log_weights), 1e-4)[1]:
                        return True
    return False


def draw(derivation: Derivation, sample: int, theta: Array, uniforms: Array, *, discrete: bool) -> Array:
    """Observations at these quantiles."""
    return np.asarray(_quantile(derivation, sample, tuple(theta), discrete)(uniforms), float)


def draw_on_design(derivation: Derivation, sample: int, theta: Array, uniforms: Array, *, discrete: bool) -> Array:
    """Like `draw`, with a row of theta for each column of the uniforms."""
    distinct, inverse = np.unique(theta, axis=0, return_inverse=True)
    members = np.split(np.argsort(inverse.ravel(), kind="stable"), np.bincount(inverse.ravel()).cumsum()[:-1])
    drawn, is_quick = np.empty_like(uniforms), not discrete and is_complete(derivation, sample)
    for block in np.array_split(np.arange(len(distinct)), len(distinct) // 200 + 1):
        tables = _tables_around_mode(derivation, sample, distinct[block]) if is_quick else {}
        for place, row in enumerate(block):
            own = uniforms[:, members[row]]
            if place in tables:
                drawn[:, members[row]] = derivation.observation.unlink(np.interp(own, *tables[place]))
            else:
                drawn[:, members[row]] = draw(derivation, sample, distinct[row], own, discrete=discrete)
    return drawn


def _tables_around_mode(derivation: Derivation, sample: int, theta: Array) -> dict[int, tuple[Array, Array]]:
    """The distribution function and the linked observation, for the rows that suit one quick rule."""
    try:
        mode, spread = locate(derivation, sample, theta)
    except EqkitError:
        return {}
    steps = np.linspace(_STEPS[0], _STEPS[-1], _CELLS + 1)
    edges, middles = (
        mode[:, None] + spread[:, None] * stretched(each) for each in (steps, (steps[1:] + steps[:-1]) / 2)
    )
    with np.errstate(all="ignore"):
        log_density, *scores = derivation.linked_densities[sample](middles, *theta.T[:, :, None])
        masses = _normalised(log_density + np.log(stretch_of((steps[1:] + steps[:-1]) / 2)))
        is_sound = _score_moments(scores, masses)[1] & (masses.max(axis=1) < 0.01)
    below = np.column_stack([np.zeros(len(theta)), masses.cumsum(axis=1)])
    return {int(row): (below[row], edges[row]) for row in np.flatnonzero(is_sound)}


@lru_cache(maxsize=256)
def _quantile(derivation: Derivation, sample: int, place: tuple[float, ...], discrete: bool) -> Any:
    law_at, theta = partial(_discrete_law if discrete else _continuous_law, derivation, sample), np.array(place)
    with np.errstate(all="ignore"):
        if (law := law_at(theta)) is not None:
            # Symmetry can give a score of mean zero at one point, but not at an arbitrary one nearby as well.
            nudge, size = np.zeros_like(theta), len(derivation.parameters)
            nudge[-size:] = np.minimum(np.diagonal(law.information) ** -0.5, 1) * scattered(size)[0] / 4
            if any(law_at(theta + share * nudge) for share in (1, -1, 0.03, -0.03)):
                return law.make_quantile()
    raise InputError(f"The model needs a sampler: {INCOMPLETE}.")


def _information_around_mode(derivation: Derivation, sample: int, theta: Array) -> tuple[Array, Mask]:
    """One quick rule for all rows, which suits a smooth density with one mode, and the rows on which it held."""
    try:
        mode, spread = locate(derivation, sample, theta)
    except EqkitError:
        size = len(derivation.parameters)
        return np.full((len(theta), size, size), np.nan), np.zeros(len(theta), bool)
    with np.errstate(all="ignore"):
        z = mode[:, None] + spread[:, None] * stretched(_STEPS)
        log_density, *scores = derivation.linked_densities[sample](z, *theta.T[:, :, None])
        return _score_moments(scores, _normalised(log_density + np.log(stretch_of(_STEPS))))


def locate(derivation: Derivation, sample: int, theta: Array) -> tuple[Array, Array]:
    """The mode and width of the linked observation. The second pass knows the scale, whatever that is."""
    shape = derivation.linked_shapes[sample]
    if shape is None:
        raise InputError("The density is not smooth in the observation.")

    def descent(state: tuple[Array, Array], z: Array) -> Array:
        theta, spread = state
        slope = np.broadcast_to(shape(z, *theta.T)[0], z.shape)
        # An overflow lies far out in a tail, where the way back is towards 0.
        return np.where(np.isnan(slope), np.sign(z), np.arcsinh(-slope * spread))

    mode, spread = np.zeros(len(theta)), np.ones(len(theta))
    with np.errstate(all="ignore"):
        for _ in range(2):
            mode = find_root(descent, (theta, spread), mode, spread)
            spread = np.broadcast_to(np.abs(shape(mode, *theta.T)[1]) ** -0.5, mode.shape)
            if not (np.isfinite(mode) & (spread > 0) & (spread < np.inf)).all():
                raise InputError("The density has no smooth mode.")
    return mode, spread


def _normalised(log_masses: Array) -> Array:
    return np.asarray(special.softmax(defined(log_masses), axis=-1))


def _score_moments(scores: Any, weights: Array, tolerance: float = 1e-6) -> tuple[Array, Mask]:
    """The score's variance, and whether its mean is zero. The last axis runs over the nodes."""
    score = np.stack([np.where(weights > 0, each, 0.0) for each in scores], axis=-2)
    weighted = score * weights[..., None, :]
    has_mean_zero = np.abs(weighted.sum(axis=-1)) <= tolerance * np.abs(weighted).sum(axis=-1)
    return weighted @ score.swapaxes(-1, -2), has_mean_zero.all(axis=-1)


def _at_points(derivation: Derivation, sample: int, points: Array, theta: Array) -> Array:
    """Rows: the log-density, then the score."""
    scores = derivation.up_to_first[sample](points, *theta)[1:]
    return np.array(np.broadcast_arrays(points, derivation.whole[sample](points, *theta)[0], *scores)[1:])


def panels_of(derivation: Derivation, sample: int, theta: Array, *edges: float) -> Panels | None:
    """Those of the linked observation, with any further `edges`."""
    function, observation, parameters = (
        derivation.linked_densities[sample],
        derivation.observation,
        derivation.parameters,
    )
    # A narrow mode on a broad one is most likely to be at the value of a parameter.
    values = np.array([each.unlink(linked) for each, linked in zip(parameters, theta[-len(parameters) :], strict=True)])
    landmarks = np.concatenate([observation.link(np.append(derivation.cuts[sample], values)), values, edges])
    return Panels.covering(
        lambda z: defined(function(z, *theta)[0] + np.zeros_like(z)),
        landmarks[np.isfinite(landmarks)],
        1e150 if observation.bounds == (-np.inf, np.inf) else 750.0,
    )


def _continuous_law(derivation: Derivation, sample: int, theta: Array) -> _Law | None:
    """None unless the score has mean zero. Isolated points may carry probability, as 0 does in a hurdle model."""
    function = derivation.linked_densities[sample]
    with np.errstate(all="ignore"):
        panels = panels_of(derivation, sample, theta)
        if panels is None:
            return None
        nodes, log_masses = panels.rule()
        spread = np.array(np.broadcast_arrays(log_masses, *function(nodes, *theta)[1:]))
        isolated = derivation.isolated_points[sample]
        for atoms in (isolated, isolated[:0]) if len(isolated) else (isolated,):
            terms = np.hstack([_at_points(derivation, sample, atoms, theta), spread]) if len(atoms) else spread
            weights = _normalised(terms[0])
            information, has_mean_zero = _score_moments(terms[1:], weights)
            if has_mean_zero and np.isfinite(weights).all():
                return _Law(information, partial(_mixed_quantile, derivation, panels, atoms, weights[: len(atoms)]))
    return None


def _mixed_quantile(derivation: Derivation, panels: Panels, atoms: Array, masses: Array) -> Callable[[Array], Array]:
    """The lowest uniforms go to the atoms."""
    linked_quantile, share, observation = panels.quantile_function(), masses.sum(), derivation.observation
    # A rare draw that rounds to an end of the support moves to the next number, since the end may be impossible.
    extremes = observation.unlink(linked_quantile(np.array([_MOST_ROUNDED, 1 - _MOST_ROUNDED])))
    ends = np.array(observation.bounds)
    low, high = np.where(extremes == ends, ends, np.nextafter(ends, ends[::-1]))

    def quantile(uniforms: Array) -> Array:
        drawn = np.clip(observation.unlink(linked_quantile((uniforms - share) / (1 - share))), low, high)
        return np.where(uniforms < share, _look_up(atoms, masses)(uniforms), drawn) if len(atoms) else drawn

    return quantile


def _discrete_law(derivation: Derivation, sample: int, theta: Array) -> _Law | None:
    points = _likely_counts(derivation, sample, theta)
    log_masses, *scores = _at_points(derivation, sample, points, theta)
    weights = _normalised(log_masses)
    information, has_mean_zero = _score_moments(scores, weights)
    is_sound = has_mean_zero and np.isfinite(weights).all()
    return _Law(information, partial(_look_up, points, weights)) if is_sound else None


def _likely_counts(derivation: Derivation, sample: int, theta: Array) -> Array:
    """Every value with more than negligible probability, up to the longest table."""
    if derivation.is_listed:
        return derivation.isolated_points[sample]
    low, high = derivation.specification.count_bounds
    sizes = np.unique(np.round(np.geomspace(1, _LONGEST_TABLE, 3000)))
    scan = np.clip(np.clip(0, low, high) + np.concatenate([-sizes[::-1], [0], sizes]), low, high)
    scan = np.union1d(scan, np.round(derivation.cuts[sample]))
    heights = defined(derivation.whole[sample](scan, *theta)[0] + np.zeros_like(scan))
    likely = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE)
    if not np.isfinite(heights.max()):
        return scan
    return np.arange(scan[max(likely[0] - 1, 0)], scan[min(likely[-1] + 1, len(scan) - 1)] + 1)


def _look_up(points: Array, masses: Array) -> Callable[[Array], Array]:
    cumulative = masses.cumsum()[:-1]
    return lambda uniforms: points[cumulative.searchsorted(uniforms)]
