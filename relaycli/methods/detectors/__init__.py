"""The table of saturation detectors. A new one is a module that exposes `DETECTOR`, and a line here."""

from importlib import import_module
from typing import TYPE_CHECKING

from relaycli.errors import UsageError

if TYPE_CHECKING:
    from relaycli.methods.method import Detector

DEFAULT_DETECTOR = "flux"
NO_DETECTOR = "none"

# Each is imported when first asked for, from the module of its name.
DETECTOR_NAMES = (
    "flux",
    "third-difference",
    "second-difference",
    "running-sum",
    "nad",
)


def get_detector(name: str) -> "Detector":
    if name not in DETECTOR_NAMES:
        raise UsageError(f"there is no detector {name!r}; choose from {', '.join(DETECTOR_NAMES)} or {NO_DETECTOR}")
    return import_module(f"{__name__}.{name.replace('-', '_')}").DETECTOR
