"""`in_stages`, and the study that it returns."""

import math
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Self

import attrs
import numpy as np
from scipy import special

from eqkit._data._doubts import waived
from eqkit._data._samples import NanPolicy
from eqkit._data.tables import MIXED
from eqkit._errors import InputError
from eqkit._planning._allocation import Allocation
from eqkit._planning._answers import SampleSize
from eqkit._planning._asked import Asked
from eqkit._planning._power import Effort
from eqkit._planning._scenario import Seed
from eqkit._planning._search import smallest_size
from eqkit._procedures._composition import Composite, naming
from eqkit._procedures._procedure import Procedure
from eqkit._procedures.stages._boundary import Boundary, Kind
from eqkit._procedures.stages._planning import StagedPower, StagedSizing, mean_size, staged_power
from eqkit._procedures.stages._report import design_in_words
from eqkit._procedures.stages._result import StagedCompositeResult, staged_result
from eqkit._procedures.stages._simulation import Studies, like
from eqkit._procedures.stages._sizing import Rule
from eqkit._procedures.stages._splitting import repeated_samples, results_from_table
from eqkit._results._provenance import Code, Provenance, call
from eqkit._results._record import WAIVED
from eqkit._results._report import aligned
from eqkit.interfaces import as_count


def in_stages(procedure: Procedure | Composite, *, looks: Any, boundary: Kind = "obrien-fleming") -> "StagedStudy":
    """A study with a look at the data after each stage, which may stop early or resize its last stage.

    Each stage is tested alone, and the one-sided p-values are combined with weights that were fixed in advance
    (Lehmacher and Wassmer 1999). So the level holds whatever sizes the stages turn out to have.

    Parameters
    ----------
    procedure
        A procedure with a margin, or an `all_of` of such.
    looks : sequence of float
        The planned fraction of the study at each of up to five looks, such as (0.5, 1). A list of several such
        schedules gives the maximum combination test (Maurer, Jones and Chen 2018).
    boundary : {"obrien-fleming", "pocock"}
        The first spends little alpha early, by the first schedule. The second has one critical value for all looks.

    Examples
    --------
    >>> import eqkit
    >>> study = eqkit.in_stages(eqkit.Procedure("normal-difference", margin=1), looks=(0.5, 1))
    >>> first = eqkit.Summary(12, 10.2, 1.1), eqkit.Summary(12, 10.0, 1.0)
    >>> result = study(first)
    >>> result.stop, result.next_size(power=0.8, at=0)
    (False, 6)
    >>> result = study(first, (eqkit.Summary(6, 10.0, 1.0), eqkit.Summary(6, 10.1, 0.8)))
    >>> print(result.look, result.conclusion)
    2 equivalent
    """
    for name, part in _tests_of(procedure).items():
        test, problem = part._setups.usual
        # Where "umpu" is only the default, the model has the p-values of "tost" too.
        if test.name != "tost" and not (test.name == "umpu" and problem.is_default):
            raise InputError(
                f"A study in stages combines one-sided p-values at the ends of a margin, and test {test.name!r}"
                f'{f" of part {name!r}" * bool(name)} has none. Use test="tost", if the model has it.'
            )
    return StagedStudy(procedure, Boundary.checked(looks, boundary))


def _tests_of(procedure: Any) -> dict[str, Procedure]:
    """By the part's name, which is empty for a lone procedure."""
    is_all_of = isinstance(procedure, Composite) and procedure.rule == "all_of"
    tests = dict(procedure.parts) if is_all_of else {"": procedure}
    if not all(isinstance(test, Procedure) for test in tests.values()):
        raise InputError("in_stages takes a Procedure, or an all_of of Procedures. Other rules share alpha otherwise.")
    return tests


