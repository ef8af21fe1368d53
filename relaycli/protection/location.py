"""Fault location, and what the records must hold for it."""

from dataclasses import replace

from relaycli.circuits.scale import scale_of
from relaycli.errors import RelayError
from relaycli.event.result import Event
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.location_result import Location
from relaycli.protection.locator import NEEDS_Z0, Locator
from relaycli.protection.ohms import unit_doubt
from relaycli.protection.shots import joined, shots_of
from relaycli.record import Finding

_SECONDARY_VOLTS = 150.0  # to ground; no VT gives more, and no line runs at less


def locate_between(line: Line, near: End, far: End | None = None) -> list[Location]:
    """Raises RelayError where an end lacks the channels or the ratios that it needs."""
    findings = _checked(near, line, "") + (_checked(far, line, "far-") if far else ())
    if far and far.nominal_hz != near.nominal_hz:
        raise RelayError(
            f"{far.record.name}: its frequency is not that of {near.record.name}; give --far its other end"
        )
    locator = Locator(line, near, far)
    joint = (each for shots in shots_of(locator.faults()) for each in joined(list(map(locator.locate, shots))))
    found = [replace(each, findings=each.findings + findings) for each in joint]
    if found and all(each.remark == NEEDS_Z0 for each in found):
        raise RelayError(f"{near.record.name}: {NEEDS_Z0}")
    return found


def locate_event(line: Line, end: End, event: Event) -> Location | None:
    """From one end; None where that lacks the channels or the ratios that it needs."""
    if doubt := unit_doubt(end):
        warning = Finding("units", "", f"no distance is given: {doubt}")
        names = end.record.name, end.circuit.name, event.start_s, event.type
        return Location(*names, 1, remark="the file gives no units", findings=(warning,), line=line, event=event)
    try:
        findings = _checked(end, line, "")
    except RelayError:
        return None
    shots = next((each for each in shots_of(end.faults) if event in each), [event])
    found = joined(list(map(Locator(line, end).locate, shots)))[shots.index(event)]
    return replace(found, findings=found.findings + findings)


def _checked(end: End, line: Line, prefix: str) -> tuple[Finding, ...]:
    name, circuit = end.record.name, end.circuit
    if circuit.is_lone or circuit.computed and circuit.origin != "sum":
        raise RelayError(
            f"{name}: {circuit.name} is in no set of phase currents; name one with --{prefix}currents A,B,C"
        )
    if (circuit.voltage_channels or prefix) and (doubt := unit_doubt(end)):
        raise RelayError(f"{name}: {doubt}")
    if not circuit.voltage_channels:
        if prefix:
            return ()
        raise RelayError(
            f"{name}: no voltages go with {circuit.name}, and a distance needs them; give --voltages A,B,C"
        )
    current, voltage = scale_of(circuit.phase_currents[0]), scale_of(circuit.voltage_channels[0])
    if (current.unit, voltage.unit) != ("A", "V"):
        message = "the file gives no units; by their sizes the values were taken as primary amperes and volts"
        if {current.unit, voltage.unit} - {"A", "V", ""}:
            units = f"{current.unit!r} and {voltage.unit!r}"
            raise RelayError(
                f"{name}: ohms need amperes and volts, not {units}; name other channels, or mend the units"
            )
        return (Finding("units", circuit.name, message),)
    if voltage.side or not 0 < end.trend.nominal_voltage < _SECONDARY_VOLTS:
        if current.side or circuit.phase_currents[0].side == "primary" or not voltage.side:
            return ()
        return (Finding("no-ratio", circuit.name, "the file gives no CT ratio, so the currents were taken as primary"),)
    if current.side or line.source != "as given":
        raise RelayError(f"{name}: its voltages are secondary and it gives no VT ratio; give --vt-ratio")
    message = "the file gives no ratios and its values look secondary; the distance holds only if --z1 and --z0 are too"
    return (Finding("no-ratio", circuit.name, message),)
