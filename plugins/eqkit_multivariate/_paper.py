"""Clarkson (2010): the multivariate likelihood-ratio test of equivalence."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

import eqkit
from eqkit.replication import Figure, Paper, Table, printed

_PRINTED = printed("eqkit_multivariate")
_TABLE_A2 = dict(_PRINTED["table_a2"])
_MODEL = "multivariate-normal"
_N = (6, 2)
_K = _N[0] * _N[1] / sum(_N)
_ALPHAS = (0.01, 0.02, 0.05, 0.10, 0.20)
_DRAWS = 1_000_000
_CASE_2: dict[str, Any] = {"scale": "unknown", "min_scale": 1}

_SCALED_TWICE = (
    "The program in Appendix B scales the noncentral chi-square twice, so it simulates another statistic. "
    "The next table runs that program."
)
_RECOVERED = "The printed covariance matrix is not positive definite, so the one behind it was recovered."
_UNTRACED = (
    "The published critical values are neither the exact ones nor those of Table A-2, and the paper does not say "
    "where they come from."
)
_NO_SPECIMENS = (
    "The paper tested single specimens, which it does not print. Panel means are fewer and vary differently."
)
_TOO_LOW = "The critical values behind it, in Table 6, are too low: 0.00155 for 0.004332 at eps = 2."


def tables(scale: float = 1.0, executor: Executor | None = None) -> Iterator[Table]:
    """Each table that can be recomputed. `scale` below 1 shrinks the simulation and thins the rows of Table A-2."""
    yield _table_1()
    yield _table_3()
    yield _table_4()
    yield _section_4_2()
    yield _table_5_margins()
    yield _table_5()
    yield _table_6()
    yield _table_7()
    yield _table_8()
    yield _table_9()
    yield _table_a1()
    yield _table_a2(whole_margins_only=scale < 1)
    yield _table_a2_as_programmed(max(round(scale * _DRAWS), 1000), executor)


def _run_at(distance: float, p: int, n: tuple[int, int] = _N, **settings: Any) -> eqkit.Result:
    """The test on samples of given sizes whose means are a given distance apart."""
    first, second = np.zeros((n[0], p)), np.zeros((n[1], p))
    first[:, 0] = distance + np.linspace(-1, 1, n[0])
    return _run(first, second, cov=np.eye(p), **settings)


def _run_on_panels(company: str, **settings: Any) -> eqkit.Result:
    cov = np.cov(list(_panels().values()), ddof=0)
    np.fill_diagonal(cov, _PRINTED["fitted_variances"])
    return _run(_panels("A0"), _panels(company), cov=cov, **settings)


def _run(*samples: Any, **settings: Any) -> eqkit.Result:
    result: eqkit.Result = eqkit.run(_MODEL, *samples, **settings)
    return result


def _panels(company: str | None = None) -> dict[str, NDArray[np.float64]]:
    """Each property's values for one company, or for all."""
    panels = eqkit.datasets.load("glass_panels")
    rows = slice(None) if company is None else panels["company"] == company
    return {name: values[rows] for name, values in panels.items() if values.dtype == float}


def _cell(row: str, column: str, published: float, computed: float, tolerance: float, reason: str) -> Figure:
    """Of a table that is known to differ, though some of its cells happen to agree."""
    return Figure(row, column, published, computed, tolerance, reason if abs(computed - published) > tolerance else "")


def _cells(text: str) -> Iterator[tuple[float, float, float]]:
    """The margin, alpha and critical value of each cell of an appendix table."""
    for place, value in enumerate(text.split()):
        row, column = divmod(place, len(_ALPHAS))
        yield (row + 1) / 10, _ALPHAS[column], float(value)


def _up_to_grid(margin: float) -> float:
    """The paper looks margins up in tables that run from 0.1 in steps of 0.1."""
    return max(math.ceil(10 * margin), 1) / 10


def _table_1() -> Table:
    figures = tuple(
        Figure(
            f"delta sqrt(n) = {margin}", "power", power, 1 - _run_at(0, 1, (2, 2), margin=margin).producer_risk, 5e-6
        )
        for margin, power in _PRINTED["table_1"]
    )
    method = "One property of known variance, with n1 n2 / (n1 + n2) = 1 in place of one sample."
    return Table("Clarkson (2010), Table 1: the greatest power at alpha = 0.05", method, figures, ".5f")


def _table_3() -> Table:
    figures = tuple(
        Figure(company, name, published, float(values.mean()), 5.5e-4)
        for company, *row in _PRINTED["table_3"]
        for published, (name, values) in zip(row, _panels(company).items(), strict=True)
    )
    method = "The means of the panels of Table 2, which are themselves rounded to four decimals."
    return Table("Clarkson (2010), Table 3: each company's means", method, figures, ".3f")


