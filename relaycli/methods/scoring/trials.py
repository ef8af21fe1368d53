"""What one channel adds to a ranking over many records: each method's scores, its speed, and whether it is causal."""

import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import NDArray

from relaycli.errors import RelayError
from relaycli.methods import causality
from relaycli.methods.causality import Plan
from relaycli.methods.chain import Signal
from relaycli.methods.channel import FIT_DETECTOR, FIT_METHOD, FittedChannel
from relaycli.methods.request import Chain, Detecting
from relaycli.methods.scoring.assessment import scored_stages
from relaycli.methods.scoring.comparison import left_out
from relaycli.methods.scoring.detection import Tally, TrueSaturation
from relaycli.methods.scoring.reference import FitTruth, Truth
from relaycli.methods.scoring.scores import ERROR_FROM_CYCLES, Score, score
from relaycli.methods.user_code import UserCodeError
from relaycli.record import Channel, Finding

_CLOCK = time.perf_counter if sys.platform == "win32" else time.process_time  # which there has steps of 16 ms
_BRIEF_S = 0.02  # a shorter run is timed twice, since the first may have filled caches


@dataclass(frozen=True)
class Trial:
    """One method on one channel. It has no `seconds` if the sample rate was too low for it, and then scores nothing."""

    name: str
    detector: str
    is_users: bool
    causal: bool
    seconds: float | None  # of processor time for each sample
    scores: tuple[Score, ...] = ()  # an estimator's, for each fault; an error that it gave no phasor for is infinite
    is_fault: bool = True  # False where the channel has none, and the scores are of what stands in for one
    tally: Tally | None = None  # a detector's
    label: str = ""


def try_methods(fitted: FittedChannel, chains: Sequence[Chain], truth: Truth) -> tuple[list[Trial], list[Finding]]:
    stages, time_s, nominal_hz = scored_stages(fitted), fitted.record.time_s, fitted.nominal_hz
    faults = [stage for stage in stages if stage.kind == "fault"]
    references = [each for stage in faults or stages if (each := truth.during(fitted, stage))]
    trials = []
    for chain in chains:
        phasor, seconds, causal = _run(fitted.signal, chain, [stage.start_s for stage in faults or stages])
        is_fit = chain.estimator.name == FIT_METHOD
        phasor = fitted.fit.phasors.phasor if is_fit else phasor  # which has the whole circuit to go by
        scores = [
            _with_blanks_lost(found, time_s[each.rows.stop - 1] - each.start_s, nominal_hz, each.has_angle)
            for each in ([] if is_fit and isinstance(truth, FitTruth) else references)
            if (found := score(time_s, time_s * complex("nan") if phasor is None else phasor, each, nominal_hz))
        ]
        named = chain.estimator.name, chain.detector_name, causality.is_users(chain)
        trials.append(Trial(*named, causal, seconds, tuple(scores), bool(faults), label=chain.label))
    return trials, [*fitted.fit.phasors.findings, *_findings(fitted.signal, chains, trials)]


def try_detectors(
    fitted: FittedChannel, detectors: Sequence[Detecting], reference: Channel
) -> tuple[list[Trial], list[Finding]]:
    signal, starts_s = fitted.signal, [stage.start_s for stage in scored_stages(fitted)]
    truth, trials = TrueSaturation(signal, reference), []
    for detecting in detectors:
        flags, seconds, causal = _run(signal, detecting, starts_s)
        name, of_fit = detecting.detector.name, fitted.fit.phasors.saturation
        flags = of_fit.polarity != 0 if name == FIT_DETECTOR and of_fit else flags
        trials.append(Trial(name, name, detecting.detector.is_users, causal, seconds, tally=truth.tally(flags)))
    return trials, _findings(signal, detectors, trials)


def _run(signal: Signal, plan: Plan, starts_s: Sequence[float]) -> tuple[NDArray | None, float | None, bool]:
    """Its answer, its processor time for each sample, and whether it is causal."""
    try:
        whole, seconds = _timed(signal, plan)
    except UserCodeError:
        raise
    except RelayError:
        return None, None, causality.claims_causal(plan)
    causal = causality.claims_causal(plan) and not causality.looks_ahead(signal, plan, whole, starts_s)
    if seconds < _BRIEF_S:
        seconds = min(seconds, _timed(signal, plan)[1])
    return whole, seconds / len(whole), causal


def _timed(signal: Signal, plan: Plan) -> tuple[NDArray, float]:
    started = _CLOCK()
    return causality.answer(signal, plan), _CLOCK() - started


def _with_blanks_lost(found: Score, lasted_s: float, nominal_hz: float, has_angle: bool) -> Score:
    """A method must not gain by keeping silent on a hard fault."""
    if found.magnitude_error_pct is not None or lasted_s * nominal_hz < ERROR_FROM_CYCLES:
        return found
    return Score(None, float("inf"), float("inf") if has_angle else None, None, None)


def _findings(signal: Signal, plans: Sequence[Plan], trials: Sequence[Trial]) -> list[Finding]:
    assumed = [signal.rated_assumed] if signal.rated_assumed and any(plan.uses_rated for plan in plans) else []
    return [*assumed, *left_out([trial.name for trial in trials if trial.seconds is None])]
