"""What a model may offer beyond the basics. `data` is always the model's own reduction."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from eqkit.interfaces._distributions import ExponentialFamily, Family, Pivot, Posterior, Profile
from eqkit.interfaces._likelihood import CanonicalLikelihood, ContinuousLikelihood, InformedLikelihood, Likelihood
from eqkit.interfaces._model import Model, Reduction
from eqkit.interfaces._offers import capability
from eqkit.numerics import Array

if TYPE_CHECKING:
    from eqkit.modelling import Fit


@capability("exact distribution")
class HasExactPivot(Protocol):
    """Brings the approximation `exact`, for tests that need only a pivot, such as `tost` and `significance`."""

    def exact_pivot(self, data: Any, /) -> Pivot:
        """The exact tails of the statistic, for a model without an exact family or with a quicker way to them."""


@capability("approximate distribution of its own")
class HasApproximatePivot(Protocol):
    """Brings the approximation `approximate`, for tests that need only a pivot, such as `tost`."""

    def approximate_pivot(self, data: Any, /) -> Pivot:
        """Like `exact_pivot`, for tails that are only approximate. Results then say so."""


@capability("test that does without the textbook's assumption")
class HasRobustPivot(Protocol):
    """Brings the approximation `robust`.

    Name that as the model's ``default_approximation`` unless the user has stated the assumption.
    """

    def robust_pivot(self, data: Any, /) -> Pivot:
        """Tails that hold where spreads differ, tails are heavy or counts are overdispersed. `Cautious` may help."""


@capability("exact distribution free of nuisance parameters")
class HasExactFamily(Protocol):
    """Brings the approximation `exact`, for `umpu` too."""

    def exact_family(self, data: Any, /) -> Family:
        """The exact distributions of the statistic, which must be free of nuisance parameters."""


@capability("exponential family with the parameter of interest as a natural parameter")
class HasExponentialFamily(Protocol):
    """Brings the approximations `saddlepoint` and `r-star`, for `umpu` too."""

    def exponential_family(self, data: Any, /) -> ExponentialFamily:
        """The exponential family in which the parameter of interest is a natural parameter."""


@capability("statistic whose distribution is the same for all data of one size")
class HasFixedFamily(Protocol):
    """Brings `critical_region(n=)` and, together with an exact family, exact power.

    It is for a statistic whose distribution is the same for all data of one size.
    """

    def data_at(self, n: tuple[int, ...], position: Array, /) -> Reduction:
        """Data sets of these sample sizes, with their statistics at the given positions."""


@capability("way to compare groups")
class HasComparison(Protocol):
    """Brings a model further options once it is built, as `compare` does for every derived family."""

    @property
    def compared(self) -> Callable[..., Model]:
        """``compared(*, options...)`` gives the model to use. Its keywords are options, by name or by object."""


@capability("score statistic")
class HasScore(Protocol):
    """Brings the approximation `score`."""

    def score_pivot(self, data: Any, /) -> Pivot:
        """The tails of the model's own score statistic."""


@capability("profile likelihood")
class HasProfile(Protocol):
    """Brings the approximations `wald`, `studentized` and `likelihood-root`."""

    def profile(self, data: Any, /) -> Profile:
        """The likelihood of the parameter of interest, maximised over the other parameters."""


@capability("full likelihood")
class HasLikelihood(Protocol):
    """Brings the approximations `severini` and `cox-reid`."""

    def fit(self, data: Any, /) -> "Fit[Likelihood]":
        """The full likelihood, with its maxima."""


@capability("known expected information", flag="knows_information")
class HasInformedLikelihood(Protocol):
    """Brings the approximation `diciccio-martin`."""

    @property
    def knows_information(self) -> bool:
        """True, to say that the likelihood also knows its expected information."""

    def fit(self, data: Any, /) -> "Fit[InformedLikelihood]":
        """The full likelihood, with its maxima."""


@capability("full exponential family", flag="is_full_family")
class HasCanonicalLikelihood(Protocol):
    """Brings the approximation `r-star`, for any parameter of a full exponential family."""

    @property
    def is_full_family(self) -> bool:
        """True, to say that the likelihood also knows its canonical parameter."""

    def fit(self, data: Any, /) -> "Fit[CanonicalLikelihood]":
        """The full likelihood, with its maxima."""


@capability("likelihood of continuous observations", flag="is_continuous")
class HasContinuousLikelihood(Protocol):
    """Brings the approximation `fraser-reid`."""

    @property
    def is_continuous(self) -> bool:
        """True, to say that the likelihood is that of continuous observations."""

    def fit(self, data: Any, /) -> "Fit[ContinuousLikelihood]":
        """The full likelihood, with its maxima."""


