"""A model, a test and an approximation put together, ready for data."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, overload

import attrs

from eqkit._data._samples import NanPolicy, split
from eqkit._data.tables import Name
from eqkit._errors import InputError, unknown
from eqkit._pieces._assembly import Assembly
from eqkit._pieces._registry import Registry, default_registry
from eqkit._pieces._setups import Setups
from eqkit._planning._plannable import Plannable
from eqkit._planning._single import SingleAnalysis
from eqkit._procedures._arguments import check_call, kept, selected
from eqkit._procedures._evaluation import evaluate
from eqkit._results import BatchResult, Result
from eqkit._results._provenance import Provenance
from eqkit.interfaces import Approximation, Interval, Model, Test


@attrs.frozen(init=False)
class Procedure(Plannable):
    """A test with all its settings: immutable, reusable and picklable. Call it on samples.

    Parameters
    ----------
    model : str or Model
        A model, or the name of one.
    test : str or Test, optional
        By default the model's own choice, else "umpu" where the model and the approximation support it, else "tost".
    approximation : str or Approximation, optional
        By default the model's own choice, else the first of "exact", "saddlepoint" and "r-star" that works, else one
        for any likelihood. Where any value is censored, the defaults are "tost" and one that allows for that.
    margin : (float, float) or float
        (low, high) in the parameter's own units. One number m is (-m, m) for a difference and the radius
        for a distance. An infinite end makes the test one-sided.
    alpha : float
        The level, between 0 and 0.5.
    registry : Registry, optional
        Where names are looked up, if not among the installed plugins.
    **options
        Options of the pieces that are given by name or chosen by default. Words that select from a table are kept, as
        `on` keeps them.

    Examples
    --------
    >>> import eqkit
    >>> procedure = eqkit.Procedure("gamma-shape", margin=(0.6, 1.4))
    >>> round(procedure(eqkit.datasets.load("aircondit7")["hours"]).pvalue, 4)
    0.0707
    """

    model: Model
    test: Test
    approximation: Approximation | None
    margin: Interval[float] | None
    alpha: float
    _setups: Setups = attrs.field(repr=False, eq=False)
    # The words for a table: its own, and those that a composite has given to all its parts.
    _words: dict[str, Any] = attrs.field(factory=dict, repr=False, hash=False)
    _shared_words: dict[str, Any] = attrs.field(factory=dict, repr=False, hash=False)

    def __init__(
        self,
        model: Model | str,
        *,
        test: Test | str | None = None,
        approximation: Approximation | str | None = None,
        margin: Iterable[float] | float | None = None,
        alpha: float = 0.05,
        registry: Registry | None = None,
        **options: object,
    ) -> None:
        assembly = Assembly(model, test, approximation, margin, alpha, registry or default_registry, options)
        setups = assembly.setups()
        usual, problem = setups.usual
        words = kept(assembly.words)
        self.__attrs_init__(setups.model, usual, problem._approximation, problem._margin, problem.alpha, setups, words)

    def on(self, /, **words: Any) -> Self:
        """The same procedure with these `words` for selecting from a table, so that a call needs only `data=`.

        A word that the call gives takes the place of the one that was kept.

        Examples
        --------
        >>> import eqkit
        >>> weight = eqkit.Procedure("normal-difference", margin=1).on(column="weight", group="group")
        >>> print(weight(data=eqkit.datasets.load("plant_growth"), groups=("trt1", "ctrl")).conclusion)
        equivalent
        """
        known = self.model.layout.words
        if strangers := [word for word in words if word not in known]:
            raise InputError(unknown(f"word for selecting the data of model {self.model.name!r}:", strangers[0], known))
        return self._with("_words", self._words | kept(words))

    def _sharing(self, words: Mapping[str, Any]) -> Self:
        taken = {word: kept(value) for word, value in words.items() if word in self._table_words}
        return self._with("_shared_words", self._shared_words | taken)

    def _with(self, field: str, value: object) -> Self:
        changed = copy.copy(self)
        object.__setattr__(changed, field, value)
        return changed

    @overload
    def __call__(
        self, *, data: object, by: Name | Sequence[Name], axis: int = ..., nan_policy: NanPolicy = ..., **words: object
    ) -> BatchResult: ...
    @overload
    def __call__(self, *samples: object, axis: int = ..., nan_policy: NanPolicy = ..., **words: object) -> Result: ...
    def __call__(
        self, *samples: object, axis: int = 0, nan_policy: NanPolicy = "raise", data: object = None, **words: object
    ) -> Result:
        """Test one data set, or a batch of them at once. Give either samples, or a table and words that select them.

        Parameters
        ----------
        *samples
            Lists, arrays, pandas or polars columns; or, where the model allows, summaries.
        axis
            The axis that holds the observations. Further axes are independent data sets.
        nan_policy
            "omit" leaves out missing values, their partners, and subjects without one. `n` is then the count used.
        data
            A mapping of columns, or a pandas, polars or Arrow table.
        column, versus
            The measurements: one column, one for each sample, or those of a table. `versus` names the second
            sample's, where samples stand side by side. Spare columns make a batch.
        group, groups
            The column that says which sample a row belongs to, and the labels to use, in order.
        against
            The label of a reference. Each other group is compared with it, which gives a batch.
        id
            The column that matches the rows of two groups into pairs.
        where
            Maps columns to the label, or labels, of the rows to keep.
        by
            A column, or several. Each of its labels is a data set of its own.
        frequency
            The column that says how often each row occurred.
        success
            The one of two outcomes that counts.
        categories
            The covariates whose numbers are labels, such as sites coded 10 to 40. Without it, so are codes from 0 or 1
            in a covariate that is not tested.
        missing
            Further marks of a missing value in any column, such as "ND" or -999.
        label_case
            Whether labels that differ only in letter case are one, "ignore", or two, "respect".
        ignore
            The unused columns that play no part, whatever they look like. True waives every doubt, also without a
            table. The result's `waived` records them.
        censored
            For a model that takes censoring, the column that is 1 where a value is censored. `event` is the opposite.
        logged
            For a model that takes logarithms, whether the values are natural logarithms already. It needs no table.
        on_error
            With "skip", a batch leaves out the data sets that cannot be tested, and lists them in `skipped`.
        cluster
            The column of batches or subjects, for a model that can allow for them. Of several, the outermost is first.
        crossed
            Where the labels of an inner column of clusters recur: True if the columns are crossed factors, and False
            if the labels only restart.
        at_visit
            For a model that takes a column of visits, the one at which the groups are compared.
        **words
            Further columns that the model declares, such as `exposure`.
        """
        words = self._shared_words | self._words | words
        check_call(self.model, samples, axis, nan_policy, data, words)
        if data is None:
            prepared = split(self._setups.model_for(len(samples)), samples, axis, nan_policy)
        else:
            prepared = selected(self.model, data, words, nan_policy)
        return evaluate(self._setups, prepared._replace(words=kept(words)))

    def _recording(self, options: Mapping[str, object]) -> Self:
        """With these options in its reports too. A piece that a factory has built need not show its own."""
        return self._with("_setups", attrs.evolve(self._setups, given=options, is_named=True))

    @property
    def _table_words(self) -> set[str]:
        layout = self.model.layout
        unusable = {"id"} if not layout.paired else set()
        unusable |= set() if any(column.kind == "any" for column in layout.columns) else {"categories"}
        return set(layout.words) - unusable | {column.name for column in layout.columns}

    def critical_region(self, /, *, n: Any, **known: Any) -> Any:
        """The values of the statistic strictly between which the test rejects, if the data do not matter.

        A region in several pieces, as a two-sided significance test has, is a tuple of such intervals. One
        whose low end is not below its high end is empty. A t test's region depends on the spread that the data
        will show, unless it tests against no effect; give that as in `power`, such as ``sd=``.
        """
        return self._analysis().critical_region(n, known)

    def _provenance(self) -> Provenance:
        return self._setups.provenance(self._shared_words | self._words)

    def _analysis(self) -> SingleAnalysis:
        return SingleAnalysis(self._setups, self._shared_words | self._words)
