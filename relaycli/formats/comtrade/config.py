"""The configuration: tidied line by line into the standard's form, which `comtrade.Cfg` then reads."""

import builtins
import math
import re
from datetime import datetime
from functools import cache
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats import limits
from relaycli.formats.cells import parse_number
from relaycli.formats.dates import DATE, SECONDS_A_DAY, moment, parse_date, parse_time_of_day, with_dot
from relaycli.formats.findings import about
from relaycli.formats.safe import excerpt
from relaycli.formats.time_codes import OFFSET, UNSTATED
from relaycli.formats.units import is_unit
from relaycli.record import Channel, Finding, Side, StatusChannel, with_unique_names

DATA_FORMATS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
NO_UNIT = "NONE"  # the standard's word for it

_COUNTS = re.compile(r"\d+ ?[AD]?(?: ?, ?\d+ ?[AD]){1,2}[ ,]*", re.ASCII | re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d", re.ASCII)
_RATE_LINE = re.compile(r"\d+(?:\.\d*)?,[1-9]\d*")
_NANOSECONDS = re.compile(r":\d+\.\d{7}")
_SIDES: dict[str, Side] = {"P": "primary", "S": "secondary"}
_UNIT_FIELD, _FIELDS_1991, _FIELDS_1999 = 4, 10, 13
_LARGEST_SKEW_US = 1e6


class Scaling(NamedTuple):
    """From counts to values."""

    gain: float
    lowest: float
    highest: float


class Config(NamedTuple):
    """What a configuration declares. Its channels have no samples yet."""

    station: str
    device: str
    revision: str
    analog: list[Channel]
    scalings: list[Scaling]
    status: list[StatusChannel]
    nominal_hz: float | None
    rates: list[tuple[float, int]]  # samples a second (0 if unknown), and the number of the last sample
    stamps_rule: bool
    started: datetime | None
    trigger_s: float | None
    data_format: str
    stamp_unit_s: float
    time_codes: tuple[str, ...]
    has_row_prefix: bool  # a sample number and a time stamp, which the EASY dialect leaves out
    findings: list[Finding]


class _Lines:
    """The lines that are not blank, as fields, with the means to refuse one by its number."""

    def __init__(self, text: str) -> None:
        self._lines = enumerate(text.replace("\0", "").split("\n"), 1)
        self.number, self.text = 0, ""
        self._ahead = self._advance()

    def _advance(self) -> tuple[int, str] | None:
        return next(((number, line.strip()) for number, line in self._lines if line.strip()), None)

    def peek(self) -> str:
        return self._ahead[1] if self._ahead else ""

    def take(self, needed: str = "") -> list[str]:
        """The next line's fields. Past the end there are none, unless something is `needed`."""
        if self._ahead is None:
            if needed:
                raise RelayError(f"the configuration ends before {needed}; is the file complete?")
            return []
        (self.number, self.text), self._ahead = self._ahead, self._advance()
        limits.check_count(
            len(self.text), limits.MAX_LINE_LENGTH, f"characters in line {self.number}", "mend that line"
        )
        return [field.strip() for field in self.text.split(",")]

    def refusal(self, cause: str) -> RelayError:
        return RelayError(f"line {self.number} of the configuration ({excerpt(self.text)}): {cause}")

    def number_in(self, field: str, what: str, default: float | None = None) -> float:
        value = parse_number(field)
        if value is not None and math.isnan(value):
            value = default
        if value is None:
            raise self.refusal(f"{what} is {excerpt(field) if field else 'blank'}, not a number; mend that line")
        return value

    def count_in(self, field: str, what: str, limit: int) -> int:
        value = self.number_in(field, f"the number of {what}", 0)
        if value < 0 or value % 1:
            raise self.refusal(f"{value:g} cannot be a number of {what}; mend that line")
        if value > limit:
            raise self.refusal(f"it declares {value:,.12g} {what}, beyond the limit of {limit:,}; mend that line")
        return int(value)


@cache
def _comtrade() -> Any:
    """A copy of the package for us alone, to which pandas seems absent: importing that takes longer than a command."""

    def import_but_pandas(name: str, *args: Any, **keywords: Any) -> Any:
        if name == "pandas":
            raise ModuleNotFoundError(name)
        return __import__(name, *args, **keywords)

    if not ((spec := find_spec("comtrade")) and spec.loader):
        raise ModuleNotFoundError("No module named 'comtrade'")
    module = module_from_spec(spec)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_but_pandas}
    spec.loader.exec_module(module)
    return module


