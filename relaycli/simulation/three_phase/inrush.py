"""The current that an unloaded transformer draws: three limbs that saturate, behind the source.

With the limbs' fluxes f, their currents g(f) and the line currents `T g`, the linkage `f + X T'T g` is the integral of
`T' e - (R T'T + r) g`. R and X are the source's, and r is the winding's resistance.
"""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.three_phase.feeder import source_pu
from relaycli.simulation.three_phase.scenarios import Inrush

MAGNETISING_PU = 0.004
KNEE_WIDTH_PU = 0.025
STEPS_AT_ONCE = 50
MAX_ITERATIONS = 200
WINDINGS = {"wye": np.eye(3), "delta": (np.eye(3) - np.roll(np.eye(3), 1, axis=0)) / math.sqrt(3)}


def inrush_current(scenario: Inrush, emf: Floats, step: float) -> Floats:
    """In per unit, as `feeder.energised` asks. Newton's method works on an eighth of a cycle at a time."""
    to_lines, source = WINDINGS[scenario.winding], source_pu(scenario)
    coupling = to_lines.T @ to_lines
    reactance, resistance = source.imag * coupling, source.real * coupling + scenario.winding_pu * np.eye(3)
    volts = emf.T @ to_lines
    currents = np.zeros_like(volts)
    linkage = last_flux = np.array(scenario.limb_fluxes)
    for start in range(0, len(volts) - 1, STEPS_AT_ONCE):
        part = slice(start, start + STEPS_AT_ONCE + 1)
        flux = np.tile(last_flux, (len(volts[part]), 1))
        for _ in range(MAX_ITERATIONS):
            amps, slope = magnetising(scenario, flux)
            rate = volts[part] - amps @ resistance
            linkages = linkage + step * (np.cumsum(rate, axis=0) - (rate + rate[0]) / 2)
            miss = linkages - flux - amps @ reactance
            if abs(miss).max() < 1e-8:
                break
            flux += np.linalg.solve(np.eye(3) + reactance * slope[:, None], miss[..., None])[..., 0]
        currents[part], linkage, last_flux = amps, linkages[-1], flux[-1]
    return to_lines @ currents.T


def magnetising(scenario: Inrush, flux: Floats) -> tuple[Floats, Floats]:
    """Two slopes joined by a rounded knee, and the slope. Like a CT's curve, it draws nothing at the residual flux."""
    past = (abs(flux) - scenario.knee_pu) / KNEE_WIDTH_PU
    saturated = np.sign(flux) * KNEE_WIDTH_PU * np.logaddexp(0, past) / scenario.air_core_pu
    slope = MAGNETISING_PU + (1 + np.tanh(past / 2)) / 2 / scenario.air_core_pu
    return MAGNETISING_PU * (flux - scenario.limb_fluxes) + saturated, slope
