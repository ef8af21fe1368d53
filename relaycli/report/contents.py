"""What a record holds, as plain text or as rows. It does without rich, whose import would double `info`'s time."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from relaycli.circuits.circuit import Circuit, present
from relaycli.formats.findings import counted
from relaycli.formats.safe import terminal_text
from relaycli.formats.time_codes import clock_line
from relaycli.record import Channel, Record, StatusChannel

CHANNEL_COLUMNS = (
    *("record", "kind", "number", "channel", "unit", "phase", "primary", "secondary", "side", "skew_s"),
    *("minimum", "maximum", "missing", "changes_s", "samples", "rate_hz", "nominal_hz", "station", "started"),
    *("trigger_s", "circuit"),
)
_ORIGINS = {
    "sum": "computed as a sum",
    "differential": "computed as a differential",
    "magnitude": "magnitudes",
    "incremental": "computed as a change from the last cycle",
    "remote": "the far end's",
    "copy": "a copy kept for the differential",
}
_WIDTH = 80
_RATES_SHOWN, _CHANGES_SHOWN, _STEADY_SHOWN = 6, 40, 40


def describe(record: Record, circuits: Sequence[Circuit]) -> str:
    """Lines for a person to read; nothing in them can steer a terminal."""
    lines = [record.name, *_aligned(_facts(record))]
    if record.channels:
        lines += ["", counted(len(record.channels), "analog channel"), *_aligned(_analog_rows(record.channels))]
    if circuits:
        lines += ["", "Circuits", *_circuit_lines(circuits)]
    if record.status:
        lines += ["", counted(len(record.status), "status channel"), *_status_lines(record)]
    if record.findings:
        lines += ["", "Notes"]
        for finding in record.findings:
            lines += _wrapped(["-", *": ".join(filter(None, (finding.where, finding.message))).split(" ")])
    return "".join(f"{terminal_text(line)}\n" for line in lines)


def _facts(record: Record) -> list[list[str]]:
    first, last = record.time_s[0], record.time_s[-1]
    facts = {
        "Format": record.form,
        "Station": record.station,
        "Device": record.device,
        "Started": _started(record) or "",
        "Clock": clock_line(record),
        "Trigger": "" if record.trigger_s is None else f"at {_seconds(record.trigger_s)} s",
        "Frequency": f"{record.nominal_hz:g} Hz" if record.nominal_hz else "not known; give --frequency to analyse it",
        "Samples": f"{len(record.time_s)}, from {_seconds(first)} to {_seconds(last)} s",
    }
    rows = [[label, text] for label, text in facts.items() if text]
    rows += [["" if place else "Rate", text] for place, text in enumerate(_rate_lines(record))]
    return rows + [["Header", counted(len(record.header.splitlines()), "line")]] * bool(record.header.strip())


def _started(record: Record) -> str | None:
    return record.started.isoformat(" ", "microseconds") if record.started else None


def _seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _rate_lines(record: Record) -> list[str]:
    rates = [rate for rate, _ in record.rates]
    if len(record.time_s) < 2 and not rates:
        return []
    if not rates:
        steps = np.diff(record.time_s)
        return [f"uneven time stamps, {1 / steps.max():.6g} to {1 / steps.min():.6g} Hz"]
    if len(rates) > _RATES_SHOWN:
        return [f"{len(rates)} rates, {min(rates):.6g} to {max(rates):.6g} Hz"]
    return [
        f"{rate:.8g} Hz"
        + (f", {rate / record.nominal_hz:.4g} a cycle" if record.nominal_hz else "")
        + f", for {counted(count, 'sample')}" * (len(rates) > 1)
        for rate, count in record.rates
    ]


def _extremes(channel: Channel) -> tuple[float, float]:
    return float(np.fmin.reduce(channel.samples)), float(np.fmax.reduce(channel.samples))


def _analog_rows(channels: Sequence[Channel]) -> list[list[str]]:
    """A heading and a row for each channel, without the columns that are empty throughout."""
    rows = [
        [
            str(channel.number),
            channel.name,
            channel.phase,
            channel.unit,
            f"{channel.primary:g}:{channel.secondary:g}" if channel.primary and channel.secondary else "",
            channel.side or "",
            f"{channel.skew_s * 1e6:.4g}" if channel.skew_s else "",
            *("missing" if np.isnan(value) else f"{value:.5g}" for value in _extremes(channel)),
        ]
        for channel in channels
    ]
    heading = ["#", "Name", "Ph", "Unit", "Ratio", "Side", "Skew µs", "Min", "Max"]
    used = [place for place in range(len(heading)) if any(row[place] for row in rows)]
    return [[row[place] for place in used] for row in (heading, *rows)]


def _circuit_lines(circuits: Sequence[Circuit]) -> list[str]:
    """A line for each three-phase set, and then the currents that belong to none."""
    lines = []
    for circuit in (each for each in circuits if not each.is_lone):
        parts = [", ".join(channel.name if channel else "no CT" for channel in circuit.currents)]
        parts += [f"neutral {circuit.neutral.name}"] if circuit.neutral else []
        voltages = present((*circuit.voltages, *circuit.line_voltages, circuit.residual_voltage))
        parts += [f"voltages {', '.join(channel.name for channel in voltages)}"] if voltages else []
        parts += [_ORIGINS[circuit.origin]] if circuit.origin in _ORIGINS else []
        lines += _wrapped(re.split("(?<=[,;]) ", "; ".join(parts)))
    for origin, label in {"measured": "Alone", **{name: f"Alone, {text}" for name, text in _ORIGINS.items()}}.items():
        if names := [each.name for each in circuits if each.is_lone and each.origin == origin]:
            lines += _list_lines(label, names[:_STEADY_SHOWN], len(names))
    return lines


def _changes(channel: StatusChannel) -> np.ndarray:
    return np.flatnonzero(channel.states[1:] != channel.states[:-1]) + 1


def _status_lines(record: Record) -> list[str]:
    """Those that change, in the order of events; then the names of those that do not."""
    changes = [(channel, _changes(channel)) for channel in record.status]
    lines = []
    for channel, places in sorted((pair for pair in changes if len(pair[1])), key=lambda pair: pair[1][0]):
        shown: list[int] = places[:_CHANGES_SHOWN].tolist()
        events = [f"{'on' if channel.states[n] else 'off'} at {_seconds(record.time_s[n])} s" for n in shown]
        lines += _list_lines(channel.name, events, len(places))
    for state, word in ((True, "on"), (False, "off")):
        if names := [channel.name for channel, places in changes if not len(places) and channel.states[0] == state]:
            lines += _list_lines(f"Always {word}", names[:_STEADY_SHOWN], len(names))
    return lines


def _list_lines(label: str, items: list[str], total: int) -> list[str]:
    items = items + [f"and {total - len(items)} more"] * (total > len(items))
    return _wrapped([f"{label}:", *(f"{item}," for item in items[:-1]), items[-1]])


def _wrapped(pieces: list[str]) -> list[str]:
    """Indented lines that break only between the pieces."""
    lines = [" "]
    for piece in map(terminal_text, pieces):
        if lines[-1].strip() and _cells_wide(f"{lines[-1]} {piece}") > _WIDTH:
            lines.append("   ")
        lines[-1] += f" {piece}"
    return lines


def _cells_wide(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _aligned(rows: list[list[str]]) -> list[str]:
    rows = [[terminal_text(cell) for cell in row] for row in rows]
    widths = [max(map(_cells_wide, column)) for column in zip(*rows, strict=True)]
    padded = ([cell + " " * (n - _cells_wide(cell)) for cell, n in zip(row, widths, strict=True)] for row in rows)
    return [f"  {'  '.join(row)}".rstrip() for row in padded]


def channel_rows(record: Record, circuits: Sequence[Circuit]) -> dict[str, Any]:
    """The columns of `CHANNEL_COLUMNS`, with a row for each analog and each status channel."""
    homes = {channel: each.name for each in reversed(circuits) for channel in each.channels}
    rows = [_analog_row(channel) | {"circuit": homes.get(channel)} for channel in record.channels]
    rows += [_status_row(channel, record) for channel in record.status]
    return {name: [row.get(name) for row in rows] for name in CHANNEL_COLUMNS} | {
        "record": record.name,
        "samples": len(record.time_s),
        "rate_hz": max((rate for rate, _ in record.rates), default=None),
        "nominal_hz": record.nominal_hz,
        "station": record.station or None,
        "started": _started(record),
        "trigger_s": record.trigger_s,
    }


def _analog_row(channel: Channel) -> dict[str, Any]:
    minimum, maximum = _extremes(channel)
    described = {name: getattr(channel, name) or None for name in ("unit", "phase", "primary", "secondary", "side")}
    return described | {
        "kind": "analog",
        "number": channel.number,
        "channel": channel.name,
        "skew_s": channel.skew_s,
        "minimum": minimum,
        "maximum": maximum,
        "missing": int(np.isnan(channel.samples).sum()),
    }


def _status_row(channel: StatusChannel, record: Record) -> dict[str, Any]:
    return {
        "kind": "status",
        "channel": channel.name,
        "phase": channel.phase or None,
        "minimum": int(channel.states.min()),
        "maximum": int(channel.states.max()),
        "changes_s": " ".join(map(_seconds, record.time_s[_changes(channel)])) or None,
    }
