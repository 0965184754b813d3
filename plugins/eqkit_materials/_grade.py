"""`grade`: how far a new lot may share a material's basis values."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from eqkit import InputError
from eqkit.commands import select
from eqkit.interfaces import Column, Layout, Table, as_number, check_choice, check_flag, label_text
from eqkit_materials._grade_result import Grade, GradeByLot
from eqkit_materials._grading import Grading, PerStrength
from eqkit_materials._reports import places_of
from eqkit_materials._specimens import NanPolicy

_ALL_ROWS = "all-rows"
_TWO_SAMPLES = Layout(samples=(2,), tables=(0, 1), reference_first=True)
_ALL_GROUPS = Layout(
    tables=(0,), columns=(Column("group", "the column of each row's lot", kind="label", required=True),)
)


def grade(
    qualification: object = None,
    lot: object = None,
    *,
    data: object = None,
    column: Sequence[str] | None = None,
    group: str | None = None,
    groups: object = None,
    where: Mapping[str, object] | None = None,
    cov: object = None,
    higher_is_better: Sequence[str] | Sequence[int] = (),
    lower_is_better: Sequence[str] | Sequence[int] = (),
    a_basis: PerStrength | None = None,
    b_basis: PerStrength | None = None,
    allowance: PerStrength | None = None,
    modified_cv: bool = False,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "raise",
    ignore: bool = False,
) -> Grade | GradeByLot:
    """Grade lots of a material as TWIN, A, B, C or none against its qualification sample.

    Each grade has a margin and basis values (Clarkson 2010, section 5.5). TWIN and A keep the qualification's basis
    values, while B and C lower them to the weakest means that their margins admit.

    Parameters
    ----------
    qualification, lot
        Two samples, each with a row for each panel and a column for each property.
    data
        A table with a row for each panel, in place of the two samples.
    column
        The columns of the properties.
    group
        The column of each row's lot or maker.
    groups
        The label of the qualification sample, and then those of the lots. With the first alone, all others are graded.
    where
        Columns, each with the labels of the rows to keep.
    cov
        The covariance of one row, which is treated as known. "all-rows" takes that of all the rows together, whatever
        their group, as Clarkson does.
    higher_is_better
        The columns of the strengths. They get basis values, and below TWIN an excess in them does not count.
    lower_is_better
        Columns in which a shortfall does not count below TWIN.
    a_basis, b_basis
        The material's own basis values, one for each strength, in that order. By default they are estimated from the
        qualification rows.
    allowance
        For each strength, in the data's units, how far a lot's true mean may lie below the qualification's while it
        keeps the basis values. By default it is what the handbook allows the mean of 8 specimens at an alpha of 0.05.
    modified_cv
        Use the handbook's modified coefficient of variation for the default allowance and the estimated basis
        values.
    alpha
        The consumer's risk of each grade's test.
    nan_policy
        "omit" leaves out rows with a missing value or label, which are otherwise an error.
    ignore
        True waives every doubt about the input, such as an allowance of an odd size.

    Returns
    -------
    A `Grade` for two samples or two `groups`, and otherwise a mapping from each lot's label to its `Grade`.

    Examples
    --------
    >>> import eqkit
    >>> panels = eqkit.datasets.load("glass_panels")
    >>> words = {"column": ["strength_rtd", "modulus_rtd"], "group": "company", "groups": ("A0", "A4")}
    >>> grade(data=panels, **words, cov="all-rows", higher_is_better=["strength_rtd"]).grade
    'A'
    """
    check_flag("modified_cv", modified_cv)
    alpha = as_number("alpha", alpha, above=0, below=0.5)
    if cov is None:
        raise InputError(
            f'Give cov=, the known covariance of one row, or cov="{_ALL_ROWS}" to take that of all the rows.'
        )
    if not (strengths := _several(higher_is_better)):
        raise InputError("Name the columns that are strengths with higher_is_better=, since grades rest on them.")
    if (a_basis is None) != (b_basis is None):
        raise InputError("Give both a_basis and b_basis, or neither.")
    samples = [sample for sample in (qualification, lot) if sample is not None]
    words = {"column": column, "group": group, "where": where, "ignore": ignore}
    labels = [label_text(label) for label in _several(groups)]
    if data is None:
        if len(samples) != 2:
            raise InputError("Give the qualification sample and the lot, or a table as data=.")
        found = select("grade", _TWO_SAMPLES, *samples, nan_policy=nan_policy, groups=groups, **words)
        everything = cast(Sequence[Table], found.samples)
        first, lots = everything[0], {"": everything[1]}
    else:
        found = select("grade", _ALL_GROUPS, *samples, nan_policy=nan_policy, data=data, **words)
        everything = cast(Sequence[Table], found.samples)
        first, lots = _split(everything[0], found.labels("group"), labels)
    rows_behind_cov = None
    if isinstance(cov, str):
        check_choice("cov", cov, (_ALL_ROWS,))
        cov = _covariance(everything)
        rows_behind_cov = sum(table.values.shape[1] for table in everything)
    grading = Grading(
        ignore=ignore,
        cov=cov,
        higher_is_better=tuple(strengths),  # type: ignore[arg-type]
        lower_is_better=lower_is_better,
        a_basis=a_basis,
        b_basis=b_basis,
        allowance=allowance,
        modified_cv=bool(modified_cv),
        alpha=alpha,
        rows_behind_cov=rows_behind_cov,
    )
    grades = {label: grading(first, rows) for label, rows in lots.items()}
    return next(iter(grades.values())) if data is None or len(labels) == 2 else GradeByLot(grades)


def _several(given: object) -> list[object]:
    return [] if given is None else np.atleast_1d(np.asarray(given, object)).tolist()


def _split(table: Table, labels: Sequence[str], wanted: list[str]) -> tuple[Table, dict[str, Table]]:
    """The qualification sample and the lots."""
    places = places_of(labels)
    if not wanted:
        raise InputError("Name the label of the qualification sample with groups=.")
    for label in wanted:
        check_choice("group", label, places)
        if wanted.count(label) > 1:
            raise InputError(f"groups= names {label!r} twice.")
    chosen = wanted if len(wanted) > 1 else [*wanted, *(label for label in places if label != wanted[0])]
    if len(chosen) < 2:
        raise InputError(f"The table has no lot to grade beside the qualification sample {wanted[0]!r}.")
    for label in chosen:
        if len(places[label]) < 2:
            raise InputError(f"A grade needs at least 2 rows in each group, but {label!r} has 1.")
    lots = {label: Table(table.values[:, places[label]], table.columns) for label in chosen}
    return lots.pop(wanted[0]), lots


def _covariance(tables: Sequence[Table]) -> object:
    """Labelled columns are matched by name, and others by position."""
    names = next((table.columns for table in tables if table.columns), None)
    width = tables[0].values.shape[2]
    if any(t.values.shape[2] != width or (t.columns and set(t.columns) != set(names or ())) for t in tables):
        raise InputError("The qualification sample and the lot must have the same columns.")
    orders = [[*map(t.columns.index, names)] if t.columns and names else list(range(width)) for t in tables]
    rows = np.concatenate([table.values[0][:, order] for table, order in zip(tables, orders, strict=True)])
    if len(rows) <= width:
        raise InputError(f"{len(rows)} rows are too few for the covariance of {width} columns. Give cov as a matrix.")
    matrix = np.atleast_2d(np.cov(rows.T))
    return dict(zip(names, matrix, strict=True)) if names else matrix
