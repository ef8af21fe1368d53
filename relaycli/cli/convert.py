"""`relaycli convert`: a record in another format."""

from dataclasses import replace

import click

from relaycli import formats
from relaycli.cli.batch import rows_wanted
from relaycli.cli.loading import load
from relaycli.cli.options import (
    Reading,
    data_format_option,
    input_argument,
    output_option,
    quiet_option,
    reading_options,
    units_option,
)
from relaycli.cli.out import Out

_EXAMPLES = """\b
Examples:
  relaycli convert fault.cfg --units -o fault.csv
  relaycli convert fault.cfg -c "I?" --side primary --start 0.05 --end 0.2 -o currents.cff
  relaycli convert scope.csv --frequency 50 -o scope.cfg
"""


@click.command("convert", epilog=_EXAMPLES)
@input_argument
@reading_options
@output_option
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["csv", "jsonl", "comtrade"]),
    help="Default: by the extension of -o (.jsonl, .cfg, .cff), else csv. COMTRADE on standard output is CFF.",
)
@data_format_option
@units_option
@quiet_option
def command(
    name: str,
    reading: Reading,
    output: str | None,
    format_name: str | None,
    data_format: str | None,
    units: bool,
    quiet: bool,
) -> None:
    """Write a record as CSV, JSON Lines or COMTRADE.

    A table has time_s and a column for each channel, with status channels last as 0 and 1. With -c it has only the
    channels that were named, which may be status channels. COMTRADE keeps ratios, times, the header, and all status
    channels unless -c names some.
    """
    from relaycli.formats.writing import losses, output_format
    from relaycli.record import matching

    is_table = output_format(output, format_name, data_format) in ("csv", "jsonl")
    out = Out()
    record = formats.crop(load(name, out, reading), reading.start_s, reading.end_s)
    if is_table and reading.channels:
        patterns = [pattern for pattern in reading.channels if not matching(record.channels, pattern)]
        record = replace(record, status=record.status if patterns else ())
    shown = rows_wanted(output)
    if shown:
        formats.write(record, output, format=format_name, data_format=data_format, inputs=[name], units=units)
        out.warn_of(name, losses(record, output, format_name, units=units))
    if not quiet and (not shown or output not in (None, "-")):
        size = (
            f"{len(record.time_s):,} samples of {len(record.channels)} analog and {len(record.status)} status channels"
        )
        out.note(f"{output}: wrote {size}" if shown else f"{name}: {size}; -o FILE writes them, -o - shows them")
