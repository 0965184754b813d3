"""`eqkit power` and `eqkit sample-size`."""

from collections.abc import Callable, Mapping
from typing import Any

from eqkit._cli._output import Output, add_report_argument, save_report, strict_json
from eqkit._cli._parser import Parser, UsageError, count, number, one_or_tuple
from eqkit._cli._plotting import add_plot_arguments, plot_power
from eqkit._cli._reading import add_reading_arguments
from eqkit._cli._setup import Setup, add_procedure_arguments, set_up
from eqkit._cli._stages import STAGE_FLAGS, add_stage_arguments, resizing, staged
from eqkit._cli._wording import reword, reworded
from eqkit._pieces._registry import Registry
from eqkit._planning._uncertain import Pilot

POWER_SUMMARY = "find the power of a test for given sample sizes"
_POWER_EXAMPLES = (
    "eqkit power gamma-shape --margin 0.6 1.4 --n 24 --at 1",
    "eqkit power normal-difference --margin 1 --n 20 20 --at 0 --sd 1",
)
SIZE_SUMMARY = "find the sample size that gives a test a chosen power"
_SIZE_EXAMPLES = (
    "eqkit sample-size gamma-shape --margin 0.5 2 --power 0.8 --at 1",
    "eqkit sample-size normal-difference --margin 1 --power 0.9 --at 0 --sd 1 --allocation 2 1",
)
_FLAGS = {
    "at": "--at",
    "arms": "--arms",
    "lost": "--lost",
    "replications": "--replications",
    "rng": "--seed",
    "ignore": "--ignore",
}


def power(words: list[str], registry: Registry) -> Output:
    parser = Parser("power", "MODEL --margin LOW HIGH --n N [N] --at VALUE [options]", POWER_SUMMARY, _POWER_EXAMPLES)
    study = add_planning_arguments(parser)
    study.add_argument(
        "--n", nargs="+", type=count, metavar="N", help="the size of each sample, or the number of pairs"
    )
    study.add_argument("--one-sample", action="store_true", help="plan for a single sample, and not for two groups")
    add_plot_arguments(parser, kinds=False)
    return plan(parser, words, registry, {"n": "--n"}, _power)


def _power(setup: Setup, /, **keywords: Any) -> Any:
    if setup.arguments.n is None:
        raise UsageError("Give --n, the size of each sample.")
    sizes = setup.arguments.n
    if setup.arguments.one_sample and len(sizes) > 1:
        raise UsageError("--one-sample takes one size after --n.")
    found = staged(setup.procedure, setup.arguments).power(
        n=tuple(sizes) if setup.arguments.one_sample else one_or_tuple(sizes), **keywords
    )
    plot_power(setup.arguments, setup.procedure, found.n, keywords)
    return found


def sample_size(words: list[str], registry: Registry) -> Output:
    parser = Parser(
        "sample-size", "MODEL --margin LOW HIGH --at VALUE [--power POWER] [options]", SIZE_SUMMARY, _SIZE_EXAMPLES
    )
    study = add_planning_arguments(parser)
    study.add_argument("--power", type=number, metavar="POWER", help="the power to reach; default: 0.8")
    study.add_argument(
        "--allocation",
        nargs="+",
        type=number,
        metavar="SHARE",
        help="the relative size of each sample, such as 2 1; 1 alone plans for one sample",
    )
    return plan(parser, words, registry, {"power": "--power", "allocation": "--allocation"}, _sample_size)


def _sample_size(setup: Setup, /, **keywords: Any) -> Any:
    arguments = setup.arguments
    if arguments.power is not None:
        keywords["power"] = arguments.power
    allocation = arguments.allocation and tuple(arguments.allocation)
    return staged(setup.procedure, arguments).sample_size(allocation=allocation, **keywords)


def add_planning_arguments(parser: Parser) -> Any:
    """Add the shared flags, and return their group for the subcommand's own."""
    add_procedure_arguments(parser)
    group = parser.add_argument_group("the study")
    group.add_argument("--at", type=number, metavar="VALUE", help="the true value of the parameter")
    group.add_argument(
        "--arms", nargs="+", type=number, metavar="VALUE", help="each arm's true mean, chance or rate, in place of --at"
    )
    group.add_argument("--lost", type=number, metavar="SHARE", help="the share of subjects who drop out, such as 0.1")
    group.add_argument(
        "--pilot-df", type=number, metavar="DF", help="take --sd or --cv as estimates with these degrees of freedom"
    )
    group.add_argument("--ignore", action="store_true", help="waive any doubt about the margin or the true values")
    simulation = parser.add_argument_group("simulation (used only where no formula gives the power)")
    simulation.add_argument("--replications", type=count, metavar="COUNT", help="the number of simulated studies")
    simulation.add_argument(
        "--seed", type=count, dest="rng", metavar="NUMBER", help="of the random numbers; fixed by default"
    )
    add_reading_arguments(parser, data_file=False)
    add_stage_arguments(parser, data=False)
    add_report_argument(parser)
    return group


def plan(
    parser: Parser, words: list[str], registry: Registry, own: Mapping[str, str], ask: Callable[..., Any]
) -> Output:
    """Call `ask(setup, **keywords)` and report its answer. `own` maps the subcommand's keywords to their flags."""
    setup: Setup = set_up(parser, words, registry, planning=True)
    given = {name: value for name in _FLAGS if (value := getattr(setup.arguments, name)) is not None}
    if "at" not in given and "arms" not in given:
        raise UsageError(f"Give --at, the true value of the {setup.procedure.model.parameter}.")
    if rule := resizing(setup.arguments):
        given["resize"] = rule
    flags = {**STAGE_FLAGS, **setup.flags, **_FLAGS, **own}
    with reworded(flags):
        answer = ask(setup, **given, **_from_pilot(setup.nuisance, setup.arguments.pilot_df))
        save_report(answer, setup.arguments.report)
        text = strict_json(answer.to_dict()) if setup.arguments.json else reword(answer.report(), flags)
    return Output(text)


def _from_pilot(nuisance: Mapping[str, Any], df: float | None) -> dict[str, Any]:
    if df is None:
        return dict(nuisance)
    spreads = {name: nuisance[name] for name in ("sd", "cv") if name in nuisance}
    if not spreads:
        raise UsageError("--pilot-df goes with --sd or --cv.")
    pilots = {
        name: tuple(Pilot(each, df) for each in value) if isinstance(value, tuple) else Pilot(value, df)
        for name, value in spreads.items()
    }
    return {**nuisance, **pilots}
