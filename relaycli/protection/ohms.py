"""Whether a circuit's volts over its amperes are ohms, where the file names no units."""

import numpy as np

from relaycli.circuits.scale import scale_of
from relaycli.protection.ends import End

_SURELY_VOLTS = 800.0  # RMS to ground; as kilovolts it is above any system, and no VT's secondary gives it
_SURELY_AMPERES = 500.0  # peak; as kiloamperes it is above any fault, and it is 70 times a 5 A secondary
_REMEDY = "convert the original with `relaycli convert --units`, or head the columns as in `VA [kV]` and `IA [A]`"


def unit_doubt(end: End) -> str:
    """Why no impedance can be given, with the remedy; empty if the units are stated or the sizes allow no others."""
    currents, voltages = end.circuit.phase_currents, end.circuit.voltage_channels
    doubts = []
    if bare := [each for each in voltages if not scale_of(each).unit]:
        volts = end.trend.nominal_voltage * scale_of(bare[0]).factor / scale_of(bare[0], end.side).factor
        peak = max(np.nanmax(abs(each.samples), initial=0) * scale_of(each).factor for each in bare)
        if (volts or peak / np.sqrt(6)) < _SURELY_VOLTS or len(bare) < len(voltages):
            doubts.append(f"{bare[0].name} has no unit and may be in kV or secondary volts")
    if bare := [each for each in currents if not scale_of(each).unit]:
        peak = max(np.nanmax(abs(each.samples), initial=0) * scale_of(each).factor for each in bare)
        if peak < _SURELY_AMPERES:
            doubts.append(f"{bare[0].name} has no unit and may be in kA or secondary amperes")
    return f"{', and '.join(doubts)}, so ohms would be a guess; {_REMEDY}" if doubts else ""
