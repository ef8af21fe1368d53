"""Numbers that carry their unit, such as 250 us or 4 kSa/s."""

import re

from relaycli.formats.units import TIME_UNITS, time_unit

NUMBER = r"[-+\u2212]?(?:\d{1,30}(?:[.,]\d{1,30}){0,4}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
QUANTITY = re.compile(rf"({NUMBER})\s?([^\W\d_]\D{{0,20}})")

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_BASES = {
    "s": re.compile("s"),
    "A": re.compile("A"),
    "V": re.compile("V"),
    "Hz": re.compile(r"(?i:hz|sps|(?:sa?|samples?) ?(?:/|per) ?s(?:ec(?:ond)?)?)"),
}
_SPICE_SUFFIXES = tuple("pnuµmk")


def scale_of(unit: str) -> tuple[float, str] | None:
    """A unit as a factor and one of s, A, V and Hz; or no unit, for a prefix alone as SPICE writes it."""
    if known := time_unit(unit):
        return TIME_UNITS[known], "s"
    if unit in _SPICE_SUFFIXES:
        return _PREFIXES[unit], ""
    for base, spelling in _BASES.items():
        if spelling.fullmatch(unit):
            return 1.0, base
        if unit[:1] in _PREFIXES and spelling.fullmatch(unit[1:]):
            return _PREFIXES[unit[0]], base
    return None
