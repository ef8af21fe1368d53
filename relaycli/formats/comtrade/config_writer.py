"""A record's configuration, with every field as the standard allows it."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from relaycli.formats.comtrade.config import NO_UNIT
from relaycli.formats.comtrade.counts import LARGEST_COUNT, Scale
from relaycli.formats.findings import about
from relaycli.formats.safe import cfg_text
from relaycli.formats.time_codes import UNSTATED
from relaycli.record import Channel, Finding, Record, StatusChannel

_NAME_LENGTH, _UNIT_LENGTH, _PHASE_LENGTH = 64, 32, 2
_TIME_CODE_LENGTHS = (6, 6, 1, 1)
_UNKNOWN_START = datetime(1970, 1, 1)
_SIDES = {"primary": "P", "secondary": "S"}


def needs_2013(record: Record, data_format: str, scales: Sequence[Scale]) -> bool:
    """Revision 1999 has no time codes, no 32-bit data, no count over six characters, and no text beyond ASCII."""
    has_long_counts = any(max(-scale.lowest, scale.highest) > LARGEST_COUNT["ASCII"] for scale in scales)
    is_ascii = record.header.isascii() and all(text.isascii() for text, _ in _texts(record))
    return bool(record.time_codes) or data_format in ("BINARY32", "FLOAT32") or has_long_counts or not is_ascii


def configuration(record: Record, data_format: str, scales: Sequence[Scale], stamp_us: float, is_2013: bool) -> bytes:
    analog, status = len(record.channels), len(record.status)
    lines = [
        f"{_fitted(record.station)},{_fitted(record.device)},{2013 if is_2013 else 1999}",
        f"{analog + status},{analog}A,{status}D",
        *(_analog_line(n, *pair) for n, pair in enumerate(zip(record.channels, scales, strict=True), 1)),
        *(f"{n},{_naming(channel)},{channel.normal:d}" for n, channel in enumerate(record.status, 1)),
        _number(record.nominal_hz or 0),
        *_rate_lines(record),
        *_time_lines(record),
        data_format,
        _number(stamp_us),
    ]
    if is_2013:
        given = zip(record.time_codes or UNSTATED, _TIME_CODE_LENGTHS, UNSTATED, strict=False)
        codes = [code if 0 < len(code) <= most and code == cfg_text(code) else unknown for code, most, unknown in given]
        lines += [",".join(codes[:2]), ",".join(codes[2:])]
    return "".join(f"{line}\r\n" for line in lines).encode()


def shortened(record: Record) -> list[Finding]:
    long = dict.fromkeys(text for text, most in _texts(record) if len(cfg_text(text)) > most)
    return about("text-shortened", list(long), "longer than COMTRADE allows, so shortened")


def _texts(record: Record) -> Iterator[tuple[str, int]]:
    """Each text of the configuration, with the most characters that it may have."""
    yield from ((record.station, _NAME_LENGTH), (record.device, _NAME_LENGTH))
    channels: tuple[Channel | StatusChannel, ...] = (*record.channels, *record.status)
    for channel in channels:
        yield from ((channel.name, _NAME_LENGTH), (channel.phase, _PHASE_LENGTH), (channel.circuit, _NAME_LENGTH))
    yield from ((channel.unit, _UNIT_LENGTH) for channel in record.channels)


def _fitted(text: str, most: int = _NAME_LENGTH) -> str:
    """A long name loses its middle, since its end tends to tell the phase."""
    text = cfg_text(text)
    return text if len(text) <= most else f"{text[: most // 2 - 3]}...{text[-most // 2 :]}"


def _naming(channel: Channel | StatusChannel) -> str:
    phase = cfg_text(channel.phase)
    if len(phase) > _PHASE_LENGTH:
        phase = last if len(last := phase.split()[-1]) <= _PHASE_LENGTH else ""
    return f"{_fitted(channel.name_in_file or channel.name)},{phase},{_fitted(channel.circuit)}"


def _analog_line(number: int, channel: Channel, scale: Scale) -> str:
    ratio = (channel.primary or 1, channel.secondary or 1)
    # Either letter is true of a ratio of 1:1. With another ratio, a guess would scale the values wrongly.
    side = _SIDES.get(channel.side or "", "P" if ratio[0] == ratio[1] else "")
    return ",".join(
        [
            str(number),
            _naming(channel),
            _fitted(channel.unit, _UNIT_LENGTH) or NO_UNIT,
            *map(_number, (scale.gain, scale.offset, round(channel.skew_s * 1e6, 9))),
            *map(_limit, (scale.lowest, scale.highest)),
            *map(_number, ratio),
            side,
        ]
    )


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _limit(count: float) -> str:
    return text if len(text := _number(count)) <= 13 else f"{count:.7g}"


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
