"""The phasors that a relay would have worked on, from the measured currents and from the restored ones."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.circuits.scale import scale_of
from relaycli.dsp.resample import cubic_at
from relaycli.formats import is_current
from relaycli.methods.channel import estimate, signal_of
from relaycli.methods.detectors import NO_DETECTOR
from relaycli.methods.request import Chain, plan_chain
from relaycli.protection.alignment import Alignment
from relaycli.protection.elements.element import Inputs, OtherEnd, Phases
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.record import Channel, Finding

Source = Literal["measured", "restored"]
SOURCES: tuple[Source, ...] = ("measured", "restored")
RELAY_FILTER = "cosine"

_LOADED = 3.0  # times the noise floor


class Terminal:
    """One end's channels through the relay's filter, at the times of `base`, which is the near end."""

    def __init__(self, end: End, chain: Chain, base: End | None = None, shift_s: float = 0.0) -> None:
        self.end, self._chain, self._shift_s = end, chain, shift_s
        self._base = (base or end).record
        self._fits = end.fit.channels
        self._phasors: dict[tuple[Channel, Source, int], Complexes] = {}
        self.findings: list[Finding] = []

    def currents(self, source: Source, harmonic: int = 1) -> Phases:
        """A phase with no CT is minus the other two."""
        circuit = self.end.circuit
        found = {channel: self._current(channel, source, harmonic) for channel in circuit.phase_currents}
        places = circuit.phase_currents if circuit.is_lone else circuit.currents
        return [found[each] if each else -np.sum([*found.values()], axis=0) for each in places]

    def residual(self, source: Source) -> Phases:
        circuit = self.end.circuit
        if all(circuit.currents):
            return self.currents(source)
        return [self._current(circuit.neutral, source, 1)] if circuit.neutral else []

    @cached_property
    def voltages(self) -> Phases | None:
        """To ground, or to the star point of line voltages. A method made for saturated CTs does not filter them."""
        stars = self.end.trend.waves.voltages(slice(None))
        if stars is None:
            return None
        is_plain = self._chain.estimator.own_detector == NO_DETECTOR
        chain = replace(self._chain, gate=None) if is_plain else plan_chain(RELAY_FILTER)
        channels = self.end.circuit.voltage_channels
        stars[:, np.isnan([each.samples for each in channels]).any(axis=0)] = np.nan
        likes = channels if len(channels) == 3 else channels[:1] * 3
        return [self._filtered(like, star, chain) for like, star in zip(likes, stars, strict=True)]

    def error(self, source: Source) -> list[Floats]:
        """The fit's own bound, averaged over each cycle that holds a saturated or clipped sample."""
        circuit, time_s = self.end.circuit, self.end.record.time_s
        errors = [np.broadcast_to(np.float32(0), len(self._base.time_s))] * (1 if circuit.is_lone else 3)
        for channel in circuit.phase_currents if source == "restored" else ():
            phasors = self._fits[channel].phasors
            if phasors.saturation and phasors.uncertainty_pct is not None and self._is_restored(channel):
                cycle_ago = np.searchsorted(time_s, time_s - self.end.trend.cycle_s, "right")
                is_spoilt = _mean_since((phasors.saturation.polarity != 0) | phasors.saturation.clipped, cycle_ago) > 0
                bound = _mean_since(np.nan_to_num(phasors.magnitude * phasors.uncertainty_pct / 100), cycle_ago)
                bound = np.interp(self._base.time_s, time_s + self._shift_s, bound * is_spoilt) * self._factor(channel)
                places = zip(errors, circuit.currents, strict=False)
                errors = [row + bound.astype(np.float32) if each in (channel, None) else row for row, each in places]
        return errors

    def healthy_rows(self) -> int:
        """How many come before any fault or inrush. A motor's start is load."""
        first_s = min((e.seen_s[0] for e in self.end.events if e.event in ("fault", "inrush")), default=np.inf)
        return int(np.searchsorted(self._base.time_s, first_s + self._shift_s - self.end.trend.cycle_s / 4))

    def is_loaded(self) -> Flags:
        return np.all([abs(row) > _LOADED * self.end.trend.floor for row in self.currents("restored")], axis=0)

    def open_poles(self) -> Flags:
        """From where an event's current was cut off until it returns, or the next fault begins."""
        time_s, trend, currents = self._base.time_s, self.end.trend, self.currents("restored")
        is_open = np.zeros((len(currents), len(time_s)), bool)
        for event in self.end.events:
            if event.end_s is None or not (event.interrupted or event.event == "switch-off"):
                continue
            next_s = min((e.seen_s[0] for e in self.end.faults if e.seen_s[0] > event.end_s), default=np.inf)
            rows = trend.waves.rows(event.end_s + trend.cycle_s / 4, next_s)
            is_emptying = time_s[rows] < event.end_s + 2 * trend.cycle_s
            for phase in event.phases if len(currents) == 3 else ():
                sizes = abs(currents[phase][rows])
                left = np.nan_to_num(sizes[~is_emptying][:1]).sum()
                is_open[phase, rows] |= is_emptying | (sizes < max(_LOADED * trend.floor, 2 * left))
        return is_open

    def _is_restored(self, channel: Channel) -> bool:
        return not np.array_equal(self._fits[channel].restored, channel.samples, equal_nan=True)

    def _factor(self, channel: Channel) -> float:
        return scale_of(channel, self.end.side).factor

    def _current(self, channel: Channel, source: Source, harmonic: int) -> Complexes:
        source = source if self._is_restored(channel) else "measured"
        if (key := (channel, source, harmonic)) not in self._phasors:
            samples = self._fits[channel].restored if source == "restored" else channel.samples
            chain = self._chain if harmonic == 1 else plan_chain(RELAY_FILTER, harmonic=harmonic)
            self._phasors[key] = self._filtered(channel, samples, chain) * self._factor(channel)
        return self._phasors[key]

    def _filtered(self, like: Channel, samples: Floats, chain: Chain) -> Complexes:
        """Both ends pass the same filter at the same instants, so that a through current cancels as it rises too."""
        record, hz = self.end.record, self.end.nominal_hz
        if record is not self._base:
            samples = cubic_at(self._base.time_s, record.time_s + self._shift_s + like.skew_s, samples)
            like = replace(like, skew_s=0.0)
        if record.filtered and chain.harmonic == 1:
            time_s = self._base.time_s
            turned = samples + 1j * cubic_at(time_s - 0.25 / hz, time_s, samples)
            return turned * np.exp(-2j * np.pi * (hz * time_s % 1)) / np.sqrt(2)
        channel = replace(like, samples=samples)
        has_ct = is_current(channel) and self.end.circuit.origin in ("measured", "sum")
        phasors = estimate(signal_of(self._base, channel, self.end.rated, has_ct), chain)
        self.findings += phasors.findings
        return phasors.phasor


