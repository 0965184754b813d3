"""The truth about several endpoints of one study, and draws in which they are correlated."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from eqkit._columns._conversion import as_floats, column_names
from eqkit._data._censored import Censored
from eqkit._errors import InputError
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import HasReductionSampler, HasStudent, ModelTraits, Reduction, Table, as_number, offers, optional
from eqkit.modelling import LinkedStudentData, Moments, NormalGroups, StudentData
from eqkit.numerics import Array, Index

Truth: TypeAlias = "Scenario | Mapping[str, Truth]"
"""One scenario, or for a composite whose parts have their own samples, one for each part."""


class Endpoints(dict[str, Truth]):
    """A truth by part. Parts that hold the very same scenario see the same data.

    `correlation` has a row for each of its `scenarios`, and is None if they are independent.
    """

    correlation: Array | None = None


def scenarios(truth: Truth) -> list[Scenario]:
    """Each once, in the order of the parts."""
    if isinstance(truth, Scenario):
        return [truth]
    return list(dict.fromkeys(each for part in truth.values() for each in scenarios(part)))


def correlation_of(truth: Truth) -> Array | None:
    return truth.correlation if isinstance(truth, Endpoints) else None


def checked_correlation(given: Any, parts: Mapping[str, Scenario]) -> Array | None:
    """From a number or a matrix for the `parts`. Of those that see the same data, the first stands for all."""
    names, count = list(parts), len(parts)
    if np.ndim(given) == 0 and not isinstance(given, Mapping):
        matrix = np.where(np.eye(count), 1.0, as_number("correlation", given))
    else:
        matrix = as_floats(given, "correlation")
        if matrix.shape != (count, count):
            raise InputError(f"correlation must be one number, or a matrix with a row for each of {', '.join(names)}.")
        if sorted(labels := column_names(given, transposed=False) or ()) == sorted(names):
            matrix = matrix[np.ix_(*[[labels.index(name) for name in names]] * 2)]
    if not (np.abs(matrix) <= 1 + 1e-12).all():
        raise InputError("A correlation is a fraction between -1 and 1.")
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("The matrix of correlations must be symmetric, with ones on its diagonal.")
    firsts = [list(parts.values()).index(each) for each in scenarios(parts)]
    matrix = matrix[np.ix_(firsts, firsts)]
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError(
            f"No {len(matrix)} endpoints can have these correlations: their matrix is not positive definite."
        )
    if (matrix == np.eye(len(matrix))).all():
        return None
    if len({each.n for each in parts.values()}) > 1:
        sizes = ", ".join(f"{name} has {each.n}" for name, each in parts.items())
        raise InputError(f"correlation is between observations of one subject, so all parts need the same n: {sizes}.")
    return np.asarray(matrix)


def dependence_in_words(truth: Truth) -> str:
    if isinstance(truth, Scenario):
        return "All parts were given the same data. For different endpoints, give correlation=, or their own columns."
    matrix, shared = correlation_of(truth), "" if len(scenarios(truth)) == _leaves(truth) else " on different data"
    if matrix is None:
        return f"The parts{shared} were taken to be independent."
    low, high = (end(matrix[~np.eye(len(matrix), dtype=bool)]) for end in (min, max))
    amount = f"a correlation of {low:g}" if low == high else f"correlations from {low:g} to {high:g}"
    return f"The observations of the parts{shared} were taken to have {amount}."


def _leaves(truth: Truth) -> int:
    return 1 if isinstance(truth, Scenario) else sum(map(_leaves, truth.values()))


def are_t_tests(endpoints: Sequence[Scenario]) -> bool:
    """Whether each is summed up by means and variances, on the same degrees of freedom as the others."""
    dfs = {_whole_df(each) for each in endpoints}
    if len(dfs) > 1 or None in dfs:
        return False
    return all(type(_specimen(each)) in (StudentData, LinkedStudentData) for each in endpoints)


def _whole_df(scenario: Scenario) -> tuple[int, ...] | None:
    """Those of the one variance of an exact t test, or of both variances of Welch's."""
    student = optional(scenario.model, HasStudent)
    if design := student.student_design(scenario.n, **scenario.nuisance):
        return (int(design[1]),) if design[1] % 1 == 0 else None
    groups = _welch_groups(scenario)
    return None if groups is None else tuple(count - 1 for count in groups.n)


def _welch_groups(scenario: Scenario) -> NormalGroups | None:
    mixture = optional(scenario.model, HasStudent).student_mixture(scenario.n, **scenario.nuisance)
    return None if mixture is None else mixture.groups


def _specimen(scenario: Scenario) -> Any:
    if not offers(scenario.model, HasReductionSampler):
        return None
    return scenario.draw_reduction(np.random.default_rng(0), 1)


