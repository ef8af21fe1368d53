"""A one-cycle phasor for each cycle of a record: enough to tell which channels are live, and which belong together."""

from copy import copy
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.noise import phasor_floor
from relaycli.dsp.phasor import carrier, demodulated
from relaycli.record import Channel, Record

_MOST_CYCLES = 500
_LIVE = 6.0  # times the noise in a one-cycle phasor


class CyclePhasors:
    """Whole cycles of a record: all of a short one, and an even spread of a long one."""

    def __init__(self, record: Record) -> None:
        time_s, hz = record.time_s, record.nominal_hz or 50.0
        steps = np.sort(np.diff(time_s[:1000]))
        step_s = float(steps[len(steps) // 2]) if len(steps) else 0.0
        count = round(1 / (step_s * hz)) if step_s > 0 else 0
        cycles = len(time_s) // count if count >= 4 else 0
        starts = count * np.arange(0, cycles, cycles // _MOST_CYCLES + 1)
        rows = starts[:, None] + np.arange(0, max(count, 1), max(count // 32, 1))
        took = (time_s[starts + count - 1] - time_s[starts] + step_s) * hz
        self._rows = rows[abs(took - 1) < 0.15]
        self._cycles = hz * time_s[self._rows]
        self.time_s, self.hz, self.count, self.start_s = time_s, hz, len(self._rows), time_s[self._rows[:, 0]]
        self._fits: dict[Channel, tuple[Complexes, Floats]] = {}
        self._phasors: dict[Channel, Complexes] = {}
        self._floors: dict[Channel, float] = {}

    def until(self, end_s: float) -> "CyclePhasors":
        """Only the cycles that are over by then."""
        part, kept = copy(self), self.time_s[self._rows[:, -1]] < end_s
        part._rows, part._cycles, part.start_s = self._rows[kept], self._cycles[kept], self.start_s[kept]
        part.count, part._fits, part._phasors, part._floors = len(part._rows), {}, {}, {}
        vars(part).pop("_shapes", None)
        return part

    @property
    def is_blind(self) -> bool:
        return not len(self._rows)

    def samples(self, channel: Channel) -> Floats:
        """A row for each cycle, with missing samples as zeros."""
        samples = channel.samples[self._rows].astype(float, copy=False)
        samples[~np.isfinite(samples)] = 0
        return samples

    def phasors(self, channel: Channel) -> Complexes:
        if channel not in self._phasors:
            self._phasors[channel] = demodulated(self._cycles, self.samples(channel)).mean(axis=1)
        return self._phasors[channel]

    def fitted(self, channel: Channel) -> tuple[Complexes, Floats]:
        """Phasors that an offset and an uneven window do not upset, and the RMS misfit; infinite where samples lack."""
        if channel not in self._fits:
            samples, (shapes, taps) = self.samples(channel)[..., None], self._shapes
            weights = taps @ samples
            misfit = np.sqrt(np.mean((samples - shapes @ weights) ** 2, axis=(1, 2)))
            misfit[~np.isfinite(channel.samples[self._rows]).all(axis=1)] = np.inf
            phasors = (weights[:, 0, 0] - 1j * weights[:, 1, 0]) / np.sqrt(2)
            self._fits[channel] = phasors * carrier(np.array(channel.skew_s), -self.hz), misfit
        return self._fits[channel]

    @cached_property
    def _shapes(self) -> tuple[Floats, Floats]:
        wave, within = carrier(self._cycles % 1), self._cycles - self._cycles[:, :1]
        shapes = np.stack([wave.real, wave.imag, np.ones_like(within), within][: 3 + (within.shape[1] > 8)], axis=1)
        normal = shapes @ shapes.swapaxes(1, 2) + 1e-9 * np.eye(shapes.shape[1])
        return shapes.swapaxes(1, 2), np.linalg.solve(normal, shapes)

    def size(self, channel: Channel) -> float:
        return float(abs(self.phasors(channel)).max(initial=0))

    def floor(self, channel: Channel) -> float:
        """The largest phasor that noise would give."""
        if channel not in self._floors:
            wave = np.sqrt(2) * (self.phasors(channel)[:, None] * carrier(self._cycles % 1)).real
            noise = np.sort((self.samples(channel) - wave).std(axis=1))[len(wave) // 5]  # of a quiet cycle
            self._floors[channel] = phasor_floor(max(noise, 0.3 * (channel.resolution or 0)), wave.shape[1], _LIVE)
        return self._floors[channel]

    def is_live(self, channel: Channel) -> bool:
        return self.is_blind or self.size(channel) > self.floor(channel)

    def is_level(self, channel: Channel) -> bool:
        """Whether the channel is a magnitude: never negative, slow, and with next to no fundamental."""
        samples = self.samples(channel)
        if self.is_blind or samples.min() < -0.02 * samples.max():
            return False
        return bool(np.diff(samples).var() < 0.3 * samples.var()) and not self.alternates(channel)

    def alternates(self, channel: Channel) -> bool:
        """Whether a fair share of the channel's variation is at the system's frequency."""
        return self.is_blind or bool(np.mean(abs(self.phasors(channel)) ** 2) > 0.1 * self.samples(channel).var())
