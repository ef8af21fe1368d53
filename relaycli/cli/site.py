"""`relaycli site`: a first site file, from what an archive's records say."""

import os
import sys
from contextlib import closing
from dataclasses import replace
from functools import partial

import click

from relaycli.cli import status
from relaycli.cli.loading import read_input
from relaycli.cli.options import Reading, jobs_option, output_option, paths_argument, quiet_option, reading_options
from relaycli.cli.out import Out
from relaycli.errors import RelayError, UsageError

_EXAMPLES = """\b
Examples:
  relaycli site archive -o site.toml
  relaycli site archive --site site.toml -o new-recorders.toml
"""


@click.command("site", epilog=_EXAMPLES)
@paths_argument
@output_option
@jobs_option
@click.option("--exclude", multiple=True, metavar="GLOB", help="Skip files and folders of this name. Repeatable.")
@reading_options
@quiet_option
def command(
    paths: tuple[str, ...],
    output: str | None,
    jobs: int | None,
    exclude: tuple[str, ...],
    reading: Reading,
    quiet: bool,
) -> None:
    """Draft a site file from an archive, to correct and give as --site.

    Walks folders as `scan` does, and writes each recorder's circuits, ratios, likely trip and breaker channels, and
    the line data in its settings. With --site, only the recorders that that file lacks.
    """
    from relaycli.batch.ordered import ordered_map
    from relaycli.batch.scan import WORKER_DIED
    from relaycli.batch.site_draft import Draft
    from relaycli.batch.survey import Survey, Surveyor
    from relaycli.batch.walk import find_records
    from relaycli.formats.findings import counted
    from relaycli.formats.output import open_output

    if reading.channels or reading.side:
        raise UsageError("a site file is of whole records as they are stored; leave out -c and --side")
    if output and output != "-" and os.path.isfile(output) and os.path.getsize(output):
        raise RelayError(f"{output}: it exists, and may hold your corrections; choose another name, or delete it")
    if next(find_records(paths, exclude), None) is None:
        raise RelayError(f"{', '.join(paths[:3])}: no record found among its .cfg, .cff, .cev, .csv and .zip")
    surveyor = Surveyor(os.getcwd(), partial(read_input, reading=replace(reading, channels=())))
    surveys = ordered_map(
        surveyor.survey,
        find_records(paths, exclude),
        jobs=jobs,
        died=lambda source: Survey(source.path, error=WORKER_DIED),
        stays_here=lambda source: source.path == "-",
    )
    draft, out, done, failed = Draft(), Out(), 0, 0
    with open_output(output) as stream, closing(surveys):
        for survey in surveys:
            if survey.error:
                out.fail(f"{survey.path}: {survey.error}")
            elif not survey.is_known:
                draft.add(survey)
            done, failed = done + (not survey.error), failed + bool(survey.error)
        if not done:
            sys.exit(status.FAILED)
        stream.write(draft.text().encode())
    if not quiet:
        out.note(f"Drafted {counted(draft.recorders, 'recorder')} from {counted(done, 'record')}.")
    if failed:
        sys.exit(status.FAILED)
