"""The nominal frequency: the file's, unless the waveform plainly says otherwise.

This reads a spectrum, since the turn of a phasor (`dsp/frequency.py`) needs a nominal frequency to start from.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import filterfalse

import numpy as np

from relaycli.arrays import Floats
from relaycli.formats.findings import about
from relaycli.formats.units import amperes_per_unit, is_current
from relaycli.record import Channel, Finding, Record

_RAILWAY_HZ = 16.7
NOMINAL_HZ = (50.0, 60.0, _RAILWAY_HZ)

_BAND_HZ = (12.0, 450.0)
_WINDOW_S, _GLIMPSE_S = 1.0, 0.1
_GRID_HZ = 2000.0
_SLOWEST_STEP_S = 1 / 60
_FFT_LENGTH = 8192
_HZ = np.arange(_FFT_LENGTH // 2 + 1) * (_GRID_HZ / _FFT_LENGTH)
_FIRST_BIN, _STOP_BIN = _HZ.searchsorted(_BAND_HZ).tolist()
_CHANNELS_TO_ASK, _ENOUGH_CYCLES = 64, 25
_IDLE_COUNTS = 4.5  # from peak to peak
_SAMPLES_TO_SEARCH = 20_000
_LOUD = 0.15
_HARMONICS, _SHARE_OF_POWER, _PURE = 3, 0.6, 0.9
_TO_TELL, _TO_OVERRULE = (0.08, 1.5), (0.04, 3.0)  # how near to a nominal frequency, and for how many cycles


def settle_frequency(found: float | None, stated: float | None) -> tuple[float | None, list[Finding]]:
    """The frequency to work with, and a finding unless it is the one that the file states."""
    if found is None or found == stated:
        return stated, []
    cause = f"the file says {stated:g} Hz" if stated else "the file states no frequency"
    message = f"{cause}; {found:g} Hz was taken from the waveform (--frequency overrides)"
    return found, [Finding("frequency-wrong" if stated else "frequency-absent", "", message)]


def is_doubtful(found: float | None, stated: float | None) -> bool:
    """Whether a verdict from some of the channels should be put to the others. Drift can pass for 16.7 Hz."""
    return found != stated if stated else found in (None, _RAILWAY_HZ)


def witnesses(channels: Sequence[Channel]) -> list[Channel]:
    """The channels to ask, voltages first: they are live while a current may be idle."""
    return sorted(channels, key=is_current)[:_CHANNELS_TO_ASK]


def waveform_frequency(time_s: Floats, channels: Sequence[Channel], stated: float | None = None) -> float | None:
    """The stated frequency if any live channel bears it out; else the nominal one of the voltages, or of the rest."""
    if (found := _frequency_in(_views, time_s, channels, stated)) or stated:
        return found
    found = _frequency_in(_glimpses, time_s, channels, None)
    return None if found == _RAILWAY_HZ else found  # a glimpse holds too few of its cycles


def _frequency_in(
    views: Callable[[Floats], Iterator[Floats]], time_s: Floats, channels: Sequence[Channel], stated: float | None
) -> float | None:
    tolerance, fewest_cycles = _TO_OVERRULE if stated else _TO_TELL
    # A neutral can carry the third harmonic alone, which is no evidence against the file.
    candidates = [nominal for nominal in NOMINAL_HZ if not stated or abs(nominal / stated - 3) > 0.05]
    in_voltages: dict[float, float] = defaultdict(float)  # for how many cycles each frequency shows
    in_currents: dict[float, float] = defaultdict(float)
    for channel in filterfalse(_is_idle, witnesses(channels)):
        support = in_currents if is_current(channel) else in_voltages
        for view in map(_without_trend, views(_busiest_window(time_s, channel.samples))):
            hz, purity = _dominant(view)
            if stated and abs(hz / stated - 1) < _TO_TELL[0]:
                return stated
            cycles = _cycles_present(view, _GRID_HZ / hz) if hz else 0.0
            for nominal in candidates:
                is_drift = bool(stated) and nominal == _RAILWAY_HZ and purity < _PURE
                if cycles >= fewest_cycles and abs(hz / nominal - 1) < tolerance and not is_drift:
                    support[nominal] += cycles
        if not stated and sum(support.values()) >= _ENOUGH_CYCLES:
            break
    support = in_voltages or in_currents
    return max(support, key=support.__getitem__, default=None)


def _is_idle(channel: Channel) -> bool:
    swing = np.fmax.reduce(channel.samples) - np.fmin.reduce(channel.samples)
    return bool(swing < _IDLE_COUNTS * (channel.resolution or 0))


def _views(window: Floats) -> Iterator[Floats]:
    """The window; then what comes before and after its largest swings, where a fault would drown the load."""
    yield window
    if len(window):
        swing = abs(window - np.sort(window)[len(window) // 2])
        loud = np.flatnonzero(swing >= _LOUD * swing.max())
        yield from (window[: loud[0]], window[loud[-1] + 1 :])


def _glimpses(window: Floats) -> Iterator[Floats]:
    """A last resort: a short burst, without the idle rest of the window, whose drift would drown it."""
    if len(window):
        swing = abs(window - np.sort(window)[len(window) // 2])
        first = np.argmax(swing >= _LOUD * swing.max())
        yield window[first : first + round(_GLIMPSE_S * _GRID_HZ)]


def _ramp(count: int) -> Floats:
    return np.arange(1 - count, count, 2) / (count - 1)


def _without_trend(window: Floats) -> Floats:
    if len(window) < 2:
        return window
    ramp = _ramp(len(window))
    return window - window.sum() / len(window) - ramp * ((ramp @ window) / (ramp @ ramp))


def _dominant(window: Floats) -> tuple[float, float]:
    """The tone that, with its harmonics, holds most of the power: its frequency and its share; else zeros."""
    if len(window) < _GRID_HZ / _BAND_HZ[1] * 8:
        return 0.0, 0.0
    power = np.abs(np.fft.rfft(window * (1 - _ramp(len(window)) ** 2), _FFT_LENGTH)) ** 2
    band = power[_FIRST_BIN - 1 : _STOP_BIN + 1]
    peaks = _FIRST_BIN + ((band[1:-1] > band[:-2]) & (band[1:-1] >= band[2:])).nonzero()[0]
    if not len(peaks):
        return 0.0, 0.0
    hz, heights = _HZ[peaks], power[peaks]
    strongest = heights.argmax()
    # Deep saturation can make the second harmonic the stronger.
    is_half = (abs(2 * hz / hz[strongest] - 1) < 0.1) & (heights > 0.2 * heights[strongest])
    tone = float(hz[(heights * is_half).argmax() if is_half.any() else strongest])
    reach = max(1.2 / (len(window) / _GRID_HZ), 0.15 * tone)
    first = counted = _HZ.searchsorted(max(_BAND_HZ[0], tone / 2), "right")  # a DC offset's own spectrum lies below
    near = 0.0
    for order in range(1, _HARMONICS + 1):
        first, stop = (
            max(first, _HZ.searchsorted(order * tone - reach, "right")),
            _HZ.searchsorted(order * tone + reach),
        )
        near, first = near + power[first:stop].sum(), stop
    share = float(near / power[counted:].sum())
    return (tone, share) if share >= _SHARE_OF_POWER else (0.0, 0.0)


def _cycles_present(window: Floats, period: float) -> float:
    """For how many cycles the signal repeats itself; a single pulse has a peak in its spectrum but scores 1."""
    lag = round(period)
    change = window[lag // 4 + 1 :] - window[: -(lag // 4 + 1)]  # without the DC offset
    if len(change) <= lag or not (size := abs(change).max()):
        return 0.0
    change = np.sign(change) * np.sqrt(abs(change) / size)
    loudest_cycle = np.convolve(change**2, np.ones(lag), "valid").max()
    return float(1 + change[lag:] @ change[:-lag] / loudest_cycle)


def _busiest_window(time_s: Floats, samples: Floats) -> Floats:
    """Up to a second around the largest swing, on an even grid; zero where samples are missing or too far apart."""
    stride = len(samples) // _SAMPLES_TO_SEARCH + 1
    thinned = samples[::stride]
    known = (~np.isnan(thinned)).nonzero()[0]
    if not len(known):
        return np.empty(0)
    middle = thinned[known].sum() / len(known)
    centre = time_s[known[abs(thinned[known] - middle).argmax()] * stride]
    start = max(time_s[0], min(centre - _WINDOW_S / 2, time_s[-1] - _WINDOW_S))
    first, last = time_s.searchsorted([start, start + _WINDOW_S]).tolist()
    times, values = time_s[first : last + 1], samples[first : last + 1] - middle
    if len(times) < 4:
        return np.empty(0)
    values[np.isnan(values)] = 0
    values[1:][times[1:] - times[:-1] > _SLOWEST_STEP_S] = 0
    grid = np.arange(0, min(times[-1] - times[0], _WINDOW_S), 1 / _GRID_HZ)
    return np.interp(grid, times - times[0], values)


def level_findings(record: Record) -> list[Finding]:
    """Points out channels in amperes that hold a magnitude, since their phasors mean nothing."""
    cycles = (record.time_s[-1] - record.time_s[0]) * (record.nominal_hz or 0)
    names = [c.name for c in record.channels if amperes_per_unit(c.unit) and _is_level(c.samples, cycles)]
    return about("not-a-waveform", names, "a level such as an RMS value, not a waveform; a phasor of it means nothing")


def _is_level(samples: Floats, cycles: float) -> bool:
    """Never negative, and moving far less in a cycle than a wave of its size would."""
    if cycles < 3 or (samples[:1000] < 0).any() or not samples.min() >= 0:
        return False
    travel = np.abs(np.diff(samples)).sum() / cycles
    return bool(travel < 0.05 * samples.mean())
