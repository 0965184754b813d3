"""The list of checks, applied to a model, an approximation or a test."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, cast

import attrs

from eqkit._errors import InputError, InputWarning, fault
from eqkit._pieces._entry import options_of_comparison
from eqkit._pieces._registry import default_registry
from eqkit._planning._scenario import Sizes
from eqkit._procedures._procedure import Procedure
from eqkit.interfaces import Approximation, HasComparison, Model, Test, nuisance_names
from eqkit.testing._case import Case, ConformanceError, NotApplicable
from eqkit.testing._checks import (
    check_bad_input,
    check_batch,
    check_interval,
    check_level,
    check_monotone,
    check_pickling,
)
from eqkit.testing._derivatives import check_derivatives

CHECKS: Mapping[str, Callable[[Case], None]] = MappingProxyType(
    {
        "derivatives": check_derivatives,
        "monotone": check_monotone,
        "batch": check_batch,
        "pickling": check_pickling,
        "level": check_level,
        "interval": check_interval,
        "bad_input": check_bad_input,
    }
)
"""The checks by name. Each is a function of a `Case`."""

# Where an approximation or a test is tried unless a model is given. The samples are large enough for
# first-order methods to hold their level.
_STOCK: tuple[dict[str, Any], ...] = (
    {"model": "gamma-shape", "margin": (0.7, 1.5), "n": 150, "at": 1.1},
    {"model": "exponential-ratio", "margin": (0.6, 1.5), "n": (90, 120), "at": 1.1},
    {"model": "normal-difference", "margin": (-0.8, 1.0), "n": (20, 30), "at": 0.1, "sd": 1.0},
    {"model": "proportion-difference", "margin": (-0.15, 0.2), "n": (150, 120), "at": 0.02, "baseline": 0.4},
    {"model": "multivariate-normal", "margin": 1.5, "n": (20, 30), "at": 0.5, "p": 3},
    {"model": "normal-power-variance", "margin": (0.8, 1.3), "n": (20, 30), "at": 1.1, "mean": 5.0, "sd": 1.0},
)


@attrs.frozen(eq=False)
class Check:
    """One named check on one case. Calling it returns "passed", or why it was skipped, or raises.

    Attributes
    ----------
    name
        The check's key in `CHECKS`.
    case
        What it is run on.
    """

    name: str
    case: Case
    _on_skip: Callable[[str], Any] | None = None

    def __call__(self) -> str:
        """Run the check. Return "passed" or why it was skipped, or raise if it fails."""
        try:
            with warnings.catch_warnings():
                # The checks draw or spoil the data themselves, so no user has slipped.
                warnings.simplefilter("ignore", InputWarning)
                CHECKS[self.name](self.case)
        except NotApplicable as reason:
            if self._on_skip:
                self._on_skip(str(reason))
            return f"skipped: {reason}"
        return "passed"

    def __str__(self) -> str:
        procedure = self.case.procedure
        pieces = (procedure.model, procedure.test, procedure.approximation)
        return "-".join([*(piece.name for piece in pieces if piece is not None), self.name])


def model_checks(
    model: Model | str,
    *,
    margin: Any = None,
    n: Sizes | None = None,
    at: float | None = None,
    test: Test | str | None = None,
    approximation: Approximation | str | None = None,
    example: tuple[Any, ...] | None = None,
    replications: int = 4000,
    slack: float = 0.005,
    **settings: Any,
) -> list[Check]:
    """The checks of a model, as a list.

    Parameters
    ----------
    model
        A model, or the name of one.
    margin
        The margin, as for `Procedure`. The level is simulated at its ends.
    n, at
        The sample sizes and the true parameter at which data are drawn.
    test, approximation
        The pieces to check it with, if not its default ones.
    example
        The samples of one data set, in place of `n` and `at` for a model without a sampler.
    replications
        The number of data sets that each simulation draws.
    slack
        By how much the level may exceed alpha, beyond four standard errors of the simulation.
    **settings
        Nuisance values, or else options of the pieces.
    """
    if example is None and (n is None or at is None):
        raise InputError("The checks need n= and at= to draw data with, or example= with the samples of a data set.")
    if isinstance(model, str):
        entry = default_registry.entry("model", model)
        # A model's options can decide which nuisance values it has.
        built = entry.build({name: settings[name] for name in entry.options if name in settings})
    else:
        built = model
    if comparison := {name: settings[name] for name in options_of_comparison(built) if name in settings}:
        built = cast(HasComparison, built).compared(**comparison)
    named = nuisance_names(built)
    nuisance = {name: value for name, value in settings.items() if name in named}
    options = {name: value for name, value in settings.items() if name not in named}
    procedure = Procedure(model, test=test, approximation=approximation, margin=margin, **options)
    if n is not None and at is not None:
        procedure._analysis().truth(n, at, nuisance)
    case = Case(procedure, n, at, nuisance, example, replications, slack)
    return [Check(name, case) for name in CHECKS]


def approximation_checks(approximation: Approximation | str, **settings: Any) -> list[Check]:
    """The checks of an approximation under `tost`: on a built-in model, or with the `settings` of `model_checks`."""
    return _on_a_model({"test": "tost", "approximation": approximation, **settings})


def test_checks(test: Test | str, **settings: Any) -> list[Check]:
    """The checks of a test: on a built-in model, or with the settings of `model_checks`."""
    return _on_a_model({"test": test, **settings})


test_checks.__test__ = False  # type: ignore[attr-defined]


def check_model(model: Model | str, **settings: Any) -> dict[str, str]:
    """Run `model_checks` with these `settings` on the model, and return how each check ended.

    A ConformanceError names all that failed.
    """
    return _run(model_checks(model, **settings))


def check_approximation(approximation: Approximation | str, **settings: Any) -> dict[str, str]:
    """Run `approximation_checks` with these `settings` on the approximation, as `check_model` does."""
    return _run(approximation_checks(approximation, **settings))


def check_test(test: Test | str, **settings: Any) -> dict[str, str]:
    """Run `test_checks` with these `settings` on the test, as `check_model` does."""
    return _run(test_checks(test, **settings))


def parametrize(*checks: Iterable[Check]) -> Any:
    """A pytest mark that hands each of the `checks` to a test function as its argument ``check``."""
    import pytest

    return pytest.mark.parametrize(
        "check", [attrs.evolve(check, on_skip=pytest.skip) for group in checks for check in group], ids=str
    )


def _on_a_model(settings: dict[str, Any]) -> list[Check]:
    refusals = []
    for stock in [{}] if "model" in settings else _STOCK:
        for margin in ({}, {"margin": None}):
            chosen: dict[str, Any] = {**stock, **margin, **settings}
            try:
                return [check for check in model_checks(**chosen) if check.name != "derivatives"]
            except InputError as error:
                refusals.append(error)
    hint = "" if "model" in settings else " If it suits no built-in model, give model= and its settings."
    raise InputError(f"{refusals[0]}{hint}")


def _run(checks: list[Check]) -> dict[str, str]:
    endings, failures = {}, {}
    for check in checks:
        try:
            endings[check.name] = check()
        except Exception as error:
            failures[check.name] = error
    if failures:
        by_cause: dict[str, list[str]] = {}
        for name, failure in failures.items():
            by_cause.setdefault(_cause(failure), []).append(name)
        lines = (f"{', '.join(names)}: {cause}" for cause, names in by_cause.items())
        raise ConformanceError("\n".join(lines)) from next(iter(failures.values()))
    return endings


def _cause(error: BaseException) -> str:
    if not isinstance(error, ConformanceError):
        return fault(error)
    return str(error) if error.__cause__ is None else f"{error} {fault(error.__cause__)}"
