"""The data that a model accepts."""

from collections.abc import Collection
from numbers import Integral
from typing import Literal

import attrs

from eqkit._errors import InputError
from eqkit.interfaces._checks import check_choice
from eqkit.interfaces._words import DATA_WORDS, DECLARABLE, TABLE_WORDS
from eqkit.numerics import Array


@attrs.frozen
class Column:
    """A further column that a model takes from a table. Its name becomes a keyword beside `data=`, and a flag.

    Where the user names it, `reduce` gets a keyword argument of that name: a tuple with an entry for each sample.
    The entry is an array of shape (data sets, observations) for one column of numbers or flags, and otherwise a
    `Table`; beside a summary it is None. A model that declares "group" or "id" reads that column itself, and gets
    all rows as one sample.

    Attributes
    ----------
    name
        The keyword, such as "exposure".
    purpose
        A noun phrase for help and messages: "the column of each row's time at risk".
    kind
        A "flag" is yes or no, and arrives as 1 or 0. "any" is numbers or labels, whichever the column holds.
        With "censoring" the model takes censored samples, also as `eqkit.Censored`. The entry is then 1 where the
        value was seen, 0 where it is right-censored and -1 where it is left-censored, or None for a plain sample.
        For a sample that is a table and was given as `Censored`, the entry has a last axis for its columns.
    several
        It takes a list of columns.
    required
        The model cannot take a table without it.
    place
        It arrives as the sample at this place instead, for a model that also takes it by position.
    is_size
        Its sum is the sample's size, so `reduce` gets together only data sets in which those sums agree.
    hints
        Words in the name of an unused column that suggest the user forgot this one.
    planned_by
        The nuisance value that stands for it in a plan, as "cluster_size" does for "cluster", or several of which any
        will do. For a column of labels, n then counts those, and the sampler draws one row for each.
    is_rare
        For censoring: most data of this model have none, so only plain signs suggest that the user forgot it.
    """

    name: str
    purpose: str
    kind: Literal["number", "flag", "label", "any", "censoring"] = attrs.field(default="number", kw_only=True)
    several: bool = attrs.field(default=False, kw_only=True)
    required: bool = attrs.field(default=False, kw_only=True)
    place: int | None = attrs.field(default=None, kw_only=True)
    is_size: bool = attrs.field(default=False, kw_only=True)
    hints: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    planned_by: str | tuple[str, ...] | None = attrs.field(default=None, kw_only=True)
    is_rare: bool = attrs.field(default=False, kw_only=True)

    @property
    def planning_words(self) -> tuple[str, ...]:
        """`planned_by`, as a tuple."""
        return (self.planned_by,) if isinstance(self.planned_by, str) else self.planned_by or ()

    def __attrs_post_init__(self) -> None:
        check_choice("kind of column", self.kind, ("number", "flag", "label", "any", "censoring"))
        if not self.name.isidentifier() or (self.name in DATA_WORDS and self.name not in DECLARABLE):
            raise InputError(f"A Column's name must be a keyword that is free, and {self.name!r} is not. Rename it.")
        if self.kind == "censoring" and (self.several or self.place is not None):
            raise InputError("A column of censoring is a single one, and arrives by its keyword.")
        if self.name in ("group", "id") and self.kind != "label":
            raise InputError(f'The column {self.name!r} holds labels, so declare it with kind="label".')


