"""Which ends, and which stretches of a fault, can say where it was."""

from dataclasses import replace

import numpy as np

from relaycli.errors import RelayError
from relaycli.event.result import Event
from relaycli.protection import calibration
from relaycli.protection import location_signs as signs
from relaycli.protection.alignment import Alignment, align, inception
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.location_equations import OneEnd, Terminal, TwoEnds, loops
from relaycli.protection.location_estimate import estimate
from relaycli.protection.location_result import Location, Place
from relaycli.protection.location_stages import Meter, Reading, Span, steady_spans
from relaycli.protection.location_verdict import judged
from relaycli.protection.parallel import parallel_channels
from relaycli.protection.same_fault import same_fault, sighting
from relaycli.protection.zero_sequence import measured_z0
from relaycli.record import Finding

_HOPELESS = 3.0  # a misfit that is left even when the line data are doubted
_UNKNOWN_LOAD = 0.4  # of the CT's rating
NEEDS_Z0 = "a ground fault needs the line's zero-sequence impedance; give --z0"
_UNFITTING = "the far record does not fit this fault and these line data"
_REVERSED = "its CTs count current out of the line, to judge by both ends, so its currents were reversed"
_NO_PARALLEL = "the record has no such current, so the parallel line is not allowed for"
_SUMMED = "the relay is set to sum two breakers' CTs for the line, so their currents were added"


