"""Options that name a circuit, for the commands that work on whole circuits."""

import click

from relaycli.cli.options import complete_channel, stack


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
