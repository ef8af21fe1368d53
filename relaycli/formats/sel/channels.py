"""What the columns of an event report are: their units, their ratios, and which of them are waveforms."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relaycli.formats.cells import parse_number
from relaycli.formats.units import amperes_per_unit
from relaycli.record import Channel, Side

_LABEL = re.compile(r"(.*?) *\(([^()]*)\)")
_LEVEL = re.compile(r"DC|BAT|MAG|RMS|FREQ", re.IGNORECASE)
_SIGNAL = re.compile(r"D?I|\d?[IV]")
_SETTING = re.compile(r"\b([CP]TR\w*) *:?= *([\d.]+)")
_TERMINAL = re.compile(r"[IV](?:[ABC]{1,2}|G(?=\w))(?:W(?=\d))?(\w?)")
_VOLTS = ("V", "kV")
_SIDES: dict[str, Side] = {"YES": "primary", "NO": "secondary"}


def described(columns: list[Channel], summary: Mapping[str, str], settings: str) -> list[Channel]:
    """The columns, which come under their labels, with names, units and ratios, and as instantaneous values."""
    channels = [_labelled(column) for column in columns]
    # Older relays give currents no unit. Where amperes are marked, an unmarked current is in per unit.
    marks_amperes = any(amperes_per_unit(channel.unit) for channel in channels)
    in_kilovolts = any(channel.unit == "kV" for channel in channels)
    side = _SIDES.get(summary.get("PRIM_VAL", "").upper(), "primary" if in_kilovolts else None)
    ratios = dict(reversed(_SETTING.findall(settings))) | dict(summary)
    result = []
    for channel in channels:
        is_wave = _is_wave(channel)
        if not channel.unit and channel.name.startswith("I"):
            channel = replace(channel, unit="A" if is_wave and not marks_amperes else "pu")
        if is_wave:
            channel = replace(channel, samples=channel.samples * np.sqrt(2))
        if is_wave and (amperes_per_unit(channel.unit) or channel.unit in _VOLTS):
            ratio = _ratio(channel, ratios)
            channel = replace(channel, primary=ratio, secondary=ratio and 1.0, side=side)
        result.append(channel)
    return result


def _labelled(column: Channel) -> Channel:
    found = _LABEL.fullmatch(column.name)
    name, unit = (found[1], found[2].strip()) if found else (column.name, column.unit)
    phase = re.match(r"[IV]([ABC])(?![ABC])", name)
    return replace(column, name=name, unit="kV" if unit.lower() == "kv" else unit, phase=phase[1] if phase else "")


def _is_wave(channel: Channel) -> bool:
    """A waveform is printed at 1/√2 of its size, so that two samples a quarter cycle apart make an RMS phasor."""
    if _LEVEL.search(channel.name):
        return False
    if amperes_per_unit(channel.unit) or channel.unit in _VOLTS:
        return True
    is_level = (channel.samples > 0).any() and not (channel.samples < 0).any()
    return bool(_SIGNAL.match(channel.name)) and not is_level


def _ratio(channel: Channel, ratios: Mapping[str, str]) -> float | None:
    """The channel's own entry, which some relays leave at 1; else the setting of its terminal."""
    family = "PTR" if channel.unit in _VOLTS else "CTR"
    found = _TERMINAL.fullmatch(channel.name)
    terminal = found[1] if found else "" if channel.name in ("IG", "IR", "V1MEM") else channel.name[1:]  # IN, IP, VS
    endings = [terminal] if terminal else ["", "1", "Y" if family == "PTR" else "W"]
    keys = [f"{family}_{channel.name}", *(family + ending for ending in endings)]
    values = [value for key in keys if (value := parse_number(ratios.get(key, ""))) and 0 < value < 1e9]
    return next((value for value in values if value != 1), None)
