"""Higher-order tails in exponential families: Lugannani and Rice (1980), Skovgaard (1987), and r*."""

from typing import ClassVar, cast

import attrs

from eqkit.interfaces import (
    ExponentialFamily,
    Family,
    FamilyPivot,
    HasCanonicalLikelihood,
    HasCells,
    HasExponentialFamily,
    Interval,
    Model,
    Pivot,
    Reduction,
    Tilted,
    lacks,
    offers,
)
from eqkit.numerics import Array, TailForm, Tails, adjusted_root, higher_order_tails
from eqkit_asymptotics._shared import WithForm, having
from eqkit_asymptotics._tangent import TangentPivot

# Nearer to the centre than a root of this size, rounding spoils the formula and a series takes over.
_SERIES_STEP = 0.02


@attrs.frozen
class _Canonical(WithForm):
    """The saddlepoint and r* are the same pair of statistics wherever both apply."""

    def family_refusal(self, model: Model) -> str | None:
        return lacks(model, HasExponentialFamily)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        if offers(model, HasCanonicalLikelihood):
            return TangentPivot.canonical(model.fit(data), self.form)
        return FamilyPivot(self.family(model, data))

    def family(self, model: Model, data: Reduction) -> Family:
        family = having(model, HasExponentialFamily).exponential_family(data)
        return (_DiscreteSaddlepointFamily if offers(family, HasCells) else _SaddlepointFamily)(family, self.form)


@attrs.frozen
class Saddlepoint(_Canonical):
    """A saddlepoint formula for an exponential family's natural parameter."""

    name: ClassVar[str] = "saddlepoint"

    form: TailForm = attrs.field(default="lugannani-rice", kw_only=True)

    def refusal(self, model: Model) -> str | None:
        return lacks(model, HasExponentialFamily)


@attrs.frozen
class RStar(_Canonical):
    """The modified likelihood root r*, for a full exponential family. It serves any parameter of such a family
    (Barndorff-Nielsen 1986).
    """

    name: ClassVar[str] = "r-star"

    def refusal(self, model: Model) -> str | None:
        return lacks(model, HasExponentialFamily) and lacks(model, HasCanonicalLikelihood)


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
class _DiscreteSaddlepointFamily(_SaddlepointFamily):
    def cell(self, position: Array) -> Interval[Array]:
        return cast(HasCells, self.family).cell(position)


@attrs.frozen(eq=False)
class _SaddlepointDistribution:
    tilted: Tilted
    centre: Array
    spread: Array
    form: TailForm

    def tails(self, position: Array) -> Tails:
        roots = type(self.tilted).roots
        step = getattr(self.tilted, "series_step", _SERIES_STEP) * self.spread
        w, adjustment = adjusted_root(roots, self.tilted, position, self.centre, step)
        return higher_order_tails(w, adjustment, self.form)
