"""`relaycli info`: what a record holds, and what was odd about its file."""

import sys

import click

from relaycli import formats
from relaycli.cli import messages
from relaycli.cli.batch import for_each, read_input
from relaycli.cli.options import Reading, inputs_argument, output_option, quiet_option, reading_options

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
    inputs: tuple[str, ...], reading: Reading, output: str | None, format_name: str | None, quiet: bool
) -> None:
    """Show the channels, ratios, rates and trigger of records.

    Status channels are listed with the times at which they change. The notes at the end say what was assumed or
    repaired in reading the file.
    """
    from relaycli.formats.output import open_output
    from relaycli.formats.paths import extension
    from relaycli.report import contents

    chosen = format_name or {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}.get(extension(output or ""), "text")
    with open_output(output, inputs) as stream:
        table = None if chosen == "text" else contents.channel_table(stream, chosen)

        def show(name: str) -> None:
            record = formats.crop(read_input(name, reading), reading.start_s, reading.end_s)
            if table is None:
                stream.write((contents.describe(record) + "\n" * (len(inputs) > 1)).encode())
                stream.flush()
            else:
                messages.warn_of(name, record.findings)
                table.write(contents.channel_rows(record))

        failures = for_each(inputs, show)
        if failures == len(inputs):
            sys.exit(1)  # and leave an earlier file as it was
    if failures:
        sys.exit(1)
