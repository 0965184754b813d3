"""What a procedure returns."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self, cast, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from eqkit._errors import InputError
from eqkit._results._describe import for_page, report
from eqkit._results._multiplicity import Method, adjusted_pvalues, adjustment_note
from eqkit._results._origin import labelled_table
from eqkit._results._record import Conclusion, Record
from eqkit._results._report import Report, Reported
from eqkit.interfaces import Interval, Pivot
from eqkit.interfaces._traits import pivot_of
from eqkit.numerics import Array, Mask


class Result(Record, Reported):
    """The answer of a test on one data set. That of a batch is a `BatchResult`, which holds arrays.

    Each test adds attributes of its own, such as `critical_region` or `posterior_probability`. These, the
    interval and the notes are computed when first read.

    Attributes
    ----------
    model, test
        The names of the model and of the test that ran.
    options : mapping
        The options of those pieces. One that is no plain number, word or flag, such as a matrix, stands as "given".
    conclusion : Conclusion
        "equivalent", "different" or "inconclusive". Against one end, a claim is "non-inferior" or "superior".
    reject : bool
        Whether the null hypothesis is rejected at level `alpha`.
    pvalue : float
        The p-value, or None for a test that has none, such as a Bayesian one.
    estimate
        The estimate of the parameter.
    n : int or tuple of int
        The observations or pairs used; a number for each of several independent samples.
    monte_carlo_error : float
        Only where the approximation simulates: the standard error of the p-value, before any adjustment.
    approximation
        The name of the approximation that ran, or None for a test that uses none.
    statistic
        The test statistic, which critical regions refer to.
    parameter
        The parameter of interest, with its `name` and `units`.
    margin
        The `low` and `high` ends of the margin, or None if the test ran without one.
    alpha
        The level of the test.
    """

    conclusion: Conclusion
    reject: bool
    pvalue: float
    statistic: float
    estimate: float
    n: int | tuple[int, ...]

    if TYPE_CHECKING:
        # What the common tests add, declared for editors. Each exists only on the results of its own test.
        critical_region: Interval[float]
        pvalue_low: float
        pvalue_high: float
        monte_carlo_error: float
        null: float
        alternative: str
        prior: str
        posterior_probability: float
        probability_below: float
        probability_above: float
        quantile: Callable[[float], float]
        bayes_factor: float
        log_bayes_factor: float
        b_value: float
        bound: float
        smallest_margin: float
        producer_risk: float

        def confidence_interval(self, level: float | None = None) -> Interval[float]: ...

    @overload
    def pvalue_function(self, value: float) -> float: ...
    @overload
    def pvalue_function(self, value: ArrayLike) -> Array: ...
    def pvalue_function(self, value: Any) -> float | Array:
        """P(statistic <= observed; value), which falls from 1 to 0 as the value rises.

        For a posterior test it is the posterior probability that the parameter exceeds the value. The result
        of one data set also takes an array of values.
        """
        if (pivot := pivot_of(self._outcome)) is None:
            raise InputError(f"Test {self.test!r} has no p-value function.")
        several = np.ndim(value) > 0 and not self._batch.shape
        at = np.array([self.parameter.check("value", each) for each in (np.ravel(value) if several else [value])])
        if several:
            return np.reshape(pivot.tails(at).lower, np.shape(value))
        return cast(float | Array, self._batch.gather(lambda outcome: cast(Pivot, pivot_of(outcome)).tails(at).lower))

    def as_batch(self) -> "BatchResult":
        """The result of a batch as it is, with the types of one. A type checker cannot see an array's dimensions."""
        if not isinstance(self, BatchResult):
            raise InputError("This is the result of one data set, not of a batch.")
        return self

    def adjusted(self, method: Method = "holm") -> Self:
        """The result with its p-values and rejections corrected for the number of data sets.

        "holm" and "bonferroni" hold the risk of any false rejection to alpha. "bh" (Benjamini and Hochberg) and "by"
        (Benjamini and Yekutieli) hold the expected share of false ones among the rejections to it.
        """
        pvalues = adjusted_pvalues(self.pvalue, method, self._adjustment)
        if not self._batch.shape:
            return self
        reject = self.reject & (pvalues < self.alpha)
        conclusion = np.array(self.conclusion, object)
        conclusion[self.reject & ~reject] = Conclusion.INCONCLUSIVE
        remarks = (adjustment_note(method, pvalues.size), *self._remarks)
        return attrs.evolve(
            self, pvalue=pvalues, reject=reject, conclusion=conclusion, remarks=remarks, adjustment=method
        )

    def to_table(self) -> dict[str, list[Any]]:
        """Columns with a row for each data set, as `pandas.DataFrame` and `polars.DataFrame` take them.

        After the labels come n (n_1, n_2 for two samples), estimate, the interval's low and high, statistic, pvalue,
        reject, conclusion and notes.
        """
        sizes, shape = self._sample_sizes, self._batch.shape
        figures = {"n" if len(sizes) == 1 else f"n_{place}": size for place, size in enumerate(sizes, 1)}
        low, high = (None, None) if self.confidence_level is None else self.confidence_interval()
        notes = np.full(self._batch.size, " ".join(self._general_notes), object)
        for text, concerned, *_ in self._cautions:
            notes[concerned] += f" {text}"
        figures |= {"estimate": self.estimate, "low": low, "high": high, "statistic": self.statistic}
        figures |= {"pvalue": self.pvalue, "reject": self.reject, "conclusion": np.asarray(self.conclusion).astype(str)}
        figures["notes"] = np.array([text.strip() for text in notes], object).reshape(shape)
        return labelled_table(self._origin, shape, figures)

    def __eq__(self, other: object) -> bool:
        """Results are equal if they found the same, wherever their data came from."""
        if not isinstance(other, Result):
            return NotImplemented
        return (self._findings(), self._remarks) == (other._findings(), other._remarks)

    def __bool__(self) -> bool:
        raise TypeError("A result is neither true nor false. Read its `reject` or its `conclusion`.")

    def as_report(self) -> Report:
        """The result as a `Report`, with all that its page shows."""
        return for_page(self, report(self), {"": self})

    def _report(self) -> Report:
        return report(self)

    def __repr__(self) -> str:
        names = ("model", "test", "approximation", "conclusion", "pvalue", "estimate", "n")
        shown = {name: getattr(self, name) for name in names}
        if self._batch.shape:
            shown = {name: shown[name] for name in names[:3]} | {"shape": self._batch.shape}
        else:
            shown["conclusion"] = str(self.conclusion)
        return f"Result({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


