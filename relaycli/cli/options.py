"""Options that several commands share."""

import codecs
import functools
import math
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

import click

from relaycli.formats.paths import ZIP_EXTENSIONS, archive_of, extension

if TYPE_CHECKING:
    from relaycli.formats.site.file import Site

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Number(click.ParamType):
    """A finite number within limits; click's own FloatRange lets `nan` through."""

    name = "number"

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            self.fail(f"{value!r} is not a number from {self.low:g} to {self.high:g}.", param, ctx)
        return number


class Name(click.Path):
    """A path that is opened later, so that one bad input does not stop the rest."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "":
            self.fail("the name is empty.", param, ctx)
        return os.path.expandvars(os.path.expanduser(value)) if sys.platform == "win32" else value


class Input(Name):
    """The path of one record, or a pattern that matches one."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        first, *others = _matches(super().convert(value, param, ctx))
        if others:
            self.fail(f"{value!r} matches {len(others) + 1} files; name one, such as {first}.", param, ctx)
        return first


def _matches(pattern: str) -> list[str]:
    """The files that a pattern stands for, since no shell of Windows expands it. A file's own name is no pattern."""
    if os.path.lexists(pattern) or archive_of(pattern) or not set(pattern) & set("*?["):
        return [pattern]
    from glob import glob

    return sorted(glob(pattern, recursive=True)) or [pattern]


SECONDS = Number(-1e11, 1e11)  # a CSV's own time column may count from 1970
PATH, INPUT = Name(), Input()


@dataclass(frozen=True)
class Reading:
    """The options of every command that reads records."""

    channels: tuple[str, ...] = ()
    nominal_hz: float | None = None
    rate_hz: float | None = None
    rated: float | None = None
    side: Literal["primary", "secondary"] | None = None
    start_s: float | None = None
    end_s: float | None = None
    encoding: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    dataset: str | None = None
    site: "Site | None" = None

    @property
    def limits(self) -> tuple[float, float]:
        return -math.inf if self.start_s is None else self.start_s, math.inf if self.end_s is None else self.end_s


def stack(*decorators: Decorator) -> Decorator:
    """Several options as one, in the order of the help."""
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def _known_encoding(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    if name is not None:
        try:
            "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise click.BadParameter(f"{name!r} is not a text encoding; try utf-8, cp1251, gbk or latin-1.") from None
    return name


def _known_dataset(ctx: click.Context, param: click.Parameter, dataset: str | None) -> str | None:
    if dataset is not None:
        from relaycli.formats.sv.dataset import names_in

        names_in(dataset)
    return dataset


def complete_channel(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    """The channels of the first record on the command line so far."""
    from relaycli import RelayError, read

    given = [*(ctx.params.get("inputs") or [ctx.params.get("name")]), *ctx.args]
    paths = [path for path in given if path and (os.path.isfile(path) or archive_of(path))]
    try:
        names = [channel.name for channel in read(paths[0], status=False).channels] if paths else []
    except RelayError:
        return []
    return [name for name in names if name.isprintable() and name.casefold().startswith(typed.casefold())]


_reading = stack(
    click.option(
        "-c",
        "--channel",
        "channels",
        multiple=True,
        metavar="CHANNEL",
        shell_complete=complete_channel,
        help="A name, a number from 1, or a glob. Repeatable. Default: the currents (for convert and info, all).",
    ),
    click.option(
        "--frequency",
        "nominal_hz",
        type=Number(1, 10_000),
        metavar="HZ",
        help="Nominal frequency. Default: the file's, else the waveform's.",
    ),
    click.option("--rate", "rate_hz", type=Number(1e-3, 1e9), metavar="HZ", help="Sample rate of a CSV with no time."),
    click.option(
        "--rated",
        type=Number(1e-6, 1e7),
        metavar="AMPS",
        help="The CT's rated current, in the channel's unit. Default: from the file's ratio.",
    ),
    click.option(
        "--side", type=click.Choice(["primary", "secondary"]), help="Convert by the file's ratio. Default: as stored."
    ),
    click.option("--start", "start_s", type=SECONDS, metavar="S", help="Write no rows before this time_s."),
    click.option("--end", "end_s", type=SECONDS, metavar="S", help="Write no rows after this time_s."),
    click.option("--encoding", metavar="NAME", callback=_known_encoding, help="Text encoding. Default: detected."),
    click.option("--time-column", metavar="COLUMN", help="Name or number of a CSV's time column. Default: detected."),
    click.option(
        "--time-unit",
        type=click.Choice(["s", "ms", "us", "ns"]),
        help="Unit of a CSV's time column. Default: from its heading.",
    ),
    click.option(
        "--dataset",
        metavar="I4U4",
        callback=_known_dataset,
        help="The currents and voltages in a capture of sampled values, or their names. Default: as in 9-2LE.",
    ),
    click.option(
        "--site",
        type=PATH,
        metavar="FILE",
        help="The owner's facts about recorders, circuits and lines, as TOML. `relaycli site` drafts it.",
    ),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of `Reading`, and hand them to the command as `reading`."""

    @functools.wraps(command)
    def gathered(**options: Any) -> Any:
        if options["site"] is not None:
            options["site"] = _site(options["site"], [options.get("output"), options.get("plot")])
        reading = Reading(**{field.name: options.pop(field.name) for field in fields(Reading)})
        if reading.start_s is not None and reading.end_s is not None and reading.start_s > reading.end_s:
            raise click.UsageError(f"--start {reading.start_s:g} is after --end {reading.end_s:g}.")
        return command(reading=reading, **options)

    return _reading(gathered)


def _site(path: str, outputs: list[str | None]) -> "Site":
    from relaycli.formats.output import check_outputs
    from relaycli.study.site import checked_site

    for output in filter(None, outputs):
        check_outputs([output], [path])
    return checked_site(path)


def _paths(ctx: click.Context, param: click.Parameter, typed: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(path for pattern in typed for path in _matches(pattern))


def _inputs(ctx: click.Context, param: click.Parameter, typed: tuple[str, ...]) -> tuple[str, ...]:
    if typed.count("-") > 1:
        raise click.BadParameter("standard input can be read only once.")
    paths = _paths(ctx, param, typed)
    return paths if ctx.resilient_parsing else tuple(name for path in paths for name in _records(path))


def _records(path: str) -> list[str]:
    if extension(path) not in ZIP_EXTENSIONS and not archive_of(path):
        return [path]
    from relaycli.formats.zips import inputs_in

    return inputs_in(path)


jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes. Default: one for each core."
)
paths_argument = click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH, callback=_paths)
input_argument = click.argument("name", metavar="INPUT", type=INPUT)
inputs_argument = stack(
    click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH, callback=_inputs),
    jobs_option,
)

output_option = click.option(
    "-o", "--output", type=PATH, metavar="FILE", help="Write here; - is standard output, even on a terminal."
)

table_options = stack(
    output_option,
    click.option(
        "--format",
        "table_format",
        type=click.Choice(["csv", "jsonl"]),
        help="Default: by the extension of -o, else csv.",
    ),
)

data_format_option = click.option(
    "--data-format",
    type=click.Choice(["ascii", "binary", "binary32", "float32"], case_sensitive=False),
    help="How COMTRADE samples are stored. Default: binary, or longer integers where that would lose precision.",
)

units_option = click.option(
    "--units", is_flag=True, help="Head a table's columns as 'IA [kA]', so that it reads back with its units."
)

quiet_option = click.option("-q", "--quiet", is_flag=True, help="No summary or progress; warnings stay.")
