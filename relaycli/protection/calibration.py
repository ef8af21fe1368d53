"""The errors of each end's VTs and CTs, as the load before the fault shows them.

One VT that stands apart from two that agree is corrected, since a network keeps its voltages balanced to about 1 %.
Where the load shows an error but not whose it is, each suspect's tolerance is widened to take it in.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.circuits.circuit import PHASES
from relaycli.circuits.sequence import TURN
from relaycli.protection.line import Line
from relaycli.protection.location_stages import Meter, Reading

# Shares of a phasor. On sound real lines a voltage stands up to 0.024 from the other two, and a current up to 0.16.
_ODD_VT, _ODD_CT, _ENDS_DIFFER = 0.03, 0.05, 0.03
_GROSS = 0.3  # more is a defect, or a fault that had begun already
_OTHERS_AGREE = 0.4  # of the odd one's error; a displaced star point moves the other two apart by more than the whole
_UNBALANCE = 0.01  # the deviation of a corrected VT
_LEAST_LOAD = 0.05  # of the CT's rating; below it a protection CT's error is not that which it has in a fault
_FEEDER_VOLTS = 40e3 / np.sqrt(3)  # up to here, single-phase loads unbalance the currents


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each voltage is multiplied by its `gain`. The rest are deviations on top of the tolerances."""

    gain: Complexes = field(default_factory=lambda: np.ones(3, complex))
    each_vt: Floats = field(default_factory=lambda: np.zeros(3))
    each_ct: Floats = field(default_factory=lambda: np.zeros(3))
    all_vts: float = 0.0
    all_cts: float = 0.0
    notes: tuple[str, ...] = ()


def of_one_end(meter: Meter, load: Reading | None, *, judges_cts: bool = True) -> Calibration:
    found, circuit = Calibration(), meter.end.circuit
    if load is None or not all(circuit.voltages) or not abs(load.voltages).min() > 0.5 * meter.nominal_voltage > 0:
        return found
    phase, error = _odd_one(load.voltages, meter)
    ct_phase, ct_error = _odd_one(load.currents, meter)
    # An open pole, or a fault that had begun already, truly unbalances the voltages.
    is_unbalanced = np.ptp(abs(load.currents)) > max(_GROSS * abs(load.currents).max(), _LEAST_LOAD * meter.rated)
    if _ODD_VT < abs(error) < _GROSS and not is_unbalanced:
        is_odd = np.arange(3) == phase
        note = (
            f"{circuit.voltage_channels[phase].name} reads {_off_by(error)} against the other phases, and was corrected"
        )
        found = Calibration(np.where(is_odd, 1 / (1 + error), 1), is_odd * _UNBALANCE, notes=(note,))
    is_telling = judges_cts and meter.nominal_voltage > _FEEDER_VOLTS and _is_loaded(meter, load.currents)
    if is_telling and _ODD_CT < abs(ct_error) < _GROSS:
        found = replace(found, each_ct=(np.arange(3) == ct_phase) * abs(ct_error) / 1.5)
    return found


def of_two_ends(line: Line, meters: tuple[Meter, Meter], loads: tuple[Reading, Reading]) -> list[Calibration]:
    """Both ends must give one voltage at the middle of the line, and the power that enters must leave."""
    found = [of_one_end(meter, load, judges_cts=False) for meter, load in zip(meters, loads, strict=True)]
    near, far = (
        each.gain * load.voltages - line.z1 * load.currents / 2 for each, load in zip(found, loads, strict=True)
    )
    if min(abs(near).min() / meters[0].nominal_voltage, abs(far).min() / meters[1].nominal_voltage) < 0.5:
        return found
    active = [(load.currents * each.conj()).real / abs(each) for load, each in zip(loads, (near, far), strict=True)]
    if np.ptp(active[0] + active[1]) > max(_GROSS * abs(np.array(active)).max(), _LEAST_LOAD * meters[0].rated):
        return found
    ratios = far / near
    ratios = ratios * np.exp(-1j * np.median(np.angle(ratios / ratios[0]) + np.angle(ratios[0])))
    all_vts, each_vt, notes = _apart(ratios, "voltage")
    all_cts, each_ct = 0.0, found[0].each_ct
    is_active = all((abs(a) > 0.5 * abs(load.currents)).all() for a, load in zip(active, loads, strict=True))
    if is_active and all(map(_is_loaded, meters, active)):
        all_cts, each_ct, more = _apart(-active[1] / active[0], "load current")
        notes += more
    widened = [
        replace(each, each_vt=np.hypot(each.each_vt, each_vt), each_ct=each_ct, all_vts=all_vts, all_cts=all_cts)
        for each in found
    ]
    return [widened[0], replace(widened[1], notes=widened[1].notes + notes)]


def _apart(ratios: Complexes | Floats, what: str) -> tuple[float, Floats, tuple[str, ...]]:
    """The error that all three of the far end's share against this end's, and each phase's own."""
    shared = float(np.median(ratios.real))
    own = ratios / shared - 1
    is_odd, is_off = (abs(own) > _ENDS_DIFFER) & (abs(own) < _GROSS), _ENDS_DIFFER < abs(shared - 1) < _GROSS
    errors = {f"{what} of phase {PHASES[phase]}": own[phase] for phase in np.flatnonzero(is_odd)}
    errors |= {what: shared - 1} if is_off else {}
    notes = (
        f"its {name} reads {_off_by(error)} against this end's, which was allowed for" for name, error in errors.items()
    )
    return abs(shared - 1) * is_off, abs(own) * is_odd, tuple(notes)


def _odd_one(phasors: Complexes, meter: Meter) -> tuple[int, complex]:
    """The phase that stands apart from the other two, and by what share of them; 0 if they do not agree either."""
    turned = phasors * TURN ** (meter.end.trend.positive * np.arange(3))
    one, other = np.roll(turned, 1), np.roll(turned, 2)
    phase = int(np.argmin(abs(one - other)))
    if not (usual := (one[phase] + other[phase]) / 2):
        return phase, 0j
    is_alone = abs(one[phase] - other[phase]) < _OTHERS_AGREE * abs(turned[phase] - usual)
    return phase, complex(turned[phase] / usual - 1) * bool(is_alone)


def _is_loaded(meter: Meter, currents: Complexes | Floats) -> bool:
    least = max(_LEAST_LOAD * meter.rated * meter.end.trend.is_rated, 10 * meter.floor)
    return bool(abs(currents).min() > least)


def _off_by(error: complex) -> str:
    size, radians = abs(1 + error) - 1, float(np.angle(1 + error))
    if abs(radians) > abs(size):
        return f"{np.degrees(abs(radians)):.1f}° {'early' if radians > 0 else 'late'}"
    return f"{100 * abs(size):.0f} % {'high' if size > 0 else 'low'}"
