"""Zip archives and gzip files, as inputs of every command."""

import gzip
import io
import os
import shutil
import struct
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from relaycli.batch.walk import find_records
from relaycli.errors import RelayError
from relaycli.formats import read, unpacking

SAMPLES = Path(__file__).resolve().parents[2] / "samples"
ROW = b"0.001,1.5\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items() if isinstance(members, dict) else members:
            archive.writestr(name, data)
    return content.getvalue()


def pair(made, stem="x"):
    return {f"{stem}.cfg": made.cfg.encode(), f"{stem}.dat": made.data()}


def records(result):
    return list(dict.fromkeys(line.split(",")[0].replace(os.sep, "/") for line in result.stdout.splitlines()[1:]))


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save_as(name, content):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)
        return name

    return save_as


@pytest.fixture(scope="module")
def bomb():
    return b"t,IA\n" + ROW * 4_000_000


@pytest.mark.parametrize("name", ["a.zip", "A.ZIC", "attachment.bin"])
@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
def test_an_archive_stands_for_its_one_record(build, save, name, data_format):
    made = build(data_format)
    members = {"bay/REC.CFG": made.cfg, "bay/rec.dat": made.data(), "bay/REC.HDR": "A note", "photo.jpg": "?"}
    record = read(save(name, zipped(members | {"__MACOSX/bay/._REC.CFG": "?", "empty/": ""})))
    made.assert_read(record)
    assert (record.name, record.header) == (name, "A note")


@pytest.mark.parametrize(("cfg", "dat"), [("x.cfg.gz", "x.dat.gz"), ("x.cfg", "x.dat.gz"), ("X.CFG.GZ", "X.DAT")])
def test_either_file_of_a_pair_may_be_gzipped(build, save, cfg, dat):
    made = build("BINARY")
    for name, content in zip((cfg, dat), pair(made).values(), strict=True):
        save(name, gzip.compress(content) if name.lower().endswith(".gz") else content)
    made.assert_read(read(cfg))
    made.assert_read(read(dat))
    assert [source.path for source in find_records(["."])] == [os.path.join(".", cfg)]


def test_single_files_may_be_gzipped_even_on_standard_input_or_in_an_archive(relaycli, build, save):
    made = build("BINARY")
    packed = gzip.compress(made.combined())
    made.assert_read(read(save("x.cff.gz", packed)))
    made.assert_read(read(save("x.zip", zipped({"x.cff.gz": packed}))))
    table = relaycli("convert", "-", stdin=packed).stdout_bytes
    made.assert_read(read(save("y.csv.gz", gzip.compress(table))), ["frequency-absent"])
    made.assert_read(read(save("y.zip", zipped({"export.txt": table}))), ["frequency-absent"])


def test_samples_that_begin_like_gzip_are_samples(build):
    made = build("BINARY").set_column(0, range(0x088B1F, 0x088B1F + 120))
    made.assert_read(read(made.save()))


def test_each_of_several_records_has_a_name_that_reads_it(relaycli, build, save):
    made, other = build(), build("BINARY").edit("Harbour", "Quarry")
    inner = zipped(pair(other))
    save("all.zip", zipped(pair(made, "b") | {"A/x.cff": other.combined(), "far/end.zic": inner}))
    names = records(relaycli("info", "all.zip", "--format", "csv"))
    assert names == ["all.zip/A/x.cff", "all.zip/b.cfg", "all.zip/far/end.zic/x.cfg"]
    assert [read(name).station for name in (*names, "all.zip/b.dat", "all.zip/far/end.zic")] == [
        *("Quarry", "Harbour", "Quarry"),
        *("Harbour", "Quarry"),
    ]
    with pytest.raises(RelayError, match="holds 3 records"):
        read("all.zip")
    with pytest.raises(RelayError, match="no such record"):
        read("all.zip/c.cfg")


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_odd_member_names_stay_inside_and_none_is_lost(relaycli, build, save, tmp_path):
    names = ["../../up.cff", "/root.cff", "C:\\bay\\dos.cff", "twice.cff", "twice.cff"]
    save("x.zip", zipped([(name, build().edit("Harbour", str(n)).combined()) for n, name in enumerate(names)]))
    listed = records(relaycli("info", "x.zip", "--format", "csv"))
    assert {name.removeprefix("x.zip/"): read(name).station for name in listed} == {
        "up.cff": "0",
        "root.cff": "1",
        "bay/dos.cff": "2",
        "twice.cff": "3",
        "~2/twice.cff": "4",
    }
    assert os.listdir(tmp_path) == ["x.zip"]


def test_archives_are_opened_two_deep_and_no_further(build, save):
    with pytest.raises(RelayError, match="unpack it"):
        read(save("x.zip", zipped({"y.zip": zipped({"z.zip": zipped(pair(build()))})})))


def test_member_names_in_a_code_page(build, save):
    name = "Линия.cff"
    content = zipped({"_____.cff": build().combined()}).replace(b"_____.cff", name.encode("cp866"))
    assert read(f"{save('x.zip', content)}/{name}").station == "Harbour"


@pytest.mark.parametrize("command", [["estimate", "-m", "dft", "--at", 0.1], ["detect-sat"], ["scan"]], ids=str)
def test_commands_give_the_same_rows_from_an_archive(relaycli, save, command):
    files = {name: (SAMPLES / name).read_bytes() for name in ("evolving.cfg", "evolving.dat", "clean.cff")}
    plain = [save(f"x/{name}", content) for name, content in files.items()]
    packed = relaycli(*command, save("x.zip", zipped(files)), "-q", "-c", "IA")
    assert "x.zip/evolving.cfg" in records(packed)
    assert packed.stdout.replace("x.zip", "x") == relaycli(*command, plain[2], plain[0], "-q", "-c", "IA").stdout


