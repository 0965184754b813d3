"""A- and B-basis values by normal theory (Clarkson 2010, sections 2.1 and 5.2)."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from eqkit import InputError
from eqkit.interfaces import as_count
from eqkit.numerics import Array, Index
from eqkit_multivariate._columns import Keys
from eqkit_multivariate._noncentral import NoncentralLength
from eqkit_multivariate._solve import positive_root

_CONFIDENCE = 0.95
# In one dimension and this far from 0, a length less its mean is a standard normal variable.
_FAR = 100.0


class BasisValues(NamedTuple):
    """Lower 95% confidence bounds for the 1st percentile (A) and the 10th (B)."""

    a: Any
    b: Any


def basis_values(keys: Keys, mean: Array, sd: Array, n: object) -> dict[str | int, BasisValues]:
    """For means and standard deviations with the properties on their last axis."""
    n = as_count("n", n, minimum=2)
    for key, column in zip(keys, sd.T, strict=True):
        if np.any(column <= 0):
            raise InputError(f"Basis values need a positive sd, but that of column {key!r} is {column.min():g}.")
    a, b = ((mean - _tolerance_factor(n, share) * sd).T for share in (0.99, 0.90))
    return {key: BasisValues(*values) for key, *values in zip(keys, a, b, strict=True)}


@lru_cache(maxsize=256)
def _tolerance_factor(n: int, share: float) -> float:
    """The noncentral t quantile over sqrt(n). That of scipy 1.15 loses digits at large n."""
    law, shift, score = NoncentralLength(1, n - 1), special.ndtri(share) * math.sqrt(n), special.ndtri(_CONFIDENCE)

    def excess(rows: Index, t: Array) -> Array:
        return np.asarray(law.tails(_FAR, _FAR - shift, t).score - score)

    step = law.spread(np.array([shift]))
    return float(positive_root(excess, shift + score * step, step)[0]) / math.sqrt(n)
