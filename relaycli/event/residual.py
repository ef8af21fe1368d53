"""A residual current that was recorded with the voltages, but with no phase currents."""

from dataclasses import replace

from relaycli.circuits import names
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.scale import scale_of
from relaycli.event.fitted import FittedCircuit
from relaycli.event.trend import Trend
from relaycli.event.waves import Waves
from relaycli.formats import is_current


def with_own_voltages(fitted: FittedCircuit, cycles: CyclePhasors) -> FittedCircuit:
    """A lone current is a residual if it is named so, or carries no load. It gets the record's one set of voltages."""
    circuit, trend, record = fitted.circuit, fitted.trend, fitted.record
    if not circuit.is_lone or circuit.voltage_channels or not trend.states:
        return fitted
    volts = [c for c in record.channels if not is_current(c) and scale_of(c).unit == "V" and cycles.alternates(c)]
    sets = [*names.sets_by_name(volts, names.LETTERS, numbered=True), *names.sets_by_name(volts, names.DIGITS)]
    sets = [each for each in (*names.sets_by_name(volts, names.LETTERS), *sets) if all(each)]
    current, heaviest = circuit.phase_currents[0], max(state.largest for state in trend.states)
    if len(set(sets)) != 1 or not (names.is_neutral(current) or trend.dead(trend.states[0], heaviest).all()):
        return fitted
    circuit = replace(circuit, voltages=sets[0])
    waves = Waves(record, circuit, {current: fitted.fit.channels[current].restored}, fitted.side)
    trend = Trend(waves, trend.changes_s.tolist(), trend.rated, trend.is_rated, trend.floor)
    return replace(fitted, circuit=circuit, trend=trend)
