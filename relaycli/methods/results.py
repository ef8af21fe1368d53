"""What the chain says of a channel: a value for each row of the record."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.dsp.runs import runs
from relaycli.record import Finding


@dataclass(frozen=True)
class Interval:
    """From the first saturated sample to the last."""

    start_s: float
    end_s: float
    polarity: int


@dataclass(frozen=True, eq=False)
class Saturation:
    """For each row: +1 or -1 while the core is saturated that way, else 0; and whether a detector saw the row."""

    time_s: Floats
    polarity: Integers
    judged: Flags
    clipped: Flags
    findings: tuple[Finding, ...] = ()

    @property
    def saturated(self) -> Floats:
        """1 or 0, and NaN where the row was not judged."""
        return np.where(self.judged, self.polarity != 0, np.nan)

    def intervals(self) -> list[Interval]:
        return [
            Interval(float(self.time_s[start]), float(self.time_s[stop - 1]), int(self.polarity[start]))
            for start, stop in runs(self.polarity)
        ]


@dataclass(frozen=True, eq=False)
class Phasors:
    """For each row, the RMS phasor against a cosine that peaks at time 0, and whatever else the method gives.

    NaN stands for no value in a row, and None for none in any.
    """

    time_s: Floats
    phasor: Complexes
    saturation: Saturation | None = None
    uncertainty_pct: Floats | None = None
    dc_offset: Floats | None = None
    dc_tau_s: Floats | None = None
    frequency_hz: Floats | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def magnitude(self) -> Floats:
        return np.abs(self.phasor)

    @property
    def angle_deg(self) -> Floats:
        """In (-180, 180], also once it has been rounded for printing."""
        angle = np.degrees(np.angle(self.phasor + 0.0))
        angle[angle < -179.99995] = 180.0
        return angle
