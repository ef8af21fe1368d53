"""An incident's waveforms and status channels, opened again and packed for the page's script."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.circuit import PHASES, Circuit
from relaycli.circuits.scale import scale_of
from relaycli.event.status import is_breaker_position
from relaycli.formats.safe import terminal_text
from relaycli.incident.digesting import Digester
from relaycli.incident.grouping import Member
from relaycli.incident.result import Incident
from relaycli.incident.scene import Bay
from relaycli.incident.signals import meaning_of
from relaycli.page.thinning import bucket_times, buckets, extremes
from relaycli.record import Channel, Record, StatusChannel
from relaycli.study.study import Study

MOST_BAYS = 3
_MOST_RECORDS = 3  # of one bay
_MOST_OTHERS, _MOST_STATUS, _STATUS_SHOWN = 24, 120, 5  # channels of one record
_MOST_CHANGES = 40  # of one status channel; more is chatter
_OTHERS_SHARE, _RMS_SHARE = 0.25, 0.1  # of a record's points; the rest are its own circuit's
_MARGIN_CYCLES = 3
_FULL_SCALE, _MISSING = 32767, -32768


@dataclass(frozen=True)
class Change:
    """Of a status channel, on the leading record's `time_s`."""

    time_s: float
    bay: str
    channel: str
    is_on: bool
    is_telling: bool
    meaning: str = ""


@dataclass
class Figure:
    """`data` is for the script. With an `error`, a record could not be opened again."""

    data: dict[str, Any] = field(default_factory=lambda: {"times": [], "traces": [], "status": []})
    changes: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str = ""


