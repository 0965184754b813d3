"""A study in stages, in words."""

from typing import Any

import numpy as np

from eqkit._errors import printable
from eqkit._procedures.stages._boundary import Boundary
from eqkit._results._describe import compared
from eqkit._results._report import Report, figure, percent, pvalue_text
from eqkit.interfaces import Interval

_HEADINGS = ("part", "look", "new n", "estimate", "repeated interval", "score", "needs", "repeated p")


def design_in_words(boundary: Boundary) -> str:
    name = {"pocock": "Pocock's", "obrien-fleming": "O'Brien and Fleming's"}[boundary.kind]
    return f"{name} boundary, with looks at {' or '.join(f'({figure(each)})' for each in boundary.schedules)}"


def report(result: Any) -> Report:
    """That of a `StagedResult` or a `StagedCompositeResult`."""
    title = f"A study in stages, by {design_in_words(result._boundary)}"
    notes = tuple(map(printable, result.notes))
    rows = tuple(row for name, test in result._tests.items() for row in _question(name, test))
    if np.ndim(result.reject):
        verdict = f"Of {result.reject.size} data sets, {result.reject.sum()} claim and {np.sum(~result.stop)} go on."
        return Report(title, verdict, rows, notes)
    advice = "Stop the study" if result.stop else "Go on to the next stage"
    verdict = f"Conclusion at look {result.look} of {result._boundary.looks}: {result.conclusion}. {advice}."
    lines = [_line(name, row, test) for name, test in result._tests.items() for row in test._history]
    table = [list(column) for column in zip(_HEADINGS, *lines, strict=True) if any(column[1:])]
    return Report(title, verdict, rows, notes, table)


def _question(name: str, test: Any) -> list[tuple[str, str]]:
    first = test.stages[0]
    rows = {
        "test": f"{first.model} at alpha = {first.alpha:g}, with {percent(1 - 2 * first.alpha)} intervals",
        "parameter": str(first.parameter),
        "compared": compared(first),
        "assumed": first.assumed,
        "margin": f"{first.margin.low:.10g} to {first.margin.high:.10g}",
    }
    if not np.ndim(test.reject) and not test.stop and test.conditional_errors:
        rows["levels for the last stage"] = ", ".join(f"{each:.4g}" for each in test.conditional_errors)
    return [(printable(f"{name} {label}".strip()), text) for label, text in rows.items() if text]


def _line(name: str, row: dict[str, Any], test: Any) -> tuple[str, ...]:
    return (
        printable(name),
        str(row["look"]),
        "" if row["n"] is None else figure(row["n"]),
        figure(row["estimate"]),
        figure(Interval(row["low"], row["high"])),
        f"{row['score']:.3f}",
        f"{row['critical_value']:.3f}",
        pvalue_text(row["pvalue"], test.stages[0].alpha).removeprefix("p = "),
    )
