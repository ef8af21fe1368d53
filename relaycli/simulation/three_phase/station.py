"""From primary quantities to one station's record: CTs, VTs, status channels and the recorder."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from relaycli.arrays import Floats
from relaycli.record import Channel, Record, StatusChannel
from relaycli.simulation import recorder
from relaycli.simulation.three_phase import cvt, mishaps
from relaycli.simulation.three_phase.scenarios import NAMES, ThreePhase
from relaycli.simulation.three_phase.terminal import Intervals, Terminal, balanced, bus_and_load, waves_of
from relaycli.simulation.three_phase.truth import End, TrueCore, TrueSpan
from relaycli.simulation.transformer import wye_currents

TRIGGER_CYCLES = 0.5  # a recorder takes a while to notice
VOLTAGE_RANGE = 2.0  # of the converter, over the nominal peak


def largest_peak(terminal: Terminal) -> float:
    """The largest AC peak of any phase current; where there are no phasors, the largest value."""
    if terminal.steady_until_s < math.inf:
        return float(abs(terminal.waves[:3]).max())
    return math.sqrt(2) * max(float(abs(steady.phasors[:3]).max()) for steady in terminal.steady)


def recorded(station: ThreePhase, terminal: Terminal, fine_s: Floats, name: str, random: np.random.Generator) -> End:
    start_s, step_s = station.inception_ms / 1e3, float(fine_s[1] - fine_s[0])
    time_s = _sample_times(station)
    per_amp, per_volt = _scales(station)
    # A wave that rises evenly over exactly one cycle leaves no offset in the flux or the filters.
    switching_on = np.clip((fine_s - fine_s[0]) * station.true_hz, 0, 1)

    def sampled(waves: Floats) -> Floats:
        return np.array([np.interp(time_s - start_s, fine_s, wave) for wave in waves])

    def filtered(waves: Floats) -> Floats:
        return sampled(np.array([recorder.through_analog_stages(station, wave, step_s) for wave in waves]))

    primary = terminal.waves[:3] * switching_on
    secondary, flux = wye_currents(station.cts, station.return_ohms, primary / station.turns, step_s)
    ideal, amps = filtered(primary * per_amp), filtered(secondary * station.turns * per_amp)
    steps_per_cycle = round(1 / step_s / station.true_hz)
    volts = np.array(
        [cvt.through_cvt(station, wave, steps_per_cycle) for wave in _at_the_vts(station, terminal, fine_s)]
    )
    peak = largest_peak(terminal) * per_amp

    names = NAMES[station.names]
    currents, voltages = names[:3], names[4:7]
    age_s = time_s - start_s
    inputs = mishaps.wired(
        station, amps, filtered(volts * switching_on * per_volt), age_s, station.ct_primary * per_amp
    )
    channels = [
        *_digitised_currents(station, inputs[:4], peak, random),
        *_digitised_voltages(station, inputs[4:], random),
    ]
    channels = mishaps.stored(station, channels, dict(zip(names, mishaps.INPUTS, strict=True)), age_s)
    record = Record(
        name,
        time_s,
        tuple(channels[0 if station.phase_currents == "yes" else 3 :]),
        _status(station, terminal, age_s),
        nominal_hz=station.frequency,
        rates=station.rates,
        station=name,
        device="relaycli simulate",
        started=datetime.fromisoformat(station.date)
        + timedelta(hours=station.zone_hours, milliseconds=station.clock_ms - station.inception_ms),
        time_codes=_time_codes(station),
        trigger_s=max(start_s + TRIGGER_CYCLES / station.frequency, 0.0),
    )
    closings_s = [on_s for intervals in terminal.closed.values() for on_s, _ in intervals[1:]]
    return End(
        record=record,
        ideal=replace(record, channels=tuple(_current_channels(station, ideal)), status=()),
        currents=currents,
        voltages=voltages,
        start_s=start_s,
        cleared_s=tuple(start_s + opening_s for opening_s in terminal.openings_s),
        trips_s=tuple(start_s + on_s for on_s, _ in terminal.trips),
        reclosed_s=start_s + min(closings_s) if closings_s else None,
        spans=_spans(station, terminal, currents + voltages, float(time_s[-1])),
        cores={
            current: TrueCore(ct.knee_flux, ct.remanence, float(abs(lost).max()) / (peak or 1.0))
            for current, ct, lost in zip(currents, station.cts, ideal - amps, strict=True)
        },
        flux=dict(zip(currents, sampled(flux), strict=True)),
        exciting=dict(zip(currents, ideal - amps, strict=True)),
        station=station,
        direction=terminal.direction,
        strikes=tuple(
            (start_s + on_s, start_s + off_s if off_s < math.inf else None) for on_s, off_s in terminal.strikes
        ),
        poles_s={pole: start_s + out_s for pole, out_s in terminal.poles_s.items()},
        backup_s=terminal.backup_s and start_s + terminal.backup_s,
        restrike_s=terminal.restrike_s and start_s + terminal.restrike_s,
        defects=mishaps.defects(station, dict(zip(mishaps.INPUTS, names, strict=True)), start_s),
    )


def _time_codes(station: ThreePhase) -> tuple[str, ...]:
    """The zone of the stamps and of the site; a clock that is locked or at fault; no leap second."""
    hours, minutes = divmod(round(abs(station.zone_hours) * 60), 60)
    zone = f"{'-' * (station.zone_hours < 0)}{hours}" + f"h{minutes:02}" * bool(minutes)
    return (zone, zone, "F" if station.clock_ms else "0", "0") if station.time_code == "yes" else ()


def _sample_times(station: ThreePhase) -> Floats:
    """As in COMTRADE, each sample comes one of its own segment's periods after the last."""
    (rate, count), *later = station.rates
    time_s = np.arange(count) / rate
    for rate, count in later:
        time_s = np.r_[time_s, time_s[-1] + np.arange(1, count + 1) / rate]
    return time_s


