"""How each of several methods did during each fault on a channel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relaycli.analysis.channel import FIT_METHOD, Analysis
from relaycli.analysis.faults import Fault, describe_stage
from relaycli.analysis.reference import FitTruth, Truth
from relaycli.analysis.request import Chain
from relaycli.analysis.results import Phasors
from relaycli.analysis.scores import Reference, Score, rank_key, score


@dataclass(frozen=True, eq=False)
class Assessment:
    """A fault and the score of each method, best first. There are none without a reference."""

    fault: Fault
    reference: Reference | None
    scores: Mapping[str, Score]


def label_of(chain: Chain) -> str:
    """A gated DFT is not the plain one."""
    return f"gated {chain.estimator.name}" if chain.gate else chain.estimator.name


def assess(
    analysis: Analysis, estimates: Mapping[str, Phasors], truth: Truth | None = None, *, always: bool = False
) -> list[Assessment]:
    """Score the labelled estimates over each event of the channel; `always` even where it has none."""
    events = analysis.events
    if not events and always and (stage := _strongest_stage(analysis)):
        events = [stage]
    return [_assess_one(analysis, event, estimates, truth or FitTruth()) for event in events]


def _assess_one(analysis: Analysis, fault: Fault, estimates: Mapping[str, Phasors], truth: Truth) -> Assessment:
    reference = truth.during(analysis, fault)
    scores = {}
    for method, phasors in estimates.items():
        if reference is None or (method == FIT_METHOD and isinstance(truth, FitTruth)):
            continue
        if result := score(phasors.time_s, phasors.phasor, reference, analysis.nominal_hz):
            scores[method] = result
    return Assessment(fault, reference, dict(sorted(scores.items(), key=lambda pair: rank_key(pair[1]))))


def _strongest_stage(analysis: Analysis) -> Fault | None:
    """What stands in for a fault on a channel that shows none, such as a test signal that is all fault."""
    stages = analysis.fit.stages
    live = [place for place, stage in enumerate(stages) if stage.kind != "dead" and np.isfinite(stage.rms)]
    live = live or list(range(len(stages)))  # a fundamental that the fit cannot tell from noise may have a reference
    if not live:
        return None
    return describe_stage(stages, max(live, key=lambda place: np.nan_to_num(stages[place].rms)), analysis.nominal_hz)
