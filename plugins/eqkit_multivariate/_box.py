"""Box's M test that two samples share a covariance matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from eqkit import InputError
from eqkit_multivariate._columns import Keys
from eqkit_multivariate._samples import Centred, pooled_metric


class BoxM(NamedTuple):
    """M and its p-value from Box's F approximation: floats for one data set, arrays for a batch."""

    statistic: Any
    pvalue: Any


def box_m(samples: tuple[Centred, Centred], keys: Keys) -> BoxM:
    p, dfs = len(keys), [sample.n - 1 for sample in samples]
    if min(dfs) < p:
        raise InputError(
            f"Box's M needs more rows than columns in each sample, but there are {p} column(s) "
            f"and {samples[0].n} and {samples[1].n} rows."
        )
    separate = [pooled_metric((sample,), keys, f"sample {place + 1}") for place, sample in enumerate(samples)]
    pooled = pooled_metric(samples, keys, "the samples").log_determinant
    m = np.maximum(sum(df * (pooled - own.log_determinant) for df, own in zip(dfs, separate, strict=True)), 0.0)

    c1 = (sum(1 / df for df in dfs) - 1 / sum(dfs)) * (2 * p * p + 3 * p - 1) / (6 * (p + 1))
    c2 = (sum(1 / df**2 for df in dfs) - 1 / sum(dfs) ** 2) * (p - 1) * (p + 2) / 6
    df1 = p * (p + 1) / 2
    df2 = (df1 + 2) / max(abs(c2 - c1 * c1), 1e-300)
    if c2 > c1 * c1:
        return BoxM(m, special.fdtrc(df1, df2, m * (1 - c1 - df1 / df2) / df1))
    ceiling = df2 / (1 - c1 + 2 / df2)
    return BoxM(m, special.betaincc(df1 / 2, df2 / 2, np.minimum(m / ceiling, 1.0)))
