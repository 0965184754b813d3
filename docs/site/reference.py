"""Writes docs/reference from the docstrings and the registry. With --check, fails if that would change anything."""

import importlib
import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata

import docstrings as doc
import eqkit
from eqkit._pieces._combinations import working_combinations
from eqkit._pieces._defaults import default_approximation, default_test
from eqkit._pieces._entry import Entry
from eqkit.interfaces import HasComparison, HasPosterior, Outcome, nuisance_names, offers
from eqkit.interfaces._capabilities import sampler_of
from eqkit.interfaces._offers import CAPABILITIES
from eqkit.interfaces._optional import variant_for

PLUGINS = sorted(point.value for point in metadata.distribution("eqkit").entry_points if point.group == "eqkit")
REGISTRY = eqkit.Registry(installed=False)
for plugin in PLUGINS:
    REGISTRY.add_plugin(importlib.import_module(plugin), plugin)

# Users get these back from calls, and never build them.
RETURNED = {
    "Result": "eqkit._results._result",
    "BatchResult": "eqkit._results._result",
    "CompositeResult": "eqkit._results._composite",
    "Power": "eqkit._planning._answers",
    "SampleSize": "eqkit._planning._answers",
    "StagedStudy": "eqkit._procedures.stages._study",
    "StagedResult": "eqkit._procedures.stages._result",
    "StagedCompositeResult": "eqkit._procedures.stages._result",
    "StagedPower": "eqkit._procedures.stages._planning",
    "Simulation": "eqkit._planning._simulate",
    "DerivedDistribution": "eqkit._derive.cgf._distribution",
}
PROTOCOLS = ("Model", "Test", "Approximation")
# All that the manual's tutorial on plugins needs, with what each is for.
FIRST_NAMES = {
    "interfaces.Model": "The protocol of a model: which data it takes, and how it reduces them.",
    "interfaces.Parameter": "What a model makes claims about.",
    "interfaces.Layout": "The samples that a model takes.",
    "interfaces.Column": "A further column that it takes from a table.",
    "interfaces.Reduction": "What a model's `reduce` returns.",
    "interfaces.Pivot": "The tails of a statistic, at any supposed value of the parameter.",
    "numerics.Tails": "Both of those tails.",
    "interfaces.Approximation": "The protocol of a way to get a pivot from a model.",
    "interfaces.Test": "The protocol of a decision rule.",
    "interfaces.Problem": "The model, alpha and margin that a test is given.",
    "interfaces.Outcome": "What a test returns.",
    "modelling.invert": "Turns a pivot into an interval.",
    "interfaces.lacks": "The reason to refuse a model that has not got a capability.",
    "interfaces.require": "Refuses bad data.",
    "interfaces.as_number": "Refuses a bad option.",
    "interfaces.Note": "A remark for the reader of a result.",
}
TRAITS = ("ModelTraits", "TestTraits", "ApproximationTraits", "PivotTraits")
# The bases whose members are described once, and not again under each class that extends them.
BASES = ("Approximation", "EqkitError", "InformedLikelihood", "Likelihood", "Result")
OF_CAPABILITIES = [each.__name__ for each in CAPABILITIES]
LONGEST_SUMMARY = 74


def exported(module: str, names: Iterable[str] | None = None, *, without: Iterable[str] = ()) -> Iterator[str]:
    loaded = importlib.import_module(module)
    for name in sorted(getattr(loaded, "__all__", ()), key=str.lower) if names is None else names:
        value = getattr(loaded, name)
        if name not in without and not inspect.ismodule(value):
            is_own = getattr(value, "__module__", "").startswith("eqkit") and hasattr(value, "__qualname__")
            found = doc.definition(value) if is_own else doc.find(f"{module}.{name}")
            yield from doc.entry(name, found, shown_elsewhere=BASES)


