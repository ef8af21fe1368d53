"""Whether each fault was on the line, and which ends and stretches of it can say where."""

from dataclasses import replace

import numpy as np

from relaycli.event.result import Event
from relaycli.protection.alignment import Alignment, align
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.location_equations import Feed, OneEnd, Terminal, TwoEnds, loops
from relaycli.protection.location_estimate import Estimate, combined, estimate
from relaycli.protection.location_result import Location, Place, Track
from relaycli.protection.location_stages import Meter, Reading, Span, steady_spans
from relaycli.record import Finding

_THROUGH = 0.25  # of the ends' added currents: if less stays in the line, the fault is outside it
_CONTRADICTION, _HOPELESS = 1.7, 12.0  # misfits
_WIDEST = 0.5  # a bound of more than half the line says nothing
_FEEDER_VOLTS = 40e3 / np.sqrt(3)  # up to here a line that exports is taken to end in a load
_DEAD = 0.1  # of the current that a phase carried before


class Locator:
    def __init__(self, line: Line, near: End, far: End | None = None) -> None:
        self.line, self.near, self.far, self.hz = line, near, far, near.course.waves.hz
        self.alignment: Alignment | None = None
        self.findings: tuple[Finding, ...] = line.findings
        self._here, self._there = Meter(near, self.hz), None
        if far is not None and (near.faults or far.faults):
            self.alignment = align(near, far, line)
            flips = self.alignment.opposed
            flips_near = flips and _direction(near) == "reverse" != _direction(far)
            if flips:
                turned = near if flips_near else far
                message = "the load shows that the two ends count current the same way along the line; one was reversed"
                self.findings += (Finding("polarity", turned.circuit.name, message),)
            self._here = Meter(near, self.hz, sign=-1 if flips_near else 1)
            self._there = Meter(far, self.hz, self.alignment.shift_s, -1 if flips and not flips_near else 1)

    def faults(self) -> list[Event]:
        """The near end's. An end that feeds little may tell of none, and then the far end's stand in."""
        if self.near.faults or self.far is None or self.alignment is None:
            return self.near.faults
        first, shift_s = self.far.faults[0], self.alignment.shift_s
        start_s, spread_s = (None if each is None else each + shift_s for each in (first.start_s, first.spread_s))
        seen_s = first.seen_s[0] + shift_s, first.seen_s[1] + shift_s
        return [replace(first, start_s=start_s, spread_s=spread_s, seen_s=seen_s, direction=None, shot=1)]

    def locate(self, fault: Event) -> Location:
        unit = "%" if self.line.length is None else self.line.unit
        names = self.near.record.name, self.near.circuit.name
        blank = Location(*names, fault.start_s, fault.type, 1, line=self.line, event=fault)
        blank = replace(blank, unit=unit, findings=self.findings)
        if self._there is None or (fault.shot or 1) > 1 and not self._far_fault(fault):
            return self._from_one_end(blank, fault)
        return self._from_two_ends(blank, fault, self._there)

    def _from_one_end(self, blank: Location, fault: Event, *, is_alone: bool = False) -> Location:
        if fault.direction == "reverse":
            return replace(blank, on_line=False, place="behind")
        if reason := self._one_end_obstacle(fault):
            return replace(blank, remark=reason)
        load, found = self._load(self._here, fault), []
        for span in steady_spans(fault, self._here.changes_s, self.hz):
            reading = self._here.read(span)
            if reading is None or span.type is None or _lost_a_pole(span.type, reading):
                continue
            feed = "none" if is_alone or (fault.shot or 1) > 1 else self._feed(span, reading, load)
            doubt = 0.4 * self._here.rated if load is None else 0 if span.first else 0.5 * abs(load.currents).max()
            near = _terminal(self._here, reading, load)
            model = OneEnd(self.line, self.hz, loops(span.type, self.near.course.positive), near, feed, doubt)
            found.append(estimate(span, model, _measured(span, self._here)))
        return self._judged(replace(blank, resistance_at_most=True), [each for each in found if each], is_inside=False)

    def _one_end_obstacle(self, fault: Event) -> str:
        if fault.type is None:
            return "the record does not tell which phases were faulted"
        if len(fault.type) == 2 and fault.type.endswith("G"):
            if self.line.z0 is None:
                return "a ground fault needs the line's zero-sequence impedance; give --z0"
            if not self.near.course.waves.has_ground_voltages:
                return "a ground fault needs voltages to ground; name them with --voltages, or give --far"
        return ""

    def _feed(self, span: Span, reading: Reading, load: Reading | None) -> Feed:
        if load is None:
            return "network"
        if abs(load.voltages).max() < 0.5 * self._here.nominal_voltage:
            return "none"  # closed onto a dead line
        healthy = [phase for phase, letter in enumerate("ABC") if letter not in (span.type or "")]
        was = abs(load.currents[healthy])
        if healthy and not span.first and (abs(reading.currents[healthy]) + self._here.floor < _DEAD * was).all():
            return "none"
        exports = np.vdot(load.currents, load.voltages).real > 0
        return "load" if exports and self._here.nominal_voltage < _FEEDER_VOLTS else "network"

    def _from_two_ends(self, blank: Location, fault: Event, there: Meter) -> Location:
        assert self.alignment is not None
        if (other := self._far_fault(fault)) is not None:
            fault = replace(fault, seen_s=(fault.seen_s[0], min(fault.seen_s[1], other.seen_s[1] + there.shift_s)))
        meters = self._here, there
        loads = [self._load(meter, fault, *meters) for meter in meters]
        stretches: list[tuple[Span, Terminal, Terminal]] = []
        for span in steady_spans(fault, np.r_[self._here.changes_s, there.changes_s], self.hz):
            own, theirs = (meter.read(span) for meter in meters)
            if own is None or theirs is None:
                break
            if stretches and (_has_opened(own, stretches[-1][1].fault) or _has_opened(theirs, stretches[-1][2].fault)):
                break
            theirs = replace(theirs, weights=(own.weights + theirs.weights) / 2)
            own = replace(own, weights=theirs.weights)
            stretches.append((span, _terminal(self._here, own, loads[0]), _terminal(there, theirs, loads[1])))
        if not stretches:
            return _remarked(self._from_one_end(blank, fault), "the two records share no steady stretch of the fault")
        _, near, far = stretches[0]
        if abs(far.fault.currents).max() < max(there.floor, 0.002 * abs(near.fault.currents).max()):
            return _remarked(self._from_one_end(blank, fault, is_alone=True), "the far end carried no current")
        if _passes_through(near, far):
            sides: dict[str | None, Place] = {"forward": "beyond", "reverse": "behind"}
            place = "outside" if self.alignment.opposed else sides.get(fault.direction, "outside")
            return replace(blank, ends=2, on_line=False, place=place)
        skew = np.radians(self.alignment.uncertainty_deg) * (5 if far.has_voltages else 0.5)
        found = []
        for span, near, far in stretches:
            own_loops = loops(span.type, self.near.course.positive) if span.type else []
            if far.has_voltages or (span.type and not self._one_end_obstacle(fault)):
                model = TwoEnds(self.line, self.hz, own_loops, near, far, skew)
                found.append(estimate(span, model, _measured(span, *meters)))
        if not (kept := [each for each in found if each and each.misfit < _HOPELESS]):
            remark = "the far record does not fit this fault and these line data, and was not used"
            return _remarked(self._from_one_end(blank, fault), remark)
        return self._judged(replace(blank, ends=2, resistance_at_most=False), kept, is_inside=True)

    def _far_fault(self, fault: Event) -> Event | None:
        if self.far is None or self._there is None:
            return None
        start_s = fault.seen_s[0] - self._there.shift_s
        return next((each for each in self.far.faults if abs(each.seen_s[0] - start_s) < 2 / self.hz), None)

    def _load(self, meter: Meter, fault: Event, *both: Meter) -> Reading | None:
        if fault.start_s is None:
            return None
        return meter.read(max((each.load(fault.start_s) for each in both or [meter]), key=lambda span: span.start_s))

    def _judged(self, blank: Location, found: list[Estimate], *, is_inside: bool) -> Location:
        """`is_inside` if the currents of both ends have shown the fault to be on the line."""
        unplaced = replace(blank, resistance_at_most=None)
        unplaced = replace(unplaced, on_line=True, place="line") if is_inside else unplaced
        if not found:
            return replace(unplaced, remark="the fault has no steady cycle that fits a fault on this line")
        best, length = combined(found), self.line.length or 100.0
        tracks = tuple(self._track(each, length) for each in found)
        unplaced = replace(unplaced, tracks=tracks)
        is_past, is_short = best.share - best.bound > 1, best.share + best.bound < 0
        if is_past and not is_inside:
            return replace(unplaced, on_line=False, place="beyond")
        if best.bound > _WIDEST:
            return replace(
                unplaced, remark=f"the bound is wider than half the line, chiefly from the {best.chief_error}"
            )
        if is_past or is_short:
            return replace(unplaced, remark="the voltages and currents fit no point of the line; check the line data")
        is_on = is_inside or best.share + best.bound < 1
        return replace(
            blank,
            on_line=True if is_on else None,
            place="line" if is_on else "line-or-beyond",
            distance=float(np.clip(best.share, 0, 1)) * length,
            uncertainty=best.bound * length,
            resistance_ohm=best.resistance_ohm,
            resistance_at_most=None if best.resistance_ohm is None else blank.resistance_at_most,
            uncorrected_distance=None if best.uncorrected is None else best.uncorrected * length,
            remark="the two ends contradict the line data" if is_inside and best.misfit > _CONTRADICTION else "",
            chief_error=best.chief_error,
            tracks=tracks,
        )

    def _track(self, found: Estimate, length: float) -> Track:
        plain = None if found.uncorrected_windows is None else found.uncorrected_windows * length
        span = found.span
        return Track(span.middles_s(1 / self.hz), found.windows * length, plain, (span.start_s, span.end_s))


