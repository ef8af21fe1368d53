"""Everything that decides a simulated record, as one flat list of settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

from relaycli.errors import UsageError
from relaycli.record import Side

CORES = ("two-slope", "power-law", "preisach", "ideal")
MAX_CYCLES = 10_000
MAX_SAMPLES = 5_000_000
MAX_REMANENCE = 0.83  # the most that the Preisach core can hold


class Harmonic(NamedTuple):
    """A sine at `order` times the fundamental's phase, sized in percent of the fundamental."""

    order: float
    percent: float
    angle_deg: float = 0.0


class Spike(NamedTuple):
    """An error of the converter on one sample (counted from 0), in the channel's unit."""

    sample: int
    amps: float


def _number(default: float | None, low: float, high: float, help: str, *, whole: bool = False) -> Any:
    return field(default=default, metadata={"help": help, "range": (low, high), "whole": whole})


def _choice(default: str, choices: tuple[str, ...], help: str) -> Any:
    return field(default=default, metadata={"help": help, "choices": choices})


def _several(kind: type, form: str, help: str) -> Any:
    return field(default=(), metadata={"help": f"{help} Repeatable.", "each": kind, "form": form})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A fault, the CT that it passes through and the recorder behind that. Each field is an option of `simulate`."""

    frequency: float = _number(60.0, 10, 1000, "Nominal frequency in Hz.")
    off_nominal_hz: float = _number(0.0, -5, 5, "True frequency less nominal.")
    phases: str = _choice("A", ("A", "ABC"), "The phases recorded.")
    faulted: str = _choice("ABC", ("A", "B", "C", "AB", "BC", "CA", "ABC"), "The phases faulted to earth.")

    load_amps: float = _number(0.0, 0, 1e7, "Primary RMS current before the fault.")
    load_lag_deg: float = _number(20.0, -360, 360, "How far the load lags the voltage.")
    load_harmonics: tuple[Harmonic, ...] = _several(Harmonic, "ORDER:PCT[:DEG]", "A harmonic of the load.")

    fault_amps: float = _number(30_000.0, 1e-3, 1e7, "Primary RMS fault current.")
    start_ms: float = _number(50.0, 0, 1e6, "Time of inception.")
    angle_deg: float = _number(0.0, -360, 360, "Angle of phase A's voltage at inception; 0 is its rising zero.")
    cycles: float = _number(6.0, 0.25, MAX_CYCLES, "Length of the fault.")
    after_cycles: float = _number(3.0, 0, MAX_CYCLES, "Record after that; the next current zero clears the fault.")
    tau_ms: float = _number(20.0, 0.1, 1e5, "Time constant of the DC offset; it also sets the current's lag.")
    dc_pct: float | None = _number(None, -1000, 1000, "DC offset over AC peak. Default: what avoids a jump.")
    second_dc_share: float = _number(0.0, 0, 1, "Share of the DC offset that decays with the second time constant.")
    second_tau_ms: float = _number(10.0, 0.1, 1e5, "The second time constant.")
    harmonics: tuple[Harmonic, ...] = _several(Harmonic, "ORDER:PCT[:DEG]", "A harmonic of the fault current.")
    ringing_pct: float = _number(0.0, 0, 100, "Ringing at inception, over AC peak.")
    ringing_hz: float = _number(600.0, 1, 1e4, "Frequency of the ringing.")
    ringing_tau_ms: float = _number(5.0, 0.1, 1e3, "Time constant of the ringing.")

    evolve_amps: float | None = _number(None, 1e-3, 1e7, "Primary RMS current into which the fault evolves.")
    evolve_cycles: float = _number(3.0, 0.1, MAX_CYCLES, "Time from inception until it evolves.")
    evolve_shift_deg: float = _number(0.0, -360, 360, "Jump of the driving voltage's angle as it evolves.")
    evolve_tau_ms: float | None = _number(None, 0.1, 1e5, "Time constant from then on. Default: unchanged.")

    ct_primary: float = _number(2000.0, 1e-3, 1e6, "The CT's rated primary current.")
    ct_secondary: float = _number(5.0, 1e-3, 100, "The CT's rated secondary current.")
    core: str = _choice("two-slope", CORES, "The magnetising curve.")
    knee_volts: float = _number(400.0, 1e-2, 1e6, "RMS secondary voltage that takes the core to saturation.")
    exciting_amps: float | None = _number(
        None, 1e-6, 1e3, "RMS exciting current at the knee. Default: 10 for power-law, else 2 % of rated."
    )
    saturated_mh: float = _number(2.0, 1e-4, 1e6, "Inductance past the knee (two-slope and preisach).")
    exponent: float = _number(20.0, 2, 60, "Exponent of the power-law core.")
    eddy_siemens: float = _number(0.0, 0, 10, "Eddy current for each volt across the core.")
    remanence: float = _number(0.0, -MAX_REMANENCE, MAX_REMANENCE, "Flux left in the core, over that of the knee.")
    burden_ohms: float = _number(4.0, 1e-3, 1e4, "Resistance of the secondary loop, winding included.")
    burden_mh: float = _number(0.0, 0, 1e4, "Inductance of the secondary loop.")

    rate: float = _number(3840.0, 40, 1e6, "Samples a second.")
    cutoff_hz: float | None = _number(None, 0, 1e6, "Anti-alias cut-off; 0 for no filter. Default: 0.4 of the rate.")
    filter_order: int = _number(2, 1, 8, "Order of that Butterworth filter.", whole=True)
    droop_ms: float = _number(0.0, 0, 1e6, "Time constant of the recorder's input transformer; 0 for none.")
    noise_pct: float = _number(0.0, 0, 1000, "RMS white noise, over the largest AC peak.")
    offset_pct: float = _number(0.0, -1000, 1000, "Standing offset, over the largest AC peak.")
    spikes: tuple[Spike, ...] = _several(Spike, "SAMPLE:AMPS", "An error on one sample, in the channel's unit.")
    bits: int = _number(0, 0, 32, "Bits of the converter; 0 for no rounding.", whole=True)
    full_scale_amps: float | None = _number(None, 1e-3, 1e9, "Primary current at which it clips. Default: none.")
    side: Side = _choice("primary", ("primary", "secondary"), "The side in whose amperes the record is written.")
    seed: int = _number(0, 0, 2**63 - 1, "Seed of the noise and of the random case.", whole=True)

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if "each" in setting.metadata:
                object.__setattr__(self, setting.name, _as_tuples(setting.name, value, setting.metadata))
            elif value is not None or setting.default is not None:
                _check_value(setting.name, value, setting.metadata)
        _check_together(self)

    @property
    def true_hz(self) -> float:
        return self.frequency + self.off_nominal_hz

    @property
    def turns(self) -> float:
        return self.ct_primary / self.ct_secondary

    @property
    def largest_peak(self) -> float:
        """The AC peak of the larger stage, in primary amperes."""
        return math.sqrt(2) * max(self.fault_amps, self.evolve_amps or 0.0)

    @property
    def knee_flux(self) -> float:
        """Peak flux linkage at the knee, in volt seconds."""
        return math.sqrt(2) * self.knee_volts / (math.tau * self.frequency)

    @property
    def burden(self) -> complex:
        return complex(self.burden_ohms, math.tau * self.frequency * self.burden_mh / 1e3)

    @property
    def drive(self) -> float:
        """The flux that the AC part alone asks for, over that of the knee. Above 1 the CT saturates both ways."""
        return self.largest_peak / math.sqrt(2) / self.turns * abs(self.burden) / self.knee_volts

    @property
    def sample_count(self) -> int:
        return round((self.start_ms / 1e3 + (self.cycles + self.after_cycles) / self.frequency) * self.rate)


def option_name(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _as_tuples(name: str, values: Any, rules: Mapping[str, Any]) -> tuple[Any, ...]:
    try:
        items = tuple(rules["each"](*value) for value in values)
        if all(abs(number) <= 1e9 for item in items for number in item):
            return items
    except TypeError:
        pass
    raise UsageError(f"each of {option_name(name)} must be finite numbers in the form {rules['form']}")


def _check_value(name: str, value: Any, rules: Mapping[str, Any]) -> None:
    if "choices" in rules:
        if value not in rules["choices"]:
            raise UsageError(f"{option_name(name)} is {value!r}; choose from {', '.join(rules['choices'])}")
        return
    low, high = rules["range"]
    if not isinstance(value, Integral if rules["whole"] else Real) or not low <= value <= high:
        kind = "a whole number" if rules["whole"] else "a number"
        raise UsageError(f"{option_name(name)} is {value!r}; give {kind} from {low:g} to {high:g}")


def _check_together(s: Scenario) -> None:
    count = s.sample_count
    objections = {
        "--rate gives under 4 samples a cycle; raise it": s.rate < 4 * s.frequency,
        f"the record would exceed {MAX_CYCLES:,} cycles or {MAX_SAMPLES:,} samples; shorten it or lower --rate": (
            count > MAX_SAMPLES or count / s.rate * s.frequency > MAX_CYCLES
        ),
        "the record would hold under 2 samples; raise --cycles or --rate": count < 2,
        "--faulted names no phase that is recorded; add --phases ABC": not set(s.faulted) & set(s.phases),
        "the fault would end before it evolves; make --evolve-cycles less than --cycles": (
            s.evolve_amps is not None and s.evolve_cycles >= s.cycles
        ),
        "a harmonic's order must be above 0, at most 100, and not 1": any(
            not 0 < h.order <= 100 or h.order == 1 for h in s.harmonics + s.load_harmonics
        ),
        f"a spike must be on a sample from 0 to {count - 1}": any(
            spike.sample % 1 or not 0 <= spike.sample < count for spike in s.spikes
        ),
        "--cutoff-hz is below the nominal frequency; raise it, or give 0 for no filter": (
            0 < (s.cutoff_hz or 0) < s.frequency
        ),
        "--droop-ms is under one cycle; raise it, or give 0 for none": 0 < s.droop_ms < 1e3 / s.frequency,
        "--bits 1 leaves no value but zero; give 2 or more, or 0 for no rounding": s.bits == 1,
    }
    for message, applies in objections.items():
        if applies:
            raise UsageError(message)
