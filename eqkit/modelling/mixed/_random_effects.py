"""Random intercepts and slopes at each level of clusters, with variances that may be negative."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from eqkit._errors import InputError
from eqkit.modelling._clusters import Clusters
from eqkit.modelling._student import STATE_EQUAL_VAR
from eqkit.modelling.mixed._components import Blocks, MixedEstimate, MixedFit, VarianceComponents
from eqkit.modelling.mixed._crossing import crossed_blocks
from eqkit.modelling.mixed._nesting import nested_blocks
from eqkit.numerics import Array, Mask

# With negative components, the df can collapse as V nears singularity. Below this share of those at 0, 0 stands in.
_LEAST_SHARE_OF_DF = 0.5
# A covariance that rests on fewer clusters with both groups makes far too much of those with only one.
_FEW_SHARED = 8


class Level(NamedTuple):
    """The column of one level of clusters, their number, and whether each has a slope of its own."""

    name: str
    clusters: int
    has_slopes: bool = False


class Population(NamedTuple):
    """Rows that share their variance components: all rows, or those of one `group`.

    The components are those of `nested_blocks`, and a slope of 1 there is one of `slope_scale` for the user.
    """

    blocks: tuple[Blocks, ...]
    levels: tuple[Level, ...]
    group: str | None = None
    slope_scale: float = 1.0
    most_df: float = np.inf

    @classmethod
    def of(cls, clusters: Clusters, table: Array, z: Array, has_slopes: Sequence[bool], group: str | None) -> Self:
        """From the rows of a `table`, with random slopes on `z` at the levels that `has_slopes` allows."""
        low, high = z.min(), z.max()
        is_binary = ((z == low) | (z == high)).all()
        centre = (low + high) / 2 if is_binary else z.mean()
        spread = ((high - low) / 2 or 1.0) if is_binary else z.std()
        varying = [clusters.varying(level, z) * allowed for level, allowed in enumerate(has_slopes)]
        counts = [int(codes.max()) + 1 for codes in clusters.levels]
        levels = tuple(map(Level, clusters.names, counts, map(bool, varying)))

        rotate = crossed_blocks if clusters.is_crossed else nested_blocks
        blocks = rotate(table, (z - centre) / spread, clusters.levels, [level.has_slopes for level in levels])
        is_partly_shared = 2 <= varying[0] < min(_FEW_SHARED, counts[0])
        are_sides = clusters.groups is not None and np.array_equal(z, clusters.tested)
        scale = spread / 2 if are_sides else spread
        return cls(blocks, levels, group, scale, varying[0] - 1 if is_partly_shared else np.inf)

    @property
    def size(self) -> int:
        """The number of its components."""
        return 1 + 3 * len(self.levels)


class _Places(NamedTuple):
    """Where a population's residual variance and each of its levels stand among the fitted components."""

    residual: int
    levels: list[list[int]]


def fit_random_effects(populations: Sequence[Population]) -> MixedFit:
    """The populations are independent, and share the fixed effects."""
    model, basis, places = _identified(populations)
    moments = _moments(model, populations, places)
    start = np.where(model.is_possible(moments)[:, None], moments, _raised(moments, places))
    phi, converged = model.fit(start)
    raised = _raised(np.where(converged[:, None], phi, moments), places)

    free = model.kenward_roger(phi)
    safe = free if (raised == phi).all() else model.kenward_roger(raised)
    is_free = converged & (free.df >= _LEAST_SHARE_OF_DF * safe.df)
    is_free &= free.standard_error > 1e-5 * safe.standard_error
    chosen = MixedEstimate(*(np.where(is_free, x.T, y.T).T for x, y in zip(free, safe, strict=True)))

    most_df = _most_df(populations)
    if len(populations) == 1:
        is_exact = chosen.is_exact & is_free & (chosen.df <= most_df)
    else:
        # Welch's df are seldom whole, so only the correction tells a balanced design.
        is_exact = is_free & np.isclose(free.standard_error**2, model.variance(phi), rtol=1e-8, atol=0)
    estimate = chosen._replace(df=chosen.df.clip(1, most_df), is_exact=is_exact)
    components = _named(np.where(is_free[:, None], phi, raised), basis, populations, places)
    return MixedFit(estimate, ~is_free, components, len(populations) > 1)


