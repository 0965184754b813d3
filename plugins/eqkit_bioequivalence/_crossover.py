"""The model `crossover`: a bioequivalence study with any sequences of test and reference."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import ClassVar, Self, cast, get_args

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Column, Layout, Note, Outcome, Parameter, Table, as_number, check_choice, check_flag
from eqkit.modelling import StudentModel
from eqkit.numerics import Array
from eqkit_bioequivalence._conventions import rounding_notes, size_notes
from eqkit_bioequivalence._design import ABSENT, REFERENCE, TEST, UNKNOWN, Design, complete_design
from eqkit_bioequivalence._long import Roster, arranged, concerning
from eqkit_bioequivalence._mixed import Subjects
from eqkit_bioequivalence._reduction import RATIO, Block, CrossoverData, checked_study
from eqkit_bioequivalence._sequences import check_estimable, parsed
from eqkit_bioequivalence._study import Study, require_positive
from eqkit_bioequivalence._variation import cv_doubts, log_sd
from eqkit_bioequivalence._wide import by_period

_COLUMNS = (
    Column("id", "the column that names each row's subject", kind="label", required=True),
    Column("period", "the column of each row's period", kind="label", required=True),
    Column("group", "the column of each row's treatment", kind="label", required=True),
    Column("sequence", "the column of each subject's sequence, which is checked against the treatments", kind="label"),
    Column("cohort", "the column of each subject's cohort, where subjects were dosed in several groups", kind="label"),
)
_LONG_LAYOUT = Layout(columns=_COLUMNS, needs_roles=True, takes_logs=True)


def _as_one_word(given: Sequence[str] | str | None) -> str | None:
    """Results and plans show an option that is a word, and only mention one that is a list."""
    return None if given is None else "|".join(parsed(given))


@lru_cache(maxsize=64)
def _layout(sequences: tuple[str, ...] | None) -> Layout:
    # Without sequences the usual numbers pass, so that the error can ask for what is missing.
    counts = (1, 2, 3, 4) if sequences is None else (len(sequences),)
    return Layout(samples=counts, tables=tuple(range(max(counts))), columns=_COLUMNS)


@attrs.frozen(kw_only=True)
class Crossover(StudentModel):
    """The ratio of geometric means, test to reference, in a crossover. The data have a row for each subject and period.

    Name the columns of subjects, periods and treatments with `id`, `period` and `group`. The values are on their
    original scale. Subjects may lack periods. A result's `n` counts the subjects behind the estimate, and its `tables`
    hold those of a study report.

    Parameters
    ----------
    sequences : sequence of str, optional
        The design, such as TRTR and RTRT, with T for the test, R for the reference and a dot for any other treatment.
        A plan needs it. A table of data does not, but is checked against it.
    subjects : {"fixed", "random", "fda"}, optional
        How subjects enter the model behind the interval: each with a fixed term (the EMA's Method A), at random (its
        Method B), or as in the FDA's mixed model. By default they are fixed. But the FDA's tests use the FDA's model,
        and so does a test with a margin where only one product is repeated.
    require_both : bool
        Leave out subjects who lack one of the two products, as the EMA's guideline asks.
    """

    name: ClassVar[str] = "crossover"
    draws_summaries: ClassVar[bool] = True
    default_test: ClassVar[str] = "tost"
    has_independent_cells: ClassVar[bool] = True
    counted_as: ClassVar[str] = "a sequence"
    parameter: ClassVar[Parameter] = RATIO

    sequences: Sequence[str] | str | None = attrs.field(default=None, converter=_as_one_word)
    subjects: Subjects | None = None
    require_both: bool = False
    _follows_design: bool = attrs.field(default=True, init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.subjects is not None:
            check_choice("subjects", self.subjects, get_args(Subjects))
        check_flag("require_both", self.require_both)
        if (design := self.planned_design()) is not None:
            check_estimable(design)

    @property
    def _declared(self) -> tuple[str, ...] | None:
        return None if self.sequences is None else tuple(str(self.sequences).split("|"))

    @property
    def layout(self) -> Layout:
        """By position it takes a table for each sequence, with a row for each subject and a column for each period."""
        return _layout(self._declared)

    def for_table(self) -> "Crossover":
        return _FromTable()

    def for_truth(self, at: float, nuisance: Mapping[str, object]) -> "Crossover":
        planned = _Planned(sequences=self.sequences, subjects=self.subjects, require_both=self.require_both)
        return planned if self._follows_design else planned.for_regulator()

    def for_regulator(self) -> Self:
        """For a regulator's test, which says itself how subjects enter."""
        model = copy.copy(self)
        object.__setattr__(model, "_follows_design", False)
        return model

    def assumed(self, outcome: Outcome) -> str:
        data = cast(CrossoverData, outcome.data)
        are_apart = data.model_of(data.blocks[0].study) == "fda"
        return f"normal logs with {'a variance for each product' if are_apart else 'one variance within subjects'}"

    def planned_design(self) -> Design | None:
        """The smallest study with these sequences, which shows what any study with them can estimate."""
        return None if self._declared is None else self.design((2,) * len(self._declared))

    def design(self, n: tuple[int, ...]) -> Design:
        if self._declared is None:
            raise InputError(
                'Without a table of data, model \'crossover\' needs the design, such as sequences=["TR", "RT"] or '
                'sequences=["TRTR", "RTRT"]. A table goes in data=, with column=, id=, period= and group=.'
            )
        return complete_design(self._declared, tuple(n))

    def reduce(self, *samples: Array | Table, **columns: tuple[Table, ...]) -> CrossoverData:
        tables = [sample for sample in samples if isinstance(sample, Table)]
        if tables:
            return self._from_sequences(tables)
        named = {name: table for name, (table,) in columns.items()}
        _check_two_treatments(named.get("group"))
        blocks = []
        for datasets, design, values, roster in arranged(
            np.asarray(samples[0]), named, self._declared, self.require_both
        ):
            with concerning(datasets):
                blocks.append(Block(datasets, checked_study(design, values), roster))
        return self._reduced(blocks)

    def _from_sequences(self, tables: list[Table]) -> CrossoverData:
        design = self.design(tuple(table.values.shape[1] for table in tables))
        values = [require_positive(own) for own in by_period(tables, [stratum.received for stratum in design.strata])]
        roster = Roster(design.strata, periods=tuple(str(period + 1) for period in range(design.letters.shape[1])))
        return self._reduced([Block(np.arange(len(values[0])), checked_study(design, values), roster)])

    def _reduced(self, blocks: list[Block]) -> CrossoverData:
        return CrossoverData.of(blocks, self.subjects, follows_design=self._follows_design)

    def outcome_notes(self, outcome: Outcome) -> Iterator[Note]:
        return rounding_notes(outcome)

    def group_sizes(self, data: CrossoverData) -> tuple[float, ...] | None:
        """The subjects are taken to be shared evenly among the sequences, as those of a further stage will be."""
        if isinstance(data.n, tuple) or data.n is None:
            return None
        sequences = {each.sequence for each in data.blocks[0][1].design.strata} - {UNKNOWN}
        return (data.n / len(sequences),) * len(sequences)

    def plan_notes(self, n: tuple[int, ...]) -> Iterator[str]:
        return size_notes(n)

    def power_approximation(self, n: tuple[int, ...], at: float, **nuisance: object) -> str | None:
        return "the subjects' contrasts in place of the FDA's mixed model" if self._uses_fda(self.design(n)) else None

    def _uses_fda(self, design: Design) -> bool:
        by_default = self.subjects is None and self._follows_design and design.repeats_one_product
        return by_default or self.subjects == "fda"

    def truth_doubts(self, at: float, nuisance: Mapping[str, object]) -> Iterator[str]:
        return cv_doubts(nuisance.get("cv", ()))

    def student_design(self, n: tuple[int, ...], *, cv: float | tuple[float, float]) -> tuple[float, float] | None:
        design, (test, reference) = self.design(n), _log_sds(cv)
        if self._uses_fda(design):
            variances = {
                stratum.contrast_variance(test**2, reference**2) for stratum in design.strata if stratum.has_both
            }
            if len(variances) > 1 or len(design.contrasted) < len(design.strata):
                return None
            # The contrasts stand in, and where they share a variance their statistic is exactly t.
            share = float((design.contrast_shares**2 / design.sizes).sum())
            return math.sqrt(share * variances.pop()), design.contrast_precision.df
        # With one value of each from every subject, only the sum of the two variances matters.
        if test != reference and not all(stratum.has_both and stratum.periods == 2 for stratum in design.strata):
            return None
        return math.sqrt(design.effect_variance * (test**2 + reference**2) / 2), design.df

    def sample_reduction(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, cv: float | tuple[float, float]
    ) -> CrossoverData:
        return self._reduced([Block(np.arange(size), Study.drawn(self.design(n), rng, size, at, _log_sds(cv)))])

    def sample(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, *, cv: float | tuple[float, float]
    ) -> tuple[Table, ...]:
        """Draws each sequence's subjects.

        Parameters
        ----------
        cv : float or (float, float)
            The coefficient of variation within a subject, as a fraction: one for both treatments, or (test, reference).
        """
        test, reference = _log_sds(cv)
        truths, tables = {TEST: (math.log(at), test), REFERENCE: (0.0, reference)}, []
        for stratum in self.design(n).strata:
            means, sds = zip(*[truths[letter] for letter in stratum.received if letter != ABSENT], strict=True)
            logs = rng.standard_normal((size * stratum.size, len(means))) * sds + means
            tables.append(Table(np.exp(logs).reshape(size, stratum.size, len(means))))
        return tuple(tables)


