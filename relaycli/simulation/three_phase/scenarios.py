"""Everything that decides a three-phase event: a class of settings for each kind."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from relaycli.errors import UsageError
from relaycli.simulation.instruments import MAX_REMANENCE, Instruments
from relaycli.simulation.settings import (
    Harmonic,
    Impedance,
    Settings,
    choice,
    harmonic_objections,
    impedance,
    moment,
    number,
    several,
)
from relaycli.simulation.three_phase.mishaps import MISHAP_SETTINGS, Mishaps

TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
NAMES = {  # three currents, their residual, three voltages and theirs, by the first
    names.split()[0]: tuple(names.split())
    for names in (
        "IA IB IC IN VA VB VC VN",
        "Ia Ib Ic 3I0 Ua Ub Uc 3U0",
        "IL1 IL2 IL3 IE UL1 UL2 UL3 UE",
        "IAW IBW ICW IG VAY VBY VCY VNY",
        "I_R I_S I_T I_N U_R U_S U_T U_N",
        "F1-IA F2-IB F3-IC F4-IG F5-VA F6-VB F7-VC F8-VN",
    )
}
FAILURES = ("breaker-failure", "slow-pole", "restrike", "no-trip", "through-trip")
MAX_STEPS = 2_000_000
STEPS_PER_CYCLE = 400  # at least
MAX_RESIDUAL_FLUX = 0.9
FAR_RECLOSE_CYCLES = 3.0  # after the near end has shown the line to be sound


@dataclass(frozen=True, kw_only=True)
class Station(Instruments, Mishaps):
    """What may differ between the ends of a line."""

    start_ms: float = number(60.0, 0, 1e6, "Time of inception.")
    remanence_b: float | None = number(None, -MAX_REMANENCE, MAX_REMANENCE, "Of phase B's CT. Default: --remanence.")
    remanence_c: float | None = number(None, -MAX_REMANENCE, MAX_REMANENCE, "Of phase C's CT. Default: --remanence.")
    knee_volts_b: float | None = number(None, 1e-2, 1e6, "Of phase B's CT. Default: --knee-volts.")
    knee_volts_c: float | None = number(None, 1e-2, 1e6, "Of phase C's CT. Default: --knee-volts.")
    return_ohms: float = number(0.0, 0, 1e4, "The return lead that the CTs share, on top of --burden-ohms.")
    vt_secondary: float = number(110.0, 1, 1e3, "The VTs' secondary volts between phases at --kv.")
    cvt_pct: float = number(0.0, 0, 100, "A CVT's reactance over its burden, which sizes its transient; 0 for a VT.")
    names: str = choice("IA", tuple(NAMES), "The channels' naming, by the first of them.")
    residual: str = choice("yes", ("yes", "no"), "Whether the current in the return lead is recorded.")
    status: str = choice("all", ("all", "trip", "none"), "The status channels recorded.")
    clock_ms: float = number(0.0, -1e8, 1e8, "How far the recorder's clock is ahead.")
    zone_hours: float = number(0.0, -12, 14, "How far the clock's time zone is ahead of UTC.")
    time_code: str = choice("no", ("yes", "no"), "Whether the record states that zone, as COMTRADE 2013 can.")
    vts: str = choice("bus", ("bus", "line"), "The side of the breaker that the VTs are on.")
    residual_voltage: str = choice("no", ("yes", "no"), "Whether the sum of the voltages is recorded.")
    phase_currents: str = choice("yes", ("yes", "no"), "With no, the residual is the only current recorded.")
    fast_rate: float | None = number(None, 40, 1e6, "Samples a second in a faster segment.")
    fast_ms: float = number(-20.0, -1e6, 1e6, "When that segment starts, from inception.")
    fast_cycles: float = number(6.0, 0.25, 1e4, "How long it lasts.")

    @property
    def inception_ms(self) -> float:
        """In the record's time."""
        return self.start_ms if self.late_ms is None else -self.late_ms

    @property
    def cts(self) -> list[Instruments]:
        first = Instruments(**{setting.name: getattr(self, setting.name) for setting in fields(Instruments)})
        return [first] + [
            replace(first, knee_volts=knee or self.knee_volts, remanence=self.remanence if left is None else left)
            for knee, left in ((self.knee_volts_b, self.remanence_b), (self.knee_volts_c, self.remanence_c))
        ]


