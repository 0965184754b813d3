"""Plans that are easily got wrong: teeth in the power, a design cut short, and a method that refuses the data."""

import numpy as np
import pytest
import sympy

import eqkit
from eqkit import Procedure


def test_the_first_peak_of_paired_counts_is_found():
    procedure = Procedure("proportion-difference", paired=True, margin=0.1)
    enough = [n for n in range(40, 70) if procedure.power(n=n, at=0, discordant=0.05) >= 0.8]
    assert procedure.sample_size(at=0, discordant=0.05) == enough[0] == 64


def test_part_of_an_alternating_design_has_both_arms():
    y, arm, shift, level = sympy.symbols("y arm shift level", real=True)
    density = -((y - level - shift * arm) ** 2) / 2 - sympy.log(2 * sympy.pi) / 2
    model = eqkit.derive_model("arms", density, observed=y, covariates=[arm], interest=shift, nuisance=[level])
    design = np.arange(41) % 2
    power = Procedure(model, test="tost", margin=1.4).power(n=21, at=0, level=0, covariates=design, replications=2000)
    assert power == pytest.approx(0.88, abs=0.03)


def test_a_method_that_refuses_censored_data_has_no_power_at_any_size():
    settings = {"n": 3000, "at": 0, "sd": 1, "follow_up": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eqkit._planning._cost._USUAL_DRAWS", 20)
        power = Procedure("lognormal-regression", approximation="exact", margin=0.3).power(**settings)
    assert (power, power.failures) == (0, 20)
    assert Procedure("lognormal-regression", margin=0.3).power(**settings).method == "approximation"
