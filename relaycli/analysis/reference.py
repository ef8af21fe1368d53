"""What an estimate is scored against: a channel that carries the true current, a known RMS value, or the flux fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from relaycli.analysis.channel import FIT_METHOD, Analysis
from relaycli.analysis.faults import Fault
from relaycli.analysis.results import ChannelFit, Phasors
from relaycli.analysis.scores import Reference, fault_rows
from relaycli.arrays import Complexes
from relaycli.flux.result import Stage
from relaycli.record import Channel

_SAME_EDGE_CYCLES = 0.75
VAGUEST_PCT = 15.0  # a fit that is less sure than this says nothing of another method's error


class Truth(Protocol):
    @property
    def name(self) -> str: ...

    def during(self, analysis: Analysis, fault: Fault) -> Reference | None:
        """The reference for a fault on that channel; None if there is none."""


class FitTruth:
    """The channel's own flux fit, which is only an estimate."""

    name = FIT_METHOD

    def during(self, analysis: Analysis, fault: Fault) -> Reference | None:
        if not fault.reliable or fault.uncertainty_pct > VAGUEST_PCT:
            return None
        rows = fault_rows(analysis.record.time_s, fault.start_s, fault.end_s, analysis.nominal_hz)
        return Reference(fault.start_s, rows, _where_sure(analysis.fit.phasors, rows))


@dataclass(frozen=True)
class KnownRms:
    """The RMS fault current, in the channel's unit."""

    rms: float

    @property
    def name(self) -> str:
        return f"{self.rms:g}"

    def during(self, analysis: Analysis, fault: Fault) -> Reference | None:
        rows = fault_rows(analysis.record.time_s, fault.start_s, fault.end_s, analysis.nominal_hz)
        return Reference(fault.start_s, rows, np.full(rows.stop - rows.start, complex(self.rms)), has_angle=False)


class TrueChannel:
    """A channel of the same record with no saturation in it. Its CT may face the other way."""

    def __init__(self, analysis: Analysis) -> None:
        self.channel: Channel = analysis.channel
        self.name = analysis.channel.name
        self._fit: ChannelFit = analysis.fit_as_true()

    def during(self, analysis: Analysis, fault: Fault) -> Reference | None:
        if analysis.channel is self.channel:
            return None
        start_s = self._own_edge(fault.start_s, self._fit.stages, analysis.nominal_hz)
        end_s = self._own_edge(fault.end_s, self._fit.stages, analysis.nominal_hz)
        rows = fault_rows(analysis.record.time_s, start_s, end_s, analysis.nominal_hz)
        return Reference(start_s, rows, self.sign(analysis) * _where_sure(self._fit.phasors, rows))

    def sign(self, analysis: Analysis) -> int:
        """-1 if this channel is wired the other way round, as on the far side of a differential zone."""
        return -1 if np.nansum((self._fit.phasors.phasor * analysis.fit.phasors.phasor.conj()).real) < 0 else 1

    @staticmethod
    def _own_edge(edge_s: float, stages: Sequence[Stage], nominal_hz: float) -> float:
        """The true current shows inception and clearing better than a saturated one does."""
        edges = [own_s for stage in stages for own_s in (stage.start_s, stage.end_s)]
        nearest_s = min(edges, key=lambda own_s: abs(own_s - edge_s), default=edge_s)
        return nearest_s if abs(nearest_s - edge_s) * nominal_hz <= _SAME_EDGE_CYCLES else edge_s


def _where_sure(phasors: Phasors, rows: slice) -> Complexes:
    if phasors.uncertainty_pct is None:
        return phasors.phasor[rows]
    return np.where(phasors.uncertainty_pct[rows] > VAGUEST_PCT, np.nan, phasors.phasor[rows])