def parse_config(text: str) -> Config:
    lines = _Lines(text)
    station, device, revision = _identity(lines)
    analog_count, status_count = _channel_counts(lines)
    repaired: list[str] = []
    tidy = ["station,device,1999", f"{analog_count + status_count},{analog_count}A,{status_count}D"]
    tidy += [_tidy_analog(lines, repaired) for _ in range(analog_count)]
    tidy += [_tidy_status(lines) for _ in range(status_count)]
    tidy += _tidy_sampling(lines)
    started, trigger_s, base_s, findings = _times(lines, revision)
    data_format, multiplier, time_codes, is_easy = _closing_lines(lines)
    cfg = _comtrade().Cfg(ignore_warnings=True)
    cfg.read("\n".join([*tidy, "", "", data_format, repr(multiplier)]))

    analog = with_unique_names([_analog(entry, n) for n, entry in enumerate(cfg.analog_channels, 1)], "A")
    status = [StatusChannel(s.name, np.empty(0, bool), s.ph, s.ccbm, bool(s.y)) for s in cfg.status_channels]
    low_hz, high_hz = limits.FREQUENCY_RANGE_HZ
    return Config(
        station=station,
        device=device,
        revision=revision,
        analog=analog,
        scalings=[Scaling(entry.a, entry.cmin, entry.cmax) for entry in cfg.analog_channels],
        status=with_unique_names(status, "D", [channel.name for channel in analog]),
        nominal_hz=cfg.frequency if low_hz <= cfg.frequency <= high_hz else None,
        rates=[(rate, last) for rate, last in cfg.sample_rates],
        stamps_rule=cfg.timestamp_critical or not all(rate for rate, _ in cfg.sample_rates),
        started=started,
        trigger_s=trigger_s,
        data_format=cfg.ft,
        stamp_unit_s=base_s * cfg.timemult,
        time_codes=time_codes,
        has_row_prefix=not is_easy,
        findings=[
            *about("field-count", repaired, "a field too many or too few; the rest were lined up by the unit"),
            *findings,
        ],
    )


def _identity(lines: _Lines) -> tuple[str, str, str]:
    """Station, device and revision. Surplus commas belong to the station's name."""
    if _COUNTS.fullmatch(lines.peek()):
        return "", "", "1991"
    fields = lines.take("its first line")
    while len(fields) > 2 and not fields[-1]:
        fields.pop()
    revision = fields.pop() if len(fields) > 2 and _YEAR.fullmatch(fields[-1]) else "1991"
    device = fields.pop() if len(fields) > 1 else ""
    return ",".join(lines.text.split(",")[: len(fields)]).strip(), device, revision


def _channel_counts(lines: _Lines) -> tuple[int, int]:
    fields = lines.take("the number of channels")
    if len(fields) == 3 and all(map(str.isdecimal, fields)):
        fields = [fields[0], f"{fields[1]}A", f"{fields[2]}D"]
    counts = {field[-1].upper(): field[:-1] for field in fields[1:3] if field}
    if not counts or counts.keys() - {"A", "D"}:
        raise lines.refusal("expected the numbers of channels, as in 8,6A,2D; is this a COMTRADE configuration?")
    analog, status = (lines.count_in(counts.get(kind, ""), "channels", limits.MAX_CHANNELS) for kind in "AD")
    if not analog + status:
        raise lines.refusal("it declares no channels, so there is nothing to read")
    return analog, status


def _tidy_analog(lines: _Lines, repaired: list[str]) -> str:
    fields = lines.take("all analog channels are described")
    while len(fields) > _FIELDS_1991 and not fields[-1]:
        fields.pop()
    if len(fields) < _UNIT_FIELD + 2:
        raise lines.refusal("expected an analog channel; check the number of them in line 2")
    if (aligned := _aligned(fields)) != fields:
        repaired.append(f"line {lines.number}")
        fields = aligned
    _refuse_decimal_commas(lines, fields)
    fields += [""] * _FIELDS_1999
    gain = lines.number_in(fields[5], "the multiplier")
    offset = lines.number_in(fields[6], "the offset", 0.0)
    if max(abs(gain), abs(offset)) > limits.MAX_VALUE:
        raise lines.refusal("the multiplier or offset is absurdly large; mend that line")
    extras = [_or_zero(field) for field in fields[7:12]]  # skew, limits and ratio
    return ",".join(["0", *fields[1:5], *(repr(float(value)) for value in (gain, offset, *extras)), fields[12]])


