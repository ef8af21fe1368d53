"""What a channel's unit and ratio mean."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.findings import about
from relaycli.formats.limits import MAX_VALUE
from relaycli.record import Channel, Finding, Side

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_PREFIXES = {"": 1.0, "k": 1e3, "к": 1e3, "kilo": 1e3, "千": 1e3, "m": 1e-3, "м": 1e-3, "milli": 1e-3}
_AMPERES = re.compile(r"(kilo|milli|[kкmм千]?) ?(?:a|а|amps?|amp[eè]res?|ампер|安培?)(?:[ _./(]\W*(\w+)\W*)?\.?")
_AMPERE_REMARKS = {None, "rms", "peak", "pk", "pri", "prim", "primary", "sec", "secondary", "ac", "ka", "ка"}
_VOLTS = re.compile(r"(?:kilo|milli|[kкmм千]?) ?(?:v|в|volts?|вольт|伏特?)(?:\W.*)?")
_VOLTS_PER_UNIT = {"v": 1.0, "в": 1.0, "volt": 1.0, "volts": 1.0, "kv": 1e3, "кв": 1e3, "mv": 1e-3}
_OTHER_UNIT = re.compile(r"[km]?(?:w|var|va|ohms?|ω|hz)|гц|deg(?:rees?)?|°c?|rad|rpm|nm|wb")
_SILENT_UNITS = {"", "-", "_", "none", "pu", "p.u.", "%"}
_VOLTAGE_NAME = re.compile(r"(?i:volt|напр|电压)|(?<![A-Za-z])(?:[UV](?![a-z]{3})|[uv][a-cn0-9_]{0,3}\b)")
_CURRENT_NAME = re.compile(r"(?i:curr|\bamp|ток|电流)|(?<![A-Za-z])(?:I(?![a-z]{3})|i[a-cn0-9_]{0,3}\b)")
_TIME_SPELLINGS = {
    "s": r"s|secs?|seconds?|sek|seg|с|сек|秒",
    "ms": r"ms|msecs?|millis|milliseconds?|мс|毫秒",
    "us": r"[uµμ]s|[uµμ]secs?|micros|microseconds?|мкс|微秒",
    "ns": r"ns|nsecs?|nanoseconds?|нс",
}

_ASSUMED_SECONDARY_A, _ASSUMED_PRIMARY_A = 5.0, 1000.0
LARGEST_SECONDARY_PEAK_A, LARGEST_SECONDARY_PEAK_V = 500.0, 600.0
_RATIO_RANGE = (1e-9, 1e9)


def amperes_per_unit(unit: str) -> float | None:
    """1000 for kA, and so on; None for what is not a current."""
    found = _AMPERES.fullmatch(unit.strip().lower())
    return _PREFIXES[found[1]] if found and found[2] in _AMPERE_REMARKS else None


def volts_per_unit(unit: str) -> float | None:
    return _VOLTS_PER_UNIT.get(unit.strip().casefold())


def has_ratio(channel: Channel) -> bool:
    """Whether the file tells how to get from one side to the other. 1:1 is what a recorder writes for none."""
    return bool(channel.primary and channel.secondary and channel.side) and channel.primary != channel.secondary


def has_prefix(unit: str) -> bool:
    """Whether it is a multiple of a unit, as kV and mA are."""
    return is_unit(unit) and unit.strip().lower().startswith(tuple(filter(None, _PREFIXES)))


def has_known_unit(channel: Channel) -> bool:
    """Whether the file says that the channel is in amperes or volts, or a multiple. No reader guesses a unit."""
    return bool(amperes_per_unit(channel.unit) or _VOLTS.fullmatch(channel.unit.strip().lower()))


def time_unit(text: str) -> str | None:
    """The key of TIME_UNITS that the text spells."""
    return next((unit for unit, forms in _TIME_SPELLINGS.items() if re.fullmatch(forms, text.strip().lower())), None)


def is_unit(text: str) -> bool:
    text = text.strip().lower()
    known = text in _SILENT_UNITS or amperes_per_unit(text) or _VOLTS.fullmatch(text) or _OTHER_UNIT.fullmatch(text)
    return bool(text and (known or time_unit(text)))


def is_current(channel: Channel) -> bool:
    """Whether a CT may lie behind the channel: its unit says so, or says nothing and its name is not a voltage's."""
    unit = channel.unit.strip().lower()
    if is_unit(unit) and unit not in _SILENT_UNITS:
        return amperes_per_unit(unit) is not None
    return bool(_CURRENT_NAME.search(channel.name) or not _VOLTAGE_NAME.search(channel.name))


