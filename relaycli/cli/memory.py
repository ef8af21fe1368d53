"""Sparing a process that runs one command the housekeeping that it does not need."""

import atexit
import gc

_REUSED_BYTES = 1 << 23


def spare_housekeeping() -> None:
    # glibc hands freed memory back to the system, and faults it in again for the next array, until it has seen a
    # large block freed. From then on it keeps up to twice that much. This block is never touched, so it costs nothing.
    bytes(_REUSED_BYTES)
    atexit.register(gc.freeze)  # or the interpreter searches every module for cycles on its way out
