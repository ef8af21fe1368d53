"""The columns that `estimate` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.methods import derived
from relaycli.methods.results import Phasors
from relaycli.record import Channel
from relaycli.tabular import Tabular, brief


@dataclass(frozen=True, eq=False)
class Series(Tabular):
    """The phasors of a channel, or with no `channel` of a sequence. Angles count from `zero_angle`, if there is one."""

    nominal_hz: float
    phasors: Phasors
    channel: Channel | None
    extras: Sequence[str]
    zero_angle: Phasors | None

    __repr__ = brief("channel", "extras")

    def table(self, rows: slice = slice(None)) -> dict[str, Any]:
        own, zero, columns = self.phasors, self.zero_angle, self.phasors.table(rows)
        if zero:
            columns["angle_deg"] = derived.against(own.phasor[rows], zero.phasor[rows], self.phasors.harmonic)
            if zero.phasor is not own.phasor and own.uncertainty_pct is not None and zero.uncertainty_pct is not None:
                turned_pct = self.phasors.harmonic * zero.uncertainty_pct[rows]
                columns["uncertainty_pct"] = np.hypot(own.uncertainty_pct[rows], turned_pct)
        return columns | {name: self._extra(name, rows) for name in self.extras}

    def _extra(self, name: str, rows: slice) -> Floats | Flags | str | None:
        phasors, nominal_hz = self.phasors, self.nominal_hz
        if name == "unit":
            return phasors.unit or None
        if name == "measured":
            return self.channel.samples[rows] if self.channel else None
        if name == "fundamental":
            taken_s = phasors.time_s[rows] + (self.channel.skew_s if self.channel else 0.0)
            return derived.fundamental(taken_s, phasors.phasor[rows], self.phasors.harmonic * nominal_hz)
        if name == "frequency_hz":
            return derived.frequency(phasors, rows, nominal_hz, self.phasors.harmonic)
        if name == "clipped":
            flags = phasors.saturation
            return flags.where_judged(flags.clipped[rows], rows) if flags else None
        values = getattr(phasors, name)
        return None if values is None else values[rows]
