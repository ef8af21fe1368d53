"""The report's page, as a file and in a browser."""

import base64
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import relaycli
from relaycli.page import writing
from relaycli.page.thinning import bucket_times, buckets, extremes

pytest.importorskip("plotly")
pytest.importorskip("jinja2")

MARKUP = "</script><img src=//x.invalid onerror=ran=1>{{7*7}}"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture(scope="module")
def page(ends, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    near, far = map(relaycli.read, ends)
    channels = tuple(replace(each, name=each.name + " " + MARKUP) for each in near.channels)
    status = tuple(replace(each, name=each.name + " " + MARKUP) for each in near.status)
    relaycli.write(replace(near, station="<b>North</b>", channels=channels, status=status), folder / "near.cfg")
    relaycli.write(far, folder / "far.cfg")
    relaycli.write_report(folder, folder / "report.html", title=MARKUP, z1="19.2@82", z0="60@77", length=40)
    return folder / "report.html"


def figure_of(path):
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.mark.parametrize("rows", [1, 7, 999, 50_000])
def test_thinning_keeps_every_peak_within_its_budget(rows):
    rng, time_s = np.random.default_rng(rows), np.arange(rows) / 1e4
    samples, spikes = rng.normal(size=rows), np.arange(0, rows, 2500)
    samples[spikes] = (-1.0) ** np.arange(len(spikes)) * (10 + np.arange(len(spikes)))
    firsts = buckets(time_s, [(1.0, 1.05)], 1000)
    values, times_s = extremes(samples, firsts), bucket_times(time_s, firsts)
    assert len(values) <= 1002 and set(samples[spikes]) <= set(values)
    kept = (times_s > 1.01) & (times_s < 1.04) if rows > 1000 else slice(None)
    assert np.array_equal(values[kept], samples[np.round(times_s[kept] * 1e4).astype(int)])


def test_the_figure_has_both_ends_on_one_clock_and_the_true_peaks(page, ends):
    figure = figure_of(page)
    traces = {(each["bay"], each["name"].replace(f" {MARKUP}", "")): each for each in figure["traces"]}
    assert traces["far", "IA"]["largest"] == pytest.approx(abs(relaycli.read(ends[1])["IA"].samples).max(), rel=1e-3)
    assert traces["<b>North</b>", "IA restored"]["largest"] > 1.2 * traces["<b>North</b>", "IA"]["largest"]
    for bay, first_ms, amps in (("<b>North</b>", -66, 8150), ("far", -83, 1860)):
        trace = traces[bay, "IA RMS"]
        times = np.frombuffer(base64.b64decode(figure["times"][trace["time"]]), "<f4")
        values = np.frombuffer(base64.b64decode(trace["counts"]), "<i2") / 32767 * trace["largest"]
        assert times[0] == pytest.approx(first_ms, abs=1)
        assert values[np.searchsorted(times, 66)] == pytest.approx(amps, rel=0.03)


def test_a_hundred_long_records_would_take_under_25_mb(line, save, tmp_path, monkeypatch):
    record = line().near.record
    time_s = np.arange(0, record.time_s[-1], 1 / 200_000)
    fine = [replace(each, samples=np.interp(time_s, record.time_s, each.samples)) for each in record.channels]
    spares = [replace(fine[0], name=f"T{k}", unit="C", phase="", samples=np.cos(k * time_s)) for k in range(30)]
    path = save(record, "long", time_s=time_s, channels=(*fine, *spares), status=(), rates=())
    monkeypatch.setattr(writing, "_POINTS_IN_ALL", writing._POINTS_IN_ALL // 100)  # its share among a hundred
    relaycli.write_report(path, tmp_path / "one.html")
    text = (tmp_path / "one.html").read_text("utf-8")
    own = len(re.search("(?s)<section.*?</section>", text)[0])
    assert own > 100_000 and len(text) + 99 * own < 25e6


def test_it_is_never_written_over_a_record(ends, save):
    path = save(relaycli.read(ends[0]), "trip")
    with pytest.raises(relaycli.RelayError, match="never overwritten"):
        relaycli.write_report(path, path)


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")
def test_in_a_browser_it_draws_zooms_reads_and_prints_with_no_request_and_no_markup(page):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=[*QUIET.split(), "--disable-sync"])
        tab, seen = browser.new_page(offline=True, viewport={"width": 1100, "height": 2400}), []
        tab.set_default_timeout(120_000)
        tab.on("request", lambda request: seen.append(request.url))
        tab.on("pageerror", lambda error: seen.append(str(error)))
        tab.on("console", lambda message: seen.append(message.text))  # where a blocked request would show
        tab.goto(page.as_uri())
        tab.locator(".figure.drawn").wait_for()

        def plot(expression):
            return tab.evaluate(f"document.querySelector('.js-plotly-plot').{expression}")

        assert tab.locator("h1").inner_text() == MARKUP
        assert "km from <b>North</b>" in tab.locator("section").inner_text().replace("\xa0", " ")
        assert f"IA {MARKUP} restored" in tab.locator(".labels").inner_text()

        whole, count = np.ptp(plot("layout.xaxis.range")), plot("data.length")
        tab.get_by_title("Zoom in").click()
        assert np.ptp(plot("layout.xaxis.range")) == pytest.approx(whole / 2)
        tab.locator(".frame").hover()
        assert re.fullmatch(r"12:00:00\.0\d\d, \d+\.\d ms", tab.locator(".clock").inner_text())
        assert all(each for each in tab.locator(".labels output").all_inner_texts())
        tab.get_by_text("Choose channels").click()
        tab.get_by_label("IN", exact=True).check()
        assert plot("data.length") == count + 1

        tab.set_viewport_size({"width": 390, "height": 2400})
        tab.wait_for_function("() => document.querySelector('.js-plotly-plot').layout.width < 390")
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        assert tab.pdf().startswith(b"%PDF")
        assert tab.evaluate("[window.ran, document.querySelectorAll('img').length]") == [None, 0]
        assert seen == [page.as_uri()]
        browser.close()
