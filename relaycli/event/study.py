"""One record's circuits, their fits and their events, each worked out once and only when asked for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.linalg import norm

from relaycli.circuits import names
from relaycli.circuits.choosing import Names, named_circuit
from relaycli.circuits.circuit import Circuit, present
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.grouping import circuit_of, find_circuits
from relaycli.circuits.scale import rating, scale_of
from relaycli.errors import RelayError, UsageError
from relaycli.event.earth_fault import with_earth_faults
from relaycli.event.measure import measure
from relaycli.event.reclosing import with_shots, with_trips
from relaycli.event.result import Event
from relaycli.event.span import MAIN
from relaycli.event.status import trips
from relaycli.event.timeline import Timeline
from relaycli.event.trend import Trend
from relaycli.event.waves import Waves
from relaycli.formats import is_current, select
from relaycli.methods.caveats import caveats
from relaycli.methods.circuit_fit import CircuitFit, fit_circuit
from relaycli.record import Channel, Finding, Record, Side

_CROSSTALK = 0.001  # of the largest current that the same recorder took in


class Study:
    """`named` is a circuit that the user spelt out. `rated` is in the channels' unit; `side` is that of the figures."""

    def __init__(
        self, record: Record, named: Circuit | None = None, *, rated: float | None = None, side: Side | None = None
    ) -> None:
        if record.nominal_hz is None:
            raise RelayError(f"{record.name}: neither the file nor its waveform tells the frequency; give --frequency")
        if rated is not None and not 0 < rated < 1e12:
            raise UsageError(f"the rated current must be a positive number, not {rated}")
        if side not in (None, "primary", "secondary"):
            raise UsageError(f"side is one of primary, secondary, not {side!r}")
        if any(
            not isinstance(each.samples, np.ndarray) or each.samples.shape != np.shape(record.time_s)
            for each in record.channels
        ):
            raise UsageError(f"{record.name}: each channel's samples must be a numpy array as long as time_s")
        self.record, self.nominal_hz, self.rated, self.side = record, record.nominal_hz, rated, side
        self._named = named
        self._strangers: dict[Channel, Circuit] = {}
        self._fits: dict[Circuit, CircuitFit] = {}
        self._events: dict[Circuit, list[Event]] = {}

    @cached_property
    def circuits(self) -> list[Circuit]:
        if self._named is None:
            return find_circuits(self.record)
        taken = set(self._named.phase_currents)
        return [self._named, *(each for each in find_circuits(self.record) if taken.isdisjoint(each.phase_currents))]

    def circuit_of(self, channel: Channel) -> Circuit:
        """Any channel that is no circuit's current, such as a voltage, stands alone."""
        if self._named and channel in (*self._named.currents, self._named.neutral):
            return self._named
        if not is_current(channel):
            return self._strangers.setdefault(channel, Circuit((channel, None, None)))
        return self._strangers.setdefault(channel, circuit_of(self.record, channel))

    def fit(self, circuit: Circuit) -> CircuitFit:
        if circuit not in self._fits:
            self._fits[circuit] = fit_circuit(self.record, circuit)
        return self._fits[circuit]

    def keep_for(self, channels: Sequence[Channel]) -> None:
        """Let go of the fits that these channels do not need, since a record may have dozens of circuits."""
        self._fits = {c: fit for c, fit in self._fits.items() if not fit.channels.keys().isdisjoint(channels)}

    def waves(self, circuit: Circuit, *, restored: bool = True) -> Waves:
        fits = self.fit(circuit).channels if restored else {}
        return Waves(self.record, circuit, {channel: fit.restored for channel, fit in fits.items()}, self.side)

    def trend(self, circuit: Circuit) -> Trend:
        first = circuit.phase_currents[0]
        least = (
            max(1.5 * (first.resolution or 0), _CROSSTALK * self._largest_like(first))
            * scale_of(first, self.side).factor
        )
        return Trend(self.waves(circuit), self.fit(circuit).changes_s, *rating(first, self.rated, self.side), least)

    def events_of(self, circuit: Circuit) -> list[Event]:
        if circuit not in self._events:
            self._events[circuit] = self._told(circuit) if self.has_events(circuit) else []
        return self._events[circuit]

    def events(self, circuits: Sequence[Circuit] | None = None) -> list[Event]:
        """Those of some circuits, or of all, in order of time."""
        found = [event for each in (self.circuits if circuits is None else circuits) for event in self.events_of(each)]
        return sorted(found, key=lambda event: event.seen_s[0])

    def has_events(self, circuit: Circuit) -> bool:
        """Only a current in a conductor can: not a voltage, a differential, a magnitude or a channel of noise."""
        currents = circuit.phase_currents
        if circuit is not self._named and (circuit.origin not in ("measured", "sum") or not is_current(currents[0])):
            return False
        return len(self.record.time_s) > 3 and any(map(self.cycles.alternates, present((*currents, circuit.neutral))))

    @cached_property
    def cycles(self) -> CyclePhasors:
        return CyclePhasors(self.record)

    def findings(self, circuit: Circuit) -> tuple[Finding, ...]:
        """What the fit of each phase could not do."""
        fits = self.fit(circuit).channels if self.has_events(circuit) else {}
        phases = [channel for channel in (*circuit.currents, circuit.neutral) if channel and channel in fits]
        found = [each for c in phases for each in caveats(self.record, c, fits[c], not circuit.computed)]
        if circuit.reversed:
            message = "the load shows this CT to be reversed, so it was turned round to tell events"
            found.append(Finding("reversed-ct", circuit.reversed.name, message))
        return tuple(found)

    def _told(self, circuit: Circuit) -> list[Event]:
        fit, trend = self.fit(circuit), self.trend(circuit)

        def saturates(start_s: float, end_s: float) -> bool:
            flags = (fit.channels[channel].phasors.saturation for channel in circuit.phase_currents)
            return any(each and each.polarity[trend.waves.rows(start_s, end_s)].any() for each in flags)

        happened = Timeline(trend, saturates, self._has_twin(circuit)).spans()
        found = [measure(each, self.record, trend, fit, self.side) for each in with_earth_faults(trend, happened)]
        if circuit.is_lone and found and (whole := [each for each in self.circuits if not each.is_lone]):
            found = _borne_out(found, self.events(whole), circuit)
        found = with_shots(with_trips(found, trips(self.record, circuit, self.circuits)), float(self.record.time_s[-1]))
        if self.record.filtered:  # its filter rings on after the breaker has opened
            found = [replace(event, breaker_time_s=None) for event in found]
        findings = self.findings(circuit)
        return [replace(event, findings=findings + event.findings) for event in found]

    def _largest_like(self, channel: Channel) -> float:
        """The largest current stored as this one is. An idle input picks up a little of it."""
        like = (
            each
            for circuit in self.circuits
            for each in circuit.phase_currents
            if not circuit.computed and (each.unit, each.side) == (channel.unit, channel.side)
        )
        return max(map(self.cycles.size, like), default=0.0)

    def _has_twin(self, circuit: Circuit) -> bool:
        """Whether a second set of CTs carries the same current, as at the two ends of a machine's winding."""
        phasors = self.cycles.phasors
        for other in (each for each in self.circuits if each is not circuit and not each.is_lone and not each.computed):
            pairs = [(phasors(a), phasors(b)) for a, b in zip(circuit.currents, other.currents, strict=True) if a and b]
            apart = [min(norm(a - b), norm(a + b)) / (norm(a) or 1) for a, b in pairs]
            if apart and min(apart) < 0.25 and 0.001 < max(apart) < 0.7:  # alike, but for saturation, and no copy
                return True
        return False


