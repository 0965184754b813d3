"""How the parts' decisions combine, and the result that shows them."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit._results._composite_report import RULES, Row, report, rows_of
from eqkit._results._describe import for_page
from eqkit._results._graph import Graph, Rule
from eqkit._results._joint import Joint, Path, Verdict, combine, reached
from eqkit._results._multiplicity import Method, adjusted_pvalues, adjustment_note
from eqkit._results._origin import NOWHERE, Origin, labelled_table
from eqkit._results._plain import plain
from eqkit._results._provenance import ON_TABLE, Code, Provenance, call, composite_call
from eqkit._results._record import Conclusion
from eqkit._results._report import Report, Reported
from eqkit.interfaces import check_choice

_WITHDRAWN = {
    "any_of": "On its own this test would reject, but not after Holm's correction.",
    "in_sequence": "On its own this test would reject, but the sequence stopped before it.",
    "adjusted": "On its own this test would reject, but not after the adjustment for many data sets.",
    "graph": "On its own this test would reject, but not at the share of alpha that the graph gives it.",
    "nested": "On its own this test would reject, but not at the share of alpha that the whole composite leaves it.",
}


@attrs.frozen(eq=False, repr=False)
class CompositeResult(Reported):
    """The answer of a composite. ``result[name]`` is one part's. For a batch, the figures are arrays.

    Attributes
    ----------
    conclusion
        "inconclusive" unless it rejects, and then what the parts that reject all say. If they disagree, it is
        "different" where any says so, and otherwise "non-inferior", which the other claims imply.
    parts
        The parts' results, by name. Each keeps its own p-value, but rejects only if the composite's rule lets it.
        One that the rule never reached is "not tested".
    adjusted_pvalues
        For each part, the least alpha at which the rule lets it reject.
    test
        The rule: "all_of", "any_of", "in_sequence" or "graph".
    alpha
        The level of the composite.
    reject
        Whether the composite as a whole rejects.
    pvalue
        The p-value of the composite as a whole.
    notes
        Cautions to read before relying on the conclusion.
    """

    test: Rule
    alpha: float
    conclusion: Conclusion
    reject: bool
    pvalue: float
    parts: dict[str, Any]
    adjusted_pvalues: dict[str, float]
    _graph: Graph
    _remarks: tuple[str, ...] = ()
    _adjustment: str | None = None

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        """A label for each data set of a batch, if all parts give it the same."""
        return self._origin.labels

    def adjusted(self, method: Method = "holm") -> "CompositeResult":
        """As for a `Result`. The parts keep their p-values, and claim nothing where the composite's claim is lost."""
        pvalues = adjusted_pvalues(self.pvalue, method, self._adjustment)
        if not pvalues.ndim:
            return self
        limited = _limited(self, (pvalues < self.alpha) | ~np.asarray(self.reject), _WITHDRAWN["adjusted"])
        remarks = (adjustment_note(method, pvalues.size), *self._remarks)
        adjusted: CompositeResult = attrs.evolve(limited, pvalue=pvalues, remarks=remarks, adjustment=method)
        return adjusted

    def to_table(self, *, by_part: bool = False) -> dict[str, list[Any]]:
        """A row for each data set: its labels, the joint decision, and each part's, as in "mean_pvalue".

        With `by_part`, there is a row for each test and data set instead, as in the report.
        """
        shape = np.shape(self.reject)
        if by_part:
            return _stacked([_with_margin(row, shape) for row in rows_of(self) if row.is_test])
        figures = {"pvalue": self.pvalue, "reject": self.reject, "conclusion": np.asarray(self.conclusion).astype(str)}
        table = labelled_table(self._origin, shape, figures)
        for name, part in self.parts.items():
            labels = labelled_table(part._origin, shape, {})
            table |= {f"{name}_{key}": column for key, column in part.to_table().items() if key not in labels}
            if (adjusted := self.adjusted_pvalues[name]) is not None:
                table[f"{name}_adjusted_pvalue"] = np.ravel(adjusted).tolist()
        return table

    @property
    def _origin(self) -> Origin:
        first, *others = (part._origin for part in self.parts.values())
        agree = all(other.labels in (first.labels, None) for other in others)
        return Origin(labels=first.labels, headings=first.headings) if agree else NOWHERE

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._remarks, *(f"{name}: {note}" for name, part in self.parts.items() for note in part.notes))

    def __getitem__(self, name: str) -> Any:
        check_choice("part", name, self.parts)
        return self.parts[name]

    def to_dict(self) -> dict[str, Any]:
        """Everything reported, with each part's result, in strict JSON types."""
        names = ("test", "alpha", "conclusion", "reject", "pvalue", "adjusted_pvalues", "notes")
        parts = {name: part.to_dict() for name, part in self.parts.items()}
        content: dict[str, Any] = (
            {name: plain(getattr(self, name)) for name in names} | {"parts": parts} | plain(self._origin.to_dict())
        )
        return content | self._provenance().to_dict()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CompositeResult):
            return NotImplemented
        names = ("test", "alpha", "conclusion", "reject", "pvalue", "adjusted_pvalues")
        return self.parts == other.parts and all(
            plain(getattr(self, name)) == plain(getattr(other, name)) for name in names
        )

    def __bool__(self) -> bool:
        raise TypeError("A result is neither true nor false. Read its `reject` or its `conclusion`.")

    def __repr__(self) -> str:
        return f"CompositeResult(test={self.test!r}, reject={self.reject!r}, parts={list(self.parts)})"

    def as_report(self) -> Report:
        """The result as a `Report`, with all that its page shows."""
        tests = {row.name: row.result for row in rows_of(self) if row.is_test}
        return for_page(self, report(self), tests, f"The rule is that {RULES[self.test]}.")

    def _provenance(self) -> Provenance:
        parts = {name: part._provenance() for name, part in self.parts.items()}
        procedure = composite_call(self._graph, {name: part.procedure for name, part in parts.items()})
        use = next(iter(parts.values())).use
        if use != ON_TABLE:
            use = call("", **{name: Code("samples") for name in parts})
        return Provenance.joined(
            procedure, parts.values(), use + call(".adjusted", self._adjustment) * bool(self._adjustment)
        )

    def _report(self) -> Report:
        return report(self)

    @property
    def _verdict(self) -> Verdict:
        return Verdict(self.reject, self.pvalue, self._graph, _verdicts(self.parts))


