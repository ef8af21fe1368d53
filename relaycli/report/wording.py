"""Numbers and sentences as an engineer would say them."""

import math
from collections.abc import Sequence

from relaycli.methods.scoring.assessment import Assessment
from relaycli.methods.scoring.scores import BAND_PCT
from relaycli.methods.stage import Fault
from relaycli.report.digest import PLAIN_METHOD, Digest

UNBROKEN = "\u2800"  # stands for the space before a unit until the lines are broken; rich breaks at a no-break space

_OPENINGS = {
    "inception": "fault at",
    "evolution": "fault evolves at",
    "reclosing": "reclosing onto a fault at",
    "continuation": "fault goes on after a gap at",
    "inrush": "inrush at",
    "motor-start": "motor start at",
    "disturbance": "disturbance at",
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
    return f"{round(time_s * 1e3, 1) + 0.0:.1f}{UNBROKEN}ms" if abs(time_s) < 1 else f"{time_s:.4f}{UNBROKEN}s"


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.1f}{UNBROKEN}ms" if seconds < 1 else f"{figure(seconds)}{UNBROKEN}s"


def lapse(seconds: float) -> str:
    """A relay's or a breaker's time, which nobody knows to a tenth of a millisecond."""
    return f"{seconds * 1e3:.0f}{UNBROKEN}ms" if 0.00995 <= seconds < 0.9995 else duration(seconds)


def listed(names: Sequence[str], most: int = 99) -> str:
    names = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent(value: float, *, signed: bool = False) -> str:
    decimals = 0 if abs(value) >= 9.95 or value == 0 else 1 if abs(value) >= 0.095 else 2
    return f"{round(value, decimals) + 0.0:{'+' if signed else ''}.{decimals}f}{UNBROKEN}%"


def uncertainty(value: float) -> str:
    return f"±{UNBROKEN}{percent(max(value, 0.01))}" if math.isfinite(value) else ""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def when(fault: Fault, nominal_hz: float, has_ct: bool = True) -> str:
    """As in "fault at 52.1 ms for 4.5 cycles"."""
    opening = _OPENINGS.get(fault.onset if fault.kind == "fault" else fault.kind, "current from")
    if fault.kind == "fault" and fault.onset == "inception" and fault.from_start:
        opening = "fault under way at"
    least = "at least " if fault.from_start or fault.to_end else ""
    cycles = f"{least}{(fault.end_s - fault.start_s) * nominal_hz:.1f}{UNBROKEN}cycles"
    return f"{opening if has_ct else 'disturbance at'} {instant(fault.start_s)} for {cycles}"


def answer(fault: Fault, unit: str) -> str:
    """As in "30.0 kA ± 0.6 %"."""
    if not fault.reliable:
        return "no reliable answer"
    if fault.kind == "inrush":
        return "not a sinusoid"
    return f"{quantity(fault.rms, unit)} {uncertainty(fault.uncertainty_pct)}".rstrip()


def details(event: Assessment, channel: Digest) -> list[tuple[str, str]]:
    """The sentences that follow the answer, each with its colour in a terminal."""
    fault, has_ct = event.fault, channel.has_ct
    sentences = [
        ("" if fault.reliable else _doubt(fault), "red"),
        (_span(fault, channel.channel.unit), "yellow"),
        (_offset(fault) if has_ct else "", ""),
        (_saturation(fault, channel.shows_saturation) if has_ct else "", "red" if fault.saturated else ""),
        ("The recorder clipped; those samples were not trusted." if fault.clipped else "", "magenta"),
        (_plain_reading(event), "yellow"),
    ]
    return [(sentence, colour) for sentence, colour in sentences if sentence]


def _doubt(fault: Fault) -> str:
    reason = fault.doubt.rstrip(".") or "the samples cannot tell what the current was"
    return f"{reason[0].upper()}{reason[1:]}."


def _span(fault: Fault, unit: str) -> str:
    if not fault.reliable or fault.rms_span is None or fault.kind == "inrush":
        return ""
    low, high = (quantity(value, unit) for value in fault.rms_span)
    return f"It is not steady: it ranges from {low} to {high}."


def _offset(fault: Fault) -> str:
    if fault.dc_tau_s is None or fault.x_over_r is None:
        return ""
    return f"DC time constant {figure(fault.dc_tau_s * 1e3, 2)}{UNBROKEN}ms, X/R{UNBROKEN}{figure(fault.x_over_r, 2)}."


def _saturation(fault: Fault, shows_saturation: bool) -> str:
    if not shows_saturation:
        return "Too few samples a cycle to tell whether the CT saturated."
    if not fault.saturated:
        return "No CT saturation." if fault.reliable and fault.judged else ""
    delay_s = fault.time_to_saturate_s
    after = "" if delay_s is None else " from the start" if delay_s < 5e-5 else f" after {duration(delay_s)}"
    return f"CT saturated{after}, {_CAUSES[fault.saturation]}."


def _plain_reading(event: Assessment) -> str:
    plain = event.scores.get(PLAIN_METHOD)
    error = plain.magnitude_error_pct if plain else None
    if error is None or abs(error) <= max(BAND_PCT, 1.5 * event.fault.uncertainty_pct):
        return ""
    return f"A plain DFT reads up to {percent(abs(error))} {'low' if error < 0 else 'high'}."


def verdict(channel: Digest) -> str:
    """Of a channel with no event."""
    if not channel.has_estimate:
        return "nothing to analyse"
    if channel.rms_range is None:
        return f"no {'current' if channel.has_ct else 'signal'} above the noise"
    if not channel.has_ct:
        return "not a current"
    return "no fault on this channel"


def uneventful(channel: Digest) -> str:
    if channel.rms_range is None:
        return verdict(channel)
    low, high = (quantity(value, channel.channel.unit) for value in channel.rms_range)
    level = high if low == high or channel.rms_range[0] >= 0.99 * channel.rms_range[1] else f"{low} to {high}"
    return f"{verdict(channel)}; {level}" if channel.has_ct else f"{level} RMS"


def stray(stage: Fault) -> str:
    """Of saturation or clipping outside any event."""
    what = " and ".join(["the CT saturated"] * stage.saturated + ["the recorder clipped"] * stage.clipped)
    return f"{what} {stage.span}, outside any event."


def flagged(channel: Digest) -> str:
    """What the user's own choice of detector found."""
    if not channel.detector or not channel.has_ct:
        return ""
    if not channel.intervals:
        return f"the {channel.detector} detector flagged nothing."
    first = instant(channel.intervals[0].start_s)
    return f"the {channel.detector} detector flagged {count(len(channel.intervals), 'interval')}, from {first}."
