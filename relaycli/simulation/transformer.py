"""The CT's circuit: an ideal ratio feeding the core, its eddy losses and an R-L burden in parallel."""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.cores import Core, PowerLawCore, TwoSlopeCore
from relaycli.simulation.preisach import PreisachCore
from relaycli.simulation.scenario import Scenario

PSRC_EXCITING_AMPS = 10.0
EXCITING_SHARE = 0.02  # of rated current
COERCIVE_SHARE = 0.2  # of the RMS exciting current at the knee


def secondary_current(scenario: Scenario, ideal: Floats, step_s: float) -> tuple[Floats, Floats]:
    """The current in the burden, and the flux over that of the knee, for an ideal secondary current that starts at 0.

    Integrates `d(flux - L i)/dt = R i` by the second-order backward formula, which stays calm when the core's
    inductance collapses; the trapezoidal rule would ring.
    """
    if scenario.core == "ideal":
        return ideal, np.zeros_like(ideal)
    core = _core(scenario)
    weight_s = 2 * step_s / 3
    resistive_h = scenario.burden_ohms * weight_s
    loop_h = resistive_h + scenario.burden_mh / 1e3
    eddy = scenario.eddy_siemens / weight_s
    shunt = 1 + loop_h * eddy

    flux = older_flux = linked = older_linked = core.flux
    currents, fluxes = [], []
    for source in ideal.tolist():
        past_flux, past_linked = (4 * flux - older_flux) / 3, (4 * linked - older_linked) / 3
        magnetising = core.settle(loop_h / shunt, (past_linked + loop_h * (source + eddy * past_flux)) / shunt)
        older_flux, flux = flux, core.flux
        current = source - magnetising - eddy * (flux - past_flux)
        older_linked, linked = linked, past_linked + resistive_h * current
        currents.append(current)
        fluxes.append(flux)
    return np.array(currents), np.array(fluxes) / scenario.knee_flux


def _core(scenario: Scenario) -> Core:
    knee, remanence, saturated_h = scenario.knee_flux, scenario.remanence, scenario.saturated_mh / 1e3
    if scenario.core == "power-law":
        amps = scenario.exciting_amps or PSRC_EXCITING_AMPS
        return PowerLawCore(knee_flux=knee, rms_amps=amps, exponent=scenario.exponent, remanence=remanence)
    amps = scenario.exciting_amps or EXCITING_SHARE * scenario.ct_secondary
    if scenario.core == "preisach":
        coercive = COERCIVE_SHARE * amps
        return PreisachCore(saturation_flux=knee, coercive_amps=coercive, air_core_h=saturated_h, remanence=remanence)
    return TwoSlopeCore(knee_flux=knee, knee_amps=math.sqrt(2) * amps, saturated_h=saturated_h, remanence=remanence)