def _at_the_vts(station: ThreePhase, terminal: Terminal, fine_s: Floats) -> Floats:
    """Another bus keeps its own voltage, but for a share of what changes on this one."""
    if station.other_bus_deg is None:
        return terminal.waves[3:]
    before = waves_of({station.true_hz: terminal.steady[0].phasors[3:]}, fine_s)
    own = balanced(station, bus_and_load(station)[0] * np.exp(1j * math.radians(station.other_bus_deg)))
    return waves_of({station.true_hz: own}, fine_s) + station.other_bus_pct / 100 * (terminal.waves[3:] - before)


def _scales(station: ThreePhase) -> tuple[float, float]:
    """What takes primary amperes, and primary volts, to the channels' units."""
    return (1.0, 1e-3) if station.side == "primary" else (1 / station.turns, station.vt_secondary / station.kv / 1e3)


def _current_channels(station: ThreePhase, amps: Floats) -> list[Channel]:
    return [
        Channel(name, samples, "A", phase, "", station.ct_primary, station.ct_secondary, station.side)
        for name, samples, phase in zip(NAMES[station.names], amps, "ABCN", strict=False)
    ]


def _digitised_currents(station: ThreePhase, amps: Floats, peak: float, random: np.random.Generator) -> list[Channel]:
    """All on one scale, as a recorder's inputs are."""
    amps = amps[: 4 if station.residual == "yes" else 3]
    if station.full_scale_amps:
        full_scale = station.full_scale_amps * _scales(station)[0]
    else:
        added = peak * (abs(station.offset_pct) + 6 * station.noise_pct) / 100 + sum(
            abs(s.amps) for s in station.spikes
        )
        full_scale = recorder.HEADROOM * (float(abs(amps).max()) + added) or 1.0
    return [recorder.digitised(station, each, peak, full_scale, random) for each in _current_channels(station, amps)]


def _digitised_voltages(station: ThreePhase, volts: Floats, random: np.random.Generator) -> list[Channel]:
    volts = volts[: 4 if station.residual_voltage == "yes" else 3]
    peak = math.sqrt(2) * station.phase_volts * _scales(station)[1]
    full_scale = max(VOLTAGE_RANGE * peak, recorder.HEADROOM * float(abs(volts).max()))
    unit, inputs = "kV" if station.side == "primary" else "V", replace(station, spikes=())
    channels = [
        Channel(name, samples, unit, phase, "", round(station.kv * 1e3, 6), station.vt_secondary, station.side)
        for name, samples, phase in zip(NAMES[station.names][4:], volts, "ABCN", strict=False)
    ]
    return [recorder.digitised(inputs, channel, peak, full_scale, random) for channel in channels]


def _status(station: ThreePhase, terminal: Terminal, time_s: Floats) -> tuple[StatusChannel, ...]:
    def channel(name: str, intervals: Intervals, phase: str = "") -> StatusChannel:
        states = np.zeros(len(time_s), bool)
        for on_s, off_s in intervals:
            states |= (time_s >= on_s) & (time_s < off_s)
        return StatusChannel(name, states, phase)

    positions = [channel(f"52A_{pole}" if pole else "52A", closed, pole) for pole, closed in terminal.closed.items()]
    trip = channel("TRIP", terminal.trips)
    others = [channel(name, intervals) for name, intervals in terminal.contacts.items()]
    return {"all": (trip, *positions, *others), "trip": (trip,), "none": ()}[station.status]


def _spans(station: ThreePhase, terminal: Terminal, names: tuple[str, ...], last_s: float) -> tuple[TrueSpan, ...]:
    start_s = station.inception_ms / 1e3
    per_amp, per_volt = _scales(station)
    gains = np.repeat([per_amp, per_volt * cvt.gain(station)], 3) * recorder.gain(station, station.true_hz)
    gains *= np.exp(-1j * math.tau * station.true_hz * start_s)
    edges_s = [*(steady.start_s for steady in terminal.steady), terminal.steady_until_s]
    edges_s = np.clip(np.array(edges_s) + start_s, 0, last_s).tolist()
    return tuple(
        TrueSpan(from_s, to_s, dict(zip(names, (steady.phasors * gains).tolist(), strict=True)))
        for steady, from_s, to_s in zip(terminal.steady, edges_s, edges_s[1:], strict=False)
    )
