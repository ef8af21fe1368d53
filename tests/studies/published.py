"""Write docs/published.md: each paper's figures beside those measured on its simulated cases."""

import numpy as np
from measure import Fault, figure, table, write_page

from relaycli.dsp.runs import runs
from relaycli.methods.detectors.nad import average_deviation
from relaycli.methods.scoring.performance import performance_index

REMANENCES = {"p80": "80", "p40": "40", "p00": "0", "m40": "-40", "m80": "-80"}
NAM_GRID = [(angle, remanence) for angle in (0, 45, 90, 135) for remanence in REMANENCES]

# A line for each fault angle, and in it a figure for each remanence.
NAM_TABLE_II = {
    "dft": """59.89 59.89 59.89 59.89 59.63
              57.29 57.03 57.03 57.03 57.03
              22.40 21.61 14.58 14.58 14.58
              34.63 45.83 45.83 45.83 45.83""",
    "partial-sum": """59.89 59.89 59.89 59.89 59.89
                      57.55 57.55 57.55 57.55 57.55
                      22.92 22.39 13.54 13.54 13.54
                      16.41 50.26 50.26 50.26 50.26""",
    "hybrid": """20.31 21.09 21.09 13.28 13.28
                 19.01 19.53 14.32 12.24 12.76
                 18.49 19.27 13.54 13.54 13.54
                 16.41 15.62 15.36 23.18 22.39""",
}
NAM_TABLE_III = {
    "dft": """19.75 19.69 20.87 23.49 26.97
              16.04 15.93 17.22 19.62 22.36
              1.467 0.901 0.280 0.234 0.232
              12.71 17.16 15.19 13.29 16.09""",
    "partial-sum": """23.66 23.47 23.11 23.46 23.18
                      18.65 18.36 17.94 18.63 14.65
                      4.377 3.080 0.677 0.099 0.108
                      4.752 10.85 14.79 14.30 16.04""",
    "hybrid": """1.022 0.547 0.406 0.350 0.352
                 1.845 0.603 0.603 0.603 0.603
                 0.266 0.663 0.677 0.099 0.108
                 2.797 0.527 0.465 0.444 0.972""",
}


def _nam_table(published, measure):
    faults = [Fault(f"nam-{angle:03}deg-{remanence}") for angle, remanence in NAM_GRID]
    columns = {}
    for method, text in published.items():
        columns[f"{method}, paper"] = [float(word) for word in text.split()]
        columns[f"`{method}`"] = [measure(fault.scores(method)[0]) for fault in faults]
    columns["`hybrid`, literal"] = [measure(fault.scores("hybrid", "guards=off")[0]) for fault in faults]
    names = [f"{angle}°, {REMANENCES[remanence]} %" for angle, remanence in NAM_GRID]
    rows = [[name, *(figure(column[n]) for column in columns.values())] for n, name in enumerate(names)]
    worst = ["**Worst**", *(f"**{figure(max(column))}**" for column in columns.values())]
    return table(["Angle, remanence", *columns], [*rows, worst])


def nam_convergence():
    return _nam_table(NAM_TABLE_II, lambda score: score.convergence_s() * 1e3)


def nam_error():
    return _nam_table(NAM_TABLE_III, lambda score: score.magnitude_pct())


def _delays(fault, detector, *settings):
    """How many of the true intervals have one flagged within four samples at both ends, and the delays of those."""
    true = np.array(runs(abs(fault.made.flux["IA"]) > 1))
    found = np.array(runs(fault.detect(detector, *settings)))
    delays = (found[:, None] - true).reshape(-1, 2)
    delays = delays[abs(delays).max(axis=1) <= 4]
    if not len(delays):
        return f"0 of {len(true)}"
    low, high = delays.min(), delays.max()
    return f"{len(delays)} of {len(true)}, {low}{f' to {high}' if high > low else ''} late"


def kang():
    cases = {"11.6 mH": "11.6mh", "5.8 mH": "5.8mh", "1.16 mH": "1.16mh", "11.6 mH with spikes": "spikes"}
    literal = "third-difference", "guards=off", "i-max=75"
    ways = [("third-difference",), literal, (*literal, "hold=5"), ("second-difference",)]
    rows = [
        [name, "all, 1 late", *(_delays(Fault(f"kang-{case}"), *way) for way in ways)] for name, case in cases.items()
    ]
    return table(["Case", "Paper", "`third-difference`", "Literal", "Literal, `hold=5`", "`second-difference`"], rows)


