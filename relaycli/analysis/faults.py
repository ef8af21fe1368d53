"""The faults on a channel, from the stages that the flux fit found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from relaycli.flux.result import Saturation, Stage, StageKind

Onset = Literal["inception", "evolution", "reclosing", "continuation"]

_SAME_FAULT_CYCLES = 10  # no breaker opens and recloses within a gap this short


@dataclass(frozen=True)
class Fault:
    """A stretch of fault current; one that evolves is a fault for each level. Times are the record's `time_s`.

    `rms` is in the channel's unit. It is NaN, and `doubt` says why, when the samples cannot tell what the current was.
    `from_start` and `to_end` are true when the samples begin after the fault did, or stop before it does.
    `rms_span` is the least and the most of a current that does not stay near `rms`.
    """

    start_s: float
    end_s: float
    rms: float
    uncertainty_pct: float
    dc_offset: float
    dc_tau_s: float | None
    x_over_r: float | None
    saturation: Saturation
    time_to_saturate_s: float | None
    clipped: bool
    doubt: str
    kind: StageKind = "fault"
    onset: Onset = "inception"
    from_start: bool = False
    to_end: bool = False
    rms_span: tuple[float, float] | None = None

    @property
    def saturated(self) -> bool:
        return self.saturation != "none"

    @property
    def span(self) -> str:
        start_s, end_s = (round(each, 4) + 0.0 for each in (self.start_s, self.end_s))
        return f"from {start_s:.4f} to {end_s:.4f} s"

    @property
    def reliable(self) -> bool:
        return math.isfinite(self.rms) and not self.doubt


def events_in(stages: Sequence[Stage], nominal_hz: float) -> list[Fault]:
    """The faults, and with them each other stage that a user must hear of: inrush, saturation, clipping or doubt."""
    return [
        describe_stage(stages, place, nominal_hz)
        for place, stage in enumerate(stages)
        if stage.kind in ("fault", "inrush") or stage.saturation != "none" or stage.clipped or stage.doubt
    ]


def describe_stage(stages: Sequence[Stage], place: int, nominal_hz: float) -> Fault:
    stage = stages[place]
    from_start = place == 0 or stage.after_gap
    return Fault(
        start_s=stage.start_s,
        end_s=stage.end_s,
        rms=stage.rms,
        uncertainty_pct=stage.uncertainty_pct,
        dc_offset=stage.dc_offset,
        dc_tau_s=stage.dc_tau_s,
        x_over_r=None if stage.dc_tau_s is None else math.tau * nominal_hz * stage.dc_tau_s,
        saturation=stage.saturation,
        time_to_saturate_s=None if from_start else stage.time_to_saturate_s,  # inception was not seen
        clipped=stage.clipped,
        doubt=stage.doubt,
        kind=stage.kind,
        onset=_onset(stages[max(place - 2, 0) : place], stage, nominal_hz),
        from_start=from_start,
        to_end=place + 1 == len(stages) or stages[place + 1].after_gap,
        rms_span=stage.rms_span,
    )


def _onset(before: Sequence[Stage], stage: Stage, nominal_hz: float) -> Onset:
    kinds = [earlier.kind for earlier in before]
    if stage.kind != "fault" or not before:
        return "inception"
    if stage.after_gap:
        is_soon = (stage.start_s - before[-1].end_s) * nominal_hz < _SAME_FAULT_CYCLES
        return "continuation" if is_soon and kinds[-1] == "fault" else "inception"
    if kinds[-1] == "fault":
        return "evolution"
    return "reclosing" if kinds == ["fault", "dead"] else "inception"
