"""Labels, and the rules that hold for them whether they name groups, covariates, batches or outcomes."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eqkit._errors import InputError, label_text, listing, quoted
from eqkit.numerics import Index

# The second line is a spreadsheet's #N/A in other languages.
_MARKS = """
    na n/a n.a. #n/a <na> nan null none - -- .
    #nv #n/d #n/b #i/t #saknas #puuttuu #yok #hi\u00e1nyzik #\u043d/\u0434 #\u03b4/\u03c5
"""
MISSING = frozenset(["", *_MARKS.split()])
"""What programs and people write for a missing value, in lower case."""

_NUMBER = re.compile(r"\s*[-+\u2212]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?\s*%?\s*")
# Labels such as 1, 2 and "3+" are common. More distinct numbers than this are rather measurements.
_MOST_NUMBERED_LEVELS = 5


class Labels(NamedTuple):
    """Each row's place among the distinct labels, or -1 where its label is missing."""

    codes: Index
    levels: list[Hashable]

    @property
    def counts(self) -> Index:
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def as_they_appear(self) -> "Labels":
        """In order of first appearance, without the labels that do not occur."""
        found, first = np.unique(self.codes[self.codes >= 0], return_index=True)
        return self.only(found[np.argsort(first)].tolist())

    def only(self, order: Sequence[int]) -> "Labels":
        """With these labels in this order, and the others missing."""
        renumbered = np.full(len(self.levels) + 1, -1, np.intp)
        renumbered[list(order)] = np.arange(len(order))
        return Labels(renumbered[self.codes], [self.levels[code] for code in order])

    def without(self, places: Collection[int]) -> "Labels":
        return self.only([code for code in range(len(self.levels)) if code not in places]) if places else self

    def renamed(self, names: Sequence[Hashable | None]) -> "Labels":
        """With a new name for each label. Those that get the same one are merged, and None is missing."""
        merged = labels_of(names)
        return Labels(np.append(merged.codes, -1)[self.codes], merged.levels)


def labels_of(cells: Sequence[Hashable]) -> Labels:
    """None stands for a missing label."""
    levels = [level for level in dict.fromkeys(cells) if level is not None]
    codes: dict[Hashable, int] = {None: -1} | {level: code for code, level in enumerate(levels)}
    return Labels(np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells)), levels)


def is_mark(label: Hashable) -> bool:
    return isinstance(label, str) and label.strip().lower() in MISSING


def fits_among(labels: Labels, code: int) -> bool:
    """Whether a mark such as NA or None is written like the column's other labels, and is about as common."""
    mark, counts = str(labels.levels[code]).strip(), labels.counts
    places = [place for place, level in enumerate(labels.levels) if not is_mark(level)]
    others = [label_text(labels.levels[place]) for place in places]
    if not others:
        return mark.lower() == "none"
    if mark.startswith("-"):
        return len(others) == 1 or any(other.startswith("+") for other in others)
    if 2 * counts[code] < np.median(counts[places]):
        return False
    if mark == "NA":
        return all(len(other) > 1 and other.isalpha() and other.isupper() for other in others)
    return mark in ("null", "Null") or mark.lower() == "none"


def lookalikes(title: str, levels: Sequence[Hashable], used: Collection[int]) -> Iterator[str]:
    """A label such as "New " or "new." beside "new" silently takes rows away from it."""
    spellings: dict[str, int] = {}
    for code, level in enumerate(levels):
        spelling = " ".join(unicodedata.normalize("NFKC", label_text(level)).split()).rstrip(".,;:")
        first = spellings.setdefault(spelling.casefold(), code)
        # Letter case alone has a keyword of its own.
        if label_text(levels[first]).casefold() != label_text(level).casefold() and (first in used or code in used):
            yield (
                f"Column {quoted(title)} has both {levels[first]!r} and {level!r}, which were taken as different "
                "labels. If they are one, spell them alike."
            )
            return


def numbers_as_labels(title: str, labels: Labels) -> Iterator[str]:
    """One stray word turns a covariate of numbers into text, and each number would then get a coefficient."""
    levels, counts = [label_text(level) for level in labels.levels], labels.counts
    numbered = np.array([_NUMBER.fullmatch(level) is not None for level in levels], bool)
    words = [level for level, is_number in zip(levels, numbered, strict=True) if not is_number]
    is_many = numbered.sum() > _MOST_NUMBERED_LEVELS
    if words and is_many and numbered.sum() > len(words):
        raise InputError(
            f"Covariate {quoted(title)} holds numbers, but also the text {listing(words)}. Correct that, or name it "
            "with missing= if it marks a missing value. If the numbers are labels too, name the column in categories=."
        )
    if words and numbered.sum() > 1 and counts[numbered].sum() > counts[~numbered].sum():
        yield (
            f"Covariate {quoted(title)} holds mostly numbers, but also the text {listing(words)}, so each of its "
            f"{len(levels)} values was taken as a label. If it is a measurement, correct that text; if not, name it "
            "in categories=."
        )
    elif not words and (is_many or not all(level.isdecimal() for level in levels)):
        yield (
            f"Covariate {quoted(title)} holds numbers stored as text or categories, so each of its {len(levels)} "
            "values was taken as a label. If it is a measurement, convert it to numbers; if not, name it in "
            "categories=."
        )
