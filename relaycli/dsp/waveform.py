"""What an estimator or a detector is given, and what it returns."""

from dataclasses import dataclass

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.tabular import brief


@dataclass(frozen=True, eq=False)
class Waveform:
    """An evenly sampled stretch of one channel with no sample missing."""

    samples: Floats
    rate_hz: float
    nominal_hz: float
    rated: float = 1.0  # the CT's rated current, in the unit of the samples
    is_current: bool = True  # a voltage has no CT to saturate
    resolution: float | None = None  # one count of the converter
    start_s: float = 0.0  # the first sample's place on the record's time axis

    @property
    def per_cycle(self) -> float:
        return self.rate_hz / self.nominal_hz


@dataclass(frozen=True, eq=False)
class Detection:
    """For each sample: +1 or -1 while the core is saturated that way, else 0."""

    polarity: Integers
    clipped: Flags | None = None

    __repr__ = brief("polarity")


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value for each sample of a waveform, NaN where there is none.

    The phasor is RMS, against a cosine at nominal frequency that peaks at the waveform's first sample.
    """

    phasor: Complexes
    detection: Detection | None = None
    uncertainty_pct: Floats | None = None
    dc_offset: Floats | None = None
    dc_tau_s: Floats | None = None
    frequency_hz: Floats | None = None

    __repr__ = brief("phasor")
