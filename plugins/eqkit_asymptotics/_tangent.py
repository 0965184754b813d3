"""r* from a full likelihood, with the true natural parameters or a stand-in for them."""

from typing import Any, Protocol, Self

import attrs
import numpy as np

from eqkit.interfaces import CanonicalLikelihood, Point
from eqkit.modelling import Fit, log_tangent_ratio
from eqkit.numerics import Array, TailForm, Tails


class _Natural(Protocol):
    def natural(self, theta: Array, /) -> tuple[Array, Array]: ...


@attrs.frozen(eq=False)
class TangentPivot:
    fit: Fit[Any]
    source: _Natural
    peak_natural: tuple[Array, Array]
    form: TailForm

    @classmethod
    def canonical(cls, fit: Fit[CanonicalLikelihood], form: TailForm) -> Self:
        fit.uncensored("The theory of exponential families")
        return cls(fit, fit.likelihood, fit.likelihood.natural(fit.peak.theta), form)

    def tails(self, value: Array) -> Tails:
        return self.fit.tails(TangentPivot._roots, self, value, self.form)

    def log_u(self, null: Point, natural: tuple[Array, Array]) -> Array:
        """log |u| at a constrained maximum, which has these natural parameters."""
        return log_tangent_ratio(self.peak_natural, self.fit.peak.information, natural, null.information)

    def sign_of_u(self, natural: tuple[Array, Array]) -> Array:
        """That of the root, so long as the natural parameters do not fold back on themselves."""
        (phi, jacobian), (null_phi, null_jacobian) = self.peak_natural, natural
        columns = np.concatenate([(phi - null_phi)[:, :, None], null_jacobian[:, :, 1:]], axis=2)
        return np.asarray(np.linalg.slogdet(columns)[0] * np.linalg.slogdet(jacobian)[0])

    def _roots(self, linked: Array) -> tuple[Array, Array]:
        null = self.fit.toward(linked)
        w = self.fit.root(null)
        return w, self.log_u(null, self.source.natural(null.theta)) - np.log(np.abs(w))
