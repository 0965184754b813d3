"""Prints the speed of exact gamma and derived Weibull answers beside its targets: python tests/benchmarks/batches.py

Both sides of a ratio are timed in turn in the same run, and each side's least processor time counts.
"""

import time
from functools import partial

import sympy
from speed import MARGINS, RNG, draw, least_times, show

import eqkit

SETS = 10_000
least_processor_times = partial(least_times, clock=time.process_time)


def gamma_intervals():
    procedure, samples = eqkit.Procedure("gamma-shape", margin=MARGINS["gamma-shape"]), draw("gamma-shape", SETS)
    times = least_processor_times(lambda: procedure(*samples).confidence_interval(), lambda: draw("gamma-shape", SETS))
    show("10,000 exact intervals, gamma-shape / drawing the data", times, 60)


def derived_weibull():
    x, a, b = sympy.symbols("x a b", positive=True)
    density = sympy.log(a / b) + (a - 1) * sympy.log(x / b) - (x / b) ** a
    model = eqkit.derive_model("weibull", density, observed=x, interest=a, nuisance=[b])
    procedure, lifetimes = eqkit.Procedure(model, margin=(1.2, 3.4)), partial(RNG.weibull, 2.0, (20, SETS))
    sets = lifetimes()
    times = least_processor_times(lambda: procedure(sets).pvalue, lifetimes)
    show("10,000 p-values of a derived Weibull / drawing the data", times, 50)


BENCHMARKS = (gamma_intervals, derived_weibull)

if __name__ == "__main__":
    print("| Work / yardstick | ms | Yardstick ms | Ratio | Target | |\n|---|---|---|---|---|---|")
    for benchmark in BENCHMARKS:
        benchmark()