@attrs.frozen(kw_only=True)
class _FromTable(Crossover):
    """Takes all the rows of a long table as one sample, and spare columns as data sets of their own."""

    @property
    def layout(self) -> Layout:
        return _LONG_LAYOUT


@attrs.frozen(kw_only=True)
class _Planned(Crossover):
    """Its simulated subjects do not differ in level, so no mixed model is fitted to them."""

    def _reduced(self, blocks: list[Block]) -> CrossoverData:
        return super()._reduced([each._replace(study=attrs.evolve(each.study, levels=None)) for each in blocks])


def _check_two_treatments(group: Table | None) -> None:
    labels = group.levels[0] if group and group.levels else None
    if labels is None or len(labels) != 2:
        raise InputError(
            f"A crossover compares two treatments at a time, not {len(labels) if labels else 1}. "
            "Name them with groups=, the test first and then the reference."
        )


def _log_sds(cv: object) -> tuple[float, float]:
    cvs = tuple(cv) if isinstance(cv, tuple | list | np.ndarray) and np.ndim(cv) else (cv, cv)
    if len(cvs) != 2:
        raise InputError(f"cv must be one number, or two for (test, reference), not {cv!r}.")
    test, reference = (log_sd(as_number("cv", each, above=0)) for each in cvs)
    return test, reference
