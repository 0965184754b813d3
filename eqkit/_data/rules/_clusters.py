"""An unused column of batches or subjects. Their rows are alike, whether or not a few batches can show it."""

import numpy as np
from scipy import special

from eqkit._data._evidence import Evidence, Spare
from eqkit._data.tables._request import advice_without_clusters, takes
from eqkit.interfaces import Model
from eqkit.numerics import Index

_NAMES = {"batch", "lot", "cluster", "litter", "cage", "plate", "panel", "run", "wafer", "charge"}
_NAMES |= {"id", "subject", "subj", "subjid", "usubjid", "patient", "participant", "animal", "specimen"}
# The chance below which a pattern is not put down to luck.
_LUCK = 1e-4
_LEAST_SUBJECTS = 8


def clusters(model: Model, evidence: Evidence, spare: Spare) -> str | None:
    # A handbook's test against a qualification sample takes its specimens as they come.
    if takes(model, "id") or model.layout.reference_first or "frequency" in evidence.words:
        return None
    if spare.numbers is not None and (spare.numbers % 1).any():
        return None
    counts = _counts(evidence, spare)
    if not counts.size or counts.max() < 2 or not _splits_a_group(evidence, spare):
        return None
    if evidence.clusters is not None:
        is_found = spare.is_named(_NAMES) and len(counts) < evidence.clusters and _is_nested(counts)
    elif spare.is_named(_NAMES):
        is_found = _is_nested(counts) or _recur(counts)
    elif evidence.group_count == 1:
        is_found = _are_repeated_subjects(counts[:, 0]) and not evidence.covariates
    else:
        is_found = _is_nested(counts) and (_recur(counts) or _is_no_luck(counts, spare))
    is_found = is_found or (evidence.clusters is None and _are_even_and_alike(model, evidence, spare, counts))
    if not is_found:
        return None
    advice = "Name it in cluster=." if takes(model, "cluster") else advice_without_clusters(model)
    return (
        "its labels recur, as those of batches or subjects do. To take such rows as independent makes equivalence too "
        f"easy to show. {advice} If the rows measure different things, pick one with where=, or test each with by=."
    )


def _counts(evidence: Evidence, spare: Spare) -> Index:
    """How often each label of each data set occurs in each group."""
    codes, groups = spare.labels.codes, evidence.group_count
    has_label = codes >= 0
    labels = np.unique((evidence.sets * len(spare.labels.levels) + codes)[has_label], return_inverse=True)[1]
    cells = np.bincount(labels * groups + evidence.groups[has_label], minlength=(labels.max(initial=-1) + 1) * groups)
    return cells.reshape(-1, groups)


def _splits_a_group(evidence: Evidence, spare: Spare) -> bool:
    """A second coding of the groups does not, and nor does a remark that few rows have."""
    codes, strata = spare.labels.codes, evidence.strata
    is_labelled = np.bincount(strata, codes >= 0) >= 0.9 * np.bincount(strata)
    cells = np.unique((strata * len(spare.labels.levels) + codes)[codes >= 0])
    labels = np.bincount(cells // len(spare.labels.levels), minlength=len(is_labelled))
    return bool(is_labelled.any() and (labels[is_labelled] > 1).mean() >= 0.5)


def _is_nested(counts: Index) -> bool:
    """Whether each label keeps to one group."""
    return bool(np.count_nonzero(counts) == len(counts))


def _recur(counts: Index) -> bool:
    return bool(counts.sum() >= 2 * np.count_nonzero(counts))


def _is_no_luck(counts: Index, spare: Spare) -> bool:
    """For labels of which only some recur, as where one arm is treated in groups."""
    sizes, shares = counts.sum(axis=1), counts.sum(axis=0) / counts.sum()
    sizes = sizes[sizes > 1]
    # A measurement that differs between the groups keeps to them too, but seldom ties more than two rows.
    if spare.numbers is not None and sizes.mean() < 3:
        return False
    return bool(np.prod((shares ** sizes[:, None]).sum(axis=1)) < _LUCK)


def _are_repeated_subjects(sizes: Index) -> bool:
    """In one sample, only an even pattern tells subjects from sexes or sites."""
    usual = np.median(sizes)
    return bool(usual > 1 and np.mean(sizes == usual) >= 0.8 and len(sizes) >= max(_LEAST_SUBJECTS, usual))


def _are_even_and_alike(model: Model, evidence: Evidence, spare: Spare, counts: Index) -> bool:
    """Batch numbers that restart in each group look like sites, but the groups' difference varies from one to the next.

    This is the F test of that interaction in a balanced design, or for one group that of the labels.
    """
    labels, groups = counts.shape
    is_simple = not evidence.sets.any() and not (groups == 1 and evidence.covariates)
    if not is_simple or labels < 3 or np.ptp(counts) > 0 or counts.sum() < len(evidence.rows):
        return False
    values = evidence.values[:, 0]
    if model.layout.paired and evidence.values.shape[1] == 2:
        values = values - evidence.values[:, 1]
    cells = values[np.lexsort((evidence.groups, spare.labels.codes))].reshape(labels, groups, -1)
    means = cells.mean(axis=2) - cells.mean(axis=(0, 2))
    if groups > 1:
        means -= means.mean(axis=1, keepdims=True)
    df, df_within = (labels - 1) * max(groups - 1, 1), len(values) - counts.size
    between = cells.shape[2] * (means**2).sum() / df
    within = cells.var(axis=2, ddof=1).mean()
    return bool(within > 0 and special.fdtrc(df, df_within, between / within) < _LUCK)
