import json
import math
import pickle

import numpy as np
import pandas
import pytest
from scipy import optimize, stats

import eqkit
from eqkit import InputError
from eqkit_materials import acceptance_limits, basis_values, grade

PANELS = pandas.DataFrame(dict(eqkit.datasets.load("glass_panels")))
NAMES = list(PANELS.columns[2:])
STRENGTHS = NAMES[::2]
COV = PANELS[NAMES].cov()
SD = np.sqrt(np.diag(COV))
A0, A4 = (PANELS.loc[PANELS["company"] == name, NAMES] for name in ("A0", "A4"))
TABLE = {"data": PANELS, "column": NAMES, "group": "company", "cov": "all-rows", "higher_is_better": STRENGTHS}


def against_a0(lot, **options):
    return grade(A0, lot, **{"cov": COV, "higher_is_better": STRENGTHS} | options)


def margin_for(risk):
    """For a good lot the statistic is a mixture of chi-squares on 3 to 6 degrees of freedom."""

    def orthant(cov):
        correlations = (cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov))))[np.triu_indices(3, 1)]
        return 1 / 8 + np.arcsin(correlations).sum() / (4 * math.pi)

    precision = np.linalg.inv(COV)[::2, ::2]
    none, three = orthant(np.linalg.inv(precision)), orthant(precision)
    weights = [none, 0.5 - three, 0.5 - none, three]
    return optimize.brentq(
        lambda d: weights @ stats.chi2.sf(stats.ncx2.ppf(0.05, 3, 1.5 * d * d), [3, 4, 5, 6]) - risk, 1, 9
    )


def test_the_terms_and_tests_of_each_grade():
    result = against_a0(A4)
    twin, a, b, c = result.levels.values()
    limits = np.array([acceptance_limits(A0[name], n=8, alpha=0.05).mean_limit for name in STRENGTHS])
    assert twin.margin == pytest.approx(min((A0[STRENGTHS].mean() - limits) / SD[::2]))
    assert (b.margin, c.margin) == pytest.approx((margin_for(0.05), margin_for(0.01)))
    assert (b.producer_risk, c.producer_risk) == pytest.approx((0.05, 0.01))
    difference = (A4.mean() - A0.mean()).to_numpy()
    assert twin.pvalue == pytest.approx(
        stats.ncx2.cdf(1.5 * difference @ np.linalg.solve(COV, difference), 6, 1.5 * twin.margin**2)
    )
    assert b.pvalue == pytest.approx(stats.ncx2.cdf(1.5 * 1.2487942453991239**2, 3, 1.5 * b.margin**2))
    assert a.pvalue == pytest.approx(stats.norm.sf((A4[STRENGTHS].mean() - limits) / SD[::2] * math.sqrt(1.5)).max())
    own = basis_values(A0["strength_rtd"], method="normal")
    for level, fall in ((twin, 0), (a, 0), (b, b.margin * SD[2]), (c, c.margin * SD[2])):
        found = level.basis_values["strength_rtd"]
        assert (found.a, found.b) == pytest.approx((own.a - fall, own.b - fall))
    assert (result.grade, result.margin, result.basis_values) == ("A", a.margin, a.basis_values)


@pytest.mark.parametrize(
    ("strengths", "expected"), [(0, "TWIN"), (30, "A"), (-1.5, "B"), (-2.8, "C"), (-4, "none")], ids=str
)
def test_a_lot_falls_through_the_grades_as_it_weakens(strengths, expected):
    # A shortfall in the cold strength takes its correlates with it, so its distance is its own size.
    shift = strengths * (np.array([1, 0] * 3) * SD if strengths > 0 else COV.to_numpy()[0] / SD[0])
    lot = A4 - A4.mean() + A0.mean() + shift
    result = against_a0(lot)
    assert result.grade == expected
    assert (result.basis_values is None) == (expected == "none")


def test_only_a_twin_that_chance_might_explain_gets_a_note():
    centred = A4 - A4.mean() + A0.mean()
    assert against_a0(centred + np.array([9, 0] * 3)).grade == "A"
    assert "little better than chance" in " ".join(against_a0(centred).notes)


def test_strength_does_not_make_up_for_a_modulus():
    assert against_a0(A4 + np.array([30, 0.4, 30, 0, 30, 0])).grade == "none"


