"""`relaycli replay`."""

from functools import partial
from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.circuit_options import circuit_options
from relaycli.cli.line_options import Far, far_options, line_options
from relaycli.cli.loading import Telling, load_whole
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate

if TYPE_CHECKING:
    from relaycli.methods.request import Chain
    from relaycli.protection.line_source import LineSource


@click.command(
    "replay",
    short_help="What saturation did to a relay element.",
    epilog="""\b
Examples:
  relaycli replay fault.cfg -e overcurrent:pickup=4000,curve=iec-si,dial=0.1
  relaycli replay fault.cfg --z1 32.5@84 --z0 98@76 -e distance:reach=80%
  relaycli replay a.cfg --far b.cfg -e differential:pickup=300,slope=25%
  relaycli replay sel421.cfg --plot zones.pdf""",
)
@inputs_argument
@click.option(
    "-e",
    "--element",
    "elements",
    multiple=True,
    metavar="SPEC",
    help="An element and its settings, as NAME:SETTING=VALUE,... Repeatable. Default: those in an SEL header.",
)
@click.option(
    "-m",
    "--method",
    type=analysis.METHOD,
    metavar="METHOD",
    help="The relay's filter: any causal one. Default: cosine.",
)
@analysis.detector_option("Hold the last good phasor while this detector flags saturation.")
@analysis.settings_option
@circuit_options
@line_options
@far_options
@reading_options
@table_options
@analysis.plot_option
@quiet_option
def command(
    inputs: tuple[str, ...],
    jobs: int | None,
    elements: tuple[str, ...],
    method: str | None,
    detector: str | None,
    settings: tuple[str, ...],
    circuit: str | None,
    currents: str | None,
    voltages: str | None,
    lines: "LineSource",
    far: Far,
    reading: Reading,
    output: str | None,
    table_format: str | None,
    plot: str | None,
    quiet: bool,
) -> None:
    """Run textbook relay elements on the measured current and on the restored one, and say what saturation changed.

    overcurrent: pickup=AMPS, quantity=phase|residual|negative, delay=S, curve=iec-si|iec-vi|iec-ei|ieee-mi|ieee-vi|
    ieee-ei|..., dial=N, reset=instant|disc, direction=forward|reverse.

    distance: reach=80%|OHMS, shape=mho|quad|both, resistance=OHMS, quad-reach=, tilt=DEG, loops=all|phase|ground,
    angle=DEG, k0=0.7@-5, direction=forward|reverse, delay=S.

    differential: pickup=AMPS, slope=25% (of the sum of both ends), slope2=60%, breakpoint=AMPS, harmonic=15%,
    blocking=phase|cross, unrestrained=AMPS, ratio=110/10.5, group=YNd11, polarity=in|through, delay=S.

    Rows: record, circuit, element, source, pickup_s, operate_s, phases, peak_pct, travel_pct, reliable, relay_bit,
    relay_pickup_s, relay_operate_s. Amperes and ohms are primary where the file gives a ratio, unless --side says
    otherwise. The elements run from --start to --end.
    """
    from relaycli.formats.output import check_outputs
    from relaycli.protection.elements import parse_spec
    from relaycli.protection.replay import relay_chain
    from relaycli.protection.replay_result import COLUMNS

    for text in elements:
        parse_spec(text)  # to refuse it early; a spec does not pickle, so each job parses its own
    chain = relay_chain(method, detector, settings)
    if far.name and len(inputs) > 1:
        raise click.UsageError(f"--far is the other end of one record, not of {len(inputs)}; run once for each.")
    analysis.check_plot(plot, inputs, output)
    if far.name:
        check_outputs([path for path in (output, plot) if path and path != "-"], [far.name])
    named, telling = (circuit, currents, voltages), Telling(reading, quiet, plot, len(inputs))
    job = partial(_job, elements=elements, chain=chain, named=named, lines=lines, far=far, telling=telling)
    tabulate(inputs, job, COLUMNS, output, table_format, jobs=jobs, plotting=bool(plot))


def _job(
    name: str,
    out: Out,
    *,
    elements: tuple[str, ...],
    chain: "Chain",
    named: tuple[str | None, str | None, str | None],
    lines: "LineSource",
    far: Far,
    telling: Telling,
) -> None:
    from relaycli.cli.reporting import save_plot
    from relaycli.protection.elements import parse_spec
    from relaycli.protection.replay import relay_end, replay_ends

    reading, plot, quiet = telling.reading, telling.plot, telling.quiet
    record, specs = load_whole(name, out, reading), [parse_spec(text) for text in elements]
    near = relay_end(record, not specs, *named, channels=reading.channels, rated=reading.rated, side=reading.side)
    line = lines.find(record, near.circuit)
    replay = replay_ends(near, far.open(near, reading, out), specs, line, chain, reading.limits)
    out.warn_of(name, replay.findings)
    out.write_rows([outcome.row() for outcome in replay.outcomes])
    if plot:
        from relaycli.report.replay_figure import draw

        save_plot(plot, out, lambda: draw(replay, reading.limits))
    if not quiet:
        from relaycli.report.replay import account
        from relaycli.report.summary import heading

        out.show(heading(record, out.width), "", *account(replay, reading.limits), *[""] * (telling.inputs > 1))
