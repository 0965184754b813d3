"""Covariates whose numbers are surely labels, such as sites coded 1, 2 and 3."""

from collections.abc import Hashable, Iterator

import numpy as np

from eqkit._data.tables._rows import Rows
from eqkit.interfaces import Model, ModelTraits
from eqkit.numerics import Array

_MOST_CODES = 100


def coded_covariates(model: Model, rows: Rows) -> Iterator[Hashable]:
    """Labels fit a line too, at the cost of a few degrees of freedom. A line does not fit labels."""
    request, source = rows.request, rows.source
    only_adjusts_for = ModelTraits.of(model).only_adjusts_for
    names = request.further.get("covariates", ())
    if only_adjusts_for is None or not names:
        return
    has_group = rows.groups is not None and len(rows.groups.levels) > 1
    untested = only_adjusts_for([source.title(name) for name in names], has_group)
    for name in names:
        if source.title(name) not in untested or source.is_category(name):
            continue
        is_numbers = source.holds_numbers(name, rows.positions)
        if is_numbers and _are_codes(source.numbers(name, rows.positions), len(rows.sets.levels), model.layout.binary):
            yield name


def _are_codes(values: Array, datasets: int, is_binary: bool) -> bool:
    """Whether they run from 0 or 1 without a gap, and recur in each of the data sets."""
    codes, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not 3 <= len(codes) <= _MOST_CODES or codes[0] not in (0, 1) or (np.diff(codes) != 1).any():
        return False
    # Many codes with few rows each are rather a score, and a yes-or-no outcome could not pay for them.
    rows_a_code = 3 if len(codes) <= 4 else 10 if is_binary else 5
    return bool(counts.mean() >= rows_a_code * datasets and np.count_nonzero(counts == 1) <= len(codes) // 5)
