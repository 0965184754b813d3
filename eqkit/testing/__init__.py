"""Conformance checks for models, approximations and tests.

``check_model(...)`` runs them all and raises a ConformanceError that names each failure. Under pytest,
``@parametrize(model_checks(...))`` makes a test of each. Every check is also a plain function of a `Case`.
"""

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
from eqkit.testing._suites import (
    CHECKS,
    Check,
    approximation_checks,
    check_approximation,
    check_model,
    check_test,
    model_checks,
    parametrize,
    test_checks,
)

__all__ = [
    "CHECKS",
    "Case",
    "Check",
    "ConformanceError",
    "NotApplicable",
    "approximation_checks",
    "check_approximation",
    "check_bad_input",
    "check_batch",
    "check_derivatives",
    "check_interval",
    "check_level",
    "check_model",
    "check_monotone",
    "check_pickling",
    "check_test",
    "model_checks",
    "parametrize",
    "test_checks",
]
