"""The tables of Kim, Kang and Lee (2003)."""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

import eqkit
from eqkit.replication import Figure, Paper, Table, printed
from eqkit_fbf import _simulated_tests

_MODEL = "normal-power-variance"
_REPLICATIONS = 10_000
_SEED = 2003

# n, theta1 = c + mean, k and c, in the paper's order.
_SETTINGS = tuple(itertools.product((3, 5, 10), (1, 3, 5, 10), (1, 2), (0, 1)))
_COLUMNS = tuple(itertools.product(("jeffreys", "one-at-a-time"), (0.05, 0.95)))
_COVERAGES = printed("eqkit_fbf")["table_4_1"]

_CUT_OFF = "The published value is that of integrals cut off near a mean of 700, though their tails are heavy."
_OFF_CENTRE = (
    "The published interval has the right width in logs, but is centred on 3.21 where the ratio of the "
    "geometric means of Table 4.3 is 3.32."
)
_LAST_DIGIT = "The limit is 6.6735, so the published figure is one unit too high in its last digit."


def tables(scale: float = 1.0, executor: Executor | None = None) -> Iterator[Table]:
    """Tables 4.1, 4.2, 4.4 and 4.5. `scale` multiplies the number of simulated samples."""
    yield _coverage_table(max(1, round(scale * _REPLICATIONS)), executor)
    yield _simulated_tests.table(scale, executor)
    gravel = eqkit.datasets.load("gravel")
    good, poor = (gravel["gravel"][gravel["soil"] == soil] for soil in ("good", "poor"))
    yield _interval_table(good, poor)
    yield _bayes_factor_table(good, poor)


def _coverage_table(replications: int, executor: Executor | None) -> Table:
    simulate = partial(_coverages, replications=replications)
    rows = executor.map(simulate, _SETTINGS) if executor else map(simulate, _SETTINGS)
    figures = []
    for (n, theta, k, c), published_row, computed_row in zip(_SETTINGS, _COVERAGES, rows, strict=True):
        for (prior, probability), published, computed in zip(_COLUMNS, published_row, computed_row, strict=True):
            error = math.sqrt(published * (1 - published) * (1 / replications + 1 / _REPLICATIONS))
            row = f"n={n}, theta1={theta}, k={k}, c={c}"
            figures.append(Figure(row, f"{prior}, {probability}", published, computed, 4 * error))
    return Table(
        "Kim, Kang and Lee (2003), Table 4.1: coverage of the posterior quantiles of the mean",
        f"The posterior test on {replications:,} simulated samples a row, with sigma = 1.",
        tuple(figures),
        ".4f",
    )


def _coverages(setting: tuple[int, int, int, int], replications: int) -> list[float]:
    n, theta, k, c = setting
    either: Any = eqkit.model(_MODEL, c=c, k=k)
    model, mean = either.for_samples(1), theta - c
    samples = np.random.default_rng([_SEED, *setting]).normal(mean, theta ** (k / 2), (n, replications))
    # A quantile covers the true mean when no more than its probability lies below that mean.
    below = {
        prior: eqkit.run(model, samples, test="posterior", prior=prior, margin=(mean, math.inf)).probability_below
        for prior in model.priors
    }
    return [float(np.mean(below[prior] <= probability)) for prior, probability in _COLUMNS]


def _interval_table(good: Any, poor: Any) -> Table:
    def cox(c: float, k: float) -> Any:
        return eqkit.run(_MODEL, good, poor, c=c, k=k, test="significance").confidence_interval()

    def by_logs(c: float) -> Any:
        logs = np.log(good + c), np.log(poor + c)
        return np.exp(eqkit.run("normal-difference", *logs, equal_var=True, test="significance").confidence_interval())

    rows = (
        ("Cox, c=0", (1.27, 6.68), cox(0, 2)),
        ("log transformation, c=0", (1.16, 8.90), by_logs(0)),
        ("Cox, c=1", (1.23, 4.75), cox(1, 2)),
        ("log transformation, c=1", (1.21, 5.10), by_logs(1)),
    )
    known = {("Cox, c=0", "high"): _LAST_DIGIT} | {
        ("log transformation, c=0", end): _OFF_CENTRE for end in ("low", "high")
    }
    figures = [
        Figure(row, end, published, float(computed), 0.005, known.get((row, end), ""))
        for row, published_ends, computed_ends in rows
        for end, published, computed in zip(("low", "high"), published_ends, computed_ends, strict=True)
    ]
    figures.append(Figure("Fieller, c=0", "improper (1 for yes)", 1.0, float(math.isinf(cox(0, 0).high)), 0.0))
    return Table(
        "Kim, Kang and Lee (2003), Table 4.4: 95% intervals for the ratio of the gravel means",
        "Cox's pivot with k = 2, and with k = 0 for Fieller's. Elston's interval is no method of eqkit.",
        tuple(figures),
        ".2f",
    )


def _bayes_factor_table(good: Any, poor: Any) -> Table:
    figures = []
    for c, factor, probability in ((0, 23.5327, 0.9592), (1, 28.2342, 0.9658)):
        result = eqkit.run(_MODEL, good, poor, c=c, k=2, test="fbf")
        figures += [
            Figure(f"c={c}", "Bayes factor", factor, result.bayes_factor, 5e-5, _CUT_OFF),
            Figure(f"c={c}", "probability of different", probability, result.probability_different, 5e-5, _CUT_OFF),
        ]
    return Table(
        "Kim, Kang and Lee (2003), Table 4.5: fractional Bayes factors for the gravel data",
        "The fbf test with k = 2 and the default fraction, 3/14. The paper does not state its fraction.",
        tuple(figures),
        ".4f",
    )


PAPER = Paper("Kim, Kang and Lee (2003), on fractional Bayes factors under a power variance function", tables, order=4)
