"""The steady stretches of a fault, and each end's phasors in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.scale import scale_of
from relaycli.dsp.phasor import carrier
from relaycli.event.result import Event
from relaycli.event.waves import Waves
from relaycli.protection.ends import End
from relaycli.record import Channel

_AFTER_CHANGE, _BEFORE_CHANGE = 0.15, 0.2  # cycles that are left out
_SHORTEST, _LONGEST, _LOAD_CYCLES = 0.8, 10, 2
_WINDOWS_PER_CYCLE, _MOST_WINDOWS = 6, 19
_GAP = 0.3  # cycles with no sample
_MOST_STAGES = 4
_LEAST_ERROR = 5e-4  # of the largest phasor of the three
_SHARED, _APART = 0.6, 0.3  # of the windows' scatter, what stays in their mean: in all channels at once, and in each
_UNRESTORED = 0.3  # the error of a current for which the fit has no answer
_ROUGH = 0.15  # of a real fault current, what ringing and an arc may leave unexplained
_SUSPECT = 0.02  # a deviation that the fit of a sound, steady current stays under
_TVE_SIGMAS = 2.45  # a 95 % bound on a vector's error, over the deviation of each of its parts


@dataclass(frozen=True, eq=False)
class Reading:
    """Primary phasors A, B and C in each of some one-cycle windows, and the deviation of their mean's parts."""

    current_windows: Complexes
    voltage_windows: Complexes
    weights: Floats
    current_error: Floats
    voltage_error: Floats
    restoring_error: Floats

    @property
    def currents(self) -> Complexes:
        return self.weights @ self.current_windows

    @property
    def voltages(self) -> Complexes:
        return self.weights @ self.voltage_windows

    def wander(self, amounts: Floats) -> tuple[Complexes, Complexes]:
        """The voltages and currents, moved together as they move from window to window.

        An arc that lengthens moves them all and leaves the distance alone; a CVT's transient does not.
        """
        if self.weights.ndim > 1:
            return self.voltages, self.currents
        mix = _SHARED * np.sqrt(self.weights) * amounts
        mix = self.weights * (1 - mix.sum(axis=1, keepdims=True)) + mix
        return mix @ self.voltage_windows, mix @ self.current_windows

    def by_window(self) -> "Reading":
        """With a row of `currents` and `voltages` for each window."""
        return replace(self, weights=np.eye(len(self.current_windows)))


@dataclass(frozen=True)
class Span:
    """A stretch in which nothing switched. It is `first` if the network was still as it had been under load."""

    start_s: float
    end_s: float
    type: str | None
    first: bool

    def middles_s(self, cycle_s: float) -> Floats:
        room_s = max(self.end_s - self.start_s - cycle_s, 0)
        count = min(1 + int(np.ceil(room_s / cycle_s * _WINDOWS_PER_CYCLE)), _MOST_WINDOWS)
        return (self.start_s + self.end_s) / 2 + (np.linspace(-0.5, 0.5, count) * room_s if count > 1 else np.zeros(1))


