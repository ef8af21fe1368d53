"""What an estimate is scored against: a channel that carries the true current, a known RMS value, or the flux fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from relaycli.arrays import Complexes
from relaycli.errors import RelayError
from relaycli.methods.channel import FIT_METHOD, FittedChannel
from relaycli.methods.circuit_fit import fit_true_channel
from relaycli.methods.results import Phasors
from relaycli.methods.scoring.scores import Reference, fault_rows
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Finding, Record

_SAME_EDGE_CYCLES = 0.75
VAGUEST_PCT = 15.0  # a fit that is less sure than this says nothing of another method's error


class Truth(Protocol):
    @property
    def name(self) -> str: ...

    def during(self, fitted: FittedChannel, fault: Fault) -> Reference | None:
        """The reference for a fault on that channel; None if there is none."""


class FitTruth:
    """The channel's own flux fit, which is only an estimate."""

    name = FIT_METHOD

    def during(self, fitted: FittedChannel, fault: Fault) -> Reference | None:
        if not fault.reliable or fault.kind == "inrush" or fault.uncertainty_pct > VAGUEST_PCT:
            return None
        rows = fault_rows(fitted.record.time_s, fault.start_s, fault.end_s, fitted.nominal_hz)
        return Reference(fault.start_s, rows, _where_sure(fitted.fit.phasors, rows))


@dataclass(frozen=True)
class KnownRms:
    """The RMS fault current, in the channel's unit."""

    rms: float

    @property
    def name(self) -> str:
        return f"{self.rms:g}"

    def during(self, fitted: FittedChannel, fault: Fault) -> Reference | None:
        rows = fault_rows(fitted.record.time_s, fault.start_s, fault.end_s, fitted.nominal_hz)
        return Reference(fault.start_s, rows, np.full(rows.stop - rows.start, complex(self.rms)), has_angle=False)


class TrueChannel:
    """A channel of the same record with no saturation in it. Its CT may face the other way."""

    def __init__(self, record: Record, channel: Channel) -> None:
        self.channel, self.name = channel, channel.name
        fit = fit_true_channel(record, channel)
        self._fit, self._changes_s = fit.channels[channel], fit.changes_s

    def during(self, fitted: FittedChannel, fault: Fault) -> Reference | None:
        if fitted.channel is self.channel:
            return None
        start_s = self._own_edge(fault.start_s, fitted.nominal_hz)
        end_s = self._own_edge(fault.end_s, fitted.nominal_hz)
        rows = fault_rows(fitted.record.time_s, start_s, end_s, fitted.nominal_hz)
        return Reference(start_s, rows, self.sign(fitted) * _where_sure(self._fit.phasors, rows))

    def sign(self, fitted: FittedChannel) -> int:
        """-1 if this channel is wired the other way round, as on the far side of a differential zone."""
        return -1 if np.nansum((self._fit.phasors.phasor * fitted.fit.phasors.phasor.conj()).real) < 0 else 1

    def _own_edge(self, edge_s: float, nominal_hz: float) -> float:
        """The true current shows inception and clearing better than a saturated one does."""
        nearest_s = min(self._changes_s, key=lambda own_s: abs(own_s - edge_s), default=edge_s)
        return nearest_s if abs(nearest_s - edge_s) * nominal_hz <= _SAME_EDGE_CYCLES else edge_s


def check_reference(record: Record, reference: Channel, channels: Sequence[Channel]) -> list[Finding]:
    """A true current is that of one conductor, in the same unit."""
    scored = [channel for channel in channels if channel is not reference]
    for channel in scored:
        if channel.unit and reference.unit and channel.unit.casefold() != reference.unit.casefold():
            raise RelayError(
                f"{record.name}: {channel.name} is in {channel.unit} but the reference {reference.name} "
                f"is in {reference.unit}; choose channels of one unit with -c"
            )
        has_ratio = any(each.primary != each.secondary for each in (channel, reference))
        if has_ratio and {channel.side, reference.side} == {"primary", "secondary"}:
            raise RelayError(
                f"{record.name}: {channel.name} holds {channel.side} values but the reference "
                f"{reference.name} holds {reference.side} ones; give --side"
            )
    message = f"all {len(scored)} channels are scored against this one; -c picks the one that it belongs to"
    return [Finding("shared-reference", reference.name, message)] if len(scored) > 1 else []


def _where_sure(phasors: Phasors, rows: slice) -> Complexes:
    if phasors.uncertainty_pct is None:
        return phasors.phasor[rows]
    return np.where(phasors.uncertainty_pct[rows] > VAGUEST_PCT, np.nan, phasors.phasor[rows])
