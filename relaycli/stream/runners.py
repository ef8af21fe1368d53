"""A method on even samples that keep coming. Most are written for a whole waveform, and are run again on its end."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Floats
from relaycli.dsp.waveform import Detection, Estimate, Waveform
from relaycli.errors import RelayError
from relaycli.methods import causality
from relaycli.methods.causality import Plan
from relaycli.methods.estimators import CAUSAL_ESTIMATOR
from relaycli.methods.request import Chain
from relaycli.methods.user_methods import padded

_KEPT_CYCLES, MOST_KEPT_CYCLES = 12, 512
_FORGOTTEN = 1e-8  # of the largest sample
_TRIAL_CYCLES = 12
# How many times a cycle these renew a figure, counting from their first sample; a run must start in step with that.
_RENEWALS = {"meet": (1, 4)} | dict.fromkeys(("hybrid", "running-sum", "third-difference", "second-difference"), (8,))

Run = Callable[[Waveform], Estimate]


class Answer(NamedTuple):
    """From the grid's sample `first`, which comes before any new one. Angles count from its sample `zero`."""

    estimate: Estimate
    first: int
    zero: int


class Runner(Protocol):
    has_forgotten: bool  # something that would still have counted

    def add(self, samples: Floats) -> Answer: ...


def runner_of(plan: Plan, waveform: Waveform) -> Runner:
    """`waveform` has no samples, and says what they will be."""
    method = plan.estimator if isinstance(plan, Chain) else plan.detector
    if method.name == CAUSAL_ESTIMATOR:
        return _Tracking(waveform)
    if not isinstance(plan, Chain):
        return _Remembering(lambda each: _detected(plan.detector.run, each, plan.settings), waveform, plan)
    settings = {**plan.settings, "harmonic": plan.harmonic} if plan.harmonic > 1 else plan.settings

    def run(each: Waveform) -> Estimate:
        return plan.estimator.run(each, **settings)

    if plan.estimator.span:
        return _Windowed(run, waveform, plan.estimator.span(waveform.per_cycle, **plan.settings))
    return _Remembering(run, waveform, plan)


def _detected(run: Callable[..., Detection], waveform: Waveform, settings: Mapping[str, Any]) -> Estimate:
    count = len(waveform.samples)
    detection = run(waveform, **settings) if waveform.is_current else Detection(np.zeros(count, np.int8))
    return Estimate(np.zeros(count, complex), detection)


class _Tracking:
    has_forgotten = False

    def __init__(self, waveform: Waveform) -> None:
        from relaycli.flux.track import Tracker

        self._tracker = Tracker(
            waveform.rate_hz, waveform.nominal_hz, resolution=waveform.resolution, is_current=waveform.is_current
        )
        self._count, self._last = 0, [np.zeros(1, kind) for kind in (complex, np.int8, bool, float)]

    def add(self, samples: Floats) -> Answer:
        new, first = self._tracker.update(samples), self._count - 1
        assert new.detection
        columns = new.phasor, new.detection.polarity, new.detection.clipped, new.uncertainty_pct
        phasor, polarity, clipped, bound = rows = [np.r_[pair] for pair in zip(self._last, columns, strict=True)]
        self._count, self._last = self._count + len(samples), [column[-1:] for column in rows]
        return Answer(Estimate(phasor, Detection(polarity, clipped), bound), first, 0)


class _Windowed:
    """For a method that says how many samples it rests on."""

    has_forgotten = False

    def __init__(self, run: Run, waveform: Waveform, span: int) -> None:
        self._run, self._waveform, self._span = run, waveform, span
        self._kept, self._first = np.zeros(0), 0

    def add(self, samples: Floats) -> Answer:
        self._kept = np.concatenate([self._kept, samples])
        answer = Answer(self._from(0), self._first, self._first)
        self._forget(max(len(self._kept) - self._span, 0))
        return answer

    def _from(self, cut: int, more: Floats | tuple[()] = ()) -> Estimate:
        start_s = self._waveform.start_s + (self._first + cut) / self._waveform.rate_hz
        return self._run(replace(self._waveform, samples=np.concatenate([self._kept[cut:], more]), start_s=start_s))

    def _forget(self, count: int) -> None:
        self._kept, self._first = self._kept[count:], self._first + count


