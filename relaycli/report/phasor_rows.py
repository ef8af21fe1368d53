"""The columns that `estimate` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.methods import derived
from relaycli.methods.results import Phasors, Saturation
from relaycli.record import Channel, Record


@dataclass(frozen=True, eq=False)
class Series:
    """The phasors of a channel, or with no `channel` of a sequence. Angles count from `zero_angle`, if there is one."""

    record: Record
    name: str
    unit: str
    phasors: Phasors
    channel: Channel | None = None
    harmonic: int = 1
    zero_angle: Phasors | None = None

    def columns(self, rows: slice, extras: Sequence[str] = ()) -> dict[str, Any]:
        own, zero = self.phasors, self.zero_angle
        columns = own.table(rows) | {"record": self.record.name, "channel": self.name}
        if zero:
            columns["angle_deg"] = derived.against(own.phasor[rows], zero.phasor[rows], self.harmonic)
            if zero.phasor is not own.phasor and own.uncertainty_pct is not None and zero.uncertainty_pct is not None:
                turned_pct = self.harmonic * zero.uncertainty_pct[rows]
                columns["uncertainty_pct"] = np.hypot(own.uncertainty_pct[rows], turned_pct)
        return columns | {name: self._extra(name, rows) for name in extras}

    def _extra(self, name: str, rows: slice) -> Floats | Flags | str | None:
        phasors, nominal_hz = self.phasors, self.record.nominal_hz or np.nan
        if name == "unit":
            return self.unit or None
        if name == "measured":
            return self.channel.samples[rows] if self.channel else None
        if name == "fundamental":
            taken_s = phasors.time_s[rows] + (self.channel.skew_s if self.channel else 0.0)
            return derived.fundamental(taken_s, phasors.phasor[rows], self.harmonic * nominal_hz)
        if name == "frequency_hz":
            return derived.frequency(phasors, rows, nominal_hz, self.harmonic)
        if name == "clipped":
            flags = phasors.saturation
            return flags.where_judged(flags.clipped[rows], rows) if flags else None
        values = getattr(phasors, name)
        return None if values is None else values[rows]


def saturated_column(saturation: Saturation, rows: slice) -> Flags | Floats:
    return saturation.table(rows)["saturated"]
