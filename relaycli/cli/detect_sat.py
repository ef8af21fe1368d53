"""`relaycli detect-sat`."""

from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli import status
from relaycli.cli.batch import load
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.detectors import DEFAULT_DETECTOR
from relaycli.errors import RelayError

if TYPE_CHECKING:
    from relaycli.analysis.results import Saturation
    from relaycli.cli.tabulate import Table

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
@click.option("--check", is_flag=True, help="Exit with status 3 if any CT saturated.")
@reading_options
@table_options
@analysis.plot_option
@quiet_option
def command(
    inputs: tuple[str, ...],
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
    from relaycli.analysis.channel import FIT_DETECTOR, Analysis
    from relaycli.analysis.request import plan_detection
    from relaycli.cli.reporting import Reporter, Telling
    from relaycli.cli.tabulate import chosen_rows, tabulate

    detecting = plan_detection(detector, settings)
    analysis.check_plot(plot, inputs, output)
    write = _write_samples if samples else _write_intervals

    def detect(channel: Analysis, rows: slice, table: "Table", reporter: Reporter) -> None:
        saturation = channel.detect(detecting)
        reporter.warn_of(saturation.findings)
        if detecting.detector.name == FIT_DETECTOR:
            reporter.warn_of_fit(channel)
        if check and saturation.polarity[rows].any():
            status.earn(status.SATURATED)
        if check and detecting.detector.name == FIT_DETECTOR and channel.has_ct and not channel.shows_saturation:
            raise RelayError(
                f"{channel.record.name}: too few samples a cycle for --check to tell whether a CT saturated; "
                f"it needs {detecting.detector.min_per_cycle:g}"
            )
        write(table, {"record": channel.record.name, "channel": channel.channel.name}, saturation, rows)
        reporter.add(channel, detector=detecting.detector.name, saturation=saturation)

    def job(name: str, table: "Table") -> None:
        record = load(name, reading, currents=True, status=False)
        reporter, rows = Reporter(record, Telling(reading, quiet, plot, len(inputs))), chosen_rows(record, reading)
        for channel in record.channels:
            detect(Analysis(record, channel, rated=reading.rated), rows, table, reporter)
        table.flush()
        reporter.finish()

    columns = SAMPLE_COLUMNS if samples else INTERVAL_COLUMNS
    tabulate(inputs, job, columns, output, table_format, per_sample=samples, plotting=bool(plot))


def _write_samples(table: "Table", names: dict[str, str], saturation: "Saturation", rows: slice) -> None:
    from relaycli.cli.tabulate import blocks
    from relaycli.report.phasor_rows import saturated_column

    for block in blocks(rows):
        table.write({**names, "time_s": saturation.time_s[block], "saturated": saturated_column(saturation, block)})


def _write_intervals(table: "Table", names: dict[str, str], saturation: "Saturation", rows: slice) -> None:
    """An interval that reaches into the rows is written whole."""
    import numpy as np

    time_s = saturation.time_s[rows]
    if len(time_s):
        kept = [each for each in saturation.intervals() if each.end_s >= time_s[0] and each.start_s <= time_s[-1]]
        table.write(names | {name: np.array([getattr(each, name) for each in kept]) for name in INTERVAL_COLUMNS[2:]})
