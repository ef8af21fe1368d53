"""Numbers as an engineer would say them."""

import math
from collections.abc import Sequence

UNBROKEN = "\u2800"  # stands for the space before a unit until the lines are broken; rich breaks at a no-break space


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent for an everyday size."""
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value + 0:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def scaled_unit(largest: float, unit: str) -> tuple[float, str]:
    """What to divide by, and the unit that then applies."""
    return (1e3, f"k{unit}") if unit in ("A", "V") and abs(largest) >= 999.5 else (1.0, unit)


def quantity(value: float, unit: str, digits: int = 3) -> str:
    divisor, unit = scaled_unit(value, unit)
    return f"{figure(value / divisor, digits)}{UNBROKEN}{unit}".rstrip(UNBROKEN)


def instant(time_s: float) -> str:
    return f"{round(time_s * 1e3, 1) + 0.0:.1f}{UNBROKEN}ms" if abs(time_s) < 1 else f"{time_s:.4f}{UNBROKEN}s"


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.1f}{UNBROKEN}ms" if seconds < 1 else f"{figure(seconds)}{UNBROKEN}s"


def lapse(seconds: float) -> str:
    """A relay's or a breaker's time, which nobody knows to a tenth of a millisecond."""
    return f"{seconds * 1e3:.0f}{UNBROKEN}ms" if 0.00995 <= seconds < 0.9995 else duration(seconds)


def listed(names: Sequence[str], most: int = 99) -> str:
    names = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent(value: float, *, signed: bool = False) -> str:
    decimals = 0 if abs(value) >= 9.95 or value == 0 else 1 if abs(value) >= 0.095 else 2
    return f"{round(value, decimals) + 0.0:{'+' if signed else ''}.{decimals}f}{UNBROKEN}%"


def uncertainty(value: float) -> str:
    return f"±{UNBROKEN}{percent(max(value, 0.01))}" if math.isfinite(value) else ""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