def _or_zero(field: str) -> float:
    value = parse_number(field)
    return 0.0 if value is None or math.isnan(value) else value


def _aligned(fields: list[str]) -> list[str]:
    """The fields in their places, where the line has the right number of them from the unit to the side."""
    if len(fields) > _FIELDS_1999 and fields[_FIELDS_1999 - 1].upper() in _SIDES:
        return fields[:_FIELDS_1999]
    if len(fields) + 1 in (_FIELDS_1991, _FIELDS_1999) and _or_zero(fields[_UNIT_FIELD]) and is_unit(fields[3]):
        return [*fields[:3], "", *fields[3:]]
    surplus = next((n for n, field in enumerate(fields[_UNIT_FIELD + 1 :]) if parse_number(field) is not None), 0)
    if not surplus or len(fields) - surplus not in (_FIELDS_1991, _FIELDS_1999):
        return fields
    # Spare fields before the unit are empty ones, or come from commas in the name.
    if not any(fields[_UNIT_FIELD : _UNIT_FIELD + surplus]) and len(fields[2]) <= 2:
        return fields[:_UNIT_FIELD] + fields[_UNIT_FIELD + surplus :]
    return [fields[0], " ".join(fields[1 : 2 + surplus]), *fields[2 + surplus :]]


def _refuse_decimal_commas(lines: _Lines, fields: list[str]) -> None:
    """A decimal comma splits a number in two, and leaves more numbers than the line has places for."""
    numbers = len(fields) - (_UNIT_FIELD + 1)
    has_side = fields[-1][:1].upper() in _SIDES
    split_gain = numbers > 1 and all(re.fullmatch(r"[-+]?\d+(?:[eE][-+]?\d+)?", field) for field in fields[5:7])
    if len(fields) > _FIELDS_1999 or (len(fields) > _FIELDS_1991 and not has_side and split_gain and _odd_one(fields)):
        raise lines.refusal("too many fields, as from a decimal comma; write its numbers with decimal points")


def _odd_one(fields: list[str]) -> bool:
    """Whether a line without P or S lacks the rising pair of limits that belongs in its ninth and tenth fields."""
    lowest, highest = map(_or_zero, fields[8:10])
    return len(fields) == _FIELDS_1991 + 1 or lowest >= highest or float(fields[5]) == 0


def _tidy_status(lines: _Lines) -> str:
    fields = lines.take("all status channels are described")
    if len(fields) < 2:
        raise lines.refusal("expected a status channel; check the number of them in line 2")
    if len(fields) >= _FIELDS_1991 and all(parse_number(field) is not None and field for field in fields[5:7]):
        raise lines.refusal("expected a status channel, not an analog one; check their numbers in line 2")
    while len(fields) > 5 and not fields[-1]:
        fields.pop()
    if len(fields) <= 3 or (len(fields) == 4 and not fields[3] and fields[2] in ("0", "1")):
        fields = [*fields[:2], "", "", *fields[2:3]]
    fields += [""] * (5 - len(fields))
    return ",".join(["0", " ".join(fields[1:-3]), *fields[-3:-1], "1" if fields[-1] == "1" else "0"])


def _tidy_sampling(lines: _Lines) -> list[str]:
    """The frequency, the number of rates, and the rates. A blank line for the frequency has been dropped by now."""
    first = _single_number(lines, "the frequency")
    if _has_two_fields(lines.peek()):
        frequency, count = "", first
    else:
        frequency, count = first, _single_number(lines, "the number of rates")
    hz = _or_zero(frequency.lower().removesuffix("hz"))
    rate_count = lines.count_in(count, "rates", limits.MAX_RATES)
    if not rate_count and (DATE.match(lines.peek()) or not lines.peek()):
        return [repr(hz), "0", "0,0"]
    return [repr(hz), str(rate_count), *(_tidy_rate(lines) for _ in range(max(rate_count, 1)))]


def _has_two_fields(line: str) -> bool:
    return "," in line.rstrip(", ")


def _single_number(lines: _Lines, what: str) -> str:
    fields = lines.take(what)
    if any(fields[2:]):
        raise lines.refusal(f"expected {what}; check the numbers of channels in line 2")
    return ".".join(filter(None, fields))


