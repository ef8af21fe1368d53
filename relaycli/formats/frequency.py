"""The nominal frequency: the file's, unless the waveform plainly says otherwise."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from relaycli.arrays import Floats
from relaycli.formats.findings import about
from relaycli.formats.units import amperes_per_unit
from relaycli.record import Channel, Finding, Record

NOMINAL_HZ = (50.0, 60.0, 16.7)

_TOLERANCE = 0.08
_BAND_HZ = (12.0, 450.0)
_WINDOW_S = 1.0
_GRID_HZ = 2000.0
_SLOWEST_STEP_S = 1 / 60
_FFT_LENGTH = 8192
_CHANNELS_TO_ASK = 12
_SHARE_OF_POWER = 0.5
_CYCLES_TO_TELL, _CYCLES_TO_OVERRULE = 1.5, 3.0


def settle_frequency(record: Record) -> tuple[float | None, list[Finding]]:
    """The frequency to work with, and a finding unless it is the one that the file states."""
    stated = record.nominal_hz
    found = waveform_frequency(record.time_s, record.channels, stated)
    if found is None or found == stated:
        return stated, []
    cause = f"the file says {stated:g} Hz" if stated else "the file states no frequency"
    message = f"{cause}; {found:g} Hz was taken from the waveform (--frequency overrides)"
    return found, [Finding("frequency-wrong" if stated else "frequency-absent", "", message)]


def waveform_frequency(time_s: Floats, channels: Sequence[Channel], stated: float | None = None) -> float | None:
    """The stated frequency if any channel bears it out, else the nominal one that most channels show."""
    votes: Counter[float] = Counter()
    for channel in channels[:_CHANNELS_TO_ASK]:
        hz, cycles = _dominant(time_s, channel.samples)
        if stated and abs(hz / stated - 1) < _TOLERANCE:
            return stated
        if cycles >= (_CYCLES_TO_OVERRULE if stated else _CYCLES_TO_TELL):
            votes.update(nominal for nominal in NOMINAL_HZ if abs(hz / nominal - 1) < _TOLERANCE)
    if stated:  # a harmonic or a subharmonic alone is no evidence against the file
        votes = Counter({hz: n for hz, n in votes.items() if not _is_multiple(max(hz, stated) / min(hz, stated))})
    return votes.most_common(1)[0][0] if votes else None


def _is_multiple(ratio: float) -> bool:
    return abs(ratio - 3) < 0.05


def _dominant(time_s: Floats, samples: Floats) -> tuple[float, float]:
    """The frequency of the tone that holds most of the power, and how many cycles of it were seen; else zeros."""
    window = _busiest_window(time_s, samples)
    if len(window) < 8:
        return 0.0, 0.0
    ramp = np.linspace(-1, 1, len(window))
    window -= window.mean() + ramp * (ramp @ window) / (ramp @ ramp)
    power = np.abs(np.fft.rfft(window * (1 - ramp**2), _FFT_LENGTH)) ** 2
    hz = np.arange(len(power)) * (_GRID_HZ / _FFT_LENGTH)
    is_peak = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
    peak = np.argmax(power * (is_peak & (hz > _BAND_HZ[0]) & (hz < _BAND_HZ[1])))
    seconds = len(window) / _GRID_HZ
    near = abs(hz - hz[peak]) < max(1.5 / seconds, 0.2 * hz[peak])
    counted = hz > max(_BAND_HZ[0], hz[peak] / 2)  # a DC offset's own spectrum lies below
    if not peak or power[near & counted].sum() < _SHARE_OF_POWER * power[counted].sum():
        return 0.0, 0.0
    return float(hz[peak]), float(hz[peak] * seconds)


def _busiest_window(time_s: Floats, samples: Floats) -> Floats:
    """Up to a second around the largest swing, on an even grid; zero where samples are missing or too far apart."""
    thinned = samples[:: len(samples) // 20_011 + 1]
    if np.isnan(thinned).all():
        return np.empty(0)
    middle = np.nanmean(thinned)
    centre = time_s[np.nanargmax(abs(thinned - middle)) * (len(samples) // 20_011 + 1)]
    start = max(time_s[0], min(centre - _WINDOW_S / 2, time_s[-1] - _WINDOW_S))
    first, last = np.searchsorted(time_s, [start, start + _WINDOW_S])
    times, values = time_s[first : last + 1], samples[first : last + 1] - middle
    if len(times) < 4:
        return np.empty(0)
    values[np.isnan(values) | (np.diff(times, prepend=times[0]) > _SLOWEST_STEP_S)] = 0
    grid = np.arange(0, min(times[-1] - times[0], _WINDOW_S), 1 / _GRID_HZ)
    return np.interp(grid, times - times[0], values)


def level_findings(record: Record) -> list[Finding]:
    """Points out channels in amperes that hold a magnitude, since their phasors mean nothing."""
    cycles = (record.time_s[-1] - record.time_s[0]) * (record.nominal_hz or 0)
    names = [c.name for c in record.channels if amperes_per_unit(c.unit) and _is_level(c.samples, cycles)]
    return about("not-a-waveform", names, "a level such as an RMS value, not a waveform; a phasor of it means nothing")


def _is_level(samples: Floats, cycles: float) -> bool:
    """Never negative, and moving far less in a cycle than a wave of its size would."""
    if cycles < _CYCLES_TO_OVERRULE or (samples[:1000] < 0).any() or not samples.min() >= 0:
        return False
    travel = np.abs(np.diff(samples)).sum() / cycles
    return bool(travel < 0.05 * samples.mean())
