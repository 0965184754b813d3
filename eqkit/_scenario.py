"""The truth that planning and simulation assume: sample sizes, the parameter and the nuisance values."""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError, unknown
from eqkit.interfaces import HasSampler, Layout, Model, as_count, lacks


@attrs.frozen(eq=False)
class Scenario:
    """`n` has an entry for each sample, or one for all if they are paired."""

    model: Model
    n: tuple[int, ...]
    at: float
    nuisance: Mapping[str, Any]

    @classmethod
    def checked(cls, model: Model, n: tuple[int, ...], at: Any, nuisance: Mapping[str, Any]) -> "Scenario":
        names = nuisance_names(model)
        for name in nuisance:
            if name not in names:
                raise InputError(unknown(f"nuisance value for model {model.name!r}:", name, names))
        if missing := [name for name, required in names.items() if required and name not in nuisance]:
            raise InputError(
                f"Model {model.name!r} needs a true value for {' and '.join(f'{name}=' for name in missing)}."
            )
        parameter = model.parameter
        # A distance of 0 is a natural truth to plan for, though it is on the boundary.
        is_zero_distance = parameter.kind == "distance" and np.ndim(at) == 0 and at == 0
        return cls(model, n, 0.0 if is_zero_distance else parameter.check("at", at), copy.deepcopy(dict(nuisance)))

    @property
    def sample_count(self) -> int:
        return sample_count(self.model, self.n)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Any, ...]:
        if reason := lacks(self.model, HasSampler):
            raise InputError(f"Nothing can be simulated: {reason}.")
        return tuple(self.model.sample(rng, self.n, size, self.at, **self.nuisance))  # type: ignore[attr-defined]


def sizes(model: Model, n: Any, layout: Layout) -> tuple[int, ...]:
    """One number is one sample if the model takes one, and otherwise the size of every sample."""
    n = getattr(n, "n", n)
    groups = (1,) if layout.paired else layout.samples
    given = tuple(n) if isinstance(n, tuple | list) or np.ndim(n) else (n,) * min(groups)
    if layout.paired and len(given) in layout.samples and len(set(given)) == 1:
        given = given[:1]
    if len(given) not in groups:
        wanted = "one number, of pairs" if layout.paired else f"{' or '.join(map(str, groups))} number(s)"
        raise InputError(f"For model {model.name!r}, n must be {wanted}, not {n!r}.")
    return tuple(as_count("n", size, minimum=layout.minimum) for size in given)


def sample_count(model: Model, n: tuple[int, ...]) -> int:
    return max(model.layout.samples) if model.layout.paired else len(n)


def nuisance_names(model: Model) -> dict[str, bool]:
    """The keyword-only arguments of the model's sampler, and whether each is required."""
    sampler = getattr(model, "sample", None) or getattr(model, "sample_reduction", None)
    if sampler is None:
        return {}
    if hasattr(sampler, "nuisance"):
        return dict.fromkeys(sampler.nuisance, True)
    options = inspect.signature(sampler).parameters.values()
    return {each.name: each.default is each.empty for each in options if each.kind is each.KEYWORD_ONLY}