@dataclass(frozen=True, kw_only=True)
class ThreePhase(Station):
    """A source behind the near bus, which stands at `kv` before the event."""

    case: ClassVar[str]
    about: ClassVar[str]
    kind: ClassVar[str | None] = None  # as `events` names it, where that is not the case's name

    kv: float = number(230.0, 0.1, 1500, "Voltage between phases at the near bus, before the event.")
    date: str = moment("2000-01-01T12:00:00", "The true time of inception, in UTC.")
    rotation: str = choice("ABC", ("ABC", "ACB"), "The order of the phases.")
    angle_deg: float = number(0.0, -360, 360, "Angle of phase A's voltage at inception; 0 is its rising zero.")
    source_z1: Impedance = impedance(10, 86, "The source behind the near bus, in positive sequence.")
    source_harmonics: tuple[Harmonic, ...] = several(Harmonic, "ORDER:PCT[:DEG]", "A harmonic of the sources.")
    load_amps: float = number(500.0, 0, 1e7, "Primary RMS current before the event.")
    load_lag_deg: float = number(15.0, -360, 360, "How far the load lags the voltage.")
    cycles: float = number(30.0, 0.25, 1e4, "Length of the record after the event starts.")

    @property
    def phase_volts(self) -> float:
        return self.kv * 1e3 / math.sqrt(3)

    @property
    def length_s(self) -> float:
        """From the start of the event to the end of the records."""
        return self.cycles / self.frequency

    @property
    def stations(self) -> list[Self]:
        return [self]

    @property
    def rates(self) -> tuple[tuple[float, int], ...]:
        """Each segment's samples a second, and how many it has."""
        whole_s = self.inception_ms / 1e3 + self.length_s
        if not self.fast_rate:
            return ((self.rate, round(whole_s * self.rate)),)
        from_s = (self.inception_ms + self.fast_ms) / 1e3
        from_s, to_s = (min(max(s, 0), whole_s) for s in (from_s, from_s + self.fast_cycles / self.frequency))
        parts = (self.rate, from_s), (self.fast_rate, to_s - from_s), (self.rate, whole_s - to_s)
        return tuple((rate, count) for rate, span_s in parts if (count := math.floor(span_s * rate)) > 0)

    @property
    def sample_count(self) -> int:
        return sum(count for _, count in self.rates)

    @property
    def facts(self) -> dict[str, Any]:
        """What the settings alone tell of the truth."""
        return {}

    @property
    def steps_per_cycle(self) -> int:
        return max(STEPS_PER_CYCLE, *(math.ceil((s.fast_rate or s.rate) / self.true_hz) for s in self.stations))

    def objections(self) -> dict[str, bool]:
        longest_s = max(station.start_ms for station in self.stations) / 1e3 + self.length_s
        return {
            **self.recording_objections(self.sample_count),
            **harmonic_objections(self.source_harmonics),
            f"a three-phase record is limited to {MAX_STEPS // STEPS_PER_CYCLE:,} cycles and {MAX_STEPS:,} samples; "
            "shorten it or lower --rate": longest_s * self.frequency * self.steps_per_cycle > MAX_STEPS,
            "--cvt-pct is under 1; raise it, or give 0 for a wound VT": 0 < self.cvt_pct < 1,
            "--return-ohms is over ten times --burden-ohms; lower it": self.return_ohms > 10 * self.burden_ohms,
            "--fast-rate is no faster than --rate; raise it": (self.fast_rate or math.inf) <= self.rate,
            "the faster segment is outside the record; change --fast-ms": (
                self.fast_rate is not None and self.fast_rate not in dict(self.rates)
            ),
            "no current would be recorded; give --residual yes": self.phase_currents == self.residual == "no",
            "the mishap is on a channel that is not recorded; give --residual yes or --phase-currents yes": (
                (self.residual == "no" and "IN" in self.spoilt)
                or (self.phase_currents == "no" and bool({"IA", "IB", "IC"} & self.spoilt))
            ),
            "the mishap is outside the record; change --mishap-ms": (
                (timed_ms := self.mishap_start_ms) is not None
                and not -self.inception_ms <= timed_ms < 1e3 * (self.length_s - 2 / self.rate)
            ),
        }


