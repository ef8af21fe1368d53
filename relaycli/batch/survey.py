"""What one record shows of its recorder, in the keys of a site file."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from relaycli.batch.rows import Job
from relaycli.batch.walk import Source
from relaycli.circuits.circuit import Circuit, present
from relaycli.event.status import roles
from relaycli.formats.units import has_ratio
from relaycli.protection.line_source import LineSource
from relaycli.record import Channel, Record
from relaycli.study.cache import Cache

Table = dict[str, Any]

_ANY_HZ = 50.0  # names tell most circuits, also where nothing tells the frequency


@dataclass(frozen=True)
class Survey:
    path: str
    station: str = ""
    device: str = ""
    layout: tuple[str, ...] = ()  # the names of all its channels
    frequency: float | None = None
    circuits: dict[tuple[str, ...], Table] = field(default_factory=dict)  # by their currents
    line: Table = field(default_factory=dict)
    is_known: bool = False  # to the site file that it was read with
    error: str = ""


class Surveyor(Job):
    def survey(self, source: Source) -> Survey:
        if source.error:
            return Survey(source.path, error=source.error)
        try:
            return _survey(source.path, self.read(self.located(source.path)))
        except Exception as error:  # no file may stop the run
            return Survey(source.path, error=self.reason_for(source.path, error))


def _survey(path: str, record: Record) -> Survey:
    if record.site and record.site.has_recorder:
        return Survey(path, is_known=True)
    circuits = Cache(replace(record, nominal_hz=record.nominal_hz or _ANY_HZ), None, None).wired
    whole = [each for each in circuits if each.is_own and not each.is_lone]
    return Survey(
        *(path, record.station, record.device),
        layout=(*(each.name for each in record.channels), "", *(each.name for each in record.status)),
        frequency=record.nominal_hz,
        circuits={_names(each.currents): _circuit(record, each, circuits) for each in whole},
        line=_line(record, whole[0]) if whole else {},
    )


def _circuit(record: Record, circuit: Circuit, circuits: Sequence[Circuit]) -> Table:
    table: Table = {
        "name": circuit.title,
        "currents": _names(circuit.currents),
        "ct_ratio": _ratio(circuit.phase_currents),
        "neutral": circuit.neutral and circuit.neutral.name,
        "neutral_ratio": _ratio(present([circuit.neutral])),
    }
    if circuit.voltage_channels:
        table["voltages"] = _names(circuit.voltages if all(circuit.voltages) else circuit.line_voltages)
        table["vt_ratio"] = _ratio(circuit.voltage_channels)
        table["residual_voltage"] = circuit.residual_voltage and circuit.residual_voltage.name
    for channel, role in roles(record.status, circuit, circuits):
        table[role] = (*table.get(role, ()), channel.name)
    return {key: value for key, value in table.items() if value}


def _names(channels: Sequence[Channel | None]) -> tuple[str, ...]:
    return tuple(each.name if each else "" for each in channels)


def _ratio(channels: Sequence[Channel]) -> str | None:
    ratios = {(each.primary or 0, each.secondary or 0) if has_ratio(each) else (0, 0) for each in channels}
    if len(ratios) != 1 or min(terms := ratios.pop()) <= 0:
        return None
    return ":".join(repr(float(each)).removesuffix(".0") for each in terms)


def _line(record: Record, circuit: Circuit) -> Table:
    """That of the relay's settings."""
    if (line := LineSource().find(replace(record, site=None), circuit)) is None:
        return {}
    table = {"z1": _polar(line.z1), "z0": line.z0 and _polar(line.z0), "series_capacitor": line.series_capacitor}
    table |= {"length": line.length, "unit": line.length and line.unit}
    table["doubt"] = line.findings[0].message.partition(";")[0] if line.findings else None
    return {key: value for key, value in table.items() if value}


def _polar(ohms: complex) -> str:
    return f"{abs(ohms):.12g}@{math.degrees(cmath.phase(ohms)):.12g}"
