"""The phasor trend of a circuit through a record: its state in each cycle or so, and what is normal for it."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from relaycli.arrays import Complexes, Flags
from relaycli.circuits.sequence import TURN, symmetrical
from relaycli.dsp.noise import is_dead, phasor_floor, white_noise
from relaycli.event import thresholds as limit
from relaycli.event.waves import State, Waves, sequence_sizes, slip_hz


class Trend:
    """`states` never straddle a change. `began_s[k]` is the first change since the state before `k`, if there was one.

    `rated` is the CT's rated current, which is only a guess unless `is_rated`. Under `floor` a current is noise.
    """

    def __init__(self, waves: Waves, changes_s: Sequence[float], rated: float, is_rated: bool, least: float) -> None:
        self.waves, self.changes_s, self.rated, self.is_rated = waves, np.array(changes_s), rated, is_rated
        step_s = waves.step_s
        spans = list(pairwise([waves.time_s[0], *changes_s, waves.time_s[-1] + step_s]))
        margin_s = limit.BEFORE_CHANGE_CYCLES * waves.cycle_s
        for place, (start_s, end_s) in enumerate(spans):
            if waves.tune(start_s + margin_s * (place > 0), end_s - margin_s):
                break
        self.states: list[State] = []
        for start_s, end_s in spans:
            self.states += self._states(self._settled_s(start_s, end_s), end_s)
        self.began_s = [self._first_change(place) for place in range(len(self.states))]
        per_window = (
            min(limit.WINDOW_CYCLES * waves.cycle_s / step_s, limit.MOST_AVERAGED)
            if step_s > 0
            else limit.MOST_AVERAGED
        )
        self.floor = max(phasor_floor(self._noise(), per_window, limit.NOISE_MARGIN), least, self._offset_error())
        self.nominal_voltage, self.positive = self._normal()

    @property
    def cycle_s(self) -> float:
        return self.waves.cycle_s

    @cached_property
    def is_lone(self) -> bool:
        return self.waves.circuit.is_lone

    @property
    def least_current(self) -> float:
        return limit.CLEAR_OF_NOISE * self.floor

    def is_current(self, state: State) -> bool:
        """Whether something flows that is clear of the noise and alternates at the system's frequency."""
        return state.largest > max(self.least_current, limit.ROUGH * state.swing.max())

    def follows_gap(self, place: int) -> bool:
        """Whether what came just before this state is unknown."""
        return not place or self.states[place].start_s - self.states[place - 1].end_s > limit.GAP_CYCLES * self.cycle_s

    def place_of(self, time_s: float) -> int:
        """The first state that lies mostly after this time, or else the last."""
        return min(bisect_left(self.states, time_s, key=lambda state: state.middle_s), len(self.states) - 1)

    def settled(self, place: int) -> State:
        """The state a few cycles on from this one, or the last before the next change."""
        last = min(place + limit.SETTLING_STATES, len(self.states)) - 1
        return self.states[next((k - 1 for k in range(place + 1, last + 1) if self.began_s[k] is not None), last)]

    def carried(self, place: int, to: State) -> State:
        """A state as it would stand at the time of a later one, had nothing changed."""
        state = self.states[place]
        slip = slip_hz(self.states[place - 1], state) if place and self.began_s[place] is None else None
        slip = slip if slip and abs(slip) < limit.MOST_DRIFT_HZ else 0.0
        return state.turned(2 * np.pi * slip * (to.middle_s - state.middle_s))

    def at_rest(self, state: State) -> State:
        """No current and healthy voltages: what a state is held against when the one before it is unknown."""
        nothing = np.zeros(len(state.currents))
        idle = replace(state, currents=nothing + 0j, misfit=nothing, swing=nothing, neutral=0j, residual_voltage=0j)
        return replace(idle, voltages=None if state.voltages is None else self.healthy_like(state.voltages))

    def healthy_like(self, voltages: Complexes) -> Complexes:
        """Balanced nominal voltages in step with the positive sequence of these."""
        angle = np.angle(symmetrical(voltages)[self.positive])
        return self.nominal_voltage * np.exp(1j * angle) * TURN ** (-self.positive * np.arange(3))

    def lowest_voltage(self, state: State) -> float | None:
        """The lowest of the voltages to ground and between phases, per unit."""
        if state.voltages is None or (line := self.lowest_line_voltage(state)) is None:
            return None
        return (
            min(line, float(abs(state.voltages).min()) / self.nominal_voltage)
            if self.waves.has_ground_voltages
            else line
        )

    def lowest_line_voltage(self, state: State) -> float | None:
        if state.voltages is None or not self.nominal_voltage:
            return None
        return float(abs(state.voltages - state.voltages[[1, 2, 0]]).min() / np.sqrt(3) / self.nominal_voltage)

    def recovery(self, place: int) -> int | None:
        """The first state after a dip that began with this one; None if the voltage never comes back."""
        level = limit.RECOVERED * (self.lowest_voltage(self.states[place - 1]) or 0)
        return next(
            (k for k in range(place, len(self.states)) if (self.lowest_voltage(self.states[k]) or 0) > level), None
        )

    def departure(self, state: State) -> float:
        """How far the voltages are from healthy, per unit: by their unbalance or by their fall."""
        if state.voltages is None or not self.nominal_voltage:
            return 0.0
        zero, greater, lesser = sequence_sizes(state.voltages)
        return max(zero, lesser, self.nominal_voltage - greater) / self.nominal_voltage

    def dead(self, state: State, beside: float) -> Flags:
        """For each phase, whether it carries next to nothing beside a current of that size."""
        return is_dead(abs(state.currents), self.floor, beside)

    def _settled_s(self, start_s: float, end_s: float) -> float:
        """When a span's first state may begin: soon after a rise, but after a fall only once every pole has opened."""
        if start_s <= self.waves.time_s[0]:
            return start_s
        soon_s, late_s = (
            start_s + cycles * self.cycle_s for cycles in (limit.AFTER_CHANGE_CYCLES, limit.AFTER_FALL_CYCLES)
        )
        later = self.waves.state(late_s, late_s + self.cycle_s) if late_s + self.cycle_s <= end_s else None
        falls = later is not None and self.states and later.largest < self.states[-1].largest / 2
        return late_s if falls else soon_s

    def _states(self, start_s: float, end_s: float) -> list[State]:
        cycle_s, time_s = self.cycle_s, self.waves.time_s
        end_s -= np.clip(end_s - start_s - cycle_s, 0, limit.BEFORE_CHANGE_CYCLES * cycle_s) * (end_s <= time_s[-1])
        if end_s - start_s < limit.SHORTEST_CYCLES * cycle_s:
            return []
        width_s = min(limit.WINDOW_CYCLES * cycle_s, end_s - start_s)
        hops = int(np.ceil((end_s - start_s - width_s) / cycle_s - limit.LEAST_HOP_CYCLES))
        hop_s = (end_s - start_s - width_s) / hops if hops else np.inf
        # Only hops that hold a sample are tried, since time may jump by hours.
        used = np.unique(np.clip((time_s[self.waves.rows(start_s, end_s)] - start_s) // hop_s, 0, hops))
        starts_s = start_s + used * hop_s if hops else [start_s]
        return [state for first_s in starts_s if (state := self.waves.state(first_s, first_s + width_s))]

    def _noise(self) -> float:
        """The misfit of a quiet state. A record may hold few, or begin with padding that is quieter than any."""
        misfits = [state.misfit.max() for state in self.states]
        white = white_noise(np.nan_to_num(self.waves.currents(slice(limit.NOISE_SAMPLES))))
        return float(np.clip(white, min(misfits), np.quantile(misfits, limit.NOISE_QUANTILE))) if misfits else 0.0

    def _offset_error(self) -> float:
        """A channel that stands far from zero, as a magnitude does, wanders by a share of that."""
        return (
            limit.OFFSET_WANDER * float(np.median([abs(state.offset).max() for state in self.states]))
            if self.states
            else 0.0
        )

    def _first_change(self, place: int) -> float | None:
        start_s = self.states[place].start_s
        since_s = max(self.states[place - 1].middle_s if place else -np.inf, start_s - limit.GAP_CYCLES * self.cycle_s)
        first = bisect_right(self.changes_s, since_s)
        if first < len(self.changes_s) and self.changes_s[first] <= start_s:
            return float(self.changes_s[first])
        # Anything may have changed in a gap.
        is_after_gap = (
            place and self.states[place].start_s - self.states[place - 1].end_s > limit.LEAST_GAP_CYCLES * self.cycle_s
        )
        return (
            self.waves.unbroken(self.states[place].start_s, -1)
            if is_after_gap and not self.follows_gap(place)
            else None
        )

    def _normal(self) -> tuple[float, int]:
        """The healthy voltage, or 0 if it is unknown; and which sequence the system turns in: 1 for ABC, 2 for ACB."""
        has_voltages = bool(self.states) and self.states[0].voltages is not None
        if not self.states or (self.is_lone and not has_voltages):
            return 0.0, 1
        phases = np.array([state.voltages if has_voltages else state.currents for state in self.states]).T
        sizes = abs(symmetrical(phases))
        turn = 1 + int(sizes[2].sum() > sizes[1].sum())
        if not has_voltages:
            return 0.0, turn
        zero, positive, negative = sizes[[0, turn, 3 - turn]]
        is_balanced = np.maximum(zero, negative) < limit.HEALTHY_UNBALANCE * positive
        # Beside a series capacitor, a fault can lift the voltage far above the healthy one.
        begins_loaded = is_balanced[0] and self.is_current(self.states[0])
        is_live = positive > limit.LIVE_TRIANGLE * positive[is_balanced | ~np.bool_(begins_loaded)].max()
        is_heavy = np.array([state.largest > limit.MOST_LOAD_PER_RATED * self.rated for state in self.states])
        # With VTs on the line side, or a record that begins in the fault, a healthy voltage may never be seen.
        is_suspect = is_heavy & (self.is_rated or not is_balanced[0])
        if (is_healthy := is_live & is_balanced & ~is_suspect).any():
            return float(positive[is_healthy][0]), turn
        # A displaced star point leaves the triangle whole, and unequal VTs unbalance it while the currents are not.
        is_whole = zero > limit.DISPLACED_OVER_NEGATIVE * negative
        is_loaded = np.array([state.unbalance < limit.PLAIN_CURRENT_UNBALANCE for state in self.states]) & (
            not self.is_lone
        )
        if (is_healthy := is_live & ~is_balanced & (is_whole | is_loaded)).any():
            return float(np.median(positive[is_healthy])), turn
        highest = abs(phases).max(axis=0).argmax()
        return 0.0 if is_balanced[highest] else float(abs(phases).max()), turn