def test_scan_looks_into_archives(build, save):
    made = build()
    save("x/one.zic", zipped(pair(made)))
    save("x/many.zip", zipped(pair(made, "a") | pair(made, "old/b") | {"c.cev": "", "d.csv": ""}))
    save("x/photos.zip", zipped({"a.jpg": "", "notes.txt": ""}))
    for name in ("x/broken.zip", "x/e.CEV", "x/f.csv.gz", "x/g.csv.gz.sig", "x/h.tar.gz"):
        save(name, b"")
    found = [source.path.replace(os.sep, "/") for source in find_records(["x"], ["old", "*.csv"])]
    assert found == ["x/broken.zip", "x/e.CEV", "x/many.zip/a.cfg", "x/many.zip/c.cev", "x/one.zic"]


def test_an_archive_is_never_overwritten(relaycli, build, save):
    content = zipped(pair(build(), "a") | pair(build(), "b"))
    for name in (save("x.zip", content), "x.zip/a.cfg"):
        assert "never overwritten" in relaycli("info", name, "-o", "x.zip").stderr
    assert Path("x.zip").read_bytes() == content


def test_a_gzipped_file_beside_an_output_is_left_alone(relaycli, build, save):
    save("y.dat.gz", b"earlier")
    made = build()
    relaycli("convert", made.save(), "-o", "y.cfg")
    made.assert_read(read("y.cfg"))
    assert Path("y.dat.gz").read_bytes() == b"earlier"


def test_what_cannot_be_unpacked_is_refused(build, save):
    made = build()
    whole, tar = zipped(pair(made)), io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.add(made.save(), "x.cfg")
    locked = bytearray(whole)
    locked[locked.index(b"PK\x01\x02") + 8] |= 1
    for name, content, cause in [
        ("cut.zip", whole[:-30], "damaged"),
        ("flipped.zip", zipped(pair(made), zipfile.ZIP_STORED).replace(b",486,", b",487,"), "damaged"),
        ("cut.cff.gz", gzip.compress(made.combined())[:-30], "damaged"),
        ("locked.zip", locked, "password"),
        ("bzip.zip", zipped(pair(made), zipfile.ZIP_BZIP2), "another method"),
        ("half.zip", zipped({"x.cfg": made.cfg}), "x.dat, which holds"),
        ("photos.zip", zipped({"a.jpg": ""}), r"no record among its files \(a.jpg\)"),
        ("empty.zip", zipped({}), "empty"),
        ("book.xlsx", zipped({"[Content_Types].xml": ""}), "workbook"),
        ("x.tar.gz", tar.getvalue(), "tar archive"),
    ]:
        with pytest.raises(RelayError, match=f"{name}: .*{cause}"):
            read(save(name, content))


def test_a_bomb_is_refused_before_much_is_unpacked(save, bomb):
    packed = zipped({"x.csv": bomb})
    lying = bytearray(packed)
    struct.pack_into("<I", lying, lying.index(b"PK\x01\x02") + 20, len(bomb) // 2)  # its compressed size
    bombs = {"x.csv.gz": gzip.compress(bomb), "x.zip": packed, "lying.zip": lying, "in.zip": zipped({"x.zip": packed})}
    for name, content in bombs.items():
        save(name, content)
        tracemalloc.start()
        with pytest.raises(RelayError, match="over 200 times its size|lying.zip.*damaged"):
            read(name)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 0.75 * len(bomb)


def test_an_honest_start_buys_a_bomb_no_room(save, bomb):
    with pytest.raises(RelayError, match="over 200 times its size"):
        read(save("x.csv.gz", gzip.compress(os.urandom(400_000) + bomb, 6)))


def test_many_small_bombs_count_together(save, bomb):
    with pytest.raises(RelayError, match="over 200 times its size"):
        read(save("x.zip", zipped({f"{n}.csv": bytes(15_000_000) for n in range(8)})))


def test_a_bomb_does_not_cost_its_neighbours(relaycli, build, save, bomb):
    result = relaycli("info", save("x.zip", zipped({"a.csv": bomb, "b.cff": build().combined()})), "--format", "csv")
    assert (result.exit_code, records(result), result.stderr.count("\n")) == (1, ["x.zip/b.cff"], 1)


def test_the_size_limit_goes_by_bytes_really_read(save, monkeypatch):
    monkeypatch.setattr(unpacking, "ALWAYS_UNPACKED_BYTES", 1000)
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 20_000)
    content = (SAMPLES / "saturated.csv").read_bytes()
    for name, packed in (
        ("x.csv.gz", gzip.compress(content) + gzip.compress(b"")),
        ("x.zip", zipped({"x.csv": content})),
    ):
        with pytest.raises(RelayError, match="over 20,000 bytes"):
            read(save(name, packed))


def test_a_recorders_own_archive(shared_records, tmp_path):
    record = read(shared_records / "misread" / "real-zipped.zic")
    shutil.unpack_archive(shared_records / "misread" / "real-zipped.zic", tmp_path, "zip")
    plain = read(next(tmp_path.glob("*.CFG")))
    assert len(record.time_s) == 25_344
    assert (record.channels[0].samples == plain.channels[0].samples).all()
