"""A fault's type and direction, from the pattern of its superimposed quantities over the phases.

The angle between the two rotating sequences names the phases, for either rotation.
"""

from functools import cached_property
from typing import Literal

import numpy as np

from relaycli.arrays import Complexes
from relaycli.circuits.circuit import PHASES
from relaycli.circuits.sequence import symmetrical
from relaycli.event import thresholds as limit
from relaycli.event.evidence import Reasons
from relaycli.event.superimposed import Superimposed
from relaycli.event.under_way import UnderWay
from relaycli.event.waves import sequence_sizes

Direction = Literal["forward", "reverse"]

_BY_SECTOR = ("A", "AB", "B", "BC", "C", "CA")  # at each 60 degrees of the angle between the sequences
_OTHERS = ("BC", "CA", "AB")


class Pattern:
    def __init__(self, change: Superimposed) -> None:
        self.change, self._trend = change, change.trend
        self.why_type, self.why_direction = Reasons("type"), Reasons("direction")

    @cached_property
    def type(self) -> str | None:
        """None where the pattern fits no type, as beyond a delta-star transformer, or where ground is in doubt."""
        change, why = self.change, self.why_type
        if len(change.pattern) == 1:
            why.fact("there are three phases to compare", False)
            return None
        if phase := self._displaced_phase:
            return f"{phase}G"
        if self._trend.is_lone and sequence_sizes(change.pattern)[1] < limit.FAINT_DIP:
            return None
        if isinstance(change, UnderWay):
            return self._as_it_stands(change)
        if not self._agree and not why.fact("all three voltages fall", self._all_fall):
            return None
        why.fact(f"the pattern is read from the {'voltages' if change.is_shown_by_voltages else 'currents'}")
        if why.under("unbalance of the change", change.unbalance, limit.BALANCED):
            return "ABC"
        _, one, other = symmetrical(change.pattern)
        sector = np.angle(other * one.conj(), deg=True) / 60
        phases, ratio = _BY_SECTOR[round(sector) % 6], min(abs(one), abs(other)) / max(abs(one), abs(other))
        off = 60 * abs(sector - round(sector))
        if why.over(f"angle between the sequences, off that of {phases}", off, limit.WIDEST_OFF_SECTOR_DEG, "°"):
            return None
        grounded = self._grounded
        if change.hides_ground and not change.is_shown_by_voltages and phases != "CA" and grounded is not False:
            why.fact("phase B has a CT", False)
            return None
        if grounded is (False if len(phases) == 1 else None):
            return None
        least = limit.ONE_PHASE_RATIO if len(phases) == 1 else limit.GROUNDED_RATIO if grounded else limit.PAIR_RATIO
        is_plain = why.over("lesser rotating sequence over the greater", ratio, least)
        return phases + "G" * (grounded is not False) if is_plain else None

    @property
    def phases(self) -> frozenset[int]:
        """Those in the fault; with no type, those whose current changed most."""
        if self.type:
            return frozenset(map(PHASES.index, self.type.removesuffix("G")))
        return frozenset(np.flatnonzero(abs(self.change.currents) >= limit.SAME_CURRENT * self.change.size).tolist())

    @cached_property
    def direction(self) -> Direction | None:
        """Forward if the change in voltage is the drop that the change in current makes in the source behind."""
        change, why = self.change, self.why_direction
        if change.voltages is None or change.after.voltages is None:
            why.fact("there are voltages", False)
            return None
        if not why.fact("the voltages dip on the phases that carry the current", self._agree):
            return None
        negative, volts = 3 - self._trend.positive, symmetrical(change.voltages)
        if self._trend.is_lone:
            power = -volts[0] * change.currents[0].conj()
            is_resistive = abs(np.angle(power)) < np.pi / 4
            return self._way("zero-sequence", power) if is_resistive or not self.moves_star_point else None
        if self._displaced_phase and why.under(
            "negative-sequence voltage", abs(volts[negative]), limit.SLIGHT_DIP, "pu"
        ):
            return None  # the network's capacitance or resistor sets the angle
        amps = symmetrical(change.currents)
        if change.was_unhealthy or not change.before.largest:
            amps = symmetrical(change.after.currents)
            if not change.is_unbalanced:
                # What is left may be only a CVT's own transient, which is unbalanced.
                _, greater, lesser = sequence_sizes(change.after.voltages)
                is_lost = change.dip > limit.LOST_VOLTAGE or lesser > limit.PLAIN_VOLTAGE_UNBALANCE * greater
                why.fact("a sound voltage is left", not is_lost)
                return None if is_lost else self._way("whole", np.vdot(change.after.currents, change.after.voltages))
        is_negative = change.is_unbalanced
        used = [negative] if is_negative else [0, 1, 2]
        if why.under("change of voltage", abs(volts[used]).max(), limit.POLARISING, "pu"):
            return None
        return self._way("negative-sequence" if is_negative else "superimposed", -np.vdot(amps[used], volts[used]))

    @cached_property
    def _agree(self) -> bool:
        """A heavy current and its dip have one pattern, unless two faults stand at once or an input is miswired."""
        change = self.change
        if change.voltages is None or change.was_unhealthy or not all(self._trend.waves.circuit.currents):
            return True
        if isinstance(change, UnderWay):
            return True
        volts, amps = (each - each.mean() for each in (change.voltages, change.currents))
        is_plain = abs(amps).max() > max(
            2 * change.before.largest, change.size / 2, change.after.misfit.max() / limit.ROUGH
        )
        alike = abs(np.vdot(volts, amps)) / (np.linalg.norm(volts) * np.linalg.norm(amps) or 1)
        return not (is_plain and abs(volts).max() > limit.SLIGHT_DIP and alike < limit.ALIKE_PATTERNS)

    @property
    def _all_fall(self) -> bool:
        return self.change.voltages is not None and abs(self.change.voltages).min() > limit.DEEP_DIP

    def _way(self, quantity: str, power: complex | np.complexfloating) -> Direction | None:
        angle = abs(np.angle(power * np.exp(-1j * np.radians(limit.SOURCE_ANGLE_DEG)), deg=True))
        what = f"angle of the {quantity} impedance, off that of a forward fault"
        if self.why_direction.under(what, angle, limit.WIDEST_OFF_DIRECTION_DEG, "°"):
            return "forward"
        return "reverse" if self.why_direction.over(what, angle, 180 - limit.WIDEST_OFF_DIRECTION_DEG, "°") else None

    def _as_it_stands(self, change: UnderWay) -> str | None:
        """The load is unknown, so the type is the one whose angles between the sequences are nearest to those seen."""
        why = self.why_type
        if not why.fact("it is unbalanced as it stands", change.is_unbalanced):
            return "ABC"
        if (grounded := self._grounded) is None:
            return None
        is_by_voltage = why.over("unbalance of the voltages", change.voltage_unbalance, limit.UNBALANCED_VOLTAGES)
        fits = {}
        for phase in range(3):
            single, to_ground = self._likeness(phase, change.after.voltages if is_by_voltage else None)
            fits[_OTHERS[phase] + "G" * grounded] = to_ground * grounded - single
            if grounded:
                fits[f"{PHASES[phase]}G"] = to_ground + single
        amps = abs(change.after.currents) / change.after.largest
        for name in fits if len(amps) > 1 else ():
            is_in = np.array([phase in name for phase in PHASES])
            fits[name] += amps[is_in].min() - amps[~is_in].max()
        best, second = sorted(fits, key=fits.__getitem__, reverse=True)[:2]
        return best if why.over(f"lead of {best} over {second}", fits[best] - fits[second], limit.TYPE_MARGIN) else None

    def _likeness(self, phase: int, voltages: Complexes | None) -> tuple[float, float]:
        """Cosines, with this phase as the reference: of the negative sequence to the fault's own, and to the zero."""
        order = [0, self._trend.positive, 3 - self._trend.positive]
        if voltages is None:
            zero, positive, negative = symmetrical(np.roll(self.change.after.currents, -phase))[order]
            return _cosine(negative, positive), _cosine(negative, zero)
        zero, positive, negative = symmetrical(np.roll(voltages, -phase))[order]
        single = _cosine(negative, -positive * np.exp(1j * np.radians(limit.FAULT_LEAD_DEG)))
        return single, _cosine(negative, zero) if self._trend.waves.has_ground_voltages else self._likeness(
            phase, None
        )[1]

    @cached_property
    def _displacement(self) -> complex | None:
        """The change in the zero-sequence voltage, in pu; None if the record does not show it."""
        change, waves = self.change, self._trend.waves
        if change.voltages is not None and waves.has_ground_voltages:
            return complex(change.voltages.mean())
        if change.voltages is not None and waves.circuit.residual_voltage:
            moved = change.after.residual_voltage - change.before.residual_voltage
            return moved * waves.residual_factor / self._trend.nominal_voltage
        return None

    @cached_property
    def moves_star_point(self) -> bool:
        """And keeps the triangle, as only an earth fault on a network that is not solidly earthed does."""
        change, shift = self.change, self._displacement
        if shift is None or change.voltages is None or change.was_unhealthy or abs(shift) < limit.FAINT_DIP:
            return False
        return sequence_sizes(change.voltages)[1] < limit.WHOLE_TRIANGLE * abs(shift)

    @cached_property
    def _displaced_phase(self) -> str | None:
        shift, before = self._displacement, self.change.before.voltages
        if shift is None or before is None or not self.moves_star_point:
            return None
        if abs(shift) < limit.DEEP_DIP and not self._trend.is_lone:
            return None
        phase = earthed_phase(shift, before - before.mean(), self._trend.waves.has_ground_voltages, self.why_type)
        return None if phase is None else PHASES[phase]

    @cached_property
    def _grounded(self) -> bool | None:
        """Saturation makes a false residual current, so the voltages have the first word."""
        change, why, circuit = self.change, self.why_type, self._trend.waves.circuit
        by_current = None
        if all(circuit.currents) and not change.hides_ground:
            zero, _, lesser = sequence_sizes(change.currents)
            by_current = zero / lesser if lesser else None

        def current_shows(threshold: float) -> bool:
            return by_current is not None and why.over("zero over negative-sequence current", by_current, threshold)

        drop = 0.0 if change.voltages is None else sequence_sizes(change.voltages)[2]
        if self._displacement is not None and drop > limit.FAINT_DIP:
            if not self._trend.waves.has_ground_voltages and abs(self._displacement) < limit.LEAST_DIP:
                return (
                    None if current_shows(limit.NO_RESIDUAL) else False
                )  # an open delta shows a few volts at any time
            by_voltage = "zero over negative-sequence voltage", abs(self._displacement) / drop
            if why.over(*by_voltage, limit.GROUND_BY_VOLTAGE + limit.UNEQUAL_VTS * self._standing_unbalance):
                return True
            if why.under(*by_voltage, limit.FAINT_GROUND + self._standing_unbalance):
                return False
            return by_current is None or current_shows(limit.FAINT_GROUND)
        if by_current is None:
            return None if circuit.neutral is None else why.fact("the neutral carries current", change.hides_ground)
        if not current_shows(limit.NO_RESIDUAL):
            return False
        is_clean = change.after.misfit.max() < limit.CLEAN * change.size
        return current_shows(limit.GROUND_BY_CURRENT if is_clean else limit.GROUND_BY_ROUGH_CURRENT) or None

    @property
    def _standing_unbalance(self) -> float:
        """Unequal VTs show it all the time, and turn some of any dip into zero sequence."""
        if self.change.before.voltages is None or self.change.was_unhealthy:
            return 0.0
        _, greater, lesser = sequence_sizes(self.change.before.voltages)
        return lesser / (greater or np.inf)


def earthed_phase(shift: complex, sources: Complexes, is_signed: bool, why: Reasons) -> int | None:
    """The one phase that could have moved the star point so, in pu, through a resistance.

    Whatever the earthing, the shift lies within the circle that has the phase's own voltage, reversed, as a diameter.
    """
    along = (-shift * sources.conj()).real / abs(shift * sources) / min(abs(shift), 1)
    along = along if is_signed else abs(along)  # an open delta may face either way
    second, best = np.argsort(along)[1:]
    is_along = [
        why.over(f"shift of the star point along phase {PHASES[k]}", along[k], limit.ALONG) for k in (best, second)
    ]
    return int(best) if is_along == [True, False] else None


def _cosine(one: complex, other: complex) -> float:
    return float(np.cos(np.angle(one * other.conjugate())))
