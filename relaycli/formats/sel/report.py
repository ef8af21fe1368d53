"""The parts of a compressed event report. Each line is fields, then in quotes the sum of the bytes before it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from relaycli.errors import RelayError
from relaycli.formats.limits import MAX_CHANNELS, check_count

START = re.compile(rb'(?:^|[\r\n\x02])(?:\xef\xbb\xbf)?"(?:FID" *,|FID=|MONTH_?" *, *"DAY.{,60}"[0-9A-Fa-f]{4}")')
TRIGGER = "TRIG"

_CHECKSUM = re.compile(rb'"([0-9A-Fa-f]{4})"$')
_FIELD = re.compile(rb' *(?:"([^"]*)"?[^,]*|([^,]*)),')
_SETTINGS = re.compile(rb'^"SETTINGS".*\n?', re.MULTILINE)
_SETTINGS_END = re.compile(rb'",(?:"([0-9A-Fa-f]{4})")? *$', re.MULTILINE)
_NEXT_REPORT = re.compile(rb'^"FID"', re.MULTILINE)
_FRAMING = b"\x02\x03\x11\x13\x1a\0"  # what a serial link or a file transfer adds
_LINE_ENDS = (b"\r\n", b"\r", b"\n")


class Line(NamedTuple):
    number: int
    fields: list[bytes]
    is_damaged: bool


class Report(NamedTuple):
    summary: list[Line]  # labels and values in turn
    labels: Line
    rows: list[Line]
    settings: Line  # as one field
    has_more: bool  # another report follows


def split_report(data: bytes) -> Report:
    text = data.removeprefix(b"\xef\xbb\xbf").translate(None, _FRAMING)
    text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not (start := START.search(text)):
        raise RelayError(
            'it is not a compressed event report, which begins with "FID"; fetch the whole report with the CEV command'
        )
    another = _NEXT_REPORT.search(text, start.end())
    text = text[: another.start()] if another else text
    mark = _SETTINGS.search(text, start.start())
    lines = _lines(text[start.start() : mark.start() if mark else None], text.count(b"\n", 0, start.start()) + 1)
    summary: list[Line] = []
    for line in lines:
        check_count(len(line.fields), MAX_CHANNELS, f"fields in line {line.number}", "fetch the report again")
        if TRIGGER.encode() in line.fields:
            return Report(summary, line, list(lines), _settings(text, mark.end() if mark else len(text)), bool(another))
        summary.append(line)
    raise RelayError("it has no line of channel names, and so no samples; fetch the whole report with the CEV command")


def _lines(text: bytes, first: int) -> Iterator[Line]:
    """Each line that is not blank. A long line of labels is folded inside its quotes."""
    folded: list[bytes] = []
    for number, line in enumerate(text.split(b"\n"), first):
        is_open = bool(folded) != bool(line.count(b'"') % 2)
        if is_open and (folded or line.startswith(b'"')):
            folded.append(line)
        elif line.strip():
            yield _line(number - len(folded), b"\n".join([*folded, line]).rstrip())
            folded = []


def _line(number: int, text: bytes) -> Line:
    checksum = _CHECKSUM.search(text, max(len(text) - 6, 0))
    if checksum and text.endswith(b",", 0, checksum.start()):
        text = text[: checksum.start()]
        is_damaged = not _adds_up(text, checksum[1])
    else:
        text, is_damaged = text.removesuffix(b",") + b",", False
    return Line(number, [(quoted or bare).strip() for quoted, bare in _FIELD.findall(text)], is_damaged)


def _settings(text: bytes, start: int) -> Line:
    """They are one quoted field, which may hold quotes of its own."""
    number, text = text.count(b"\n", 0, start) + 1, text[start:].lstrip(b"\n")
    *_, end = None, *_SETTINGS_END.finditer(text)
    is_damaged = bool(end and end[1] and not _adds_up(text[: end.start() + 2], end[1]))
    return Line(number, [text[: end.start() if end else None].removeprefix(b'"').strip(b"\n")], is_damaged)


def _adds_up(text: bytes, checksum: bytes) -> bool:
    """A copy may have other line ends than the relay summed."""
    total, ends = sum(text), text.count(b"\n")
    return any((total + ends * (sum(end) - ord("\n"))) % 0x10000 == int(checksum, 16) for end in _LINE_ENDS)