def _table_4() -> Table:
    figures = tuple(
        Figure(company, name, published, computed, 1.5e-4)
        for company, *row in _PRINTED["table_4"]
        for published, (name, computed) in zip(row, _run_on_panels(company, margin=1).difference.items(), strict=True)
    )
    method = "From the panels of Table 2, which are themselves rounded to four decimals."
    return Table("Clarkson (2010), Table 4: qualification means less each company's", method, figures, ".4f")


def _section_4_2() -> Table:
    margin = eqkit.model(_MODEL, cov=np.eye(6)).margin_for_risk(0.05, n=_N)  # type: ignore[attr-defined]
    reason = (
        "The paper takes the 5% point of chi-square on 6 degrees of freedom as the margin. There identical "
        f"populations fail {_run_at(0, 6, margin=1.635).producer_risk:.0%} of the time."
    )
    figure = Figure("producer's risk 5%", "delta", 1.635, margin, 5e-4, reason)
    method = "The margin at which the exact power is 95% when the true distance is 0."
    return Table("Clarkson (2010), section 4.2: the margin for a producer's risk", method, (figure,), ".3f")


def _table_5_margins() -> Table:
    figures = []
    for company, statistic, *margins in _PRINTED["table_5"]:
        for alpha, published in zip((0.10, 0.05, 0.01), margins, strict=True):
            smallest = _run_at(math.sqrt(statistic / _K), 6, margin=1, alpha=alpha).smallest_margin
            figures.append(Figure(company, f"alpha = {alpha}", published, _up_to_grid(smallest), 1e-9))
    method = "From the published statistics, rounded up to the grid of Table A-1."
    return Table("Clarkson (2010), Table 5: the smallest margins that pass", method, tuple(figures), ".1f")


def _table_5() -> Table:
    # Rounding the differences to the four decimals of Table 4 moves these statistics by up to 0.007.
    figures = tuple(
        Figure(company, "Case 1 T", statistic, _run_on_panels(company, margin=1).statistic, 1e-3)
        for company, statistic, *_ in _PRINTED["table_5"]
    )
    method = f"{_RECOVERED} Its six variances were fitted to these nine statistics, so Table 6 is the real check."
    return Table("Clarkson (2010), Table 5's statistics: Case 1 for the glass panels", method, figures, ".4f")


def _table_7() -> Table:
    figures = []
    for company, published in _PRINTED["table_7"]:
        smallest = _run_on_panels(company, margin=1, **_CASE_2).smallest_margin
        figures.append(_cell(company, "Case 2 eps", published, _up_to_grid(smallest), 1e-9, _TOO_LOW))
    method = "On the panels of Table 2, with min_scale=1 and the smallest margin rounded up to 0.1."
    return Table("Clarkson (2010), Table 7: the smallest margins in Case 2", method, tuple(figures), ".1f")


def _table_6() -> Table:
    figures = []
    for eps, published in _PRINTED["table_6_critical"]:
        critical = _run_at(0, 6, margin=eps, **_CASE_2).critical_region.low
        figures.append(_cell("critical value", f"eps = {eps}", published, critical, 5e-6, _UNTRACED))
    for company, *row in _PRINTED["table_6"]:
        unit = math.sqrt(_run_on_panels(company, margin=1).estimated_scale * (sum(_N) - 2) * 6 / sum(_N))
        for eps, published in zip(dict(_PRINTED["table_6_critical"]), row, strict=True):
            statistic = _run_on_panels(company, margin=eps * unit, **_CASE_2).statistic
            # W is a small spread of the panels, so the rounding of Table 2 reaches the fifth decimal.
            figures.append(Figure(company, f"eps = {eps}", published, statistic, 6e-5))
    method = f"{_RECOVERED} The margin is eps sqrt(W / 8), since the paper takes the estimate W / 8 for the true scale."
    return Table("Clarkson (2010), Table 6: Case 2 for the glass panels", method, tuple(figures), ".5f")


def _table_8() -> Table:
    figures = []
    for company, *row in _PRINTED["table_8"]:
        qualification, lot = _panels("A0"), _panels(company)
        for published, name in zip(row, lot, strict=True):
            test = "mean-minimum" if name.startswith("strength") else "mean-change"
            passed = eqkit.run("qualification", qualification[name], lot[name], test=test).passed
            figures.append(_cell(company, name, published, float(passed), 0.0, _NO_SPECIMENS))
    method = (
        "The printed data cannot give this table, which rests on single specimens. Here the handbook's tests run on "
        "the panel means of Table 2 instead: mean and minimum for a strength, change in mean for a modulus."
    )
    return Table("Clarkson (2010), Table 8: the handbook's verdicts, 1 for a pass", method, tuple(figures), ".0f")


