"""`relaycli locate`."""

from functools import partial
from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.circuit_options import circuit_options
from relaycli.cli.line_options import Far, far_options, line_options
from relaycli.cli.loading import Telling, load_whole
from relaycli.cli.options import Number, Reading, input_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate

if TYPE_CHECKING:
    from relaycli.protection.ends import End
    from relaycli.protection.line import Line
    from relaycli.protection.line_source import LineSource
    from relaycli.protection.location_result import Location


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
  length = 40""",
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
@reading_options
@table_options
@analysis.plot_option
@quiet_option
def command(
    name: str,
    lines: "LineSource",
    far: Far,
    vt_ratio: float | None,
    circuit: str | None,
    currents: str | None,
    voltages: str | None,
    reading: Reading,
    output: str | None,
    table_format: str | None,
    plot: str | None,
    quiet: bool,
) -> None:
    """Find each fault's distance from the end of INPUT, with the currents that perfect CTs would have given.

    Rows: record, circuit, start_s, type, ends, on_line, distance, uncertainty, unit, resistance_ohm,
    uncorrected_distance, resistance_at_most, place, remark. The uncertainty is a 95 % bound in the same unit. A fault
    that is off the line, or that the records cannot place, has no distance. Ohms are primary, whatever --side says.
    """
    from relaycli.formats.output import check_outputs
    from relaycli.protection.location_result import COLUMNS

    if name == far.name == "-":
        raise click.UsageError("standard input can be read only once.")
    analysis.check_plot(plot, [name], output)
    others = [far.name, *(entry.line.source for entry in lines.entries[:1])]
    check_outputs([each for each in (output, plot) if each and each != "-"], filter(None, others))
    named, telling = (circuit, currents, voltages), Telling(reading, quiet, plot, 1)
    job = partial(_job, named=named, lines=lines, far=far, vt_ratio=vt_ratio, telling=telling)
    tabulate([name], job, COLUMNS, output, table_format, plotting=bool(plot))


def _job(
    name: str,
    out: Out,
    *,
    named: tuple[str | None, str | None, str | None],
    lines: "LineSource",
    far: Far,
    vt_ratio: float | None,
    telling: Telling,
) -> None:
    from relaycli.protection.ends import far_end, near_end
    from relaycli.protection.location import locate_between, with_vt_ratio

    reading, plot, quiet = telling.reading, telling.plot, telling.quiet
    record = with_vt_ratio(load_whole(name, out, reading), vt_ratio)
    near = near_end(record, *named, channels=reading.channels, rated=reading.rated)
    line, far_record = lines.require(record, near.circuit), far.load(reading, out)
    other = far_end(near, far_record and with_vt_ratio(far_record, vt_ratio), far.currents, far.voltages)
    found = [each for each in locate_between(line, near, other) if each.event.overlaps(*reading.limits)]
    for end in filter(None, (near, other)):
        out.warn_of(end.record.name, end.study.findings(end.circuit))
    out.warn_of(name, [finding for each in found for finding in each.findings])
    for remark in dict.fromkeys(each.remark for each in found if quiet and each.on_line is not False):
        if remark:
            out.warn(f"{name}: {remark}")
    out.write_rows([each.row() for each in found])
    if plot or not quiet:
        _tell(out, line, near, other, found, plot, quiet)


def _tell(
    out: Out, line: "Line", near: "End", far: "End | None", found: "list[Location]", plot: str | None, quiet: bool
) -> None:
    from relaycli.report.location import notes, paragraph

    told, footnote = [(each, paragraph(near, each)) for each in found], " ".join(notes(line, near, far, found))
    if plot:
        from relaycli.cli.reporting import save_plot
        from relaycli.report.location_page import draw

        save_plot(plot, out, lambda: draw(near, far, [(each, " ".join(text)) for each, text in told], footnote))
    if not quiet:
        from relaycli.report.console import plain
        from relaycli.report.summary import heading

        out.show(heading(near.record, out.width), "")
        for _, (what, where, *rest) in told:
            out.show(plain(what), plain(" ").join([plain(where, "bold"), *map(plain, rest)]), "")
        out.show(plain(footnote, "dim" if told else ""))
