"""`relaycli methods`."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from relaycli.cli.options import quiet_option, table_options
from relaycli.cli.out import Out
from relaycli.methods.catalogue import default_of, described, method_row
from relaycli.methods.detectors import DEFAULT_DETECTOR, DETECTOR_NAMES, NO_DETECTOR
from relaycli.methods.estimators import DEFAULT_ESTIMATOR, ESTIMATOR_NAMES
from relaycli.methods.user_code import installed

if TYPE_CHECKING:
    from relaycli.methods.method import Detector, Estimator, Setting

COLUMNS = ("kind", "name", "good_for", "window", "causal", "detector", "min_per_cycle", "settings")
_WIDTH = 79


def _complete(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    names = dict.fromkeys([*ESTIMATOR_NAMES, *DETECTOR_NAMES, *installed("estimators"), *installed("detectors")])
    return [name for name in names if name.startswith(typed)]


@click.command("methods", short_help="The estimators and detectors, and their settings.")
@click.argument("names", metavar="[NAME]...", nargs=-1, shell_complete=_complete)
@table_options
@quiet_option
def command(names: tuple[str, ...], output: str | None, table_format: str | None, quiet: bool) -> None:
    """List each estimator and detector, or those named: what it is good for, its window, and its settings.

    Those of installed packages follow ours.

    With -o or --format the list is a table: kind, name, good_for, window, causal, detector, min_per_cycle, settings.
    """
    listed = list(described(names, Out().warn))
    if output or table_format:
        from relaycli.report.tables import open_table

        with open_table(output, COLUMNS, format=table_format) as table:
            for method in listed:
                table.write(method_row(method))
        return
    sections = []
    for kind, option in (("estimator", "-m"), ("detector", "-d")):
        methods = [method for method in listed if method_row(method)["kind"] == kind]
        sections += [click.style(f"{kind.upper()}S ({option})", bold=True)] if methods else []
        sections += ["\n".join(_entry(method)) for method in methods]
    click.echo("\n\n".join(sections))


def facts(method: "Estimator | Detector") -> str:
    row = method_row(method)
    sentences = [
        method.good_for,
        f"Window: {row['window']}" if row["window"] else "",
        f"Own detector: {row['detector']}" if row["detector"] not in (None, NO_DETECTOR) else "",
        f"Needs {method.min_per_cycle:g} samples a cycle",
    ]
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)


def meaning(setting: "Setting") -> str:
    return setting.help.rstrip(".") + (f" ({', '.join(setting.choices)})." if setting.choices else ".")


def _entry(method: "Estimator | Detector") -> Iterator[str]:
    yield click.style(method.name, bold=True) + (
        " (the default)" if method.name in (DEFAULT_ESTIMATOR, DEFAULT_DETECTOR) else ""
    )
    yield textwrap.fill(facts(method), _WIDTH, initial_indent="  ", subsequent_indent="  ")
    words = [f"    {setting.name}={default_of(setting)}  " for setting in method.settings]
    column = max(map(len, words), default=0)
    for word, setting in zip(words, method.settings, strict=True):
        yield textwrap.fill(meaning(setting), _WIDTH, initial_indent=word.ljust(column), subsequent_indent=" " * column)
