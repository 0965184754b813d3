"""The power and the size of a study in stages."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._answers import Found, Power
from eqkit._planning._assumptions import check_doubts
from eqkit._planning._planner import premises_of
from eqkit._planning._power import Effort
from eqkit._planning._tried import Stage
from eqkit._planning._uncertain import TrueValues
from eqkit._procedures.stages._report import design_in_words
from eqkit._procedures.stages._simulation import Endings, Studies
from eqkit._results import Path
from eqkit._results._plain import plain
from eqkit._results._report import figure

# The studies that share a stream of random numbers. Those of one size are tested together, so large blocks are quick.
_BLOCK = 100_000
# Every study needs its p-values, so no screen spares it the fits.
_FITS_AT_A_LOOK = 3
# A search first looks at a new size with so few studies.
_FIRST_LOOK = 1000


class StagedPower(Power):
    """The chance of a claim at any look. It is a `Power`, whose `n` lists the stages that were fixed in advance.

    Attributes
    ----------
    stopping
        The chance of stopping at each look.
    claiming
        The chance of stopping there with the claim.
    expected_n
        The mean size of each group over all stages. For unequal groups it is their mean.
    """

    stopping: tuple[float, ...]
    claiming: tuple[float, ...]
    expected_n: float

    @property
    def rate(self) -> float:
        """The power as a plain float, under the name that a simulation gives it."""
        return float(self)

    def to_dict(self) -> dict[str, Any]:
        """The power and its attributes, in plain JSON types."""
        return super().to_dict() | {name: plain(getattr(self, name)) for name in ("stopping", "claiming", "expected_n")}

    def _sizes(self) -> str:
        stages = " and then ".join(f"({figure(each)})" if np.ndim(each) else figure(each) for each in cast(Any, self.n))
        resized = " and then a resized stage" * (len(cast(Any, self.n)) < len(self.stopping))
        return f"{stages} {self._premises.counted_as}".rstrip() + resized

    def _cautions(self) -> list[str]:
        chances = ", ".join(f"{each:.3g}" for each in self.stopping)
        return [
            f"Chance of stopping at each look: {chances}. Expected size: {self.expected_n:.4g}.",
            *super()._cautions(),
        ]


def staged_power(studies: Studies, effort: Effort, ignore: bool) -> StagedPower:
    values = TrueValues.of(studies.at, studies.nuisance)
    if values.unknowns:
        raise InputError(f"A study in stages is planned at one value of {values.unknowns[0].name}, so try several.")
    truth, *_ = map(studies.truth, studies.sizes)
    doubts = check_doubts([studies.analysis], [truth], ignore)
    premises = premises_of(studies.analysis, truth, values, doubts)
    procedure = f"{premises.procedure}, by {design_in_words(studies.boundary)}"

    draws = _draws(studies, effort)
    starts = range(0, draws, _BLOCK)
    seeds = np.random.SeedSequence(effort.entropy).spawn(len(starts))
    counts = [min(_BLOCK, draws - start) for start in starts]
    effort.progress.advance(f"simulating {draws:,} studies")
    with effort.progress.watching():
        blocks = list((effort.executor.map if effort.executor else map)(studies.simulated, seeds, counts))
    look, resized, claims, failed = Endings(*map(np.concatenate, zip(*blocks, strict=True)))

    succeeds = claims.all(axis=1)
    parts: dict[Path, float] = {
        (name,): float(own.mean()) for name, own in zip(studies.problems, claims.T, strict=True) if name
    }
    found = Found(float(succeeds.mean()), len(look), int(failed.sum()), parts=parts)
    power = cast(StagedPower, found.given(premises._replace(n=list(studies.sizes), procedure=procedure), StagedPower))  # type: ignore[arg-type]
    numbers = range(1, studies.boundary.looks + 1)
    power.stopping = tuple(float(np.mean(look == number)) for number in numbers)
    power.claiming = tuple(float(np.mean((look == number) & succeeds)) for number in numbers)
    totals = np.cumsum([*map(mean_size, studies.sizes), 0])
    power.expected_n = float(np.mean(totals[look - 1] + resized))
    return power


def _draws(studies: Studies, effort: Effort) -> int:
    return effort.draws(
        studies.analysis, studies.truth(studies.sizes[0]), fits=_FITS_AT_A_LOOK * studies.boundary.looks
    )


def mean_size(n: Any) -> float:
    return float(np.mean([*map(mean_size, n.values())] if isinstance(n, Mapping) else n))


class StagedSizing(NamedTuple):
    """What the search for a size asks. `studies_of` takes the smallest group's size over all fixed stages."""

    studies_of: Callable[[int], Studies]
    start: int
    effort: Effort
    ignore: bool

    def powers(self, size: int, starts_small: bool) -> Iterator[Stage]:
        studies = self.studies_of(size)
        self.effort.progress.begin(f"trying n = {studies.sizes}")
        if starts_small and _draws(studies, self.effort) > 2 * _FIRST_LOOK:
            yield Stage(
                staged_power(studies, self.effort._replace(replications=_FIRST_LOOK), self.ignore), False, False
            )
        yield Stage(staged_power(studies, self.effort, self.ignore), True, False)

    def is_cheap(self, size: int) -> bool:
        return False

    def growth_from(self, size: int) -> float:
        return self.start / size
