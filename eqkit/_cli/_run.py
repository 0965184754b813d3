"""`eqkit run`: a test on data."""

from typing import Any, cast

import attrs

from eqkit._cli._data import add_column_arguments, add_data_arguments, load
from eqkit._cli._output import Output, add_report_argument, as_csv, save_report, strict_json
from eqkit._cli._parser import Parser, UsageError
from eqkit._cli._plotting import add_plot_arguments, plot_result
from eqkit._cli._reading import add_reading_arguments
from eqkit._cli._setup import add_procedure_arguments, set_up
from eqkit._cli._stages import STAGE_FLAGS, add_stage_arguments, resizing, run_in_stages, staged
from eqkit._cli._summaries import add_own_summary_arguments, add_summary_arguments
from eqkit._cli._wording import reword, reworded
from eqkit._pieces._registry import Registry
from eqkit._procedures._evaluation import evaluate
from eqkit._results import Result
from eqkit._results._plain import plain
from eqkit._results._report import figure
from eqkit.interfaces import Model

SUMMARY = "test the data in a file, or published figures"
_USAGE = "MODEL [FILE] --column NAME [--group NAME] --margin LOW HIGH [options]"
_EXAMPLES = (
    "eqkit run gamma-shape --dataset aircondit7 --column hours --margin 0.6 1.4",
    "eqkit run normal-mvr --dataset plant_growth --column weight --group group --groups trt1 ctrl --margin 2",
    "eqkit run normal-difference --dataset sleep --column extra --group group --id ID --paired --margin 3",
    "eqkit run normal-difference --summary 19 17.1 3.8 --summary 21 16.8 3.5 --margin -2 inf --json",
    "eqkit run normal-difference lots.xlsx --column new old --margin 1.5",
    "eqkit run normal-difference --dataset tooth_growth --column length --group supplement --by dose --margin 8",
)


def execute(words: list[str], registry: Registry) -> Output:
    parser = Parser("run", _USAGE, SUMMARY, _EXAMPLES)
    add_procedure_arguments(parser)
    add_data_arguments(parser)
    add_summary_arguments(parser)
    add_reading_arguments(parser, data_file=True)
    add_plot_arguments(parser, kinds=True)
    add_report_argument(parser)
    _add_batch_arguments(parser)
    add_stage_arguments(parser, data=True)
    setup = set_up(parser, words, registry, of_model=_add_model_arguments)
    arguments, flags = setup.arguments, STAGE_FLAGS | setup.flags
    if arguments.json and arguments.csv:
        raise UsageError("Give either --json or --csv, not both.")
    with reworded(flags):
        further = {}
        if staged(setup.procedure, arguments) is setup.procedure:
            prepared, remarks = load(arguments, setup.procedure, flags)
            result = evaluate(setup.procedure._setups, prepared)
        else:
            result, remarks = run_in_stages(arguments, setup.procedure, flags)
            if rule := resizing(arguments):
                further["next_size"] = plain(cast(Any, result).next_size(**rule))
        if arguments.adjust is not None:
            result = result.adjusted(arguments.adjust)
        plot_result(arguments, result)
        save_report(result, arguments.report)
        if arguments.json:
            text = strict_json(result.to_dict() | further)
        elif arguments.csv:
            text = as_csv(result.to_table())
        else:
            text = _report(result, flags)
            text += (
                f"\nThe last stage needs {figure(further['next_size'])} in each group or sequence." if further else ""
            )
    # CSV has no room for what the report and the JSON say about rows that went unused.
    unused = result._origin.unused_in_words() if arguments.csv and not arguments.looks else []
    return Output(text, [*remarks, *unused])


def _add_batch_arguments(parser: Parser) -> None:
    group = parser.add_minor_group("many data sets")
    group.add_argument("--adjust", metavar="METHOD", help="for multiplicity: holm, bonferroni, bh or by")
    group.add_argument("--csv", action="store_true", help="print CSV, with a row for each data set")


def _add_model_arguments(parser: Parser, model: Model) -> dict[str, str]:
    add_own_summary_arguments(parser, model)
    return add_column_arguments(parser, model)


def _report(result: Result, flags: dict[str, str]) -> str:
    """The library's sentences name flags here. Labels and figures stay as they are."""
    report = result._report()
    notes = tuple(reword(note, flags) for note in report.notes)
    return str(attrs.evolve(report, verdict=reword(report.verdict, flags), notes=notes))
