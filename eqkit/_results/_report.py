"""The layout of a report, and figures in words."""

import math
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from html import escape
from os import PathLike
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._results._page import save_page


class Appendix(NamedTuple):
    """A further table of a `Report`.

    Attributes
    ----------
    title
        The line above it.
    columns
        Each column's cells as text, with its heading first.
    """

    title: str
    columns: Sequence[Sequence[str]]


@attrs.frozen
class Report:
    """An answer as plain text, which it lays out for a terminal, a notebook or a page.

    Attributes
    ----------
    title, verdict
        What was done, in a line; and what it found, in a few sentences.
    rows
        Figures, each as a label and a text.
    notes
        Cautions, in sentences.
    table
        Columns of text, each with its heading first.
    footer
        Lines of detail, such as where the data came from.
    appendices
        Further tables, each an `Appendix`.
    question, assumed, waived
        For the page alone: what was asked, and sentences on what was assumed and on the doubts that were waived.
    to_repeat
        For the page alone: texts by label, such as the call. eqkit's version is added.
    draw
        For the page alone: a function that draws the plot on the matplotlib Axes that it gets.
    """

    title: str
    verdict: str
    rows: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()
    footer: Sequence[str] = ()
    appendices: Sequence[Appendix] = ()
    question: str = attrs.field(default="", kw_only=True)
    assumed: Sequence[str] = attrs.field(default=(), kw_only=True)
    waived: Sequence[str] = attrs.field(default=(), kw_only=True)
    to_repeat: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    draw: Callable[[Any], object] | None = attrs.field(default=None, kw_only=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one self-contained page to a `path` that ends in .html."""
        save_page(self, path)

    def __str__(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        lines = [self.title, *textwrap.wrap(self.verdict, 100)]
        lines += [_row(f"  {label:<{width}}  ", text) for label, text in self.rows]
        lines += ["", *(f"  {line}" for line in aligned(self.table)), ""] if self.table else []
        lines += [textwrap.fill(f"Note: {note}", 100, subsequent_indent="  ") for note in self.notes]
        lines += self.footer
        for title, columns in self.appendices:
            lines += ["", title, *(f"  {line}" for line in aligned(columns))]
        return "\n".join(lines)

    def html(self) -> str:
        """A table for notebooks. All text is escaped, since names and labels come from users."""
        rows = [f'<tr><td colspan="2">{escape(self.verdict)}</td></tr>']
        rows += [f"<tr><th>{escape(label)}</th><td>{escape(text)}</td></tr>" for label, text in self.rows]
        if self.table:
            rows.append(f'<tr><td colspan="2">{_html_table(self.table)}</td></tr>')
        rows += [f"<tr><th>Note</th><td>{escape(note)}</td></tr>" for note in self.notes]
        rows += [f'<tr><td colspan="2">{escape(line)}</td></tr>' for line in self.footer]
        rows += [
            f"<tr><th>{escape(title)}</th><td>{_html_table(columns)}</td></tr>" for title, columns in self.appendices
        ]
        # The classes keep a notebook from typesetting dollar signs as mathematics.
        opening = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<caption>{escape(self.title)}</caption>{''.join(rows)}</table>"


class Reported:
    """A base for an answer. From its `as_report` it can be printed, shown in a notebook and saved."""

    __slots__ = ()

    def as_report(self) -> Report:
        """The answer as a `Report`."""
        raise NotImplementedError

    def save(self, path: str | PathLike[str]) -> None:
        """Write one self-contained page for a reviewer, to a `path` that ends in .html."""
        self.as_report().save(path)

    def _report(self) -> Report:
        """That for printing, which may leave out what only the page needs."""
        return self.as_report()

    def __str__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report().html()


def _row(label: str, text: str) -> str:
    """A long list breaks after its commas, so that a name stays beside its figure."""
    lines = [label]
    for item in re.split(r"(?<=[,;] )", text):
        if len(lines[-1]) > len(label) and len(lines[-1]) + len(item) > 120:
            lines.append(" " * len(label))
        lines[-1] += item
    return "\n".join(map(str.rstrip, lines))


def _html_table(columns: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"

    rows = enumerate(zip(*columns, strict=True))
    return f"<table>{''.join(line(row, 'td' if place else 'th') for place, row in rows)}</table>"


def aligned(columns: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table with these columns of text."""
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]


def samples_in_words(counts: Sequence[int], or_more: bool) -> str:
    words = [*map(str, counts), *["more"] * or_more]
    return " or ".join(words) + (" sample" if words == ["1"] else " samples")


def percent(level: float) -> str:
    """To four digits, or as many as keep it below 100."""
    return next((text for digits in range(4, 17) if (text := f"{100 * level:.{digits}g}") != "100"), "100") + "%"


def pvalue_text(pvalue: float, alpha: float) -> str:
    """Three digits, or as many more as it takes to show on which side of alpha the p-value falls."""
    if pvalue < 1e-300:
        return "p < 1e-300"
    digits = next((d for d in range(3, 17) if (float(f"{pvalue:.{d}g}") < alpha) == (pvalue < alpha)), 17)
    return f"p = {pvalue:.{digits}g}"


def figure(value: Any) -> str:
    """A number, an interval or a collection of them, to six digits."""
    if isinstance(value, float | int | str):
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    if getattr(value, "_fields", None) == ("low", "high"):
        digits = interval_digits(*value)
        return f"{value.low:.{digits}g} to {value.high:.{digits}g}"
    if hasattr(value, "_asdict"):
        value = {key.replace("_", " "): item for key, item in value._asdict().items()}
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {figure(item)}" for key, item in value.items())
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(map(figure, value))
    return str(value)


def interval_digits(low: float, high: float) -> int:
    """Six, or enough to show two digits of the gap between the ends of a narrow interval."""
    gap, size = abs(high - low), max(abs(low), abs(high))
    return max(6, 2 + math.ceil(math.log10(size / gap))) if 1e-13 * size < gap < math.inf else 6
