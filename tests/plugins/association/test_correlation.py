import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.data import sleep1, sleep2

import eqkit
from eqkit._cli import main
from eqkit_association import Correlation


def lower_tail(r, n, rho):
    """Given the spread of x, the regression's t is noncentral. That gives a series in incomplete beta functions."""
    with mp.workdps(60):
        r, rho, half = mp.mpf(r), mp.mpf(rho), mp.mpf(n - 1) / 2

        def term(k):
            weight = rho**k * mp.gamma(half + k / 2) / mp.gamma(k / mp.mpf(2) + 1) / 2
            beyond = mp.betainc(half - 0.5, (k + 1) / mp.mpf(2), 0, 1 - r * r, regularized=True)
            return weight * ((-1) ** k * beyond if r < 0 else (-1) ** k + 1 - beyond)

        return float((1 - rho**2) ** half / mp.gamma(half) * mp.fsum(term(mp.mpf(k)) for k in range(150)))


@pytest.mark.parametrize(
    ("r", "n", "rho"),
    [(0.3, 3, 0.7), (-0.999, 3, 0.5), (0.95, 4, -0.6), (-0.2, 29, 0.6), (0.5, 30, 0.6), (-0.6, 70, 0.4)],
)
def test_tails_agree_with_a_series(r, n, rho):
    result = eqkit.run("correlation", Correlation(r, n), margin=(-1, rho))
    assert result.pvalue == pytest.approx(lower_tail(r, n, rho), rel=1e-8, abs=0)


@pytest.mark.parametrize(("r", "n"), [(0.9, 3), (-0.8, 200), (3e-5, 10**10)])
def test_at_zero_it_is_the_t_test(r, n):
    result = eqkit.run("correlation", Correlation(r, n), test="significance")
    t = abs(r) * np.sqrt((n - 2) / (1 - r * r))
    assert result.pvalue == pytest.approx(2 * stats.t.sf(t, n - 2), rel=1e-8, abs=0)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-100, 100), st.floats(-1e3, 1e3))
def test_pairs_in_any_units_give_what_r_and_n_do(power, origin):
    published = eqkit.run("correlation", Correlation(np.corrcoef(sleep1, sleep2)[0, 1], 10), margin=(0.3, 0.95))
    mirrored = eqkit.run("correlation", sleep2, -(sleep1 + origin) * 10**power, normal=True, margin=(-0.95, -0.3))
    assert mirrored.pvalue == pytest.approx(published.pvalue)


def test_umpu_has_the_level_at_both_ends_and_its_exact_power():
    procedure = eqkit.Procedure("correlation", normal=True, margin=(-0.2, 0.5))
    low, high = procedure.critical_region(n=25)
    for rho, power in ((-0.2, 0.05), (0.5, 0.05), (0.1, procedure.power(n=25, at=0.1))):
        assert lower_tail(high, 25, rho) - lower_tail(low, 25, rho) == pytest.approx(power)
    n = procedure.sample_size(power=0.8, at=0.1)
    assert n.method == "exact" and procedure.power(n=n - 1, at=0.1) < 0.8 <= n.power


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ((sleep1, 0.1 * sleep1 + 100), "straight line, so the correlation is 1"),
        ((sleep1, -sleep1), "correlation is -1"),
        ((sleep1, np.full(10, 0.1)), "Sample 2 is constant"),
        ((sleep1[:2], sleep2[:2]), "at least 3"),
        ((sleep1, sleep2[1:]), "equal lengths"),
        ((np.column_stack([sleep1, sleep2]),), "takes two samples"),
        ((Correlation(0.1, 20), Correlation(0.2, 20)), "alone"),
    ],
)
def test_unusable_data_are_refused(samples, cause):
    with pytest.raises(eqkit.InputError, match=cause):
        eqkit.run("correlation", *samples, margin=0.5)


@pytest.mark.parametrize(
    ("r", "n", "cause"), [(1, 9, "straight line"), (30, 50, "written 0.3"), (0.3, 2, "at least 3")]
)
def test_unusable_figures_are_refused(r, n, cause):
    with pytest.raises(eqkit.InputError, match=cause):
        Correlation(r, n)


def test_a_correlation_of_exactly_zero_is_noted():
    assert "exactly 0" in " ".join(eqkit.run("correlation", Correlation(0, 200), margin=0.3).notes)
    assert not eqkit.run("correlation", Correlation(0.01, 200), margin=0.3).notes


def test_tables_wide_and_long():
    expected = eqkit.run("correlation", sleep1, sleep2, margin=0.95)
    wide = eqkit.run("correlation", data={"a": sleep1, "b": sleep2}, column=["a", "b"], margin=(-0.95, 0.95))
    long = eqkit.run(
        "correlation", data=eqkit.datasets.load("sleep"), column="extra", group="group", id="ID", margin=0.95
    )
    assert wide.pvalue == long.pvalue == expected.pvalue
    assert "a with b" in str(wide)


def test_the_command_line_takes_r_and_n(capsys):
    main(["run", "correlation", "--correlation", "-0.1", "120", "--margin", "0.3", "--json"])
    expected = eqkit.run("correlation", Correlation(-0.1, 120), margin=0.3)
    assert repr(expected.pvalue) in capsys.readouterr().out
