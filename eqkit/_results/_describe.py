"""A result in words."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import attrs
import numpy as np

from eqkit._errors import ConvergenceError, label_text, printable
from eqkit._results._fitted import covariate_rows, estimate_rows
from eqkit._results._origin import Origin
from eqkit._results._own_tables import appendices
from eqkit._results._page import picture
from eqkit._results._record import WAIVED, Record
from eqkit._results._report import Report, figure, interval_digits, percent, pvalue_text
from eqkit.interfaces import Interval, Model

T = TypeVar("T")

# Cautions need an interval for every data set, which is too slow for merely printing a large batch.
_MOST_CAUTIONED = 1000


def report(result: Record) -> Report:
    return attrs.evolve(_figures(result), appendices=tuple(appendices(result._batch, result._origin)))


def for_page(answer: Any, printed: Report, tests: Mapping[str, Record], rule: str = "") -> Report:
    """With what a reviewer needs beyond the `printed` report. A lone test has the name ""."""
    named = [(printable(f"{name}: ") if name else "", test) for name, test in tests.items()]
    questions = [f"{name}Do the data show that {test._outcome.claim()}?" for name, test in named]
    return attrs.evolve(
        printed,
        question="\n".join(filter(None, [*questions, rule])),
        rows=[row for row in printed.rows if not row[0].endswith("assumed")],
        notes=[note for note in printed.notes if WAIVED not in note],
        assumed=[name + test.assumed for name, test in named if test.assumed],
        waived=[name + doubt for name, test in named for doubt in test.waived],
        to_repeat=answer._provenance().in_words(),
        draw=partial(picture, answer),
    )


def _figures(result: Record) -> Report:
    using = f" ({result.approximation})" if result.approximation else ""
    title = f"{result.model}: {result.test} test{using} at alpha = {result.alpha:g}"
    rows = [("parameter", str(result.parameter))]
    rows += [("compared", text)] if (text := compared(result)) else []
    rows += covariate_rows(result._batch)
    hidden = {*result._outcome.reported, *unprinted_options(result._outcome.problem.model)}
    if options := {name: value for name, value in result.options.items() if name not in hidden}:
        rows.append(("options", ", ".join(f"{name} = {figure(value)}" for name, value in options.items())))
    if result.assumed:
        rows.append(("assumed", result.assumed))
    if result.margin is not None:
        rows.append(("margin", f"{result.margin.low:.10g} to {result.margin.high:.10g}"))
    if result._batch.shape:
        return _batch_report(result, title, rows)
    if result.n is not None:
        rows.append(("n", figure(result.n)))
    outcome = result._outcome
    interval = None if result.confidence_level is None else _attempt(result.confidence_interval)
    rows.append(("estimate", f"{result.estimate:.{interval_digits(*interval) if isinstance(interval, tuple) else 6}g}"))
    if result.confidence_level is not None:
        rows.append((f"{percent(result.confidence_level)} {outcome.interval_name}", figure(interval)))
    rows.append(("statistic", figure(result.statistic)))
    printed = {name: label for name, label in result._reported.items() if name not in outcome.unprinted}
    extras = ((label, _attempt(partial(getattr, result, name))) for name, label in printed.items())
    rows += [(label, figure(value)) for label, value in extras if value is not None]
    rows += estimate_rows(result._batch)
    return Report(title, _verdict(result), tuple(rows), result.notes, footer=tuple(_sources(result._origin)))


def compared(result: Record) -> str | None:
    # Where samples have several columns, the parameter may compare the columns and not the samples.
    is_direct = result.parameter.kind == "distance" or not result._outcome.problem.model.layout.tables
    if not (result.groups and len(result.groups) == 2 and is_direct):
        return None
    sign = {"ratio": " / ", "difference": " - "}.get(result.parameter.kind, " with ")
    return printable(sign.join(map(label_text, result.groups)))


def unprinted_options(model: Model) -> set[str]:
    """Options whose attrs field has ``metadata={"printed": False}``, since the parameter's name says the same."""
    kind: Any = type(model)
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    return {field.alias for field in fields if not field.metadata.get("printed", True)}


def _sources(origin: Origin) -> Iterator[str]:
    for place, sample in enumerate(origin.samples, 1):
        yield f"Sample{f' {place}' if len(origin.samples) > 1 else ''}: {sample.description}"
    yield from (*origin.unused_in_words(), *origin.unused_columns_in_words())


def _attempt(compute: Callable[[], T]) -> T | str:
    """A figure that cannot be computed should not hide the decision, which was."""
    try:
        return compute()
    except ConvergenceError as error:
        return f"not available. {error}"


def _verdict(result: Record) -> str:
    return f"Conclusion: {headline(result)}. {_finding(result)}"


def headline(result: Record) -> str:
    """The conclusion with its p-value."""
    words = str(result.conclusion)
    if result.pvalue is None or result.conclusion == "not tested":
        return words
    return f"{words} ({pvalue_text(result.pvalue, result.alpha)})"


def _finding(result: Record) -> str:
    claim = result._outcome.claim()
    if result.conclusion == "not tested":
        return f"The strategy stopped before it could ask whether {claim}."
    if not result._remarks and (finding := result._outcome.finding()):
        return finding
    if result.reject:
        return f"The data show that {claim}."
    if result.conclusion == "inconclusive":
        return f"The data do not show that {claim}."
    return f"The data speak against the claim that {claim}."


def _batch_report(result: Record, title: str, rows: list[tuple[str, str]]) -> Report:
    size = result._batch.size
    names, counts = np.unique(result.conclusion.astype(str), return_counts=True)
    rows += [(str(name), f"{count} ({count / size:.1%})") for name, count in zip(names, counts, strict=True)]
    verdict = f"{size} data set{'s' * (size != 1)}, tested for whether {result._outcome.claim()}."
    origin, footer = result._origin, tuple(_sources(result._origin))
    if origin.labels is None:
        notes = result.notes if size <= _MOST_CAUTIONED else ("Read `.notes` for the cautions on this batch.",)
        return Report(title, verdict, tuple(rows), notes, footer=footer)
    sizes = [np.broadcast_to(each, size).tolist() for each in result._sample_sizes]
    table = [["n", *map(figure, zip(*sizes, strict=True))]] if sizes else []
    table.append(["estimate", *map(figure, result.estimate.tolist())])
    if result.confidence_level and isinstance(interval := _attempt(result.confidence_interval), tuple):
        heading = f"{percent(result.confidence_level)} {result._outcome.interval_name}"
        table.append([heading, *(figure(Interval(*ends)) for ends in np.transpose(interval).tolist())])
    table = [*label_columns(origin), *table, *decision_columns(result.pvalue, result.conclusion, result.alpha)]
    return Report(title, verdict, tuple(rows), result.notes, table=table, footer=footer)


def label_columns(origin: Origin) -> list[list[str]]:
    return [
        [printable(heading), *(printable(label_text(label)) for label in labels)]
        for heading, labels in origin.by_heading().items()
    ]


def decision_columns(pvalues: Any, conclusions: Any, alpha: float) -> list[list[str]]:
    texts = (
        [] if pvalues is None else [pvalue_text(pvalue, alpha)[2:].removeprefix("= ") for pvalue in pvalues.tolist()]
    )
    return [*([["p-value", *texts]] if texts else []), ["conclusion", *map(str, conclusions)]]
