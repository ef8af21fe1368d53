"""Any input as a record."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats import marks
from relaycli.formats.companions import find_partner
from relaycli.formats.comtrade.containers import is_cff, read_cff, read_pair
from relaycli.formats.findings import about, counted
from relaycli.formats.foreign import refuse_foreign
from relaycli.formats.frequency import is_doubtful, level_findings, settle_frequency, waveform_frequency
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.formats.paths import (
    CAPTURE_EXTENSIONS,
    PAIR_EXTENSIONS,
    ZIP_EXTENSIONS,
    PathLike,
    archive_of,
    extension,
    kind,
)
from relaycli.formats.request import Request
from relaycli.formats.sel.report import START
from relaycli.formats.source import open_input
from relaycli.formats.span import Span, spooled
from relaycli.formats.units import on_side
from relaycli.record import Finding, Record, Side

if TYPE_CHECKING:
    from relaycli.formats.site.file import Site

_SAMPLES_FOR_A_SECOND_LOOK, _FEWEST_WITNESSES = 4_000_000, 3
_TAR_MARK_AT = 257


def read(
    source: PathLike,
    *,
    channels: Iterable[str] = (),
    currents: bool = False,
    also: Iterable[str] = (),
    status: bool = True,
    encoding: str | None = None,
    rate: float | None = None,
    frequency: float | None = None,
    side: Side | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    dataset: str | None = None,
    site: "PathLike | Site | None" = None,
) -> Record:
    """Read a record.

    Args:
        source: A .cfg, .dat, .cff, .cev, CSV, pcap, pcapng, .mat, .npy, .npz or .pl4 file, gzipped or not; "-" is
            standard input. A zip archive stands for the one record in it; one of several is named as in "x.zip/a.cfg".
        channels: The analog channels to decode, by name, number from 1 or glob; by default all.
        currents: With no `channels`, decode only the currents.
        also: Further channels to decode.
        status: Whether to decode the status channels.
        encoding: That of the file's text; by default it is detected.
        rate: Samples a second, for a file whose own times are absent or of no use.
        frequency: The nominal frequency in Hz, in place of the file's.
        side: "primary" or "secondary", to convert by the file's ratios.
        time_column: The column of times, for a CSV that does not tell.
        time_unit: Their unit: s, ms, us or ns.
        dataset: The values in a capture's samples, as "I4U4" or "IA,IB,IC", where they are not those of 9-2LE.
        site: A TOML file of the owner's facts about recorders, circuits and lines. They stay with the record.

    Returns:
        A `Record`. Whatever was assumed or repaired is in its `findings`.

    Raises:
        RelayError: The file cannot be read.

    >>> relaycli.read("samples/line-fault.cfg", channels="V*", status=False)
    <Record name='samples/line-fault.cfg' nominal_hz=60 time_s=[797 items] channels=['VA', 'VB', 'VC']>
    """
    path = os.fspath(source)
    request = Request(
        _patterns(channels),
        currents,
        _patterns(also),
        status,
        encoding,
        rate,
        frequency,
        side,
        time_column,
        time_unit,
        dataset,
    )
    if site is not None:
        from relaycli.formats.site.file import read_site

        request = replace(request, site=read_site(site), name=path)
    try:
        return replace(_read_file(_unzipped_path(path), request), name=path)
    except RelayError as error:
        raise RelayError(f"{path}: {error}") from None
    except OSError as error:
        raise RelayError(f"{path}: {_describe(error, path)}") from error
    except MemoryError:
        raise RelayError(f"{path}: there is not enough memory for it; {FEWER_CHANNELS}") from None


def _unzipped_path(path: str) -> str:
    """The path itself, or that of the member which it stands for."""
    archive = archive_of(path) or path
    if not (os.path.isfile(archive) and _is_zip(archive)):
        if archive != path:
            raise RelayError("no such file")
        return path
    from relaycli.formats.zips import Archive

    return Archive(archive).sole_record(path)


def _is_zip(file: str) -> bool:
    if kind(file) in (".dat", ".npz"):
        return False
    with open(file, "rb") as stream:
        return stream.read(len(marks.ZIP)) == marks.ZIP or extension(file) in ZIP_EXTENSIONS


def _read_file(path: str, request: Request) -> Record:
    if kind(path) == ".cfg" or (kind(path) in PAIR_EXTENSIONS and find_partner(path, ".cfg")):
        return _finished(lambda asked: read_pair(path, asked), request)
    with open_input(path) as span:
        return read_span(path, span, request)


def read_span(name: str, span: Span, request: Request) -> Record:
    """The record in a single file, whose format is known by its content, or failing that by its name."""
    if reader := _binary_reader(name, span):
        return _finished(lambda asked: reader(name, span, asked), request)
    if span.read(5, _TAR_MARK_AT) == b"ustar":
        raise RelayError("it is a tar archive; unpack it first")
    if kind(name) == ".cff" or is_cff(span):
        return _finished(lambda asked: read_cff(name, span, asked), request)
    if not (is_report := bool(START.search(span.read(1000)))):
        refuse_foreign(span)
    if kind(name) == ".cev" or is_report:
        from relaycli.formats.sel.reader import read_cev

        return _finished(lambda asked: read_cev(name, span, asked), request)
    if kind(name) == ".dat" and not _has_heading(span):
        return read_pair(name, request)  # which says that the .cfg is absent
    from relaycli.formats.csv.reader import read_csv
    from relaycli.formats.json_lines import as_csv, is_json_lines

    if is_json_lines(span):
        with spooled(as_csv(span)) as table:
            return replace(_finished(lambda asked: read_csv(name, table, asked), request), form="JSON Lines")
    return _finished(lambda asked: read_csv(name, span, asked), request)


def _binary_reader(name: str, span: Span) -> Callable[[str, Span, Request], Record] | None:
    head = span.read(marks.HEAD_BYTES)
    if marks.is_capture(head) or kind(name) in CAPTURE_EXTENSIONS:
        from relaycli.formats.sv.reader import read_capture

        return read_capture
    if head.startswith(marks.NPY) or marks.is_npz(head) or kind(name) in (".npy", ".npz"):
        from relaycli.formats.simulators.numpy_files import read_numpy

        return read_numpy
    # `save -ascii` calls a text table .mat too.
    if marks.MAT.match(head) or (kind(name) == ".mat" and b"\0" in head):
        refuse_foreign(span)
        from relaycli.formats.simulators.matlab import read_mat

        return read_mat
    if marks.PL4.match(head) and b"\0" in head or kind(name) == ".pl4":
        from relaycli.formats.simulators.pl4 import read_pl4

        return read_pl4
    return None


def _has_heading(span: Span) -> bool:
    """Other programs call their text tables .dat too; COMTRADE data never begins with words."""
    line = span.read(200).partition(b"\n")[0].strip().decode("latin-1")
    return line.replace("\t", " ").isprintable() and line.isascii() and line.lstrip('#" ')[:1].isalpha()


def _patterns(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def _describe(error: OSError, path: str) -> str:
    if isinstance(error, IsADirectoryError):
        return "it is a folder; name a record in it, or use `relaycli scan`"
    if isinstance(error, FileNotFoundError) and error.filename == path:
        return "no such file"
    subject = os.path.basename(error.filename) if isinstance(error.filename, str) and error.filename != path else "it"
    return f"{subject} cannot be read ({error.strerror or error})"


def _finished(read_as: Callable[[Request], Record], request: Request) -> Record:
    """The record with its frequency settled and its values on the wanted side."""
    record = read_as(request) if request.site is None else _read_at_site(read_as, request, request.site)
    findings = [*record.findings, *_missing_findings(record)]
    nominal_hz = request.frequency or (record.site.nominal_hz if record.site else None)
    if nominal_hz is None:
        nominal_hz, frequency_findings = settle_frequency(_frequency(record, read_as, request), record.nominal_hz)
        findings += frequency_findings
    record = replace(record, nominal_hz=nominal_hz)
    findings += level_findings(record)
    if request.side:
        channels, side_findings = on_side(record.channels, request.side)
        record, findings = replace(record, channels=channels), findings + side_findings
    return replace(record, findings=tuple(findings))


def _read_at_site(read_as: Callable[[Request], Record], request: Request, site: "Site") -> Record:
    from relaycli.formats.site.applying import at_site_frequency, with_site

    asked = replace(request, currents=False) if site.gives_units else request  # only the units tell the currents
    all_analog, all_status = not (asked.channels or asked.currents), asked.status and not asked.channels
    record = with_site(replace(read_as(asked), name=request.name), site, all_analog=all_analog, all_status=all_status)
    if asked.currents != request.currents:
        record = replace(record, channels=tuple(request.choose(record.channels, record.status)[0]))
    return record if request.frequency else at_site_frequency(record)


def _frequency(record: Record, read_as: Callable[[Request], Record], request: Request) -> float | None:
    """That of the waveform. The chosen channels may be idle where others are not."""
    found = waveform_frequency(record.time_s, record.channels, record.nominal_hz)
    if (request.channels or request.currents) and is_doubtful(found, record.nominal_hz):
        count = max(_SAMPLES_FOR_A_SECOND_LOOK // len(record.time_s), _FEWEST_WITNESSES)
        with suppress(RelayError):
            others = read_as(replace(request, witnesses=count))
            return waveform_frequency(others.time_s, others.channels, record.nominal_hz) or found
    return found


def _missing_findings(record: Record) -> list[Finding]:
    gaps = {c.name: int(np.isnan(c.samples).sum()) for c in record.channels if np.isnan(c.samples.min())}
    return about("missing-samples", list(gaps), f"{counted(sum(gaps.values()), 'sample')} missing")
