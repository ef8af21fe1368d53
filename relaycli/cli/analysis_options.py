"""Options of the commands that run methods."""

import math
from typing import Any

import click

from relaycli.cli.method_names import MethodName, settings_in_file
from relaycli.cli.options import Decorator, complete_channel
from relaycli.methods.detectors import DETECTOR_NAMES, NO_DETECTOR, get_detector
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator

METHOD = MethodName(ESTIMATOR_NAMES, "estimators")
YOUR_OWN = "or your own as FILE.py:NAME"


def detector_option(help: str, *, optional: bool = True) -> Decorator:
    names = (*DETECTOR_NAMES, NO_DETECTOR) if optional else DETECTOR_NAMES
    help = f"{help} One of {', '.join(names)}, {YOUR_OWN}."
    return click.option("-d", "--detector", type=MethodName(names, "detectors"), metavar="DETECTOR", help=help)


def _complete_setting(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    methods = ctx.params.get("methods") or [ctx.params.get("method") or ""]
    detectors = ctx.params.get("detectors") or [ctx.params.get("detector") or ""]
    owners: list[Any] = [get_estimator(name) for name in methods if name in ESTIMATOR_NAMES]
    owners += [get_detector(name) for name in detectors if name in DETECTOR_NAMES]
    names = [each.name for owner in owners for each in owner.settings]
    names += [name for spec in (*methods, *detectors) for name in settings_in_file(spec)]
    return sorted({f"{name}=" for name in names if name.startswith(typed)})


settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    shell_complete=_complete_setting,
    help="A setting of the method or detector; `relaycli methods` lists them. Repeatable.",
)


def follow_option(default: str) -> Decorator:
    help = "Read CSV or a packet capture from standard input as it comes, and write each row as soon as it is known."
    return click.option("--follow", is_flag=True, help=f"{help} Causal methods only; the default is then {default}.")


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
