"""A record as COMTRADE, with every count as it came wherever a format can hold it."""

import os
import re
from collections.abc import Iterable, Iterator

import numpy as np

from relaycli.formats import filtered
from relaycli.formats.companions import find_companion
from relaycli.formats.comtrade.binary_data import MISSING_CODES, STATUS_BITS, row_type
from relaycli.formats.comtrade.config_writer import configuration, needs_2013
from relaycli.formats.comtrade.containers import SEPARATOR
from relaycli.formats.comtrade.counts import choose_storage
from relaycli.formats.numbers import Piece, format_integers, join_pieces
from relaycli.formats.output import open_output, open_outputs
from relaycli.formats.paths import PathLike, companion_name
from relaycli.formats.safe import terminal_text
from relaycli.record import Record

_MISSING_CODES = {**MISSING_CODES, "ASCII": MISSING_CODES["BINARY32"], "FLOAT32": np.nan}
_LARGEST_STAMP = 2**31 - 1  # some readers take them as signed
_CELLS_AT_ONCE = 200_000


class _Layout:
    """How one record is stored."""

    def __init__(self, record: Record, data_format: str | None, *, is_cff: bool) -> None:
        self.record = record
        self.data_format, self.scales = choose_storage(record, data_format, is_cff=is_cff)
        self.is_2013 = is_cff or needs_2013(record, self.data_format, self.scales)
        self.stamp_us = _stamp_unit_us(record)

    def configuration(self) -> bytes:
        return configuration(self.record, self.data_format, self.scales, self.stamp_us, self.is_2013)

    def row_type(self) -> np.dtype:
        stored = "BINARY32" if self.data_format == "ASCII" else self.data_format
        return row_type(stored, len(self.record.channels), len(self.record.status))

    def data(self) -> Iterator[bytes]:
        record = self.record
        step = max(_CELLS_AT_ONCE // (len(record.channels) + len(record.status) + 2), 256)
        for start in range(0, len(record.time_s), step):
            part = slice(start, start + step)
            rows = np.zeros(len(record.time_s[part]), self.row_type())
            rows["number"] = np.arange(start, start + len(rows)) + 1
            rows["stamp"] = np.rint((record.time_s[part] - record.time_s[0]) * (1e6 / self.stamp_us))
            for place, (channel, scale) in enumerate(zip(record.channels, self.scales, strict=True)):
                counts = scale.counts(channel.samples[part], self.data_format)
                rows["analog"][:, place] = np.where(np.isnan(counts), _MISSING_CODES[self.data_format], counts)
            states = [channel.states[part] for channel in record.status]
            yield _as_text(rows, states, self.is_2013) if self.data_format == "ASCII" else _as_binary(rows, states)


def write_pair(record: Record, path: PathLike, data_format: str | None, inputs: Iterable[PathLike]) -> None:
    layout = _Layout(record, data_format, is_cff=False)
    paths = pair_paths(path, has_header=bool(_header(record)))
    with open_outputs(paths, inputs) as (cfg, dat, *hdr):
        cfg.write(layout.configuration())
        dat.writelines(layout.data())
        for stream in hdr:
            stream.write(_header(record))


def pair_paths(path: PathLike, *, has_header: bool) -> list[str]:
    """The .cfg, the .dat, and the .hdr if there is a header or an earlier record's would be taken for one."""
    kinds = (".cfg", ".dat", ".hdr")
    cfg, dat, hdr = (find_companion(path, kind, gzipped=False) or companion_name(path, kind) for kind in kinds)
    if os.fspath(path).lower().endswith(".cfg"):
        cfg = os.fspath(path)
    return [cfg, dat, hdr] if has_header or (os.path.exists(hdr) and os.path.exists(cfg)) else [cfg, dat]


def write_cff(record: Record, path: PathLike | None, data_format: str | None, inputs: Iterable[PathLike]) -> None:
    with open_output(path, inputs) as stream:
        stream.writelines(cff_bytes(record, data_format))


def cff_bytes(record: Record, data_format: str | None = None) -> Iterator[bytes]:
    layout = _Layout(record, data_format, is_cff=True)
    size = "" if layout.data_format == "ASCII" else f": {layout.row_type().itemsize * len(record.time_s)}"
    # A header's own line must not pass for the start of a section.
    header = SEPARATOR.sub(lambda line: b"> " + line.group(), _header(record))
    yield _separator("CFG") + layout.configuration() + _separator("INF") + _separator("HDR") + header
    yield _separator(f"DAT {layout.data_format}{size}")
    yield from layout.data()


def _separator(title: str) -> bytes:
    return f"--- file type: {title} ---\r\n".encode()


def _header(record: Record) -> bytes:
    text = record.header.removesuffix("\n") + "\n" if record.header else ""
    if record.filtered and filtered.HEADER_LINE not in text:
        text += filtered.HEADER_LINE + "\n"
    return "\r\n".join("\t".join(map(terminal_text, line.split("\t"))) for line in re.split("\r*\n|\r", text)).encode()


def _as_binary(rows: np.ndarray, states: list[np.ndarray]) -> bytes:
    for place, column in enumerate(states):
        rows["status"][:, place // STATUS_BITS] |= column.astype(np.uint16) << place % STATUS_BITS
    return rows.tobytes()


def _as_text(rows: np.ndarray, states: list[np.ndarray], is_2013: bool) -> bytes:
    pieces: list[Piece | bytes] = []
    for column in (rows["number"], rows["stamp"], *rows["analog"].T, *states):
        pieces += [b",", *format_integers(column)]
    text = join_pieces([*pieces[1:], b"\r\n"], len(rows))
    return text.replace(b"%d" % _MISSING_CODES["ASCII"], b"" if is_2013 else b"99999")


def _stamp_unit_us(record: Record) -> float:
    """A microsecond, or the finest power of ten that fits where the stamps are all that tells the time."""
    elapsed_us = (record.time_s[-1] - record.time_s[0]) * 1e6
    unit = 1.0 if record.rates else 1e-3
    while elapsed_us / unit > _LARGEST_STAMP:
        unit = round(unit * 10, 3)
    return unit
