"""Values that are logarithms already, given to a model that takes their logarithms."""

import math
import re
from collections.abc import Iterator

import numpy as np

from eqkit._data._evidence import Evidence
from eqkit._data._prepared import Prepared
from eqkit._errors import quoted, words_in
from eqkit.interfaces import Model, Table

_LARGEST_LOG = 25.0
_BASES = (math.e, 10.0, 2.0)
_TRIED = 20
_COINCIDENCE = 1e-7
_NAME = re.compile(r"(log|ln|lg)(?![a-z])|(log|ln|l)(auc|cmax|cmin|conc)")
_BASE_IN_NAME = re.compile(r"(?:log|lg)_?(10|2)(?!\d)")


def logarithms(model: Model, prepared: Prepared) -> Iterator[str]:
    logged = prepared.words.get("logged")
    if not model.layout.takes_logs or not prepared.parts or logged is False:
        return
    sample, evidence = prepared.parts[0].samples[0], prepared.evidence
    values = sample.values if isinstance(sample, Table) else sample
    if not isinstance(values, np.ndarray):
        return
    titles = evidence.titles[: 1 if model.layout.labelled_places else None] if evidence else ()
    named = [title for title in titles if any(_NAME.match(word) for word in _spellings(title))]
    base = next((float(found[1]) for title in named if (found := _BASE_IN_NAME.search(title.casefold()))), None)
    some = list(dict.fromkeys(values[0].ravel()[: 2 * _TRIED].tolist()))[:_TRIED]
    if base is None and max(map(abs, some)) < _LARGEST_LOG:
        base = _base_of_round_powers(some) or (_base_of_powers_beside(evidence) if evidence else None)
    subject = f"Column {quoted([*named, *titles][0])}" if titles else "The first sample"
    if base in (10.0, 2.0):
        yield (
            f"{subject} seems to hold logarithms to the base {base:g}, but model {model.name!r} takes the values "
            "themselves. Give those. If these are they, say logged=False."
        )
    elif (named or base) and not logged:
        yield (
            f"{subject} seems to hold logarithms, and model {model.name!r} would take logarithms again, which shrinks "
            "every difference. If they are natural ones, and not to the base 10, say logged=True. If they are no "
            "logarithms, say logged=False."
        )


def _spellings(title: str) -> list[str]:
    return [*words_in(title), title.casefold()]


def _base_of_round_powers(values: list[float]) -> float | None:
    """Measurements are written with few digits, so the powers of their logarithms are round numbers."""
    # A written value is within half a unit of its last decimal, and one in single precision within its seventh digit.
    decimals = max(len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in values)
    is_single = all(float(np.float32(value)) == value for value in values)
    error = max(0.51 * 10.0**-decimals, 1e-6 * is_single, 2e-12)
    for base in _BASES if decimals > 2 else ():
        powers = [base**value for value in values]
        slack = error * math.log(base)
        # Of the grids that are coarse enough to tell, the finest holds every coarser one.
        step = 10.0 ** math.ceil(math.log10(8 * slack * max(powers)))
        for grid in (step, step / 10):
            chance = math.prod(min(2 * slack * power / grid, 1.0) for power in powers)
            if chance < _COINCIDENCE and all(abs(math.remainder(power, grid)) <= slack * power for power in powers):
                return base
    return None


def _base_of_powers_beside(evidence: Evidence) -> float | None:
    """Where an unused column holds the values that these are the logarithms of."""
    values = evidence.values[:, 0]
    for spare in evidence.spares if len(values) > 3 and np.ptp(values) > 0.1 else ():
        if spare.numbers is not None and spare.numbers.min() > 0:
            logs = np.log(spare.numbers)
            for base in _BASES:
                if np.abs(logs / math.log(base) - values).max() < 0.006:
                    return base
    return None
