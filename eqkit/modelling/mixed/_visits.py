"""Subjects who are seen at several visits, with an unstructured covariance between those."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from eqkit._errors import InputError
from eqkit.modelling._clusters import Clusters
from eqkit.modelling._student import STATE_EQUAL_VAR
from eqkit.modelling.mixed._components import Blocks, MixedFit, VarianceComponents
from eqkit.numerics import Array, Index

# The work grows with the sixth power of the visits.
_MOST_VISITS = 10


def fit_visits(clusters: Clusters, table: Array, visits: Index, names: Sequence[str], *, equal_var: bool) -> MixedFit:
    """`visits` gives each row's place among the `names`. Where there is no maximum, the standard error is NaN."""
    seen, visits = np.unique(visits, return_inverse=True)
    names = [names[code] for code in seen.tolist()]
    rows = _rows_by_subject(clusters, visits, len(names))
    assert clusters.groups is not None
    sides = clusters.tested[rows.max(axis=1)]
    members = {f" in {clusters.groups[0]}": sides > 0, f" in {clusters.groups[1]}": sides < 0, " in others": sides == 0}
    groups = {"": rows} if equal_var else {where: rows[own] for where, own in members.items() if own.any()}

    # The variances come first, so that only a covariance is dropped where two visits share no subject.
    pairs = sorted(zip(*np.triu_indices(len(names)), strict=True), key=lambda pair: pair[0] != pair[1])
    titles = [
        (f"variance at {names[i]}" if i == j else f"covariance of {names[i]} and {names[j]}") + where
        for where in groups
        for i, j in pairs
    ]
    forms = np.zeros((len(pairs), len(names), len(names)))
    for place, (i, j) in enumerate(pairs):
        forms[place, i, j] = forms[place, j, i] = 1
    blocks = []
    for place, (where, own) in enumerate(groups.items()):
        _require_subjects(own, where)
        padded = np.pad(forms, [(place * len(pairs), (len(groups) - place - 1) * len(pairs)), (0, 0), (0, 0)])
        blocks += _blocks(table, own, padded)

    independent = np.tile(forms.trace(axis1=1, axis2=2), len(groups))
    whole = VarianceComponents(tuple(blocks))
    kept = whole.identified(independent[None])[0]
    model = whole.combined(np.eye(len(independent))[kept])
    phi, converged = model.fit(_start(model, np.tile(independent[kept], (len(table), 1))))
    # Where dropping out depends on earlier values, only the observed information holds (Kenward and Molenberghs 1998).
    estimate = model.kenward_roger(phi, observed=True)
    estimate = estimate._replace(standard_error=np.where(converged, estimate.standard_error, np.nan))
    components = {titles[k]: values for k, values in zip(kept, phi.T, strict=True)}
    return MixedFit(estimate._replace(df=estimate.df.clip(1)), np.zeros_like(converged), components, not equal_var)


def _rows_by_subject(clusters: Clusters, visits: Index, count: int) -> Index:
    """The row of each subject at each visit, or -1 where that was missed."""
    if count > _MOST_VISITS:
        raise InputError(f"There are {count} visits, and the limit is {_MOST_VISITS}. Keep fewer of them with where=.")
    if len(clusters.levels) > 1 or clusters.varying(0):
        raise InputError(
            "With visit=, cluster= names the one column of subjects, and each subject keeps to one group. If their "
            "numbers restart in each group, make them distinct. A site can go in covariates=."
        )
    subjects = clusters.levels[0]
    rows = np.full((subjects.max() + 1, count), -1)
    rows[subjects, visits] = np.arange(len(visits))
    if np.count_nonzero(rows >= 0) < len(visits):
        raise InputError("A subject has two rows at one visit. Keep one of them, or take their mean.")
    return rows


def _require_subjects(rows: Index, where: str) -> None:
    """With no more subjects than visits, a covariance matrix is singular."""
    subjects = (rows >= 0).sum(axis=0)
    fewest, visits = subjects[subjects > 0].min(), np.count_nonzero(subjects)
    if fewest <= visits:
        advice = f" {STATE_EQUAL_VAR}" if where else ""
        raise InputError(
            f"One visit has only {fewest} subject(s){where}, too few to show the covariances of {visits} visits. "
            f"Keep fewer visits with where=.{advice}"
        )


def _blocks(table: Array, rows: Index, forms: Array) -> list[Blocks]:
    """Subjects who attended the same visits share a pattern."""
    attendances, patterns = np.unique(rows >= 0, axis=0, return_inverse=True)
    by_count = defaultdict(list)
    for pattern, attended in enumerate(attendances):
        units = rows[patterns.ravel() == pattern][:, attended]
        by_count[attended.sum()].append((forms[:, attended][:, :, attended], units))
    blocks = []
    for alike in by_count.values():
        kernels, all_units = zip(*alike, strict=True)
        places = np.repeat(np.arange(len(alike)), [len(each) for each in all_units])
        blocks.append(Blocks.of(np.array(kernels), table[:, np.concatenate(all_units)], places))
    return blocks


def _start(model: VarianceComponents, independent: Array) -> Array:
    """A few steps of Fisher's scoring, each halved until the fit improves. Newton's method is unsafe this far out."""
    phi = independent
    for _ in range(3):
        deviance = model.deviance(phi)
        step = model.scored(phi) - phi
        for _ in range(20):
            is_better = model.deviance(phi + step) <= deviance + 1e-9
            if is_better.all():
                break
            step[~is_better] /= 2
        phi = np.where(is_better[:, None], phi + step, phi)
    return phi
