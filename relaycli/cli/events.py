"""`relaycli events`."""

from functools import partial
from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.circuit_options import circuit_options, open_study
from relaycli.cli.line_options import line_options
from relaycli.cli.loading import Telling
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate

if TYPE_CHECKING:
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
    jobs: int | None,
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
    from relaycli.event.result import COLUMNS

    analysis.check_plot(plot, inputs, output)
    telling = Telling(reading, quiet, plot, len(inputs))
    job = partial(_job, named=(circuit, currents, voltages), lines=lines, telling=telling)
    tabulate(inputs, job, COLUMNS, output, table_format, jobs=jobs, plotting=bool(plot))


def _job(
    name: str, out: Out, *, named: tuple[str | None, str | None, str | None], lines: "LineSource", telling: Telling
) -> None:
    from relaycli.cli.reporting import save_plot
    from relaycli.protection.distances import Distances

    reading, plot, quiet = telling.reading, telling.plot, telling.quiet
    study, circuits = open_study(name, out, reading, *named)
    distances = Distances(study, lines)
    events = [distances.added_to(event) for event in study.events(circuits) if event.overlaps(*reading.limits)]
    findings = [*map(study.findings, circuits), *(event.findings for event in events)]
    out.warn_of(name, [finding for each in findings for finding in each])
    out.write_rows([event.row() for event in events])
    if quiet and not plot:
        return
    from relaycli.report.additions import additions

    if plot:
        from relaycli.report.event_page import draw

        save_plot(plot, out, lambda: draw(study, circuits, reading.limits, additions(study, distances)))
    if not quiet:
        from relaycli.report import summary

        told = summary.account(study, circuits, reading.limits, additions(study, distances))
        out.show(summary.heading(study.record, out.width), "", *told, *[""] * (telling.inputs > 1))
