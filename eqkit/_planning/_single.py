"""One test, as the planner sees it."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from eqkit._columns._conversion import column_names
from eqkit._data._censored import is_censored
from eqkit._errors import InputError, listing
from eqkit._pieces._setups import DataShape, Setup, Setups
from eqkit._planning._analysis import Analysis, Tests
from eqkit._planning._answers import settings_in_words
from eqkit._planning._arms import completers, nuisance_of_arms, of_arms, true_values
from eqkit._planning._dependence import Truth
from eqkit._planning._regions import critical_region
from eqkit._planning._scenario import Scenario, planned_columns, sample_count, sizes
from eqkit._planning._selection import arms_in, endpoint_in, labels
from eqkit._planning._trials import Reduced
from eqkit._results import unprinted_options
from eqkit.interfaces import (
    HasPlanning,
    Layout,
    Model,
    ModelTraits,
    TestTraits,
    nuisance_names,
    optional,
    reference_place,
)
from eqkit.interfaces._arms import HasArms
from eqkit.modelling._design import BaselineCovariates


@attrs.frozen(eq=False)
class SingleAnalysis:
    """The `Analysis` of a procedure, which has kept these `words` for a table. Its truth is always one scenario.

    `is_in_arms` says that the plan has two arms, for a regression whose words name no group.
    """

    setups: Setups
    words: Mapping[str, Any]
    is_in_arms: bool = False

    is_sequence: ClassVar[bool] = False

    @property
    def model(self) -> Model:
        return self.setups.model

    @property
    def endpoint(self) -> str:
        """The same for procedures that take the same measurement, and empty without a column."""
        return endpoint_in(self.words)

    @property
    def arms(self) -> tuple[str, ...]:
        """The labels of the arms that it compares. Any further ones in a regression only steady its fit."""
        arms = arms_in(self.words)
        return arms if self.model.layout.or_more else arms[:2]

    @property
    def is_regression(self) -> bool:
        """Whether it takes all the rows as one sample, with their groups in a column."""
        layout = self.model.layout
        return layout.paired and bool(layout.tables) and any(column.name == "group" for column in layout.columns)

    @property
    def has_parallel_arms(self) -> bool:
        return self.is_regression or optional(self.model, HasArms).has_parallel_arms

    @property
    def label(self) -> str:
        usual = self.setups.usual.label
        censored = [setup.label for setup in self.setups.working(censored=True).values()]
        if not censored or censored[-1] == usual:
            return usual
        return f"{usual}, or if censored {censored[-1]}"

    @property
    def layout(self) -> Layout:
        layout = self.model.layout
        counts = tuple(self.setups.working())
        return layout if counts == layout.samples else attrs.evolve(layout, samples=counts)

    @property
    def largest(self) -> int:
        return ModelTraits.of(self.model).largest_planned

    @property
    def waives_doubts(self) -> bool:
        return self.words.get("ignore") is True

    @property
    def is_jagged(self) -> bool:
        # Covariates spread the counts over so many values that the teeth vanish.
        is_counted = ModelTraits.of(self.model).is_discrete and not self.model.layout.tables
        return is_counted or TestTraits.of(self.setups.usual.test).is_jagged

    @property
    def nuisance_names(self) -> set[str]:
        return set(nuisance_names(self.model))

    def comparing(self, arms: tuple[str, ...]) -> Self:
        """The same analysis in a trial with these arms, which it takes if its words name none."""
        if self.arms or not arms:
            return self
        against = labels(self.words.get("against"))
        if len(arms) > 2 and not self.model.layout.or_more:
            raise InputError(
                f"The plan has the arms {listing(arms)}, but model {self.model.name!r} compares two at a time. "
                "Name them with groups=, and join several comparisons in a composite."
            )
        if len(arms) == 2 and not against:
            # Labels that say test and reference settle the order, as they do in a table.
            wanted = 0 if self.model.layout.reference_first else 1
            arms = arms[::-1] if reference_place(*arms) == 1 - wanted else arms
        return attrs.evolve(self, words={**self.words, "groups": arms})

    def shaped_by(self, n: Any, nuisance: Mapping[str, Any]) -> Self:
        """The same analysis with the arms that a plan's sizes, or relative sizes, and true values imply."""
        arms = nuisance.get("arms")
        for by_arm in (arms, n):
            if isinstance(by_arm, Mapping):
                return self.comparing(labels(by_arm))
        is_pair = np.shape(n) == (2,) and nuisance.get("covariates") is None
        return attrs.evolve(self, is_in_arms=True) if is_pair or arms is not None else self

    def layout_for(self, at: Any, nuisance: Mapping[str, Any]) -> Layout:
        layout = self.layout
        if self.is_regression:
            if not self._tests_the_arms(nuisance):
                return layout
            return attrs.evolve(layout, samples=(2,), paired=False, minimum=2)
        if self.arms and self.has_parallel_arms and layout.listed(len(self.arms)) in layout.samples:
            return attrs.evolve(layout, samples=(len(self.arms),), or_more=False)
        return layout

    def truth(self, n: Any, at: Any, nuisance: Mapping[str, Any]) -> Scenario:
        n = getattr(n, "n", n)
        return self.shaped_by(n, nuisance)._scenario(n, at, nuisance)

    def _scenario(self, n: Any, at: Any, given: Mapping[str, Any]) -> Scenario:
        arms = given.get("arms")
        if (at is None) == (arms is None):
            raise InputError(
                f"A plan needs either at=, the true {self.model.parameter.name}, or arms=, each arm's true value."
            )
        nuisance = nuisance_of_arms({name: value for name, value in given.items() if name != "arms"}, self.arms)
        lost = nuisance.pop("lost", None)

        layout = self.layout_for(at, given)
        enrolled = sizes(self.model, self._sizes_of_arms(n, layout), layout)
        n = enrolled if lost is None else completers(enrolled, lost, layout.minimum)

        model = self._setup_for(n, nuisance).problem.model
        if arms is not None:
            at, values = true_values(model, arms, self.arms, n, nuisance)
            nuisance = dict(values)
        adjusted_for = labels(self.words.get("covariates"))
        if adjusted_for and len(n) == 2 and "covariates" in self.nuisance_names and nuisance.get("covariates") is None:
            nuisance = {**nuisance, "covariates": BaselineCovariates(len(adjusted_for))}
        return Scenario.checked(model, n, at, nuisance, enrolled=() if n == enrolled else enrolled, arms=self.arms)

    def _sizes_of_arms(self, n: Any, layout: Layout) -> Any:
        if not isinstance(n, Mapping):
            return n
        if layout.paired or not self.has_parallel_arms:
            raise InputError(
                f"In this plan the samples of model {self.model.name!r} are no arms with subjects of their own, so "
                "their sizes cannot be given by arm."
            )
        return of_arms("n", n, self.arms)

    def _setup_for(self, n: tuple[int, ...], nuisance: Mapping[str, Any]) -> Setup:
        """The test that will run depends on further columns, such as that of clusters."""
        planned = planned_columns(self.model, nuisance)
        for column in self.model.layout.columns:
            # Without dropouts, the other visits add nothing to the test of one, so the plan is for that alone.
            is_waived = column.name == "cluster" and self.words.get("at_visit") is not None
            if column.planned_by and column.name not in planned and self.words.get(column.name) and not is_waived:
                needed = " or ".join(f"{word}=" for word in column.planning_words)
                raise InputError(f"This procedure has {column.name}=, so its plan needs {needed}.")
        if self.words.get("crossed") and np.ndim(nuisance.get("cluster_size", 1)) == 0:
            raise InputError(
                "This procedure has crossed factors, so its plan needs cluster_size=(labels of the second factor, "
                "rows in a cell), which 'normal-difference' and 'lognormal-ratio' take."
            )
        return self.setups.pick(DataShape(sample_count(self.model, n), columns=planned))

    def _tests_the_arms(self, nuisance: Mapping[str, Any]) -> bool:
        """Whether a regression's coefficient is that of two arms, which the plan's design does not hold itself."""
        group = self.words.get("group")
        if group is None and not self.arms and not self.is_in_arms:
            return False
        design = nuisance.get("covariates")
        designed = labels(design if isinstance(design, Mapping) else column_names(design, transposed=False))
        if group in designed:
            return False
        covariates = designed or labels(self.words.get("covariates"))
        only_adjusts_for = ModelTraits.of(self.model).only_adjusts_for
        return only_adjusts_for is None or len(only_adjusts_for(covariates, True)) == len(covariates)

    def check_fits(self, truth: Truth) -> None:
        if not isinstance(truth, Scenario):
            raise InputError("True values by part are for composites that all have those parts.")
        declared = {column.name for column in self.model.layout.columns}
        if foreign := [name for name in truth.shape.columns if name not in declared]:
            raise InputError(
                f"The data are drawn with {foreign[0]}s, which model {self.model.name!r} cannot allow for."
            )
        mine = self.single_setup(truth).problem.model.layout
        theirs = truth.model.layout
        if (mine.paired, mine.tables) != (theirs.paired, theirs.tables) or min(truth.n) < mine.minimum:
            raise InputError(
                f"The data are drawn from the first procedure's model, {truth.model.name!r}, and {self.label} on "
                f"{self.model.name!r} cannot take them: they differ in pairing, columns or the least sample size."
            )

    def unreachable(self, truth: Any) -> str | None:
        test, problem = self.single_setup(truth)
        unreachable = optional(test, HasPlanning).unreachable
        # A claim about a range of values needs both of its true ends inside the margin.
        true_limits = ModelTraits.of(problem.model).true_limits
        for end in true_limits(truth.at, **truth.nuisance) if true_limits else ():
            if unreachable(problem, end):
                return f"with these true values the {problem.model.parameter.name} reaches {end:.4g}, past the margin"
        return unreachable(problem, truth.at)

    def single_setup(self, truth: Any) -> Setup:
        return self.setups.pick(truth.shape)

    def setups_for(self, truth: Any) -> list[tuple[Setup, Scenario]]:
        return [(self.single_setup(truth), truth)]

    def independent_parts(self, truth: Truth) -> list[tuple[str, Analysis, Truth]]:
        return []

    def tests_on(self, drawn: Any, truth: Any) -> Tests:
        if isinstance(drawn, Reduced):
            return [(self.single_setup(truth), drawn.data)]
        setup = self.setups.pick(truth.shape._replace(censored=any(map(is_censored, drawn))))
        return [(setup, truth.reduced(drawn, setup.problem.model))]

    def verdict(self, outcomes: Iterator[Any]) -> Any:
        return next(outcomes)

    def critical_region(self, n: Any, known: Mapping[str, Any]) -> Any:
        n = sizes(self.model, n, self.layout_for(None, known))
        setup = self.setups.pick(DataShape(sample_count(self.model, n)))
        return critical_region(setup, n, known)

    def in_words(self, truth: Any) -> str:
        setup = self.single_setup(truth)
        label = setup.label if truth.shape.columns else self.label
        hidden = unprinted_options(self.model)
        settings = {name: value for name, value in self.setups.options(setup).items() if name not in hidden}
        if setup.problem.has_margin:
            settings["margin"] = tuple(setup.problem.margin)
        settings["alpha"] = setup.problem.alpha
        return f"{self.model.name} by {label} with {settings_in_words(settings)}"
