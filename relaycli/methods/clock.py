"""How a record was sampled, read from its time axis alone: where the rate changes, and where rows are absent."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats, Integers

SLOWEST_PER_CYCLE = 3.5  # a longer step than this allows is a gap, or holds no waveform
_STEADY_STEPS = 8  # this many like steps make a rate
LIKE = 1.15  # steps within this ratio belong to one rate
GAP = 1.45  # a step this many times its neighbours has lost a row


@dataclass(frozen=True, eq=False)
class Piece:
    """Rows `start` to `stop`, sampled at about one rate. It is `joined` if it follows the one before without a break.

    If it is `even`, row `start + n` was taken at `origin_s + n * step_s`, give or take the rounding of its time stamp.
    """

    start: int
    stop: int
    origin_s: float
    step_s: float
    even: bool
    joined: bool = False


def pieces(time_s: Floats, nominal_hz: float) -> list[Piece]:
    """Cut the time axis at each break and each change of rate."""
    if len(time_s) < 2:
        return []
    if whole := _even_piece(time_s, 0, len(time_s), nominal_hz):
        return [whole]
    found = []
    for start, stop in _between(_breaks(time_s, nominal_hz), len(time_s)):
        for first, last in _between(_rate_changes(time_s[start:stop]), stop - start):
            rows = start + first, start + last
            piece = _even_piece(time_s, *rows, nominal_hz, first > 0) or _uneven_piece(
                time_s, *rows, nominal_hz, first > 0
            )
            found.append(piece)
    return found


def _between(cuts: Integers, count: int) -> list[tuple[int, int]]:
    """The ranges between cuts that hold at least two rows."""
    edges = np.r_[0, cuts, count].astype(int)
    kept = np.diff(edges) > 1
    return list(zip(edges[:-1][kept].tolist(), edges[1:][kept].tolist(), strict=True))


def _even_piece(time_s: Floats, start: int, stop: int, nominal_hz: float, joined: bool = False) -> Piece | None:
    """The piece, if its stamps are those of a steady clock, exact or rounded."""
    times = time_s[start:stop]
    step = float(times[-1] - times[0]) / (len(times) - 1)
    if not step > 0:
        return None
    slack = _rounding(times, step)
    if slack is None:
        return None
    # A whole number of samples a cycle is tried first, since it spares the methods a resampling. Then a whole
    # number a second, which the first cycle of a stream shows as well as all of a file does.
    whole_step = 1 / (max(round(1 / (step * nominal_hz)), 1) * nominal_hz)
    round_step = 1 / max(round(1 / step), 1)
    for candidate in (whole_step, round_step, step, _fitted_step(times, step) if slack > 1e-4 * step else step):
        offsets = times - times[0]
        offsets -= np.arange(len(times)) * candidate
        if np.ptp(offsets) <= slack:
            return Piece(start, stop, float(times[0] + offsets.mean()), candidate, True, joined)
    return None


def _fitted_step(times: Floats, step: float) -> float:
    index = np.arange(len(times)) - (len(times) - 1) / 2
    return step + float(index @ (times - times[0] - index * step) / (index @ index))


def _rounding(times: Floats, step: float) -> float | None:
    """How far rounding may have moved one stamp against another; None if the steps differ for some other reason."""
    steps = np.diff(times)
    shortest, spread = float(steps.min()), float(np.ptp(steps))
    slack = 1.25 * spread + 1e-6 * step
    if spread < 0.02 * step:
        return slack
    long_steps = np.count_nonzero(steps > shortest + spread / 2)
    # Rounding gives steps of two sizes, again and again. A rare odd one is a lost row, or a sample taken early.
    rows_absent = spread > (GAP - 1) * shortest and long_steps < 0.05 * len(steps)
    recurs = min(long_steps, len(steps) - long_steps) > 3
    few_sizes = len(np.unique(np.round((steps - shortest) / spread * 50))) <= 4
    return slack if shortest >= 0 and few_sizes and recurs and not rows_absent else None


def _uneven_piece(time_s: Floats, start: int, stop: int, nominal_hz: float, joined: bool) -> Piece:
    """Its rate is that of its first cycle, so that no later row has a say in an earlier result."""
    times = time_s[start:stop]
    count = int(np.clip(np.searchsorted(times, times[0] + 1 / nominal_hz), 1, len(times) - 1))
    step = float(times[count] - times[0]) / count
    mean_step = float(times[-1] - times[0]) / (len(times) - 1)
    if step < mean_step / 4:  # a solver's tiny first steps
        step = mean_step
    return Piece(start, stop, float(times[0]), step or np.inf, False, joined)


def _breaks(time_s: Floats, nominal_hz: float) -> Integers:
    """Rows that do not follow on from the one before."""
    steps = np.diff(time_s)
    broken = ~((steps >= 0) & (steps <= 1 / (SLOWEST_PER_CYCLE * nominal_hz)))
    reach = 2 * _STEADY_STEPS
    padded = np.pad(steps, reach, mode="reflect")
    shorter = np.minimum(padded[reach - 1 : -reach - 1], padded[reach + 1 : 1 - reach])
    suspects = np.flatnonzero((steps > GAP * shorter) & ~broken)
    windows = np.lib.stride_tricks.sliding_window_view(padded, reach)
    for block in np.array_split(suspects, len(suspects) // 50_000 + 1):
        sides = np.sort(np.stack([windows[block], windows[block + reach + 1]]), axis=-1)
        low, high = sides[..., reach // 4], sides[..., -reach // 4]
        usual, steady = high.max(axis=0), (high <= LIKE * low).any(axis=0)
        # Among steps that are all different, only a very long one is a sign of lost rows.
        broken[block] = (usual > 0) & (steps[block] > np.where(steady, GAP, 3) * usual)
    return np.flatnonzero(broken) + 1


def _rate_changes(times: Floats) -> Integers:
    """The first row of each new rate."""
    steps = np.diff(times)
    like = (steps[1:] <= LIKE * steps[:-1]) & (steps[:-1] <= LIKE * steps[1:])
    starts = np.r_[0, np.flatnonzero(~like) + 1]
    starts = starts[(np.diff(np.r_[starts, len(steps)]) >= _STEADY_STEPS) & (steps[starts] > 0)]
    ratio = steps[starts[1:]] / steps[starts[:-1]]
    return starts[1:][(ratio > LIKE) | (ratio < 1 / LIKE)] + 1
