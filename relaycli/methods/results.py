"""What the chain says of a channel: a value for each row of the record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.dsp.runs import runs
from relaycli.record import Finding
from relaycli.tabular import Tabular, brief


@dataclass(frozen=True)
class Interval:
    """From the first saturated sample to the last."""

    start_s: float
    end_s: float
    polarity: int


@dataclass(frozen=True, eq=False)
class Saturation(Tabular):
    """When a CT was saturated. Its table is that of `relaycli detect-sat --samples`.

    Attributes:
        time_s: Each row's time, in seconds.
        polarity: +1 or -1 while the core is saturated that way, else 0.
        judged: Whether a detector saw the row.
        clipped: Whether the recorder was at the end of its range.
        record, channel, detector: The names of what it describes, and of what judged that.

    >>> saturation = relaycli.detect_saturation(relaycli.read("samples/saturated.cfg"), "IA")
    >>> first = saturation.intervals()[0]
    >>> round(first.start_s, 2), first.polarity
    (0.06, 1)
    """

    time_s: Floats
    polarity: Integers
    judged: Flags
    clipped: Flags
    findings: tuple[Finding, ...] = ()
    record: str | None = None
    channel: str | None = None
    detector: str | None = None

    __repr__ = brief("channel", "time_s", "findings")

    @property
    def saturated(self) -> Floats:
        """1 or 0, and NaN where the row was not judged."""
        return np.where(self.judged, self.polarity != 0, np.nan)

    def intervals(self) -> list[Interval]:
        return [
            Interval(float(self.time_s[start]), float(self.time_s[stop - 1]), int(self.polarity[start]))
            for start, stop in runs(self.polarity)
        ]

    def table(self, rows: slice = slice(None)) -> dict[str, Any]:
        saturated = self.where_judged(self.polarity[rows] != 0, rows)
        return {"record": self.record, "channel": self.channel, "time_s": self.time_s[rows], "saturated": saturated}

    def where_judged(self, flags: Flags, rows: slice) -> Flags | Floats:
        """The flags of these rows, with NaN in any that was not judged."""
        return flags if self.judged[rows].all() else np.where(self.judged[rows], flags, np.nan)


@dataclass(frozen=True, eq=False)
class Phasors(Tabular):
    """A phasor for each sample, and whatever else the method gives. Its table is that of `relaycli estimate`.

    NaN stands for no value in a row, and None for none in any.

    Attributes:
        time_s: Each row's time, in seconds.
        phasor: Complex RMS in the channel's unit, against a cosine that peaks at time 0.
        uncertainty_pct: A bound on its error, in %.
        dc_offset, dc_tau_s: The decaying offset in the channel's unit, and its time constant in seconds.
        frequency_hz: The frequency, where the method measures it.
        record, channel, unit: Those of what it describes.
        method, harmonic: What estimated it, and which harmonic. A sequence has no method of its own.

    >>> phasors = relaycli.estimate(relaycli.read("samples/line-fault.cfg"), "IA")
    >>> print(f"{phasors.magnitude[phasors.time_s.searchsorted(0.095)] / 1000:.1f} kA")
    8.1 kA
    >>> list(phasors.table())
    ['record', 'channel', 'time_s', 'magnitude', 'angle_deg', 'saturated', 'uncertainty_pct']
    """

    time_s: Floats
    phasor: Complexes
    saturation: Saturation | None = None
    uncertainty_pct: Floats | None = None
    dc_offset: Floats | None = None
    dc_tau_s: Floats | None = None
    frequency_hz: Floats | None = None
    findings: tuple[Finding, ...] = ()
    record: str | None = None
    channel: str | None = None
    unit: str = ""
    method: str | None = None
    harmonic: int = 1

    __repr__ = brief("channel", "method", "time_s", "findings")

    @property
    def magnitude(self) -> Floats:
        return np.abs(self.phasor)

    @property
    def angle_deg(self) -> Floats:
        """In (-180, 180], also once it has been rounded for printing."""
        angle = np.degrees(np.angle(self.phasor + 0.0))
        angle[angle < -179.99995] = 180.0
        return angle

    def table(self, rows: slice = slice(None)) -> dict[str, Any]:
        return {
            "record": self.record,
            "channel": self.channel,
            "time_s": self.time_s[rows],
            "magnitude": np.abs(self.phasor[rows]),
            "angle_deg": np.angle(self.phasor[rows] + 0.0, deg=True),
            "saturated": self.saturation.table(rows)["saturated"] if self.saturation else None,
            "uncertainty_pct": None if self.uncertainty_pct is None else self.uncertainty_pct[rows],
        }
