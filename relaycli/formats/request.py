"""What the caller of `read` asked for."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from relaycli.errors import RelayError, UsageError
from relaycli.formats.frequency import witnesses
from relaycli.formats.limits import FREQUENCY_RANGE_HZ, RATE_RANGE_HZ
from relaycli.formats.selection import pick
from relaycli.formats.units import TIME_UNITS
from relaycli.record import Channel, Side, StatusChannel, matching

if TYPE_CHECKING:
    from relaycli.formats.site.file import Site


@dataclass(frozen=True)
class Request:
    channels: tuple[str, ...] = ()
    currents: bool = False
    also: tuple[str, ...] = ()
    status: bool = True
    encoding: str | None = None
    rate: float | None = None
    frequency: float | None = None
    side: Side | None = None
    time_column: str | None = None
    time_unit: str | None = None
    dataset: str | None = None
    witnesses: int = 0  # in place of all the above choices, this many channels to tell the frequency by
    site: "Site | None" = None
    name: str = ""  # the path as it was typed, which a site file may match

    def __post_init__(self) -> None:
        for name, (low, high) in (("rate", RATE_RANGE_HZ), ("frequency", FREQUENCY_RANGE_HZ)):
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise UsageError(f"a {name} of {value:g} Hz makes no sense; give one from {low:g} to {high:g}")
        for name, choices in (("side", ("primary", "secondary")), ("time_unit", tuple(TIME_UNITS))):
            if getattr(self, name) not in (None, *choices):
                raise UsageError(f"{name} is one of {', '.join(choices)}, not {getattr(self, name)!r}")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise UsageError(f"{self.encoding!r} is not a text encoding; try utf-8, cp1251 or gbk") from None

    def choose(
        self, analog: Sequence[Channel], status: Sequence[StatusChannel] = ()
    ) -> tuple[list[Channel], list[StatusChannel]]:
        """The channels to decode. Status channels come all together, unless patterns name some."""
        if self.witnesses and analog:
            return witnesses(analog)[: self.witnesses], []
        status = status if self.status else ()
        for_status = [p for p in self.channels if matching(status, p) and not matching(analog, p)]
        for_analog = [pattern for pattern in self.channels if pattern not in for_status]
        chosen = pick(analog, for_analog, currents=self.currents) if for_analog or not for_status else []
        if self.also:
            chosen += pick(analog, self.also)
        if not chosen and not status:
            raise RelayError("it has no analog channel, so there is no waveform; `relaycli info` shows what it holds")
        named = [channel for pattern in for_status for channel in matching(status, pattern)]
        return list(dict.fromkeys(chosen)), list(dict.fromkeys(named or status))
