"""For a plugin's functions and commands that are not tests: they select data and report as eqkit itself does."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from eqkit._data._samples import NanPolicy
from eqkit._errors import InputError, printable
from eqkit._procedures._functions import reduce
from eqkit._results._plain import plain
from eqkit._results._report import Appendix, Report, Reported, aligned, figure
from eqkit.interfaces import Layout, Parameter, Table
from eqkit.numerics import Array

__all__ = ["Appendix", "Report", "Reported", "Selection", "columns_of", "paragraphs", "plain", "select", "table_lines"]


class Selection(NamedTuple):
    """One data set, checked against a layout.

    Attributes
    ----------
    samples
        Each sample as a model's `reduce` would get it.
    columns
        For each further column that the user named, what `reduce` would get.
    """

    samples: tuple[Array | Table, ...]
    columns: Mapping[str, tuple[Array | Table, ...]]

    def labels(self, word: str) -> tuple[str, ...]:
        """The label of each row of the first sample, in the column of labels that `word` named."""
        table = self.columns[word][0]
        if not isinstance(table, Table) or not table.levels or table.levels[0] is None:
            raise InputError(f"The column given as {word}= holds no labels.")
        return tuple(table.levels[0][code] for code in table.values[0, :, 0].astype(int).tolist())


@attrs.frozen
class _AsSelected:
    name: str
    layout: Layout
    parameter: ClassVar[Parameter] = Parameter("property")

    def reduce(self, *samples: Array | Table, **columns: tuple[Array | Table, ...]) -> Selection:
        arrays = (each.values if isinstance(each, Table) else each for each in samples)
        if any(np.ndim(each) and len(each) > 1 for each in arrays):
            raise InputError(f"{self.name} takes one data set at a time, but these data hold several.")
        return Selection(samples, columns)


def select(
    name: str, layout: Layout, /, *samples: object, nan_policy: NanPolicy = "raise", **words: object
) -> Selection:
    """Check `samples`, or select them from a table, for the function called `name` that takes data in this `layout`.

    `nan_policy` and the `words`, such as `data` and `column`, are those of a procedure. One that is None is not given.
    """
    given = {word: value for word, value in words.items() if value is not None}
    selection: Selection = reduce(_AsSelected(name, layout), *samples, axis=0, nan_policy=nan_policy, **given)  # type: ignore[arg-type]
    return selection


def columns_of(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    """The columns of text for a table with these `rows`. Numbers get six digits, and None is a dash."""
    return [["-" if cell is None else printable(figure(cell)) for cell in each] for each in zip(*rows, strict=True)]


def table_lines(rows: Sequence[Sequence[object]]) -> list[str]:
    """The lines of a table with these `rows`, whose cells are written as by `columns_of`."""
    return [f"  {line}" for line in aligned(columns_of(rows))]


def paragraphs(texts: Iterable[str], opening: str = "") -> list[str]:
    """Each of the `texts` after an `opening` such as "Note: ", broken into lines as in a report."""
    return [textwrap.fill(opening + text, 100, subsequent_indent=" " * min(len(opening), 4)) for text in texts]