def keywords(owner: str, heading: str, source: object, defaults: Mapping[str, object]) -> str:
    """A table of keyword arguments, which the Parameters section of `source` describes."""
    texts = doc.described(doc.definition(source), "Parameters")
    rows = ([f"`{name}`", default(value), texts.get(name, "")] for name, value in defaults.items())
    return doc.meanings(owner, [heading, "Default", "Meaning"], rows)


def default(value: object) -> str:
    if value is inspect.Parameter.empty:
        return "required"
    is_plain = isinstance(value, str | float | int | tuple | None)
    return f"`{value!r}`".replace("'", '"') if is_plain else "see the meaning"


def pieces(kind: str) -> Iterator[str]:
    entries = REGISTRY.entries(kind)
    yield doc.table(
        [kind.capitalize(), "What it is"], ([f"[`{each.name}`](#{each.name})", summary(each)] for each in entries)
    )
    for piece in entries:
        yield f"## `{piece.name}`"
        yield from doc.docstring(doc.definition(piece.source), without=["Parameters"])
        defaults = {name: option.default for name, option in piece.options.items()}
        yield keywords(piece.name, "Option", piece.source, defaults)
        if kind == "model":
            yield from model_facts(piece)
        elif kind == "test":
            yield doc.meanings(piece.name, ["On the result", "Meaning"], result_attributes(piece).values())


def summary(piece: Entry) -> str:
    """The first sentence, as `eqkit list` shows it."""
    sentence = re.split(r"(?<=[a-z)]{2}\.)\s", doc.sections(doc.definition(piece.source))[0].partition("\n\n")[0])[0]
    if len(sentence) > LONGEST_SUMMARY:
        doc.GAPS.append(f"{piece.name}: its first sentence is too long for eqkit list")
    return doc.one_line(sentence)


def model_facts(piece: Entry) -> Iterator[str]:
    model = piece.build(dict.fromkeys(piece.required, 1.0))
    layout = model.layout
    whole = variant_for(model, max(layout.samples))
    test = default_test(REGISTRY, whole)
    built = REGISTRY.test(test)
    approximation = built.uses_approximation and default_approximation(REGISTRY, whole, built)
    summaries = ", ".join(f"[`{each.__name__}`](api.md#{each.__name__.lower()})" for each in layout.summaries)
    yield (
        f"Its parameter is the {doc.prose(str(whole.parameter))}. Its default test is {links('tests', [test])}"
        + f", with the approximation {links('approximations', [approximation])}" * bool(approximation)
        + "."
        + f" {summaries} can stand in for a sample." * bool(summaries)
    )
    if offers(fewest := variant_for(model, min(layout.samples)), HasPosterior):
        yield f"For the test `posterior`, its priors are {doc.code(fewest.priors)}. The first is the default."
    columns = ([f"`{each.name}`", f"It names {each.purpose}."] for each in layout.columns)
    yield doc.table(["Keyword beside `data=`", "Meaning"], columns)
    if offers(model, HasComparison):
        yield "It takes `compare=`, [as any stated family does](../deriving.md#comparing-groups)."
        yield f"**Planning.** A plan needs the true {doc.code(model.sample.nuisance)} beside `n` and `at`."
    elif names := nuisance_names(model):
        sampler = sampler_of(model)
        opening = doc.one_line(doc.sections(doc.definition(sampler))[0])
        yield f"**Planning.** A plan or a simulation takes the values below beside `n` and `at`. {opening}".strip()
        parameters = inspect.signature(sampler).parameters
        yield keywords(piece.name, "Planning value", sampler, {name: parameters[name].default for name in names})


def links(page: str, names: Iterable[str]) -> str:
    return ", ".join(f"[`{name}`]({page}.md#{name})" for name in names)


