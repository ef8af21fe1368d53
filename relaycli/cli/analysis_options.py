"""Options of the commands that run methods."""

import math
from typing import Any

import click

from relaycli.cli.options import Decorator, complete_channel
from relaycli.methods.detectors import DETECTOR_NAMES, NO_DETECTOR, get_detector
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator

METHOD = click.Choice(ESTIMATOR_NAMES, case_sensitive=False)


def detector_option(help: str, *, optional: bool = True) -> Decorator:
    names = (*DETECTOR_NAMES, NO_DETECTOR) if optional else DETECTOR_NAMES
    choice = click.Choice(names, case_sensitive=False)
    return click.option("-d", "--detector", type=choice, metavar="DETECTOR", help=f"{help} One of {', '.join(names)}.")


def _complete_setting(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    methods = ctx.params.get("methods") or [ctx.params.get("method")]
    owners: list[Any] = [get_estimator(name) for name in methods if name in ESTIMATOR_NAMES]
    if ctx.params.get("detector") in DETECTOR_NAMES:
        owners.append(get_detector(ctx.params["detector"]))
    return sorted({f"{each.name}=" for owner in owners for each in owner.settings if each.name.startswith(typed)})


settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    shell_complete=_complete_setting,
    help="A setting of the method or detector; `relaycli methods` lists them. Repeatable.",
)


def _channel_or_rms(ctx: click.Context, param: click.Parameter, typed: str | None) -> str | float | None:
    try:
        rms = float(typed or "")
    except ValueError:
        return typed
    if not 0 < rms < math.inf:
        raise click.BadParameter(f"an RMS value must be a positive number, not {typed!r}.")
    return rms


reference_option = click.option(
    "--reference",
    metavar="CHANNEL|RMS",
    callback=_channel_or_rms,
    shell_complete=complete_channel,
    help="Score against the channel that carries the true current, or a known RMS value in the channel's unit. "
    "Default: the flux-fit answer.",
)
