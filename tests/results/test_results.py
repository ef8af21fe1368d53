"""Results at the prompt: their repr, a record's channels by name, and their rows against the commands'."""

import io
import pickle
import sys
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from pathlib import Path

import pytest

import relaycli as api
from relaycli.tabular import Rows

PATH = str(Path(__file__).parents[2] / "samples" / "line-fault.cfg")
ELEMENT = "overcurrent:pickup=6000"
WORDS = {
    "convert": [],
    "estimate": ["-c", "IA"],
    "detect-sat": ["-c", "IA", "--samples"],
    "events": [],
    "locate": ["--z1", "19.2@82", "--z0", "60@77"],
    "replay": ["--element", ELEMENT],
    "compare": ["-c", "IA", "-m", "dft"],
    "scan": ["-j", "1"],
}


@pytest.fixture(scope="module")
def record():
    return api.read(PATH)


@pytest.fixture(scope="module")
def results(record):
    analysis = api.Analysis(record, "IA")
    return {
        "convert": record,
        "estimate": replace(analysis.estimate(), record=PATH, channel="IA"),
        "detect-sat": replace(analysis.detect_saturation(), record=PATH, channel="IA"),
        "events": Rows(api.events(record), api.Event),
        "locate": Rows(api.locate(record, z1="19.2@82", z0="60@77"), api.Location),
        "replay": api.replay(record, ELEMENT),
        "compare": api.compare(record, "IA", methods="dft"),
        "scan": next(api.scan(PATH)),
    }


@pytest.mark.parametrize("command", WORDS)
def test_a_frame_holds_what_the_command_writes(relaycli, results, command):
    pandas = pytest.importorskip("pandas")
    written = pandas.read_csv(io.StringIO(relaycli(command, PATH, *WORDS[command]).stdout))
    result = results[command]
    frame = result.to_pandas()
    assert list(frame) == list(written) and len(frame) == len(written) > 0
    for name, column in written.items():
        if pandas.api.types.is_numeric_dtype(column):
            assert list(frame[name].astype(float)) == pytest.approx(list(column), rel=1e-5, abs=1e-6, nan_ok=True), name
        else:
            assert list(frame[name].fillna("")) == list(column.fillna("")), name
    if rows := result if isinstance(result, list) else getattr(result, "outcomes", getattr(result, "rows", None)):
        assert list(pandas.DataFrame(rows))[: len(written.columns)] == list(written)


def test_a_row_is_still_a_dataclass(results):
    event = results["events"][0]
    assert vars(event).keys() - asdict(event).keys() == {"channels", "stages", "worst"}
    assert vars(replace(event, shot=9)) == vars(event) | {"shot": 9}
    assert [each.name for each in fields(api.Event)] == list(vars(event))
    assert pickle.loads(pickle.dumps(results["events"])).table() == results["events"].table()


def test_no_rows_still_have_their_columns(results):
    assert Rows([], api.Event).table() == {name: [] for name in results["events"][0].row()}


def test_without_pandas_the_error_says_what_to_install(record, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(api.RelayError, match="pip install pandas"):
        record.to_pandas()


def test_every_repr_is_one_short_line(record, results):
    replay, event = results["replay"], api.simulate("motor-start")
    shown = [*results.values(), *record.channels, *record.status, *api.find_circuits(record), *replay.elements]
    shown += [*replay.outcomes, *results["compare"].rows, *results["scan"].rows, *results["locate"][0].tracks]
    shown += [api.sequence_components(record, method="dft"), api.simulate(), event, event.near, api.Tracker(2000, 50)]
    texts = [repr(each).replace(PATH, "") for each in shown]
    assert [text for text in texts if len(text) > 200 or "\n" in text or " at 0x" in text] == []


def test_a_record_gives_its_channels_by_name(record):
    assert record["IB"] is record["ib"] is record["I[B]"] is record["IB [A]"] is record[record["IB"].number]
    assert record["trip"] is next(each for each in record.status if each.name == "TRIP")
    assert record and not isinstance(record, Iterable) and not hasattr(record, "__len__")


@pytest.mark.parametrize(("name", "cause"), [("IX", "no channel.*IA, IB.*TRIP"), (0, "no channel"), ("V*", "several")])
def test_a_wrong_name_is_both_kinds_of_error(record, name, cause):
    with pytest.raises(KeyError, match=cause) as caught:
        record[name]
    assert isinstance(caught.value, api.RelayError) and str(caught.value).startswith(PATH)
