"""The differential current that a relay recorded during an event."""

from collections.abc import Sequence

import numpy as np

from relaycli.circuits import names
from relaycli.circuits.circuit import Circuit
from relaycli.dsp.phasor import demodulated
from relaycli.event import thresholds as limit
from relaycli.record import Channel, Record


def recorded_differential(
    record: Record, circuits: Sequence[Circuit], nominal_hz: float, start_s: float, end_s: float
) -> tuple[Channel, float] | None:
    """The operate channel that read most, and its largest RMS value in its own unit; None if none rose."""
    found = []
    for circuit in circuits:
        for channel in circuit.phase_currents if circuit.computed else ():
            if names.is_operate_current(channel):
                during = _largest(record, nominal_hz, circuit, channel, start_s, end_s + 1 / nominal_hz)
                before = _largest(
                    record, nominal_hz, circuit, channel, start_s - limit.STEP_CYCLES / nominal_hz, start_s
                )
                found += [(channel, during)] * (during > limit.RISEN_DIFFERENTIAL * before)
    return max(found, key=lambda pair: pair[1], default=None)


def _largest(
    record: Record, nominal_hz: float, circuit: Circuit, channel: Channel, start_s: float, end_s: float
) -> float:
    time_s = record.time_s
    rows = slice(*np.searchsorted(time_s, [start_s, end_s]))
    samples = np.nan_to_num(channel.samples[rows])
    count = int(np.searchsorted(time_s[rows], start_s + 1 / nominal_hz))
    if circuit.origin == "magnitude" or not count:
        return float(samples.max(initial=0))
    turned = demodulated(nominal_hz * time_s[rows], samples)
    return float(abs(np.convolve(turned, np.ones(count) / count, "valid")).max())
