"""What a fit could not do. Its rows must not pass for better than they are, even where nobody reads a summary."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relaycli.dsp.runs import runs
from relaycli.formats import is_current
from relaycli.methods.circuit_fit import ChannelFit
from relaycli.methods.detectors import DEFAULT_DETECTOR, get_detector
from relaycli.methods.results import Saturation
from relaycli.record import Channel, Finding, Record

LEARNT = "learnt-estimate"


def shows_saturation(record: Record) -> bool:
    """Whether the samples come fast enough, and unfiltered, for saturation to be looked for at all."""
    steps_s = np.diff(record.time_s[:1000])
    rate_hz = max((rate for rate, _ in record.rates), default=0) or (1 / np.median(steps_s) if steps_s.any() else 0)
    is_fast = rate_hz >= 0.99 * get_detector(DEFAULT_DETECTOR).min_per_cycle * (record.nominal_hz or np.inf)
    return bool(is_fast) and not record.filtered


def first_unjudged(saturation: Saturation, rows: slice, nominal_hz: float) -> str | None:
    """Why saturation cannot be ruled out within the rows; None if it was looked for throughout."""
    for finding in saturation.findings:
        if finding.code == "too-slow-for-saturation":
            return "too few samples a cycle"
    if np.ptp(saturation.time_s) * nominal_hz < 1:
        return "the record is shorter than a cycle"
    time_s = saturation.time_s[rows]
    for start, stop in runs(~saturation.judged[rows]):
        if (time_s[stop - 1] - time_s[start]) * nominal_hz > 0.5:
            return f"it could not be judged {span_text(time_s[start], time_s[stop - 1])}"
    return None


def with_doubts_unjudged(fit: ChannelFit) -> Saturation | None:
    """The flags, with no verdict on a sample that has no reliable answer and was not seen to saturate."""
    flags = fit.phasors.saturation
    if flags is None or not fit.doubts:
        return flags
    judged = flags.judged.copy()
    for doubt in fit.doubts:
        rows = slice(*np.searchsorted(flags.time_s, [doubt.start_s - 1e-9, doubt.end_s - 1e-9]))
        judged[rows] &= flags.polarity[rows] != 0
    return replace(flags, judged=judged)


def span_text(start_s: float, end_s: float) -> str:
    return f"from {round(start_s, 4) + 0.0:.4f} to {round(end_s, 4) + 0.0:.4f} s"


def learnt_text(fit: ChannelFit) -> str:
    span = span_text(fit.scouted_s[0][0], fit.scouted_s[-1][1])
    return f"{span} the restored current rests on the learnt estimate, since the fit cannot follow its shape"


def caveats(record: Record, channel: Channel, fit: ChannelFit, is_measured: bool) -> Iterator[Finding]:
    yield from fit.phasors.findings
    if is_measured and is_current(channel) and not record.filtered and not shows_saturation(record):
        message = "too few samples a cycle to look for CT saturation; none is flagged or corrected"
        yield Finding("too-slow-for-saturation", channel.name, message)
    if fit.doubts:
        first, more = fit.doubts[0], f" (and {len(fit.doubts) - 1} more)" if fit.doubts[1:] else ""
        message = f"no reliable answer {span_text(first.start_s, first.end_s)}{more}: {first.reason}"
        yield Finding("no-reliable-answer", channel.name, message)
    if fit.scouted_s:
        yield Finding(LEARNT, channel.name, learnt_text(fit))
    flags = fit.phasors.saturation
    if flags and flags.clipped.any():
        first_s, last_s = flags.time_s[np.flatnonzero(flags.clipped)[[0, -1]]]
        message = f"the recorder clipped between {first_s:.4f} and {last_s:.4f} s; that is not CT saturation"
        yield Finding("clipped", channel.name, message)
