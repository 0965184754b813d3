"""How the parts' decisions combine, and the result that shows them."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit._plain import plain
from eqkit._report import Report, pvalue_text
from eqkit._results import Conclusion
from eqkit.interfaces import check_choice

Rule: TypeAlias = Literal["all_of", "any_of", "in_sequence"]

_RULES = {
    "all_of": "every part must reject",
    "any_of": "at least one part must reject, after Holm's correction",
    "in_sequence": "the parts must reject in order",
}
_WITHDRAWN = {
    "any_of": "On its own this test would reject, but not after Holm's correction.",
    "in_sequence": "On its own this test would reject, but the sequence stopped before it.",
}


class Joint(NamedTuple):
    """The composite's decision and p-value, then a row for each part: whether it may claim, and its p-value."""

    reject: Any
    pvalue: Any
    permitted: Any
    adjusted: Any


def combine(rule: Rule, alpha: float, parts: Mapping[str, Any]) -> Joint:
    """Each part has a `reject` and a `pvalue`."""
    shapes = {name: np.shape(part.reject) for name, part in parts.items()}
    if len(set(shapes.values())) > 1:
        raise InputError(f"The parts' batches of data sets have different shapes: {shapes}.")
    alone = np.array([part.reject for part in parts.values()])
    if without := [name for name, part in parts.items() if part.pvalue is None]:
        if rule != "all_of":
            raise InputError(f"{rule} needs a p-value from every part, but part {without[0]!r} has none.")
        return Joint(alone.all(axis=0), None, np.ones_like(alone), None)
    pvalues = np.array([part.pvalue for part in parts.values()])
    if rule == "any_of":
        order = np.argsort(pvalues, axis=0)
        factors = np.arange(len(pvalues), 0, -1).reshape(-1, *[1] * (pvalues.ndim - 1))
        stepped = np.maximum.accumulate(np.take_along_axis(pvalues, order, 0) * factors).clip(max=1.0)
        adjusted = np.take_along_axis(stepped, np.argsort(order, axis=0), 0)
        return Joint(stepped[0] < alpha, stepped[0], adjusted < alpha, adjusted)
    if rule == "in_sequence":
        reached = np.logical_and.accumulate(np.concatenate([np.ones_like(alone[:1]), alone[:-1]]))
        return Joint(alone.all(axis=0), pvalues.max(axis=0), reached, np.maximum.accumulate(pvalues))
    return Joint(alone.all(axis=0), pvalues.max(axis=0), np.ones_like(alone), pvalues)


@attrs.frozen(eq=False, repr=False)
class CompositeResult:
    """The answer of a composite. ``result[name]`` is one part's.

    Attributes
    ----------
    conclusion
        "inconclusive" unless it rejects; then "equivalent" if every part that rejects says so, else "different".
    parts
        Each keeps its own p-value, but rejects only if the composite's rule lets it.
    adjusted_pvalues
        For each part, the least alpha at which the rule lets it reject.
    """

    test: Rule
    alpha: float
    conclusion: Any
    reject: Any
    pvalue: Any
    parts: dict[str, Any]
    adjusted_pvalues: dict[str, Any]
    _remarks: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._remarks, *(f"{name}: {note}" for name, part in self.parts.items() for note in part.notes))

    def __getitem__(self, name: str) -> Any:
        check_choice("part", name, self.parts)
        return self.parts[name]

    def to_dict(self) -> dict[str, Any]:
        names = ("test", "alpha", "conclusion", "reject", "pvalue", "adjusted_pvalues", "notes")
        parts = {name: part.to_dict() for name, part in self.parts.items()}
        return {name: plain(getattr(self, name)) for name in names} | {"parts": parts}

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, CompositeResult) else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("A result is neither true nor false. Read its `reject` or its `conclusion`.")

    def __str__(self) -> str:
        return str(self._report())

    def __repr__(self) -> str:
        return f"CompositeResult(test={self.test!r}, reject={self.reject!r}, parts={list(self.parts)})"

    def _repr_html_(self) -> str:
        return self._report().html()

    def _report(self) -> Report:
        title = f"{self.test} at alpha = {self.alpha:g}: {_RULES[self.test]}"
        sections = tuple((name, part._report()) for name, part in self.parts.items())
        if np.ndim(self.reject):
            return Report(
                title, f"Rejects in {self.reject.sum()} of {self.reject.size} data sets.", (), self._remarks, sections
            )
        rows = tuple(
            (name, self._summary(part.conclusion, self.adjusted_pvalues[name])) for name, part in self.parts.items()
        )
        return Report(
            title, f"Conclusion: {self._summary(self.conclusion, self.pvalue)}.", rows, self._remarks, sections
        )

    def _summary(self, conclusion: Conclusion, pvalue: float | None) -> str:
        return str(conclusion) if pvalue is None else f"{conclusion} ({pvalue_text(pvalue, self.alpha)})"


def composite_result(rule: Rule, alpha: float, results: Mapping[str, Any]) -> CompositeResult:
    joint = combine(rule, alpha, results)
    parts = {
        name: _limited(result, allowed, _WITHDRAWN.get(rule, ""))
        for (name, result), allowed in zip(results.items(), joint.permitted, strict=True)
    }
    differs = np.any([part.reject & (part.conclusion == Conclusion.DIFFERENT) for part in parts.values()], axis=0)
    claims = np.array([Conclusion.INCONCLUSIVE, Conclusion.EQUIVALENT, Conclusion.DIFFERENT], object)
    adjusted = [None] * len(parts) if joint.adjusted is None else map(_unwrapped, joint.adjusted)
    conclusion = claims[joint.reject * (1 + differs)]
    remarks = [
        f"Part {name!r} controls the risk among its own parts only. Taken together with the claims outside it, "
        "their risk of a false claim can exceed alpha; to control that, list them all in one any_of."
        for name, part in parts.items()
        if rule != "all_of" and len(parts) > 1 and _holds_any_of(part)
    ]
    reject, pvalue = _unwrapped(joint.reject), _unwrapped(joint.pvalue)
    return CompositeResult(
        rule, alpha, conclusion, reject, pvalue, parts, dict(zip(parts, adjusted, strict=True)), tuple(remarks)
    )


def _holds_any_of(result: Any) -> bool:
    return isinstance(result, CompositeResult) and (
        result.test == "any_of" or any(map(_holds_any_of, result.parts.values()))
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
