"""Reducing one record to its digest, in the worker that reads it."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from relaycli.batch.rows import Job
from relaycli.batch.walk import Source
from relaycli.circuits.circuit import ABSENT, Circuit
from relaycli.circuits.scale import scale_of
from relaycli.event.groups import EventGroup, most_telling
from relaycli.event.result import Event
from relaycli.event.status import operations
from relaycli.incident import signals
from relaycli.incident.digest import Digest, Happening, Sight, Terminal
from relaycli.incident.expected import expected_times
from relaycli.incident.outcomes import changed_by_saturation
from relaycli.incident.restrikes import with_restrikes
from relaycli.incident.shelf import Shelf
from relaycli.incident.step import Step, step_at
from relaycli.record import Record, StatusChannel
from relaycli.report.sentences import headline
from relaycli.study.bearing import findings_on_circuits
from relaycli.study.cache import Cache
from relaycli.study.distances import location_of
from relaycli.study.facts import circuit_name, groups_within
from relaycli.study.study import Study

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location

Names = tuple[tuple[str, str | None], ...]  # of status channels: as made unique, and as in the file

_MOST_SIGHTS = 12  # of one happening: a station's recorder has dozens of circuits, most of them barely touched
_DEAD = 0.2  # of the load before, or of the phase that carries most
_FAILURE_AFTER_S = 0.1  # a breaker-failure relay resets sooner than this once the current has stopped


@dataclass(frozen=True)
class Digester(Job):
    """`elements` are replayed where a CT saturated; by default, those in the record's header."""

    elements: tuple[str, ...] = ()
    clearing_s: float | None = None
    shelf: Shelf | None = None

    def digest(self, source: Source) -> Digest:
        if source.error:
            return Digest(source.path, error=source.error)
        digest = Digest(source.path)
        try:
            record = self.read(self.located(source.path))
            digest = _heading(source.path, record)
            digest = self._with_events(digest, study := Study(record, rated=self.rated))
            sights = [sight for each in digest.happenings for sight in each.sights]
            if self.shelf and any(each.terminal.has_line_data or (each.saturated and self.elements) for each in sights):
                self.shelf.put(source.path, study)
        except Exception as error:  # no file may stop the run
            return replace(digest, error=self.reason(source.path, error))
        findings = (
            self.as_typed(source.path, each)
            for each in dict.fromkeys([*findings_on_circuits(record), *digest.findings])
        )
        return replace(digest, findings=tuple(findings))

    def reason(self, path: str, error: Exception) -> str:
        return self.reason_for(path, error)

    def study(self, path: str) -> Study:
        kept = self.shelf.get(path) if self.shelf else None
        return kept or Study(self.read(self.located(path)), rated=self.rated)

    @property
    def span_s(self) -> tuple[float, float]:
        return -math.inf if self.start_s is None else self.start_s, math.inf if self.end_s is None else self.end_s

    def _with_events(self, digest: Digest, study: Study) -> Digest:
        view, circuits = study.cache.choose(None, channels=self.channels)
        circuits = [each for each in circuits if view.has_events(each)]
        # Beside whole circuits, a lone current is a neutral or a spare, and adds nothing to a verdict.
        circuits = [each for each in circuits if not each.is_lone] or circuits
        # And beside amperes, a set in per unit is a relay's own arithmetic.
        circuits = [each for each in circuits if scale_of(each.phase_currents[0]).unit == "A"] or circuits
        events = view.events(circuits)
        groups = most_telling(groups_within(events, view.nominal_hz, self.span_s))
        operated = signals.element_outputs(view.record) if events else []
        terminal = cache(lambda circuit: self._terminal(view, circuit))
        happenings = []
        for group in groups:
            sights = (self._sight(view, terminal(each.channels), each, operated) for each in _fullest(group))
            happenings.append(Happening(tuple(sights), _end_step(view, group.lead)))
        in_use = {
            channel.name for each in view.circuits if not each.is_lone for channel in (each.wired or each).channels
        }
        in_use |= {each.name for each in circuits}
        defects = study.health(channels=self.channels, span_s=self.span_s)
        return replace(
            digest,
            happenings=tuple(happenings),
            stray_trip=None if any(each.trip_s is not None for each in events) else self._stray_trip(view),
            defects=tuple(each for each in defects if not each.channels or in_use & set(each.channels)),
            changed_elements=self._changed_elements(study, happenings),
            findings=tuple(finding for each in circuits for finding in view.findings(each)),
        )

    def _terminal(self, view: Cache, circuit: Circuit) -> Terminal:
        trend = view.fitted(circuit).trend
        first, last = (abs(trend.states[place].currents) for place in (0, -1))
        volts = abs(trend.states[0].voltages).max() if trend.states[0].voltages is not None else 0.0
        line_volts = math.sqrt(3) * min(trend.nominal_voltage, 2 * volts or math.inf)
        currents = {channel.name for channel in (circuit.wired or circuit).phase_currents}
        first_phase = circuit.phase_currents[0]
        return Terminal(
            name=circuit.name,
            currents=tuple(each.name if each else None for each in (circuit.wired or circuit).currents),
            label=circuit.label if circuit_name(view, circuit) else "",
            expected=expected_times(line_volts, self.clearing_s or circuit.facts.clearing_s, circuit.facts.breaker_s),
            is_primary=bool(scale_of(first_phase).side) or first_phase.side == "primary",
            has_trip_channel=_would_show_trip(view, circuit),
            has_line_data=self.lines.find(view.record, circuit) is not None,
            has_bad_ct=any(each.spoils_ohms and currents & set(each.channels) for each in circuit.defects),
            dead_at_first=tuple(map(bool, first < max(trend.least_current, _DEAD * first.max()))),
            dead_at_last=tuple(map(bool, last < max(trend.least_current, _DEAD * min(first.max(), last.max())))),
        )

    def _sight(self, view: Cache, terminal: Terminal, event: Event, operated: list[signals.Signal]) -> Sight:
        trend = view.fitted(event.channels).trend
        (start_s, end_s), bare = event.seen_s, without_channels(with_restrikes(event, trend.waves))
        step = None if event.start_s is None else _step(view, event, start_s, end_s)
        elements = (
            () if event.trip_s is None else signals.behind_trip(operated, start_s, event.trip_s, 1 / view.nominal_hz)
        )
        failures = (each for each in operated if each.meaning == "breaker failure")
        failure = next((each for each in failures if start_s <= each.time_s <= end_s + _FAILURE_AFTER_S), None)
        location = location_of(view, event, self.lines)
        saturated = tuple(each.name for each, own in event.stages.items() if any(stage.saturated for stage in own))
        told = headline(event, "").partition(": ")[2] if event.event == "disturbance" else ""
        return Sight(terminal, bare, step, elements, failure, location and bare_location(location), saturated, told)

    def _changed_elements(self, study: Study, happenings: Sequence[Happening]) -> tuple[str, ...]:
        saturated = [each.lead.terminal.name for each in happenings if each.lead.saturated]
        return changed_by_saturation(study, saturated[0], self.elements, self.lines) if saturated else ()

    def _stray_trip(self, view: Cache) -> signals.Signal | None:
        found = (each for circuit in view.circuits for each in operations(view.record, circuit, view.circuits))
        within = (each for each in found if each.kind == "trip" and self.span_s[0] <= each.time_s <= self.span_s[1])
        first = min(within, key=lambda trip: trip.time_s, default=None)
        return signals.Signal(first.channel, first.time_s) if first else None