@dataclass(frozen=True, kw_only=True)
class Line(ThreePhase):
    """A line from the near bus to a far one, with a breaker and a recorder at each end."""

    length_km: float = number(80.0, 0.01, 1000, "Length of the line.")
    z1: Impedance = impedance(32, 84, "The whole line in positive sequence.")
    z0: Impedance = impedance(100, 76, "The whole line in zero sequence.")
    nf_per_km: float = number(0.0, 0, 500, "The line's capacitance in positive sequence; about 9 overhead.")
    untransposed_pct: float = number(0.0, 0, 10, "Extra coupling to the middle phase, B, over X1; about 4 if flat.")
    source_z0: Impedance = impedance(12, 84, "The source behind the near bus, in zero sequence.")
    far_z1: Impedance = impedance(25, 85, "The source behind the far bus, in positive sequence.")
    far_z0: Impedance = impedance(40, 80, "The source behind the far bus, in zero sequence.")
    far_set: Mapping[str, Any] = field(
        default_factory=dict,
        metadata={"help": "A setting of the far end's CTs, VTs or recorder. Default: as near.", "pairs": True},
    )

    def __post_init__(self) -> None:
        if not isinstance(self.far_set, Mapping):
            raise UsageError("far_set must be a dict of settings, such as {'rate': 2000}")
        for name in self.far_set:
            if name not in FAR_SETTINGS:
                known = ", ".join(FAR_SETTINGS).replace("_", "-")
                raise UsageError(f"--far-set cannot set {str(name).replace('_', '-')!r}; choose from {known}")
        super().__post_init__()

    def objections(self) -> dict[str, bool]:
        ohms = max(self.z1.ohms, self.source_z1.ohms, 0 if self.is_radial else self.far_z1.ohms)
        return super().objections() | {
            f"the load would drop more than the whole voltage in {ohms:g} ohms; lower --load-amps or the impedances, "
            "or raise --kv": self.load_amps * ohms > self.phase_volts,
            "no line with so small a --z0 can be so unbalanced; lower --untransposed-pct": (
                complex(self.z0).imag < 0.03 * self.untransposed_pct * complex(self.z1).imag
            ),
        }

    @property
    def is_radial(self) -> bool:
        return False

    @property
    def stations(self) -> list[Self]:
        if self.is_radial or not (self.far_set or self.spikes or self.has_mishap):
            return [self] * (1 if self.is_radial else 2)
        near = replace(self, far_set={}) if self.far_set else self
        sound: dict[str, Any] = {setting.name: setting.default for setting in MISHAP_SETTINGS}
        try:
            return [near, replace(near, spikes=(), **sound | dict(self.far_set))]
        except UsageError as error:
            raise UsageError(f"with --far-set, {error}") from None


FAR_SETTINGS = [
    s.name for s in fields(Station) if s.name not in (*(s.name for s in fields(Settings)), "seed", "spikes", "mishap")
]


