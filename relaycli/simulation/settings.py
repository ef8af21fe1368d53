"""Settings as the fields of a frozen dataclass. Each carries its range and its help, and is an option of `simulate`."""

import cmath
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from numbers import Complex, Integral, Real
from typing import Any, NamedTuple

from relaycli.errors import UsageError

MAX_CYCLES = 10_000
MAX_SAMPLES = 5_000_000


class Harmonic(NamedTuple):
    """A sine at `order` times the fundamental's phase, sized in percent of the fundamental."""

    order: float
    percent: float
    angle_deg: float = 0.0


class Spike(NamedTuple):
    """An error of the converter on one sample (counted from 0), in the channel's unit."""

    sample: int
    amps: float


class Impedance(NamedTuple):
    """Primary ohms at the nominal frequency."""

    ohms: float
    angle_deg: float

    def __complex__(self) -> complex:
        return cmath.rect(self.ohms, math.radians(self.angle_deg))

    def __str__(self) -> str:
        return "@".join(str(part).removesuffix(".0") for part in self)


def number(default: float | None, low: float, high: float, help: str, *, whole: bool = False) -> Any:
    return field(default=default, metadata={"help": help, "range": (low, high), "whole": whole})


def choice(default: str | None, choices: tuple[str, ...], help: str) -> Any:
    return field(default=default, metadata={"help": help, "choices": choices})


def several(kind: type, form: str, help: str) -> Any:
    return field(default=(), metadata={"help": f"{help} Repeatable.", "each": kind, "form": form})


def impedance(ohms: float, angle_deg: float, help: str) -> Any:
    return field(default=Impedance(ohms, angle_deg), metadata={"help": help, "impedance": True})


def moment(default: str, help: str) -> Any:
    return field(default=default, metadata={"help": help, "moment": True})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What every simulation has. A bad value, or a bad combination, is a `UsageError`."""

    frequency: float = number(60.0, 10, 1000, "Nominal frequency in Hz.")
    off_nominal_hz: float = number(0.0, -5, 5, "True frequency less nominal.")

    def __post_init__(self) -> None:
        for setting in fields(self):
            name, rules, value = setting.name, setting.metadata, getattr(self, setting.name)
            if "each" in rules:
                object.__setattr__(self, name, _as_tuples(name, value, rules))
            elif "impedance" in rules:
                object.__setattr__(self, name, _as_impedance(name, value))
            elif "moment" in rules:
                object.__setattr__(self, name, _as_moment(name, value))
            elif "pairs" not in rules and (value is not None or setting.default is not None):
                _check_value(name, value, rules)
        for message, applies in self.objections().items():
            if applies:
                raise UsageError(message)

    def objections(self) -> dict[str, bool]:
        """Each thing that can be wrong with the settings taken together, and whether it is."""
        return {}

    @property
    def true_hz(self) -> float:
        return self.frequency + self.off_nominal_hz


def harmonic_objections(harmonics: tuple[Harmonic, ...]) -> dict[str, bool]:
    is_wrong = any(not 0 < harmonic.order <= 100 or harmonic.order == 1 for harmonic in harmonics)
    return {"a harmonic's order must be above 0, at most 100, and not 1": is_wrong}


def option_name(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _as_tuples(name: str, values: Any, rules: Mapping[str, Any]) -> tuple[Any, ...]:
    try:
        items = tuple(rules["each"](*value) for value in values)
        if all(abs(number) <= 1e9 for item in items for number in item):
            return items
    except TypeError:
        pass
    raise UsageError(f"each of {option_name(name)} must be finite numbers in the form {rules['form']}")


def _as_impedance(name: str, value: Any) -> Impedance:
    try:
        parts = value.split("@") if isinstance(value, str) and "@" in value else value
        if isinstance(parts, str | Complex):
            parts = abs(complex(parts)), math.degrees(cmath.phase(complex(parts)))
        found = Impedance(*map(float, parts))
        if 1e-4 <= found.ohms <= 1e6 and 1 <= found.angle_deg <= 89.9:
            return found
    except (TypeError, ValueError, OverflowError):
        pass
    raise UsageError(
        f"{option_name(name)} is {value!r}; give 0.0001 to 1e+06 ohms at 1 to 89.9 degrees, as 32.5@84 or 3.4+32.3j"
    )


def _as_moment(name: str, value: Any) -> str:
    """In UTC, with no space in it."""
    with suppress(ValueError, OverflowError):
        found = datetime.fromisoformat(str(value))
        found = found.astimezone(UTC).replace(tzinfo=None) if found.tzinfo else found
        if 1971 <= found.year <= 2200:
            return found.isoformat()
    raise UsageError(f"{option_name(name)} is {value!r}; give a time from 1971 to 2200, as 2024-03-05T14:02:11.25")


def _check_value(name: str, value: Any, rules: Mapping[str, Any]) -> None:
    if "choices" in rules:
        if value not in rules["choices"]:
            raise UsageError(f"{option_name(name)} is {value!r}; choose from {', '.join(rules['choices'])}")
        return
    low, high = rules["range"]
    if not isinstance(value, Integral if rules["whole"] else Real) or not low <= value <= high:
        kind = "a whole number" if rules["whole"] else "a number"
        raise UsageError(f"{option_name(name)} is {value!r}; give {kind} from {low:g} to {high:g}")
