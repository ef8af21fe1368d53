"""The distance zones and overcurrent elements in an SEL relay's settings, as specs, with the bits that mirror them."""

import cmath
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from relaycli.protection.sel_header import SelSettings

_IEC_CURVES = {"C1": "iec-si", "C2": "iec-vi", "C3": "iec-ei", "C4": "iec-lti", "C5": "iec-sti"}
_CURVES = _IEC_CURVES | {"U1": "us-mi", "U2": "us-i", "U3": "us-vi", "U4": "us-ei", "U5": "us-sti"}
_QUANTITIES = {"P": "phase", "G": "residual", "Q": "negative"}
_OPERANDS = {"IMAXL": "P", "LIMAXM": "P", "3I0L": "G", "LIGFIM": "G", "3I2L": "Q", "L3I2FIM": "Q"}
_DIRECTIONS = {"1": None} | {
    name: direction
    for kind in "PGQ"
    for letter, direction in (("F", "forward"), ("R", "reverse"))
    for name in (f"32{kind}{letter}", f"{letter}32{kind}")
}

_FIXED_FORWARD = ("421", "411", "311")  # models whose 67G and 67Q are directional whatever their torque control
_PICKUP = re.compile(r"(5[01][PGQNABC]\d?)P")
_NOT_IN_USE = ("N", "OFF", "0", "NA", "")
_OTHER_FUNCTIONS = {
    "line differential": ("E87L",),
    "machine differential": ("E87M",),
    "travelling-wave elements": ("ETW87", "ETW32"),
    "incremental distance": ("TD21MP", "TD21MG"),
    "the pilot scheme": ("ECOMM",),
    "switch-onto-fault": ("ESOTF",),
    "out-of-step logic": ("EOOS",),
    "load encroachment": ("ELOAD",),
    "breaker failure": ("EBFL1", "EBFL2", "E50BF"),
    "voltage elements": ("E27", "E59", "EVOLT"),
    "frequency elements": ("E81",),
    "the thermal model": ("E49MOTOR",),
}


@dataclass(frozen=True)
class RelayElement:
    """`bits` are the names that its pickup goes by, in one relay or another; `timed_bits` those of its time-out."""

    name: str
    spec: str
    bits: tuple[str, ...] = ()
    timed_bits: tuple[str, ...] = ()
    remark: str = ""


