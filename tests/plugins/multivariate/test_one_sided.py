import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import eqkit
from eqkit import plots
from eqkit.testing import check_model

MODEL = "multivariate-normal"
PANELS = eqkit.datasets.load("glass_panels")
NAMES = [name for name in PANELS if name not in ("company", "panel")]
COV = np.cov([PANELS[name] for name in NAMES])
STRENGTHS = [0, 2, 4]
N, K = (6, 2), 1.5

# Correlations of both signs and unlike units, so that no mistake cancels.
MIXED = np.array([[1, 0.7, -0.4, 0.2], [0.7, 1, -0.1, 0.5], [-0.4, -0.1, 1, 0.3], [0.2, 0.5, 0.3, 1]])
MIXED = MIXED * np.outer([2, 0.1, 30, 1], [2, 0.1, 30, 1])
SIGNS = [(1, 1, -1, 0), (0, 1, 0, 0), (1, -1, 1, 1)]
FORMS = [{}, {"scale": "unknown"}, {"scale": "unknown", "standardized": True}]


def company(code):
    return np.column_stack([PANELS[name][PANELS["company"] == code] for name in NAMES])


def sided(signs, cov=MIXED, **options):
    higher, lower = (np.flatnonzero(np.array(signs) == sign) for sign in (1, -1))
    return eqkit.model(MODEL, cov=cov, higher_is_better=higher, lower_is_better=lower, **options)


def draw(gain, count, seed=0, cov=MIXED):
    """Batches whose second mean exceeds the first by `gain`."""
    rng = np.random.default_rng(seed)
    means = (np.zeros(len(cov)), gain)
    return [np.moveaxis(rng.multivariate_normal(m, cov, (n, count)), 1, 2) for m, n in zip(means, N, strict=True)]


def distance_by_faces(gain, signs, cov=MIXED):
    """The least distance to a face of the cone whose nearest point is in the cone."""
    signs, distances = np.array(signs), []
    for free in map(np.array, itertools.product(*[(False, True) if sign else (False,) for sign in signs])):
        pull = np.linalg.solve(cov[np.ix_(~free, ~free)], gain[~free])
        if (signs[free] * (gain[free] - cov[np.ix_(free, ~free)] @ pull) >= 0).all():
            distances.append(math.sqrt(gain[~free] @ pull))
    return min(distances)


@pytest.mark.parametrize(
    ("code", "margin", "estimate", "known", "unknown"),
    [
        ("A4", 3, 1.2487942453991239, 0.005099765324849816, 0.014535917347411456),
        ("A1", 4, 3.3866519235931283, 0.16485336732941316, 0.2001487877173724),
    ],
)
def test_the_glass_panels_match_an_independent_computation(code, margin, estimate, known, unknown):
    for scale, pvalue in (("known", known), ("unknown", unknown)):
        options = {"cov": COV, "higher_is_better": STRENGTHS, "scale": scale}
        result = eqkit.run(MODEL, company("A0"), company(code), margin=margin, **options)
        assert (result.estimate, result.pvalue) == pytest.approx((estimate, pvalue), rel=1e-9)


@pytest.mark.parametrize("signs", SIGNS)
def test_the_estimate_is_the_distance_to_the_nearest_face(signs):
    x, y = draw(np.zeros(4), 60)
    result = eqkit.run(sided(signs), x, y, margin=3)
    expected = [distance_by_faces(gain, signs) for gain in (y.mean(axis=0) - x.mean(axis=0)).T]
    assert np.maximum(result.estimate, 0) == pytest.approx(expected, abs=1e-12)
    assert sum(result.contributions.values()) == pytest.approx(np.square(expected), abs=1e-12)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(SIGNS), st.floats(0, 50), st.permutations(range(4)))
