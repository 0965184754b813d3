"""Cuts a study into chunks that do not depend on the workers, and runs them with bounded memory."""

import sys
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from typing import Any

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit._simulation._rules import quick_rule
from eqkit._simulation._trials import Tally, Trial, Truth, first_scenario, observations

_MOST_OBSERVATIONS = 400_000
_MOST_DATASETS = 10_000
_MOST_IN_FLIGHT = 256


@attrs.frozen(eq=False)
class _Chunk:
    place: int
    trial: Trial
    seed: np.random.SeedSequence
    size: int


def run_study(
    procedures: tuple[Any, ...],
    truths: Sequence[Truth],
    replications: int,
    seed: tuple[int, ...],
    executor: Executor | None,
    *,
    coverage: bool,
    progress: bool | None,
) -> list[list[Tally]]:
    """For each truth, a tally for each procedure. By default progress shows only on a terminal."""
    from tqdm import tqdm

    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    totals = [[Tally()] * len(procedures) for _ in truths]
    chunks = _chunks(procedures, truths, replications, seed, coverage)
    shown = sys.stderr is not None and sys.stderr.isatty() if progress is None else progress
    with tqdm(
        total=replications * len(truths), unit=" data sets", unit_scale=True, leave=False, disable=not shown
    ) as bar:
        for chunk, tallies in _completed(chunks, executor):
            totals[chunk.place] = [total.plus(tally) for total, tally in zip(totals[chunk.place], tallies, strict=True)]
            bar.update(chunk.size)
    return totals


def _chunks(
    procedures: tuple[Any, ...], truths: Sequence[Truth], replications: int, seed: tuple[int, ...], coverage: bool
) -> Iterator[_Chunk]:
    for place, truth in enumerate(truths):
        # A quick rule gives only the decision, so it is of no use for coverage.
        setups = [None if coverage else each._single_setup(truth) for each in procedures]
        rules = tuple(setup and quick_rule(setup, first_scenario(truth), replications) for setup in setups)
        trial = Trial(procedures, rules, truth, coverage)
        size = min(max(_MOST_OBSERVATIONS // observations(truth), 1), _MOST_DATASETS)
        for number, start in enumerate(range(0, replications, size)):
            stream = np.random.SeedSequence(seed, spawn_key=(place, number))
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
