"""`relaycli detect-sat`."""

from functools import partial
from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli import status
from relaycli.cli.loading import Telling
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import blocks, chosen_rows, tabulate
from relaycli.methods.detectors import DEFAULT_DETECTOR

if TYPE_CHECKING:
    from relaycli.methods.request import Detecting
    from relaycli.methods.results import Saturation

INTERVAL_COLUMNS = ("record", "channel", "start_s", "end_s", "polarity")
SAMPLE_COLUMNS = ("record", "channel", "time_s", "saturated")


@click.command(
    "detect-sat",
    short_help="When each CT was saturated.",
    epilog="""\b
Examples:
  relaycli detect-sat fault.cfg
  relaycli detect-sat fault.cfg -d third-difference --samples -o flags.csv
  relaycli detect-sat fault.cfg -q --check >/dev/null || echo look at it""",
)
@inputs_argument
@analysis.detector_option(f"Default: {DEFAULT_DETECTOR}.", optional=False)
@analysis.settings_option
@click.option("--samples", is_flag=True, help="A row for each sample, in place of each interval.")
@click.option(
    "--check",
    is_flag=True,
    help="Exit with status 3 if any CT saturated, and else with 1 if a stretch could not be judged.",
)
@reading_options
@table_options
@analysis.plot_option
@quiet_option
def command(
    inputs: tuple[str, ...],
    jobs: int | None,
    detector: str | None,
    settings: tuple[str, ...],
    samples: bool,
    check: bool,
    reading: Reading,
    output: str | None,
    table_format: str | None,
    plot: str | None,
    quiet: bool,
) -> None:
    """Find the intervals in which each CT was saturated.

    Rows: record, channel, start_s, end_s, polarity; from the first saturated sample to the last, with a polarity of
    1 or -1. With --samples: record, channel, time_s, saturated. Clipping by the recorder is a warning, not saturation.
    """
    from relaycli.methods.request import plan_detection

    detecting = plan_detection(detector, settings)
    analysis.check_plot(plot, inputs, output)
    telling = Telling(reading, quiet, plot, len(inputs))
    job = partial(_job, detecting=detecting, telling=telling, samples=samples, check=check)
    columns = SAMPLE_COLUMNS if samples else INTERVAL_COLUMNS
    tabulate(inputs, job, columns, output, table_format, jobs=jobs, per_sample=samples, plotting=bool(plot))


def _job(name: str, out: Out, *, detecting: "Detecting", telling: Telling, samples: bool, check: bool) -> None:
    from relaycli.cli.reporting import Reporter
    from relaycli.methods.caveats import first_unjudged
    from relaycli.methods.channel import FIT_DETECTOR

    write = _write_samples if samples else _write_intervals
    record = telling.load(name, out, fits=detecting.detector.name == FIT_DETECTOR)
    reporter, rows = Reporter(record, telling, out), chosen_rows(record, telling.reading, out)
    is_saturated, unjudged = False, []
    for channel in reporter.analyses(reporter.chosen):
        saturation = channel.detect(detecting)
        reporter.warn_of(saturation.findings)
        is_saturated |= bool(saturation.polarity[rows].any())
        if check and channel.has_ct and (why := first_unjudged(saturation, rows, channel.nominal_hz)):
            unjudged.append(f"--check cannot tell whether the CT of {channel.channel.name} saturated: {why}")
        if check and is_saturated:
            out.earn(status.SATURATED)
        write(out, {"record": record.name, "channel": channel.channel.name}, saturation, rows)
        reporter.add(channel, detector=detecting.detector.name, saturation=saturation)
    out.flush()
    reporter.finish()
    if unjudged and not is_saturated:
        out.fail(f"{name}: {unjudged[0]}; -c, --start and --end choose what is checked")


def _write_samples(out: Out, names: dict[str, str], saturation: "Saturation", rows: slice) -> None:
    from relaycli.report.phasor_rows import saturated_column

    for block in blocks(rows):
        out.write({**names, "time_s": saturation.time_s[block], "saturated": saturated_column(saturation, block)})


def _write_intervals(out: Out, names: dict[str, str], saturation: "Saturation", rows: slice) -> None:
    """An interval that reaches into the rows is written whole."""
    import numpy as np

    time_s = saturation.time_s[rows]
    if len(time_s):
        kept = [each for each in saturation.intervals() if each.end_s >= time_s[0] and each.start_s <= time_s[-1]]
        out.write(names | {name: np.array([getattr(each, name) for each in kept]) for name in INTERVAL_COLUMNS[2:]})
