"""A circuit with the flux fit of its currents: what events, location and relay elements are functions of."""

from dataclasses import dataclass

from relaycli.circuits.circuit import Circuit
from relaycli.event.trend import Trend
from relaycli.event.waves import Waves
from relaycli.methods.circuit_fit import CircuitFit
from relaycli.record import Finding, Record, Side


@dataclass(frozen=True, eq=False, repr=False)
class FittedCircuit:
    """The `waves` of its trend are the restored currents and the voltages, tuned to the system's frequency."""

    record: Record
    circuit: Circuit
    fit: CircuitFit
    trend: Trend
    nominal_hz: float
    rated: float | None  # as the user gave it, in the channels' unit
    side: Side | None  # of the figures
    findings: tuple[Finding, ...]  # what the fit of each phase could not do

    def waves(self, *, restored: bool = True) -> Waves:
        """At nominal frequency, for the caller to tune."""
        fits = self.fit.channels if restored else {}
        return Waves(self.record, self.circuit, {channel: fit.restored for channel, fit in fits.items()}, self.side)
