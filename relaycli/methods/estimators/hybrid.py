"""Partial sums until the CT saturates; then two stages of least squares on the samples between saturation periods.

Nam, Park, Kang and Kezunovic, "Phasor estimation in the presence of DC offset and CT saturation", IEEE Transactions
on Power Delivery, 2009, equations 20 to 32. Besides those of `running-sum`, these guards are ours:

- Each estimate is held against all the unsaturated samples of its cycle. Where it misses them, as the logarithm of a
  difference near zero makes it, the same model is fitted to all of them instead; where that misses too, it is dropped.
- When saturation comes late, that fit to the samples before it bridges the wait for the first estimation point.
- After the reset, the last estimate stays until the partial sums' window is clear of saturation.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.dsp.decay import time_constant_s
from relaycli.dsp.sliding import blocks
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.detectors import running_sum
from relaycli.methods.detectors.running_sum import Episode, Period
from relaycli.methods.estimators import partial_sum
from relaycli.methods.method import Estimator, Setting

_GOOD_MISFIT, _WORST_MISFIT = 0.005, 0.05  # RMS, over the fundamental's peak
_FEWEST_CYCLES = 0.6  # of fault before a late saturation, for a fit to be tried
_TAUS_CYCLES = np.geomspace(0.3, 30, 24)


@dataclass(frozen=True)
class Fit:
    """The phasor, and an offset that stands at `offset` at the sample `centre` and shrinks by `alpha` at each."""

    phasor: complex
    offset: float
    alpha: float
    centre: int

    def offset_at(self, n: Integers) -> Floats:
        return self.offset * self.alpha ** (n - self.centre)

    def misses(self, samples: Floats, n: Integers, per_cycle: int, misfit: float) -> bool:
        peak = np.sqrt(2) * self.phasor
        left = samples[n] - self.offset_at(n) - (peak * np.exp(2j * np.pi / per_cycle * n)).real
        return bool(left @ left > len(n) * abs(misfit * peak) ** 2)


def multistage_fit(samples: Floats, centre: int, half: int, per_cycle: int) -> Fit | None:
    """Equations 21 to 26 give the offset from the single-cycle difference, and 27 to 30 the phasor from the rest."""
    m = np.arange(-half, half + 1)
    difference = samples[centre + m - per_cycle] - samples[centre + m]
    if not difference.all():
        return None
    logs = np.log(np.abs(difference))
    p, q = float(m @ logs / (m @ m)), float(logs.mean())
    if not 1e-12 < abs(p * per_cycle) < 50:
        return None
    offset = float(np.sign(difference[half]) * np.exp(q) / np.expm1(-p * per_cycle))

    m = np.concatenate([m - per_cycle, m])
    ac = samples[centre + m] - offset * np.exp(p * m)
    cos, sin = np.cos(2 * np.pi * m / per_cycle), np.sin(2 * np.pi * m / per_cycle)
    at_centre = complex(ac @ cos / (cos @ cos), -(ac @ sin) / (sin @ sin))
    return Fit(at_centre / np.sqrt(2) * np.exp(-2j * np.pi * centre / per_cycle), offset, float(np.exp(p)), centre)


def _fit_to_all(samples: Floats, n: Integers, per_cycle: int) -> Fit | None:
    """A sinusoid and the best of a range of exponentials; None if they do not describe the samples."""
    if len(n) < max(6, per_cycle // 5):
        return None
    angle = 2 * np.pi / per_cycle * n
    waves = np.column_stack([np.cos(angle), -np.sin(angle)])
    columns = np.column_stack([samples[n], np.exp((n[-1] - n)[:, None] / (_TAUS_CYCLES * per_cycle))])
    parts = np.linalg.solve(waves.T @ waves, waves.T @ columns)
    left = columns - waves @ parts
    match, size = left[:, 0] @ left[:, 1:], (left[:, 1:] ** 2).sum(axis=0)
    best = int(np.argmax(match**2 / size))
    offset = float(match[best] / size[best])
    phasor = complex(*(parts[:, 0] - offset * parts[:, best + 1])) / np.sqrt(2)
    fit = Fit(phasor, offset, float(np.exp(-1 / (_TAUS_CYCLES[best] * per_cycle))), int(n[-1]))
    return None if fit.misses(samples, n, per_cycle, _WORST_MISFIT) else fit


def _unsaturated(periods: list[Period], first: int, last: int, margin: int) -> Integers:
    """The samples from `first` to `last` that are clear of the periods, and of the filter's ringing after each."""
    n = np.arange(first, last + 1)
    for period in periods:
        if period.seen <= last:
            n = n[(n < period.start) | (n >= period.stop + margin)]
    return n


