"""What `basis_values` returns."""

import attrs

from eqkit.commands import Report, Reported, columns_of, paragraphs
from eqkit_materials._diagnostics import Finding, Outlier
from eqkit_materials._reports import ByLabel, as_dict, labelled


@attrs.frozen(kw_only=True)
class BasisValues(Reported):
    """The basis values of one property in one condition.

    Attributes
    ----------
    a
        The A-basis value: a lower 95% confidence bound for the 1st percentile.
    a_is_estimate, b_is_estimate
        True where the handbook would call the figure an estimate and not a basis value. The notes say why.
    method
        The name of the method that was used.
    modified_cv
        Whether the modified CV was applied.
    n
        The number of specimens.
    mean, sd
        The mean and the standard deviation of the specimens as measured.
    findings
        Each diagnostic's `check`, `passed`, `text`, `statistic` and `pvalue`.
    outliers
        Each outlier's `value`, `batch`, `id` and where it stands out (`within`). None of them is dropped.
    notes
        Cautions, in sentences.
    b
        The B-basis value: a lower 95% confidence bound for the 10th percentile.
    reason
        Why that method was used.
    batches
        The number of batches, or None if the batches are not known.
    """

    a: float
    b: float
    a_is_estimate: bool
    b_is_estimate: bool
    method: str
    reason: str = attrs.field(repr=False)
    modified_cv: bool
    n: int
    batches: int | None
    mean: float
    sd: float
    findings: tuple[Finding, ...] = attrs.field(repr=False)
    outliers: tuple[Outlier, ...] = attrs.field(repr=False)
    notes: tuple[str, ...] = attrs.field(repr=False)

    def to_dict(self) -> dict[str, object]:
        """The attributes, in the types of JSON."""
        return as_dict(self)

    def as_report(self) -> Report:
        """The values as a `Report`."""
        rows = [
            ("B-estimate" if self.b_is_estimate else "B-basis", self.b),
            ("A-estimate" if self.a_is_estimate else "A-basis", self.a),
            ("specimens", self.n),
            ("batches", self.batches or "not given"),
            ("mean", self.mean),
            ("sd", self.sd),
        ]
        return Report(f"Basis values by method {_method(self)}", "", labelled(rows), self.notes, footer=_account(self))


class BasisByCondition(ByLabel[BasisValues]):
    """A mapping from each condition, in order of first appearance, to its `BasisValues`."""

    def to_dict(self) -> dict[str, object]:
        """Under "conditions", each condition's values in the types of JSON."""
        return {"conditions": {label: each.to_dict() for label, each in self.items()}}

    def to_table(self) -> dict[str, list[object]]:
        """Columns with a row for each condition, as a data frame takes them."""
        names = ("a", "b", "a_is_estimate", "b_is_estimate", "method", "modified_cv", "n", "batches", "mean", "sd")
        return {"condition": [*self], **{name: [getattr(each, name) for each in self.values()] for name in names}}

    def as_report(self) -> Report:
        """The values as a `Report`."""
        rows: list[tuple[object, ...]] = [("condition", "n", "batches", "mean", "method", "B", "A")]
        for label, each in self.items():
            b, a = _marked(each.b, each.b_is_estimate), _marked(each.a, each.a_is_estimate)
            rows.append((label, each.n, each.batches, each.mean, _method(each), b, a))
        notes = [f"For {label!r}: {note}" for label, each in self.items() for note in each.notes]
        accounts = [line for label, each in self.items() for line in _account(each, f" for {label!r}")]
        return Report("Basis values by condition", "", notes=notes, table=columns_of(rows), footer=accounts)


def _marked(value: float, is_estimate: bool) -> str:
    return f"{value:.6g}{' (estimate)' * is_estimate}"


def _method(values: BasisValues) -> str:
    return values.method + " with the modified CV" * values.modified_cv


def _account(values: BasisValues, condition: str = "") -> list[str]:
    findings = paragraphs((finding.text for finding in values.findings), f"Diagnostic{condition}: ")
    return [*findings, *paragraphs([values.reason], f"Choice{condition}: ")]