def is_bare_current(channel: Channel) -> bool:
    """Whether the channel has no unit, but a current's name."""
    return not channel.unit.strip() and bool(_CURRENT_NAME.search(channel.name))


def is_named_as_signal(name: str) -> bool:
    return bool(_CURRENT_NAME.search(name) or _VOLTAGE_NAME.search(name))


def rated_current(channel: Channel) -> tuple[float, Finding | None]:
    """The CT's rated current in the channel's unit, with a finding if the file's ratio does not give it."""
    scale = amperes_per_unit(channel.unit) or 1.0
    if (amperes := _rated_by_ratio(channel, scale)) is not None:
        return amperes / scale, None
    peak = scale * max(np.fmax.reduce(channel.samples, initial=0), -np.fmin.reduce(channel.samples, initial=0))
    amperes = _ASSUMED_PRIMARY_A if scale > 1 or peak > LARGEST_SECONDARY_PEAK_A else _ASSUMED_SECONDARY_A
    message = f"no CT rating in the file, so {amperes:g} A was assumed; --rated sets it"
    return amperes / scale, Finding("rated-assumed", "", message)


def _rated_by_ratio(channel: Channel, scale: float) -> float | None:
    if not (channel.primary and channel.secondary and channel.side) or channel.primary == channel.secondary == 1:
        return None
    if channel.side == "secondary":
        return channel.secondary
    is_in_kiloamperes = scale > 1 and channel.primary < 20
    return channel.primary * (scale if is_in_kiloamperes else 1)


def on_side(channels: Iterable[Channel], side: Side) -> tuple[tuple[Channel, ...], list[Finding]]:
    """The channels as primary or secondary values. Their samples are scaled in place."""
    result, unknown, unity = [], [], []
    for channel in channels:
        if channel.side != side and not _OTHER_UNIT.fullmatch(channel.unit.lower()):
            if (factor := _factor_to(side, channel)) is None:
                unknown.append(channel.name)
            else:
                unity += [channel.name] * (factor == 1)
                channel = scaled(channel, factor, side)
        result.append(channel)
    if unknown and len(unknown) == len(result):
        raise RelayError(f"the file gives no ratio by which to find {side} values; leave out --side")
    return tuple(result), [
        *about("no-ratio", unknown, f"no ratio in the file, so the values are as stored and may not be {side}"),
        *about("unit-ratio", unity, "the file's ratio is 1:1, so --side changes nothing"),
    ]


def _factor_to(side: Side, channel: Channel) -> float | None:
    if not (channel.primary and channel.secondary and channel.side):
        return None
    factor = channel.primary / channel.secondary if side == "primary" else channel.secondary / channel.primary
    return factor if math.isfinite(factor) and _RATIO_RANGE[0] < factor < _RATIO_RANGE[1] else None


def scaled(channel: Channel, factor: float, side: Side) -> Channel:
    """Its samples are scaled in place."""
    np.multiply(channel.samples, factor, out=channel.samples)
    limits = channel.limits and (channel.limits[0] * factor, channel.limits[1] * factor)
    return replace(
        channel,
        side=side,
        offset=channel.offset * factor,
        resolution=channel.resolution and channel.resolution * factor,
        limits=limits if limits and max(map(abs, limits)) < MAX_VALUE else None,
    )
