"""Percentage differential in each phase (87), for a line, a machine or a two-winding transformer.

With both currents counted into the zone, operate is |I1 + I2| and restraint |I1| + |I2|.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.errors import RelayError, UsageError
from relaycli.protection.elements.element import Element, Inputs, OtherEnd, Plane, Response
from relaycli.protection.elements.matching import GROUP, RATIO, Matching, match
from relaycli.protection.elements.options import AMPERES, SECONDS, SHARE, choice, option
from relaycli.protection.elements.timers import definite_time, held_for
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
    if settings.group is not None and settings.ratio is None and not end.through[0].size:
        raise RelayError("no load shows the transformer's ratio; give ratio=, this end's voltage over the far end's")
    if settings.group and not end.is_same_record:
        raise RelayError("two records cannot be aligned across a phase shift; give one that holds both windings")
    matching = match(end, settings.ratio, settings.group, settings.polarity)
    near, far = matching.near(inputs.currents), matching.far(end.currents)
    restraint = abs(near) + abs(far)
    charging, compensation = _charging(settings, inputs, near + far, settings.threshold(restraint))
    operate = abs(near + far - charging)
    level = operate / settings.threshold(restraint)
    wait_s = SECURITY_CYCLES * inputs.cycle_s
    is_above = held_for(level > 1, inputs.time_s, wait_s)
    picked = held_for((level > 1) & ~_blocked(settings, end, matching, operate, level > 1), inputs.time_s, wait_s)
    picked |= held_for(operate > (settings.unrestrained or np.inf), inputs.time_s, wait_s)
    widest = 1.1 * max(np.nanmax(restraint, initial=0), 4 * settings.pickup)
    edge = np.linspace(0, widest, 500)
    plane = Plane(
        f"Restraint, |I1| + |I2| ({inputs.unit})",
        f"Operate, |I1 + I2| ({inputs.unit})",
        restraint + 1j * operate,
        {"operates above": edge + 1j * settings.threshold(edge)},
    )
    assumptions = (*_assumptions(settings, matching), *(compensation or _imbalance(matching, end)))
    return Response(
        ("A", "B", "C") if len(near) == 3 else ("",),
        picked,
        definite_time(picked, inputs.time_s, settings.delay),
        level,
        np.hypot(inputs.error, end.error / matching.ratio) / settings.threshold(restraint),
        plane,
        blocked=is_above & ~picked,
        assumptions=() if matching.is_inferred else assumptions,
        findings=tuple(Finding("matched-by-load", "", each) for each in assumptions if matching.is_inferred),
    )


def _charging(
    settings: Settings, inputs: Inputs, spill: Complexes, threshold: Floats
) -> tuple[Complexes | float, tuple[str, ...]]:
    """A line's charging current, from its susceptance before the fault, and the sentence that says so.

    Unasked, it is taken out only if it alone would operate the element: a relay in service must have allowed for it.
    """
    assert inputs.far is not None
    is_wanted, rows = settings.charging == "on", inputs.far.healthy
    if settings.charging != "off" and inputs.voltages is not None:
        voltage = np.where(np.isnan(spill[:, rows]), 0, np.nan_to_num(inputs.voltages[:, rows]))
        admittance = np.vdot(voltage, np.nan_to_num(spill[:, rows])) / (np.linalg.norm(voltage) ** 2 or 1)
        charging = 1j * admittance.imag * inputs.voltages
        if admittance.imag > 3 * abs(admittance.real) and (is_wanted or (abs(charging) > threshold)[:, rows].any()):
            size = f"{np.nanmean(abs(charging[:, rows])):.3g} {inputs.unit}"
            why = "" if is_wanted else ", since it alone would operate the element; charging=off leaves it in"
            return charging, (f"The charging current of {size} is taken out{why}.",)
    if is_wanted:
        raise RelayError("no charging current shows against this end's voltages before the fault; leave charging= out")
    return 0.0, ()


def _blocked(settings: Settings, end: OtherEnd, matching: Matching, operate: Floats, is_above: Flags) -> Flags:
    if not settings.harmonic:
        return np.zeros(operate.shape, bool)
    near, far = end.second_harmonics()
    blocked = is_above & (abs(matching.near(near) + matching.far(far)) > settings.harmonic * operate)
    return blocked | blocked.any(axis=0) if settings.blocking == "cross" else blocked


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
    near, far = matching.near(end.through[0]), matching.far(end.through[1])
    if near.size and (spill := np.linalg.norm(near + far) / np.linalg.norm(abs(near) + abs(far))) > _UNBALANCED:
        yield (
            f"Even the load leaves a difference of {100 * spill:.0f} % of the restraint: charging current, "
            "a tapped load, or a wrong ratio=, group= or polarity=."
        )


ELEMENT = Element(Settings, run, uses_far_end=True)