def correlated_summaries(
    endpoints: Sequence[Scenario], correlation: Array, rng: np.random.Generator, size: int
) -> Iterator[Reduction]:
    """The means are jointly normal, and the sums of squares are the diagonal of a Wishart matrix."""
    root = _root(correlation)
    dfs = _whole_df(endpoints[0]) or ()
    draws = [_scales_and_scores(root, df, rng, size) for df in dfs]
    for place, scenario in enumerate(endpoints):
        centre = scenario.model.parameter.link(np.array([scenario.at]))
        specimen = _specimen(scenario)
        if design := optional(scenario.model, HasStudent).student_design(scenario.n, **scenario.nuisance):
            error, df = design
            scales, scores = draws[0]
            student = StudentData(
                specimen.n, centre + error * scores[place], error * scales[place], np.array([df], float)
            )
        else:
            groups = _welch_groups(scenario)
            assert groups is not None
            samples = [
                Moments(count, mean, sd / count**0.5 * scores[place], sd * scales[place])
                for count, sd, mean, (scales, scores) in zip(
                    groups.n, groups.sds, (centre, 0 * centre), draws, strict=True
                )
            ]
            student = StudentData.two_samples(*samples, equal_var=False)
        yield student if isinstance(specimen, StudentData) else attrs.evolve(specimen, linked=student)


def _scales_and_scores(root: Array, df: int, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """With a row for each endpoint: its estimated spread over the true one, and the error of its mean as a score."""
    # Bartlett's (1933) decomposition, which has fewer columns than parts where the df are few.
    columns = np.arange(min(len(root), df))
    triangle = np.tril(rng.standard_normal((size, len(root), len(columns))), -1)
    triangle[:, columns, columns] = np.sqrt(rng.chisquare(df - columns, (size, len(columns))))
    scales = np.sqrt(((root @ triangle) ** 2).sum(axis=2) / df)
    scores = rng.standard_normal((size, len(root))) @ root.T
    return scales.T, scores.T


def correlated_samples(
    endpoints: Sequence[Scenario], correlation: Array, rng: np.random.Generator, size: int
) -> list[tuple[Any, ...]]:
    """A Gaussian copula: each endpoint's own draws, put in the order of correlated normal scores."""
    drawn, root = [each.draw(rng, size) for each in endpoints], _root(correlation)
    joined: list[list[Any]] = [[] for _ in endpoints]
    for place, rows in enumerate(endpoints[0].n):
        members = [
            own if each.model.layout.paired else own[place : place + 1]
            for each, own in zip(endpoints, drawn, strict=True)
        ]
        keys = [_keys(each, own) for each, own in zip(endpoints, members, strict=True)]
        if len({key.shape for key in keys}) > 1 or keys[0].shape[1] != rows:
            raise InputError("correlation needs parts whose samples have the same rows, one for each subject.")
        scores = np.moveaxis(rng.standard_normal((*keys[0].shape, len(root))) @ root.T, -1, 0)
        for each, own, key, score, whole in zip(endpoints, members, keys, scores, joined, strict=True):
            # Rows with covariates or cells of their own may differ in distribution, so they keep their places.
            order = _matched(key, score, keeps_places=bool(each.model.layout.tables))
            whole += [_reordered(sample, order) for sample in own]
    return list(map(tuple, joined))


def _root(correlation: Array) -> Array:
    """The symmetric square root. It is unique, while the eigenvectors of equal eigenvalues depend on the processor."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    # Rounding leaves a zero eigenvalue near 1e-16, whose root would not be negligible.
    roots = np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0.0))
    return np.asarray((vectors * roots) @ vectors.T)


def _values(sample: Any) -> Array:
    return np.asarray(sample.values if isinstance(sample, Table | Censored) else sample, float)


def _keys(scenario: Scenario, samples: Sequence[Any]) -> Array:
    """What is correlated: an observation, the difference of a pair, or the mean of a row of a table."""
    layout, values = scenario.model.layout, _values(samples[0])
    if len(samples) == 2 and not layout.tables:
        return values / _values(samples[1]) if layout.takes_logs else values - _values(samples[1])
    return values if values.ndim == 2 or ModelTraits.of(scenario.model).has_independent_cells else values.mean(axis=2)


def _matched(keys: Array, scores: Array, *, keeps_places: bool) -> Index:
    """For each entry, the flat place of the key whose rank is that of its score."""
    shape, width = keys.shape, keys[0].size if keeps_places else 1
    ranked, order = (
        keys.reshape(-1, width).argsort(axis=0, kind="stable"),
        np.empty((keys.size // width, width), np.intp),
    )
    np.put_along_axis(order, scores.reshape(-1, width).argsort(axis=0), ranked * width + np.arange(width), axis=0)
    return order.reshape(shape)


def _reordered(sample: Any, order: Index) -> Any:
    def moved(values: Any) -> Any:
        return values.reshape(order.size, *values.shape[order.ndim :])[order]

    if isinstance(sample, Censored):
        return Censored(moved(sample.values), right=moved(sample.right), left=moved(sample.left))
    return attrs.evolve(sample, values=moved(sample.values)) if isinstance(sample, Table) else moved(np.asarray(sample))
