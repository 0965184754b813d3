"""A composite's result in words, with a row for each part."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eqkit._errors import printable
from eqkit._results._describe import compared, decision_columns, label_columns
from eqkit._results._record import Record
from eqkit._results._report import Report, figure, percent, pvalue_text
from eqkit.interfaces import Interval

if TYPE_CHECKING:
    from eqkit._results._composite import CompositeResult

RULES = {
    "all_of": "every part must reject",
    "any_of": "at least one part must reject, after Holm's correction",
    "in_sequence": "the parts must reject in order",
    "graph": "each part that rejects passes its share of alpha on",
}
_HEADINGS = ("part", "n", "estimate", "interval", "margin", "p-value", "adjusted", "conclusion")


class Row(NamedTuple):
    """A part at any depth. `adjusted` is None inside a composite that stands as one test."""

    name: str
    result: Any
    adjusted: Any

    @property
    def is_test(self) -> bool:
        return isinstance(self.result, Record)


def rows_of(result: "CompositeResult", prefix: str = "", *, is_reached: bool = True) -> Iterator[Row]:
    for name, part in result.parts.items():
        row = Row(prefix + name, part, result.adjusted_pvalues[name] if is_reached else None)
        yield row
        if not row.is_test:
            is_open = result.test == "all_of" and not prefix
            yield from rows_of(part, f"{row.name}.", is_reached=is_reached and (is_open or not part._verdict.is_unit))


def report(result: "CompositeResult") -> Report:
    title, rows = f"{result.test} at alpha = {result.alpha:g}: {RULES[result.test]}", list(rows_of(result))
    tests = [row for row in rows if row.is_test]
    footer = [f"{printable(row.name)}: {_what(row.result)}" for row in tests]
    footer += _shared({row.name: row.result._origin.unused_in_words() for row in tests})
    if np.ndim(result.reject):
        verdict = f"Rejects in {np.sum(result.reject)} of {np.size(result.reject)} data sets."
        if not (labels := label_columns(result._origin)):
            counts = tuple((printable(row.name), f"rejects in {np.sum(row.result.reject)}") for row in rows)
            return Report(title, verdict, counts, (*result._remarks, "Read `.notes` for the cautions on this batch."))
        whole = zip(
            *(each[1:] for each in decision_columns(result.pvalue, result.conclusion, result.alpha)), strict=True
        )
        cells = [[("together", *[""] * (len(_HEADINGS) - 1 - len(each)), *each) for each in whole]]
        cells += [list(_cells(row)) for row in rows]
        table = [[column[0], *np.repeat(column[1:], len(cells)).tolist()] for column in labels]
    else:
        verdict, cells, table = _verdict(result, tests), [list(_cells(row)) for row in rows], []
    table += map(list, zip(_HEADINGS, *(line for lines in zip(*cells, strict=True) for line in lines), strict=True))
    notes = _shared({row.name: row.result.notes if row.is_test else row.result._remarks for row in rows})
    shown = [column for column in table if any(column[1:])]
    return Report(title, verdict, (), (*result._remarks, *notes), shown, tuple(footer))


def _verdict(result: "CompositeResult", tests: list[Row]) -> str:
    """One word stands for the whole only where the parts that reject all say the same."""
    claims: dict[str, list[str]] = {}
    for row in (row for row in tests if row.result.reject):
        claims.setdefault(row.result.conclusion, []).append(printable(row.name))
    shown = "; ".join(f"{conclusion} in {', '.join(names)}" for conclusion, names in claims.items())
    if result.reject and (len(claims) > 1 or result._graph.claims_apart):
        return f"Conclusion: {shown}. That is {sum(map(len, claims.values()))} of {len(tests)} parts."
    evidence = "" if result.pvalue is None else f" ({pvalue_text(result.pvalue, result.alpha)})"
    return f"Conclusion: {result.conclusion}{evidence}."


def _cells(row: Row) -> Iterator[tuple[str, ...]]:
    """A line for each data set."""
    result = row.result
    table = result.to_table() if row.is_test else {"conclusion": np.ravel(result.conclusion).tolist()}
    pvalues, adjusted = (
        [""] * np.size(result.reject) if each is None else decision_columns(np.ravel(each), (), result.alpha)[0][1:]
        for each in (result.pvalue if row.is_test else None, row.adjusted)
    )
    for place, conclusion in enumerate(table["conclusion"]):
        if not row.is_test:
            yield printable(f"{row.name} ({result.test})"), *[""] * 5, adjusted[place], str(conclusion)
            continue
        own = {key: column[place] for key, column in table.items()}
        sizes = [np.broadcast_to(each, len(pvalues))[place].item() for each in result._sample_sizes]
        # The p-value is that of the test's claim, which an interval on the wrong side of the margin contradicts.
        remark = ", by its interval" if conclusion == "different" and not own["reject"] else ""
        yield (
            printable(row.name),
            (len(pvalues) == 1 and result._origin.subjects) or figure(sizes),
            figure(own["estimate"]),
            figure(Interval(own["low"], own["high"])) if "low" in own else "",
            "" if result.margin is None else f"{result.margin.low:.10g} to {result.margin.high:.10g}",
            pvalues[place],
            adjusted[place],
            conclusion + remark,
        )


def _what(result: Any) -> str:
    columns = dict.fromkeys(name for each in result._origin.samples for name in each.figures.get("columns", ()))
    subject = f"{result.parameter.name} in {', '.join(columns)}" if columns else result.parameter.name
    method = f"{result.model} by {result.test}" + f" ({result.approximation})" * bool(result.approximation)
    level = result.confidence_level and f"{percent(result.confidence_level)} {result._outcome.interval_name}"
    return printable("; ".join(filter(None, (subject, compared(result), method, level))))


def _shared(by_part: dict[str, Any]) -> list[str]:
    """Each text once, after the names of the parts that it is about."""
    found: dict[str, list[str]] = {}
    for name, texts in by_part.items():
        for text in texts:
            found.setdefault(text, []).append(printable(name))
    return [f"{', '.join(names)}: {text}" for text, names in found.items()]
