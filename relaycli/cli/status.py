"""Exit statuses. One that has been earned stands even if the reader then closes the pipe."""

import signal

import click

FAILED, WRONG_USAGE, SATURATED = 1, 2, 3
INTERRUPTED = 128 + signal.SIGINT

_KEY = "relaycli.status"


def earn(status: int) -> None:
    """A failure outranks saturation."""
    if context := click.get_current_context(silent=True):
        context.meta[_KEY] = min(status, context.meta.get(_KEY, status))


def earned(context: click.Context) -> int:
    return int(context.meta.get(_KEY, 0))
