"""Narrows a table to the rows that a request uses, and keeps count of the others."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from eqkit._columns._labels import Labels
from eqkit._columns._source import Source
from eqkit._data.tables._request import Request
from eqkit._errors import InputError, label_text, listing, quoted
from eqkit._pieces._entry import comparison_advice
from eqkit._results import samples_in_words
from eqkit.interfaces import Model, reference_place
from eqkit.numerics import Index, Mask


class Rows:
    """The rows in use, as positions in the table, each with its group and its data set.

    Attributes
    ----------
    groups
        None without `group`. Its labels are those chosen, in order.
    sets
        With `by`, the labels of the data sets, which are tuples if it names several columns.
    """

    def __init__(self, source: Source, request: Request) -> None:
        self.source, self.request = source, request
        self.positions = np.arange(source.size)
        self.groups: Labels | None = None
        self.sets = Labels(np.zeros(source.size, np.intp), [None])
        self.unused: Counter[str] = Counter()
        self.unused_groups: dict[str, int] = {}
        self.doubts = source.doubts
        self.is_order_assumed = False
        self.unused_columns = source.others([*request.names, *request.where])
        self.notes: list[str] = []

    def keep(self, kept: Mask, reason: str) -> None:
        if not kept.all():
            self.unused[reason] += int((~kept).sum())
            self.positions = self.positions[kept]
            self.sets = self.sets._replace(codes=self.sets.codes[kept])
            self.groups = self.groups and self.groups._replace(codes=self.groups.codes[kept])

    def missing_error(self, name: Hashable, index: int, what: str) -> InputError:
        row = int(self.positions[index])
        advice = f'Use nan_policy="omit" to leave such rows out.{self.source.gap_advice(name, row)}'
        return self.source.error(name, row, f"the {what} is missing. {advice}")

    def labelled(self, name: Hashable, what: str, chosen: Sequence[Hashable] = ()) -> Labels:
        """A column's labels, once the rows that lack one are gone."""
        labels = self.source.labels(name, self.positions, chosen)
        has_label = labels.codes >= 0
        if not has_label.all() and not self.request.omit:
            raise self.missing_error(name, int(np.argmin(has_label)), what)
        self.keep(has_label, f"without {'an' if what == 'id' else 'a'} {what}")
        return labels._replace(codes=labels.codes[has_label])

    def apply_where(self) -> None:
        everything = self.positions
        for name, wanted in self.request.where.items():
            named = [typed for typed in wanted if typed not in (None, "")]
            labels = self.source.labels(name, everything, named)
            codes = [self.source.find(name, typed, labels.levels) for typed in named]
            if 0 < len(codes) < len(labels.levels):
                self.source.doubt_lookalikes(name, labels.levels, codes)
            shown = [label_text(labels.levels[code]) for code in codes]
            if len(named) < len(wanted):
                codes.append(-1)
                shown.append("blank")
            reason = f"where {self.source.title(name)} is not {' or '.join(shown)}"
            self.keep(np.isin(labels.codes[self.positions], codes), reason)
        if not len(self.positions):
            raise InputError(
                "No row meets every condition of where=." if self.request.where else "The table has no rows."
            )

    def choose_groups(self, model: Model, counts: Sequence[int] | None) -> None:
        """`counts` are the numbers of groups that will do; None if the model reads the groups itself."""
        name, before = self.request.group, len(self.positions)
        labels = self.labelled(name, "group", self.request.groups)
        chosen = self._named(labels, model, counts) if self.request.groups else self._all(labels, model, counts)
        sizes = np.bincount(labels.codes, minlength=len(labels.levels)).tolist()
        others = {label_text(labels.levels[code]): size for code, size in enumerate(sizes) if code not in chosen}
        self.unused_groups = others | ({"": before - len(self.positions)} if before > len(self.positions) else {})
        if others or not self.request.groups:
            self.source.doubt_lookalikes(name, labels.levels, chosen)
        self.groups = labels.only(chosen)
        self.keep(self.groups.codes >= 0, f"of {listing(others)}")

    def split_into_sets(self) -> None:
        for name in self.request.by:
            labels = self.labelled(name, f"label in {self.source.title(name)}")
            self.source.doubt_lookalikes(name, labels.levels)
            width = len(labels.levels)
            found, codes = np.unique(self.sets.codes * width + labels.codes, return_inverse=True)
            levels = [(*(self.sets.levels[key // width] or ()), labels.levels[key % width]) for key in found.tolist()]
            self.sets = Labels(codes, list(levels)).as_they_appear()
        if not len(self.positions):
            raise InputError("No row is left once those with a missing label are omitted.")

    def members(self) -> list[Index]:
        """The rows of each group, as places among those in use."""
        groups = self.groups or Labels(np.zeros(len(self.positions), np.intp), [None])
        return [np.flatnonzero(groups.codes == code) for code in range(len(groups.levels))]

    def _named(self, labels: Labels, model: Model, counts: Sequence[int] | None) -> list[int]:
        chosen = [self.source.find(self.request.group, typed, labels.levels, "group") for typed in self.request.groups]
        for code, times in Counter(chosen).items():
            if times > 1:
                raise InputError(f"groups= names {quoted(label_text(labels.levels[code]))} twice.")
        if counts is not None and len(chosen) > 1 and not _fits(model, len(chosen), counts):
            raise InputError(
                f"groups= names {len(chosen)} groups, but {_takes(model, counts)}.{comparison_advice(model)}"
            )
        return chosen

    def _all(self, labels: Labels, model: Model, counts: Sequence[int] | None) -> list[int]:
        column = f"Column {quoted(self.source.title(self.request.group))}"
        known = [label_text(level) for level in labels.levels]
        if not known:
            raise InputError(f"{column} is empty, so it gives no groups.")
        if len(known) == 1 and counts != [1]:
            # Falling back on a one-sample test would answer another question than the one asked.
            raise InputError(
                f"{column} has only one group, {listing(known)}, so there is nothing to compare it with. "
                "To use it alone, name it with groups=."
            )
        if counts is not None and not _fits(model, len(known), counts):
            raise InputError(
                f"{column} has {len(known)} groups ({listing(known)}), but {_takes(model, counts)}. "
                f"Choose with groups=.{comparison_advice(model)}"
            )
        if model.layout.needs_roles:
            return _by_roles(column, known, reference_first=model.layout.reference_first)
        order = list(range(len(known)))
        if len(known) != 2:
            return order
        usual_place = int(not model.layout.reference_first)
        has_roles = model.layout.reference_first or model.parameter.kind != "distance"
        if has_roles and reference_place(*known, by_both=True) == 1 - usual_place:
            return order[::-1]
        # One telling label is enough to confirm the order of the rows, but not to turn it round.
        self.is_order_assumed = reference_place(*known) != usual_place
        return order


def _fits(model: Model, count: int, counts: Sequence[int]) -> bool:
    return count in counts or (model.layout.or_more and count > max(counts))


def _by_roles(column: str, known: list[str], *, reference_first: bool) -> list[int]:
    reference = reference_place(*known, by_both=True) if len(known) == 2 else None
    if reference is None:
        order = "the reference first and then the test" if reference_first else "the test first and then the reference"
        raise InputError(
            f"{column} has the labels {listing(known)}, which do not tell which one is the test and which the "
            f"reference. Name the two with groups=, {order}."
        )
    return [reference, 1 - reference] if reference_first else [1 - reference, reference]


def _takes(model: Model, counts: Sequence[int]) -> str:
    return f"model {model.name!r} takes {samples_in_words(counts, model.layout.or_more)} from the table"
