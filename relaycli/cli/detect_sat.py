"""`relaycli detect-sat`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli import status
from relaycli.cli.options import inputs_argument
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, output_options
from relaycli.cli.tabulate import blocks, chosen_rows
from relaycli.methods.detectors import CAUSAL_DETECTOR, DEFAULT_DETECTOR

if TYPE_CHECKING:
    from relaycli.methods.request import Detecting
    from relaycli.methods.results import Saturation
    from relaycli.record import Finding


INTERVAL_COLUMNS = ("record", "channel", "start_s", "end_s", "polarity")
SAMPLE_COLUMNS = ("record", "channel", "time_s", "saturated")


@click.command(
    "detect-sat",
    short_help="When each CT was saturated.",
    epilog="""\b
Examples:
  relaycli detect-sat fault.cfg
  relaycli detect-sat fault.cfg -d third-difference --samples -o flags.csv
  relaycli detect-sat fault.cfg -q --check >/dev/null || echo look at it
  tcpdump -i eth1 -U -w - | relaycli detect-sat - --follow""",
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
@analysis.follow_option(CAUSAL_DETECTOR)
@output_options
def command(
    outputs: Outputs, detector: str | None, settings: tuple[str, ...], samples: bool, check: bool, follow: bool
) -> None:
    """Find the intervals in which each CT was saturated.

    Rows: record, channel, start_s, end_s, polarity; from the first saturated sample to the last, with a polarity of
    1 or -1. With --samples: record, channel, time_s, saturated. Clipping by the recorder is a warning, not saturation.
    """
    from relaycli.methods.request import plan_detection

    columns = SAMPLE_COLUMNS if samples else INTERVAL_COLUMNS
    detecting = plan_detection(detector or (CAUSAL_DETECTOR if follow else None), settings)
    if not follow:
        outputs.tabulate(_job, columns, samples, detecting=detecting, samples=samples, check=check)
        return
    from relaycli.cli import follow_job
    from relaycli.cli.follow_rows import SaturationRows
    from relaycli.methods.chain import causal_form

    if not detecting.detector.causal:
        Out().warn(f"{detector} needs the whole record, so --follow runs its causal form, {CAUSAL_DETECTOR}")
    rows = SaturationRows(causal_form(detecting), outputs.reading, samples=samples, check=check)
    follow_job.run(outputs, columns, rows, outputs.reading.channels)


def _job(name: str, out: Out, *, detecting: "Detecting", outputs: Outputs, samples: bool, check: bool) -> None:
    from relaycli.methods.caveats import first_unjudged

    study = outputs.study(name, out, fits=detecting.detector.name == DEFAULT_DETECTOR)
    rows = chosen_rows(study.record, outputs.reading, out)
    findings, saturated, unjudged = list["Finding"](), [], []

    def detections() -> Iterator["Saturation"]:
        for channel in study.each(outputs.chosen(study), release=not outputs.wants_account):
            saturation = study.detect(channel, detecting)
            findings.extend(saturation.findings)
            if check and saturation.polarity[rows].any():
                saturated.append(channel)
                out.earn(status.SATURATED)
            elif check and study.cache.has_ct(channel) and (why := first_unjudged(saturation, rows, study.nominal_hz)):
                unjudged.append(f"--check cannot tell whether the CT of {channel.name} saturated: {why}")
            for table in map(saturation.table, blocks(rows)) if samples else _intervals(saturation, rows):
                out.write(table)
            yield saturation

    account = outputs.account(study, detections())
    out.flush()
    out.warn_of(study.record.name, findings)
    outputs.give(out, account)
    if unjudged and not saturated:
        out.fail(f"{name}: {unjudged[0]}; -c, --start and --end choose what is checked")


def _intervals(saturation: "Saturation", rows: slice) -> Iterator[dict[str, Any]]:
    """An interval that reaches into the rows is written whole."""
    import numpy as np

    if len(time_s := saturation.time_s[rows]):
        kept = [each for each in saturation.intervals() if each.end_s >= time_s[0] and each.start_s <= time_s[-1]]
        cells = {name: np.array([getattr(each, name) for each in kept]) for name in INTERVAL_COLUMNS[2:]}
        yield {"record": saturation.record, "channel": saturation.channel, **cells}