class BatchResult(Result):
    """The answer of a test on many data sets: a `Result` whose figures are arrays in the batch's shape."""

    if TYPE_CHECKING:
        conclusion: NDArray[np.object_]  # type: ignore[assignment]
        reject: Mask  # type: ignore[assignment]
        pvalue: Array  # type: ignore[assignment]
        statistic: Array  # type: ignore[assignment]
        estimate: Array  # type: ignore[assignment]
        n: int | NDArray[np.intp] | tuple[int | NDArray[np.intp], ...]  # type: ignore[assignment]
        critical_region: Interval[Array]  # type: ignore[assignment]
        quantile: Callable[[float], Array]  # type: ignore[assignment]
        pvalue_low: Array  # type: ignore[assignment]
        pvalue_high: Array  # type: ignore[assignment]
        monte_carlo_error: Array  # type: ignore[assignment]
        posterior_probability: Array  # type: ignore[assignment]
        probability_below: Array  # type: ignore[assignment]
        probability_above: Array  # type: ignore[assignment]
        bayes_factor: Array  # type: ignore[assignment]
        log_bayes_factor: Array  # type: ignore[assignment]
        b_value: Array  # type: ignore[assignment]
        bound: Array  # type: ignore[assignment]
        smallest_margin: Array  # type: ignore[assignment]
        producer_risk: Array  # type: ignore[assignment]

        def confidence_interval(self, level: float | None = None) -> Interval[Array]: ...  # type: ignore[override]

        def pvalue_function(self, value: float) -> Array: ...  # type: ignore[override]