def _estimates(samples: Floats, episode: Episode, half: int, per_cycle: int, guarded: bool) -> dict[int, Fit]:
    """The estimates of an episode, by the sample at which each is made."""
    found: dict[int, Fit | None] = {}
    reach, first = per_cycle + 2 * half, episode.periods[0]
    if guarded and first.start - episode.initiation >= _FEWEST_CYCLES * per_cycle:
        before = np.arange(max(episode.initiation, first.start - reach), first.start - 1)
        found[first.seen] = _fit_to_all(samples, before, per_cycle)
    for number, period in enumerate(episode.periods):
        # Equation 32, and no sooner than the period is known.
        middle = (period.start + period.stop) // 2
        point = max(middle + per_cycle // 2 + half, episode.initiation + reach, period.stop, period.seen)
        if point >= min(episode.reset, len(samples)):
            break
        fit = multistage_fit(samples, point - half, half, per_cycle)
        if guarded:
            clear = _unsaturated(episode.periods[max(number - 4, 0) : number + 5], point - reach, point, half)
            if not fit or not len(clear) or fit.misses(samples, clear, per_cycle, _GOOD_MISFIT):
                fit = _fit_to_all(samples, clear, per_cycle)
        found[point] = fit or found.get(point)
    return {point: fit for point, fit in found.items() if fit}


def _hold(estimate: Estimate, fit: Fit, rows: slice, rate_hz: float) -> None:
    """Equation 31. Against a fixed origin of time, a phasor that turns with the wave stands still."""
    n = np.arange(*rows.indices(len(estimate.phasor)))
    estimate.phasor[rows] = fit.phasor
    if estimate.dc_offset is not None and estimate.dc_tau_s is not None:
        estimate.dc_offset[rows] = offset = replace(fit, alpha=min(fit.alpha, 1.0)).offset_at(n)
        estimate.dc_tau_s[rows] = time_constant_s(np.full(len(n), fit.alpha), offset, estimate.phasor[rows], rate_hz)


def _partial_sums(waveform: Waveform) -> Estimate:
    count, per_cycle = len(waveform.samples), round(waveform.per_cycle)
    phasor, offset, tau_s = np.empty(count, dtype=complex), np.empty(count), np.empty(count)
    for read, new, place in blocks(count, per_cycle, per_cycle):
        part = partial_sum.run(replace(waveform, samples=waveform.samples[read]))
        assert part.dc_offset is not None and part.dc_tau_s is not None
        phasor[place], offset[place], tau_s[place] = part.phasor[new], part.dc_offset[new], part.dc_tau_s[new]
    return Estimate(phasor, dc_offset=offset, dc_tau_s=tau_s)


def run(waveform: Waveform, h: int | None, guards: str, **detecting: Any) -> Estimate:
    samples, per_cycle = waveform.samples, round(waveform.per_cycle)
    half = min(h or max(round(per_cycle / 32), 1), per_cycle // 4)
    episodes = running_sum.find_episodes(waveform, guards, **detecting) if waveform.is_current else []
    estimate = _partial_sums(waveform)
    for episode in episodes:
        fits = _estimates(samples, episode, half, per_cycle, guards == "on")
        end, last_stop = episode.reset, episode.periods[-1].stop
        if guards == "on" and last_stop < end:
            end = max(end, last_stop + per_cycle + half)
        for (point, fit), stop in zip(fits.items(), [*list(fits)[1:], end], strict=False):
            _hold(estimate, fit, slice(point, stop), waveform.rate_hz)
    return replace(estimate, detection=running_sum.detection(len(samples), episodes))


ESTIMATOR = Estimator(
    name="hybrid",
    good_for="DC saturation on a clean record with a sharp knee and a resistive burden",
    window="1 cycle + 5 samples",
    run=run,
    settings=(
        Setting("h", None, "Half the least-squares window; by default 2 in every 64 samples a cycle", 1, 1000, True),
        *running_sum.SETTINGS,
    ),
    grid="even",
    min_per_cycle=12,
    uses_rated=True,
    own_detector="running-sum",
)
