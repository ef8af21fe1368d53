"""The `simulate` command. Its options come from the fields of the scenarios."""

import os
from dataclasses import Field, fields, replace
from typing import Any

import click

from relaycli.cli.batch import rows_wanted
from relaycli.cli.options import PATH, Decorator, Number, data_format_option, output_option, quiet_option, stack
from relaycli.cli.out import Out
from relaycli.record import Record
from relaycli.simulation import (
    CASES,
    EVENTS,
    RANDOM,
    RANDOM_EVENTS,
    Scenario,
    cases_with,
    describe,
    scenario_of,
    truth_of,
)
from relaycli.simulation.run import run
from relaycli.simulation.settings import Settings, option_name
from relaycli.simulation.three_phase.describe import end_truth, story
from relaycli.simulation.three_phase.run import run_event
from relaycli.simulation.three_phase.scenarios import ThreePhase

EXAMPLES = """\b
Examples:
  relaycli simulate line --type BCG --at 0.6 -o near.cfg --far-output far.cfg
  relaycli simulate inrush --winding delta --no-ideal -o inrush.cfg
  relaycli simulate --remanence 0.6 --noise-pct 0.1 -o fault.cfg
  relaycli simulate nam-000deg-p80 -o nam.csv
  relaycli simulate random --seed 7 --show
  relaycli simulate | relaycli estimate - -c IA --reference IA_IDEAL -q"""


class Numbers(click.ParamType):
    """Numbers joined by colons; `Scenario` checks how many they are."""

    name = "numbers"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        return tuple(Number(-1e9, 1e9).convert(word, param, ctx) for word in value.split(":"))


def _far_settings(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any] | None:
    """Each value as the option of that name would read it; the scenario refuses a name that the far end lacks."""
    types, found = {option.name: option.type for option in ctx.command.params}, {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} is not NAME=VALUE, as in rate=2000.")
        name = name.replace("-", "_")
        found[name] = types.get(name, click.STRING).convert(value, param, ctx)
    return found or None


def _settings() -> list[Field[Any]]:
    """Each setting once, as the first scenario that has it states it."""
    found: dict[str, Field[Any]] = {}
    kinds: list[type[Settings]] = [Scenario, *EVENTS.values()]
    for kind in kinds:
        for setting in fields(kind):
            found.setdefault(setting.name, setting)
    return list(found.values())


def _scope(name: str) -> str:
    """The cases that take a setting, unless all do."""
    cases = cases_with(name)
    words = ["three-phase"] if len(cases) == len(EVENTS) else cases
    if name in {setting.name for setting in fields(Scenario)}:
        words = [] if len(cases) == len(EVENTS) else ["given current", *cases]
    return f"({', '.join(words)}) " if words else ""


def _option(setting: Field[Any]) -> Decorator:
    """An option with no default of its own, so that the case's value stands unless it is given."""
    rules, name = setting.metadata, option_name(setting.name)
    text = _scope(setting.name) + rules["help"]
    if "each" in rules:
        return click.option(name, type=Numbers(), multiple=True, metavar=rules["form"], help=text)
    if "pairs" in rules:
        return click.option(name, multiple=True, metavar="NAME=VALUE", callback=_far_settings, help=text)
    text += "" if setting.default is None else f" Default: {str(setting.default).removesuffix('.0')}."
    if "impedance" in rules:
        return click.option(name, metavar="OHMS@DEG", help=text)
    if "choices" in rules:
        return click.option(name, type=click.Choice(rules["choices"]), help=text)
    return click.option(name, type=click.INT if rules["whole"] else Number(*rules["range"]), metavar="N", help=text)


