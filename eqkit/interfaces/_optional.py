"""The capabilities whose members are each optional. The methods here are the defaults, which `optional` supplies."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, cast

from eqkit.interfaces._model import Model, Reduction
from eqkit.interfaces._offers import capability, optional
from eqkit.interfaces._parameter import Interval
from eqkit.interfaces._report import Fitted, Note, ReportTable
from eqkit.interfaces._test import Outcome, Problem, Test
from eqkit.numerics import Array, Index, Mask

if TYPE_CHECKING:
    from eqkit.modelling import StudentMixture


@capability("variants", optional_members=True)
class HasVariants(Protocol):
    """Lets a model adapt to what a call gives it. The default of each member is the model itself."""

    def for_samples(self, count: int, /) -> Model:
        """The model to use for that many samples, where the parameter of interest depends on their number."""
        return cast(Model, self)

    def for_table(self) -> Model:
        """The model whose layout selects from a table, where that differs from what this one takes by position."""
        return cast(Model, self)

    def for_column(self, name: str, /) -> Model:
        """The model to use where the user names that further column, if other tests and approximations apply then."""
        return cast(Model, self)

    def for_summaries(self) -> Model:
        """The model to use where each sample is a summary or a single row, which implies the textbook's assumption."""
        return cast(Model, self)

    def for_truth(self, at: float, nuisance: Mapping[str, Any], /) -> Model:
        """The same model for reducing data that were simulated from these values, such as one that starts there."""
        return cast(Model, self)

    def for_data(self, *samples: Any, **columns: Any) -> Model:
        """Takes what `reduce` takes, and gives the same model with its parameter named after the columns and labels."""
        return cast(Model, self)


@capability("estimate that follows Student's t or the normal distribution", optional_members=True)
class HasStudent(Protocol):
    """Brings a model the tests `alpha-tost` and `eeb`, and exact power for t tests."""

    def degrees_of_freedom(self, data: Any, /) -> Array | None:
        """Those of (estimate - parameter) / standard error, which `eeb` needs. They are infinite if that is normal."""
        return None

    def student_design(self, n: tuple[int, ...], /, **nuisance: Any) -> tuple[float, float] | None:
        """The linked estimate's true standard error and its df. None means that the statistic is not exactly t."""
        return None

    def student_mixture(self, n: tuple[int, ...], /, **nuisance: Any) -> "StudentMixture | None":
        """How the standard error varies where `student_design` is None, as with Welch's test."""
        return None


@capability("list of its possible data sets", optional_members=True)
class HasSampleSpace(Protocol):
    """Brings a model exact power by a sum over its possible data sets. None means that there are too many."""

    def outcomes(self, n: tuple[int, ...], at: float, /, **nuisance: Any) -> tuple[Reduction, Array] | None:
        """Every likely data set, and its probability. This form serves any test."""
        return None

    def outcome_grid(
        self, n: tuple[int, ...], at: float, /, **nuisance: Any
    ) -> tuple[Callable[[Index, Index], Reduction], Array, Array] | None:
        """A form for two large counts, with a pivot that rises in the first.

        It gives the data sets as a function of the places of both counts, and the chances of each count's places.
        If the counts are dependent, the first has a row of chances for each place of the second.
        """
        return None

    def strata(self, n: tuple[int, ...], nodes: int, at: float, /, **nuisance: Any) -> tuple[Reduction, Array] | None:
        """A form for a family that is conditional on further statistics: a data set for each value, and its weight.

        `nodes` is the number of values wanted where they are continuous.
        """
        return None

    def follows_its_family(self, n: tuple[int, ...], /, **nuisance: Any) -> bool:
        """False where these true values break what the exact family assumes, so that only simulation gives a power."""
        return True

    def power_approximation(self, n: tuple[int, ...], at: float, /, **nuisance: Any) -> str | None:
        """The name of a shortcut that the others take at these sizes, which the answer then states."""
        return None


