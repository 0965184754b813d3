"""`eqkit power` and `eqkit sample-size` give the library's answers."""

import pytest
import sympy

import eqkit

MEANS = eqkit.Procedure("normal-difference", margin=1)


def findings(content):
    """Without the call, which has floats where Python was given whole numbers."""
    return {key: value for key, value in content.items() if key != "call"}


def test_power_takes_the_nuisance_values_as_flags(shell):
    expected = MEANS.power(n=(20, 30), at=-0.1, sd=1.5)
    command = "power normal-difference --margin 1 --n 20 30 --at -1e-1 --sd 1.5"
    assert findings(shell.json(command)) == findings(expected.to_dict())
    assert shell.text(command) == f"{expected.report()}\n"


def test_one_size_is_that_of_each_group(shell):
    command = "power normal-difference --margin 1 --n 20 --at 0 --sd 1"
    assert findings(shell.json(command)) == findings(MEANS.power(n=(20, 20), at=0, sd=1).to_dict())
    assert findings(shell.json(f"{command} --one-sample")) == findings(MEANS.power(n=(20,), at=0, sd=1).to_dict())


def test_a_model_without_observations_can_be_planned(shell):
    expected = eqkit.Procedure("estimate", margin=1).power(n=9, at=0, sd=1, df=8)
    assert findings(shell.json("power estimate --margin 1 --n 9 --at 0 --sd 1 --df 8")) == findings(expected.to_dict())


def test_a_seed_repeats_a_simulation(shell):
    procedure = eqkit.Procedure("normal-mvr", test="posterior", margin=1)
    expected = procedure.power(n=12, at=0, sd=1, replications=200, rng=7).to_dict()
    command = "power normal-mvr --test posterior --margin 1 --n 12 --at 0 --sd 1 --replications 200 --seed 7"
    assert findings(shell.json(command)) == findings(expected)
    assert expected["replications"] == 200


def test_sample_size_with_an_allocation(shell):
    answer = shell.json("sample-size normal-difference --margin 1 --at 0 --sd 1 --power 0.9 --allocation 2 1")
    assert findings(answer) == findings(MEANS.sample_size(power=0.9, at=0, sd=1, allocation=(2, 1)).to_dict())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("power normal-difference --margin 1 --n 20 --at 0", "needs --sd"),
        ("power normal-difference --margin 1 --n 20 --sd 1", "Give --at"),
        ("power normal-difference --margin 1 --at 0 --sd 1", "Give --n"),
        ("power normal-difference --margin 1 --n 2.5 --at 0 --sd 1", "not a whole number"),
        ("power normal-difference --margin 1 --n 20 --at 0 --sd -1", "--sd must be above 0"),
        ("sample-size normal-difference --margin 1 --at 0 --sd 1 --power 80", "--power must be above 0 and below 1"),
        ("sample-size normal-difference --margin 1 --at 2 --sd 1", "--at 2 is not inside the margin"),
    ],
)
def test_bad_plans_are_refused(shell, command, message):
    assert message in shell.error(command)


def test_a_derived_model_names_its_own_nuisance_values(shell):
    x, mean, variance = sympy.Symbol("x", real=True), sympy.Symbol("m", real=True), sympy.Symbol("v", positive=True)
    density = -((x - mean) ** 2) / (2 * variance) - sympy.log(variance) / 2
    model = eqkit.derive_model(
        "mine",
        density,
        observed=x,
        interest=mean,
        nuisance=[variance],
        sampler=lambda rng, shape, m, v: rng.normal(m, v**0.5, shape),
    )
    shell.registry = eqkit.Registry()
    shell.registry.register(model)
    procedure = eqkit.Procedure(model, approximation="wald", margin=(-1, 1))
    answer = shell.json("power mine --approximation wald --margin -1 1 --n 20 --at 0 --v 2 --replications 50")
    assert findings(answer) == findings(procedure.power(n=20, at=0, v=2, replications=50).to_dict())