def test_a_table_in_any_order_gives_what_two_samples_do():
    grades = grade(**TABLE | {"data": PANELS.sample(frac=1, random_state=1)}, groups="A0")
    assert {label: each.grade for label, each in grades.items()} == dict(
        zip([f"A{i}" for i in range(1, 10)], ["none", *"ABABAAAC"], strict=True)
    )
    for other in (
        grade(**TABLE, groups=("A0", "A4")),
        against_a0(A4[NAMES[::-1]]),
        grade(A0.to_numpy(), A4.to_numpy(), cov=COV.to_numpy(), higher_is_better=[0, 2, 4]),
        grade(A0.to_numpy(), A4, cov=COV.loc[NAMES[::-1], NAMES[::-1]], higher_is_better=STRENGTHS),
    ):
        assert [x.pvalue for x in other.levels.values()] == pytest.approx(
            [x.pvalue for x in grades["A4"].levels.values()]
        )
    assert json.loads(json.dumps(grades.to_dict())) == pickle.loads(pickle.dumps(grades)).to_dict()
    assert pandas.DataFrame(grades.to_table()).shape == (9, 6)


def test_the_materials_own_basis_values_are_lowered():
    a_basis = {"strength_etw": 38.47, "strength_ctd": 79.03, "strength_rtd": 37.60}
    result = against_a0(A4, a_basis=a_basis, b_basis=[83.61, 55.47, 46.28])
    assert result.basis_values["strength_etw"].a == 38.47
    assert result.levels["C"].basis_values["strength_rtd"].b == pytest.approx(55.47 - margin_for(0.01) * SD[2])


def test_the_modified_cv_widens_the_twin_and_lowers_its_basis_values():
    plain, modified = (against_a0(A4, modified_cv=flag).levels["TWIN"] for flag in (False, True))
    assert modified.margin > plain.margin
    assert modified.basis_values["strength_ctd"].b == pytest.approx(
        basis_values(A0["strength_ctd"], method="normal", modified_cv=True).b
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": None}, "label of the qualification sample"),
        ({"groups": "a0"}, "A0"),
        ({"groups": ("A0", "A0")}, "twice"),
        ({"where": {"company": "A0"}}, "only one group|no lot to grade"),
        ({"data": PANELS[:-1]}, "'A9' has 1"),
        ({"cov": None}, "Give cov="),
        ({"cov": "all"}, "all-rows"),
        ({"where": {"company": ["A0", "A1", "A2"]}}, "no lot could fail"),
        ({"higher_is_better": []}, "Name the columns that are strengths"),
        ({"higher_is_better": ["strength_ct"]}, "Did you mean 'strength_ctd'"),
        ({"b_basis": [80, 70, 50]}, "both a_basis and b_basis"),
        ({"a_basis": [70, 60], "b_basis": [80, 70]}, "has 2 value"),
        ({"a_basis": [40, 60, 70], "b_basis": [50, 70, 80]}, "order and units"),
        ({"allowance": [3, -3, 3]}, "a fall in the mean"),
        ({"alpha": 5}, "below 0.5"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(InputError, match=cause):
        grade(**TABLE | {"groups": "A0"} | options)


def test_the_report_gives_each_sample_its_own_size():
    one, several = against_a0(A4), grade(**TABLE, groups="A0")
    assert one.n == (6, 2)
    assert "  n                 6, 2\n" in str(one)
    assert "Terms for a lot of 2 against a qualification sample of 6" in str(one)
    assert next(line for line in str(several).splitlines() if line.startswith("  A4")).split()[1] == "2"


def test_an_allowance_is_in_the_datas_units():
    result = against_a0(A4, allowance={"strength_etw": 3, "strength_ctd": 6, "strength_rtd": 7})
    assert result.levels["TWIN"].margin == pytest.approx(3 / SD[4])
    assert result.allowance["strength_rtd"] == 7
    with pytest.raises(eqkit.InputError, match="neither a share nor a limit"):
        against_a0(A4, allowance=[0.05] * 3)


def test_a_good_lot_does_better_with_more_panels_and_misses_grade_a_as_often_as_is_stated():
    rng, cov = np.random.default_rng(0), np.array([[25, 0.3, 12], [0.3, 0.01, 0.1], [12, 0.1, 16]])
    words = {"cov": cov, "higher_is_better": [0], "lower_is_better": [2], "allowance": [4.0]}
    kept = []
    for size in (2, 8, 30):
        samples = ([rng.multivariate_normal([100, 4, 50], cov, n) for n in (18, size)] for _ in range(50))
        grades = [grade(*each, **words) for each in samples]
        missed, risk = np.mean([not each.levels["A"].passed for each in grades]), grades[0].levels["A"].producer_risk
        assert abs(missed - risk) < 3 * math.sqrt(risk * (1 - risk) / 50)
        # One strength's test alone fails so often, and grade B adds at most its own risk.
        alone = stats.norm.cdf(stats.norm.isf(0.05) - 0.8 / math.sqrt(1 / 18 + 1 / size))
        assert alone - 1e-3 < risk < alone + grades[0].levels["B"].producer_risk
        kept.append(np.mean([each.grade in ("TWIN", "A") for each in grades]))
    assert kept[0] < kept[1] < kept[2]
