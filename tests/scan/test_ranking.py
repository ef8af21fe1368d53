from relaycli.batch import ranking
from relaycli.batch.scan_result import Row, Scanned


def tally_of(*rows):
    tally = ranking.Tally()
    for row in rows:
        tally.add(Scanned(row.record, [row]))
    return tally


def saturated(station, error_pct, *, record="r.cfg", after_s=0.01, **more):
    return Row(
        record, station, channel="IA", saturated=True, time_to_saturate_s=after_s, dft_error_pct=error_pct, **more
    )


def test_the_greatest_harm_ranks_first_and_then_the_soonest_saturation():
    tally = tally_of(
        saturated("high", 70),
        saturated("mild", -8),
        Row("r.cfg", "sound", channel="IA", saturated=False, dft_error_pct=15),
        saturated("late", -60.2),
        saturated("soon", -60.1, after_s=0.003),
        saturated("unknowable", None, doubt="too little is left"),
        Row("r.cfg", "clipped", channel="IA", saturated=False, clipped=True, dft_error_pct=-20),
    )
    assert [ct.place for ct in tally.in_need()] == ["soon", "late", "unknowable", "clipped", "mild", "high"]


def test_a_ct_gathers_its_faults_from_all_records():
    tally = tally_of(
        saturated("North", -10, record="a.cfg", after_s=0.004),
        saturated("North", -40, record="b.cfg"),
        Row("c.cfg", "North", channel="IA", saturated=False),
        saturated("North", -5, device="another relay"),
        saturated(None, -4, record="bay1/x.csv"),
        saturated(None, -3, record="bay2/x.csv"),
    )
    first, *others = tally.in_need()
    assert (first.saturated, first.faults, first.soonest_s, first.worst.record) == (2, 3, 0.004, "b.cfg")
    assert [ct.place for ct in others] == ["North, another relay", "bay1", "bay2"]


def test_with_endless_cts_the_worst_are_kept_and_the_totals_stay_exact(monkeypatch):
    monkeypatch.setattr(ranking, "MOST_CTS", 10)
    tally = tally_of(*(saturated(str(n * 37 % 100), -(n * 37 % 100)) for n in range(100)))
    assert [ct.place for ct in tally.in_need()[:3]] == ["99", "98", "97"]
    assert len(tally.in_need()) <= 10
    assert (tally.faults, tally.saturated) == (100, 100)
