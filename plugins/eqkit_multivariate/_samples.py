"""A sample split into its mean and residuals, and the covariance estimated from some samples."""

from typing import Self

import attrs
import numpy as np

from eqkit.interfaces import require
from eqkit.numerics import Array, relative_rounding
from eqkit_multivariate._columns import Keys
from eqkit_multivariate._metric import Metric, length

_SINGULAR = 1e-11


@attrs.frozen(eq=False)
class Centred:
    """The mean is kept in two parts, so that two large means differ without rounding."""

    origin: Array
    offset: Array
    residuals: Array
    rounding: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        deviations = values - values[:, :1]
        offset = deviations.mean(axis=1)
        return cls(values[:, 0].copy(), offset, deviations - offset[:, None], relative_rounding(values))

    @property
    def n(self) -> int:
        return int(self.residuals.shape[1])

    @property
    def mean(self) -> Array:
        return self.origin + self.offset

    @property
    def sd(self) -> Array:
        return np.asarray(length(self.residuals, axis=1) / np.sqrt(self.n - 1))

    def minus(self, other: "Centred") -> Array:
        return (self.origin - other.origin) + (self.offset - other.offset)


def pooled_metric(samples: tuple[Centred, ...], keys: Keys, within: str, place: int | None = None) -> Metric:
    """The covariance pooled over samples with enough rows. `within` names them, and `place` is that of a lone one."""
    residuals = np.concatenate([sample.residuals for sample in samples], axis=1)
    varies = np.asarray(residuals.any(axis=1))
    constant = keys[int(np.argmin(varies)) % len(keys)]
    require(varies, f"Column {constant!r} is constant within {within}, so the covariance is singular.", sample=place)
    metric = Metric.estimate(residuals, residuals.shape[1] - len(samples))
    # An exact dependence among columns far from 0 is blurred by the rounding of the data themselves.
    size = np.max([np.abs(sample.mean) * sample.rounding for sample in samples], axis=0)
    blur = 2 * (np.abs(metric.axes[:, :, -1]) * size / metric.sd).sum(axis=1)
    require(
        metric.spreads[:, -1] > _SINGULAR + blur,
        f"The covariance within {within} is singular: to within rounding, some column is constant or a linear "
        "combination of the others.",
        sample=place,
    )
    return metric
