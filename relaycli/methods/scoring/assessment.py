"""How each of several methods did during each fault on a channel."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from relaycli.methods.channel import FIT_METHOD, PLAIN_METHOD, FittedChannel
from relaycli.methods.request import plan_chain
from relaycli.methods.results import Phasors
from relaycli.methods.scoring.reference import FitTruth, Truth
from relaycli.methods.scoring.scores import BAND_PCT, Reference, Score, rank_key, score
from relaycli.methods.stage import Fault, describe


class Estimates(dict[str, Phasors]):
    """Phasors by the labels of their methods, and the labels of those methods that are not causal."""

    def __init__(self) -> None:
        super().__init__()
        self.looking_ahead: set[str] = set()


@dataclass(frozen=True, eq=False)
class Assessment:
    """A fault and the score of each method, best first and the causal ones before the others.

    There are none without a reference.
    """

    fault: Fault
    reference: Reference | None
    scores: Mapping[str, Score]
    looking_ahead: Collection[str] = ()

    @property
    def ranks(self) -> dict[str, int]:
        """Each among its own kind, since to see the whole fault is no way to answer sooner."""
        kinds = groupby(self.scores, key=lambda method: method in self.looking_ahead)
        return {method: rank for _, methods in kinds for rank, method in enumerate(methods, 1)}


def assess(
    fitted: FittedChannel, estimates: Mapping[str, Phasors], truth: Truth | None = None, *, always: bool = False
) -> list[Assessment]:
    """Score the labelled estimates over each event of the channel; `always` even where it has none."""
    stages = scored_stages(fitted) if always else fitted.stages
    return [_assess_one(fitted, stage, estimates, truth or FitTruth()) for stage in stages]


def scored_stages(fitted: FittedChannel) -> Sequence[Fault]:
    return fitted.stages or [_strongest_stage(fitted)]


def _assess_one(fitted: FittedChannel, fault: Fault, estimates: Mapping[str, Phasors], truth: Truth) -> Assessment:
    reference = truth.during(fitted, fault)
    scores = {}
    for method, phasors in estimates.items():
        if reference is None or (method == FIT_METHOD and isinstance(truth, FitTruth)):
            continue
        if result := score(phasors.time_s, phasors.phasor, reference, fitted.nominal_hz):
            scores[method] = result
    ahead = estimates.looking_ahead if isinstance(estimates, Estimates) else {FIT_METHOD}
    ranked = sorted(scores.items(), key=lambda pair: (pair[0] in ahead, rank_key(pair[1])))
    return Assessment(fault, reference, dict(ranked), ahead)


def plain_error_pct(fitted: FittedChannel, fault: Fault) -> float | None:
    """The largest error of a plain DFT's magnitude against the fit, with its sign."""
    plain = _assess_one(fitted, fault, {PLAIN_METHOD: fitted.run(plan_chain(PLAIN_METHOD))}, FitTruth()).scores.get(
        PLAIN_METHOD
    )
    return plain.magnitude_error_pct if plain else None


def surely_off(error_pct: float | None, fault: Fault) -> float | None:
    """The error, if it is out of band and more than the fit's own uncertainty could make it seem."""
    return error_pct if error_pct is not None and abs(error_pct) > max(BAND_PCT, 1.5 * fault.uncertainty_pct) else None


def _strongest_stage(fitted: FittedChannel) -> Fault:
    """What stands in for a fault on a channel that shows none, such as a test signal that is all fault."""
    time_s, changes_s = fitted.record.time_s, fitted.changes_s
    edges_s = [float(time_s[0]), *changes_s, float(2 * time_s[-1] - time_s[-2])]
    spans = [describe(fitted.fit, *ends_s, fitted.nominal_hz) for ends_s in pairwise(edges_s)]
    strongest = max(spans, key=lambda stage: np.nan_to_num(stage.rms))
    return replace(strongest, kind="load", from_start=strongest is spans[0], to_end=strongest is spans[-1])
