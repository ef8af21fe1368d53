"""What the fuzzer feeds to each parser, and what must hold of the outcome: a sound record, or a one-line refusal."""

import gzip
import io
import os
import runpy
import struct
import tempfile
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.io import savemat

from relaycli import describe
from relaycli.errors import RelayError
from relaycli.formats import rated_current, read, zips
from relaycli.formats.cells import parse_number
from relaycli.formats.comtrade.integers import parse_integer_rows
from relaycli.formats.comtrade.writer import cff_bytes
from relaycli.formats.csv import reader  # noqa: F401  imported here so that it is instrumented
from relaycli.formats.reading import read_span
from relaycli.formats.request import Request
from relaycli.formats.sel import reader as sel_reader  # noqa: F401  and so is this
from relaycli.formats.simulators import matlab, numpy_files, pl4  # noqa: F401
from relaycli.formats.source import Span
from relaycli.formats.sv import reader as sv_reader  # noqa: F401

built = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "formats" / "built.py")))

COUNTS = [(round(900 * np.sin(n * np.pi / 4)), round(500 * np.cos(n * np.pi / 4))) for n in range(32)]
ASCII_ROWS = "".join(f"{n + 1},{n * 2500},{a},{b},{n // 20}\r\n" for n, (a, b) in enumerate(COUNTS)).encode()
SAMPLINGS = ("1\n400,32", "0\n0,32", "2\n400,8\n200,32")
BINARY_CODES = {"BINARY": "hh", "BINARY32": "ii", "FLOAT32": "ff"}
REQUESTS = (
    Request(),
    Request(rate=400),
    Request(currents=True, status=False, side="primary"),
    Request(channels=("1",), rate=400, frequency=50),
    Request(encoding="cp1251", time_column="1", time_unit="ms", dataset="I1U1"),
)


def configuration(data_format="ASCII", sampling=SAMPLINGS[0], ending="1\n0,0\nF,3"):
    return (
        "Station,Device,2013\n3,2A,1D\n1,IA,A,,A,0.01,0,0,-32768,99999,600,5,S\n2,VA,A,,kV,0.5,1,20,0,65535\n"
        f"1,Trip,,,0\n50\n{sampling}\n02/03/2024,10:00:00.000000\n02/03/2024,10:00:00.020000\n{data_format}\n{ending}\n"
    ).encode()


