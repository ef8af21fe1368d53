"""Every estimator and detector, as rows."""

from typing import Any

from relaycli.methods.detectors import DETECTOR_NAMES, get_detector
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator
from relaycli.methods.method import Detector, Estimator, Setting


def list_methods() -> list[dict[str, Any]]:
    """A row of `relaycli methods` for each estimator and detector: what it is good for, its window and its settings.

    >>> [row["name"] for row in relaycli.list_methods() if row["causal"] is False]
    ['flux-fit']
    """
    return [*map(method_row, map(get_estimator, ESTIMATOR_NAMES)), *map(method_row, map(get_detector, DETECTOR_NAMES))]


def method_row(method: Estimator | Detector) -> dict[str, Any]:
    return {
        "kind": type(method).__name__.lower(),
        "name": method.name,
        "good_for": method.good_for,
        "window": getattr(method, "window", None),
        "causal": getattr(method, "causal", None),
        "detector": getattr(method, "own_detector", None),
        "min_per_cycle": method.min_per_cycle,
        "settings": " ".join(f"{setting.name}={default_of(setting)}" for setting in method.settings) or None,
    }


def default_of(setting: Setting) -> str:
    if setting.default is None:
        return "auto"
    return setting.default if isinstance(setting.default, str) else f"{setting.default:g}"
