"""Is the CT adequate? Why it saturated, what it would take to carry the event, and the currents that it passes.

With the flux u = ∫i dt + T i, where T is the burden's L/R, z = √(1 + (ωT)²), and knees at ±H, an RMS current I takes u

    in the steady state, to             √2 I z / ω
    from no flux with no offset, to     √2 I (z + 1) / ω
    from no flux when fully offset, to  √2 I (z + X/R) / ω

A record gives u only up to a constant, so H needs both knees. With one, the other lies beyond all the flux seen.
The factor by which the CT fell short needs only one: it is the flux that the true current asked for over the room
that there was, both counted from where the core rested.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.record import Channel
from relaycli.tabular import OneRow, brief

if TYPE_CHECKING:
    from relaycli.flux.knees import Core

Cause = Literal["ac", "offset", "remanence", "ac+remanence", "offset+remanence"]
_LIMITS = ("ct_symmetrical_limit", "ct_offset_limit", "remanence_pct", "ct_limits")
_ADVICE = ("ct_no_offset_limit", "saturation_cause", "knee_factor")

_BOUND_MARGIN = 0.85  # a bound must hold although the knee is known only so well
_FACTOR_MARGIN = 1.35  # so that the advised CT stays clear of its knee; set on simulated cores
_TRUSTED_CYCLES = 8  # the integral of a recorder's offset then drifts too far
_CLEARING_CYCLES = 1.0  # before the last pole's opening; the fit can take an opening for a knee
_TELLING_BOUND = 0.6  # of the current that flowed; one knee alone shows that the CT passes about that current
_LEAST_ROOM = 0.03  # of the flux asked for; less is lost in the error of the knee
_NO_OFFSET = 2.1  # the most flux that a current with no offset asks for, over its steady peak, with 5 % to spare
_HELPED = 0.2  # remanence, of the knee's flux, that is worth naming beside another cause


@dataclass(frozen=True)
class CtMargin(OneRow):
    """What one event shows of a CT that saturated in it. Currents are RMS, in the channel's unit; None is not known.

    `factor` is how many times higher the knee, or lower the burden, must be to carry this event from the same
    remanence. The limits are the largest currents that the CT passes: `symmetrical` in the steady state, and
    `no_offset` and `offset` from no flux. Unless `is_measured`, only one knee was seen: the limits are at least these,
    and the remanence at least this far from zero. `remanence_pct` is of the knee's flux, and positive where a positive
    current adds to it.
    """

    channel: Channel
    symmetrical: float | None
    offset: float | None  # None if the event does not tell its X/R
    x_over_r: float | None
    remanence_pct: float | None
    is_measured: bool
    start_s: float  # of the event
    no_offset: float | None = None
    cause: Cause | None = None
    factor: float | None = None
    event: str = "fault"
    current: float | None = None  # the largest that flowed
    knee_flux: float | None = None  # H, in the channel's unit times seconds; at least this unless `is_measured`
    room: float | None = None  # the flux from rest to the knee that was reached

    COLUMNS = ("channel", "start_s", "x_over_r", *_LIMITS, *_ADVICE, "event", "current")
    __repr__ = brief("channel", "symmetrical", "offset", "is_measured", "cause", "factor")

    def row(self) -> dict[str, Any]:
        first = {"channel": self.channel.name, "start_s": self.start_s, "x_over_r": self.x_over_r}
        return first | self.limits() | self.advice() | {"event": self.event, "current": self.current}

    def limits(self) -> dict[str, Any]:
        """The columns that `scan` gives, with those of `advice`."""
        kind = "measured" if self.is_measured else "at-least" if self.symmetrical or self.remanence_pct else None
        return dict(zip(_LIMITS, (self.symmetrical, self.offset, self.remanence_pct, kind), strict=True))

    def advice(self) -> dict[str, Any]:
        return dict(zip(_ADVICE, (self.no_offset, self.cause, self.factor), strict=True))


@dataclass(frozen=True)
class _Knees:
    """The flux at each knee, NaN for one that was not reached, and where the core rested before the event."""

    upper: float
    lower: float
    at_rest: float

    @property
    def half(self) -> float:
        return (self.upper - self.lower) / 2

    def room(self, side: int) -> float:
        return self.upper - self.at_rest if side > 0 else self.at_rest - self.lower


def ct_margin(fitted: FittedCircuit, event: Event, channel: Channel) -> CtMargin | None:
    """None unless the channel's CT saturated in the event before it was cleared, and the fit explains how."""
    stages = event.stages.get(channel, ())
    if not any(each.saturated for each in stages):
        return None
    fit, time_s = fitted.fit.channels[channel], fitted.record.time_s
    if (core := fit.core) is None or any(event.overlaps(each.start_s, each.end_s) for each in fit.doubts):
        return None
    assert fit.phasors.saturation is not None
    (start_s, end_s), cycle_s, omega = event.seen_s, 1 / fitted.nominal_hz, math.tau * fitted.nominal_hz
    clearing_s = end_s - _CLEARING_CYCLES * cycle_s * (event.end_s is not None)
    first, onset, clearing, stop = np.searchsorted(time_s, [start_s - cycle_s, start_s, clearing_s, end_s])
    polarity = fit.phasors.saturation.polarity
    if not len(flagged := onset + np.flatnonzero(polarity[onset:clearing])):
        return None
    # A phase that joins the fault late is judged from then.
    since_s = max(each.start_s for each in stages if each.start_s <= time_s[flagged[0]] or each is stages[0])
    trusted = slice(*np.searchsorted(time_s, [since_s - cycle_s, min(since_s + _TRUSTED_CYCLES * cycle_s, clearing_s)]))
    before = core.flux[first:onset] if event.start_s is not None else core.flux[:0]
    side, seen = int(polarity[flagged[0]]), polarity[trusted]
    knees = _Knees(
        float(core.upper_knee) if side > 0 or (seen > 0).any() else math.nan,
        float(core.lower_knee) if side < 0 or (seen < 0).any() else math.nan,
        float(before.max() + before.min()) / 2 if len(before) else math.nan,
    )
    is_measured = knees.half > 0 and not min(knees.room(1), knees.room(-1)) <= 0
    half = knees.half if is_measured else _least_half(core, core.flux[trusted], seen)
    toward = 1 - knees.room(side) / half if half > 0 else math.nan
    is_told = abs(toward) < 1 and (is_measured or (toward > 0 and math.isnan(knees.half)))
    current = max((each.rms for each in stages if each.reliable), default=None)
    found = CtMargin(
        *(channel, None, None, _x_over_r(event, channel), 100 * side * toward if is_told else None),
        *(is_measured, start_s),
        event=event.event,
        current=current,
    )
    drive, z = half * omega / math.sqrt(2), math.hypot(1, omega * core.burden_s)
    if is_measured or drive / z > _TELLING_BOUND * (current or math.inf):
        offset = drive / (z + found.x_over_r) if found.x_over_r else None
        found = replace(found, symmetrical=drive / z, no_offset=drive / (z + 1), offset=offset, knee_flux=half)
    rows = slice(onset, stop)
    asked = _true_flux(core, rows, time_s, fit.restored[rows] - channel.samples[rows]) - knees.at_rest
    asked = np.array([asked, asked + _lost_on_lead(fitted, channel, core, rows)])  # the worse of the two counts
    steady = math.sqrt(2) * (current or 0) * z / omega
    found = _advised(found, knees, asked, steady, half, toward if is_told else 0.0, side)
    return found if found.symmetrical or found.factor else None


