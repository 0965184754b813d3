"""The model's own exact distribution."""

from typing import ClassVar, cast

import attrs

from eqkit.interfaces import (
    Family,
    FamilyPivot,
    HasExactFamily,
    HasExactPivot,
    Model,
    Pivot,
    Reduction,
    lacks,
)


@attrs.frozen
class Exact:
    """No approximation beyond numerical integration."""

    name: ClassVar[str] = "exact"

    def refusal(self, model: Model) -> str | None:
        return lacks(model, HasExactFamily) and lacks(model, HasExactPivot)

    def family_refusal(self, model: Model) -> str | None:
        return lacks(model, HasExactFamily)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        if lacks(model, HasExactPivot):
            return FamilyPivot(self.family(model, data))
        return cast(HasExactPivot, model).exact_pivot(data)

    def family(self, model: Model, data: Reduction) -> Family:
        return cast(HasExactFamily, model).exact_family(data)
