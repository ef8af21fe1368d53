"""A line's impedances and length, and how far they and the instruments may be trusted."""

import cmath
import math
from dataclasses import dataclass, field
from typing import Literal

from relaycli.errors import UsageError
from relaycli.protection.route import Route
from relaycli.record import Finding

LengthUnit = Literal["km", "mi"]
KM_PER_UNIT = {"km": 1.0, "mi": 1.609344}


@dataclass(frozen=True)
class Tolerances:
    """95 % bounds, in %. Each holds for the size, and in hundredths of a radian for the angle."""

    z1_pct: float = 4.0
    z0_pct: float = 20.0  # it depends on the soil, the earth wires and any parallel line
    ct_pct: float = 1.0
    vt_pct: float = 1.0


@dataclass(frozen=True)
class Line:
    """The whole line, in primary ohms and microfarads. Without a length, distances are in % of it."""

    z1: complex
    z0: complex | None = None
    length: float | None = None
    unit: LengthUnit = "km"
    c1_uf: float | None = None
    c0_uf: float | None = None
    series_capacitor: bool = False
    tolerances: Tolerances = Tolerances()
    name: str = ""
    source: str = ""  # where the data came from, in a report's words
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    route: Route = field(default=Route(), repr=False)  # from the end that made the record
    far_station: str = ""
    parallel: tuple[str, ...] = ()  # the channels whose sum is a parallel line's residual current
    z0m: complex | None = None  # the mutual zero-sequence impedance to that line

    @property
    def k0(self) -> complex | None:
        """The residual compensation factor, for IA + k0 (IA + IB + IC)."""
        return None if self.z0 is None else (self.z0 - self.z1) / (3 * self.z1)

    @property
    def km(self) -> float | None:
        return None if self.length is None else self.length * KM_PER_UNIT[self.unit]


def parse_impedance(given: str | complex) -> complex:
    """Ohms from `32.5@84`, `3.4+32.3j` or `3.4+j32.3`. Raises UsageError unless a line could have them."""
    try:
        ohms = _from_text(given) if isinstance(given, str) else complex(given)
    except (ValueError, TypeError):
        raise UsageError(f"{given!r} is no impedance; write ohms@degrees, as 32.5@84, or 3.4+32.3j") from None
    if not (1e-6 < abs(ohms) < 1e6 and ohms.imag > 0.05 * abs(ohms) and ohms.real > -1e-9 * abs(ohms)):
        raise UsageError(f"{given!r} is no line's impedance, which has an angle of 3 to 90 degrees, as in 32.5@84")
    return ohms


def _from_text(text: str) -> complex:
    text = "".join(text.split()).lower().replace("∠", "@").removesuffix("°")
    size, is_polar, degrees = text.partition("@")
    if is_polar:
        return cmath.rect(float(size), math.radians(float(degrees)))
    resistance, has_j, reactance = text.partition("j")
    return complex(f"{resistance}{reactance}j" if has_j else text)
