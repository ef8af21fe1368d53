"""`relaycli estimate`."""

from typing import Any

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.instant import Instant
from relaycli.cli.options import (
    complete_channel,
    inputs_argument,
)
from relaycli.cli.outputs import Outputs, output_options
from relaycli.methods.estimators import CAUSAL_ESTIMATOR, DEFAULT_ESTIMATOR, ESTIMATOR_NAMES

COLUMNS = ("record", "channel", "time_s", "magnitude", "angle_deg", "saturated", "uncertainty_pct")
OPTIONAL_COLUMNS = ("unit", "measured", "fundamental", "dc_offset", "dc_tau_s", "frequency_hz", "clipped")


def _instants(ctx: click.Context, param: click.Parameter, typed: tuple[str, ...]) -> tuple[Instant, ...]:
    return tuple(map(Instant.parse, typed))


def _phases(ctx: click.Context, param: click.Parameter, typed: str | None) -> tuple[str, ...]:
    names = () if typed is None else tuple(name.strip() for name in typed.split(","))
    if typed is not None and (len(names) != 3 or not all(names)):
        raise click.BadParameter("name three channels, as in IA,IB,IC; use its number for a name that holds a comma.")
    return names


def _columns(ctx: click.Context, param: click.Parameter, typed: tuple[str, ...]) -> tuple[str, ...]:
    names = [name.strip() for words in typed for name in words.split(",")]
    for name in names:
        if name not in OPTIONAL_COLUMNS:
            raise click.BadParameter(f"there is no column {name!r}; choose from {', '.join(OPTIONAL_COLUMNS)}.")
    return tuple(dict.fromkeys(names))


@click.command(
    "estimate",
    short_help="Phasors for each sample, and a summary of each fault.",
    epilog="""\b
Examples:
  relaycli estimate fault.cfg
  relaycli estimate fault.cfg -c IA -m hybrid -o phasors.csv --plot fault.png
  relaycli estimate fault.cfg -c "*" --at trigger-20ms --angle-ref VA
  relaycli estimate fault.cfg --sequence IA,IB,IC --every 16 -o sequence.csv
  tcpdump -i eth1 -U -w - | relaycli estimate - --follow --every 80""",
)
@inputs_argument
@click.option(
    "-m",
    "--method",
    type=analysis.METHOD,
    metavar="METHOD",
    help=f"Default: {DEFAULT_ESTIMATOR}. One of {', '.join(ESTIMATOR_NAMES)}, {analysis.YOUR_OWN}.",
)
@analysis.detector_option("Hold the last good phasor while this flags the window. Default: the method's own.")
@analysis.settings_option
@analysis.reference_option
@click.option(
    "--at",
    "instants",
    multiple=True,
    metavar="TIME",
    callback=_instants,
    help="Only the row nearest this time: 0.085, 85ms, trigger or trigger-20ms. Repeatable.",
)
@click.option(
    "--angle-ref", metavar="CHANNEL", shell_complete=complete_channel, help="Count angles from that of this channel."
)
@click.option(
    "--sequence",
    "phases",
    metavar="A,B,C",
    callback=_phases,
    help="Write the zero, positive and negative sequence of these three channels, after any that -c names.",
)
@click.option(
    "--harmonic", type=int, default=1, metavar="N", help="Estimate this harmonic in place of the fundamental."
)
@click.option(
    "--columns",
    "extras",
    multiple=True,
    metavar="NAME,...",
    callback=_columns,
    shell_complete=lambda ctx, param, typed: [name for name in OPTIONAL_COLUMNS if name.startswith(typed)],
    help=f"Add columns: {', '.join(OPTIONAL_COLUMNS)}.",
)
@click.option("--every", type=click.IntRange(1, 10**9), default=1, metavar="N", help="Write every Nth row.")
@analysis.follow_option(CAUSAL_ESTIMATOR)
@output_options
def command(
    outputs: Outputs,
    method: str | None,
    detector: str | None,
    settings: tuple[str, ...],
    harmonic: int,
    follow: bool,
    **view: Any,
) -> None:
    """Estimate the phasor of each channel at each sample, and summarise each fault.

    Rows: record, channel, time_s, magnitude, angle_deg, saturated, uncertainty_pct. The magnitude is RMS in the
    channel's unit; the angle is against a cosine at nominal frequency that peaks at time_s 0. A cell is empty where
    the method has no estimate. On a terminal only the summary is shown, unless -o or --at is given.
    """
    from relaycli.cli.phasor_job import View, estimate_one
    from relaycli.methods.request import plan_chain

    shown, reading = View(**view), outputs.reading
    if shown.instants and (shown.every > 1 or reading.start_s is not None or reading.end_s is not None):
        raise click.UsageError("--at picks the rows itself; leave out --every, --start and --end.")
    chain = plan_chain(method or (CAUSAL_ESTIMATOR if follow else None), detector, settings, harmonic=harmonic)
    if not follow:
        outputs.tabulate(estimate_one, COLUMNS + shown.extras, not shown.instants, chain=chain, view=shown)
        return
    from relaycli.cli import follow_job
    from relaycli.cli.follow_rows import PhasorRows

    if not chain.estimator.causal:
        raise click.UsageError(f"{method} needs the whole record; with --follow use {CAUSAL_ESTIMATOR} or another.")
    if shown.instants:
        raise click.UsageError("--follow writes rows as they come; in place of --at use --start, --end or --every.")
    rows, also = PhasorRows(chain, shown, reading.channels), (*shown.phases, *filter(None, [shown.angle_ref]))
    follow_job.run(outputs, COLUMNS + shown.extras, rows, reading.channels or shown.phases, also)
