"""Everything that decides a record of one given current through a CT, as one flat list of settings."""

import math
from dataclasses import dataclass

from relaycli.simulation.instruments import Instruments
from relaycli.simulation.settings import MAX_CYCLES, Harmonic, Settings, choice, harmonic_objections, number, several


@dataclass(frozen=True, kw_only=True)
class _Current(Settings):
    phases: str = choice("A", ("A", "ABC"), "The phases recorded.")
    faulted: str = choice("ABC", ("A", "B", "C", "AB", "BC", "CA", "ABC"), "The phases faulted to earth.")

    load_amps: float = number(0.0, 0, 1e7, "Primary RMS current before the fault.")
    load_lag_deg: float = number(20.0, -360, 360, "How far the load lags the voltage.")
    load_harmonics: tuple[Harmonic, ...] = several(Harmonic, "ORDER:PCT[:DEG]", "A harmonic of the load.")

    fault_amps: float = number(30_000.0, 1e-3, 1e7, "Primary RMS fault current.")
    start_ms: float = number(50.0, 0, 1e6, "Time of inception.")
    angle_deg: float = number(0.0, -360, 360, "Angle of phase A's voltage at inception; 0 is its rising zero.")
    cycles: float = number(6.0, 0.25, MAX_CYCLES, "Length of the fault.")
    after_cycles: float = number(3.0, 0, MAX_CYCLES, "Record after that; the next current zero clears the fault.")
    tau_ms: float = number(20.0, 0.1, 1e5, "Time constant of the DC offset; it also sets the current's lag.")
    dc_pct: float | None = number(None, -1000, 1000, "DC offset over AC peak. Default: what avoids a jump.")
    second_dc_share: float = number(0.0, 0, 1, "Share of the DC offset that decays with the second time constant.")
    second_tau_ms: float = number(10.0, 0.1, 1e5, "The second time constant.")
    harmonics: tuple[Harmonic, ...] = several(Harmonic, "ORDER:PCT[:DEG]", "A harmonic of the fault current.")
    ringing_pct: float = number(0.0, 0, 100, "Ringing at inception, over AC peak.")
    ringing_hz: float = number(600.0, 1, 1e4, "Frequency of the ringing.")
    ringing_tau_ms: float = number(5.0, 0.1, 1e3, "Time constant of the ringing.")

    evolve_amps: float | None = number(None, 1e-3, 1e7, "Primary RMS current into which the fault evolves.")
    evolve_cycles: float = number(3.0, 0.1, MAX_CYCLES, "Time from inception until it evolves.")
    evolve_shift_deg: float = number(0.0, -360, 360, "Jump of the driving voltage's angle as it evolves.")
    evolve_tau_ms: float | None = number(None, 0.1, 1e5, "Time constant from then on. Default: unchanged.")


@dataclass(frozen=True, kw_only=True)
class Scenario(Instruments, _Current):
    """A fault, the CT that it passes through and the recorder behind that. Each field is an option of `simulate`."""

    @property
    def largest_peak(self) -> float:
        """The AC peak of the larger stage, in primary amperes."""
        return math.sqrt(2) * max(self.fault_amps, self.evolve_amps or 0.0)

    @property
    def drive(self) -> float:
        """The flux that the AC part alone asks for, over that of the knee. Above 1 the CT saturates both ways."""
        return self.largest_peak / math.sqrt(2) / self.turns * abs(self.burden) / self.knee_volts

    @property
    def sample_count(self) -> int:
        return round((self.start_ms / 1e3 + (self.cycles + self.after_cycles) / self.frequency) * self.rate)

    def objections(self) -> dict[str, bool]:
        return {
            **self.recording_objections(self.sample_count),
            **harmonic_objections(self.harmonics + self.load_harmonics),
            "--faulted names no phase that is recorded; add --phases ABC": not set(self.faulted) & set(self.phases),
            "the fault would end before it evolves; make --evolve-cycles less than --cycles": (
                self.evolve_amps is not None and self.evolve_cycles >= self.cycles
            ),
        }
