"""Puts the outcomes of a batch's parts back into the shape in which the data came."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from eqkit._errors import EqkitError, label_text, listing
from eqkit._results._monte_carlo import monte_carlo_notes
from eqkit.interfaces import HasCautions, Note, Outcome, notes_of, optional
from eqkit.numerics import Index, Mask


class Caution(NamedTuple):
    """A note, with the data sets of the whole batch that it concerns."""

    text: str
    concerned: Mask
    about_claim: bool


@attrs.frozen(eq=False)
class Batch:
    """The outcomes of a test, each with the flat indices of its data sets. One data set has shape ()."""

    shape: tuple[int, ...]
    rows: tuple[Index, ...]
    outcomes: tuple[Outcome, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def gather(self, read: Callable[[Outcome], Any]) -> Any:
        """Read something from every outcome. One data set gives Python scalars."""
        return self.merged([read(outcome) for outcome in self.outcomes])

    def merged(self, values: Sequence[Any]) -> Any:
        """From a value for each outcome."""
        return self._merge(values) if self.shape else _single(values[0])

    def notes(self) -> list[Caution]:
        return self.cautions(_notes_of)

    def cautions(self, read: Callable[[Outcome], Iterable[Note]]) -> list[Caution]:
        found: dict[str, Caution] = {}
        for rows, outcome in zip(self.rows, self.outcomes, strict=True):
            for note in read(outcome):
                if note.where is None or np.count_nonzero(note.where):
                    text = note.text if self.shape or not note.detail else f"{note.text} {_detail(note.detail)}".strip()
                    concerned = (
                        rows if note.where is None else rows[np.broadcast_to(note.where, len(rows)).astype(bool)]
                    )
                    caution = found.setdefault(text, Caution(text, np.zeros(self.size, bool), note.about_claim))
                    caution.concerned[concerned] = True
        return list(found.values())

    def _merge(self, values: Sequence[Any]) -> Any:
        first = next((value for value in values if isinstance(value, np.ndarray)), values[0])
        if isinstance(first, np.ndarray):
            return self._scatter(values, first.shape[1:], np.result_type(*values))
        if isinstance(first, tuple):
            items = [self._merge(column) for column in zip(*values, strict=True)]
            return first._make(items) if hasattr(first, "_make") else tuple(items)
        if isinstance(first, Mapping):
            return {key: self._merge([value[key] for value in values]) for key in first}
        if all(value == first for value in values[1:]):
            return first.item() if isinstance(first, np.generic) else first
        return self._scatter(values, (), np.asarray(values).dtype)

    def _scatter(self, values: Sequence[Any], inner: tuple[int, ...], dtype: np.dtype[Any]) -> Any:
        merged = np.empty((self.size, *inner), dtype)
        for rows, value in zip(self.rows, values, strict=True):
            merged[rows] = value
        merged.flags.writeable = False
        return merged.reshape(self.shape + inner)


def _notes_of(outcome: Outcome) -> Iterator[Note]:
    """A caution that cannot be computed should not hide the decision, which was."""
    of_model = optional(outcome.problem.model, HasCautions).outcome_notes
    for read, source in (
        (notes_of, outcome.data),
        (notes_of, outcome),
        (of_model, outcome),
        (monte_carlo_notes, outcome),
    ):
        try:
            yield from read(source)  # type: ignore[arg-type]
        except (EqkitError, ArithmeticError, np.linalg.LinAlgError) as error:
            yield Note(f"Some cautions could not be computed. {error}")


def _detail(compute: Callable[[], str]) -> str:
    try:
        return compute()
    except (EqkitError, ArithmeticError):
        return ""


def in_words(cautions: Iterable[Caution], labels: Sequence[Hashable] | None) -> tuple[str, ...]:
    """Each caution once, saying which data sets it concerns unless that is all of them."""

    def which(concerned: Mask) -> str:
        named = (
            ""
            if labels is None
            else f" ({listing(label_text(labels[row]) for row in np.flatnonzero(concerned).tolist())})"
        )
        return f"In {concerned.sum()} of {concerned.size} data sets{named}: "

    return tuple(text if concerned.all() else which(concerned) + text for text, concerned, *_ in cautions)


def _single(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.item() if value.ndim <= 1 else value[0].copy()
    if type(value) is int:
        return value
    if isinstance(value, tuple):
        items = [_single(item) for item in value]
        return value._make(items) if hasattr(value, "_make") else tuple(items)
    if isinstance(value, Mapping):
        return {key: _single(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else value
