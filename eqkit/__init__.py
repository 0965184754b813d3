"""Equivalence tests and other hypothesis tests that stay right in small samples."""

import typing as _typing

from eqkit import datasets, plots
from eqkit._data._censored import Censored
from eqkit._derive import derive_distribution, derive_model, exponential_family
from eqkit._errors import ConvergenceError, EqkitError, InputError, InputWarning, PluginWarning
from eqkit._pieces._registry import Registry, approximation, model, register, test
from eqkit._planning._simulate import simulate
from eqkit._planning._uncertain import Pilot
from eqkit._procedures._composition import Composite
from eqkit._procedures._functions import reduce, run
from eqkit._procedures._procedure import Procedure
from eqkit._procedures._strategies import all_of, any_of, graph, in_sequence
from eqkit._procedures.stages._study import in_stages
from eqkit._results import BatchResult, Conclusion, Result
from eqkit.hookspecs import hookimpl
from eqkit.interfaces import Approximation, Model, Test
from eqkit.interfaces._summaries import Counts, Summary
from eqkit.modelling._estimate import Estimate

__all__ = [
    "Approximation",
    "BatchResult",
    "Censored",
    "Composite",
    "Conclusion",
    "ConvergenceError",
    "Counts",
    "EqkitError",
    "Estimate",
    "InputError",
    "InputWarning",
    "Model",
    "Pilot",
    "PluginWarning",
    "Procedure",
    "Registry",
    "Result",
    "Summary",
    "Test",
    "all_of",
    "any_of",
    "approximation",
    "datasets",
    "derive_distribution",
    "derive_model",
    "exponential_family",
    "graph",
    "hookimpl",
    "in_sequence",
    "in_stages",
    "model",
    "plots",
    "read_table",
    "reduce",
    "register",
    "run",
    "simulate",
    "test",
]

if _typing.TYPE_CHECKING:
    from eqkit._data.files import read_table
else:
    # The reader is loaded on first use, so that `import eqkit` does not pay for it.

    def __getattr__(name: str) -> object:
        if name != "read_table":
            raise AttributeError(f"module 'eqkit' has no attribute {name!r}", name=name)
        from eqkit._data.files import read_table

        return read_table

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
