"""The LES phasor, refreshed at the steadiest moments of each unsaturated portion and held between them.

Ajaei, Sanaye-Pasand, Davarpanah, Rezaei-Zare and Iravani, "Compensation of the current-transformer saturation effects
for digital relays", IEEE Transactions on Power Delivery, 2011, section IV-C. A NAD of 0.1 lets through a window that
has just run into saturation, and harmonics keep the NAD above 0.1 for good. So these guards are ours:

- A refresh takes the best of four fits: the paper's, the same with one more term, one twice as long, and one of a
  whole cycle. That last one does not wait for the NAD.
- The error that is tracked is the fit's own standard error, not the NAD.
- The least error is not forgotten with each portion, but doubles with each cycle, so that the phasor follows a drift. A
  fit that shows a new current replaces it at once, and at load every fit does.
- Saturation can only lower a reading. So a short fit well below the held magnitude is refused until none has borne
  that out for a cycle and a half, and one far below the last cycle's DFT always. A held phasor that is so low is out of
  date, and the DFT stands in for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.detectors import nad
from relaycli.dsp.decay import quotient
from relaycli.dsp.les import les_phasor, les_residual, window_samples
from relaycli.dsp.sliding import blocks, recent, since, sliding_phasor
from relaycli.dsp.taps import least_squares_taps, polynomial_offset_taps, turns
from relaycli.method import Estimate, Estimator, Waveform

_WORST_ERROR = 0.05  # of a short fit that is used at all
_SURE_ERROR = 0.01  # of one that is believed when it shows a new current
_AGREEMENT = 0.15  # two phasors further apart than this are not of the same current
_HARMONICS = 0.06  # the distortion of a cycle that harmonics may account for
_OUT_OF_DATE = 0.7
_SPARE_SAMPLES = 3  # beyond the unknowns, for a fit to tell its own error


def new_minima(score: Floats, portion_starts: Flags) -> Flags:
    """Where the score, which is at most 1 or else infinite, is lower than it has been in its portion."""
    finite = np.isfinite(score)
    # Each portion is lifted below all earlier ones, so that one running minimum does for all.
    ranks = np.round(np.where(finite, score, 2) * 2**30).astype(np.int64) - (np.cumsum(portion_starts) << 32)
    return finite & np.r_[True, ranks[1:] < np.minimum.accumulate(ranks)[:-1]]


def _fit(waveform: Waveform, cycles: float, terms: int) -> tuple[Complexes, Floats]:
    """The phasor and its standard error, if what the fit leaves over is noise."""
    count = window_samples(waveform.per_cycle, cycles, terms + _SPARE_SAMPLES)
    fit = waveform.samples, waveform.per_cycle, count, terms
    noise_gain = np.linalg.norm(polynomial_offset_taps(count, waveform.per_cycle, terms))
    return les_phasor(*fit), les_residual(*fit) * noise_gain


def _short_fits(waveform: Waveform, window_cycles: float, terms: int) -> Iterator[tuple[Complexes, Floats]]:
    """Each with its relative error. What one more term changes, beyond its own noise, is error too."""
    plain, plain_error = _fit(waveform, window_cycles, terms)
    for cycles in (window_cycles, 2 * window_cycles):
        finer, finer_error = _fit(waveform, cycles, terms + 1)
        change, size = np.abs(finer - plain), np.abs(plain)
        if cycles == window_cycles:
            yield plain, quotient(np.maximum(plain_error, change - 3 * finer_error), size)
        yield finer, np.where(change < _AGREEMENT * size, quotient(finer_error, size), np.inf)


def _cycle_fit(waveform: Waveform) -> tuple[Complexes, Floats]:
    """The phasor of the last cycle, clear of a sloping offset and odd harmonics, and how distorted that cycle is."""
    samples, per_cycle, cycle = waveform.samples, waveform.per_cycle, round(waveform.per_cycle)
    angles = np.outer(turns(cycle, per_cycle), np.arange(3, min(cycle // 3, 25), 2))
    others = np.column_stack([np.vander(np.linspace(-1, 1, cycle), 2), np.cos(angles), np.sin(angles)])
    phasor = sliding_phasor(samples, least_squares_taps(per_cycle, others), per_cycle)
    # Against the recent peak too, or a current that has been cleared would never be good enough.
    size = np.maximum(np.abs(phasor), 0.2 * recent(np.abs(samples), 2 * cycle, cycle, 1))
    return phasor, np.nan_to_num(quotient(les_residual(samples, per_cycle, cycle, 2), size), nan=np.inf)


def _best_fits(
    waveform: Waveform, found: nad.Stability, window_cycles: float, terms: int
) -> tuple[Complexes, Floats, Flags]:
    """The best phasor at each sample, its relative error, and whether the whole last cycle bears it out."""
    cycle = round(waveform.per_cycle)
    phasor, distortion = _cycle_fit(waveform)
    plain = distortion < _HARMONICS
    error = np.where(plain | found.quiet, distortion * (_SURE_ERROR / _HARMONICS), np.inf)
    least = _OUT_OF_DATE * np.nan_to_num(np.abs(_dft(waveform)))
    for other, other_error in _short_fits(waveform, window_cycles, terms):
        # Harmonics let a short fit look good now and then. Where a whole cycle will do, it must look good mostly.
        usual = recent(np.nan_to_num(other_error, nan=np.inf), cycle, max(cycle // 4, 1), 0.5)
        other_error = np.where(plain, np.maximum(other_error, usual), other_error)
        better = found.unsaturated & (np.abs(other) >= least) & (other_error < np.minimum(error, _WORST_ERROR))
        phasor[better], error[better] = other[better], other_error[better]
    return phasor, error, plain


def _dft(waveform: Waveform) -> Complexes:
    return les_phasor(waveform.samples, waveform.per_cycle, round(waveform.per_cycle), 1)


@dataclass
class _Tracker:
    """The phasor that is held, its error, and the samples at which it was refreshed and last borne out."""

    per_cycle: float
    phasor: complex = complex(np.nan, np.nan)
    error: float = np.inf
    sample: int = 0
    borne_out: int = 0

    def refreshes(self, phasor: Complexes, error: Floats, plain: Flags, quiet: Flags, first: int) -> Flags:
        usable = np.isfinite(error)
        refresh = usable & quiet
        last_quiet = refresh & ~np.r_[refresh[1:], False]
        portion_starts = ~usable | quiet | (np.arange(len(error)) % round(self.per_cycle) == 0)
        for n in np.flatnonzero(last_quiet | (new_minima(np.where(quiet, np.inf, error), portion_starts))).tolist():
            if refresh[n] or self._takes(complex(phasor[n]), float(error[n]), bool(plain[n]), first + n):
                self.phasor, self.error = complex(phasor[n]), float(error[n])
                self.sample = self.borne_out = first + n
                refresh[n] = True
        return refresh

    def _takes(self, phasor: complex, error: float, plain: bool, sample: int) -> bool:
        differs = abs(phasor - self.phasor) > _AGREEMENT * abs(phasor)
        if not differs:
            self.borne_out = sample
        is_lower = abs(phasor) < (1 - _AGREEMENT) * abs(self.phasor)
        if is_lower and not plain and sample - self.borne_out < 1.5 * self.per_cycle:
            return False
        aged = self.error * 2 ** min((sample - self.sample) / self.per_cycle, 100)
        # A doubtful fit overrides a better one only if it shows a fault beginning.
        return error <= aged or (differs and error < _SURE_ERROR) or abs(phasor) > 2 * abs(self.phasor)


def run(waveform: Waveform, **settings: Any) -> Estimate:
    count, per_cycle, cycle = len(waveform.samples), waveform.per_cycle, round(waveform.per_cycle)
    phasor, flagged = np.empty(count, dtype=complex), np.zeros(count, dtype=bool)
    tracker = _Tracker(per_cycle)
    for read, new, place in blocks(count, nad.memory(waveform, **settings) + 3 * cycle, cycle):
        block = replace(waveform, samples=waveform.samples[read])
        found = nad.stability(block, **settings)
        turn = np.exp(-2j * np.pi * read.start / per_cycle)
        if settings["guards"] == "on":
            fresh, error, plain = _best_fits(block, found, settings["window_cycles"], settings["terms"])
            before, fresh = tracker.phasor, fresh[new] * turn
            held = _held(before, fresh, tracker.refreshes(fresh, error[new], plain[new], found.quiet[new], place.start))
            floor = _dft(block)[new] * turn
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
