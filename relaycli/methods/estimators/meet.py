"""The LES phasor, refreshed at the steadiest moments of each unsaturated portion and held between them.

Ajaei, Sanaye-Pasand, Davarpanah, Rezaei-Zare and Iravani, "Compensation of the current-transformer saturation effects
for digital relays", IEEE Transactions on Power Delivery, 2011, section IV-C. A NAD of 0.1 lets through a window that
has just run into saturation, and under harmonics it never holds for the cycle that load must last. Our guards:

- A refresh takes the best of four fits: the paper's, the same with one more term, one twice as long, and one of a
  whole cycle. That last one does not wait for the NAD.
- The error that is tracked is the fit's own standard error, not the NAD.
- The least error is not forgotten with each portion, but doubles with each cycle, so that the phasor follows a drift. A
  fit that shows a new current replaces it at once, and at load every fit does.
- Saturation can only lower a reading. So a short fit well below the held magnitude is refused until none has borne
  that out for a cycle and a half, and one far below the last cycle's DFT always. A held phasor that is so low is out of
  date, and the DFT stands in for it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.dsp.sliding import blocks, since
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.detectors import nad
from relaycli.methods.estimators.meet_fits import AGREEMENT, OUT_OF_DATE, SURE_ERROR, best_fits, last_cycle_dft
from relaycli.methods.method import Estimator


def new_minima(score: Floats, portion_starts: Flags) -> Flags:
    """Where the score, which is at most 1 or else infinite, is lower than it has been in its portion."""
    finite = np.isfinite(score)
    # Each portion is lifted below all earlier ones, so that one running minimum does for all.
    ranks = np.round(np.where(finite, score, 2) * 2**30).astype(np.int64) - (np.cumsum(portion_starts) << 32)
    return finite & np.r_[True, ranks[1:] < np.minimum.accumulate(ranks)[:-1]]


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
        differs = abs(phasor - self.phasor) > AGREEMENT * abs(phasor)
        if not differs:
            self.borne_out = sample
        is_lower = abs(phasor) < (1 - AGREEMENT) * abs(self.phasor)
        if is_lower and not plain and sample - self.borne_out < 1.5 * self.per_cycle:
            return False
        aged = self.error * 2 ** min((sample - self.sample) / self.per_cycle, 100)
        # A doubtful fit overrides a better one only if it shows a fault beginning.
        return error <= aged or (differs and error < SURE_ERROR) or abs(phasor) > 2 * abs(self.phasor)


def run(waveform: Waveform, **settings: Any) -> Estimate:
    count, per_cycle, cycle = len(waveform.samples), waveform.per_cycle, round(waveform.per_cycle)
    phasor, flagged = np.empty(count, dtype=complex), np.zeros(count, dtype=bool)
    tracker = _Tracker(per_cycle)
    for read, new, place in blocks(count, nad.memory(waveform, **settings) + 3 * cycle, cycle):
        block = replace(waveform, samples=waveform.samples[read])
        found = nad.stability(block, **settings)
        turn = np.exp(-2j * np.pi * read.start / per_cycle)
        if settings["guards"] == "on":
            fresh, error, plain = best_fits(block, found, settings["window_cycles"], settings["terms"])
            before, fresh = tracker.phasor, fresh[new] * turn
            held = _held(before, fresh, tracker.refreshes(fresh, error[new], plain[new], found.quiet[new], place.start))
            floor = last_cycle_dft(block)[new] * turn
            phasor[place] = np.where(np.abs(held) < OUT_OF_DATE * np.abs(floor), floor, held)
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
