"""A compressed event report as a record."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats import filtered, timing
from relaycli.formats.cells import parse_number
from relaycli.formats.dates import moment, parse_date
from relaycli.formats.encoding import decode, narrowed, wide_encoding, wrong_encoding
from relaycli.formats.findings import about, counted
from relaycli.formats.limits import MAX_CHANNELS, MAX_SAMPLES, MAX_VALUE, check_count
from relaycli.formats.request import Request
from relaycli.formats.sel.channels import described
from relaycli.formats.sel.report import TRIGGER, Line, Report, split_report
from relaycli.formats.selection import renaming_findings
from relaycli.formats.span import Span
from relaycli.record import Channel, Finding, Record, StatusChannel, with_unique_names

_MISSING = -99999
_MOST_VALUES = 10_000_000
_FETCH_AGAIN = "fetch the report again"
_SPARE_BIT = "*"
_HEX = re.compile(rb"[0-9A-Fa-f]+")
_NAME_SETTING = re.compile(r"\b([RTS]ID) *:?= ?(.*?)(?= {2}|$)", re.MULTILINE)
_USUAL_PER_CYCLE, _MOST_PER_CYCLE = 4, 4096
_NOMINAL_HZ = (50.0, 60.0)
_SLOWEST = 0.99  # of four samples to a nominal cycle: no method works with fewer
_TRACKED = (0.6, 1.3)  # of nominal: the range in which a relay locks its sampling to the frequency


def read_cev(name: str, span: Span, request: Request) -> Record:
    data = span.whole_text("event report", "if it holds several, put each in a file of its own")
    data, given = narrowed(data), "utf-8" if wide_encoding(data) else request.encoding
    report = split_report(data)
    _, encoding, findings = decode(data, given)
    if TRIGGER.encode().decode(encoding, "replace") != TRIGGER:
        raise wrong_encoding(encoding)
    summary = _summary(report.summary, encoding)
    settings = report.settings.fields[0].decode(encoding, "replace")
    labels = [label.decode(encoding, "replace") for label in report.labels.fields]
    width = report.labels.fields.index(TRIGGER.encode())

    per_cycle, nominal_hz, rate = _sampling(summary, request.rate)
    rows, row_findings = _rows(report, round(per_cycle * (_number(summary, "NUM_OF_CYC") or 0)))
    used = [place for place in range(width) if any(_cell(row, place) for row in rows)]
    columns = [Channel(labels[place], _column(rows, place), number=place + 1) for place in used]
    analog = with_unique_names(described(columns, summary, settings), "A")
    status, status_findings = _status(rows, labels, width) if request.status else ([], [])
    status = with_unique_names(status, "D", [channel.name for channel in analog])
    chosen, chosen_status = request.choose(analog, status)

    if (
        nominal_hz
        and per_cycle == _USUAL_PER_CYCLE
        and rate < _SLOWEST * per_cycle * nominal_hz
        and not request.frequency
    ):
        message = f"the system ran at {rate / per_cycle:g} Hz, and the relay's four samples a cycle followed it"
        findings.append(Finding("frequency-tracked", "", f"{message}, so that stands in for {nominal_hz:g} Hz"))
        nominal_hz = rate / per_cycle
    times = timing.from_rates([(rate, len(rows))])
    trigger_s = _trigger_s(rows, width, times.time_s)
    started = _started(summary, trigger_s)
    is_filtered = filtered.is_filtered(analog, per_cycle, lambda each: np.sqrt(2) * _step(rows, each.number - 1))
    findings += [*row_findings, *status_findings, *timing.unused_rate(request.rate, times)]
    findings += renaming_findings([*analog, *status], [*chosen, *chosen_status])
    findings += [Finding("date", "", "the time of the event cannot be read and was left out")] * (started is None)
    findings += [Finding("more-reports", "", "it holds several reports; only the first was read")] * report.has_more
    names = dict(reversed(_NAME_SETTING.findall(settings))) | summary
    return Record(
        name=name,
        time_s=times.time_s,
        channels=tuple(chosen),
        status=tuple(chosen_status),
        nominal_hz=nominal_hz,
        rates=times.rates,
        station=(names.get("SID") or names.get("TID") or "").strip(),
        device=(names.get("RID") or names.get("FID") or "").strip(),
        started=started,
        trigger_s=trigger_s,
        header="\n".join([*(f"{key}: {value}" for key, value in summary.items() if value), "", settings, ""]),
        findings=(*findings, *[filtered.FINDING] * is_filtered),
        form=f"SEL compressed event report, {'filtered' if is_filtered else 'raw'}, {encoding}",
        filtered=is_filtered,
    )


def _summary(lines: list[Line], encoding: str) -> dict[str, str]:
    """The values above the samples, by their labels."""
    rows = [[field.decode(encoding, "replace") for field in line.fields] for line in lines]
    if rows and rows[0][0].startswith("FID="):
        rows.insert(0, ["FID"])
    summary: dict[str, str] = {}
    for labels, values in zip(rows[::2], rows[1::2], strict=False):
        if len(labels) == len(values):
            for label, value in zip(labels, values, strict=True):
                summary.setdefault(label.strip("_"), value.removeprefix("FID="))
    return summary


def _number(summary: dict[str, str], label: str) -> float | None:
    value = parse_number(summary.get(label, ""))
    return value if value and 0 < value < MAX_SAMPLES else None


def _sampling(summary: dict[str, str], given_rate: float | None) -> tuple[int, float | None, float]:
    """Samples a cycle, the nominal frequency, and samples a second. A cycle is one of the measured frequency."""
    measured, stated, per_cycle = (_number(summary, label) for label in ("FREQ", "NFREQ", "SAM/CYC_A"))
    nominal = stated if stated in _NOMINAL_HZ else measured and min(_NOMINAL_HZ, key=lambda hz: abs(hz - measured))
    is_tracked = measured and nominal and _TRACKED[0] < measured / nominal < _TRACKED[1]
    hz = measured if is_tracked else stated and nominal
    if per_cycle and not 1 <= per_cycle <= _MOST_PER_CYCLE:
        per_cycle = None
    if hz and per_cycle:
        return round(per_cycle), nominal, round(hz * per_cycle, 6)
    if given_rate is None:
        raise RelayError(
            "the report does not state its frequency and samples a cycle; give the sample rate with --rate"
        )
    return round(per_cycle or (given_rate / hz if hz else _USUAL_PER_CYCLE)), hz, given_rate


def _rows(report: Report, declared: int) -> tuple[list[Line], list[Finding]]:
    """A line for each sample; a damaged one has no fields."""
    rows, width = list(report.rows), len(report.labels.fields)
    needed = report.labels.fields.index(TRIGGER.encode())

    def is_whole(row: Line) -> bool:
        return len(row.fields) == width or (needed < len(row.fields) < width and row is not report.rows[-1])

    findings = []
    while rows and not is_whole(rows[-1]) and len(rows) != declared:
        if rows.pop().fields[0][-1:] != b">":  # the relay's prompt
            findings = [Finding("stray-bytes", "", "what follows the last whole row of data was left out")]
    if not any(map(is_whole, rows)):
        raise RelayError("it holds no samples; fetch the whole report with the CEV command")
    check_count(len(rows) * width, _MOST_VALUES, "values", _FETCH_AGAIN)
    if len(rows) != declared and (broken := next((row for row in rows if not is_whole(row)), None)):
        raise RelayError(f"line {broken.number} has {len(broken.fields)} fields, not {width}; {_FETCH_AGAIN}")
    if declared and len(rows) != declared:
        message = (
            f"{counted(declared, 'sample')} declared but {len(rows):,} there; if any is lost, later ones are early"
        )
        findings.append(Finding("fewer-rows" if len(rows) < declared else "more-rows", "", message))
    texts = [f"line {line.number}" for line in (*report.summary, report.labels, report.settings) if line.is_damaged]
    findings += about("checksum", texts, "the checksum fails, so the summary, names or settings there may be wrong")
    damaged = [row for row in rows if row.is_damaged or not is_whole(row)]
    if sum(row.is_damaged for row in damaged) > len(rows) / 2:
        findings.append(
            Finding("checksum", "", "most checksums fail, as after editing; the samples were read unchecked")
        )
        damaged = [row for row in damaged if not is_whole(row)]
    places = [f"line {row.number}" for row in damaged]
    findings += about("checksum", places, "damaged, as the checksum or length shows; the samples there are missing")
    lost = {row.number for row in damaged}
    return [row._replace(fields=[]) if row.number in lost else row for row in rows], findings


def _cell(row: Line, place: int) -> bytes:
    return row.fields[place] if place < len(row.fields) else b""


def _column(rows: list[Line], place: int) -> Floats:
    """A value too large to print is shown as $$$."""
    values = np.array([parse_number(_cell(row, place).decode("latin-1")) for row in rows], float)
    return np.where((values == _MISSING) | (abs(values) > MAX_VALUE / 2), np.nan, values)


def _step(rows: list[Line], place: int) -> float:
    """The last digit that is printed."""
    return 0.1 ** min(len(_cell(row, place).partition(b".")[2]) for row in rows if row.fields)


def _status(rows: list[Line], labels: list[str], width: int) -> tuple[list[StatusChannel], list[Finding]]:
    """The relay's word bits, in hexadecimal. Rows between two that have them keep the states of the first."""
    channels: list[StatusChannel] = []
    findings = []
    for place in range(width + 1, len(labels)):
        names = labels[place].split()
        check_count(len(names) + len(channels), MAX_CHANNELS, "status channels", _FETCH_AGAIN)
        words = {n: cell for n, row in enumerate(rows) if _HEX.fullmatch(cell := _cell(row, place))}
        fitting = {n: word for n, word in words.items() if 0 <= 4 * len(word) - len(names) < 8}
        if names and len(fitting) * 64 < len(rows):
            findings = [Finding("status-unread", "", "the status bits do not match their names, and were left out")]
        elif names:
            digits = -(-len(names) // 8) * 2
            packed = bytes.fromhex(b"".join(word.ljust(digits, b"0")[:digits] for word in fitting.values()).decode())
            bits = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(len(fitting), -1), axis=1).view(bool)
            latest = np.maximum(np.searchsorted(list(fitting), np.arange(len(rows)), "right") - 1, 0)
            channels += [StatusChannel(name, bits[latest, n]) for n, name in enumerate(names) if name != _SPARE_BIT]
    return channels, findings


def _trigger_s(rows: list[Line], place: int, time_s: Floats) -> float | None:
    """The row of the largest current is marked *, which hides the trigger's > if both fall on one row."""
    marks = [_cell(row, place) for row in rows]
    return next((float(time_s[n]) for wanted in (b">", b"*") for n, mark in enumerate(marks) if wanted in mark), None)


def _started(summary: dict[str, str], trigger_s: float | None) -> datetime | None:
    """The report states the time of its trigger."""
    day = parse_date("/".join(summary.get(label, "") for label in ("MONTH", "DAY", "YEAR")), month_first=True)
    with suppress(ValueError):
        hour, minute, second = (float(summary.get(label, "")) for label in ("HOUR", "MIN", "SEC"))
        fraction = float(summary.get("MSEC", 0)) / 1000
        is_clock = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 61 and 0 <= fraction < 1
        if is_clock and trigger_s is not None:
            return moment(day, hour * 3600 + minute * 60 + second + fraction - trigger_s)
    return None
