"""Every three-phase case, and what solves it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from relaycli.arrays import Floats
from relaycli.simulation.three_phase import (
    earth_fault,
    energising,
    feeder,
    line,
    line_fault,
    motor_fault,
    ring_down,
    scenarios,
)
from relaycli.simulation.three_phase.inrush import inrush_current
from relaycli.simulation.three_phase.motor import motor_current
from relaycli.simulation.three_phase.terminal import Terminal

SOLVERS: dict[type[scenarios.ThreePhase], Callable[[Any, Floats], list[Terminal]]] = {
    scenarios.LineFault: line_fault.fault_terminals,
    scenarios.Inrush: partial(feeder.energised, draw=inrush_current),
    scenarios.MotorStart: partial(feeder.energised, draw=motor_current),
    scenarios.Swing: line.swing_terminals,
    scenarios.SwitchOn: feeder.switching_terminals,
    scenarios.SwitchOff: feeder.switching_terminals,
    earth_fault.EarthFault: earth_fault.terminals,
    energising.EnergiseFeeder: energising.feeder_terminals,
    energising.EnergiseLine: energising.line_terminals,
    energising.EnergiseCapacitor: energising.capacitor_terminals,
    energising.EnergiseReactor: energising.reactor_terminals,
    motor_fault.MotorFault: motor_fault.terminals,
    ring_down.RingDown: ring_down.terminals,
    scenarios.Quiet: feeder.quiet_terminals,
    scenarios.FastSegment: feeder.quiet_terminals,
}
EVENTS = {kind.case: kind for kind in SOLVERS}
