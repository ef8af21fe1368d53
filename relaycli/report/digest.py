"""What the summary and the plot say of a channel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from relaycli.arrays import Floats
from relaycli.formats.units import amperes_per_unit
from relaycli.methods.channel import FIT_METHOD, PLAIN_METHOD
from relaycli.methods.results import Interval, Phasors, Saturation
from relaycli.methods.scoring.assessment import Assessment
from relaycli.methods.stage import Fault
from relaycli.record import Channel
from relaycli.report.facts import EventFacts

_MOST_CHANNELS, _MOST_EVENTS = 4, 8  # that one summary tells of in full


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
    facts: Mapping[Fault, EventFacts]  # each stage that is part of an event, as an event of this channel alone
    events: Sequence[Assessment]
    assessments: Sequence[Assessment]  # the events, or what stands in for one where there is none
    rms_range: tuple[float, float] | None  # None if the channel is dead throughout, or has no estimate
    peak: float  # of the restored samples
    has_estimate: bool
    methods: Sequence[str]
    detector: str
    intervals: Sequence[Interval]
    reference_reversed: bool
    traces: Traces | None

    @property
    def urgency(self) -> tuple[float, ...]:
        """Greater for the channel that is more worth drawing."""
        weight = max(map(_weight, self.events), default=1.0)
        has_fault = any(event.fault.kind == "fault" for event in self.events)
        return (
            self.has_ct,
            has_fault,
            bool(self.events),
            weight * self.peak * (amperes_per_unit(self.channel.unit) or 1),
        )


def urgency(event: Assessment) -> tuple[float, ...]:
    """Greater for the event that is more worth telling of, among those of one channel."""
    return (event.fault.kind == "fault", _weight(event) * event.fault.rms if event.fault.reliable else 0)


def _weight(event: Assessment) -> float:
    """Saturation makes a current count for more than its size, and the more so the lower it reads."""
    plain = event.scores.get(PLAIN_METHOD)
    low_pct = max(-(plain.magnitude_error_pct or 0), 0) if plain else 0
    return 2 + low_pct / 10 if event.fault.saturated else 1


def shown_events(channel: Digest, among: Sequence[Digest]) -> list[Assessment]:
    """The channel's events in order; if the record has too many, the most telling on the channels that matter most."""
    eventful = [each for each in among if each.assessments]
    if sum(len(each.assessments) for each in eventful) <= _MOST_EVENTS:
        return list(channel.assessments)
    leading = sorted(eventful, key=lambda each: each.urgency, reverse=True)[:_MOST_CHANNELS]
    chosen = sorted(channel.assessments, key=urgency)[-(_MOST_EVENTS // len(leading)) :] if channel in leading else []
    return [event for event in channel.assessments if event in chosen]


def drawn_estimates(channel: Digest, traces: Traces, limit: int) -> dict[str, Phasors]:
    """No more than `limit`: the fit, the best at the channel's main event, and last the plain DFT."""
    main = max(channel.assessments, key=urgency, default=None)
    ranked = dict.fromkeys([FIT_METHOD, *(main.scores if main else ()), *traces.estimates])
    others = [method for method in ranked if method in traces.estimates and method != PLAIN_METHOD]
    plain = [PLAIN_METHOD] if PLAIN_METHOD in traces.estimates else []
    return {method: traces.estimates[method] for method in others[: limit - len(plain)] + plain}


def around(
    main: Digest, channels: Sequence[Digest], time_s: Floats, nominal_hz: float, most_cycles: float
) -> tuple[float, float]:
    """The times to draw: the main event with those near it and a margin; without one, the start of the record."""
    first_s, last_s, most_s = float(time_s[0]), float(time_s[-1]), most_cycles / nominal_hz
    if main.events:
        main_s = max(main.events, key=urgency).fault.start_s
        faults = [event.fault for channel in channels for event in channel.events]
        near = [fault for fault in faults if abs(fault.start_s - main_s) < most_s / 2]
        first_s = max(first_s, min(fault.start_s for fault in near) - 1 / nominal_hz)
        last_s = min(last_s, max(fault.end_s for fault in near) + 1.5 / nominal_hz)
    return first_s, min(last_s, first_s + most_s)