def test_a_gain_never_hurts_and_order_units_and_signs_do_not_matter(seed, signs, gain, order):
    x, y = (sample[..., 0] for sample in draw(np.zeros(4), 1, seed))
    pvalue = eqkit.run(sided(signs), x, y, margin=3).pvalue
    assert eqkit.run(sided(signs), x, y + gain * np.array(signs), margin=3).pvalue <= pvalue * (1 + 1e-9)
    units = np.array([-1e6, 1e-5, -1, 7])
    model = sided((np.sign(units) * signs)[order], (MIXED * np.outer(units, units))[np.ix_(order, order)])
    assert eqkit.run(model, (x * units)[:, order], (y * units)[:, order], margin=3).pvalue == pytest.approx(pvalue)


def boundary(signs, counting, spare, margin):
    """A true gain at the margin, whose nearest harmless one is 0 in `counting` and has `spare` sds in the rest."""
    signs, sd, counts = np.array(signs), np.sqrt(np.diag(MIXED)), np.isin(range(4), counting)
    pull = -np.where(signs, signs, 1) * counts / sd
    return margin * MIXED @ pull / math.sqrt(pull @ MIXED @ pull) + spare * signs * ~counts * sd


@pytest.mark.parametrize(
    ("signs", "counting", "spare", "is_reached"),
    [
        pytest.param((1, 1, -1, 0), [3], 40, True, id="far inside"),
        pytest.param((1, 1, -1, 0), [3], 1, False, id="near the corner"),
        pytest.param((1, 1, -1, 0), [3], 0, False, id="corner"),
        pytest.param((1, 1, -1, 0), [0], 40, False, id="face"),
        pytest.param((1, 1, -1, 0), [0, 3], 40, False, id="face and two-sided"),
        pytest.param((1, 1, -1, 0), [0, 1, 2], 0, False, id="behind the corner"),
        pytest.param((1, -1, 1, 1), [1], 40, True, id="all one-sided, face"),
        pytest.param((1, -1, 1, 1), [0, 2], 40, False, id="all one-sided, edge"),
        pytest.param((1, -1, 1, 1), [1], 0, False, id="all one-sided, corner"),
    ],
)
def test_the_level_holds_all_over_the_margin(signs, counting, spare, is_reached):
    count, margin = 3000, 2.5
    gain = boundary(signs, counting, spare, margin)
    assert distance_by_faces(gain, signs) == pytest.approx(margin)
    x, y, error = *draw(gain, count), 3.5 * math.sqrt(0.05 * 0.95 / count)
    for form in FORMS:
        result = eqkit.run(sided(signs, **form), x, y, margin=margin)
        assert result.reject.mean() < 0.05 + error
        assert not is_reached or result.reject.mean() > 0.05 - error
        assert (result.conclusion == "different").mean() < 0.05 + error


def test_the_level_holds_with_a_least_scale():
    model = sided((1, 1, 0, 0), scale="unknown", min_scale=1)
    procedure = eqkit.Procedure(model, margin=2.5)
    plan = {"n": N, "at": 2.5, "scale": 1.0, "direction": "better"}
    assert procedure.power(**plan) == pytest.approx(0.05)
    assert eqkit.simulate(procedure, replications=4000, rng=1, **plan).rate == pytest.approx(0.05, abs=0.012)
    assert procedure.power(**plan | {"scale": 2.0}) < 0.05
    assert procedure.power(**plan | {"direction": "two-sided"}) < 0.05


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("signs", "at"), [((1, 1, -1, 0), 0), ((1, 1, -1, 0), 1), ((1, -1, 1, 1), 0)])
def test_exact_power_agrees_with_simulation(signs, at, form):
    procedure = eqkit.Procedure(sided(signs, **form), margin=2.8)
    plan = {"n": N, "at": at} | ({"scale": 1.3} if form else {})
    power = procedure.power(**plan)
    assert power.method == "exact"
    assert eqkit.simulate(procedure, replications=4000, rng=1, **plan).rate == pytest.approx(power, abs=0.03)


@pytest.mark.parametrize(("m", "tolerance"), [(2, 1e-12), (5, 1e-10), (9, 3e-3)])
def test_the_producers_risk_of_independent_properties_is_a_binomial_mixture(m, tolerance):
    procedure = eqkit.Procedure(sided([0, 0, *[1] * m], np.eye(m + 2)), margin=3.5)
    critical, counts = stats.ncx2.ppf(0.05, 2, K * 3.5**2), np.arange(m + 1)
    expected = stats.binom.pmf(counts, m, 0.5) @ stats.chi2.cdf(critical, 2 + counts)
    assert procedure.power(n=N, at=0) == pytest.approx(expected, abs=tolerance)