def study_of(
    record: Record,
    channels: Sequence[str] = (),
    circuit: str | int | None = None,
    currents: Names = None,
    voltages: Names = None,
    *,
    rated: float | None = None,
    side: Side | None = None,
) -> tuple[Study, list[Circuit]]:
    """The study, and the circuits in view: the one that is named, else those that hold the channels, else all."""
    named = named_circuit(record, circuit, currents, voltages)
    study = Study(record, named, rated=rated, side=side)
    if named:
        return study, [named]
    picked = set(select(record, channels))
    found = [each for each in study.circuits if not picked.isdisjoint(each.channels)]
    if channels and not found:
        raise RelayError(f"{record.name}: -c picks no channel of a circuit; `relaycli info` lists the circuits")
    return study, found


def _borne_out(events: Sequence[Event], others: Sequence[Event], circuit: Circuit) -> list[Event]:
    """Beside whole circuits, a lone current is a neutral, a field or a spare. It has no story that they do not tell."""
    kept = []
    for event in events:
        kinds = [other.event for other in others if other.overlaps(*event.seen_s) and other.event in MAIN]
        began = [other.event for other in others if abs(other.seen_s[0] - event.seen_s[0]) < 0.05]
        is_phase = not names.is_neutral(circuit.phase_currents[0])
        if (event.event in kinds and event.event in began) or (
            is_phase and not kinds and event.event == "fault" and event.side
        ):
            kept.append(event)
        elif event.event in MAIN and not kinds:
            stages = {c: tuple(replace(stage, kind="disturbance") for stage in own) for c, own in event.stages.items()}
            kept.append(replace(event, event="disturbance", stages=stages, interrupted=False, second_harmonic_pct=None))
    return kept
