"""Line data from options, from a TOML file and from an SEL header."""

import cmath
import math

import numpy as np
import pytest

from relaycli import RelayError, UsageError
from relaycli.circuits.circuit import Circuit
from relaycli.protection.line import parse_impedance
from relaycli.protection.line_source import line_source
from relaycli.protection.sel_header import SelSettings
from relaycli.record import Channel, Record

HDR = """Event Number: 7   Freq: 60.00     Group: 2
[G1]
"LINEI",IX
[S1]
"Z1MAG",99.00
[S2]
"CTRW",100
"CTRX",400
"PTRY",2000.0
"Z1MAG",6.00
"Z1ANG",85.00
"Z0MAG",18.00
"Z0ANG",75.00
"Z5P",OFF
"TR","M1P OR Z1G"
"""
CEV = (
    "CTR   = 400     PTR   = 2000.00\nZ1MAG := 6.00   Z1ANG := 85.00    Z0MAG =18.00  Z0ANG = 75.00\nTR := M1P OR Z1G\n"
)
T400L = 'FID,"SEL-T400L"\n[1]\nCTRW,"400"\nPTR,"2000"\nZ1MAG,"6"\nZ1ANG,"85"\nZ0MAG,"18"\nZ0ANG,"75"\nTR,"M1P OR Z1G"\n'
LINES = """
z0_pct = 20

[[line]]
name = "North-Quarry"
station = "north"
circuit = ["IA L1", "I1*"]
z1 = "19.2@82"
z0 = "13.5+58.5j"
length = 25
unit = "mi"

[[line]]
record = "*/south/*"
z1 = "5@70"
"""


def found(source, *, name="x.cfg", channel="IA", **fields):
    current = Channel(channel, np.zeros(1))
    return source.require(Record(name, np.zeros(1), (current,), **fields), Circuit((current, None, None)))


def polar(size, degrees):
    return pytest.approx(cmath.rect(size, math.radians(degrees)))


@pytest.mark.parametrize("text", ["3+4j", "3 + j4", "5@53.130102", "5∠53.130102°", 3 + 4j])
def test_the_ways_of_writing_an_impedance(text):
    assert parse_impedance(text) == pytest.approx(3 + 4j)


@pytest.mark.parametrize("text", ["", "32.5", "32@", "32@1.4", "32@120", "-32@84", "nan@84", "inf@84", "3-4j", "3,4"])
def test_what_no_line_has_is_refused(text):
    with pytest.raises(UsageError):
        parse_impedance(text)


@pytest.mark.parametrize("header", [HDR, CEV, T400L])
def test_a_header_gives_primary_ohms_of_the_active_group(header):
    line = found(line_source(), header=header)
    assert (line.z1, line.z0, line.length) == (polar(30, 85), polar(90, 75), None)
    assert (SelSettings(header)["TR"], SelSettings(header).number("Z5P")) == ("M1P OR Z1G", None)


@pytest.mark.parametrize(
    ("settings", "asked", "length", "unit", "is_told"),
    [
        ('"LL",100.00', None, None, "km", False),  # the relay reports in %
        ('"LL",90', None, 90, "km", True),
        ('"LL",45', None, 45, "mi", True),
        ('"LL",62', None, None, "km", True),  # 0.48 ohms suits a kilometre and a mile alike
        ('"LL",62', "mi", 62, "mi", False),
        ('"LLR",100\n"TWLL",80.4672\n"LLUNIT",KM', "mi", 50, "mi", False),
    ],
)
def test_a_headers_length_and_its_unit(settings, asked, length, unit, is_told):
    line = found(line_source(length_unit=asked), header=HDR + settings)
    assert (line.length, line.unit, bool(line.findings)) == (pytest.approx(length), unit, is_told)


def test_a_file_serves_each_record_and_options_override_it(tmp_path):
    path = tmp_path / "lines.toml"
    path.write_text(LINES)
    north = {"station": "NORTH ", "channel": "I1A", "header": HDR}
    line = found(line_source(lines=path), **north)
    assert (line.name, line.z1, line.length, line.unit) == ("North-Quarry", polar(19.2, 82), 25, "mi")
    assert (line.tolerances.z0_pct, line.km) == (20, pytest.approx(40.2336))
    line = found(line_source(z0="60@77", length_unit="km", lines=path), **north)
    assert (line.z1, line.z0, line.length) == (polar(19.2, 82), polar(60, 77), pytest.approx(40.2336))
    assert found(line_source(lines=path), name="2024\\south\\x.cfg").z1 == polar(5, 70)
    assert found(line_source(lines=path), header=HDR).z1 == polar(30, 85)
    with pytest.raises(RelayError, match="matches station 'North'.*circuit 'IA L2'"):
        found(line_source(lines=path), station="North", channel="IA L2")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("z1 = 5@70", "not TOML"),
        ('[line]\nz1 = "5@70"', "double brackets"),
        ('z1 = "5@70"\nlenght = 4', "'lenght' is no key"),
        ("length = 4", "no z1"),
        ("z1 = [5, 70]", "no impedance"),
        ('z1 = "5@70"\nlength = "4 km"', "length is a number"),
        ('z1 = "5@70"\nunit = "ft"', "unit is"),
        ('z1 = "5@70"\nstation = 4', "station is a name"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, complaint):
    path = tmp_path / "lines.toml"
    path.write_text(text)
    with pytest.raises(RelayError, match=f"lines.toml: .*{complaint}"):
        line_source(lines=path)
