"""What the phasors show before any distance is worked out: which way the fault lies, and which poles are closed."""

import numpy as np

from relaycli.arrays import Complexes
from relaycli.circuits.circuit import PHASES
from relaycli.dsp.noise import is_dead
from relaycli.protection.line import Line
from relaycli.protection.location_equations import Feed, Terminal
from relaycli.protection.location_stages import Meter, Reading, Span

# Of the current that the fault adds at the two ends, the share that stays in the line:
_CLEARLY_THROUGH, _THROUGH = 0.08, 0.25
_VOLTAGES_AGREE = 0.3
_FEEDER_VOLTS = 40e3 / np.sqrt(3)  # up to here a line that exports is taken to end in a load
_DEAD, _HEALTHY = 0.1, 0.6


def passes_through(line: Line, near: Terminal, far: Terminal, *, trusts_polarity: bool) -> bool:
    """Whether the fault's current left by one end as it came in by the other, with a voltage drop to match."""
    has_loads = bool(near.load and far.load)
    (voltages, currents), (far_voltages, far_currents) = (_added(end, has_loads) for end in (near, far))
    staying = _left_over(currents, far_currents)
    if not (near.has_voltages and far.has_voltages) or (trusts_polarity and staying < _CLEARLY_THROUGH):
        return staying < _THROUGH
    between_phases = [each - np.roll(each, 1) for each in (voltages, -line.z1 * currents, -far_voltages)]
    return staying < _THROUGH and _left_over(*between_phases) < _VOLTAGES_AGREE


def is_behind(line: Line, end: Terminal) -> bool:
    """A fault in front lowers the voltage by its current times the source behind; one behind, by the line in front."""
    if end.load is None:
        return False
    voltages, currents = _added(end, True)
    seen = np.vdot(line.z1 * currents, voltages).real / np.linalg.norm(line.z1 * currents) ** 2
    return bool(seen > 0.5)


def feed_beyond(meter: Meter, span: Span, end: Terminal) -> Feed:
    """What one end can tell of the other."""
    if (load := end.load) is None:
        return "network"
    if abs(load.voltages).max() < 0.5 * meter.nominal_voltage:
        return "none"  # closed onto a dead line
    healthy = [phase for phase, letter in enumerate(PHASES) if letter not in (span.type or "")]
    has_dropped = abs(end.fault.currents[healthy]) + meter.floor < _DEAD * abs(load.currents[healthy])
    if healthy and not span.first and has_dropped.all():
        return "none"
    exports = np.vdot(load.currents, load.voltages).real > 0
    return "load" if exports and meter.nominal_voltage < _FEEDER_VOLTS else "network"


def lacks_a_voltage(meter: Meter, load: Reading | None) -> bool:
    """A voltage that was missing while its current flowed is a blown fuse, and would put any fault at the bus."""
    if not meter.nominal_voltage:
        return True
    if load is None:
        return False
    is_low = abs(load.voltages) < _HEALTHY * meter.nominal_voltage
    carries = ~is_dead(abs(load.currents), meter.floor, abs(load.currents).max(), _DEAD)
    return bool((is_low & carries).any())


def lacks_a_pole(fault_type: str, reading: Reading) -> bool:
    faulted = abs(reading.currents[[PHASES.index(letter) for letter in fault_type.removesuffix("G")]])
    return bool(faulted.min() < _DEAD * abs(reading.currents).max())


def has_opened(now: Reading, before: Reading) -> bool:
    return bool((abs(now.currents) < _DEAD * abs(before.currents)).any())


def _added(end: Terminal, less_load: bool) -> tuple[Complexes, Complexes]:
    if end.load is None or not less_load:
        return end.fault.voltages, end.fault.currents
    return end.fault.voltages - end.load.voltages, end.fault.currents - end.load.currents


def _left_over(*parts: Complexes) -> float:
    """The size of a sum, over the sum of its parts' sizes."""
    return float(np.linalg.norm(np.sum(parts, axis=0)) / (np.linalg.norm(parts, axis=1).sum() or np.nan))
