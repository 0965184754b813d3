"""Four common families, each with its mean as the interest. With `compare=` they serve any design.

Each is stated as a user would state one. sympy is slow to import, so it waits until a family is asked for.
"""

from collections.abc import Callable
from functools import cache

import eqkit


@cache
def gamma() -> eqkit.Model:
    """The mean of skewed positive values, such as costs. Their spread is in proportion to it."""
    from sympy import log, loggamma, symbols

    x, mean, shape = symbols("x mean shape", positive=True)
    log_density = shape * log(shape * x / mean) - shape * x / mean - log(x) - loggamma(shape)
    return eqkit.derive_model("gamma", log_density, observed=x, interest=mean, nuisance=[shape])


@cache
def inverse_gaussian() -> eqkit.Model:
    """The mean of positive values with a long right tail, such as repair times."""
    from sympy import log, pi, symbols

    x, mean, shape = symbols("x mean shape", positive=True)
    log_density = log(shape / (2 * pi * x**3)) / 2 - shape * (x - mean) ** 2 / (2 * mean**2 * x)
    return eqkit.derive_model("inverse-gaussian", log_density, observed=x, interest=mean, nuisance=[shape])


@cache
def beta() -> eqkit.Model:
    """The mean of fractions that lie strictly between 0 and 1, such as yields."""
    from sympy import log, symbols

    x, mean, precision = symbols("x mean precision", positive=True)
    return eqkit.exponential_family(
        "beta",
        observed=x,
        statistics=[log(x), log(1 - x)],
        natural=[precision * mean - 1, precision * (1 - mean) - 1],
        interest=mean,
        nuisance=[precision],
        bounds={x: (0, 1), mean: (0, 1)},
    )


@cache
def negative_binomial() -> eqkit.Model:
    """The mean of counts that vary more than Poisson counts do. Their variance is mean + mean^2 / size."""
    from sympy import Symbol, log, loggamma, symbols

    k = Symbol("k", integer=True, nonnegative=True)
    mean, size = symbols("mean size", positive=True)
    log_ways = loggamma(k + size) - loggamma(size) - loggamma(k + 1)
    log_density = log_ways + k * log(mean / size) - (k + size) * log(1 + mean / size)
    return eqkit.derive_model("negative-binomial", log_density, observed=k, interest=mean, nuisance=[size])


@eqkit.hookimpl
def eqkit_models() -> dict[str, Callable[[], eqkit.Model]]:
    return {"gamma": gamma, "inverse-gaussian": inverse_gaussian, "beta": beta, "negative-binomial": negative_binomial}
