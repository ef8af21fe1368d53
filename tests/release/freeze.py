"""Records what a release offers, and has it write a small record in every format.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/release/freeze.py

The folder is named after the version. A release's folder is made once, and never edited.
Only public names are used here, so that this runs on any later layout of the package.
"""

import csv
import dataclasses
import inspect
import io
import json
from datetime import datetime
from functools import cache
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import relaycli
from relaycli.cli import main

DATA_FORMATS = (None, "ascii", "binary", "binary32", "float32")
SAMPLES = Path(__file__).parents[2] / "samples"
EVENT_CASES = ("line", "inrush", "motor-start", "swing", "switch-on", "switch-off")
# Parts that serve the commands, and that the docs do not offer.
INTERNAL = {
    "Analysis": {
        *("circuit", "detect", "events", "fit", "fit_as_true", "has_ct", "nominal_hz", "run", "shows_saturation"),
        *("stages_in", "study"),
    },
    "Location": {"tracks"},
    "Outcome": {"response"},
    "Replay": {"far", "near"},
}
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
    "events {}",
    "locate {fault} --z1 19.2@82 --z0 60@77",
    "replay {fault} -e overcurrent:pickup=4000",
    "simulate --format csv",
    "simulate line --format csv",
)
# Every key, a default for all lines, and a line chosen by each of the four kinds of name.
LINES = """\
z0_pct = 15

[[line]]
name = "By station"
station = ["Quarry", "north*"]
z1 = "19.2@82"
z0 = "60@77"
length = 40
unit = "km"
c1_uf = 0.36
c0_uf = 0.22
z1_pct = 3
ct_pct = 0.5
vt_pct = 2

[[line]]
name = "By device"
device = "R7"
z1 = "2.672+19.013j"
z0 = "13.497+j58.462"
length = 25
unit = "mi"
z0_pct = 8
series_capacitor = true

[[line]]
name = "By record"
record = "bay-*.cfg"
z1 = "38.4@82"
z0 = "120@77"
length = 80

[[line]]
name = "By circuit"
circuit = "IA"
z1 = "19.2@82"
z0 = "60@77"
"""


@cache
def sample():
    return relaycli.read(SAMPLES / "line-fault.cfg")


def contact(name, states, **fields):
    """The class of status channels has no public name."""
    return type(sample().status[0])(name, states, **fields)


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
        (contact("Trip", time_s >= 0.04),),
        nominal_hz=50,
        rates=((800, 48),),
        station="Harbour",
        device="R7",
        started=datetime(2024, 3, 4, 10, 0, 0, 500_000),
        trigger_s=0.02,
        header="A note\n",
    )


def varied_records():
    """By file name, a record and the data format to ask for: each way of storing counts, and the rarer fields."""
    made, floats = made_record(), made_record(counted=False)
    whole = dataclasses.replace(floats, channels=floats.channels[1:])
    counts = np.round(30_000 * np.cos(np.pi * np.arange(48) / 8))

    def counted(counts, **fields):
        channel = relaycli.Channel("IA", counts / 100 + fields.get("offset", 0), "A", resolution=0.01, **fields)
        return dataclasses.replace(made, channels=(channel,))

    # Over 16 contacts take a second word in a binary row.
    contacts = tuple(contact(f"S{n}", np.arange(48) > 2 * n, phase="B", circuit="Bay", normal=n > 8) for n in range(18))
    time_s = np.r_[np.arange(32) / 1600, 31 / 1600 + np.arange(1, 17) / 800]
    return {
        "long-counts.cfg": (whole, None),
        "long-counts.cff": (whole, None),
        "scaled-ascii.cfg": (floats, "ascii"),
        "scaled-binary.cfg": (floats, "binary"),
        "wide-counts.cfg": (counted(200 * counts + 1), None),
        "unsigned-counts.cfg": (counted(counts + 32_768), None),
        "offset-limits.cfg": (counted(counts, offset=2.5, limits=(-317.5, 322.5)), None),
        "contacts-binary.cfg": (dataclasses.replace(made, status=contacts), "binary"),
        "contacts-ascii.cff": (dataclasses.replace(made, status=contacts), "ascii"),
        "two-rates.cfg": (dataclasses.replace(made, time_s=time_s, rates=((1600, 32), (800, 16))), None),
        "time-codes.cfg": (dataclasses.replace(made, time_codes=("+1", "-5h30", "4", "1")), None),
        "filtered.cfg": (dataclasses.replace(made, filtered=True), None),
    }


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
    (folder / "varied").mkdir(exist_ok=True)
    for name, (record, data_format) in varied_records().items():
        relaycli.write(record, folder / "varied" / name, data_format=data_format)
    (folder / "lines.toml").write_text(LINES)


