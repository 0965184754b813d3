"""An approximation. It needs only what every model has."""

from typing import ClassVar

import attrs

from eqkit.interfaces import Model, Parameter, Reduction, require
from eqkit.numerics import Array, Tails


@attrs.frozen(eq=False)
class LinkedPivot:
    parameter: Parameter
    centre: Array
    error: Array

    def tails(self, value: Array) -> Tails:
        return Tails.from_score((self.centre - self.parameter.link(value)) / self.error)


@attrs.frozen
class LinkedWald:
    """The Wald statistic on the log scale for a positive parameter, or the logit scale for a bounded one."""

    name: ClassVar[str] = "linked-wald"

    def refusal(self, model: Model) -> str | None:
        return "a distance is not close to normal on any scale" if model.parameter.kind == "distance" else None

    def pivot(self, model: Model, data: Reduction) -> LinkedPivot:
        require(data.standard_error > 0, "The estimate is at the end of its range, where it has no standard error.")
        parameter = model.parameter
        error = data.standard_error * parameter.link_slope(data.estimate)
        return LinkedPivot(parameter, parameter.link(data.estimate), error)
