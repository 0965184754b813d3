"""Each way of saving work gives the answer of the long way."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import sympy
from scipy import stats
from support.models import derived

import eqkit
from eqkit import Procedure
from eqkit._derive.quadrature import _lines
from eqkit_regression import _absorbed


@pytest.mark.parametrize("equal_var", [True, False])
def test_absorbed_groups_give_the_full_fit(equal_var, monkeypatch):
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(15), rng.integers(2, 9, 15))
    x = rng.normal(group / 5)
    table = {"arm": [f"g{each}" for each in group], "x": x, "site": rng.choice(["a", "b", "c"], len(x))}
    table["y"] = 1e3 + x + group / 9 + rng.normal(size=len(x)) * (1 + group % 3)
    words = {"column": "y", "group": "arm", "covariates": ["x", "site"], "against": "g3", "margin": (-4, 5)}
    quick = eqkit.run("linear", data=table, equal_var=equal_var, **words)
    assert all(outcome.data.in_full for outcome in quick._batch.outcomes)
    fit = smf.ols("y ~ x + site + C(arm, Treatment('g3'))", pd.DataFrame(table)).fit(
        cov_type="nonrobust" if equal_var else "HC2"
    )
    assert quick.estimate[0] == pytest.approx(fit.params.iloc[3])
    assert quick._outcome.data.standard_error == pytest.approx(fit.bse.iloc[3])
    monkeypatch.setattr(_absorbed, "_MANY_GROUPS", 99)
    full = eqkit.run("linear", data=table, equal_var=equal_var, **words)
    assert quick.pvalue == pytest.approx(full.pvalue, rel=1e-8)
    assert quick.estimates.keys() == full.estimates.keys()


def test_a_line_is_interpolated_only_where_it_is_smooth():
    points, asked = np.linspace(-2, 3, 5000), []

    def function(rows):
        asked.append(len(rows))
        return np.array([np.exp(rows[:, 0] * rows[:, 1]), np.abs(rows[:, 1] - 0.3)])

    rows = np.column_stack([np.where(np.arange(5000) % 2, 1.0, 2.0), points])
    found = _lines.Lines.of(rows).evaluate(function)
    assert sum(asked) < 1000
    assert found == pytest.approx(function(rows), rel=1e-10, abs=1e-11)


def test_thousands_of_censored_rows_have_scipys_likelihood():
    rng = np.random.default_rng(2)
    z = rng.normal(size=6000)
    life = rng.gamma(2, np.exp(0.3 * z))
    table = {"time": np.minimum(life, 2), "event": 1 * (life < 2), "z": z}
    x, shape = sympy.symbols("x shape", positive=True)
    level, slope, covariate = sympy.symbols("level slope z", real=True)
    log_scale = level + slope * covariate
    density = (shape - 1) * sympy.log(x) - x * sympy.exp(-log_scale) - shape * log_scale - sympy.loggamma(shape)
    model = eqkit.derive_model(
        "g", density, observed=x, covariates=[covariate], interest=slope, nuisance=[shape, level]
    )
    result = eqkit.run(model, data=table, column="time", event="event", covariates=["z"], margin=(0.2, 0.45))
    found = result.estimates
    law = stats.gamma(found["shape"], scale=np.exp(found["level"] + found["slope"] * z))
    assert result.log_likelihood == pytest.approx(np.where(life < 2, law.logpdf(life), law.logsf(2)).sum(), abs=1e-6)


def test_a_dear_model_draws_less_and_says_so():
    procedure = Procedure("weibull-regression", margin=0.2)
    truth = {"n": 400, "at": 0, "shape": 2, "covariates": (1, 0)}
    power = procedure.power(**truth)
    assert 500 <= power.replications < 5000
    assert f"{power.replications} data sets" in str(power)
    assert procedure.power(**truth, replications=power.replications) == power


def test_a_large_sample_power_that_a_simulation_contradicts_is_not_given(monkeypatch):
    procedure = Procedure("poisson-regression", margin=0.2)
    truth = {"n": 1200, "at": 0, "covariates": (1, 0)}
    sound = procedure.power(**truth)
    monkeypatch.setattr("eqkit._planning._power.large_sample_power", lambda *_: 0.5)
    corrected = procedure.power(**truth)
    assert (sound.method, corrected.method) == ("approximation", "simulation")
    assert corrected == pytest.approx(sound, abs=0.02)


def test_a_tabulated_posterior_is_the_integrated_one(monkeypatch):
    data = (np.random.default_rng(4).gamma(3, size=12),)
    found = []
    for least in (0, np.inf):
        monkeypatch.setattr("eqkit._derive.fitting._posterior._DEAR_RULE", least)
        result = eqkit.run(derived("weibull"), *data, test="posterior", margin=(1.2, 3))
        found.append([result.probability_below, result.probability_above, *result.confidence_interval()])
    assert found[0] != found[1]
    assert found[0] == pytest.approx(found[1], rel=1e-6)
