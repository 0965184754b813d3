"""What the models hand to tests: a ratio whose log has Student's t distribution, and for a crossover the rest."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self, cast

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Note, Outcome, Parameter, ReportTable, require
from eqkit.modelling import LinkedStudentData, StudentData
from eqkit.numerics import Array, Index, Mask
from eqkit_bioequivalence._conventions import FEW_VALUES, takes_few_values
from eqkit_bioequivalence._design import TEST, UNKNOWN, Design, Precision
from eqkit_bioequivalence._long import Roster, concerning
from eqkit_bioequivalence._mixed import Subjects, fit_mixed
from eqkit_bioequivalence._report import (
    MIXED_MODELS,
    Method,
    anova_table,
    left_out_table,
    ratio_table,
    sequence_table,
    variability_table,
    variance_table,
    why_left_out,
)
from eqkit_bioequivalence._study import Comparison, Study, is_above_rounding

_MOST_USUAL_PERIODS = 6


RATIO = Parameter("ratio of geometric means", "ratio", (0, math.inf), 1.0, "test / reference; 0.8 is 80%")


def checked_study(design: Design, values: Sequence[Array]) -> Study:
    study = Study.of(design, values)
    require(
        is_above_rounding(np.sqrt(study.residual / design.df), values),
        "The ratios within subjects are constant in each sequence, so there is no standard error.",
    )
    return study


class Block(NamedTuple):
    """The data sets of a batch that share a design."""

    datasets: Index
    study: Study
    roster: Roster | None = None


@attrs.frozen(eq=False)
class CrossoverData(LinkedStudentData):
    """`n` counts the subjects behind the estimate.

    Attributes
    ----------
    blocks
        A list, so that narrowing the batch leaves it whole. `block` and `row` say where in it each data set is.
    subjects
        The model that the user named, if any.
    follows_design
        Where the user named none, a design that repeats only one product gets the FDA's.
    uses_contrasts
        The reduction is for one of the FDA's tests, whose variances are those within sequences.
    is_modelled
        Where the figures are a model's, and not those of the complete subjects' contrasts.
    """

    blocks: list[Block]
    block: Index
    row: Index
    subjects: Subjects | None
    follows_design: bool
    uses_contrasts: bool
    is_modelled: Mask

    @classmethod
    def of(cls, blocks: list[Block], subjects: Subjects | None, *, follows_design: bool) -> Self:
        size = sum(len(each.datasets) for each in blocks)
        block, row = np.empty(size, np.intp), np.empty(size, np.intp)
        for place, each in enumerate(blocks):
            block[each.datasets], row[each.datasets] = place, np.arange(len(each.datasets))
        unfitted = cast(StudentData, None)
        return cls(unfitted, RATIO, blocks, block, row, subjects, follows_design, False, np.ones(size, bool))._fitted()

    def by_contrasts(self, *, modelled: Mask | bool = False) -> Self:
        """For the FDA's tests. The data sets that are `modelled` get the FDA's model, unless the user named another."""
        return attrs.evolve(self, uses_contrasts=True, is_modelled=np.broadcast_to(modelled, len(self.row)))._fitted()

    def model_of(self, study: Study) -> Subjects:
        needs_fda = self.uses_contrasts or (self.follows_design and study.design.repeats_one_product)
        return self.subjects or ("fda" if needs_fda else "fixed")

    @property
    def stand_in(self) -> str | None:
        """The approximation behind a mixed model's degrees of freedom."""
        models = {self.model_of(each.study) for each in self.blocks}
        return "satterthwaite" if "fda" in models else "kenward-roger" if "random" in models else None

    def _method(self, study: Study, is_modelled: bool) -> Method:
        """A simulated study has no levels to fit. It is complete, so that random subjects are as good as fixed ones."""
        if not is_modelled or (study.levels is None and self.model_of(study) == "fda"):
            return "contrasts"
        return "fixed" if study.levels is None else self.model_of(study)

    def _fitted(self) -> Self:
        figures = np.empty((4, len(self.row)))
        for place, (_, study, _) in enumerate(self.blocks):
            for is_modelled in (True, False):
                if len(datasets := np.flatnonzero((self.block == place) & (self.is_modelled == is_modelled))):
                    method = self._method(study, is_modelled)
                    with concerning(datasets):
                        found = _compared(study, self.row[datasets], method)
                    count = sum(each.size for each in study.design.strata if not why_left_out(each, method))
                    figures[:, datasets] = np.broadcast_arrays(*found, count)
        difference, error, df, counts = figures
        require(error > 0, "The subjects' contrasts are constant, so there is no standard error.")
        # Data sets with as many rows may still differ in their subjects, and a result takes an array for that.
        n: Any = counts.astype(int) if (counts != counts[:1]).any() else int(counts.max(initial=0))
        return attrs.evolve(self, linked=StudentData(n, difference, error, df if (df != df[:1]).any() else df[:1]))

    def require_repeats(self, treatments: str, *, by_contrasts: bool) -> Self:
        """Refuse data that cannot estimate these treatments' own variances."""
        for place, each in enumerate(self.blocks):
            if reason := why_unscalable(each.study.design, treatments, by_contrasts=by_contrasts):
                with concerning(np.flatnonzero(self.block == place)):
                    raise InputError(f"The limits cannot be scaled: {reason}.")
        return self

    def sd(self, treatment: str) -> Array:
        """Of one treatment's logs within subjects."""
        found = [each.study.sd(treatment, by_sequence=self.uses_contrasts) for each in self.blocks]
        return np.asarray(np.concatenate(found)[np.cumsum([0, *map(len, found)])[self.block] + self.row])

    def by_design(self, read: Callable[[Design], float]) -> Array:
        """A figure of each data set's design; just one if they all share it."""
        values = [read(each.study.design) for each in self.blocks]
        return np.array(values[:1]) if len(set(values)) == 1 else np.array(values)[self.block]

    def precision(self, design: Design) -> Precision:
        return design.contrast_precision if self.uses_contrasts else design.precision

    def _where(self, applies: Callable[[Block], object]) -> Mask:
        return np.array([bool(applies(each)) for each in self.blocks])[self.block]

    def doubts(self) -> Iterator[Note]:
        yield Note(
            "The study has more periods than subjects. Swap id= and period=, or if they are right, say ignore=True.",
            self._where(lambda each: _looks_transposed(each.study.design)),
        )
        if self.uses_contrasts:
            yield Note(
                "The complete subjects' sequences do not balance the periods, so their contrasts are biased by any "
                "period effect. The tests 'tost' and 'expanding-limits' adjust for periods.",
                self._where(lambda each: each.study.design.contrast_is_biased),
            )

    def notes(self) -> Iterator[Note]:
        def has_unknown_sequence(block: Block) -> bool:
            return self.model_of(block.study) != "fixed" and any(
                each.sequence == UNKNOWN for each in block.study.design.strata
            )

        yield Note(
            "Some subjects lack so many periods that their sequence is not known. The mixed model gave them a "
            "sequence of their own, which changes its interval a little. Name the column of sequences with sequence=.",
            self.is_modelled & self._where(has_unknown_sequence),
        )

        def keeps_one(block: Block) -> bool:
            strata = block.study.design.strata
            return any(each.lacks_a_product and not why_left_out(each, self.model_of(block.study)) for each in strata)

        if not self.uses_contrasts:
            yield Note(
                "Subjects who lack one of the two products are kept, though the EMA's guideline leaves them out. "
                "require_both=True leaves them out too.",
                self._where(keeps_one),
            )
        yield Note(
            "The ids restart in each sequence or cohort, so an id stands for a different subject in each.",
            self._where(lambda each: each.roster and each.roster.ids_restart),
        )
        is_coarse = np.zeros(len(self.row), bool)
        for place, (_, study, _) in enumerate(self.blocks):
            if study.levels is not None:
                is_coarse[self.block == place] = takes_few_values(study.levels.values)[self.row[self.block == place]]
        yield Note(FEW_VALUES, is_coarse)

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        _, study, roster = self.blocks[self.block[index]]
        row, method = int(self.row[index]), self._method(study, self.is_modelled[index])
        if roster is not None:
            yield sequence_table(roster, method)
            yield left_out_table(roster, method)
        if outcome.level is not None:
            yield ratio_table(outcome, outcome.level, index)
        yield variability_table(study, row, by_sequence=self.uses_contrasts)
        if study.levels is None:
            return
        if is_mixed := method in MIXED_MODELS:
            yield self.linked.table(index, MIXED_MODELS[method])
            yield variance_table(fit_mixed(study, study.levels, np.array([row]), self.model_of(study)).variances)
        yield anova_table(study, study.levels, row, beside_mixed=is_mixed)


