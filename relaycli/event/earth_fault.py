"""Earth faults on an isolated, compensated or resistance-earthed network, whose phase currents may hardly change."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.circuits.circuit import PHASES
from relaycli.circuits.sequence import TURN
from relaycli.dsp.runs import runs
from relaycli.event import thresholds as limit
from relaycli.event.evidence import Reasons
from relaycli.event.grid import Grid, widened
from relaycli.event.pattern import Direction, earthed_phase
from relaycli.event.span import MAIN, Character, EventSpan
from relaycli.event.star_point import StarPoint
from relaycli.event.thresholds import GRID_BINS
from relaycli.event.trend import Trend

_STRIKE_BINS = round(limit.STRIKE_CYCLES * GRID_BINS)


def with_earth_faults(trend: Trend, grids: Sequence[Grid], found: list[EventSpan]) -> list[EventSpan]:
    """Each takes the place of whatever the phasors made of it."""
    if trend.waves.circuit.facts.earthing == "solid":  # there, an earth fault draws a large current
        return found
    for grid in grids if trend.states else ():
        star = StarPoint(trend, grid)
        if not (star.strikes or star.is_displaced.any()):
            continue
        others = [each for each in found if _is_another_event(star, each)]
        for fault in _earth_faults(star, others):
            found = _joined(trend, found, others, fault.span())
    return found


def _bins(grid: Grid, span: EventSpan, trend: Trend) -> slice:
    start_s, end_s = span.seen_s(trend)
    return slice(grid.bin_of(start_s), grid.bin_of(end_s) + 1)


def _is_another_event(star: StarPoint, span: EventSpan) -> bool:
    """A switching, or a current that is more than strikes and that the star point's shift does not account for."""
    if span.kind not in MAIN:
        return (span.kind != "disturbance" and not star.trend.is_lone) or span.may_be_fault
    own, bins = star.trend.states[span.first : span.after], _bins(star.grid, span, star.trend)
    least = span.before.largest * limit.LEAST_RISE * (span.kind != "fault" or span.direction != "reverse")
    is_heavy = any(each.largest > max(least, each.misfit.max()) for each in own)
    if span.kind != "fault" or not star.is_displaced[bins].any():
        return is_heavy
    is_short = (star.negative[bins] > limit.PLAIN_VOLTAGE_UNBALANCE) | ~star.is_live[bins]
    return len((span.final_type or "").removesuffix("G")) != 1 and bool(is_short.any()) and is_heavy


def _earth_faults(star: StarPoint, others: Sequence[EventSpan]) -> Iterator["_EarthFault"]:
    grid, reach = star.grid, round(limit.SWITCHING_CYCLES * GRID_BINS)
    is_short, is_busy = np.zeros(grid.bins, bool), widened(~star.is_live, reach, reach)
    for span in others:
        bins = _bins(grid, span, star.trend)
        is_short[bins] |= span.kind == "fault"
        is_busy[max(bins.start - GRID_BINS, 0) : bins.stop + reach] = True
    active = star.is_displaced & ~is_short
    for first, after in runs(active):  # poles that part in turn shift the star point for a moment
        active[first:after] = after - first > 2 * reach or not is_busy[first:after].all()
    strikes = [each for each in star.strikes if not is_busy[each] or active[each : each + GRID_BINS].any()]
    active[strikes] = True
    for first, after in runs(~active):
        is_pause = first and after < grid.bins and after - first < limit.ONE_EARTH_FAULT_CYCLES * GRID_BINS
        active[first:after] = is_pause and not is_short[first:after].any()
    for first, after in runs(active):
        fault = _EarthFault(star, first, after, [each for each in strikes if first <= each < after])
        if fault.is_fault:
            yield fault


