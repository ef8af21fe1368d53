"""When the current in each pole of the breaker stopped, and whether it struck again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relaycli.dsp.runs import runs
from relaycli.event import thresholds as limit
from relaycli.event.last_current import last_sample_s
from relaycli.event.span import EventSpan
from relaycli.event.trend import Trend


@dataclass(frozen=True)
class Pole:
    """A phase, from 0 for A, that carried current during an event.

    `stopped_s` is when that stopped for good; None if it flowed on. `restrikes_s` holds, for each time that it had
    stopped before, when it stopped and when it struck again.
    """

    phase: int
    stopped_s: float | None
    restrikes_s: tuple[tuple[float, float], ...] = ()


def poles(trend: Trend, span: EventSpan, until_s: float, *, is_sinusoid: bool) -> Iterator[Pole]:
    """Up to `until_s`. Only in a sinusoid is a pause a sign that the current stopped."""
    first, start_s = max(span.first - (span.kind == "switch-off"), 0), span.seen_s(trend)[0]
    last = max(trend.place_of(until_s) + (until_s >= trend.states[-1].middle_s), span.after)
    states, currents = trend.states[first:last], trend.waves.circuit.currents
    sizes = np.array([abs(state.currents) for state in states])
    for phase in (each for each in range(sizes.shape[1]) if currents[each]):
        load, own = abs(span.before.currents[phase]), sizes[:, phase]
        least = limit.CLEARED * min(load, own.max()) if load > trend.least_current else limit.STOPPED * sizes.max()
        live = np.flatnonzero(own > max(least, trend.least_current))
        if not len(live):
            continue
        dead, stopped_s = first + live[-1] + 1, None
        if dead < last and not trend.follows_gap(dead):
            stopped_s = last_sample_s(trend, [phase], trend.states[dead])
        pauses = (
            _pauses(trend, phase, start_s, stopped_s or states[-1].end_s, own[live].min())
            if is_sinusoid and (phase in span.phases or load > trend.least_current)
            else ()
        )
        yield Pole(phase, stopped_s, tuple(pauses))


def _pauses(trend: Trend, phase: int, start_s: float, end_s: float, least: float) -> Iterator[tuple[float, float]]:
    """Stretches in which the wave lies still for longer than a crest or a zero of the least current would."""
    waves = trend.waves
    rows = waves.rows(start_s, end_s)
    time_s, samples = waves.time_s[rows], waves.currents(rows)[phase]
    if len(time_s) < limit.FEWEST_FOR_HARMONICS:
        return
    is_still = abs(samples - trend.states[0].offset[phase] * (trend.states[0].end_s < start_s)) < limit.CLEARED * least
    for first, after in runs(is_still):
        if first and after < len(time_s) and time_s[after - 1] - time_s[first] > limit.PAUSE_CYCLES * trend.cycle_s:
            yield float(time_s[first]), float(time_s[after - 1])
