"""The saddlepoint approximation of Lugannani and Rice (1980), conditional as in Skovgaard (1987)."""

from typing import ClassVar, cast, get_args

import attrs

from eqkit.interfaces import (
    ExponentialFamily,
    Family,
    FamilyPivot,
    HasExponentialFamily,
    Model,
    Pivot,
    Reduction,
    Tilted,
    check_choice,
    lacks,
)
from eqkit.numerics import Array, TailForm, Tails, adjusted_root, higher_order_tails

_SERIES_STEP = 0.02


@attrs.frozen
class Saddlepoint:
    """For a natural parameter of an exponential family."""

    name: ClassVar[str] = "saddlepoint"

    form: TailForm = attrs.field(default="lugannani-rice", kw_only=True)

    def __attrs_post_init__(self) -> None:
        check_choice("form", self.form, get_args(TailForm))

    def refusal(self, model: Model) -> str | None:
        return lacks(model, HasExponentialFamily)

    family_refusal = refusal

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        return FamilyPivot(self.family(model, data))

    def family(self, model: Model, data: Reduction) -> Family:
        return _SaddlepointFamily(cast(HasExponentialFamily, model).exponential_family(data), self.form)


@attrs.frozen(eq=False)
class _SaddlepointFamily:
    family: ExponentialFamily
    form: TailForm

    @property
    def observed(self) -> Array:
        return self.family.observed

    def statistic(self, position: Array) -> Array:
        return self.family.statistic(position)

    def distribution(self, value: Array) -> "_SaddlepointDistribution":
        tilted = self.family.tilted(value)
        return _SaddlepointDistribution(tilted, tilted.centre, tilted.spread, self.form)


@attrs.frozen(eq=False)
class _SaddlepointDistribution:
    tilted: Tilted
    centre: Array
    spread: Array
    form: TailForm

    def tails(self, position: Array) -> Tails:
        roots = type(self.tilted).roots
        w, adjustment = adjusted_root(roots, self.tilted, position, self.centre, _SERIES_STEP * self.spread)
        return higher_order_tails(w, adjustment, self.form)
