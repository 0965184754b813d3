"""r* for continuous observations, in or out of an exponential family."""

from typing import ClassVar

import attrs
import numpy as np

from eqkit.interfaces import (
    ContinuousLikelihood,
    HasContinuousLikelihood,
    HasExactFamily,
    Model,
    ModelTraits,
    Pivot,
    Reduction,
    is_lattice,
    lacks,
    offers,
    require,
)
from eqkit.numerics import Array
from eqkit_asymptotics._guard import guarded
from eqkit_asymptotics._saddlepoint import RStar
from eqkit_asymptotics._shared import WithForm, having
from eqkit_asymptotics._tangent import TangentPivot

_DISCRETE = "it needs continuous observations, and those of model {!r} are discrete"
# With this many observations for each parameter, the cost of looking for a breakdown is saved.
_AMPLE_PER_PARAMETER = 5


@attrs.frozen
class FraserReid(WithForm):
    """The third-order r* for any smooth model of continuous data. It is due to Fraser, Reid and Wu (1999)."""

    name: ClassVar[str] = "fraser-reid"

    def refusal(self, model: Model) -> str | None:
        if offers(model, HasContinuousLikelihood):
            return None
        if ModelTraits.of(model).is_discrete:
            return _DISCRETE.format(model.name)
        reason = lacks(model, HasContinuousLikelihood)
        return None if _is_known_family(model) else f"it takes no discrete or censored data, and {reason}"

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        if not offers(model, HasContinuousLikelihood) and _is_known_family(model):
            # There the local natural parameters are the true ones, so that this is the plain r*.
            family = having(model, HasExactFamily).exact_family(data)
            require(not is_lattice(family), f"Approximation 'fraser-reid' cannot run: {_DISCRETE.format(model.name)}.")
            return RStar(form=self.form).pivot(model, data)
        fit = having(model, HasContinuousLikelihood).fit(data).uncensored("Approximation 'fraser-reid'")
        with np.errstate(all="ignore"):
            directions = fit.likelihood.directions(fit.peak.theta)
        require(
            np.isfinite(directions).all(axis=(1, 2)),
            "Approximation 'fraser-reid' cannot tell how these observations move with the parameters, since one "
            'lies too far in a tail. Use approximation="severini".',
        )
        size, observed, parameters = directions.shape
        # With as many of each, a level of 5% is 9% for a Weibull shape.
        require(observed > parameters, "Approximation 'fraser-reid' needs more observations than parameters.")
        local = _LocalNatural(fit.likelihood, directions)
        pivot = TangentPivot(fit, local, local.natural(fit.peak.theta), self.form)
        return guarded(pivot, self.name, np.full(size, observed < _AMPLE_PER_PARAMETER * parameters))


@attrs.frozen(eq=False)
class _LocalNatural:
    """The log-likelihood's slope in the data, along the directions in which the parameters move them."""

    likelihood: ContinuousLikelihood
    directions: Array

    def natural(self, theta: Array) -> tuple[Array, Array]:
        slopes, mixed = self.likelihood.data_slopes(theta)
        directions = self.directions.swapaxes(1, 2)
        return (directions @ slopes[:, :, None])[:, :, 0], directions @ mixed


def _is_known_family(model: Model) -> bool:
    """An exponential family whose exact distribution can show that it is continuous."""
    return offers(model, HasExactFamily) and not RStar().refusal(model)
