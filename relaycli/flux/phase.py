"""One channel of a circuit on its way through the whole-record fit."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.clipping import find_clipped
from relaycli.dsp.median import median
from relaycli.dsp.spikes import find_spikes
from relaycli.dsp.waveform import Waveform
from relaycli.flux import tuning
from relaycli.flux.explain import Explanation
from relaycli.flux.model import Fit
from relaycli.flux.steady import Steady, fit_steady
from relaycli.flux.union import Loss, joint_loss
from relaycli.flux.window import Window


@dataclass(frozen=True)
class Extent:
    """The samples of a window. It fits those from `first` to `stop`, and answers for those from `begin`."""

    first: int
    begin: int
    stop: int
    changes: tuple[int, ...]
    age: float  # the cycles from the last change to `first`
    runs_on: bool  # whether it ends only because it is full

    @property
    def opens(self) -> bool:
        """Whether it starts at a change, with samples before it."""
        return self.first > 0 and not self.age

    def change_cycles(self, per_cycle: float) -> tuple[float, ...]:
        return tuple((at - self.first) / per_cycle for at in self.changes)


@dataclass(eq=False)
class Fitted:
    """A window at the full rate, with its explanation."""

    extent: Extent
    window: Window
    explanation: Explanation
    offset: float  # the recorder's
    is_distorted: bool  # the model knows too little of this current, so a steady fit gives its phasor
    shared: Floats | float = 0.0  # this CT's part of what the restored phases still lack of summing to zero
    _loss: tuple[Explanation, Loss] | None = None

    @property
    def fit(self) -> Fit:
        return self.explanation.chosen

    @property
    def loss(self) -> Loss:
        if self._loss is None or self._loss[0] is not self.explanation:
            self._loss = self.explanation, joint_loss(self.explanation, self.window)
        return self._loss[1]

    @property
    def rows(self) -> slice:
        return slice(self.extent.first - self.window.first, self.extent.stop)


class Phase:
    """The samples without spikes, a steady fit of each span, and the windows that have been fitted so far."""

    def __init__(self, waveform: Waveform, changes: list[int], frequency: float, sound_peak: float) -> None:
        self.sound_peak = sound_peak  # of a sinusoid that the CT is known to pass
        self.waveform, self.per_cycle, self.frequency = waveform, waveform.per_cycle, frequency
        self.samples, resolution = waveform.samples, waveform.resolution or 0.0
        swing = float(np.ptp(self.samples))
        self.floor = 2 * resolution + tuning.NEGLIGIBLE * swing + 1e-9 * abs(float(self.samples[0]))
        self.spikes, mended = find_spikes(self.samples, self.per_cycle, tuning.LEAST_SPIKE * swing)
        if len(self.spikes):
            self.samples = self.samples.astype(float)
            self.samples[self.spikes] = mended
        self.clipped = find_clipped(self.samples, self.per_cycle, resolution)
        self.changes, self.fitted = changes, list[Fitted]()
        self.steady = self.fit_steady(self.samples, changes)
        self.offset = self.noise = 0.0
        if (first := self.steady.get(0)) and np.ptp(first.offset) < 0.02 * abs(first.phasor).mean():
            self.offset = float(first.offset.mean())
        elif first and len(first.offset) > 40:
            self.offset = median(first.offset)
        self._find_suspects(max(0.05 * swing, tuning.LEAST_WAVE * self.floor))

    def fit_steady(self, samples: Floats, changes: list[int]) -> dict[int, Steady]:
        """By the first sample of each span that is long enough."""
        return {
            start: fit_steady(samples[start:stop], self.per_cycle, self.frequency)
            for start, stop in pairwise([0, *changes, len(samples)])
            if stop - start >= max(tuning.BRIEF_SPAN * self.per_cycle, 4)
        }

    def _find_suspects(self, least: float) -> None:
        """The places at which the wave is clipped or out of shape, or opens the record with a decaying offset."""
        places, distortion = [np.zeros(0)], [np.zeros(0)]
        # A core that passed a larger wave cleanly does not saturate on a smaller one with no offset.
        clean = [
            abs(each.phasor)[np.sqrt(8) * each.distortion < tuning.SUSPECT * abs(each.phasor)]
            for each in self.steady.values()
        ]
        self.carried = carried = max((each.max(initial=0) for each in clean), default=0.0)
        for start, steady in self.steady.items():
            size, away = abs(steady.phasor), np.sqrt(2) * steady.distortion
            if not start:
                away[0] += abs(steady.offset[0] - steady.offset[min(4, len(size) - 1)])
            shares = np.divide(away, size, out=np.zeros(len(size)), where=size > np.maximum(away / 2, least))
            shares[
                (size < tuning.CARRIED * carried) & (abs(steady.offset - self.offset) < tuning.DRAWING * carried)
            ] = 0
            clipped = np.flatnonzero(self.clipped[start : start + int(steady.places[-1]) + 1])
            shares[steady.places.searchsorted(clipped).clip(max=len(size) - 1)] = np.inf
            places.append(start + steady.places[shares > tuning.SUSPECT])
            distortion.append(shares[shares > tuning.SUSPECT])
        self._places, self._distortion = np.concatenate(places), np.concatenate(distortion)

    def next_suspect(self, done: int) -> float:
        at = self._places.searchsorted(done)
        return float(self._places[at]) if at < len(self._places) else np.inf

    def excuse(self, stop: int) -> None:
        """Distortion before `stop` that no core explained is the current's own: do not ask again until it grows."""
        late = self._distortion[slice(*self._places.searchsorted([stop - 3 * self.per_cycle, stop]))]
        if len(late):
            span_end = min((at for at in self.changes if at >= stop), default=np.inf)
            kept = (self._distortion >= 1.5 * late.min()) | (self._places >= span_end)
            self._places, self._distortion = self._places[kept], self._distortion[kept]

    def learn_recorder(self, change: int) -> None:
        """Its offset and its noise, from the calm before a change."""
        start = max(each for each in (0, *self.changes) if each < change)
        steady = self.steady.get(start)
        is_quiet = np.ptp(self.samples[(start + change) // 2 : change]) < tuning.LEAST_WAVE * self.floor
        if steady and (start == 0 or change - start > (2 if is_quiet else 4) * self.per_cycle):
            calm = steady.is_centred & (steady.places >= steady.places[-3] - 3 * self.per_cycle)
            self.offset, self.noise = float(steady.offset[calm].mean()), float(steady.noise[calm].min())
        elif start == 0 and is_quiet:
            self.offset = float(self.samples[:change].mean())

    def fitted_over(self, extent: Extent) -> Fitted | None:
        return self.fitted[-1] if self.fitted and self.fitted[-1].extent is extent else None

    @property
    def has_saturated(self) -> bool:
        return any(each.fit.saturates for each in self.fitted)

    def saturates_at(self, sample: int) -> bool:
        """Whether the last window reaches a sample, and its core was still drawing as it ended."""
        if not self.fitted or self.fitted[-1].extent.stop <= sample:
            return False
        fit = self.fitted[-1].fit
        return bool(abs(fit.drawn[-round(2 * fit.window.per_cycle) :]).max() > tuning.DRAWING)

    def needs_fit(self, extent: Extent, returned: float) -> bool:
        """A core cannot saturate within the flux that it has just carried. `returned` is the shared lead's flux."""
        own, clipped = self.samples[extent.first : extent.stop] - self.offset, self.clipped[extent.first : extent.stop]
        if np.ptp(own) <= max(tuning.LEAST_WAVE * self.floor, 0.1 * abs(own).max()) or (~clipped).sum() < 12:
            return False
        flux, before = self._flux_peaks(extent, returned)
        if max(abs(own).max(), flux) < tuning.CARRIED * self.carried and not self.has_saturated:
            return False
        if not extent.opens or clipped.any():
            return self.next_suspect(extent.begin) < extent.stop or self.saturates_at(extent.begin)
        return flux > tuning.FLUX_RISE * before

    def is_within(self, extent: Extent, returned: float) -> bool:
        """Whether the flux stays near what the CT has carried cleanly. Only remanence could then saturate it."""
        flux, before = self._flux_peaks(extent, returned)
        rise = tuning.LOAD_RISE if extent.opens else tuning.FLUX_RISE
        return flux < max(self.carried, rise * before) and not self.has_saturated

    def is_vouched(self, extent: Extent, returned: float) -> bool:
        """Whether the current and its flux stay under those of a sinusoid that the CT is known to pass.

        So does a small part of what it passed earlier in the record.
        """
        peak = abs(self.samples[extent.first : extent.stop] - self.offset).max()
        is_minor = 2 * peak < tuning.MINOR_SPAN * np.ptp(self.samples[: extent.first + 1])
        is_under = max(peak, self._flux_peaks(extent, returned)[0]) < self.sound_peak
        return (is_minor or is_under) and not self.has_saturated

    def _flux_peaks(self, extent: Extent, returned: float) -> tuple[float, float]:
        """Half the swing of flux in a window and in the cycle before it: the peak of a sinusoid that drives as much."""
        start = max(extent.first - round(self.per_cycle), 0)
        flux = (self.samples[start : extent.stop] - self.offset).cumsum()
        own, before = flux[extent.first - start :], flux[: max(extent.first - start, 1)]
        return (float(np.ptp(own)) + returned) * np.pi / self.per_cycle, float(np.ptp(before)) * np.pi / self.per_cycle
