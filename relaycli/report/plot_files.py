"""What can be known of a figure's file without matplotlib, and so before any work is done."""

import importlib.util
import os

from relaycli.errors import RelayError, UsageError
from relaycli.formats.paths import PathLike


def plot_format(path: PathLike) -> str:
    if (format := os.path.splitext(path)[1][1:].lower()) not in ("png", "svg", "pdf"):
        raise UsageError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return format


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise RelayError("a plot needs matplotlib; install it with `pip install matplotlib`")
