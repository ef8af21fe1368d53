"""`relaycli events`."""

from typing import Any

import click

from relaycli.cli.circuit_options import circuit_options
from relaycli.cli.line_options import line_options
from relaycli.cli.options import inputs_argument
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, output_options


@click.command(
    "events",
    short_help="What happened: each fault, start, inrush and switching.",
    epilog="""\b
Examples:
  relaycli events fault.cfg
  relaycli events fault.cfg --plot fault.pdf -o events.csv
  relaycli events fault.cfg --explain
  relaycli events fault.cfg --currents IA,IB,IC --voltages VA,VB,VC""",
)
@inputs_argument
@circuit_options
@line_options
@click.option("--explain", is_flag=True, help="Print the tests behind each event's kind, type and direction.")
@output_options
def command(outputs: Outputs, **arguments: Any) -> None:
    """Tell each event on each circuit, in order of time, from all the circuit's channels.

    Rows: record, circuit, event, start_s, end_s, type, final_type, direction, current, unit, uncertainty_pct,
    saturated, shot, trip_s, peak, i2t, lowest_voltage_pct, residual_current, second_harmonic_pct, relay_time_s,
    breaker_time_s, reclose, dead_time_s, trip_channel, and with line data on_line, distance, distance_uncertainty,
    distance_unit; then character and strikes, of an earth fault. Currents are the true ones, in primary amperes where
    the file gives a ratio. A cell is empty where the record does not tell.
    """
    from relaycli.event.result import COLUMNS

    outputs.tabulate(_job, COLUMNS, **arguments)


def _job(name: str, out: Out, outputs: Outputs, explain: bool, **arguments: Any) -> None:
    study = outputs.study(name, out, status=True)
    events = study.events(channels=outputs.reading.channels, span_s=outputs.reading.limits, **arguments)
    out.warn_of(name, events.findings)
    out.write_all(events)
    outputs.give_of(out, study, events)
    if explain:
        from relaycli.study.accounts import explanation

        out.show(*explanation(events))
