"""A scenario's records as they are written: with the ideal currents, and the truth in the header and as a row."""

import math
from dataclasses import fields, replace
from typing import Any, NamedTuple

from relaycli.record import Record
from relaycli.simulation import describe
from relaycli.simulation.run import run
from relaycli.simulation.scenario import Scenario
from relaycli.simulation.settings import Settings
from relaycli.simulation.three_phase.describe import end_truth, story
from relaycli.simulation.three_phase.run import run_event
from relaycli.simulation.three_phase.scenarios import ThreePhase


class Labelled(NamedTuple):
    records: list[Record]  # one for each end
    sentences: list[str]
    truths: list[dict[str, Any]]
    settings: list[dict[str, Any]]


def spelt_out(scenario: Scenario | ThreePhase, *, every: bool = False) -> list[str]:
    """The command that makes it again, and each of its options."""
    case = f" {scenario.case}" if isinstance(scenario, ThreePhase) else ""
    return [f"relaycli simulate{case}", *describe.options(scenario, every=every)]


def labelled(scenario: Scenario | ThreePhase, case: str | None, *, with_ideal: bool) -> Labelled:
    command = " ".join(spelt_out(scenario))
    if isinstance(scenario, Scenario):
        simulation = run(scenario, case)
        sentences = describe.truth(simulation)
        channels = simulation.record.channels[: None if with_ideal else len(scenario.phases)]
        record = replace(simulation.record, channels=channels, header="\n".join([command, *sentences, ""]))
        name, stages = next((name, stages) for name, stages in simulation.stages.items() if stages)
        lost = abs(simulation.exciting[name]).max() / math.sqrt(2) / max(stage.rms for stage in stages)
        truth = {"event": "fault", "channel": name, "start_s": stages[0].start_s, "end_s": stages[-1].end_s}
        truth |= {"rms": stages[0].rms, "saturated": lost > describe.SATURATED_SHARE}
        return Labelled([record], sentences, [truth], [_cells(scenario)])

    event = run_event(scenario)
    made = Labelled([], story(event), [], [])
    for end in event.ends:
        kept = {channel.name for channel in end.record.channels if with_ideal}
        ideal = [replace(each, name=f"{each.name}_IDEAL") for each in end.ideal.channels if each.name in kept]
        own = end_truth(event, end)
        header = "\n".join([command, *story(event), *own, ""])
        saturated = any(core.lost > describe.SATURATED_SHARE for core in end.cores.values())
        made.records.append(replace(end.record, channels=(*end.record.channels, *ideal), header=header))
        made.sentences.extend(own)
        made.truths.append(event.truth(end) | {"saturated": saturated})
        made.settings.append(_cells(end.station))
    return made


def _cells(scenario: Settings) -> dict[str, Any]:
    """Each setting as one cell of a table."""
    cells = {}
    for setting in fields(scenario):
        value, rules = getattr(scenario, setting.name), setting.metadata
        if "each" in rules:
            value = " ".join(":".join(map(describe.as_text, item)) for item in value) or None
        if "pairs" not in rules:
            cells[setting.name] = str(value) if "impedance" in rules else value
    return cells
