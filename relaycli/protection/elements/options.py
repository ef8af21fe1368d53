"""An element's settings, from the words that a user types. Each is a field of a dataclass that knows how to read it."""

import cmath
import math
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from relaycli.errors import UsageError


@dataclass(frozen=True)
class Reader:
    """`read` raises ValueError for anything but what `wanted` describes."""

    wanted: str
    read: Callable[[str], Any]


def option(reader: Reader, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"reader": reader})


def within(number: float, low: float, high: float) -> float:
    if not low <= number <= high:
        raise ValueError
    return number


def number(low: float, high: float) -> Reader:
    return Reader(f"a number from {low:g} to {high:g}", lambda text: within(float(text), low, high))


def choice(*names: str) -> Reader:
    return Reader(f"one of {', '.join(names)}", lambda text: names[names.index(text.lower())])


def _scaled(text: str, units: dict[str, float]) -> float:
    unit = next(each for each in units if text.lower().endswith(each))
    return float(text[: len(text) - len(unit)]) * units[unit]


def _share(text: str) -> float:
    if not text.endswith("%"):
        raise ValueError  # 0.25 and 25 would both be read by someone as a quarter
    return within(float(text[:-1]), 0, 1e4) / 100


def _complex(text: str) -> complex:
    size, at, degrees = text.partition("@")
    value = cmath.rect(float(size), math.radians(within(float(degrees), -360, 360))) if at else complex(text)
    within(abs(value), 0, 100)
    return value


AMPERES = Reader(
    "a current such as 4000 or 4kA", lambda text: within(_scaled(text, {"ka": 1e3, "a": 1, "": 1}), 1e-9, 1e9)
)
SECONDS = Reader("a time such as 0.3 or 300ms", lambda text: within(_scaled(text, {"ms": 1e-3, "s": 1, "": 1}), 0, 1e5))
SHARE = Reader("a percentage such as 25%", _share)
COMPLEX = Reader("a factor such as 0.7 or 0.7@-5", _complex)


def read_options(settings: type, words: str) -> dict[str, Any]:
    known = {each.name.replace("_", "-"): each for each in fields(settings)}
    values: dict[str, Any] = {}
    for word in filter(str.strip, words.split(",")):
        name, equals, text = (part.strip() for part in word.partition("="))
        if not equals:
            raise UsageError(f"a setting is written NAME=VALUE, not {word!r}")
        if not (setting := known.get(name.lower())):
            raise UsageError(f"there is no setting {name!r}; choose from {', '.join(known)}")
        if setting.name in values:
            raise UsageError(f"{name} is given twice; keep one")
        reader = setting.metadata["reader"]
        try:
            values[setting.name] = reader.read(text)
        except (ValueError, ZeroDivisionError):
            raise UsageError(f"{name} must be {reader.wanted}, not {text!r}") from None
    for name, setting in known.items():
        if setting.default is MISSING and setting.name not in values:
            raise UsageError(f"give {name}=, {setting.metadata['reader'].wanted}")
    return values
