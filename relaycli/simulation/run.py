"""From a scenario to a record: primary current, CT and recorder, solved on a grid finer than the samples."""

import cmath
import math
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from relaycli.arrays import Floats
from relaycli.record import Channel, Record
from relaycli.simulation import recorder
from relaycli.simulation.primary import TrueStage, primary_current
from relaycli.simulation.scenario import Scenario
from relaycli.simulation.transformer import secondary_current
from relaycli.tabular import brief

STEPS_PER_CYCLE = 400  # at least
LEAD_IN_CYCLES = 2
STARTED = datetime(2000, 1, 1)  # fixed, so that the same settings give the same files


@dataclass(frozen=True, eq=False)
class Simulation:
    """A record, and for each measured channel (`IA`, ...) what is known to be true of it.

    The record's `IA_IDEAL`, ... are what a perfect CT would have given after the recorder's analog stages, and
    `stages` describe those. At each sample, `flux` is the core's over that of the knee, and `exciting` is the
    current lost to the core, in the channel's unit.

    >>> round(relaycli.simulate(fault_amps=12_000).stages["IA"][0].rms)
    12000
    """

    record: Record
    stages: dict[str, tuple[TrueStage, ...]]
    flux: dict[str, Floats]
    exciting: dict[str, Floats]
    scenario: Scenario

    __repr__ = brief("record", "stages")


def run(scenario: Scenario, case: str | None = None) -> Simulation:
    fine_s, step_s, sampled = _fine_grid(scenario)
    time_s = np.arange(scenario.sample_count) / scenario.rate
    scale = 1.0 if scenario.side == "primary" else 1 / scenario.turns
    full_scale = scenario.full_scale_amps and scenario.full_scale_amps * scale
    random = np.random.default_rng(scenario.seed)
    # A load that rises evenly over exactly one cycle leaves no offset in the flux or the filters.
    switching_on = np.clip((fine_s - fine_s[0]) * scenario.true_hz, 0, 1)

    def recorded(name: str, phase: str, primary: Floats) -> Channel:
        samples = recorder.through_analog_stages(scenario, primary, step_s)[sampled] * scale
        return Channel(
            name, samples, "A", phase, primary=scenario.ct_primary, secondary=scenario.ct_secondary, side=scenario.side
        )

    measured, ideal, stages, flux = [], [], {}, {}
    exciting: dict[str, Floats] = {}
    for phase in scenario.phases:
        current, true_stages = primary_current(scenario, phase, fine_s, float(time_s[-1]))
        current *= switching_on
        secondary, fine_flux = secondary_current(scenario, current / scenario.turns, step_s)
        channel = recorded(f"I{phase}", phase, secondary * scenario.turns)
        measured.append(recorder.digitised(scenario, channel, scenario.largest_peak * scale, full_scale, random))
        ideal.append(recorded(f"I{phase}_IDEAL", phase, current))
        stages[channel.name] = tuple(_as_recorded(scenario, stage, scale) for stage in true_stages)
        flux[channel.name] = fine_flux[sampled]
        exciting[channel.name] = ideal[-1].samples - channel.samples

    name = case or "simulated"
    record = Record(
        name,
        time_s,
        (*measured, *ideal),
        nominal_hz=scenario.frequency,
        rates=((scenario.rate, len(time_s)),),
        station=name,
        device="relaycli simulate",
        started=STARTED,
        trigger_s=scenario.start_ms / 1e3,
    )
    return Simulation(record, stages, flux, exciting, scenario)


def _fine_grid(scenario: Scenario) -> tuple[Floats, float, slice]:
    """The solver's times, which begin before the record does, their step, and those that are samples."""
    per_sample = math.ceil(STEPS_PER_CYCLE * scenario.frequency / scenario.rate)
    fine_rate = scenario.rate * per_sample
    lead = math.ceil(LEAD_IN_CYCLES * fine_rate / scenario.true_hz)
    fine_s = np.arange(-lead, scenario.sample_count * per_sample) / fine_rate
    return fine_s, 1 / fine_rate, slice(lead, None, per_sample)


def _as_recorded(scenario: Scenario, stage: TrueStage, scale: float) -> TrueStage:
    phasor = cmath.rect(stage.rms * scale, stage.angle_rad) * recorder.gain(scenario, stage.frequency_hz)
    return replace(stage, rms=abs(phasor), angle_rad=cmath.phase(phasor))
