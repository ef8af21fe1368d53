"""Score the network alone, and the whole of `restore`, on fresh unruly sets; print the table of docs/theory.md.

python tests/flux/scouting.py [--count 320] [--seed 1000]
"""

import argparse

import numpy as np

from relaycli.circuits.spans import find_changes
from relaycli.dsp.waveform import Waveform
from relaycli.flux.network import PER_CYCLE, propose
from relaycli.flux.whole import fit_currents
from relaycli.simulation.training import draw_sets

HZ = 50


def phasors(lines):
    """The RMS phasor of the cycle about each sample."""
    turned = lines * np.exp(-2j * np.pi * np.arange(lines.shape[1]) / PER_CYCLE) * np.sqrt(2) / PER_CYCLE
    return np.array([np.convolve(line, np.ones(PER_CYCLE), "same") for line in turned])


def fit_set(measured):
    none = np.empty((0, measured.shape[1]))
    waveforms = [Waveform(line, PER_CYCLE * HZ, HZ) for line in measured]
    return fit_currents(waveforms, find_changes(measured, none, PER_CYCLE), none)


def score_set(measured, lost):
    """Errors are the largest one-cycle DFT of what is wrong, in percent of the largest true current."""
    answers, size = fit_set(measured), abs(phasors(measured + lost)).max()
    left = abs(phasors(np.array([each.restored for each in answers]) - measured - lost))
    covered = []
    for each, error in zip(answers, left, strict=True):
        bound = abs(each.estimate.phasor) * each.estimate.uncertainty_pct / 100
        for start, stop in each.scouted:
            is_large = abs(each.estimate.phasor[start:stop]) > 0.1 * size
            covered += (error <= bound)[start:stop][is_large].tolist()
    return {
        "measured": 100 * abs(phasors(lost)).max() / size,
        "network": 100 * abs(phasors(propose(measured)[0] - lost)).max() / size,
        "restored": 100 * left.max() / size,
        "flagged": any(each.estimate.detection.polarity.any() for each in answers),
        "doubted": any(each.doubts for each in answers),
        "covered": covered,
    }


def score_sets(seed, count):
    """Sets that the recorder clipped are left out, since their true current is not kept."""
    sets = draw_sets(seed, PER_CYCLE, max(count, 1600))
    drawn = zip(sets.measured[:count].astype(float), sets.lost, sets.kind, strict=False)
    return [
        score_set(measured, lost) | {"kind": kind}
        for measured, lost, kind in drawn
        if np.sum(abs(measured) > 0.999 * abs(measured).max()) < 4
    ]


def print_table(scores):
    print("| Error in %, median / p90 / p97 | As measured | The network alone | Restored |\n|---|---|---|---|")
    for label, kinds in {"faults and starts": ("fault", "start"), "inrushes": ("inrush",)}.items():
        own = [each for each in scores if each["kind"] in kinds and each["measured"] > 10]
        spreads = (
            np.percentile([each[way] for each in own], [50, 90, 97]) for way in ("measured", "network", "restored")
        )
        print(f"| {len(own)} {label} | {' | '.join(' / '.join(f'{x:.1f}' for x in each) for each in spreads)} |")
    for label, own in {
        "Saturated sets": [each for each in scores if each["measured"] > 10],
        "Sound sets": [each for each in scores if each["measured"] < 2],
    }.items():
        flagged, doubted = sum(each["flagged"] for each in own), sum(each["doubted"] > each["flagged"] for each in own)
        print(f"{label}: {len(own)}, of which {flagged} flagged and {doubted} more not judged")
    covered = [row for each in scores for row in each["covered"]]
    print(f"Rows that rest on the network alone: {len(covered)}, {100 * np.mean(covered):.1f} % inside their bound")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=320)
    parser.add_argument("--seed", type=int, default=1000, help="training uses those under 100")
    options = parser.parse_args()
    print_table(score_sets(options.seed, options.count))
