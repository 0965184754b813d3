"""A name has one holder, and no piece changes a call that does not use it."""

import attrs
import pytest
from support.rough import Rough

import eqkit
from eqkit import InputError, Registry
from eqkit._cli import main
from eqkit.interfaces import Column, Layout

TABLE = {"x": [4.1, 5.2, -999, 4.8, 5.5, 5.1], "g": [1.0] * 6}
SETTINGS = {"data": TABLE, "column": "x", "margin": (3, 7), "nan_policy": "omit"}


def registry_with(*pieces):
    registry = Registry()
    for piece in pieces:
        registry.register(piece)
    return registry


def tost_with_option(option):
    fields = {option: attrs.field(default=None, kw_only=True)}
    return attrs.make_class("Mine", fields, (type(eqkit.test("tost")),), class_body={"name": "mine"}, frozen=True)


def test_an_unused_test_does_not_take_a_word_from_a_call():
    registry = registry_with(tost_with_option("missing"))
    assert eqkit.run("normal-difference", missing=-999, registry=registry, **SETTINGS).n == 5


@pytest.mark.parametrize("word", ["missing", "by", "cluster", "data"])
def test_an_option_named_like_a_word_is_refused_where_it_is_used(word, capsys):
    registry = registry_with(tost_with_option(word))
    with pytest.raises(InputError, match=f"has an option '{word}'.*Rename the option"):
        eqkit.Procedure("normal-difference", test="mine", margin=1, registry=registry)
    command = "run normal-difference --test mine --summary 9 0 1 --margin 1"
    assert main(command.split(), registry=registry) == 2
    assert "Rename the option" in capsys.readouterr().err


def test_an_option_named_like_a_column_of_the_model_is_refused():
    class Gained(Rough):
        layout = Layout(columns=(Column("gain", "the column of gains"),))

    with pytest.raises(InputError, match=r"has an option 'gain'.*Rename"):
        eqkit.Procedure(Gained(), test="mine", margin=1, registry=registry_with(tost_with_option("gain")))


@pytest.mark.parametrize("word", ["missing", "against", "where"])
def test_a_column_named_like_a_word_is_refused(word):
    with pytest.raises(InputError, match="Rename it"):
        Column(word, "a column")


def test_a_column_whose_flag_is_taken_is_refused(capsys):
    class Sheeted(Rough):
        layout = Layout(columns=(Column("sheet", "the column of sheets"),))

    assert main(["run", "rough", "--margin", "1"], registry=registry_with(Sheeted)) == 2
    assert "--sheet is taken" in capsys.readouterr().err


def test_a_built_in_name_is_taken_like_any_other():
    class Stranger(Rough):
        name = "one-way"

    with pytest.raises(InputError, match=r"claimed by both eqkit_association and eqkit\.register.*another name"):
        registry_with(Stranger)


def test_an_installed_plugin_that_claims_a_built_in_name_spoils_only_that_name(install):
    source = """
        import eqkit
        @eqkit.hookimpl
        def eqkit_models(): return {"one-way": lambda: eqkit.model("binomial")}
    """
    install("taker", source)
    registry = Registry()
    with pytest.raises(InputError, match="Rename one of them"):
        registry.model("one-way")
    assert registry.model("binomial").name == "binomial"


def test_a_procedure_keeps_the_words_that_it_is_built_with():
    procedure = eqkit.Procedure("normal-difference", margin=(3, 7), column="x", missing=-999)
    assert procedure == eqkit.Procedure("normal-difference", margin=(3, 7)).on(column="x", missing=-999)
    assert procedure(data=TABLE, nan_policy="omit").n == 5


def test_an_error_says_in_a_field_which_sample_is_at_fault():
    table = {"Sample 1": [1.0, 2, 4, 3, 6], "b": [2.0] * 5}
    with pytest.raises(InputError, match="Sample 2 is b ") as caught:
        eqkit.run("correlation", data=table, column=["Sample 1", "b"], margin=0.5)
    assert caught.value.sample == 1
