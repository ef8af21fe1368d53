"""A record as COMTRADE, with every count as it came wherever a format can hold it."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import UsageError
from relaycli.formats.comtrade.binary_data import MISSING_CODES, STATUS_BITS, row_type
from relaycli.formats.comtrade.config import DATA_FORMATS
from relaycli.formats.comtrade.containers import SEPARATOR
from relaycli.formats.numbers import Piece, format_integers, join_pieces
from relaycli.formats.output import open_output, open_outputs
from relaycli.formats.paths import PathLike, companion_name, find_companion
from relaycli.formats.safe import cfg_text
from relaycli.record import Channel, Record, StatusChannel

_LARGEST_COUNT = {"ASCII": 99_998, "BINARY": 2**15 - 1, "BINARY32": 2**31 - 1}
_MISSING_CODES = {**MISSING_CODES, "ASCII": 99_999, "FLOAT32": np.nan}
_SMALLEST_FLOAT32, _LARGEST_FLOAT32 = 1.2e-38, 3.4028235e38
_LARGEST_STAMP = 2**32 - 2
_UNKNOWN_START = datetime(1970, 1, 1)
_UNKNOWN_TIME_CODES = ("0", "0", "F", "3")  # no offset from UTC, an unreliable clock, no word on leap seconds
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class _Scale:
    """value = gain * count + offset, with counts from lowest to highest."""

    gain: float
    offset: float
    lowest: float
    highest: float


class _Layout:
    """How one record is stored."""

    def __init__(self, record: Record, data_format: str | None) -> None:
        self.record = record
        self.data_format = data_format.upper() if data_format else _lossless_format(record)
        if self.data_format not in DATA_FORMATS:
            raise UsageError(f"there is no data format {data_format!r}; choose {', '.join(DATA_FORMATS).lower()}")
        self.scales = [_scale(channel, self.data_format) for channel in record.channels]
        self.stamp_us = _stamp_unit_us(record)

    def configuration(self, *, is_cff: bool = False) -> bytes:
        record = self.record
        is_2013 = is_cff or bool(record.time_codes) or self.data_format in ("BINARY32", "FLOAT32")
        analog, status = len(record.channels), len(record.status)
        lines = [
            f"{cfg_text(record.station)},{cfg_text(record.device)},{2013 if is_2013 else 1999}",
            f"{analog + status},{analog}A,{status}D",
            *(_analog_line(n, *pair) for n, pair in enumerate(zip(record.channels, self.scales, strict=True), 1)),
            *(f"{n},{_naming(channel)},{channel.normal:d}" for n, channel in enumerate(record.status, 1)),
            _number(record.nominal_hz or 0),
            *_rate_lines(record),
            *_time_lines(record),
            self.data_format,
            _number(self.stamp_us),
        ]
        if is_2013:
            codes = [cfg_text(code) for code in record.time_codes or _UNKNOWN_TIME_CODES]
            lines += [",".join(codes[:2]), ",".join(codes[2:])]
        return "".join(f"{line}\r\n" for line in lines).encode()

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
                rows["analog"][:, place] = self._counts(channel.samples[part], scale)
            states = [channel.states[part] for channel in record.status]
            yield _as_text(rows, states) if self.data_format == "ASCII" else _as_binary(rows, states)

    def _counts(self, samples: Floats, scale: _Scale) -> Floats:
        counts = (samples - scale.offset) / scale.gain
        if self.data_format == "FLOAT32":
            counts[abs(counts) < _SMALLEST_FLOAT32] = 0  # below it, the bits look like an integer's
        else:
            counts = np.clip(np.rint(counts), scale.lowest, scale.highest)
        return np.where(np.isfinite(samples), counts, _MISSING_CODES[self.data_format])


def write_pair(record: Record, path: PathLike, data_format: str | None, inputs: Iterable[PathLike]) -> None:
    layout = _Layout(record, data_format)
    paths = pair_paths(path, has_header=bool(record.header))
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
    layout = _Layout(record, data_format)
    size = "" if layout.data_format == "ASCII" else f": {layout.row_type().itemsize * len(record.time_s)}"
    # A header's own line must not pass for the start of a section.
    header = SEPARATOR.sub(lambda line: b"> " + line.group(), _header(record))
    yield _separator("CFG") + layout.configuration(is_cff=True) + _separator("INF") + _separator("HDR") + header
    yield _separator(f"DAT {layout.data_format}{size}")
    yield from layout.data()


def _separator(title: str) -> bytes:
    return f"--- file type: {title} ---\r\n".encode()


def _header(record: Record) -> bytes:
    text = record.header.removesuffix("\n") + "\n" if record.header else ""
    return text.replace("\n", "\r\n").encode(errors="backslashreplace")


def _as_binary(rows: np.ndarray, states: list[np.ndarray]) -> bytes:
    for place, column in enumerate(states):
        rows["status"][:, place // STATUS_BITS] |= column.astype(np.uint16) << place % STATUS_BITS
    return rows.tobytes()


def _as_text(rows: np.ndarray, states: list[np.ndarray]) -> bytes:
    pieces: list[Piece | bytes] = []
    for column in (rows["number"], rows["stamp"], *rows["analog"].T, *states):
        pieces += [b",", *format_integers(column)]
    return join_pieces([*pieces[1:], b"\r\n"], len(rows))


def _extremes(channel: Channel) -> tuple[float, float]:
    known = np.isfinite(channel.samples)
    if not known.any():
        return channel.offset, channel.offset
    samples = channel.samples if known.all() else channel.samples[known]
    return float(samples.min()), float(samples.max())


def _own_scale(channel: Channel, largest: int) -> _Scale | None:
    """The channel's own steps, if counts up to `largest` can hold them; moved by whole counts if need be."""
    if not (gain := channel.resolution):
        return None
    reach = np.array([*_extremes(channel), *(channel.limits or ())])
    if np.abs(reach - channel.offset).max() > gain * 1e15:
        return None
    low, high, *declared = np.rint((reach - channel.offset) / gain).tolist()
    if high - low > 2 * largest:
        return None
    shift = 0 if max(-low, high) <= largest else (low + high) // 2
    if not declared or low < declared[0] or high > declared[1]:
        declared = [shift - largest, shift + largest]
    lowest, highest = (min(max(count - shift, -largest), largest) for count in declared)
    return _Scale(gain, channel.offset + shift * gain, lowest, highest)


