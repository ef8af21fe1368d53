import csv
import io
import json

import numpy as np
import pytest

from relaycli.formats.comtrade.integers import parse_integer_rows
from relaycli.report.tables import TableWriter, table_format


def written(values, format="csv"):
    stream = io.BytesIO()
    TableWriter(stream, list(values), format).write(values)
    return stream.getvalue().decode()


def cells(name, values):
    return written({name: values}).split("\n")[1:-1]


@pytest.mark.parametrize("decades", [(-3, 8), (-307, 308)])
def test_values_keep_nine_digits(decades):
    random = np.random.default_rng(0)
    values = random.choice([-1, 1], 30_000) * 10 ** random.uniform(*decades, 30_000)
    np.testing.assert_allclose([json.loads(cell) for cell in cells("x", values)], values, rtol=5.01e-9)


@pytest.mark.parametrize(
    "value", [0.0, 1, -1.5, 0.1, 1e-4, 9.9999999999, 99_999.99999, 10_000, 100_000_001, 1.25e-5, -1e300, 1e15, 5e-324]
)
def test_values_are_spelled_as_by_printf(value):
    assert cells("x", np.array([value, 12_345.0625])) == [f"{value:.9g}", "12345.0625"]


def test_times_keep_nanoseconds():
    times = np.array([-1e-12, 1 / 3, 86_400.000000125, -0.05, 1e9 + 0.5])
    assert cells("time_s", times) == ["0", "0.333333333", "86400.000000125", "-0.05", "1000000000.5"]


def test_an_angle_never_rounds_to_minus_180():
    assert cells("angle_deg", np.array([-179.9999999, -180, -179.999999])) == ["180", "180", "-179.999999"]


def test_every_kind_of_column():
    values = {
        "text": "a",
        "floats": np.array([np.nan, -np.inf, -2.5]),
        "flags": np.array([True, False, True]),
        "whole": np.array([-128, 0, 7], np.int8),
        "mixed": [None, "b", 0.25],
        "unknown": None,
    }
    assert written(values) == "text,floats,flags,whole,mixed,unknown\na,,1,-128,,\na,,0,0,b,\na,-2.5,1,7,0.25,\n"
    first = json.loads(written(values, "jsonl").splitlines()[0])
    assert first == {"text": "a", "floats": None, "flags": 1, "whole": -128, "mixed": None, "unknown": None}


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-IA", "'-IA"),
        ("-", "-"),
        ('a,"b";$c [red]', 'a,"b";$c [red]'),
        ("\x1b[2J\0\n\x9bТок", "\\x1b[2J\\x00\\n\\x9bТок"),
        ("bad\udcff.cfg", "bad\\udcff.cfg"),
    ],
)
def test_text_stays_text(text, cell):
    assert list(csv.reader(io.StringIO(written({text: text})))) == [[cell], [cell]]
    line = written({text: text}, "jsonl")
    assert json.loads(line) == {text: text} and line[:-1].isprintable()


def test_columns_must_be_known_and_of_one_length():
    table = TableWriter(io.BytesIO(), ["a", "b"])
    for values in ({"c": 1}, {"a": [1], "b": [1, 2]}):
        with pytest.raises(ValueError):
            table.write(values)


def test_the_format_follows_the_option_then_the_extension():
    cases = [(None, None), ("x.JSONL", None), ("x.jsonl", "csv"), ("x.txt", None)]
    assert [table_format(*case) for case in cases] == ["csv", "jsonl", "csv", "csv"]


def test_integers_of_every_length_are_parsed():
    random = np.random.default_rng(0)
    counts = random.integers(-9_999_999, 99_999_999, (500, 4)) // 10 ** random.integers(0, 8, (500, 4))
    lines = "".join(",".join(map(str, row)) + "\n" for row in counts).encode()
    np.testing.assert_array_equal(parse_integer_rows(lines, 4, [3, 0, 1]), counts.T[[3, 0, 1]])


@pytest.mark.parametrize("lines", [b"1,2-3\n", b"1,2 3\n", b"1,123456789\n", b"1,2,3\n4\n", b"1,.5\n", b"1,--2\n"])
def test_anything_else_is_left_to_the_general_parser(lines):
    assert parse_integer_rows(lines, 2, [1]) is None
