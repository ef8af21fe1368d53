"""A simulation in words: the options that give it again, and what is true of it."""

import math
from dataclasses import fields

import numpy as np

from relaycli.simulation.run import Simulation
from relaycli.simulation.settings import Settings, option_name

SATURATED_SHARE = 0.1  # of the AC peak, lost to the core


def options(scenario: Settings, *, every: bool = False) -> list[str]:
    """Each option, with its value, in which the scenario differs from the default; or `every` one that has a value."""
    words = []
    for setting in fields(scenario):
        value, option = getattr(scenario, setting.name), option_name(setting.name)
        if "each" in setting.metadata:
            words += [f"{option} {':'.join(map(as_text, item))}" for item in value]
        elif "pairs" in setting.metadata:
            words += [f"{option} {name.replace('_', '-')}={as_text(each)}" for name, each in value.items()]
        elif value != setting.default or (every and value is not None):
            words.append(f"{option} {as_text(value)}")
    return words


def truth(simulation: Simulation) -> list[str]:
    """A line for each stage of each faulted channel."""
    lines = []
    time_s = simulation.record.time_s
    for name, stages in simulation.stages.items():
        for stage in stages:
            lost = (time_s >= stage.start_s) & (time_s <= stage.end_s)
            lost &= abs(simulation.exciting[name]) > SATURATED_SHARE * math.sqrt(2) * stage.rms
            wait_ms = (time_s[np.argmax(lost)] - stage.start_s) * 1e3
            rms = float(f"{stage.rms:.4g}")
            lines.append(
                f"{name}: {rms:g} A RMS from {stage.start_s * 1e3:.1f} to {stage.end_s * 1e3:.1f} ms; "
                + (f"CT error passes 10 % after {wait_ms:.1f} ms" if lost.any() else "CT error stays under 10 %")
            )
    return lines


def as_text(value: object) -> str:
    return str(value).removesuffix(".0")
