"""How a plan that is stated arm by arm reaches a model."""

import math
from collections.abc import Mapping
from typing import Any, Protocol, cast

from eqkit.interfaces._capabilities import nuisance_names
from eqkit.interfaces._model import Model
from eqkit.interfaces._offers import capability
from eqkit.interfaces._parameter import Parameter
from eqkit.interfaces._traits import ModelTraits

_MEAN = Parameter("mean or chance")
_POSITIVE = Parameter("mean, chance or rate", bounds=(0, math.inf))
_CHANCE = Parameter("chance", bounds=(0, 1))


@capability("reading of the arms of a trial", optional_members=True)
class HasArms(Protocol):
    """Lets a model say what ``arms=`` means in its plans. The defaults suit a plain difference or ratio."""

    @property
    def arm_value(self) -> Parameter | None:
        """What ``arms=`` gives for each arm, or None if nothing does.

        Two of them differ on its link scale by a parameter that is a difference, or by the log of one that is a ratio.
        The second arm's value becomes the sampler's ``baseline``, or on that scale its ``intercept``.
        """
        model = cast(Model, self)
        names = nuisance_names(model)
        if "intercept" in names and "baseline" not in names:
            # A regression, whose link is taken to be the usual one for its kind of response.
            if model.layout.binary:
                return _CHANCE
            return _POSITIVE if model.layout.takes_logs or ModelTraits.of(model).is_discrete else _MEAN
        return {"difference": _MEAN, "ratio": _POSITIVE}.get(model.parameter.kind)

    def from_arms(
        self, means: tuple[float, ...], n: tuple[int, ...], nuisance: Mapping[str, Any], /
    ) -> tuple[float, Mapping[str, Any]] | None:
        """The true parameter and all the nuisance values, where more than the arms' means decide them."""
        return None

    def group_sizes(self, data: Any, /) -> tuple[float, ...] | None:
        """The sizes of a reduction as a plan would count them, where its ``n`` only gives their total."""
        return None

    @property
    def has_parallel_arms(self) -> bool:
        """Whether each sample is an arm with subjects of its own. By default pairs and sequences are not."""
        return not cast(Model, self).layout.paired and ModelTraits.of(self).counted_as != "a sequence"
