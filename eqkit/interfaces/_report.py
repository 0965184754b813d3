"""What a reduction or an outcome adds to a result: notes, fitted parameters and tables."""

from collections.abc import Callable, Mapping, Sequence

import attrs

from eqkit._errors import InputError
from eqkit.numerics import Array, Mask


@attrs.frozen(eq=False)
class ReportTable:
    """A table about one data set, such as an analysis of variance. One without rows is exported but not printed.

    Attributes
    ----------
    name
        Its key in a result's `tables` and in `to_dict()`.
    title
        The line above it in the report.
    columns
        The keys of its columns. The report shows their underscores as spaces.
    rows
        Each has a word, a number or a truth value for each column, or None for an empty cell.
    formats
        Maps columns to the way their numbers are printed, such as ".2%". By default they get six digits.
    """

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    formats: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if any(len(row) != len(self.columns) for row in self.rows):
            raise InputError(f"Each row of the table {self.name!r} needs a cell for each of {tuple(self.columns)}.")


@attrs.frozen(eq=False)
class Fitted:
    """The parameters of a batch of fits.

    Attributes
    ----------
    estimates
        Each parameter's estimates by its name, with the parameter of interest first.
    log_likelihood
        The log-likelihood at its maximum, if the model knows it with its constant terms.
    covariates
        How each covariate entered, in words that follow its name, such as "as a line".
    """

    estimates: Mapping[str, Array]
    log_likelihood: Array | None = None
    covariates: Mapping[str, str] = attrs.field(factory=dict)


@attrs.frozen(eq=False)
class Note:
    """A caution for the reader of a result.

    Attributes
    ----------
    text
        Whole sentences that are true of every data set concerned.
    where
        The data sets concerned; all of them by default.
    detail
        A further sentence, with figures, for the result of a single data set.
    about_claim
        It speaks of the test's rejection, so it goes where a correction for many tests withdraws that.
    chance
        For a doubt that rests on a significance test, each data set's p-value. Among many data sets some fail by
        chance, so one is refused only if its p-value is small for their number, and the others get a note.
    settled_by
        For a doubt, a keyword for the data that answers it, whatever value the user gives.
    """

    text: str
    where: Mask | None = None
    detail: Callable[[], str] | None = None
    about_claim: bool = attrs.field(default=False, kw_only=True)
    chance: Array | None = attrs.field(default=None, kw_only=True)
    settled_by: str | None = attrs.field(default=None, kw_only=True)