def binary_rows(data_format):
    row = struct.Struct(f"<II{BINARY_CODES[data_format]}H")
    return b"".join(row.pack(n + 1, n * 2500, *counts, n // 20) for n, counts in enumerate(COUNTS))


def combined(cfg, dat):
    return b"--- file type: CFG ---\n%b\n--- file type: HDR ---\nA note\n--- file type: DAT ---\n%b" % (cfg, dat)


def load(name, content, request):
    return read_span(name, Span(io.BytesIO(content), 0, len(content)), request)


def check(name, content, option):
    """The record, or None if it was refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            record = load(name, content, REQUESTS[option % len(REQUESTS)])
        except RelayError as error:
            assert 0 < len(str(error)) < 2000
            return None
        assert_sound(record)
        assert_survives_writing(record)
        return record


def assert_sound(record):
    count = len(record.time_s)
    assert count and np.isfinite(record.time_s).all() and (np.diff(record.time_s) > 0).all()
    assert not record.rates or sum(length for _, length in record.rates) == count
    names = [channel.name for channel in (*record.channels, *record.status)]
    assert names and all(names) and len(set(names)) == len(names)
    assert all(len(channel.states) == count for channel in record.status)
    for channel in record.channels:
        assert len(channel.samples) == count and not np.isinf(channel.samples).any()
        assert 0 < rated_current(channel)[0] < np.inf
    assert "\x1b" not in describe(record)


def assert_survives_writing(record):
    try:
        written = b"".join(cff_bytes(record))
    except RelayError:
        return
    copy = load("copy.cff", written, Request(frequency=50))
    assert (len(copy.channels), len(copy.status)) == (len(record.channels), len(record.status))
    for before, after in zip(record.channels, copy.channels, strict=True):
        peak = np.fmax.reduce(abs(before.samples), initial=0) + abs(before.offset)
        if peak < 1e19:
            np.testing.assert_allclose(after.samples, before.samples, rtol=0, atol=1e-6 * peak + 1e-30)


def fuzz_config(data):
    return check("x.cff", combined(data[1:], ASCII_ROWS), data[0])


def fuzz_ascii(data):
    assert_integers_agree(data[1:] + b"\n")
    return check("x.cff", combined(configuration("ASCII", SAMPLINGS[data[0] % 3]), data[1:]), data[0])


def assert_integers_agree(lines):
    """The word-wise parser against a plain one."""
    rows = [line.split(",") for line in lines.decode("latin-1").split("\n")[:-1]]
    fast = parse_integer_rows(lines, len(rows[0]), range(len(rows[0])))
    if fast is not None:
        np.testing.assert_array_equal(fast.T, [[parse_number(cell) for cell in row] for row in rows])


def fuzz_binary(data):
    ending = "EASY= 1" if data[0] > 200 else "1"
    cfg = configuration(list(BINARY_CODES)[data[0] // 3 % 3], SAMPLINGS[data[0] % 3], ending)
    return check("x.cff", combined(cfg, data[1:]), data[0])


def fuzz_cff(data):
    return check("x.cff", data[1:], data[0])


def fuzz_csv(data):
    return check("x.csv", data[1:], data[0])


def summed(line):
    return b'%b,"%04X"' % (line, sum(line + b",") % 0x10000)


def fuzz_cev(data):
    """With some options the checksums are made to fit, so that changed rows are parsed too."""
    lines = data[1:].split(b"\r\n")
    return check("x.cev", b"\r\n".join(map(summed, lines) if data[0] % 2 == 0 else lines), data[0])


def event_report(per_cycle):
    head = [
        b'"FID","RID"\r\n"FID=SEL-351","Feeder"',
        b'"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC"\r\n3,4,2021,5,6,7,250',
        b'"FREQ","SAM/CYC_A","NUM_OF_CYC","PRIM_VAL","CTR_IA"\r\n59.9,%d,%g,"YES",120' % (per_cycle, 32 / per_cycle),
        b'"IA","VA(kV)","TRIG","TRIP * 52A"',
    ]
    rows = [b'%d,%g,"%b","%b"' % (a, b / 100, b">" * (n == 9), b"A0" * (n % 2)) for n, (a, b) in enumerate(COUNTS)]
    return b"\r\n".join([*head, *rows, b'"SETTINGS"', b'"TID =Quay  PTR := 60"'])


def fuzz_packed(data):
    """Each record of a zip or a gzip file is read or refused, and nothing appears beside it."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        path = os.path.join(folder, "x.cff.gz" if data[0] % 2 else "x.zip")
        with open(path, "wb") as file:
            file.write(data[1:])
        zips._contents.cache_clear()
        record = None
        for name in zips.inputs_in(path):
            assert os.path.normpath(name).startswith(path)
            try:
                assert_sound(record := read(name))
            except RelayError as error:
                assert 0 < len(str(error)) < 4000
        assert os.listdir(folder) == [os.path.basename(path)]
        return record


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


PAIR = {"a/x.cfg": configuration("BINARY"), "a/X.DAT": binary_rows("BINARY")}
GZIPPED = gzip.compress(combined(*PAIR.values()))


def table(heading, line):
    rows = (line.format(t=n / 400, n=n, a=a / 100, b=b / 100) for n, (a, b) in enumerate(COUNTS[:16]))
    return "\n".join([heading, *rows, ""])


TABLES = (
    table("time_s,IA [kA],VA (V),Trip", "{t},{a},{b},1").encode(),
    table('Title\nZeit;"Ток";Note\nms;A;', '{t};"{a}";ok').replace(".", ",").encode("cp1251"),
    table("Date\tTime\tIA", "2024-03-02\t10:00:0{t:.4f}\t{a}").encode("utf-16"),
    table("# n  time [us]  IA", " {n}  {n}000  {a:e}").encode(),
    table("sample,Timestamp,电流", "{n},02/03/2024 10:00:0{t:.4f} PM,{a},").encode("gbk"),
    table("X,CH1,CH2,Start,Increment,\nSequence,Volt,A,-2e-2,2.5e-3", "{n},{a},{b},").encode(),
    table('"TraceName","CH1","CH2"\n"VUnit","A","V"\n"HResolution",2.5e-3,5e-3\n"HOffset",0,-1', ",{a},{b}").encode(),
    table("Source,CH1,,0,1\nSample Interval,2.5,ms,0,1\nVertical Units,A,,0,1", ",,,{t:.1e},{a}").encode(),
    table("# Sample rate: 0.4 kHz, t0 = -20 ms\nVertical Scale,CH1:5\nUnit,CH1:A", "{a}").encode(),
    table("All;Line 1;;Line 2\nt in s;I in kA;time;I in kA", "{t} sec;{a} mA;{n}m;{b}").encode() + "1 sec;∞".encode(),
    "".join(["time\tI(L1)\n", *(table(f"Step Information: R={n}", "{t}\t{a}") for n in (1, 2))]).encode(),
)


def fuzz_capture(data):
    """With some options each three bytes steer a frame, so that a short input makes a long and unruly capture."""
    if data[0] < 128:
        return check("x.pcap", data[1:], data[0])
    packets, time_s, counters = [], 0.0, [3900, 3900]
    for step, wait, flags in zip(data[1::3], data[2::3], data[3::3], strict=False):
        own = flags % 2
        counters[own] = (counters[own] + 1 + (step if step < 128 else step - 256) ** (3 if flags & 2 else 1)) % 4000
        time_s += (1 + wait**2) / 4000
        marks = dict(name=b"MU%d" % own, quality=[flags >> 4], synchronised=not flags & 4, rate=4800 * (flags & 8 > 0))
        packets.append((time_s, built.frame([built.asdu(counters[own], COUNTS[len(packets) % 31], **marks)])))
    return check("x.pcap", built.pcap(packets), data[0])


def packets(per_frame, tags):
    samples = [built.asdu((3994 + n) % 4000, COUNTS[n]) for n in range(12)]
    return [(n / 4000, built.frame(samples[n : n + per_frame], tags)) for n in range(0, 12, per_frame)]


def saved(save, *arrays, **options):
    content = io.BytesIO()
    save(content, *arrays, **options)
    return b"\0" + content.getvalue()


MATRIX = np.c_[np.arange(12) / 400, COUNTS[:12]]
VECTORS = {"fs": 400.0, "IA": MATRIX[:, 1], "trip": np.arange(12) > 5}
SIMULINK = {"time": MATRIX[:, 0], "signals": {"values": MATRIX[:, 1:], "label": "I"}, "c": np.array([1j, "a"], object)}

# Each target with inputs that it must read, from which the fuzzer starts. The first byte picks the options.
TARGETS = {
    "config": (fuzz_config, [b"\0" + configuration(sampling=sampling) for sampling in SAMPLINGS]),
    "ascii": (fuzz_ascii, [bytes([option]) + ASCII_ROWS for option in range(3)]),
    "binary": (fuzz_binary, [bytes([n]) + binary_rows(list(BINARY_CODES)[n // 3]) for n in range(9)]),
    "cff": (
        fuzz_cff,
        [
            b"\0" + combined(configuration("BINARY"), binary_rows("BINARY")),
            b"\0" + combined(configuration(), ASCII_ROWS).decode().encode("utf-16"),
        ],
    ),
    "cev": (fuzz_cev, [b"\0" + event_report(8), b"\2" + event_report(12), b"\5" + event_report(4)]),
    "packed": (
        fuzz_packed,
        [
            b"\0" + zipped(PAIR, zipfile.ZIP_STORED),
            b"\0" + zipped({"é.zic": zipped(PAIR), "y.cff.gz": GZIPPED}, zipfile.ZIP_STORED),
            b"\0" + zipped(PAIR | {"../y.cff.gz": GZIPPED}),
            b"\1" + GZIPPED,
        ],
    ),
    "capture": (
        fuzz_capture,
        [
            b"\0" + built.pcap(packets(1, built.VLAN)),
            b"\4" + built.pcap(packets(2, built.HSR), ">", 10**9),
            b"\0" + built.pcapng(packets(1, b"")),
            b"\x82" + bytes(450),
            b"\x83" + b"\0\0\0\0\0\1" * 90,
        ],
    ),
    "mat": (
        lambda data: check("x.mat", data[1:], data[0]),
        [
            saved(savemat, VECTORS),
            saved(savemat, {"out": SIMULINK}),
            saved(savemat, {"x": MATRIX}, do_compression=True),
            saved(savemat, {"x": MATRIX, "note": "text"}, format="4"),
        ],
    ),
    "numpy": (
        lambda data: check("x.npy", data[1:], data[0]),
        [
            saved(np.save, MATRIX),
            saved(np.save, np.rec.fromarrays(MATRIX.T, names="t,IA,VA")),
            saved(np.savez, **VECTORS),
            saved(np.savez_compressed, x=MATRIX.T.astype(">f4")),
        ],
    ),
    "pl4": (
        lambda data: check("x.pl4", data[1:], data[0]),
        [b"\0" + built.pl4([(9, b"BUSA", b"LINEA"), (kind, b"BUSA", b"")], MATRIX, 1 / 400) for kind in (4, 2)],
    ),
    "csv": (fuzz_csv, [b"\0" + content for content in TABLES]),
    "jsonl": (
        fuzz_csv,
        [b'\0{"time_s":0,"IA":1.5,"T":0}\n{"time_s":0.001,"IA":null,"T":1}\n{"time_s":2e-3,"IA":-2,"T":1}\n'],
    ),
}
