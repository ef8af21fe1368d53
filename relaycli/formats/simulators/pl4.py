"""ATP's plot file, in the layout of NEWPL4 = 2: a header, 16 characters for each variable, and rows of floats."""

import struct
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats import marks, timing
from relaycli.formats.findings import counted
from relaycli.formats.limits import MAX_CHANNELS, MAX_SAMPLES, MAX_VALUE, RATE_RANGE_HZ, check_count
from relaycli.formats.request import Request
from relaycli.formats.selection import renaming_findings
from relaycli.formats.span import BLOCK_BYTES, Span
from relaycli.record import Channel, Finding, Record, with_unique_names

# The step; twice the number of variables; and where the rows start and the file ends, counted from 1.
_HEADER = struct.Struct("<40xf4xIII20x")
_LABEL = struct.Struct("4s6s6s")  # the kind of variable, and its two nodes
_KINDS = {4: ("V", "V"), 8: ("V", "V"), 9: ("I", "A"), 7: ("E", "J")}  # node, branch, branch and energy
_END_MARK = -9999
_OTHER_LAYOUT = (
    "it is damaged, or not in the layout that ATP writes with NEWPL4 = 2; set that in STARTUP, or export CSV"
)


def read_pl4(name: str, span: Span, request: Request) -> Record:
    if span.size < _HEADER.size or not marks.PL4.match(head := span.read(_HEADER.size)):
        raise RelayError(_OTHER_LAYOUT)
    step_s, twice, start, end = _HEADER.unpack(head)
    count, start = twice // 2, start - 1
    labels = span.read(min(count, MAX_CHANNELS) * _LABEL.size, _HEADER.size)
    is_labelled = all(label[:4].strip().isdigit() for label, *_ in _LABEL.iter_unpack(labels[: len(labels) // 16 * 16]))
    if not (count and is_labelled and _HEADER.size + count * _LABEL.size <= start <= span.size):
        raise RelayError(_OTHER_LAYOUT)
    check_count(count, MAX_CHANNELS, "channels")
    every = with_unique_names([_channel(n, *label) for n, label in enumerate(_LABEL.iter_unpack(labels), 1)], "A")
    chosen, _ = request.choose(every)

    row_bytes = 4 * (count + 1)
    stamps, *columns = _columns(span.part(start, span.size), row_bytes, [0, *(channel.number for channel in chosen)])
    rows = len(stamps) - int(len(stamps) > 0 and stamps[-1] == _END_MARK)
    if not rows:
        raise RelayError("it holds no samples; run the case again")
    times = _timing(stamps[:rows], step_s)
    findings = [*times.findings, *timing.unused_rate(request.rate, times), *renaming_findings(every, chosen)]
    if (declared := (end - 1 - start) // row_bytes) > len(stamps):
        message = f"{counted(declared, 'sample')} declared but {rows:,} there; those that are there were read"
        findings.append(Finding("fewer-rows", "", message))
    return Record(
        name=name,
        time_s=times.time_s,
        channels=tuple(replace(c, samples=column[:rows]) for c, column in zip(chosen, columns, strict=True)),
        rates=times.rates,
        findings=tuple(findings),
        form="ATP .pl4",
    )


def _channel(number: int, kind: bytes, *padded: bytes) -> Channel:
    """Such as "I BUS1A-LINEA". By custom a node's last letter is its phase; a node with no name is the earth."""
    nodes = [" ".join(node.decode("latin-1").strip("\0").split()) for node in padded]
    if int(kind) not in _KINDS:  # of TACS, MODELS or a machine, which the first node names
        return Channel(" ".join(nodes).strip(), np.empty(0), number=number)
    (letter, unit), nodes = _KINDS[int(kind)], list(filter(None, nodes))
    endings = {node[-1] for node in nodes}
    phase = endings.pop() if endings in ({"A"}, {"B"}, {"C"}) else ""
    return Channel(f"{letter} {'-'.join(nodes)}".strip(), np.empty(0), unit, phase, number=number)


def _columns(data: Span, row_bytes: int, places: list[int]) -> Floats:
    rows = data.size // row_bytes
    check_count(rows, MAX_SAMPLES, "samples")
    columns, step = np.empty((len(places), rows)), BLOCK_BYTES // row_bytes
    for number, block in enumerate(data.part(0, rows * row_bytes).blocks(step * row_bytes)):
        values = np.frombuffer(block, "<f4").reshape(-1, row_bytes // 4).T[places]
        with np.errstate(invalid="ignore"):
            columns[:, number * step : (number + 1) * step] = np.where(abs(values) <= MAX_VALUE, values, np.nan)
    return columns


def _timing(stamps: Floats, step_s: float) -> timing.Timing:
    """The times have seven digits, so the stated step gives better ones. ATP may keep only every so many steps."""
    elapsed = float(stamps[-1] - stamps[0])
    if 1 / RATE_RANGE_HZ[1] < step_s < elapsed < 1 / RATE_RANGE_HZ[0] and abs(stamps[0]) < 1e6 * step_s:
        rate = float(f"{1 / (step_s * max(round(elapsed / (len(stamps) - 1) / step_s), 1)):.6g}")
        time_s = float(f"{stamps[0]:.7g}") + np.arange(len(stamps)) / rate
        if (abs(time_s - stamps) <= 0.01 / rate + 1e-5 * abs(stamps)).all():
            return timing.Timing(time_s, ((rate, len(stamps)),))
    try:
        return timing.from_stamps(stamps, 1.0, ())
    except timing.UnusableStamps:
        raise RelayError("its first column holds no rising times; export the run in the time domain") from None
