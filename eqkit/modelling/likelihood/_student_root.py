"""The likelihood root, read as Student's t."""

from typing import Any

import attrs
import numpy as np

from eqkit.modelling.likelihood._fit import Fit
from eqkit.numerics import Array, Tails


@attrs.frozen(eq=False)
class StudentRoot:
    """A pivot that takes the root as that of a normal regression, with as many rows as there are events.

    It allows for few events beside many parameters, and knows nothing of skewness.

    Attributes
    ----------
    fit
        The maximum of the likelihood.
    """

    fit: Fit[Any]

    def tails(self, value: Array) -> Tails:
        """If the parameter were `value`."""
        null = self.fit.toward(self.fit.likelihood.parameters[0].link(value))
        return Tails.from_score(
            self.score(self.fit.root(null), np.asarray(self.fit.events, float), null.theta.shape[1])
        )

    @staticmethod
    def score(root: Array, events: Array, parameters: int) -> Array:
        """The normal score of the t statistic that has this `root`, with so many `events` and `parameters`."""
        rows = np.maximum(events, parameters)
        df = rows - parameters + 1
        t = np.sqrt(df * np.expm1(np.minimum(root * root / rows, 600.0)))
        return Tails.from_student(np.copysign(t, root), df).score
