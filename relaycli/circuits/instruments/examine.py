"""The one judgement of a record's CTs and VTs: it mends what the record makes certain, and withholds the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.circuits.circuit import ABSENT, PHASES, Circuit, Triple, present
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.defect import Defect
from relaycli.circuits.instruments import balance, dead, limits, order
from relaycli.circuits.instruments.readings import TINY, Readings, voltages_of
from relaycli.circuits.scale import rating, scale_of
from relaycli.record import Channel

_NOT_USED = "the voltages were not used"


def examine(circuits: Sequence[Circuit], cycles: CyclePhasors, *, voltages_named: bool = False) -> list[Circuit]:
    """Each circuit as sound instruments would have given it, with its `defects`; the same object if it has none.

    With `voltages_named` the user vouches for their being the circuit's own.
    """
    if cycles.count < 2:
        return list(circuits)
    cases = {each: _Case(each, cycles) for each in circuits if not each.is_lone and each.is_own}
    buses: dict[tuple[Triple, Triple], list[_Case]] = {}
    for circuit, case in cases.items():
        case.check_polarity()
        if case.voltages:
            buses.setdefault((circuit.voltages, circuit.line_voltages), []).append(case)
    for sharing in buses.values():
        # Load answers a true change of voltage, so the circuit with the plainest load speaks for the bus.
        witness = max(sharing, key=lambda case: case.currents.largest[0] / case.currents.floor)
        witness.check_voltages([case for case in sharing if case is not witness])
    for case in cases.values():
        case.check_currents()
        if not voltages_named:
            case.check_bus()
        case.check_order()
        case.check_neutral()
    return [_with_past(cases[each].circuit, cycles, voltages_named) if each in cases else each for each in circuits]


def _with_past(circuit: Circuit, cycles: CyclePhasors, voltages_named: bool) -> Circuit:
    """With the circuit as it was until a VT died, where those cycles alone find the voltages fit for its currents."""
    if (lost_s := circuit.voltages_lost_s) is None or circuit.wired is None:
        return circuit
    [before] = examine([circuit.wired], cycles.until(lost_s), voltages_named=voltages_named)
    names, own = ([each and each.name for each in one.currents] for one in (before, circuit))
    if before.ohms_spoilt_by or names != own or dict(before.gains).keys() != dict(circuit.gains).keys():
        return circuit
    before = replace(before, currents=circuit.currents, neutral=circuit.neutral, gains=circuit.gains)
    return replace(circuit, before_loss=replace(before, wired=circuit.wired))


class _Case:
    """A circuit, mended step by step."""

    def __init__(self, circuit: Circuit, cycles: CyclePhasors) -> None:
        self.circuit = self._wired = circuit
        self._cycles = cycles
        self.currents, self.voltages = Readings.of(circuit.currents, cycles), voltages_of(circuit, cycles)

    def check_polarity(self) -> None:
        healthy = np.ones(self._cycles.count, bool)
        if self.voltages and self.voltages.balanced.any():
            healthy = self.voltages.imbalance < limits.BALANCED
        if (place := balance.reversed_phase(self.currents, healthy)) is None:
            return
        currents = self._currents_times(place, -1)
        if all(currents):
            detail = "the currents balance only with this CT reversed"
            self._note(Defect("reversed", self.currents.names(place), detail, "it was turned round"), currents=currents)
        else:
            detail = "the currents balance only with one of these two CTs reversed"
            action = "the second was turned round, and no voltages were used"
            self._withhold(Defect("reversed", self.currents.names(), detail, action), currents=currents)

    def check_voltages(self, others: Sequence["_Case"]) -> None:
        known = len(self.circuit.defects)
        self._check_fuses()
        if all(self.circuit.voltages):
            self._check_vts()
        for case in others:
            for defect in self.circuit.defects[known:]:
                case._note(defect, voltages=self.circuit.voltages, line_voltages=self.circuit.line_voltages)

    def check_currents(self) -> None:
        if not all(self.circuit.currents):
            return
        if loss := dead.lost_current(self.currents, self.voltages, self._cycles):
            since = "" if loss.start_s is None else f" from {loss.start_s:.4f} s"
            detail = f"it reads nothing{since} while the other phases are undisturbed: an open CT"
            detail += ", unless the phase itself is open" * (loss.start_s is None)
            defect = Defect("dead", self.currents.names(loss.places), detail, "", loss.start_s)
            if loss.start_s is not None and self._is_calm_after(loss, self.currents):
                currents = _rebuilt(self.circuit.currents, loss, self._cycles.time_s)
                self._note(replace(defect, action="it was rebuilt from the other two"), currents=currents)
            else:
                currents = _with(self.circuit.currents, loss.places[0], None)
                self._note(replace(defect, action="the circuit was taken as one of two CTs"), currents=currents)
        elif found := balance.current_factor(self.currents, self._neutral_on_scale()):
            place, factor = found
            detail = f"this CT reads {100 * factor:.0f} % of what the other two show"
            currents = self._currents_times(place, 1 / factor)
            self._note(Defect("ratio", self.currents.names(place), detail, "it was rescaled"), currents=currents)

    def check_order(self) -> None:
        if not self.voltages or (found := order.true_order(self.currents, self.voltages, self._cycles)) == (0, 1, 2):
            return
        if found is None:
            detail = (
                "the currents are not on the phases of the voltages, and the record does not tell which are swapped"
            )
            self._withhold(Defect("swapped", self.currents.names(), detail, _NOT_USED))
            return
        first, second, third = currents = [self.circuit.currents[place] for place in found]
        moved = [(place, channel) for place, channel in enumerate(currents) if channel and found[place] != place]
        moved.sort(key=lambda pair: found[pair[0]])
        detail = "by the voltages, " + " and ".join(f"{each.name} is phase {PHASES[place]}" for place, each in moved)
        names = tuple(each.name for _, each in moved)
        defect = Defect("rolled" if found in order.ROLLS else "swapped", names, detail, "they were taken as such")
        self._note(defect, currents=(first, second, third))

    def check_bus(self) -> None:
        first = self.circuit.phase_currents[0]
        if self.voltages and order.is_other_bus(self.currents, self.voltages, rating(first, None, None)[0] / 2):
            detail = "these voltages hardly stir when the current leaps, so they are another bus's"
            action = "they were not used"
            self._withhold(Defect("other-bus", self.voltages.names(), detail, action))

    def check_neutral(self) -> None:
        neutral = self.circuit.neutral
        if not neutral or not all(self.circuit.currents):
            return
        own, misfit = self._cycles.fitted(neutral)
        if not np.isfinite(misfit).all() or balance.follows(own, self.currents):
            return
        if self.circuit.gains and balance.follows(own, Readings.of(self._wired.currents, self._cycles)):
            self.circuit = replace(self.circuit, neutral=None)  # it sums the defect that has been told
        elif self._cycles.size(neutral) < self._cycles.floor(neutral) + TINY:
            detail = "it reads nothing while the phases carry current to earth: an open CT or a spare input"
            self._note(Defect("dead", (neutral.name,), detail, "it was not used"), neutral=None)
        else:
            detail = "it does not follow the current that the phases carry to earth"
            self._note(Defect("not-sum", (neutral.name,), detail, "it was not used"), neutral=None)

    def _check_fuses(self) -> None:
        assert self.voltages is not None
        is_star = all(self.circuit.voltages)
        wired = self.voltages if is_star else Readings.of(self.circuit.line_voltages, self._cycles)
        loss = dead.lost_voltages(wired, self.currents, self._healthy(), self._cycles)
        if not (loss := loss or (dead.left_dead(wired, self.currents, self._cycles) if is_star else None)):
            return
        what = "it reads nothing" if loss.start_s is None else f"the voltage is lost at {loss.start_s:.4f} s"
        detail = f"{what}, and no other channel answers: a blown VT fuse or an open lead"
        defect = Defect("dead", wired.names(loss.places), detail, _NOT_USED, loss.start_s)
        if is_star and len(loss.places) == 1 and self._is_calm_after(loss, wired):
            voltages = _rebuilt(self.circuit.voltages, loss, self._cycles.time_s)
            self._note(replace(defect, action="it was rebuilt from the other two"), voltages=voltages)
        else:
            self._withhold(replace(defect, action=_NOT_USED + " from then on" * (loss.start_s is not None)))

    def _check_vts(self) -> None:
        assert self.voltages is not None
        if (place := balance.reversed_phase(self.voltages, self._healthy())) is not None:
            detail = "the voltages balance only with this VT reversed"
            defect = Defect("reversed", self.voltages.names(place), detail, "it was turned round")
            self._note(defect, voltages=_times(self.circuit.voltages, place, -1))
        faulted = self.currents.live & (self.currents.largest > limits.FAULT_RISE * self.currents.largest[0])
        factors = balance.voltage_factors(self.voltages, self._healthy(), faulted & ~self.currents.balanced)
        off = np.flatnonzero(factors != 1).tolist()
        for place in off:
            voltages, is_alone = self.circuit.voltages, len(off) == 1
            detail = (
                f"this VT reads {100 * factors[place]:.0f} % of {'the other two' if is_alone else 'the middle one'}"
            )
            action = "it was rescaled" + ", but no ohms follow from three that all differ" * (not is_alone)
            defect = Defect("ratio", self.voltages.names(place), detail, action, spoils_ohms=not is_alone)
            self._note(defect, voltages=_times(voltages, place, 1 / factors[place]))

    def _healthy(self) -> Flags:
        """Cycles in which the currents show no fault: balanced load, or none until a fault comes or for long."""
        currents = self.currents
        idle = ~currents.live | (currents.largest < 0.02 * currents.largest.max())
        lead = int(np.argmin(np.r_[idle, False]))
        is_telling = lead < len(idle) or lead > limits.PERSISTS_CYCLES
        return currents.balanced | ((np.arange(len(idle)) < lead) & is_telling)

    def _is_calm_after(self, loss: dead.Loss, phases: Readings) -> bool:
        """Whether the two phases left stay balanced and the other quantity too, which makes the third certain."""
        calm = dead.is_pair(phases, loss.places[0])
        if phases is not self.currents:
            calm &= self.currents.balanced | ~self.currents.live
        elif self.voltages:
            calm &= self.voltages.imbalance < limits.BALANCED / 10
        return bool(calm[self._cycles.start_s >= (-np.inf if loss.start_s is None else loss.start_s)].all())

    def _neutral_on_scale(self) -> np.ndarray | None:
        """Its phasors, if an earth fault shows it to be wired and to be stored as the phases are."""
        if not (neutral := self.circuit.neutral):
            return None
        own = scale_of(neutral).factor * self._cycles.fitted(neutral)[0]
        return own if abs(own).max() > limits.TO_EARTH * self.currents.largest.max() else None

    def _currents_times(self, place: int, gain: float) -> Triple:
        self.circuit = replace(self.circuit, gains=(*self.circuit.gains, (self.currents.names(place)[0], gain)))
        return _times(self.circuit.currents, place, gain)

    def _withhold(self, defect: Defect, **changes: object) -> None:
        self._note(replace(defect, spoils_ohms=True), voltages=ABSENT, line_voltages=ABSENT, **changes)

    def _note(self, defect: Defect, **changes: object) -> None:
        defects = (*self.circuit.defects, replace(defect, circuit=defect.circuit or self._wired.name))
        self.circuit = replace(self.circuit, wired=self._wired, defects=defects, **changes)  # type: ignore[arg-type]
        self.currents, self.voltages = (
            Readings.of(self.circuit.currents, self._cycles),
            voltages_of(self.circuit, self._cycles),
        )


def _with(channels: Triple, place: int, channel: Channel | None) -> Triple:
    first, second, third = (channel if k == place else each for k, each in enumerate(channels))
    return first, second, third


def _times(channels: Triple, place: int, gain: float) -> Triple:
    channel = channels[place]
    assert channel is not None
    low, high = sorted(gain * each for each in channel.limits or (0, 0))
    scaled = replace(
        channel,
        samples=gain * channel.samples,
        resolution=channel.resolution and abs(gain) * channel.resolution,
        limits=channel.limits and (low, high),
        offset=gain * channel.offset,
    )
    return _with(channels, place, scaled)


def _rebuilt(channels: Triple, loss: dead.Loss, time_s: Floats) -> Triple:
    """With the lost phase as minus the other two, from a sample before the loss."""
    channel = channels[loss.places[0]]
    assert channel is not None
    total = sum(each.samples * scale_of(each).factor for each in present(channels) if each is not channel)
    is_lost = np.arange(len(time_s)) >= (0 if loss.start_s is None else np.searchsorted(time_s, loss.start_s) - 2)
    samples = np.where(is_lost, -total / scale_of(channel).factor, channel.samples)
    return _with(channels, loss.places[0], replace(channel, samples=samples, limits=None))
