"""Times every model through every interface, and prints the longest waits: python tests/benchmarks/waits.py [WORD ...]

Each model runs on the settings of its conformance checks, and again on about 30,000 rows or with a third of the margin.
A wait is given in fits of a statsmodels logistic GLM to 150 rows, and the target is 5,000. Words select by name.
"""

import contextlib
import io
import runpy
import signal
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from further_waits import FURTHER
from speed import glm_fits, least_times

import eqkit
from eqkit._cli._main import main as command_line
from eqkit.interfaces import HasSampler, offers
from eqkit.testing import model_checks

TARGET, LARGE, PATIENCE = 5000, 30_000, 40
PLUGINS = Path(__file__).parents[1] / "plugins"
sys.path.insert(0, str(PLUGINS.parent))


def declared():
    """The name, a title and the settings of each model in each of its forms."""
    for path in sorted(PLUGINS.glob("*/conformance*.py")):
        found = runpy.run_path(str(path))
        for name, settings in found.get("MODELS", {}).items():
            yield name, name, settings
            for form, changes in found.get("FORMS", {}).get(name, {}).items():
                yield name, f"{name}, {form}", {k: v for k, v in (settings | changes).items() if v is not None}


def as_table(case, labels):
    """So many drawn data sets as one long table, with the words that read it."""
    layout, samples = case.procedure.model.layout, case.batch(labels)
    is_regression = len(samples) == 2 and [np.ndim(getattr(each, "values", each)) for each in samples] == [2, 3]
    parts = []
    for place, sample in enumerate(samples):
        values = np.moveaxis(np.asarray(getattr(sample, "values", sample)), -1, 0)
        rows = values.shape[1]
        values = np.broadcast_to(values, (labels, *values.shape[1:])).reshape(labels * rows, -1)
        prefix = "x" if place and (is_regression or layout.paired) else "y"
        part = pd.DataFrame(values).add_prefix(prefix).assign(label=np.arange(labels).repeat(rows))
        if hasattr(sample, "event"):
            part["event"] = sample.event.T.ravel()
        parts.append(part)
    names = [name for name in parts[0] if name.startswith("y")]
    words = {"column": names if len(names) > 1 else names[0]}
    if len(parts) == 2 and "x0" in parts[1]:
        table = parts[0].join(parts[1].drop(columns="label"))
        others = [name for name in table if name.startswith("x")]
        words |= {"covariates": others} if is_regression else {"column": [*names, *others]}
    else:
        table = pd.concat([part.assign(arm=f"g{place}") for place, part in enumerate(parts)], ignore_index=True)
        words |= {"group": "arm", "groups": [f"g{place}" for place in range(len(parts))]} if len(parts) > 1 else {}
    return table, words | ({"event": "event"} if "event" in table else {})


def flags(keywords):
    for name, value in keywords.items():
        yield f"--{name.replace('_', '-')}"
        if value is not True:
            yield from map(str, value if isinstance(value, list | tuple) else [value])


def narrowed(case):
    """A third of the margin around the truth, which takes about nine times the subjects."""
    parameter = case.procedure.model.parameter
    ends = np.array(case.procedure.margin)
    if parameter.kind == "distance":
        return case.at + (ends[1] - case.at) / 3
    return tuple(parameter.unlink((parameter.link(ends) + 2 * parameter.link(np.array(case.at))) / 3))


def calls_of(name, settings, folder):
    """Each call as a title and a function. Drawing the data is not timed."""
    small = model_checks(name, **settings)[0].case
    own = ("n", "at", "example", "replications", *small.nuisance)
    options = {key: value for key, value in settings.items() if key not in own} | {"ignore": True}
    yield "sample_size", partial(small.procedure.sample_size, at=small.at, ignore=True, **small.nuisance)
    if small.procedure.margin:
        narrow = eqkit.Procedure(name, **options | {"margin": narrowed(small)})
        yield "sample_size, narrow", partial(narrow.sample_size, at=small.at, ignore=True, **small.nuisance)
    if small.example or not offers(small.procedure.model, HasSampler):
        yield "run", partial(eqkit.run, name, *small.dataset(), **options)
        return
    n = np.multiply(small.n, LARGE // np.sum(small.n)).tolist()
    large = model_checks(name, **settings | {"n": tuple(n) if isinstance(n, list) else n})[0].case
    for size, case in (("small", small), ("large", large)):
        yield f"run, {size}", partial(eqkit.run, name, *case.dataset(), **options)
        if name == "crossover":
            continue  # Its tables have a form of their own, which bioequivalence.py times.
        table, words = as_table(case, 1)
        yield f"data=, {size}", partial(eqkit.run, name, data=table, **words, **options)
        table.to_csv(path := Path(folder, "table.csv"), index=False)
        yield f"command line, {size}", partial(succeeding, ["run", name, str(path), *flags(words | options)])
    for labels in (10, 1000) if name != "crossover" else ():
        table, words = as_table(small, labels)
        yield (
            f"by=, {labels:,} labels",
            partial(eqkit.run, name, data=table, by="label", on_error="skip", **words, **options),
        )


def succeeding(arguments):
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        if command_line(arguments) > 1:
            raise eqkit.InputError(said.getvalue())


def stop(*_):
    raise KeyboardInterrupt


def seconds(call):
    """With printing, as users wait for it."""
    start = time.process_time()
    signal.alarm(PATIENCE)
    with contextlib.suppress(KeyboardInterrupt), contextlib.redirect_stderr(io.StringIO()):
        str(call())
    signal.alarm(0)
    return time.process_time() - start


def all_calls(is_wanted, folder):
    for name, title, settings in declared():
        if is_wanted(title):
            yield from ((f"{title}: {way}", call) for way, call in calls_of(name, settings, folder))
    yield from ((title, call) for title, call in FURTHER.items() if is_wanted(title))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, stop)
    fit = least_times(glm_fits(100))[0] / 100
    waits = {}
    with tempfile.TemporaryDirectory() as folder:
        for title, call in all_calls(lambda title: any(word in title for word in sys.argv[1:] or [""]), folder):
            try:
                waits[title] = seconds(call)
                print(f"{waits[title]:6.2f} s  {title}", file=sys.stderr, flush=True)
            except eqkit.EqkitError as error:
                print(f"refused   {title}: {error}", file=sys.stderr, flush=True)
    over = sum(wait > TARGET * fit for wait in waits.values())
    print(
        f"{len(waits)} calls, of which {over} miss the target. The median takes {np.median([*waits.values()]):.2g} s."
    )
    print(f"A fit takes {1e3 * fit:.2f} ms.\n\n| Call | Seconds | Fits |\n|---|---|---|")
    for title in sorted(waits, key=waits.get, reverse=True)[:10]:
        print(f"| {title} | {waits[title]:.1f} | {round(waits[title] / fit, -2):,.0f} |")
