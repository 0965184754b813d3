"""Rows that stand for many observations each, while the column that says how many goes unused."""

import math

import numpy as np
from scipy import special

from eqkit._data._evidence import Evidence, Spare
from eqkit.interfaces import Model
from eqkit.numerics import Array

_FREQUENCY_NAMES = {"freq", "frequency", "count", "counts", "n"}
_MOST_CELLS = 1000
# The share of all combinations that a table of counts lists. Empty cells are often left out.
_FULL, _FULL_IF_NAMED = 0.72, 0.5
# In log-likelihood, by which counts must follow an unused column.
_CLEAR_GAIN = 6.0


def frequencies(model: Model, evidence: Evidence, spare: Spare) -> str | None:
    """Without its counts, a table's cells list the same outcomes in every group, and so look equivalent."""
    if not evidence.words.isdisjoint({"id", "frequency"}) or evidence.sizes is not None:
        return None
    if not 2 < len(evidence.rows) <= _MOST_CELLS or not _could_be_sizes(spare, whole=True):
        return None
    is_found = model.layout.binary and spare.is_named({"freq", "frequency"})
    if spare.is_named(_FREQUENCY_NAMES):
        # The cells may be split by further factors.
        factors = [each for each in evidence.spares if each is not spare and each.recurs]
        is_found |= max(_share_of_cells(evidence, own) for own in ([], factors)) > _FULL_IF_NAMED
    else:
        is_found |= _share_of_cells(evidence, []) >= _FULL
    if not is_found:
        return None
    return "the rows look like the cells of a table. If it says how often each occurred, name it with frequency=."


def sizes(model: Model, evidence: Evidence, spare: Spare) -> str | None:
    """A column that the model declares for each row's trials or exposure."""
    columns = [each for each in model.layout.columns if each.kind == "number" and each.place is None]
    unnamed = [each for each in columns if each.name not in evidence.words and not each.several]
    if not unnamed or "frequency" in evidence.words or spare.numbers is None or not _could_be_sizes(spare, whole=False):
        return None
    counts = evidence.values[:, 0]
    are_counts = bool(((counts >= 0) & (counts % 1 == 0)).all())
    is_summed = are_counts and np.bincount(evidence.strata).max() == 1
    # Single trials follow any column that predicts them.
    is_followed = are_counts and counts.max() > 1 and _gain(counts, spare.numbers, evidence) > _CLEAR_GAIN
    for column in unnamed:
        names = {column.name, *column.hints} if column.hints else set()
        # The N of AGEGR1N only says that its codes are numbers, and an age in years is no exposure.
        is_named = spare.is_named(names) or (spare.mentions(names - {"n"}) and not spare.mentions({"age"}))
        if is_named or is_summed or is_followed:
            return f"the counts seem to depend on it. If it is {column.purpose}, name it with {column.name}=."
    return None


def _share_of_cells(evidence: Evidence, factors: list[Spare]) -> float:
    """How many of the combinations of their values the rows list, if they list each just once. Otherwise it is 0."""
    columns = [*evidence.values.T, evidence.groups, evidence.sets, *(each.labels.codes for each in factors)]
    columns += [own for table in evidence.covariates for own in table.values.T]
    cells = [column.tolist() for column in columns]
    levels = [len(set(own)) for own in cells]
    if len(set(zip(*cells, strict=True))) < len(evidence.rows):
        return 0.0
    # Where most values differ, the rows are observations.
    if max(levels) > 0.7 * len(evidence.rows) and not _has_even_steps(evidence):
        return 0.0
    return len(evidence.rows) / math.prod(levels)


def _has_even_steps(evidence: Evidence) -> bool:
    """As the classes of a histogram have."""
    steps = np.diff(np.unique(evidence.values[:, 0]))
    return bool(len(steps) >= 3 and np.ptp(steps) <= 1e-9 * steps[0])


def _could_be_sizes(spare: Spare, *, whole: bool) -> bool:
    """A column that only numbers the rows could not."""
    values = spare.numbers
    if values is None or values.min() < 0 or values.max() == 0 or spare.is_named({"id", "subject"}):
        return False
    if (values % 1).any():
        return not whole
    numbers_rows = len(spare.labels.levels) == len(values) == np.ptp(values) + 1
    return bool(values.max() > 1 and not numbers_rows)


def _gain(counts: Array, exposures: Array, evidence: Evidence) -> float:
    """How much better Poisson rates fit the counts with these exposures, allowing for what dispersion is left."""
    strata = evidence.strata
    totals = np.bincount(strata, counts)[strata]
    with np.errstate(all="ignore"):
        means = totals * exposures / np.bincount(strata, exposures)[strata]
        gain = special.xlogy(counts, means * np.bincount(strata)[strata] / totals)[totals > 0].sum()
        dispersion = np.nansum((counts - means) ** 2 / means) / len(counts)
        return float(gain / max(dispersion, 1.0))
