"""Derived models that several test modules use."""

from functools import cache

import sympy
from sympy import exp, gamma, log, loggamma, pi, sqrt

import eqkit

x, a, b = sympy.symbols("x a b", positive=True)
y, m, d = sympy.symbols("y m d", real=True)
k = sympy.Symbol("k", integer=True, nonnegative=True)


def normal(value, mean, variance):
    return -((value - mean) ** 2) / (2 * variance) - log(variance) / 2


DEFINITIONS = {
    "gamma": (a * log(b) + (a - 1) * log(x) - b * x - loggamma(a), x, a, [b]),
    "gamma-by-scale": (log(x ** (a - 1) * exp(-x / b) / (gamma(a) * b**a)), x, a, [b]),
    "gamma-by-mean": (a * log(a / b) + (a - 1) * log(x) - a * x / b - loggamma(a), x, a, [b]),
    "gamma-cv": (log(x / b) / a**2 - log(x) - x / b - loggamma(a**-2), x, a, [b]),
    "gamma-mean": (a * log(a / b) + (a - 1) * log(x) - a * x / b - loggamma(a), x, b, [a]),
    "inverse-gaussian": (log(sqrt(a / (2 * pi * x**3))) - a * (x - b) ** 2 / (2 * b**2 * x), x, a, [b]),
    "beta": (log(x ** (a - 1) * (1 - x) ** (b - 1) / sympy.beta(a, b)), x, a, [b], {x: (0, 1)}),
    "pareto": (log(a) - (a + 1) * log(x), x, a, [], {x: (1, sympy.oo)}),
    "lognormal-sd": (normal(log(x), m, a**2) - log(x), x, a, [m]),
    "normal-mean": (normal(y, m, a), y, m, [a]),
    "mvr": ([normal(y, m + d * a, a), normal(y, m, a)], y, d, [m, a]),
    "mvr-by-precision": ([normal(y, m + d / (2 * b**2), b**-2), normal(y, m - d / (2 * b**2), b**-2)], y, d, [b, m]),
    "two-means": ([normal(y, m + d, a**2), normal(y, m, a**2)], y, d, [m, a]),
    "poisson": (k * log(a) - a - log(sympy.factorial(k)), k, a, []),
    "bernoulli": (k * log(a) + (1 - k) * log(1 - a), k, a, [], {a: (0, 1), k: (0, 1)}),
    "weibull": (log(a / b) + (a - 1) * log(x / b) - (x / b) ** a, x, a, [b]),
    "cauchy": (-log(a) - log(1 + ((y - m) / a) ** 2), y, m, [a]),
    "curved-normal": (normal(y, a, a**2), y, a, []),
    "exponential-ratio": ([-log(a * b) - x / (a * b), -log(b) - x / b], x, a, [b]),
}


@cache
def derived(name):
    density, observed, interest, nuisance, *bounds = DEFINITIONS[name]
    bounds = bounds[0] if bounds else None
    return eqkit.derive_model(name, density, observed=observed, interest=interest, nuisance=nuisance, bounds=bounds)
