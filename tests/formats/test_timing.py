import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.formats import read
from relaycli.formats.timing import from_stamps

EVERY = np.arange(120)


def stamped(build, stamps, data_format="ASCII"):
    return build(data_format).edit("1\n1000,120", "0\n0,120").set_column(1, stamps)


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
@pytest.mark.parametrize(
    ("stamps", "findings"),
    [
        (EVERY * 1000 + 77_000, []),
        (EVERY * 1000 % 65_536, ["stamps-wrap"]),
        ((EVERY * 1000 - 50_000) % 2**32, ["stamps-wrap"]),
    ],
)
def test_time_stamps_alone(build, data_format, stamps, findings):
    made = stamped(build, stamps, data_format)
    record = read(made.save())
    made.assert_read(record, findings)
    assert record.rates == ((1000, 120),)


def test_coarse_stamps_that_repeat(build):
    made = stamped(build, EVERY // 4 * 4000)
    made.assert_read(read(made.save()), ["stamps-repeat"])


def test_the_multiplier_and_nanosecond_stamps(build):
    made = stamped(build, EVERY * 4000).edit("ASCII\n1", "ASCII\n250").edit(".500000", ".500000000")
    made.assert_read(read(made.save()))


def test_blank_stamps_are_filled_in(build):
    made = stamped(build, ["" if n in (0, 7, 119) else n * 1000 for n in EVERY])
    made.assert_read(read(made.save()), ["stamps-missing"])


@pytest.mark.parametrize("stamps", [EVERY * 0, [""] * 120, EVERY[::-1]])
def test_useless_stamps_need_a_rate(build, stamps):
    made = stamped(build, stamps)
    with pytest.raises(RelayError, match="with rate="):
        read(made.save())
    made.assert_read(read(made.save(), rate=1000), ["stamps-unusable"])


def test_a_declared_rate_overrules_stamps_and_the_option(build):
    made = build().set_column(1, EVERY * 0)
    made.assert_read(read(made.save(), rate=77), ["rate-ignored"])


@pytest.mark.parametrize("lines", ["3\n1000,40\n50,50\n2000,120", "3\n1000,40\n50,10\n2000,70"])
@pytest.mark.parametrize("lag", [0, 1], ids=["later rate joins", "earlier rate joins"])
def test_several_rates(build, lines, lag):
    steps = np.repeat([1000, 20_000, 500], [39 + lag, 10, 70 - lag])
    stamps = np.r_[0, np.cumsum(steps)]
    made = build().edit("1\n1000,120", lines).set_column(1, stamps)
    made.time_s = stamps / 1e6
    record = read(made.save(), frequency=50)
    made.assert_read(record)
    assert record.rates == ((1000, 40), (50, 10), (2000, 70))


def test_many_slightly_different_rates(build):
    rates = 1000 + np.arange(60) * 0.01
    lines = "".join(f"\n{rate},{2 * n + 2}" for n, rate in enumerate(rates))
    record = read(build().edit("1\n1000,120", f"60{lines}").save())
    np.testing.assert_allclose(np.diff(record.time_s), 1 / np.repeat(rates, 2)[1:], rtol=1e-9)


@pytest.mark.parametrize("rate", [240, 960, 1200, 3195, 3840, 4800, 15_360])
@pytest.mark.parametrize("decimals", [3, 4, 6])
def test_rounded_times_still_give_the_rate(rate, decimals):
    times = from_stamps(np.round(np.arange(rate) / rate - 0.1, decimals), 1.0)
    assert times.rates == ((rate, rate),)


@pytest.mark.parametrize(
    "kept", [np.r_[0:60, 61:120], np.r_[0:20, 70:120], np.r_[0:60, 60:180:2], np.r_[0:60, 60.5:120]]
)
def test_gaps_and_changes_of_rate_are_not_smoothed_over(kept):
    times = from_stamps(kept.astype(float), 1e-3)
    assert times.rates == ()
    np.testing.assert_allclose(times.time_s, kept / 1000)
