"""A table of any origin, and the one place that decides how each of its columns is read."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from eqkit._columns._conversion import TRUTH
from eqkit._columns._labels import Labels, fits_among, is_mark, lookalikes, numbers_as_labels
from eqkit._errors import InputError, label_text, listing, nearest, quoted
from eqkit.numerics import Array, Index

Case: TypeAlias = Literal["ignore", "respect"]
FLAGS = TRUTH | {"1": 1.0, "0": 0.0}


class Reading(NamedTuple):
    """A column as floats, with NaN where it is missing. Labels stand as their places among `levels`."""

    values: Array
    levels: tuple[str, ...] | None = None
    is_ordered: bool = False

    @classmethod
    def of(cls, labels: Labels, *, is_ordered: bool = False) -> "Reading":
        return cls(np.where(labels.codes < 0, np.nan, labels.codes), tuple(map(label_text, labels.levels)), is_ordered)


class Source(ABC):
    """A subclass says what its cells hold, and this class what they mean. `rows` are positions, counted from 0.

    Attributes
    ----------
    case
        Whether labels that differ only in letter case are one. None refuses them.
    categories
        The columns that the user declared to hold labels.
    doubts
        The doubts that reading has given cause for.
    """

    size: int

    def __init__(self, case: Case | None, categories: Collection[Hashable] = ()) -> None:
        self.case, self.categories = case, set(categories)
        self.doubts: list[str] = []

    def labels(self, name: Hashable, rows: Index, chosen: Sequence[Hashable] = ()) -> Labels:
        """In order of first appearance. `chosen` are those that the user named, which are never marks of a gap."""
        return self._in_one_case(name, rows, self._without_marks(name, rows, chosen), chosen)

    def outcomes(self, name: Hashable, rows: Index, success: Hashable | None = None) -> Labels:
        """As text. A column should hold two, so letter case and marks count for nothing where that leaves two."""
        chosen = () if success is None else (success,)
        written = self._without_marks(name, rows, chosen, is_quiet=True)
        labels = written.renamed([label_text(level).strip() for level in written.levels])
        words = {str(level).casefold() for level in labels.levels if not is_mark(level)}
        if len(words) > 1 or words <= FLAGS.keys():
            wanted = [label_text(each).casefold() for each in chosen]
            labels = labels.renamed(
                [None if is_mark(level) and str(level).casefold() not in wanted else level for level in labels.levels]
            )
        folded = labels.renamed([str(level).casefold() for level in labels.levels])
        is_respected = self.case == "respect"
        if words <= FLAGS.keys() or (len(folded.levels) == 2 and not is_respected):
            return folded
        self.doubt_lookalikes(name, labels.levels)
        return self._in_one_case(name, rows, labels, ())

    def covariate(self, name: Hashable, rows: Index) -> Reading:
        """Numbers, unless the cells, the column's type or the user say that it holds labels."""
        is_declared, is_category = self._is_declared(name), self.is_category(name)
        if not (is_declared or is_category or self.holds_codes(name, rows)) and self.holds_numbers(name, rows):
            return Reading(self.finite(name, rows))
        labels, order = self.labels(name, rows), self.order(name)
        self.doubt_lookalikes(name, labels.levels)
        if is_declared and order is None and self.holds_numbers(name, rows):
            with suppress(ValueError):
                order = sorted(labels.levels, key=lambda level: float(str(level).replace(",", ".")))
        if order is not None:
            places = {label_text(level): place for place, level in enumerate(order)}
            ranks = [places.get(label_text(level), len(places)) for level in labels.levels]
            return Reading.of(labels.only(np.argsort(ranks, kind="stable").tolist()), is_ordered=True)
        if not (is_declared or is_category):
            self.doubts += numbers_as_labels(self.title(name), labels)
        return Reading.of(labels)

    def finite(self, name: Hashable, rows: Index, values: Array | None = None) -> Array:
        """A column's numbers, or the `values` that were read from it. An infinite one is refused."""
        values = self.numbers(name, rows) if values is None else values
        for index in np.flatnonzero(np.isinf(values))[:1]:
            raise self.error(name, int(rows[index]), "the value is infinite; all must be finite.")
        return values

    def doubt_lookalikes(self, name: Hashable, levels: Sequence[Hashable], used: Collection[int] = ()) -> None:
        """Only where one of the two is among those `used`, if any are given."""
        if any(isinstance(level, str) for level in levels):
            concerned = set(used) or range(len(levels))
            self.doubts += lookalikes(self.title(name), levels, concerned)

    def require_column(self, name: Hashable) -> None:
        """For a column that is named but not read."""
        if self.own_name(name) not in (names := self.others(())):
            raise InputError(f"The table has no column {quoted(str(name))}.{nearest(name, map(str, names))}")

    def own_name(self, name: Hashable) -> Hashable:
        """The name that the table has for a column that the user typed."""
        return name

    def find(self, name: Hashable, typed: Hashable, levels: Sequence[Hashable], noun: str = "label") -> int:
        """The place of the label that the user means."""
        if typed in levels:
            return levels.index(typed)
        texts, wanted = [label_text(level) for level in levels], label_text(self.as_label(name, typed))
        if wanted in texts:
            return texts.index(wanted)
        if self.case != "respect" and wanted.casefold() in (folded := [text.casefold() for text in texts]):
            return folded.index(wanted.casefold())
        raise InputError(
            f"Column {quoted(self.title(name))} has no {noun} {quoted(wanted)}.{nearest(wanted, texts)} "
            f"It has {listing(texts) or 'none in the rows selected'}."
        )

    def _is_declared(self, name: Hashable) -> bool:
        return self.own_name(name) in map(self.own_name, self.categories)

    def _without_marks(
        self, name: Hashable, rows: Index, chosen: Sequence[Hashable], *, is_quiet: bool = False
    ) -> Labels:
        labels, named, gaps = self.written(name, rows, chosen), {label_text(each).casefold() for each in chosen}, []
        for code, level in enumerate(labels.levels):
            if not is_mark(level) or str(level).casefold() in named:
                continue
            if is_gap := self.is_gap(name, labels, code):
                gaps.append(code)
            elif is_gap is None and not is_quiet and not fits_among(labels, code) and not self._is_declared(name):
                self.doubts.append(
                    f"In column {quoted(self.title(name))}, {quoted(str(level))} was taken as a label like any other. "
                    f"If it marks a missing value, say so with missing={str(level)!r}, and if not, say ignore=True."
                )
        return labels.without(gaps)

    def _in_one_case(self, name: Hashable, rows: Index, labels: Labels, chosen: Sequence[Hashable]) -> Labels:
        """Such labels may be one (Ctrl, ctrl) or two (Aa, aa). Those that are not among the `chosen` do not matter."""
        if self.case == "respect":
            return labels
        concerned = {label_text(self.as_label(name, label)).casefold() for label in chosen}
        spellings: dict[str, Hashable] = {}
        firsts = [spellings.setdefault(label_text(level).casefold(), level) for level in labels.levels]
        for code, (first, level) in enumerate(zip(firsts, labels.levels, strict=True)):
            if first != level and self.case is None and (not chosen or label_text(level).casefold() in concerned):
                raise self.error(
                    name,
                    int(rows[np.argmax(labels.codes == code)]),
                    f"{quoted(str(level))} differs from {quoted(str(first))} only in letter case. Spell them alike, "
                    'or say whether they are the same, with label_case="ignore", or not, with label_case="respect".',
                )
        return labels.renamed(firsts) if len(spellings) < len(firsts) else labels

    @abstractmethod
    def title(self, name: Hashable) -> str:
        """What to call a column. One that does not exist is refused."""

    @abstractmethod
    def holds_numbers(self, name: Hashable, rows: Index) -> bool:
        """Whether a column's cells are numbers, even if one of them is faulty."""

    @abstractmethod
    def numbers(self, name: Hashable, rows: Index) -> Array:
        """A column's numbers, with NaN where a value is missing."""

    @abstractmethod
    def written(self, name: Hashable, rows: Index, chosen: Sequence[Hashable]) -> Labels:
        """A column's labels as they stand. Only empty cells, and the marks that the user named, are missing."""

    @abstractmethod
    def others(self, used: Sequence[Hashable]) -> list[Hashable]:
        """The names of the remaining columns."""

    @abstractmethod
    def glimpsed_rows(self) -> Index:
        """The rows in which unused columns are looked at: all, or in a long table some runs of them."""

    @abstractmethod
    def glimpse(self, name: Hashable, rows: Index) -> Array | Labels | None:
        """An unused column in some of those rows, as numbers or labels. It is None if it holds neither."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Where the user finds a row."""

    @abstractmethod
    def error(self, name: Hashable, row: int, problem: str) -> InputError:
        """An error about one cell."""

    def is_category(self, name: Hashable) -> bool:
        """Whether the column's type says that it holds labels."""
        return False

    def holds_codes(self, name: Hashable, rows: Index) -> bool:
        """Whether its numbers are written as codes are, such as 007."""
        return False

    def order(self, name: Hashable) -> Sequence[Hashable] | None:
        """The column's labels from the lowest to the highest, if its type gives them an order."""
        return None

    def is_gap(self, name: Hashable, labels: Labels, code: int) -> bool | None:
        """Whether a label such as NA stands for a missing one, or None if the table's form does not tell."""
        return None

    def as_label(self, name: Hashable, typed: Hashable) -> Hashable:
        """What the user typed, in the form of this column's labels."""
        return typed

    def numbers_or_limits(self, name: Hashable, rows: Index) -> tuple[Array, Array | None]:
        """The numbers, and their codes of censoring if some are written as limits, such as <0.05."""
        return self.numbers(name, rows), None

    def gap_advice(self, name: Hashable, row: int) -> str:
        """Further sentences on a cell that is read as missing."""
        return ""

    def length(self, names: Sequence[Hashable], rows: Index) -> int:
        """How many of the rows these columns reach down to. In a file, one sample may end above another."""
        return len(rows)

    def remark(self, message: str) -> None:  # noqa: B027
        """Keep something that was inferred from the way the table is written."""

    def notes(self) -> tuple[str, ...]:
        """What the result should say about reading the table."""
        return ()
