"""The flux fit of all the currents of a circuit."""

from dataclasses import dataclass

import numpy as np

from relaycli.analysis.chain import Signal, fit_channel
from relaycli.analysis.results import Phasors
from relaycli.analysis.sampling import Needs
from relaycli.arrays import Floats
from relaycli.circuits.circuit import Circuit, present
from relaycli.circuits.spans import find_changes
from relaycli.formats import is_current, rated_current
from relaycli.record import Channel, Record


@dataclass(frozen=True)
class Doubt:
    """A stretch with no reliable answer, whose samples are left as measured."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class ChannelFit:
    phasors: Phasors
    restored: Floats
    doubts: tuple[Doubt, ...]


@dataclass(frozen=True, eq=False)
class CircuitFit:
    channels: dict[Channel, ChannelFit]
    changes_s: tuple[float, ...]


def fit_circuit(record: Record, circuit: Circuit, *, with_core: bool = True) -> CircuitFit:
    """Without a core the channels are taken to be true, as a voltage or a reference is."""
    assert record.nominal_hz is not None
    channels = {}
    for channel in present((*circuit.currents, circuit.neutral)):
        has_core = with_core and is_current(channel) and not circuit.computed
        fit = fit_channel(Signal(record, channel, record.nominal_hz, rated_current(channel)[0], has_core))
        doubts = tuple(Doubt(stage.start_s, stage.end_s, stage.doubt) for stage in fit.stages if stage.doubt)
        channels[channel] = ChannelFit(fit.phasors, fit.restored, doubts)
    return CircuitFit(channels, _changes_s(record, circuit, record.nominal_hz))


def _changes_s(record: Record, circuit: Circuit, nominal_hz: float) -> tuple[float, ...]:
    channels, count = circuit.phase_currents + circuit.voltage_channels, len(circuit.phase_currents)
    found: list[float] = []
    for stretch in Signal(record, channels[0], nominal_hz).sampling(Needs("flux-fit", "any", 4, False)).stretches():
        wave = stretch.waveform
        time_s = wave.start_s + np.arange(len(wave.samples)) / wave.rate_hz
        rows = np.array([np.interp(time_s, record.time_s, np.nan_to_num(each.samples)) for each in channels])
        first_s, last_s = record.time_s[[stretch.rows.start, stretch.rows.stop - 1]]
        changes_s = time_s[find_changes(rows[:count], rows[count:], wave.per_cycle)]
        found += [float(each) for each in changes_s if first_s <= each <= last_s]
    return tuple(found)
