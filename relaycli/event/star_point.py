"""The star point's voltage and the residual current, sample by sample: where an earth fault of small current shows.

An earth fault moves the star point and keeps the triangle of line voltages. A failed VT, an open pole or a wrong ratio
makes as much negative sequence as zero sequence.
"""

from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.scale import scale_of
from relaycli.dsp.sliding import windows_of
from relaycli.event import thresholds as limit
from relaycli.event.grid import Grid, widened
from relaycli.event.thresholds import GRID_BINS
from relaycli.event.trend import Trend


class StarPoint:
    def __init__(self, trend: Trend, grid: Grid) -> None:
        self.trend, self.grid, self._circuit = trend, grid, trend.waves.circuit

    @cached_property
    def voltage(self) -> Floats | None:
        """Pu, of RMS. Only from voltages to earth is its sign known."""
        trend, waves, residual = self.trend, self.trend.waves, self._circuit.residual_voltage
        if waves.has_ground_voltages and self.grid.voltages is not None:
            return self.grid.voltages.mean(axis=0) / trend.nominal_voltage if trend.nominal_voltage else None
        if residual is None:
            return None
        [samples] = self.grid.resampled(waves.weights_of(residual))
        if trend.nominal_voltage:
            return samples * waves.residual_factor / trend.nominal_voltage
        secondary = scale_of(residual, "secondary")
        volts = samples * secondary.factor / waves.factor_of(residual)
        is_secondary = secondary.unit == "V" and volts.std() < 2 * limit.OPEN_DELTA_VOLTS
        return volts / limit.OPEN_DELTA_VOLTS if is_secondary else None

    @property
    def is_summed(self) -> bool:
        """Whether the residual current counts the way that the phases do. A core-balance CT may face either way."""
        return all(self._circuit.currents) or self._circuit.is_lone

    @cached_property
    def current(self) -> Floats | None:
        if self.is_summed:
            return self.grid.currents.sum(axis=0)
        return self._neutral

    @cached_property
    def _neutral(self) -> Floats | None:
        neutral = self._circuit.neutral
        return self.grid.resampled(self.trend.waves.weights_of(neutral))[0] if neutral else None

    @cached_property
    def _sequences(self) -> Complexes:
        """Zero, positive and negative, in pu, at each bin. Angles are against the positive sequence."""
        grid, trend = self.grid, self.trend
        zero = np.zeros(grid.bins, complex) if self.voltage is None else grid.phasors(self.voltage)
        if grid.sequences is None or not trend.nominal_voltage:
            return np.array([abs(zero), np.ones(grid.bins), np.zeros(grid.bins)], complex)
        rotating = grid.sequences[[trend.positive, 3 - trend.positive]]
        return np.array([zero, *rotating / trend.nominal_voltage]) * np.exp(-1j * np.angle(rotating[0]))

    @cached_property
    def begins_healthy(self) -> bool:
        zero, _, negative = abs(self._sequences[:, 0])
        return bool(zero - negative < limit.DISPLACED)

    @cached_property
    def _changes(self) -> Complexes:
        """Unequal VTs show a false unbalance all the time, so a healthy first cycle is taken away."""
        return self._sequences - self._sequences[:, :1] * (self.begins_healthy and self.is_live[0])

    @property
    def shift(self) -> Complexes:
        return self._changes[0]

    @property
    def negative(self) -> Floats:
        return abs(self._changes[2])

    @cached_property
    def is_live(self) -> Flags:
        return abs(self._sequences[1]) > limit.LIVE_TRIANGLE

    @cached_property
    def is_displaced(self) -> Flags:
        shift, (zero, _, negative) = abs(self.shift), abs(self._sequences)
        has_moved = (shift > limit.DISPLACED) & (shift > limit.DISPLACED_OVER_NEGATIVE * self.negative)
        return self.is_live & (has_moved | (zero - negative > 2 * limit.DISPLACED))

    @cached_property
    def current_strikes(self) -> list[int]:
        """The bins at which the residual current bursts."""
        return [] if self.current is None else _bursts(self.grid, self.current)

    @cached_property
    def _strikes(self) -> tuple[list[int], Floats | None]:
        """Where the phases' sum shows none, a core-balance CT or the star point may."""
        if self.current_strikes:
            return self.current_strikes, self.current
        for wave in (self._neutral if self.is_summed else None, self.voltage):
            if wave is not None and (found := _bursts(self.grid, wave)):
                return found, wave
        return [], None

    @property
    def strikes(self) -> list[int]:
        return self._strikes[0]

    def onset_s(self, strike: int) -> float:
        """The first rough sample of a strike."""
        grid, wave = self.grid, self._strikes[1]
        assert wave is not None
        rows = grid.samples_of(strike - 1, strike + 1)
        rough = abs(grid.roughness(wave[rows]))
        return float(grid.time_s[rows][np.argmax(rough >= rough.max() / limit.STRIKE_OVER_BEFORE)])

    def stir_s(self, first: int, after: int) -> float:
        """When, between these bins, the star point's voltage first left its previous cycle."""
        assert self.voltage is not None
        return self.grid.stir_s(self.voltage, first, after)

    def added(self, wave: Floats, strike: int, bins: int) -> Floats:
        """What a strike added to the cycle before it, or in the first cycle to the one after, from the bin before."""
        grid = self.grid
        own = np.arange(grid.bins * grid.per_bin)[grid.samples_of(strike - 1, strike + bins)]
        other = own - grid.per_cycle if own[0] >= grid.per_cycle else np.minimum(own + grid.per_cycle, len(wave.T) - 1)
        return wave[..., own] - wave[..., other]

    def jumps(self, strike: int) -> tuple[float, float]:
        """How far the star point and the triangle moved, in pu over the cycle after a strike."""
        assert self.voltage is not None
        star = float(np.sqrt(np.mean(self.added(self.voltage, strike, GRID_BINS) ** 2)))
        if self.grid.voltages is None or not self.trend.nominal_voltage:
            return star, 0.0
        phases = self.added(self.grid.voltages, strike, GRID_BINS) / self.trend.nominal_voltage
        return star, float(np.sqrt(phases.var(axis=0).mean()))


def _bursts(grid: Grid, wave: Floats) -> list[int]:
    """The bins that are far rougher than a quiet one, and than the moment before."""
    sizes, reach = grid.peaks(grid.roughness(wave)), limit.STRIKES_APART_BINS
    is_seam = widened(grid.seams, 1, 1)
    quiet, largest = np.quantile(sizes, limit.QUIET_QUANTILE), sizes.max(where=~is_seam, initial=0)
    least = max(limit.STRIKE_OVER_NOISE * quiet, limit.STRIKE_OF_LARGEST * largest)
    if largest <= least:
        return []
    around = windows_of(np.pad(sizes, reach), len(sizes))
    is_peak = (sizes > around[1:reach].max(axis=0)) & (sizes >= around[reach + 1 : -1].max(axis=0))
    fundamental = abs(grid.phasors(wave))[np.maximum(np.arange(grid.bins) - GRID_BINS // 2 - 1, 0)]
    is_burst = (sizes > least) & (sizes > limit.STRIKE_OVER_BEFORE * around[:reach].min(axis=0))
    return np.flatnonzero(is_peak & is_burst & ~is_seam & (sizes > limit.STRIKE_OF_FUNDAMENTAL * fundamental)).tolist()
