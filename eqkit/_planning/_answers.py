"""Numbers that also say how they were found."""

from collections.abc import Iterator, Mapping
from functools import partial
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from eqkit._errors import printable
from eqkit._planning._allocation import Allocation
from eqkit._planning._asked import Asked
from eqkit._results._page import picture
from eqkit._results._plain import plain
from eqkit._results._report import Report, figure

# A composite whose parts have their own samples has a dict of each, by part.
_Sizes: TypeAlias = int | tuple[int, ...] | dict[str, Any]
_TrueValue: TypeAlias = float | dict[str, Any]


class Premises(NamedTuple):
    """All that a power rests on. `assumed` holds the nuisance values that were `given`, and the defaults of others."""

    n: _Sizes
    at: _TrueValue
    given: Mapping[str, Any]
    assumed: Mapping[str, Any]
    counted_as: str
    procedure: str
    notes: tuple[str, ...]
    dependence: str | None = None
    uncertain: Mapping[str, str] = {}

    def of_part(self, name: str) -> "Premises":
        if not isinstance(self.n, dict) or not isinstance(self.at, dict):
            return self._replace(dependence=None)
        given, assumed = self.given.get(name, {}), self.assumed.get(name, {})
        return self._replace(n=self.n[name], at=self.at[name], given=given, assumed=assumed, dependence=None)


