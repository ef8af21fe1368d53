"""An event report that SEL's software saved as COMTRADE. Its samples are the report's: filtered, and at 1/√2."""

import re
from dataclasses import replace

import numpy as np

from relaycli.formats import filtered
from relaycli.formats.cells import parse_number
from relaycli.formats.sel.channels import described
from relaycli.record import Channel, Finding, Record

# Goes into the header, so that a copy of the record is not scaled a second time.
_SCALED_LINE = "The samples are instantaneous values, not those that the event report prints."
_SUMMARY_LINE = re.compile(r"^([\w/]+) = (.*)", re.MULTILINE)
_LAST_DIGITS = (1.0, 0.1)
_MULTIPLIER_ERROR = 0.005  # at a million counts, from a multiplier that is written with eight decimals
_INSTANTANEOUS = (1.3, 1.55)  # amplitude over the summary's RMS current: √2, give or take a filter's overshoot


def is_exported(station: str, revision: object, header: str) -> bool:
    """By the report's summary in the header; failing a header, by the firmware's name in place of the station's."""
    if _SCALED_LINE in header or filtered.HEADER_LINE in header:
        return False
    if not header.strip():
        return station.startswith("FID=SEL-") and str(revision) == "1991"
    summary = dict(_SUMMARY_LINE.findall(header))
    return "SAM/CYC_A" in summary and "SEL-" in summary.get("FID", station)


def as_event_report(record: Record) -> Record:
    """The record, which must have all its analog channels, as the report itself would be read."""
    summary = {key: value.strip() for key, value in reversed(_SUMMARY_LINE.findall(record.header))}
    rate = (len(record.time_s) - 1) / (record.time_s[-1] or 1)
    per_cycle = min(round(rate / max(record.nominal_hz or 60, 1)), len(record.time_s))
    printed = [_as_printed(channel) for channel in record.channels]
    reported = described(printed, summary, record.header)
    is_printed = not _is_instantaneous(record.channels, summary, per_cycle)
    channels = [_merged(stored, new, is_printed) for stored, new in zip(printed, reported, strict=True)]
    is_filtered = filtered.is_filtered(channels, per_cycle, lambda channel: channel.resolution or 0.0)
    message = "an SEL event report saved as COMTRADE has its waveforms at 1/√2 of their size; they were scaled back"
    return replace(
        record,
        channels=tuple(channels),
        header="\n".join([*filter(None, [record.header.rstrip("\n")]), _SCALED_LINE, ""]),
        findings=(
            *record.findings,
            *[Finding("sel-scaled", "", message)] * is_printed,
            *[filtered.FINDING] * is_filtered,
        ),
        filtered=is_filtered,
    )


def _merged(stored: Channel, reported: Channel, is_printed: bool) -> Channel:
    """The declared range is only that of the samples, so to reach it is not to clip."""
    channel = replace(stored, phase=stored.phase or reported.phase, limits=None)
    if stored.primary in (None, stored.secondary) and reported.primary and reported.side:
        channel = replace(channel, primary=reported.primary, secondary=reported.secondary, side=reported.side)
    if not is_printed or reported.samples is stored.samples:
        return channel
    resolution = stored.resolution and stored.resolution * 2**0.5
    return replace(channel, samples=reported.samples, resolution=resolution, offset=stored.offset * 2**0.5)


def _is_instantaneous(channels: tuple[Channel, ...], summary: dict[str, str], per_cycle: int) -> bool:
    """Whether the summary's largest phase current shows that the program has scaled the samples back already."""
    stated = {c: parse_number(summary.get(c.name, "")) or 0 for c in channels if c.name in ("IA", "IB", "IC")}
    largest = max(stated, key=stated.__getitem__, default=None)
    if largest is None or not stated[largest] > 0 or per_cycle < 3:
        return False
    turned = np.nan_to_num(largest.samples) * np.exp(-2j * np.pi * np.arange(len(largest.samples)) / per_cycle)
    sums = np.r_[0, turned.cumsum()]
    amplitude = 2 / per_cycle * float(abs(sums[per_cycle:] - sums[:-per_cycle]).max())
    return _INSTANTANEOUS[0] * stated[largest] < amplitude < _INSTANTANEOUS[1] * stated[largest]


def _as_printed(channel: Channel) -> Channel:
    """The samples with the report's last digit as their step, where that is far coarser than the file's count."""
    slack = 2 * (channel.resolution or np.inf) + _MULTIPLIER_ERROR
    for digit in _LAST_DIGITS:
        rounded = np.round(channel.samples / digit) * digit
        if digit > 5 * slack and not (abs(rounded - channel.samples) > slack).any():
            return replace(channel, samples=rounded, resolution=digit, offset=0.0)
    return channel
