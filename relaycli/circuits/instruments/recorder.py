"""What the recorder did to its samples: held them, lost some, or lost whole rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from relaycli.arrays import Flags, Integers
from relaycli.circuits.defect import Defect
from relaycli.circuits.instruments import limits
from relaycli.circuits.instruments.bridging import across_steady, bridged
from relaycli.dsp.phasor import fit_phasors
from relaycli.dsp.runs import runs
from relaycli.formats.units import is_current
from relaycli.record import Channel, Record

_MOST_HOLDS = 50  # more are the way the channel is sampled
_SLOWER_RATE = 4  # so many long steps in a row are no loss


@dataclass(frozen=True, eq=False)
class Repair:
    """`record` has its lost rows back and nothing frozen; it is the file's own if that needed neither."""

    record: Record
    defects: tuple[Defect, ...] = ()
    rows: Integers | None = None  # where the file's rows lie in it, if some were put in
    frozen: dict[Channel, Flags] = field(default_factory=dict)  # the rows of the file's channels that were held
    lost_rows: Defect | None = None


def repair(record: Record) -> Repair:
    time_s, hz = record.time_s, record.nominal_hz
    if hz is None or len(time_s) < 8:
        return Repair(record)
    step_s = float(np.median(np.diff(time_s[:1000])))
    if not 0 < step_s * hz < 0.3:
        return Repair(record)
    holds, lost = _holds(record, round(1 / (step_s * hz))), _lost_rows(record, step_s)
    defects = [*_told_frozen(record, holds), *_told_missing(record)]
    frozen: dict[Channel, Flags] = {}
    for (start, stop), channels in holds.items():
        for channel in channels:
            frozen.setdefault(channel, np.zeros(len(time_s), bool))[start:stop] = True
    rows = loss = None
    if lost is not None:
        gaps = f"{np.count_nonzero(lost):,} gap{'s' * int(np.count_nonzero(lost) > 1)}"
        where = f"{lost.sum():,} of {len(time_s) + lost.sum():,} rows are missing, in {gaps}"
        action = "any brief gap was bridged"
        defects.append(loss := Defect("missing", (), where, action, float(time_s[np.argmax(lost > 0)] + step_s)))
        lost[lost * step_s * hz > limits.STEADY_GAP_CYCLES] = 0
        rows = np.arange(len(time_s)) + np.r_[0, np.cumsum(lost)] if lost.any() else None
    if frozen or rows is not None:
        record = _refilled(record, hz, frozen, rows)
    return Repair(record, tuple(defects), rows, frozen, loss)


def _refilled(record: Record, hz: float, frozen: dict[Channel, Flags], rows: Integers | None) -> Record:
    places = np.arange(len(record.time_s)) if rows is None else rows
    every = np.arange(places[-1] + 1)
    time_s, waves = np.interp(every, places, record.time_s), {}
    for channel in record.channels if rows is not None else frozen:
        samples = np.full(len(time_s), np.nan)
        samples[places] = np.where(frozen.get(channel, False), np.nan, channel.samples)
        waves[channel] = bridged(time_s, samples, hz, limits.BRIEF_CYCLES)
    if recorded := [each for each in waves.values() if np.isfinite(each).any()]:
        across_steady(time_s, recorded, hz)
    channels = tuple(replace(each, samples=waves[each]) if each in waves else each for each in record.channels)
    if rows is None:
        return replace(record, channels=channels)
    latest = np.searchsorted(rows, every, "right") - 1
    status = tuple(replace(each, states=each.states[latest]) for each in record.status)
    rates = tuple((rate, len(time_s)) for rate, _ in record.rates)
    return replace(record, time_s=time_s, channels=channels, status=status, rates=rates)


def _lost_rows(record: Record, step_s: float) -> Integers | None:
    """How many were lost after each row of a steady clock; None if none were, or the clock is not steady."""
    steps = np.diff(record.time_s)
    if len(record.rates) > 1 or not 1.5 * step_s < steps.max() < np.inf:
        return None
    steps = steps / step_s
    counts = np.rint(steps).astype(int)
    if counts.min() < 1 or np.mean(abs(steps - counts) > 0.25) > 0.02:
        return None
    for start, stop in runs(counts > 1):
        if stop - start >= _SLOWER_RATE:
            counts[start:stop] = 1
    apart = np.diff(np.flatnonzero(counts > 1))
    is_rounding = len(apart) > 3 and np.ptp(apart) <= 1 and apart.max() < 8  # stamps coarser than the step
    return None if is_rounding or counts.max() == 1 else counts - 1


def _holds(record: Record, per_cycle: int) -> dict[tuple[int, int], list[Channel]]:
    """Rows that only repeat the one before, with the channels that do so, where a running wave stopped dead."""
    found: dict[tuple[int, int], list[Channel]] = {}
    for start, stop, suspects in _flat_stretches(record, per_cycle):
        is_known = any(abs(start - first) < 3 and abs(stop - last) < 3 for first, last in found)
        if not is_known and any(_is_frozen(record, each, start, stop, per_cycle, len(suspects)) for each in suspects):
            found[start + 1, stop] = [
                each for each in record.channels if (each.samples[start:stop] == each.samples[start]).all()
            ]
    return dict(sorted(found.items()))


