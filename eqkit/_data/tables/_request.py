"""The words that say which rows and columns to use."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import attrs
import numpy as np

from eqkit._columns._marks import Marks
from eqkit._columns._source import Case
from eqkit._errors import InputError, quoted, unknown
from eqkit._pieces._registry import default_registry
from eqkit.interfaces import Model, check_choice, check_flag
from eqkit.interfaces._summaries import Counts

Name: TypeAlias = str | int

MIXED = "Give either samples or data=, not both. With data=, name the measurements with column=."


@attrs.frozen(kw_only=True)
class Request:
    """`further` holds the columns that the model declares, where the user named them."""

    column: tuple[Hashable, ...]
    versus: tuple[Hashable, ...]
    group: Hashable | None
    groups: tuple[Hashable, ...]
    id: Hashable | None
    where: Mapping[Hashable, tuple[Hashable, ...]]
    by: tuple[Hashable, ...]
    frequency: Hashable | None
    success: Hashable | None
    further: Mapping[str, tuple[Hashable, ...]]
    omit: bool
    categories: tuple[Hashable, ...] | None = None
    ignore: tuple[Hashable, ...] = ()
    label_case: Case | None = None
    marks_censored: bool = False
    missing: Marks = attrs.Factory(Marks)
    skips: bool = False
    against: Hashable | None = None
    crossed: bool | None = None
    at_visit: Hashable | None = None

    @classmethod
    def checked(cls, model: Model, words: Mapping[str, Any], *, omit: bool) -> "Request":
        given = {word: value for word, value in words.items() if value is not None}
        declared = {column.name: column for column in model.layout.columns}
        known = model.layout.words
        if strangers := [word for word in given if word not in known]:
            raise InputError(unknown(f"word for selecting the data of model {model.name!r}:", strangers[0], known))
        if "cluster" in given and "cluster" not in declared:
            raise InputError(takes_no_clusters(model))
        check_choice("on_error", given.get("on_error", "raise"), ("raise", "skip"))
        if "crossed" in given:
            check_flag("crossed", given["crossed"])
        if ("visit" in given) != ("at_visit" in given):
            raise InputError("visit= names the column of visits, and at_visit= the one that is tested. Give both.")
        if "label_case" in given:
            check_choice("label_case", given["label_case"], ("ignore", "respect"))
        if "censored" in given and (censoring := model.layout.censoring):
            if censoring.name in given:
                raise InputError(f"censored= and {censoring.name}= say the same in opposite ways. Give one of them.")
            given[censoring.name] = given["censored"]
        for column in declared.values():
            if column.required and column.name not in given:
                raise InputError(f"Model {model.name!r} needs {column.name}=, {column.purpose}.")
        where = given.get("where", {})
        if not isinstance(where, Mapping):
            raise InputError("where must map the names of columns to the labels to keep, as in {'site': ['A', 'B']}.")
        further = [word for word in declared if word in given and word not in ("group", "id")]
        request = cls(
            **{word: _several(word, given.get(word)) for word in ("column", "versus", "groups", "by")},
            **{word: _one(word, given.get(word)) for word in ("group", "id", "frequency", "success")},  # type: ignore[arg-type]
            where={name: _several("where", labels, allow_none=False) for name, labels in where.items()},
            further={word: _several(word, given[word]) for word in further},
            omit=omit,
            categories=_several("categories", given["categories"]) if "categories" in given else None,
            ignore=() if isinstance(given.get("ignore"), bool) else _several("ignore", given.get("ignore")),
            label_case=given.get("label_case"),
            marks_censored="censored" in given,
            missing=Marks.of(given.get("missing")),
            skips=given.get("on_error") == "skip",
            against=_one("against", given.get("against")),
            crossed=given.get("crossed"),
            at_visit=_one("at_visit", given.get("at_visit")),
        )
        request._check(model)
        return request

    @property
    def names(self) -> tuple[Hashable, ...]:
        """Every column that has a part to play. Those of `where` may play another too."""
        single = [name for name in (self.group, self.id, self.frequency) if name is not None]
        further = [
            name
            for word, names in self.further.items()
            for name in dict.fromkeys(names)
            if word != "cluster" or name not in self.fixed
        ]
        return (*self.column, *dict.fromkeys(self.versus), *single, *self.by, *further)

    @property
    def fixed(self) -> tuple[Hashable, ...]:
        """The columns that have fixed effects. They may be clusters too, as a split plot's blocks are."""
        return (self.group, *self.further.get("covariates", ()))

    def _check(self, model: Model) -> None:
        layout = model.layout
        if self.crossed and "cluster" not in self.further:
            raise InputError("crossed= says how the columns in cluster= relate to each other, so name them there.")
        if not self.column:
            raise InputError("Name the column of measurements with column=.")
        if (self.groups or self.against is not None) and self.group is None:
            word = "groups" if self.groups else "against"
            raise InputError(f"{word}= picks labels from a column, so name that column with group=.")
        if self.id is not None and not layout.paired and not takes(model, "id"):
            advice = (
                "It takes a row for each subject, with the subject's values in columns."
                if layout.tables
                else "Look among its options for one that pairs them, such as paired=True."
            )
            raise InputError(
                f"id= matches pairs, but with these options model {model.name!r} takes independent samples. {advice}"
            )
        if self.id is not None and self.frequency is not None:
            raise InputError("A row with an id stands for one subject, so frequency= cannot go with id=.")
        if self.categories:
            self._check_categories(model)

    def _check_categories(self, model: Model) -> None:
        kinds = {column.name: column.kind for column in model.layout.columns}
        allowed = {self.group, self.id, *self.by, *(self.column[1:] if model.layout.labelled_places else ())}
        allowed |= {name for word, names in self.further.items() if kinds[word] in ("any", "label") for name in names}
        word = next((word for word, kind in kinds.items() if kind == "any"), None)
        for name in (name for name in self.categories or () if name not in allowed):
            advice = f"Name it in {word}= too." if word else f"Model {model.name!r} takes no covariates of labels."
            raise InputError(
                f"categories= says that {quoted(str(name))} holds labels, but it is no covariate. {advice}"
            )


