"""A circuit's true currents and its voltages, on one scale, and their phasors over any window."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.circuit import Circuit, present
from relaycli.circuits.names import line_of
from relaycli.circuits.scale import scale_of
from relaycli.circuits.sequence import TURN
from relaycli.dsp.frequency import slip, turn_between
from relaycli.dsp.phasor import carrier, fit_phasors
from relaycli.event import thresholds as limit
from relaycli.record import Channel, Record, Side

_TURN = complex(TURN)


@dataclass(frozen=True, eq=False)
class State:
    """RMS phasors over a window, for phases A, B and C or for a lone current."""

    start_s: float
    end_s: float
    currents: Complexes
    voltages: Complexes | None  # to ground; from line voltages they have no zero sequence
    neutral: complex
    residual_voltage: complex
    misfit: Floats  # RMS of what is neither fundamental nor offset, for each current
    swing: Floats  # the RMS of a sinusoid with the same peak-to-peak size
    offset: Floats

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @cached_property
    def largest(self) -> float:
        return float(abs(self.currents).max())

    @cached_property
    def unbalance(self) -> float:
        """The zero or the lesser rotating sequence of the currents, over the greater; 0 for a lone current."""
        if len(self.currents) == 1:
            return 0.0
        zero, greater, lesser = sequence_sizes(self.currents)
        return max(zero, lesser) / (greater or np.inf)

    def turned(self, radians: float) -> "State":
        turn = np.exp(1j * radians)
        voltages = None if self.voltages is None else self.voltages * turn
        residual = self.residual_voltage * turn
        return replace(self, currents=self.currents * turn, voltages=voltages, residual_voltage=residual)


class Waves:
    """Angles are against a cosine at `hz`, the system's own frequency once `tune` has found it, that peaks at time 0.

    A phase with no CT is minus the other two. `restored` holds the currents that differ from those measured.
    """

    def __init__(
        self, record: Record, circuit: Circuit, restored: Mapping[Channel, Floats], side: Side | None = None
    ) -> None:
        assert record.nominal_hz is not None
        self.time_s, self.circuit, self.hz = record.time_s, circuit, record.nominal_hz
        voltages = circuit.voltage_channels
        self._channels = circuit.phase_currents + voltages + present((circuit.neutral, circuit.residual_voltage))
        self._samples = [restored.get(channel, channel.samples) for channel in self._channels]
        self._factors = np.array([scale_of(channel, side).factor for channel in self._channels])
        self._skews_s = np.array([channel.skew_s for channel in self._channels])
        self.current_weights = self._phases_from(circuit.phase_currents if circuit.is_lone else circuit.currents)
        self.voltage_weights = self._star_matrix() if voltages else None

    @property
    def cycle_s(self) -> float:
        return 1 / self.hz

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.time_s[: limit.NOISE_SAMPLES])))

    @property
    def has_ground_voltages(self) -> bool:
        return all(self.circuit.voltages)

    @property
    def residual_factor(self) -> float:
        """From the residual voltage to the zero sequence, on the line voltages' scale.

        An open delta is wound to give the line voltage's secondary value when the star point is fully displaced.
        """
        residual, line = self.circuit.residual_voltage, self.circuit.voltage_channels[0]
        assert residual is not None
        if residual.side == "primary" and scale_of(residual).side:
            return 1 / 3
        return float(
            self._factors[self._channels.index(line)] / self._factors[self._channels.index(residual)] / np.sqrt(3)
        )

    def rows(self, start_s: float, end_s: float) -> slice:
        return slice(*np.searchsorted(self.time_s, [start_s - 1e-9, end_s - 1e-9]))

    def currents(self, rows: slice) -> Floats:
        """A row of samples for each phase."""
        count = len(self.circuit.phase_currents)
        return self.current_weights[:, :count] @ self._block(rows, count)

    def voltages(self, rows: slice) -> Floats | None:
        return None if self.voltage_weights is None else self.voltage_weights @ np.nan_to_num(self._block(rows))

    @property
    def phase_weights(self) -> Floats:
        """One for each phase's current or voltage, and zero for the other channels."""
        return (np.arange(len(self._channels)) < len(self.circuit.phase_currents + self.circuit.voltage_channels)) * 1.0

    def weights_of(self, channel: Channel) -> Floats:
        return np.array([[float(channel is each) for each in self._channels]])

    def factor_of(self, channel: Channel) -> float:
        return float(self._factors[self._channels.index(channel)])

    def mixed(self, weights: Floats, rows: slice) -> Floats:
        """A weighted sum of the channels."""
        total = np.zeros(len(self.time_s[rows]))
        for weight, samples in zip(weights * self._factors, self._samples, strict=True):
            if weight:
                total += weight * np.where(np.isinf(samples[rows]), np.nan, samples[rows])
        return total

    def state(self, start_s: float, end_s: float) -> State | None:
        """A sinusoid on a sloping offset, fitted to each channel; None where the samples do not cover the window."""
        rows = self.rows(start_s, end_s)
        rows = slice(rows.start, rows.stop, max((rows.stop - rows.start) // limit.MOST_PER_WINDOW, 1))
        samples, time_s = self._block(rows), self.time_s[rows]
        if np.isnan(samples).any():
            samples[np.isnan(samples).all(axis=1) & ~self.current_weights.any(axis=0)] = 0
            known = np.isfinite(samples).all(axis=0)
            samples, time_s = samples[:, known], time_s[known]
        if (
            len(time_s) < 4
            or np.diff(np.concatenate([[start_s], time_s, [end_s]])).max() > limit.GRID_GAP_CYCLES * self.cycle_s
        ):
            return None
        (phasors,), offsets, left = fit_phasors(
            self.hz * time_s, samples, terms=1 + (len(time_s) >= limit.FEWEST_FOR_SLOPE)
        )
        phasors *= carrier(self._skews_s, -self.hz)
        return State(
            start_s,
            end_s,
            currents=self.current_weights @ phasors,
            voltages=None if self.voltage_weights is None else self.voltage_weights @ phasors,
            neutral=self._of(self.circuit.neutral, phasors),
            residual_voltage=self._of(self.circuit.residual_voltage, phasors),
            misfit=(self.current_weights @ left).std(axis=1),
            swing=np.ptp(self.current_weights @ samples, axis=1) / np.sqrt(8),
            offset=self.current_weights @ offsets,
        )

    def tune(self, start_s: float, end_s: float) -> bool:
        """Take the frequency from how far a steady stretch turns; False if it is too short or not steady."""
        cycles = min((end_s - start_s) * self.hz, limit.TUNING_CYCLES[1])
        if cycles < limit.TUNING_CYCLES[0]:
            return False
        for unsteady in (limit.FAR_OFF, limit.STEADY):  # far off nominal, the first phasors leak
            starts_s = start_s + np.linspace(0, cycles - 1, round(2 * cycles) - 1) * self.cycle_s
            states = [self.state(first_s, first_s + self.cycle_s) for first_s in starts_s]
            slips = [slip_hz(a, b, unsteady) for a, b in pairwise(states) if a and b]
            if not (known := [hz for hz in slips if hz is not None]) or 2 * len(known) <= len(slips):
                return unsteady == limit.STEADY
            typical = float(np.median(known))  # a step of the clock turns one pair only
            self.hz += float(np.mean([hz for hz in known if abs(hz - typical) < limit.STRAY_HZ] or typical))
        return True

    def lacks_samples(self, start_s: float, end_s: float) -> bool:
        """Whether a stretch of the currents is missing between these times, within the record."""
        rows = self.rows(start_s, end_s)
        rows = slice(max(rows.start - 1, 0), rows.stop + 1)
        ends_s = self.time_s[rows][:1], self.time_s[rows][-1:]
        return bool(self._is_gap(np.diff(np.r_[ends_s[0], self._known_s(rows), ends_s[1]])).any())

    def unbroken(self, at_s: float, cycles: float) -> float:
        """How far from this time the samples run on with no gap, up to so many cycles ahead or, if negative, back."""
        known_s = self._known_s(self.rows(*sorted((at_s, at_s + cycles * self.cycle_s))))
        known_s = np.r_[at_s, known_s if cycles > 0 else known_s[::-1]]
        return float(known_s[np.argmax(np.r_[self._is_gap(abs(np.diff(known_s))), True])])

    def _known_s(self, rows: slice) -> Floats:
        return self.time_s[rows][np.isfinite(self.currents(rows)).all(axis=0)]

    def _is_gap(self, steps_s: Floats) -> Flags:
        return steps_s > self.step_s + limit.LEAST_GAP_CYCLES * self.cycle_s

    def _block(self, rows: slice, count: int | None = None) -> Floats:
        block = np.array([samples[rows] for samples in self._samples[:count]], dtype=float)
        block[np.isinf(block)] = np.nan
        return block * self._factors[:count, None]

    def _of(self, channel: Channel | None, phasors: Complexes) -> complex:
        return complex(phasors[self._channels.index(channel)]) if channel else 0j

    def _phases_from(self, channels: tuple[Channel | None, ...]) -> Floats:
        matrix = np.array([[float(channel is each) for each in self._channels] for channel in channels])
        matrix[~matrix.any(axis=1)] = -matrix.sum(axis=0)
        return matrix

    def _star_matrix(self) -> Floats:
        if self.has_ground_voltages:
            return self._phases_from(self.circuit.voltages)
        signs = [
            (line_of(channel) or (0, 1))[1] if channel in self.circuit.line_voltages else 0
            for channel in self._channels
        ]
        lines = self._phases_from(self.circuit.line_voltages) * signs
        return (lines - np.roll(lines, 1, axis=0)) / 3


def slip_hz(first: State, last: State, unsteady: float = limit.STEADY) -> float | None:
    """How fast the phasors turned between two windows; None unless that is all they did."""
    for one, other, misfit in (
        (first.voltages, last.voltages, 0.0),
        (first.currents, last.currents, last.misfit.max()),
    ):
        if one is not None and other is not None and np.linalg.norm(one) > limit.TURNING_OVER_MISFIT * misfit:
            turn, is_alike = turn_between(one, other, unsteady)
            if is_alike:
                return float(slip(turn, last.middle_s - first.middle_s))
    return None


def sequence_sizes(phases: Complexes) -> tuple[float, float, float]:
    """The sizes of the zero sequence, and of the greater and the lesser of the two that rotate."""
    a, b, c = phases.tolist()  # numpy takes ten times as long over three numbers
    one, other = abs(a + _TURN * b + c / _TURN) / 3, abs(a + b / _TURN + _TURN * c) / 3
    return abs(a + b + c) / 3, max(one, other), min(one, other)