class RelaySettings:
    """`per_ampere` and `per_ohm` turn primary figures into those of the side that is replayed."""

    def __init__(self, header: str, nominal_hz: float, per_ampere: float = 1.0, per_ohm: float = 1.0) -> None:
        self._settings, self._hz = SelSettings(header), nominal_hz
        self._amperes = (self._settings.ct_ratio or 0) * per_ampere
        self._ohms = (self._settings.primary_per_ohm or 0) * per_ohm

    @property
    def line_current(self) -> str:
        """IW, IX, or COMB for their sum; empty in a relay with one set of inputs."""
        return self._settings.get("LINEI", "")

    def zones(self) -> list[RelayElement]:
        found = (self._zone(zone, kind) for zone in range(1, 6) for kind in "PG")
        return [each for each in found if each] if self._ohms else []

    def overcurrents(self) -> list[RelayElement]:
        return [each for each in self._overcurrents() if isinstance(each, RelayElement)] if self._amperes else []

    def left_out(self) -> list[str]:
        """What is set to work in the relay, and is not among the zones and overcurrent elements."""
        settings, found = self._settings, list(self._overcurrents())
        names = [
            each if isinstance(each, str) else each.name for each in found if isinstance(each, str) or not self._amperes
        ]
        known = {(each if isinstance(each, str) else each.name).replace("67", "50", 1) for each in found}
        for name in (pickup[1] for each in settings if (pickup := _PICKUP.fullmatch(each)) and settings.number(each)):
            is_on = f"E{name[:3]}" not in settings or self._enabled(int(name[3:] or 1), f"E{name[:3]}")
            names += [name] * (is_on and name not in known)
        if not self._ohms:
            names += ["the distance zones"] * any(self._zone(zone, kind) for zone in range(1, 6) for kind in "PG")
        in_use = {name for name, value in settings.items() if value not in _NOT_IN_USE}
        return names + [name for name, switches in _OTHER_FUNCTIONS.items() if in_use.intersection(switches)]

    def _overcurrents(self) -> Iterator[RelayElement | str]:
        """Each element in use; only its name if it cannot be replayed."""
        yield from self._definite()
        yield from self._inverse()

    def _enabled(self, level: int, *names: str) -> bool:
        """Such a setting is Y, N, or how many levels are in use; a C after it is for compensator zones.

        An application of the 300 series hides these settings, and then shows only the elements that it uses.
        """
        counts = [self._settings[name].rstrip("C") for name in names if name in self._settings]
        if not counts:
            return self._settings.model.startswith("3")
        return any(count == "Y" or (count.isdecimal() and level <= int(count)) for count in counts)

    def _zone(self, zone: int, kind: str) -> RelayElement | None:
        number, is_phase = self._settings.number, kind == "P"
        mho = number(f"Z{zone}M{kind}", f"Z{zone}{kind}")
        mho = mho if self._enabled(zone, f"E21M{kind}", f"E21{kind}") else None
        quad, width = number(f"X{kind}{zone}"), number(f"R{kind}{zone}")
        quad = quad if width and self._enabled(zone, f"E21X{kind}") else None
        if not (reach := mho or quad):
            return None
        words = [f"reach={_short(reach * self._ohms)}", f"loops={'phase' if is_phase else 'ground'}"]
        is_reverse = self._settings.get(f"DIR{zone}") == "R"
        which = "1" if zone == 1 else "R" if is_reverse else ""
        k0, k0_deg = number(f"k0M{which}", "k0M", "k0M1"), number(f"k0A{which}", "k0A", "k0A1")
        if k0 is not None and not is_phase:
            words.append(f"k0={k0:g}@{k0_deg or 0:g}")
        if quad and width:
            # The relay's ground reach is the fault's own resistance, which the loop sees divided by 1 + k0.
            width /= 1 if is_phase else 1 + (self._line_k0() if k0 is None else k0)
            words += [f"shape={'both' if mho else 'quad'}", f"resistance={_short(width * self._ohms)}"]
            words += [f"quad-reach={_short(quad * self._ohms)}"] * (quad != reach)
        words += ["direction=reverse"] * is_reverse + self._delay(f"Z{zone}{kind}D", f"Z{zone}D")
        bits = (f"Z{zone}{kind}", f"M{zone}{kind}")
        timed = tuple(f"{bit}T" for bit in bits)
        has_capacitor = zone == 1 and self._settings.get("ESERCMP") == "Y" and bool(number("XC"))
        remark = "Its series-capacitor logic (ESERCMP), which can block zone 1, is not replayed." * has_capacitor
        name = f"Zone {zone} {'phase' if is_phase else 'ground'}"
        return RelayElement(name, f"distance:{','.join(words)}", bits, timed, remark)

    def _line_k0(self) -> float:
        z1, z0 = (
            cmath.rect(self._settings.number(f"{z}MAG") or 0, math.radians(self._settings.number(f"{z}ANG") or 0))
            for z in ("Z1", "Z0")
        )
        return abs((z0 - z1) / (3 * z1)) if z1 and z0 else 0.0

    def _definite(self) -> Iterator[RelayElement | str]:
        for kind in "PGQ":
            for level in range(1, 5):
                pickup, timed = self._settings.number(f"50{kind}{level}P"), f"67{kind}{level}"
                if not pickup or not self._enabled(level, f"E50{kind}"):
                    continue
                control, own = self._control(f"{timed}TC"), self._direction(kind, level)
                if control in _DIRECTIONS and len(ways := {own, _DIRECTIONS[control]} - {None}) < 2:
                    spec = self._overcurrent(kind, pickup, next(iter(ways), None), *self._delay(f"{timed}D"))
                    yield RelayElement(timed, spec, (timed,), (f"{timed}T",))
                    continue
                yield RelayElement(f"50{kind}{level}", self._overcurrent(kind, pickup), (f"50{kind}{level}",))
                yield from [timed] * (control not in _NOT_IN_USE)

    def _direction(self, kind: str, level: int) -> str | None:
        """That which a level has before any torque control. The 351 sets it for every level, and for phases too."""
        settings = self._settings
        if settings.get("E32") == "N":
            return None
        is_fixed = settings.model in _FIXED_FORWARD or ("DIR3" in settings and "DIR1" not in settings)
        if is_fixed and kind == "P":
            return None
        letter = "F" if is_fixed and level < 3 else settings.get(f"DIR{level}", "")
        return {"F": "forward", "R": "reverse"}.get(letter)

    def _inverse(self) -> Iterator[RelayElement | str]:
        settings = self._settings
        forms = [(f"51S{n}", f"51S{n}T", f"51S{n}{{}}", "") for n in range(1, 4) if self._enabled(n, "E51S")]
        forms += [(f"51S{n:02}", f"51T{n:02}", f"51{{}}{n:02}", "") for n in range(1, 11) if self._enabled(n, "E51")]
        for letter in "PGQ":
            levels = (n for n in ("", "1", "2") if self._enabled(int(n or 1), f"E51{letter}"))
            forms += [(f"51{letter}{n}", f"51{letter}{n}T", f"51{letter}{n}{{}}", letter) for n in levels]
        for name, timed, form, fixed in forms:
            if settings.get(form.format("P"), "") in _NOT_IN_USE:
                continue
            kind = fixed or _OPERANDS.get(settings.get(form.format("O"), ""))
            pickup, dial = (settings.number(form.format(each)) for each in ("P", "TD"))
            curve, control = _CURVES.get(settings.get(form.format("C"), "")), self._control(form.format("TC"))
            ways = {_DIRECTIONS.get(control), self._direction(fixed, 1) if fixed and "DIR1" in settings else None} - {
                None
            }
            if not (kind and pickup and dial and curve) or len(ways) > 1:
                yield name
                continue
            curve += "-400" * (curve == "us-ei" and not fixed)  # only the 400 series has a choice of operand
            words = [f"curve={curve}", f"dial={dial:g}"] + ["reset=disc"] * (settings.get(form.format("RS")) == "Y")
            remark = "" if control in _DIRECTIONS else f"Its torque control, {control}, is not replayed."
            spec = self._overcurrent(kind, pickup, next(iter(ways), None), *words)
            yield RelayElement(name, spec, (name,), (timed,), remark)

    def _control(self, name: str) -> str:
        return self._settings.get(name, "1").partition("#")[0].strip()

    def _overcurrent(self, kind: str, pickup: float, direction: str | None = None, *more: str) -> str:
        """The relay is set in 3 I2, and the element in I2."""
        words = [f"pickup={_short(pickup * self._amperes / (3 if kind == 'Q' else 1))}"]
        words += [f"quantity={_QUANTITIES[kind]}"] * (kind != "P")
        words += [f"direction={direction}"] * bool(direction)
        return f"overcurrent:{','.join([*words, *more])}"

    def _delay(self, *names: str) -> list[str]:
        cycles = self._settings.number(*names)
        return [f"delay={_short(cycles / self._hz)}"] if cycles else []


def _short(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"
