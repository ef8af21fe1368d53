"""From a channel's own unit and side to the amperes and volts that a report gives."""

from dataclasses import dataclass, replace

import numpy as np

from relaycli.errors import UsageError
from relaycli.formats.units import LARGEST_SECONDARY_PEAK_V, amperes_per_unit, rated_current, volts_per_unit
from relaycli.record import Channel, Record, Side


@dataclass(frozen=True)
class Scale:
    """A sample times `factor` is in `unit`, on `side` of the transformer; None if the file does not tell which."""

    factor: float
    unit: str
    side: Side | None


def scale_of(channel: Channel, side: Side | None = None) -> Scale:
    """Primary, or the side asked for, where the file gives a ratio; else as stored."""
    amperes, volts = amperes_per_unit(channel.unit), volts_per_unit(channel.unit)
    factor, unit = (amperes, "A") if amperes else (volts, "V") if volts else (1.0, channel.unit)
    wanted: Side = side or "primary"
    if not (channel.primary and channel.secondary and channel.side) or channel.primary == channel.secondary:
        return Scale(factor, unit, None)
    ratio = channel.primary / channel.secondary
    return Scale(factor * (1 if channel.side == wanted else ratio if wanted == "primary" else 1 / ratio), unit, wanted)


def rating(channel: Channel, rated: float | None, side: Side | None) -> tuple[float, bool]:
    """The CT's rated current on the report's scale, and whether it is known and not merely assumed."""
    value, assumed = (rated, None) if rated else rated_current(channel)
    return value * scale_of(channel, side).factor, assumed is None


def with_vt_ratio(record: Record, ratio: float) -> Record:
    """Voltages that have no ratio of their own, and are small enough, are taken as secondary ones behind this."""
    if not 1 < ratio < 1e6:
        raise UsageError(f"a VT's ratio is its primary volts over its secondary, not {ratio}")

    def completed(channel: Channel) -> Channel:
        scale = scale_of(channel)
        is_bare = scale.unit == "V" and scale.side is None
        if not is_bare or np.nanmax(abs(channel.samples), initial=0) * scale.factor > LARGEST_SECONDARY_PEAK_V:
            return channel
        return replace(channel, primary=ratio, secondary=1.0, side="secondary")

    return replace(record, channels=tuple(map(completed, record.channels)))
