"""Records of which the relay kept only the fundamental."""

from collections.abc import Callable, Sequence

import numpy as np

from relaycli.arrays import Floats
from relaycli.record import Channel, Finding

# COMTRADE has no field for it, so this line of the header carries it through a conversion.
HEADER_LINE = "Filtered event report: the samples hold the fundamental only."
FINDING = Finding(
    "filtered",
    "",
    "a filtered report has no DC offset, harmonics or trace of CT saturation, and shows each change up to a cycle "
    "late; for those, fetch the relay's raw report or COMTRADE record",
)
_MOST_ALWAYS_FILTERED = 8  # samples a cycle


def is_filtered(channels: Sequence[Channel], per_cycle: int, step: Callable[[Channel], float]) -> bool:
    """A report does not say, but the samples of its phases do. `step` gives what a channel was rounded to."""
    phases = [channel for channel in channels if channel.phase and channel.unit != "pu"] or channels
    peaks: dict[str, float] = {}
    for channel in phases:
        peaks[channel.unit] = np.fmax.reduce(abs(channel.samples), initial=peaks.get(channel.unit, 0))
    return not any(is_unfiltered(each.samples, per_cycle, step(each), peaks[each.unit]) for each in phases)


def is_unfiltered(samples: Floats, per_cycle: int, step: float, peak: float) -> bool:
    """Whether the samples, rounded to `step`, cannot have come out of a one-cycle cosine filter.

    Cancel the fundamental in that filter's output, and sum what is left over the same point of each cycle: the sum
    telescopes to 2/N of the step between two neighbouring inputs. In raw samples every harmonic, offset and kink piles
    up in it, and stays. `peak` is that of the largest phase, so that a dead one's noise has no say.
    """
    cycles = (len(samples) - 2) // per_cycle
    if per_cycle <= _MOST_ALWAYS_FILTERED or cycles < 2:
        return False
    turn = 2 * np.pi / per_cycle
    rest = np.nan_to_num(samples[2:] - 2 * np.cos(turn) * samples[1:-1] + samples[:-2])
    sums = np.fft.rfft(rest[: cycles * per_cycle].reshape(cycles, per_cycle).cumsum(axis=0))
    sums[:, 1] = 0  # what a frequency off nominal leaves
    piled = abs(np.fft.irfft(sums, per_cycle)).max(axis=1)
    size = np.nan_to_num(abs(samples))
    onset = min(int(np.argmax(size >= size.max() / 2)) // per_cycle, cycles - 1)
    return bool(np.median(piled[onset:]) > 2 / per_cycle * peak + cycles * step)