def _flat_stretches(record: Record, per_cycle: int) -> Iterator[tuple[int, int, tuple[Channel, ...]]]:
    """Those of all the channels at once, and the longer ones of each alone."""
    if len(record.channels) > 1:
        first, *others = (each.samples for each in record.channels)
        rows = np.flatnonzero(first[1:] == first[:-1])
        for samples in others:
            rows = rows[samples[rows] == samples[rows + 1]]
        held = np.zeros(len(first), bool)
        held[rows] = True
        least = max(limits.HELD_BY_ALL_CYCLES * per_cycle, 2)
        if len(stretches := [each for each in runs(held) if each[1] - each[0] >= least]) <= _MOST_HOLDS:
            yield from ((start, stop + 1, record.channels) for start, stop in stretches)
    stride = max(per_cycle // 12, 1)
    for channel in record.channels:
        some = channel.samples[::stride]
        is_same = (some[1:] == some[:-1]) & (some[1:] != 0)
        if not (is_same[1:] & is_same[:-1]).any():
            continue
        edges = np.flatnonzero(np.r_[True, channel.samples[1:] != channel.samples[:-1], True])
        long = np.flatnonzero(np.diff(edges) > max(limits.LEAPS_BACK_CYCLES[0] * per_cycle, 3))
        if len(long) <= _MOST_HOLDS:
            yield from ((int(edges[k]), int(edges[k + 1]), (channel,)) for k in long)


def _is_frozen(record: Record, channel: Channel, start: int, stop: int, per_cycle: int, together: int) -> bool:
    cycles = (stop - start) / per_cycle
    if (together > 1 or cycles > limits.HELD_ALONE_CYCLES) and _was_stopped(record, channel, start, stop, per_cycle):
        return True
    return limits.LEAPS_BACK_CYCLES[0] < cycles < limits.LEAPS_BACK_CYCLES[1] and _leaps_back(channel, start, stop)


def _was_stopped(record: Record, channel: Channel, start: int, stop: int, per_cycle: int) -> bool:
    """Whether a wave runs up to the stretch, or on from it, that the held value is no resting place of."""
    assert record.nominal_hz is not None
    count, held = max(per_cycle, 8), channel.samples[start]
    cycles = min((record.time_s[stop - 1] - record.time_s[start]) * record.nominal_hz, 1)
    sides = [slice(start - count, start)] * (start >= count) + [slice(stop, stop + count)] * (start > count / 8)
    for rows in sides:
        times, samples = record.time_s[rows] * record.nominal_hz, channel.samples[rows]
        if len(samples) < count or not np.isfinite(samples).all() or abs(np.ptp(times) * per_cycle / count - 1) > 0.4:
            continue
        phasor, offset, left = fit_phasors(times, samples[None], 1)
        peak = np.sqrt(2) * abs(phasor.item())
        if left.std() > limits.ROUGH * peak or abs(offset.item()) >= 1.5 * peak:
            continue
        one_count = np.diff(np.unique(samples)).min(initial=channel.resolution or peak)
        would_move = peak * (1 - np.cos(np.pi * cycles)) > 2 * one_count
        level = abs(held) if rows.start == stop else min(abs(held), abs(held - offset.item()))
        is_clipped = cycles < limits.HELD_ALONE_CYCLES and abs(held) >= abs(samples).max()
        may_rest = is_clipped if is_current(channel) else level > limits.TRAPPED * peak
        return bool(would_move and level > limits.HELD_LEVEL * peak and not may_rest)
    return False


def _leaps_back(channel: Channel, start: int, stop: int) -> bool:
    """Whether a channel that moves at each sample either side takes up again far from the value that it held."""
    before, after = channel.samples[max(start - 6, 0) : start + 1], channel.samples[stop - 1 : stop + 7]
    if stop - start < 6 or min(len(before), len(after)) < 7 or before[-1] == 0:
        return False
    steps = abs(np.r_[np.diff(before), np.diff(after[1:])])
    if not (steps.all() and abs(after[1] - after[0]) > 1.5 * steps.max()):
        return False
    return bool(np.nanmin(channel.samples) < after[0] < np.nanmax(channel.samples))


def _told_frozen(record: Record, holds: dict[tuple[int, int], list[Channel]]) -> Iterator[Defect]:
    for (start, stop), channels in holds.items():
        start_s, end_s = record.time_s[[start - 1, stop - 1]].tolist()
        names = tuple(each.name for each in channels) if len(channels) < len(record.channels) else ()
        detail = f"the samples are frozen from {start_s:.4f} to {end_s:.4f} s"
        yield Defect("frozen", names, detail, "they were taken as missing", start_s, end_s)


def _told_missing(record: Record) -> Iterator[Defect]:
    """One for all the channels that lack the same samples."""
    lacking: dict[tuple[int, int, int], list[str]] = {}
    for channel in record.channels:
        is_missing = np.isnan(channel.samples)
        # With no two samples in a row, it is an input that is not fitted, or one that is read more slowly.
        if is_missing.any() and not (is_missing[1:] | is_missing[:-1]).all():
            rows = np.flatnonzero(is_missing)
            lacking.setdefault((len(rows), rows[0], rows[-1]), []).append(channel.name)
    for (count, first, last), names in lacking.items():
        first_s, last_s = record.time_s[[first, last]].tolist()
        detail = f"{count:,} sample(s) between {first_s:.4f} and {last_s:.4f} s are missing"
        named = tuple(names) if len(names) < len(record.channels) else ()
        yield Defect("missing", named, detail, "any brief gap was bridged", first_s if first else None, last_s)
