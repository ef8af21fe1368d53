"""What the summary and the plot say of a channel."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.analysis.assessment import Assessment, assess
from relaycli.analysis.channel import FIT_METHOD, Analysis
from relaycli.analysis.faults import Fault
from relaycli.analysis.reference import FitTruth, TrueChannel, Truth
from relaycli.analysis.results import Interval, Phasors, Saturation
from relaycli.arrays import Floats
from relaycli.record import Channel

PLAIN_METHOD = "dft"
_MOST_EVENTS = 6  # that the summary tells of, for each channel


@dataclass(frozen=True, eq=False)
class Traces:
    """The arrays behind a picture. `estimates` leads with the method that the user chose, or the best."""

    time_s: Floats
    restored: Floats
    saturation: Saturation | None
    estimates: Mapping[str, Phasors]


@dataclass(frozen=True, eq=False)
class Digest:
    channel: Channel
    has_ct: bool
    events: Sequence[Assessment]
    assessments: Sequence[Assessment]  # the events, or what stands in for one where there is none
    rms_range: tuple[float, float] | None  # None if the channel is dead throughout, or has no estimate
    has_estimate: bool
    methods: Sequence[str]
    detector: str
    intervals: Sequence[Interval]
    reference_reversed: bool
    traces: Traces | None

    @property
    def urgency(self) -> tuple[float, ...]:
        """Greater for the channel that is more worth drawing."""
        quiet = (-1.0, float(self.has_ct), self.rms_range[1] if self.rms_range else 0.0)
        return max((urgency(event) for event in self.events), default=quiet) if self.has_ct else quiet


def urgency(event: Assessment) -> tuple[float, ...]:
    fault = event.fault
    plain = event.scores.get(PLAIN_METHOD)
    harm = abs(plain.magnitude_error_pct or 0) if plain and fault.saturated else 0
    return (2 * fault.saturated + fault.clipped, harm, fault.rms if math.isfinite(fault.rms) else 0)


def digest(
    analysis: Analysis,
    estimates: Mapping[str, Phasors],
    truth: Truth,
    *,
    detector: str = "",
    saturation: Saturation | None = None,
    always_score: bool = False,
) -> Digest:
    """`saturation` is what `detector` flagged, if the user asked for another than that of the fit."""
    fit = analysis.fit
    assessments = assess(analysis, estimates, truth, always=always_score or not isinstance(truth, FitTruth))
    return Digest(
        channel=analysis.channel,
        has_ct=analysis.has_ct,
        events=assessments if analysis.events else (),
        assessments=assessments,
        rms_range=_rms_range(analysis),
        has_estimate=bool(fit.stages),
        methods=tuple(estimates),
        detector=detector if saturation else "",
        intervals=saturation.intervals() if saturation else (),
        reference_reversed=isinstance(truth, TrueChannel) and truth.sign(analysis) < 0,
        traces=Traces(analysis.record.time_s, fit.restored, saturation or fit.phasors.saturation, estimates),
    )


def shown_events(channel: Digest) -> list[Assessment]:
    """The channel's events in order; the most telling, if there are too many."""
    chosen = sorted(channel.assessments, key=urgency)[-_MOST_EVENTS:]
    return [event for event in channel.assessments if event in chosen]


def drawn_estimates(channel: Digest, traces: Traces, limit: int) -> dict[str, Phasors]:
    """No more than `limit`: the fit, the best at the channel's main event, and last the plain DFT."""
    main = max(channel.assessments, key=urgency, default=None)
    ranked = dict.fromkeys([FIT_METHOD, *(main.scores if main else ()), *traces.estimates])
    others = [method for method in ranked if method in traces.estimates and method != PLAIN_METHOD]
    plain = [PLAIN_METHOD] if PLAIN_METHOD in traces.estimates else []
    return {method: traces.estimates[method] for method in others[: limit - len(plain)] + plain}


def around(faults: Sequence[Fault], time_s: Floats, nominal_hz: float, most_cycles: float) -> tuple[float, float]:
    """The times to draw: the faults with a margin, or the start of the record if there are none."""
    first_s, last_s = float(time_s[0]), float(time_s[-1])
    if faults:
        first_s = max(first_s, min(fault.start_s for fault in faults) - 1 / nominal_hz)
        last_s = min(last_s, max(fault.end_s for fault in faults) + 1.5 / nominal_hz)
    return first_s, min(last_s, first_s + most_cycles / nominal_hz)


def _rms_range(analysis: Analysis) -> tuple[float, float] | None:
    if all(stage.kind == "dead" for stage in analysis.fit.stages):
        return None
    magnitude = analysis.fit.phasors.magnitude
    magnitude = magnitude[np.isfinite(magnitude)]
    if not len(magnitude):
        return None
    low, high = np.percentile(magnitude, [1, 99])
    return float(low), float(high)
