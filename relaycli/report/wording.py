"""Numbers and sentences as an engineer would say them."""

import math

from relaycli.analysis.assessment import Assessment
from relaycli.analysis.faults import Fault
from relaycli.analysis.scores import BAND_PCT
from relaycli.report.digest import PLAIN_METHOD, Digest

UNBROKEN = "\u00a0"  # between a number and its unit, so that no line ends there

_TITLES = {
    "inception": "fault",
    "evolution": "fault evolves",
    "reclosing": "reclosing onto a fault",
}
_CAUSES = {"dc": "driven by the DC offset", "ac": "on both half cycles"}


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent for an everyday size."""
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value + 0:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def scaled_unit(largest: float, unit: str) -> tuple[float, str]:
    """What to divide by, and the unit that then applies."""
    return (1e3, f"k{unit}") if unit in ("A", "V") and abs(largest) >= 999.5 else (1.0, unit)


def quantity(value: float, unit: str, digits: int = 3) -> str:
    divisor, unit = scaled_unit(value, unit)
    return f"{figure(value / divisor, digits)}{UNBROKEN}{unit}".rstrip(UNBROKEN)


def instant(time_s: float) -> str:
    return f"{time_s * 1e3:.1f}{UNBROKEN}ms" if abs(time_s) < 1 else f"{time_s:.4f}{UNBROKEN}s"


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.1f}{UNBROKEN}ms" if seconds < 1 else f"{figure(seconds)}{UNBROKEN}s"


def percent(value: float, *, signed: bool = False) -> str:
    decimals = 0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.095 else 2
    return f"{round(value, decimals) + 0.0:{'+' if signed else ''}.{decimals}f}{UNBROKEN}%"


def uncertainty(value: float) -> str:
    return f"±{UNBROKEN}{percent(max(value, 0.01))}" if math.isfinite(value) else ""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def when(fault: Fault, nominal_hz: float, has_ct: bool = True) -> str:
    """As in "fault at 52.1 ms for 4.5 cycles"."""
    if not has_ct:
        title = "stage"
    elif fault.kind == "fault":
        title = _TITLES[fault.onset]
    else:
        title = "inrush" if fault.kind == "inrush" else "current"
    cycles = f"{(fault.end_s - fault.start_s) * nominal_hz:.1f}{UNBROKEN}cycles"
    return f"{title} at {instant(fault.start_s)} for {'at least ' if fault.to_end else ''}{cycles}"


def answer(fault: Fault, unit: str) -> str:
    """As in "30.0 kA ± 0.6 %"."""
    if not fault.reliable:
        return "no reliable answer"
    return f"{quantity(fault.rms, unit)} {uncertainty(fault.uncertainty_pct)}".rstrip()


def doubt(fault: Fault) -> str:
    reason = fault.doubt.rstrip(".") or "the samples cannot tell what the current was"
    return f"{reason[0].upper()}{reason[1:]}."


def offset(fault: Fault) -> str:
    if not fault.reliable or fault.kind != "fault":
        return ""
    if fault.dc_tau_s is None or fault.x_over_r is None:
        return "DC time constant not measurable."
    return f"DC time constant {figure(fault.dc_tau_s * 1e3, 2)}{UNBROKEN}ms, X/R{UNBROKEN}{figure(fault.x_over_r, 2)}."


def saturation(fault: Fault) -> str:
    if not fault.saturated:
        return "No CT saturation." if fault.reliable else ""
    after = "" if fault.time_to_saturate_s is None else f" after {duration(fault.time_to_saturate_s)}"
    return f"CT saturated{after}, {_CAUSES[fault.saturation]}."


def clipping(fault: Fault) -> str:
    return "The recorder clipped; those samples were not trusted." if fault.clipped else ""


def plain_reading(event: Assessment) -> str:
    plain = event.scores.get(PLAIN_METHOD)
    error = plain.magnitude_error_pct if plain else None
    if error is None or abs(error) <= BAND_PCT:
        return ""
    return f"A plain DFT reads up to {percent(abs(error))} {'low' if error < 0 else 'high'}."


def uneventful(channel: Digest) -> str:
    if not channel.has_estimate:
        return "nothing to analyse"
    if channel.rms_range is None:
        return "no current" if channel.has_ct else "no signal"
    low, high = (quantity(value, channel.channel.unit) for value in channel.rms_range)
    level = high if channel.rms_range[0] >= 0.99 * channel.rms_range[1] else f"{low} to {high}"
    return f"no fault or CT saturation; {level}" if channel.has_ct else level


def flagged(channel: Digest) -> str:
    """What the user's own choice of detector found."""
    if not channel.detector or not channel.has_ct:
        return ""
    if not channel.intervals:
        return f"The {channel.detector} detector flagged nothing."
    first = instant(channel.intervals[0].start_s)
    return f"The {channel.detector} detector flagged {count(len(channel.intervals), 'interval')}, from {first}."
