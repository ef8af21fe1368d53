"""From the estimates of a fault's steady stretches to what may be said of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.protection.line import Line
from relaycli.protection.location_estimate import Estimate, combined
from relaycli.protection.location_result import Location, Track

_WIDEST = 0.5  # a bound of more than half the line says nothing
_PAST_A_CAPACITOR = 0.3  # of the line: the least that a fault on the far bus can measure, with 70 % compensation
_CONTRADICTED = "the two ends contradict the line data or the ratios, so the bound is widened"
_CAPACITOR = "the line is set as series-compensated, and the distance holds only if no capacitor was in the way"


def judged(blank: Location, found: Sequence[Estimate], hz: float) -> Location:
    """A location by two ends comes here only once their currents have shown the fault to be on the line."""
    if not found:
        return replace(blank, remark="the record has no steady cycle that fits a fault of this type on this line")
    best, length, is_inside = combined(found), blank.line.length or 100.0, blank.ends == 2
    blank = replace(blank, tracks=tuple(_track(each, blank.line, hz) for each in found))
    unplaced = replace(blank, on_line=True, place="line") if is_inside else blank
    is_past, is_short = best.share - best.bound > 1, best.share + best.bound < 0
    if is_past and not is_inside:
        return replace(blank, on_line=False, place="beyond", remark=f"it measures as {best.share:.1f} times the line")
    if best.bound > _WIDEST:
        return replace(unplaced, remark=f"the bound is over half the line, chiefly from the {best.chief_error}")
    if is_past or is_short:
        return replace(unplaced, remark="the voltages and currents fit no point of the line; check the line data")
    is_on = is_inside or best.share + best.bound < (_PAST_A_CAPACITOR if blank.line.series_capacitor else 1)
    remarks = [_CONTRADICTED] * best.contradicts + [_CAPACITOR] * blank.line.series_capacitor
    along, share = blank.line.route.length_share, float(np.clip(best.share, 0, 1))
    at = float(along(share))
    plain = None if best.uncorrected is None else float(along(share + best.uncorrected - best.share)) * length
    blur_ohm = abs(blank.line.z1) * best.bound  # no upper limit is known more finely than the distance
    return replace(
        blank,
        on_line=True if is_on else None,
        place="line" if is_on else "line-or-beyond",
        distance=at * length,
        uncertainty=float(max(along(share + best.bound) - at, at - along(share - best.bound))) * length,
        resistance_ohm=best.resistance_ohm
        if best.resistance_ohm is None or is_inside
        else max(best.resistance_ohm, blur_ohm),
        resistance_at_most=None if best.resistance_ohm is None else not is_inside,
        uncorrected_distance=plain,
        remark="; ".join(remarks),
        chief_error=best.chief_error,
    )


def _track(found: Estimate, line: Line, hz: float) -> Track:
    span, length, along = found.span, line.length or 100.0, line.route.length_share
    plain = None if found.uncorrected_windows is None else along(found.uncorrected_windows) * length
    return Track(span.middles_s(1 / hz), along(found.windows) * length, plain, (span.start_s, span.end_s))
