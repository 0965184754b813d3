"""A derived family as the rows of a regression, in which each observation has parameters of its own."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from eqkit._derive.algebra._derivation import SEEN, Derivation
from eqkit._derive.fitting._guard import total_as_written
from eqkit._derive.fitting._likelihood import DerivedLikelihood, Sample
from eqkit._derive.fitting._reparametrised import Reparametrised, StudyLikelihood, base_of
from eqkit._derive.integrals._expectations import possible_counts, possible_values
from eqkit._derive.integrals._integration import draw_on_design
from eqkit.interfaces import Parameter
from eqkit.numerics import Array, distinct_rows

if TYPE_CHECKING:
    from eqkit._derive._model import DerivedModel


class Family:
    """A model of one sample, whose linked interest is the predictor. All data sets share it."""

    def __init__(self, model: "DerivedModel") -> None:
        self.model = model

    @property
    def derivation(self) -> Derivation:
        return self.model.derivation

    def quantiles(self, theta: Array, uniforms: Array) -> Array:
        """Observations at these `uniforms`. The density's own linked parameters have a row for each column."""
        return draw_on_design(self.derivation, 0, theta, uniforms, discrete=self.model.is_discrete)

    def drawn(self, theta: Array, rng: np.random.Generator, size: int) -> Array:
        """By the model's own sampler, if it has one."""
        if not self.model.samplers:
            return self.quantiles(theta, rng.random((size, len(theta))))
        drawn, parameters = np.empty((size, len(theta))), self.derivation.parameters
        distinct, places = distinct_rows(theta)
        for place, row in enumerate(distinct):
            values = {
                each.name: float(each.unlink(np.array(linked))) for each, linked in zip(parameters, row, strict=True)
            }
            members = places == place
            drawn[:, members] = self.model.samplers[0](rng, (size, int(members.sum())), **values)
        return drawn


@attrs.frozen(eq=False)
class DerivedRows:
    """The `Rows` of a family. Each is handed to its likelihood as a data set of one observation.

    `anchor` is a rough value of the linked parameter whose place the interest takes.
    """

    family: Family
    response: Array
    event: Array | None
    anchor: Array

    @property
    def observation(self) -> Parameter:
        return self.family.derivation.observation

    @property
    def nuisance(self) -> tuple[Parameter, ...]:
        return self.family.derivation.parameters[1:]

    def derivatives(self, own: Sequence[Array], order: int) -> dict[tuple[int, ...], Array]:
        likelihood, theta, shape = self._singly(own)
        by_order: list[Array]
        if order == 0:
            by_order = [likelihood.log_likelihood(theta)]
        elif order == 1:
            by_order = [each[:, 0] for each in likelihood.contributions(theta)]
        else:
            point = likelihood.point(theta)
            by_order = [point.value, point.score, -point.information]
        if order == 3:
            by_order.append(-likelihood.information_gradient(theta))
        keys = (key for size in range(order + 1) for key in combinations_with_replacement(range(len(own)), size))
        return {key: by_order[len(key)].T[key].reshape(shape) for key in keys}

    def left_out(self, own: Sequence[Array]) -> Array:
        likelihood, theta, shape = self._singly(own)
        base = base_of(likelihood)
        whole = total_as_written(base, base.values(likelihood.own(theta)))
        return np.asarray((whole - likelihood.log_likelihood(theta)).reshape(shape).sum(axis=1))

    def drawn(self, own: Sequence[Array], rng: np.random.Generator, size: int) -> Array:
        return self.family.drawn(self.density_parameters(own), rng, size)

    def directions(self, own: Sequence[Array]) -> list[Array]:
        likelihood, theta, shape = self._singly(own)
        return [each.reshape(shape) for each in likelihood.directions(theta)[:, 0].T]

    def data_slopes(self, own: Sequence[Array]) -> list[Array]:
        likelihood, theta, shape = self._singly(own)
        slope, mixed = likelihood.data_slopes(theta)
        return [each.reshape(shape) for each in (slope, *mixed[:, 0].T)]

    def possible(self, own: Sequence[Array], limits: Array) -> tuple[Array, Array, Array]:
        derivation, theta = self.family.derivation, self.density_parameters(own)
        if self.family.model.is_discrete:
            values, chances = possible_counts(derivation, 0, theta)
            found = values, np.full_like(values, SEEN), chances
        else:
            found = possible_values(derivation, 0, theta, None if self.event is None else limits.reshape(2, -1))
        values, events, chances = (each.reshape(*limits.shape[1:], -1) for each in found)
        return values, events, chances

    def density_parameters(self, own: Sequence[Array]) -> Array:
        """The density's own linked parameters, in a row for each observation."""
        likelihood, theta, _ = self._singly(own)
        return likelihood.own(theta)

    def _singly(self, own: Sequence[Array]) -> tuple[StudyLikelihood, Array, tuple[int, ...]]:
        """The likelihood of each observation alone, its theta, and the shape of the data."""
        shape = np.broadcast_shapes(self.response.shape, own[0].shape)

        def flat(values: Any) -> Array:
            return np.broadcast_to(values, shape).reshape(-1, 1)

        derivation = self.family.derivation
        sample = Sample((flat(self.response),), None if self.event is None else flat(self.event))
        likelihood: StudyLikelihood = DerivedLikelihood(derivation, (sample,))
        if derivation.substitution is not None:
            likelihood = Reparametrised(base_of(likelihood), flat(self.anchor[:, None])[:, 0])
        return likelihood, np.hstack([flat(values) for values in own]), shape
