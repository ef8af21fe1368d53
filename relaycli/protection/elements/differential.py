"""Percentage differential in each phase (87), for a line, a machine or a two-winding transformer.

With both currents counted into the zone, operate is |I1 + I2| and restraint |I1| + |I2|.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.errors import RelayError, UsageError
from relaycli.protection.elements.element import (
    Element,
    Inputs,
    OtherEnd,
    Plane,
    Response,
    blocks,
    raise_peaks,
    stacked,
)
from relaycli.protection.elements.matching import GROUP, RATIO, Matching, match
from relaycli.protection.elements.options import AMPERES, SECONDS, SHARE, choice, option
from relaycli.protection.elements.timers import definite_time, held_for, timed_out
from relaycli.record import Finding

SECURITY_CYCLES = 0.25  # the two ends' filters never fill quite in step
_UNBALANCED = 0.1


@dataclass(frozen=True)
class Settings:
    pickup: float = option(AMPERES)
    slope: float = option(SHARE)
    slope2: float | None = option(SHARE, None)
    breakpoint: float | None = option(AMPERES, None)
    harmonic: float | None = option(SHARE, None)
    blocking: str = option(choice("phase", "cross"), "phase")
    unrestrained: float | None = option(AMPERES, None)
    ratio: float | None = option(RATIO, None)
    group: int | None = option(GROUP, None)
    polarity: str | None = option(choice("in", "through"), None)
    charging: str = option(choice("auto", "on", "off"), "auto")
    delay: float = option(SECONDS, 0.0)

    def __post_init__(self) -> None:
        if (self.slope2 is None) != (self.breakpoint is None):
            raise UsageError("slope2= and breakpoint= go together; the second slope starts at that restraint")
        if self.slope >= 1:
            raise UsageError("against the sum of both ends, a slope of 100% never operates; halve an average's slope")
        if self.blocking == "cross" and not self.harmonic:
            raise UsageError("blocking=cross needs harmonic=, such as 15%")

    def threshold(self, restraint: Floats) -> Floats:
        beyond = np.maximum(restraint - (self.breakpoint or np.inf), 0)
        return np.maximum(self.pickup, self.slope * (restraint - beyond) + (self.slope2 or 0) * beyond)


def run(settings: Settings, inputs: Inputs) -> Response:
    end = inputs.far
    assert end is not None
    if len(end.currents) != len(inputs.currents) or (settings.group is not None and len(end.currents) < 3):
        raise RelayError("it needs three phases at each end; name them with --currents and --far-currents")
    if settings.group is not None and settings.ratio is None and not end.is_through.any():
        raise RelayError("no load shows the transformer's ratio; give ratio=, this end's voltage over the far end's")
    if settings.group and not end.is_same_record:
        raise RelayError("two records cannot be aligned across a phase shift; give one that holds both windings")
    matching = match(end, settings.ratio, settings.group, settings.polarity)
    harmonics = [each() for each in end.second_harmonics if settings.harmonic]

    def sums(at: slice) -> tuple[Complexes, Floats]:
        near, far = matching.near(inputs.amperes(at)), matching.far(stacked(end.currents, at))
        return near + far, abs(near) + abs(far)

    susceptance, compensation = _charging(settings, inputs, sums)

    def measured(at: slice) -> tuple[Floats, Floats]:
        spill, restraint = sums(at)
        return abs(spill - 1j * susceptance * inputs.volts(at) if susceptance else spill), restraint

    def judged(at: slice) -> tuple[Floats, Flags, Flags]:
        operate, restraint = measured(at)
        threshold = settings.threshold(restraint)
        level, blocked = operate / threshold, np.zeros(operate.shape, bool)
        if settings.harmonic:
            second = matching.near(stacked(harmonics[0], at)) + matching.far(stacked(harmonics[1], at))
            blocked = (level > 1) & (abs(second) > settings.harmonic * operate)
            blocked |= blocked.any(axis=0) & (settings.blocking == "cross")
        error = np.hypot(stacked(inputs.error, at), stacked(end.error, at) / matching.ratio) / threshold
        raise_peaks(peaks, level, error)
        return level, blocked, operate > (settings.unrestrained or np.inf)

    def trace() -> tuple[Complexes, dict[str, Complexes]]:
        operate, restraint = inputs.joined(measured)
        edge = np.linspace(0, 1.1 * max(np.nanmax(restraint, initial=0), 4 * settings.pickup), 500)
        return restraint + 1j * operate, {"operates above": edge + 1j * settings.threshold(edge)}

    def flagged(at: slice) -> tuple[Flags, Flags, Flags]:
        level, blocked, is_high = judged(at)
        return level > 1, (level > 1) & ~blocked, is_high

    peaks = np.zeros(3)
    is_above, picked, is_unrestrained = (
        held_for(flags, inputs.time_s, SECURITY_CYCLES * inputs.cycle_s) for flags in inputs.joined(flagged)
    )
    picked |= is_unrestrained
    assumptions = (*_assumptions(settings, matching), *(compensation or _imbalance(matching, end)))
    return Response(
        ("A", "B", "C") if len(picked) == 3 else ("",),
        picked,
        *timed_out(definite_time(row, inputs.time_s, settings.delay) for row in picked),
        lambda: inputs.joined(judged)[0],
        peaks,
        Plane(f"Restraint, |I1| + |I2| ({inputs.unit})", f"Operate, |I1 + I2| ({inputs.unit})", trace),
        blocked=is_above & ~picked,
        assumptions=() if matching.is_inferred else assumptions,
        findings=tuple(Finding("matched-by-load", "", each) for each in assumptions if matching.is_inferred),
    )


def _charging(
    settings: Settings, inputs: Inputs, sums: Callable[[slice], tuple[Complexes, Floats]]
) -> tuple[float, tuple[str, ...]]:
    """A line's susceptance before the fault, and the sentence that says that its charging current is taken out.

    Unasked, it is taken out only if it alone would operate the element: a relay in service must have allowed for it.
    """
    assert inputs.far is not None
    is_wanted, healthy = settings.charging == "on", inputs.far.healthy
    if settings.charging != "off" and inputs.voltages is not None:
        power, squares = 0j, 0.0
        for at in blocks(healthy):
            volts, spill = inputs.volts(at), sums(at)[0]
            is_known = ~np.isnan(volts + spill)
            power += complex(np.vdot(volts[is_known], spill[is_known]))
            squares += np.vdot(volts[is_known], volts[is_known]).real
        susceptance = power.imag / (squares or 1)
        operates = (
            (susceptance * abs(inputs.volts(at)) > settings.threshold(sums(at)[1])).any() for at in blocks(healthy)
        )
        if power.imag > 3 * abs(power.real) and (is_wanted or any(operates)):
            mean = np.nanmean([abs(row[:healthy]) for row in inputs.voltages])
            size = f"{susceptance * mean:.3g} {inputs.unit}"
            why = "" if is_wanted else ", since it alone would operate the element; charging=off leaves it in"
            return susceptance, (f"The charging current of {size} is taken out{why}.",)
    if is_wanted:
        raise RelayError("no charging current shows against this end's voltages before the fault; leave charging= out")
    return 0.0, ()


def _assumptions(settings: Settings, matching: Matching) -> Iterator[str]:
    if matching.is_inferred:
        assert matching.clock is not None
        clock = matching.clock if matching.ratio >= 1 else -matching.clock % 12
        yield (
            f"the load balances only across a transformer, so ratio={matching.ratio:.3g},group={clock} is assumed; "
            "give the relay's own, or ratio=1 for none"
        )
        return
    if settings.group is not None and settings.ratio is None:
        yield f"The load gives a ratio of {matching.ratio:.3g}."
    way = "both sets of CTs face into the zone" if matching.sign > 0 else "the far CTs face out of the zone"
    if matching.is_polarity_seen:
        yield f"The current through the zone shows that {way}."
    elif not settings.polarity:
        yield f"No load shows the polarity, so it is assumed that {way}; if not, add polarity=through."


def _imbalance(matching: Matching, end: OtherEnd) -> Iterator[str]:
    squares = np.zeros(2)
    for here, there in end.through():
        near, far = matching.near(here), matching.far(there)
        squares += np.sum(abs(near + far) ** 2), np.sum((abs(near) + abs(far)) ** 2)
    if squares[1] and (spill := np.sqrt(squares[0] / squares[1])) > _UNBALANCED:
        yield (
            f"Even the load leaves a difference of {100 * spill:.0f} % of the restraint: charging current, "
            "a tapped load, or a wrong ratio=, group= or polarity=."
        )


ELEMENT = Element(Settings, run, uses_far_end=True)