@attrs.frozen
class StagedStudy:
    """A procedure with its looks. Make it with `in_stages`, plan it, and call it on the stages so far.

    Attributes
    ----------
    procedure
        The procedure, or the `all_of`, that tests each stage.
    """

    procedure: Procedure | Composite
    _boundary: Boundary
    _stage: Hashable | None = None

    @property
    def critical_values(self) -> Any:
        """The combined score that each look must pass. Where parts differ in alpha, it is a dict by part."""
        by_part = {name: self._boundary.critical_values(test.alpha) for name, test in _tests_of(self.procedure).items()}
        return by_part if len(set(by_part.values())) > 1 else by_part.popitem()[1]

    def on(self, /, **words: Any) -> Self:
        """The same study with these `words` for selecting from a table, which may include `stage`."""
        return attrs.evolve(self, stage=words.pop("stage", self._stage), procedure=self.procedure.on(**words))

    def __call__(
        self, /, *stages: Any, axis: int = 0, nan_policy: NanPolicy = "raise", data: object = None, **words: Any
    ) -> Any:
        """Test all the stages so far. It returns a `StagedResult`, or for an `all_of` a `StagedCompositeResult`.

        Parameters
        ----------
        *stages
            For each stage, a tuple of its new samples. For an `all_of` it may be a dict of each part's own.
        data
            A table of all the stages, in place of the samples.
        axis, nan_policy, **words
            As for the procedure. With `data`, `stage` names the column that numbers the stages.
        """
        study = self.on(**words)
        if data is not None and stages:
            raise InputError(MIXED)
        if not stages and (data is None or study._stage is None):
            raise InputError("Give a tuple of samples for each stage so far, or a table with data= and stage=.")
        parts = {}
        for name, test in _tests_of(study.procedure).items():
            with naming(f"Part {name!r}" if name else ""):
                if stages:
                    results = _results_from_samples(name, test, stages, axis=axis, nan_policy=nan_policy)
                else:
                    results = results_from_table(test, data, study._stage, axis=axis, nan_policy=nan_policy)
                parts[name] = staged_result(self._boundary, results)
        result = parts[""] if isinstance(self.procedure, Procedure) else StagedCompositeResult.of(parts, self._boundary)
        use = "(*stages)" if stages else call("", data=Code("table"), stage=study._stage)
        return attrs.evolve(result, how=partial(study._provenance, use))

    def _provenance(self, use: str = "") -> Provenance:
        own = self.procedure._provenance()
        looks = [tuple(schedule) for schedule in self._boundary.schedules]
        study = call(
            "eqkit.in_stages", own.procedure, looks=looks if looks[1:] else looks[0], boundary=self._boundary.kind
        )
        return own._replace(procedure=study, use=use)

    def power(
        self,
        /,
        *,
        n: Any,
        at: Any = None,
        resize: Mapping[str, Any] | None = None,
        replications: int | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        ignore: bool = False,
        **nuisance: Any,
    ) -> StagedPower:
        """The chance of a claim at any look, with that of stopping at each and the expected size, by simulation.

        Parameters
        ----------
        n
            A list with the new size of each stage, each as for `Procedure.power`. Any other `n` is the first stage's,
            and the later ones are in proportion to the first schedule.
        resize
            The arguments of `StagedResult.next_size`, which then sizes the last stage. `n` leaves that one out.
        at, replications, rng, executor, ignore, **nuisance
            As for `Procedure.power`, with one value for each.
        """
        n = getattr(n, "n", n)
        if not isinstance(n, list):
            steps = np.diff(self._fractions(resize), prepend=0)
            n = [
                like(n, lambda size, step=step: math.ceil(as_count("n", size) * step / steps[0] - 1e-9))
                for step in steps
            ]
        effort = Effort.of(replications, rng, executor)
        power = staged_power(self._studies(n, at, nuisance, resize), effort, ignore)
        keywords = {"n": n, "at": at, "resize": resize, **nuisance}
        power._asked = Asked(
            self, "power", keywords | {"replications": replications, "rng": effort.seed, "ignore": ignore}, n
        )
        return power

    def sample_size(
        self,
        /,
        *,
        power: float = 0.8,
        at: Any = None,
        allocation: Any = None,
        resize: Mapping[str, Any] | None = None,
        replications: int | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        ignore: bool = False,
        **nuisance: Any,
    ) -> SampleSize:
        """The smallest stages, in the proportions of the first schedule, whose simulated power reaches `power`.

        The answer is the smallest group's size over all the fixed stages, and its `n` lists those. `at`, `allocation`,
        `resize`, `replications`, `rng`, `executor`, `ignore` and the `nuisance` values are as for any plan.
        """
        effort = Effort.of(replications, rng, executor)
        # The search starts from the size of a study in one stage, which also refuses a power that is out of reach.
        alone = self.procedure.sample_size(
            power=power, at=at, allocation=allocation, replications=1000, ignore=ignore, **nuisance
        )
        analysis = self.procedure._analysis().shaped_by(allocation, nuisance)
        shares = Allocation.of(allocation, analysis.layout_for(at, nuisance))
        fractions = self._fractions(resize)

        def studies_of(total: int) -> Studies:
            steps = np.diff(np.ceil(total * fractions / fractions[-1] - 1e-9), prepend=0)
            sizes = [shares.as_given(int(step)) for step in steps.clip(min=shares.layout.minimum)]
            return self._studies(sizes, at, nuisance, resize)

        start = math.ceil(mean_size(alone.n) / np.mean(shares.shares) * fractions[-1])
        sizing = StagedSizing(studies_of, start, effort, ignore)
        found = smallest_size(sizing, alone.target, shares.layout.minimum * len(fractions), jagged=False, largest=10**8)
        size = SampleSize(found.size)
        size.n = found.power.n
        size.power = found.power
        size.target = alone.target
        size.notes = (*found.power.notes, *found.notes)
        size.steady_n = None
        keywords = {"power": power, "at": at, "allocation": allocation, "resize": resize, **nuisance}
        keywords |= {"replications": replications, "rng": effort.seed, "ignore": ignore}
        size.power._asked = Asked(self, "sample_size", keywords, size.n)
        return size

    def _fractions(self, resize: object) -> Any:
        """Those of the first schedule, at the looks whose stages are fixed in advance."""
        if resize is not None and self._boundary.looks == 1:
            raise InputError("resize= sizes the last stage from the earlier ones, so looks= needs at least two.")
        return np.array(self._boundary.schedules[0][: None if resize is None else -1])

    def _studies(self, n: list[Any], at: Any, nuisance: Mapping[str, Any], resize: Any) -> Studies:
        if len(n) != (count := len(self._fractions(resize))):
            which = "each stage" if resize is None else "each stage but the last, which resize= sizes"
            raise InputError(f"A list for n has the size of {which}: {count}, not {len(n)}. Use a tuple for groups.")
        tests = _tests_of(self.procedure)
        rule = None if resize is None else Rule.checked(resize)
        if rule is not None:
            rule = rule._replace(least=max(rule.least, *(test.model.layout.minimum for test in tests.values())))
        problems = {name: test._setups.usual.problem for name, test in tests.items()}
        return Studies(self._boundary, problems, self.procedure._analysis(), at, nuisance, n, rule)

    def __str__(self) -> str:
        columns = [["alpha"], ["look"], ["critical value"], ["one-sided level"]]
        for alpha in dict.fromkeys(test.alpha for test in _tests_of(self.procedure).values()):
            for look, value in enumerate(self._boundary.critical_values(alpha), 1):
                for column, cell in zip(columns, (alpha, look, value, special.ndtr(-value)), strict=True):
                    column.append(f"{cell:.4g}")
        lines = (f"  {line}" for line in aligned(columns))
        return "\n".join([f"A study in stages, by {design_in_words(self._boundary)}", *lines])


def _results_from_samples(name: str, test: Procedure, stages: Sequence[Any], **call: Any) -> list[Any]:
    own: list[Any] = [stage.get(name) if name and isinstance(stage, Mapping) else stage for stage in stages]
    # A bare pair of samples would pass for two stages of one sample, and answer another question.
    if not all(isinstance(each, tuple) and not any(map(np.isscalar, each)) for each in own):
        raise InputError(
            "Each stage is a tuple of its samples, as in study((x1, y1), (x2, y2)), or study((x1,), (x2,)) for one."
        )
    results = []
    for number, samples in enumerate(own, 1):
        with naming(f"Stage {number}"):
            results.append(test(*samples, **call))
    doubts = waived(repeated_samples(own), (test._shared_words | test._words).get("ignore"))
    return [attrs.evolve(results[0], remarks=tuple(f"{WAIVED} {each}" for each in doubts)), *results[1:]]
