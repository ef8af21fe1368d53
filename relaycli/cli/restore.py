"""`relaycli restore`."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import click

from relaycli.cli.batch import for_each
from relaycli.cli.loading import load
from relaycli.cli.options import (
    PATH,
    data_format_option,
    inputs_argument,
    output_option,
    reading_options,
    units_option,
)
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, plot_options
from relaycli.cli.pipes import outliving
from relaycli.errors import RelayError

if TYPE_CHECKING:
    from relaycli.record import Record


_EXTENSIONS = {"csv": ".csv", "comtrade": ".cfg", "cff": ".cff", "jsonl": ".jsonl"}


@click.command(
    "restore",
    short_help="The record with CT saturation taken out.",
    epilog="""\b
Examples:
  relaycli restore fault.cfg -o restored.cfg --plot restored.png
  relaycli restore records/*.cfg --output-dir restored --format comtrade""",
)
@inputs_argument
@output_option
@click.option(
    "--output-dir",
    type=PATH,
    metavar="DIR",
    help="Write each record here, named after its input.",
)
@click.option(
    "--format",
    "record_format",
    type=click.Choice(list(_EXTENSIONS)),
    help="Default: by the extension of -o, else csv.",
)
@data_format_option
@units_option
@reading_options
@plot_options
def command(
    outputs: Outputs, output_dir: str | None, record_format: str | None, data_format: str | None, units: bool
) -> None:
    """Write each record as ideal CTs would have given it, DC offset and harmonics included.

    -c picks the channels to restore. Unsaturated stretches, the other channels, status channels, ratios and times
    come through unchanged. The header of a COMTRADE output names the channels that were restored.
    """
    inputs, output = outputs.inputs, outputs.output
    if (output is None) == (output_dir is None):
        raise click.UsageError("Give either -o FILE or --output-dir DIR; -o - is standard output.")
    if output is not None and len(inputs) > 1:
        raise click.UsageError(f"-o holds one record, not {len(inputs)}; use --output-dir.")
    outputs.check()
    paths = [output] if output is not None else _places_in(output_dir or ".", inputs, record_format or "csv")
    _prepare(paths, inputs, output_dir, record_format, data_format)
    places = dict(zip(inputs, paths, strict=True))
    job = partial(_job, places=places, format=record_format, data_format=data_format, units=units, outputs=outputs)
    for_each(inputs, job, outputs.jobs)


def _places_in(folder: str, inputs: Sequence[str], format: str) -> list[str]:
    from relaycli.formats.paths import stem

    return [os.path.join(folder, ("stdin" if name == "-" else stem(name)) + _EXTENSIONS[format]) for name in inputs]


def _prepare(
    paths: Sequence[str], inputs: Sequence[str], folder: str | None, format: str | None, data_format: str | None
) -> None:
    """Refuse what can be refused before any record is read."""
    from relaycli.formats.output import check_outputs
    from relaycli.formats.writing import output_format

    output_format(paths[0], format, data_format)
    check_outputs([path for path in paths if path != "-"], inputs)
    try:
        os.makedirs(folder or ".", exist_ok=True)
    except OSError as error:
        raise RelayError(f"{folder}: cannot be used as a folder ({error.strerror}); choose another") from error


def _job(
    name: str,
    out: Out,
    *,
    places: dict[str, str],
    format: str | None,
    data_format: str | None,
    units: bool,
    outputs: Outputs,
) -> None:
    from relaycli import Study, write
    from relaycli.formats import crop
    from relaycli.formats.writing import losses

    reading, path = outputs.reading, places[name]
    study = Study(record := load(name, out, replace(reading, channels=())), rated=reading.rated, side=reading.side)
    restored = study.restore(reading.channels, release=not outputs.wants_account)
    with outliving(sys.stdout, bool(outputs.plot)):
        write(
            crop(restored, reading.start_s, reading.end_s),
            path,
            format=format,
            data_format=data_format,
            inputs=places,
            units=units,
        )
        out.warn_of(record.name, losses(restored, path, format, units=units))
    of_the_fit = (each for each in restored.findings if each not in record.findings and each.code != "not-restored")
    out.warn_of(record.name, list(of_the_fit))
    outputs.give(out, outputs.account(study, outputs.chosen(study)))
    if not outputs.quiet:
        out.note(f"Wrote {'standard output' if path == '-' else path}{_outcome(record, restored)}.")


def _outcome(record: "Record", restored: "Record") -> str:
    changed = [new.name for old, new in zip(record.channels, restored.channels, strict=True) if new is not old]
    left = dict.fromkeys(finding.where for finding in restored.findings if finding.code == "not-restored")
    done = f" with {', '.join(changed)} restored" if changed else ""
    if left:
        return f"{done}; {', '.join(left)} could not be restored in full"
    return done or "; nothing needed restoring"
