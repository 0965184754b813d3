"""Reads the rows in use of each column: as numbers, as outcomes or as labels."""

import math
from collections.abc import Hashable, Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import attrs
import numpy as np

from eqkit._columns._labels import Labels, labels_of
from eqkit._columns._source import FLAGS, Reading
from eqkit._columns._tables import as_grades, as_table, common_order
from eqkit._data._censored import SAYS_CENSORED, SAYS_DETECTED, SAYS_EVENT
from eqkit._data.tables._rows import Rows
from eqkit._errors import InputError, label_text, listing, printable, quoted, words_in
from eqkit.interfaces import Column, Layout, Table
from eqkit.numerics import Array

# Rows are repeated in memory, at about 50 bytes each.
MOST_REPEATED = 20_000_000


class Block(NamedTuple):
    """Some columns by name, and as a table whose values have the shape (rows in use, columns)."""

    names: tuple[Hashable, ...]
    table: Table

    @classmethod
    def of(cls, rows: Rows, names: Sequence[Hashable], readings: Sequence[Reading]) -> "Block":
        titles = tuple(printable(rows.source.title(name)) for name in names)
        return cls(tuple(names), as_table(readings, titles, len(rows.positions)))


def measurements(rows: Rows, name: Hashable, layout: Layout, *, is_outcome: bool) -> Array:
    """`success` applies only to an outcome, and words for yes and no only where the model takes ones and zeros."""
    source, request = rows.source, rows.request
    if is_outcome and request.success is not None:
        return _successes(rows, name, request.success)
    if is_outcome and layout.binary:
        return _flags(rows, name, "Name the label that counts with success=.")
    # The columns of a batch may each have their own scale, but those that are compared must share one.
    compared = (*request.column, *request.versus) if rows.groups is None else (name,)
    if layout.ordinal and source.order(name) and (order := common_order([source.order(each) for each in compared])):
        labels = source.written(name, rows.positions, ())
        return np.append(as_grades(labels.levels, order), np.nan)[labels.codes]
    return source.finite(name, rows.positions)


def measurements_or_limits(rows: Rows, name: Hashable) -> tuple[Array, Array | None]:
    """For a model that takes censoring. The codes are None unless some cell is written as a limit."""
    values, codes = rows.source.numbers_or_limits(name, rows.positions)
    if codes is None:
        return rows.source.finite(name, rows.positions, values), None
    for code, sign, side in ((-1, "<", "left"), (0, ">", "right")):
        if len(limits := values[codes == code]):
            rows.notes.append(
                f"In column {quoted(rows.source.title(name))}, {len(limits)} of {len(codes)} cells give a limit, such "
                f"as {sign}{limits[0]:g}, and were taken as {side}-censored."
            )
    return values, codes


def further(rows: Rows, column: Column, names: Sequence[Hashable]) -> Block:
    return Block.of(rows, names, [_further(rows, column, name) for name in names])


def visits(rows: Rows, column: Column, name: Hashable) -> Block:
    """Its table's label is the visit that is tested."""
    levels = rows.source.labels(name, rows.positions).levels
    tested = levels[rows.source.find(name, rows.request.at_visit, levels, "visit")]
    block = further(rows, column, [name])
    return block._replace(table=attrs.evolve(block.table, label=label_text(tested)))


def frequencies(rows: Rows, name: Hashable) -> Array:
    values = rows.source.finite(name, rows.positions)
    for index in np.flatnonzero((values < 0) | (values % 1 > 0))[:1]:
        problem = f"a frequency says how often the row occurred, so it cannot be {values[index]:g}."
        raise rows.source.error(name, int(rows.positions[index]), problem)
    if (total := np.nansum(values)) * len(rows.request.column) > MOST_REPEATED:
        raise InputError(
            f"The frequencies add up to {total:,.0f} rows, and the limit is {MOST_REPEATED:,} values. "
            "Give the totals or a summary instead."
        )
    return values


def _further(rows: Rows, column: Column, name: Hashable) -> Reading:
    source = rows.source
    if column.kind == "flag":
        return Reading(_flags(rows, name, f"It must say yes or no: {column.name}= is {column.purpose}.", strict=True))
    if column.kind == "censoring":
        return Reading(_events(rows, column, name))
    if column.kind == "number":
        return Reading(source.finite(name, rows.positions))
    if column.kind == "any":
        return source.covariate(name, rows.positions)
    labels = source.labels(name, rows.positions)
    source.doubt_lookalikes(name, labels.levels)
    return Reading.of(labels)


def _events(rows: Rows, column: Column, name: Hashable) -> Array:
    """1 where the value was seen, and 0 where it is right-censored."""
    title, marks_censored = rows.source.title(name), rows.request.marks_censored
    if marks_censored:
        rule = "censored= must be 1 where the value is censored and 0 where it was seen"
    else:
        rule = f"{column.name}= must be 1 where the value was seen and 0 where it is censored"
    if (labelled := _events_by_label(rows, name)) is not None:
        return labelled
    levels = set(map(str, _as_written_flags(rows, name).levels))
    if {"2"} <= levels <= {"1", "2"}:
        raise InputError(
            f"Column {quoted(title)} is coded 1 and 2, but {rule}. If 2 means an event, as in R's survival package, "
            f"subtract 1 from the column and name it with {column.name}=."
        )
    rows.doubts += _doubts_about_events(title, column.name, marks_censored)
    if not marks_censored:
        return _flags(rows, name, f"{rule}.", strict=True)
    # Clinical files number the reasons for censoring from 1.
    if "0" in levels and all(map(str.isdecimal, levels)):
        return 1 - np.sign(rows.source.finite(name, rows.positions))
    return 1 - _flags(rows, name, f"{rule}.", strict=True)