def _joined(trend: Trend, found: list[EventSpan], others: Sequence[EventSpan], new: EventSpan) -> list[EventSpan]:
    start_s, end_s = new.seen_s(trend)
    slack_s, kept = limit.SWITCHING_CYCLES * trend.cycle_s, []
    settled_s = max(end_s, trend.states[new.after - 1].end_s)
    for span in found:
        first_s, last_s = span.seen_s(trend)
        if first_s > settled_s + slack_s or last_s < start_s - slack_s:
            kept.append(span)
        elif span.kind == "switch-off" and first_s > start_s:
            new = replace(new, interrupted=new.interrupted or bool(span.phases & new.phases) or len(span.phases) == 3)
        elif span.kind == "fault" and span in others and first_s > start_s:
            if new.character != "sustained" or first_s > end_s + slack_s or not (new.type and span.type):
                kept.append(span)
            else:  # it spread
                onset = {"start_s": new.start_s, "first": new.first, "before": new.before, "type": new.type}
                new = replace(span, **onset, spread_s=span.start_s, evidence=new.evidence)  # type: ignore[arg-type]
        elif span in others:
            kept.append(span)
        elif span.kind == "fault" and span.type == new.type and new.character == "sustained":
            # A resistor or a reactor lets enough through for the current to time it, and to tell where it lies.
            if abs(last_s - end_s) < slack_s and span.end_s is not None:
                new = replace(new, end_s=span.end_s, interrupted=span.interrupted)
            if span.direction and new.start_s is not None:
                evidence = [e for e in new.evidence if e.about != "direction"] + [
                    e for e in span.evidence if e.about == "direction"
                ]
                new = replace(new, direction=span.direction, evidence=tuple(evidence))
    return sorted([*kept, new], key=lambda each: each.seen_s(trend))