def _scale(channel: Channel, data_format: str) -> _Scale:
    least, most = _extremes(channel)
    if data_format == "FLOAT32":
        low, high = channel.limits or (np.inf, -np.inf)
        holds = low <= least and most <= high
        return _Scale(1.0, 0.0, *((low, high) if holds else (-_LARGEST_FLOAT32, _LARGEST_FLOAT32)))
    largest = _LARGEST_COUNT[data_format]
    # With room to spare, so that the peak is not taken for clipping.
    return _own_scale(channel, largest) or _Scale(
        max(1.05 * max(-least, most) / largest, 1e-300), 0.0, -largest, largest
    )


def _lossless_format(record: Record) -> str:
    """The first of BINARY, FLOAT32 and BINARY32 that loses nothing."""
    if all(_own_scale(channel, _LARGEST_COUNT["BINARY"]) for channel in record.channels):
        return "BINARY"
    return "BINARY32" if any(channel.resolution for channel in record.channels) else "FLOAT32"


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _naming(channel: Channel | StatusChannel) -> str:
    name = channel.name if channel.name_in_file is None else channel.name_in_file
    return ",".join(map(cfg_text, (name, channel.phase, channel.circuit)))


def _analog_line(number: int, channel: Channel, scale: _Scale) -> str:
    skew_us = round(channel.skew_s * 1e6, 9)
    ratio = (channel.primary or 1, channel.secondary or 1)
    numbers = map(_number, (scale.gain, scale.offset, skew_us, scale.lowest, scale.highest, *ratio))
    side = "S" if channel.side == "secondary" else "P"
    return ",".join([str(number), _naming(channel), cfg_text(channel.unit), *numbers, side])


def _stamp_unit_us(record: Record) -> float:
    """A microsecond, or the finest power of ten that fits where the stamps are all that tells the time."""
    elapsed_us = (record.time_s[-1] - record.time_s[0]) * 1e6
    unit = 1.0 if record.rates else 1e-3
    while elapsed_us / unit > _LARGEST_STAMP:
        unit = round(unit * 10, 3)
    return unit


def _rate_lines(record: Record) -> list[str]:
    if not record.rates:
        return ["0", f"0,{len(record.time_s)}"]
    lasts = np.cumsum([count for _, count in record.rates])
    return [str(len(lasts)), *(f"{_number(rate)},{last}" for (rate, _), last in zip(record.rates, lasts, strict=True))]


def _time_lines(record: Record) -> list[str]:
    """`started` is the moment of time 0. Times that begin before 0 count from the trigger."""
    first = float(record.time_s[0])
    trigger = record.trigger_s if record.trigger_s is not None else max(first, 0.0)
    zero = record.started or _UNKNOWN_START + timedelta(seconds=max(-first, 0))
    return [f"{zero + timedelta(seconds=seconds):%d/%m/%Y,%H:%M:%S.%f}" for seconds in (first, trigger)]
