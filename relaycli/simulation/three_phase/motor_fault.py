"""A running motor feeds a fault upstream, slows down, and draws a heavy current until it is up to speed again."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.settings import choice, number
from relaycli.simulation.three_phase.feeder import behind_source
from relaycli.simulation.three_phase.motor import motor_current, running_point
from relaycli.simulation.three_phase.scenarios import MotorStart
from relaycli.simulation.three_phase.terminal import (
    Steady,
    Terminal,
    at_true_hz,
    balanced,
    bus_and_load,
    spectrum,
    waves_of,
    with_load,
)


@dataclass(frozen=True, kw_only=True)
class MotorFault(MotorStart):
    case = "motor-fault"
    about = "A running motor feeds a fault upstream, then speeds up again"
    kind = "fault"

    cycles: float = number(45.0, 0.25, 1e4, "Length of the record after the event starts.")
    dip_type: str = choice("ABC", ("ABC", "AB", "BC", "CA"), "The type of the fault, which lies behind --source-z1.")
    retained_pct: float = number(20.0, 0, 95, "What it leaves of the voltage between its phases.")
    dip_cycles: float = number(6.0, 0.5, 1e4, "How long it lasts.")

    @property
    def facts(self) -> dict[str, Any]:
        return {"type": self.dip_type}


def terminals(s: MotorFault, time_s: Floats) -> list[Terminal]:
    volts, end_s = bus_and_load(s)[0], s.dip_cycles / s.frequency
    emf = waves_of(spectrum(s, volts), time_s)
    faulted = np.ix_(np.array([phase in s.dip_type for phase in "ABC"]), (time_s >= 0) & (time_s < end_s))
    emf[faulted] -= (1 - s.retained_pct / 100) * (emf[faulted] - emf[faulted].mean(axis=0))
    step = math.tau * s.frequency * float(time_s[1] - time_s[0])
    vector = volts / s.phase_volts * cmath.rect(1, math.tau * s.true_hz * time_s[0])
    drawn = math.sqrt(2) * s.plant_amps * motor_current(s, emf / math.sqrt(2) / s.phase_volts, step, vector)
    amps = running_point(s)[1] * volts * s.plant_amps / s.phase_volts
    before = np.r_[balanced(s, amps), balanced(s, volts - amps * at_true_hz(s, complex(s.source_z1)))]
    terminal = Terminal(
        np.vstack([drawn, behind_source(s, emf, drawn, step)]),
        [Steady(float(time_s[0]), before)],
        steady_until_s=0.0,
        direction="reverse",
        strikes=[(0.0, end_s if end_s < s.length_s else math.inf)],
    )
    return [with_load(s, terminal, time_s)]
