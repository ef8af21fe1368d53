"""The one place that copes with real sampling. Methods see even, unbroken waveforms; their results come back by row."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Flags, Floats, Integers
from relaycli.dsp.resample import SAME_TIME, interpolate, node_count
from relaycli.dsp.runs import runs
from relaycli.dsp.waveform import Waveform
from relaycli.errors import RelayError
from relaycli.methods.clock import SLOWEST_PER_CYCLE, Piece
from relaycli.methods.method import Grid
from relaycli.record import Finding

FEWEST_SAMPLES = 4
RUN_UP_CYCLES = 12  # taken from across a change of rate, so that a method is already running when its rows begin


@dataclass(frozen=True)
class Needs:
    """What the method `name` asks of its samples."""

    name: str
    grid: Grid
    min_per_cycle: float
    causal: bool = True
    harmonic: int = 1

    def per_cycle(self, recorded: float) -> float:
        """The samples a cycle that the method is given."""
        if self.grid == "any":
            return recorded
        unit = 2 if self.grid == "even" else 1
        return unit * math.ceil(recorded / unit - 0.1)


def too_slow(per_cycle: float, nominal_hz: float, needs: Needs, has_rate: bool = True) -> str:
    if per_cycle < SLOWEST_PER_CYCLE or not has_rate:
        remedy = "these samples hold no waveform, unless --rate, --frequency or the unit of time is wrong"
    else:
        remedy = "ask for a lower harmonic" if needs.harmonic > 1 else "`relaycli methods` lists what each one needs"
    return (
        f"{per_cycle:.3g} samples a cycle at {nominal_hz:g} Hz is too low a rate for {needs.name}, "
        f"which needs {needs.min_per_cycle:g}; {remedy}"
    )


@dataclass(frozen=True, eq=False)
class Stretch:
    """A waveform, and the rows of the record that it answers for.

    `source` is the waveform's sample that answers each of those rows; None if they are the same samples.
    """

    waveform: Waveform
    rows: slice
    source: Integers | None = None

    def to_rows(self, values: NDArray) -> NDArray:
        return values if self.source is None else values[self.source]


class Sampling:
    """A channel's samples, as the stretches that a method can use. `whole` holds all of them and says what they are."""

    def __init__(self, time_s: Floats, clock: list[Piece], whole: Waveform, needs: Needs, where: str) -> None:
        self._time_s, self._whole, self._needs, self._where = time_s, whole, needs, where
        self._pieces = clock
        self._usable = [piece for piece in self._pieces if self._per_cycle(piece) >= 0.99 * needs.min_per_cycle]
        if not self._usable:
            raise RelayError(f"{where}: {self._why_unusable()}")

    def stretches(self) -> Iterator[Stretch]:
        for group in self._joined_groups():
            first = group[0].start
            for start, stop in runs(np.isfinite(self._whole.samples[first : group[-1].stop])):
                if stop - start >= FEWEST_SAMPLES:
                    yield from self._within(group, first + start, first + stop)

    def findings(self) -> tuple[Finding, ...]:
        """What was left without a result, and why."""
        found = []
        missing = ~np.isfinite(self._whole.samples)
        if missing.any():
            message = f"{self._describe(missing)} are missing; a window that holds one has no result"
            found.append(Finding("missing-samples", self._where, message))
        unused = np.ones(len(self._time_s), dtype=bool)
        for piece in self._usable:
            unused[piece.start : piece.stop] = False
        if unused.any():
            need = f"{self._needs.name} needs {self._needs.min_per_cycle:g} a cycle"
            found.append(Finding("too-slow", self._where, f"{self._describe(unused)} are too far apart: {need}"))
        groups = self._joined_groups()
        if breaks := [b[0] for a, b in zip(groups, groups[1:], strict=False) if a[-1].stop == b[0].start]:
            message = f"time jumps at {len(breaks)} place(s), first at {self._time_s[breaks[0].start]:.6g} s"
            found.append(Finding("time-gap", self._where, f"{message}; methods start afresh there"))
        return tuple(found)

    def _per_cycle(self, piece: Piece) -> float:
        return 1 / (piece.step_s * self._whole.nominal_hz)

    def _describe(self, rows: Flags) -> str:
        first, last = self._time_s[rows.argmax()], self._time_s[len(rows) - 1 - rows[::-1].argmax()]
        return f"{np.count_nonzero(rows):,} sample(s) between {first:.6g} and {last:.6g} s"

    def _why_unusable(self) -> str:
        if len(self._time_s) < 2:
            return "one sample or none is too few to analyse"
        overall = (len(self._time_s) - 1) / (np.ptp(self._time_s) or np.inf) / self._whole.nominal_hz
        best = max(map(self._per_cycle, self._pieces), default=overall)
        return too_slow(float(best), self._whole.nominal_hz, self._needs, has_rate=bool(self._pieces))

    def _joined_groups(self) -> list[list[Piece]]:
        groups: list[list[Piece]] = []
        for piece in self._usable:
            if groups and piece.joined and groups[-1][-1].stop == piece.start:
                groups[-1].append(piece)
            else:
                groups.append([piece])
        return groups

    def _within(self, group: list[Piece], start: int, stop: int) -> Iterator[Stretch]:
        """The stretches of rows `start` to `stop`, which are unbroken but may change rate."""
        for piece in group:
            rows = slice(max(piece.start, start), min(piece.stop, stop))
            if rows.start >= rows.stop:
                continue
            per_cycle = self._needs.per_cycle(self._per_cycle(piece))
            used = self._with_run_up(rows, start, stop)
            if piece.even and used == rows and math.isclose(per_cycle, self._per_cycle(piece), rel_tol=1e-9):
                start_s = piece.origin_s + (rows.start - piece.start) * piece.step_s
                yield Stretch(self._waveform(self._whole.samples[rows], per_cycle, start_s), rows)
            elif stretch := self._resampled(group, used, rows, per_cycle):
                yield stretch

    def _with_run_up(self, rows: slice, start: int, stop: int) -> slice:
        times, reach = self._time_s[start:stop], RUN_UP_CYCLES / self._whole.nominal_hz
        first = start + int(np.searchsorted(times, self._time_s[rows.start] - reach))
        last = start + int(np.searchsorted(times, self._time_s[rows.stop - 1] + reach, side="right"))
        return slice(first, rows.stop if self._needs.causal else last)

    def _true_times(self, group: list[Piece], used: slice) -> Floats:
        """The times of some rows since the first one's stamp, with the rounding of the stamps undone."""
        times = self._time_s[used] - float(self._time_s[used.start])
        for piece in group:
            start, stop = max(piece.start, used.start), min(piece.stop, used.stop)
            if piece.even and start < stop:
                own = times[start - used.start : stop - used.start]
                np.multiply(np.arange(start - piece.start, stop - piece.start), piece.step_s, out=own)
                own += piece.origin_s - self._time_s[used.start]
        return times

    def _resampled(self, group: list[Piece], used: slice, rows: slice, per_cycle: float) -> Stretch | None:
        """The grid passes through the first of `rows`, so samples that already lie on it come through as they are."""
        step_s = 1 / (per_cycle * self._whole.nominal_hz)
        own = slice(rows.start - used.start, rows.stop - used.start)
        at = self._true_times(group, used)
        first_s = at[own.start] - math.floor((at[own.start] - at[0]) / step_s + SAME_TIME) * step_s
        at -= first_s
        at /= step_s
        np.maximum.accumulate(at, out=at)
        distinct = np.r_[True, np.diff(at) > SAME_TIME]
        nodes = slice(None) if distinct.all() else distinct
        cycles = tuple(per_cycle / order for order in sorted({1, self._needs.harmonic}))
        count, node_times = math.floor(at[-1] + SAME_TIME) + 1, at[nodes]
        if len(node_times) < node_count(cycles) or count < FEWEST_SAMPLES:
            return None
        samples = interpolate(node_times, self._whole.samples[used][nodes], count, cycles)
        # A causal method's row takes the last grid sample up to its own time, once there are enough to interpolate.
        waiting = int(np.searchsorted(at[own], node_times[node_count(cycles) - 1])) if self._needs.causal else 0
        at += SAME_TIME if self._needs.causal else 0.5
        source = np.minimum(at[own][waiting:].astype(np.int32), count - 1)
        waveform = self._waveform(samples, per_cycle, self._time_s[used.start] + first_s)
        return Stretch(waveform, slice(rows.start + waiting, rows.stop), source) if len(source) else None

    def _waveform(self, samples: Floats, per_cycle: float, start_s: float) -> Waveform:
        rate_hz = float(f"{per_cycle * self._whole.nominal_hz:.14g}")
        return replace(self._whole, samples=np.asarray(samples, dtype=float), rate_hz=rate_hz, start_s=float(start_s))
