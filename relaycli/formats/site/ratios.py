"""The owner's units and ratios, put on a set of channels."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.formats.findings import about
from relaycli.formats.units import (
    LARGEST_SECONDARY_PEAK_A,
    LARGEST_SECONDARY_PEAK_V,
    amperes_per_unit,
    has_known_unit,
    has_ratio,
    scaled,
    volts_per_unit,
)
from relaycli.record import Channel, Finding, Side

_SAME_RATIO = 1e-3  # a file rounds its ratios


def with_unit(channel: Channel, unit: str | None) -> Channel:
    return replace(channel, unit=unit) if unit and not has_known_unit(channel) else channel


def with_ratio(
    channels: Sequence[Channel], ratio: tuple[float, float] | None, side: Side | None, source: str
) -> tuple[list[Channel], list[Finding]]:
    """`side` is that of the values to which the file gives no ratio. `source` names the site file."""
    if ratio is None:
        return list(channels), []
    bare = [each for each in channels if not has_ratio(each)]
    names, remedy = [each.name for each in bare], f"set `side` in {source}"
    if side is None and any(map(_is_too_large_for_secondary, bare)):
        return list(channels), about("site", names, f"too large for secondary values, so no ratio was used; {remedy}")
    doubted = [each.name for each in bare if side is None and each.side == "primary"]
    findings = about("site", doubted, f"taken as secondary values, though the file calls them primary; {remedy}")
    result = []
    for channel in channels:
        if channel in bare:
            channel = replace(channel, side=side or "secondary")
        elif channel.side == "primary" and not math.isclose(gain := _gain(channel, ratio), 1, rel_tol=_SAME_RATIO):
            message = f"the file's primary values rest on another ratio than that of {source}, and were rescaled"
            findings.append(Finding("site", channel.name, f"{message} by {gain:.4g}"))
            channel = scaled(replace(channel, samples=channel.samples.astype(float)), gain, "primary")
        result.append(replace(channel, primary=ratio[0], secondary=ratio[1]))
    return result, findings


def _gain(channel: Channel, ratio: tuple[float, float]) -> float:
    assert channel.primary and channel.secondary
    return ratio[0] / ratio[1] / (channel.primary / channel.secondary)


def _is_too_large_for_secondary(channel: Channel) -> bool:
    peak = float(np.fmax.reduce(abs(channel.samples), initial=0))
    amperes, volts = (peak * (per_unit(channel.unit) or 0) for per_unit in (amperes_per_unit, volts_per_unit))
    return amperes > LARGEST_SECONDARY_PEAK_A or volts > LARGEST_SECONDARY_PEAK_V
