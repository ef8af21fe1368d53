"""From what happened to how large it was: the figures of an event, read from the restored currents."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.circuits.circuit import PHASES
from relaycli.circuits.scale import scale_of
from relaycli.event import thresholds as limit
from relaycli.event.fitted import FittedCircuit
from relaycli.event.poles import Pole, poles
from relaycli.event.result import Event
from relaycli.event.span import EventSpan
from relaycli.methods.stage import Fault, Onset, describe, stages
from relaycli.record import Channel


def measure(found: EventSpan, later: Sequence[EventSpan], fitted: FittedCircuit) -> Event:
    """`later` are the circuit's events that follow it."""
    return _Measuring(found, fitted).event(later)


def _withheld(stage: Fault) -> Fault:
    nothing = replace(stage, rms=np.nan, uncertainty_pct=np.nan, dc_tau_s=None, x_over_r=None, rms_span=None)
    return replace(nothing, doubt=f"it is uncertain by over {limit.VAGUEST_PCT:g} %")


class _Measuring:
    def __init__(self, found: EventSpan, fitted: FittedCircuit) -> None:
        record, trend = fitted.record, fitted.trend
        self._found, self._record, self._trend, self._fit, self._side = found, record, trend, fitted.fit, fitted.side
        self._circuit, self._hz = trend.waves.circuit, record.nominal_hz or trend.waves.hz
        self._states = trend.states[found.first : found.after]
        self._states = [s for s in self._states if s.middle_s < (found.end_s or np.inf)] or self._states[:1]
        self._largest = max(state.largest for state in self._states)
        self._seen_s = found.seen_s(trend)
        self._start_s, self._end_s = self._seen_s
        if self._end_s <= self._start_s or (
            found.kind == "disturbance" and not found.remark and found.start_s is not None
        ):
            self._end_s = max(self._end_s, self._step_end_s())
        # What each channel reads with no current is its mean before the record's first change, or after its last.
        is_seen_before = found.first > 0 and found.start_s is not None
        is_seen_after = found.after + limit.EARLY_STATES < len(trend.states)
        self._recorder_offset = trend.states[0].offset if is_seen_before else trend.states[-1].offset * is_seen_after

    def event(self, later: Sequence[EventSpan]) -> Event:
        found, scale = self._found, scale_of(self._circuit.phase_currents[0], self._side)
        event = Event(
            *(self._record.name, self._circuit.name, found.kind, found.start_s, found.end_s),
            *(found.type, found.final_type, found.direction),
            unit=scale.unit,
            side=scale.side,
            remark=found.remark,
            channels=self._circuit,
            seen_s=self._seen_s,
            phases=tuple(sorted(found.phases)),
            spread_s=found.spread_s,
            interrupted=found.interrupted,
            may_be_fault=found.may_be_fault,
            character=found.character,
            strikes=found.strikes,
            evidence=found.evidence,
            load=found.before.largest if found.start_s is not None else None,
            second_harmonic_pct=found.second_harmonic and 100 * found.second_harmonic,
        )
        event = self._with_figures(event)
        next_s = min(
            (each.seen_s(self._trend)[0] for each in later if each.kind not in ("disturbance", "switch-off")),
            default=np.inf,
        )
        if found.kind in ("switch-on", "swing") or (found.kind == "disturbance" and not found.may_be_fault):
            return replace(event, regaining=self._regaining(next_s))
        reach_s = limit.AFTERMATH_CYCLES / self._hz if found.kind == "switch-off" else limit.LATEST_TRIP_S
        is_sinusoid = found.kind == "fault" and found.character in (None, "sustained") and not event.saturated
        own = tuple(poles(self._trend, found, min(self._seen_s[1] + reach_s, next_s), is_sinusoid=is_sinusoid))
        return replace(self._with_poles(event, own), regaining=self._regaining(next_s))

    def _with_poles(self, event: Event, own: tuple[Pole, ...]) -> Event:
        found, apart_s = self._found, limit.POLE_SCATTER_CYCLES / self._hz
        stops_s = {each: np.inf if each.stopped_s is None else each.stopped_s for each in own}
        opened = {each.phase for each in own if stops_s[each] < self._seen_s[1] + limit.AFTERMATH_CYCLES / self._hz}
        first_s = min(stops_s.values(), default=np.inf)
        late = tuple(each for each in own if stops_s[each] > first_s + apart_s)
        is_stuck = (
            found.kind == "fault"
            and first_s < self._seen_s[1] - apart_s
            and any(each.phase in found.phases for each in late)
        )
        return replace(
            event,
            poles=own,
            one_pole=found.interrupted and len(own) == 3 and len(opened) == 1 and opened == found.phases,
            late_poles=late if is_stuck else (),
            flowed_on=bool(own)
            and not found.interrupted
            and found.before.largest > self._trend.least_current
            and first_s > self._seen_s[1] + apart_s,
        )

    def _with_figures(self, event: Event) -> Event:
        found = self._found
        if found.kind == "switch-off":
            return replace(event, current=found.before.largest)
        event = self._with_currents(event)
        if found.kind == "switch-on" and event.current is None:  # it rang at first
            event = replace(event, current=self._trend.settled(found.first).largest, measured=None)
        if found.kind == "disturbance" and not found.remark and (found.end_s != found.start_s or event.current is None):
            event = replace(event, current=self._trend.settled(found.after - 1).largest, uncertainty_pct=None)
        if found.kind == "disturbance" and found.start_s is None and not found.may_be_fault and not found.is_slight:
            return replace(
                event, current=self._largest, uncertainty_pct=None, load=min(each.largest for each in self._states)
            )
        if found.is_slight or found.character in ("intermittent", "transient"):
            # A strike has a peak, but no RMS value that means anything.
            event = replace(event, current=None, uncertainty_pct=None, measured=None, residual_current=None)
            return self._with_waveform_figures(event)
        known = [(low, state) for state in self._states if (low := self._trend.lowest_voltage(state)) is not None]
        if not known:
            return event
        lowest, state = min(known, key=lambda pair: pair[0])
        assert state.voltages is not None
        each = (
            abs(state.voltages)
            if self._trend.waves.has_ground_voltages
            else abs(state.voltages - np.roll(state.voltages, -1)) / np.sqrt(3)
        )
        return replace(
            event,
            lowest_voltage_pct=100 * lowest,
            voltages_pct=tuple((100 * each / self._trend.nominal_voltage).tolist()),
        )

    def _regaining(self, next_s: float) -> float | None:
        """Motors that slowed in a dip draw heavily once it is over."""
        found, trend, load = self._found, self._trend, self._found.before.largest
        was_dip = found.kind in ("fault", "disturbance") and any(
            (trend.lowest_voltage(s) or 1) < 1 - limit.LEAST_DIP for s in self._states
        )
        if not was_dip or found.end_s is None or found.interrupted or found.direction == "forward" or found.character:
            return None
        later = [
            each for each in trend.states[found.after + 1 : found.after + limit.EARLY_STATES] if each.end_s < next_s
        ]
        drawn = max((each.largest for each in later if each.unbalance < limit.BALANCED), default=0)
        load = load if found.start_s is not None else trend.states[-1].largest
        afterwards = (
            each.largest for each in trend.states[found.after + limit.SETTLING_STATES :] if each.end_s < next_s
        )
        if not any(limit.CLEARED * load < each < limit.UNWEAKENED * drawn for each in afterwards):
            return None  # it never let go by itself
        return drawn if load > trend.least_current and drawn > limit.REGAINING * load else None

    def _step_end_s(self) -> float:
        later_s = self._trend.changes_s[self._trend.changes_s > self._states[0].end_s]
        return float(min(self._start_s + limit.STEP_CYCLES / self._hz, self._record.time_s[-1], *later_s[:1]))

    def _with_currents(self, event: Event) -> Event:
        found, circuit = self._found, self._circuit
        main = [
            c
            for place, c in enumerate(circuit.currents)
            if c and (place in found.phases or found.kind != "fault" or circuit.is_lone or not found.phases)
        ]
        parts = {channel: self._stages(channel, channel in main) for channel in circuit.phase_currents}
        every = [stage for own in parts.values() for stage in own]
        is_judged = not circuit.computed and all(stage.judged for stage in every)
        sizes = {(c, stage): self._size(c, stage) for c in main or circuit.phase_currents for stage in parts[c]}
        worst, heaviest = max(sizes, key=lambda pair: sizes[pair])
        event = replace(
            event,
            saturated=True if any(stage.saturated for stage in every) else False if is_judged else None,
            stages={c: own for c, own in parts.items() if c in main or any(s.saturated or s.clipped for s in own)},
            worst=worst,
        )
        if found.kind == "swing":
            return replace(event, current=self._largest)
        # A stage with no answer may have been the heaviest, unless it was recorded as far lighter.
        unknown = [s for (_, s), size in sizes.items() if not s.reliable and size > sizes[worst, heaviest] / 2]
        if found.kind == "inrush" and not any(stage.clipped or stage.saturated for stage in unknown):
            return self._with_waveform_figures(event)
        if unknown or found.kind == "inrush" or heaviest.uncertainty_pct > limit.VAGUEST_PCT:
            return replace(event, measured=self._largest)
        event = replace(event, current=sizes[worst, heaviest], uncertainty_pct=heaviest.uncertainty_pct)
        return replace(self._with_waveform_figures(event), residual_current=self._residual(sizes[worst, heaviest]))

    def _size(self, channel: Channel, stage: Fault) -> float:
        """A stage with no answer counts by the peaks that were recorded."""
        samples = np.nan_to_num(channel.samples[self._trend.waves.rows(stage.start_s, stage.end_s)])
        size = stage.rms if stage.reliable else np.ptp(samples) / np.sqrt(8) if len(samples) else 0.0
        return float(size * scale_of(channel, self._side).factor)

    def _stages(self, channel: Channel, is_main: bool) -> tuple[Fault, ...]:
        found, fit, phase = self._found, self._fit.channels[channel], self._circuit.currents.index(channel)
        offset = self._recorder_offset[phase] / scale_of(channel, self._side).factor
        start_s, end_s, is_faulted = self._start_s, self._end_s, is_main and found.kind == "fault"
        if is_faulted and found.spread_s and found.type and PHASES[phase] not in found.type.removesuffix("G"):
            start_s = min(found.spread_s, end_s)  # it was healthy until then
        if is_faulted:
            inner_s = [float(each) for each in self._trend.changes_s if start_s < each < end_s]
            own = stages(fit, [start_s, *inner_s, end_s], self._hz, offset)
        else:
            own = [describe(fit, start_s, end_s, self._hz, offset)]
        own = [_withheld(s) if s.uncertainty_pct > limit.VAGUEST_PCT and is_faulted else s for s in own]
        if not is_faulted or self._record.filtered:
            own = [replace(stage, kind=found.kind, dc_tau_s=None, x_over_r=None) for stage in own]
        if found.start_s is None:
            onset: Onset = "continuation" if found.is_continuation else "inception"
            own[0] = replace(own[0], from_start=True, time_to_saturate_s=None, onset=onset)
        return (*own[:-1], replace(own[-1], to_end=found.end_s is None))

    def _with_waveform_figures(self, event: Event) -> Event:
        """The peak and I²t, which a filtered report has lost; and for inrush the RMS of its first cycle."""
        found, waves = self._found, self._trend.waves
        rows = waves.rows(self._start_s, self._end_s)
        time_s = waves.time_s[rows]
        if len(time_s) < 2 or self._record.filtered or waves.lacks_samples(self._start_s, self._end_s):
            return event
        samples = np.nan_to_num(waves.currents(rows) - self._recorder_offset[:, None])
        samples = samples[[place for place, channel in enumerate(self._circuit.currents) if channel]]
        heat = np.cumsum(samples**2 * np.minimum(np.gradient(time_s), limit.GRID_GAP_CYCLES * waves.cycle_s), axis=1)
        if found.kind == "inrush":
            first_cycle = heat[:, time_s < time_s[0] + waves.cycle_s - 1e-9]
            event = replace(event, current=float(np.sqrt(first_cycle.max() * waves.hz)))
        is_bounded = found.start_s is not None and found.end_s is not None and found.end_s > found.start_s
        return replace(event, peak=float(abs(samples).max()), i2t=float(heat.max()) if is_bounded else None)

    def _residual(self, current: float) -> float | None:
        """The sum of the restored phases, in a fault that reached ground."""
        if not (self._found.final_type or "").endswith("G") or not all(self._circuit.currents):
            return None
        residual = float(
            np.quantile([abs(state.currents.sum()) for state in self._states], limit.RESIDUAL_QUANTILE, method="lower")
        )
        return residual if residual > limit.NO_RESIDUAL * current else None
