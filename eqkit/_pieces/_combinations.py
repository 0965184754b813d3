"""Which tests and approximations work with a model."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from eqkit._pieces._defaults import refusal, serving
from eqkit._pieces._entry import Entry
from eqkit._pieces._registry import Registry
from eqkit.interfaces import Approximation, HasVariants, Model, Test, offers, optional


def working_combinations(registry: Registry, model: Model) -> dict[str, list[str]]:
    """Each test that works on a model, with its approximations: none for a test that uses none."""
    counts = model.layout.samples if offers(model, HasVariants, "for_samples") else (0,)
    variants = [_working_with(registry, optional(model, HasVariants).for_samples(count)) for count in counts]
    return dict(sorted((name, working) for variant in variants for name, working in variant.items()))


def _working_with(registry: Registry, model: Model) -> dict[str, list[str]]:
    approximations = list(_with_defaults(registry.entries("approximation")))
    combinations: dict[str, list[str]] = {}
    for name, test in _with_defaults(registry.entries("test")):
        if test.uses_approximation:
            if working := [key for key, piece in approximations if _works(model, test, piece)]:
                combinations[name] = working
        elif _works(model, test, None):
            combinations[name] = []
    return combinations


def _works(model: Model, test: Test, approximation: Approximation | None) -> bool:
    """A faulty piece shows its error to whoever names it, and is merely left out of other pieces' lists."""
    with suppress(Exception, SystemExit):
        return not refusal(model, test, approximation)
    return False


def _with_defaults(entries: list[Entry]) -> Iterator[tuple[str, Any]]:
    for entry in entries:
        with suppress(Exception):
            yield entry.name, entry.specimen


def alternatives(registry: Registry, model: Model) -> str:
    """A sentence for a refusal, which lists what would work."""
    working = _working_with(registry, model)
    combinations = [f"{test} ({', '.join(names)})" if names else test for test, names in working.items()]
    if not combinations:
        return f"No registered test works with model {model.name!r}."
    listed = f"These tests (and approximations) work with model {model.name!r}: {'; '.join(combinations)}."
    for_censored = {name for name, _ in serving(registry, model, censored=True)} if model.layout.censoring else set()
    if for_censored and (
        barred := [test for test, names in working.items() if names and for_censored.isdisjoint(names)]
    ):
        return f"{listed} Where a value is censored, {' and '.join(barred)} cannot run."
    return listed
