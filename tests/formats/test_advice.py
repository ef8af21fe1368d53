"""Each refusal's advice, followed to the letter, gives the record."""

import ast
import gzip
import os
import re
import runpy
import shlex
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from relaycli import formats
from relaycli.errors import RelayError, UsageError
from relaycli.formats import read, span, unpacking, write
from relaycli.formats.comtrade import binary_data

Report = runpy.run_path(str(Path(__file__).with_name("test_cev.py")))["Report"]
built = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("built.py"))))


@pytest.fixture
def user(relaycli, build, tmp_path, monkeypatch):
    """Someone at a command line, with a sound record x.cfg at hand."""
    monkeypatch.chdir(tmp_path)
    made = build()
    made.save()

    def refused(line, advice):
        result = relaycli(*shlex.split(line))
        assert result.exit_code and result.stderr.count("error:") == 1, result.stderr
        assert (found := re.search(advice, result.stderr)), result.stderr
        return found

    def gets(line):
        """What the command prints, which for a table of x.cfg must be its samples."""
        result = relaycli(*shlex.split(line))
        assert result.exit_code == 0, result.stderr
        if result.stdout.startswith("time_s,IA,IB,VA,Trip"):
            table = np.genfromtxt(result.stdout.splitlines(), delimiter=",", skip_header=1).T[:4]
            np.testing.assert_allclose(table, [made.time_s, *made.values], atol=1e-9)
        return result.stdout

    return SimpleNamespace(made=made, refused=refused, gets=gets)


@pytest.mark.parametrize(
    ("old", "new", "number", "advice"),
    [
        ("A,0.01,", "A,x,", 3, "mend that line"),
        ("A,0.01,", "A,1e30,", 3, "mend that line"),
        ("A,0.01,", "A,0,01,", 3, "write its numbers with decimal points"),
        ("1000,120", "1000,0,120", 10, "write the rate with a decimal point"),
        ("1000,120", "1e12,120", 10, "mend that line"),
        ("1000,120", "1000,-120", 10, "mend that line"),
        ("1000,120", "1000,1e12", 10, "mend that line"),
        ("5,3A,2D", "5,4A,1D", 2, "check the number of them in line 2"),
        ("5,3A,2D", "6,3A,3D", 2, "check the number of them in line 2"),
        ("5,3A,2D", "5,2A,3D", 2, "check their numbers in line 2"),
        ("5,3A,2D", "4,3A,1D", 2, "check the numbers of channels in line 2"),
    ],
)
def test_the_line_that_is_named_is_the_one_to_mend(user, old, new, number, advice):
    sound = user.made.cfg.splitlines()
    lines = user.made.edit(old, new).save().read_text().splitlines()
    user.refused("convert x.cfg", advice if "line 2" in advice else f"line {number} .*{advice}")
    lines[number - 1] = sound[number - 1]
    Path("x.cfg").write_text("\n".join(lines))
    user.gets("convert x.cfg")


@pytest.mark.parametrize(
    ("wrong", "mended", "advice"),
    [
        ("1\n1000,60\n1000,120", "2\n1000,60\n1000,120", "mend their number"),
        ("2\n1000,130\n1000,120", "2\n1000,30\n1000,120", "mend those lines of the configuration"),
    ],
)
def test_rates_are_mended(user, wrong, mended, advice):
    user.made.edit("1\n1000,120", wrong).save()
    user.refused("convert x.cfg", advice)
    user.made.edit(wrong, mended).save()
    user.gets("convert x.cfg")


def test_a_field_is_mended_or_emptied(user):
    sound = user.made.rows[49][2]
    user.made.rows[49][2] = "12x"
    user.refused(f"convert {user.made.save().name}", "line 50 .*mend or empty the field")
    for field, value in ((sound, sound / 100), ("", np.nan)):
        user.made.rows[49][2], user.made.values[0, 49] = field, value
        user.gets(f"convert {user.made.save().name}")


def test_decimal_commas_in_the_data_become_points(user):
    data = user.made.data().replace(b",486,", b",486,0,")
    user.refused(
        f"convert {user.made.save(data=data).name}",
        "check that the two belong together, and that numbers have decimal points",
    )
    user.gets(f"convert {user.made.save(data=data.replace(b',486,0,', b',486.0,')).name}")


