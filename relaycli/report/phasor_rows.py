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
        saturation = self.phasors.saturation
        return {
            "record": self.record.name,
            "channel": self.name,
            "time_s": self.phasors.time_s[rows],
            "magnitude": np.abs(self.phasors.phasor[rows]),
            "angle_deg": self._angle(rows),
            "saturated": saturated_column(saturation, rows) if saturation else None,
            "uncertainty_pct": self._uncertainty(rows),
            **{name: self._extra(name, rows) for name in extras},
        }

    def _angle(self, rows: slice) -> Floats:
        if self.zero_angle:
            return derived.against(self.phasors.phasor[rows], self.zero_angle.phasor[rows], self.harmonic)
        return np.angle(self.phasors.phasor[rows] + 0.0, deg=True)

    def _uncertainty(self, rows: slice) -> Floats | None:
        own, zero = self.phasors.uncertainty_pct, self.zero_angle
        if own is None:
            return None
        if zero is None or zero.phasor is self.phasors.phasor or zero.uncertainty_pct is None:
            return own[rows]
        return np.hypot(own[rows], self.harmonic * zero.uncertainty_pct[rows])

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
            return _where_judged(flags.clipped[rows], flags.judged[rows]) if flags else None
        values = getattr(phasors, name)
        return None if values is None else values[rows]


def saturated_column(saturation: Saturation, rows: slice) -> Flags | Floats:
    return _where_judged(saturation.polarity[rows] != 0, saturation.judged[rows])


def _where_judged(flags: Flags, judged: Flags) -> Flags | Floats:
    return flags if judged.all() else np.where(judged, flags, np.nan)
