"""A record to a file, in the format that its name or the caller asks for."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relaycli.errors import RelayError, UsageError
from relaycli.formats.findings import about, listing
from relaycli.formats.paths import STANDARD_STREAM, PathLike, extension, format_by_extension
from relaycli.formats.units import has_prefix
from relaycli.record import TIME_HEADING, Finding, Record, with_unique_names

FORMATS = ("csv", "jsonl", "comtrade", "cff")


def write(
    record: Record,
    path: PathLike | None,
    *,
    format: str | None = None,
    data_format: str | None = None,
    inputs: Iterable[PathLike] = (),
    units: bool = False,
) -> None:
    """Write a record, whole or not at all.

    Args:
        record: What to write.
        path: The file. None or "-" is standard output.
        format: csv, jsonl, comtrade or cff; by default the extension tells. COMTRADE is a .cfg with its .dat where
            the path ends so, and otherwise one CFF file.
        data_format: For COMTRADE: ascii, binary, binary32 or float32; by default integers that lose nothing.
        inputs: Files that must not be written over.
        units: Head a table's columns as "IA [kA]", so that it reads back with its units.

    Raises:
        RelayError: The file cannot be written, or its name belies the format.

    >>> relaycli.write(relaycli.read("samples/saturated.cfg", channels="IA"), "phase-a.cff")
    >>> relaycli.read("phase-a.cff")
    <Record name='phase-a.cff' nominal_hz=60 time_s=[680 items] channels=['IA']>
    """
    from relaycli.formats.comtrade.writer import write_cff, write_pair

    chosen = output_format(path, format, data_format)
    if chosen == "comtrade" and path is not None:
        write_pair(record, path, data_format, inputs)
    elif chosen == "cff":
        write_cff(record, path, data_format, inputs)
    else:
        _write_table(_with_units_in_names(record) if units else record, path, chosen, inputs)


def output_format(path: PathLike | None, format: str | None = None, data_format: str | None = None) -> str:
    """The one of FORMATS that `write` would use."""
    implied = format_by_extension(path)
    if format not in (None, *FORMATS):
        raise UsageError(f"there is no format {format!r}; choose one of {', '.join(FORMATS)}")
    if format == "comtrade" and implied != "comtrade":
        if implied == "cff" or path in (None, STANDARD_STREAM):
            return "cff"
        raise UsageError(f"{path}: that name is not for COMTRADE; end it in .cfg or .cff")
    if format and format != implied and extension(path or "") in (".cfg", ".cff") and format != "comtrade":
        raise UsageError(f"{path}: that name is for COMTRADE, not {format}; change the name or the format")
    if data_format and (format or implied) in ("csv", "jsonl"):
        raise UsageError("a data format is for COMTRADE, not for a table; leave out --data-format")
    return format or implied


def losses(record: Record, path: PathLike | None, format: str | None = None, *, units: bool = False) -> list[Finding]:
    """What the format cannot hold, where its absence would change a later result."""
    if output_format(path, format) in ("comtrade", "cff"):
        from relaycli.formats.comtrade.config_writer import shortened

        return shortened(record)
    skewed = [channel.name for channel in record.channels if channel.skew_s]
    unmarked = "a table cannot say that the samples are filtered, so it will pass for raw ones; COMTRADE keeps that"
    return [
        *_scale_lost(record, units),
        *about("skew-lost", skewed, "a table cannot hold skew, so angles read from it will be off; COMTRADE keeps it"),
        *[Finding("filtered-lost", "", unmarked)] * record.filtered,
    ]


def _scale_lost(record: Record, units: bool) -> list[Finding]:
    """One warning for all prefixes and ratios. With its unit, a primary value means the same without its ratio."""
    prefixed = [c for c in record.channels if has_prefix(c.unit) and not units]
    with_ratio = [c for c in record.channels if c.primary != c.secondary and not (units and c.side == "primary")]
    lost = [f"the unit {listing(list(dict.fromkeys(c.unit for c in prefixed)))}"] * bool(prefixed)
    lost += ["the ratio"] * bool(with_ratio)
    if any(channel.side == "secondary" for channel in with_ratio):
        remedy = "--side primary with --units gives values that need no ratio, and COMTRADE keeps it"
    else:
        remedy = "--units keeps units in the headings" + ", and COMTRADE keeps ratios too" * bool(with_ratio)
    names = [channel.name for channel in record.channels if channel in prefixed or channel in with_ratio]
    return about("units-lost" if prefixed else "ratio-lost", names, f"the table loses {' and '.join(lost)}; {remedy}")


def _with_units_in_names(record: Record) -> Record:
    named = with_unique_names(record.channels, "A")
    return replace(record, channels=tuple(replace(c, name=f"{c.name} [{c.unit}]") if c.unit else c for c in named))


def _write_table(record: Record, path: PathLike | None, format: str, inputs: Iterable[PathLike]) -> None:
    from relaycli.formats.output import open_output
    from relaycli.formats.table import TableWriter

    columns = record.table()
    with open_output(path, inputs) as stream:
        TableWriter(stream, list(columns), format, times=[TIME_HEADING], angles=()).write(columns)


def crop(record: Record, start_s: float | None, end_s: float | None) -> Record:
    """The samples from `start_s` to `end_s`, both included, at their own times."""
    if start_s is None and end_s is None:
        return record
    slack = 1e-9  # times are written to the nanosecond
    first = 0 if start_s is None else int(np.searchsorted(record.time_s, start_s - slack))
    stop = len(record.time_s) if end_s is None else int(np.searchsorted(record.time_s, end_s + slack, "right"))
    if first >= stop:
        span = f"{round(float(record.time_s[0]), 9):.16g} to {round(float(record.time_s[-1]), 9):.16g} s"
        raise RelayError(f"{record.name}: no sample lies between --start and --end; the record runs from {span}")
    lengths = np.diff(np.clip(np.cumsum([0, *(count for _, count in record.rates)]), first, stop))
    return replace(
        record,
        time_s=record.time_s[first:stop],
        channels=tuple(replace(channel, samples=channel.samples[first:stop]) for channel in record.channels),
        status=tuple(replace(channel, states=channel.states[first:stop]) for channel in record.status),
        rates=tuple((rate, int(count)) for (rate, _), count in zip(record.rates, lengths, strict=True) if count),
    )
