"""What the models of two proportions share: their options, and how they leave data and plans to their design."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from eqkit import Counts, InputError
from eqkit.interfaces import Parameter, as_number, require
from eqkit.numerics import Array
from eqkit_everyday._counts import NOT_GIVEN, Further
from eqkit_everyday._dispersion import Dispersed
from eqkit_everyday._paired_proportions import Pairs
from eqkit_everyday._scores import Grid, IndependentSamples, Scored, ScorePivot
from eqkit_everyday.unconditional._pivot import Unconditional

# Chan's test looks at every nuisance proportion, so its time grows as the trials to the power 1.5.
_MOST_TRIALS_FOR_CHAN = 5000


@attrs.frozen(kw_only=True)
class ScoreModel(Dispersed):
    """A model that leaves its data and its planning to its design.

    Parameters
    ----------
    berger_boos
        The risk of the exact test's confidence set for the nuisance proportion. No p-value is below it. With 0 the
        test is that of Chan (1998), for up to 5,000 trials a sample.
    """

    parameter: ClassVar[Parameter]
    draws_summaries: ClassVar[bool] = True

    berger_boos: float = 1e-6

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not 0 <= as_number("berger_boos", self.berger_boos) <= 0.01:
            raise InputError(f"berger_boos must be a small risk, from 0 to 0.01, not {self.berger_boos:g}.")

    @property
    def _design(self) -> IndependentSamples | Pairs:
        raise NotImplementedError

    def reduce(self, x: Array | Counts, y: Array | Counts, *, total: Further = NOT_GIVEN) -> Scored:
        return self._design.reduce(x, y, total)

    def score_pivot(self, data: Scored) -> ScorePivot:
        return ScorePivot(data)

    def exact_pivot(self, data: Scored) -> Unconditional:
        if not self.berger_boos:
            sizes = np.hstack(data.n) if isinstance(data.n, tuple) else np.array(data.n)
            require(
                sizes.max() <= _MOST_TRIALS_FOR_CHAN,
                f"Chan's test takes at most {_MOST_TRIALS_FOR_CHAN:,} trials in a sample. Leave berger_boos= out: the "
                "default test is exact at any size.",
            )
        return Unconditional(data, self.parameter, self.berger_boos)

    textbook_pivot = exact_pivot

    @property
    def outcome_grid(self) -> Callable[..., Grid | None]:
        return self._design.outcome_grid

    @property
    def outcomes(self) -> Callable[..., tuple[Scored, Array] | None]:
        return self._design.outcomes

    @property
    def power_approximation(self) -> Callable[..., str | None]:
        return self._design.power_approximation

    @property
    def sample_reduction(self) -> Callable[..., Scored]:
        return self._design.sample_reduction

    @property
    def sample(self) -> Callable[..., tuple[Array, ...]]:
        return self._design.sample
