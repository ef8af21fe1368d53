"""`relaycli info`: what a record holds, and what was odd about its file."""

from functools import partial

import click

from relaycli import formats
from relaycli.cli.loading import read_input
from relaycli.cli.options import Reading, inputs_argument, output_option, quiet_option, reading_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate

_EXAMPLES = """\b
Examples:
  relaycli info fault.cfg
  relaycli info archive/*.cfg --format csv > channels.csv
"""


@click.command("info", epilog=_EXAMPLES)
@inputs_argument
@reading_options
@output_option
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["text", "csv", "jsonl"]),
    help="csv and jsonl give a row for each channel. Default: by the extension of -o, else text.",
)
@quiet_option
def command(
    inputs: tuple[str, ...],
    jobs: int | None,
    reading: Reading,
    output: str | None,
    format_name: str | None,
    quiet: bool,
) -> None:
    """Show the channels, circuits, ratios, rates and trigger of records.

    Status channels are listed with the times at which they change. The notes at the end say what was assumed or
    repaired in reading the file.
    """
    from relaycli.formats.paths import extension
    from relaycli.report import contents

    chosen = format_name or {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}.get(extension(output or ""), "text")
    job = partial(_job, reading=reading, as_text=chosen == "text", several=len(inputs) > 1)
    tabulate(inputs, job, contents.CHANNEL_COLUMNS, output, chosen, jobs=jobs)


def _job(name: str, out: Out, *, reading: Reading, as_text: bool, several: bool) -> None:
    from relaycli import describe, find_circuits
    from relaycli.report import contents

    record = formats.crop(read_input(name, reading), reading.start_s, reading.end_s)
    if as_text:
        out.write_bytes((describe(record) + "\n" * several).encode())
    else:
        out.warn_of(name, record.findings)
        out.write(contents.channel_rows(record, find_circuits(record)))
    out.flush()
