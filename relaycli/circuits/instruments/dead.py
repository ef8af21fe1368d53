"""Blown VT fuses and open CTs. Whatever happens on the network shows in several channels; these show in one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.circuits.circuit import present
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.instruments import limits
from relaycli.circuits.instruments.readings import TINY, Readings
from relaycli.record import Channel


@dataclass(frozen=True)
class Loss:
    places: tuple[int, ...]
    start_s: float | None  # None from the first sample


def lost_voltages(voltages: Readings, currents: Readings, healthy: Flags, cycles: CyclePhasors) -> Loss | None:
    """Some that fall for good, while the rest and the load carry on as they were."""
    if (place := _never_there(voltages, healthy)) is not None:
        return Loss((place,), None)
    if not (fall := _fall(voltages, limits.LOST_VOLTAGE, cycles)):
        return None
    loss, cycle = fall
    kept = [each for place, each in enumerate(voltages.channels) if each and place not in loss.places]
    is_loaded = currents.balanced[cycle]
    witnesses = [(kept, limits.VOLTAGE_UNMOVED, 0.0), (present(currents.channels), limits.CURRENT_UNMOVED, 1.0)]
    if (is_loaded or (kept and _outlives(voltages, currents, cycle))) and _are_unmoved(witnesses, loss, cycles):
        return loss
    return None


def left_dead(voltages: Readings, currents: Readings, cycles: CyclePhasors) -> Loss | None:
    """One that went during a fault, and stays away when the other two are back as they were and all poles are alike."""
    if not (voltages.balanced[0] and currents.balanced[0] and voltages.clean()[-2:].all()):
        return None
    place, level = int(voltages.sizes[:, -1].argmin()), voltages.largest[0]
    is_back = (abs(voltages.largest / level - 1) < limits.ALIKE_SIZE) & is_pair(voltages, place)
    is_back &= currents.balanced | (currents.largest < limits.NOTHING * currents.largest[0])
    if not (is_back & (voltages.sizes[place] < limits.NOTHING / 2 * level))[-2:].all():
        return None
    channel = voltages.channels[place]
    assert channel is not None
    peak = np.sqrt(2) * abs(cycles.fitted(channel)[0][0])
    return Loss((place,), float(cycles.time_s[np.flatnonzero(abs(channel.samples) > limits.NOTHING * peak)[-1]]))


def lost_current(currents: Readings, voltages: Readings | None, cycles: CyclePhasors) -> Loss | None:
    """One that is gone though the other two and the voltages are as they would be with it."""
    if voltages and (place := _never_there(currents, voltages.clean() & (voltages.imbalance < 0.02))) is not None:
        return Loss((place,), None)
    if not (fall := _fall(currents, limits.NOTHING, cycles)) or len(fall[0].places) > 1:
        return None
    loss, cycle = fall
    channel, kept = currents.channels[loss.places[0]], np.delete(np.array(currents.channels), loss.places).tolist()
    assert channel is not None and loss.start_s is not None
    if not currents.balanced[cycle] or not currents.live[cycle + 3 : cycle + 4].any():
        return None
    row = max(int(np.searchsorted(cycles.time_s, loss.start_s)), 2)
    if abs(channel.samples[row - 2 : row]).min() < limits.AT_ZERO * np.sqrt(2) * abs(cycles.fitted(channel)[0][cycle]):
        return None
    volts = present(voltages.channels) if voltages else ()
    witnesses = [(kept, limits.VOLTAGE_UNMOVED, 1.0), (volts, limits.VOLTAGE_UNMOVED, 0.0)]
    return loss if _are_unmoved(witnesses, loss, cycles) else None


def is_pair(phases: Readings, place: int) -> Flags:
    """For each cycle, whether the other two phases are those of a balanced set."""
    return (phases.angle_errors()[place] < limits.PAIR_ANGLE / 2) & (phases.mismatches()[place] < limits.ALIKE_SIZE / 2)


def _never_there(phases: Readings, healthy: Flags) -> int | None:
    """On an earth fault the other two close up to 60 degrees, and beside an open pole they spread towards 180."""
    if not all(phases.channels) or phases.phasors.shape[1] < 2:
        return None
    highest = phases.sizes[:, 1:].max(axis=1)  # it may have gone within the first cycle
    place = int(highest.argmin())
    seen = phases.clean() & healthy & (highest[place] < limits.NOTHING * phases.largest)
    if not seen.any():
        return None
    seen &= (phases.angle_errors()[place] < limits.PAIR_ANGLE) & (phases.mismatches()[place] < limits.ALIKE_SIZE)
    return place if seen.any() else None


def _fall(phases: Readings, share: float, cycles: CyclePhasors) -> tuple[Loss, int] | None:
    """The first phases to fall below this share of a balanced level and stay there, and the last cycle before that."""
    whole = np.flatnonzero(phases.clean() & (phases.imbalance < limits.BALANCED / 2))
    if not len(whole):
        return None
    level = phases.largest[whole[0]]
    is_up = (phases.sizes > share * level) | ~np.isfinite(phases.misfit)
    last_up = np.where(
        [bool(each) for each in phases.channels], cycles.count - 1 - is_up[:, ::-1].argmax(axis=1), np.inf
    )
    first = int(last_up.min())
    before = whole[(whole <= first) & (whole >= first - 2)]
    if first >= cycles.count - 2 or not len(before):
        return None
    cycle = int(before[phases.misfit[before] <= 2 * phases.misfit[before].min()][-1])
    # A fault that follows soon may take the rest down too.
    starts_s = {
        place: _instant(channel, cycle, first + 2, cycles)
        for place, channel in enumerate(phases.channels)
        if channel and last_up[place] <= first + 1
    }
    start_s = min(starts_s.values())
    places = tuple(place for place, at_s in starts_s.items() if (at_s - start_s) * cycles.hz < 0.2)
    return Loss(places, start_s), cycle


def _instant(channel: Channel, before: int, after: int, cycles: CyclePhasors) -> float:
    """Where the wave of one cycle gives way to the same wave at the size of the other."""
    rows = slice(*np.searchsorted(cycles.time_s, cycles.start_s[[before, after]]))
    time_s, samples, phasors = cycles.time_s[rows], np.nan_to_num(channel.samples[rows]), cycles.fitted(channel)[0]
    wave = np.sqrt(2) * (phasors[before] * np.exp(2j * np.pi * cycles.hz * time_s)).real
    left = abs(phasors[after]) / (abs(phasors[before]) + TINY)
    costs = np.r_[0, np.cumsum((samples - wave) ** 2 - (samples - left * wave) ** 2)]
    return float(time_s[min(costs.argmin(), len(time_s) - 1)])


def _outlives(voltages: Readings, currents: Readings, cycle: int) -> bool:
    """With no load: the bus stays live for longer than a fault lasts, or until one comes."""
    live = voltages.largest[cycle:] > 0.5 * voltages.largest[cycle]
    return bool(live.sum() > limits.PERSISTS_CYCLES or currents.live[cycle + 1 :].any())


def _are_unmoved(witnesses: Sequence[tuple[Sequence[Channel], float, float]], loss: Loss, cycles: CyclePhasors) -> bool:
    """Whether, for half a cycle after the loss, each set repeats its last cycle to within its share of the peak.

    The third figure of a witness says how much of its noise to allow for. A frequency off nominal shifts all alike.
    """
    assert loss.start_s is not None
    time_s, cycle_s = cycles.time_s, 1 / cycles.hz
    first, start, stop = np.searchsorted(time_s, loss.start_s + cycle_s * np.array([-1.3, 0, 0.55]))
    near_s, now_s = time_s[first:stop], time_s[start:stop]
    if len(now_s) < 2 or now_s[0] - cycle_s < time_s[0]:
        return False

    def earlier(channel: Channel, cycles_ago: float) -> Floats:
        return np.interp(now_s - cycles_ago * cycle_s, near_s, channel.samples[first:stop])

    if not all(np.isfinite(each.samples[first:stop]).all() for channels, *_ in witnesses for each in channels):
        return False
    changes, slopes = [], []
    for channels, share, noise in witnesses:
        peak = max((abs(each.samples[first:start]).max() for each in channels), default=0.0)
        for channel in channels:
            rounding = np.spacing(abs(channel.samples[first:stop]).max())  # all that a made record has of noise
            allowed = share * peak + 2 * noise * cycles.floor(channel) + rounding + TINY
            changes.append((channel.samples[start:stop] - earlier(channel, 1)) / allowed)
            slopes.append((earlier(channel, 0.97) - earlier(channel, 1.03)) / allowed)
    change, slope = np.array(changes), np.array(slopes)
    shift = np.clip(np.vdot(slope, change) / (np.vdot(slope, slope) + TINY), -0.5, 0.5)  # up to 3 % off nominal
    return bool(np.sqrt(np.mean((change - shift * slope) ** 2, axis=1)).max() < np.sqrt(0.5))
