"""Each refusal of the CSV reader, with its advice followed."""

import ast
from pathlib import Path

import numpy as np
import pytest

import relaycli.formats.csv
from relaycli.errors import RelayError
from relaycli.formats import read

TIME = np.arange(200) / 4000
IA = np.round(14 * np.cos(100 * np.pi * TIME + 0.5), 4)


def table(heading="time,IA", line="{t},{a}"):
    rows = (line.format(n=n, t=t, us=n * 250, a=a) for n, (t, a) in enumerate(zip(TIME, IA, strict=True)))
    return "\n".join([heading, *rows, ""])


CLEAN = table()
ROW = f"{TIME[100]},{IA[100]}\n"
RATE = {"rate": 4000}
STEPS = "Step Information: R={}\n{}"
LONG = table("time,IA,note", "{t},{a},x") + "".join(f"{1 + n / 4000},1.5,{'x' * 40}\n" for n in range(300))


def case(refused, says, mended=None, given=None, **options):
    """`mended` is the file, and `options` are the options, once the advice is followed."""
    return pytest.param(refused, given or {}, says, refused if mended is None else mended, options, id=says[:50])


CASES = [
    case(table("IA", "{a}"), "give the sample rate with --rate, or name", **RATE),
    case(table("IA,ticks", "{a},{t}"), "or name a --time-column", time_column="ticks"),
    case(table("X,IA", "{n},{a}"), "only numbers the rows; give the sample rate with --rate", **RATE),
    case(table("Time,IA", "T{n},{a}"), "make them plain numbers, or give --rate", CLEAN),
    case(table("Time,IA", "T{n},{a}"), "or give --rate", **RATE),
    case(table(line="0,{a}"), "do not advance; give the sample rate with --rate", **RATE),
    case(CLEAN.replace(ROW, f"0.01,{IA[100]}\n"), "runs backwards at sample 101; give the sample rate", **RATE),
    case(table(line="{n}e15,{a}"), "too large to be times; give the sample rate with --rate", **RATE),
    case(table(line=",{a}").replace("\n,", "\n0,", 1), "most samples have no time stamp; give the sample", **RATE),
    case(table("Interval,1e9\nIA", "{a}"), "interval are too large to be times; give the sample rate", **RATE),
    case(
        table("Interval,2.5e-4,,Interval,\nIA,,,IB", "{a},,,{a}"),
        "states no sample interval for IB; give the sample rate with --rate",
        **RATE,
    ),
    case(
        table(line="{n}e-10,{a}"), "1e+10 samples a second is over the limit of 1e+09; export it at a lower rate", CLEAN
    ),
    case(table("Interval,4e-10\nIA", "{a}"), "2.5e+09 samples a second is over", table("Interval,2.5e-4\nIA", "{a}")),
    case(CLEAN + table(""), "again at sample 201, so it holds several runs; save each as a file", CLEAN),
    case(CLEAN + CLEAN, "again at line 203, so it holds several runs; save each as a file", CLEAN),
    case(
        "time,IA\n" + "".join(f"{n % 80 / 4000},{a}\n" for n, a in enumerate(IA)),
        "or give --rate if it is all one record",
        **RATE,
    ),
    case(
        "time\tIA\n"
        + "".join(
            STEPS.format(n, table("", "{us}e-6\t{a}" if n == 0 else f"{n}.{{us:06}}\t{{a}}")) for n in range(150)
        ),
        "too few times in common to make one record; pick one with -c",
        channels=["1"],
    ),
    case(
        CLEAN,
        "no column 'clock'; for --time-column it has time, IA",
        given={"time_column": "clock"},
        time_column="time",
    ),
    case(
        table("note,x,IA", "ok,{t},{a}"),
        "'note' holds no times; for --time-column it has x, IA",
        given={"time_column": "note"},
        time_column="x",
    ),
    case(
        CLEAN.replace(".", ","),
        "if its commas are decimal ones, save it with semicolons between the cells; else ",
        CLEAN.replace(",", ";").replace(".", ","),
    ),
    case(
        table("time;IA", "{t};{a};1.5"),
        "3 cells under 2 headings; head every column",
        table("time;IA;IB", "{t};{a};1.5"),
    ),
    case(CLEAN.replace(ROW, ROW[:-1] + ",7\n"), "line 102 has 3 cells, not 2; mend or remove that line", CLEAN),
    case(CLEAN.replace(ROW, "Trigger\n" + ROW), "not a number like those above; mend or remove that line", CLEAN),
    case(
        table("time IA IB", "{t} {a} 1.5").replace("1.5\n0.025 ", "bad\n0.025 "),
        "line 101, column 3 holds 'bad', not a number like those above; mend it, or make it NaN",
        table("time IA IB", "{t} {a} 1.5").replace("1.5\n0.025 ", "NaN\n0.025 "),
    ),
    case(CLEAN + '"End', "its last quote is never closed; mend it", CLEAN + '"End"'),
    case(LONG.replace(",x\n", ',"x\n', 1), "is never closed; mend it", LONG.replace(",x\n", ',"x"\n', 1)),
    case(table("time", "{t}"), "no column of samples; export it with its channels", CLEAN),
    case(table(line="{t},({a})"), "write the samples as plain numbers", CLEAN),
    case(table("time,CH1", "{t},"), "it has times but no samples; export it again with a channel switched on", CLEAN),
    case(
        table("time:IA", "{t}:{a}"), "no rows of numbers were found; if it has any, part their cells with commas", CLEAN
    ),
    case(
        table("Zeit,Ström").encode("cp1252"), "give another --encoding", given={"encoding": "utf-8"}, encoding="cp1252"
    ),
    case(table("Zeit,Ström").encode("cp1252"), "or none to have it detected", given={"encoding": "utf-8"}),
    case(b"\xd0\xcf\x11\xe0" + bytes(99), "an Excel workbook; save the sheet as CSV", CLEAN),
    case(bytes(range(200)), "it is not text; relaycli reads COMTRADE (.cfg with .dat, or .cff), CSV, pcap", CLEAN),
    case("\n,,\n", "it is empty", CLEAN),
]


@pytest.mark.parametrize(("refused", "given", "says", "mended", "options"), CASES)
def test_advice_works(tmp_path, refused, given, says, mended, options):
    def load(content, **options):
        (tmp_path / "x.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / "x.csv", **options)

    with pytest.raises(RelayError) as refusal:
        load(refused, **given)
    assert says in refusal.value.for_shell
    record = load(mended, **options)
    np.testing.assert_allclose(record.time_s[:200], TIME, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(record.channels[0].samples[:200], IA)


def test_row_numbers_that_are_times_take_a_unit(tmp_path):
    (tmp_path / "x.csv").write_text(table("", "{n},{a}"))
    with pytest.raises(RelayError, match="time_unit= if those numbers are times"):
        read(tmp_path / "x.csv")
    assert read(tmp_path / "x.csv", time_unit="ms").rates == ((1000, 200),)


def test_every_refusal_with_advice_has_a_case():
    said = " | ".join(case.values[2] for case in CASES)
    for path in Path(relaycli.formats.csv.__file__).parent.glob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "RelayError":
                pieces = [node.value for node in ast.walk(call.args[0]) if isinstance(node, ast.Constant)]
                advice = "".join(f"{piece}\0" for piece in pieces).partition("; ")[2].partition("\0")[0]
                assert advice.strip()[:30] in said, f"{path.name}, line {call.lineno}"