class _Remembering(_Windowed):
    """For one that may remember anything. Old samples go only once it is seen to give the same rows without them."""

    def __init__(self, run: Run, waveform: Waveform, plan: Plan) -> None:
        self._cycle = cycle = round(waveform.per_cycle)
        super().__init__(run, waveform, _KEPT_CYCLES * cycle)
        method = plan.estimator if isinstance(plan, Chain) else plan.detector
        self._users_name = method.name if method.is_users else None
        self._beat = math.lcm(*(max(cycle // part, 1) for part in _RENEWALS.get(method.name, (1,))))
        self._given: list[NDArray] = []

    def add(self, samples: Floats) -> Answer:
        before = len(self._kept)
        self._kept = np.concatenate([self._kept, samples])
        count, estimate = len(self._kept), self._from(0, self._padding())
        if self._users_name:
            recent = self._rows(estimate, 0, max(before - self._cycle, 0), before)
            if self._given and not self._alike(self._given, recent, causality.SAME):
                raise looking_ahead(self._users_name)
            self._given = self._rows(estimate, 0, max(count - self._cycle, 0), count)
        answer = Answer(estimate, self._first, self._first)
        if count > 2 * self._span + self._beat:
            self._try_to_forget((count - self._span) // self._beat * self._beat, estimate)
        return answer

    def _padding(self) -> Floats:
        """A user's function may not expect to be given only a few samples."""
        is_young = self._users_name and not self._first
        return padded(self._kept, self._waveform.per_cycle)[len(self._kept) :] if is_young else np.zeros(0)

    def _try_to_forget(self, cut: int, whole: Estimate) -> None:
        trial = self._trial() if self._users_name else np.zeros(0)
        start, stop = len(self._kept) - self._span // 2, len(self._kept) + len(trial)
        whole = self._from(0, trial) if len(trial) else whole
        rows = self._rows(whole, 0, start, stop), self._rows(self._from(cut, trial), cut, start, stop)
        if self._alike(*rows, _FORGOTTEN):
            self._span = max(self._span * 3 // 4, _KEPT_CYCLES * self._cycle)
        elif self._span < MOST_KEPT_CYCLES * self._cycle:
            self._span = min(2 * self._span, MOST_KEPT_CYCLES * self._cycle)
            return
        else:
            self.has_forgotten, self._given = True, []
        self._forget(cut)

    def _trial(self) -> Floats:
        """A chopped wave that grows. It brings out what a method has learnt but not yet shown, such as a threshold."""
        cycles = np.arange(_TRIAL_CYCLES * self._cycle) / self._waveform.per_cycle
        size = abs(self._kept).max() * np.geomspace(1e-3, 2, len(cycles))
        return size * np.sin(2 * np.pi * cycles) * (cycles % 0.5 < 0.3)

    def _rows(self, estimate: Estimate, cut: int, start: int, stop: int) -> list[NDArray]:
        """The answers to the kept samples `start` to `stop`, by a run from `cut`, against the grid's first sample."""
        rows = slice(start - cut, stop - cut)
        turn = np.exp(-2j * np.pi * ((self._first + cut) / self._waveform.per_cycle % 1))
        return [estimate.phasor[rows] * turn, *([estimate.detection.polarity[rows]] if estimate.detection else [])]

    def _alike(self, one: list[NDArray], other: list[NDArray], share: float) -> bool:
        slack = share * max(abs(self._kept).max(), np.nanmax(abs(one[0]), initial=0))
        return all(causality.alike(mine, theirs, slack) for mine, theirs in zip(one, other, strict=True))


def looking_ahead(name: str) -> RelayError:
    return RelayError(f"{name} changes its answers as later samples come, so it is not causal; leave out --follow")