def output(line):
    result = CliRunner().invoke(main, [*line, "-q"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def words(line, record):
    return [word.format(record, fault=SAMPLES / "line-fault.cfg") for word in line.split()]


def columns(line, record):
    return next(csv.reader(io.StringIO(output(words(line, record)))))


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


@cache
def simulated(case=None):
    return relaycli.simulate(case)


def settings():
    """Those of each method, and those of the simulator."""
    methods = csv.DictReader(io.StringIO(output(["methods", "--format", "csv"])))
    found = {row["name"]: [each.partition("=")[0] for each in row["settings"].split()] for row in methods}
    for case in (None, *EVENT_CASES):
        found[f"simulate {case or ''}".strip()] = [field.name for field in dataclasses.fields(simulated(case).scenario)]
    return found


def cases():
    return [line.split()[0] for line in output(["simulate", "--list"]).splitlines()]


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*fields, *(name for name in dir(kind) if not name.startswith("_"))}
    inherited = {name for base in (Exception, tuple) if issubclass(kind, base) for name in dir(base)}
    return sorted(names - inherited - INTERNAL.get(kind.__name__, set()))


def classes():
    return {name: each for name in relaycli.__all__ if inspect.isclass(each := getattr(relaycli, name))}


@cache
def results():
    """One of each kind of result, under the way to reach it, since the name of its class may be no public one."""
    record, line = sample(), simulated("line")
    analysis, replay = relaycli.Analysis(record, "IA"), relaycli.replay(record, "overcurrent:pickup=4000")
    comparison, [scanned] = relaycli.compare(record, "IA", methods="dft"), relaycli.scan(SAMPLES / "clean.cff")
    [location] = relaycli.locate(record, z1="19.2@82", z0="60@77")
    tracked = relaycli.Tracker(800, 50).update(made_record().channels[1].samples)
    return {
        "read()": record,
        "read().channels[]": record.channels[0],
        "read().status[]": record.status[0],
        "read().findings[]": relaycli.read(Path(__file__).with_name("0.1.0") / "default.cff").findings[0],
        "find_circuits()[]": relaycli.find_circuits(record)[0],
        "events()[]": relaycli.events(record)[0],
        "Analysis()": analysis,
        "Analysis().faults[]": analysis.faults[0],
        "Analysis().estimate()": analysis.estimate(),
        "Analysis().detect_saturation()": analysis.detect_saturation(),
        "Analysis().detect_saturation().intervals()[]": analysis.detect_saturation().intervals()[0],
        "sequence_components()": relaycli.sequence_components(record, method="dft"),
        "compare()": comparison,
        "compare().rows[]": comparison.rows[0],
        "scan()[]": scanned,
        "scan()[].rows[]": scanned.rows[0],
        "locate()[]": location,
        "locate()[].line": location.line,
        "locate()[].line.tolerances": location.line.tolerances,
        "replay()": replay,
        "replay().elements[]": replay.elements[0],
        "replay().outcomes[]": replay.outcomes[0],
        "Tracker().update()": tracked,
        "Tracker().update().detection": tracked.detection,
        "simulate()": simulated(),
        "simulate().stages[][]": simulated().stages["IA"][0],
        "simulate('line')": line,
        "simulate('line').near": line.near,
        "simulate('line').near.spans[]": line.near.spans[0],
        "simulate('line').near.cores[]": line.near.cores["IA"],
    }


def members(result):
    """What a result offers, with brackets after what must be called. A field may become a property, or the reverse."""
    kind = type(result)
    own = {name for name in getattr(result, "__dict__", ()) if not name.startswith("_")}
    names = sorted({*attributes(kind), *own} - INTERNAL.get(kind.__name__, set()))
    return [name + "()" * inspect.isfunction(getattr(kind, name, None)) for name in names]


def unpacked():
    """The public tuples, which a program may unpack, so that their order and their length are fixed."""
    return {name: list(kind._fields) for name, kind in classes().items() if issubclass(kind, tuple)}


def default_text(parameter):
    """Only a plain default is spelt out, since an object's repr may change."""
    if parameter.default is parameter.empty:
        return "required"
    return repr(parameter.default) if isinstance(parameter.default, str | int | float | tuple | None) else "optional"


@cache
def signatures():
    """The parameters of each public function, class and method, as name, kind and default."""
    callables = {name: getattr(relaycli, name) for name in relaycli.__all__}
    unnamed = {name: type(each) for name, each in results().items() if type(each) not in classes().values()}
    for name, kind in (classes() | unnamed).items():
        methods = inspect.getmembers(kind, inspect.isfunction)
        callables |= {f"{name}.{method}": each for method, each in methods if method in attributes(kind)}
    return {
        name: [
            f"{each.name} {each.kind.name} {default_text(each)}"
            for each in inspect.signature(function).parameters.values()
            if each.name not in INTERNAL.get(name, ())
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
        "columns": {line: columns(line, here / "default.cff") for line in TABLES},
        "settings": settings(),
        "cases": {"simulate": cases()},
        "attributes": {name: attributes(kind) for name, kind in classes().items()},
        "results": {name: members(each) for name, each in results().items()},
        "unpacked": unpacked(),
        "signatures": signatures(),
    }
    parts = (
        f' "{title}": {{\n' + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n }"
        for title, part in surface.items()
    )
    (here / "surface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
