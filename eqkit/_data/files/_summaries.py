"""Refuses rows of totals and means, which would otherwise pass for observations."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from eqkit._data.files._body import FileTable
from eqkit._data.files._grid import Cells, OwnColumn, folded
from eqkit._data.files._numbers import are_numbers, is_missing, is_number
from eqkit._data.files._settings import ReadSettings, among
from eqkit._data.files._sums import Sums
from eqkit._errors import InputError, quoted
from eqkit.numerics import Mask

_TOTAL = re.compile(
    r"((\S+ )?(sub)?totals?|(geo|geometric |arithmetic |overall |grand )?(sum|mean|average|avg|median)"
    r"|summe|gesamt|mittelwert|mw|durchschnitt|snitt|keskiarvo|somme|moyenne|totale|totaal|gemiddelde|suma|promedio"
    r"|\u03c3|\xf8|x\u0304|\u0438\u0442\u043e\u0433\u043e|\u5408\u8ba1|\u5408\u8a08|\u5e73\u5747)"
    r"\.?( ?\(.*\))? ?[:=]?"
)
# These are also names of people, states and rat strains, so they count only at the foot.
_STATISTIC = re.compile(r"(s\.?d|std|std\.? ?dev|standard deviation|variance|sem|%?(rsd|cv) ?%?|min|max|count)[.:]?")
# A summary starts among so many of the last rows.
_FOOT = 8
# Above the foot, sums are looked for in tables of at most so many cells, and in at most so many rows.
_MOST_CELLS, _MOST_TRIED = 200_000, 200
# The chance of a coincidence that is put down to a summary: in a row like the others, in one that stands apart, and in
# one that does so at the foot or by its word.
_UNLIKELY, _UNLIKELY_IF_APART, _UNLIKELY_AT_FOOT = 3e-4, 2e-3, 0.2


def check_summaries(table: FileTable, settings: ReadSettings) -> None:
    is_free = ~among(table.rows, settings.keep_rows)
    found = {index: reason for index, reason in _summaries(table, settings) if is_free[index]}
    if not found:
        return
    first, last, size = min(found), max(found), len(table.rows)
    # What follows a summary at the foot is more of them.
    following = range(last, size) if last >= size - _FOOT else ()
    rows = table.rows[sorted({*found, *following})].tolist()
    listed = rows[0] if len(rows) == 1 else rows[:100]
    raise InputError(
        f"{table.name}, row {table.rows[first]} looks like a total or other summary, since {found[first]}. Say "
        f"skip_rows={listed} to leave that out, or keep_rows={listed} if it is data."
    )


def _summaries(table: FileTable, settings: ReadSettings) -> Iterator[tuple[int, str]]:
    """The index of each summary row, with the reason."""
    size, first = len(table.rows), table.columns[0]
    numeric = [column for column in table.columns if are_numbers(column[:40])]
    labels = [column for column in table.columns if not are_numbers(column[:40])]
    has_ids = len(table.columns) > 1 and _holds_ids(first)
    measures = [column for column in numeric if not (has_ids and column is first)]
    if not measures:
        return
    if size * len(measures) <= _MOST_CELLS:
        yield from _by_their_numbers(table, measures, labels)
    for index in range(max(size - _FOOT, 2), size) if has_ids else ():
        cell = first[index].strip()
        is_no_id = not re.search(r"\d", cell) and cell not in settings.missing and not (cell and is_missing(cell))
        if is_no_id and any(is_number(column[index]) for column in measures):
            yield index, f"it has {quoted(cell) if cell else 'nothing'} in place of an id"
    for column in [first, *(each for each in labels if each is not first)]:
        yield from _by_their_words(column)
    for column in measures if table.is_sheet else ():
        totals = [index for index, cell in enumerate(column) if type(cell) is OwnColumn]
        # A running mean is a formula over its own column in every row.
        if 2 * len(totals) < size:
            yield from ((index, "it has a formula over that same column") for index in totals)


def _holds_ids(column: Cells) -> bool:
    """Whole numbers that rise in steps of one, or codes such as S01. Scattered numbers may be measurements."""
    cells = [cell.strip() for cell in column[:50] if re.search(r"\d", cell)]
    if len(cells) < 3 or cells[0] != column[0].strip():
        return False
    if all(cell.isascii() and cell.isdecimal() for cell in cells):
        return bool(np.mean(np.diff([int(cell[-15:]) for cell in cells]) == 1) > 0.6)
    stems = {re.sub(r"\d+", "", cell) for cell in cells}
    return len(set(cells)) == len(cells) and len(stems) == 1 and not is_number(cells[0])


def _by_their_words(column: Cells) -> Iterator[tuple[int, str]]:
    """A word that recurs may be a rating or a kind, so its numbers must tell."""
    counts = Counter(column[~np.char.isdecimal(column.astype("U1"))].tolist())
    foot = set(column[-_FOOT:])
    are_names = len(counts) >= len(column) - _FOOT // 2
    for label in counts if len(counts) < _MOST_CELLS else foot:
        word = folded(label) if counts[label] == 1 else ""
        if _TOTAL.fullmatch(word) or (_STATISTIC.fullmatch(word) and label in foot and not are_names):
            yield int(np.argmax(column == label)), f"it has {quoted(label.strip())}"


def _by_their_numbers(table: FileTable, measures: list[Cells], labels: list[Cells]) -> Iterator[tuple[int, str]]:
    """Rows that sum up all above them, those since the last such row, or those of one label."""
    size, sums = len(table.rows), Sums.of(measures)
    groups = labels[0] if labels else np.full(size, "", object)
    leading = list(takewhile(lambda column: column is not measures[-1], table.columns[:2]))
    is_odd = np.any([np.zeros(size, bool), *map(_are_odd, leading)], axis=0)
    is_worded = np.any([np.zeros(size, bool), *map(_are_worded, leading)], axis=0)
    is_apart = is_odd | sums.have_more_digits() | (np.diff(table.rows, prepend=table.rows[0]) > 1)
    is_data, since = np.ones(size, bool), 0
    for index in sorted({*np.flatnonzero(is_apart | is_worded)[-_MOST_TRIED:].tolist(), *range(size)[-_FOOT:]}):
        above = np.flatnonzero(is_data[:index])
        # A confidence limit may stand above the mean, in the same run of odd rows.
        start = np.max(np.flatnonzero(~is_odd[:index]), initial=0) + 1
        sets = [above, above[above < start], above[above >= since]]
        if is_worded[index] and len(levels := set(groups[above])) <= 20:
            sets += [above[groups[above] == level] for level in levels]
        is_foot = is_odd[index + 1 :].all() or (index == size - 2 and not labels)
        if is_worded[index] or (is_apart[index] and is_foot):
            unlikely = _UNLIKELY_AT_FOOT
        else:
            unlikely = _UNLIKELY_IF_APART if is_apart[index] else _UNLIKELY / (size - index)
        if min(sums.chance(index, rows) for rows in sets) < unlikely:
            is_data[start if is_odd[index] else index : index + 1], since = False, index
    # A word that recurs may be a rating, unless all its rows are summaries.
    is_data |= is_worded & np.isin(groups, groups[is_worded & is_data])
    return ((index, "it holds the sum or the mean of values above") for index in np.flatnonzero(~is_data).tolist())


def _are_worded(column: Cells) -> Mask:
    """Labels such as "Mean" or "Total A"."""
    words = {label for label in set(column) if _TOTAL.fullmatch(folded(label).partition(" ")[0])}
    return np.array([cell in words for cell in column])


def _are_odd(column: Cells) -> Mask:
    """Words among numbers, blanks among ids or labels, and a label that stands alone among others that recur."""
    counts = Counter(column)
    if are_numbers(column[:40]):
        are_ids = len(counts) == len(column) and "".join(column).isdecimal()
        return np.array([not re.search(r"\d", cell) and (are_ids or not is_missing(cell)) for cell in column])
    stand_alone, are_blank = np.array([counts[cell] == 1 for cell in column]), np.equal(column, "")
    return np.array((stand_alone & (stand_alone.mean() < 0.5)) | (are_blank & (are_blank.mean() < 0.5)))
