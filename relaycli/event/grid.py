"""A circuit's samples on an even grid of whole cycles, for what lives in the samples and not in the phasors."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.sequence import symmetrical
from relaycli.dsp.phasor import carrier
from relaycli.event import thresholds as limit
from relaycli.event.thresholds import GRID_BINS
from relaycli.event.waves import Waves


class Grid:
    """One unbroken stretch. Each cycle of the system's own frequency is `GRID_BINS` bins of `per_bin` samples."""

    def __init__(self, waves: Waves, rows: slice) -> None:
        self.waves, self._rows = waves, rows
        self._own_s = waves.time_s[rows]
        self.start_s, self.bin_s = float(self._own_s[0]), waves.cycle_s / GRID_BINS
        self.bins = int((self._own_s[-1] - self.start_s) / self.bin_s)
        self.per_bin = int(np.clip(np.ceil(len(self._own_s) / (self.bins + 1)), 1, limit.GRID_MOST_PER_BIN))
        self.per_cycle = GRID_BINS * self.per_bin
        self.time_s = self.start_s + np.arange(self.bins * self.per_bin) * (self.bin_s / self.per_bin)

    @cached_property
    def currents(self) -> Floats:
        return self.resampled(self.waves.current_weights)

    @cached_property
    def voltages(self) -> Floats | None:
        weights = self.waves.voltage_weights
        return None if weights is None else self.resampled(weights)

    @cached_property
    def sequences(self) -> Complexes | None:
        """Of the voltages, at each bin, for rotation ABC."""
        return None if self.voltages is None else symmetrical(self.phasors(self.voltages))

    def resampled(self, weights: Floats) -> Floats:
        """A row for each row of weights of the circuit's channels. Missing samples are bridged."""
        found = np.zeros((len(weights), len(self.time_s)), np.float32)
        for row, each in zip(found, weights, strict=True):
            samples = self.waves.mixed(each, self._rows)
            known = np.isfinite(samples)
            if known.all():
                row[:] = np.interp(self.time_s, self._own_s, samples)
            elif known.any():
                row[:] = np.interp(self.time_s, self._own_s[known], samples[known])
        return found

    @cached_property
    def seams(self) -> Flags:
        """The bins in which the rate changes or samples are missing: what changes there is the recorder."""
        return self.rate_changes | self._bins_at(
            self._own_s[np.isnan(self.waves.mixed(self.waves.phase_weights, self._rows))]
        )

    @cached_property
    def rate_changes(self) -> Flags:
        steps_s = np.diff(self._own_s)
        differs = abs(np.diff(steps_s)) > limit.SEAM_STEP * np.minimum(steps_s[1:], steps_s[:-1])
        return self._bins_at(self._own_s[1:-1][differs])

    def _bins_at(self, times_s: Floats) -> Flags:
        found = np.zeros(self.bins, bool)
        found[np.minimum((times_s - self.start_s) // self.bin_s, self.bins - 1).astype(int)] = True
        return found

    def bin_of(self, time_s: float) -> int:
        return int(np.clip((time_s - self.start_s) / self.bin_s, 0, self.bins))

    def time_of(self, place: float) -> float:
        return self.start_s + place * self.bin_s

    def samples_of(self, first: int, after: int) -> slice:
        return slice(max(first, 0) * self.per_bin, max(after, 0) * self.per_bin)

    def peaks(self, wave: Floats) -> Floats:
        """The largest size in each bin, over all rows."""
        sizes = abs(wave) if wave.ndim == 1 else abs(wave).max(axis=0)
        return np.maximum.reduceat(sizes, np.arange(0, len(sizes), self.per_bin))

    def phasors(self, wave: Floats) -> Complexes:
        """RMS, over the cycle that is centred on the start of each bin; the first and last whole ones are held."""
        turn = carrier(np.arange(self.per_bin) / self.per_cycle, -1)
        binned = wave.reshape(*wave.shape[:-1], self.bins, self.per_bin)
        sums = (binned @ turn.real + 1j * (binned @ turn.imag)) * carrier(np.arange(self.bins) / GRID_BINS, -1)
        total = np.cumsum(np.concatenate([np.zeros_like(sums[..., :1]), sums], axis=-1), axis=-1)
        first = np.clip(np.arange(self.bins) - GRID_BINS // 2, 0, self.bins - GRID_BINS)
        return (total[..., first + GRID_BINS] - total[..., first]) * (np.sqrt(2) / self.per_cycle)

    def novelty(self, wave: Floats) -> Floats:
        """Each sample less the one a cycle before it; zero in the first cycle."""
        found = np.zeros_like(wave)
        found[..., self.per_cycle :] = wave[..., self.per_cycle :] - wave[..., : -self.per_cycle]
        return found

    def stir_s(self, wave: Floats, first: int, after: int) -> float:
        """When, between these bins, a wave first left its previous cycle."""
        rows = self.samples_of(min(first, self.bins - 1), after)
        moved = abs(np.atleast_2d(self.novelty(wave))[:, rows]).max(axis=0)
        return float(self.time_s[rows][np.argmax(moved > limit.FIRST_STIR * moved.max())])

    def roughness(self, wave: Floats) -> Floats:
        """What is left of each sample once the fundamental through its two neighbours is taken away."""
        found = np.zeros_like(wave)
        lag = max(round(limit.ROUGH_CYCLES * self.per_cycle), 1)
        between = (wave[..., 2 * lag :] + wave[..., : -2 * lag]) / (2 * np.cos(2 * np.pi * lag / self.per_cycle))
        found[..., lag:-lag] = wave[..., lag:-lag] - between
        return found


def grids(waves: Waves) -> Iterator[Grid]:
    time_s = waves.time_s
    breaks = np.flatnonzero(np.diff(time_s) > limit.GRID_GAP_CYCLES * waves.cycle_s) + 1
    for first, after in pairwise([0, *breaks.tolist(), len(time_s)]):
        if time_s[after - 1] - time_s[first] > limit.GRID_FEWEST_CYCLES * waves.cycle_s:
            yield Grid(waves, slice(first, after))


def widened(flags: Flags, before: int, after: int) -> Flags:
    """Each flag, spread over so many places before and after it."""
    total = np.r_[0, np.cumsum(flags)]
    places = np.arange(len(flags))
    return total[np.minimum(places + before + 1, len(flags))] > total[np.maximum(places - after, 0)]
