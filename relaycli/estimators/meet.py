"""The LES phasor, refreshed at the steadiest moments of each unsaturated portion and held between them.

Ajaei, Sanaye-Pasand, Davarpanah, Rezaei-Zare and Iravani, "Compensation of the current-transformer saturation effects
for digital relays", IEEE Transactions on Power Delivery, 2011, section IV-C. A NAD of 0.1 lets through a window that
has just run into saturation, and harmonics keep the NAD above 0.1 for good. So these guards are ours:

- A refresh takes the best of four fits: the paper's, the same with one more term, one twice as long, and one of a
  whole cycle. That last one does not wait for the NAD.
- The error that is tracked is the fit's own standard error, not the NAD.
- The least error is not forgotten with each portion, but doubles with each cycle, so that the phasor follows a drift. A
  fit that shows a new current replaces it at once, and at load every fit does.
- Saturation can only lower a reading. So a fit far below the last cycle's magnitude is refused, and a held phasor that
  is so low is out of date: the last cycle's stands in for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.detectors import nad
from relaycli.dsp.decay import quotient
from relaycli.dsp.les import les_error, les_phasor, window_samples
from relaycli.dsp.sliding import blocks, recent, since
from relaycli.method import Estimate, Estimator, Waveform

_WORST_ERROR = 0.05  # of a short fit that is used at all
_SURE_ERROR = 0.01  # of one that is believed when it shows a new current
_AGREEMENT = 0.15  # two phasors further apart than this are not of the same current
_CYCLE_ALLOWANCE = 5  # so a cycle may be distorted by 5 %, as harmonics are allowed to
_OUT_OF_DATE = 0.7
_SPARE_SAMPLES = 3  # beyond the unknowns, for a fit to tell its own error


def new_minima(score: Floats, portion_starts: Flags) -> Flags:
    """Where the score, which is at most 1 or else infinite, is lower than it has been in its portion."""
    finite = np.isfinite(score)
    # Each portion is lifted below all earlier ones, so that one running minimum does for all.
    ranks = np.round(np.where(finite, score, 2) * 2**30).astype(np.int64) - (np.cumsum(portion_starts) << 32)
    return finite & np.r_[True, ranks[1:] < np.minimum.accumulate(ranks)[:-1]]


def _fit(waveform: Waveform, cycles: float, terms: int) -> tuple[Complexes, Floats]:
    """The phasor and its standard error."""
    count = window_samples(waveform.per_cycle, cycles, terms + _SPARE_SAMPLES)
    fit = waveform.samples, waveform.per_cycle, count, terms
    return les_phasor(*fit), les_error(*fit)


def _short_fits(waveform: Waveform, window_cycles: float, terms: int) -> Iterator[tuple[Complexes, Floats]]:
    """Each with its relative error. What one more term changes, beyond its own noise, is error too."""
    plain, plain_error = _fit(waveform, window_cycles, terms)
    for cycles in (window_cycles, 2 * window_cycles):
        finer, finer_error = _fit(waveform, cycles, terms + 1)
        change, size = np.abs(finer - plain), np.abs(plain)
        if cycles == window_cycles:
            yield plain, quotient(np.maximum(plain_error, change - 3 * finer_error), size)
        yield finer, np.where(change < _AGREEMENT * size, quotient(finer_error, size), np.inf)


def _best_fits(waveform: Waveform, found: nad.Stability, window_cycles: float, terms: int) -> tuple[Complexes, Floats]:
    cycle = round(waveform.per_cycle)
    phasor, error = _fit(waveform, 1, 1)
    # What a whole cycle leaves over is distortion, which does not average out as noise does. It is set against the
    # recent peak too, or a current that has been cleared would never be good enough.
    size = np.maximum(np.abs(phasor), 0.2 * recent(np.abs(waveform.samples), 2 * cycle, cycle, 1))
    error = np.nan_to_num(quotient(error * np.sqrt(cycle) / _CYCLE_ALLOWANCE, size), nan=np.inf)
    error[~found.quiet & (error > _SURE_ERROR)] = np.inf
    least = _OUT_OF_DATE * np.nan_to_num(np.abs(phasor))
    for other, other_error in _short_fits(waveform, window_cycles, terms):
        better = found.unsaturated & (np.abs(other) >= least) & (other_error < np.minimum(error, _WORST_ERROR))
        phasor[better], error[better] = other[better], other_error[better]
    return phasor, error


@dataclass
class _Tracker:
    """The phasor that is held, its error, and the sample at which it was refreshed."""

    per_cycle: float
    phasor: complex = complex(np.nan, np.nan)
    error: float = np.inf
    sample: int = 0

    def refreshes(self, phasor: Complexes, error: Floats, quiet: Flags, first: int) -> Flags:
        usable = np.isfinite(error)
        refresh = usable & quiet
        last_quiet = refresh & ~np.r_[refresh[1:], False]
        portion_starts = ~usable | quiet | (np.arange(len(error)) % round(self.per_cycle) == 0)
        for n in np.flatnonzero(last_quiet | (new_minima(np.where(quiet, np.inf, error), portion_starts))).tolist():
            aged = self.error * 2 ** min((first + n - self.sample) / self.per_cycle, 100)
            if refresh[n] or error[n] <= aged or self._is_new_current(phasor[n], error[n]):
                self.phasor, self.error, self.sample = complex(phasor[n]), float(error[n]), first + n
                refresh[n] = True
        return refresh

    def _is_new_current(self, phasor: complex, error: float) -> bool:
        """A doubtful fit counts only if it shows a fault beginning."""
        differs = abs(phasor - self.phasor) > _AGREEMENT * abs(phasor)
        return (differs and error < _SURE_ERROR) or abs(phasor) > 2 * abs(self.phasor)


def run(waveform: Waveform, **settings: Any) -> Estimate:
    count, per_cycle, cycle = len(waveform.samples), waveform.per_cycle, round(waveform.per_cycle)
    phasor, flagged = np.empty(count, dtype=complex), np.zeros(count, dtype=bool)
    tracker = _Tracker(per_cycle)
    for read, new, place in blocks(count, nad.memory(waveform, **settings) + 3 * cycle, cycle):
        block = replace(waveform, samples=waveform.samples[read])
        found = nad.stability(block, **settings)
        turn = np.exp(-2j * np.pi * read.start / per_cycle)
        if settings["guards"] == "on":
            fresh, error = _best_fits(block, found, settings["window_cycles"], settings["terms"])
            before, fresh = tracker.phasor, fresh[new] * turn
            held = _held(before, fresh, tracker.refreshes(fresh, error[new], found.quiet[new], place.start))
            floor = les_phasor(block.samples, per_cycle, cycle, 1)[new] * turn
            phasor[place] = np.where(np.abs(held) < _OUT_OF_DATE * np.abs(floor), floor, held)
        else:
            refresh = new_minima(np.where(found.unsaturated, found.nad / 2, np.inf), ~found.unsaturated)
            before = phasor[place.start - 1] if place.start else tracker.phasor
            phasor[place] = _held(before, found.phasor[new] * turn, refresh[new])
        flagged[place] = found.flagged[new]
    return Estimate(phasor, nad.detection(waveform, flagged))


def _held(before: complex, fresh: Complexes, refresh: Flags) -> Complexes:
    """REFRESH and HOLD. Against a fixed origin of time, a held phasor keeps the rebuilt wave turning."""
    return np.r_[before, fresh][np.arange(len(fresh)) - since(refresh) + 1]


ESTIMATOR = Estimator(
    name="meet",
    good_for="A quick answer under DC or AC saturation, on a clean record with 4 ms unsaturated",
    window="0.15 to 0.25 cycle, then held",
    run=run,
    settings=nad.SETTINGS,
    min_per_cycle=12,
    own_detector="nad",
    uses_rated=True,
)
