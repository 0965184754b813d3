"""What the planner needs to know of the analysis that a study will get."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from eqkit._pieces._setups import Setup
from eqkit._planning._dependence import Truth
from eqkit._planning._scenario import Scenario
from eqkit.interfaces import Layout, Reduction

Tests: TypeAlias = Sequence[tuple[Setup, Reduction]]
"""Each test within an analysis, with the data sets as that test takes them."""


class Analysis(Protocol):
    """One test, as a `SingleAnalysis`, or several under a rule, as a `JointAnalysis`."""

    @property
    def label(self) -> str:
        """A short name, such as "tost (exact)"."""

    @property
    def layout(self) -> Layout:
        """The data that it takes, where all its tests see the same."""

    @property
    def largest(self) -> int:
        """The sample size past which a search gives up."""

    @property
    def waives_doubts(self) -> bool:
        """Whether every test has kept ignore=True."""

    @property
    def is_jagged(self) -> bool:
        """Whether the power does not rise steadily with n, as with counts."""

    @property
    def is_sequence(self) -> bool:
        """Whether each of its parts is tested only if all before it reject."""

    @property
    def nuisance_names(self) -> set[str]:
        """The true values that a plan may give beside n and at."""

    def shaped_by(self, n: Any, nuisance: Mapping[str, Any], /) -> "Analysis":
        """The same analysis with the arms that a plan's sizes, or relative sizes, and true values imply."""

    def layout_for(self, at: Any, nuisance: Mapping[str, Any], /) -> Layout:
        """The numbers of samples that n may give, which for several tests depends on whether they share data."""

    def truth(self, n: Any, at: Any, nuisance: Mapping[str, Any], /) -> Truth:
        """Check a plan's values as the user gave them."""

    def check_fits(self, truth: Truth, /) -> None:
        """Refuse data that another procedure's model draws, if this analysis cannot take them."""

    def unreachable(self, truth: Truth, /) -> str | None:
        """Why no sample size gives power, if that is so."""

    def single_setup(self, truth: Truth, /) -> Setup | None:
        """The one test that would judge such data; None if there are several."""

    def setups_for(self, truth: Truth, /) -> Sequence[tuple[Setup, Scenario]]:
        """Each test within it, and what its data are drawn from."""

    def independent_parts(self, truth: Truth, /) -> "Sequence[tuple[str, Analysis, Truth]]":
        """Its parts, if it rejects just when they all do and their data are independent."""

    def tests_on(self, drawn: Any, truth: Truth, /) -> Tests:
        """Each test within it, with its share of the simulated data."""

    def verdict(self, outcomes: Iterator[Any], /) -> Any:
        """The decision of the whole, from the outcomes of those tests in order."""

    def critical_region(self, n: Any, known: Mapping[str, Any], /) -> Any:
        """Where the statistic must lie to reject; by part if there are several."""

    def in_words(self, truth: Truth, /) -> str:
        """The models, tests and settings, for a plan's report."""
