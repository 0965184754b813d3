"""Each stage's own result from one table, and the checks that the stages are apart and ask one question."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import attrs
import numpy as np

from eqkit._columns._labels import Labels
from eqkit._data._doubts import Doubt, waived
from eqkit._data.tables import Request
from eqkit._data.tables._opening import opened
from eqkit._data.tables._rows import Rows
from eqkit._errors import InputError, label_text, listing, quoted, words_in
from eqkit._procedures._composition import naming
from eqkit._procedures._procedure import Procedure
from eqkit._results import Result
from eqkit._results._record import WAIVED
from eqkit.numerics import Index

_SUBJECTS = {"id", "subject", "subj", "subjid", "usubjid", "patient", "participant", "animal", "specimen"}
# So many distinct values do not recur in the same order by chance.
_TELLING_VALUES = 6
_APART = "The stages must be independent, so each needs subjects of its own"


def results_from_table(test: Procedure, data: object, stage: Hashable, **call: Any) -> list[Result]:
    """The `test` has kept its words, and `stage` names the column of stages."""
    words = test._shared_words | test._words
    request = Request.checked(test.model, words, omit=call["nan_policy"] == "omit")
    source = opened(data, attrs.evolve(request, where={**request.where, stage: ()}))
    source.case = request.label_case or source.case
    source.title(stage)  # This refuses a column that is not there.
    rows = Rows(source, request)
    rows.apply_where()
    labels = _in_order(rows.labelled(stage, "stage"), source.title(stage), source.order(stage))
    remarks = [f"{WAIVED} {each}" for each in waived(_in_two_stages(rows, labels.codes), words.get("ignore"))]

    results: list[Result] = []
    for number, label in enumerate(labels.levels, 1):
        own: dict[str, Any] = {"where": {**request.where, stage: label}}
        # The order of the rows may put the groups of a later stage the other way round.
        if results and request.group is not None and not request.groups and request.against is None:
            own["groups"] = results[0].groups
        with naming(f"Stage {number}"):
            results.append(test(data=data, **own, **call))
    return [attrs.evolve(results[0], remarks=tuple(remarks)), *results[1:]]


def _in_order(labels: Labels, title: str, stated: Sequence[Hashable] | None) -> Labels:
    """The order decides the weights, so it is never taken from that of the rows."""
    texts = [label_text(level) for level in labels.levels]
    if stated is not None and not all(isinstance(level, int | float) for level in stated):
        numbers = [list(map(label_text, stated)).index(text) + 1 for text in texts]
    else:
        numbers = [int(found[1]) if (found := re.fullmatch(r"\D*(\d+)\D*", text)) else 0 for text in texts]
    if sorted(numbers) != list(range(1, len(numbers) + 1)) or not numbers:
        raise InputError(
            f"Column {quoted(title)} has {listing(texts) or 'no labels'}, but a look needs every stage so far. Number "
            "them from 1, or make the column an ordered category."
        )
    return labels.only(np.argsort(numbers).tolist())


def _in_two_stages(rows: Rows, stages: Index) -> Iterator[Doubt]:
    """A subject or a cluster in two stages, by a column that is used as such or is named like one."""
    source, request = rows.source, rows.request
    clusters = request.further.get("cluster", ())
    # The labels of nested clusters may restart within the outermost.
    used = [name for name in (request.id, *(clusters if request.crossed else clusters[:1])) if name is not None]
    spare = [name for name in rows.unused_columns if set(words_in(name)) - {"no", "number"} <= _SUBJECTS]
    sets = [source.labels(name, rows.positions).codes for name in request.by]
    for name in used or [name for name in spare if _SUBJECTS.intersection(words_in(name))]:
        labels = source.labels(name, rows.positions)
        # Sorted, the rows of one subject in one data set stand together, with the stage last.
        found = np.unique(np.column_stack([labels.codes, *sets, stages])[labels.codes >= 0], axis=0)
        repeats = np.flatnonzero((found[1:, :-1] == found[:-1, :-1]).all(axis=1))
        if len(repeats):
            first, second = found[repeats[0] : repeats[0] + 2]
            subject, title = quoted(label_text(labels.levels[first[0]])), source.title(name)
            text = f"In column {quoted(title)}, {subject} is in stages {first[-1] + 1} and {second[-1] + 1}. {_APART}."
            yield (
                Doubt(f"{text} If the labels only restart in each stage, say ignore=True.")
                if used
                else Doubt(text, title)
            )


def repeated_samples(stages: Sequence[Sequence[Any] | Mapping[str, Any]]) -> Iterator[str]:
    """A stage that was given with the earlier data in front, as other programs take a look."""
    for (early, first), (late, second) in combinations(enumerate(stages, 1), 2):
        if any(map(_starts_with, second, first)):
            yield (
                f"Stage {late} repeats the values of stage {early}. {_APART}: give only its new observations. "
                "If they are new, say ignore=True."
            )


def _starts_with(longer: Any, shorter: Any) -> bool:
    whole, start = np.asarray(longer), np.asarray(shorter)
    if whole.ndim != start.ndim or start.dtype.kind not in "fiu":
        return False
    return np.array_equal(whole[tuple(map(slice, start.shape))], start) and len(np.unique(start)) >= _TELLING_VALUES


def check_alike(results: Sequence[Result]) -> None:
    """Each stage is tested alone, so nothing else makes sure that their p-values are about the same thing."""
    first = results[0]
    for number, result in enumerate(results[1:], 2):
        differences = {
            "parameters": first.parameter != result.parameter,
            "groups": first.groups and result.groups and first.groups != result.groups,
            "numbers of samples": len({len(each._sample_sizes) for each in (first, result)} - {0}) > 1,
            "data sets": (first._batch.shape, first.labels) != (result._batch.shape, result.labels),
        }
        if found := [what for what, differs in differences.items() if differs]:
            raise InputError(f"Stages 1 and {number} have different {found[0]}. Give each the same, in the same order.")
