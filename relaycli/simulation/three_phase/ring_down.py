"""A transformer loses its supply, and the capacitance of its bus rings down through the core.

The CTs lie between the two, so they carry pulses of magnetising current that shrink and spread out. Each phase is a
circuit of its own, in per unit: `f' = v` and `B v' = -g(f) - G v`.
"""

import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.settings import number
from relaycli.simulation.three_phase.inrush import MAGNETISING_PU, magnetising
from relaycli.simulation.three_phase.scenarios import Feeder, Inrush
from relaycli.simulation.three_phase.terminal import Steady, Terminal, balanced, bus_and_load, spectrum, waves_of


@dataclass(frozen=True, kw_only=True)
class RingDown(Feeder):
    case = "ring-down"
    about = "A transformer is switched off upstream, and its magnetising current decays"
    kind = "switch-off"

    knee_pu: float = number(1.2, 1.05, 2, "The flux at which the transformer saturates, over rated.")
    air_core_pu: float = number(0.25, 0.05, 2, "The winding's reactance in saturation.")
    charging_pct: float = number(8.0, 0.5, 100, "The cable's charging current, over --plant-amps.")
    iron_loss_pct: float = number(0.3, 0, 10, "The transformer's loss current, over --plant-amps.")


def terminals(s: RingDown, time_s: Floats) -> list[Terminal]:
    """From time 0, each phase's load and each pole of the supply break at their own current zeros."""
    core = Inrush(knee_pu=s.knee_pu, air_core_pu=s.air_core_pu, residual_flux=0)
    susceptance, conductance, step = (
        s.charging_pct / 100,
        s.iron_loss_pct / 100,
        math.tau * s.frequency * (time_s[1] - time_s[0]),
    )
    voltage, load = bus_and_load(s)
    emf = spectrum(s, voltage / s.phase_volts / math.sqrt(2))
    volts = waves_of(emf, time_s)
    flux = waves_of({hz: phasors * s.frequency / (1j * hz) for hz, phasors in emf.items()}, time_s)
    supplied = susceptance * np.gradient(volts, step, axis=1) + magnetising(core, flux.T)[0].T + conductance * volts
    opens = _first_zeros(supplied, time_s)

    loss = step / 2 * conductance / susceptance
    amps = magnetising(core, flux.T)[0].T
    for n in range(opens.min(), len(time_s) - 1):  # leapfrog, which keeps the energy of a lossless circuit
        is_open = n >= opens
        midway = volts[:, n] * (1 - loss) - step / 2 * amps[:, n] / susceptance
        flux[is_open, n + 1] = (flux[:, n] + step * midway)[is_open]
        amps[:, n + 1] = magnetising(core, flux[:, n + 1])[0]
        volts[is_open, n + 1] = ((midway - step / 2 * amps[:, n + 1] / susceptance) / (1 + loss))[is_open]

    loads = waves_of({s.true_hz: balanced(s, load)}, time_s)
    loads *= np.arange(len(time_s)) < _first_zeros(loads, time_s)[:, None]
    waves = math.sqrt(2) * np.vstack([s.plant_amps * (amps + conductance * volts), s.phase_volts * volts])
    waves[:3] += loads
    idle = voltage / s.phase_volts * s.plant_amps * (conductance - 1j * MAGNETISING_PU * s.frequency / s.true_hz)
    before = Steady(float(time_s[0]), np.r_[balanced(s, load + idle), balanced(s, voltage)])
    return [Terminal(waves, [before], steady_until_s=0.0)]


def _first_zeros(waves: Floats, time_s: Floats) -> np.ndarray:
    """For each row, the first step after time 0 at which it has changed its sign; the last step if there is none."""
    crossed = (np.diff(np.signbit(waves), prepend=False)) & (time_s > 0)
    crossed[:, -1] = True
    return crossed.argmax(axis=1)
