"""The current of an induction motor: stator and rotor fluxes as space vectors, and a fan to drive."""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import UsageError
from relaycli.simulation.three_phase.feeder import source_pu
from relaycli.simulation.three_phase.scenarios import MotorStart
from relaycli.simulation.three_phase.terminal import balanced

STATOR_PU = 0.008
MAGNETISING_PU = 3.5
ROTOR_RUNNING_PU = 0.012
ROTOR_LOCKED_PU = 0.025  # deep bars
FAN_TORQUE_PU = 0.7  # at full speed
UP_TO_SPEED = 0.95


def motor_current(scenario: MotorStart, emf: Floats, step: float, running_on: complex | None = None) -> Floats:
    """In per unit, as `feeder.energised` asks, by the trapezoidal rule. All the leakage is on the stator's side.

    It starts from standstill, or in its steady state `running_on` an EMF whose fundamental starts as that vector.
    """
    axes, source = balanced(scenario, 1), source_pu(scenario)
    volts = (2 / 3 * axes.conj() @ emf).tolist()
    leakage = _leakage(scenario)
    inertia = _inertia(scenario, leakage)
    leakage += source.imag
    half = step / 2
    damping = half * (STATOR_PU + source.real) / leakage

    stator = rotor = 0j
    speed, currents = 0.0, [0j]
    if running_on is not None:
        speed, admittance = running_point(scenario)
        currents = [admittance * running_on]
        stator = (running_on - (STATOR_PU + source.real) * currents[0]) / (1j * scenario.true_hz / scenario.frequency)
        rotor = stator - leakage * currents[0]
    for before, after in zip(volts, volts[1:], strict=False):
        rotor_pu = ROTOR_LOCKED_PU + (ROTOR_RUNNING_PU - ROTOR_LOCKED_PU) * speed
        pull = half * rotor_pu / leakage
        turn = half * (1j * speed - rotor_pu / MAGNETISING_PU) - pull
        stator_side = stator - damping * (stator - rotor) + half * (before + after)
        rotor_side = rotor + pull * stator + turn * rotor
        determinant = (1 + damping) * (1 - turn) - damping * pull
        stator = (stator_side * (1 - turn) + damping * rotor_side) / determinant
        rotor = (rotor_side * (1 + damping) + pull * stator_side) / determinant
        current = (stator - rotor) / leakage
        speed += step * ((stator.conjugate() * current).imag - FAN_TORQUE_PU * speed * abs(speed)) / inertia
        currents.append(current)
    return np.outer(axes, currents).real


def running_point(scenario: MotorStart) -> tuple[float, complex]:
    """The speed at which it carries its fan, and the admittance that the source's EMF then sees."""
    hz, source = scenario.true_hz / scenario.frequency, source_pu(scenario)
    speed = hz - np.geomspace(1e-4, 0.2, 4000)
    rotor = (ROTOR_LOCKED_PU + (ROTOR_RUNNING_PU - ROTOR_LOCKED_PU) * speed) * hz / (hz - speed)
    air_gap = 1 / (1 / rotor + 1 / (1j * hz * MAGNETISING_PU))
    admittance = 1 / (STATOR_PU + source.real + 1j * hz * (_leakage(scenario) + source.imag) + air_gap)
    carries = air_gap.real * abs(admittance) ** 2 / hz >= FAN_TORQUE_PU * speed**2
    if not carries.any():
        raise UsageError("the motor cannot carry its load from so weak a source; lower --source-z1 or --plant-amps")
    return float(speed[carries][0]), complex(admittance[carries][0])


def _leakage(scenario: MotorStart) -> float:
    return math.sqrt(scenario.locked_rotor**-2 - (STATOR_PU + ROTOR_LOCKED_PU) ** 2)


def _inertia(scenario: MotorStart, leakage: float) -> float:
    """That with which the steady torque at full voltage brings the motor up to speed in `run_up_s`."""
    speed = (np.arange(100) + 0.5) / 100 * UP_TO_SPEED
    rotor = (ROTOR_LOCKED_PU + (ROTOR_RUNNING_PU - ROTOR_LOCKED_PU) * speed) / (1 - speed)
    air_gap = 1 / (1 / rotor + 1 / (1j * MAGNETISING_PU))
    torque = air_gap.real / abs(STATOR_PU + 1j * leakage + air_gap) ** 2
    spare = torque - FAN_TORQUE_PU * speed**2
    return math.tau * scenario.frequency * scenario.run_up_s / float(UP_TO_SPEED * np.mean(1 / spare))
