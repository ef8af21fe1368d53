"""CSV or a packet capture, read as it arrives."""

from relaycli.formats.marks import is_capture
from relaycli.formats.request import Request
from relaycli.stream.listener import READ_BYTES, Listener, Source

_MARK_BYTES = 12


def follow(name: str, source: Source, request: Request, listener: Listener) -> None:
    """Tell the listener of every row before waiting for the next. Raises RelayError at what cannot be read."""
    first = b""
    while len(first) < _MARK_BYTES and (more := source.read1(READ_BYTES)):
        first += more
    if is_capture(first):
        from relaycli.stream.capture_input import CaptureInput

        CaptureInput(name, first, source, request, listener).follow()
    else:
        from relaycli.stream.csv_input import follow_csv

        follow_csv(name, first, source, request, listener)
