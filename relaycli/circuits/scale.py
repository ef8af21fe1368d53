"""From a channel's own unit and side to the amperes and volts that a report gives."""

from dataclasses import dataclass

from relaycli.formats.units import amperes_per_unit, rated_current
from relaycli.record import Channel, Side

_VOLTS = {"v": 1.0, "в": 1.0, "volt": 1.0, "volts": 1.0, "kv": 1e3, "кв": 1e3, "mv": 1e-3}


@dataclass(frozen=True)
class Scale:
    """A sample times `factor` is in `unit`, on `side` of the transformer; None if the file does not tell which."""

    factor: float
    unit: str
    side: Side | None


def scale_of(channel: Channel, side: Side | None = None) -> Scale:
    """Primary, or the side asked for, where the file gives a ratio; else as stored."""
    amperes, volts = amperes_per_unit(channel.unit), _VOLTS.get(channel.unit.strip().casefold())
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
