"""Options that give a line's data and its far end."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from relaycli.cli.circuit_options import three_channels
from relaycli.cli.loading import load_whole
from relaycli.cli.options import INPUT, PATH, Number, Reading, stack
from relaycli.cli.out import Out


def _impedance(ctx: click.Context, param: click.Parameter, typed: str | None) -> complex | None:
    from relaycli.errors import UsageError
    from relaycli.protection.line import parse_impedance

    try:
        return None if typed is None else parse_impedance(typed)
    except UsageError as error:
        raise click.BadParameter(f"{error.for_shell}.") from None


_line = stack(
    click.option(
        "--z1",
        metavar="Z",
        callback=_impedance,
        help="The whole line's positive-sequence primary ohms, as 32.5@84 or 3.4+32.3j. Default: the relay's settings.",
    ),
    click.option("--z0", metavar="Z", callback=_impedance, help="Its zero-sequence primary ohms."),
    click.option(
        "--length", type=Number(1e-6, 1e5), metavar="N", help="Its length. Without one, distances are in % of the line."
    ),
    click.option("--length-unit", type=click.Choice(["km", "mi"]), help="Default: km."),
    click.option(
        "--lines",
        type=PATH,
        metavar="FILE",
        help="A TOML file with a [[line]] for each line: z1, z0, length, and the station, device or circuit it serves.",
    ),
)

_far = stack(
    click.option("--far", type=INPUT, metavar="FILE", help="The record from the other end."),
    click.option(
        "--far-currents",
        metavar="A,B,C",
        callback=three_channels,
        help="The other end's currents; with no --far, a second circuit of the same record.",
    ),
    click.option("--far-voltages", metavar="A,B,C", callback=three_channels, help="The other end's voltages."),
)


@dataclass(frozen=True)
class Far:
    """The options that name the other end."""

    name: str | None
    currents: str | None
    voltages: str | None

    def arguments(self, reading: Reading, out: Out) -> dict[str, Any]:
        """As `Study` takes them. Of the reading options, the frequency, encoding and site hold for both records."""
        shared = Reading(nominal_hz=reading.nominal_hz, encoding=reading.encoding, site=reading.site)
        record = None if self.name is None else load_whole(self.name, out, shared)
        return dict(far=record, far_currents=self.currents, far_voltages=self.voltages)


def line_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of line data, and hand them to the command as `lines`, a `LineSource`."""

    @functools.wraps(command)
    def gathered(**options: Any) -> Any:
        from relaycli.protection.line_source import line_source

        given = [options.pop(name) for name in ("z1", "z0", "length", "length_unit", "lines")]
        return command(lines=line_source(*given), **options)

    return _line(gathered)


def far_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of the other end, and hand them to the command as `far`, a `Far`."""

    @functools.wraps(command)
    def gathered(far: str | None, far_currents: str | None, far_voltages: str | None, **options: Any) -> Any:
        return command(far=Far(far, far_currents, far_voltages), **options)

    return _far(gathered)
