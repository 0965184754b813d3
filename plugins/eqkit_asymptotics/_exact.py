"""The model's own distribution, exact, approximate or robust."""

from typing import ClassVar

import attrs

from eqkit.interfaces import (
    Family,
    FamilyPivot,
    HasApproximatePivot,
    HasExactFamily,
    HasExactPivot,
    HasRobustPivot,
    Model,
    Pivot,
    Reduction,
    lacks,
    offers,
)
from eqkit_asymptotics._shared import having


@attrs.frozen
class Exact:
    """The model's exact distribution, up to numerical integration."""

    name: ClassVar[str] = "exact"

    def refusal(self, model: Model) -> str | None:
        return None if offers(model, HasExactFamily) else lacks(model, HasExactPivot)

    def family_refusal(self, model: Model) -> str | None:
        return lacks(model, HasExactFamily)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        return model.exact_pivot(data) if offers(model, HasExactPivot) else FamilyPivot(self.family(model, data))

    def family(self, model: Model, data: Reduction) -> Family:
        return having(model, HasExactFamily).exact_family(data)


@attrs.frozen
class Approximate:
    """The approximate distribution that the model itself provides."""

    name: ClassVar[str] = "approximate"

    def refusal(self, model: Model) -> str | None:
        return lacks(model, HasApproximatePivot)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        return having(model, HasApproximatePivot).approximate_pivot(data)


@attrs.frozen
class Robust:
    """The model's own test for data that depart from the textbook. It holds its level where spreads differ, tails are
    heavy or counts vary more than chance, and is the default unless you state that they do not.
    """

    name: ClassVar[str] = "robust"
    sees_only_the_statistic: ClassVar[bool] = False

    def refusal(self, model: Model) -> str | None:
        return lacks(model, HasRobustPivot)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        return having(model, HasRobustPivot).robust_pivot(data)
