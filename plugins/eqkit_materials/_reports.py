"""What the results of `basis_values` and `grade` share: plain types and access by label."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Generic, TypeVar

import attrs

from eqkit.commands import Reported, columns_of, plain
from eqkit.interfaces import label_text

T = TypeVar("T")


@attrs.frozen(eq=False, repr=False)
class ByLabel(Mapping[str, T], Reported, Generic[T]):
    _entries: Mapping[str, T]

    def __getitem__(self, label: object) -> T:
        if (text := label_text(label)) not in self._entries:
            raise KeyError(f"{text!r} is not one of {', '.join(map(repr, self._entries))}.")
        return self._entries[text]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._entries!r})"


def as_dict(result: attrs.AttrsInstance) -> dict[str, object]:
    return dict(plain(attrs.asdict(result)))


def places_of(labels: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(label, []).append(place)
    return places


def labelled(rows: Sequence[tuple[str, object]]) -> list[tuple[str, str]]:
    labels, texts = columns_of(rows)
    return list(zip(labels, texts, strict=True))
