"""Chooses the default pieces, hands each option to its piece, and refuses what cannot work."""

from collections.abc import Iterator, Mapping
from typing import Any

from eqkit._errors import InputError, unknown
from eqkit._pieces import Entry, Kind, check_piece
from eqkit._registry import Registry
from eqkit.interfaces import Approximation, Model, Test

_DEFAULT_TESTS = ("umpu", "tost")
_DEFAULT_APPROXIMATIONS = ("exact", "saddlepoint", "r-star", "severini")


def assemble(
    registry: Registry,
    model: Model | str,
    test: Test | str | None,
    approximation: Approximation | str | None,
    options: Mapping[str, Any],
) -> tuple[Model, Test, Approximation | None]:
    """Build the three pieces. An option goes to the first of them, given by name, that takes it."""
    unused = dict(options)
    accepted = ["alpha", "approximation", "margin", "test"]

    def build(kind: Kind, given: object) -> Any:
        if not isinstance(given, str):
            check_piece(kind, given)
            return given
        entry = registry.entry(kind, given)
        accepted.extend(entry.options)
        return entry.build({name: unused.pop(name) for name in entry.options if name in unused})

    built_model: Model = build("model", model)
    built_test: Test = build("test", _default_test(registry, built_model) if test is None else test)
    built_approximation = None
    if built_test.uses_approximation:
        if approximation is None:
            approximation = _default_approximation(registry, built_model, built_test)
        if approximation is not None:
            built_approximation = build("approximation", approximation)
    elif approximation is not None:
        raise InputError(f"Test {built_test.name!r} uses no approximation, so leave that argument out.")
    for option in unused:
        raise InputError(_misplaced_option(registry, option, accepted))
    if reason := _refusal(registry, built_model, built_test, built_approximation):
        using = f" with approximation {built_approximation.name!r}" if built_approximation else ""
        raise InputError(
            f"Test {built_test.name!r}{using} cannot run: {reason.rstrip('.')}. {_alternatives(registry, built_model)}"
        )
    return built_model, built_test, built_approximation


def working_combinations(registry: Registry, model: Model) -> dict[str, list[str]]:
    """Each test that works on a model, with its approximations: none for a test that uses none."""
    approximations = list(_with_defaults(registry.entries("approximation")))
    combinations: dict[str, list[str]] = {}
    for name, test in _with_defaults(registry.entries("test")):
        if test.uses_approximation:
            if working := [key for key, piece in approximations if not _refusal(registry, model, test, piece)]:
                combinations[name] = working
        elif not test.refusal(model, None):
            combinations[name] = []
    return combinations


def _with_defaults(entries: list[Entry]) -> Iterator[tuple[str, Any]]:
    for entry in entries:
        try:
            yield entry.name, entry.build({})
        except InputError:
            continue


def _preferred(registry: Registry, kind: Kind, names: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    known = {entry.name for entry in registry.entries(kind)}
    return ((name, registry.entry(kind, name).build({})) for name in names if name in known)


def _refusal(registry: Registry, model: Model, test: Test, approximation: Approximation | None) -> str | None:
    if approximation is not None:
        return approximation.refusal(model) or test.refusal(model, approximation)
    if not test.uses_approximation:
        return test.refusal(model, None)
    # No default approximation fits. The first one that serves the model draws the most telling reason.
    for _, candidate in _preferred(registry, "approximation", _DEFAULT_APPROXIMATIONS):
        if not candidate.refusal(model):
            return test.refusal(model, candidate)
    return f"no default approximation serves model {model.name!r}"


def _default_approximation(registry: Registry, model: Model, test: Test) -> str | None:
    candidates = _preferred(registry, "approximation", _DEFAULT_APPROXIMATIONS)
    return next((name for name, piece in candidates if not _refusal(registry, model, test, piece)), None)


def _default_test(registry: Registry, model: Model) -> str:
    if name := getattr(model, "default_test", None):
        return str(name)
    candidates = _preferred(registry, "test", _DEFAULT_TESTS)
    return next(
        (name for name, test in candidates if _default_approximation(registry, model, test)),
        _DEFAULT_TESTS[-1],
    )


def _alternatives(registry: Registry, model: Model) -> str:
    combinations = [
        f"{test} ({', '.join(approximations)})" if approximations else test
        for test, approximations in working_combinations(registry, model).items()
    ]
    if not combinations:
        return f"No registered test works with model {model.name!r}."
    return f"These tests (and approximations) work with model {model.name!r}: {'; '.join(combinations)}."


def _misplaced_option(registry: Registry, option: str, accepted: list[str]) -> str:
    kinds: tuple[Kind, ...] = ("test", "model", "approximation")
    entries = [entry for kind in kinds for entry in registry.entries(kind) if option in entry.options]
    owners = ", ".join(f"{entry.kind} {entry.name!r}" for entry in entries)
    hint = f" It is an option of {owners}, when that is given by name." if owners else ""
    return unknown("option", option, set(accepted)) + hint
