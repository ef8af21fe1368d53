"""`relaycli report`."""

from typing import TYPE_CHECKING

import click

from relaycli.cli.incidents import batch_options, finish, watching
from relaycli.cli.options import PATH

if TYPE_CHECKING:
    from relaycli.incident.run import Batch

EXAMPLES = """\b
Examples:
  relaycli report storm --lines lines.toml -o storm.html
  relaycli report near.cfg far.cfg --z1 19.2@82 --z0 60@77 --length 40 -o trip.html"""


@click.command("report", epilog=EXAMPLES)
@click.option(
    "-o", "--output", type=PATH, metavar="FILE", required=True, help="The page to write, such as report.html."
)
@click.option("--title", metavar="TEXT", help="The page's heading. Default: Protection incidents.")
@click.option(
    "--waveforms", type=click.IntRange(0), metavar="N", help="How many of the most urgent to draw. Default: 100."
)
@batch_options
def command(batch: "Batch", output: str, title: str | None, waveforms: int | None, top: int, quiet: bool) -> None:
    """Write the incidents as one page to forward or print.

    Each has its verdict and account, a merged sequence of events, the distance from both ends, and aligned waveforms.
    The page needs no network. Writing it needs Plotly and Jinja2 (the extra `report`).
    """
    from relaycli.formats.paths import extension
    from relaycli.page.writing import TITLE, WAVEFORMS, write_page

    if extension(output) not in (".html", ".htm", ""):
        raise click.UsageError(f"{output} would hold HTML; name it .html, and print that from a browser for a PDF.")
    with watching(batch, quiet) as (batch, tell):
        found = write_page(batch, output, title or TITLE, WAVEFORMS if waveforms is None else waveforms, tell)
    finish(found, top, quiet)
