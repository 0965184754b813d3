"""The pieces that a procedure uses where the user names none."""

from collections.abc import Iterator

from eqkit._pieces._plugins import is_built_in
from eqkit._pieces._registry import Registry, entry_if_any
from eqkit.interfaces import Approximation, ApproximationTraits, Model, ModelTraits, Test


def approximations_in_order(registry: Registry, model: Model, *, censored: bool = False) -> Iterator[str]:
    """The first that can serve the model and the test is the default."""
    if censored:
        # The others rest on an exponential family or on continuous observations, and censoring spoils both.
        yield from _defaults_for(registry, "censored")
    else:
        if own := ModelTraits.of(model).default_approximation:
            yield own
        yield from ("exact", "saddlepoint", "r-star")
        if ModelTraits.of(model).is_discrete:
            yield from _defaults_for(registry, "discrete")
    yield from _defaults_for(registry, "likelihood")
    if not censored:
        yield "approximate"


def default_test(
    registry: Registry, model: Model, approximation: Approximation | str | None = None, *, censored: bool = False
) -> str:
    """The model's own choice, else "umpu" if it works with the approximation that will be used, else "tost"."""
    own = ModelTraits.of(model).default_test
    umpu = entry_if_any(registry, "test", "umpu")
    if own not in (None, "umpu"):
        return own
    if umpu is None or censored:
        return own or "tost"
    if approximation is None:
        # The first default may be one that needs fewer assumptions than "umpu" does.
        preferred = ModelTraits.of(model).default_approximation
        usable = default_approximation(registry, model, umpu.specimen)
        return "umpu" if own or (usable and preferred in (None, usable)) else "tost"
    if isinstance(approximation, str):
        entry = registry.entry("approximation", approximation)
        if entry.required:
            return "tost"
        approximation = entry.specimen
    return "tost" if refusal(model, umpu.specimen, approximation) else "umpu"


def default_approximation(registry: Registry, model: Model, test: Test, *, censored: bool = False) -> str | None:
    for name, piece in serving(registry, model, censored=censored):
        if not test.refusal(model, piece):
            return name
    return None


def serving(registry: Registry, model: Model, *, censored: bool = False) -> Iterator[tuple[str, Approximation]]:
    """The default approximations that can serve a model. Each is looked up once the one before is passed over."""
    for name in approximations_in_order(registry, model, censored=censored):
        if (entry := entry_if_any(registry, "approximation", name)) and not entry.specimen.refusal(model):
            yield name, entry.specimen


def refusal(model: Model, test: Test, approximation: Approximation | None) -> str | None:
    return (approximation is not None and approximation.refusal(model)) or test.refusal(model, approximation)


def _defaults_for(registry: Registry, kind_of_data: str) -> list[str]:
    """Built-in ones come first, so that installing a plugin changes no answer."""
    entries = registry.entries("approximation")
    willing = [each for each in entries if kind_of_data in ApproximationTraits.of(each.source).default_for]
    willing.sort(key=lambda each: not is_built_in(each.plugin))
    return [each.name for each in willing]