def test_the_data_format_is_named(user, build):
    made = build("BINARY32").edit("BINARY32", "BINARY")
    for place in (2, 3, 4):
        made.set_column(place, [0] * 120)
    made.save("y.cfg", "y.dat")
    user.refused("info y.cfg", "BINARY32 or FLOAT32, .*say which in the configuration")
    for named in ("BINARY32", "FLOAT32"):
        Path("y.cfg").write_text(made.cfg.replace("BINARY", named))
        assert named in user.gets("info y.cfg")


@pytest.mark.parametrize(
    ("damage", "advice"),
    [
        (lambda data: b"", "fetch the record again"),
        (lambda data: data[:1130] + data[1134:], "fetch the record again, as a binary file"),
        (lambda data: bytes(range(256)) * 9, "check that the two belong together"),
    ],
)
def test_the_data_is_fetched_again(user, build, damage, advice):
    made = build("BINARY").set_column(0, [0] * 120)
    user.refused(f"convert {made.save(data=damage(made.data())).name}", advice)
    user.gets(f"convert {made.save().name}")


@pytest.mark.parametrize("moved", ["x.cfg", "x.dat"])
def test_both_files_are_put_in_one_folder(user, moved):
    os.renames(moved, f"away/{moved}")
    name = user.refused(f"convert away/{moved}", r": (\S+), which .*put both files in one folder")[1]
    os.rename(name, f"away/{name}")
    user.gets(f"convert away/{moved}")


@pytest.mark.parametrize("stamps", [[0] * 120, [""] * 120, range(120, 0, -1), [n * 1e18 for n in range(120)]])
def test_a_rate_is_given(user, stamps):
    user.made.edit("1\n1000,120", "0\n0,120").set_column(1, stamps).save()
    user.refused("convert x.cfg", "give the sample rate with --rate")
    user.gets("convert x.cfg --rate 1000")


def test_an_event_report_is_given_a_rate_or_fetched_again(user, tmp_path):
    made = Report(tmp_path, FREQ=0)
    made.path.write_bytes(made.content())
    user.refused("info x.cev", "give the sample rate with --rate")
    assert "60 Hz" in user.gets("info x.cev --rate 240")
    made = Report(tmp_path)
    for content, advice in [
        (b"IA IB\n1 2\n", "fetch the whole report with the CEV command"),
        (made.content().replace(b'"\r\n-86.6', b'"-86.6', 1), "fetch the report again"),
    ]:
        made.path.write_bytes(content)
        user.refused("info x.cev", advice)
    made.assert_read(made.read())


def test_the_encoding_is_changed_or_left_out(user):
    user.made.edit("Harbour", "Подстанция").save(encoding="cp1251")
    user.refused("info x.cfg --encoding utf-8", "give another --encoding, or none to have it detected")
    offered = re.split(", | or ", user.refused("info x.cfg --encoding hex", r"try (.*?)\. See")[1])
    assert "Подстанция" in user.gets("info x.cfg") and "Подстанция" in user.gets(f"info x.cfg --encoding {offered[1]}")
    user.made.edit("Подстанция", "Harbour").save()
    with pytest.raises(UsageError, match="try utf-8, cp1251 or gbk"):
        read("x.cfg", encoding="hex")
    for name in offered:
        user.gets(f"convert x.cfg --encoding {name}")


def test_the_side_is_left_out(user):
    user.made.edit(",S\n", ",\n").edit(",P\n", ",\n").save()
    user.refused("convert x.cfg --side primary", "leave out --side")
    user.gets("convert x.cfg")


def test_a_channel_that_it_has_is_named(user):
    for name in user.refused("convert x.cfg -c IX", "it has (.*)")[1].split(", "):
        assert user.gets(f"convert x.cfg -c {name}").startswith(f"time_s,{name}\n")