class _EarthFault:
    """The bins from `first` up to `after`, in which the star point stood displaced or an arc struck."""

    def __init__(self, star: StarPoint, first: int, after: int, strikes: list[int]) -> None:
        self._star, self._grid, self._trend = star, star.grid, star.trend
        self._first, self._after, self._strikes = first, after, strikes
        self._shift = abs(star.shift[first:after])
        self._kind, self._type, self._way = Reasons("kind"), Reasons("type"), Reasons("direction")

    @cached_property
    def is_fault(self) -> bool:
        star, why = self._star, self._kind
        if np.count_nonzero(star.is_displaced[self._first : self._after]) > GRID_BINS:
            # One that stands from first to last may be the VTs' own, unless it is plain or an arc strikes.
            has_moved = np.ptp(abs(star.shift[star.is_live])) > limit.DISPLACED
            least = limit.DISPLACED if has_moved or self._strikes else limit.PLAIN_SHIFT
            return why.over("shift of the star point, with sound line voltages", self._shift.max(), least, "pu")
        if not self._strikes or star.current is None or (self._trend.is_lone and star.voltage is None):
            return False
        added = {at: star.added(star.current, at, _STRIKE_BINS) for at in self._strikes}
        strike = max(added, key=lambda at: abs(added[at]).max())
        residual, phases = abs(added[strike]).max(), abs(star.added(self._grid.currents, strike, _STRIKE_BINS)).max()
        if star.is_summed and why.under(
            "a strike's residual over its phase current", residual / (phases or np.inf), limit.STRIKE_RESIDUAL
        ):
            return False
        load = np.sqrt(2) * self._trend.states[self._trend.place_of(self._grid.time_of(self._first))].largest
        is_strong = bool(star.current_strikes) and why.over(
            "a strike's residual over the load's peak", residual / (load or residual), limit.STRIKE_OF_LOAD
        )
        repeats = is_strong and why.over("strikes", len(self._strikes), limit.FEWEST_BARE_STRIKES - 1)
        if star.voltage is not None:
            jump, triangle = star.jumps(strike)
            over_triangle = "that jump over the line voltages'", jump / max(triangle, limit.POLARISING)
            if why.over("jump of the star point at a strike", jump, limit.DISPLACED, "pu"):
                return repeats or why.over(*over_triangle, 1)
            is_borne_out = why.over("jump of the star point at a strike", jump, limit.STAR_JUMP, "pu")
            return is_borne_out and (
                repeats or (residual > load and why.over(*over_triangle, limit.STAR_OVER_TRIANGLE))
            )
        sharpness = abs(self._grid.roughness(added[strike])).max() / residual
        return repeats and why.over("sharpness of a strike", sharpness, limit.STRIKE_SHARPNESS)

    @cached_property
    def _held(self) -> Flags:
        """Where the fault keeps the star point in place, or drives it on. Left alone it decays and drifts."""
        shift, own = self._star.shift, np.arange(self._first, self._after)
        own = np.minimum(own, self._grid.bins - 1 - GRID_BINS * 3 // 2).clip(0)
        now, next_cycle = shift[own], shift[own + GRID_BINS]
        is_kept = (abs(next_cycle - now) < limit.HELD * abs(now)) | (abs(next_cycle) > abs(now))
        return self._star.is_displaced[self._first : self._after] & is_kept

    @cached_property
    def _last_hold(self) -> int | None:
        """The bin after the last stretch in which the fault lasted; one that the record cuts may be shorter."""
        for first, after in reversed(runs(self._held)):
            if (
                after - first > limit.SUSTAINED_CYCLES * GRID_BINS
                or self._first + after == self._grid.bins
                or self._first + first == 0
                and self._shift[0] > limit.PLAIN_SHIFT
            ):
                return self._first + after
        return None

    @cached_property
    def _restrikes(self) -> list[int]:
        """Neither the ringing of the first strike, nor the burst with which a lasting fault is broken."""
        later = [at for at in self._strikes if at > self._first + GRID_BINS // 2]
        if self._strikes and self._start_s is not None:
            later = (
                [at for at in later if at > self._strikes[0] + GRID_BINS * 5 // 4]
                if len(self._strikes) == 2
                else self._strikes[1:]
            )
        is_broken = self._last_hold is not None and len(later) == 1 and later[0] >= self._last_hold
        return [] if is_broken else later

    @cached_property
    def _character(self) -> Character:
        if self._kind.over("restrikes", len(self._restrikes), 0):
            return "intermittent"
        return "sustained" if self._kind.fact("the shift holds", self._last_hold is not None) else "transient"

    def span(self) -> EventSpan:
        trend, grid, phase, character = self._trend, self._grid, self._phase, self._character
        start_s, end_s = self._start_s, self._end_s
        first = trend.place_of(grid.start_s if start_s is None else start_s)
        after = max(trend.place_of(grid.time_of(self._after - 1)) + 1, first + 1)
        fault_type, direction = None if phase is None else f"{PHASES[phase]}G", self._direction
        span = EventSpan("fault", start_s, end_s, first, after, trend.states[max(first - 1, 0)])
        span = replace(span, type=fault_type, final_type=fault_type, direction=direction, character=character)
        strikes = len(self._strikes) if character == "intermittent" else None if start_s is None else 1
        return replace(
            span,
            phases=frozenset() if phase is None else frozenset([phase]),
            strikes=strikes,
            evidence=self._kind.evidence + self._type.evidence + self._way.evidence,
        )

    @cached_property
    def _start_s(self) -> float | None:
        star, first = self._star, self._first
        pause = np.diff(self._strikes).max(initial=0)
        if not star.begins_healthy and first <= pause or first < min(pause, GRID_BINS):
            return None
        if self._strikes and self._strikes[0] < first + GRID_BINS:
            return star.onset_s(self._strikes[0])
        return star.stir_s(first - 2 * GRID_BINS, first + GRID_BINS)

    @property
    def _end_s(self) -> float | None:
        grid, hold = self._grid, self._last_hold
        last = (self._strikes[-1] if self._strikes else self._first) + _STRIKE_BINS
        pause = np.diff(self._strikes).max(initial=0) if self._character == "intermittent" else 0
        if hold == grid.bins or last + pause >= grid.bins:
            return None
        if hold is None or hold + GRID_BINS < last:
            return grid.time_of(last)
        return self._star.stir_s(hold + GRID_BINS // 2, hold + 2 * GRID_BINS + GRID_BINS // 2)

    @cached_property
    def _onsets(self) -> list[int]:
        return self._strikes or ([] if self._start_s is None else [self._grid.bin_of(self._start_s)])

    def _added(self, wave: Floats) -> Floats:
        return np.hstack([self._star.added(wave, at, _STRIKE_BINS) for at in self._onsets])

    @cached_property
    def _phase(self) -> int | None:
        """The one that the star point moved to; or that carries the strikes; or that they disturb most."""
        why, grid, waves = self._type, self._grid, self._trend.waves
        if self._last_hold is not None and grid.voltages is not None:
            shift = self._star.shift[self._first : self._after][self._held].mean()
            sources = TURN ** (-self._trend.positive * np.arange(3))
            if (phase := earthed_phase(shift, sources, waves.has_ground_voltages, why)) is not None:
                return phase
        seen = {"current": grid.currents if all(waves.circuit.currents) else None, "voltage": grid.voltages}
        for name, wave in seen.items() if self._onsets else ():
            if wave is not None:
                # What is not common to the phases is twice as large in the faulted one, on any feeder.
                added = self._added(wave)
                sizes = np.linalg.norm(added - added.mean(axis=0), axis=1)
                second, best = np.argsort(sizes)[1:]
                what = f"jump of {name} in phase {PHASES[best]} over the next"
                noise = self._trend.floor if name == "current" else limit.POLARISING * self._trend.nominal_voltage
                if sizes[best] < noise * np.sqrt(added.shape[1]):
                    continue
                is_along = added[best] @ added.sum(axis=0) > 0 or name == "voltage"
                if why.over(what, sizes[best] / (sizes[second] or np.inf), limit.LEADING_PHASE) and is_along:
                    return int(best)
        return None

    @property
    def _direction(self) -> Direction | None:
        """A healthy feeder is a capacitance to earth. The faulted one carries the charge of all the rest, reversed."""
        star, grid, why = self._star, self._grid, self._way
        is_signed = star.is_summed and self._trend.waves.has_ground_voltages
        if not why.fact("the residual current and voltage are of known polarity", is_signed):
            return None
        assert star.voltage is not None and star.current is not None
        if onsets := self._onsets:
            charge = np.hstack([np.cumsum(star.added(star.current, at, _STRIKE_BINS)) for at in onsets])
            moved = self._added(star.voltage)
            likeness = float(charge @ moved / (np.linalg.norm(charge) * np.linalg.norm(moved) or np.inf))
            what = f"likeness of the residual's charge to {'minus ' * (likeness < 0)}the star point's voltage"
            if why.over(what, abs(likeness), limit.CHARGE_LIKENESS):
                return "forward" if likeness < 0 else "reverse"
        if self._character != "sustained":
            return None
        amps, volts = (
            grid.phasors(each)[self._first : self._after][self._held] for each in (star.current, star.voltage)
        )
        if why.under(
            "residual current over its noise", abs(amps).mean() / (self._trend.floor or np.inf), limit.CLEAR_OF_NOISE
        ):
            return None
        # A leading current is a healthy feeder's, or the faulted one's where a coil overcompensates.
        angle = np.radians(
            why.figure(
                "residual current ahead of the star point's voltage", np.angle(np.vdot(volts, amps), deg=True), "°"
            )
        )
        if np.cos(angle) > 1 - limit.ACTIVE_SHARE:
            return "reverse"  # it flows on to the earthing resistor
        if min(np.cos(angle), np.sin(angle)) < -limit.ACTIVE_SHARE:
            return "forward"
        earthing = self._trend.waves.circuit.facts.earthing
        has_no_coil = earthing is not None and why.fact("the site file has no coil here", earthing != "compensated")
        return "reverse" if has_no_coil else None
