"""What all worker processes have in common: how many there are, and that they end quietly with their parent."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_MOST_ON_WINDOWS = 61  # it can wait for no more at once


def worker_count(jobs: int | None) -> int:
    """As many as were asked for, or one for each core."""
    count = jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A process started here is deaf to Ctrl-C even while it starts. This one hears it afterwards."""
    import multiprocessing

    if os.name == "posix" and multiprocessing.get_start_method() != "fork":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # whose own start would lift the mask
    with signals_held("SIGINT"):
        yield


@contextmanager
def signals_held(*names: str) -> Iterator[None]:
    """Where the system allows, these signals wait until the block ends. A thread started in it never takes them."""
    with ExitStack() as restore:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [getattr(signal, name) for name in names])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def follow_parent() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    import threading

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with signals_held(*ENDING_SIGNALS):  # so that they still wait while a file is put in place
        threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
