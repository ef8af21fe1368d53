"""Print the table of docs/ct-adequacy.md: python tests/protection/ct_accuracy.py"""

import math
from dataclasses import replace

import numpy as np

from relaycli import Study, simulate
from relaycli.simulation.three_phase.run import run_event


def margins(record):
    """By channel name, in the first event."""
    study = Study(record)
    return {each.channel.name: each for each in study.ct_adequacy() if each.start_s == study.events()[0].seen_s[0]}


def true_limits(ct, knee_volts, lead_share, x_over_r):
    """`lead_share` is the return lead's resistance times the residual over this CT's current."""
    burden = complex(ct.burden_ohms, math.tau * ct.frequency * ct.burden_mh / 1e3) + lead_share
    volts = knee_volts * (ct.ct_primary / ct.ct_secondary if ct.side == "primary" else 1)
    return volts / abs(burden), volts / (abs(burden) + burden.real * (x_over_r or math.nan))


def lone(seed):
    made = simulate("random", seed=seed)
    for margin in margins(replace(made.record, channels=made.record.channels[:1])).values():
        ct = made.scenario
        yield margin, *true_limits(ct, ct.knee_volts, 0, margin.x_over_r), 100 * ct.remanence


def on_line(seed):
    for end in simulate("random-line", seed=seed).ends:
        for name, margin in margins(end.record).items():
            if core := end.cores.get(name):
                ct, phasors = end.station, max((span.phasors for span in end.spans), key=lambda each: abs(each[name]))
                lead_share = ct.return_ohms * sum(phasors[each] for each in end.cores) / phasors[name]
                knee_volts = core.knee_flux * math.tau * ct.frequency / math.sqrt(2)
                yield margin, *true_limits(ct, knee_volts, lead_share, margin.x_over_r), 100 * core.remanence


def raised(seed):
    """The peak flux over the knee's, and the % of current lost, once a set's knees are raised by its worst factor."""
    made = simulate("random-line" if seed % 4 else "random-motor-start", seed=seed)
    advised = {name: each for name, each in margins(made.record).items() if each.factor and name in made.near.cores}
    if advised and made.near.reclosed_s is None:
        factor = max(each.factor for each in advised.values())
        knees = zip(("knee_volts", "knee_volts_b", "knee_volts_c"), made.scenario.cts, strict=True)
        again = run_event(replace(made.scenario, **{name: factor * ct.knee_volts for name, ct in knees})).near
        yield (
            max(abs(again.flux[name]).max() for name in advised),
            max(100 * again.cores[name].lost for name in advised),
        )


def column(cases):
    cases = [case for case in cases if case[0].symmetrical]
    both, one = ([case for case in cases if case[0].is_measured == side] for side in (True, False))
    symmetrical = np.array([abs(margin.symmetrical / true - 1) for margin, true, _, _ in both])
    offset = np.array([abs(margin.offset / true - 1) for margin, _, true, _ in both if margin.offset])
    remanence = [abs(margin.remanence_pct - true) for margin, _, _, true in both if margin.remanence_pct is not None]
    return {
        "CTs that reached both knees": len(both),
        "Symmetrical limit within 10 %": f"{100 * np.mean(symmetrical < 0.1):.0f} %",
        "Its largest error": f"{100 * symmetrical.max():.0f} %",
        "Offset limit within 10 %, at the same X/R": f"{100 * np.mean(offset < 0.1):.0f} %",
        "Error in remanence, median and p90, in % of the knee": "{:.0f} and {:.0f}".format(
            *np.percentile(remanence, [50, 90])
        ),
        "CTs that reached one knee, and bounds that held": (
            f"{len(one)}, {sum(margin.symmetrical <= true for margin, true, _, _ in one)}"
        ),
    }


if __name__ == "__main__":
    flux, lost = np.array([each for seed in range(6000, 6150) for each in raised(seed)]).T
    print(f"Of {len(flux)} sets, {sum(flux < 1)} stay under the knee; they lose up to {lost.max():.1f} %.")
    print(
        f"The flux reaches {np.median(flux):.2f} of the knee in the median, and {flux.max():.2f} at most.", flush=True
    )
    alone = column([case for seed in range(3000, 3150) for case in lone(seed)])
    shared = column([case for seed in range(1000, 1120) for case in on_line(seed)])
    print("| | One CT | Three with a shared lead |\n|---|---|---|")
    for label, value in alone.items():
        print(f"| {label} | {value} | {shared[label]} |")
