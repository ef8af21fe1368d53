"""`relaycli replay`."""

from typing import Any

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.circuit_options import circuit_options
from relaycli.cli.line_options import Far, far_options, line_options
from relaycli.cli.options import inputs_argument
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, output_options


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
    help="An element and its settings, as NAME:SETTING=VALUE,... Your own is named FILE.py:NAME. Repeatable. "
    "Default: those in an SEL header.",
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
@output_options
def command(outputs: Outputs, far: Far, **arguments: Any) -> None:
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
    from relaycli.protection.elements.users import specs_of
    from relaycli.protection.replay import relay_chain
    from relaycli.protection.replay_result import COLUMNS

    specs_of(arguments["elements"])  # to refuse them before any file is read
    relay_chain(arguments["method"], arguments["detector"], arguments["settings"])
    if far.name and (count := len(outputs.inputs)) > 1:
        raise click.UsageError(f"--far is the other end of one record, not of {count}; run once for each.")
    outputs.tabulate(_job, COLUMNS, far=far, **arguments)


def _job(name: str, out: Out, outputs: Outputs, far: Far, **arguments: Any) -> None:
    study, reading = outputs.study(name, out, status=True), outputs.reading
    replay = study.replay(channels=reading.channels, span_s=reading.limits, **far.arguments(reading, out), **arguments)
    out.warn_of(name, replay.findings)
    out.write_all(replay)
    outputs.give_of(out, study, replay)
