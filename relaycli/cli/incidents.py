"""`relaycli incidents`."""

import functools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from relaycli.cli import status
from relaycli.cli.line_options import line_options
from relaycli.cli.loading import read_input
from relaycli.cli.options import (
    Number,
    jobs_option,
    paths_argument,
    quiet_option,
    reading_options,
    stack,
    table_options,
)
from relaycli.cli.out import Out, Streams
from relaycli.cli.repeats import MOST_UNGATHERED
from relaycli.cli.scan import check_cluster_usage

if TYPE_CHECKING:
    from relaycli.incident.digest import Digest
    from relaycli.incident.result import Incidents
    from relaycli.incident.run import Batch

EXAMPLES = """\b
Examples:
  relaycli incidents storm -o incidents.csv
  relaycli incidents storm --lines lines.toml --records
  relaycli incidents /mnt/archive --scheduler tcp://127.0.0.1:8786 -o incidents.csv"""

_own_options = stack(
    click.option(
        "--clearing-time",
        type=Number(0.001, 1000),
        metavar="S",
        help="The longest that a fault should last. Default: 0.15 from 100 kV, else 1.",
    ),
    click.option(
        "--element",
        "elements",
        multiple=True,
        metavar="SPEC",
        help="Replay this where a CT saturated, as `replay` does. Repeatable. Default: an SEL header's.",
    ),
    jobs_option,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler (the extra `cluster`)."
    ),
    click.option("--exclude", multiple=True, metavar="GLOB", help="Skip files and folders of this name. Repeatable."),
    click.option("--top", type=click.IntRange(0), default=5, metavar="N", help="Incidents in the summary. Default: 5."),
)


def batch_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the paths and the options of a run over incidents, and hand them to the command as `batch`."""

    @functools.wraps(command)
    def gathered(
        paths: tuple[str, ...], exclude: tuple[str, ...], jobs: int | None, scheduler: str | None, **options: Any
    ) -> Any:
        if scheduler is not None:
            check_cluster_usage(scheduler, jobs, paths)
        from relaycli.incident.digesting import Digester
        from relaycli.incident.run import Batch

        reading = options.pop("reading")
        digester = Digester(
            *(os.getcwd(), functools.partial(read_input, reading=replace(reading, channels=()))),
            *(reading.rated, reading.start_s, reading.end_s),
            channels=reading.channels,
            lines=options.pop("lines"),
            elements=options.pop("elements"),
            clearing_s=options.pop("clearing_time"),
        )
        return command(batch=Batch(paths, digester, exclude, jobs, scheduler), **options)

    return stack(paths_argument, line_options, _own_options, reading_options, quiet_option)(gathered)


@contextmanager
def watching(batch: "Batch", quiet: bool) -> Iterator[tuple["Batch", Callable[["Digest"], None]]]:
    """The batch with its warnings on standard error, and what tells of each record as it is done."""
    from relaycli.cli.recording import spill_folder

    with ExitStack() as cleanup:
        bar, out = None, Out(streams := Streams())
        cleanup.enter_context(streams.gathering(len([*islice(batch.sources(), MOST_UNGATHERED + 1)]) > MOST_UNGATHERED))
        if not quiet and sys.stderr.isatty():
            from relaycli.batch.summary import Bar
            from relaycli.report.console import open_console

            bar = cleanup.enter_context(Bar(open_console(), sum(1 for _ in batch.sources())))

        def warn(message: str) -> None:
            with bar.lifted() if bar else nullcontext():
                out.warn(message)

        def tell(digest: "Digest") -> None:
            with bar.lifted() if bar and (digest.findings or digest.error) else nullcontext():
                out.warn_of(digest.path, digest.findings)
                if digest.error:
                    out.fail(f"{digest.path}: {digest.error}")
            if bar:
                bar.advance()

        yield replace(batch, warn=warn).shelving_in(cleanup.enter_context(spill_folder())), tell


def finish(found: "Incidents", top: int, quiet: bool) -> None:
    if not quiet:
        from relaycli.incident.summary import summary

        Out().show(*summary(found, top))
    if any(each.scene.members[0].digest.error for each in found):
        sys.exit(status.FAILED)


@click.command("incidents", epilog=EXAMPLES)
@table_options
@click.option("--records", "by_record", is_flag=True, help="Write a row for each record instead, with its incident.")
@batch_options
def command(
    batch: "Batch", output: str | None, table_format: str | None, by_record: bool, top: int, quiet: bool
) -> None:
    """Group records by what happened, and judge the protection.

    Walks folders as `scan` does, and writes a row for each incident, the most urgent first: incident, date_time,
    record, records, event, type, in_zone, attention, reason, and the figures behind them.
    A record that cannot be analysed gets a row that says why; the run goes on, and ends with status 1.
    """
    from relaycli.incident.result import Incident, IncidentRecord
    from relaycli.report.tables import open_table

    columns, inputs = (IncidentRecord if by_record else Incident).COLUMNS, (each.path for each in batch.sources())
    with open_table(output, columns, format=table_format, inputs=inputs) as table:
        with watching(batch, quiet) as (batch, tell):
            found = batch.incidents(tell)
        table.write((found.records() if by_record else found).table())
    finish(found, top, quiet)
