"""How each of several methods did during each fault on a channel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from relaycli.methods.channel import FIT_METHOD, Analysis
from relaycli.methods.request import Chain
from relaycli.methods.results import Phasors
from relaycli.methods.scoring.reference import FitTruth, Truth
from relaycli.methods.scoring.scores import Reference, Score, rank_key, score
from relaycli.methods.stage import Fault, describe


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
    if not events and always:
        events = [_strongest_stage(analysis)]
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


def plain_error_pct(analysis: Analysis, fault: Fault) -> float | None:
    """The largest error of a plain DFT's magnitude against the fit, with its sign."""
    plain = _assess_one(analysis, fault, {"dft": analysis.estimate(method="dft")}, FitTruth()).scores.get("dft")
    return plain.magnitude_error_pct if plain else None


def _strongest_stage(analysis: Analysis) -> Fault:
    """What stands in for a fault on a channel that shows none, such as a test signal that is all fault."""
    time_s, changes_s = analysis.record.time_s, analysis.study.fit(analysis.circuit).changes_s
    edges_s = [float(time_s[0]), *changes_s, float(2 * time_s[-1] - time_s[-2])]
    spans = [describe(analysis.fit, *ends_s, analysis.nominal_hz) for ends_s in pairwise(edges_s)]
    strongest = max(spans, key=lambda stage: np.nan_to_num(stage.rms))
    return replace(strongest, kind="load", from_start=strongest is spans[0], to_end=strongest is spans[-1])
