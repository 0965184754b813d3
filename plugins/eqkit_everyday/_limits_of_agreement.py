"""What single and repeated readings of each subject have in common."""

from typing import Any

import numpy as np

from eqkit.interfaces import Parameter
from eqkit.numerics import Array


class LimitsOfAgreement:
    """The limits lie `z` times `sd` from the `mean` of the differences, on the parameter's link scale."""

    __slots__ = ()

    mean: Array
    sd: Any
    z: float
    parameter: Parameter

    @property
    def estimate(self) -> Array:
        return self.parameter.unlink(self.mean)

    @property
    def standard_error(self) -> Array:
        """That of a single difference, since those are what the claim is about."""
        return np.asarray(self.sd * np.exp(self.parameter.log_stretch(self.mean)))

    @property
    def extent(self) -> Array:
        return np.asarray(2 * self.z * self.sd)
