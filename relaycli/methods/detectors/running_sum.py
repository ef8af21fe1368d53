"""The core is saturated while its flux, the running sum of the current, is beyond where saturation first began.

Nam, Park, Kang and Kezunovic, "Phasor estimation in the presence of DC offset and CT saturation", IEEE Transactions
on Power Delivery, 2009, equations 15 to 19 and the reset of section III-D. These guards are ours:

- A spike is no start.
- The polarity comes from the way the pulse bends the current. A pulse that bends it away from zero is the end of a
  saturation whose start was too slight to see, and gives the knee's flux just as well.
- A start of the other polarity, between two periods, makes that knee the one to follow.
- A period with no pulse in it, in a cycle that is plainly a sinusoid, resets the detector: the knee was none.
- A period, or a wait for the next, that lasts a cycle resets the detector: the fault has cleared.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.les import offset_sinusoid_basis
from relaycli.dsp.waveform import Detection, Waveform
from relaycli.methods.detectors.pulses import Pulses, find_pulses, is_spike, pulse_settings
from relaycli.methods.method import Detector

_PLAIN = 0.06  # the distortion that harmonics and noise may account for

SETTINGS = pulse_settings(arm=2.0)


@dataclass(frozen=True)
class Period:
    """Saturated from `start` up to `stop`, which the detector knew from the sample `seen` on."""

    start: int
    stop: int
    polarity: int
    seen: int


@dataclass(frozen=True)
class Episode:
    """The periods between the arming of the detector and its reset."""

    initiation: int
    periods: list[Period]
    reset: int


class _Follower:
    """Follows the flux from one crossing of the knee to the next."""

    def __init__(self, waveform: Waveform, pulses: Pulses, guarded: bool) -> None:
        self._samples, self._per_cycle = waveform.samples, round(waveform.per_cycle)
        self._pulses, self._guarded = pulses, guarded
        self._longest = self._per_cycle if guarded else len(waveform.samples)

    def episodes(self) -> Iterator[Episode]:
        free_from = 0
        for onset in self._pulses.onsets.tolist():
            if onset < free_from:
                continue
            if self._guarded and self._is_spike(onset):
                free_from = onset + 4
            elif episode := self._episode(onset):
                free_from = episode.reset
                yield episode

    def _is_spike(self, onset: int) -> bool:
        return onset + 1 == len(self._samples) or is_spike(self._samples, onset)

    def _bend(self, onset: int) -> int:
        return -1 if self._pulses.difference[onset] > 0 else 1

    def _episode(self, onset: int) -> Episode | None:
        samples, initiation = self._samples, self._pulses.armed_at(onset)
        if not self._guarded:
            period, flux = self._period(onset, 1 if samples[onset] > 0 else -1, 0.0, onset)
        elif self._bend(onset) * samples[onset - 1] > 0:
            period, flux = self._period(onset, self._bend(onset), 0.0, onset + 1)
        else:
            earlier = samples[max(onset - self._per_cycle, initiation) : onset][::-1] * self._bend(onset)
            through_knee = np.flatnonzero(np.cumsum(earlier) > 0)
            if not len(through_knee) or not through_knee[0]:
                return None
            period = Period(onset - int(through_knee[0]), onset, self._bend(onset), onset + 1)
            flux = period.polarity * float(samples[onset])
        periods = [period]
        while period.stop - period.start < self._longest and period.stop < len(samples):
            if self._guarded and self._is_plain(period):
                return Episode(initiation, periods, period.stop)
            sample, flux, crossed = self._crossing(period.stop, period.polarity, flux, saturated=False)
            if self._guarded and (other := self._other_start(period, sample)):
                period, flux = self._period(other, -period.polarity, 0.0, other + 1)
            elif crossed:
                period, flux = self._period(sample, period.polarity, flux, sample)
            else:
                return Episode(initiation, periods, sample)
            periods.append(period)
        return Episode(initiation, periods, period.stop)

    def _is_plain(self, period: Period) -> bool:
        first, stop = np.searchsorted(self._pulses.high, [period.start - 2, period.stop + 1])
        if stop > first or period.stop < self._per_cycle:
            return False
        cycle = self._samples[period.stop - self._per_cycle : period.stop]
        basis = offset_sinusoid_basis(self._per_cycle, self._per_cycle, 2)
        return bool(np.std(cycle - basis @ (cycle @ basis)) <= _PLAIN * np.std(cycle))

    def _period(self, start: int, polarity: int, flux: float, seen: int) -> tuple[Period, float]:
        stop, flux, _ = self._crossing(start, polarity, flux, saturated=True)
        return Period(start, stop, polarity, seen), flux

    def _other_start(self, last: Period, before: int) -> int | None:
        first, stop = np.searchsorted(self._pulses.onsets, [last.stop + max(self._per_cycle // 8, 3), before - 1])
        for onset in self._pulses.onsets[first:stop].tolist():
            collapses = self._bend(onset) == -last.polarity and self._samples[onset - 1] * last.polarity < 0
            if collapses and not self._is_spike(onset):
                return onset
        return None

    def _crossing(self, after: int, polarity: int, flux: float, saturated: bool) -> tuple[int, float, bool]:
        """Equation 19: the sample at which the flux crosses the knee and the flux there; False if it is the reset."""
        reach = self._per_cycle
        while True:
            sums = flux + polarity * np.cumsum(self._samples[after + 1 : after + min(reach, self._longest)])
            crossings = np.flatnonzero(sums < 0 if saturated else sums >= 0)
            crossing = int(crossings[0]) if len(crossings) else len(sums)
            if not saturated and (peak := _next_peak(sums[:crossing], flux)) is not None:
                return after + 1 + peak, flux, False
            if len(crossings):
                return after + 1 + crossing, float(sums[crossing]), True
            if reach >= self._longest or after + reach >= len(self._samples):
                return after + 1 + len(sums), flux, False
            reach *= 4


def _next_peak(sums: Floats, start: float) -> int | None:
    """The current's second zero crossing, found in its sum so that noise does not count as one."""
    trough = np.minimum.accumulate(sums)
    past = np.flatnonzero((sums - trough > 0.1 * (start - trough))[1:] & (sums[1:] < sums[:-1]))
    return int(past[0]) + 1 if len(past) else None


def find_episodes(waveform: Waveform, guards: str, **thresholds: Any) -> list[Episode]:
    return list(_Follower(waveform, find_pulses(waveform, 3, **thresholds), guards == "on").episodes())


def detection(count: int, episodes: list[Episode]) -> Detection:
    polarity = np.zeros(count, dtype=np.int8)
    for episode in episodes:
        for period in episode.periods:
            polarity[period.seen : period.stop] = period.polarity
    return Detection(polarity)


def run(waveform: Waveform, **settings: Any) -> Detection:
    return detection(len(waveform.samples), find_episodes(waveform, **settings))


DETECTOR = Detector(
    name="running-sum",
    good_for="DC saturation with a resistive burden and little noise; needs only one sharp start",
    run=run,
    settings=SETTINGS,
    min_per_cycle=12,
    uses_rated=True,
)