class Meter:
    """Reads one end on the near end's clock and against its frequency, so that both ends' phasors turn alike."""

    def __init__(self, end: End, hz: float, shift_s: float = 0.0, sign: int = 1) -> None:
        self.end, self.hz, self.shift_s, self._sign = end, hz, shift_s, sign
        self._breakers = [end, end.partner] if end.partner else [end]
        amperes, volts = _to_primary(end)
        self.floor, self.rated = end.trend.floor * amperes, end.trend.rated * amperes
        self.nominal_voltage = end.trend.nominal_voltage * volts
        self.changes_s = np.r_[end.trend.changes_s, _gap_edges_s(end)] + shift_s

    def read(self, span: Span, *, restored: bool = True) -> Reading | None:
        """None where samples are missing."""
        found = [self._windows(each, span, restored) for each in self._breakers]
        parts = [each for each in found if each]
        if len(parts) < len(found):
            return None
        currents, voltages = self._sign * np.sum([part[0] for part in parts], axis=0), parts[0][1]
        weights = _weights(voltages, self.nominal_voltage)
        # Windows that nearly coincide agree whatever is wrong, so a short span is judged by its misfit as well.
        blind = np.clip(2 - (span.end_s - span.start_s) * self.hz, 0, 1)
        current_error = np.hypot(_scatter(currents, weights), 0.3 * blind * (weights @ parts[0][2]))
        sag = abs(self.nominal_voltage - abs(weights @ voltages)).max()
        voltage_error = np.hypot(_scatter(voltages, weights), 0.02 * blind * sag)
        restoring = [
            self._restoring(each, span, abs(weights @ part[0]), weights @ part[2])
            for each, part in zip(self._breakers, parts, strict=True)
        ]
        return Reading(currents, voltages, weights, current_error, voltage_error, np.linalg.norm(restoring, axis=0))

    def read_uncorrected(self, span: Span) -> Reading | None:
        """None if nothing was corrected."""
        rows = self._rows(span)
        is_same = all(
            np.array_equal(each.fit.channels[channel].restored[rows], channel.samples[rows], equal_nan=True)
            for each in self._breakers
            for channel in each.circuit.phase_currents
        )
        return None if is_same else self.read(span, restored=False)

    def read_sum(self, channels: Sequence[Channel], span: Span, weights: Floats) -> complex | None:
        """The primary phasor of the sum of some other currents, over the same windows."""
        total, half_s = 0j, min(1 / self.hz, span.end_s - span.start_s) / 2
        middles_s = span.middles_s(1 / self.hz)
        for channel in channels:
            waves = Waves(self.end.record, Circuit((channel, None, None)), {})
            waves.hz, own_s = self.end.trend.waves.hz, middles_s - self.shift_s
            states = [state for at_s in own_s if (state := waves.state(at_s - half_s, at_s + half_s))]
            if len(states) < len(own_s):
                return None
            total += weights @ (carrier(waves.hz * own_s - self.hz * middles_s) * [each.currents[0] for each in states])
        return complex(total)

    def load(self, start_s: float) -> Span:
        """The stretch just before a fault."""
        end_s = start_s - 0.3 / self.hz
        since_s = max(self.changes_s[self.changes_s < end_s - 0.7 / self.hz], default=-np.inf) + 0.2 / self.hz
        first_s = max(since_s, self.end.record.time_s[0] + self.shift_s, end_s - _LOAD_CYCLES / self.hz)
        return Span(min(first_s, end_s - _SHORTEST / self.hz), end_s, None, True)

    def _rows(self, span: Span) -> slice:
        return self.end.trend.waves.rows(span.start_s - self.shift_s, span.end_s - self.shift_s)

    def _windows(self, end: End, span: Span, restored: bool) -> tuple[Complexes, Complexes, Floats] | None:
        """Currents, voltages and the currents' misfits."""
        waves = end.waves(restored=restored)
        waves.hz, half_s = self.end.trend.waves.hz, min(1 / self.hz, span.end_s - span.start_s) / 2
        middles_s = span.middles_s(1 / self.hz)
        own_s = middles_s - self.shift_s
        states = [state for at_s in own_s if (state := waves.state(at_s - half_s, at_s + half_s))]
        if len(states) < len(own_s):
            return None
        turns, (amperes, volts) = carrier(waves.hz * own_s - self.hz * middles_s)[:, None], _to_primary(end)
        currents = turns * np.array([state.currents for state in states]) * amperes
        voltages = np.array([np.zeros(3) if state.voltages is None else state.voltages for state in states])
        return currents, turns * voltages * volts, np.array([state.misfit for state in states]) * amperes

    def _restoring(self, end: End, span: Span, sizes: Floats, misfits: Floats) -> Floats:
        """The error of each phase's current; nothing where its CT was plainly sound."""
        rows, fits, errors = self._rows(span), end.fit.channels, np.zeros(3)
        for channel in end.circuit.phase_currents:
            phasors, phase = fits[channel].phasors, end.circuit.currents.index(channel)
            if (flags := phasors.saturation) is None or phasors.uncertainty_pct is None:
                continue
            share = np.median(np.nan_to_num(phasors.uncertainty_pct[rows] / 100 / _TVE_SIGMAS, nan=_UNRESTORED))
            if flags.polarity[rows].any() or flags.clipped[rows].any():
                errors[phase] = min(share, _UNRESTORED) * sizes[phase]
            elif share > _SUSPECT:
                # Saturation that went unseen takes more from the fundamental than it adds in harmonics.
                errors[phase] = np.clip(2 * (misfits[phase] - _ROUGH * sizes[phase]), 0, _UNRESTORED * sizes[phase])
        return errors


