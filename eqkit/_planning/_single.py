"""One test, as the planner sees it."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import attrs

from eqkit._data._censored import is_censored
from eqkit._errors import InputError
from eqkit._pieces._setups import DataShape, Setup, Setups
from eqkit._planning._analysis import Analysis, Tests
from eqkit._planning._answers import settings_in_words
from eqkit._planning._dependence import Truth
from eqkit._planning._regions import critical_region
from eqkit._planning._scenario import Scenario, planned_columns, sample_count, sizes
from eqkit._planning._trials import Reduced
from eqkit._results import unprinted_options
from eqkit.interfaces import HasPlanning, Layout, Model, ModelTraits, TestTraits, nuisance_names, optional

# Procedures that agree in these words measure the same thing on the same rows.
_ENDPOINT_WORDS = ("column", "versus", "group", "groups", "against", "id", "where", "by", "frequency", "success")


@attrs.frozen(eq=False)
class SingleAnalysis:
    """The `Analysis` of a procedure, which has kept these `words` for a table. Its truth is always one scenario."""

    setups: Setups
    words: Mapping[str, Any]

    is_sequence: ClassVar[bool] = False

    @property
    def model(self) -> Model:
        return self.setups.model

    @property
    def endpoint(self) -> str:
        """The same for procedures that measure the same thing on the same rows, and empty without a column."""
        return repr([self.words.get(word) for word in _ENDPOINT_WORDS]) if "column" in self.words else ""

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

    def layout_for(self, at: Any, nuisance: Mapping[str, Any]) -> Layout:
        return self.layout

    def truth(self, n: Any, at: Any, nuisance: Mapping[str, Any]) -> Scenario:
        n = sizes(self.model, n, self.layout)
        planned = planned_columns(self.model, nuisance)
        for column in self.model.layout.columns:
            if column.planned_by and column.name not in planned and self.words.get(column.name) is not None:
                raise InputError(f"This procedure has {column.name}=, so its plan needs {column.planned_by}=.")
        setup = self.setups.pick(DataShape(sample_count(self.model, n), columns=planned))
        return Scenario.checked(setup.problem.model, n, at, nuisance)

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
        n = sizes(self.model, n, self.layout)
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
