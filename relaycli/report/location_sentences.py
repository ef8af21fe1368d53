"""Where a fault was, in an engineer's sentences."""

import cmath
import math
import os
from collections.abc import Iterator, Sequence

from relaycli.event.result import Event
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.location_result import Location
from relaycli.protection.zero_sequence import MeasuredZ0, pooled_z0
from relaycli.report.wording import UNBROKEN, count, figure, instant

_ENDS = "this end", "the far end"
_OFF_THE_LINE = {
    "behind": "The fault was not on the line, but behind this end",
    "beyond": "The fault was not on the line, but beyond its far end",
    "outside": "The fault was not on the line",
}


def place_in_paragraph(location: Location, lead: Event) -> list[str]:
    first, *rest = sentences(location)
    return [first if location.event is lead else f"Seen from {location.circuit}: {first[0].lower()}{first[1:]}", *rest]


def sentences(location: Location) -> list[str]:
    """The place, then what qualifies it."""
    remark = f"{location.remark[0].upper()}{location.remark[1:]}." if location.remark else ""
    if location.on_line is False:
        if location.ends == 2:
            return [
                f"{_OFF_THE_LINE[location.place or 'outside']}: its current went in at one end and out at the other."
            ]
        proviso = ", if the CTs count current into the line" if location.place == "behind" else ""
        return list(filter(None, [f"{_OFF_THE_LINE[location.place or 'outside']}{proviso}.", remark]))
    if location.distance is None:
        return [f"{'The fault was on the line, but has no' if location.on_line else 'No'} distance: {location.remark}."]
    beyond = "It may have been beyond the far end." if location.on_line is None else ""
    return list(
        filter(
            None, [_place(location), beyond, _towers(location), remark, _resistance(location), _uncorrected(location)]
        )
    )


def distance_text(location: Location, value: float) -> str:
    """To the digits that the bound warrants."""
    return f"{value:.{_decimals(location)}f}{UNBROKEN}{location.unit}".replace("-", "−")


def bound_text(location: Location) -> str:
    """Rounded up."""
    scale = 10 ** _decimals(location)
    return f"±{UNBROKEN}{distance_text(location, math.ceil((location.uncertainty or 0) * scale) / scale)}"


def seen_from_afar(location: Location) -> str:
    return f"The far end saw a fault at {instant(location.event.seen_s[0])} on this record's clock."


def notes(line: Line, near: End, far: End | None, locations: Sequence[Location]) -> Iterator[str]:
    """What the distances rest on."""
    if not locations:
        between = " between --start and --end" if near.faults else "; `relaycli events` tells what the record holds"
        yield f"No fault to locate on {near.circuit.name}{between}."
        return
    if far:
        file = "" if far.record is near.record else f" of {os.path.basename(far.record.name)}"
        yield f"Far end: {far.circuit.name}{file}."
    data = [f"{name} {_ohms(z)}" for name, z in (("Z1", line.z1), ("Z0", line.z0)) if z is not None]
    data += [f"{line.length:g}{UNBROKEN}{line.unit}"] if line.length else []
    data += [count(len(line.route.sections), "section")] * bool(line.route.sections)
    source = "" if line.source in ("", "as given") else f", from {line.source}"
    yield f"Line{f' {line.name}' if line.name else ''}: {', '.join(data)}{source}."
    if z0 := pooled_z0(each.z0 for each in locations):
        yield _z0(z0, line.z0)
    if parallel := locations[0].line.parallel:
        mutual = _ohms(line.z0m) if line.z0m else "as is usual on shared towers"
        yield f"The parallel line's current, {' + '.join(parallel)}, is allowed for, with Z0m {mutual}."
    if placed := [each for each in locations if each.distance is not None]:
        t = line.tolerances
        allowed = {"Z1": t.z1_pct, "Z0": t.z0_pct, "CTs": t.ct_pct, "VTs": t.vt_pct}
        listing = ", ".join(f"{name} {pct:g}{UNBROKEN}%" for name, pct in allowed.items())
        yield f"The bound is for 95{UNBROKEN}%, with these tolerances: {listing}."
        yield f"Its largest part comes from the {placed[0].chief_error}."


def _decimals(location: Location) -> int:
    return min(max(-math.floor(math.log10((location.uncertainty or 1) / 3)), 0), 4)


def _place(location: Location) -> str:
    assert location.distance is not None
    place = f"{distance_text(location, location.distance)} {bound_text(location)}"
    length = location.line.length
    share = f" ({100 * location.distance / length:.0f}{UNBROKEN}% of the line)" if length else ""
    afar = f"{distance_text(location, location.far_distance or 0)} from {location.line.far_station or 'the far end'}"
    shots = f", over {location.shots} shots" * (location.shots > 1)
    records = "both ends' records" if location.ends == 2 else "this end's record alone"
    return (
        f"The fault was {place}{'' if length else ' of the line'} from this end{share} and {afar}, by {records}{shots}."
    )


def _towers(location: Location) -> str:
    if not location.line.route.towers:
        return ""
    nearest, widest = (
        [f"tower {name}" if name else end for name, end in zip(location.towers(margin), _ENDS, strict=True)]
        for margin in (0, location.uncertainty or 0)
    )
    search = f"; the bound runs from {widest[0]} to {widest[1]}" * (widest != nearest)
    return f"That is between {nearest[0]} and {nearest[1]}{search}."


def _z0(found: MeasuredZ0, given: complex | None) -> str:
    faults = f" of {found.faults} faults" * (found.faults > 1)
    bound = f"±{UNBROKEN}{math.ceil(found.bound_pct)}{UNBROKEN}%"
    said = f"The two ends' records{faults} give Z0 as {_ohms(found.ohms, 3)} {bound}"
    if given and not found.excludes(given):
        return f"{said}, which agrees."
    option = f"--z0{UNBROKEN}{figure(abs(found.ohms))}@{math.degrees(cmath.phase(found.ohms)):.0f}"
    return f"{said}{', which differs' * bool(given)}; {option} would place faults better from one end."


def _resistance(location: Location) -> str:
    if location.resistance_ohm is None or location.uncertainty is None or not location.type:
        return ""
    path = "in each phase" if location.type == "ABC" else "to ground" if "G" in location.type else "between the phases"
    blur_ohm = abs(location.line.z1) * location.uncertainty / (location.line.length or 100)
    if location.resistance_at_most:
        ohms = f"at most about {figure(location.resistance_ohm, 2)}"
    elif location.resistance_ohm < blur_ohm:
        ohms = f"under {figure(location.resistance_ohm + blur_ohm, 1)}"
    else:
        ohms = f"about {figure(location.resistance_ohm, 2)}"
    return f"Its resistance {path} was {ohms}{UNBROKEN}ohms."


def _uncorrected(location: Location) -> str:
    plain, distance = location.uncorrected_distance, location.distance
    if plain is None or distance is None or abs(plain - distance) < 0.25 * (location.uncertainty or 0):
        return ""
    return f"The uncorrected current gives {distance_text(location, plain)}."


def _ohms(z: complex, digits: int = 4) -> str:
    return f"{abs(z):.{digits}g}{UNBROKEN}ohms at {math.degrees(cmath.phase(z)):.3g}°"
