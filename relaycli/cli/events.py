"""`relaycli events`."""

import sys
from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli import messages
from relaycli.cli.circuit_options import circuit_options, open_study
from relaycli.cli.line_options import line_options
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.cli.pipes import outliving

if TYPE_CHECKING:
    from relaycli.cli.tabulate import Table
    from relaycli.protection.line_source import LineSource


@click.command(
    "events",
    short_help="What happened: each fault, start, inrush and switching.",
    epilog="""\b
Examples:
  relaycli events fault.cfg
  relaycli events fault.cfg --plot fault.pdf -o events.csv
  relaycli events fault.cfg --currents IA,IB,IC --voltages VA,VB,VC""",
)
@inputs_argument
@circuit_options
@line_options
@reading_options
@table_options
@analysis.plot_option
@quiet_option
def command(
    inputs: tuple[str, ...],
    circuit: str | None,
    currents: str | None,
    voltages: str | None,
    lines: "LineSource",
    reading: Reading,
    output: str | None,
    table_format: str | None,
    plot: str | None,
    quiet: bool,
) -> None:
    """Tell each event on each circuit, in order of time, from all the circuit's channels.

    Rows: record, circuit, event, start_s, end_s, type, final_type, direction, current, unit, uncertainty_pct,
    saturated, shot, trip_s, peak, i2t, lowest_voltage_pct, residual_current, second_harmonic_pct, relay_time_s,
    breaker_time_s, reclose, dead_time_s, trip_channel, and with line data on_line, distance, distance_uncertainty,
    distance_unit. Currents are the true ones, in primary amperes where the file gives a ratio. A cell is empty where
    the record does not tell.
    """
    from relaycli.cli.reporting import save_plot
    from relaycli.cli.tabulate import limits, tabulate
    from relaycli.event.result import COLUMNS
    from relaycli.protection.distances import Distances

    analysis.check_plot(plot, inputs, output)

    def job(name: str, table: "Table") -> None:
        study, circuits = open_study(name, reading, circuit, currents, voltages)
        distances = Distances(study, lines)
        events = [distances.added_to(event) for event in study.events(circuits) if event.overlaps(*limits(reading))]
        findings = [*map(study.findings, circuits), *(event.findings for event in events)]
        messages.warn_of(name, [finding for each in findings for finding in each])
        rows = [event.row() for event in events]
        table.write({column: [row[column] for row in rows] for column in COLUMNS})
        table.flush()
        if quiet and not plot:
            return
        from relaycli.report.additions import additions

        if plot:
            from relaycli.report.event_page import draw

            save_plot(plot, lambda: draw(study, circuits, limits(reading), additions(study, distances)))
        if not quiet:
            from relaycli.report import summary
            from relaycli.report.console import open_console, show

            with outliving(sys.stderr):
                console = open_console()
                told = summary.account(study, circuits, limits(reading), additions(study, distances))
                show(console, summary.heading(study.record, console.width), "", *told, *[""] * (len(inputs) > 1))

    tabulate(inputs, job, COLUMNS, output, table_format, plotting=bool(plot))
