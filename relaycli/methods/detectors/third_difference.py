"""Saturation starts at one pulse of the third difference and ends at the next.

Kang and Yun, "Design of a CT saturation detection technique with the countermeasure for a spike signal", sections 2.4
to 2.6. A toggle that misses one pulse is wrong for good, so these guards are ours:

- A start must bend the current towards zero, and an end can come only once the current has turned the flux back.
- An end that bends the current the right way counts even while the start's pulse, or the hold, lasts.
- With no pulse to end it, an interval ends when the flux is back below the knee, or after a cycle.
"""

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.waveform import Detection, Waveform
from relaycli.methods.detectors.pulses import find_pulses, is_spike, pulse_settings
from relaycli.methods.method import Detector, Setting

SETTINGS = (
    *pulse_settings(arm=3.0),
    Setting("hold", 4, "Samples for which the state is kept after a pulse begins", 0, 1000, whole=True),
)


def run(
    waveform: Waveform,
    k: float,
    i_max: float | None,
    threshold: float | None,
    arm: float,
    guards: str,
    hold: int,
    order: int = 3,
) -> Detection:
    samples = waveform.samples
    pulses = find_pulses(waveform, order, k, i_max, threshold, arm)
    polarity = np.zeros(len(samples), dtype=np.int8)
    start = stop = sign = 0
    held_until = spike_until = -1
    guarded, onsets = guards == "on", set(pulses.onsets.tolist())
    # The spike test needs the next sample, so each change of state comes one sample after its pulse.
    for n in pulses.high[pulses.high < len(samples) - 1].tolist():
        bend = -int(np.sign(pulses.difference[n]))
        is_new = n > held_until and n in onsets
        if n <= spike_until:
            continue
        if is_new and is_spike(samples, n):
            spike_until = n + 3
        elif n + 1 < stop:
            has_turned = n > start + 1 and min(samples[n - 1] * sign, samples[n] * sign) <= 0
            is_end = is_new or (bend == sign and _bends_again(samples[start - 2 : n + 1] * sign))
            if (has_turned and is_end) if guarded else is_new:
                stop, held_until = n + 1, n + hold
        elif is_new and guarded and bend * samples[n - 1] <= 0:
            held_until = n + 2  # no start, and its later swings are none either
        elif is_new:
            polarity[start + 1 : stop] = sign
            start, sign, held_until = n, 1 if samples[n - 1] > 0 else -1, n + hold
            stop = _latest_stop(samples, start, sign, round(waveform.per_cycle)) if guarded else len(samples)
    polarity[start + 1 : stop] = sign
    return Detection(polarity)


def _bends_again(current: Floats) -> bool:
    """Whether the collapse has levelled off and the current now falls anew, by more than a filter rings."""
    bends = np.diff(current, 2)
    return bool(bends.max() > 0 and bends[-1] < 0.1 * bends[:3].min())


def _latest_stop(samples: Floats, start: int, sign: int, per_cycle: int) -> int:
    """Where the flux is clearly back; the margin is for the two samples by which a start may be seen late."""
    flux = np.cumsum(samples[start : start + per_cycle]) * sign
    back = np.flatnonzero(flux < -2 * abs(samples[start - 1]))
    return start + (int(back[0]) + 1 if len(back) else per_cycle)


DETECTOR = Detector(
    name="third-difference",
    good_for="A sharp knee and a resistive burden, with little noise, at 32 samples a cycle or more",
    run=run,
    settings=SETTINGS,
    min_per_cycle=12,
    uses_rated=True,
)
