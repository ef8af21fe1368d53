"""From what happened to how large it was: the figures of an event, read from the restored currents."""

from dataclasses import replace

import numpy as np

from relaycli.analysis.circuit_fit import CircuitFit
from relaycli.arrays import Floats
from relaycli.circuits.scale import scale_of
from relaycli.event.course import Course
from relaycli.event.result import Event
from relaycli.event.stage import Fault, Onset, describe, stages
from relaycli.event.timeline import CONTINUED, Occurrence
from relaycli.event.waves import State
from relaycli.record import Channel, Record, Side

_STEP_CYCLES = 3  # how much of the new state describes an event that is only an instant
_GROUND_SHARE = 0.03  # of the current; a smaller residual is lost in the CTs' own errors
_VAGUEST_PCT = 50.0


class Measurer:
    def __init__(self, record: Record, course: Course, fit: CircuitFit, side: Side | None) -> None:
        self._record, self._course, self._fit, self._side = record, course, fit, side
        self._circuit, self._hz = course.waves.circuit, record.nominal_hz or course.waves.hz

    def event(self, found: Occurrence) -> Event:
        states, circuit = self._course.states[found.first : found.after], self._circuit
        first_s = self._record.time_s[0] if not found.first else states[0].start_s
        start_s = float(first_s) if found.start_s is None else found.start_s
        end_s = self._seen_end_s(found, states[-1])
        scale = scale_of(circuit.phase_currents[0], self._side)
        event = Event(
            *(self._record.name, circuit.name, found.kind, found.start_s, found.end_s),
            *(found.type, found.final_type, found.direction),
            unit=scale.unit,
            side=scale.side,
            remark=found.remark,
            channels=circuit,
            seen_s=(start_s, end_s),
            phases=tuple(sorted(found.phases)),
            spread_s=found.spread_s,
            interrupted=found.interrupted,
            one_pole=self._opened_one_pole(found),
            load=found.before.largest if found.start_s is not None else None,
            second_harmonic_pct=found.second_harmonic and 100 * found.second_harmonic,
        )
        if found.is_residual:
            return event
        if found.kind == "switch-off":
            return replace(event, current=found.before.largest)
        if end_s <= start_s or (found.kind == "disturbance" and not found.remark):
            end_s = max(end_s, self._step_end_s(found, start_s))
        event = self._with_currents(event, found, start_s, end_s)
        lowest = [low for state in states if (low := self._course.lowest_voltage(state)) is not None]
        return replace(event, lowest_voltage_pct=100 * min(lowest) if lowest else None)

    def _opened_one_pole(self, found: Occurrence) -> bool:
        later = self._course.states[found.after + 3 : found.after + 4]
        if (
            not (found.interrupted and found.kind == "fault" and len(found.phases) == 1 and later)
            or self._circuit.is_lone
        ):
            return False
        carrying = abs(later[0].currents) > max(3 * self._course.floor, 0.3 * found.before.largest)
        return set(np.flatnonzero(~carrying).tolist()) == set(found.phases)

    def _seen_end_s(self, found: Occurrence, last: State) -> float:
        if found.end_s is not None:
            return found.end_s
        is_last = found.after == len(self._course.states) and self._record.time_s[-1] - last.end_s < 2 / self._hz
        return max(float(self._record.time_s[-1]), last.end_s) if is_last else last.end_s

    def _step_end_s(self, found: Occurrence, start_s: float) -> float:
        later_s = self._course.changes_s[self._course.changes_s > self._course.states[found.first].end_s]
        return float(min(start_s + _STEP_CYCLES / self._hz, self._record.time_s[-1], *later_s[:1]))

    def _with_currents(self, event: Event, found: Occurrence, start_s: float, end_s: float) -> Event:
        circuit = self._circuit
        main = [
            each
            for place, each in enumerate(circuit.currents)
            if each and (place in found.phases or found.kind != "fault")
        ]
        parts = {
            channel: self._stages(channel, found, start_s, end_s, channel in main) for channel in circuit.phase_currents
        }
        every = [stage for own in parts.values() for stage in own]
        is_judged = not circuit.computed and all(stage.judged for stage in every)
        event = replace(
            event,
            saturated=True if any(stage.saturated for stage in every) else False if is_judged else None,
            stages={c: own for c, own in parts.items() if c in main or any(s.saturated or s.clipped for s in own)},
        )
        main = main or list(circuit.phase_currents)
        candidates = [(channel, stage) for channel in main for stage in parts[channel]]
        worst, stage = max(candidates, key=lambda pair: self._size(*pair))
        event = replace(event, worst=worst)
        if found.kind == "swing":
            return replace(
                event, current=max(state.largest for state in self._course.states[found.first : found.after])
            )
        is_whole = all(s.reliable or (found.kind == "inrush" and not (s.clipped or s.saturated)) for _, s in candidates)
        if is_whole:
            event = self._with_waveform_figures(event, found, start_s, end_s)
        if found.kind != "inrush" and stage.reliable and stage.uncertainty_pct <= _VAGUEST_PCT:
            current = stage.rms * scale_of(worst, self._side).factor
            event = replace(event, current=current, uncertainty_pct=stage.uncertainty_pct)
        if event.current is None:
            event = replace(
                event, measured=max(state.largest for state in self._course.states[found.first : found.after])
            )
        return replace(event, residual_current=self._residual(event, found) if is_whole else None)

    def _size(self, channel: Channel, stage: Fault) -> float:
        """A stage with no answer counts by the peaks that were measured, so that a lesser one does not stand for it."""
        rows = self._course.waves.rows(stage.start_s, stage.end_s)
        samples = np.nan_to_num(channel.samples[rows])
        size = stage.rms if stage.reliable else np.ptp(samples) / np.sqrt(8) if len(samples) else 0.0
        return float(size * scale_of(channel, self._side).factor)

    def _stages(
        self, channel: Channel, found: Occurrence, start_s: float, end_s: float, in_full: bool
    ) -> tuple[Fault, ...]:
        fit, changes_s = self._fit.channels[channel], self._course.changes_s
        inner_s = changes_s[(changes_s > start_s) & (changes_s < end_s)].tolist() if found.kind == "fault" else []
        offset = (
            self._recorder_offset(found)[self._circuit.currents.index(channel)] / scale_of(channel, self._side).factor
        )
        if in_full:
            own = stages(fit, [start_s, *inner_s, end_s], self._hz, offset)
        else:
            own = [describe(fit, start_s, end_s, self._hz, offset)]
        if (
            found.spread_s is not None
            and found.type
            and "ABC"[self._circuit.currents.index(channel)] not in found.type[:-1] + found.type[-1].replace("G", "")
        ):
            own = [
                stage for stage in own if stage.end_s > found.spread_s + 0.5 / self._hz
            ] or own  # it was healthy until then
        own = [replace(stage, kind=found.kind) for stage in own]
        if found.kind != "fault" or not in_full or self._record.filtered:
            own = [replace(stage, dc_tau_s=None, x_over_r=None) for stage in own]
        if found.start_s is None:
            onset: Onset = "continuation" if found.remark == CONTINUED else "inception"
            own[0] = replace(own[0], from_start=True, time_to_saturate_s=None, onset=onset)
        own[-1] = replace(own[-1], to_end=found.end_s is None)
        return tuple(own)

    def _recorder_offset(self, found: Occurrence) -> Floats:
        """What each channel reads with no current: its mean before the record's first change."""
        first = self._course.states[0]
        return first.offset if found.first and found.start_s is not None else np.zeros(len(first.offset))

    def _with_waveform_figures(self, event: Event, found: Occurrence, start_s: float, end_s: float) -> Event:
        waves = self._course.waves
        rows = waves.rows(start_s, end_s)
        time_s, samples = (
            waves.time_s[rows],
            np.nan_to_num(waves.currents(rows) - self._recorder_offset(found)[:, None]),
        )
        if len(time_s) < 2:
            return event
        steps_s = np.minimum(np.gradient(time_s), waves.cycle_s / 3)
        heat = np.cumsum(samples**2 * steps_s, axis=1)
        event = replace(event, peak=None if self._record.filtered else float(abs(samples).max()))
        if found.kind == "inrush":
            event = replace(event, current=float(np.sqrt(heat[:, time_s < start_s + waves.cycle_s].max() * waves.hz)))
        is_bounded = found.start_s is not None and found.end_s is not None and found.end_s > found.start_s
        return replace(event, i2t=float(heat.max())) if is_bounded and not self._record.filtered else event

    def _residual(self, event: Event, found: Occurrence) -> float | None:
        """The sum of the restored phases, in a fault that reached ground."""
        if (
            not (found.final_type or found.type or "").endswith("G")
            or not all(self._circuit.currents)
            or not event.current
        ):
            return None
        sums = [abs(state.currents.sum()) for state in self._course.states[found.first : found.after]]
        residual = float(np.quantile(sums, 0.75, method="lower"))
        return residual if residual > _GROUND_SHARE * event.current else None
