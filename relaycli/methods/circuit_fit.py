"""The flux fit of all the currents of a circuit, at the record's own times."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.instruments.bridging import bridged
from relaycli.circuits.spans import find_changes
from relaycli.formats import is_current, rated_current
from relaycli.methods.chain import Rows, Signal, is_whole
from relaycli.methods.clock import Piece, pieces
from relaycli.methods.results import Phasors
from relaycli.methods.sampling import Needs, Stretch
from relaycli.record import Channel, Record

if TYPE_CHECKING:
    from relaycli.flux.answer import Answer
    from relaycli.flux.knees import Core

_NEEDS = Needs("flux-fit", "any", 4, causal=False)
_SAME_CHANGE_CYCLES = 0.7
_NEUTRAL_MISMATCH = 0.05
_TWIN_MISMATCH = 0.1  # of the current said to be lost
_SAME_CT = 0.005  # of the current; two channels nearer than CTs' ratios agree are one CT's
_MOST_COMPARED = 20_000  # samples


@dataclass(frozen=True, order=True)
class Doubt:
    """A stretch with no reliable answer, or no verdict on saturation, whose samples are left as measured."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """`restored` is what an ideal CT would have given, and `core` what was learnt of a CT that saturated."""

    phasors: Phasors
    restored: Floats
    doubts: tuple[Doubt, ...] = ()
    core: "Core | None" = None
    changes_s: tuple[float, ...] = ()  # where this channel's own spans begin, such as when its pole opened
    scouted_s: tuple[tuple[float, float], ...] = ()  # where `restored` rests on the learnt estimate alone


@dataclass(frozen=True, eq=False)
class CircuitFit:
    channels: dict[Channel, ChannelFit]
    changes_s: tuple[float, ...]


def fit_circuit(record: Record, circuit: Circuit, *, with_core: bool = True, rated: float | None = None) -> CircuitFit:
    """Without a core the channels are taken to be true, as a voltage or a reference is.

    `rated` is the CTs' rated current in the channels' unit, in place of the file's.
    """
    has_core = with_core and not circuit.computed and not record.filtered
    passed = {channel: rated or _known_rating(channel) for channel in circuit.phase_currents}
    fit = _fit_circuit(record, circuit, has_core, passed)
    twinned = [channel for channel in passed if _matches_twin(record, circuit, channel, fit.channels[channel])]
    return _fit_circuit(record, circuit, has_core, passed | dict.fromkeys(twinned, np.inf)) if twinned else fit


def _known_rating(channel: Channel) -> float:
    rated, assumed = rated_current(channel)
    return 0.0 if assumed else rated


def _matches_twin(record: Record, circuit: Circuit, channel: Channel, fit: ChannelFit) -> bool:
    """Whether another CT read much the same while this one is said to have saturated. Two seldom collapse alike."""
    if not fit.core or not fit.phasors.saturation:
        return False
    rows = np.flatnonzero(np.isfinite(fit.core.flux) & np.isfinite(fit.restored))[:_MOST_COMPARED]
    own = channel.samples[rows] - channel.samples[rows].mean()
    lost = np.linalg.norm(fit.restored[rows] - channel.samples[rows])
    for other in record.channels:
        if other not in circuit.channels and is_current(other):
            wave = other.samples[rows] - other.samples[rows].mean()
            apart = np.linalg.norm(own - wave * (own @ wave / (wave @ wave + 1e-300)))
            if _SAME_CT * np.linalg.norm(own) < apart < _TWIN_MISMATCH * lost:
                return True
    return False


def _fit_circuit(record: Record, circuit: Circuit, has_core: bool, passed: dict[Channel, float]) -> CircuitFit:
    filled = {channel: _filled(record, channel) for channel in (*circuit.phase_currents, *circuit.voltage_channels)}
    # Only channels that lack the same samples can be fitted together.
    gaps = {channel: np.flatnonzero(np.isnan(each.samples)).tobytes() for channel, each in filled.items()}
    fits: dict[Channel, ChannelFit] = {}
    found: list[float] = []
    for gap in dict.fromkeys(gaps[channel] for channel in circuit.phase_currents):
        currents = {channel: filled[channel] for channel in circuit.phase_currents if gaps[channel] == gap}
        voltages = [filled[channel] for channel in circuit.voltage_channels if gaps[channel] == gap]
        fits |= _fit_together(record, currents, voltages, has_core, found, [passed[each] for each in currents])
    if neutral := circuit.neutral:
        fits[neutral] = _fit_neutral(
            record, neutral, {channel: fits[channel] for channel in circuit.phase_currents}, has_core
        )
    saturated = [fits[channel].changes_s for channel in circuit.phase_currents if fits[channel].core]
    return CircuitFit(fits, _revised(found, saturated, _SAME_CHANGE_CYCLES / _nominal_hz(record)))


def fit_true_channel(record: Record, channel: Channel) -> CircuitFit:
    """One channel alone, known to be free of saturation."""
    return fit_circuit(record, Circuit((channel, None, None)), with_core=False)


def _revised(found_s: list[float], fitted_s: list[tuple[float, ...]], slack_s: float) -> tuple[float, ...]:
    """A saturated core can hide a change or make it seem early, so the fit of its phase may add or delay one."""
    own_s, changes_s = sorted(at for each in fitted_s for at in each), list[float]()
    for at in found_s:
        near_s = [
            own for own in own_s if min(found_s, key=lambda other: abs(other - own)) == at and abs(own - at) < slack_s
        ]
        middle_s = near_s[len(near_s) // 2] if near_s else at
        changes_s.append(middle_s if middle_s - at > slack_s / 4 else at)
    for at in own_s:
        if all(abs(at - other) > slack_s for other in changes_s):
            changes_s.append(at)
    return tuple(sorted(set(changes_s)))


def _nominal_hz(record: Record) -> float:
    assert record.nominal_hz is not None
    return record.nominal_hz


def _filled(record: Record, channel: Channel) -> Channel:
    return replace(channel, samples=bridged(record.time_s, _readings(channel), _nominal_hz(record)))


def _readings(channel: Channel) -> Floats:
    """An infinite sample is a missing one."""
    return np.where(np.isinf(channel.samples), np.nan, channel.samples)


def _fit_together(
    record: Record,
    currents: dict[Channel, Channel],
    voltages: list[Channel],
    has_core: bool,
    found_s: list[float],
    passed: list[float],
) -> dict[Channel, ChannelFit]:
    """`currents` gives each channel with its dropouts filled. The changes that the channels show go into `found_s`."""
    from relaycli.flux.whole import fit_currents

    signals = [
        Signal(record, channel, _nominal_hz(record), is_current=has_core and is_current(channel))
        for channel in (*currents.values(), *voltages)
    ]
    clock = pieces(record.time_s, _nominal_hz(record))
    gatherers = [_Gatherer(signal, channel, clock) for signal, channel in zip(signals, currents, strict=False)]
    for stretches in zip(*(signal.sampling(_NEEDS, clock).stretches() for signal in signals), strict=True):
        waveforms, first = [stretch.waveform for stretch in stretches], stretches[0]
        lines = np.array([each.samples for each in waveforms]) if len(waveforms) > 1 else first.waveform.samples[None]
        count = len(currents) if is_current(next(iter(currents))) else 0
        changes = find_changes(lines[:count], lines[count:], first.waveform.per_cycle)
        found_s += _own_times(record, first, changes)
        answers = fit_currents(waveforms[: len(currents)], changes, lines[len(currents) :], passed)
        for gatherer, stretch, answer in zip(gatherers, stretches, answers, strict=False):
            gatherer.put(stretch, answer)
    return {gatherer.channel: gatherer.fit() for gatherer in gatherers}


def _own_times(record: Record, stretch: Stretch, samples: list[int]) -> list[float]:
    """The times of those samples that lie within the rows that a stretch answers for."""
    waveform, (first_s, last_s) = stretch.waveform, record.time_s[[stretch.rows.start, stretch.rows.stop - 1]]
    return [time_s for at in samples if first_s <= (time_s := waveform.start_s + at / waveform.rate_hz) <= last_s]


class _Gatherer:
    """Joins the answers for a channel's stretches. `signal` holds the channel with its dropouts filled."""

    def __init__(self, signal: Signal, channel: Channel, clock: list[Piece]) -> None:
        self.signal, self.channel, self.time_s = signal, channel, signal.record.time_s
        # Now, while there is memory to spare.
        self.findings = replace(signal, channel=channel).sampling(_NEEDS, clock).findings()
        self.rows, self.restored = Rows(signal, detects=True), signal.channel.samples
        self.doubts: list[Doubt] = []
        self.changes_s: list[float] = []
        self.scouted_s: list[tuple[float, float]] = []
        self.core: Core | None = None

    def put(self, stretch: Stretch, answer: "Answer") -> None:
        waveform, rows = stretch.waveform, stretch.rows
        self.rows.put(stretch, answer.estimate)
        if is_whole(stretch, self.time_s):
            self.restored = answer.restored
        elif answer.restored is not waveform.samples:
            # Only the correction is interpolated, so a sample that needs none stays exactly as it was.
            self.restored = self.restored.astype(float, copy=self.restored is self.signal.channel.samples)
            places = (self.time_s[rows] - waveform.start_s) * waveform.rate_hz
            correction = answer.restored - waveform.samples
            if stretch.source is not None:
                correction = np.interp(places, np.arange(len(correction)), correction)
            np.add(self.restored[rows], correction, out=self.restored[rows], where=correction != 0)
        self.changes_s += _own_times(self.signal.record, stretch, answer.changes)
        for start, stop, reason in answer.doubts:
            self._add_doubt(stretch, waveform.start_s + np.array([start, stop]) / waveform.rate_hz, reason)
        self.scouted_s += [
            (waveform.start_s + a / waveform.rate_hz, waveform.start_s + b / waveform.rate_hz)
            for a, b in answer.scouted
        ]
        if answer.core and (not self.core or sum(answer.core.reached) > sum(self.core.reached)):
            flux = np.full(len(self.time_s), np.nan, np.float32)
            flux[rows] = stretch.to_rows(answer.core.flux)
            self.core = replace(answer.core, flux=flux)

    def _add_doubt(self, stretch: Stretch, span_s: Floats, reason: str) -> None:
        first_s, last_s = self.time_s[[stretch.rows.start, stretch.rows.stop - 1]]
        start_s, end_s = span_s.clip(first_s, last_s + 1 / stretch.waveform.rate_hz).tolist()
        last = self.doubts[-1] if self.doubts else None
        if last and last.reason == reason and start_s <= last.end_s + 1e-9:
            self.doubts[-1] = replace(last, end_s=max(end_s, last.end_s))
        elif start_s < end_s:
            self.doubts.append(Doubt(start_s, end_s, reason))

    def fit(self) -> ChannelFit:
        if self.signal.channel.samples is not self.channel.samples:
            missing = np.isnan(self.channel.samples)
            self.rows.erase(missing)
            self.restored[missing] = np.nan
        phasors = self.rows.phasors(self.findings, _NEEDS.name, is_explained=bool(self.doubts))
        if self.signal.record.filtered and phasors.saturation:  # the relay's filter took out the signs of both
            phasors.saturation.judged[:] = False
            phasors = replace(phasors, dc_offset=None)
        return ChannelFit(
            phasors, self.restored, tuple(self.doubts), self.core, tuple(self.changes_s), tuple(self.scouted_s)
        )


