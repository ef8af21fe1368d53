"""The references against which an element tells forward from reverse."""

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.protection.elements.element import Inputs

MEMORY_CYCLES = 4.0
_FAINTEST = 0.02  # of the highest voltage so far; below it an angle is noise
_UNBALANCED = 0.1  # I2 over I1


def memory(inputs: Inputs) -> Complexes:
    """Phase A's positive-sequence voltage with a fading memory, which turns at the system's own frequency."""
    time_s = inputs.time_s - inputs.time_s[0]
    time = time_s / (MEMORY_CYCLES * inputs.cycle_s)
    kept, start, carried, highest = np.empty(len(time), complex), 0, 0j, 0.0
    while start < len(time):  # a first-order lag, block by block so that no exponential overflows
        at = slice(start, int(np.searchsorted(time, time[start] + 20)))
        turn, growth = np.exp(2j * np.pi * inputs.slip_hz * time_s[at]), np.exp(time[at] - time[start])
        gains = -np.expm1(-np.diff(time[at], prepend=time[max(start - 1, 0)]))
        present = np.nan_to_num(inputs.sequences(inputs.volts(at))[1]) / turn
        lagged = (carried * (1 - gains[0]) + np.cumsum(gains * present * growth)) / growth
        peaks = np.maximum(np.maximum.accumulate(abs(lagged)), highest)
        kept[at] = np.where(abs(lagged) < _FAINTEST * peaks, 0, lagged * turn)
        start, carried, highest = at.stop, lagged[-1], peaks[-1]
    return kept


def behind(inputs: Inputs, at: slice, line: complex) -> Floats:
    """Positive for a fault behind the relay, negative for one in front, and NaN while the currents are balanced.

    V2 / I2 is minus the source's impedance for a fault in front, and at least the line's for one behind. The border is
    at half the line, so the false I2 of a saturated CT, which has no V2, counts as forward.
    """
    _, positive, negative = inputs.sequences(inputs.amperes(at))
    is_told = abs(negative) > np.maximum(_UNBALANCED * abs(positive), inputs.floor / 3)
    voltage = inputs.sequences(inputs.volts(at))[2]
    return (voltage / np.where(is_told, negative, np.nan) * np.exp(-1j * np.angle(line))).real - abs(line) / 2


def flows(inputs: Inputs, line: complex, sign: int, by_both: bool) -> Flags:
    """Whether the fault lies forward (1) or in reverse (-1): by the negative sequence, or else by the positive.

    A phase element asks `by_both`, since the first cycle of a three-phase fault has a false negative sequence.
    """
    remembered = memory(inputs)

    def is_that_way(at: slice) -> list[Flags]:
        source = behind(inputs, at, line)
        torque = (inputs.sequences(inputs.amperes(at))[1] * line * remembered[at].conj()).real
        agrees = sign * np.where(np.isnan(source), torque, -source) > 0
        return [agrees & inputs.closed(at).all(axis=0) & (sign * torque > 0 if by_both else True)]

    return inputs.joined(is_that_way)[0]
