"""What a regression tells its result beside the test: the fitted parameters, and its doubts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from eqkit.interfaces import Fitted, Note
from eqkit.modelling._clusters import Clusters
from eqkit.modelling.regression._doubts import codes_off_their_line
from eqkit.modelling.regression._likelihood import RowLikelihood
from eqkit.modelling.regression._terms import Terms
from eqkit.numerics import Array


class Account:
    """What was fitted. It is no attrs class, so that picking data sets from a fit does not copy it.

    Parameters
    ----------
    terms, likelihood, theta
        The columns, their likelihood and its maximum.
    *doubts
        Functions that give the model's own doubts.
    nuisance
        The nuisance estimates by name, where they are not to be shown as the likelihood has them.
    jacobian
        Is added to the log-likelihood, where the response was transformed.
    """

    def __init__(
        self,
        terms: Terms,
        likelihood: RowLikelihood[Any],
        theta: Array,
        *doubts: Callable[[], Iterable[Note]],
        nuisance: Mapping[str, Array] | None = None,
        jacobian: Array | float = 0.0,
    ) -> None:
        self.terms, self._likelihood, self._theta = terms, likelihood, theta
        self._doubts, self._nuisance, self._jacobian = doubts, nuisance, jacobian

    def doubts(self, clusters: Sequence[Clusters] | None = None) -> Iterator[Note]:
        """The model's own, and those about codes that were fitted as a line, given each data set's `clusters`."""
        yield from codes_off_their_line(self.terms, self._likelihood, self._theta, clusters)
        for find in self._doubts:
            yield from find()

    def fitted(self) -> Fitted:
        """The coefficients are on the scale of the predictor, also where the test is about a ratio."""
        likelihood, theta = self._likelihood, self._theta
        names = [parameter.name for parameter in likelihood.parameters]
        named = list(zip(names, [theta[:, 0], *likelihood.values(theta).T[1:]], strict=True))
        if self._nuisance is not None:
            named[len(likelihood.design.parameters) :] = self._nuisance.items()
        estimates: dict[str, Array] = {}
        for name, value in named:
            while name in estimates:
                name += "_"
            estimates[name] = np.array(value)
        return Fitted(estimates, likelihood.whole_log_likelihood(theta) + self._jacobian, self.terms.entered)
