"""Records what a release offers, and has it write a small record in every format.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/release/freeze.py

The folder is named after the version. A release's folder is made once, and never edited.
"""

import csv
import dataclasses
import inspect
import io
import json
from datetime import datetime
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import relaycli
from relaycli.cli import main
from relaycli.record import StatusChannel

DATA_FORMATS = (None, "ascii", "binary", "binary32", "float32")
# Parts of Analysis that serve the commands, and that docs/python.md does not offer.
INTERNAL = {"detect", "events", "fit", "fit_as_true", "has_ct", "nominal_hz", "run", "shows_saturation"}
TABLES = (
    "estimate {} -m dft",
    "estimate {} -m dft --columns unit,measured,fundamental,dc_offset,dc_tau_s,frequency_hz,clipped",
    "detect-sat {}",
    "detect-sat {} --samples",
    "compare {} -m dft",
    "restore {} -o -",
    "scan {}",
    "convert {}",
    "info {} --format csv",
    "methods --format csv",
)


def made_record(counted=True):
    """50 A at 0 degrees with a gap, 63.5 kV at 90, a channel with no unit, and a contact; as counts or as floats."""
    time_s = np.arange(48) / 800
    waves = [size * np.cos(100 * np.pi * time_s + angle) for size, angle in ((70.71, 0), (89.8, np.pi / 2), (3, 1))]
    waves[0][20:22] = np.nan
    steps = [0.01, 0.004, 0.001] if counted else [None] * 3
    current, voltage, bare = (np.round(w / s) * s if s else w for w, s in zip(waves, steps, strict=True))
    channels = (
        relaycli.Channel("IA", current, "A", "A", "Line 1", 600, 5, "secondary", resolution=steps[0]),
        relaycli.Channel("Uф", voltage, "kV", "A", "", 110_000, 100, "primary", 25e-6, steps[1]),
        relaycli.Channel("=IN", bare, resolution=steps[2]),
    )
    return relaycli.Record(
        "made",
        time_s,
        channels,
        (StatusChannel("Trip", time_s >= 0.04),),
        nominal_hz=50,
        rates=((800, 48),),
        station="Harbour",
        device="R7",
        started=datetime(2024, 3, 4, 10, 0, 0, 500_000),
        trigger_s=0.02,
        header="A note\n",
    )


def write_records(folder):
    for data_format in DATA_FORMATS:
        for kind in ("cfg", "cff"):
            relaycli.write(made_record(), folder / f"{data_format or 'default'}.{kind}", data_format=data_format)
    floats = made_record(counted=False)
    relaycli.write(floats, folder / "floats.cfg")
    relaycli.write(dataclasses.replace(floats, rates=()), folder / "stamps.cff")
    coded = dataclasses.replace(made_record(), time_codes=("0", "0", "0", "0"))
    relaycli.write(coded, folder / "ascii-2013.cfg", data_format="ascii")
    for kind in ("csv", "jsonl"):
        relaycli.write(made_record(), folder / f"table.{kind}")


def output(line):
    result = CliRunner().invoke(main, [*line, "-q"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def columns(record):
    return {line: next(csv.reader(io.StringIO(output([w.format(record) for w in line.split()])))) for line in TABLES}


def commands():
    """Each way of spelling an option or argument, with what it takes."""
    context, found = click.Context(main), {}
    for name in main.list_commands(context):
        parameters = main.get_command(context, name).params
        arguments = [each for each in parameters if isinstance(each, click.Argument)]
        for each in parameters:
            for spelling in (
                [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
            ):
                found[f"{name} {spelling}"] = {
                    "flag": getattr(each, "is_flag", False),
                    "several": each.multiple or each.nargs < 0,
                    "required": each.required,
                    "choices": list(getattr(each.type, "choices", ())),
                }
    return found


def settings():
    """Those of each method, and those of the simulator."""
    from relaycli.simulation.scenario import Scenario

    methods = csv.DictReader(io.StringIO(output(["methods", "--format", "csv"])))
    found = {row["name"]: [each.partition("=")[0] for each in row["settings"].split()] for row in methods}
    return found | {"simulate": [field.name for field in dataclasses.fields(Scenario)]}


def cases():
    from relaycli.simulation.cases import CASES

    return list(CASES)


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*fields, *(name for name in dir(kind) if not name.startswith("_"))} - set(dir(Exception))
    return sorted(names - INTERNAL if kind is relaycli.Analysis else names)


def classes():
    return {name: each for name in relaycli.__all__ if inspect.isclass(each := getattr(relaycli, name))}


def signatures():
    """The parameters of each public function, class and method, as name, kind and default."""
    callables = {name: getattr(relaycli, name) for name in relaycli.__all__}
    for name, kind in classes().items():
        methods = inspect.getmembers(kind, inspect.isfunction)
        callables |= {f"{name}.{method}": each for method, each in methods if method in attributes(kind)}
    return {
        name: [
            f"{each.name} {each.kind.name} {'required' if each.default is each.empty else repr(each.default)}"
            for each in inspect.signature(function).parameters.values()
        ]
        for name, function in callables.items()
        if not (inspect.isclass(function) and issubclass(function, Exception))
    }


if __name__ == "__main__":
    here = Path(__file__).with_name(relaycli.__version__)
    here.mkdir(exist_ok=True)
    write_records(here)
    surface = {
        "commands": commands(),
        "columns": columns(here / "default.cff"),
        "settings": settings(),
        "cases": {"simulate": cases()},
        "attributes": {name: attributes(kind) for name, kind in classes().items()},
        "signatures": signatures(),
    }
    parts = (
        f' "{title}": {{\n' + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n }"
        for title, part in surface.items()
    )
    (here / "surface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