def _compared(study: Study, rows: Index, method: Method) -> Comparison:
    if study.levels is not None and method != "fixed" and method != "contrasts":
        return fit_mixed(study, study.levels, rows, method).comparison
    difference, error, df = study.least_squares if method == "fixed" else study.by_contrasts
    return Comparison(difference[rows], error[rows], df)


def why_unscalable(design: Design, treatments: str, *, by_contrasts: bool) -> str | None:
    names = {treatment: "test" if treatment == TEST else "reference" for treatment in treatments}
    for treatment, name in names.items():
        if not any(stratum.received.count(treatment) > 1 for stratum in design.strata):
            return (
                f"the {name} is not replicated, since no subject receives it twice, as in the sequences TRTR and RTRT. "
                "Use test 'tost' with a margin"
            )
    if by_contrasts and not any(design.strata[place].size > 1 for place in design.contrasted):
        return "no sequence has two subjects with all their periods and both treatments"
    for treatment, name in names.items():
        if (design.df_by_sequence if by_contrasts else design.df_alone)(treatment) < 1:
            return f"too few subjects received the {name} twice to estimate its variance"
    return None


def _looks_transposed(design: Design) -> bool:
    return bool(design.letters.shape[1] > max(design.sizes.sum(), _MOST_USUAL_PERIODS))
