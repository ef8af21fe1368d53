"""The references against which an element tells forward from reverse."""

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.sequence import TURN
from relaycli.errors import RelayError
from relaycli.protection.elements.element import Inputs

MEMORY_CYCLES = 4.0
_FAINTEST = 0.02  # of the highest voltage so far; below it an angle is noise
_UNBALANCED = 0.1  # I2 over I1


def voltages_of(inputs: Inputs) -> Complexes:
    if inputs.voltages is None:
        raise RelayError("it needs three voltages; name them with --voltages")
    return inputs.voltages


def memory(inputs: Inputs) -> Complexes:
    """The positive-sequence voltage of each phase with a fading memory, which turns at the system's own frequency."""
    time_s = inputs.time_s - inputs.time_s[0]
    turn = np.exp(2j * np.pi * inputs.slip_hz * time_s)
    present = np.nan_to_num(inputs.sequences(voltages_of(inputs))[1])
    kept = _lagged(present / turn, time_s / (MEMORY_CYCLES * inputs.cycle_s)) * turn
    kept[abs(kept) < _FAINTEST * np.maximum.accumulate(abs(kept))] = 0
    return kept * TURN ** (-inputs.positive * np.arange(3))[:, None]


def behind(inputs: Inputs, line: complex) -> Floats:
    """Positive for a fault behind the relay, negative for one in front, and NaN while the currents are balanced.

    V2 / I2 is minus the source's impedance for a fault in front, and at least the line's for one behind. The border is
    at half the line, so the false I2 of a saturated CT, which has no V2, counts as forward.
    """
    _, positive, negative = inputs.sequences(inputs.currents)
    is_told = abs(negative) > np.maximum(_UNBALANCED * abs(positive), inputs.floor / 3)
    voltage = inputs.sequences(voltages_of(inputs))[2]
    return (voltage / np.where(is_told, negative, np.nan) * np.exp(-1j * np.angle(line))).real - abs(line) / 2


def flows(inputs: Inputs, line: complex, sign: int, by_both: bool) -> Flags:
    """Whether the fault lies forward (1) or in reverse (-1): by the negative sequence, or else by the positive.

    A phase element asks `by_both`, since the first cycle of a three-phase fault has a false negative sequence.
    """
    source = behind(inputs, line)
    torque = (inputs.sequences(inputs.currents)[1] * line * memory(inputs)[0].conj()).real
    is_that_way = sign * np.where(np.isnan(source), torque, -source) > 0
    return is_that_way & inputs.closed.all(axis=0) & (sign * torque > 0 if by_both else True)


def _lagged(values: Complexes, time: Floats) -> Complexes:
    """A first-order lag, with time in time constants. It goes block by block so that no exponential overflows."""
    out, start, carried = np.empty_like(values), 0, 0j
    gains = -np.expm1(-np.diff(time, prepend=time[0]))
    while start < len(time):
        rows = slice(start, int(np.searchsorted(time, time[start] + 200)))
        growth = np.exp(time[rows] - time[start])
        out[rows] = (carried * (1 - gains[start]) + np.cumsum(gains[rows] * values[rows] * growth)) / growth
        start, carried = rows.stop, out[rows.stop - 1]
    return out
