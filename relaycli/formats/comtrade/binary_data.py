"""Binary data: rows of a fixed size, and telling from the bytes which format they are in."""

import re
from contextlib import ExitStack

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats.comtrade.alignment import PROBE_BYTES, WRAPS_AFTER, aligned, holds_rows
from relaycli.formats.comtrade.config import Config
from relaycli.formats.comtrade.rows import Rows, Wanted, with_gaps
from relaycli.formats.encoding import narrowed
from relaycli.formats.findings import about, counted
from relaycli.formats.limits import MAX_SAMPLES, MAX_VALUE, check_count
from relaycli.formats.span import Span
from relaycli.record import Finding

SAMPLE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
MISSING_CODES = {"BINARY": -(2**15), "BINARY32": -(2**31)}
STATUS_BITS = 16

_NO_STAMP = 0xFFFFFFFF
_BLOCK_BYTES = 1 << 19
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_TEXT_ROW = re.compile(rb"(?:\xef\xbb\xbf)?\s*[-+]?[\d.]* *,[^,\n]*,")


def row_type(data_format: str, analog: int, status: int, has_prefix: bool = True) -> np.dtype:
    prefix = [("number", "<u4"), ("stamp", "<u4")] if has_prefix else []
    words = -(-status // STATUS_BITS)
    return np.dtype([*prefix, ("analog", SAMPLE_TYPES[data_format], (analog,)), ("status", "<u2", (words,))])


def _row_type(data_format: str, config: Config) -> np.dtype:
    return row_type(data_format, len(config.analog), len(config.status), config.has_row_prefix)


def _rows(span: Span, row: np.dtype, start: int, count: int) -> np.ndarray:
    data = span.read(count * row.itemsize, start * row.itemsize)
    return np.frombuffer(data, row, len(data) // row.itemsize)


def _first_rows(span: Span, row: np.dtype, config: Config) -> np.ndarray:
    count = max(PROBE_BYTES // row.itemsize, 4)
    return _rows(span, row, 0, min(count, max(config.rates[-1][1], 4)))


def actual_format(span: Span, config: Config) -> str:
    """The declared format if the bytes allow it, else the one that they are certainly in."""
    declared = config.data_format
    if not config.has_row_prefix and declared in SAMPLE_TYPES:
        return declared
    candidates = dict.fromkeys([*[declared] * (declared in SAMPLE_TYPES), "BINARY", "BINARY32"])
    for candidate in candidates if config.has_row_prefix else ():
        rows = _first_rows(span, _row_type(candidate, config), config)
        if _is_numbered(rows):
            if candidate == "BINARY":
                return candidate
            return _integers_or_floats(rows["analog"][:-1][np.diff(rows["number"]) == 1], config)
    if _is_text(narrowed(span.read(4096)), declared):
        return "ASCII"
    if declared in SAMPLE_TYPES and _is_plausible(span, _row_type(declared, config), config):
        return declared
    raise RelayError(
        f"the data is not {declared or 'in any COMTRADE format'} with {len(config.analog)} analog and "
        f"{len(config.status)} status channels, as the configuration declares; check that the two belong together"
    )


def _is_text(head: bytes, declared: str) -> bool:
    first_line = head.lstrip().partition(b"\n")[0].rstrip(b"\0")
    return not _CONTROL_BYTES.search(first_line) and (declared == "ASCII" or bool(_TEXT_ROW.match(head)))


def _is_numbered(rows: np.ndarray) -> bool:
    """Whether the sample numbers count up, but for the odd wrap or gap."""
    steps = np.diff(rows["number"])
    return bool(np.count_nonzero(steps == 1) > 0.7 * len(steps))


def _is_plausible(span: Span, row: np.dtype, config: Config) -> bool:
    """Where the first rows are not numbered, later ones, their size or their stamps must vouch for the format."""
    rows = _first_rows(span, row, config)
    if not len(rows) or (_is_numbered(rows.view(row.newbyteorder())) and span.size % row.itemsize < 2):
        return False
    if abs(span.size - config.rates[-1][1] * row.itemsize) <= row.itemsize or holds_rows(span, row.itemsize):
        return True
    steps = np.diff(rows["stamp"].astype(np.int64))
    return len(rows) > 8 and not np.ptp(rows["number"]) and 0 < steps.max() < 1.5 * steps.min()


def _integers_or_floats(samples: np.ndarray, config: Config) -> str:
    """Taken for floats, small integers are vanishingly small, or if negative huge or not numbers at all."""
    declared = config.data_format
    bits = samples.view("<u4").ravel()
    bits = bits[~np.isin(bits & 0x7FFFFFFF, (0, 0x7FC00000, 0x7F800000, 0x7F7FFFFF, 0x7FFFFFFF))]
    exponents = (bits >> 23 & 0xFF).astype(int) - 127
    if len(bits) and (np.mean(2.0**exponents > MAX_VALUE) > 0.1 or (exponents == -127).all()):
        return "BINARY32"
    if len(bits) and np.mean(abs(exponents) < 40) > 0.98:
        # Large integers look like floats too, so a file that declares such counts is believed.
        expects_large = any(scaling.gain != 1 and scaling.highest > 2**29 for scaling in config.scalings)
        octaves = len(set(exponents.tolist()))
        swings = len(bits) > 16 and 0.1 < np.mean(bits >> 31) < 0.9 and octaves > 2 and not expects_large
        if swings or declared != "BINARY32":
            return "FLOAT32"
    if declared not in ("BINARY32", "FLOAT32"):
        raise RelayError(f"the data is BINARY32 or FLOAT32, not {declared or 'named'}; say which in the configuration")
    return declared


def read_binary(span: Span, config: Config, wanted: Wanted, data_format: str) -> Rows:
    row = _row_type(data_format, config)
    check_count(span.size // row.itemsize, MAX_SAMPLES, "samples")
    with ExitStack() as cleanup:
        span, places, findings = aligned(span, row.itemsize, config, cleanup)
        count = _row_count(span, row, config) if places is None else len(places)
        rows = _decode(span, count, config, wanted, data_format)
    rows.findings.extend(findings)
    return rows if places is None else with_gaps(rows, places)


def _decode(span: Span, count: int, config: Config, wanted: Wanted, data_format: str) -> Rows:
    row = _row_type(data_format, config)
    unsigned = _unsigned_channels(span, row, config, wanted) if data_format == "BINARY" else []
    analog: list[Floats] = list(np.empty((len(wanted.analog), count)))  # one block costs fewer page faults
    status = [np.empty(count, bool) for _ in wanted.status]
    stamps = np.full(count, np.nan) if wanted.stamps else None
    step = max(_BLOCK_BYTES // row.itemsize, 256)
    for start in range(0, count, step):
        stop = min(start + step, count)
        rows = _rows(span, row, start, stop - start)
        if len(rows) < stop - start:
            raise RelayError("the data shrank while it was being read; try again")
        counts, words = rows["analog"], rows["status"]
        with np.errstate(invalid="ignore"):  # a signalling NaN
            for place, samples in zip(wanted.analog, analog, strict=True):
                samples[start:stop] = counts[:, place].view("<u2") if place in unsigned else counts[:, place]
        for place, states in zip(wanted.status, status, strict=True):
            states[start:stop] = words[:, place // STATUS_BITS] & (1 << place % STATUS_BITS)
        if stamps is not None and config.has_row_prefix:
            stamps[start:stop] = np.where(rows["stamp"] == _NO_STAMP, np.nan, rows["stamp"])
    names = [config.analog[place].name for place in unsigned]
    findings = about("unsigned", names, "the counts were read as unsigned, as their declared range says")
    if span.read(4096, count * row.itemsize).strip(b"\x1a\r\n"):
        message = f"{counted(span.size - count * row.itemsize, 'byte')} after the last row of data were left out"
        findings.append(Finding("stray-bytes", "", message))
    codes = (MISSING_CODES[data_format],) if data_format in MISSING_CODES else ()
    return Rows(count, analog, status, stamps, _numbered(span, row, count), codes, bool(codes), findings)


def _row_count(span: Span, row: np.dtype, config: Config) -> int:
    """The rows that are there. Beyond the declared number, they count only while their numbers carry on."""
    present, declared = span.size // row.itemsize, config.rates[-1][1]
    if present <= declared:
        return present
    if not config.has_row_prefix:
        return declared if declared and span.size % row.itemsize else present
    if not _is_numbered(_first_rows(span, row, config)):
        return present
    step = max(_BLOCK_BYTES // row.itemsize, 1)
    for start in range(max(declared - 1, 0), present - 1, step):
        numbers = _rows(span, row, start, step + 1)["number"].astype(np.int64)
        wraps = (numbers[1:] <= 1) & np.isin(numbers[:-1], WRAPS_AFTER)
        if len(breaks := np.flatnonzero((np.diff(numbers) != 1) & ~wraps)):
            return start + int(breaks[0]) + 1
    return present


def _numbered(span: Span, row: np.dtype, count: int) -> int:
    if not count or "number" not in (row.names or ()):
        return count
    first, last = (int(_rows(span, row, place, 1)["number"][0]) for place in (0, count - 1))
    return last - first + 1


def _unsigned_channels(span: Span, row: np.dtype, config: Config, wanted: Wanted) -> list[int]:
    """Those whose declared range is 0 to 65535 or so, unless they run more smoothly as signed numbers."""
    places = [p for p in wanted.analog if config.scalings[p].lowest >= 0 and 2**15 < config.scalings[p].highest < 2**16]
    counts = _first_rows(span, row, config)["analog"] if places else np.empty(0)

    def travel(values: np.ndarray) -> float:
        return float(np.abs(np.diff(values.astype(float))).sum())

    return [place for place in places if travel(counts[:, place].view("<u2")) <= travel(counts[:, place])]
