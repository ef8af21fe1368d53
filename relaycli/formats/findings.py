"""One finding for all the channels or lines that share it."""

from collections.abc import Sequence

from relaycli.record import Finding

_NAMES_SHOWN = 4


def listing(names: Sequence[str], shown: int = _NAMES_SHOWN) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - shown} more" if len(names) > shown else ""
    return ", ".join(name[:60] for name in names[:shown]) + rest


def about(code: str, places: Sequence[str], message: str) -> list[Finding]:
    """A finding about these places; none if there are none."""
    return [Finding(code, listing(places), message)] if places else []


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