def relay_inputs(
    near: Terminal,
    far: tuple[Terminal, Alignment] | None,
    line: Line | None,
    source: Source,
    rows: slice,
    *,
    with_voltages: bool,
) -> Inputs:
    end, trend = near.end, near.end.trend
    per_primary_ohm = ohms_per_primary(end)
    return Inputs(
        end.record.time_s,
        end.nominal_hz,
        near.currents(source),
        near.error(source),
        near.residual(source),
        near.voltages if with_voltages or far else None,
        has_ground_loops=trend.waves.has_ground_voltages and all(end.circuit.currents),
        open_poles=near.open_poles() if with_voltages else None,
        positive=trend.positive,
        slip_hz=trend.waves.hz - end.nominal_hz,
        floor=max(trend.floor, 0.02 * trend.rated * trend.is_rated),
        unit=scale_of(end.circuit.phase_currents[0]).unit,
        z1=line.z1 * per_primary_ohm if line else None,
        z0=line.z0 * per_primary_ohm if line and line.z0 else None,
        far=_other_end(near, *far, source) if far else None,
        span=(rows.start, rows.stop),
    )


def per_primary(end: End, channel: Channel) -> float:
    """What one primary ampere or volt is on the side that the figures are given on."""
    return scale_of(channel, end.side).factor / scale_of(channel).factor


def ohms_per_primary(end: End) -> float:
    voltages, current = end.circuit.voltage_channels, end.circuit.phase_currents[0]
    return per_primary(end, voltages[0]) / per_primary(end, current) if voltages else 1.0


def _other_end(near: Terminal, far: Terminal, alignment: Alignment, source: Source) -> OtherEnd:
    is_same_record = alignment.basis == "record"
    # What an unloaded line draws from both ends is charging current, which would look like reversed CTs.
    through = near.is_loaded() & far.is_loaded() & (is_same_record or alignment.opposed is not None)
    healthy = min(near.healthy_rows(), far.healthy_rows())
    through[healthy:] = False
    return OtherEnd(
        far.currents(source),
        (partial(near.currents, source, 2), partial(far.currents, source, 2)),
        (near.currents("restored"), far.currents("restored")),
        through,
        far.error(source),
        is_same_record,
        healthy,
    )


def _mean_since(values: Floats | Flags, firsts: Integers) -> Floats:
    totals = np.r_[0, np.cumsum(values, dtype=float)]
    return (totals[1:] - totals[firsts]) / (np.arange(1, len(totals)) - firsts)