@dataclass(frozen=True, kw_only=True)
class LineFault(Line):
    case = "line"
    about = "A fault on a line or on one of its buses, with a record from each end"
    kind = "fault"

    far_end: str = choice("source", ("source", "load"), "With load, a radial feeder, recorded at its near end only.")
    type: str = choice("AG", TYPES, "The fault's type.")
    where: str = choice("line", ("line", "near-bus", "far-bus"), "Where the fault is.")
    at: float = number(0.3, 0, 1, "The share of the line between the near end and the fault.")
    fault_ohms: float = number(0.05, 0, 1e5, "From each faulted phase to the fault's common point.")
    ground_ohms: float = number(0.0, 0, 1e5, "From that point to ground.")
    evolves_to: str | None = choice(None, TYPES, "The type into which the fault spreads.")
    evolve_cycles: float = number(2.0, 0.1, 1e4, "Time from inception until it evolves.")
    cycles: float = number(4.0, 0.25, 1e4, "Time from inception until the near breaker's contacts part.")
    far_cycles: float | None = number(None, 0.25, 1e4, "The same for the far breaker. Default: --cycles.")
    breaker_cycles: float = number(2.0, 0, 100, "Time from a trip until the contacts part.")
    trip: str = choice("three-pole", ("three-pole", "single-pole"), "Single-pole holds for faults of one phase.")
    reclose: str = choice("no", ("no", "successful", "onto-fault"), "The near end recloses first.")
    dead_cycles: float = number(18.0, 3, 1e4, "Time from the near contacts' parting until they reclose.")
    after_cycles: float = number(4.0, 0, 1e4, "Record after the last breaker operation.")
    failure: str = choice("none", ("none", *FAILURES), "What the protection or its breaker does wrong.")
    failing_end: str = choice("near", ("near", "far", "both"), "Where it does so.")
    failing_poles: str | None = choice(
        None, ("A", "B", "C", "ABC"), "Stuck, slow or restriking. Default: a faulted one, or all with no ground."
    )
    backup_cycles: float = number(9.0, 0.5, 1e4, "How much later than the line's breaker the backup's contacts part.")
    stuck: str = choice("mechanism", ("mechanism", "arc"), "A failed breaker does not move, or moves and arcs on.")
    bf_contact: str = choice("yes", ("yes", "no"), "Whether the breaker-fail trip, 50BF, is recorded.")
    slow_cycles: float = number(2.0, 0.5, 100, "How much later a slow pole parts.")
    restrike_cycles: float = number(0.5, 0.25, 10, "How long a pole holds before it restrikes.")

    @property
    def is_radial(self) -> bool:
        return self.far_end == "load"

    @property
    def final_type(self) -> str:
        return self.evolves_to or self.type

    @property
    def facts(self) -> dict[str, Any]:
        km = self.at * self.length_km if self.where == "line" else None
        is_sound = self.failure == "none"
        return {
            "type": self.type,
            "final_type": self.final_type,
            "distance_km": km,
            "in_zone": self.where == "line",
            "verdict": ("failed-reclose" if self.reclose == "onto-fault" else "sound") if is_sound else self.failure,
            "failing_end": None if is_sound else self.failing_end,
            "failing_poles": self.bad_poles or None,
            "stayed_out": self.reclose != "successful" and (self.where == "line" or not is_sound),
        }

    @property
    def bad_poles(self) -> str:
        if self.failure not in ("breaker-failure", "slow-pole", "restrike"):
            return ""
        return self.failing_poles or (self.type[0] if "G" in self.final_type else "ABC")

    def failure_at(self, end: int) -> str:
        return self.failure if self.failing_end in ("both", ("near", "far")[end]) else "none"

    def own_parting_s(self, end: int) -> float:
        """When that end's contacts part, or should."""
        return (self.far_cycles or self.cycles if end else self.cycles) / self.frequency

    def needs_backup(self, end: int) -> bool:
        return self.failure_at(end) in ("breaker-failure", "no-trip")

    @property
    def parting_s(self) -> list[float]:
        """When the contacts part at each end; on a bus, when those that clear the fault do."""
        has_far = self.where == "line" and not self.is_radial
        return [cycles / self.frequency for cycles in (self.cycles, self.far_cycles or self.cycles)[: 1 + has_far]]

    @property
    def reclose_s(self) -> float:
        return (self.cycles + self.dead_cycles) / self.frequency

    @property
    def last_operation_s(self) -> float:
        if self.reclose == "no":
            late = {"breaker-failure": self.backup_cycles, "no-trip": self.backup_cycles, "slow-pole": self.slow_cycles}
            cycles = (late | {"restrike": self.restrike_cycles + 1.5}).get(self.failure, 0)
            failed_s = [
                self.own_parting_s(end) + cycles / self.frequency for end in (0, 1) if self.failure_at(end) != "none"
            ]
            return max(self.parting_s + failed_s)
        return self.reclose_s + (self.cycles if self.reclose == "onto-fault" else FAR_RECLOSE_CYCLES) / self.frequency

    @property
    def length_s(self) -> float:
        return self.last_operation_s + self.after_cycles / self.frequency

    def objections(self) -> dict[str, bool]:
        first_cycles, last_cycles = (pick(self.parting_s) * self.frequency for pick in (min, max))
        reached = set("ABCG" if self.evolves_to == "ABC" else self.final_type)
        return super().objections() | {
            f"{self.type} cannot spread into {self.evolves_to}; --evolves-to must add a phase or ground": (
                self.evolves_to == self.type or not set(self.type) <= reached
            ),
            "the fault would end before it evolves; make --evolve-cycles less than --cycles and --far-cycles": (
                self.evolves_to is not None and self.evolve_cycles >= first_cycles
            ),
            "the trip would come before the fault; make --breaker-cycles less than --cycles and --far-cycles": (
                self.where == "line" and self.breaker_cycles >= first_cycles
            ),
            "the line's breakers stay closed for a fault on a bus; leave out --reclose and --trip": (
                self.where != "line" and (self.reclose != "no" or self.trip != "three-pole")
            ),
            "the near end would reclose before the fault is out; raise --dead-cycles or lower --far-cycles": (
                self.reclose != "no" and self.cycles + self.dead_cycles < last_cycles + 2.99
            ),
            "a through-trip needs a fault on a bus, and any other failure one on the line; change --where": (
                self.failure != "none" and (self.failure == "through-trip") == (self.where == "line")
            ),
            "the trip would come before the fault; lower --breaker-cycles": (
                self.failure == "through-trip" and self.breaker_cycles >= min(self.cycles, self.far_cycles or math.inf)
            ),
            "a failure is of a three-pole trip with no reclose; leave out --reclose and --trip": (
                self.failure != "none" and (self.reclose != "no" or self.trip != "three-pole")
            ),
            "a radial feeder has no far breaker; leave out --failing-end": self.is_radial
            and self.failing_end != "near",
            "that pole alone would carry no fault current; give --failing-poles ABC, or a phase of a fault to ground": (
                len(self.bad_poles) == 1 and not {self.bad_poles, "G"} <= set(self.final_type)
            ),
            "the backup would trip before the breaker could open; make --backup-cycles more than --breaker-cycles": (
                self.failure == "breaker-failure" and self.backup_cycles <= self.breaker_cycles
            ),
            "a radial feeder's load must lag by 0 to 89 degrees; change --load-lag-deg": (
                self.is_radial and not 0 <= self.load_lag_deg <= 89
            ),
        }


