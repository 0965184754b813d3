"""The page for a reviewer, and the record by which an answer can be repeated."""

import json
import pickle
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from support.models import derived

import eqkit
import eqkit_materials
from eqkit import Procedure
from eqkit._cli import main
from eqkit.commands import Appendix, Report, Reported

RNG = np.random.default_rng(0)
HOSTILE = "<script>alert(1)</script> {{ 7 * 7 }} $x^$"
TABLE = {
    "arm": np.tile(["test", "control"], 30),
    "y": RNG.gamma(20, size=60),
    "z": RNG.gamma(20, size=60),
    "stage": np.repeat([1, 2], 30),
}
MEANS = Procedure("normal-difference", margin=(-3, 4)).on(column="y", group="arm")
RATIOS = Procedure("lognormal-ratio", design="parallel", margin=(0.8, np.inf)).on(column="z", group="arm")
STAGED = eqkit.in_stages(MEANS, looks=(0.5, 1), boundary="pocock")
ANSWERS = {
    "result": lambda: MEANS(data=TABLE),
    "batch": lambda: MEANS(data=TABLE, by="stage").adjusted(),
    "regression": lambda: eqkit.run("linear", data=TABLE, column="y", group="arm", covariates=["z"], margin=3),
    "family": lambda: eqkit.run("gamma", data=TABLE, column="y", group="arm", compare="ratio", margin=(0.8, 1.25)),
    "all_of": lambda: eqkit.all_of(a=MEANS, b=eqkit.any_of(c=RATIOS, d=MEANS))(data=TABLE),
    "graph": lambda: eqkit.graph({"a b": MEANS, "c": RATIOS}, weights={"c": 1}, edges={"c": {"a b": 1}})(data=TABLE),
    "stages": lambda: STAGED(data=TABLE, stage="stage"),
    "stages of two": lambda: eqkit.in_stages(eqkit.all_of(a=MEANS, b=RATIOS), looks=(0.5, 1))(
        data=TABLE, stage="stage"
    ),
    "power": lambda: MEANS.power(n=(20, 30), at=scipy.stats.norm(0, 0.3), sd=4),
    "size": lambda: MEANS.sample_size(at=0.5, sd=eqkit.Pilot(4, df=20), allocation={"test": 2, "control": 1}),
    "joint size": lambda: eqkit.all_of(a=MEANS, b=RATIOS).sample_size(at={"a": 0, "b": 1}, sd=4, cv=0.3),
    "simulated": lambda: Procedure("logistic", margin=1.5).power(n=60, at=0, replications=200, rng=None),
    "staged power": lambda: STAGED.power(n=15, at=0, sd=4, replications=500, rng=7),
    "staged size": lambda: STAGED.sample_size(at=0, sd=4, replications=500),
}


class Page(HTMLParser):
    def __init__(self, answer, folder):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        if answer is not None:
            answer.save(folder / "report.html")
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_page_stands_alone_and_its_call_repeats_the_answer(kind, tmp_path):
    answer = ANSWERS[kind]()
    page, content = Page(answer, tmp_path), answer.to_dict()
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"]
    assert all(word in page.text for word in ("Question", "Verdict", "Assumed", content["call"], content["version"]))
    is_plan = "power" in content
    assert content["fingerprint"] is None if is_plan else content["fingerprint"] in page.text
    again = eval(content["call"], {"eqkit": eqkit, "scipy": scipy, "table": TABLE})
    assert json.dumps(again.to_dict()) == json.dumps(content)


def test_a_stated_model_has_its_formula_and_a_bootstrap_its_seed(tmp_path):
    model = derived("gamma")
    result = eqkit.run(model, TABLE["y"], margin=(5, 60), approximation="bootstrap", replications=199, rng=None)
    content = result.to_dict()
    assert str(model.specification.log_densities[0]) in content["formula"]
    assert content["formula"] in Page(result, tmp_path).text
    assert content["seed"] == result.options["rng"]
    assert eval(content["call"], {"eqkit": eqkit, "model": model, "samples": [TABLE["y"]]}).pvalue == result.pvalue


def test_the_fingerprint_follows_the_values_and_not_their_container(tmp_path):
    def fingerprint(result):
        return result.to_dict()["fingerprint"]

    pd.DataFrame(TABLE).to_csv(tmp_path / "table.csv", index=False)
    original = fingerprint(MEANS(data=TABLE))
    assert fingerprint(MEANS(data=eqkit.read_table(tmp_path / "table.csv"))) == original
    assert fingerprint(MEANS(data=TABLE | {"y": np.nextafter(TABLE["y"], 99)})) != original
    first, second = TABLE["y"][::2].copy(), TABLE["y"][1::2].copy()
    result = eqkit.run("normal-difference", first, second, margin=3)
    first[0] = 0
    assert fingerprint(pickle.loads(pickle.dumps(result))) == original


def test_labels_stay_text(tmp_path):
    table = {HOSTILE: TABLE["y"], "arm": np.where(TABLE["arm"] == "test", HOSTILE, "control")}
    test = Procedure("normal-difference", margin=3).on(column=HOSTILE, group="arm")
    for answer in (test(data=table), eqkit.all_of(**{HOSTILE: test, "b": test})(data=table)):
        page = Page(answer, tmp_path)
        assert HOSTILE in page.text
        assert "script" not in page.tags


def test_a_waived_doubt_has_its_own_heading(tmp_path):
    result = eqkit.run("lognormal-ratio", TABLE["y"], TABLE["z"], design="parallel", margin=(80, 125), ignore=True)
    assert result.waived[0] in Page(result, tmp_path).text.partition("Doubts that were waived")[2]


def test_a_batch_without_labels_says_why_it_has_no_plot(tmp_path):
    page = Page(eqkit.run("normal-difference", *RNG.normal(size=(2, 9, 5)), margin=2), tmp_path)
    assert not page.sources
    assert "There is no plot." in page.text


def test_a_data_file_is_never_written_over(tmp_path):
    (path := tmp_path / "table.csv").write_text("kept")
    with pytest.raises(eqkit.InputError, match=r"ends in \.html"):
        MEANS(data=TABLE).save(path)
    assert path.read_text() == "kept"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("run gamma-shape --dataset aircondit7 --column hours --margin 0.5 2", "'hours'"),
        ("power normal-difference --margin 1 --n 20 --at 0 --sd 1", ".power(n=20"),
        ("sample-size normal-difference --margin 1 --at 0 --sd 1 --looks 0.5 1 --json", "in_stages"),
        ("acceptance-limits --summary 18 100 4 --n 6", "lowest passing mean"),
    ],
)
def test_the_command_line_writes_the_page(command, expected, tmp_path, capsys):
    assert main([*command.split(), "--report", str(tmp_path / "report.html")]) == 0
    assert expected in Page(None, tmp_path).text
    assert main([*command.split(), "--report", str(tmp_path / "absent" / "report.html")]) != 0
    assert "Cannot write" in capsys.readouterr().err


def test_a_plugin_gets_all_three_forms_from_one_report(tmp_path):
    class Shelf(Reported):
        def as_report(self):
            lots = Appendix("Lots", [["lot", HOSTILE], ["months", "30"]])
            return Report("Shelf life", "It holds.", appendices=[lots], draw=lambda ax: ax.plot([0, 1]))

    page = Page(Shelf(), tmp_path)
    assert HOSTILE in str(Shelf())
    assert HOSTILE in page.text
    assert "<script>" not in Shelf()._repr_html_()
    assert len(page.sources) == 1
    assert "B-estimate" in Page(eqkit_materials.basis_values(TABLE["y"]), tmp_path).text