def test_a_margin_that_needs_a_lead_in_every_property():
    lead = stats.norm.isf(0.05) - math.sqrt(K) * 0.5
    cov = np.array([[1, 0.6], [0.6, 1]])
    expected = stats.multivariate_normal(cov=cov).cdf([-lead, -lead])
    assert eqkit.Procedure(sided((1, 1), cov), margin=0.5).power(n=N, at=0) == pytest.approx(expected, abs=2e-5)
    unknown = eqkit.Procedure(sided((1, 1), cov, scale="unknown"), margin=1.2)
    simulated = eqkit.simulate(unknown, n=N, at=0, scale=1.0, replications=20_000, rng=1).rate
    assert unknown.power(n=N, at=0, scale=1.0) == pytest.approx(simulated, abs=0.01)


def test_one_property_gives_the_non_inferiority_t_test():
    x, y = np.array([9.1, 10.4, 9.8, 10.9, 10.2]), np.array([10.8, 11.9, 10.1])
    result = eqkit.run(MODEL, x, y, cov=4.0, scale="unknown", higher_is_better=0, margin=0.3)
    assert result.estimate == pytest.approx((x.mean() - y.mean()) / 2)
    assert result.pvalue == pytest.approx(stats.ttest_ind(x - 0.6, y, alternative="less").pvalue)
    assert any("negative" in note for note in result.notes)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("signs", SIGNS[::2])
def test_the_smallest_margin_and_the_radius_go_with_the_decision(signs, form):
    x, y = draw(0.8 * np.sqrt(np.diag(MIXED)) * signs, 25)
    model = sided(signs, **form)
    result = eqkit.run(model, x, y, margin=1.2)
    assert 0 < result.reject.sum() < 25 or (form == FORMS[1] and not all(signs))
    assert (result.reject == (result.smallest_margin < 1.2)).all()
    assert (result.reject == (result.estimate < result.acceptance_radius)).all()
    low, high = result.confidence_interval()
    assert ((low >= 0) & (low <= high)).all()
    last = int(np.argmax(high))
    assert eqkit.run(model, x[..., last], y[..., last], margin=high[last]).pvalue == pytest.approx(0.05)


@pytest.mark.parametrize("signs", SIGNS)
def test_the_margin_for_a_risk_gives_that_risk(signs):
    margin = sided(signs).margin_for_risk(0.01, n=N)
    x, y = (sample[..., 0] for sample in draw(np.zeros(4), 1))
    assert eqkit.run(sided(signs), x, y, margin=margin).producer_risk == pytest.approx(0.01)


def test_power_states_its_direction_and_follows_it():
    procedure = eqkit.Procedure(sided((1, 1, -1, 0)), margin=2.5)
    usual = procedure.power(n=N, at=1)
    assert usual.assumed == {"direction": "two-sided"}
    assert "direction = two-sided" in usual.report()
    best = procedure.power(n=N, at=1, direction="better")
    assert best == pytest.approx(stats.ncx2.cdf(stats.ncx2.ppf(0.05, 1, K * 2.5**2), 1, K))
    gain = boundary((1, 1, -1, 0), [3], 40, 1.0)
    assert procedure.power(n=N, at=1, direction=-9 * gain, replications=3000) == pytest.approx(best, abs=0.035)
    assert eqkit.Procedure(sided((1, -1, 1, 1)), margin=2).power(n=N, at=0).assumed == {"direction": "worse"}
    assert eqkit.Procedure(MODEL, cov=MIXED, margin=2).power(n=N, at=0).assumed == {}
    size = procedure.sample_size(power=0.9, at=1)
    assert procedure.power(n=size - 1, at=1) < 0.9 <= size.power