@dataclass(frozen=True, kw_only=True)
class Swing(Line):
    case = "swing"
    about = "A power swing or slipping poles on a line, with a record from each end"

    cycles: float = number(120.0, 0.25, 1e4, "Length of the record after the event starts.")
    swing_hz: float = number(1.0, 0.05, 8, "Swings, or slipped poles, a second.")
    swing_deg: float | None = number(None, 1, 170, "How far the far source swings each way. Default: it slips poles.")


@dataclass(frozen=True, kw_only=True)
class Feeder(ThreePhase):
    """Plant on the near bus. The CTs carry its current and that of a standing load."""

    kv: float = number(11.0, 0.1, 1500, "Voltage between phases at the near bus, before the event.")
    source_z1: Impedance = impedance(0.5, 85, "The source behind the near bus, in positive sequence.")
    load_amps: float = number(0.0, 0, 1e7, "Primary RMS current before the event.")
    plant_amps: float = number(300.0, 0.1, 1e5, "Rated current of the transformer, motor or switched load.")
    ct_primary: float = number(400.0, 1e-3, 1e6, "The CT's rated primary current.")
    knee_volts: float = number(100.0, 1e-2, 1e6, "RMS secondary voltage that takes the core to saturation.")
    burden_ohms: float = number(1.0, 1e-3, 1e4, "Resistance of the secondary loop, winding included.")

    def objections(self) -> dict[str, bool]:
        return super().objections() | {
            "the source would drop over half the voltage; lower --source-z1 or --plant-amps, or raise --kv": (
                self.plant_amps * self.source_z1.ohms > self.phase_volts / 2
            )
        }