def _to_primary(end: End) -> tuple[float, float]:
    """From the end's amperes and volts, which may be secondary."""
    amperes, volts = (
        scale_of(each[0]).factor / scale_of(each[0], end.side).factor if each else 1.0
        for each in (end.circuit.phase_currents, end.circuit.voltage_channels)
    )
    return amperes, volts


def _gap_edges_s(end: End) -> Floats:
    """Where samples break off and resume, so that the stretches on either side can still be used."""
    channels = end.circuit.phase_currents + end.circuit.voltage_channels
    known_s = end.record.time_s[np.logical_and.reduce([np.isfinite(each.samples) for each in channels])]
    before = np.flatnonzero(np.diff(known_s) > _GAP * end.trend.cycle_s)
    return np.r_[known_s[before], known_s[before + 1]]


def steady_spans(fault: Event, changes_s: Floats, hz: float) -> list[Span]:
    """The fault between its changes. If these leave no stretch long enough, then all of it but the clearing."""
    start_s, end_s = fault.seen_s
    spread_s = np.inf if fault.spread_s is None else fault.spread_s
    inner = changes_s[(changes_s > start_s + 0.5 / hz) & (changes_s < end_s) & (abs(changes_s - spread_s) > 0.3 / hz)]
    spread = [spread_s] if spread_s < end_s else []

    def between(edges_s: list[float]) -> list[Span]:
        spans = []
        for first_s, last_s in pairwise(sorted(edges_s)):
            kind = fault.final_type if first_s >= spread_s else fault.type
            is_first = first_s == start_s or (first_s == spread_s and not (inner < spread_s - 0.5 / hz).any())
            first_s += _AFTER_CHANGE / hz
            last_s = min(last_s - _BEFORE_CHANGE / hz, first_s + _LONGEST / hz)
            spans += [Span(first_s, last_s, kind, is_first)] * int(last_s - first_s >= _SHORTEST / hz)
        return spans[:_MOST_STAGES]

    return between([start_s, *inner, *spread, end_s]) or between([start_s, *spread, end_s - 0.3 / hz])


def _weights(voltages: Complexes, nominal: float) -> Floats:
    """A taper, which cancels harmonics and ringing; and little weight while a CVT's transient lasts."""
    count = len(voltages)
    taper = np.sin(np.pi * (np.arange(count) + 0.5) / count)
    late = taper * np.arange(1, count + 1) ** 2
    away = np.linalg.norm(voltages - late @ voltages / late.sum(), axis=1) ** 2
    still = np.maximum.accumulate(away[::-1])[::-1]  # a transient that passes through zero has not gone
    weights = taper / (still + np.median(away) + (1e-3 * nominal) ** 2 + 1e-30)
    return weights / weights.sum()


def _scatter(windows: Complexes, weights: Floats) -> Floats:
    mean = weights @ windows
    return np.hypot(_APART * np.sqrt(weights @ abs(windows - mean) ** 2), _LEAST_ERROR * abs(mean).max())