@capability("ways of planning", optional_members=True)
class HasPlanning(Protocol):
    """Lets a test be planned without simulation, or with less of it."""

    def exact_power(
        self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any], /
    ) -> float | None:
        """The probability of rejecting, or None where only simulation gives it."""
        return None

    def large_sample_power(self, problem: Problem, at: float, error: float, /) -> float | None:
        """The power if the linked estimate were normal with this standard error."""
        return None

    def size_guess(
        self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any], power: float, /
    ) -> float | None:
        """Roughly the factor by which `n` must grow to reach `power`, or None. The search for a size starts there."""
        return None

    def critical_region(self, problem: Problem, n: tuple[int, ...], /) -> Interval | tuple[Interval, ...] | None:
        """Where the statistic must lie, strictly, to reject. Further keyword arguments are values that users give.

        None, or an InputError, means that it cannot tell without data.
        """
        return None

    def decide(self, problem: Problem, data: Reduction, /) -> Mask:
        """The same decisions as the outcome's `reject`, but found more quickly, for a simulation."""
        return cast(Test, self).evaluate(problem, data).reject

    def unreachable(self, problem: Problem, at: float, /) -> str | None:
        """Why no sample size gives power at that true value, or None. By default: it is outside the margin."""
        if problem.has_margin:
            (low, high), (has_low, has_high) = problem.margin, problem.model.parameter.limits(problem.margin)
            if (has_low and at <= low) or (has_high and at >= high):
                return f"at={at:g} is not inside the margin ({low:g}, {high:g}), so the power never exceeds alpha"
        return None


@capability("check of its options", optional_members=True)
class HasCheck(Protocol):
    """Lets a test have its say when a procedure is built."""

    def model_for(self, model: Model, /) -> Model:
        """The model with what a published method assumes, wherever the user has not said otherwise."""
        return model

    def check(self, problem: Problem, /) -> None:
        """Raise an InputError for options that do not suit the model."""


@capability("cautions", optional_members=True)
class HasCautions(Protocol):
    """Lets a piece caution its users. A note waits until someone reads it. A doubt is refused unless it is waived."""

    def notes(self) -> Iterable[Note]:
        """Of a reduction, a pivot or a posterior: cautions for the result."""
        return ()

    def doubts(self) -> Iterable[Note]:
        """Of a reduction: why the input is probably not what was meant. They are computed at every call."""
        return ()

    def assumed(self, outcome: Outcome, /) -> str | None:
        """Of a model: what the test took for granted about the data, as a phrase such as "normal data"."""
        return None

    def outcome_notes(self, outcome: Outcome, /) -> Iterable[Note]:
        """Of a model: cautions on what a test found, such as a verdict that a customary rounding would change."""
        return ()

    def plan_notes(self, n: tuple[int, ...], /) -> Iterable[str]:
        """Of a model or a test: cautions for a power or a sample size, with samples of these sizes."""
        return ()

    def margin_doubts(self, margin: Interval[float], /) -> Iterable[str]:
        """Of a model: why a margin is probably not what was meant, such as limits for a ratio on a log scale."""
        return ()

    def truth_doubts(self, at: float, nuisance: Mapping[str, Any], /) -> Iterable[str]:
        """Of a model: why values assumed for a plan are probably not what was meant, such as a CV of 800%."""
        return ()


@capability("additions to the report", optional_members=True)
class HasReport(Protocol):
    """Lets a reduction add to the result and its report. Each member is computed only when someone reads it."""

    def fitted_model(self) -> Fitted | None:
        """What was fitted. It gives the result its `estimates` and `log_likelihood`."""
        return None

    def report_tables(self, outcome: Outcome, index: int, /) -> Iterable[ReportTable]:
        """The tables on the data set at `index` in the batch. An outcome may have them too."""
        return ()

    def draw(self, axes: Any, names: Sequence[str], outcome: Outcome, /) -> None:
        """Draw its one data set on matplotlib's `axes`, with these `names` of the samples, for `plots.plot`."""


def notes_of(thing: object) -> Iterable[Note]:
    """The notes of a `thing` such as a reduction, pivot, posterior or outcome; none if it has no ``notes()``."""
    return optional(thing, HasCautions).notes()


def variant_for(model: Model, samples: int) -> Model:
    return optional(model, HasVariants).for_samples(model.layout.listed(samples))