def _fit_neutral(record: Record, neutral: Channel, phases: dict[Channel, ChannelFit], has_core: bool) -> ChannelFit:
    """A neutral that is the sum of the phase CTs lacks what they lack. Any other has a core of its own."""
    total, measured = np.nan_to_num(sum(map(_readings, phases))), np.nan_to_num(_readings(neutral))
    total, measured = total - total.mean(), measured - measured.mean()
    ratio = float(total @ measured / (total @ total + 1e-300))
    is_sum = len(phases) > 1 and np.std(measured - ratio * total) < _NEUTRAL_MISMATCH * np.std(measured)
    spoilt = {channel: fit for channel, fit in phases.items() if fit.core or fit.doubts} if is_sum else {}
    missing = sum(np.nan_to_num(fit.restored - _readings(channel)) for channel, fit in spoilt.items())
    mended = replace(neutral, samples=neutral.samples + ratio * missing) if spoilt else neutral
    fit = _fit_together(record, {mended: _filled(record, mended)}, [], has_core and not is_sum, [], [0.0])[mended]
    for each in spoilt.values():
        bound_pct, inherited_pct = fit.phasors.uncertainty_pct, each.phasors.uncertainty_pct
        if bound_pct is not None and inherited_pct is not None:  # its error is that of the phases, however small it is
            share = abs(ratio) * each.phasors.magnitude / (fit.phasors.magnitude + 1e-30)
            near = np.isnan(each.phasors.magnitude) | (np.isfinite(each.core.flux) if each.core else False)
            bound_pct[near] = np.minimum(np.hypot(bound_pct, np.nan_to_num(inherited_pct * share, nan=999)), 999)[near]
    doubts = sorted({doubt for each in (fit, *spoilt.values()) for doubt in each.doubts})
    return replace(fit, doubts=tuple(doubts))
