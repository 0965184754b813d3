import re
from pathlib import Path
from types import SimpleNamespace

import pytest

import eqkit
from eqkit.interfaces import (
    HasCanonicalLikelihood,
    HasSampleSpace,
    HasScore,
    HasStudent,
    HasVariants,
    Layout,
    ModelTraits,
    Note,
    is_lattice,
    lacks,
    notes_of,
    offers,
    optional,
)
from eqkit.interfaces._offers import CAPABILITIES
from eqkit.interfaces._optional import variant_for


def test_having_every_member_is_enough():
    assert offers(SimpleNamespace(fit=len, is_full_family=True), HasCanonicalLikelihood)
    assert not offers(SimpleNamespace(fit=len), HasCanonicalLikelihood)
    assert not offers(SimpleNamespace(fit=len, is_full_family=False), HasCanonicalLikelihood)
    assert not offers(SimpleNamespace(fit=None, is_full_family=True), HasCanonicalLikelihood)


def test_an_unavailable_capability_is_not_offered():
    model = SimpleNamespace(name="mine", score_pivot=len, unavailable={HasScore: "it is paired"})
    assert not offers(model, HasScore)
    assert lacks(model, HasScore) == "model 'mine' has no score statistic: it is paired"


def test_a_flag_must_be_true():
    assert is_lattice(SimpleNamespace(is_lattice=True))
    assert not is_lattice(SimpleNamespace(is_lattice=False))
    assert not is_lattice(object())


def test_helpers_fall_back_to_the_default():
    note, plain = Note("Careful."), object()
    assert list(notes_of(SimpleNamespace(notes=lambda: [note]))) == [note]
    assert list(notes_of(plain)) == []
    assert optional(plain, HasVariants).for_samples(2) is plain
    assert variant_for(SimpleNamespace(for_samples=str, layout=Layout()), 2) == "2"


def test_the_manual_names_every_member_of_the_cores_capabilities():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "capabilities.md").read_text(encoding="utf-8")
    members = {
        member
        for protocol, (_, names, *_) in CAPABILITIES.items()
        if protocol.__module__.startswith("eqkit.") and protocol.__name__.startswith("Has")
        for member in names
    }
    assert {member for member in members if not re.search(rf"[`.]{member}[`(]", manual)} == set()


@pytest.mark.parametrize(("method", "settings"), [("power", {"n": 10}), ("sample_size", {})])
def test_a_nuisance_value_named_self_gets_eqkits_own_error(method, settings):
    procedure = eqkit.Procedure("gamma-shape", margin=(0.5, 2))
    with pytest.raises(eqkit.InputError, match="'self'"):
        getattr(procedure, method)(at=1, self=1, **settings)


def test_a_member_set_to_none_is_lacking():
    assert lacks(SimpleNamespace(name="mine", score_pivot=None), HasScore) == "model 'mine' has no score statistic"


def test_one_optional_member_is_enough_and_the_others_have_defaults():
    model = SimpleNamespace(name="mine", outcomes=lambda n, at: "listed")
    assert offers(model, HasSampleSpace) and offers(model, HasSampleSpace, "outcomes")
    assert not offers(model, HasSampleSpace, "strata")
    assert optional(model, HasSampleSpace).outcomes((3,), 0.5) == "listed"
    assert optional(model, HasSampleSpace).strata((3,), 9, 0.5, baseline=1) is None


def test_optional_members_are_withdrawn_with_their_capability():
    model = SimpleNamespace(
        name="mine", outcomes=lambda n, at: "listed", unavailable={HasSampleSpace: "it is too large"}
    )
    assert not offers(model, HasSampleSpace)
    assert optional(model, HasSampleSpace).outcomes((3,), 0.5) is None


def test_traits_are_read_from_attributes_and_have_defaults():
    assert ModelTraits.of(SimpleNamespace(counted_as="panels")).counted_as == "panels"
    assert ModelTraits.of(SimpleNamespace(largest_planned=None)).largest_planned == 10**8
    assert ModelTraits.of(SimpleNamespace(compares_groups=False)).compares_groups is False
    discrete = {
        name
        for name in ("binomial", "logistic", "poisson-regression", "linear", "gamma-shape")
        if ModelTraits.of(eqkit.model(name)).is_discrete
    }
    assert discrete == {"binomial", "logistic", "poisson-regression"}


def test_a_ratio_has_a_t_statistic_though_its_estimate_is_not_t():
    assert offers(eqkit.model("lognormal-ratio"), HasStudent)
    with pytest.raises(eqkit.InputError, match="only its logarithm does"):
        eqkit.Procedure("lognormal-ratio", test="eeb")


def test_the_capabilities_are_few_and_exported():
    eqkit.Registry().entries("model")
    own = [each for each in CAPABILITIES if each.__module__.startswith("eqkit")]
    assert len(own) <= 35
    for each in own:
        package = each.__module__.partition("._")[0]
        assert each.__name__ in __import__(package, fromlist=["__all__"]).__all__
