"""The table of estimators. A new one is a module that exposes `ESTIMATOR`, and a line here."""

from importlib import import_module
from typing import TYPE_CHECKING

from relaycli.errors import UsageError

if TYPE_CHECKING:
    from relaycli.methods.method import Estimator

DEFAULT_ESTIMATOR = "flux-fit"
CAUSAL_ESTIMATOR = "flux-track"  # the default on a stream

# Each is imported when first asked for, from the module of its name.
ESTIMATOR_NAMES = (
    "flux-fit",
    "flux-track",
    "hybrid",
    "meet",
    "dft",
    "cosine",
    "mimic",
    "even-odd",
    "partial-sum",
    "lookup-dft",
    "les",
    "four-sample",
    "constant-dc",
    "known-tau",
)


def get_estimator(name: str) -> "Estimator":
    if name not in ESTIMATOR_NAMES:
        choices = ", ".join(map(repr, ESTIMATOR_NAMES))
        raise UsageError(f"there is no method {name!r}; choose from {choices}, or give your own as FILE.py:NAME")
    return import_module(f"{__name__}.{name.replace('-', '_')}").ESTIMATOR