class Locator:
    def __init__(self, line: Line, near: End, far: End | None = None) -> None:
        self._parallel = parallel_channels(line, near)
        lacking = [Finding("parallel", ", ".join(line.parallel), _NO_PARALLEL)] * bool(
            line.parallel and not self._parallel
        )
        line = replace(line, parallel=tuple(each.name for each in self._parallel), findings=(*line.findings, *lacking))
        self.line, self.near, self.far, self.hz = line, near, far, near.trend.waves.hz
        self._unused = ""  # why the far record is not used
        self._shared_s: float | None = None  # the start of the fault by which two records were paired
        self.alignment: Alignment | None = None
        self._here, self._there = Meter(near, self.hz), None
        self._reversed: list[End] = []
        if far is not None and (near.faults or far.faults):
            starts_s, self._unused = _shared_fault(near, far)
            if self._unused and not near.faults:
                raise RelayError(f"{near.record.name}: it holds no fault, and {self._unused}; give --far its other end")
            if self._unused:
                return
            self._shared_s = starts_s[0] if starts_s and near.faults else None
            self.alignment = align(near, far, line, starts_s)
            self._reversed = _reversed(near, far, self.alignment, line)
            self._here = Meter(near, self.hz, sign=-1 if near in self._reversed else 1)
            self._there = Meter(far, self.hz, self.alignment.shift_s, -1 if far in self._reversed else 1)

    def faults(self) -> list[Event]:
        """The near end's. An end that feeds little may tell of none, and then the far end's first stands in."""
        if self.near.faults or self.far is None or self.alignment is None:
            return self.near.faults
        first, shift_s = self.far.faults[0], self.alignment.shift_s
        start_s, spread_s = (None if each is None else each + shift_s for each in (first.start_s, first.spread_s))
        seen_s = first.seen_s[0] + shift_s, first.seen_s[1] + shift_s
        return [replace(first, start_s=start_s, spread_s=spread_s, seen_s=seen_s, direction=None, shot=1)]

    def locate(self, fault: Event) -> Location:
        names = self.near.record.name, self.near.circuit.name
        blank = Location(*names, fault.start_s, fault.type, 1, line=self.line, event=fault)
        blank = replace(blank, unit="%" if self.line.length is None else self.line.unit, findings=self._findings())
        if self._there is None:
            return _remarked(self._from_one_end(blank, fault), self._unused)
        is_shared = (
            fault is next(iter(self.near.faults), fault)
            if self._shared_s is None
            else fault.seen_s[0] == self._shared_s
        )
        if not is_shared and not self._far_fault(fault):
            return _remarked(self._from_one_end(blank, fault), "the far record does not hold this fault")
        return self._from_two_ends(blank, fault, self._there)

    def _findings(self) -> tuple[Finding, ...]:
        ends = {"this end": self.near, "the far end": self.far}
        turned = [Finding("polarity", name, _REVERSED) for name, end in ends.items() if end in self._reversed]
        summed = [Finding("summed", name, _SUMMED) for name, end in ends.items() if end and end.partner]
        return (*self.line.findings, *turned, *summed)

    def _from_one_end(self, blank: Location, fault: Event, *, is_alone: bool = False) -> Location:
        if fault.channels is not self.near.circuit:
            return blank
        meter, load = self._here, self._load(self._here, fault)
        if signs.lacks_a_voltage(meter, load):
            return replace(blank, remark="a voltage was missing or low before the fault; check the VTs and --voltages")
        readings = ((span, meter.read(span)) for span in steady_spans(fault, meter.changes_s, self.hz))
        # The load before a reclose may lack a pole, and the instruments have not changed since the first shot.
        known = calibration.of_one_end(
            meter, load if (fault.shot or 1) == 1 else self._load(meter, self.near.faults[0])
        )
        stretches = [
            (span, _terminal(meter, reading, load, known, self._coupled(span, reading)))
            for span, reading in readings
            if reading
        ]
        if fault.direction and not self.near.partner and self.near not in self._reversed:
            is_behind = fault.direction == "reverse"
        else:
            is_behind = bool(stretches) and signs.is_behind(self.line, stretches[0][1])
        if is_behind and self.line.series_capacitor:
            return replace(blank, remark="it seems to lie behind this end, but a series capacitor can make it seem so")
        if is_behind:
            return replace(blank, on_line=False, place="behind")
        if reason := self._obstacle(fault):
            return replace(blank, remark=reason)
        found = []
        for span, near in stretches:
            if span.type is None or signs.lacks_a_pole(span.type, near.fault):
                continue
            feed = "none" if is_alone or (fault.shot or 1) > 1 else signs.feed_beyond(meter, span, near)
            doubt = _UNKNOWN_LOAD * meter.rated if load is None else 0 if span.first else abs(load.currents).max() / 2
            model = OneEnd(self.line, self.hz, loops(span.type, self.near.trend.positive), near, feed, doubt)
            found.append(estimate(span, model, [meter.read_uncorrected(span)]))
        return judged(_noting(blank, known, "this end"), [each for each in found if each], self.hz)

    def _coupled(self, span: Span, reading: Reading) -> complex:
        """The parallel line's residual current, whose CTs are taken to face as this line's do."""
        found = self._here.read_sum(self._parallel, span, reading.weights) or 0j
        return -found if self.near in self._reversed else found

    def _obstacle(self, fault: Event) -> str:
        """Why the voltage of the fault's loop cannot be worked out from this end."""
        if fault.type is None:
            return "the record does not tell which phases were faulted"
        if len(fault.type) == 2 and fault.type.endswith("G"):
            if self.line.z0 is None:
                return NEEDS_Z0
            if not self.near.trend.waves.has_ground_voltages or not all(self.near.circuit.currents):
                return "a ground fault needs three currents and three voltages to ground, or the record of the far end"
        return ""

    def _from_two_ends(self, blank: Location, fault: Event, there: Meter) -> Location:
        assert self.alignment is not None
        if not (stretches := self._shared_stretches(fault, there)):
            return _remarked(self._from_one_end(blank, fault), "the two records share no steady cycle of the fault")
        _, near, far = stretches[0]
        if abs(far.fault.currents).max() < max(there.floor, 0.002 * abs(near.fault.currents).max()):
            return _remarked(self._from_one_end(blank, fault, is_alone=True), "the far end carried no current")
        skew = np.radians(self.alignment.uncertainty_deg) * (5 if far.has_voltages else 0.5)
        blank_of_two = _noting(_noting(blank, near.calibration, "this end"), far.calibration, "the far end")
        if signs.passes_through(self.line, near, far, trusts_polarity=len(self._reversed) != 1):
            sides: dict[str | None, Place] = {"forward": "beyond", "reverse": "behind"}
            is_sure = not self._reversed and not self.near.partner and not self.line.series_capacitor
            place = sides.get(fault.direction if is_sure else None, "outside")
            z0 = measured_z0(TwoEnds(self.line, self.hz, [], near, far, skew))
            return replace(blank_of_two, ends=2, on_line=False, place=place, z0=z0)
        if not near.has_voltages:
            return self._from_one_end(blank, fault)
        found, z0 = [], None
        for span, near, far in stretches:
            if far.has_voltages or (span.type and not self._obstacle(fault)):
                own_loops = loops(span.type, self.near.trend.positive) if span.type else []
                model = TwoEnds(self.line, self.hz, own_loops, near, far, skew)
                z0 = z0 or measured_z0(model)
                found.append(estimate(span, model, [self._here.read_uncorrected(span), there.read_uncorrected(span)]))
        if kept := [each for each in found if each and each.misfit < _HOPELESS]:
            both = judged(replace(blank_of_two, ends=2, z0=z0), kept, self.hz)
            is_doubted = all(each.contradicts for each in kept)
            return _reaching(both, self._from_one_end(blank, fault)) if is_doubted else both
        alone = self._from_one_end(blank, fault)
        if alone.on_line is False:  # the far end's current denies it
            return replace(blank, remark=_UNFITTING)
        return _remarked(alone, _UNFITTING + ", and was not used" * (alone.distance is not None))

    def _shared_stretches(self, fault: Event, there: Meter) -> list[tuple[Span, Terminal, Terminal]]:
        """Up to the first pole that opens at either end, after which a VT on the bus no longer sees the line."""
        if (other := self._far_fault(fault)) is not None:
            fault = replace(fault, seen_s=(fault.seen_s[0], min(fault.seen_s[1], other.seen_s[1] + there.shift_s)))
        here, changes_s = self._here, np.r_[self._here.changes_s, there.changes_s]
        loads = self._load(here, fault, there), self._load(there, fault, here)
        if loads[0] and loads[1] and not any(map(signs.lacks_a_voltage, (here, there), loads)):
            known = calibration.of_two_ends(self.line, (here, there), (loads[0], loads[1]))
        else:
            known = list(map(calibration.of_one_end, (here, there), loads))
        found: list[tuple[Span, Terminal, Terminal]] = []
        for span in steady_spans(fault, changes_s, self.hz):
            own, theirs = here.read(span), there.read(span)
            if own is None or theirs is None:
                continue
            if found and (signs.has_opened(own, found[-1][1].fault) or signs.has_opened(theirs, found[-1][2].fault)):
                break
            own, theirs = (replace(each, weights=(own.weights + theirs.weights) / 2) for each in (own, theirs))
            coupled = self._coupled(span, own)
            near = _terminal(here, own, loads[0], known[0], coupled)
            found.append((span, near, _terminal(there, theirs, loads[1], known[1], -coupled)))
        return found

    def _far_fault(self, fault: Event) -> Event | None:
        if self.far is None or self._there is None:
            return None
        start_s = fault.seen_s[0] - self._there.shift_s
        return next((each for each in self.far.faults if abs(each.seen_s[0] - start_s) < 2 / self.hz), None)

    def _load(self, meter: Meter, fault: Event, *others: Meter) -> Reading | None:
        """Over the stretch before the fault that was steady at every end."""
        if fault.start_s is None:
            return None
        return meter.read(max((each.load(fault.start_s) for each in (meter, *others)), key=lambda span: span.start_s))


