"""The settings that an SEL relay writes into a COMTRADE header or at the foot of an event report."""

import math
import re
from collections.abc import Iterator

_QUOTED = re.compile(r'^(?:"(\w+)",|(\w+),(?="))(.*)$')  # the name is quoted, or in a T400L's header the value
_ASSIGNED = re.compile(r"(?:^|(?<=\s))([A-Z0-9][A-Z0-9_]*|[a-z]\d[A-Z0-9]*) *:?= *")  # as Z1MAG, or k0M1
_MODEL = re.compile(r"\bFID\W{1,4}SEL-(T?\d{3})")
_SECTION = re.compile(r"^\[([A-Z]+)(\d*)\]$")
_ACTIVE_GROUP = re.compile(r"\bGroup: *(\d+)", re.IGNORECASE)


class SelSettings(dict[str, str]):
    """Each setting's text by its name, for the group that was active. Empty for any other maker's header."""

    def __init__(self, header: str) -> None:
        self.model = found[1] if (found := _MODEL.search(header)) else ""  # as 421, 311 or T400
        for name, value in _settings(header):
            self.setdefault(name, value)

    def number(self, *names: str) -> float | None:
        """The first of these settings that is a number; OFF and NA are none."""
        for name in names:
            try:
                value = float(self.get(name, ""))
            except ValueError:
                continue
            if math.isfinite(value):
                return value
        return None

    @property
    def has_series_capacitor(self) -> bool:
        """In the line or next to it."""
        return "Y" in (self.get("ESERCMP"), self.get("EXTSC")) or (self.model == "T400" and bool(self.number("XC")))

    @property
    def ct_ratio(self) -> float | None:
        """That of the line current. Where two CTs are summed, the relay works on the larger ratio."""
        inputs = {"IX": ("CTRX",), "COMB": ("CTRW", "CTRX")}.get(self.get("LINEI", ""), ("CTRW",))
        ratios = [ratio for name in inputs if (ratio := self.number(name, "CTR", "CTR1")) and ratio > 0]
        return max(ratios, default=None)

    @property
    def vt_ratio(self) -> float | None:
        ratio = self.number("PTRY", "PTR")
        return ratio if ratio and ratio > 0 else None

    @property
    def primary_per_ohm(self) -> float | None:
        """Impedances are set in secondary ohms; this turns them into primary ones."""
        return self.vt_ratio / self.ct_ratio if self.vt_ratio and self.ct_ratio else None


def _settings(header: str) -> Iterator[tuple[str, str]]:
    active = found[1] if (found := _ACTIVE_GROUP.search(header)) else None
    is_idle = False
    for line in map(str.strip, header.splitlines()):
        if section := _SECTION.match(line):
            is_idle = section[1] in ("S", "L") and active is not None and section[2] != active
        elif is_idle:
            continue
        elif quoted := _QUOTED.match(line):
            yield quoted[1] or quoted[2], quoted[3].strip().strip('"')
        else:
            parts = _ASSIGNED.split(line)
            yield from zip(parts[1::2], map(str.strip, parts[2::2]), strict=True)
