import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.contingency_tables import StratifiedTable
from support.checks import assert_rate, close

import eqkit

WORDS = {"column": "k", "total": "n", "group": "arm", "groups": ("new", "old"), "strata": "site"}


def table(k, n):
    return {"arm": ["new", "old"] * (len(k) // 2), "site": np.arange(len(k)) // 2, "k": k, "n": n}


@given(st.lists(st.integers(0, 9), min_size=6, max_size=6))
def test_the_ratio_is_mantel_and_haenszels_also_with_empty_cells(k):
    k, n = np.array([*k, 3, 4]), np.array([9, 14, 20, 9, 11, 30, 9, 12])
    result = eqkit.run("risk-ratio", data=table(k, n), **WORDS, margin=(0.5, 1.6))
    peer = StratifiedTable([np.column_stack([k[i : i + 2], (n - k)[i : i + 2]]) for i in range(0, 8, 2)])
    low, high = result.confidence_interval()
    assert low < result.estimate == close(peer.riskratio_pooled, 1e-10)
    assert result.reject == (low > 0.5 and high < 1.6)


def test_a_stratum_of_one_arm_changes_nothing_but_the_notes():
    test = eqkit.Procedure("proportion-difference", margin=(-0.25, 0.2)).on(**WORDS)
    both = table([27, 9, 3, 12], [30, 10, 10, 30])
    more = {name: [*both[name], added] for name, added in {"arm": "new", "site": 7, "k": 5, "n": 5}.items()}
    assert test(data=more).pvalue == close(test(data=both).pvalue, 1e-12)
    assert "only one of the groups" in " ".join(test(data=more).notes)


def test_a_plan_is_the_chance_that_such_tables_pass():
    rng, sets = np.random.default_rng(0), 3000
    n = np.tile([60, 40, 30, 20], sets)
    rows = table(rng.binomial(n, np.tile([0.32, 0.3, 0.82, 0.8], sets)), n) | {"set": np.arange(sets).repeat(4)}
    test = eqkit.Procedure("proportion-difference", margin=(-0.15, 0.25)).on(**WORDS)
    plan = test.power(n=(90, 60), at=0.02, baseline=(0.3, 0.8), stratum_shares=(2, 1))
    assert_rate(test(data=rows, by="set").reject.mean(), plan, sets, 20_000)