def draw(digester: Digester, points: int, incident: Incident) -> Figure:
    """`points` is how many values the figure may hold."""
    figure, bays = Figure(), incident.scene.bays[:MOST_BAYS]
    views = [(bay, each) for bay in bays for each in list(dict.fromkeys(s.member for s in bay.shots))[:_MOST_RECORDS]]
    for bay, member in views:
        try:
            _View(figure, bay, member, digester.study(member.digest.path), incident.start_s).add(points // len(views))
        except Exception as error:  # no file may stop the run
            return Figure(error=f"{member.digest.path}: {digester.reason(member.digest.path, error)}")
    return figure


class _View:
    """One record's share of a figure."""

    def __init__(self, figure: Figure, bay: Bay, member: Member, study: Study, zero_s: float) -> None:
        self._figure, self._bay, self._member, self._study, self._record = figure, bay, member, study, study.record
        self._shift_s, self._cycle_s = member.shift_s - zero_s, 1 / study.nominal_hz
        self._shots = [each for each in bay.shots if each.member is member]
        self._mended = next(each for each in study.circuits if each.name == bay.terminal.name)

    def add(self, points: int) -> None:
        record, circuit = self._record, self._mended.wired or self._mended
        own = {channel.name: phase for phase, channel in _phases(circuit)}
        currents = [record[each.name] for each in circuit.phase_currents]
        voltages = [record[each.name] for each in circuit.voltage_channels]
        others = [each for each in record.channels if each.name not in own and np.isfinite(each.samples).any()]
        if len(others) > _MOST_OTHERS:
            self._figure.notes.append(f"{self._bay.name} has {len(others) - _MOST_OTHERS} more analog channels.")
            others = sorted(others, key=lambda each: each.name not in {c.name for c in circuit.channels})[:_MOST_OTHERS]
        saturated = {name for shot in self._shots for name in shot.sight.saturated} & own.keys()
        restored = self._study.restore(sorted(saturated)) if saturated else record
        true = [restored[each.name] for each in currents]
        waves = [
            *(self._trace(each, "current", own[each.name]) for each in currents),
            *(self._trace(each, "current", own[each.name], " restored") for each in true if each.name in saturated),
            *(self._trace(each, "voltage", own[each.name]) for each in voltages),
        ]
        levels = [
            *(self._trace(each, "RMS current", own[each.name], " RMS") for each in true),
            *(self._trace(each, "RMS voltage", own[each.name], " RMS", shown=False) for each in voltages),
        ]
        rest = [self._trace(each, _row_of(each, currents, voltages), "", shown=False) for each in others]
        self._pack(waves, points * (1 - _RMS_SHARE - _OTHERS_SHARE * bool(rest)))
        self._pack(
            [(style, _rms(record.time_s, samples, self._cycle_s)) for style, samples in levels], points * _RMS_SHARE
        )
        self._pack(rest, points * _OTHERS_SHARE)
        self._add_status()

    def _trace(
        self, channel: Channel, row: str, phase: str, suffix: str = "", *, shown: bool = True
    ) -> tuple[dict[str, Any], Floats]:
        scale = scale_of(channel)
        samples = np.where(np.isfinite(channel.samples), channel.samples * scale.factor, np.nan)
        style = dict(bay=self._bay.name, row=row, name=channel.name + suffix, phase=phase, unit=scale.unit)
        texts = {key: terminal_text(text) for key, text in style.items()}
        return texts | dict(shown=shown, restored=suffix == " restored"), samples

    def _pack(self, traces: Sequence[tuple[dict[str, Any], Floats]], points: float) -> None:
        if not traces:
            return
        time_s, data, margin_s = self._record.time_s, self._figure.data, _MARGIN_CYCLES * self._cycle_s
        busy_s = [(each.event.seen_s[0] - margin_s, each.event.seen_s[1] + margin_s) for each in self._shots]
        each_gets = int(points / (len(traces) + 2))  # a time takes as much room as two values
        firsts = buckets(time_s, busy_s, max(each_gets, 8))
        data["times"].append(_text((bucket_times(time_s, firsts) + self._shift_s) * 1e3, "<f4"))
        for style, samples in traces:
            values = extremes(samples, firsts)
            largest = float(np.fmax.reduce(abs(values), initial=0)) or 1.0
            counts = np.nan_to_num(np.round(values / largest * _FULL_SCALE), nan=_MISSING)
            packed = dict(time=len(data["times"]) - 1, largest=largest, counts=_text(counts, "<i2"))
            data["traces"].append(style | packed)

    def _add_status(self) -> None:
        record, figure = self._record, self._figure
        changed = [each for each in record.status if each.states.any() and not each.states.all()]
        telling = self._telling(record, changed)
        kept = list(dict.fromkeys([*telling, *sorted(changed, key=lambda each: np.diff(each.states).argmax())]))
        if len(kept) > _MOST_STATUS:
            figure.notes.append(f"{len(kept) - _MOST_STATUS} more status channels changed at {self._bay.name}.")
        for place, channel in enumerate(kept[:_MOST_STATUS]):
            rows = np.flatnonzero(np.diff(channel.states)) + 1
            if len(rows) > _MOST_CHANGES:
                figure.notes.append(f"{channel.name} at {self._bay.name} chatters; its first changes are shown.")
            last = rows[_MOST_CHANGES] if len(rows) > _MOST_CHANGES else -1
            rows = rows[:_MOST_CHANGES]
            times_ms = (record.time_s[[0, *rows, last]] + self._shift_s) * 1e3
            is_shown = place < _STATUS_SHOWN and (channel in telling or not telling)
            names = dict(bay=terminal_text(self._bay.name), name=terminal_text(channel.name))
            figure.data["status"].append(
                names | dict(first=bool(channel.states[0]), times=times_ms.round(2).tolist(), shown=is_shown)
            )
            meaning, is_telling = meaning_of(channel), channel in telling
            is_position = is_telling and is_breaker_position(channel, record)
            figure.changes += [
                Change(time_s, self._bay.name, channel.name, is_on, is_position or (is_telling and is_on), meaning)
                for is_on, time_s in zip(
                    channel.states[rows].tolist(), (record.time_s[rows] + self._member.shift_s).tolist(), strict=True
                )
            ]

    def _telling(self, record: Record, changed: Sequence[StatusChannel]) -> list[StatusChannel]:
        """The trips and elements of the account; then one channel for each other element, and a breaker's position."""
        named = [each.event.trip_channel for each in self._shots]
        for sight in (each.sight for each in self._shots):
            named += [each.channel for each in (sight.breaker_failure, *sight.elements) if each]
        named += [each.name for each in changed if is_breaker_position(each, record)][:3]
        meanings = {meaning_of(each): each.name for each in reversed(changed)}
        told = {meaning_of(each) for each in changed if each.name in named}
        named += [name for meaning, name in meanings.items() if meaning and meaning not in told]
        by_name = {each.name: each for each in changed}
        return [by_name[name] for name in dict.fromkeys(named) if name in by_name]


def _phases(circuit: Circuit) -> Iterator[tuple[str, Channel]]:
    if circuit.is_lone:
        yield "A", circuit.phase_currents[0]
    for triple in (circuit.currents, circuit.voltages, circuit.line_voltages):
        wanted = (*circuit.phase_currents, *circuit.voltage_channels)
        yield from ((phase, each) for phase, each in zip(PHASES, triple, strict=True) if each and each in wanted)


def _row_of(channel: Channel, currents: Sequence[Channel], voltages: Sequence[Channel]) -> str:
    """Beside the circuit's own, if it is on their scale."""
    unit = scale_of(channel).unit
    rows = (row for row, own in (("current", currents), ("voltage", voltages)) if own and scale_of(own[0]).unit == unit)
    return next(rows, f"in {unit}" if unit else "other")


def _rms(time_s: Floats, samples: Floats, cycle_s: float) -> Floats:
    """Over the cycle up to each sample; NaN where some of that is missing."""
    steps_s = np.diff(time_s, prepend=time_s[0])
    sums = [
        np.cumsum(each * steps_s) for each in (np.nan_to_num(samples) ** 2, np.isnan(samples) | (steps_s > cycle_s))
    ]
    energy, missing_s = (each - np.interp(time_s - cycle_s, time_s, each, left=np.nan) for each in sums)
    return np.where(missing_s > 0, np.nan, np.sqrt(np.maximum(energy, 0) / cycle_s))


def _text(values: Floats, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
