"""What `grade` returns."""

from collections.abc import Mapping

import attrs

from eqkit.commands import Appendix, Report, Reported, columns_of
from eqkit_materials._reports import ByLabel, as_dict, labelled

_MEANINGS = {
    "TWIN": "It is shown to be so close in every property that the qualification's basis values stand.",
    "A": "It is shown to be strong enough for the qualification's basis values, but not to be a twin.",
    "B": "It is shown to lie within the margin of grade B, so the basis values are lowered to match.",
    "C": "It is shown to lie only within the margin of grade C, so the basis values are lowered to match.",
    "none": "It is not shown to lie within any grade's margin. More tests are needed to give it basis values.",
}


@attrs.frozen
class Basis:
    """One strength's A-basis value `a` and B-basis value `b`."""

    a: float
    b: float


@attrs.frozen(kw_only=True)
class Level:
    """One grade's terms, and how a lot fared under them.

    Attributes
    ----------
    margin
        The largest Mahalanobis distance that the grade admits.
    pvalue, passed
        The lot passes if the p-value is below alpha.
    producer_risk
        The chance that a lot from the qualification's own population fails.
    basis_values
        A mapping from each strength to its `a` and `b`.
    """

    margin: float
    pvalue: float
    passed: bool
    producer_risk: float
    basis_values: Mapping[str | int, Basis]


@attrs.frozen(kw_only=True)
class Grade(Reported):
    """The grade of one lot.

    Attributes
    ----------
    grade
        "TWIN", "A", "B", "C" or "none": the best that the lot passes.
    margin, pvalue, basis_values
        The margin, p-value and basis values of that grade, as in `levels`. Each is None if there is no grade.
    distance
        The estimated Mahalanobis distance between the means of the lot and of the qualification sample.
    harmful_distance
        The same, once any difference in a good direction is forgiven.
    allowance
        For each strength, how far a lot's true mean may fall while it keeps the qualification's basis values.
    levels
        A mapping from each of the four grades to its `margin`, `pvalue`, `passed`, `producer_risk` and `basis_values`.
    n
        The rows of the qualification sample and of the lot.
    alpha
        The consumer's risk of each grade's test.
    notes
        Cautions, in sentences.
    """

    grade: str
    margin: float | None
    pvalue: float | None
    basis_values: Mapping[str | int, Basis] | None = attrs.field(repr=False)
    distance: float
    harmful_distance: float
    allowance: Mapping[str | int, float] = attrs.field(factory=dict, repr=False)
    levels: Mapping[str, Level] = attrs.field(repr=False)
    n: tuple[int, int]
    alpha: float
    notes: tuple[str, ...] = attrs.field(repr=False)

    def to_dict(self) -> dict[str, object]:
        """The attributes, in the types of JSON."""
        return as_dict(self)

    def as_report(self) -> Report:
        """The grading as a `Report`."""
        rows = [("n", f"{self.n[0]}, {self.n[1]}"), ("distance", self.distance)]
        tests = [(name, each.margin, f"{each.pvalue:.3g}", each.passed) for name, each in self.levels.items()]
        return Report(
            f"Grade at alpha = {self.alpha:g}: {self.grade}",
            _MEANINGS[self.grade],
            labelled([*rows, ("harmful distance", self.harmful_distance)]),
            self.notes,
            columns_of([("grade", "margin", "p-value", "passed"), *tests]),
            appendices=[_terms(self)],
        )


class GradeByLot(ByLabel[Grade]):
    """A mapping from each lot's label to its `Grade`."""

    def to_dict(self) -> dict[str, object]:
        """Under "lots", each lot's grade in the types of JSON."""
        return {"lots": {label: each.to_dict() for label, each in self.items()}}

    def to_table(self) -> dict[str, list[object]]:
        """Columns with a row for each lot, as a data frame takes them."""
        names = ("grade", "margin", "pvalue", "distance", "harmful_distance")
        return {"lot": [*self], **{name: [getattr(each, name) for each in self.values()] for name in names}}

    def as_report(self) -> Report:
        """The grading as a `Report`."""
        rows: list[tuple[object, ...]] = [("lot", "n", "distance", "harmful distance", "grade", "margin", "p-value")]
        for label, each in self.items():
            pvalue = None if each.pvalue is None else f"{each.pvalue:.3g}"
            rows.append((label, each.n[1], each.distance, each.harmful_distance, each.grade, each.margin, pvalue))
        title = f"Grades at alpha = {next(iter(self.values())).alpha:g}"
        # The terms depend on a lot only through its size.
        terms = [_terms(each) for each in {each.n: each for each in self.values()}.values()]
        notes = []
        for note in dict.fromkeys(note for each in self.values() for note in each.notes):
            labels = [label for label, each in self.items() if note in each.notes]
            notes.append(note if len(labels) == len(self) else f"For {', '.join(map(repr, labels))}: {note}")
        return Report(title, "", notes=notes, table=columns_of(rows), appendices=terms)


def _terms(grade: Grade) -> Appendix:
    levels = grade.levels.values()
    rows: list[tuple[object, ...]] = [
        ("grade", *grade.levels),
        ("margin", *(each.margin for each in levels)),
        ("producer's risk", *(f"{each.producer_risk:.1%}" for each in levels)),
    ]
    for key in grade.levels["TWIN"].basis_values:
        name = key if isinstance(key, str) else f"column {key}"
        rows.append((f"{name}, allowance", *[grade.allowance.get(key)] * 2, None, None))
        rows.append((f"{name}, B-basis", *(each.basis_values[key].b for each in levels)))
        rows.append((f"{name}, A-basis", *(each.basis_values[key].a for each in levels)))
    return Appendix(f"Terms for a lot of {grade.n[1]} against a qualification sample of {grade.n[0]}", columns_of(rows))