def _identified(populations: Sequence[Population]) -> tuple[VarianceComponents, Array, list[_Places]]:
    """The model with the components that the design can tell apart, and the basis that takes those to all of them."""
    size = populations[0].size
    axes = np.eye(size * len(populations))
    blocks: list[Blocks] = []
    for place, population in enumerate(populations):
        blocks += VarianceComponents(population.blocks).combined(axes[:, place * size : (place + 1) * size]).blocks
    model = VarianceComponents(tuple(blocks))
    kept, is_shown = model.identified(axes[::size].sum(axis=0, keepdims=True))

    basis: list[Array] = []
    places = []
    for residual, population in zip(range(0, len(axes), size), populations, strict=True):
        places.append(_Places(len(basis), []))
        basis.append(axes[residual])
        for depth, level in enumerate(population.levels):
            shared, covariance, difference = residual + 3 * depth + np.arange(1, 4)
            if not is_shown[shared]:
                raise _too_few(level, population.group)
            if shared in kept and level.has_slopes:
                wanted = (shared, covariance, difference) if level.clusters > 2 else (shared, covariance)
                own = [axes[k] for k in wanted if k in kept]
            elif shared in kept or covariance in kept:
                # The intercept alone. A slope that merges with what lies within the clusters is counted there.
                own = [(axes[shared] + axes[covariance]) / 2]
            else:
                own = []
            places[-1].levels.append(list(range(len(basis), len(basis) + len(own))))
            basis += own
    return model.combined(np.array(basis)), np.array(basis), places


def _too_few(level: Level, group: str | None) -> InputError:
    if group is not None:
        return InputError(
            f"There are too few clusters in column {level.name!r}: the fitted terms use up the {level.clusters} of "
            f"group {group!r}. Each group needs clusters of its own to show its spread. If that group's rows are "
            f"independent, leave their labels blank. {STATE_EQUAL_VAR}"
        )
    return InputError(
        f"There are too few clusters in column {level.name!r}: the fitted terms use up all {level.clusters}, "
        "so none shows how they vary. Leave out covariates that are the same within each cluster."
    )


def _moments(model: VarianceComponents, populations: Sequence[Population], places: list[_Places]) -> Array:
    """One step of scoring from independent rows, which in a balanced design gives the analysis of variance."""
    independent = np.zeros((len(model.blocks[0].products), model.blocks[0].kernels.shape[2]))
    independent[:, [own.residual for own in places]] = 1
    moments = model.scored(independent)
    for population, own in zip(populations, places, strict=True):
        # Newton's method would take many steps down to a tiny residual, which the rows within clusters show at once.
        count = population.blocks[0].counts[0, 0]
        within = population.blocks[0].products[:, 0, 0, 0]
        ridged = within[0, :-1, :-1] + 1e-12 * np.eye(within.shape[1] - 1)
        explained = (np.linalg.solve(ridged, within[:, -1, :-1].T).T * within[:, -1, :-1]).sum(axis=1)
        squares = within[:, -1, -1] - explained
        moments[:, own.residual] = np.where(squares < 0.01 * count, squares / max(count, 1), moments[:, own.residual])
    return moments


def _raised(phi: Array, places: list[_Places]) -> Array:
    """So that no level has a negative variance in any direction."""
    phi = phi.copy()
    for residual, levels in places:
        phi[:, residual] = np.where(phi[:, residual] > 0, phi[:, residual], 1e-3)
        for first, *others in filter(None, levels):
            phi[:, first] = np.maximum(phi[:, first], np.linalg.norm(phi[:, others], axis=1))
    return phi


def _most_df(populations: Sequence[Population]) -> float:
    """A group of two clusters beside a larger one limits the df, as one of two values does in Welch's test."""
    counts = [min(level.clusters for level in population.levels) for population in populations]
    if min(counts) == 2 < max(counts):
        return 1
    return min(population.most_df for population in populations)


def _named(phi: Array, basis: Array, populations: Sequence[Population], places: list[_Places]) -> dict[str, Array]:
    """An effect is the tested coefficient, and the variance between labels is that at its middle."""
    whole = np.split((phi @ basis).T, len(populations))
    is_fitted: list[Mask] = np.split((basis == 1).any(axis=0), len(populations))
    named = {}
    for population, own, values, is_own in zip(populations, places, whole, is_fitted, strict=True):
        where = "" if population.group is None else f" in {population.group}"
        scale = population.slope_scale
        for depth, level in enumerate(population.levels):
            first = 1 + 3 * depth
            shared, covariance, difference = values[first : first + 3]
            if own.levels[depth]:
                named[f"variance between labels of {level.name}{where}"] = shared + covariance
            if is_own[first]:
                named[f"variance of the effect between labels of {level.name}{where}"] = (
                    shared - covariance
                ) / scale**2
            if is_own[first + 2]:
                named[f"their covariance for {level.name}{where}"] = difference / scale
        named[f"residual variance{where}"] = values[0]
    return named
