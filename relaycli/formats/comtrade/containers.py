"""The two ways in which COMTRADE is stored: a .cfg beside its .dat, or one .cff with sections."""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import replace

from relaycli.errors import RelayError
from relaycli.formats.companions import find_companion, find_partner
from relaycli.formats.comtrade.reader import read_record
from relaycli.formats.encoding import narrowed, wide_encoding
from relaycli.formats.limits import MAX_TEXT_BYTES
from relaycli.formats.paths import archive_of, companion_name, kind
from relaycli.formats.request import Request
from relaycli.formats.source import open_input
from relaycli.formats.span import BLOCK_BYTES, Span
from relaycli.record import Record

SEPARATOR = re.compile(
    rb"(?<![^\r\n])(?:\xef\xbb\xbf)? {0,8}-{2,9} {0,8}file {0,8}type[ :]{0,8}(CFG|INF|HDR|DAT)"
    rb"[ :]{0,8}(ASCII|BINARY32|BINARY|FLOAT32)?[ :]{0,8}(\d{1,18})? {0,8}-{2,9} {0,8}(?:\r{0,2}\n|\r)",
    re.IGNORECASE,
)


def read_pair(path: str, request: Request) -> Record:
    """The record that a .cfg or a .dat belongs to."""
    if not archive_of(path):
        os.stat(path)
    cfg, dat = (path if kind(path) == wanted else find_partner(path, wanted) for wanted in (".cfg", ".dat"))
    if cfg is None or dat is None:
        absent, role = (".cfg", "describes its samples") if cfg is None else (".dat", "holds its samples")
        name = os.path.basename(companion_name(path, absent))
        raise RelayError(f"{name}, which {role}, is not beside it; put both files in one folder")
    header = b""
    if (hdr := find_companion(cfg, ".hdr")) and (archive_of(hdr) or os.access(hdr, os.R_OK)):
        with open_input(hdr) as span:
            header = span.whole_text("header", "shorten the header")
    with open_input(cfg) as configuration, open_input(dat) as data:
        return read_record(path, configuration.whole_text("configuration"), data, header, request)


def is_cff(span: Span) -> bool:
    return bool(SEPARATOR.search(narrowed(span.read(400))))


def read_cff(name: str, span: Span, request: Request) -> Record:
    if wide := wide_encoding(span.read(400)):
        text = span.whole_text("UTF-16 text", "save it as UTF-8").decode(wide, "replace").encode()
        span = Span(io.BytesIO(text), 0, len(text))
        request = replace(request, encoding=None)
    sections = dict(_sections(span))
    for title, role in ((b"CFG", "configuration"), (b"DAT", "data")):
        if title not in sections:
            raise RelayError(f"it has no line '--- file type: {title.decode()} ---' before its {role}; is it complete?")
    header = sections[b"HDR"].whole_text("header", "shorten the header").strip() if b"HDR" in sections else b""
    return read_record(name, sections[b"CFG"].whole_text("configuration"), sections[b"DAT"], header, request)


def _sections(span: Span) -> Iterator[tuple[bytes, Span]]:
    """The sections in order. The data comes last, so the search ends there."""
    for size in (BLOCK_BYTES, 3 * MAX_TEXT_BYTES):
        marks = []
        for mark in SEPARATOR.finditer(span.read(size)):
            marks.append(mark)
            if mark[1].upper() == b"DAT":
                break
        if size >= span.size or (marks and marks[-1][1].upper() == b"DAT") or not marks:
            break
    ends = [mark.start() for mark in marks[1:]] + [span.size]
    for mark, end in zip(marks, ends, strict=False):
        yield mark[1].upper(), span.part(mark.end(), end)
