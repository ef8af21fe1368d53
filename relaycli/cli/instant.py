"""A moment in a record, as `--at` names it."""

import math
import re
from bisect import bisect_left
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from relaycli.errors import RelayError

if TYPE_CHECKING:
    from relaycli.record import Record

_SPELLING = re.compile(r"(trigger(?=$|[-+]))?(.*?)(ms|s)?", re.DOTALL)


@dataclass(frozen=True)
class Instant:
    seconds: float
    from_trigger: bool

    @classmethod
    def parse(cls, typed: str) -> "Instant":
        match = _SPELLING.fullmatch(typed.strip().lower())
        trigger, number, unit = match.groups() if match else (None, "", None)
        try:
            seconds = 0.0 if trigger and not number else float(number) / (1e3 if unit == "ms" else 1)
        except ValueError:
            seconds = math.nan
        if not math.isfinite(seconds):
            raise click.BadParameter(f"{typed!r} is not a time; write 0.085, 85ms, trigger or trigger-20ms.")
        return cls(seconds, bool(trigger))

    def nearest_row(self, record: "Record") -> int:
        origin_s = record.trigger_s if self.from_trigger else 0.0
        if origin_s is None:
            raise RelayError(f"{record.name}: it states no trigger time; give --at in seconds")
        time_s, at_s, last = record.time_s, origin_s + self.seconds, len(record.time_s) - 1
        step_s = (time_s[last] - time_s[0]) / max(last, 1)
        if not time_s[0] - step_s <= at_s <= time_s[last] + step_s:
            span = f"time_s runs from {time_s[0]:g} to {time_s[last]:g}"
            raise RelayError(f"{record.name}: --at {at_s:g} is outside it; {span}")
        after = bisect_left(time_s, at_s)
        return min(max(after - 1, 0), min(after, last), key=lambda row: abs(time_s[row] - at_s))
