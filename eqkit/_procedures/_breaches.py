"""Says how to mend a plugin's piece that breaks its protocol. It is asked only once a call has failed."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from eqkit._data._prepared import Part
from eqkit.interfaces import Outcome, Problem, Reduction, Test
from eqkit.numerics import Tails


def breach(test: Test, problem: Problem, part: Part) -> str | None:
    """The first breach that running the pieces again shows, if any."""
    with suppress(Exception):
        return next(_breaches(test, problem, part), None)
    return None


def _breaches(test: Test, problem: Problem, part: Part) -> Iterator[str]:
    data = part.reduced(problem.model)
    yield from _of_reduction(data, f"What `reduce` of model {problem.model.name!r} returns")
    if test.uses_approximation:
        pivot = problem.pivot(data)
        owner = f"The pivot of model {problem.model.name!r} with approximation {problem.approximation.name!r}"
        if not hasattr(pivot, "tails"):
            yield f"{owner} must have a method tails(value), and a {type(pivot).__name__} has none."
        elif not isinstance(tails := pivot.tails(data.estimate), Tails):
            yield (
                f"{owner} must return eqkit.numerics.Tails from tails(value), not a {type(tails).__name__}. "
                "Use Tails.from_probabilities(lower, upper) or Tails.from_score(z)."
            )
    outcome = test.evaluate(problem, data)
    if not isinstance(outcome, Outcome):
        yield f"`evaluate` of test {test.name!r} must return an Outcome(problem, data), not a {type(outcome).__name__}."
    elif outcome.pvalue is not None and not np.ndim(outcome.pvalue):
        yield f"The pvalue of test {test.name!r} must be an array with an entry for each data set."


def _of_reduction(data: Reduction, owner: str) -> Iterator[str]:
    figures = ("estimate", "statistic", "standard_error")
    if missing := [name for name in ("n", *figures) if name not in dir(data)]:
        yield f"{owner} must have n, {', '.join(figures)}, but this {type(data).__name__} lacks {', '.join(missing)}."
    for name in figures:
        if not (isinstance(value := getattr(data, name), np.ndarray) and value.ndim == 1):
            yield (
                f"{owner} must hold its {name} as an array with an entry for each data set. Samples arrive with the "
                "shape (data sets, observations), so reduce them with axis=1."
            )
