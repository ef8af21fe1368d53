"""What a circuit's events come to on one of its channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.circuits.cycles import CyclePhasors
from relaycli.event import thresholds as limit
from relaycli.event.result import Event
from relaycli.methods.circuit_fit import ChannelFit
from relaycli.methods.stage import Fault, describe, stages
from relaycli.record import Channel


def channel_stages(
    channel: Channel, fit: ChannelFit, events: Sequence[Event], cycles: CyclePhasors, nominal_hz: float
) -> dict[Fault, Event | None]:
    """Its faults, starts, inrush, saturation and clipping in order, each with the event that it is part of."""
    found: dict[Fault, Event | None] = {}
    for event in events:
        if channel is event.channels.neutral:
            found |= dict.fromkeys(_in_the_neutral(channel, fit, event, cycles, nominal_hz), event)
            continue
        is_notable = event.event in ("fault", "inrush", "motor-start") or event.may_be_fault
        found |= {each: event for each in event.stages.get(channel, ()) if is_notable or each.saturated or each.clipped}
    found |= dict.fromkeys(_strays(fit, list(found), nominal_hz))
    return dict(sorted(found.items(), key=lambda pair: pair[0].start_s))


def _in_the_neutral(
    neutral: Channel, fit: ChannelFit, event: Event, cycles: CyclePhasors, nominal_hz: float
) -> list[Fault]:
    """The neutral has a fault only if the fault reached ground, and it is wired to carry that."""
    if not (event.final_type or "").endswith("G") or not cycles.is_live(neutral):
        return []
    start_s = event.seen_s[0] if (event.type or "").endswith("G") else event.spread_s or event.seen_s[0]
    first = stages(fit, [start_s, event.seen_s[1]], nominal_hz, 0.0)[0]
    carries = first.rms > limit.FAR_CLEAR_OF_NOISE * cycles.floor(neutral) or not first.reliable
    return [replace(first, dc_tau_s=None, x_over_r=None)] if carries else []


def _strays(fit: ChannelFit, told: list[Fault], nominal_hz: float) -> list[Fault]:
    """Saturation or clipping outside any event, as one stretch. A cycle past an event is still that event's."""
    flags, time_s, cycle_s = fit.phasors.saturation, fit.phasors.time_s, 1 / nominal_hz
    marked = (flags.polarity != 0) | flags.clipped if flags else np.zeros(0, bool)
    for stage in told:
        marked[slice(*np.searchsorted(time_s, [stage.start_s - cycle_s, stage.end_s + cycle_s]))] = False
    if not marked.any():
        return []
    first_s, last_s = time_s[np.flatnonzero(marked)[[0, -1]]]
    stage = describe(fit, float(first_s), float(max(last_s, first_s + cycle_s)), nominal_hz)
    return [replace(stage, kind="load", dc_tau_s=None, x_over_r=None, time_to_saturate_s=None)]
