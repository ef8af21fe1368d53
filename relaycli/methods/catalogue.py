"""Every estimator and detector, as rows."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from relaycli.errors import RelayError, UsageError
from relaycli.methods.detectors import DETECTOR_NAMES
from relaycli.methods.estimators import ESTIMATOR_NAMES
from relaycli.methods.method import Detector, Estimator, Setting
from relaycli.methods.request import find_detector, find_estimator
from relaycli.methods.user_code import installed


def list_methods() -> list[dict[str, Any]]:
    """A row of `relaycli methods` for each estimator and detector: what it is good for, its window and its settings.

    Those of installed packages follow ours. One that fails to load is left out with a warning.

    >>> [row["name"] for row in relaycli.list_methods() if row["causal"] is False]
    ['flux-fit', 'flux']
    """
    return [method_row(method) for method in described((), warnings.warn)]


def described(names: Sequence[str], warn: Callable[[str], None]) -> Iterator[Estimator | Detector]:
    """The estimators and then the detectors of these names; with no name, all."""
    estimators = [*ESTIMATOR_NAMES, *installed("estimators")]
    detectors = [*DETECTOR_NAMES, *installed("detectors")]
    if unknown := [name for name in names if name not in (*estimators, *detectors)]:
        known = ", ".join(dict.fromkeys([*estimators, *detectors]))
        raise UsageError(f"there is no method or detector {unknown[0]!r}; choose from {known}")
    for find, known_names in ((find_estimator, estimators), (find_detector, detectors)):
        for name in dict.fromkeys(known_names):
            try:
                if name in names or not names:
                    yield find(name)
            except RelayError as error:
                if names:
                    raise
                warn(error.for_shell)


def method_row(method: Estimator | Detector) -> dict[str, Any]:
    return {
        "kind": type(method).__name__.lower(),
        "name": method.name,
        "good_for": method.good_for,
        "window": getattr(method, "window", None),
        "causal": None if method.is_users else method.causal,
        "detector": getattr(method, "own_detector", None),
        "min_per_cycle": method.min_per_cycle,
        "settings": " ".join(f"{setting.name}={default_of(setting)}" for setting in method.settings) or None,
    }


def default_of(setting: Setting) -> str:
    if setting.default is None:
        return "auto"
    return setting.default if isinstance(setting.default, str) else f"{setting.default:g}"
