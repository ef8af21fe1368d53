"""The table of saturation detectors. A new one is a module that exposes `DETECTOR`, and a line here."""

from importlib import import_module
from typing import TYPE_CHECKING

from relaycli.errors import UsageError

if TYPE_CHECKING:
    from relaycli.methods.method import Detector

DEFAULT_DETECTOR = "flux"
CAUSAL_DETECTOR = "flux-track"  # stands in for the default wherever no later sample may count
NO_DETECTOR = "none"

# Each is imported when first asked for, from the module of its name.
DETECTOR_NAMES = (
    "flux",
    "flux-track",
    "third-difference",
    "second-difference",
    "running-sum",
    "nad",
)


def get_detector(name: str) -> "Detector":
    if name not in DETECTOR_NAMES:
        choices = ", ".join(map(repr, (*DETECTOR_NAMES, NO_DETECTOR)))
        raise UsageError(f"there is no detector {name!r}; choose from {choices}, or give your own as FILE.py:NAME")
    return import_module(f"{__name__}.{name.replace('-', '_')}").DETECTOR
