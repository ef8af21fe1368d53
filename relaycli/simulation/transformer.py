"""The CT's circuit: an ideal ratio feeding the core, its eddy losses and an R-L burden in parallel."""

import math
from collections.abc import Sequence

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.cores import Core, PowerLawCore, TwoSlopeCore
from relaycli.simulation.instruments import Instruments
from relaycli.simulation.preisach import PreisachCore

PSRC_EXCITING_AMPS = 10.0
EXCITING_SHARE = 0.02  # of rated current
COERCIVE_SHARE = 0.2  # of the RMS exciting current at the knee


def secondary_current(ct: Instruments, ideal: Floats, step_s: float) -> tuple[Floats, Floats]:
    """The current in the burden, and the flux over that of the knee, for an ideal current that starts at 0."""
    if ct.core == "ideal":
        return ideal, np.zeros_like(ideal)
    winding = _Winding(ct, ct.burden_ohms, step_s)
    return np.array([winding.step(source, 0.0) for source in ideal.tolist()]), np.array(winding.fluxes) / ct.knee_flux


def wye_currents(cts: Sequence[Instruments], return_ohms: float, ideal: Floats, step_s: float) -> tuple[Floats, Floats]:
    """The same, a row for each of three CTs whose currents come back along one lead.

    Each core is solved in turn, with a forecast of what the later ones will lose.
    """
    if cts[0].core == "ideal":
        return ideal, np.zeros_like(ideal)
    windings = [_Winding(ct, ct.burden_ohms + return_ohms, step_s) for ct in cts]
    step_a, step_b, step_c = (winding.step for winding in windings)
    foresight = min(_foresight(ct, return_ohms, step_s) for ct in cts)
    lost_b = lost_c = next_b = next_c = 0.0
    losses = []
    for a, b, c in ideal.T.tolist():
        last_b, last_c = lost_b, lost_c
        lost_a = a - step_a(a, return_ohms * (b - next_b + c - next_c))
        lost_b = b - step_b(b, return_ohms * (c - next_c + a - lost_a))
        lost_c = c - step_c(c, return_ohms * (a - lost_a + b - lost_b))
        next_b, next_c = lost_b + foresight * (lost_b - last_b), lost_c + foresight * (lost_c - last_c)
        losses.append((lost_a, lost_b, lost_c))
    fluxes = [np.array(winding.fluxes) / ct.knee_flux for winding, ct in zip(windings, cts, strict=True)]
    return ideal - np.array(losses).T, np.array(fluxes)


def _foresight(ct: Instruments, return_ohms: float, step_s: float) -> float:
    """How many steps ahead a loss may be extrapolated: one, or less where a heavy return lead would make it ring."""
    least_h = min(ct.saturated_mh / 1e3, ct.knee_flux / (ct.exciting_amps or ct.ct_secondary) / 2)
    core_ohms = 0.0 if ct.core == "power-law" else 1 / (step_s / least_h + ct.eddy_siemens)
    own_ohms = ct.burden_ohms + ct.burden_mh / 1e3 / step_s + core_ohms
    return own_ohms / max(own_ohms, 4 * return_ohms)


class _Winding:
    """Integrates `d(flux - L i)/dt = R i + v` by the second-order backward formula.

    That stays calm when the core's inductance collapses; the trapezoidal rule would ring.
    """

    def __init__(self, ct: Instruments, ohms: float, step_s: float) -> None:
        self._core = _core(ct)
        self._weight_s = 2 * step_s / 3
        self._resistive_h = ohms * self._weight_s
        self._loop_h = self._resistive_h + ct.burden_mh / 1e3
        self._eddy = ct.eddy_siemens / self._weight_s
        self._shunt = 1 + self._loop_h * self._eddy
        self._history = (self._core.flux,) * 4
        self.fluxes: list[float] = []

    def step(self, source: float, volts: float) -> float:
        """The next current in the burden. `volts` is what other CTs drop along its loop."""
        core, loop_h, eddy, shunt = self._core, self._loop_h, self._eddy, self._shunt
        flux, older_flux, linked, older_linked = self._history
        past_flux, past_linked = (4 * flux - older_flux) / 3, (4 * linked - older_linked) / 3 + self._weight_s * volts
        magnetising = core.settle(loop_h / shunt, (past_linked + loop_h * (source + eddy * past_flux)) / shunt)
        current = source - magnetising - eddy * (core.flux - past_flux)
        self._history = core.flux, flux, past_linked + self._resistive_h * current, linked
        self.fluxes.append(core.flux)
        return current


def _core(ct: Instruments) -> Core:
    knee, remanence, saturated_h = ct.knee_flux, ct.remanence, ct.saturated_mh / 1e3
    if ct.core == "power-law":
        amps = ct.exciting_amps or PSRC_EXCITING_AMPS
        return PowerLawCore(knee_flux=knee, rms_amps=amps, exponent=ct.exponent, remanence=remanence)
    amps = ct.exciting_amps or EXCITING_SHARE * ct.ct_secondary
    if ct.core == "preisach":
        coercive = COERCIVE_SHARE * amps
        return PreisachCore(saturation_flux=knee, coercive_amps=coercive, air_core_h=saturated_h, remanence=remanence)
    return TwoSlopeCore(knee_flux=knee, knee_amps=math.sqrt(2) * amps, saturated_h=saturated_h, remanence=remanence)
