"""Finding a record's files, telling their encoding, and refusing what is beyond the limits."""

import io
import json
import sys
import tracemalloc

import numpy as np
import pytest

from relaycli.errors import RelayError, UsageError
from relaycli.formats import read, select


@pytest.mark.parametrize(
    ("cfg", "dat"),
    [("x.cfg", "x.DAT"), ("x.CFG", "x.Dat"), ("REC.CFG", "rec.dat"), ("a.b 5% [Ток].cfg", "a.b 5% [Ток].dat")],
)
def test_either_file_of_a_pair_may_be_named(build, tmp_path, cfg, dat):
    made = build()
    made.assert_read(read(made.save(cfg, dat)))
    made.assert_read(read(tmp_path / dat))


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
@pytest.mark.parametrize(("given", "absent"), [("x.cfg", "x.dat"), ("x.dat", "x.cfg")])
def test_half_a_pair_is_refused(build, tmp_path, data_format, given, absent):
    build(data_format).save()
    (tmp_path / absent).unlink()
    with pytest.raises(RelayError, match=f"{absent}, which"):
        read(tmp_path / given, rate=1000)


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY", "FLOAT32"])
@pytest.mark.parametrize("separator", ["--- file type: {} ---\r\n", "-- file type  {} ---\n", "---FILE TYPE:{}---\n"])
def test_cff_in_a_file_and_on_standard_input(build, tmp_path, monkeypatch, data_format, separator):
    made = build(data_format)
    content = made.combined(separator).removesuffix(b"\r\n")
    (tmp_path / "x.cff").write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    for record in (read(tmp_path / "x.cff"), read("-")):
        made.assert_read(record)
        assert record.header == "A note"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Ток фазы А") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *((page, name) for page in ("cp1251", "cp866") for name in ("Ток фазы А", "IA ВН", "Iв", "Ввод 1", "ЛИНИЯ")),
        *(("gbk", name) for name in ("A相电流", "2号主变_高压侧_Ia", "零序", "青山站", "Ia 保护")),
        *(("latin-1", name) for name in ("Estação", "Überstrom", "Línea 2", "Départ câble", "Größe", "Ia 30°")),
    ],
)
def test_names_come_out_right_in_every_encoding(build, encoding, name):
    made = build().edit(",IA,", f",{name},")
    record = read(made.save(encoding=encoding))
    made.assert_read(record, [] if encoding.startswith("utf") else ["encoding"])
    assert record.channels[0].name == name


def test_the_encoding_can_be_given(build):
    path = build().edit(",IA,", ",Prąd Ł1,").save(encoding="cp1250")
    record = read(path, encoding="cp1250")
    assert (record.channels[0].name, record.findings) == ("Prąd Ł1", ())
    with pytest.raises(RelayError, match="not utf-8.*encoding="):
        read(path, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp866"])
def test_a_header_in_its_own_encoding(build, tmp_path, encoding):
    (tmp_path / "x.HDR").write_bytes("Отключение линии\r\n".encode(encoding))
    assert read(build().edit("Harbour", "Подстанция").save(encoding="cp1251")).header == "Отключение линии\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000,120", "1000,4000000000"),
        ("5,3A,2D", "999999999,999999999A,0D"),
        ("5,3A,2D", "3,3A,1e9D"),
        ("50\n1\n", "50\n999999999\n"),
    ],
)
def test_a_huge_declared_count_is_refused(build, old, new):
    with pytest.raises(RelayError, match="beyond the limit"):
        read(build("BINARY").edit(old, new).save())


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
def test_nothing_is_allocated_on_a_headers_word(build, data_format):
    path = build(data_format).edit("1000,120", "1000,499000000").save()
    read(path)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize(("name", "size"), [("x.dat", 33 << 30), ("x.dat", 9 << 30), ("x.cfg", 1 << 30)])
def test_a_huge_file_is_refused_unread(build, tmp_path, name, size):
    path = build("BINARY").save()
    with open(tmp_path / name, "r+b") as sparse:
        sparse.truncate(size)
    with pytest.raises(RelayError, match="beyond the limit"):
        read(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"t,IA\n" + b"1" * 3_000_000, "line 2 is longer than the limit"),
        (b"1," * 30_000 + b"\n", "columns is beyond the limit"),
        (b"", "empty"),
        (b"time,IA\n", "no rows of numbers"),
        (b"PK\x03\x04rest", "damaged"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(tmp_path, content, cause):
    (tmp_path / "x.csv").write_bytes(content)
    with pytest.raises(RelayError, match=f"x.csv: .*{cause}"):
        read(tmp_path / "x.csv")


def test_the_names_of_a_pscad_run_are_never_overwritten(relaycli, tmp_path):
    (tmp_path / "case_01.out").write_text("0 1\n0.001 2\n0.002 3\n")
    (tmp_path / "case.inf").write_text('PGB(1) Output Desc="Ia" Units="kA"\n')
    assert "never overwritten" in relaycli("convert", tmp_path / "case_01.out", "-o", tmp_path / "case.inf").stderr


def test_an_absent_file_and_a_folder(tmp_path):
    for path, cause in ((tmp_path / "no.cfg", "no such file"), (tmp_path / "no", "no such file"), (tmp_path, "folder")):
        with pytest.raises(RelayError, match=cause):
            read(path)


@pytest.mark.parametrize(
    "option",
    [{"rate": 0}, {"rate": 1e12}, {"frequency": np.nan}, {"side": "left"}, {"encoding": "hex"}, {"time_unit": "h"}],
)
def test_absurd_options_are_usage_errors(build, option):
    with pytest.raises(UsageError):
        read(build().save(), **option)


def test_field_records(shared_records):
    for entry in json.loads((shared_records / "field" / "index.json").read_text("utf-8")):
        if wanted := entry.get("read"):
            record = read(shared_records / "field" / entry["folder"] / entry["file"])
            (channel,) = select(record, [wanted["channel"]])
            assert len(channel.samples) == wanted["samples"], entry["folder"]
            assert np.ptp(record.time_s) == pytest.approx(wanted["seconds"], rel=1e-4), entry["folder"]
            assert np.nanmax(abs(channel.samples)) == pytest.approx(wanted["peak"], rel=1e-4), entry["folder"]
