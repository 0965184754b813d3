"""Several procedures as one, with the risk of a false claim held to their common alpha."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from eqkit._data._samples import NanPolicy
from eqkit._data.tables import MIXED
from eqkit._errors import InputError, printable, unknown, warnings_about
from eqkit._planning._by_part import ABSENT, check_names
from eqkit._planning._joint import JointAnalysis
from eqkit._planning._plannable import Plannable
from eqkit._procedures._arguments import kept
from eqkit._procedures._procedure import Procedure
from eqkit._results import CompositeResult, Graph, Path, Result, Rule, composite_result
from eqkit._results._provenance import Provenance, composite_call
from eqkit._results._report import aligned

Part: TypeAlias = "Procedure | Composite"


@attrs.frozen
class Composite(Plannable):
    """Several procedures as one. Make it with `all_of`, `any_of`, `in_sequence` or `graph`, and use it like one.

    In a plan, `n`, `at`, `arms` and the nuisance values may be dicts by part. Parts that are `on` one column share the
    data of the arms that they have in common. Others are independent, unless the plan has a `correlation`. That is one
    number, or a matrix in the order of the parts, for the observations of one subject.

    Attributes
    ----------
    rule
        "all_of", "any_of", "in_sequence" or "graph".
    parts
        The procedures or composites, by name.
    alpha
        The level that all parts share. The parts of an `all_of` may each have their own, and this is the largest.
    """

    _graph: Graph
    _parts: tuple[tuple[str, Part], ...]

    @property
    def rule(self) -> Rule:
        return self._graph.rule

    @property
    def parts(self) -> Mapping[str, Part]:
        return MappingProxyType(dict(self._parts))

    @property
    def alpha(self) -> float:
        return max(part.alpha for _, part in self._parts)

    def on(self, /, **words: Any) -> Self:
        """The same composite with these `words` for selecting from a table, so that a call needs only `data=`.

        A word goes to every part that takes it and has none of its own. For one part alone, give a dict of words under
        its name, or the word as a dict by part.
        """
        shared = {word: value for word, value in words.items() if word not in self.parts}
        if strangers := [word for word in shared if word not in self._table_words]:
            known = {*self._table_words, *self.parts}
            raise InputError(unknown("part, or word that a part takes for selecting its data:", strangers[0], known))
        by_part = {word: shared.pop(word) for word in list(shared) if self._is_by_part(word, shared[word])}
        for word, value in shared.items():
            self._require_used(word, value)
        parts = []
        for name, part in self._parts:
            own = words.get(name, {})
            if not isinstance(own, Mapping):
                raise InputError(f"With data=, part {name!r} takes a dict of words, as in {name}={{'column': 'x'}}.")
            entries = {word: self._analysis().entry_for(value, name) for word, value in by_part.items()}
            own = {word: entry for word, entry in entries.items() if entry is not ABSENT} | dict(own)
            with naming(f"Part {name!r}"):
                parts.append((name, part._sharing(shared).on(**own)))
        return attrs.evolve(self, parts=tuple(parts))

    def __call__(self, /, *samples: Any, axis: int = 0, nan_policy: NanPolicy = "raise", **own: Any) -> CompositeResult:
        """Run every part on the samples, or on its own ones given by its name.

        A part's own samples are a tuple, or the sample itself if it takes one. A nested composite also takes a
        dict of its parts' own. With `data=`, the other keywords are those of `on`.
        """
        if "data" in own and "data" not in self.parts:
            if samples:
                raise InputError(MIXED)
            return self._on_table(own, axis, nan_policy)
        if "ignore" in own and "ignore" not in self.parts:
            return self.on(ignore=own.pop("ignore"))(*samples, axis=axis, nan_policy=nan_policy, **own)
        check_names(own, self.parts)
        if samples and len(own) == len(self._parts):
            raise InputError("Every part has its own samples, so the shared ones would be ignored.")
        results: dict[str, Result | CompositeResult] = {}
        for name, part in self._parts:
            if name not in own and not samples:
                raise InputError(f"Part {name!r} has no samples. Give shared ones, or its own as {name}=(...).")
            given = own.get(name, samples)
            with naming(f"Part {name!r}"):
                if isinstance(part, Composite) and isinstance(given, Mapping):
                    results[name] = part(axis=axis, nan_policy=nan_policy, **given)
                else:
                    results[name] = part(*_as_samples(given), axis=axis, nan_policy=nan_policy)
        return composite_result(self._graph, self.alpha, results)

    def critical_region(self, /, *, n: Any, **known: Any) -> dict[str, Any]:
        """Each part's own region. Known values go to the parts that take them, or are dicts by part."""
        return self._analysis().critical_region(n, known)

    def __str__(self) -> str:
        names = [printable(name) for name in self.parts]
        _, weights, edges = self._graph
        passes = [
            ", ".join(f"{share:g} to {to}" for to, share in zip(names, row, strict=True) if share) for row in edges
        ]
        columns = [["part", *names], ["share", *(f"{each:g}" for each in weights)], ["passes on", *passes]]
        columns.append(["test", *(part._analysis().label for _, part in self._parts)])
        return "\n".join([f"{self.rule} at alpha = {self.alpha:g}", *(f"  {line}" for line in aligned(columns))])

    def _analysis(self) -> JointAnalysis:
        return JointAnalysis(self._graph, self.alpha, {name: part._analysis() for name, part in self._parts})

    def _provenance(self) -> Provenance:
        parts = {name: part._provenance() for name, part in self._parts}
        procedure = composite_call(self._graph, {name: part.procedure for name, part in parts.items()})
        return Provenance.joined(procedure, parts.values())

    def _to_plan(self, settings: dict[str, Any]) -> JointAnalysis:
        required = settings.pop("claims", None)
        return self._analysis() if required is None else self._analysis().requiring(required)

    def _tests(self) -> Iterator[tuple[Path, Procedure]]:
        """Each procedure at any depth, after the names that lead to it."""
        for name, part in self._parts:
            own = [((), part)] if isinstance(part, Procedure) else part._tests()
            yield from (((name, *path), test) for path, test in own)

    def _on_table(self, given: Mapping[str, Any], axis: int, nan_policy: NanPolicy) -> CompositeResult:
        words, calls = {word: value for word, value in given.items() if word != "data"}, {}
        for name, part in self._parts:
            # A part's dict may also hold a table of its own, and settings of the call.
            own, calls[name] = words.get(name), {"data": given["data"], "axis": axis, "nan_policy": nan_policy}
            if isinstance(own, Mapping):
                words[name] = (
                    {} if isinstance(part, Composite) else {k: v for k, v in own.items() if k not in calls[name]}
                )
                calls[name] |= {word: value for word, value in own.items() if word not in words[name]}
        results = {}
        for name, part in self.on(**words)._parts:
            with naming(f"Part {name!r}"):
                results[name] = part(**calls[name])
        return composite_result(self._graph, self.alpha, results)

    def _sharing(self, words: Mapping[str, Any]) -> Self:
        return attrs.evolve(self, parts=tuple((name, part._sharing(words)) for name, part in self._parts))

    def _is_by_part(self, word: str, value: object) -> bool:
        if not isinstance(value, Mapping) or word == "where":
            return False
        check_names(value, self._analysis().names)
        return True

    def _require_used(self, word: str, value: object) -> None:
        takers = [test for _, test in self._tests() if word in test._table_words]
        if value is not None and all(
            word in test._words and repr(test._words[word]) != repr(kept(value)) for test in takers
        ):
            raise InputError(f"Every part has its own {word}=, so the shared one would be ignored.")

    @property
    def _table_words(self) -> set[str]:
        return {word for _, test in self._tests() for word in test._table_words}


@contextmanager
def naming(what: str) -> Iterator[None]:
    """Open errors and warnings with the part or the stage that they are about, if there is one."""
    try:
        with warnings_about(f"{what}: " if what else ""):
            yield
    except InputError as error:
        if what:
            error.place(what)
        raise


def _as_samples(given: Any) -> tuple[Any, ...]:
    """A tuple of plain numbers is one sample."""
    is_several = isinstance(given, tuple) and not any(np.isscalar(each) for each in given)
    return tuple(given) if is_several else (given,)