def _shared_fault(near: End, far: End) -> tuple[tuple[float, float] | None, str]:
    """When the first fault that both ends saw began at each; or why there is none."""
    if near.record is far.record:
        return None, ""
    here, there = ([(each.seen_s[0], sighting(end, each)) for each in end.faults] for end in (near, far))
    here = here or [(inception(near), sighting(near, inception(near)))]
    # An end that feeds little may tell of no fault, or only of its clearing.
    first_s = float(far.trend.changes_s[0]) if len(far.trend.changes_s) else inception(far)
    if all(start_s > first_s + far.trend.cycle_s for start_s, _ in there):
        there.append((first_s, sighting(far, first_s)))
    matches = {(near_s, far_s): same_fault(one, other) for near_s, one in here for far_s, other in there}
    if starts_s := next((pair for pair, match in matches.items() if match), None):
        return starts_s, ""
    return (
        None,
        f"the far record was not used, as it seems to be of another fault: {next(iter(matches.values())).reason}",
    )


def _noting(location: Location, known: calibration.Calibration, end: str) -> Location:
    notes = tuple(Finding("instrument-error", end, f"before the fault, {note}") for note in known.notes)
    return replace(location, findings=location.findings + notes)


def _reversed(near: End, far: End, alignment: Alignment, line: Line) -> list[End]:
    """The ends whose CTs count out of the line. The load shows if one does; no fault lies behind both."""
    if near.partner or far.partner:
        return []  # one breaker's current tells nothing of the line's
    backward = [end for end in (near, far) if end.faults and end.faults[0].direction == "reverse"]
    backward = [] if line.series_capacitor else backward
    if alignment.opposed:
        return backward if len(backward) == 1 else [far]
    return backward if len(backward) == 2 else []


def _terminal(
    meter: Meter, fault: Reading, load: Reading | None, known: calibration.Calibration, parallel: complex
) -> Terminal:
    circuit, has_voltages = meter.end.circuit, not signs.lacks_a_voltage(meter, load)
    return Terminal(fault, load, has_voltages, all(circuit.voltages) and all(circuit.currents), known, parallel)


def _reaching(both: Location, alone: Location) -> Location:
    """With a bound that takes in this end's own answer, since nothing tells which end is wrong."""
    if both.distance is None or both.uncertainty is None or alone.distance is None:
        return both
    return replace(both, uncertainty=both.uncertainty + abs(both.distance - alone.distance))


def _remarked(location: Location, remark: str) -> Location:
    return replace(location, remark="; ".join(filter(None, [remark, location.remark])))
