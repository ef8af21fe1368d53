"""The `scan` command."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import click

from relaycli.cli import status
from relaycli.cli.line_options import line_options
from relaycli.cli.loading import read_input
from relaycli.cli.options import Reading, jobs_option, paths_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out, Streams
from relaycli.cli.repeats import MOST_UNGATHERED
from relaycli.errors import RelayError, UsageError

if TYPE_CHECKING:
    from relaycli.batch.rows import Job
    from relaycli.batch.scan_result import Scanned
    from relaycli.batch.summary import Bar
    from relaycli.batch.walk import Source
    from relaycli.protection.line_source import LineSource

EXAMPLES = """\b
Examples:
  relaycli scan samples -o faults.csv
  relaycli scan archive --exclude "*.csv" -j 4 --format jsonl -q
  relaycli scan /mnt/archive --scheduler tcp://127.0.0.1:8786 -o faults.csv"""


@click.command("scan", epilog=EXAMPLES)
@paths_argument
@table_options
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler (the extra `cluster`).")
@click.option("--exclude", multiple=True, metavar="GLOB", help="Skip files and folders of this name. Repeatable.")
@click.option("--all-events", is_flag=True, help="Also a row for inrush, disturbances and clipped load.")
@click.option("--top", type=click.IntRange(0), default=10, metavar="N", help="CTs to rank in the summary. Default: 10.")
@line_options
@reading_options
@quiet_option
def command(
    paths: tuple[str, ...],
    output: str | None,
    table_format: str | None,
    jobs: int | None,
    scheduler: str | None,
    exclude: tuple[str, ...],
    all_events: bool,
    top: int,
    lines: "LineSource",
    reading: Reading,
    quiet: bool,
) -> None:
    """List every fault in an archive, and rank the CTs.

    Walks the folders and zip archives for records, and writes a row for each faulted or saturated channel,
    and for motor starts.
    A record that cannot be analysed gets a row that says why; the run goes on, and ends with status 1.
    """
    if scheduler is not None:
        check_cluster_usage(scheduler, jobs, paths)

    from relaycli.batch.ranking import Tally
    from relaycli.batch.scan import scan_records
    from relaycli.batch.scan_result import COLUMNS
    from relaycli.batch.walk import find_records
    from relaycli.report.tables import open_table

    def sources() -> Iterator["Source"]:
        return find_records(paths, exclude)

    if not (first := list(islice(sources(), MOST_UNGATHERED + 1))):
        kinds = ".cfg, .cff, .cev, .csv, .pcap, .pcapng, .pl4 and .zip"
        raise RelayError(f"{', '.join(paths[:3])}: no record found; scan looks for {kinds}")
    tally, out = Tally(), Out(streams := Streams())
    rows_on_screen = output in (None, "-") and sys.stdout.isatty()
    with streams.gathering(len(first) > MOST_UNGATHERED), ExitStack() as stack:
        inputs = (source.path for source in sources())
        table = stack.enter_context(open_table(output, COLUMNS, format=table_format, inputs=inputs))
        sys.stdout.flush()
        bar = None if quiet or not sys.stderr.isatty() else stack.enter_context(_bar(sources()))

        def aside(needed: bool = True) -> AbstractContextManager[None]:
            return bar.lifted() if bar and needed else nullcontext()

        def warn(message: str) -> None:
            with aside():
                out.warn(message)

        results = scan_records(_job(reading, all_events, lines), sources(), jobs, scheduler, paths, warn)
        for scanned in stack.enter_context(closing(results)):
            with aside(rows_on_screen or bool(scanned.findings) or any(row.error for row in scanned.rows)):
                table.write({column: [getattr(row, column) for row in scanned.rows] for column in COLUMNS})
                sys.stdout.flush()
                _report_trouble(scanned, out)
            tally.add(scanned)
            if bar:
                bar.advance()
    if not quiet:
        from relaycli.batch.summary import summary

        out.show(*summary(tally, top, "event"))
    if tally.failed:
        sys.exit(status.FAILED)


def check_cluster_usage(scheduler: str, jobs: int | None, paths: tuple[str, ...]) -> None:
    if not scheduler.strip():
        raise UsageError("--scheduler is empty; give an address such as tcp://127.0.0.1:8786")
    if jobs is not None:
        raise UsageError("--jobs has no say over a cluster; leave it out, and start more Dask workers")
    if "-" in paths:
        raise UsageError("a cluster's workers cannot read standard input; save the record to a file")


def _job(reading: Reading, all_events: bool, lines: "LineSource") -> "Job":
    from relaycli.batch.rows import Job

    read = partial(read_input, reading=replace(reading, channels=()), status=False)
    return Job(os.getcwd(), read, reading.rated, reading.start_s, reading.end_s, all_events, reading.channels, lines)


def _bar(sources: Iterator["Source"]) -> "Bar":
    from relaycli.batch.summary import Bar
    from relaycli.report.console import open_console

    return Bar(open_console(), sum(1 for _ in sources))


def _report_trouble(scanned: "Scanned", out: Out) -> None:
    out.warn_of(scanned.record, scanned.findings)
    for row in scanned.rows:
        if row.error:
            out.fail(": ".join(filter(None, (row.record, row.channel, row.error))))