def test_info_shows_what_a_record_of_contacts_holds(user):
    user.made.cfg = re.sub(r"(?m)^\d,[IV].*\n", "", user.made.cfg).replace("5,3A", "2,0A")
    user.made.rows = [row[:2] + row[5:] for row in user.made.rows]
    user.made.save()
    user.refused("estimate x.cfg", "`relaycli info` shows what it holds")
    assert "Trip" in user.gets("info x.cfg")


@pytest.mark.parametrize("origin", [0, 1_700_000_000])
def test_times_within_the_record_are_given(user, origin):
    Path("y.csv").write_text("time_s,IA\n" + "".join(f"{origin + n / 8},{n}\n" for n in range(1, 9)))
    start, end = user.refused("convert y.csv --end -1", r"the record runs from (\S+) to (\S+) s").groups()
    assert user.gets(f"convert y.csv --start {start} --end {end}").count("\n") == 9


def test_a_folder_is_scanned_and_a_command_is_put_first(user):
    os.mkdir("bay")
    shutil.copy(Path(__file__).parents[2] / "samples" / "clean.cff", "bay/my fault.cff")
    user.refused("info bay", "name a record in it, or use `relaycli scan`")
    assert "my fault.cff" in user.gets("scan bay -q")
    line = user.refused("'bay/my fault.cff'", "as in `relaycli (.*?)`")[1]
    user.gets(f"{line} -m dft -q")


