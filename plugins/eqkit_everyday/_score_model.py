"""What the models of two proportions share: their options, and how they leave data and plans to their design."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import HasExactPivot, HasSampleSpace, Outcome, Parameter, Pivot, Table, as_number, require
from eqkit.modelling.regression import STRATA
from eqkit.numerics import Array
from eqkit_everyday._counts import NOT_GIVEN, TWO_SAMPLES, Further
from eqkit_everyday._dispersion import Dispersed
from eqkit_everyday._paired_proportions import Pairs
from eqkit_everyday._scores import Grid, IndependentSamples, Scored, ScorePivot
from eqkit_everyday._strata import CorrectedScore, Stratified, drawn_counts, from_drawn_rows, stratified
from eqkit_everyday.unconditional._pivot import Unconditional

TWO_SAMPLES_IN_STRATA = attrs.evolve(TWO_SAMPLES, columns=(*TWO_SAMPLES.columns, STRATA))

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
    _is_stratified: bool = attrs.field(default=False, init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not 0 <= as_number("berger_boos", self.berger_boos) <= 0.01:
            raise InputError(f"berger_boos must be a small risk, from 0 to 0.01, not {self.berger_boos:g}.")

    @property
    def _independent(self) -> IndependentSamples:
        raise NotImplementedError

    @property
    def _design(self) -> IndependentSamples | Pairs:
        return self._independent

    def for_column(self, name: str) -> Self:
        model = super().for_column(name)
        if name == STRATA.name:
            model = copy.copy(model)
            object.__setattr__(model, "_is_stratified", True)
        return model

    @property
    def default_approximation(self) -> str | None:
        return "robust" if self._is_stratified else super().default_approximation

    @property
    def unavailable(self) -> Mapping[type, str]:
        reason = "each stratum has a nuisance proportion of its own"
        return dict.fromkeys((HasExactPivot, HasSampleSpace), reason) if self._is_stratified else {}

    def assumed(self, outcome: Outcome) -> str:
        if not self._is_stratified:
            return super().assumed(outcome)
        allows_excess = outcome.problem.uses("robust") and self.dispersion != "fixed"
        return f"counts that {'may vary more than' if allows_excess else 'vary only by'} chance within each stratum"

    def reduce(
        self, x: Any, y: Any, *, total: Further = NOT_GIVEN, strata: Sequence[Table | None] | None = None
    ) -> Scored | Stratified:
        if isinstance(x, Table):
            return from_drawn_rows(self._independent, (x, y))
        if strata is not None:
            data = stratified(self._independent, (x, y), total, strata)
            # Otherwise each sample is a single row, and both are of one stratum.
            if self._is_stratified:
                return attrs.evolve(data, excess=None) if self.dispersion == "fixed" else data
        return self._design.reduce(x, y, total)

    def score_pivot(self, data: Scored | Stratified) -> ScorePivot:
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

    def textbook_pivot(self, data: Scored | Stratified) -> Pivot:
        return CorrectedScore(data, data.shortfall()) if isinstance(data, Stratified) else self.exact_pivot(data)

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
    def sample_reduction(self) -> Callable[..., Scored | Stratified]:
        return partial(drawn_counts, self._independent) if self._is_stratified else self._design.sample_reduction

    @property
    def sample(self) -> Callable[..., tuple[Array | Table, ...]]:
        return self._design.sample
