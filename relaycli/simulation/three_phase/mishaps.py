"""What can be wrong with a station's wiring and recorder: the settings, their effect and their truth."""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.record import Channel
from relaycli.simulation.settings import Settings, choice, number

INPUTS = ("IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN")  # by their places, whatever the record calls them
KINDS = ("reversed", "swapped", "rolled", "ratio", "dead", "frozen", "missing", "other-bus", "neutral", "late")
FOREIGN_THIRD_HARMONIC = 0.3  # of the fundamental: an earthing lead carries plenty


class TrueDefect(NamedTuple):
    """`kind` is as `health` names it, or other-bus or neutral. No time means from the start, or to the end."""

    kind: str
    channels: tuple[str, ...]
    detail: str
    start_s: float | None = None
    end_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Mishaps(Settings):
    mishap: str | None = choice(None, ("any", *KINDS), "A mishap of this kind, whose details --seed draws.")
    reversed: str | None = choice(None, INPUTS[:7], "This channel counts the wrong way.")
    swapped: str | None = choice(None, ("AB", "BC", "CA"), "These two currents are on each other's inputs.")
    rolled: str | None = choice(None, ("BCA", "CAB"), "The phases whose currents reach the inputs A, B and C.")
    ratio: str | None = choice(None, INPUTS[:7], "This channel is off by --ratio-factor.")
    ratio_factor: float = number(0.5, 1e-3, 1e3, "What it reads, over the truth.")
    dead: str | None = choice(None, INPUTS[:7], "This channel has only noise, from --mishap-ms on.")
    frozen: str | None = choice(None, ("all", *INPUTS[:7]), "This channel holds a sample for --mishap-cycles.")
    missing: str | None = choice(None, ("all", *INPUTS[:7]), "This channel has no samples for --mishap-cycles.")
    mishap_ms: float | None = number(None, -1e6, 1e6, "From inception. Default: dead all along, else 20.")
    mishap_cycles: float = number(1.0, 0.25, 1e4, "How long samples are frozen or missing.")
    mishap_at: str = choice("input", ("input", "transformer"), "At the CT or VT, it spoils the residual too.")
    other_bus_deg: float | None = number(None, -180, 180, "The voltages are of another bus, this far ahead.")
    other_bus_pct: float = number(5.0, 0, 100, "How much of this bus's change of voltage reaches that one.")
    foreign_neutral_pct: float = number(
        0.0, 0, 1e3, "The neutral is another circuit's, of this much of the CT's rating."
    )
    late_ms: float | None = number(None, 0, 1e6, "The record starts this long after inception; overrides --start-ms.")

    @property
    def has_mishap(self) -> bool:
        return any(getattr(self, setting.name) != setting.default for setting in MISHAP_SETTINGS)

    @property
    def spoilt(self) -> set[str | None]:
        """The inputs that a mishap names."""
        moved = {f"I{phase}" for phase in (self.swapped or "") + (self.rolled or "")}
        foreign = "IN" if self.foreign_neutral_pct else None
        return {self.reversed, self.ratio, self.dead, self.frozen, self.missing, foreign, *moved}

    @property
    def lapse_s(self) -> tuple[float, float]:
        """From when to when samples are frozen or missing, from inception."""
        from_s = (20.0 if self.mishap_ms is None else self.mishap_ms) / 1e3
        return from_s, from_s + self.mishap_cycles / self.frequency

    @property
    def mishap_start_ms(self) -> float | None:
        return self.lapse_s[0] * 1e3 if self.frozen or self.missing else self.mishap_ms


MISHAP_SETTINGS = fields(Mishaps)[len(fields(Settings)) :]


def wired(s: Mishaps, amps: Floats, volts: Floats, age_s: Floats, rated_amps: float) -> Floats:
    """What reaches each of the `INPUTS`."""
    gains = np.ones((len(INPUTS), len(age_s)))
    is_alive = age_s < (-math.inf if s.mishap_ms is None else s.mishap_ms / 1e3)
    for name, gain in ((s.reversed, -1), (s.ratio, s.ratio_factor), (s.dead, is_alive)):
        if name:
            gains[INPUTS.index(name)] *= gain
    phases = (s.rolled or "ABC").translate(str.maketrans(s.swapped or "", (s.swapped or "")[::-1]))
    rows = []
    for waves, own in ((amps[["ABC".index(phase) for phase in phases]], gains[:4]), (volts, gains[4:])):
        rows += [*waves, (waves * own[:3] if s.mishap_at == "transformer" else waves).sum(axis=0)]
    if s.foreign_neutral_pct:
        turn = math.tau * s.true_hz * age_s
        rms = rated_amps * s.foreign_neutral_pct / 100
        rows[3] = math.sqrt(2) * rms * (np.sin(turn) + FOREIGN_THIRD_HARMONIC * np.sin(3 * turn))
    return np.array(rows) * gains


def stored(s: Mishaps, channels: list[Channel], inputs: dict[str, str], age_s: Floats) -> list[Channel]:
    """What the recorder keeps. `inputs` gives each channel's place by its name."""
    lapse: Flags = (age_s >= s.lapse_s[0]) & (age_s < s.lapse_s[1])
    kept = []
    for channel in channels:
        samples = channel.samples
        if s.frozen in ("all", inputs[channel.name]):
            samples = np.where(lapse, samples[max(int(lapse.argmax()) - 1, 0)], samples)
        if s.missing in ("all", inputs[channel.name]):
            samples = np.where(lapse, np.nan, samples)
        kept.append(replace(channel, samples=samples))
    return kept


def defects(s: Mishaps, names: dict[str, str], start_s: float) -> tuple[TrueDefect, ...]:
    """`names` gives each input's channel."""
    lapse_s = start_s + s.lapse_s[0], start_s + s.lapse_s[1]
    died_s = None if s.mishap_ms is None else start_s + s.mishap_ms / 1e3
    each: list[tuple[str, str | None, str, tuple[float | None, ...]]] = [
        ("reversed", s.reversed, "reversed", ()),
        ("swapped", s.swapped and " ".join(f"I{phase}" for phase in s.swapped), "swapped", ()),
        ("rolled", s.rolled and "IA IB IC", f"rolled, so that they carry phases {', '.join(s.rolled or '')}", ()),
        ("ratio", s.ratio if s.ratio_factor != 1 else None, f"reads {s.ratio_factor:g} times the truth", ()),
        ("dead", s.dead, "dead", (died_s,)),
        ("frozen", s.frozen, "frozen", lapse_s),
        ("missing", s.missing, "missing", lapse_s),
        ("other-bus", None if s.other_bus_deg is None else "VA VB VC", "the voltages of another bus", ()),
        ("neutral", "IN" if s.foreign_neutral_pct else None, "not the sum of these phases", ()),
    ]
    return tuple(
        TrueDefect(kind, tuple(names.get(name, name) for name in inputs.split()), detail, *times)
        for kind, inputs, detail, times in each
        if inputs
    )
