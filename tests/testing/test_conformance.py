import runpy
from pathlib import Path

import attrs
import numpy as np
import pytest
from support.data import aircondit7
from support.models import derived

import eqkit
from eqkit import testing
from eqkit._pieces._plugins import is_built_in
from eqkit._pieces._registry import default_registry
from eqkit.interfaces import Layout, Outcome, Parameter
from eqkit.numerics import Tails
from eqkit.testing import ConformanceError, approximation_checks, model_checks

RATIO = {"margin": (0.5, 2.2), "n": (30, 24), "at": 1.1}
PLUGIN_TESTS = Path(__file__).parents[1] / "plugins"


def built_in(kind):
    """Each piece's name, and the name of its plugin's test folder."""
    entries = [entry for entry in default_registry.entries(kind) if is_built_in(entry.plugin)]
    return {entry.name: entry.plugin.removeprefix("eqkit_") for entry in entries}


def declared(kind):
    """The name, the folder and the settings of each row in the plugins' conformance*.py files."""
    return [
        (name, path.parent.name, settings)
        for path in sorted(PLUGIN_TESTS.glob("*/conformance*.py"))
        for name, settings in runpy.run_path(str(path)).get(f"{kind.upper()}S", {}).items()
    ]


def settings_of(kind):
    """Every built-in test or approximation is checked, also one that needs no settings."""
    own = {name: settings for name, _, settings in declared(kind)}
    return {name: {"replications": 2000} | own.get(name, {}) for name in built_in(kind)}


def test_no_built_in_model_is_left_out():
    assert "gamma-shape" in built_in("model")
    assert sorted(row[:2] for row in declared("model")) == sorted(built_in("model").items())


@pytest.mark.parametrize("kind", ["test", "approximation"])
def test_settings_lie_with_the_plugin_that_has_the_piece(kind):
    assert {row[:2] for row in declared(kind)} <= set(built_in(kind).items())


@testing.parametrize(
    *(model_checks(name, **settings) for name, _, settings in declared("model")),
    model_checks(derived("gamma"), margin=(0.5, 2), n=15, at=1, b=2, replications=1000),
    model_checks(derived("weibull"), margin=(0.5, 2), n=15, at=1, b=2, replications=1000),
    *(approximation_checks(name, **settings) for name, settings in settings_of("approximation").items()),
    *(testing.test_checks(name, **settings) for name, settings in settings_of("test").items()),
)
def test_built_ins_conform(check):
    assert check() == "passed"


def test_a_full_model_skips_nothing():
    assert testing.check_model("exponential-ratio", **RATIO) == dict.fromkeys(testing.CHECKS, "passed")


def test_settings_are_options_or_nuisance_values_and_bad_ones_are_refused_at_once():
    (check, *_) = model_checks("normal-difference", margin=1, n=9, at=0, sd=2, paired=True)
    assert (check.case.procedure.model.paired, check.case.nuisance) == (True, {"sd": 2})
    assert testing.test_checks("posterior", prior="flat")[0].case.procedure.test.prior == "flat"
    with pytest.raises(eqkit.InputError, match="true value for sd="):
        model_checks("normal-difference", margin=1, n=9, at=0)


def test_a_model_can_be_checked_on_an_example():
    endings = testing.check_model("gamma-shape", margin=(0.5, 2), example=(aircondit7,))
    assert (endings["batch"], endings["level"][:7]) == ("passed", "skipped")


@attrs.frozen(eq=False)
class BrokenData:
    n: int
    estimate: np.ndarray
    standard_error: np.ndarray

    @property
    def statistic(self):
        return self.estimate

    def tails(self, value):
        z = (self.estimate - value) / self.standard_error
        return Tails.from_score(3 * z + 4 * np.sin(3 * z))

    def root(self, value):
        return 2 * (self.estimate - value) / self.standard_error


@attrs.frozen
class Broken:
    """Its pivot wiggles and is overconfident, its batch leaks, it holds a lambda and it checks nothing."""

    name = "broken"
    parameter = Parameter("mean", "difference")
    layout = Layout()
    unpicklable: object = attrs.field(factory=lambda: lambda: None)

    def reduce(self, x):
        return BrokenData(x.shape[1], x.mean(axis=1), np.full(len(x), 1 / (np.sqrt(x.shape[1]) / x.std())))

    def exact_pivot(self, data):
        return data

    profile = exact_pivot

    def sample(self, rng, n, size, at):
        return (rng.normal(at, 1, (size, n[0])),)


@testing.parametrize(model_checks(Broken(), margin=(-1, 2), n=20, at=0))
def test_a_broken_model_fails_each_check(check):
    with pytest.raises(ConformanceError):
        check()


def test_all_failures_are_named_together():
    with pytest.raises(ConformanceError) as caught:
        testing.check_model(Broken(), margin=(-1, 2), n=20, at=0)
    assert [line.partition(":")[0] for line in str(caught.value).splitlines()] == list(testing.CHECKS)


def test_a_wrong_third_derivative_is_found(monkeypatch):
    from eqkit_everyday._exponential_ratio import _Likelihood

    right = _Likelihood.information_gradient
    monkeypatch.setattr(_Likelihood, "information_gradient", lambda self, theta: -right(self, theta))
    with pytest.raises(ConformanceError, match="information's gradient"):
        testing.check_derivatives(model_checks("exponential-ratio", **RATIO)[0].case)


@attrs.frozen
class Swapped(type(eqkit.approximation("wald"))):
    def pivot(self, model, data):
        return attrs.evolve(super().pivot(model, data), source=-data.standard_error)


@attrs.frozen(eq=False, slots=False)
class LenientOutcome(Outcome):
    @property
    def pvalue(self):
        return (
            eqkit.Procedure("gamma-shape", margin=(1, 2), test="tost").test.evaluate(self.problem, self.data).pvalue / 2
        )


@attrs.frozen
class Lenient:
    name, uses_margin, uses_approximation = "lenient", True, True

    def refusal(self, model, approximation):
        return None

    def evaluate(self, problem, data):
        return LenientOutcome(problem, data)


def test_a_broken_approximation_and_a_broken_test_are_found():
    with pytest.raises(ConformanceError, match="tails swapped"):
        testing.check_approximation(Swapped())
    with pytest.raises(ConformanceError, match="level: At a true value of"):
        testing.check_test(Lenient())