@attrs.frozen
class Layout:
    """The data a model accepts. A procedure checks them before the model sees them.

    Attributes
    ----------
    samples
        The accepted numbers of samples.
    paired
        The samples have a row for each subject: equal lengths, and missing values dropped together.
    tables
        The places, counted from 0, of samples with several columns to an observation.
    summaries
        Which of `Summary`, `Counts` and `Estimate` may stand in for a sample. An attrs class of the model's own, whose
        fields are numbers, may be listed too. It gets a flag named after it.
    minimum
        The fewest observations in a sample.
    minimum_beside
        A lower limit for a sample that stands beside one of at least `minimum`, as where a variance is pooled.
    reference_first
        The reference is the first of two samples, as a material's qualification sample is. Otherwise the test is.
    binary
        The observations are successes and failures, so that words for yes and no stand for 1 and 0.
    columns
        The further columns that it takes from a table.
    needs_roles
        Which group is the test must follow from the labels or from `groups=`, never from the order of the rows.
    takes_logs
        It takes the logarithms of the observations itself, so values that look like logs need `logged=`.
    or_more
        Any number of independent samples above those in `samples` is accepted too.
    ordinal
        Only the order of the observations matters, so an ordered category arrives as the places of its grades.
    """

    samples: tuple[int, ...] = (1,)
    paired: bool = False
    tables: tuple[int, ...] = ()
    summaries: tuple[type, ...] = ()
    minimum: int = 2
    minimum_beside: int | None = None
    reference_first: bool = False
    binary: bool = False
    columns: tuple[Column, ...] = ()
    needs_roles: bool = attrs.field(default=False, kw_only=True)
    takes_logs: bool = attrs.field(default=False, kw_only=True)
    or_more: bool = attrs.field(default=False, kw_only=True)
    ordinal: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name in ("samples", "tables", "summaries", "columns"):
            if not isinstance(given := getattr(self, name), Collection) or isinstance(given, str):
                shown = given.__name__ if isinstance(given, type) else repr(given)
                raise InputError(f"A Layout's {name} must be a tuple, even of one: write {name}=({shown},).")
        if not self.samples or not all(isinstance(count, Integral) for count in self.samples):
            raise InputError(f"A Layout's samples are the accepted numbers of samples, as (1, 2), not {self.samples}.")
        if not all(isinstance(column, Column) for column in self.columns):
            raise InputError('A Layout\'s columns must each be a Column, as in Column("exposure", "the time at risk").')
        if self.or_more and (self.paired or self.tables):
            raise InputError("A Layout with or_more takes independent samples of single values, not pairs or tables.")

    def listed(self, count: int) -> int:
        """The entry of `samples` that stands for so many samples: with `or_more`, the largest for all above it."""
        return min(count, max(self.samples)) if self.or_more else count

    @property
    def words(self) -> tuple[str, ...]:
        """The keywords for its data: those of every model, its further columns, and those for censoring and logs."""
        words = [*TABLE_WORDS, *(column.name for column in self.columns if column.name not in TABLE_WORDS)]
        if self.censoring:
            words.append("censored")
        if self.takes_logs:
            words.append("logged")
        if any(column.name == "visit" for column in self.columns):
            words.append("at_visit")
        return tuple(words)

    @property
    def labelled_places(self) -> tuple[int, ...]:
        """The places of the samples that stand for a column of numbers or labels, as covariates do."""
        return tuple(column.place for column in self.columns if column.kind == "any" and column.place is not None)

    @property
    def censoring(self) -> Column | None:
        """The column that says which values are censored, if the model takes any."""
        return next((column for column in self.columns if column.kind == "censoring"), None)


@attrs.frozen(eq=False)
class Table:
    """A sample with several columns to an observation, as a model's `reduce` gets it.

    Attributes
    ----------
    values
        An array of shape (data sets, observations, columns).
    columns
        The names of the columns, if they have any.
    label
        The label of the group whose rows these are, if they were selected from a longer table. For the column of
        groups under `against=`, it is the one that is tested. That is then the first level, and the reference is next.
        For a column of visits, it is the one that `at_visit=` names.
    levels
        An entry for each further column: None if it holds numbers, or else its labels, which `values` numbers from 0.
    omitted
        For a column of ids, where rows were left out for missing values: the numbers of their labels in each data set.
    omitted_rows
        For that and any other column of labels beside it: the number of each such row's label, or -1 if it has none.
    ordered
        The places of the columns whose `levels` run from the lowest to the highest, as an ordered category's do.
    is_crossed
        For several columns of clusters: they are crossed factors. Otherwise each lies within those before it.
    """

    values: Array
    columns: tuple[str, ...] | None = None
    label: str | None = None
    levels: tuple[tuple[str, ...] | None, ...] | None = None
    omitted: tuple[tuple[int, ...], ...] | None = attrs.field(default=None, kw_only=True)
    omitted_rows: tuple[tuple[int, ...], ...] | None = attrs.field(default=None, kw_only=True)
    ordered: tuple[int, ...] = attrs.field(default=(), kw_only=True)
    is_crossed: bool = attrs.field(default=False, kw_only=True)
