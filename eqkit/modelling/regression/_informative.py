"""Leaves out the rows that say nothing about the tested coefficient."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from eqkit.interfaces import Note, Table, first_few, require
from eqkit.modelling.regression._terms import Terms
from eqkit.numerics import Array, Index, Mask

_ALONE = "Some rows say nothing about the tested coefficient, so this data set cannot be fitted beside others."


class _Labelled(NamedTuple):
    """A covariate of labels or of two numbers. `needed` are the codes of the labels that the test compares."""

    place: int
    names: list[str]
    codes: Index
    needed: list[int]


def informative(
    interest: int | str, covariates: Table, group: Table | None, sides: Array, is_empty: Mask, separation: str
) -> tuple[Terms, Mask | slice]:
    """The terms of the rows that count, and which rows those are. Rows that `is_empty` marks do not.

    `interest`, `covariates` and `group` are as for `Terms.of`.
    `sides` is 1 or -1 for a row whose likelihood only rises or falls with its predictor. A label whose rows all lie
    on one side has an infinite coefficient, and in that limit they drop out of the likelihood. `separation` is the
    message for such a label that the test needs, with {} for its name.
    """
    terms = Terms.of(interest, covariates, group)
    if len(terms.names) >= sides.shape[1]:
        return terms, slice(None)  # The design refuses that, with the numbers that the user knows.
    kept, notes = ~np.broadcast_to(is_empty, sides.shape), []
    if is_empty.any():
        notes.append(Note("Rows without trials or exposure hold no information, and were left out."))
    columns, before = list(_labelled(terms)) if sides.any() else [], -1
    # Leaving out one label's rows can leave another's all on one side.
    while columns and before != (before := int(kept.sum())):
        for _, names, codes, needed in columns:
            is_one_sided = _one_sided(codes, len(names), sides, kept)
            for code in needed:
                require(~is_one_sided[:, code], separation.format(names[code]))
            if is_one_sided.any():
                kept = kept & ~np.take_along_axis(is_one_sided, codes, axis=1)
                notes.append(_left_out([names[code] for code in np.flatnonzero(is_one_sided[0])]))
    if kept.all():
        return terms, slice(None)
    require((kept == kept[0]).all() | kept.all(axis=1), _ALONE)
    require(kept.any(axis=1), separation.format(", ".join(terms.covariates[each.place].title for each in columns)))
    values, levels = covariates.values[:, kept[0]], list(covariates.levels or [None] * covariates.values.shape[2])
    for place in (each.place for each in columns if each.place != terms.subject.place and each.place < len(levels)):
        if levels[place] is None and not np.ptp(values[:, :, place]):
            # As a lone label, a number that has become constant gets no coefficient.
            levels[place], values[:, :, place] = (f"{values[0, 0, place]:g}",), 0
    covariates = attrs.evolve(covariates, values=values, levels=tuple(levels))
    terms = Terms.of(interest, covariates, group and attrs.evolve(group, values=group.values[:, kept[0]]))
    return attrs.evolve(terms, notes=(*terms.notes, *notes)), kept[0]


def _labelled(terms: Terms) -> Iterator[_Labelled]:
    """The tested column comes first, so that a message names it wherever it is at fault."""
    subject = terms.subject
    for place in sorted(range(len(terms.covariates)), key=lambda place: place != subject.place):
        title, values, levels, _ = terms.covariates[place]
        if levels is not None:
            needed = [levels.index(label) for label in subject.contrast or ()] if place == subject.place else []
            yield _Labelled(place, [f"{title}={level}" for level in levels], values.astype(np.intp), needed)
        elif place != subject.place and values.size:
            low, high = values.min(), values.max()
            if low < high and ((values == low) | (values == high)).all():
                yield _Labelled(place, [f"{title}={low:g}", f"{title}={high:g}"], (values == high).astype(np.intp), [])


def _one_sided(codes: Index, count: int, sides: Array, kept: Mask) -> Mask:
    """Shape (data sets, labels)."""
    cells = (codes + count * np.arange(len(sides))[:, None])[kept]
    rows, total = (np.bincount(cells, weights, len(sides) * count) for weights in (None, sides[kept]))
    return np.asarray((rows > 0) & (np.abs(total) == rows)).reshape(-1, count)


def _left_out(names: list[str]) -> Note:
    return Note(
        f"The rows with {first_few(names)} all have one outcome, or no event. Their own coefficient is infinite and "
        "they say nothing about the tested one, so they were left out."
    )
