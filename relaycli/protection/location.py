"""Fault location: the public function, and what the records must hold for it."""

from dataclasses import replace

import numpy as np

from relaycli.circuits.choosing import Names
from relaycli.circuits.scale import scale_of
from relaycli.errors import RelayError, UsageError
from relaycli.event.result import Event
from relaycli.event.study import Study
from relaycli.formats.paths import PathLike
from relaycli.protection.ends import End, chosen_end, far_end, near_end
from relaycli.protection.line import LengthUnit, Line
from relaycli.protection.line_source import LineSource, line_source
from relaycli.protection.location_result import Location
from relaycli.protection.locator import NEEDS_Z0, Locator
from relaycli.record import Channel, Finding, Record

_SECONDARY_VOLTS = 150.0  # to ground; no VT gives more, and no line runs at less
_SECONDARY_PEAK = 600.0


def locate(
    record: Record,
    circuit: str | int | None = None,
    *,
    currents: Names = None,
    voltages: Names = None,
    z1: str | complex | None = None,
    z0: str | complex | None = None,
    length: float | None = None,
    length_unit: LengthUnit | None = None,
    lines: PathLike | None = None,
    far: Record | None = None,
    far_currents: Names = None,
    far_voltages: Names = None,
    vt_ratio: float | None = None,
    rated: float | None = None,
) -> list[Location]:
    """Where each fault was, counted from the end of `record`. `far` is the record from the line's other end.

    `z1` and `z0` are the whole line's primary ohms. They default to those of the TOML file `lines`, and then to the
    settings in an SEL header. The circuit defaults to the one with the largest fault current. `vt_ratio` is for
    voltages that a record gives no ratio for.
    """
    record, far = with_vt_ratio(record, vt_ratio), far and with_vt_ratio(far, vt_ratio)
    source = line_source(z1, z0, length, length_unit, lines)
    near = near_end(record, circuit, currents, voltages, rated=rated)
    return locate_between(source.require(record, near.circuit), near, far_end(near, far, far_currents, far_voltages))


def with_vt_ratio(record: Record, ratio: float | None) -> Record:
    """Voltages that have no ratio of their own, and are small enough, are taken as secondary ones behind this."""
    if ratio is None:
        return record
    if not 1 < ratio < 1e6:
        raise UsageError(f"a VT's ratio is its primary volts over its secondary, not {ratio}")

    def completed(channel: Channel) -> Channel:
        scale = scale_of(channel)
        is_bare = scale.unit == "V" and scale.side is None
        if not is_bare or np.nanmax(abs(channel.samples), initial=0) * scale.factor > _SECONDARY_PEAK:
            return channel
        return replace(channel, primary=ratio, secondary=1.0, side="secondary")

    return replace(record, channels=tuple(map(completed, record.channels)))


def locate_between(line: Line, near: End, far: End | None = None) -> list[Location]:
    """Raises RelayError where an end lacks the channels or the ratios that it needs."""
    findings = _checked(near, line, "") + (_checked(far, line, "far-") if far else ())
    if far and far.study.nominal_hz != near.study.nominal_hz:
        raise RelayError(
            f"{far.record.name}: its frequency is not that of {near.record.name}; give --far its other end"
        )
    locator = Locator(line, near, far)
    found = [replace(each, findings=each.findings + findings) for each in map(locator.locate, locator.faults())]
    if found and all(each.remark == NEEDS_Z0 for each in found):
        raise RelayError(f"{near.record.name}: {NEEDS_Z0}")
    return found


def location_of(study: Study, event: Event, lines: LineSource) -> Location | None:
    """From one end; None for an event that is no fault, or whose circuit lacks line data, voltages or ratios.

    Line data that do not name their circuit are taken to be those of the one with the largest fault current.
    """
    end = End(study, event.channels)
    if event.event != "fault" or not end.circuit.voltage_channels or end.circuit.computed:
        return None
    if (line := lines.find(study.record, end.circuit)) is None:
        return None
    if not lines.names(study.record, end.circuit) and chosen_end(study, study.circuits).circuit is not end.circuit:
        return None
    try:
        findings = _checked(end, line, "")
    except RelayError:
        return None
    found = Locator(line, end).locate(event)
    return replace(found, findings=found.findings + findings)


def _checked(end: End, line: Line, prefix: str) -> tuple[Finding, ...]:
    name, circuit = end.record.name, end.circuit
    if circuit.is_lone or circuit.computed and circuit.origin != "sum":
        raise RelayError(
            f"{name}: {circuit.name} is in no set of phase currents; name one with --{prefix}currents A,B,C"
        )
    if not circuit.voltage_channels:
        if prefix:
            return ()
        raise RelayError(
            f"{name}: no voltages go with {circuit.name}, and a distance needs them; give --voltages A,B,C"
        )
    current, voltage = scale_of(circuit.phase_currents[0]), scale_of(circuit.voltage_channels[0])
    if (current.unit, voltage.unit) != ("A", "V"):
        message = "the file does not give amperes and volts as their units, so they were taken as such"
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