def result_attributes(piece: Entry) -> dict[str, list[str]]:
    """A row for each attribute of the outcomes that the test's `evaluate` names."""
    evaluate = piece.source.evaluate
    named = (evaluate.__globals__.get(name) for name in evaluate.__code__.co_names)
    kinds = [each for each in named if inspect.isclass(each) and issubclass(each, Outcome)]
    if not kinds:
        doc.GAPS.append(f"{piece.name}: its evaluate names no Outcome")
    rows: dict[str, list[str]] = {}
    for kind in kinds:
        for name in (*kind.reported, *kind.offered):
            if not rows.get(name, [""])[-1]:
                rows[name] = [
                    f"`{name}{arguments(getattr(kind, name, None))}`",
                    doc.meaning(doc.definition(kind), name),
                ]
    return rows


def arguments(member: object) -> str:
    if not inspect.isfunction(member):
        return ""
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(member).parameters.values()]
    return str(inspect.Signature(bare[1:]))


def combinations() -> Iterator[str]:
    rows = []
    for piece in REGISTRY.entries("model"):
        by_approximations: dict[tuple[str, ...], list[str]] = {}
        for test, approximations in working_combinations(
            REGISTRY, piece.build(dict.fromkeys(piece.required, 1.0))
        ).items():
            by_approximations.setdefault(tuple(approximations), []).append(test)
        for approximations, tests in by_approximations.items():
            rows.append([links("models", [piece.name]), doc.code(tests), doc.code(approximations) or "none is needed"])
    yield doc.table(["Model", "Tests", "Approximations that those tests can use"], rows)


def capabilities() -> Iterator[str]:
    protocols = sorted(CAPABILITIES, key=lambda each: (each.__module__, doc.definition(each).lineno))
    yield doc.table(["Capability", "Members", "What it is for"], map(capability_row, protocols))
    yield (
        "Where the members are optional, any one is enough. `optional(thing, HasPlanning)` gives them all, with a "
        'default for each that is missing, and `offers(thing, HasPlanning, "decide")` asks for one.'
    )
    yield from ("## Traits", "A trait is a plain attribute. `ModelTraits.of(model)` reads them, with the defaults.")
    for name in TRAITS:
        yield from doc.entry(name, doc.definition(getattr(eqkit.interfaces, name)))
    for protocol in protocols:
        yield from doc.entry(protocol.__name__, doc.definition(protocol), level=2, shown_elsewhere=BASES)


def capability_row(protocol: type) -> list[str]:
    name, opening = protocol.__name__, doc.sections(doc.definition(protocol))[0].partition("\n\n")[0]
    _, members, is_optional, _ = CAPABILITIES[protocol]
    home = "" if protocol.__module__.startswith("eqkit.") else f" of `{protocol.__module__.partition('.')[0]}`"
    listed = "any of " * (is_optional and len(members) > 1) + doc.code(members)
    return [f"[`{name}`](#{name.lower()}){home}", listed, f"It {doc.one_line(opening[:1].lower() + opening[1:])}"]


def api() -> Iterator[str]:
    yield "## `eqkit`"
    yield from exported("eqkit", without=(*RETURNED, *PROTOCOLS, "hookimpl"))
    for module in ("eqkit.plots", "eqkit.datasets", *PLUGINS):
        if entries := list(exported(module, without=[*OF_CAPABILITIES, *(f"eqkit_{hook}" for hook in HOOKS)])):
            yield from (f"## `{module}`", *entries)


def results() -> Iterator[str]:
    tests: dict[str, list[str]] = {}
    for piece in REGISTRY.entries("test"):
        for name in result_attributes(piece):
            tests.setdefault(name, []).append(piece.name)
    own = {name: f"See {links('tests', names)}. No other built-in test gives this." for name, names in tests.items()}
    for name, module in RETURNED.items():
        found, fallbacks = doc.find(f"{module}.{name}"), own if name == "Result" else None
        yield from doc.entry(name, found, is_built_by_users=False, level=2, shown_elsewhere=BASES, fallbacks=fallbacks)


