"""Records from and to files: many formats in; COMTRADE, CSV and JSON Lines out."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relaycli.formats.reading import read
    from relaycli.formats.selection import select
    from relaycli.formats.units import is_current, rated_current
    from relaycli.formats.writing import crop, write
else:
    _HOMES = {
        "read": "reading",
        "select": "selection",
        "is_current": "units",
        "rated_current": "units",
        "crop": "writing",
        "write": "writing",
    }

    def __getattr__(name: str) -> object:
        """Import on demand, so that a message or --help does not wait for numpy."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


__all__ = ["crop", "is_current", "rated_current", "read", "select", "write"]
