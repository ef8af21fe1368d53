"""Options that name a circuit, for the commands that work on whole circuits."""

from typing import TYPE_CHECKING

import click

from relaycli.cli.loading import load_whole
from relaycli.cli.options import Reading, complete_channel, stack
from relaycli.cli.out import Out

if TYPE_CHECKING:
    from relaycli.circuits.circuit import Circuit
    from relaycli.event.study import Study


def three_channels(ctx: click.Context, param: click.Parameter, typed: str | None) -> str | None:
    """Refuse a list of the wrong length before any file is read."""
    from relaycli.circuits.choosing import three_names

    three_names(typed, param.opts[0])
    return typed


circuit_options = stack(
    click.option(
        "--circuit",
        metavar="CHANNEL",
        shell_complete=complete_channel,
        help="Only the circuit that holds this channel.",
    ),
    click.option(
        "--currents",
        metavar="A,B,C",
        callback=three_channels,
        help="Name the circuit's phase currents outright; A,,C where there are two CTs.",
    ),
    click.option(
        "--voltages",
        metavar="A,B,C",
        callback=three_channels,
        help="Name its voltages outright: to ground, or between phases if their names say so.",
    ),
)


def open_study(
    name: str, out: Out, reading: Reading, circuit: str | None, currents: str | None, voltages: str | None
) -> "tuple[Study, list[Circuit]]":
    """An input's study, and the circuits that the options pick. -c picks those that hold its channels."""
    from relaycli.event.study import study_of

    record = load_whole(name, out, reading)
    return study_of(record, reading.channels, circuit, currents, voltages, rated=reading.rated, side=reading.side)
