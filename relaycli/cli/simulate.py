"""The `simulate` command. Its options come from the fields of the scenarios."""

import os
from dataclasses import Field, fields
from typing import Any

import click

from relaycli.cli.batch import rows_wanted
from relaycli.cli.options import (
    PATH,
    Decorator,
    Number,
    data_format_option,
    jobs_option,
    output_option,
    quiet_option,
    stack,
)
from relaycli.cli.out import Out
from relaycli.simulation import (
    CASES,
    EVENTS,
    RANDOM,
    RANDOM_EVENTS,
    Scenario,
    cases_with,
    scenario_of,
)
from relaycli.simulation.labelled import labelled, spelt_out
from relaycli.simulation.settings import Settings, option_name
from relaycli.simulation.three_phase.scenarios import ThreePhase

EXAMPLES = """\b
Examples:
  relaycli simulate line --type BCG --at 0.6 -o near.cfg --far-output far.cfg
  relaycli simulate inrush --winding delta --no-ideal -o inrush.cfg
  relaycli simulate --remanence 0.6 --noise-pct 0.1 -o fault.cfg
  relaycli simulate nam-000deg-p80 -o nam.csv
  relaycli simulate random --seed 7 --show
  relaycli simulate random-protection --count 50 --output-dir storm
  relaycli simulate --grid remanence=0,0.4,0.8 --grid angle-deg=0,90 --output-dir sweep
  relaycli simulate | relaycli estimate - -c IA --reference IA_IDEAL -q"""


class Numbers(click.ParamType):
    """Numbers joined by colons; `Scenario` checks how many they are."""

    name = "numbers"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        return tuple(Number(-1e9, 1e9).convert(word, param, ctx) for word in value.split(":"))


def _pair(ctx: click.Context, param: click.Parameter, typed: str, example: str) -> tuple[str, str]:
    name, equals, value = typed.partition("=")
    if not equals:
        raise click.BadParameter(f"{typed!r} is not NAME=VALUE, as in {example}.", ctx, param)
    return name.replace("-", "_"), value


def _value(ctx: click.Context, param: click.Parameter, name: str, typed: str) -> Any:
    """As the option of that name would read it; the scenario refuses a name that it lacks."""
    if name == "far_set":
        return _far_settings(ctx, param, (typed,))
    option = next((option for option in ctx.command.params if option.name == name), None)
    value = option.type.convert(typed, param, ctx) if option else typed
    return (value,) if option and option.multiple else value


def _far_settings(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any] | None:
    named = (_pair(ctx, param, pair, "rate=2000") for pair in pairs)
    return {name: _value(ctx, param, name, value) for name, value in named} or None


def _grid(ctx: click.Context, param: click.Parameter, axes: tuple[str, ...]) -> dict[str, list[Any]]:
    found = {}
    for name, values in (_pair(ctx, param, axis, "remanence=0,0.4,0.8") for axis in axes):
        if name in found:
            raise click.BadParameter(f"{name.replace('_', '-')} is given twice; put all its values in one list.")
        found[name] = [_value(ctx, param, name, value.strip()) for value in values.split(",")]
    return found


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
    if "moment" in rules:
        return click.option(name, metavar="TIME", help=text)
    if "choices" in rules:
        return click.option(name, type=click.Choice(rules["choices"]), help=text)
    return click.option(name, type=click.INT if rules["whole"] else Number(*rules["range"]), metavar="N", help=text)


@click.command("simulate", epilog=EXAMPLES)
@click.argument("case", required=False)
@output_option
@click.option("--far-output", type=PATH, metavar="FILE", help="Write the record of a line's far end here.")
@click.option(
    "--output-dir", type=PATH, metavar="DIR", help="Write a set of records here, with an index of their truth."
)
@click.option("--count", type=click.IntRange(1), metavar="N", help="Make the set of so many seeds, from --seed on.")
@click.option(
    "--grid",
    multiple=True,
    metavar="NAME=V1,V2,...",
    callback=_grid,
    help="Make the set of each value of a setting, or of case. Repeatable, for every combination.",
)
@jobs_option
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "jsonl", "comtrade", "cff"]),
    help="Default: by the extension of -o, else csv; comtrade in a set.",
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
    output_dir: str | None,
    count: int | None,
    grid: dict[str, list[Any]],
    jobs: int | None,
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
    settings = {name: value for name, value in settings.items() if value not in (None, ())}
    if output_dir is not None:
        if output or far_output or show:
            raise click.UsageError("--output-dir names its own files; leave out -o, --far-output and --show.")
        written = {"format": file_format or "comtrade", "data_format": data_format, "ideal": not no_ideal}
        _write_set(case, output_dir, quiet, count=count, grid=grid, jobs=jobs, **written, **settings)
        return
    if count or grid:
        raise click.UsageError("--count and --grid make a set of records; add --output-dir DIR.")
    scenario = scenario_of(case, settings)
    if show:
        click.echo(" \\\n  ".join(spelt_out(scenario, every=isinstance(scenario, ThreePhase))))
        return

    from relaycli import formats
    from relaycli.formats.writing import output_format

    if far_output:
        _check_far_output(scenario, output, far_output)
        output_format(far_output, file_format, data_format)
    output_format(output, file_format, data_format)
    records, truth = labelled(scenario, case, with_ideal=not no_ideal)[:2]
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


def _write_set(case: str | None, folder: str, quiet: bool, **arguments: Any) -> None:
    from relaycli.batch.simulated_set import INDEX, simulate_set

    rows = simulate_set(case, folder, **arguments).rows
    problems = [row for row in rows if row["problem"]]
    for row in problems:
        Out().warn(f"{row['member']} was not made: {row['problem']}")
    if not quiet:
        count = len(rows) - len(problems)
        Out().note(
            f"Wrote {count} record{'s' * (count != 1)}, with settings and truth in {os.path.join(folder, INDEX)}."
        )
    if problems:
        raise click.exceptions.Exit(1)


def _list_cases() -> None:
    lines = {name: case.about for name, case in CASES.items()} | {RANDOM: "The fault that --seed draws"}
    lines |= {name: kind.about for name, kind in EVENTS.items()}
    lines |= {name: f"The case {case} as --seed draws it" for name, case in RANDOM_EVENTS.items()}
    lines["random-protection"] = "The case line, cleared soundly or with a failure, as --seed draws it"
    width = max(map(len, lines))
    for name, about in lines.items():
        click.echo(f"{name:{width}}  {about}")
