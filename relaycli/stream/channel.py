"""An estimator or a detector on one channel of a stream: `methods/chain.py`, a block at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.resample import SAME_TIME
from relaycli.dsp.runs import runs
from relaycli.dsp.waveform import Waveform
from relaycli.errors import RelayError
from relaycli.methods import causality
from relaycli.methods.causality import Plan
from relaycli.methods.chain import Rows, Signal, causal_form, held, needs_of
from relaycli.methods.channel import named, named_flags
from relaycli.methods.detectors import NO_DETECTOR
from relaycli.methods.request import Chain
from relaycli.methods.results import Phasors
from relaycli.methods.sampling import FEWEST_SAMPLES, RUN_UP_CYCLES, Stretch, too_slow
from relaycli.record import Finding
from relaycli.stream.clock import Part
from relaycli.stream.grid import Grid
from relaycli.stream.runners import MOST_KEPT_CYCLES, Runner, looking_ahead, runner_of


class LiveChannel:
    """A detector's flags come as the `saturation` of phasors that mean nothing."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._needs = plan, needs_of(plan)
        self._gate = LiveChannel(causal_form(plan.gate)) if isinstance(plan, Chain) and plan.gate else None
        self._detects = not isinstance(plan, Chain) or plan.estimator.own_detector != NO_DETECTOR
        self._running: tuple[Grid, Runner, Waveform] | None = None
        self._recent_s, self._recent = np.zeros(0), np.zeros(0)  # unbroken, to run up on after a change of rate
        self._flagged_s, self._last_phasor = -math.inf, complex(np.nan, np.nan)
        self._has_run = False

    def add(self, signal: Signal, parts: Sequence[Part]) -> Phasors:
        """The rows of the signal, which are those of the parts in turn."""
        count, start = len(signal.record.time_s), 0
        rows = Rows(signal, detects=self._detects, harmonic=self._needs.harmonic)
        gating = self._gate.add(signal, parts) if self._gate else None
        gate, spoiled = gating and gating.saturation, np.zeros(count, bool)
        findings = list(gating.findings if gating else ())
        for part in parts:
            for own in self._stretches(signal, part, start, findings):
                at = slice(start + own.start, start + own.stop)
                reach_s = self._run(signal, part, own, at, rows)
                if gate:
                    flagged_s = np.where(gate.polarity[at] != 0, part.taken_s[own], -np.inf)
                    flagged_s = np.maximum(np.maximum.accumulate(flagged_s), self._flagged_s)
                    spoiled[at], self._flagged_s = flagged_s > reach_s, flagged_s[-1]
            start += part.count
        if self._running and self._running[1].has_forgotten:
            message = f"{self._needs.name} remembers over {MOST_KEPT_CYCLES} cycles, and --follow keeps no more for it"
            findings.append(Finding("long-memory", "", f"{message}; its rows may differ from those of a file"))
        phasors = rows.phasors(tuple(findings), self._needs.name, is_explained=True)
        phasors = held(phasors, spoiled, gate, self._last_phasor) if gate else phasors
        self._last_phasor = complex(phasors.phasor[-1])
        if isinstance(self._plan, Chain):
            return named(phasors, signal, self._plan)
        assert phasors.saturation
        return replace(phasors, saturation=named_flags(phasors.saturation, signal, self._needs.name))

    def _stretches(self, signal: Signal, part: Part, start: int, findings: list[Finding]) -> Iterator[slice]:
        """The part's unbroken rows. What has run before them is ended if they do not follow on from it."""
        name, time_s = signal.channel.name, signal.record.time_s[start:]
        per_cycle = 1 / (part.step_s * signal.nominal_hz) if part.step_s else 0.0
        is_usable = per_cycle >= 0.99 * self._needs.min_per_cycle
        if part.begins and not part.joined and self._has_run and is_usable:
            findings.append(Finding("time-gap", "", f"time jumps to {time_s[0]:.6f} s; methods start afresh there"))
        if part.begins:
            self._end(keep_recent=part.joined and is_usable)
        if not is_usable:
            if not self._has_run and part.count >= FEWEST_SAMPLES - 1:
                shown = per_cycle or (part.count - 1) / (float(np.ptp(part.taken_s)) or np.inf) / signal.nominal_hz
                raise RelayError(f"{name}: {too_slow(shown, signal.nominal_hz, self._needs)}")
            need = f"{self._needs.name} needs {self._needs.min_per_cycle:g} a cycle"
            findings.append(Finding("too-slow", "", f"samples at {time_s[0]:.6f} s are too far apart: {need}"))
            return
        known = np.isfinite(signal.channel.samples[start : start + part.count])
        if not known.all():
            message = f"samples are missing at {time_s[known.argmin()]:.6f} s; a window that holds one has no result"
            findings.append(Finding("missing-samples", name, message))
        for first, stop in runs(known):
            if first:
                self._end()
            if self._running or len(self._recent) + stop - first >= FEWEST_SAMPLES:
                yield slice(first, stop)
        if not known[-1]:
            self._end()

    def _end(self, keep_recent: bool = False) -> None:
        self._running = None
        if not keep_recent:
            self._recent_s, self._recent, self._flagged_s = np.zeros(0), np.zeros(0), -math.inf

    def _run(self, signal: Signal, part: Part, own: slice, at: slice, rows: Rows) -> Floats:
        """Put the answers into the rows. Returns, for each, the time after which a flag spoils its window."""
        taken_s, samples = part.taken_s[own], np.asarray(signal.channel.samples[at], float)
        count, lead = len(samples), 0
        self._recent_s, self._recent = np.r_[self._recent_s, taken_s], np.r_[self._recent, samples]
        if not self._running:
            first = int(np.searchsorted(self._recent_s, taken_s[0] - RUN_UP_CYCLES / signal.nominal_hz))
            lead, taken_s, samples = len(self._recent) - count - first, self._recent_s[first:], self._recent[first:]
            self._running = self._start(signal, part, taken_s, lead)
        kept = self._recent_s >= taken_s[-1] - (RUN_UP_CYCLES + 1) / signal.nominal_hz
        self._recent_s, self._recent = self._recent_s[kept], self._recent[kept]

        grid, runner, waveform = self._running
        gridded = grid.add(taken_s, samples, part.even)
        source, reach_s = gridded.source[max(lead - gridded.waiting, 0) :], np.full(count, np.inf)
        if len(source):
            answer = runner.add(gridded.samples)
            from_zero = replace(waveform, start_s=waveform.start_s + answer.zero / waveform.rate_hz)
            rows.put(Stretch(from_zero, slice(at.stop - len(source), at.stop), source - answer.first), answer.estimate)
        if self._gate and isinstance(self._plan, Chain):
            # An interpolated sample leans on the three rows before it.
            back = self._plan.estimator.window_samples(waveform, self._plan.settings) + (2 if grid.resamples else -0.5)
            reach_s[count - len(source) :] = grid.first_s + (source - back + SAME_TIME * 100) * grid.step_s
        return reach_s

    def _start(self, signal: Signal, part: Part, taken_s: Floats, lead: int) -> tuple[Grid, Runner, Waveform]:
        """The grid passes through the first row after the `lead` that is run up on."""
        assert part.step_s
        nominal_hz, channel = signal.nominal_hz, signal.channel
        per_cycle = self._needs.per_cycle(own := 1 / (part.step_s * nominal_hz))
        rate_hz, step_s = float(f"{per_cycle * nominal_hz:.14g}"), 1 / (per_cycle * nominal_hz)
        first_s = taken_s[lead] - math.floor((taken_s[lead] - taken_s[0]) / step_s + SAME_TIME) * step_s
        resamples = bool(lead) or not math.isclose(per_cycle, own, rel_tol=1e-9)
        plan = replace(self._plan, gate=None) if isinstance(self._plan, Chain) else self._plan
        is_doubted = causality.is_users(plan) and not self._has_run
        if is_doubted and causality.looks_ahead_on_a_test_fault(plan, rate_hz, nominal_hz, signal.rated):
            raise looking_ahead(self._needs.name)
        self._has_run = True
        about = signal.rated, signal.is_current, channel.resolution, part.zero_s + first_s
        waveform = Waveform(np.zeros(0), rate_hz, nominal_hz, *about)
        return Grid(first_s, step_s, per_cycle, self._needs.harmonic, resamples), runner_of(plan, waveform), waveform
