"""Is the CT adequate? The currents that it passes with its present burden, from the flux at which it saturated.

With the flux u = ∫i dt + T i, where T is the burden's L/R, and knees at ±H from the middle of the curve:

    a symmetrical current of RMS I swings u by   ±√2 I √(1 + (ωT)²) / ω
    a fully offset one, from no flux, drives it to  √2 I (X/R + √(1 + (ωT)²)) / ω

A record gives u only up to a constant, so H needs both knees. With one, the other lies beyond all the flux seen.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.record import Channel
from relaycli.tabular import OneRow, brief

if TYPE_CHECKING:
    from relaycli.flux.knees import Core

_LIMITS = ("ct_symmetrical_limit", "ct_offset_limit", "remanence_pct", "ct_limits")

_BOUND_MARGIN = 0.85  # a bound must hold although the knee is known only so well
_TRUSTED_CYCLES = 8  # from inception; the integral of a recorder's offset then drifts too far


@dataclass(frozen=True)
class CtMargin(OneRow):
    """The largest RMS currents that the CT passes unsaturated, from no remanence, in the channel's unit.

    Unless `is_measured`, only one knee was seen: the limits are at least these, and the remanence at least this far
    from zero. `remanence_pct` is of the knee's flux, and positive where a positive current adds to it.
    """

    channel: Channel
    symmetrical: float
    offset: float | None  # None if the event does not tell its X/R
    x_over_r: float | None
    remanence_pct: float | None
    is_measured: bool
    start_s: float  # of the event

    COLUMNS = ("channel", "start_s", "x_over_r", *_LIMITS)
    __repr__ = brief("channel", "symmetrical", "offset", "is_measured")

    def row(self) -> dict[str, Any]:
        return {"channel": self.channel.name, "start_s": self.start_s, "x_over_r": self.x_over_r, **self.limits()}

    def limits(self) -> dict[str, Any]:
        """The columns that `scan` gives."""
        values = self.symmetrical, self.offset, self.remanence_pct, "measured" if self.is_measured else "at-least"
        return dict(zip(_LIMITS, values, strict=True))


def ct_margin(fitted: FittedCircuit, event: Event, channel: Channel) -> CtMargin | None:
    """None unless the channel's CT saturated in the event, and the fit explains how."""
    stages = event.stages.get(channel, ())
    if not any(each.saturated for each in stages):
        return None
    fit, time_s = fitted.fit.channels[channel], fitted.record.time_s
    if fit.core is None or any(event.overlaps(each.start_s, each.end_s) for each in fit.doubts):
        return None
    start_s, cycle_s = event.seen_s[0], 1 / fitted.nominal_hz
    first, onset, stop = np.searchsorted(time_s, start_s + cycle_s * np.array([-1, 0, _TRUSTED_CYCLES]))
    assert fit.phasors.saturation is not None
    flux, polarity = fit.core.flux[first:stop], fit.phasors.saturation.polarity[first:stop]
    before = flux[: onset - first] if event.start_s is not None else flux[:0]
    at_rest = float(before.max() + before.min()) / 2 if len(before) else math.nan
    measured = _between_knees(fit.core, polarity, at_rest)
    half, remanence = measured or _beyond_flux(fit.core, flux, polarity, at_rest)
    if not half > 0:
        return None
    omega, x_over_r = math.tau * fitted.nominal_hz, _x_over_r(event, channel)
    drive, burden = half * omega / math.sqrt(2), math.hypot(1, omega * fit.core.burden_s)
    offset = drive / (burden + x_over_r) if x_over_r else None
    remanence_pct = 100 * remanence if abs(remanence) < 1 else None
    return CtMargin(channel, drive / burden, offset, x_over_r, remanence_pct, bool(measured), start_s)


def _between_knees(core: "Core", polarity: Integers, at_rest: float) -> tuple[float, float] | None:
    """H and the remanence. A knee counts only if the core saturated on it, and had rested short of it."""
    half = float(core.upper_knee - core.lower_knee) / 2
    remanence = (at_rest - float(core.lower_knee)) / half - 1 if half > 0 else math.inf
    return (half, remanence) if polarity.max() > 0 > polarity.min() and not abs(remanence) >= 1 else None


def _beyond_flux(core: "Core", flux: Floats, polarity: Integers, at_rest: float) -> tuple[float, float]:
    """The least H and remanence: the knees lie outside all the flux that the core bore unsaturated."""
    borne = flux[(polarity == 0) & np.isfinite(flux)]
    if not len(borne):
        return math.nan, math.nan
    if sum(core.reached) == 1:
        borne = np.fmax(np.fmin(borne, core.upper_knee), core.lower_knee)
    half, side = _BOUND_MARGIN * float(np.ptp(borne)) / 2, int(polarity[np.argmax(polarity != 0)])
    knee = float(core.upper_knee if side > 0 else core.lower_knee)
    toward = 1 - side * (knee - at_rest) / half if half and sum(core.reached) == 1 else math.nan
    return half, side * toward if side and toward > 0 else math.nan


def _x_over_r(event: Event, channel: Channel) -> float | None:
    """The channel's own; a faulted phase that happens to have no offset takes that of another."""
    faulted = [event.channels.currents[phase] for phase in event.phases]
    firsts = (event.stages.get(each, ())[:1] for each in (channel, *faulted) if each and channel in faulted)
    return next((stage.x_over_r for own in firsts for stage in own if stage.x_over_r), None)