def _least_half(core: "Core", flux: Floats, polarity: Integers) -> float:
    """The least H: the knees lie outside all the flux that the core bore unsaturated."""
    borne = flux[(polarity == 0) & np.isfinite(flux)]
    if sum(core.reached) == 1:
        borne = np.fmax(np.fmin(borne, core.upper_knee), core.lower_knee)
    return _BOUND_MARGIN * float(np.ptp(borne)) / 2 if len(borne) else math.nan


def _true_flux(core: "Core", rows: slice, time_s: Floats, lost: Floats) -> Floats:
    """What the flux would have been, had none of the current been lost to the core."""
    lost, time_s = np.nan_to_num(lost), time_s[rows]
    return core.flux[rows] + np.cumsum(lost * np.diff(time_s, prepend=time_s[0])) + core.burden_s * lost


def _lost_on_lead(fitted: FittedCircuit, channel: Channel, core: "Core", rows: slice) -> Floats:
    """The flux that a shared lead would have added, had the sister CTs lost none of their current."""
    sisters = [each for each in fitted.circuit.phase_currents if each is not channel]
    time_s, flux = fitted.record.time_s[rows], core.flux[rows]
    steps_s, nothing = np.diff(time_s, prepend=time_s[0]), np.zeros(len(time_s))
    own = np.nan_to_num(channel.samples[rows])
    theirs = np.nan_to_num(sum((each.samples[rows] for each in sisters), nothing))
    lost = np.nan_to_num(
        sum((fitted.fit.channels[each].restored[rows] - each.samples[rows] for each in sisters), nothing)
    )
    if not lost.any() or not (known := np.isfinite(flux)).any():
        return nothing
    terms = np.array([np.cumsum(theirs * steps_s), np.cumsum(own * steps_s), own, time_s, nothing + 1]).T
    lead = np.linalg.lstsq(terms[known], flux[known])[0][0]  # its share of the loop's resistance
    return np.clip(lead, 0, 1) * np.cumsum(lost * steps_s)


def _advised(
    found: CtMargin, knees: _Knees, asked: Floats, steady: float, half: float, toward: float, side: int
) -> CtMargin:
    """With the cause and the factor. `asked` is the true flux from rest, and `steady` the peak of its AC part."""
    if not len(asked := asked[np.isfinite(asked)]):
        return replace(found, cause="ac") if found.is_measured and steady > half else found
    peaks = {each: float((each * asked).max()) for each in ((1, -1) if found.is_measured else (side,))}
    if any(not knees.room(each) > _LEAST_ROOM * max(peak, 0) for each, peak in peaks.items()):
        return found
    short = max(peak / knees.room(each) for each, peak in peaks.items())
    most, is_helped = max(peaks.values()), toward >= _HELPED
    cause: Cause
    if found.is_measured and steady > half:
        cause = "ac"
    elif most <= half and toward > 0:
        cause = "remanence"
    elif most <= _NO_OFFSET * steady:
        cause = "ac+remanence" if is_helped else "ac"
    else:
        cause = "offset+remanence" if is_helped else "offset"
    return replace(found, cause=cause, factor=_FACTOR_MARGIN * max(short, 1), room=knees.room(side))


def _x_over_r(event: Event, channel: Channel) -> float | None:
    """The channel's own; a faulted phase that happens to have no offset takes that of another."""
    faulted = [event.channels.currents[phase] for phase in event.phases]
    firsts = (event.stages.get(each, ())[:1] for each in (channel, *faulted) if each and channel in faulted)
    return next((stage.x_over_r for own in firsts for stage in own if stage.x_over_r), None)
