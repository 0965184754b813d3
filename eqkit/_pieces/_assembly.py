"""Builds a procedure's pieces, hands each keyword to its owner, and refuses what cannot work."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from eqkit._errors import InputError, nearest, unknown
from eqkit._pieces._combinations import alternatives
from eqkit._pieces._defaults import default_approximation, default_test, refusal, serving
from eqkit._pieces._entry import MEMBERS, Entry, Kind, check_piece, comparison_advice, options_of_comparison
from eqkit._pieces._registry import Registry
from eqkit._pieces._setups import DataShape, Setup, Setups
from eqkit.interfaces import (
    Approximation,
    HasCheck,
    HasComparison,
    HasVariants,
    Interval,
    Model,
    Problem,
    Test,
    TestTraits,
    as_number,
    offers,
    optional,
)


class Assembly:
    """The arguments of a `Procedure`, with the model built.

    A keyword is an option of the model, else one of the `words` that select from a table, else an option of the test or
    of the approximation.
    """

    def __init__(
        self,
        model: Model | str,
        test: Test | str | None,
        approximation: Approximation | str | None,
        margin: object,
        alpha: float,
        registry: Registry,
        keywords: Mapping[str, object],
    ) -> None:
        self._alpha = as_number("alpha", alpha, above=0, below=0.5)
        self._test = test
        self._approximation = approximation
        self._margin = margin
        self._registry = registry
        # The model comes first, since its options can decide which columns it takes.
        self._named_model = self._entry("model", model)
        self.model: Model = self._piece("model", model, keywords)
        self._of_comparison = options_of_comparison(self.model)
        if comparison := {name: keywords[name] for name in self._of_comparison if name in keywords}:
            self.model = cast(HasComparison, self.model).compared(**comparison)
        self._words = self.model.layout.words
        self.words = {name: value for name, value in keywords.items() if name in self._words}
        self._options = {name: value for name, value in keywords.items() if name not in self._words}

    def setups(self) -> Setups:
        by_shape = {DataShape(count): setup for count, setup in self._by_count(self.model, censored=False).items()}
        needs_tails = all(setup.test.uses_approximation for setup in by_shape.values() if isinstance(setup, Setup))
        by_shape |= self._with_columns()
        by_shape |= self._with_summaries()
        if needs_tails and self._has_default_for_censoring():
            by_shape |= self._with_censoring()
        stated = {"test": self._test, "approximation": self._approximation}
        return Setups(self.model, by_shape, self._options, stated, is_named=self._named_model is not None)

    def _with_columns(self) -> Iterator[tuple[DataShape, Setup | str]]:
        """A column such as that of clusters can bring another model, and so other defaults."""
        for column in self.model.layout.columns:
            variant = optional(self.model, HasVariants).for_column(column.name)
            if variant is not self.model:
                for count, setup in self._or_reason(variant, f"With {column.name}=: {{}}", censored=False).items():
                    yield DataShape(count, columns=(column.name,)), setup

    def _with_summaries(self) -> Iterator[tuple[DataShape, Setup | str]]:
        """A summary cannot show that an assumption fails, so it stands for that assumption."""
        variant = optional(self.model, HasVariants).for_summaries()
        if variant is not self.model:
            for count, setup in self._or_reason(variant, "With summaries: {}", censored=False).items():
                yield DataShape(count, summarised=True), setup

    def _has_default_for_censoring(self) -> bool:
        if self._approximation is not None or self.model.layout.censoring is None:
            return False
        return any(serving(self._registry, self.model, censored=True))

    def _with_censoring(self) -> Iterator[tuple[DataShape, Setup | str]]:
        wording = 'Some values are censored. {} Try test="tost".'
        for count, setup in self._or_reason(self.model, wording, censored=True).items():
            yield DataShape(count, censored=True), setup

    def _or_reason(self, model: Model, wording: str, *, censored: bool) -> dict[int, Setup | str]:
        """Such data may never come, so their refusal waits until they do."""
        try:
            return self._by_count(model, censored=censored)
        except InputError as error:
            return dict.fromkeys(model.layout.samples, wording.format(error))

    def _by_count(self, model: Model, *, censored: bool) -> dict[int, Setup | str]:
        """For each number of samples, the setup or the reason that there is none. At least one works."""
        counts = sorted(model.layout.samples)
        if not offers(model, HasVariants, "for_samples"):
            return dict.fromkeys(counts, self._setup(model, censored))
        setups: dict[int, Setup | str] = {}
        for count in counts:
            try:
                setups[count] = self._setup(model.for_samples(count), censored)
            except InputError as error:
                setups[count] = str(error)
        if any(isinstance(setup, Setup) for setup in setups.values()):
            return setups
        if len(set(setups.values())) == 1:
            raise InputError(setups[counts[0]])
        raise InputError(" ".join(f"With {count} sample(s): {reason}" for count, reason in setups.items()))

    def _setup(self, model: Model, censored: bool) -> Setup:
        """Choose the test, then its approximation, and check that they suit the model and the arguments."""
        unused = {name: value for name, value in self._options.items() if name not in self._of_comparison}
        accepted = {"alpha", "approximation", "margin", "test", *self._of_comparison}
        self._hand_out(self._named_model, unused, accepted)

        chosen_test = self._test
        if chosen_test is None:
            chosen_test = default_test(self._registry, model, self._approximation, censored=censored)
        test: Test = self._piece("test", chosen_test, unused)
        self._hand_out(self._entry("test", chosen_test), unused, accepted)
        model = optional(test, HasCheck).model_for(model)

        chosen = self._approximation
        if chosen is not None and not test.uses_approximation:
            raise InputError(f"Test {test.name!r} uses no approximation, so leave approximation= out.")
        if chosen is None and test.uses_approximation:
            chosen = default_approximation(self._registry, model, test, censored=censored)
        approximation = None if chosen is None else self._piece("approximation", chosen, unused)
        self._hand_out(self._entry("approximation", chosen), unused, accepted)

        self._check_combination(model, test, approximation, censored)
        if unused:
            raise self._misplaced(next(iter(unused)), accepted)
        problem = Problem(
            model, self._alpha, approximation, self._margin_for(model, test), is_default=self._test is None
        )
        optional(test, HasCheck).check(problem)
        return Setup(test, problem)

    def _entry(self, kind: Kind, given: object) -> Entry | None:
        return self._registry.entry(kind, given) if isinstance(given, str) else None

    def _piece(self, kind: Kind, given: object, keywords: Mapping[str, object]) -> Any:
        """One that is given by name is built from those of the `keywords` that it takes."""
        entry = self._entry(kind, given)
        if entry is None:
            check_piece(kind, given)
            return given
        return entry.build({name: keywords[name] for name in entry.options if name in keywords})

    def _hand_out(self, entry: Entry | None, unused: dict[str, object], accepted: set[str]) -> None:
        """Move a piece's options from `unused` to `accepted`, so that each goes to the first piece that takes it."""
        if entry is not None:
            entry.check_options(self._words)
            accepted.update(entry.options)
            for name in entry.options:
                unused.pop(name, None)

    def _check_combination(self, model: Model, test: Test, approximation: Approximation | None, censored: bool) -> None:
        if approximation is None and test.uses_approximation:
            # No default fits. The first one that serves the model draws the most telling reason.
            reasons = (test.refusal(model, piece) for _, piece in serving(self._registry, model, censored=censored))
            reason = next(reasons, f"no default approximation serves model {model.name!r}")
        else:
            reason = refusal(model, test, approximation)
        if reason:
            using = f" with approximation {approximation.name!r}" if approximation else ""
            others = "" if censored else f" {alternatives(self._registry, model)}"
            raise InputError(f"Test {test.name!r}{using} cannot run: {reason.rstrip('.')}.{others}")

    def _margin_for(self, model: Model, test: Test) -> Interval | None:
        if self._margin is None:
            if test.uses_margin and not TestTraits.of(test).margin_is_optional:
                raise InputError(f"Test {test.name!r} needs margin=(low, high) for the {model.parameter}.")
            return None
        if not test.uses_margin:
            raise InputError(f"Test {test.name!r} uses no margin, so leave margin= out.")
        return model.parameter.margin(self._margin)

    def _misplaced(self, option: str, accepted: set[str]) -> InputError:
        entries = [entry for kind in MEMBERS for entry in self._registry.entries(kind) if option in entry.options]
        if owners := ", ".join(f"{entry.kind} {entry.name!r}" for entry in entries):
            hint = f" It is an option of {owners}, when that is given by name."
        else:
            hint = "" if nearest(option, accepted) else nearest(option, self._words)
        if option in ("covariates", "exposure", "cluster"):
            hint += comparison_advice(self.model)
        return InputError(unknown("option", option, accepted) + hint)
