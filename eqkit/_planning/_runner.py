"""Cuts a study into chunks that do not depend on the workers, and runs them with bounded memory."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._analysis import Analysis
from eqkit._planning._cost import check_cost, drawn_observations
from eqkit._planning._dependence import Truth
from eqkit._planning._quick_rules import quick_rule
from eqkit._planning._trials import Judging, Tally, Trial, first_scenario, in_full
from eqkit.interfaces._progress import Progress

# A chunk of this size keeps its arrays within some tens of megabytes, and its overhead small.
_MOST_OBSERVATIONS = 400_000
_MOST_DATASETS = 10_000
# Enough chunks to keep a large cluster busy, without holding a whole study in memory.
_MOST_IN_FLIGHT = 256


class Study(NamedTuple):
    """The first replications may be `skipped`, where an earlier study has run them. The rest get new streams.

    So do the truths, if they are numbered from a `first_place` past those of an earlier study.
    """

    procedures: tuple[Analysis, ...]
    truths: Sequence[Truth]
    replications: int
    seed: tuple[int, ...]
    coverage: bool = False
    judging: Judging = in_full
    skipped: int = 0
    first_place: int = 0


class _Chunk(NamedTuple):
    place: int
    trial: Trial
    seed: np.random.SeedSequence
    size: int


def run_study(
    study: Study, executor: Executor | None, progress: Progress, *, has_bar: bool = False
) -> list[list[Tally]]:
    """For each truth, a tally for each procedure."""
    from tqdm import tqdm

    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    procedures, truths, replications, *_ = study
    drawn = [drawn_observations(procedures, truth) for truth in truths]
    check_cost(max(drawn), replications, has_executor=executor is not None)
    totals = [[Tally()] * len(procedures) for _ in truths]
    done, total = study.skipped, replications * len(truths)
    progress.advance(f"simulating {total:,} data sets")
    with (
        tqdm(total=total, unit=" data sets", unit_scale=True, leave=False, disable=not has_bar) as bar,
        progress.watching() if executor is None else nullcontext(),
    ):
        for chunk, tallies in _completed(_chunks(study, drawn), executor):
            totals[chunk.place] = [sofar.plus(tally) for sofar, tally in zip(totals[chunk.place], tallies, strict=True)]
            done += chunk.size
            bar.update(chunk.size)
            progress.advance(f"{done:,} of {total:,} data sets simulated")
    return totals


def chunk_size(observations: int) -> int:
    return min(max(_MOST_OBSERVATIONS // observations, 1), _MOST_DATASETS)


def _chunks(study: Study, drawn: Sequence[int]) -> Iterator[_Chunk]:
    procedures, truths, replications, seed, coverage, judging, skipped, first_place = study
    for place, truth in enumerate(truths):
        # A quick rule gives only the decision, so it is of no use for coverage.
        setups = [None if coverage else each.single_setup(truth) for each in procedures]
        rules = tuple(quick_rule(setup, first_scenario(truth), replications) if setup else None for setup in setups)
        trial = Trial(procedures, rules, truth, coverage, judging)
        size = chunk_size(drawn[place])
        for start in range(skipped, replications, size):
            stream = np.random.SeedSequence(seed, spawn_key=(first_place + place, math.ceil(start / size)))
            yield _Chunk(place, trial, stream, min(size, replications - start))


def _completed(chunks: Iterator[_Chunk], executor: Executor | None) -> Iterator[tuple[_Chunk, list[Tally]]]:
    """In order, so that the first failure reported is the same whatever the workers."""
    if executor is None:
        yield from ((chunk, _run(chunk)) for chunk in chunks)
        return
    pending: deque[tuple[_Chunk, Future[list[Tally]]]] = deque()
    try:
        for chunk in chunks:
            pending.append((chunk, executor.submit(_run, chunk)))
            while len(pending) >= _MOST_IN_FLIGHT or (pending and pending[0][1].done()):
                yield pending[0][0], pending.popleft()[1].result()
        while pending:
            yield pending[0][0], pending.popleft()[1].result()
    finally:
        for _, future in pending:
            future.cancel()


def _run(chunk: _Chunk) -> list[Tally]:
    return chunk.trial.run(chunk.seed, chunk.size)