def _tidy_rate(lines: _Lines) -> str:
    fields = lines.take("all sample rates are given")
    if any(fields[2:]):
        raise lines.refusal("expected a rate and a last sample; write the rate with a decimal point")
    rate = lines.number_in(fields[0], "the sample rate", 0.0)
    if rate and not limits.RATE_RANGE_HZ[0] <= rate <= limits.RATE_RANGE_HZ[1]:
        raise lines.refusal(f"a rate of {rate:g} samples a second makes no sense; mend that line")
    return f"{rate!r},{lines.count_in(''.join(fields[1:2]), 'samples', limits.MAX_SAMPLES)}"


def _times(lines: _Lines, revision: str) -> tuple[datetime | None, float | None, float, list[Finding]]:
    """The start, the trigger in seconds from it, the unit of the time stamps, and findings."""
    texts = [",".join(lines.take()).strip(",") if _format_in(lines.peek()) is None else "" for _ in range(2)]
    if _RATE_LINE.fullmatch(texts[0]):
        raise lines.refusal("there are more sample rates than declared; mend their number")
    start_s, trigger_s = (parse_time_of_day(text.partition(",")[2]) for text in texts)
    findings = []
    month_first = revision == "1991"
    days = [parse_date(text, month_first=month_first) for text in texts]
    if days[0] is None and parse_date(texts[0], month_first=not month_first):
        days = [parse_date(text, month_first=not month_first) for text in texts]
        findings.append(Finding("date-order", "", f"the date was read {'day' if month_first else 'month'} first"))
    started = moment(days[0], start_s)
    if started is None:
        findings.append(Finding("date", "", f"the start time {excerpt(texts[0])} cannot be read and was left out"))
    delay = None if start_s is None or trigger_s is None else trigger_s - start_s
    if delay is not None and texts[0].partition(",")[0] != texts[1].partition(",")[0]:
        delay = _across_dates(delay, texts)
    if delay is None and started is not None:
        findings.append(Finding("date", "", f"the trigger time {excerpt(texts[1])} makes no sense and was left out"))
    base_s = 1e-9 if any(_NANOSECONDS.search(with_dot(text)) for text in texts) else 1e-6
    return started, None if delay is None else round(delay, 9), base_s, findings


def _across_dates(delay: float, texts: list[str]) -> float | None:
    """The delay when the dates are at most a day apart in either order of day and month."""
    for month_first in (False, True):
        start, trigger = (parse_date(text, month_first=month_first) for text in texts)
        if start and trigger and abs((trigger - start).days) <= 1:
            return delay + (trigger - start).days * SECONDS_A_DAY
    return None


def _format_in(line: str) -> str | None:
    word = line.strip(", ").upper().replace(" ", "")
    return word if word in DATA_FORMATS else None


def _closing_lines(lines: _Lines) -> tuple[str, float, tuple[str, ...], bool]:
    """The data format ("" if none is named), the stamps' multiplier, the time codes, and whether it says EASY."""
    data_format = _format_in(",".join(lines.take())) or ""
    rest = [lines.take() for _ in range(4)]
    is_easy = any("".join(fields).replace(" ", "").upper() == "EASY=1" for fields in rest)
    multiplier = parse_number(".".join(filter(None, rest[0]))) or 1.0
    time_codes = (*(*rest[1], "", "")[:2], *(*rest[2], "", "")[:2])
    is_stated = time_codes != UNSTATED and bool(all(time_codes) or OFFSET.fullmatch(time_codes[0]))
    return data_format, multiplier if 0 < multiplier < 1e15 else 1.0, time_codes * is_stated, is_easy


def _analog(entry: Any, number: int) -> Channel:
    low, high = sorted(entry.a * count + entry.b for count in (entry.cmin, entry.cmax))
    has_ratio = all(0 < value < limits.MAX_VALUE for value in (entry.primary, entry.secondary))
    return Channel(
        name=entry.name,
        samples=np.empty(0),
        unit="" if entry.uu == NO_UNIT else entry.uu,
        phase=entry.ph,
        circuit=entry.ccbm,
        primary=entry.primary if has_ratio else None,
        secondary=entry.secondary if has_ratio else None,
        side=_SIDES.get(entry.pors[:1].upper()),
        skew_s=entry.skew * 1e-6 if abs(entry.skew) < _LARGEST_SKEW_US else 0.0,
        resolution=abs(entry.a) or None,
        limits=(low, high) if -limits.MAX_VALUE < low < high < limits.MAX_VALUE else None,
        offset=entry.b,
        number=number,
    )
