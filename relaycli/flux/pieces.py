"""Cutting a waveform at its plain changes."""

from dataclasses import dataclass, field, replace

import numpy as np

from relaycli.arrays import Flags
from relaycli.flux.changes import Change, find_changes, frequency_ratio
from relaycli.flux.window import stride_for
from relaycli.method import Waveform

_EARLY_CYCLES = 9
_MOST_STEPS = 2
_BLOCK, _OVERLAP_CYCLES = 1 << 17, 8


@dataclass
class Piece:
    """A stretch from one plain change to the next. A fault that changes early on stays one piece, having one core."""

    start: int
    stop: int
    opening: Change | None = None
    closing: Change | None = None
    steps: list[int] = field(default_factory=list)

    @property
    def opens_by_rising(self) -> bool:
        return self.opening is not None and self.opening.rises

    @property
    def closes_by_rising(self) -> bool:
        return self.closing is not None and self.closing.rises


def alternates(waveform: Waveform) -> bool:
    """An AC wave differs more over half a cycle than over a whole one; an RMS value or a ramp differs less."""
    samples, half = waveform.samples, round(waveform.per_cycle / 2)
    if len(samples) < 6 * half:
        return True
    step = max(1, len(samples) // 100_000)
    over_half, over_whole = (np.abs(samples[lag::step] - samples[:-lag:step]).sum() for lag in (half, 2 * half))
    return bool(over_half >= 0.85 * over_whole)


def cut_pieces(waveform: Waveform, clipped: Flags, floor: float) -> tuple[list[Piece], float]:
    """The pieces in order, and the frequency over the nominal one. `floor` is the least step that is not noise."""
    stride = stride_for(waveform.per_cycle)
    thinned, per_cycle = np.asarray(waveform.samples[::stride], dtype=float), waveform.per_cycle / stride
    ratio = frequency_ratio(thinned, per_cycle)
    pieces = [Piece(0, len(waveform.samples))]
    for start in range(0, len(thinned), _BLOCK):
        first = max(start - round(_OVERLAP_CYCLES * per_cycle), 0)
        block = thinned[first : start + _BLOCK + round(_OVERLAP_CYCLES * per_cycle)]
        for change in find_changes(block, per_cycle / ratio, floor):
            if start <= first + change.at < start + _BLOCK:
                _add(pieces, replace(change, at=(first + change.at) * stride), clipped, waveform.per_cycle)
    return pieces, ratio


def _add(pieces: list[Piece], change: Change, clipped: Flags, per_cycle: float) -> None:
    last = pieces[-1]
    is_early = change.at - last.start < _EARLY_CYCLES * per_cycle and len(last.steps) < _MOST_STEPS
    will_clip = clipped[change.at : change.at + round(3 * per_cycle)].any()  # and may then be past fitting
    if is_early and not will_clip and last.opening and last.opening.rises and _continues(last.opening, change):
        last.steps.append(change.at)
    else:
        pieces.append(Piece(change.at, last.stop, change))
        last.stop, last.closing = change.at, change


def _continues(opening: Change, change: Change) -> bool:
    """Whether the currents either side of a change are of one order, and both well above the load."""
    if change.rises:
        return change.before > 0.2 * change.after
    return change.after > max(2 * opening.before, 0.08 * change.before)
