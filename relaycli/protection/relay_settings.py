"""The distance zones and overcurrent elements in an SEL relay's settings, as specs, with the bits that mirror them."""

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
        return [*self._definite(), *self._inverse()] if self._amperes else []

    def _enabled(self, level: int, *names: str) -> bool:
        """Such a setting is N, or how many levels are in use; a C after it is for compensator zones."""
        counts = (self._settings.get(name, "").rstrip("C") for name in names)
        return any(count.isdecimal() and level <= int(count) for count in counts)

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
            width /= 1 if is_phase else 1 + (k0 or 0)
            words += [f"shape={'both' if mho else 'quad'}", f"resistance={_short(width * self._ohms)}"]
            words += [f"quad-reach={_short(quad * self._ohms)}"] * (quad != reach)
        words += ["direction=reverse"] * is_reverse + self._delay(f"Z{zone}{kind}D", f"Z{zone}D")
        bits = (f"Z{zone}{kind}", f"M{zone}{kind}")
        timed = tuple(f"{bit}T" for bit in bits)
        has_capacitor = zone == 1 and self._settings.get("ESERCMP") == "Y" and bool(number("XC"))
        remark = "Its series-capacitor logic (ESERCMP), which can block zone 1, is not replayed." * has_capacitor
        name = f"Zone {zone} {'phase' if is_phase else 'ground'}"
        return RelayElement(name, f"distance:{','.join(words)}", bits, timed, remark)

    def _definite(self) -> Iterator[RelayElement]:
        for kind in "PGQ":
            for level in range(1, 5):
                pickup, timed = self._settings.number(f"50{kind}{level}P"), f"67{kind}{level}"
                if not pickup or not self._enabled(level, f"E50{kind}"):
                    continue
                if (control := self._control(f"{timed}TC")) not in _DIRECTIONS:
                    yield RelayElement(f"50{kind}{level}", self._overcurrent(kind, pickup), (f"50{kind}{level}",))
                    continue
                spec = self._overcurrent(kind, pickup, control, *self._delay(f"{timed}D"))
                yield RelayElement(timed, spec, (timed,), (f"{timed}T",))

    def _inverse(self) -> Iterator[RelayElement]:
        forms = [(f"51S{n}", f"51S{n}T", f"51S{n}{{}}") for n in range(1, 4) if self._enabled(n, "E51S")]
        forms += [(f"51S{n:02}", f"51T{n:02}", f"51{{}}{n:02}") for n in range(1, 11) if self._enabled(n, "E51")]
        for name, timed, form in forms:
            kind, curve = _OPERANDS.get(self._settings.get(form.format("O"), "")), self._settings.get(form.format("C"))
            pickup, dial = (self._settings.number(form.format(each)) for each in ("P", "TD"))
            if not (kind and pickup and dial and curve in _CURVES):
                continue
            words = [f"curve={_CURVES[curve]}", f"dial={dial:g}"]
            words += ["reset=disc"] * (self._settings.get(form.format("RS")) == "Y" and curve[0] == "U")
            control = self._control(form.format("TC"))
            remark = "" if control in _DIRECTIONS else f"Its torque control, {control}, is not replayed."
            yield RelayElement(name, self._overcurrent(kind, pickup, control, *words), (name,), (timed,), remark)

    def _control(self, name: str) -> str:
        return self._settings.get(name, "1").partition("#")[0].strip()

    def _overcurrent(self, kind: str, pickup: float, control: str = "1", *more: str) -> str:
        """The relay is set in 3 I2, and the element in I2."""
        words = [f"pickup={_short(pickup * self._amperes / (3 if kind == 'Q' else 1))}"]
        words += [f"quantity={_QUANTITIES[kind]}"] * (kind != "P")
        words += [f"direction={_DIRECTIONS.get(control)}"] * bool(_DIRECTIONS.get(control))
        return f"overcurrent:{','.join([*words, *more])}"

    def _delay(self, *names: str) -> list[str]:
        cycles = self._settings.number(*names)
        return [f"delay={_short(cycles / self._hz)}"] if cycles else []


def _short(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"
