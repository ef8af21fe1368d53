"""Channels that have times of their own, brought to the one time axis that a record has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.resample import cubic_at
from relaycli.errors import RelayError
from relaycli.formats.findings import about
from relaycli.formats.limits import MAX_SAMPLES
from relaycli.formats.timing import Timing
from relaycli.record import Channel

_SAME_TIME = 1e-3  # of a step
_GAP_STEPS, _GAP_S = 4, 0.002  # a step longer than both is not bridged
_MOST_GROWTH = 100


class Trace(NamedTuple):
    times: Timing
    channels: list[Channel]


def merged(traces: Sequence[Trace]) -> Trace:
    """All on the finest axis, which the others' times extend where they reach beyond it."""
    if len(traces) == 1:
        return traces[0]
    finest, *others = sorted(traces, key=lambda trace: _step(trace.times.time_s))
    count = sum(len(trace.channels) for trace in traces)
    held = sum(len(trace.channels) * len(trace.times.time_s) for trace in traces)
    time_s = finest.times.time_s
    margin = min(_step(time_s), 1.0) / 2
    spans = [(time_s[0] - margin, time_s[-1] + margin)]
    for trace in others:
        own = trace.times.time_s
        for first, last in spans:
            own = own[(own < first) | (own > last)]
        if len(own):
            time_s = np.union1d(time_s, own)
            spans.append((own[0] - margin, own[-1] + margin))
        if len(time_s) * count > min(_MOST_GROWTH * held + 1e6, MAX_SAMPLES):
            raise RelayError("its channels have too few times in common to make one record; pick one with -c")
    channels, moved = [], []
    for trace in traces:
        own = trace.times.time_s
        nearest = np.rint(np.interp(time_s, own, np.arange(len(own)))).astype(int)
        between = np.abs(own[nearest] - time_s) > _SAME_TIME * min(_step(own), _step(time_s))
        for channel in trace.channels:
            samples = channel.samples[nearest]
            samples[between] = _interpolated(own, channel.samples, time_s[between])
            is_moved = bool(np.isfinite(samples[between]).any())
            channels.append(replace(channel, samples=samples, resolution=None if is_moved else channel.resolution))
            moved += [channel.name] * is_moved
    findings = list(dict.fromkeys(finding for trace in traces for finding in trace.times.findings))
    message = "interpolated to the other channels' times; a channel that -c picks alone keeps its own"
    rates = finest.times.rates if len(time_s) == len(finest.times.time_s) else ()
    return Trace(Timing(time_s, rates, findings + about("own-times", moved, message)), channels)


def _step(time_s: Floats) -> float:
    return float(time_s[-1] - time_s[0]) / (len(time_s) - 1) if len(time_s) > 1 else np.inf


def _interpolated(own: Floats, samples: Floats, at: Floats) -> Floats:
    """A cubic through the four nearest samples; a line where steps are uneven; NaN beyond the ends and in gaps."""
    if len(own) < 4:
        return np.full(len(at), np.nan)
    before = np.clip(np.searchsorted(own, at) - 1, 0, len(own) - 2)
    if np.isin(samples, (0, 1)).all():
        values = samples[before]
    else:
        values = cubic_at(at, own, samples, gap_steps=3, otherwise=np.interp(at, own, samples))
    in_gap = own[before + 1] - own[before] > max(_GAP_STEPS * _step(own), _GAP_S)
    return np.where(in_gap | (at < own[0]) | (at > own[-1]), np.nan, values)