def without_channels(event: Event) -> Event:
    return replace(event, channels=Circuit(ABSENT), stages={}, worst=None, evidence=())


def bare_location(location: "Location") -> "Location":
    return replace(location, event=without_channels(location.event), tracks=())


def _heading(path: str, record: Record) -> Digest:
    checksum = hashlib.blake2b(digest_size=16)
    for channel in record.channels:
        checksum.update(np.ascontiguousarray(channel.samples).data)
    names = [record.station, record.device, *(channel.name for channel in record.channels)]
    recorder = hashlib.blake2b(ascii(names).encode(), digest_size=8).hexdigest()
    return Digest(
        *(path, record.station, record.device, record.started),
        span_s=(float(record.time_s[0]), float(record.time_s[-1])),
        trigger_s=record.trigger_s,
        nominal_hz=record.nominal_hz or 0.0,
        is_filtered=record.filtered,
        recorder=recorder if record.station or record.device else "",
        checksum=checksum.hexdigest(),
    )


def _would_show_trip(view: Cache, circuit: Circuit) -> bool:
    """Whether the record has channels for this circuit's trips, none of which was already up as it began."""
    status = view.record.status
    candidates = _trip_names(tuple((each.name, each.name_in_file) for each in status))
    names = {name for name, _ in _asserting(candidates, circuit, view.circuits)}
    return bool(names) and not any(each.states[0] and not each.normal for each in status if each.name in names)


@lru_cache(maxsize=64)  # a relay has hundreds of channels, and the same ones in each record
def _trip_names(names: Names) -> Names:
    return _asserting(names, Circuit(ABSENT), ())


def _asserting(names: Names, circuit: Circuit, circuits: Sequence[Circuit]) -> Names:
    """Those that would count as the circuit's trip if they asserted."""
    status = tuple(StatusChannel(name, np.array([False, True]), name_in_file=in_file) for name, in_file in names)
    found = operations(Record("", np.arange(2.0), (), status), circuit, circuits)
    trips = {each.channel for each in found if each.kind == "trip"}
    return tuple(each for each in names if each[0] in trips)


def _fullest(group: EventGroup) -> Sequence[Event]:
    """The lead, then the first event of each other circuit, those that tripped or carried most first."""
    others = {each.circuit: each for each in reversed(group.others) if each.circuit != group.lead.circuit}
    ranked = sorted(others.values(), key=lambda each: (not each.interrupted, -(each.current or each.measured or 0)))
    return [group.lead, *ranked[: _MOST_SIGHTS - 1]]


def _end_step(view: Cache, event: Event) -> Step | None:
    is_over = event.end_s is not None and event.end_s > event.seen_s[0]
    step = _step(view, event, event.seen_s[1], event.seen_s[1]) if is_over else None
    return step and replace(step, is_tuned=False)  # it serves records that begin in a fault, when machines slow down


def _step(view: Cache, event: Event, time_s: float, until_s: float) -> Step | None:
    return step_at(view.fitted(event.channels).trend, time_s, until_s, view.nominal_hz, view.record.filtered)