def takes(model: Model, word: str) -> bool:
    """Whether the model reads a column itself."""
    return any(column.name == word for column in model.layout.columns)


def takes_no_clusters(model: Model) -> str:
    return (
        f"With these options model {model.name!r} cannot allow for clusters, and to ignore them would make equivalence "
        f"too easy to show. {advice_without_clusters(model)} These models take cluster=: {_with_clusters()}."
    )


def advice_without_clusters(model: Model) -> str:
    """The means of clusters would hide the spread within them, which some models are about."""
    if Counts in model.layout.summaries and model.layout.columns:
        return f"Add up the rows of each cluster, and name their sizes with {model.layout.columns[0].name}=."
    return "Keep one row of each cluster, chosen without looking at its values."


def _with_clusters() -> str:
    names = []
    for entry in default_registry.entries("model"):
        with suppress(Exception):  # It may need options.
            names += [entry.name] * takes(entry.specimen, "cluster")
    return ", ".join(names)


def _several(word: str, given: object, *, allow_none: bool = True) -> tuple[Hashable, ...]:
    if given is None and allow_none:
        return ()
    if isinstance(given, Mapping):
        raise InputError(
            f"{word} takes a name or a list of them. Only a composite takes a dict, with one for each part."
        )
    if isinstance(given, set | frozenset) and word != "where":
        raise InputError(f"{word} must be a list or a tuple, since a set has no order.")
    if word not in ("groups", "where") and getattr(getattr(given, "dtype", None), "kind", "") == "f":
        raise InputError(f"{word} takes names from the table, not a column's values.")
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    items = list(given) if isinstance(given, Iterable) and is_several else [given]
    if not all(isinstance(item, Hashable) and not isinstance(item, tuple) for item in items):
        raise InputError(f"{word} takes names from the table, one or a list of them, not {given!r}.")
    return tuple(item.item() if isinstance(item, np.number | np.str_ | np.bool_) else item for item in items)


def _one(word: str, given: object) -> Hashable | None:
    items = _several(word, given)
    if len(items) > 1:
        raise InputError(f"{word} takes one name from the table, not {len(items)} values.")
    return items[0] if items else None
