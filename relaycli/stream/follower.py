"""Methods on the channels of a stream that are sampled together."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Flags
from relaycli.circuits.names import is_differential
from relaycli.formats import is_current
from relaycli.methods.causality import Plan
from relaycli.methods.chain import Signal
from relaycli.methods.channel import signal_of
from relaycli.methods.results import Phasors
from relaycli.methods.sampling import FEWEST_SAMPLES
from relaycli.record import Channel, Finding, Record
from relaycli.stream.channel import LiveChannel
from relaycli.stream.clock import Clock, Part

_MOST_HELD_BACK = 4 * FEWEST_SAMPLES


class Follower:
    """Runs each plan on the channel of that name. `first` is the first block, which gives any rating to assume."""

    def __init__(self, first: Record, plans: Sequence[tuple[str, Plan]], rated: float | None) -> None:
        assert first.nominal_hz
        self._clock, self._waiting, self._timed = Clock(first.nominal_hz), _rows(first, slice(0)), 0
        self._was_missing = np.zeros(len(first.channels), bool)  # in the last row that was answered
        self._places = [[channel.name for channel in first.channels].index(name) for name, _ in plans]
        self._signals = [_signal(first, first.channels[place], rated) for place in self._places]
        self._live = [LiveChannel(plan) for _, plan in plans]
        self.assumed: list[Finding] = [
            signal.rated_assumed
            for signal, (_, plan) in zip(self._signals, plans, strict=True)
            if signal.rated_assumed and signal.is_current and plan.uses_rated
        ]

    def add(self, block: Record | None) -> Iterator[tuple[Record, list[Phasors]]]:
        """The rows that can be answered by now, if any, with each plan's answer. None is the end of the stream."""
        waiting = _joined(self._waiting, block) if block else self._waiting
        ready = max(_before_doubt(waiting, self._was_missing) if block else len(waiting.time_s), self._timed)
        parts = _merged(self._clock.add(waiting.time_s[self._timed : ready], is_last=block is None))
        count = sum(part.count for part in parts)
        done, self._waiting, self._timed = (
            _rows(waiting, slice(count)),
            _rows(waiting, slice(count, None)),
            ready - count,
        )
        if count:
            self._was_missing = np.isnan([channel.samples[-1] for channel in done.channels])
            signals = (
                replace(signal, record=done, channel=done.channels[place])
                for signal, place in zip(self._signals, self._places, strict=True)
            )
            yield done, [live.add(signal, parts) for live, signal in zip(self._live, signals, strict=True)]


def _signal(record: Record, channel: Channel, rated: float | None) -> Signal:
    return signal_of(record, channel, rated, is_current(channel) and not is_differential(channel))


def _merged(parts: Iterable[Part]) -> list[Part]:
    """So that a few samples at the end of one part are not taken for all there are."""
    found: list[Part] = []
    for part in parts:
        if found and not part.begins and part.even == found[-1].even:
            before = found.pop()
            part = replace(before, count=before.count + part.count, taken_s=np.r_[before.taken_s, part.taken_s])
        found.append(part)
    return found


def _before_doubt(record: Record, was_missing: Flags) -> int:
    """How many rows can go on. A few samples after a gap wait, to see whether they are enough to be analysed."""
    count = len(record.time_s)
    first = max(count - _MOST_HELD_BACK - FEWEST_SAMPLES, 0)
    missing = np.isnan([channel.samples[first:] for channel in record.channels])
    before = np.c_[was_missing & (first == 0), missing[:, :-1]]
    resumed = np.flatnonzero((before & ~missing).any(axis=0)) + first
    for row in resumed[::-1].tolist():
        count = row if count - FEWEST_SAMPLES < row < count else count
    return count


def _rows(record: Record, rows: slice) -> Record:
    channels = tuple(replace(channel, samples=channel.samples[rows]) for channel in record.channels)
    return replace(record, time_s=record.time_s[rows], channels=channels)


def _joined(earlier: Record, later: Record) -> Record:
    if not len(earlier.time_s):
        return later
    pairs = zip(earlier.channels, later.channels, strict=True)
    channels = tuple(replace(own, samples=np.r_[before.samples, own.samples]) for before, own in pairs)
    return replace(later, time_s=np.r_[earlier.time_s, later.time_s], channels=channels)
