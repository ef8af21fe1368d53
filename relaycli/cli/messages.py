"""One-line warnings and errors on standard error."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from relaycli.report.text import printable

if TYPE_CHECKING:
    from relaycli.record import Finding


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    note(f"relaycli: warning: {message}")


def error(message: str) -> None:
    note(f"relaycli: error: {message}")


def warn_of(name: str, findings: Iterable["Finding"]) -> None:
    """A warning for each finding about the input of that name."""
    for finding in dict.fromkeys(findings):
        where = [finding.where] if finding.where and finding.where != name else []
        warn(": ".join([name, *where, finding.message]))
