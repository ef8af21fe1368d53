import csv
import io
import shutil
from pathlib import Path

import pytest

LINE = ["--z1", "19.2@82", "--z0", "60@77", "--length", 40]


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.fixture
def folder(ends, tmp_path):
    for end in ends:
        for extension in (".cfg", ".dat"):
            shutil.copy(Path(end).with_suffix(extension), tmp_path)
    return tmp_path


def test_two_ends_give_one_row_with_the_true_distance(relaycli, folder):
    result = relaycli("incidents", folder, *LINE, "-j", 2)
    assert result.stdout.startswith("incident,date_time,record,records,event,type,in_zone,attention,reason,")
    [row] = rows(result)
    assert [row[name] for name in ("records", "type", "in_zone", "distance_from")] == ["2", "AG", "1", "near"]
    assert row["date_time"].startswith("2000-01-01T12:00:00.000")
    assert abs(float(row["distance"]) - 8) < float(row["distance_uncertainty"]) < 1.5
    assert "km from far" in " ".join(result.stderr.split())


def test_the_most_urgent_come_first_and_a_bad_file_stops_nothing(relaycli, folder, line, save):
    save(line(failure="breaker-failure").near.record, "z", 86400 * 3)
    (folder / "broken.cfg").write_text("nonsense")
    result = relaycli("incidents", folder, "-q", "-j", 1)
    told = [(row["incident"], row["attention"], row["concerns"]) for row in rows(result)]
    assert told == [("1", "urgent", "breaker-failure"), ("2", "review", "not-analysed"), ("3", "none", "")]
    assert result.exit_code == 1 and "broken.cfg" in result.stderr


def test_its_own_table_is_not_read_on_the_next_run(relaycli, folder):
    assert relaycli("incidents", folder, "-j", 1, "-o", folder / "incidents.csv").exit_code == 0
    result = relaycli("incidents", folder, "-j", 1, "--records")
    assert [(row["incident"], Path(row["record"]).stem) for row in rows(result)] == [
        ("1", "line-fault"),
        ("1", "line-fault-far"),
    ]


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["incidents", "--element", "nonsense"], 2, "nonsense"),
        (["incidents", "--exclude", "line*"], 1, "no record found"),
        (["report", "-o", "report.pdf"], 2, "print that from a browser"),
        (["report", "-", "-o", "report.html"], 2, "standard input"),
    ],
)
def test_refusals(relaycli, folder, monkeypatch, words, status, said):
    monkeypatch.chdir(folder)
    result = relaycli(*words, folder)
    assert (result.exit_code, result.stdout) == (status, "") and said in result.stderr
    assert not list(folder.glob("report.*"))


def test_a_dask_cluster_gives_the_same_rows(relaycli, folder):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1", protocol="tcp://", n_workers=1, processes=False, dashboard_address=None
    ) as cluster:
        result = relaycli("incidents", folder, *LINE, "--scheduler", cluster.scheduler_address)
    assert len(rows(result)) == 1 and result.stdout == relaycli("incidents", folder, *LINE, "-j", 1).stdout


def test_a_warning_that_many_records_share_is_given_once(relaycli, ends, tmp_path):
    for number in range(5):
        relaycli("convert", ends[0], "--units", "-o", tmp_path / f"{number}.csv")
    said = relaycli("incidents", tmp_path, "-q", "-j", 1).stderr
    assert said.count("states no frequency") == 1 and "and the like in 4 more records" in said
