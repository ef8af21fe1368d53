"""From values to counts: the data format, and a scale for each channel that keeps its counts wherever they fit."""

import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import UsageError
from relaycli.formats.comtrade.config import DATA_FORMATS
from relaycli.formats.comtrade.rows import ASCII_MISSING_CODES
from relaycli.record import Channel, Record

LARGEST_COUNT = {"ASCII": 99_998, "BINARY": 2**15 - 1, "BINARY32": 2**31 - 1}
_FINEST = 500_000_000  # larger counts have the bits of ordinary floats, which a reader may then take them for
_HEADROOM = 1.05  # so that the peak is not taken for clipping
_SMALLEST_FLOAT32, _LARGEST_FLOAT32 = 1.2e-38, 3.402823e38
_MOST_CELLS_AS_TEXT = 2_000_000


@dataclass(frozen=True)
class Scale:
    """value = gain * count + offset, with counts from lowest to highest."""

    gain: float
    offset: float
    lowest: float
    highest: float

    def counts(self, samples: Floats, data_format: str) -> Floats:
        """NaN where a sample is missing."""
        counts = (np.where(np.isfinite(samples), samples, np.nan) - self.offset) / self.gain
        if data_format != "FLOAT32":
            return np.clip(np.rint(counts), self.lowest, self.highest)
        counts[abs(counts) < _SMALLEST_FLOAT32] = 0  # below it, the bits look like an integer's
        return counts


def choose_storage(record: Record, asked: str | None, *, is_cff: bool) -> tuple[str, list[Scale]]:
    """The data format and the scales. By default, integers that lose nothing, in the form that most programs read."""
    if asked:
        if asked.upper() not in DATA_FORMATS:
            raise UsageError(f"there is no data format {asked!r}; choose {', '.join(DATA_FORMATS).lower()}")
        return asked.upper(), [_scale(channel, asked.upper()) for channel in record.channels]
    if all(_own_scale(channel, LARGEST_COUNT["BINARY"]) for channel in record.channels):
        return choose_storage(record, "BINARY", is_cff=is_cff)
    scales = [_scale(channel, "BINARY32") for channel in record.channels]
    return "ASCII" if not is_cff and _suits_text(record, scales) else "BINARY32", scales


def _suits_text(record: Record, scales: list[Scale]) -> bool:
    """More programs read long counts as text than as BINARY32, but they differ on what marks a missing sample."""
    if len(record.time_s) * (len(record.channels) + len(record.status)) > _MOST_CELLS_AS_TEXT:
        return False
    columns = (scale.counts(channel.samples, "ASCII") for channel, scale in zip(record.channels, scales, strict=True))
    return not any(np.isnan(counts).any() or np.isin(counts, ASCII_MISSING_CODES).any() for counts in columns)


def _scale(channel: Channel, data_format: str) -> Scale:
    least, most = _extremes(channel)
    limits = channel.limits if channel.limits and channel.limits[0] <= least and most <= channel.limits[1] else None
    if data_format == "FLOAT32":
        return Scale(1.0, 0.0, *(limits or (-_LARGEST_FLOAT32, _LARGEST_FLOAT32)))
    largest = LARGEST_COUNT[data_format]
    if own := _own_scale(channel, largest):
        return own
    gain = _HEADROOM * max(-least, most) / min(largest, _FINEST)
    if gain < 1e-300:
        gain = 1.0
    elif largest > _FINEST:
        gain = float(f"1e{math.ceil(math.log10(gain))}")  # which keeps the decimals of a table as they were
    lowest, highest = (round(min(max(limit / gain, -largest), largest)) for limit in limits or (0, 0))
    return Scale(gain, 0.0, *((lowest, highest) if lowest < highest else (-largest, largest)))


def _own_scale(channel: Channel, largest: int) -> Scale | None:
    """The channel's own steps, if counts up to `largest` can hold them; moved by whole counts if need be."""
    if not (gain := channel.resolution):
        return None
    reach = np.array([*_extremes(channel), *(channel.limits or ())])
    if np.abs(reach - channel.offset).max() > gain * 1e15:
        return None
    low, high, *declared = np.rint((reach - channel.offset) / gain).tolist()
    if high - low > 2 * largest:
        return None
    shift = 0 if max(-low, high) <= largest else (low + high) // 2
    if not declared or low < declared[0] or high > declared[1]:
        declared = [shift - largest, shift + largest]
    lowest, highest = (min(max(count - shift, -largest), largest) for count in declared)
    return Scale(gain, channel.offset + shift * gain, lowest, highest)


def _extremes(channel: Channel) -> tuple[float, float]:
    known = np.isfinite(channel.samples)
    if not known.any():
        return channel.offset, channel.offset
    samples = channel.samples if known.all() else channel.samples[known]
    return float(samples.min()), float(samples.max())
