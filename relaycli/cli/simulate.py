"""The `simulate` command. Its options come from the fields of `Scenario`."""

from dataclasses import Field, fields, replace
from typing import Any

import click

from relaycli.cli import messages
from relaycli.cli.batch import rows_wanted
from relaycli.cli.options import Decorator, Number, output_option, quiet_option, stack
from relaycli.simulation import CASES, RANDOM, Scenario, describe, scenario_of
from relaycli.simulation.run import run
from relaycli.simulation.scenario import option_name

EXAMPLES = """\b
Examples:
  relaycli simulate --remanence 0.6 --noise-pct 0.1 -o fault.cfg
  relaycli simulate nam-000deg-p80 -o nam.csv
  relaycli simulate random --seed 7 --show
  relaycli simulate | relaycli estimate - -c IA --reference IA_IDEAL -q"""


class Numbers(click.ParamType):
    """Numbers joined by colons; `Scenario` checks how many they are."""

    name = "numbers"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        return tuple(Number(-1e9, 1e9).convert(word, param, ctx) for word in value.split(":"))


def _option(setting: Field[Any]) -> Decorator:
    """An option with no default of its own, so that the case's value stands unless it is given."""
    rules, name = setting.metadata, option_name(setting.name)
    if "each" in rules:
        return click.option(name, type=Numbers(), multiple=True, metavar=rules["form"], help=rules["help"])
    default = "" if setting.default is None else f" Default: {str(setting.default).removesuffix('.0')}."
    if "choices" in rules:
        return click.option(name, type=click.Choice(rules["choices"]), help=rules["help"] + default)
    kind = click.INT if rules["whole"] else Number(*rules["range"])
    return click.option(name, type=kind, metavar="N", help=rules["help"] + default)


@click.command("simulate", epilog=EXAMPLES)
@click.argument("case", required=False)
@output_option
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "jsonl", "comtrade", "cff"]),
    help="Default: by the extension of -o, else csv.",
)
@click.option("--no-ideal", is_flag=True, help="Leave out the ideal currents, as a real recorder would.")
@click.option("--list", "listing", is_flag=True, help="List the named cases, and stop.")
@click.option("--show", is_flag=True, help="Print the options that spell out the case, and stop.")
@stack(*map(_option, fields(Scenario)))
@quiet_option
def command(
    case: str | None,
    output: str | None,
    file_format: str | None,
    no_ideal: bool,
    listing: bool,
    show: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Make a record of a fault through a CT.

    The channel IA is what the recorder saw, and IA_IDEAL what it would have seen behind a perfect CT.

    CASE is an experiment from one of the papers (see --list), or "random" for the fault that --seed draws.
    Options override the case's values; the defaults below hold when no case is named.
    """
    if listing:
        _list_cases()
        return
    scenario = scenario_of(case, {name: value for name, value in settings.items() if value not in (None, ())})
    spelt_out = ["relaycli simulate", *describe.options(scenario)]
    if show:
        click.echo(" \\\n  ".join(spelt_out))
        return

    from relaycli import formats

    simulation = run(scenario, case)
    truth = describe.truth(simulation)
    record = replace(simulation.record, header="\n".join([" ".join(spelt_out), *truth, ""]))
    if no_ideal:
        record = replace(record, channels=record.channels[: len(scenario.phases)])
    if rows_wanted(output):
        formats.write(record, output or "-", format=file_format)
    if not quiet:
        for line in truth:
            messages.note(line)
    if not rows_wanted(output):
        messages.note("For the record, add -o FILE (.cfg, .cff or .csv), or -o - to print it.")


def _list_cases() -> None:
    lines = {name: case.about for name, case in CASES.items()} | {RANDOM: "The fault that --seed draws"}
    width = max(map(len, lines))
    for name, about in lines.items():
        click.echo(f"{name:{width}}  {about}")
