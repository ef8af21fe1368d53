"""The man pages, from the commands' own definitions: `python -m relaycli.cli.manual FOLDER`."""

import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from relaycli.cli import methods
from relaycli.cli.group import main
from relaycli.methods.detectors import DETECTOR_NAMES, get_detector
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator
from relaycli.methods.method import Detector, Estimator
from relaycli.version import __version__

_STATUSES = {
    "0": "Done.",
    "1": "An input or output could not be handled. The other inputs were still done.",
    "2": "Wrong usage.",
    "3": "detect-sat --check found saturation.",
    "130": "Interrupted.",
}
_ENVIRONMENT = {
    "NO_COLOR": "If set, the summary has no colour.",
    "OMP_NUM_THREADS": "Threads for linear algebra. Default: 1, the fastest for the small systems solved here.",
    "RELAYCLI_DEBUG": "If set, a bug stops the run with a traceback in place of a one-line report.",
}


def pages() -> dict[str, str]:
    """Each page's file name and text."""
    root = click.Context(main, info_name="relaycli", **main.context_settings)
    commands = {name: main.get_command(root, name) for name in main.list_commands(root)}
    contexts = [click.Context(command, root, name) for name, command in commands.items() if command]
    return {f"{_title(context)}.1": "\n".join(_page(context, contexts)) + "\n" for context in [root, *contexts]}


def _title(context: click.Context) -> str:
    return context.command_path.replace(" ", "-")


def _page(context: click.Context, subcommands: list[click.Context]) -> Iterator[str]:
    command = context.command
    yield f'.TH {_title(context).upper()} 1 "" "relaycli {__version__}" "relaycli manual"'
    yield from (".nh", ".ad l", ".SH NAME", f"{_title(context)} \\- {_roff(_purpose(command).rstrip('.'))}")
    yield from (
        ".SH SYNOPSIS",
        f".B {_roff(context.command_path)}",
        _roff(" ".join(command.collect_usage_pieces(context))),
    )
    yield ".SH DESCRIPTION"
    yield from _paragraphs(command.help or "")
    options = [each for each in command.params if isinstance(each, click.Option) and not each.hidden]
    yield from _list("OPTIONS", {_spelling(option, context): option.help or "" for option in options})
    if context.parent is None:
        yield from _list("COMMANDS", {each.info_name or "": _purpose(each.command) for each in subcommands})
        yield from _list("EXIT STATUS", _STATUSES)
        yield from _list("ENVIRONMENT", _ENVIRONMENT)
    if command is methods.command:
        yield from _methods("ESTIMATORS", [get_estimator(name) for name in ESTIMATOR_NAMES])
        yield from _methods("DETECTORS", [get_detector(name) for name in DETECTOR_NAMES])
    if command.epilog:
        yield ".SH EXAMPLES"
        yield from _paragraphs(command.epilog.replace("Examples:\n", ""))
    related = [context.parent] if context.parent else subcommands
    yield from (".SH SEE ALSO", ",\n".join(f".BR {_roff(_title(each))} (1)" for each in related))


def _purpose(command: click.Command) -> str:
    return command.get_short_help_str(limit=200)


def _spelling(option: click.Option, context: click.Context) -> str:
    names = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
    return names if option.is_flag else f"{names} {option.make_metavar(context)}"


def _paragraphs(text: str) -> Iterator[str]:
    """Click's mark of a paragraph that keeps its lines is a backspace."""
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        lines = [_roff(line.strip()) for line in paragraph.splitlines() if line.strip() != "\b"]
        yield from [".PP", ".nf", *lines, ".fi"] if "\b" in paragraph else [".PP", *lines]


def _list(heading: str, entries: dict[str, str]) -> Iterator[str]:
    yield f".SH {heading}"
    for term, meaning in entries.items():
        yield from _entry(term, meaning)


def _entry(term: str, meaning: str) -> tuple[str, ...]:
    return ".TP", f"\\fB{_roff(term)}\\fR", _roff(" ".join(meaning.split()))


def _methods(heading: str, listed: list[Estimator] | list[Detector]) -> Iterator[str]:
    yield f".SH {heading}"
    for method in listed:
        yield from (*_entry(method.name, methods.facts(method)), ".RS")
        for setting in method.settings:
            yield from _entry(f"{setting.name}={methods.default_of(setting)}", methods.meaning(setting))
        yield ".RE"


def _roff(text: str) -> str:
    text = text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq").replace("~", "\\(ti")
    text = re.sub(r"`([^`]*)`", r"\\fB\1\\fR", text)
    text = re.sub(r"[^\x00-\x7f]", lambda found: f"\\[u{ord(found.group()):04X}]", text)
    return f"\\&{text}" if text.startswith(".") else text


if __name__ == "__main__":
    for file_name, page in pages().items():
        Path(sys.argv[1], file_name).write_text(page, encoding="ascii")