def ajaei():
    cases = [
        ("Deep, inductive", "deep-inductive", 0, "3.5 ms, 4 %, 0.011"),
        ("Slight", "slight", 0, "4 ms, 5 %, 0.015"),
        ("AC", "ac", 0, "3.8 ms, 4 %, 0.05"),
        ("Evolving, from the change", "evolving", 1, "4 ms, 4 %, 0.1"),
        ("Harmonics, from one cycle", "harmonics", 0, "4 %, 0.05"),
    ]
    rows = []
    for name, case, stage, published in cases:
        cells = []
        for guards in ("on", "off"):
            score = Fault(f"ajaei-{case}").scores("meet", f"guards={guards}")[stage]
            after = 1 if case == "harmonics" else 0.25
            errors = f"{figure(score.magnitude_pct(after), 1)} %, {figure(score.angle_rad(after), 3)}"
            settled = f"{figure(score.convergence_s() * 1e3)} ms" if score.convergence_s() < 0.15 else "never"
            cell = errors if case == "harmonics" else f"{settled}, {errors}"
            cells.append(cell if np.isfinite(score.magnitude_pct(after)) else "no output")
        rows.append([name, published, *cells])
    return table(["Case", "Paper", "`meet`", "Literal"], rows)


def ajaei_still_pct():
    fault = Fault("ajaei-harmonics")
    magnitude = fault.estimate("les", "terms=1").magnitude
    deviation = average_deviation(magnitude, 8)
    return figure(100 * np.mean(deviation[np.isfinite(deviation)] < 0.1), 0)


def ajaei_without_timer():
    score = Fault("ajaei-harmonics").scores("meet", "guards=off", "low-cycles=0")[0]
    return f"{figure(score.magnitude_pct(1), 1)} % and {figure(score.angle_rad(1), 3)} rad"


OH_TAUS = ("0.5", "2", "5")


def oh_index():
    def indices(method, band, cutoff_hz):
        for tau in OH_TAUS:
            fault = Fault(f"oh-{tau}cycles", cutoff_hz=cutoff_hz)
            magnitude = fault.estimate(method).magnitude
            yield figure(performance_index(fault.time_s, magnitude, fault.stages[0].rms, fault.hz, band=band), 1)

    rows = []
    for method, published in (("lookup-dft", ["0", "0", "0"]), ("mimic", ["large", "35.2", "31"])):
        rows.append([f"{method}, paper", *published])
        rows += [
            [f"`{method}`, {recorder}, within {band * 100:g} %", *indices(method, band, cutoff_hz)]
            for recorder, cutoff_hz in (("1800 Hz filter", 1800), ("no filter", 0))
            for band in (0.05, 0.005)
        ]
    return table(["Performance index, %", *(f"τ = {tau} cycles" for tau in OH_TAUS)], rows)


def oh_noise():
    noises = (0, 0.001, 0.01, 0.1)
    faults = [Fault("oh-2cycles", noise_pct=noise) for noise in noises]
    rows = [
        [f"`{method}`", *(figure(fault.scores(method)[0].vector_pct(1.02)) for fault in faults)]
        for method in ("lookup-dft", "mimic")
    ]
    return table(["Largest TVE, %", *(f"Noise {noise:g} %" for noise in noises)], rows)


def gopalan():
    signals = [Fault("gopalan-signal"), Fault("gopalan-signal", noise_pct=10), Fault("gopalan-signal", harmonics=())]
    ways = [
        ("`known-tau`, `form=14-sample`", "1 after 14 samples", "known-tau", "form=14-sample"),
        ("`known-tau`", "", "known-tau"),
        ("`cosine`", "1 after 1.25 cycles", "cosine"),
        ("`even-odd`", "1 after 1 cycle", "even-odd"),
        ("`constant-dc`", "49.55 after 4 samples", "constant-dc"),
    ]
    rows = []
    for name, published, *way in ways:
        peaks = [np.sqrt(2) * fault.estimate(*way).magnitude for fault in signals]
        first = np.isnan(peaks[0]).sum()
        cells = [f"{figure(peak[first], 3)} ({figure(np.nanmax(abs(peak - 1)), 1)})" for peak in peaks]
        rows.append([name, published, first + 1, *cells])
    return table(["Method", "Paper", "Samples", "Their signal", "With noise, σ = 0.1", "Offsets only"], rows)


def gopalan_two_machine():
    noises = (0, 0.01, 0.1)
    faults = [Fault("gopalan-two-machine", noise_pct=noise) for noise in noises]
    ways = [("`four-sample`", "four-sample"), ("`four-sample`, no filter", "four-sample", "sigma-cycles=0")]
    ways += [(f"`{method}`", method) for method in ("cosine", "even-odd", "constant-dc")]
    rows = [[name, *(figure(fault.scores(*way)[0].vector_pct()) for fault in faults)] for name, *way in ways]
    return table(["Largest TVE, %", *(f"Noise {noise:g} %" for noise in noises)], rows)


if __name__ == "__main__":
    parts = [nam_convergence, nam_error, kang, ajaei, ajaei_still_pct, ajaei_without_timer]
    write_page("published.md", [*parts, oh_index, oh_noise, gopalan, gopalan_two_machine])
