"""The test and approximation that a procedure uses for each shape of data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs

from eqkit._errors import InputError
from eqkit._pieces._entry import comparison_advice, options_in_force
from eqkit._results import samples_in_words
from eqkit._results._provenance import Code, Provenance, call
from eqkit.interfaces import Model, ModelTraits, Problem, Test


class DataShape(NamedTuple):
    """All that the choice of a test may depend on.

    Data are `summarised` if each sample is a summary or a single row, so that no rows show their tails or dispersion.
    """

    samples: int
    censored: bool = False
    columns: tuple[str, ...] = ()
    summarised: bool = False


class Setup(NamedTuple):
    """A test and the problem it is to solve."""

    test: Test
    problem: Problem

    @property
    def label(self) -> str:
        """Such as "tost (exact)"."""
        approximation = self.problem._approximation
        return f"{self.test.name} ({approximation.name})" if approximation else self.test.name


@attrs.frozen(eq=False)
class Setups:
    """`by_shape` has a setup, or the reason that there is none, for each shape that needs one of its own.

    Every number of samples that the model takes is there. `given` holds the options that the user gave.
    """

    model: Model
    by_shape: Mapping[DataShape, Setup | str]
    given: Mapping[str, object]
    # The test and the approximation as the user stated them, and whether the model was given by its name.
    stated: Mapping[str, object] = attrs.field(factory=dict)
    is_named: bool = False

    def pick(self, shape: DataShape) -> Setup:
        """Summaries decide first, then the last column with a setup of its own, and then censoring."""
        layout = self.model.layout
        count = layout.listed(shape.samples)
        if count not in layout.samples:
            raise wrong_count(self.model, shape.samples)
        candidates = [DataShape(count, summarised=True)] if shape.summarised else []
        candidates += [DataShape(count, columns=(name,)) for name in reversed(shape.columns)]
        candidates += [DataShape(count, shape.censored), DataShape(count)]
        setup = next(self.by_shape[each] for each in candidates if each in self.by_shape)
        if isinstance(setup, str):
            raise InputError(f"With {shape.samples} sample(s): {setup}" if len(layout.samples) > 1 else setup)
        return setup

    def model_for(self, samples: int) -> Model:
        """The layout that samples must meet can depend on their number."""
        return self.pick(DataShape(samples)).problem.model

    def working(self, *, censored: bool = False) -> dict[int, Setup]:
        """Those for data without further columns, by the number of samples."""
        setups = {count: self.by_shape.get(DataShape(count, censored)) for count in sorted(self.model.layout.samples)}
        return {count: setup for count, setup in setups.items() if isinstance(setup, Setup)}

    @property
    def usual(self) -> Setup:
        """That for the most samples, with no censoring and no further column."""
        return self.working().popitem()[1]

    def options(self, setup: Setup) -> dict[str, Any]:
        """The options that a result of this setup records."""
        return options_in_force(self.given, self.model, setup.test, setup.problem._approximation)

    def provenance(self, words: Mapping[str, object], setup: Setup | None = None) -> Provenance:
        """The procedure with these `words` for a table. The `setup` that ran has the seed, if it drew any numbers."""
        problem = (setup or self.usual).problem
        seed = self.options(setup or self.usual).get("rng")
        in_force = options_in_force(self.given, self.model, *filter(None, self.stated.values())) | {"rng": seed}
        options = {name: self.given.get(name, value) if value == "given" else value for name, value in in_force.items()}
        formula = ModelTraits.of(self.model).formula
        model = Code("model") if formula and not self.is_named else self.model.name
        names = {kind: getattr(piece, "name", piece) for kind, piece in self.stated.items()}
        margin = problem._margin and tuple(problem._margin)
        procedure = call("eqkit.Procedure", model, **names, margin=margin, alpha=problem.alpha, **options)
        if given := {word: value for word, value in words.items() if value is not None}:
            procedure = call(f"{procedure}.on", **given)
        return Provenance(procedure, {self.model.name: formula} if formula else {}, seed)


def wrong_count(model: Model, count: int) -> InputError:
    accepted = samples_in_words(model.layout.samples, model.layout.or_more)
    return InputError(f"Model {model.name!r} takes {accepted}, but got {count}.{comparison_advice(model)}")
