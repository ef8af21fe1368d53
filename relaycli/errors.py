"""The ways in which relaycli refuses. Each message is one line: what, why, and the remedy."""

import re
import sys

# Wordings that Python does not get by turning --some-flag into some_flag=.
_IN_PYTHON = {
    "wider --start and --end": "wider span_s=",
    "--start and --end": "the start and the end",
    "one unit with -c": "one unit",
    "ones; give --side": "ones; read the record with side=",
    "name a --time-column": "name one with time_column=",
    "simulate --list": "`relaycli simulate --list`",
    "its --help": "`relaycli simulate --help`",
    "--scheduler": "the scheduler",
    "--sequence": "phases=",
    "--element": "elements=",
    "-c": "channels=",
    "-d": "detector=",
    "-m": "method=",
}
# What a user or a file may have said: the names before a colon, quotations, and lists of channels.
_LEFT_ALONE = r"""^[^;]*: |(?<!\w)['"`(].{0,200}?['"`)](?!\w)|it has [^;]*|(?<!\S)\S+ (?:is no|is in|belongs to) """
_FLAG = "|".join([*_IN_PYTHON, "--[a-z][a-z0-9-]*"])
_VALUE = r"(?<=-[dm]) [\w-]++(?!,)| \d+\b| [A-Z,]{3,}\b| \w+:\S+"


class RelayError(Exception):
    """An input or output that cannot be handled.

    Its text names Python's arguments; `for_shell` is the same in the command line's flags, as it was raised.

    >>> error = relaycli.RelayError("a.csv: no column of times was found; give --time-column")
    >>> print(error)
    a.csv: no column of times was found; give time_column=
    >>> print(error.for_shell)
    a.csv: no column of times was found; give --time-column
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*(_in_python(each) if isinstance(each, str) else each for each in args))
        self.for_shell = str(Exception(*args))
        if isinstance(quoted := sys.exception(), RelayError):  # raised from a handler, it may quote what that caught
            self.for_shell = self.for_shell.replace(str(quoted), quoted.for_shell)


class UsageError(RelayError, ValueError):
    """A request that makes no sense, whatever the record holds."""


class ChannelError(RelayError, KeyError):
    """A name that picks no channel of a record, or several."""

    __str__ = Exception.__str__  # KeyError would put it in quotes


def _in_python(message: str) -> str:
    def reworded(found: re.Match[str]) -> str:
        if not (flag := found["flag"]):
            return found[0]
        argument = _IN_PYTHON.get(flag, flag[2:].replace("-", "_") + "=")
        value = (found["value"] or "").removesuffix(" FILE").strip()
        return argument + (value if value.isdecimal() or not value else repr(value))

    return re.sub(rf"{_LEFT_ALONE}|(?<!\S)(?P<flag>{_FLAG})(?![^ ,;])(?P<value>{_VALUE})?", reworded, message)