def test_a_record_is_piped_in(user, relaycli, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(RelayError, match="pipe a record in, or name a file"):
        patch.setattr(sys, "stdin", None)
        read("-")
    assert relaycli("convert", "-", stdin=user.made.combined()).stdout == user.gets("convert x.cfg")


@pytest.mark.parametrize(
    ("line", "advice", "followed"),
    [
        ("convert x.cfg -o x.dat", "choose another name", "convert x.cfg -o y.dat"),
        ("convert x.cfg -o .", "name a file", "convert x.cfg -o y.csv"),
        ("convert x.cfg --format csv --data-format ascii", "leave out --data-format", "convert x.cfg --format csv"),
        (
            "convert x.cfg --format comtrade -o y.csv",
            "end it in .cfg or .cff",
            "convert x.cfg --format comtrade -o y.cff",
        ),
        ("convert x.cfg --format csv -o y.cfg", "change the name or the format", "convert x.cfg --format csv -o y.csv"),
        (
            "convert x.cfg --format csv -o y.cfg",
            "change the name or the format",
            "convert x.cfg --format comtrade -o y.cfg",
        ),
        ("estimate x.cfg -m dft -o y.cfg", "name a .csv or .jsonl file", "estimate x.cfg -m dft -o y.jsonl"),
    ],
)
def test_another_output_is_named(user, line, advice, followed):
    user.refused(line, advice)
    assert user.gets(followed) or os.path.getsize(followed.split()[-1])


def test_a_folder_is_created_and_an_input_renamed(user):
    user.refused("convert x.cfg -o new/x.cff", "create the folder first")
    os.mkdir("new")
    user.gets("convert x.cfg -o new/x.cff")
    user.refused("restore x.cfg new/x.cff --output-dir out", "rename one of them")
    os.rename("new/x.cff", "new/y.cff")
    user.gets("restore x.cfg new/y.cff --output-dir out -j1 -q")
    assert sorted(os.listdir("out")) == ["x.csv", "y.csv"]


def test_what_the_api_offers_is_accepted(user):
    record = read("x.cfg")
    for option, advice in (("format", "choose one of (.*)"), ("data_format", "choose (.*)")):
        with pytest.raises(UsageError, match=advice) as refusal:
            write(record, "y.cfg", **{option: "wav"})
        for choice in re.search(advice, str(refusal.value))[1].split(", "):
            write(
                record,
                "y.cff" if option == "data_format" or choice in ("cff", "comtrade") else "y.out",
                **{option: choice},
            )
    for option in ("rate", "frequency"):
        with pytest.raises(UsageError, match="give one from") as refusal:
            read("x.cfg", **{option: 0})
        for limit in re.search(r"give one from (\S+) to (\S+)", str(refusal.value)).groups():
            assert read("x.cfg", **{option: float(limit)}).channels


def pack(name, *members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(name, "w", method) as archive:
        for member in members:
            archive.write(member)


def test_one_of_several_records_is_named(user):
    Path("y.cff").write_bytes(user.made.combined())
    pack("both.zip", "x.cfg", "x.dat", "y.cff")
    for typed in ("both.zip", "both.zip/z.cfg", "*.cf?"):
        user.gets("convert " + shlex.quote(user.refused(f"convert {typed}", r"name one, such as (\S+\.cf.)")[1]))


def test_an_archive_is_unpacked_first(user, monkeypatch):
    pack("bzip.zip", "x.cfg", "x.dat", method=zipfile.ZIP_BZIP2)
    pack("large.zip", "x.cfg", "x.dat")
    with tarfile.open("x.tar.gz", "w:gz") as archive:
        archive.add("x.cfg")
        archive.add("x.dat")
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 1000)
    for name in ("bzip.zip", "large.zip", "x.tar.gz"):
        user.refused(f"convert {name}", "(if you trust it, )?unpack it first")
        shutil.unpack_archive(name, name[:3], **{"filter": "data"} if "tar" in name else {})
        user.gets(f"convert {name[:3]}/x.cfg")


def test_a_damaged_archive_is_fetched_again(user):
    whole = gzip.compress(user.made.combined())
    Path("x.cff.gz").write_bytes(whole[:-20])
    user.refused("convert x.cff.gz", "fetch the record again")
    Path("x.cff.gz").write_bytes(whole)
    user.gets("convert x.cff.gz")


def test_long_text_is_shortened_saved_as_utf8_or_split(user, tmp_path, monkeypatch):
    report = Report(tmp_path).content()
    monkeypatch.setattr(span, "MAX_TEXT_BYTES", 3500)
    for name, content, advice, followed in [
        ("x.hdr", b"note " * 800, "shorten the header", b"note"),
        ("y.cff", user.made.combined().decode().encode("utf-16"), "save it as UTF-8", user.made.combined()),
        ("y.cev", report * 2, "if it holds several, put each in a file of its own", report),
    ]:
        Path(name).write_bytes(content)
        user.refused(f"convert {name}", advice)
        Path(name).write_bytes(followed)
        user.gets(f"convert {name}")


def test_a_record_too_large_for_memory_is_thinned(user, build, monkeypatch):
    decode = binary_data._decode

    def in_little_memory(span, count, config, wanted, data_format):
        if len(wanted.analog) > 2:
            raise MemoryError
        return decode(span, count, config, wanted, data_format)

    build("BINARY").save()
    monkeypatch.setattr(binary_data, "_decode", in_little_memory)
    user.refused(
        "restore x.cfg -c IA -o y.csv", "copy the channels that matter to a smaller record with `relaycli convert -c`"
    )
    user.gets("convert x.cfg -c IA -o small.cfg")
    user.gets("restore small.cfg -c IA -o y.csv")


# These call for a spreadsheet program, a file that changes under the reader, and years of samples.
BEYOND_A_TEST = ("save the sheet as CSV", "try again", "mend them in the configuration")


def test_a_damaged_line_of_json_lines(user):
    user.gets("convert x.cfg -o x.jsonl")
    rows = Path("x.jsonl").read_bytes().splitlines(keepends=True)
    Path("y.jsonl").write_bytes(b"".join([*rows[:4], b'{"time_s":1}\n', *rows[4:]]))
    user.refused("convert y.jsonl", "line 5 .*mend or remove it")
    assert user.gets("convert x.jsonl").startswith("time_s,IA,IB,VA,Trip")


def test_a_capture_is_taken_again_or_filtered(user):
    def packets(name=b"MU01", numbers=range(40)):
        return [(n / 4000, built.frame([built.asdu(n % 4000, [n] * 8, name=name)])) for n in numbers]

    sound, sparse = built.pcap(packets()), packets(b"MU02", [*range(900), *range(900, 800_000, 4000)])
    for content, advice in [
        (sound[3:], "save it again from Wireshark"),
        (built.pcap([(0, bytes(60))]), "capture on the process bus"),
        (built.pcap([(t, each[:68]) for t, each in packets()]), re.escape("capture whole frames (tcpdump -s 0)")),
        (built.pcap(packets() + sparse), "keep one unbroken stream with a filter in Wireshark"),
    ]:
        Path("x.pcap").write_bytes(content)
        user.refused("convert x.pcap", advice)
    Path("x.pcap").write_bytes(sound)
    user.refused("convert x.pcap --dataset 4+4", "give one as I4U4, or as names that begin with I, U or V")
    assert user.gets("convert x.pcap --dataset I4U4 -c IA").endswith("0.00975,0.039\n")


def test_a_simulation_is_saved_again(user):
    rows = np.c_[user.made.time_s, user.made.values[0]]
    label = [(9, b"BUSA", b"")]
    savemat("x.mat", {"runs": np.array([rows, rows])})
    user.refused("convert x.mat", "save one record as vectors of real numbers, or as a matrix of samples by channels")
    savemat("x.mat", {"run": rows})
    for content, advice in [
        (built.pl4(label, rows, 1e-3)[:96], "run the case again"),
        (built.pl4(label, rows[:, ::-1], 1e-3), "export the run in the time domain"),
    ]:
        Path("x.pl4").write_bytes(content)
        user.refused("convert x.pl4", advice)
    Path("x.pl4").write_bytes(built.pl4(label, rows, 1e-3))
    for name in ("x.mat", "x.pl4"):
        np.testing.assert_allclose(np.loadtxt(user.gets(f"convert {name}").splitlines()[1:], delimiter=","), rows, 1e-6)


def test_channels_with_no_times_in_common_are_picked_alone(user):
    starts = np.arange(220)
    rows = np.stack([np.arange(60)[:, None] / 1000 + starts, np.ones((60, 1)) * (starts + 2)], axis=2).reshape(60, -1)
    np.savetxt("x.csv", rows, "%g", ",", header=",".join(f"time,I{n}" for n in starts), comments="")
    user.refused("convert x.csv", "pick one with -c")
    assert user.gets("convert x.csv -c I7").endswith("7.059,9\n")


@pytest.mark.parametrize(
    ("slip", "advice", "mended"),
    [
        (
            'currents = "IA"\n[[recorder.circuit]]\ncurrents = "IA"',
            "give it to one phase of one circuit",
            'currents = "IA"',
        ),
        ('name = "L1"', 'add them, as in currents = ["IA", "IB", "IC"]', 'name = "L1"\ncurrents = ["IA", "IB", ""]'),
        ('currents = "IA"\nvt_ratio = "100:1"', "name the channels too", 'currents = "IA"'),
        ('currents = "IA"\nneutral = "IB"', "name three, or leave those out", 'currents = "IA"'),
    ],
)
def test_a_circuit_of_a_site_file_is_mended(user, slip, advice, mended):
    Path("site.toml").write_text(f"[[recorder]]\n[[recorder.circuit]]\n{slip}\n")
    user.refused("convert x.cfg --site site.toml", re.escape(advice))
    Path("site.toml").write_text(f"[[recorder]]\n[[recorder.circuit]]\n{mended}\n")
    assert user.gets("convert x.cfg --site site.toml").startswith("time_s,IA,IB,VA,Trip")


def test_a_site_file_is_drafted(user):
    user.refused("convert x.cfg --site site.toml", "--site takes a TOML file, which `relaycli site` drafts")
    user.refused("convert x.cfg --site x.cfg", "`relaycli site` drafts one")
    user.gets("site x.cfg -o site.toml")
    assert user.gets("convert x.cfg --site site.toml").startswith("time_s,IA,IB,VA,Trip")


def test_no_advice_is_left_untested():
    tested, untested = Path(__file__).read_text("utf-8"), []
    for path in Path(formats.__file__).parent.rglob("*.py"):
        raised = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Raise)]
        texts = [part.value for node in raised for part in ast.walk(node) if isinstance(part, ast.Constant)]
        advice = {text.partition("; ")[2].strip() for text in texts if isinstance(text, str) and "?" not in text}
        untested += [words for words in advice if words not in tested and path.parent.name != "csv"]
    assert untested == []
