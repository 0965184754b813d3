"""Reads what samples say about themselves: their names, their columns' names and their indexes."""

from collections.abc import Mapping, Sequence
from typing import Any

from eqkit._columns._conversion import column_names
from eqkit._columns._frames import frame_columns, is_frame, is_pandas
from eqkit._errors import InputError
from eqkit.interfaces import Layout


def sample_names(layout: Layout, samples: Sequence[Any]) -> tuple[str, ...] | None:
    """The names of series that are compared with each other, if each has its own."""
    if len(samples) < 2 or layout.tables or any(map(is_frame, samples)):
        return None
    names = tuple(name for sample in samples for name in column_names(sample, transposed=False) or ())
    return names if len(set(names)) == len(samples) else None


def matched_by_name(layout: Layout, samples: Sequence[Any], axis: int) -> tuple[list[Any], tuple[str, ...] | None]:
    """Frames that hold a data set in each column, with those columns in one order; and the data sets' labels."""
    transposed = axis in (1, -1)
    named = {
        place: names
        for place, sample in enumerate(samples)
        if place not in layout.tables and is_frame(sample) and (names := column_names(sample, transposed=transposed))
    }
    matched = list(samples)
    leader = max(named.values(), key=len, default=None)
    if leader is None:
        return matched, None
    for place, names in named.items():
        if names == leader or len(names) != len(leader):
            continue
        if set(names) == set(leader) and len(set(names)) == len(names):
            places = {name: position for position, name in enumerate(names)}
            matched[place] = _reordered(samples[place], [places[name] for name in leader], transposed)
            named[place] = leader
        elif strays := {name for name, partner in zip(names, leader, strict=True) if name != partner} & set(leader):
            raise InputError(
                f"The samples' columns cannot be matched by name, and by position {min(strays)!r} would be compared "
                f"with another column: they are {', '.join(leader)} and {', '.join(names)}. Give both the same columns."
            )
    rows = zip(*(names for names in named.values() if len(names) == len(leader)), strict=True)
    return matched, tuple(" vs ".join(dict.fromkeys(names)) for names in rows)


def _reordered(frame: Any, order: list[int], transposed: bool) -> Any:
    if is_pandas(frame):
        return frame.iloc[order] if transposed else frame.iloc[:, order]
    names = [name for name, _ in frame_columns(frame)]
    return frame.select([names[place] for place in order])


def aligned(together: Sequence[Any], axis: int, doubts: list[str]) -> list[Any]:
    """Samples whose rows belong together, in the order of the first where pandas' indexes hold the same labels."""

    def index_of(each: Any) -> Any:
        return each.columns if is_frame(each) and axis in (1, -1) else each.index

    indexes = {place: index_of(each) for place, each in enumerate(together) if is_pandas(each)}
    first, found = next(iter(indexes.values()), None), list(together)
    for place, index in indexes.items():
        # Slices of one long table share no labels, and tell nothing about the pairs.
        if first is None or len(index) != len(first) or index.equals(first) or set(first).isdisjoint(index):
            continue
        if index.is_unique and set(index) == set(first):
            found[place] = found[place].reindex(first, axis=int(is_frame(found[place]) and axis in (1, -1)))
        else:
            one, other = next(
                (pair for pair in zip(first, index, strict=True) if pair[0] != pair[1]), (first[0], index[0])
            )
            doubts.append(
                f"The rows cannot be paired by their indexes, and by position label {one} would go with label {other}. "
                "If the indexes name the subjects, align them first. If they mean nothing, say ignore=True."
            )
    return found


def aligned_samples(layout: Layout, samples: Sequence[Any], axis: int, doubts: list[str]) -> list[Any]:
    """The columns of a mapping belong together, and so do paired samples."""
    members = [list(sample.values()) if isinstance(sample, Mapping) else [sample] for sample in samples]
    sets = [[each for own in members for each in own]] if layout.paired else members
    columns = iter([each for together in sets for each in aligned(together, axis, doubts)])
    return [{name: next(columns) for name in each} if isinstance(each, Mapping) else next(columns) for each in samples]
