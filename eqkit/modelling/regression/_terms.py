"""Turns covariates and groups into numeric columns, and finds the one whose coefficient is tested."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Note, Table, check_choice, first_few, require
from eqkit.numerics import Array, Mask

# The fits hold several copies of the columns, at 8 bytes a cell.
_MOST_CELLS = 50_000_000


class Tested(NamedTuple):
    """The column of interest. For a column of labels, `contrast` is the label tested and the one it is set against."""

    place: int
    column: str | None
    contrast: tuple[str, str] | None = None


class Covariate(NamedTuple):
    """A column as the user gave it, in the shape (data sets, rows). `order` lists its labels, the baseline first."""

    title: str
    values: Array
    levels: tuple[str, ...] | None
    order: tuple[str, ...] | None

    @property
    def in_words(self) -> str:
        return "as a line" if self.order is None else f"as {len(self.order)} labels against {self.order[0]!r}"


class Groups(NamedTuple):
    """The `indicators` have the shape (data sets, rows, groups)."""

    names: tuple[str, ...]
    indicators: Array


@attrs.frozen(eq=False)
class Terms:
    """The regression's columns but the intercept, in `values` of shape (data sets, rows, columns).

    Attributes
    ----------
    values, names
        The columns and their names.
    tested
        The place of the column of interest.
    covariates, subject
        The columns before their labels became indicators, and which of those is tested.
    has_group
        Whether the last of them is a group.
    notes
        Cautions for the result.
    """

    values: Array
    names: tuple[str, ...]
    tested: int
    covariates: tuple[Covariate, ...]
    subject: Tested
    has_group: bool
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, interest: int | str, covariates: Table, group: Table | None = None) -> "Terms":
        """The columns for these `covariates` and this `group`, of which `interest` names or places the tested one."""
        subject, given = find_tested(interest, covariates, group), _covariates(covariates)
        if group is not None:
            labels = _levels(group)[0] or ()
            given.append(Covariate(_titles(group)[0], group.values[:, :, 0], labels, _reference_first(labels)))
            _require_labels(given[-1], labels)
        _require_labels(given[subject.place], subject.contrast or ())
        _require_room(given)
        columns: list[Array] = []
        names: list[str] = []
        for place, (title, values, levels, order) in enumerate(given):
            if place == subject.place:
                tested = len(names) + (order.index(subject.contrast[0]) - 1 if order and subject.contrast else 0)
            if levels is None or order is None:
                columns.append(values)
                names.append(title)
            else:
                columns += [(values == levels.index(level)).astype(float) for level in order[1:]]
                names += [f"{title}={level}" for level in order[1:]]
        is_unsaid = subject.column is not None and len(given) > 1 and not isinstance(interest, str)
        is_group = subject.place == covariates.values.shape[2]
        notes = (Note(f"The coefficient tested is that of {names[tested]!r}."),) * (is_unsaid and not is_group)
        return cls(np.stack(columns, axis=2), tuple(names), tested, tuple(given), subject, group is not None, notes)

    @property
    def sides(self) -> Array:
        """The tested column, or for labels 1 for the tested one, -1 for the baseline and 0 for any other."""
        (_, codes, levels, _), contrast = self.covariates[self.subject.place], self.subject.contrast
        if not (levels and contrast):
            return self.values[:, :, self.tested]
        return np.asarray(1.0 * (codes == levels.index(contrast[0])) - (codes == levels.index(contrast[1])))

    @property
    def groups(self) -> Groups | None:
        """Those of the column of groups, or else of a tested column that holds labels or only two values."""
        title, values, levels, order = self.covariates[-1 if self.has_group else self.subject.place]
        if levels is not None:
            codes = {label: levels.index(label) for label in order or () if (values == levels.index(label)).any()}
            indicators = values[:, :, None] == np.array([*codes.values()])
            return Groups(tuple(f"{title}={label}" for label in codes), _one_if_alike(indicators))
        ends = np.column_stack([values.min(axis=1), values.max(axis=1)])
        indicators = values[:, :, None] == ends[:, None]
        has_two = indicators.any(axis=2).all(axis=1)
        if not has_two.any():
            return None
        require(has_two, "This data set has no two groups, so it cannot be fitted beside others that have.")
        return Groups(tuple(f"{title}={end:g}" for end in ends[0]), _one_if_alike(indicators))

    @property
    def entered(self) -> dict[str, str]:
        """How each covariate entered, in words."""
        return {each.title: each.in_words for each in self.covariates[: len(self.covariates) - self.has_group]}


def _one_if_alike(indicators: Mask) -> Array:
    return np.array(indicators[:1] if (indicators == indicators[:1]).all() else indicators, float)


def find_tested(interest: int | str, covariates: Table, group: Table | None) -> Tested:
    """Goes by names and labels alone, so that all data sets of a batch agree on it."""
    titles, levels = _titles(covariates), _levels(covariates)
    if group is not None:
        titles, levels = titles + _titles(group), levels + _levels(group)
        if len(groups := levels[-1] or ()) != 2 and group.label is None:
            raise InputError(
                f"Column {titles[-1]!r} has {len(groups)} groups ({first_few(map(repr, groups))}), but a regression "
                "compares two. Choose them with groups=, or keep the rows of all and name the reference with against=."
            )
    if not titles:
        raise InputError("There is no coefficient to test. Name covariates=, or group= with two groups.")
    place, level = _place(interest, titles, levels, is_named=covariates.columns is not None)
    column, labels = titles[place] if covariates.columns is not None else None, levels[place]
    if labels is None:
        return Tested(place, column)
    is_group = group is not None and place == len(titles) - 1
    baseline, *others = (
        _reference_first(labels) if is_group else labels if place in covariates.ordered else _sorted(labels)
    )
    level = others[0] if is_group and level is None else level
    if not others:
        raise InputError(f"Covariate {column} is constant: it holds only {baseline!r}, so it has no coefficient.")
    if level not in others and (level is not None or len(others) > 1):
        choices = first_few(repr(f"{column}={other}") for other in others)
        raise InputError(
            f"Column {column!r} holds labels, each with a coefficient against {baseline!r}. Choose one with interest= "
            f"from {choices}, or compare any two with group=."
        )
    return Tested(place, column, (others[0] if level is None else level, baseline))


def _place(
    interest: int | str, titles: tuple[str, ...], levels: tuple[tuple[str, ...] | None, ...], *, is_named: bool
) -> tuple[int, str | None]:
    """The column that `interest` means, and any label that it names."""
    if not isinstance(interest, str):
        if not -len(titles) <= interest < len(titles):
            raise InputError(f"interest is {interest}, but there are only {len(titles)} column(s).")
        return int(interest) % len(titles), None
    if not is_named:
        raise InputError(f"interest is {interest!r}, but the columns have no names. Give its index.")
    if titles.count(interest) > 1:
        raise InputError(f"Several columns are named {interest!r}. Give the index of one.")
    choices: dict[str, tuple[int, str | None]] = {title: (place, None) for place, title in enumerate(titles)}
    for place, title in enumerate(titles):
        if interest not in choices and interest.startswith(f"{title}="):
            choices |= {f"{title}={level}": (place, level) for level in levels[place] or ()}
    check_choice("column", interest, choices)
    return choices[interest]


def _titles(table: Table) -> tuple[str, ...]:
    return table.columns or tuple(f"x{column}" for column in range(table.values.shape[2]))


def _levels(table: Table) -> tuple[tuple[str, ...] | None, ...]:
    return table.levels or (None,) * table.values.shape[2]


def _covariates(table: Table) -> list[Covariate]:
    """Only the labels that occur get a coefficient."""
    found = []
    for place, (title, levels) in enumerate(zip(_titles(table), _levels(table), strict=True)):
        values, order = table.values[:, :, place], None
        if levels is not None:
            present = tuple(levels[int(code)] for code in np.unique(values)) if values.size else levels
            order = present if place in table.ordered else tuple(_sorted(present))
        found.append(Covariate(title, values, levels, order))
    return found


def _reference_first(groups: tuple[str, ...]) -> tuple[str, ...]:
    return groups[1::-1] + groups[2:]


def _sorted(labels: tuple[str, ...]) -> list[str]:
    """Whole numbers by size, then words by the alphabet, so that the baseline does not depend on the rows' order."""
    return sorted(labels, key=lambda label: (int(label) if label.isdecimal() else np.inf, label.casefold(), label))


def _require_labels(covariate: Covariate, wanted: Sequence[str]) -> None:
    for label in wanted:
        require(
            (covariate.values == (covariate.levels or ()).index(label)).any(axis=1),
            f"No row has {label!r} in column {covariate.title!r}, so it cannot be compared.",
        )


def _require_room(covariates: list[Covariate]) -> None:
    """An id among the covariates would ask for a column for each row."""
    rows, widest = covariates[0].values.shape[1], max(covariates, key=lambda each: len(each.order or ()))
    count = 1 + sum(len(each.order) - 1 if each.order else 1 for each in covariates)
    if rows * count > _MOST_CELLS and len(widest.order or ()) > 100:
        raise InputError(
            f"Covariate {widest.title!r} has {len(widest.order or ()):,} labels in {rows:,} rows, which is too many to "
            "give each a coefficient. If it only names the rows, leave it out."
        )