def composite_result(graph: Graph, alpha: float, results: Mapping[str, Any]) -> CompositeResult:
    _check_labels(results)
    joint = combine(graph, alpha, _verdicts(results))
    result = _assembled(graph, alpha, results, joint, is_nested=any(own.parts for own in joint.parts))
    if graph.rule != "all_of":
        for path, is_reached in reached(Verdict(None, None, graph, _verdicts(results)), joint, alpha):
            result = _untested(result, path, ~is_reached)
    return result


def _untested(result: Any, path: Path, where: Any) -> Any:
    """The result with the part at `path`, and all within it, marked as not tested."""
    if not np.any(where):
        return result
    if isinstance(result, CompositeResult):
        names = path[:1] or result.parts
        result = attrs.evolve(
            result, parts=result.parts | {name: _untested(result[name], path[1:], where) for name in names}
        )
    if path:
        return result
    conclusion = np.array(result.conclusion, object)
    conclusion[where] = Conclusion.NOT_TESTED
    return attrs.evolve(result, conclusion=conclusion[()])


def joint_conclusion(reject: Any, parts: Mapping[str, Any]) -> Any:
    claims = (Conclusion.EQUIVALENT, Conclusion.SUPERIOR, Conclusion.NON_INFERIOR, Conclusion.DIFFERENT)
    is_said = {
        claim: reject & np.any([part.reject & (part.conclusion == claim) for part in parts.values()], axis=0)
        for claim in claims
    }
    is_said[Conclusion.NON_INFERIOR] |= is_said[Conclusion.EQUIVALENT] & is_said[Conclusion.SUPERIOR]
    conclusion = np.empty(np.shape(reject), object)
    conclusion[...] = Conclusion.INCONCLUSIVE
    # Each claim gives way to the later ones.
    for claim in claims:
        conclusion[is_said[claim]] = claim
    return conclusion[()]


def _with_margin(row: Row, shape: tuple[int, ...]) -> dict[str, list[Any]]:
    low, high = row.result.margin or (None, None)
    further = {"margin_low": low, "margin_high": high, "adjusted_pvalue": row.adjusted}
    own = {key: np.broadcast_to(value, shape).ravel().tolist() for key, value in further.items()}
    return {"part": [row.name] * len(own["margin_low"]), **row.result.to_table(), **own}


def _stacked(tables: list[dict[str, list[Any]]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for table in tables for key in table)
    return {key: [cell for table in tables for cell in table.get(key, [None] * len(table["part"]))] for key in keys}


def _check_labels(results: Mapping[str, Any]) -> None:
    """The parts' data sets are joined by position, so a label that they share must stand in the same place."""
    labelled = [(name, result.labels) for name, result in results.items() if result.labels]
    for name, labels in labelled[1:]:
        if labels != labelled[0][1] and not set(labels).isdisjoint(labelled[0][1]):
            raise InputError(
                f"Parts {labelled[0][0]!r} and {name!r} have different data sets, or the same in another order. "
                "Give every part the same labels."
            )


def _verdicts(results: Mapping[str, Any]) -> dict[str, Verdict]:
    return {
        name: each._verdict if isinstance(each, CompositeResult) else Verdict(each.reject, each.pvalue)
        for name, each in results.items()
    }


def _assembled(
    graph: Graph, alpha: float, results: Mapping[str, Any], joint: Joint, is_nested: bool
) -> CompositeResult:
    parts = {}
    for (name, result), own in zip(results.items(), joint.parts, strict=True):
        if own.parts:
            result = _assembled(result._graph, alpha, result.parts, own, is_nested)
        parts[name] = _limited(result, own.permitted, _WITHDRAWN.get("nested" if is_nested else graph.rule, ""))
    adjusted = {name: _unwrapped(own.pvalue) for name, own in zip(parts, joint.parts, strict=True)}
    conclusion = joint_conclusion(joint.reject, parts)
    return CompositeResult(
        graph.rule, alpha, conclusion, _unwrapped(joint.reject), _unwrapped(joint.pvalue), parts, adjusted, graph
    )


def _limited(result: Any, allowed: Any, remark: str) -> Any:
    """The result with its rejections, and those of its own parts, withdrawn where they are not allowed."""
    withdrawn = result.reject & ~allowed
    if isinstance(result, CompositeResult) and not allowed.all():
        result = attrs.evolve(
            result, parts={name: _limited(part, allowed, remark) for name, part in result.parts.items()}
        )
    if not withdrawn.any():
        return result
    conclusion = np.array(result.conclusion, object)
    conclusion[withdrawn] = Conclusion.INCONCLUSIVE
    changes = {"reject": _unwrapped(result.reject & allowed), "conclusion": conclusion[()]}
    where = f"In {withdrawn.sum()} of {withdrawn.size} data sets: " if withdrawn.ndim else ""
    return attrs.evolve(result, remarks=(where + remark, *result._remarks), **changes)


def _unwrapped(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