def _direction(end: End) -> str | None:
    return end.faults[0].direction if end.faults else None


def _terminal(meter: Meter, fault: Reading, load: Reading | None) -> Terminal:
    return Terminal(fault, load, bool(meter.end.circuit.voltage_channels), meter.end.course.waves.has_ground_voltages)


def _measured(span: Span, *meters: Meter) -> list[Reading | None]:
    return [meter.read(span, restored=False) for meter in meters]


def _lost_a_pole(fault_type: str, reading: Reading) -> bool:
    faulted = abs(reading.currents[["ABC".index(letter) for letter in fault_type.removesuffix("G")]])
    return bool(faulted.min() < _DEAD * abs(reading.currents).max())


def _has_opened(now: Reading, before: Reading) -> bool:
    return bool((abs(now.currents) < _DEAD * abs(before.currents)).any())


def _passes_through(near: Terminal, far: Terminal) -> bool:
    own, theirs = (
        end.fault.currents - (end.load.currents if near.load and far.load and end.load else 0) for end in (near, far)
    )
    return bool(np.linalg.norm(own + theirs) < _THROUGH * (np.linalg.norm(own) + np.linalg.norm(theirs)))


def _remarked(location: Location, remark: str) -> Location:
    return replace(location, remark="; ".join(filter(None, [remark, location.remark])))