@dataclass(frozen=True, kw_only=True)
class Inrush(Feeder):
    case = "inrush"
    about = "A transformer is energised"

    winding: str = choice("wye", ("wye", "delta"), "The energised winding; a wye is grounded.")
    residual_flux: float = number(0.6, -MAX_RESIDUAL_FLUX, MAX_RESIDUAL_FLUX, "In the first limb, over rated flux.")
    residual_flux_b: float | None = number(
        None, -MAX_RESIDUAL_FLUX, MAX_RESIDUAL_FLUX, "In the second; the three sum to zero. Default: as in the third."
    )
    knee_pu: float = number(1.2, 1.05, 2, "The flux at which the transformer saturates, over rated.")
    air_core_pu: float = number(0.25, 0.05, 2, "The winding's reactance in saturation.")
    winding_pu: float = number(0.005, 0, 0.1, "The winding's resistance.")

    @property
    def limb_fluxes(self) -> tuple[float, float, float]:
        second = -self.residual_flux / 2 if self.residual_flux_b is None else self.residual_flux_b
        return self.residual_flux, second, -self.residual_flux - second

    def objections(self) -> dict[str, bool]:
        return super().objections() | {
            f"the third limb's flux would pass {MAX_RESIDUAL_FLUX}; give --residual-flux-b the other sign": (
                abs(self.limb_fluxes[2]) > MAX_RESIDUAL_FLUX
            )
        }


@dataclass(frozen=True, kw_only=True)
class MotorStart(Feeder):
    case = "motor-start"
    about = "An induction motor starts direct on line"

    cycles: float = number(90.0, 0.25, 1e4, "Length of the record after the event starts.")
    locked_rotor: float = number(6.0, 4, 10, "Starting current at full voltage, over rated.")
    run_up_s: float = number(1.0, 0.1, 100, "Time in which the steady torque at full voltage would reach speed.")


@dataclass(frozen=True, kw_only=True)
class SwitchOn(Feeder):
    case = "switch-on"
    about = "A load is switched on"

    cycles: float = number(10.0, 0.25, 1e4, "Length of the record after the event starts.")
    plant_lag_deg: float = number(25.0, 0, 89, "How far the switched load lags its voltage.")


@dataclass(frozen=True, kw_only=True)
class SwitchOff(SwitchOn):
    case = "switch-off"
    about = "A load is switched off, pole by pole"


@dataclass(frozen=True, kw_only=True)
class Quiet(Feeder):
    case = "quiet"
    about = "A steady load, on which to try the instruments' mishaps"
    kind = "none"

    load_amps: float = number(200.0, 0, 1e7, "Primary RMS current before the event.")


@dataclass(frozen=True, kw_only=True)
class FastSegment(Quiet):
    case = "fast-segment"
    about = "A steady load, of which a part is sampled faster"

    rate: float = number(960.0, 40, 1e6, "Samples a second.")
    fast_rate: float | None = number(7680.0, 40, 1e6, "Samples a second in a faster segment.")