@capability("expectations over its observations")
class HasExpectations(Protocol):
    """Brings the approximation `skovgaard`, to a model that also has `fit`."""

    def possible_rows(self, data: Any, /) -> tuple[Likelihood, Array]:
        """The likelihood of the values that the observations could have had, and the chance of each at the estimate.

        They are the nodes and weights of a quadrature rule for each observation, one after the other. The likelihood
        keeps the coordinates of ``fit(data).likelihood``. `likely_limits` says where to censor.
        """


@capability("way to redraw its data")
class HasResampler(Protocol):
    """Brings the approximation `bootstrap`.

    A model without further columns also gets that from having both `fit` and `sample`.
    """

    def resample(self, data: Any, theta: Array, rng: np.random.Generator, size: int, /) -> Likelihood:
        """The likelihood of `size` data sets drawn at `theta`, with the sizes and covariates of the one in `data`.

        `theta` has one row, and the new likelihood keeps the coordinates of ``fit(data).likelihood``. No draw is
        refused, even if it has no maximum. `censor_like` censors draws as the data were. Intervals are smoothest
        if the same `rng` gives nearby draws at a nearby theta, as inverting the distribution function does.
        """


@capability("way to redraw its reduction")
class HasReductionResampler(Protocol):
    """Brings the approximation `bootstrap`, for a model with a profile but no full likelihood."""

    def resample_reduction(self, data: Any, value: float, rng: np.random.Generator, size: int, /) -> Reduction:
        """Draw `size` data sets like the one in `data`.

        They are drawn with the parameter at `value`, and the nuisance parameters at their estimates given that.
        """


@capability("posterior distribution")
class HasPosterior(Protocol):
    """Brings the test `posterior`."""

    @property
    def priors(self) -> tuple[str, ...]:
        """The names of its priors, the default first."""

    def posterior(self, data: Any, prior: str, /) -> Posterior:
        """The posterior distribution of the parameter of interest, under the prior of that name."""


@capability("sampler")
class HasSampler(Protocol):
    """Brings simulation, power and sample size, and the conformance checks of level and coverage."""

    @property
    def sample(self) -> Callable[..., tuple[Any, ...]]:
        """``sample(rng, n, size, at, *, nuisance...)`` draws `size` data sets as `reduce` takes them.

        It returns a tuple with an array of shape (size, observations) for each sample, even if there is only one. A
        sample may also be an `eqkit.Censored`, with the data sets on its first axis.

        Parameters
        ----------
        rng
            The NumPy Generator from which every random number must come.
        n
            A tuple with the size of each sample. It has one entry if the samples are paired.
        size
            The number of data sets to draw.
        at
            The true value of the parameter of interest.
        nuisance
            Each keyword-only argument is a further true value, such as `sd`, that users give by name. One without a
            default is required. A sampler whose signature cannot name them lists them as ``nuisance``.
        """


@capability("sampler of its reduction")
class HasReductionSampler(Protocol):
    """Brings quicker simulation."""

    @property
    def sample_reduction(self) -> Callable[..., Reduction]:
        """``sample_reduction(rng, n, size, at, *, nuisance...)`` draws the reduction without drawing the data.

        It must be like ``reduce(*sample(...))`` in distribution, and may be quicker or safer from underflow.
        """


def sampler_of(model: Model) -> Callable[..., object] | None:
    """Whichever of the model's samplers it has. Its keyword-only arguments are the nuisance values."""
    # A sampler that is unavailable still names them, so this does not ask `offers`.
    return getattr(model, "sample", None) or getattr(model, "sample_reduction", None)


def nuisance_defaults(model: Model) -> dict[str, object]:
    """A value that is required has `inspect.Parameter.empty`."""
    sampler = sampler_of(model)
    # Reading a signature would be a fifth of an exact plan, so that of a method is remembered.
    keywords = _of_method(sampler.__func__) if inspect.ismethod(sampler) else _keywords(sampler) if sampler else {}
    return dict.fromkeys(getattr(sampler, "nuisance", ()), inspect.Parameter.empty) | keywords


def _keywords(function: Callable[..., object]) -> dict[str, object]:
    options = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in options if each.kind is each.KEYWORD_ONLY}


_of_method = lru_cache(maxsize=256)(_keywords)


def nuisance_names(model: Model) -> dict[str, bool]:
    """The keyword-only arguments of the model's sampler and the names that it lists, and whether each is required."""
    return {name: default is inspect.Parameter.empty for name, default in nuisance_defaults(model).items()}
