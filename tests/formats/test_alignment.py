"""Data that lost or gained bytes on its way: every sample that is read is right and at its time."""

import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.formats import read, source

EVERY = np.arange(120)
STAMPS = {"microseconds": EVERY * 1000, "counting-rows": EVERY, "none": EVERY * 0}


def assert_right_where_known(made, record, most_lost):
    count = len(record.time_s)
    samples = np.array([channel.samples for channel in record.channels])
    known = np.flatnonzero(np.isfinite(samples[0]))
    np.testing.assert_allclose(record.time_s, made.time_s[:count], atol=1e-9)
    np.testing.assert_allclose(samples[:, known], made.values[:, known], atol=1e-9)
    np.testing.assert_array_equal([channel.states[known] for channel in record.status], made.states[:, known])
    assert len(known) >= 120 - most_lost
    assert len(known) == 120 or {"rows-lost", "fewer-rows"} & {finding.code for finding in record.findings}


@pytest.mark.parametrize(("data_format", "stamps"), [*(("BINARY", each) for each in STAMPS), ("FLOAT32", "none")])
def test_bytes_lost_or_gained_anywhere(build, data_format, stamps):
    made = build(data_format).set_column(1, STAMPS[stamps])
    data, random = made.data(), np.random.default_rng(0)
    size = len(data) // 120
    for at in [*range(0, 3 * size, 9), *range(50 * size, 51 * size, 5), *range(115 * size, 118 * size, 17)]:
        for change in (-1, -4, -2 * size, -37, 1, 4, size, 70):
            extra = random.bytes(max(change, 0))
            damaged = data[:at] + extra + data[at - min(change, 0) :]
            if at + abs(change) < 118 * size and not (change == -2 * size and at == 0):
                try:
                    assert_right_where_known(made, read(made.save(data=damaged), frequency=50), 8)
                except RelayError as error:
                    assert stamps == "counting-rows" and "out of step at row" in str(error)


def test_the_warning_names_the_row(build):
    made = build("BINARY")
    record = read(made.save(data=made.data()[:810] + b"\r" + made.data()[810:]))
    assert_right_where_known(made, record, 1)
    assert "1 row of data lost or damaged, the first being row 51;" in record.findings[0].message


def test_damage_in_several_places_and_a_blank_sector(build):
    made = build("BINARY").edit("1\n1000,120", "0\n0,120")
    data = made.data()
    damaged = data[:200] + data[203:700] + bytes(128) + data[828:1500] + b"xx" + data[1500:]
    assert_right_where_known(made, read(made.save(data=damaged)), 14)


@pytest.mark.parametrize("data_format", ["BINARY", "BINARY32", "FLOAT32"])
@pytest.mark.parametrize("stamps", [EVERY * 1000, EVERY * 256 + 10], ids=["few", "every row"])
def test_a_transfer_as_text_is_undone(build, data_format, stamps):
    made = build(data_format).set_column(1, stamps)
    made.assert_read(read(made.save(data=made.data().replace(b"\n", b"\r\n"))), ["text-mode"])


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
def test_rows_lost_whole_leave_a_gap(build, data_format):
    made = build(data_format)
    del made.rows[50:53]
    record = read(made.save())
    assert_right_where_known(made, record, 4)
    assert [finding.code for finding in record.findings] == ["rows-lost", "missing-samples"]


@pytest.mark.parametrize("numbers", [EVERY % 50 + 1, np.minimum(EVERY + 32_700, 32_767), EVERY * 2, EVERY + 7000])
def test_odd_numbering_is_not_damage(build, numbers):
    made = build("BINARY").set_column(0, numbers)
    made.assert_read(read(made.save()))
    made.assert_read(read(made.save(data=made.data() + b"\x1a")))


@pytest.mark.parametrize(
    ("numbers", "stamps"),
    [(EVERY * 0, EVERY * 1000), (EVERY % 50 + 1, EVERY * 1000), (EVERY + 1, EVERY + 1)],
    ids=["no numbers", "numbers that start again", "stamps that take their place"],
)
def test_what_cannot_be_put_back_is_refused_by_row(build, numbers, stamps):
    made = build("BINARY").set_column(0, numbers).set_column(1, stamps)
    with pytest.raises(RelayError, match="out of step at row (50|7[1-4])"):
        read(made.save(data=made.data()[:1130] + made.data()[1134:]))


def test_a_damaged_first_row_of_numbers_from_zero(build):
    made = build("BINARY").set_column(0, EVERY)
    assert_right_where_known(made, read(made.save(data=made.data()[3:])), 1)


def test_a_line_end_that_straddles_blocks(build, monkeypatch):
    monkeypatch.setattr(source.Span.blocks, "__defaults__", (7,))
    made = build("BINARY").set_column(1, EVERY * 256 + 10)
    made.assert_read(read(made.save(data=made.data().replace(b"\n", b"\r\n"))), ["text-mode"])


def test_a_leap_in_the_numbers_allocates_nothing(build):
    made = build("BINARY").edit("1000,120", "1000,400000").set_column(0, EVERY + 1 + 300_000 * (EVERY >= 60))
    with pytest.raises(RelayError, match="out of step at row 60"):
        read(made.save())


def test_numbers_that_start_again_every_cycle_of_a_long_record(build):
    made = build("BINARY").edit("1000,120", "1000,48000").set_column(0, EVERY % 20 + 1)
    record = read(made.save(data=made.data() * 400))
    assert (len(record.time_s), record.findings) == (48_000, ())
