"""Users' text, made harmless for the place where it is going."""

import re

# Controls, line and direction overrides, and the stand-ins for undecodable bytes in file names.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"'*\s*[-=+@].", re.DOTALL)


def terminal_text(text: str) -> str:
    """The text on one line, with each control character spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found.group())[1:-1], text)


def spreadsheet_text(text: str) -> str:
    """The text as a cell that no spreadsheet takes for a formula."""
    text = terminal_text(text)
    return f"'{text}" if _FORMULA.match(text) else text


def from_spreadsheet_text(cell: str) -> str:
    """The text that `spreadsheet_text` guarded."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def cfg_text(text: str) -> str:
    """The text as one field of a COMTRADE configuration, which has no way to quote a comma."""
    return terminal_text(text).replace(",", ";").strip()


def excerpt(text: str, length: int = 40) -> str:
    """The start of the text in quotes, for a message."""
    text = text.strip()
    return f"'{terminal_text(text[:length])}{'...' if len(text) > length else ''}'"
