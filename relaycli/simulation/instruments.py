"""The settings of a CT and of the recorder behind it."""

import math
from dataclasses import dataclass

from relaycli.record import Side
from relaycli.simulation.settings import MAX_CYCLES, MAX_SAMPLES, Settings, Spike, choice, number, several

CORES = ("two-slope", "power-law", "preisach", "ideal")
MAX_REMANENCE = 0.83  # the most that the Preisach core can hold


@dataclass(frozen=True, kw_only=True)
class Instruments(Settings):
    ct_primary: float = number(2000.0, 1e-3, 1e6, "The CT's rated primary current.")
    ct_secondary: float = number(5.0, 1e-3, 100, "The CT's rated secondary current.")
    core: str = choice("two-slope", CORES, "The magnetising curve.")
    knee_volts: float = number(400.0, 1e-2, 1e6, "RMS secondary voltage that takes the core to saturation.")
    exciting_amps: float | None = number(
        None, 1e-6, 1e3, "RMS exciting current at the knee. Default: 10 for power-law, else 2 % of rated."
    )
    saturated_mh: float = number(2.0, 1e-4, 1e6, "Inductance past the knee (two-slope and preisach).")
    exponent: float = number(20.0, 2, 60, "Exponent of the power-law core.")
    eddy_siemens: float = number(0.0, 0, 10, "Eddy current for each volt across the core.")
    remanence: float = number(0.0, -MAX_REMANENCE, MAX_REMANENCE, "Flux left in the core, over that of the knee.")
    burden_ohms: float = number(4.0, 1e-3, 1e4, "Resistance of the secondary loop, winding included.")
    burden_mh: float = number(0.0, 0, 1e4, "Inductance of the secondary loop.")

    rate: float = number(3840.0, 40, 1e6, "Samples a second.")
    cutoff_hz: float | None = number(None, 0, 1e6, "Anti-alias cut-off; 0 for no filter. Default: 0.4 of the rate.")
    filter_order: int = number(2, 1, 8, "Order of that Butterworth filter.", whole=True)
    droop_ms: float = number(0.0, 0, 1e6, "Time constant of the recorder's input transformer; 0 for none.")
    noise_pct: float = number(0.0, 0, 1000, "RMS white noise, over the largest AC peak.")
    offset_pct: float = number(0.0, -1000, 1000, "Standing offset, over the largest AC peak.")
    spikes: tuple[Spike, ...] = several(Spike, "SAMPLE:AMPS", "An error on one sample, in the channel's unit.")
    bits: int = number(0, 0, 32, "Bits of the converter; 0 for no rounding.", whole=True)
    full_scale_amps: float | None = number(None, 1e-3, 1e9, "Primary current at which it clips. Default: none.")
    side: Side = choice("primary", ("primary", "secondary"), "The side in whose amperes the record is written.")
    seed: int = number(0, 0, 2**63 - 1, "Seed of the noise and of the random case.", whole=True)

    @property
    def turns(self) -> float:
        return self.ct_primary / self.ct_secondary

    @property
    def knee_flux(self) -> float:
        """Peak flux linkage at the knee, in volt seconds."""
        return math.sqrt(2) * self.knee_volts / (math.tau * self.frequency)

    @property
    def burden(self) -> complex:
        return complex(self.burden_ohms, math.tau * self.frequency * self.burden_mh / 1e3)

    def recording_objections(self, count: int) -> dict[str, bool]:
        """What stands against a record of `count` samples."""
        return {
            "--rate gives under 4 samples a cycle; raise it": self.rate < 4 * self.frequency,
            f"the record would exceed {MAX_CYCLES:,} cycles or {MAX_SAMPLES:,} samples; shorten it or lower --rate": (
                count > MAX_SAMPLES or count / self.rate * self.frequency > MAX_CYCLES
            ),
            "the record would hold under 2 samples; raise --cycles or --rate": count < 2,
            f"a spike must be on a sample from 0 to {count - 1}": any(
                spike.sample % 1 or not 0 <= spike.sample < count for spike in self.spikes
            ),
            "--cutoff-hz is below the nominal frequency; raise it, or give 0 for no filter": (
                0 < (self.cutoff_hz or 0) < self.frequency
            ),
            "--droop-ms is under one cycle; raise it, or give 0 for none": 0 < self.droop_ms < 1e3 / self.frequency,
            "--bits 1 leaves no value but zero; give 2 or more, or 0 for no rounding": self.bits == 1,
        }