def interfaces() -> Iterator[str]:
    yield "## The names that a plugin needs"
    yield "Most plugins need only these and the [hooks](#hooks). The rest of this page is for those that go further."
    homes = [path.split(".") for path in FIRST_NAMES]
    first = [name for _, name in homes]
    rows = zip(homes, FIRST_NAMES.values(), strict=True)
    cells = ([f"[`{name}`](#{name.lower()})", f"`eqkit.{module}`", purpose] for (module, name), purpose in rows)
    yield doc.table(["Name", "Import it from", "What it is for"], cells)
    for module, name in homes:
        yield from exported(f"eqkit.{module}", [name])
    yield "## Hooks"
    yield doc.prose(doc.sections(doc.find("eqkit.hookspecs"))[0])
    yield from ("### `hookimpl`", "`@eqkit.hookimpl` marks a function of a plugin as one of the hooks below.")
    yield from exported("eqkit.hookspecs", [f"eqkit_{hook}" for hook in HOOKS])
    yield "## The rest of `eqkit.interfaces`"
    yield from exported("eqkit.interfaces", without=(*first, *TRAITS, *OF_CAPABILITIES))
    for module in (
        "eqkit.modelling",
        "eqkit.modelling.regression",
        "eqkit.commands",
        "eqkit.replication",
        "eqkit.testing",
        "eqkit.numerics",
    ):
        yield from (f"## `{module}`", *exported(module, without=first))


HOOKS = ("models", "tests", "approximations", "papers", "commands")
PAGES = {
    "api": (
        "Functions and classes",
        "These are the public names for users. A name that starts with an underscore is not public. Further pages "
        "describe the built-in [models](models.md), [tests](tests.md) and [approximations](approximations.md), "
        "[which of them work together](combinations.md), the [results](results.md), and the "
        "[interfaces](interfaces.md) and [capabilities](capabilities.md) that plugins use.",
        api,
    ),
    "approximations": (
        "Approximations",
        "An approximation says how a test gets its probabilities from a model.",
        lambda: pieces("approximation"),
    ),
    "capabilities": (
        "Capabilities",
        "A piece has a capability by having its members; there is nothing to inherit. `offers(thing, HasScore)` asks "
        "whether it does, and `lacks(model, HasScore)` gives the reason to refuse with. A member that is None "
        "counts as missing. Plain facts about a piece are its [traits](#traits). In the signatures, `data` is what "
        "the model's `reduce` returned. "
        "[Interfaces for plugins](interfaces.md#the-names-that-a-plugin-needs) has the members that every piece needs.",
        capabilities,
    ),
    "combinations": (
        "Which test works with which model",
        "This holds for each model at its default options. A model has a row for each group of [tests](tests.md) that "
        "can use the same [approximations](approximations.md).",
        combinations,
    ),
    "interfaces": ("Interfaces for plugins", "A plugin may use these names and [those for users](api.md).", interfaces),
    "models": (
        "Models",
        "A model says which data it takes and which parameter the margin is about. Give its options as keywords to "
        "`run`, `Procedure` or `model`, or as flags. In a plan, `n` is the sample size and `at` the true parameter.",
        lambda: pieces("model"),
    ),
    "results": (
        "Results",
        "These are the objects that eqkit's calls return. [Each test](tests.md) adds its own attributes.",
        results,
    ),
    "tests": (
        "Tests",
        "A test decides. Its result also has [the attributes that all share](results.md#result).",
        lambda: pieces("test"),
    ),
}


def main() -> int:
    is_check, stale = sys.argv[1:] == ["--check"], []
    for name, (title, opening, blocks) in PAGES.items():
        header = [
            "<!-- Written by docs/site/reference.py. Edit the docstrings, not this file. -->",
            f"# {title}",
            opening,
        ]
        text = "\n\n".join(block for block in [*header, *blocks()] if block) + "\n"
        path = doc.ROOT / "docs" / "reference" / f"{name}.md"
        if not is_check:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            stale.append(f"{path.name} is out of date: run python docs/site/reference.py")
    for problem in dict.fromkeys([*doc.GAPS, *stale]):
        print(problem)
    return int(bool(doc.GAPS or stale))


if __name__ == "__main__":
    sys.exit(main())
