"""Models and distributions derived from sympy expressions. sympy is imported only when one is asked for."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eqkit._derive._model import DerivedModel
    from eqkit._derive.cgf._distribution import DerivedDistribution


def derive_model(
    name: str,
    log_density: Any,
    *,
    observed: Any = None,
    interest: Any,
    nuisance: Any = (),
    parameters: Any = None,
    covariates: Any = (),
    log_survival: Any = None,
    bounds: Mapping[Any, tuple[Any, Any]] | None = None,
    start: Mapping[Any, float] | None = None,
    sampler: Callable[..., Any] | Sequence[Callable[..., Any]] | None = None,
    neutral: float | None = None,
    normalize: bool | None = None,
    interest_name: str | None = None,
) -> "DerivedModel":
    """Derive a model from the log-density of one observation. Print it to see what was found.

    Parameters
    ----------
    name : str
        The name that results show, and by which `eqkit.register` makes the model known.
    log_density : sympy expression, or a list with one for each independent sample
        A sympy expression, or a list with one for each independent sample. A variable of `sympy.stats` will do too,
        and brings its own observation, support and nuisance parameters.
    observed : sympy.Symbol, or a list with one for each observed column
        The observation's symbol, or a list with one for each observed column. Declare a count with ``integer=True``.
    interest : sympy.Symbol, "mean", or with `parameters` any smooth expression in those
        The symbol of the parameter that the margin is about, "mean" for the observation's mean or, with `parameters`,
        any smooth expression in those.
    nuisance : sequence of sympy.Symbol
        The other parameters.
    parameters : sequence of sympy.Symbol, optional
        All the parameters, in place of `nuisance`. The interest then takes the place of one of them.
    covariates : sequence of sympy.Symbol
        Values that are known for each observation, such as its dose. Columns go to them by name where the names
        agree, and otherwise in order.
    log_survival : sympy expression, or a list with one for each sample, optional
        log P(observation > observed), with all its constants. Without it, censored values take a quadrature, which
        needs a smooth density of one column. With several it is that of the first, given the others.
    bounds : dict, optional
        (low, high) for any symbol whose assumptions, such as ``positive=True``, do not give its domain, or for an
        expression that is the interest.
    start : dict, optional
        Starting values for some or all parameters, in place of the automatic ones.
    sampler : callable, or a list with one for each sample, optional
        ``sampler(rng, shape, **parameters)`` draws an array of observations. It also gets each covariate by
        its name, and adds a last axis for several observed columns. Without one, simulation
        inverts the density numerically, which needs every term that holds the observation.
    neutral : float, optional
        The value of `interest` that means "no effect": the default null of a significance test.
    normalize : bool, optional
        True has eqkit supply the normalising constant. False says that only terms without a parameter were left out.
        Otherwise a density whose integral moves with the parameters gets a warning.
    interest_name : str, optional
        What reports call the interest, such as "ED90" for a long expression.

    Examples
    --------
    >>> import eqkit, sympy
    >>> x, shape, rate = sympy.symbols("x shape rate", positive=True)
    >>> log_density = shape * sympy.log(rate * x) - rate * x - sympy.log(x) - sympy.loggamma(shape)
    >>> gamma = eqkit.derive_model("gamma", log_density, observed=x, interest=shape, nuisance=[rate])
    >>> eqkit.Procedure(gamma, margin=(0.5, 2)).test.name
    'umpu'
    """
    from eqkit._derive._model import DerivedModel
    from eqkit._derive.algebra._sources import is_random_variable, of_random_variables
    from eqkit._derive.algebra._specification import listed, specify

    if any(map(is_random_variable, listed(log_density))):
        log_density, observed, bounds = of_random_variables(listed(log_density), observed, bounds)
        symbols = {symbol for each in log_density for symbol in each.free_symbols} - {observed, *listed(covariates)}
        if parameters is None and not listed(nuisance) and not isinstance(interest, str):
            parameters = sorted(symbols, key=str)
    specification = specify(
        log_density,
        log_survival,
        observed=observed,
        covariates=covariates,
        interest=interest,
        nuisance=nuisance,
        parameters=parameters,
        bounds=bounds,
        normalize=normalize,
        interest_name=interest_name,
    )
    return DerivedModel.build(name, specification, start, sampler, neutral)


def exponential_family(
    name: str,
    *,
    observed: Any,
    statistics: Any,
    natural: Any,
    interest: Any,
    nuisance: Any = (),
    log_base: Any = 0,
    log_partition: Any = None,
    **words: Any,
) -> "DerivedModel":
    """Derive the model whose log-density is sum(natural * statistics) + log_base - log_partition.

    Parameters
    ----------
    name, observed, interest, nuisance
        As for `derive_model`. A count is declared with ``integer=True``, and is then summed over.
    statistics
        The sufficient statistics of one observation, as sympy expressions.
    natural
        The natural parameter of each statistic, in any parameters and covariates. A list of such lists is a model of
        several samples.
    log_base
        The terms that hold only the observation, such as ``-loggamma(k + 1)`` for Poisson counts.
    log_partition
        The log of the normalising constant, or one for each sample. By default eqkit finds it.
    **words
        Further arguments of `derive_model`, such as `bounds` or `covariates`.

    Examples
    --------
    >>> import eqkit, sympy
    >>> y, m, b = sympy.Symbol("y", real=True), sympy.Symbol("m", real=True), sympy.Symbol("b", positive=True)
    >>> quartic = eqkit.exponential_family(
    ...     "quartic", observed=y, statistics=[y, y**4], natural=[m, -b], interest=m, nuisance=[b]
    ... )
    >>> eqkit.Procedure(quartic, margin=1).test.name
    'umpu'
    """
    from eqkit._derive.algebra._sources import of_family

    densities = of_family(observed, statistics, natural, log_base, log_partition)
    words = {"normalize": log_partition is None or None} | words
    return derive_model(name, densities, observed=observed, interest=interest, nuisance=nuisance, **words)


def derive_distribution(
    cgf: Any, s: Any, *, approximation: str = "saddlepoint", form: str = "lugannani-rice"
) -> "DerivedDistribution":
    """The continuous distribution with a given cumulant generating function.

    Parameters
    ----------
    cgf : sympy expression
        A sympy expression for log E exp(s X), which must be finite on both sides of 0.
    s : sympy.Symbol
        The symbol that is the argument of `cgf`.
    approximation : "saddlepoint" or "exact"
        "saddlepoint" uses a tail formula, and "exact" inverts the transform numerically.
    form : "lugannani-rice" or "barndorff-nielsen"
        The saddlepoint's tail formula: "lugannani-rice" or "barndorff-nielsen".

    Examples
    --------
    >>> import eqkit, sympy
    >>> s = sympy.Symbol("s", real=True)
    >>> waiting = eqkit.derive_distribution(-sympy.log(1 - s), s, approximation="exact")
    >>> round(waiting.sf(1.0), 6)
    0.367879
    """
    from eqkit._derive.cgf._distribution import DerivedDistribution

    return DerivedDistribution.build(cgf, s, approximation, form)
