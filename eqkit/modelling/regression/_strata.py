"""Strata: sets of rows, such as sites, within which groups are compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Column, Table, as_number
from eqkit.numerics import Index

STRATA = Column(
    "strata",
    "the columns of labels, such as sites, within which the groups are compared",
    kind="label",
    several=True,
    planned_by="stratum_shares",
)
"""The column of strata, for a model's layout. Each combination of the labels in several columns is a stratum."""


def stratum_numbers(labels: Table) -> Index:
    """Each row's stratum, from the table of `labels` that a `STRATA` column brings.

    The numbers have the shape (data sets, rows), and run from 0 without a gap in each data set.
    """
    sets, rows, _ = labels.values.shape
    numbers: Index = np.repeat(np.arange(sets), rows)
    for codes in labels.values.reshape(sets * rows, -1).astype(np.intp).T:
        # Numbering anew after each column keeps the combinations from overflowing.
        numbers = np.unique(numbers * (codes.max() + 1) + codes, return_inverse=True)[1]
    numbers = numbers.reshape(sets, rows)
    return np.asarray(numbers - numbers.min(axis=1, keepdims=True))


def planned_strata(n: Sequence[int], stratum_shares: Any, baseline: Any) -> tuple[Index, list[Any]]:
    """The size of each group in each stratum of a plan, in the shape (groups, strata), and each stratum's baseline.

    Parameters
    ----------
    n
        The sizes of the groups. Each is split alike, as by randomising within the strata.
    stratum_shares
        The relative sizes of the strata. None stands for a single one.
    baseline
        One value for all strata, or one for each.
    """
    given = [1] if stratum_shares is None else np.ravel(stratum_shares).tolist()
    shares = [as_number("Each of stratum_shares", share, above=0) for share in given]
    if stratum_shares is not None and len(shares) < 2:
        raise InputError("stratum_shares must give the relative size of each of several strata, such as (2, 1, 1).")
    baselines = np.ravel(baseline).tolist()
    if len(baselines) not in (1, len(shares)):
        raise InputError("baseline must be one number, or one for each of stratum_shares.")
    ends = np.rint(np.outer(n, np.cumsum(shares) / sum(shares))).astype(np.intp)
    return np.diff(ends, prepend=0), baselines * (len(shares) // len(baselines))
