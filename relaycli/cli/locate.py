"""`relaycli locate`."""

from typing import Any

import click

from relaycli.cli.circuit_options import circuit_options
from relaycli.cli.line_options import Far, far_options, line_options
from relaycli.cli.options import Number, input_argument
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, output_options


@click.command(
    "locate",
    short_help="Where each fault was, from one end of the line or both.",
    epilog="""\b
Examples:
  relaycli locate near.cfg --z1 19.2@82 --z0 60@77 --length 40
  relaycli locate near.cfg --far far.cfg --lines lines.toml --plot where.pdf
  relaycli locate sel-event.cev --length-unit mi

\b
A file for --lines:
  [[line]]
  station = "North*"
  circuit = "IA L1"
  z1 = "19.2@82"
  z0 = "60@77"
  length = 40
  towers = [["T1", 0.1], ["T2", 0.45]]""",
)
@input_argument
@line_options
@far_options
@click.option(
    "--vt-ratio",
    type=Number(1.001, 1e5),
    metavar="N",
    help="Primary over secondary volts, for a record that gives no ratio.",
)
@circuit_options
@output_options
def command(outputs: Outputs, far: Far, **arguments: Any) -> None:
    """Find each fault's distance from the end of INPUT, with the currents that perfect CTs would have given.

    Rows: record, circuit, start_s, type, ends, on_line, distance, uncertainty, unit, resistance_ohm,
    uncorrected_distance, resistance_at_most, place, remark, far_distance, tower_before, tower_after, shots, z0_ohm,
    z0_deg, z0_uncertainty_pct. The uncertainty is a 95 % bound in the same unit. A fault that is off the line, or that
    the records cannot place, has no distance. Ohms are primary, whatever --side says.
    """
    from relaycli.protection.location_result import COLUMNS

    if outputs.inputs[0] == far.name == "-":
        raise click.UsageError("standard input can be read only once.")
    outputs.tabulate(_job, COLUMNS, far=far, **arguments)


def _job(name: str, out: Out, outputs: Outputs, far: Far, **arguments: Any) -> None:
    study, reading = outputs.study(name, out, status=True), outputs.reading
    found = study.locate(channels=reading.channels, span_s=reading.limits, **far.arguments(reading, out), **arguments)
    for end in filter(None, (found.near, found.far)):
        out.warn_of(end.record.name, end.findings)
    out.warn_of(name, [finding for each in found for finding in each.findings])
    for remark in dict.fromkeys(each.remark for each in found if outputs.quiet and each.on_line is not False):
        if remark:
            out.warn(f"{name}: {remark}")
    out.write_all(found)
    outputs.give_of(out, study, found)