@pytest.mark.parametrize(
    ("signs", "direction"), [*itertools.product(SIGNS, ["worse", "better", [1, 0, -9, 2]]), (SIGNS[0], "two-sided")]
)
def test_the_sampler_puts_the_truth_at_the_distance_asked_for(signs, direction):
    model, rng = sided(signs), np.random.default_rng
    moved, still = (model.sample(rng(0), N, 1, 1.7, direction=direction), model.sample(rng(0), N, 1, 0.0))
    assert distance_by_faces((moved[1].values - still[1].values)[0, 0], signs) == pytest.approx(1.7)


def test_extra_strength_contributes_nothing_and_the_report_says_which_sample_is_first():
    options = {"cov": COV, "higher_is_better": NAMES[::2], "margin": 3}
    result = eqkit.run(MODEL, data=PANELS, column=NAMES, group="company", groups=("A0", "A4"), **options)
    assert [result.contributions[name] for name in NAMES[::2]] == [0, 0, 0]
    assert result.to_dict()["better"] == result.better == dict.fromkeys(NAMES[::2], "higher")
    assert "the first, the qualification sample" in " ".join(str(result).split())
    assert not eqkit.run(MODEL, company("A4"), company("A0"), **options | {"higher_is_better": STRENGTHS}).reject


def test_labels_put_the_reference_first():
    lots = ["test"] * 2 + ["reference"] * 6
    table = dict(zip(NAMES, np.vstack([company("A4"), company("A0")]).T, strict=True)) | {"lot": lots}
    result = eqkit.run(MODEL, data=table, column=NAMES, group="lot", cov=COV, higher_is_better=STRENGTHS, margin=3)
    assert (result.n, result.estimate) == (N, pytest.approx(1.2487942453991239))


def test_names_follow_columns_that_come_in_another_order():
    cov = {name: dict(zip(NAMES, row, strict=True)) for name, row in zip(NAMES, COV, strict=True)}
    shuffled = [NAMES[place] for place in (1, 2, 0, 5, 3, 4)]
    data = {"data": PANELS, "group": "company", "groups": ("A0", "A4"), "cov": cov, "margin": 3}
    one, other = (eqkit.run(MODEL, column=names, higher_is_better=NAMES[::2], **data) for names in (NAMES, shuffled))
    assert (other.pvalue, other.producer_risk) == pytest.approx((one.pvalue, one.producer_risk))
    with pytest.raises(eqkit.InputError, match="needs names, not positions"):
        eqkit.run(MODEL, column=shuffled, higher_is_better=STRENGTHS, **data)


def test_a_number_may_name_a_column_unless_it_is_also_a_position():
    x, y = (dict(zip(["20", "80", "1", "z"], sample[..., 0].T, strict=True)) for sample in draw(np.zeros(4), 1))
    assert eqkit.run(MODEL, x, y, cov=MIXED, higher_is_better=80, margin=3).better == {"80": "higher"}
    with pytest.raises(eqkit.InputError, match="could be a position"):
        eqkit.run(MODEL, x, y, cov=MIXED, higher_is_better=1, margin=3)


def test_where_lower_is_better_the_worst_mean_is_the_highest():
    x, y = (sample[..., 0] for sample in draw(np.zeros(4), 1))
    model, worse = sided((1, 1, -1, 0)), np.array([-1, -1, 1, -1])
    result = eqkit.run(model, x, y, margin=3)
    worst = x.mean(axis=0) + 3 * worse * np.sqrt(np.diag(MIXED))
    assert list(result.worst_means.values()) == pytest.approx(worst)
    assert model.worst_means(x.mean(axis=0), margin=3) == pytest.approx(result.worst_means)
    factor = stats.nct.ppf(0.95, 5, stats.norm.ppf(0.9) * math.sqrt(6)) / math.sqrt(6)
    expected = worst + worse * factor * x.std(axis=0, ddof=1)
    assert [each.b for each in result.basis_values().values()] == pytest.approx(expected)