def _table_9() -> Table:
    model: Any = eqkit.model(_MODEL)
    figures, spreads, samples = [], {}, {}
    for row, mean, sd, n, *published in _PRINTED["table_9"]:
        samples[row] = mean, n
        spreads[row] = {"plain": sd, "modified": _modified_sd(mean, sd, n)}
        for (kind, spread), cv in zip(spreads[row].items(), published, strict=True):
            figures.append(Figure(row, f"{kind} CV", cv, 100 * spread / mean, 0.005 + 0.5 / mean))
    for row, kind, *both in _PRINTED["table_9_basis"]:
        (mean, n), sd = samples[row], spreads[row][kind]
        values = model.basis_values(mean, sd=sd, n=n, margin=0)[0]
        for basis, value, computed in zip("AB", both, values, strict=True):
            # The printed value and mean are each rounded by 0.005, and the factor multiplies the sd's rounding.
            figures.append(Figure(row, f"{kind} {basis}", value, computed, 0.01 + 0.005 * (mean - computed) / sd))
    method = (
        "Coefficients of variation (CV) in percent, and A- and B-basis values by normal theory, from the printed "
        "summaries. The printed data cannot give the six ANOVA values, which need each batch's specimens."
    )
    return Table("Clarkson (2010), Table 9: basis values for fill tension strength", method, tuple(figures), ".2f")


def _modified_sd(mean: float, sd: float, n: int) -> float:
    """The handbook's limits lie a multiple of the sd below the mean, so they show by how much it is modified."""
    samples = eqkit.Summary(n=n, mean=mean, sd=sd), [mean, mean + sd]
    plain, modified = (eqkit.run("qualification", *samples, modified_cv=flag).mean_limit for flag in (False, True))
    return float(sd * (mean - modified) / (mean - plain))


def _table_a1() -> Table:
    figures = []
    for margin, alpha, published in _cells(_PRINTED["table_a1"]):
        critical = _run_at(0, 6, margin=margin, alpha=alpha).critical_region.high
        figures.append(Figure(f"delta = {margin}", f"alpha = {alpha}", published, critical, 5e-5))
    method = "Noncentral chi-square quantiles for n = (6, 2) and p = 6."
    return Table("Clarkson (2010), Table A-1: critical values for Case 1", method, tuple(figures), ".4f")


def _table_a2(*, whole_margins_only: bool) -> Table:
    figures = []
    for p, text in _TABLE_A2.items():
        for eps, alpha, published in _cells(text):
            if whole_margins_only and not eps.is_integer():
                continue
            critical = _run_at(0, p, margin=eps, alpha=alpha, **_CASE_2).critical_region.low
            figures.append(_cell(f"p = {p}, eps = {eps}", f"alpha = {alpha}", published, critical, 5e-4, _SCALED_TWICE))
    method = "By quadrature, for n = (6, 2) with min_scale=1, so that the margin is eps."
    return Table("Clarkson (2010), Table A-2: critical values for Case 2", method, tuple(figures), ".6f")


def _table_a2_as_programmed(draws: int, executor: Executor | None) -> Table:
    simulated = (executor.map if executor else map)(_appendix_b, _TABLE_A2, [draws] * len(_TABLE_A2))
    figures = tuple(
        Figure(f"p = {p}, eps = {eps}", f"alpha = {alpha}", published, float(value), 5e-4 + float(error))
        for (p, text), quantiles in zip(_TABLE_A2.items(), simulated, strict=True)
        for (eps, alpha, published), (value, error) in zip(_cells(text), quantiles, strict=True)
    )
    method = (
        f"{draws:,} draws of the statistic as Appendix B codes it, with sqrt(U) for sqrt(U / k) and "
        "sqrt(U) < eps k for sqrt(U / k) < eps. This explains the table; eqkit does not use these values."
    )
    return Table("Clarkson (2010), Table A-2 as its program computes it", method, figures, ".3f")


def _appendix_b(p: int, draws: int) -> NDArray[np.float64]:
    """For each cell, the simulated quantile and the reach of four standard errors of both simulations."""
    rng = np.random.default_rng([2010, p])
    along, across = rng.standard_normal(draws), rng.chisquare(p - 1, draws)
    w = rng.chisquare((sum(_N) - 2) * p, draws)
    alphas = np.array(_ALPHAS)
    reach = 4 * np.sqrt(alphas * (1 - alphas) * (1 / draws + 1 / _DRAWS))
    levels = np.minimum(1 - alphas + np.outer([-1, 0, 1], reach), 1.0)
    cells = []
    for eps in sorted({eps for eps, _, _ in _cells(_TABLE_A2[p])}):
        root_u = np.sqrt((along + math.sqrt(_K) * eps) ** 2 + across)
        low, value, high = np.quantile(np.where(root_u < eps * _K, (eps - root_u) ** 2 / w, 0.0), levels)
        cells.append(np.column_stack([value, np.maximum(high - value, value - low)]))
    return np.concatenate(cells)


PAPER = Paper(
    "Clarkson (2010), Equivalence testing for mean vectors of multivariate normal populations", tables, order=3
)
