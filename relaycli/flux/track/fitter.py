"""The bank of hypotheses as it is carried from one window to the next, and from one stage to the next."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.flux.track import hypotheses as h
from relaycli.flux.track.belief import Belief, update
from relaycli.flux.track.grades import FLOOR, PLAIN, RESTLESS, ROUGH
from relaycli.flux.track.proof import shows_recovery, shows_saturation
from relaycli.flux.track.rows import CHARGE, CLIPPED, CURRENT, Span
from relaycli.flux.track.tape import Tape
from relaycli.flux.track.window import Memory, Setup, Window

WINDOW_CYCLES = 3.0
_RESTLESS_CYCLES = 2.0  # the window of a current that wanders
_SPAN_CYCLES = 9
_MEMORY_ROWS = 12
_HIDDEN = 6.0  # the more samples are clipped, the higher the crest behind the rail
_LEAST_PEAK = 1e-30


@dataclass(eq=False)
class Fitter:
    """Fits the stage that starts at the sample `began`. `peak_before` is the size of the stage before it."""

    tape: Tape
    began: int
    setup: Setup
    span: Span
    memory: Memory
    bank: Floats
    peak_before: float = 0.0
    knee_current: float = 0.0
    shown: bool = (
        False  # whether this stage or an earlier one of the disturbance has shown saturation, and it may recur
    )
    belief: Belief | None = None

    @classmethod
    def afresh(cls, tape: Tape, setup: Setup, began: int, unsaturated: Integers) -> "Fitter":
        """With nothing known of the core but some samples at which it drew nothing. The first is the anchor."""
        span = _span(tape, setup, min(began, unsaturated.min()), int(unsaturated[0]), began)
        variance = np.full(len(unsaturated), (0.01 * setup.carried) ** 2 + setup.offset_error**2)
        memory = Memory(span.at(unsaturated), np.zeros(len(unsaturated)), variance)
        return cls(tape, began, setup, span, memory, h.unsaturated()[None], setup.carried)

    @property
    def is_proven(self) -> bool:
        """Whether the core stands without a rival. One that stays saturated soon leaves no evidence in the window."""
        last = self.belief
        return last is not None and (last.proven or (self.shown and last.grade <= PLAIN and last.stays_saturated))

    def successor(self, before: Belief, began: int) -> "Fitter":
        """The fitter of the next stage. The primary current is new; the core and its flux are those of `before`."""
        setup, peak = self.setup, before.window.peak
        bank = before.bank[:2].copy()
        bank[:, h.DC], bank[:, h.GRADE] = 0, np.minimum(bank[:, h.GRADE], ROUGH)
        memory = self.memory
        # A belief of less than a cycle is too unsure to bind the next stage.
        if before.window.stop - self.began > setup.per_cycle:
            memory = self._memory_of(before, began)
            setup = replace(setup, frequency_ratio=before.frequency_ratio)
            if not before.convinced and before.grade <= ROUGH:
                setup = replace(setup, carried=max(setup.carried, abs(before.phasor)))
        first = max(self.span.first, began - math.ceil(2 * setup.per_cycle))
        span = _span(self.tape, setup, min(first, self.span.anchor), self.span.anchor, began)
        heir = Fitter(self.tape, began, setup, span, memory, bank, abs(before.phasor), before.knee_current, self.shown)
        if began - span.anchor > 2 * WINDOW_CYCLES * setup.per_cycle:
            heir.move_anchor(began, peak)
        return heir

    def _memory_of(self, belief: Belief, stop: int) -> Memory:
        """The cycle before `stop`, and a few of the window's rows that show the curve."""
        window = belief.window
        drawing = np.flatnonzero(abs(belief.drawn[window.remembered :]) > belief.knee_current / 2)
        shown = window.samples[drawing[:: max(1, len(drawing) // 4)]].astype(int)
        rows = self.span.at(np.append(cycle_before(stop, self.setup.per_cycle, _MEMORY_ROWS, self.span.first), shown))
        drawn = belief.core_current(rows)[0] * belief.convinced
        unseen = (0.002 + 2 * FLOOR[belief.grade]) * belief.window.peak
        # A core that was only suspected must not pass for evidence in the next stage.
        unsure = np.minimum(0.2 * abs(drawn), 2 * belief.error) if self.shown else drawn
        return Memory(rows, drawn, unseen**2 + unsure**2)

    def window(self, stop: int) -> Window:
        """The rows to fit once the samples before `stop` are in. The bank is restated to suit."""
        last, per_cycle = self.belief, self.setup.per_cycle
        start = self.began
        if last:
            cycles = _RESTLESS_CYCLES if last.grade >= ROUGH and not last.convinced else WINDOW_CYCLES
            start = max(last.window.start, stop - round(cycles * per_cycle))
            if stop - self.began > 1.2 * per_cycle and abs(last.frequency_ratio - self.setup.frequency_ratio) > 0.01:
                self.setup = replace(
                    self.setup, frequency_ratio=(self.setup.frequency_ratio + last.frequency_ratio) / 2
                )
            elapsed = (start - last.window.start) / per_cycle
            self.bank[:, h.DC] *= np.exp(-elapsed * np.exp(self.bank[:, h.LOG_DECAY]))
        peak = self._likely_peak(start, stop)
        if not 0.6 < self.knee_current / (h.KNEE_SHARE * peak) < 1.6:
            self.bank = h.with_knees_at(self.bank, self.knee_current or peak, h.KNEE_SHARE * peak)
            self.knee_current = h.KNEE_SHARE * peak
        window = Window(self.span, self.memory, self.setup, self.began, start, stop, peak, last.phasor if last else 0j)
        if last and self.is_proven and start > self.began:
            # A core that never leaves saturation tells nothing of the current's size once the onset has slid out.
            spread = (1.1 if last.stays_saturated else 1.5) * last.error
            window.expect(complex(last.phasor_at(np.array([stop - 1]))[0]), max(spread, 0.03 * peak))
        return window

    def _likely_peak(self, start: int, stop: int) -> float:
        """The size of the current, which scales every prior."""
        rows = self.span.rows(start, stop)
        largest = float(abs(rows[CURRENT]).max())
        largest *= 1 + _HIDDEN * rows[CLIPPED].mean()
        if stop - self.began < self.setup.per_cycle and h.saturates(self.bank[0]):
            # A stage that begins in saturation shows little of itself.
            sides = h.branches(self.bank[:1], h.flux(self.bank[0], rows), self.knee_current)
            largest = max(largest, min(float(sides.current.max()), 2 * self.peak_before))
        believed = abs(self.belief.phasor) if self.belief else 0.0
        if not (self.belief and self.belief.convinced and start > self.began):
            believed = min(believed, 3 * largest)
        earlier = 0.3 * self.peak_before if start == self.began else 0.0
        return max(0.6 * largest, believed, earlier, 3 * self.setup.noise, _LEAST_PEAK)

    def fit(self, window: Window, fresh: list[Floats]) -> Belief:
        """Update the bank, with some fresh guesses."""
        self.belief = update(self.bank, fresh, window, self.knee_current, self.is_proven)
        self.bank = self.belief.bank.copy()
        age = (window.stop - self.began) / self.setup.per_cycle
        if self.shown:
            self.shown = not shows_recovery(self.belief, age)
        else:
            self.shown = shows_saturation(self.belief, age)
        return self.belief

    def move_anchor(self, stop: int, peak: float) -> None:
        """Count the flux from an unsaturated sample in the cycle before `stop`, so that its old errors drop out."""
        setup, bank = self.setup, self.bank
        first = stop - round(setup.per_cycle)
        rows = self.span.rows(first, stop)
        sound_fit = h.saturates(bank[0]) and bank[0, h.GRADE] < RESTLESS
        at = int(np.argmin(abs(h.flux(bank[0], rows)))) if sound_fit else likely_unsaturated(rows[CURRENT])
        shift = h.flux(bank, rows[:, at : at + 1])
        bank[:, h.KNEES] = np.maximum(bank[:, h.KNEES] + shift * [-1, 1], self.knee_current)
        bank[:, h.OFFSET] += bank[:, h.DROOP] * rows[CHARGE, at]
        learnt = bank[0, h.OFFSET]
        bank[:, h.OFFSET] -= learnt
        ratio = self.belief.frequency_ratio if self.belief else setup.frequency_ratio
        error = max(setup.noise / math.sqrt(setup.per_cycle), 0.002 * peak)
        self.setup = replace(
            setup, offset=setup.offset - learnt, offset_error=error, frequency_ratio=ratio, carried=0.0
        )
        earliest = stop - math.ceil(WINDOW_CYCLES * setup.per_cycle)
        self.span = _span(self.tape, self.setup, earliest, first + at, stop)
        self.memory = Memory(self.span.at(np.array([first + at])), np.zeros(1), np.full(1, (0.01 * peak) ** 2))


def cycle_before(sample: int, per_cycle: float, count: int, earliest: int = 0) -> Integers:
    """About `count` samples spread over the cycle before this one, latest first."""
    first = max(sample - round(per_cycle), earliest)
    return np.arange(sample - 1, first - 1, -max(1, round(per_cycle / count)))


def likely_unsaturated(cycle: Floats) -> int:
    """A sample of this cycle at which the core hardly draws: just before the current turns most sharply to zero."""
    reach = max(1, len(cycle) // 20)
    middle = cycle[reach:-reach]
    turning = np.sign(middle) * (2 * middle - cycle[2 * reach :] - cycle[: -2 * reach])
    return (int(turning.argmax()) + reach - max(1, round(0.07 * len(cycle)))) % len(cycle)


def _span(tape: Tape, setup: Setup, first: int, anchor: int, now: int) -> Span:
    part = slice(max(first - 3, 0), now + math.ceil(_SPAN_CYCLES * setup.per_cycle))
    current = np.asarray(tape.waveform.samples[part], float) - setup.offset
    return Span(current, tape.clipped[part], part, anchor, setup.per_cycle)