class Power(float):
    """The probability of rejecting, as a float that also says how it was found.

    Attributes
    ----------
    method : "exact", "approximation" or "simulation"
        How it was found: "exact", "approximation" or "simulation".
    approximation : str or None
        The approximation in words, where one was used.
    standard_error : float
        The Monte Carlo standard error, which is 0 unless the power is simulated.
    replications
        The number of simulated data sets, which is 0 unless the power is simulated.
    n
        The sample sizes.
    notes : tuple of str
        Doubts about those values.
    failures
        How many of them could not be tested. These count as not rejected.
    at
        The true value of the parameter.
    assumed
        The other true values by name, with the defaults of those that were not given.
    parts
        For a composite, each part's chance of a claim that the rule lets stand, as a power of its own.
    dependence
        For a composite, a sentence that says how its parts were taken to depend on each other.
    uncertain
        The true values that were given as pilots or distributions, in words. The power is averaged over them, and `at`
        and `assumed` hold their typical values.
    """

    method: str
    approximation: str | None
    standard_error: float
    replications: int
    failures: int
    n: _Sizes
    at: _TrueValue
    assumed: Mapping[str, Any]
    notes: tuple[str, ...]
    parts: dict[str, "Power"]
    dependence: str | None
    uncertain: Mapping[str, str]
    _premises: Premises
    _spared: int
    # A part's power was not asked for by itself.
    _asked: Asked | None = None

    def report(self) -> str:
        """The sentence that `str` gives, with the defaults that were assumed and the procedure that it is about."""
        return _lines(self._finding(self.assumed), f"Planned for {self._premises.procedure}.", *self._cautions())

    def to_dict(self) -> dict[str, Any]:
        """The power and its attributes, in plain JSON types."""
        names = ("method", "approximation", "standard_error", "replications", "failures", "n", "at", "assumed", "notes")
        content = {"power": float(self)} | {name: plain(getattr(self, name)) for name in names}
        content |= {"uncertain": dict(self.uncertain)} if self.uncertain else {}
        parts = {name: part.to_dict() for name, part in self.parts.items()}
        content |= {"parts": parts, "dependence": self.dependence} if parts else {}
        return content | (self._asked.provenance(is_simulated=bool(self.replications)).to_dict() if self._asked else {})

    def as_report(self) -> Report:
        """The plan as a `Report`, with all that its page shows."""
        rows = [("n", self._sizes()), ("power", f"{self:.4g}"), ("method", self.approximation or self.method)]
        rows += [("standard error", f"{self.standard_error:.2g}")] if self.replications else []
        assumed = [f"The true value is {_by_part(self.at)}."]
        assumed += [settings_in_words(self.assumed, len(_flattened(self.n)))] if self.assumed else []
        assumed += [f"The power is averaged over {name} = {text}." for name, text in self.uncertain.items()]
        return Report(
            f"A plan for {printable(self._premises.procedure)}",
            printable(self._finding(self._premises.given)),
            [(label, printable(text)) for label, text in rows],
            [printable(text.removeprefix("Note: ")) for text in self._cautions()],
            question="What is the chance that a study of this size makes its claim?",
            assumed=[*map(printable, assumed)],
            to_repeat=self._asked.provenance(is_simulated=bool(self.replications)).in_words() if self._asked else {},
            draw=partial(picture, self),
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write one self-contained page for a reviewer, to a `path` that ends in .html."""
        self.as_report().save(path)

    def __str__(self) -> str:
        return _lines(self._finding(self._premises.given), *self._cautions())

    def __format__(self, specification: str) -> str:
        return format(float(self), specification)

    def _sizes(self) -> str:
        return f"{_by_part(self.n)} {self._premises.counted_as}".rstrip()

    def _finding(self, values: Mapping[str, Any]) -> str:
        how = f"by {self.approximation}" if self.approximation else "exact"
        if self.replications:
            how = f"by simulation of {self.replications} data sets, standard error {self.standard_error:.2g}"
            if self._spared:
                how += (
                    f"; the test was run on {self.replications - self._spared}, and the rest lay clear of its boundary"
                )
            how += f"; {self.failures} could not be tested and count as not rejected" if self.failures else ""
        is_single = not isinstance(self.n, dict | list) and np.size(self.n) == 1 and not self._premises.counted_as
        sizes = f"one sample of {figure(self.n)}" if is_single else f"n = {self._sizes()}"
        assuming = f", assuming {settings_in_words(values, len(_flattened(self.n)))}" if values else ""
        if self.uncertain:
            assuming += f", averaged over {', '.join(f'{name} = {text}' for name, text in self.uncertain.items())}"
        kind = "Expected power" if self.uncertain else "Power"
        return f"{kind} {self:.4g} with {sizes} and a true value of {_by_part(self.at)}{assuming} ({how})."

    def _cautions(self) -> list[str]:
        parts = [f"Power of each part: {', '.join(self._each_part(''))}."] if self.parts else []
        return [*parts, *filter(None, [self.dependence]), *(f"Note: {note}" for note in self.notes)]

    def _each_part(self, prefix: str) -> Iterator[str]:
        for name, part in self.parts.items():
            yield f"{prefix}{name} {part:.4g}"
            yield from part._each_part(f"{prefix}{name}.")


class Found(NamedTuple):
    """A power, and how it was found. An unfinished simulation is not final, and one of whole data sets is dear."""

    value: float
    replications: int = 0
    failures: int = 0
    approximation: str | None = None
    parts: Mapping[tuple[str, ...], float] = {}
    is_final: bool = True
    is_dear: bool = False
    spared: int = 0

    def given(self, premises: Premises, kind: type[Power] = Power) -> Power:
        power = kind(min(max(self.value, 0.0), 1.0))
        power.replications = self.replications
        power.failures = self.failures
        power.approximation = self.approximation
        power.method = "simulation" if self.replications else "approximation" if self.approximation else "exact"
        power.standard_error = (power * (1 - power) / self.replications) ** 0.5 if self.replications else 0.0
        power.n = premises.n
        power.at = premises.at
        power.assumed = premises.assumed
        power.notes = premises.notes
        power.dependence = premises.dependence
        power.uncertain = premises.uncertain
        power._premises = premises
        power._spared = self.spared
        power.parts = {}
        for name in (path[0] for path in self.parts if len(path) == 1):
            inner = {path[1:]: each for path, each in self.parts.items() if path[0] == name}
            power.parts[name] = self._replace(value=inner.pop(()), parts=inner).given(premises.of_part(name))
        return power


def settings_in_words(values: Mapping[str, Any], parts: int = 1) -> str:
    """Those of a composite are dicts by part, of which it has so many."""
    by_name: dict[str, dict[str, object]] = {}
    for path, value in _flattened(values):
        by_name.setdefault(path[-1], {})[".".join(path[:-1])] = (
            f"({figure(value)})" if isinstance(value, list | tuple) else value
        )
    return ", ".join(f"{name} = {_by_part(own, parts)}" for name, own in by_name.items())


def _by_part(value: object, parts: int = 1) -> str:
    """Once, where all parts have the same."""
    texts = {".".join(path): figure(each) for path, each in _flattened(value)}
    if len(set(texts.values())) == 1 and (len(texts) >= parts or "" in texts):
        return texts.popitem()[1]
    listed = "; ".join(f"{text} for {name}" for name, text in texts.items())
    return f"({listed})" if len(texts) > 1 else listed


def _flattened(value: object, path: tuple[str, ...] = ()) -> list[tuple[tuple[str, ...], object]]:
    if not isinstance(value, dict):
        return [(path, value)]
    return [each for name, inner in value.items() for each in _flattened(inner, (*path, name))]


class _Planned:
    """The smallest samples that reach a power.

    Attributes
    ----------
    n : int, tuple of int or dict
        The size of each sample or arm, as `Procedure.power` takes it.
    power : Power
        The power that those sizes give.
    target : float
        The power that was asked for.
    notes
        Cautions about the assumed values and about the search.
    steady_n
        With counts and an exact power, the sizes from which the power stays at the target. Otherwise it is None.
    """

    n: Any
    steady_n: Any
    power: Power
    target: float
    notes: tuple[str, ...]

    @property
    def method(self) -> str:
        """How the power was found: "exact", "approximation" or "simulation"."""
        return self.power.method

    def report(self) -> str:
        """A few sentences that give the sample size, its power and all that was assumed."""
        remarks = [f"Note: {note}" for note in self.notes if note not in self.power.notes]
        return "\n".join([self._headline(), self.power.report(), *map(printable, remarks)])

    def as_report(self) -> Report:
        """The plan as a `Report`, with all that its page shows."""
        report = self.power.as_report()
        return attrs.evolve(
            report,
            question=f"How large must the study be to make its claim with a chance of {self.target:g}?",
            verdict=f"{self._headline()} {report.verdict}",
            notes=list(dict.fromkeys([*report.notes, *map(printable, self.notes)])),
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write one self-contained page for a reviewer, to a `path` that ends in .html."""
        self.as_report().save(path)

    def _headline(self) -> str:
        sizes = _by_arm(self.n) if isinstance(self.n, dict) else self.power._sizes()
        return printable(f"Sample size {sizes} for a power of {self.target:g}.")

    def to_dict(self) -> dict[str, Any]:
        """The sizes, their power and the target, in plain JSON types."""
        content = self.power.to_dict() | {"target": self.target, "notes": list(self.notes)}
        content |= {"n": {str(arm): size for arm, size in self.n.items()}} if isinstance(self.n, dict) else {}
        return content | ({} if self.steady_n is None else {"steady_n": plain(self.steady_n)})


class SampleSize(_Planned, int):
    """The size of each of equal samples, as an int. For unequal samples it is a tuple with the same attributes."""


class SampleSizes(_Planned, tuple[int, ...]):
    """The sizes of unequal samples, or of samples in an allocation that was asked for."""


class SampleSizesByArm(_Planned, dict[Any, int]):
    """The size of each arm, where the allocation was given by arm."""


AnySize: TypeAlias = SampleSize | SampleSizes | SampleSizesByArm


def planned(
    allocation: Allocation, size: int, power: Power, target: float, notes: tuple[str, ...], steady_n: Any
) -> AnySize:
    answer: AnySize
    if allocation.arms:
        answer = SampleSizesByArm(allocation.n(size))
    elif len(set(allocation.shares)) > 1:
        answer = SampleSizes(allocation.sizes(size))
    else:
        answer = SampleSize(size)
    answer.n = allocation.as_given(size)
    answer.power = power
    answer.target = target
    answer.steady_n = steady_n
    answer.notes = power.notes + notes
    if steady_n is not None:
        shown = _by_arm(steady_n) if allocation.arms else figure(steady_n)
        answer.notes += (f"The power stays at {target:g} or more from n = {shown} on.",)
    return answer


def _by_arm(n: Mapping[Any, int]) -> str:
    return ", ".join(f"{size} in {arm}" for arm, size in n.items())


def _lines(*lines: str) -> str:
    """The names of parts and arms are the user's, and may hold anything."""
    return "\n".join(map(printable, lines))
