"""One-line warnings and errors on standard error."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from relaycli.cli.pipes import outliving

if TYPE_CHECKING:
    from relaycli.record import Finding


def note(message: str) -> None:
    from relaycli.formats.safe import terminal_text

    with outliving(sys.stderr):
        print(terminal_text(message), file=sys.stderr)


def warn(message: str) -> None:
    note(f"relaycli: warning: {message}")


def error(message: str) -> None:
    note(f"relaycli: error: {message}")


def warn_of(name: str, findings: Iterable["Finding"]) -> None:
    """Warn of findings about the input of that name; once for all the places that share one."""
    places: dict[str, dict[str, None]] = {}
    for finding in findings:
        places.setdefault(finding.message, {})[finding.where] = None
    for message, wheres in places.items():
        named = [each for each in wheres if each and each != name]
        where = ", ".join(named) if len(named) <= 6 else f"{', '.join(named[:4])} and {len(named) - 4} more"
        warn(": ".join(filter(None, [name, where, message])))
