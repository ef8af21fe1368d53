"""A record in JSON Lines, as `convert` and `restore` write it, turned into the CSV that holds the same."""

import csv
import io
import json
from collections.abc import Iterator

from relaycli.errors import RelayError
from relaycli.formats.source import line_blocks
from relaycli.formats.span import Span
from relaycli.record import TIME_HEADING

_START = f'{{"{TIME_HEADING}"'.encode()


def is_json_lines(span: Span) -> bool:
    return span.read(len(_START)) == _START


def as_csv(span: Span) -> Iterator[bytes]:
    """Blocks of UTF-8. Every line must have the first one's keys."""
    keys: list[str] = []
    for first, block in line_blocks(span):
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        for number, line in enumerate(block.split(b"\n"), first):
            if line.strip():
                row = _samples(line, number, keys)
                if not keys:
                    keys = list(row)
                    table.writerow(keys)
                table.writerow(row[key] for key in keys)
        yield text.getvalue().encode(errors="backslashreplace")


def _samples(line: bytes, number: int, keys: list[str]) -> dict[str, float | None]:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        row = None
    is_row = isinstance(row, dict) and all(value is None or type(value) in (int, float) for value in row.values())
    if not is_row or (keys and row.keys() != set(keys)):
        raise RelayError(
            f"line {number} is not a JSON object with a number or null for each channel; mend or remove it"
        )
    return row