@click.command("simulate", epilog=EXAMPLES)
@click.argument("case", required=False)
@output_option
@click.option("--far-output", type=PATH, metavar="FILE", help="Write the record of a line's far end here.")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "jsonl", "comtrade", "cff"]),
    help="Default: by the extension of -o, else csv.",
)
@data_format_option
@click.option("--no-ideal", is_flag=True, help="Leave out the ideal currents, as a real recorder would.")
@click.option("--list", "listing", is_flag=True, help="List the named cases, and stop.")
@click.option("--show", is_flag=True, help="Print the options that spell out the case, and stop.")
@stack(*map(_option, _settings()))
@quiet_option
def command(
    case: str | None,
    output: str | None,
    far_output: str | None,
    file_format: str | None,
    data_format: str | None,
    no_ideal: bool,
    listing: bool,
    show: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Make a record of a fault or another event, through CTs.

    The channel IA is what the recorder saw, and IA_IDEAL what it would have seen behind a perfect CT.

    The three-phase cases solve a network: CASE is line, earth-fault, inrush or another of --list, or one of
    those after "random-" for the event that --seed draws. The others pass a given current through a CT: no CASE, an
    experiment from one of the papers (see --list), or "random".

    Options override the case's values, which --show prints. An option's default below is that of the first case that
    takes it.
    """
    if listing:
        _list_cases()
        return
    scenario = scenario_of(case, {name: value for name, value in settings.items() if value not in (None, ())})
    is_event = isinstance(scenario, ThreePhase)
    spelt_out = [f"relaycli simulate {scenario.case}" if isinstance(scenario, ThreePhase) else "relaycli simulate"]
    spelt_out += describe.options(scenario, every=show and is_event)
    if show:
        click.echo(" \\\n  ".join(spelt_out))
        return

    from relaycli import formats
    from relaycli.formats.writing import output_format

    if far_output:
        _check_far_output(scenario, output, far_output)
        output_format(far_output, file_format, data_format)
    output_format(output, file_format, data_format)
    records, truth = _made(scenario, case, " ".join(spelt_out), with_ideal=not no_ideal)
    if far_output:
        formats.write(records[1], far_output, format=file_format, data_format=data_format)
    if rows_wanted(output):
        formats.write(records[0], output or "-", format=file_format, data_format=data_format)
    if not quiet:
        for line in truth:
            Out().note(line)
    if not rows_wanted(output):
        Out().note("For the record, add -o FILE (.cfg, .cff or .csv), or -o - to print it.")


def _check_far_output(scenario: Scenario | ThreePhase, output: str | None, far_output: str) -> None:
    if not isinstance(scenario, ThreePhase) or len(scenario.stations) < 2:
        raise click.UsageError("--far-output needs a far end: the case line or swing, with a source at each end.")
    # x.cfg, x.CFG and x.dat name one record.
    near, far = (
        os.path.realpath(name).lower().removesuffix(".cfg").removesuffix(".dat") for name in (output or "-", far_output)
    )
    if near == far:
        raise click.UsageError("both ends would be written to one place; give --far-output a name of its own.")


def _made(
    scenario: Scenario | ThreePhase, case: str | None, spelt_out: str, *, with_ideal: bool
) -> tuple[list[Record], list[str]]:
    """The record of each end with its header, and the truth of them all."""
    if isinstance(scenario, Scenario):
        simulation = run(scenario, case)
        truth = truth_of(simulation)
        channels = simulation.record.channels[: None if with_ideal else len(scenario.phases)]
        return [replace(simulation.record, channels=channels, header="\n".join([spelt_out, *truth, ""]))], truth
    event = run_event(scenario)
    records = []
    for end in event.ends:
        ideal = [replace(channel, name=f"{channel.name}_IDEAL") for channel in end.ideal.channels if with_ideal]
        header = "\n".join([spelt_out, *story(event), *end_truth(event, end), ""])
        records.append(replace(end.record, channels=(*end.record.channels, *ideal), header=header))
    return records, truth_of(event)


def _list_cases() -> None:
    lines = {name: case.about for name, case in CASES.items()} | {RANDOM: "The fault that --seed draws"}
    lines |= {name: kind.about for name, kind in EVENTS.items()}
    lines |= {name: f"The case {case} as --seed draws it" for name, case in RANDOM_EVENTS.items()}
    width = max(map(len, lines))
    for name, about in lines.items():
        click.echo(f"{name:{width}}  {about}")