def _events_by_label(rows: Rows, name: Hashable) -> Array | None:
    """Labels such as "censored" or "died" decide, whatever codes they stand for."""
    if rows.source.holds_numbers(name, rows.positions) and not rows.source.is_category(name):
        return None
    labels = rows.source.outcomes(name, rows.positions)
    words = [str(level).casefold() for level in labels.levels]
    is_censored = [SAYS_CENSORED.search(word) is not None for word in words]
    if any(is_censored) and len(words) <= 2:
        return np.array([*(float(not each) for each in is_censored), np.nan])[labels.codes]
    is_event = [word in SAYS_EVENT for word in words]
    if sum(is_event) == 1 and len(words) == 2:
        return np.array([*map(float, is_event), np.nan])[labels.codes]
    return None


def _doubts_about_events(title: str, word: str, marks_censored: bool) -> Iterator[str]:
    says_censored = SAYS_CENSORED.search(title.casefold())
    if SAYS_DETECTED.search(title.casefold()):
        yield (
            f"The name of column {quoted(title)} suggests a detection limit, but {word}= and censored= mark values "
            "that lie above the one given. Write a value below its limit as <0.05 in the file, or use "
            "Censored(values, left=mask). If they do lie above it, say ignore=True."
        )
    elif says_censored and not marks_censored:
        yield (
            f"{word}= takes 1 for a value that was seen, but the name of column {quoted(title)} suggests the opposite. "
            "If 1 means censored, name it with censored=. If 1 does mean seen, say ignore=True."
        )
    elif marks_censored and not says_censored and not SAYS_EVENT.isdisjoint(words_in(title)):
        yield (
            f"censored= takes 1 for a censored value, but the name of column {quoted(title)} suggests the opposite. "
            f"If 1 means seen, name it with {word}=. If 1 does mean censored, say ignore=True."
        )


def _flags(rows: Rows, name: Hashable, advice: str, *, strict: bool = False) -> Array:
    """Numbers pass unless `strict`, since with a total beside them they may be counts."""
    is_labelled = (
        rows.source.is_category(name) and set(rows.source.outcomes(name, rows.positions).levels) <= FLAGS.keys()
    )
    if not (strict or is_labelled) and rows.source.holds_numbers(name, rows.positions):
        values = rows.source.finite(name, rows.positions)
        if np.isnan(values).any() and (values[~np.isnan(values)] == 1).all():
            rows.doubts.append(
                f"Column {quoted(rows.source.title(name))} holds only ones and blanks. If a blank means no, say "
                "success=1. If it is a missing value, say ignore=True."
            )
        return values
    labels = _as_written_flags(rows, name)
    for code, level in enumerate(labels.levels):
        if level not in FLAGS:
            row = int(rows.positions[np.argmax(labels.codes == code)])
            raise rows.source.error(
                name, row, f"{quoted(str(level))} is not yes or no, true or false, 1 or 0. {advice}"
            )
    flags = [FLAGS[str(level)] for level in labels.levels]
    return _with_blanks(rows, name, labels, flags)


def _with_blanks(rows: Rows, name: Hashable, labels: Labels, flags: list[float]) -> Array:
    """A flag that is only ever set is left blank where it does not hold. To omit those rows would leave no failure."""
    source, blank = rows.source, math.nan
    if all(flags) and (labels.codes < 0).any() and len(source.outcomes(name, np.arange(source.size)).levels) == 1:
        rows.notes.append(f"Column {quoted(source.title(name))} holds one label or a blank, which was read as no.")
        blank = 0.0
    return np.array([*flags, blank])[labels.codes]


def _as_written_flags(rows: Rows, name: Hashable) -> Labels:
    """A column of codes gives its numbers here, and not the labels that stand for them."""
    source = rows.source
    labels = source.outcomes(name, rows.positions)
    if set(labels.levels) <= FLAGS.keys() or not (
        source.is_category(name) and source.holds_numbers(name, rows.positions)
    ):
        return labels
    return labels_of(
        [None if math.isnan(code) else f"{code:g}" for code in source.numbers(name, rows.positions).tolist()]
    )


def _successes(rows: Rows, name: Hashable, success: Hashable) -> Array:
    source, typed = rows.source, label_text(rows.source.as_label(name, success)).strip()
    labels = source.outcomes(name, rows.positions, typed)
    known, column = [str(level) for level in labels.levels], quoted(source.title(name))
    if len(known) > 2:
        raise InputError(f"With success=, column {column} must hold two outcomes, but it has {listing(known)}.")
    folded = [level.casefold() for level in known]
    wanted = typed if typed in known else dict(zip(folded, known, strict=True)).get(typed.casefold())
    if wanted is None:
        if len(known) != 1 or get_close_matches(typed.casefold(), folded):
            source.find(name, typed, known, "outcome")
        # "No" throughout plainly leaves room for "yes".
        if FLAGS.get(typed.casefold(), -1) + FLAGS.get(folded[0], -1) != 1:
            rows.doubts.append(
                f"Column {column} holds only {listing(known)} and never {quoted(typed)}: nothing counts."
            )
    return _with_blanks(rows, name, labels, [float(level == wanted) for level in known])
