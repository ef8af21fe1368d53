"""PSCAD's output files. Each .out holds time and ten channels without a heading; one .inf names them all."""

import os
import re
from dataclasses import replace

from relaycli.formats.companions import find_partner
from relaycli.formats.csv.layout import Layout
from relaycli.formats.encoding import decode
from relaycli.formats.paths import plain_name
from relaycli.formats.source import open_input
from relaycli.record import Finding

_CHANNELS_A_FILE = 10
_OUTPUT_NAME = re.compile(r"(.*?)(?:_(\d{2,4}))?\.out", re.I | re.DOTALL)
_CHANNEL = re.compile(r"^ *PGB\( *(\d{1,6}) *\)(.*)", re.MULTILINE)
_FIELD = re.compile(r'\b(Desc|Group|Units) *= *"([^"]*)"')


def with_inf_names(layout: Layout, path: str) -> Layout:
    """The layout with the names and units of the .inf, if the path is a .out that has one."""
    if not (named := _OUTPUT_NAME.fullmatch(plain_name(path))):
        return layout
    own = find_partner(path, ".inf")
    if not (inf := (named[2] and find_partner(f"{named[1]}.out", ".inf")) or own):
        return layout
    with open_input(inf) as span:
        text, _, _ = decode(span.whole_text("channel names"))
    channels = {int(number): dict(_FIELD.findall(rest)) for number, rest in _CHANNEL.findall(text)}
    first = 1 if inf == own else (int(named[2]) - 1) * _CHANNELS_A_FILE + 1
    time, *signals = [column for column in layout.columns if any(column.first_cells)]
    count = len(signals) if inf == own else min(_CHANNELS_A_FILE, len(channels) - first + 1)
    if count != len(signals) or any(first + n not in channels for n in range(count)):
        message = "it lists other channels than this file holds, so its names were not used"
        return replace(layout, findings=[*layout.findings, Finding("inf-mismatch", os.path.basename(inf), message)])
    fields = [channels[first + n] for n in range(count)]
    names = [field.get("Desc", "").strip() for field in fields]
    columns = [replace(time, heading="time", name="time", unit="s")]
    for column, name, field in zip(signals, names, fields, strict=True):
        if names.count(name) > 1:
            name = f"{field.get('Group', '')} {name}".strip()
        columns.append(replace(column, heading=name, name=name, unit=field.get("Units", "").strip()))
    return replace(layout, columns=columns, findings=[])