@pytest.mark.parametrize(("signs", "margin"), [((1, 0), 3), ((0, -1), 3), ((1, -1), 3), ((1, -1), 0.5)])
def test_the_outline_separates_the_samples_that_pass(signs, margin):
    path = pytest.importorskip("matplotlib.path")
    cov = MIXED[:2, :2]
    x, y = draw(np.array(signs) * [2, 0.1] * (2 - margin), 200, cov=cov)
    result = eqkit.run(sided(signs, cov), x, y, margin=margin)
    points = np.column_stack(list(result.difference.values()))
    outlines = result.ellipse(0, 1, points=2000)
    inside = [path.Path(outline).contains_point(point) for outline, point in zip(outlines, points, strict=True)]
    assert 0 < result.reject.sum() < 200
    assert inside == result.reject.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov": None, "higher_is_better": [0]}, "needs cov"),
        ({"higher_is_better": [6]}, "from 0 to 5"),
        ({"lower_is_better": [-1]}, "from 0 to 5"),
        ({"higher_is_better": [0, 0]}, "twice"),
        ({"higher_is_better": [1, "modulus_ctd"]}, "twice"),
        ({"higher_is_better": [0], "lower_is_better": ["strength_ctd"]}, "both"),
        ({"higher_is_better": [True, False] * 3}, "cannot hold True"),
        ({"higher_is_better": 1.5}, "cannot hold 1.5"),
        ({"higher_is_better": "strenght_ctd"}, "Did you mean 'strength_ctd'"),
        ({"higher_is_better": range(6), "scale": "unknown", "min_scale": 1}, "buys no power"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(eqkit.InputError, match=message):
        eqkit.run(
            MODEL, data=PANELS, column=NAMES, group="company", groups=("A0", "A4"), margin=3, **{"cov": COV} | options
        )


def test_bad_plans_are_refused():
    with pytest.raises(eqkit.InputError, match="no names here"):
        eqkit.Procedure(MODEL, cov=COV, higher_is_better="strength_ctd", margin=3).power(n=N, at=0)
    procedure = eqkit.Procedure(sided((1, -1, 1, 1)), margin=3)
    for direction, message in (("two-sided", "there is none"), ("wrose", "worse"), ([-1, 1, -1, -1], "harmless")):
        with pytest.raises(eqkit.InputError, match=message):
            procedure.power(n=N, at=1, direction=direction)
    with pytest.raises(eqkit.InputError, match="only simulation"):
        procedure.model.margin_for_risk(0.05, n=N, at=1)


@pytest.mark.parametrize("signs", SIGNS[::2])
def test_conformance(signs):
    endings = check_model(sided(signs), margin=1.5, n=(12, 9), at=0.5, replications=1500)
    assert {endings[name] for name in ("batch", "pickling", "level", "interval", "bad_input")} == {"passed"}


@pytest.mark.parametrize("form", [{}, {"scale": "unknown", "standardized": True}, {"scale": "unknown", "min_scale": 1}])
def test_a_pass_that_is_little_better_than_chance_is_noted(form):
    x = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
    procedure = eqkit.Procedure(MODEL, cov=np.eye(2), margin=0.6, **form)
    assert procedure.power(n=4, at=0, scale=1.0) < 0.1
    result = procedure(1.5 * x, 1.5 * x)
    assert result.reject and "little better than chance" in result.notes[0]
    assert "scant evidence" in " ".join(str(result).split())
    assert not procedure(x, x + 3).reject
    assert eqkit.run(MODEL, x, x, cov=np.eye(2), margin=2, **form).reject


def test_the_plot_leaves_the_good_sides_open():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    options = {"cov": COV, "higher_is_better": [0], "lower_is_better": [1], "margin": 3}
    result = eqkit.run(MODEL, company("A0"), company("A4"), **options)
    plots.plot(result, ax=axes)
    outline, (left, right), (bottom, top) = result.ellipse(0, 1), axes.get_xlim(), axes.get_ylim()
    assert outline[:, 0].min() < left < result.difference[0] < outline[:, 0].max() < right
    assert bottom < outline[:, 1].min() < result.difference[1] < top < outline[:, 1].max()
    assert "negative is better" in axes.get_xlabel()
    assert "positive is better" in axes.get_ylabel()
